import shutil

import numpy as np
import pytest

import motorlab
from analysis.cleaning.filters import band_pass
from analysis.cleaning.references import best_reference
from analysis.options import make_options
from analysis.physiology.rhythms import power_change
from analysis.pipeline import load
from analysis.trials.epoching import Continuous

EVENTS, LABELS = "left=2,right=3", ["C3", "C4"]


def loaded(paths):
    return load(paths, make_options(events=EVENTS))


def test_the_filter_keeps_its_band_with_no_delay():
    times = np.arange(2560) / 256
    inside, slow, mains = (np.sin(2 * np.pi * hz * times) for hz in (16, 1, 60))
    filtered = band_pass(1000 + inside + slow + mains, (8, 30), 256)
    np.testing.assert_allclose(filtered[256:-256], inside[256:-256], atol=0.005)


def test_each_trial_that_is_left_out_has_its_reason(write_xdf, two_classes):
    data, markers = two_classes()
    data[16 * 128 : 17 * 128, 0] *= 20
    data[22 * 128 : 22 * 128 + 50] += 150 * np.hanning(50)[:, None]  # A blink costs no trial.
    markers += [(28, "2"), (900, "3")]
    table = loaded(write_xdf(data, markers, labels=LABELS, lose=[(10, 10.5)])).table
    left_out = table[table["rejected"] != ""]
    assert dict(zip(left_out["onset"].round(), left_out["rejected"], strict=True)) == {
        9: "lost samples",
        15: "artefact",
        28: "overlaps the trial before",
        900: "outside the EEG",
    }


def test_the_filter_never_reaches_across_a_loss(write_xdf, two_classes):
    data, markers = two_classes()
    data[9 * 128 :] += 1e5  # The amplifier comes back with another offset.
    dataset = loaded(write_xdf(data, markers, labels=LABELS, lose=[(8.9, 9.4)]))
    epochs = Continuous(dataset).band_pass((8, 30)).cut(dataset.table, (-1, 3.5))
    assert np.nanmax(np.abs(epochs)) < 60e-6
    assert np.isnan(epochs[1, :, :179]).all()


def test_half_the_amplitude_is_75_percent_erd(write_xdf, two_classes):
    dataset = loaded(write_xdf(*two_classes(trials=120), labels=LABELS))
    change = power_change(dataset, "beta", best_reference(dataset, for_rhythms=True))
    np.testing.assert_allclose(change.in_window.means[[0, 1], [1, 0]], -75, atol=3)
    np.testing.assert_allclose(change.in_window.means[[0, 1], [0, 1]], 0, atol=10)


def test_epochs_are_the_recorded_samples(write_xdf, two_classes):
    data, markers = two_classes()
    path = write_xdf(data, markers, labels=LABELS)
    epochs = motorlab.epochs(path, events={"left": 2, "right": 3}, window=(-1, 2))
    assert (len(epochs["left"]), len(epochs["right"]), epochs.tmin) == (12, 12, -1)
    np.testing.assert_allclose(epochs.get_data()[1].T, data[8 * 128 : 11 * 128] * 1e-6)


def test_a_run_counts_once_and_a_broken_one_is_reported(write_xdf, two_classes, tmp_path):
    path = write_xdf(*two_classes(), labels=LABELS)
    shutil.copy(path, tmp_path / "copy.xdf")
    (tmp_path / "empty.xdf").touch()
    dataset = loaded([path, path, tmp_path])
    assert len(dataset.recordings) == 1
    assert [warning.split()[0] for warning in dataset.warnings] == ["copy.xdf", "empty.xdf"]


def test_people_and_rates_are_not_pooled(write_xdf, two_classes):
    first = write_xdf(*two_classes(seed=1), labels=LABELS, name="sub-01/a.xdf")
    other = write_xdf(*two_classes(seed=2), labels=LABELS, name="sub-02/a.xdf")
    faster = write_xdf(*two_classes(seed=3), labels=LABELS, name="sub-01/b.xdf", rate=256)
    with pytest.raises(motorlab.UserError, match="different participants"):
        loaded([first, other])
    with pytest.raises(motorlab.UserError, match="different sampling rates"):
        loaded([first, faster])
