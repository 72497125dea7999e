"""The controls, on recordings in which the true cause of a score is known."""

import re

import mne
import numpy as np
import pytest
from scipy import stats

from analysis.cleaning.regions import regions_of
from analysis.decoding.controls.checks import Claim, Finding, check
from analysis.decoding.controls.evidence import Decoded, Difference, Evidence, largest_difference
from analysis.decoding.controls.measures import Measures
from analysis.decoding.controls.signals import Obstacle, Signals
from analysis.decoding.design import permute
from analysis.decoding.evidence import PermutationTest, smallest_p_of
from analysis.decoding.method import Confound
from analysis.decoding.stage import decode
from analysis.decoding.verdict import ScoreInWords, verdict_on_test
from analysis.options import make_options
from analysis.pipeline import load
from tests.support import planted

CAP = planted.CAPS["8 spread"].split()


def scene(channels=CAP, blocks=0, rate=125, seed=0):
    rng = np.random.default_rng(seed)
    labels = planted.alternating_blocks(blocks, 5) if blocks else planted.random_trials(40, rng)
    return planted.white_noise(channels, rate, labels, rng)


def judged(scene, cause=None, strength=1.0):
    if cause:
        planted.PLANTS[cause](scene, strength)
    return decode(scene.dataset(), PermutationTest())


def findings(decoding):
    return {found.confound: found.finding for found in decoding.controls.checks}


def n_sentences(verdict):
    top = " ".join([verdict.summary, verdict.evidence, verdict.trust]).strip()
    return len(re.findall(r"\.(?: |$)", top))


@pytest.mark.parametrize("blocks", [0, 4, 6, 7, 12])
def test_muscle_alone_is_doubted_and_named_however_few_the_blocks(blocks):
    decoding = judged(scene(blocks=blocks), "muscle")
    verdict = decoding.verdict
    assert decoding.scores[0].p_value < 0.05 and verdict.outcome == "doubtful"
    assert "muscle" in verdict.summary and re.search("most at T[78]", verdict.evidence)
    assert n_sentences(verdict) <= 4


@pytest.mark.parametrize(("blocks", "arrangements"), [(4, 35), (6, 32), (7, 64)])
def test_few_blocks_give_no_clean_bill_and_say_what_would(blocks, arrangements):
    decoding = judged(scene(blocks=blocks), "sensorimotor")
    assert decoding.verdict.outcome == "above chance"
    assert decoding.scores[0].smallest_p == pytest.approx(1 / arrangements, abs=0.01)
    assert set(findings(decoding).values()) == {Finding.UNCHECKED}
    assert "could not be checked, since the design allows no p-value" in decoding.verdict.trust
    assert "no clear sign" not in decoding.verdict.trust
    assert "10 or more blocks" in decoding.controls.checks[0].obstacle.remedy


def test_a_sensorimotor_effect_is_believed_and_located():
    decoding = judged(scene(), "sensorimotor")
    verdict = decoding.verdict
    assert verdict.outcome == "above chance" and n_sentences(verdict) == 4
    assert set(findings(decoding).values()) == {Finding.CLEAR}
    assert re.search("carry the information on their own.*differs most at C[34]", verdict.trust)
    assert not decoding.warnings


def test_alpha_at_the_back_of_the_head_is_not_called_imagery():
    attending = scene()
    for label, site in enumerate(["O1", "O2"]):
        alpha = 10 * attending.noise((8, 13)) * attending.during(label)
        attending.eeg += np.outer(attending.topography(site, 0.03), alpha)
    decoding = judged(attending)
    assert decoding.verdict.outcome == "doubtful" and "attention" in decoding.verdict.summary
    assert re.search("do not clearly carry the.*differs most at O[12]", decoding.verdict.trust)


@pytest.mark.parametrize("seed", range(4))  # Some draw a glance, and some blinks.
def test_glances_and_blinks_are_found(seed):
    assert findings(judged(scene(seed=seed), "eyes"))[Confound.EYES] is Finding.OBJECTS


def test_a_score_from_outside_the_strip_is_doubted_though_no_control_names_it():
    frontal = scene()
    frontal.eeg[0] += 15 * frontal.noise((15, 25)) * frontal.during(1)
    verdict = judged(frontal).verdict
    assert verdict.outcome == "doubtful" and "outside the sensorimotor channels" in verdict.summary
    assert "differs most at Fp1" in verdict.trust


