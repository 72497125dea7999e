"""Files that other programs wrote, against MNE's and edfio's readings of them."""

import re
import warnings
from datetime import UTC

import edfio
import mne
import numpy as np
import pytest

import motorlab
from analysis.reading import read_recording
from paradigms.channels import channel_key, unit_in_volts
from tests.support.real_files import BINARY, EDF, REFUSED, TEXT

CONTINUOUS = [name for name in BINARY if "epochs" not in name and "PlusD" not in name]
NOT_EEG = r"E[OCM]G|EXG|BIP|^acc|^ramp$|^pulse$|Ergo|SaO2|POL (DC|PG|E$|X1|\$)|Resp|Temp|Event|TRIG"
"""MNE calls whatever it is not told about EEG. These labels say otherwise."""
ANT_EXPORTS = ["brainvision/test-ref.vhdr", "brainvision/test_CA_208_start_stop.vhdr"]


def by_mne(path, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return mne.io.read_raw(path, preload=True, verbose="error", **options)


def by_edfio(path):
    return edfio.read_bdf(path) if path.suffix == ".bdf" else edfio.read_edf(path)


def test_every_file_is_compared(real_files):
    parts = (".eeg", ".vmrk", ".amrk", ".fdt")
    found = [f"{p.parent.name}/{p.name}" for p in real_files.glob("*/*") if p.suffix not in parts]
    assert sorted(found) == sorted([*BINARY, *TEXT, *REFUSED])


@pytest.mark.parametrize("name", CONTINUOUS)
def test_rate_channels_date_and_events_are_mnes(name, real_files):
    theirs = by_mne(real_files / name)
    ours = read_recording(real_files / name)
    raw = ours.raw
    assert (ours.rate, raw.n_times) == (theirs.info["sfreq"], theirs.n_times)
    assert len(raw.ch_names) == len(theirs.ch_names)
    if ours.labelled and "duplicate" not in name:  # Each numbers those in its own way.
        assert list(map(channel_key, raw.ch_names)) == list(map(channel_key, theirs.ch_names))
    types = zip(raw.ch_names, raw.get_channel_types(), theirs.get_channel_types(), strict=True)
    for channel, kind, their_kind in types:
        if their_kind == "eeg" and re.search(NOT_EEG, channel):
            assert kind != "eeg", channel
        else:
            assert kind == their_kind, channel
    assert set(theirs.info["bads"]) <= set(raw.info["bads"])

    date = theirs.info["meas_date"]
    if name in EDF:  # MNE drops the fraction of a second.
        date = by_edfio(real_files / name).startdatetime.replace(tzinfo=UTC)
    assert raw.info["meas_date"] == date

    # MNE leaves a trigger channel's codes to find_events, with which another test compares them.
    code = "".join(f"({re.escape(channel)}/)?" for channel in ours.channels_of("stim")) + r"\d+"
    ours_listed = [a for a in raw.annotations if not a["description"].startswith("BAD_")]
    if ours.channels_of("stim"):
        ours_listed = [a for a in ours_listed if not re.fullmatch(code, a["description"])]
    listed = [a for a in theirs.annotations if a["description"] not in ("New Segment/", "boundary")]
    assert [a["description"] for a in ours_listed] == [
        a["description"].removeprefix("Comment/") for a in listed
    ]
    assert [a["onset"] for a in ours_listed] == pytest.approx(
        [a["onset"] for a in listed], abs=2e-6
    )
    durations = [a["duration"] for a in listed]
    if name in ANT_EXPORTS:  # Their first marker is at position 0, of which MNE keeps no length.
        durations[0] = 1 / ours.rate
    assert [a["duration"] for a in ours_listed] == pytest.approx(durations, abs=2e-6)
    breaks = theirs.annotations.onset[theirs.annotations.description == "New Segment/"]
    assert ours.breaks == np.round(breaks * ours.rate).tolist()


@pytest.mark.parametrize("name", [name for name in CONTINUOUS if name not in EDF])
def test_samples_filters_and_positions_are_mnes(name, real_files):
    theirs = by_mne(real_files / name)
    ours = read_recording(real_files / name).raw
    # MNE does not know how the Graz file spells µV, and leaves its numbers as they are.
    factor = 1e-6 if "graz" in name else 1
    np.testing.assert_allclose(ours.get_data(), factor * theirs.get_data(), rtol=1e-6)
    for key in ("highpass", "lowpass"):
        assert ours.info[key] == min(theirs.info[key], ours.info["sfreq"] / 2)
    for channel, their_channel in zip(ours.info["chs"], theirs.info["chs"], strict=True):
        position = their_channel["loc"][:3]
        if channel["kind"] == mne.io.constants.FIFF.FIFFV_EEG_CH and np.nan_to_num(position).any():
            # This set has a unit sphere, which MNE makes 0.1 m in EEGLAB and 0.095 m elsewhere.
            scale = 0.95 if "event_duration" in name else 1
            np.testing.assert_allclose(channel["loc"][:3], scale * position, atol=1e-6)


@pytest.mark.parametrize("name", EDF)
def test_edf_samples_are_edfios(name, real_files):
    ours = read_recording(real_files / name)
    recorded = np.ones(ours.raw.n_times, bool)
    if "PlusD" in name:
        for start, stop in ours.losses:
            recorded[start:stop] = False
        assert (ours.seconds, ours.seconds - ours.lost_seconds) == (20, 11)
    rows = zip(ours.raw.get_data()[:, recorded], ours.raw.get_channel_types(), strict=True)
    for (row, kind), signal in zip(rows, by_edfio(real_files / name).signals, strict=True):
        factor = 1 if kind == "stim" else unit_in_volts(signal.physical_dimension) or 1
        expected = factor * signal.data
        if signal.label == "Status" and name.endswith("bdf"):  # BioSemi's sixteen inputs.
            expected = signal.digital & 0xFFFF
        if len(row) != len(expected):  # A slower signal, at those of its times that are ours too.
            common = np.gcd(len(row), len(expected))
            row = row[:: len(row) // common]
            expected = expected[:: len(expected) // common]
            np.testing.assert_allclose(row, expected, atol=1e-3 * np.abs(expected).max())
        else:
            np.testing.assert_allclose(row, expected, rtol=1e-9, atol=1e-9 * np.ptp(expected))


@pytest.mark.parametrize(
    ("name", "band"),
    [
        ("test.bdf", (0, 417)),
        ("test_edf_overlapping_annotations.edf", (0, 64)),
        ("short_psg.edf", (0.5, 50)),  # The EEG's. MNE mixes in the other signals', and gives up.
    ],
)
def test_edf_filters_are_the_headers(name, band, real_files):
    info = motorlab.read(real_files / "edf" / name).info
    assert (info["highpass"], info["lowpass"]) == band


@pytest.mark.parametrize(
    ("name", "channel", "factor"),
    [
        ("test.bdf", "Status", 1),
        ("test_bdf_stim_channel.bdf", "Status", 1),
        ("test_stim_channel.edf", "stAtUs", 1),
        ("test_edf_stim_channel.edf", "DIG DTRIG", 1e6),  # MNE takes it for EEG in µV.
    ],
)
def test_trigger_codes_are_what_mne_finds(name, channel, factor, real_files):
    # In EDF, MNE would mask a trigger channel's µV as if they were BioSemi's bits.
    theirs = by_mne(real_files / "edf" / name, stim_channel="auto" if "bdf" in name else None)
    theirs.apply_function(lambda values: np.round(factor * values), picks=[channel])
    found = mne.find_events(theirs, channel, shortest_event=1, mask=0xFFFF, verbose="error")
    ours = read_recording(real_files / "edf" / name)
    events = [e for e in ours.events if "/" not in e.name or e.name.startswith(channel)]
    assert [(round(e.onset * ours.rate), int(e.name.split("/")[-1])) for e in events] == [
        (sample, code) for sample, _, code in found
    ]


def test_an_epoched_set_is_mnes_epochs_end_to_end(real_files):
    path = real_files / "eeglab/test_epochs_onefile.set"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs = mne.read_epochs_eeglab(path, verbose="error")
    ours = read_recording(path)
    np.testing.assert_allclose(ours.raw.get_data(), np.hstack(theirs.get_data()), rtol=1e-6)
    names = {code: name for name, code in theirs.event_id.items()}
    # The epochs overlap. MNE names each by all its events, and we give each event once.
    for event, code in zip(ours.events, theirs.events[:, 2], strict=True):
        assert event.name in names[code].split("/")
    assert (ours.rate, ours.epoch.start) == (theirs.info["sfreq"], pytest.approx(theirs.tmin))


@pytest.mark.parametrize(("name", "cause"), REFUSED.items())
def test_a_refusal_names_its_cause(name, cause, real_files):
    with pytest.raises(motorlab.UserError, match=cause):
        motorlab.read(real_files / name)


def test_a_trials_duration_and_the_date_are_kept(public_data):
    path = public_data / "eegmmidb" / "sub-02" / "S002R04.edf"
    theirs = by_mne(path)
    ours = motorlab.read(path)
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-12)
    assert ours.annotations == theirs.annotations and ours.annotations.duration[1] == 4.1
