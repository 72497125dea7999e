"""Text recordings: their rate, and what each program puts in their columns."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import motorlab
from analysis.reading import Choices, read_recording
from analysis.reading.formats.text.estimate import estimate_rate
from analysis.reading.formats.text.rate import choose_rate, stated_rate
from analysis.reading.formats.text.writers import Board
from motorlab.cli import main
from tests.support import boards
from tests.support.any_format import EEG, EVENTS, Truth, events_of, write
from tests.support.boards import BOARDS, LAYOUTS, write_board


def rates_when_cut(path, folder):
    """Return the rates of a text recording's first 3, 5 and 20 seconds."""
    whole = read_recording(path)
    lines = path.read_bytes().splitlines(keepends=True)
    n_above = max(0, len(lines) - round((whole.seconds - whole.lost_seconds) * whole.rate))
    rates = []
    for seconds in (3, 5, 20):
        (folder / f"cut{path.suffix}").write_bytes(
            b"".join(lines[: n_above + round(seconds * whole.rate)])
        )
        rates.append(read_recording(folder / f"cut{path.suffix}").rate)
    return rates


@pytest.mark.parametrize(
    ("name", "rate", "first_column", "n_eeg", "n_above", "start"),
    [
        ("cyton-gui-v5.txt", 250, 1, 8, 5, 1557936053.329),
        ("cyton-short-brainflow.csv", 250, 1, 8, 0, 1698958925.040752),
        ("cyton-short-gui.txt", 250, 1, 8, 5, 1698958265.216587),
        ("ganglion-old-gui.txt", 200, 1, 4, 6, None),
        ("unicorn-recorder.csv", 250, 0, 8, 1, None),
    ],
)
def test_real_files_are_as_published(
    name, rate, first_column, n_eeg, n_above, start, real_files, tmp_path
):
    path = real_files / "text" / name
    read = read_recording(path)
    table = pd.read_csv(path, sep="\t" if "flow" in name else ",", header=None, skiprows=n_above)
    expected = table.iloc[:, first_column : first_column + n_eeg].to_numpy().T
    np.testing.assert_allclose(1e6 * read.raw.get_data("eeg"), expected)
    assert read.raw.info["meas_date"] == (start and datetime.fromtimestamp(start, UTC))
    assert [read.rate, *rates_when_cut(path, tmp_path)] == [rate] * 4
    assert not read.events and not any("Hz" in note or "times" in note for note in read.notes)
    # The short ones begin with rows from before the counter started again.
    assert read.breaks == ([124] if "short" in name else [])
    if "ganglion" in name:
        assert read.channels_of("misc") == [f"Accel Channel {n}" for n in range(3)]


def test_a_real_file_without_a_stated_rate_keeps_it_when_cut(public_data, tmp_path):
    path = next((public_data / "muse-oddball").rglob("*.csv"))
    assert rates_when_cut(path, tmp_path) == [256] * 3
    # Under other names, nothing tells that it is a Muse's.
    (tmp_path / "a.csv").write_text(path.read_text().replace("TP9", "C3", 1))
    assert rates_when_cut(tmp_path / "a.csv", tmp_path) == [256] * 3


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("name", BOARDS)
def test_every_board_and_layout_has_its_rate_channels_and_losses(name, layout, tmp_path):
    rate = BOARDS[name].rate
    # Whole packets of a Ganglion. The long loss is more than any counter's cycle.
    first = 1010 if name.endswith("3") else 1008
    short = range(first, first + 4)
    long = range(0) if layout == "GUI 2" else range(first + 804, first + 1204)
    path = tmp_path / "a.txt"
    eeg = write_board(path, name, layout, lose={*short, *long})
    read = read_recording(path)
    assert [read.rate, *rates_when_cut(path, tmp_path)] == [rate] * 4
    assert len(read.eeg_channels) == BOARDS[name].n_eeg and "Hz" not in "".join(read.notes)
    np.testing.assert_allclose(1e6 * read.raw.get_data("eeg")[:, :first].T, eeg[:first])
    assert read.losses[0] == (short.start, short.stop) and not read.breaks
    assert len(read.losses) == 1 + bool(long)
    # A burst's stamp is all that tells how many whole cycles were lost.
    assert read.lost_seconds == pytest.approx((4 + len(long)) / rate, abs=0.25)