def test_an_untestable_design_names_a_control_that_scores_as_well():
    labels = planted.alternating_blocks(1, 20)
    verdict = judged(
        planted.white_noise(CAP, 125, labels, np.random.default_rng(0)), "muscle"
    ).verdict
    assert verdict.outcome == "untestable" and "fast activity, scores 100.0 %" in verdict.trust


def test_an_evoked_design_may_be_posterior(tmp_path):
    evoked = scene()
    evoked.eeg += 8 * np.outer(evoked.topography("Oz", 0.05), evoked.during(1, (0.25, 0.45)))
    options = make_options(events=planted.EVENTS, signal="evoked")
    decoding = decode(load(evoked.save(tmp_path / "a_raw.fif"), options), PermutationTest())
    assert decoding.verdict.outcome == "above chance"
    assert list(findings(decoding)) == [Confound.DRIFT, Confound.EYES, Confound.MUSCLE]
    assert Finding.UNCHECKED not in findings(decoding).values()


@pytest.mark.parametrize(
    ("signal", "wording"), [("evoked", "lie in the decoder's band"), ("rhythms", "leaves out")]
)
def test_the_warning_about_the_eyes_knows_the_decoders_band(signal, wording, tmp_path):
    looking = scene()
    looking.eeg[0] += 40 * looking.during(1, (0.2, 0.7))
    options = make_options(events=planted.EVENTS, signal=signal)
    decoding = decode(load(looking.save(tmp_path / "a_raw.fif"), options), PermutationTest(200))
    (warning,) = [warning for warning in decoding.warnings if "slow frontal" in warning]
    assert wording in warning


@pytest.mark.parametrize(
    ("channels", "blind"),
    [
        ("FCz C3 C4 O1 O2", {Confound.EYES}),
        ("Fp1 C3 C4 O1 O2", {Confound.EYES}),
        ("F7 F8 C3 C4 Pz", {Confound.ATTENTION}),
        ("C3 C4", {Confound.EYES, Confound.ATTENTION}),
    ],
)
def test_a_control_without_fit_channels_could_not_be_checked(channels, blind):
    decoding = judged(scene(channels.split()), "sensorimotor")
    unchecked = {name for name, found in findings(decoding).items() if found is Finding.UNCHECKED}
    assert unchecked == blind
    for confound in blind:
        assert f"{confound.value} could not be checked" in decoding.verdict.trust.lower()


def test_muscle_could_not_be_checked_without_its_band():
    slow = scene(rate=100)
    filtered = scene()
    filtered.eeg = 1e6 * filtered.raw().filter(None, 28, h_trans_bandwidth=4, verbose=0).get_data()
    for recording, reason in ((slow, "100 Hz is too low"), (filtered, "a filter has removed")):
        assert reason in Signals(recording.dataset()).control(Confound.MUSCLE).obstacle.reason
    assert Signals(scene().dataset()).control(Confound.MUSCLE).obstacle is None


def test_too_few_trials_reassure_of_nothing():
    rng = np.random.default_rng(0)
    decoding = judged(planted.white_noise(CAP, 125, planted.random_trials(16, rng), rng))
    assert decoding.verdict.outcome == "too few trials"
    assert set(findings(decoding).values()) == {Finding.UNCHECKED}


def test_a_control_that_fails_is_unchecked_and_costs_nothing_else(monkeypatch):
    monkeypatch.setattr("analysis.decoding.controls.measures.slow_waves", None)
    decoding = judged(scene(), "sensorimotor")
    assert decoding.verdict.outcome == "above chance"
    assert findings(decoding)[Confound.EYES] is Finding.UNCHECKED
    assert decoding.warnings[0].startswith("The control for eye movements is left out")


def test_regions_follow_the_files_positions_where_names_say_nothing(tmp_path):
    raw = scene(["Fp1", "Fp2", "C3", "FCC4h", "T7", "O1", "T6"]).raw()
    raw.rename_channels({name: f"E{number}" for number, name in enumerate(raw.ch_names)})
    raw.save(tmp_path / "a_raw.fif", verbose=0)
    regions = regions_of(load(tmp_path, make_options(events=planted.EVENTS)))
    assert regions.near_eyes == (["E0", "E1"], True)
    assert regions.sensorimotor == (["E2", "E3"], True)
    assert regions.posterior == (["E5", "E6"], True)


