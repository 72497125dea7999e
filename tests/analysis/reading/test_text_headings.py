"""Text recordings as pandas, NumPy and EEGLAB save them: with numbers for names, or with none."""

import numpy as np
import pandas as pd
import pytest

import motorlab
from analysis.reading import Choices, read_recording
from tests.support.any_format import EEG, EVENTS, Truth, events_of
from tests.support.boards import write_board


def test_a_first_row_of_zeros_is_a_sample_unless_a_clock_is_below_it(tmp_path):
    eeg = np.vstack([np.zeros(4), Truth().data.T.round(1)])
    np.savetxt(tmp_path / "a.csv", eeg, "%.1f")
    np.testing.assert_allclose(1e6 * motorlab.read(tmp_path / "a.csv", rate=128).get_data().T, eeg)
    stamps = [0, *(1.7e9 + np.arange(2560) / 128)]
    pd.DataFrame(eeg).assign(time=stamps).to_csv(tmp_path / "a.csv", index=False, header=False)
    np.testing.assert_allclose(1e6 * motorlab.read(tmp_path / "a.csv").get_data().T, eeg[1:])


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("numbers", [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5], [8, 1, 5, 2, 22]])
def test_a_heading_of_numbers_is_no_sample_and_keeps_its_few_names(numbers, index, tmp_path):
    table = pd.DataFrame(np.column_stack([*Truth().data, 1.7e9 + np.arange(2560) / 128]))
    table = table.set_axis(numbers, axis=1).assign(marker=Truth().line(), frequency=12)
    table.to_csv(tmp_path / "a.csv", index=index)
    read = read_recording(tmp_path / "a.csv")
    np.testing.assert_allclose(1e6 * read.raw.get_data("eeg"), Truth().data)
    assert (read.rate, events_of(read), read.channels_of("misc")) == (
        128,
        EVENTS,
        ["Aux frequency"],
    )
    assert motorlab.read(tmp_path / "a.csv", channels=EEG).ch_names == EEG


def test_a_first_sample_of_rising_whole_numbers_is_kept_among_its_like(tmp_path):
    counts = np.vstack([[3, 14, 15, 92], Truth().data.T.round()])
    np.savetxt(tmp_path / "a.csv", counts, "%d", ",")
    assert motorlab.read(tmp_path / "a.csv", rate=128).n_times == 2561


def test_an_unnamed_first_column_is_the_time_unless_it_numbers_the_rows(tmp_path):
    table = pd.DataFrame(Truth().channels)
    table.set_axis(np.arange(2560) / 0.128).to_csv(tmp_path / "a.txt", sep="\t")
    read = read_recording(tmp_path / "a.txt")
    assert (read.rate, read.eeg_channels, read.stretches) == (128, EEG, [(0, 2560)])
    table[::2].to_csv(tmp_path / "a.txt", sep="\t")
    with pytest.raises(motorlab.UserError, match="--rate"):
        read_recording(tmp_path / "a.txt")


@pytest.mark.parametrize("names", [EEG, [1, 2, 3, 4]])
@pytest.mark.parametrize(("n_epochs", "size"), [(2, 1280), (8, 320), (40, 64)])
def test_times_that_start_again_are_epochs_with_breaks_between(n_epochs, size, names, tmp_path):
    milliseconds = np.tile(np.arange(size) / 0.128 - 200, n_epochs)
    pd.DataFrame(Truth().data.T, milliseconds, names).to_csv(tmp_path / "a.txt", sep="\t")
    read = read_recording(tmp_path / "a.txt")
    np.testing.assert_allclose(1e6 * read.raw.get_data(), Truth().data)
    assert (read.rate, read.breaks) == (128, list(range(size, 2560, size)))


def test_an_unnamed_index_of_dates_gives_the_rate_and_the_date(tmp_path):
    dates = pd.Timestamp("2021-03-04 10:00") + pd.to_timedelta(np.arange(2560) / 128, "s")
    pd.DataFrame(Truth().channels, dates).to_csv(tmp_path / "a.csv")
    read = read_recording(tmp_path / "a.csv")
    assert (read.rate, read.started) == (128, "2021-03-04T10:00")


def test_numbers_above_large_counts_are_a_heading(tmp_path):
    counts = (50 * Truth().data.T + 1e6).astype(int)
    pd.DataFrame(counts, columns=[3, 4, 8, 9]).to_csv(tmp_path / "a.csv", index=False)
    np.testing.assert_allclose(
        1e6 * motorlab.read(tmp_path / "a.csv", rate=128).get_data().T, counts
    )


def test_a_first_sample_with_a_marker_is_no_heading(tmp_path):
    table = pd.DataFrame(Truth().data.T.round().astype(int)).assign(marker="rest")
    table.iloc[0, :4] = [0, 1, 2, 3]
    table.to_csv(tmp_path / "a.csv", index=False, header=False)
    assert motorlab.read(tmp_path / "a.csv", rate=128).n_times == 2560