@pytest.mark.parametrize("rate", [100, 125, 128, 200, 250, 256, 300, 500, 512, 1000])
def test_an_estimate_survives_a_backlog_bursts_and_a_loss(rate, tmp_path):
    rng = np.random.default_rng(rate)
    for burst_s in (0.004, 0.05, 0.48):
        board = boards.Board(rate, 0, 0, max(1, round(burst_s * rate)))
        stamps = boards.stamps(board, 30 * rate, rng)
        stamps = np.delete(stamps, slice(12 * rate, 13 * rate))
        for seconds in (3, 5, 20):
            estimate = estimate_rate(stamps[: seconds * rate], np.arange(seconds * rate))
            assert choose_rate(None, None, Board(), estimate, tmp_path, []) == rate, (
                burst_s,
                seconds,
            )


@pytest.mark.parametrize("rate", [250, 173.6])
def test_an_estimated_rate_is_said_to_be_one(rate, tmp_path):
    table = Truth().table().assign(timestamps=(np.arange(2560) / rate).round(3))
    table.to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert [read.rate, *rates_when_cut(tmp_path / "a.csv", tmp_path)] == [rate] * 4
    assert f"From its times it is read at {rate} Hz" in read.notes[0] and not read.losses


@pytest.mark.parametrize(
    ("stated", "rate", "note"),
    [(256, 128, "declares 256 Hz, but its rows arrived at 128"), (125, 125, "about 128 Hz")],
)
def test_times_that_contradict_the_stated_rate_are_reported(stated, rate, note, tmp_path):
    (tmp_path / "a.csv").write_text(f"sample_rate,{stated}\n" + Truth().table().to_csv(index=False))
    read = read_recording(tmp_path / "a.csv")
    assert read.rate == rate and note in read.notes[0] and not read.losses


@pytest.mark.parametrize("heading", [True, False])
def test_where_nothing_gives_a_rate_the_user_is_asked(heading, tmp_path, capsys):
    table = Truth().table().drop(columns="timestamps")
    table.to_csv(tmp_path / "a.csv", index=False, header=heading)
    assert main(["inspect", str(tmp_path / "a.csv")]) == 2
    assert "--rate" in capsys.readouterr().err
    assert main(["inspect", str(tmp_path / "a.csv"), "--rate", "128"]) == 0
    assert "--rate 128" in capsys.readouterr().out
    read = read_recording(tmp_path / "a.csv", Choices(channels=EEG, rate=128))
    assert (read.eeg_channels, events_of(read)) == (EEG, EVENTS)


def test_a_rate_that_cannot_apply_is_refused(tmp_path):
    with pytest.raises(motorlab.UserError, match="recorded at 128 Hz"):
        motorlab.read(write(tmp_path, "a.edf"), rate=250)
    with pytest.raises(motorlab.UserError, match="--rate is 'fast'"):
        motorlab.read(write(tmp_path, "a.csv"), rate="fast")


