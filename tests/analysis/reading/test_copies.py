"""A processed copy beside its original must not count as another run."""

import shutil

import mne
import pytest

from analysis.omissions import Omission
from analysis.options import make_options
from analysis.pipeline import load
from experiments.session.virtual_run import simulate

PROCESSING = {
    "filtered": lambda raw: raw.filter(8, 30),
    "cropped": lambda raw: raw.crop(31.3, 120),
    "re-referenced": lambda raw: raw.set_eeg_reference(),
    "resampled and back": lambda raw: raw.resample(100).resample(160),
    "resampled": lambda raw: raw.resample(128),
    "all of it": lambda raw: raw.crop(9, 100).set_eeg_reference().filter(1, 40, phase="minimum"),
}


@pytest.mark.parametrize("how", PROCESSING)
def test_a_processed_copy_is_left_out_and_named(how, public_data, tmp_path):
    runs = sorted(public_data.glob("eegmmidb/**/*.edf"))[:2]
    for run in runs:
        shutil.copy(run, tmp_path)
    with mne.use_log_level("error"):
        PROCESSING[how](mne.io.read_raw(runs[0], preload=True)).save(tmp_path / "a_raw.fif")
    dataset = load(tmp_path, make_options(events="left=T1,right=T2"))
    assert [one.path.name for one in dataset.recordings] == [run.name for run in runs]
    expected = f"a_raw.fif is left out: it holds the same trials as {runs[0].name}"
    (warning,) = [warning for warning in dataset.warnings if expected in warning]
    assert isinstance(warning, Omission)  # A study repeats only these.


def test_two_runs_with_one_seed_and_schedule_are_two(tmp_path):
    for _ in range(2):
        simulate("arrow-cues", tmp_path, seed=1, settings=["trials=12"])
    first, second = load(tmp_path, make_options()).recordings
    cues = [[e.name for e in one.events if e.name.startswith("cue/")] for one in (first, second)]
    assert len(cues[0]) == len(cues[1]) > 0


def test_two_runs_with_the_same_markers_and_evoked_response_are_two(write_xdf, two_classes):
    for seed in (1, 2):
        data, markers = two_classes(seed=seed, order=[0, 1, 1, 0] * 6)
        for onset, _ in markers:
            data[128 * onset + 30 : 128 * onset + 40] += 200
        path = write_xdf(data, markers, labels=["C3", "C4"], name=f"{seed}.xdf")
    assert len(load(path.parent, make_options(events="a=2,b=3")).recordings) == 2