def test_a_dense_cap_with_numbered_channels_is_watched_at_both_eyes(tmp_path):
    montage = mne.channels.make_standard_montage("GSN-HydroCel-128")
    info = mne.create_info(montage.ch_names, 125, "eeg").set_montage(montage)
    short = planted.white_noise(montage.ch_names, 125, np.arange(4) % 2, np.random.default_rng(0))
    raw = mne.io.RawArray(1e-6 * short.eeg, info, verbose=0)
    raw.set_annotations(mne.Annotations(short.cues, 0, list("LRLR")))
    raw.save(tmp_path / "a_raw.fif", verbose=0)
    near_eyes = regions_of(load(tmp_path, make_options(events=planted.EVENTS))).near_eyes
    to_the_right = [montage.get_positions()["ch_pos"][name][0] for name in near_eyes.channels]
    assert near_eyes.has_both_sides and min(to_the_right) < -0.02 and max(to_the_right) > 0.02


def test_the_drift_control_sees_a_class_whose_cues_come_early(tmp_path):
    early = scene()
    early.eeg[2] += 20 * early.noise((9, 11)) * early.during(1, (-2.6, 2.4))
    raw = early.raw()
    onsets = early.cues - 1.0 * early.labels  # So its baseline reaches into the trial before.
    raw.set_annotations(mne.Annotations(onsets, 0, raw.annotations.description))
    raw.save(tmp_path / "a_raw.fif", verbose=0)
    decoding = decode(load(tmp_path, make_options(events=planted.EVENTS)), PermutationTest(200))
    assert decoding.controls.score_of(Confound.DRIFT).balanced_accuracy > 0.9
    assert findings(decoding)[Confound.DRIFT] is Finding.OBJECTS


def test_a_lesser_difference_does_not_clear_a_control_that_lacks_its_channels():
    lesser = Evidence("posterior alpha or beta", difference=Difference("Pz", 0.5, 0.2, 0.001))
    brain = Evidence("the sensorimotor rhythms", difference=Difference("C3", 2.0, 1.7, 0.001))
    claim = Claim(Decoded(0.9, 0.4, 0.001), brain)
    found = check(Confound.ATTENTION, lesser, Obstacle("there is only Pz", "Add more."), claim)
    trust = verdict_on_test(ScoreInWords(True, "it is so", "imagery", "", brain), [found]).trust
    assert "also differ" in trust and "could not be checked, since there is only Pz" in trust
    assert "too little" not in trust and found.to_json()["remedy"] == "Add more."


def test_a_suspicion_names_no_cause_where_the_source_is_clear():
    faint = Evidence("fast activity", difference=Difference("Cz", 0.5, 0.1, 0.058))
    borderline = Claim(Decoded(0.7, 0.2, 0.03), Evidence())
    frontal_alpha = borderline._replace(rhythms=Difference("F3", 3.0, 2.6, 0.001))
    assert check(Confound.MUSCLE, faint, None, borderline).finding is Finding.OBJECTS
    assert check(Confound.MUSCLE, faint, None, frontal_alpha).finding is Finding.CLEAR
    same_place = borderline._replace(rhythms=Difference("Cz", 3.0, 2.6, 0.001))
    assert check(Confound.MUSCLE, faint, None, same_place).finding is Finding.OBJECTS


def test_a_perfect_score_whose_test_could_not_fire_is_not_at_chance():
    blocks = scene(blocks=4)
    planted.plant_sensorimotor(blocks, 1)
    dataset = blocks.dataset()
    # Among so few shuffles, some seeds repeat the true order of the blocks five times or more.
    tests = (PermutationTest(100, seed) for seed in range(100))
    test = next(
        t for t in tests if smallest_p_of(t.true_and_shuffled_labels(dataset.trials)) > 0.05
    )
    verdict = decode(dataset, test).verdict
    assert verdict.outcome == "untestable" and "--permutations" in verdict.evidence


def test_the_largest_difference_is_scipys_anova_and_maximum_statistic():
    rng = np.random.default_rng(0)
    labels = np.repeat([0, 1, 2], [8, 10, 12])
    values = rng.normal(size=(30, 4))
    values[:, 2] += 0.5 * labels

    def largest_f(*groups):
        return stats.f_oneway(*(values[rows] for rows in groups)).statistic.max()

    groups = [np.flatnonzero(labels == label) for label in range(3)]
    expected = stats.permutation_test(
        groups, largest_f, n_resamples=2000, alternative="greater", random_state=0
    )
    labelings = np.vstack([labels, permute(labels, np.zeros(30), 5000, seed=0)])
    found = largest_difference(Measures(values, list("abcd")), labelings)
    assert found.channel == "c"
    assert found.size == pytest.approx(np.sqrt(expected.statistic * 2 / 27))
    assert found.p_value == pytest.approx(expected.pvalue, abs=0.02)