def test_openvibes_events_have_their_own_times_and_durations(tmp_path):
    table = pd.DataFrame({"Time:128Hz": 50 + np.arange(2560) / 128, "Epoch": np.arange(2560) // 32})
    table = table.assign(
        **Truth().channels, **{f"Event {x}": "" for x in ("Id", "Date", "Duration")}
    )
    table.iloc[256, -3:] = ["768:769", "52.001:52.005", "0:4"]
    table.to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert (read.eeg_channels, events_of(read)) == (EEG, [("768", 2.001), ("769", 2.005)])
    assert read.events[1].seconds == 4 and "Hz" not in "".join(read.notes)


def test_mentalabs_markers_are_in_a_file_of_their_own(tmp_path):
    table = Truth().table().drop(columns="Marker").rename(columns={"timestamps": "TimeStamp"})
    table.to_csv(tmp_path / "a_ExG.csv", index=False)
    (tmp_path / "a_Marker.csv").write_text("TimeStamp,Code\n1600000002.5,sw_8\n1599999999,sw_1\n")
    assert events_of(read_recording(tmp_path / "a_ExG.csv")) == [("sw_1", -1), ("sw_8", 2.5)]


def test_mind_monitors_rows_of_events_are_no_samples(tmp_path):
    names = [
        "TimeStamp",
        "RAW_TP9",
        "RAW_AF7",
        "RAW_AF8",
        "RAW_TP10",
        "AUX_RIGHT",
        "Mellow",
        "Concentration",
        "Elements",
    ]
    times = pd.Timestamp("2021-03-04 10:00") + pd.to_timedelta(
        np.arange(2560) // 12 * 12 / 256, "s"
    )
    columns = [times.strftime("%Y-%m-%d %H:%M:%S.%f"), *Truth().data, *Truth().data[:3], ""]
    lines = pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv(index=False).splitlines()
    lines.insert(513, lines[513].split(",")[0] + ",,,,,,,,/Marker/1")
    (tmp_path / "a.csv").write_text("\n".join(lines))
    read = read_recording(tmp_path / "a.csv")
    assert (read.rate, read.stretches, read.started) == (256, [(0, 2560)], "2021-03-04T10:00")
    assert read.eeg_channels == ["TP9", "AF7", "AF8", "TP10"]
    assert events_of(read) == [("/Marker/1", 1.998)]


def test_neuroelectrics_is_in_nanovolts_with_its_labels_beside_it(tmp_path):
    rows = np.column_stack([*(1000 * Truth().data), Truth().line(), 1.6e12 + 2 * np.arange(2560)])
    np.savetxt(tmp_path / "a.easy", rows, "%d", "\t")
    montage = "".join(f"\tChannel {n}: {name}\n" for n, name in enumerate(EEG, 1))
    (tmp_path / "a.info").write_text(f"EEG sampling rate: 500 Samples/second\n{montage}")
    read = read_recording(tmp_path / "a.easy")
    assert (read.rate, read.eeg_channels, len(read.events), read.notes) == (500, EEG, 6, [])
    np.testing.assert_allclose(1e6 * read.raw.get_data(), Truth().data, atol=0.001)


@pytest.mark.parametrize(
    ("comments", "rate"),
    [
        ("# Full scale FS = 400 uV\n# Sample rate = 250", 250),
        ("# resampling: 2; sample rate: 0.5 kHz", 500),
        ("# Downsampling: 4\n# Subject FS 12", None),
        ("# fs = 160 Hz", 160),
        ("title:a, sampling:eeg_128;mot_32", 128),
    ],
)
def test_only_a_sampling_rate_is_taken_for_one(comments, rate):
    assert stated_rate(comments) == rate


@pytest.mark.parametrize("n_channels", [5, 10, 13, 17, 22])
def test_bare_channels_and_a_time_are_no_boards_layout(n_channels, tmp_path):
    eeg = np.random.default_rng(0).normal(0, 15, (1000, n_channels))
    np.savetxt(tmp_path / "a.csv", np.column_stack([eeg, 1.7e9 + np.arange(1000) / 250]), "%.4f")
    np.testing.assert_allclose(1e6 * motorlab.read(tmp_path / "a.csv").get_data().T, eeg, atol=1e-4)


def test_a_muses_labels_alone_give_no_rate(tmp_path):
    table = Truth(dict(zip(["TP9", "AF7", "AF8", "TP10"], Truth().data, strict=True))).table()
    table.assign(timestamps=np.arange(2560) / 250).to_csv(tmp_path / "a.csv", index=False)
    assert read_recording(tmp_path / "a.csv").rate == 250
    table.drop(columns="timestamps").to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(motorlab.UserError, match="--rate"):
        read_recording(tmp_path / "a.csv")


def test_a_mistyped_number_picks_no_other_channel(tmp_path):
    table = Truth(dict(zip(["ch1", "ch2", "ch3", "ch4"], Truth().data, strict=True))).table()
    table.to_csv(tmp_path / "a.csv", index=False)
    assert motorlab.read(tmp_path / "a.csv", channels=EEG).ch_names == EEG
    with pytest.raises(motorlab.UserError, match="Did you mean 'ch3'"):
        motorlab.read(tmp_path / "a.csv", channels="ch03,ch04")


@pytest.mark.parametrize(("last_byte", "n_events"), [(0xC1, 6), (0xC0, 0)])
def test_a_cytons_digital_input_counts_unless_it_holds_motion(last_byte, n_events, tmp_path):
    table = pd.DataFrame({"Sample Index": np.arange(2560) % 256})
    table[[f"EXG Channel {n}" for n in range(4)]] = Truth().data.T
    table["Not Used"] = last_byte
    table["Digital Channel 0 (D11)"] = Truth().line().clip(0, 1)
    above = "%OpenBCI Raw EXG Data\n%Sample Rate = 128 Hz\n"
    (tmp_path / "a.txt").write_text(above + table.to_csv(index=False))
    assert len(read_recording(tmp_path / "a.txt").events) == n_events


def test_counters_without_a_heading_take_no_electrodes_name(tmp_path):
    counts = np.arange(2560)
    np.savetxt(tmp_path / "a.csv", np.column_stack([counts, counts % 256, *Truth().data]), "%.3f")
    raw = motorlab.read(tmp_path / "a.csv", rate=128, channels=EEG)
    np.testing.assert_allclose(1e6 * raw.get_data(), Truth().data, atol=0.001)


@pytest.mark.parametrize("time", ["21:28:18", "9:28:18 PM"])
def test_dsi_streamers_comments_give_the_date_and_the_mains(time, tmp_path):
    comments = f"# Mains_Frequency_(Hz) =,60,,,\n# Date =,4/5/2018,,,\n# Time =,{time},,,\n"
    table = Truth().table().assign(timestamps=np.arange(2560) / 128)
    (tmp_path / "a.csv").write_text(comments + table.to_csv(index=False))
    info = motorlab.read(tmp_path / "a.csv").info
    assert info["meas_date"] == datetime(2018, 4, 5, 21, 28, 18, tzinfo=UTC)
    assert info["line_freq"] == 60


def test_a_boards_usual_rate_is_said_to_be_assumed_where_nothing_confirms_it(tmp_path):
    write_board(tmp_path / "a.txt", "Cyton", "GUI 2", seconds=3)
    text = (tmp_path / "a.txt").read_text()
    (tmp_path / "a.txt").write_text(text.replace("%Sample Rate = 250.0 Hz\n", ""))
    read = read_recording(tmp_path / "a.txt")
    assert read.rate == 250 and "mostly has 250 Hz, which is used" in read.notes[0]


def test_a_single_column_is_refused_as_that(tmp_path):
    np.savetxt(tmp_path / "a.txt", Truth().data[0], header="Sampling Rate (Hz):= 128")
    with pytest.raises(motorlab.UserError, match="two or more columns"):
        motorlab.read(tmp_path / "a.txt")


def test_a_rounded_time_gives_no_date(tmp_path):
    Truth().table().assign(timestamps="1.7E+09").to_csv(tmp_path / "a.csv", index=False)
    assert motorlab.read(tmp_path / "a.csv", rate=128).info["meas_date"] is None
