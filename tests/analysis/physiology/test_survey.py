"""The physiology against plain MNE, and against signals whose truth is known."""

import mne
import numpy as np
import pandas as pd
import pytest

import motorlab
from analysis.cleaning.references import best_reference
from analysis.decoding.evidence import PermutationTest
from analysis.options import make_options
from analysis.physiology.measures import erd_rows
from analysis.physiology.places import motor_pair, shown_channels
from analysis.physiology.potentials import movement_potentials
from analysis.physiology.survey import survey
from analysis.pipeline import load
from analysis.reading.channels import scalp_montage
from tests.support import planted

FISTS = {"events": "left=T1,right=T2"}
REFERENCES = {
    None: mne.preprocessing.compute_current_source_density,
    "average": lambda raw: raw.set_eeg_reference("average"),
    "T9,T10": lambda raw: raw.set_eeg_reference(["T9", "T10"]),
    "none": lambda raw: raw,
}


def opened(path):
    raw = mne.io.read_raw_edf(path, preload=True)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage(scalp_montage())


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.usefixtures("no_pictures")
def test_erd_is_within_a_point_of_plain_mne(reference, public_data, tmp_path):
    folder = public_data / "eegmmidb" / "sub-04"
    if reference:
        dataset = load(folder, make_options(reference=reference, **FISTS))
        table = pd.DataFrame(erd_rows(dataset, survey(dataset, PermutationTest(1))))
    else:
        motorlab.analyze(folder, out=tmp_path, permutations=100, **FISTS)
        table = pd.read_csv(tmp_path / "erd.csv")
    ours = table.query("band == 'mu'").set_index(["class", "channel"]).percent
    with mne.use_log_level("error"):
        raws = [REFERENCES[reference](opened(path)) for path in sorted(folder.glob("*.edf"))]
        raw = mne.concatenate_raws([r.filter(8, 12) for r in raws])
        for name, marker in (("left", "T1"), ("right", "T2")):
            epochs = mne.Epochs(raw, None, marker, -1.5, 3.5, None, ["C3", "Cz", "C4"])
            before, during = (
                np.mean(epochs.get_data(tmin=start, tmax=end) ** 2, axis=(0, 2))
                for start, end in ((-1.5, -0.25), (0.5, 3.5))
            )
            found = ours[name][["C3", "Cz", "C4"]]
            np.testing.assert_allclose(found, 100 * (during / before - 1), atol=1)


def test_mu_falls_opposite_the_hand_in_real_people(public_results):
    table = pd.read_csv(public_results("eegmmidb") / "participants.csv")
    assert len(table) == 10
    assert table.mu_opposite.mean() <= -17 and (table.mu_opposite < table.mu_same_side).sum() >= 8


def test_an_excluded_channel_is_interpolated_as_mne_does(public_data):
    path = public_data / "eegmmidb" / "sub-04" / "S004R04.edf"
    dataset = load(path, make_options(exclude="c3", reference="none", **FISTS))
    reference = best_reference(dataset, for_rhythms=True)
    assert "C3" not in dataset.channels and reference.interpolated == ["C3"]
    with mne.use_log_level("error"):
        raw = opened(path)
        raw.info["bads"] = ["C3"]
        expected = raw.interpolate_bads().get_data("C3")
    ours = reference.rows(["C3"]) @ dataset.recordings[0].raw.get_data(dataset.channels)
    np.testing.assert_allclose(ours, expected, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("how", ["regression", "ica"])
def test_blinks_are_removed_and_shown(how, write_xdf, two_classes, tmp_path):
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "Oz"]
    rng, (_, markers) = np.random.default_rng(0), two_classes()
    brain = rng.laplace(0, 5, (148 * 128, len(names)))
    blinks = np.convolve(rng.random(len(brain)) < 0.003, 200 * np.hanning(40), "same")
    data = np.column_stack([brain + np.outer(blinks, np.geomspace(1, 0.05, 9)), blinks])
    path = write_xdf(data[:, : 9 + (how == "regression")], markers, labels=[*names, "VEOG"])
    left = load(path, make_options(events="a=2,b=3", eyes=how)).recordings[0].raw.get_data("Fp1")
    assert abs(np.polyfit(blinks, 1e6 * left[0], 1)[0]) < 0.05
    results = motorlab.analyze(path, events="a=2,b=3", eyes=how, out=tmp_path, permutations=100)
    assert "To reduce eye activity" in results["methods"]["processing"]
    assert list(tmp_path.glob("figures/*-cleaning-eyes.svg"))


def test_the_potential_before_a_movement_is_locked_to_the_emg(write_xdf, two_classes):
    (data, markers), rng = two_classes(gain=1), np.random.default_rng(0)
    emg = rng.normal(0, 3, len(data))
    for at in (round(128 * (onset + rng.uniform(1, 3))) for onset, _ in markers):
        emg[at : at + 60] *= 30
        data[at - 32 : at + 32, 0] -= 30 * np.hanning(64)
    path = write_xdf(np.column_stack([data, emg]), markers, labels=["C3", "C4", "Left EMG"])
    dataset = load(path, make_options(events="a=2,b=3"))
    found = movement_potentials(dataset, best_reference(dataset, for_rhythms=False))
    assert (found.zero, found.curves.counts) == ("EMG onset", [24])
    assert abs(found.curves.times[found.curves.means[0, 0].argmin()]) < 0.05


def test_channels_are_found_by_the_files_positions(two_classes, tmp_path):
    names, (data, markers) = ["Fz", "C3", "Cz", "C4", "Pz", "T7"], two_classes()
    info = mne.create_info(names, 128, "eeg").set_montage(scalp_montage())
    raw = mne.io.RawArray(
        1e-5 * np.random.default_rng(0).normal(size=(6, len(data))), info, verbose=0
    )
    raw.rename_channels({name: f"E{number}" for number, name in enumerate(names)})
    onsets, marks = zip(*markers, strict=True)
    raw.set_annotations(mne.Annotations(onsets, 0, marks)).save(tmp_path / "a_raw.fif", verbose=0)
    dataset = load(tmp_path, make_options(events="a=2,b=3"))
    assert dataset.nearest_to(["C3", "C4", "Oz"]) == {"C3": "E1", "C4": "E3"}


@pytest.mark.parametrize(
    ("channels", "pair", "shown"),
    [
        ("F3 T7 Cz C4 T8 Pz", None, "Cz C4"),
        ("F3 T7 C5 Cz C4 T8", ("C5", "C4"), "C5 Cz C4"),
        ("AF3 F7 FC5 T7 O1 O2 T8 FC6", None, "FC5 FC6"),
    ],
)
def test_a_temporal_channel_never_stands_in_for_a_hand_area(channels, pair, shown):
    scene = planted.white_noise(channels.split(), 125, np.arange(4) % 2, np.random.default_rng(0))
    assert motor_pair(scene.dataset()) == pair
    assert shown_channels(scene.dataset()) == shown.split()
