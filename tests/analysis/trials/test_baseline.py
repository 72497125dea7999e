"""The baseline keeps clear of the trial before, and unequal rejection is pointed out."""

import mne
import numpy as np
import pytest

from analysis.decoding.evidence import PermutationTest
from analysis.options import make_options
from analysis.physiology.measures import numbers
from analysis.physiology.places import sided_classes
from analysis.physiology.survey import survey
from analysis.pipeline import load

RATE = 128
OPTIONS = make_options(events="left=2,right=3")


def halved_mu(write_xdf, gaps):
    """Write cues after these gaps (s). Until 3.5 s after each, mu power opposite it is halved."""
    rng = np.random.default_rng(0)
    cues = 3 + np.cumsum(gaps)
    times = np.arange(round((cues[-1] + 6) * RATE)) / RATE
    mu = 20 * np.sin(2 * np.pi * 10 * times[:, np.newaxis] + [0, 1])
    labels = rng.permutation(np.arange(len(cues)) % 2)
    for cue, label in zip(cues, labels, strict=True):
        mu[(times >= cue + 0.1) & (times < cue + 3.7), 1 - label] *= np.sqrt(0.5)
    markers = [(cue, str(2 + label)) for cue, label in zip(cues, labels, strict=True)]
    return write_xdf(mu + rng.normal(size=mu.shape), markers, labels=["C3", "C4"])


@pytest.mark.parametrize(
    ("gaps", "baseline", "n_used"),
    [
        ([6] * 40, (-1.5, -0.25), 40),
        ([5] * 40, (-1.0, -0.25), 40),
        ([7] * 9 + [3.7] + [7] * 30, (-1.5, -0.25), 39),
        ([7, 7, 3.7] * 13, (-1.5, -0.25), 26),
    ],
)
def test_erd_is_true_however_close_some_cues_are(write_xdf, gaps, baseline, n_used):
    dataset = load(halved_mu(write_xdf, gaps), OPTIONS)
    physiology = survey(dataset, PermutationTest(1))
    mu = physiology.rhythms[0]
    assert mu.baseline == physiology.potentials.baseline == baseline
    assert physiology.time_frequency.baseline == baseline
    assert sum(mu.in_window.counts) == n_used
    measures = numbers(dataset, physiology)
    assert measures["mu_opposite"] == pytest.approx(-50, abs=1.5)
    assert measures["mu_same_side"] == pytest.approx(0, abs=1.5)
    assert any("left out of the physiology" in text for text in dataset.warnings) == (n_used == 26)
    is_shortened = any("reaches into the trial before, so" in text for text in dataset.warnings)
    assert is_shortened == (baseline[0] != -1.5)


def test_with_no_rest_between_trials_there_is_no_erd_and_a_warning(write_xdf):
    dataset = load(halved_mu(write_xdf, [3.6] * 40), OPTIONS)
    physiology = survey(dataset, PermutationTest(1))
    assert len(dataset.trials) == 40
    assert physiology.rhythms == [] and physiology.potentials.baseline is None
    assert any("trial before, so" in text and "no ERD/ERS" in text for text in dataset.warnings)


def marked(folder, onsets, names, seconds=0):
    """Write noise with these markers, and return the file."""
    noise = np.random.default_rng(0).normal(0, 1e-5, (2, round((max(onsets) + 9) * RATE)))
    raw = mne.io.RawArray(noise, mne.create_info(["C3", "C4"], RATE, "eeg"), verbose=0)
    raw.set_annotations(mne.Annotations(onsets, seconds, names))
    raw.save(folder / "a_raw.fif", verbose=0)
    return folder / "a_raw.fif"


def test_a_class_that_was_left_out_is_a_task_too(tmp_path):
    names = np.random.default_rng(0).permutation(list("234567") * 12)
    assert load(marked(tmp_path, 3 + 3.6 * np.arange(72), names), OPTIONS).baseline is None


