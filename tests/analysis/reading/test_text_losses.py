"""Text recordings: the losses that their counters and times show, and those they do not."""

import numpy as np
import pandas as pd
import pytest

from analysis.reading import Choices, read_recording
from analysis.reading.files import find_files
from tests.support.any_format import EEG, EVENTS, Truth, events_of
from tests.support.boards import write_board


@pytest.mark.parametrize("heading", [True, False])
def test_a_unicorns_counter_and_validity_show_its_losses(heading, real_files, tmp_path):
    table = pd.read_csv(real_files / "text/unicorn-recorder.csv")
    table.loc[900:904, "Validation Indicator"] = 0
    table.drop([*range(500, 510), *range(910, 1780)]).to_csv(
        tmp_path / "a.csv", index=False, header=heading
    )
    (path,) = find_files(tmp_path)
    read = read_recording(path, Choices(channels=EEG))
    assert (read.rate, read.eeg_channels, read.losses) == (250, EEG, [(500, 510), (910, 1780)])
    assert read.bad_spans == [(900, 905, "BAD_invalid")]


def test_a_daisys_repeated_count_is_no_loss(tmp_path):
    write_board(tmp_path / "a.csv", "Daisy", "BrainFlow", seconds=5)
    text = (tmp_path / "a.csv").read_text()
    (tmp_path / "a.csv").write_text(text.replace("\n144\t", "\n142\t"))
    read = read_recording(tmp_path / "a.csv")
    assert (read.raw.n_times, read.stretches) == (625, [(0, 625)])


@pytest.mark.parametrize("row", [0, 700])
def test_one_damaged_stamp_costs_nothing(row, tmp_path):
    table = Truth().table()
    table.loc[row, "timestamps"] = 12.5
    table.to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert (read.rate, events_of(read), read.losses) == (128, EVENTS, [])
    assert read.started == "2020-09-13T12:26Z"


@pytest.mark.parametrize("decimals", [3, 6])
@pytest.mark.parametrize(("n_losses", "size"), [(1, 1), (1, 3), (5, 2), (9, 12)])
def test_short_losses_in_even_times_are_found_without_a_counter(n_losses, size, decimals, tmp_path):
    losses = [(start, start + size) for start in range(300, 300 + 230 * n_losses, 230)]
    table = Truth().table(decimals).drop([row for loss in losses for row in range(*loss)])
    table.to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert (read.rate, read.losses, events_of(read)) == (128, losses, EVENTS)


@pytest.mark.parametrize("name", ["Cyton", "Ganglion"])
def test_a_row_that_lacks_a_cell_costs_that_row(name, tmp_path):
    write_board(tmp_path / "a.csv", name, "BrainFlow", seconds=8, lose=range(1008, 1012))
    lines = (tmp_path / "a.csv").read_text().splitlines()
    lines[700] = lines[700].replace("\t", " ", 1)
    (tmp_path / "a.csv").write_text("\n".join(lines))
    read = read_recording(tmp_path / "a.csv")
    assert "1 of its rows cannot be read" in read.notes[0] and not read.breaks
    assert [stop - start for start, stop in read.losses] == [1, 4]


@pytest.mark.parametrize("burst", [1, 12, 64])
def test_a_long_pause_does_not_change_an_estimate(burst, tmp_path):
    rows = np.arange(2560)
    times = (rows // burst + 1) * burst / 128 + 1e-6 * (rows % burst) + 300 * (rows >= 1920)
    Truth().table().assign(timestamps=times).to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert read.rate == 128 and read.lost_seconds == pytest.approx(300, abs=0.1)


def timed(path, times, stated=None, decimals=6):
    """Write two channels of noise at these times."""
    noise = np.random.default_rng(0).normal(0, 15, (len(times), 2))
    heading = f"# Sample rate = {stated}\ntime,C3,C4" if stated else "time,C3,C4"
    table = np.column_stack([times, noise])
    np.savetxt(path, table, f"%.{decimals}f", ",", header=heading, comments="")
    return read_recording(path)


@pytest.mark.parametrize(
    ("true", "stated", "decimals", "rate"),
    [
        (999, 1000, 3, 1000),
        (999.9, 1000, 3, 1000),
        (499.5, 500, 3, 500),
        (960, 960, 3, 960),
        (2000, None, 3, 2000),
        (4800, None, 4, 4800),
    ],
)
def test_rounded_times_show_no_loss(true, stated, decimals, rate, tmp_path):
    read = timed(tmp_path / "a.csv", np.arange(20_000) / true, stated, decimals)
    assert (read.rate, read.losses) == (rate, [])


@pytest.mark.parametrize(("burst", "row_s"), [(550, 1e-5), (25, 0.0025), (25, 0.0034)])
def test_the_wait_between_bursts_is_no_loss(burst, row_s, tmp_path):
    rows = np.arange(7700)
    read = timed(tmp_path / "a.csv", (rows // burst + 1) * burst / 250 + rows % burst * row_s, 250)
    assert (read.rate, read.losses) == (250, []) and "Hz" not in "".join(read.notes)


@pytest.mark.parametrize(("rate", "jitter_s", "share"), [(256, 0.001, 0.14), (512, 0, 0.01)])
def test_lost_packets_are_found_and_do_not_lower_the_rate(rate, jitter_s, share, tmp_path):
    rng = np.random.default_rng(0)
    arrived = np.repeat(rng.random(1000) > share, 12)
    arrived[:60] = arrived[-60:] = True
    times = np.arange(12_000) / rate + np.repeat(rng.normal(0, jitter_s, 1000), 12)
    read = timed(tmp_path / "a.csv", times[arrived], decimals=3)
    assert read.rate == rate
    assert len(read.losses) == np.count_nonzero(arrived[:-1] & ~arrived[1:])
    assert read.lost_seconds == pytest.approx(np.count_nonzero(~arrived) / rate, rel=0.05)


@pytest.mark.parametrize("with_times", [False, True])
def test_torn_rows_keep_their_places(with_times, tmp_path):
    table = Truth().table().assign(timestamps=np.arange(2560) // 12 * 12 / 128)
    lines = table.iloc[:, 0 if with_times else 1 :].to_csv(index=False).splitlines()
    lines[101] = lines[101].replace(",", " ", 2)
    lines[201] += ",1,2"
    (tmp_path / "a.csv").write_text("\n".join(lines))
    read = read_recording(tmp_path / "a.csv", Choices(rate=128))
    assert (read.losses, events_of(read)) == ([(100, 101), (200, 201)], EVENTS)


def test_a_wrong_count_or_a_count_of_trials_is_no_loss(real_files, tmp_path):
    table = pd.read_csv(real_files / "text/unicorn-recorder.csv")
    table.loc[900, "Counter"] = 0
    table.to_csv(tmp_path / "a.csv", index=False)
    assert read_recording(tmp_path / "a.csv").stretches == [(0, 1792)]
    trials = np.repeat(np.arange(10), [250, 260, 250, 240, 250, 260, 250, 250, 300, 250])
    Truth().table().assign(count=trials).to_csv(tmp_path / "a.csv", index=False)
    assert read_recording(tmp_path / "a.csv").stretches == [(0, 2560)]


def test_a_stall_in_even_times_is_no_loss(tmp_path):
    times = np.arange(7500) / 250
    for start in (1000, 4000):
        times[start : start + 100] = times[start + 99]
    assert timed(tmp_path / "a.csv", times, 250).losses == []