@pytest.mark.parametrize("name", ["Cyton", "Ganglion"])
@pytest.mark.parametrize("change", ["index", "label", "names"])
def test_brainflows_layout_is_known_when_pandas_has_added_to_it(change, name, tmp_path):
    path = tmp_path / "a.csv"
    eeg = write_board(path, name, "BrainFlow", seconds=3)
    table = pd.read_csv(path, sep="\t", header=None)
    if change == "index":
        table.to_csv(path, header=False)
    elif change == "label":
        table.assign(label=1).to_csv(path, index=False)
    else:
        table.rename(columns={1: "C3", 2: "C4"}).to_csv(path, index=False)
    np.testing.assert_allclose(1e6 * motorlab.read(path).get_data("eeg").T, eeg)
    named = motorlab.read(path, channels="C3,C4")
    np.testing.assert_allclose(1e6 * named.get_data().T, eeg[:, :2])


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("start", [0, 86_000, 1.7e9])
def test_without_a_heading_the_first_name_goes_to_the_first_channel(start, index, tmp_path):
    table = pd.DataFrame({"time": start + np.arange(2560) / 128, **Truth().channels})
    table.to_csv(tmp_path / "a.csv", header=False, index=index)
    read = read_recording(tmp_path / "a.csv", Choices(channels=EEG))
    assert read.rate == 128
    np.testing.assert_allclose(1e6 * read.raw.get_data(), Truth().data)


@pytest.mark.parametrize(("last_name", "is_doubted"), [("AUX", False), ("Right AUX", True)])
def test_numpys_heading_names_the_right_columns_or_is_doubted(last_name, is_doubted, tmp_path):
    columns = [np.arange(2560) / 128, *Truth().data, Truth().data[0]]
    np.savetxt(
        tmp_path / "a.txt", np.transpose(columns), header=" ".join(["time", *EEG, last_name])
    )
    read = read_recording(tmp_path / "a.txt")
    np.testing.assert_allclose(1e6 * read.raw.get_data(EEG), Truth().data)
    assert ("more names than" in "".join(read.notes)) == is_doubted


def test_a_unicorns_rate_holds_with_an_index_but_not_for_every_second_row(real_files, tmp_path):
    table = pd.read_csv(real_files / "text/unicorn-recorder.csv")
    table.to_csv(tmp_path / "a.csv")
    assert read_recording(tmp_path / "a.csv").rate == 250
    table[::2].to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(motorlab.UserError, match="--rate"):
        read_recording(tmp_path / "a.csv")


def test_a_row_for_each_channel_is_refused(tmp_path):
    np.savetxt(tmp_path / "a.csv", Truth().data[:, :1500], delimiter=",")
    with pytest.raises(motorlab.UserError, match="Transpose"):
        motorlab.read(tmp_path / "a.csv", rate=128)


def test_a_short_epoch_and_a_loss_move_no_break(tmp_path):
    table = pd.DataFrame({"Time": np.arange(2560) % 256 / 128, **Truth().channels})
    table.drop([*range(700, 768), *range(1100, 1150)]).to_csv(tmp_path / "a.csv", index=False)
    read = read_recording(tmp_path / "a.csv")
    assert read.breaks == [256, 512, *range(700, 2400, 256)]
    assert (read.rate, read.losses) == (128, [(1032, 1082)])


def test_a_recording_that_is_there_twice_is_no_pair_of_epochs(tmp_path):
    table = Truth().table()
    table = table.assign(timestamps=1.6e9 + np.arange(2560) / 32)
    pd.concat([table, table]).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(motorlab.UserError, match="go backwards"):
        read_recording(tmp_path / "a.csv")


@pytest.mark.parametrize("separator", [",", " "])
def test_a_column_of_row_numbers_may_be_headed_by_a_hash(separator, tmp_path):
    table = pd.DataFrame({"Time": np.arange(2560) / 128, **Truth().channels})
    table.rename_axis("#").to_csv(tmp_path / "a.csv", sep=separator)
    raw = motorlab.read(tmp_path / "a.csv")
    np.testing.assert_allclose(1e6 * raw.get_data(EEG), Truth().data)
    assert raw.info["sfreq"] == 128


def test_a_channel_that_goes_to_its_rail_is_no_counter(tmp_path):
    eeg = write_board(tmp_path / "a.csv", "Cyton", "BrainFlow", seconds=3)
    table = pd.read_csv(tmp_path / "a.csv", sep="\t", header=None)
    table[1] = [0.0] + [187_500.0] * 749
    table.to_csv(tmp_path / "a.csv", header=False, index=False)
    np.testing.assert_allclose(
        1e6 * motorlab.read(tmp_path / "a.csv").get_data("eeg")[1:].T, eeg[:, 1:]
    )


def test_rounded_times_without_a_heading_are_times_and_a_drifting_channel_is_none(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.transpose([np.arange(2560) / 600, *Truth().data]), "%.3f")
    raw = motorlab.read(tmp_path / "a.csv")
    assert (raw.info["sfreq"], len(raw.ch_names)) == (600, 4)
    np.savetxt(tmp_path / "a.csv", (Truth().data + 20 * np.arange(2560)).T, "%.3f")
    assert len(motorlab.read(tmp_path / "a.csv", rate=128).ch_names) == 4