def test_a_marker_of_rest_is_no_task(tmp_path):
    cues = 3 + 5.0 * np.arange(20)
    onsets = np.column_stack([cues, cues + 4]).ravel()
    path = marked(tmp_path, onsets, ["2", "rest", "3", "rest"] * 10)
    assert load(path, OPTIONS).baseline.interval == (-1.0, -0.25)


def test_one_cue_sent_twice_makes_no_task_of_the_fixation_marker(tmp_path):
    cues = 5 + 9.0 * np.arange(20)
    onsets = [*cues, *(cues - 2), cues[0] + 0.1]
    dataset = load(marked(tmp_path, onsets, [*"23" * 10, *["cross"] * 20, "2"]), OPTIONS)
    assert dataset.baseline.interval == (-1.5, -0.25) and dataset.baseline.is_clear.all()


def test_a_marker_that_fills_its_trial_says_nothing_of_the_task(tmp_path):
    path = marked(tmp_path, 3 + 8.0 * np.arange(20), list("23") * 10, seconds=8)
    assert load(path, OPTIONS).baseline.is_clear.all()


def test_a_marker_that_lasts_gives_the_end_of_its_task(tmp_path):
    path = marked(tmp_path, 3 + 5.5 * np.arange(20), list("23") * 10, seconds=5.4)
    assert load(path, OPTIONS).baseline is None


def test_a_short_window_does_not_hide_that_the_cues_are_close(tmp_path):
    path = marked(tmp_path, 3 + 3.6 * np.arange(20), list("23") * 10)
    (warning,) = load(path, make_options(events="a=2,b=3", window=(0.5, 1.5))).warnings
    assert "starts 2.1 s after the cue before" in warning


def test_a_class_that_never_has_a_clear_baseline_leaves_none(tmp_path):
    path = marked(tmp_path, np.cumsum([7, 7, 4] * 8), list("223") * 8)
    dataset = load(path, OPTIONS)
    assert dataset.baseline is None and "no ERD/ERS" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("start", "words"),
    [(-0.75, "may read too high"), (-1.5, "may read too high"), (-0.375, "no ERD/ERS")],
)
def test_a_baseline_at_the_edge_of_an_epoch_is_pointed_out(tmp_path, start, words):
    raw = mne.io.read_raw(marked(tmp_path, 3 + 6 * np.arange(20), list("23") * 10), verbose=0)
    epochs = mne.Epochs(raw, None, None, start, 4, None, preload=True, verbose=0)
    epochs.save(tmp_path / "a-epo.fif", verbose=0)
    assert words in " ".join(load(tmp_path / "a-epo.fif", OPTIONS).warnings)


@pytest.mark.parametrize(("lost", "warns"), [((20, 0), True), ((10, 10), False), ((2, 0), False)])
def test_unequal_rejection_is_pointed_out(write_xdf, two_classes, lost, warns):
    data, markers = two_classes(trials=80)
    for first_digit, count in zip("23", lost, strict=True):
        for onset in [onset for onset, name in markers if name[0] == first_digit][:count]:
            data[(onset + 1) * RATE : (onset + 3) * RATE] *= 30
    dataset = load(write_xdf(data, markers, labels=["C3", "C4"]), OPTIONS)
    assert dataset.counts["rejected"] == {"artefact": sum(lost)}
    expected = "unequal shares of their trials: 20 of 40 left (mostly: artefact), and 0 of 40 right"
    assert [expected in text for text in dataset.warnings] == ([True] if warns else [])


@pytest.mark.parametrize(
    ("classes", "sides"),
    [
        ("cleft upright", None),
        ("leftover righteous", None),
        ("left bright", None),
        ("left/right rest", None),
        ("Right_hand imagined/left", (1, 0)),
        ("imagineLeft rest RIGHT2", (0, 2)),
        ("MIleft imagineright", (0, 1)),
        ("KMILeft RIGHTImagery", (0, 1)),
        ("imaginecleft imagineupright", None),
        ("lefthand righthand", (0, 1)),
    ],
)
def test_only_the_words_left_and_right_name_a_side(classes, sides):
    assert sided_classes(classes.split()) == sides
