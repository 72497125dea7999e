"""Triggers, units and other inputs, as amplifiers and their LSL connectors write them."""

import edfio
import mne
import numpy as np
import pytest

from analysis.reading import Choices, read_recording
from tests.support import xdf_files
from tests.support.any_format import EEG, EVENTS, RATE, WRITERS, Truth, events_of, write
from tests.support.trigger_lines import HIGH_BUTTON, PORT_BUTTON, RESTS, trigger_line

TIMES = 100 + np.arange(20 * RATE) / RATE


def xdf_of(path, channels, *other_streams):
    """Write an EEG stream of (label, type, unit, values)."""
    described = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>{unit}</unit></channel>"
        for label, kind, unit, _ in channels
    )
    samples = np.column_stack([values for *_, values in channels])
    eeg = xdf_files.Made("EEG", TIMES, samples, RATE, desc=f"<channels>{described}</channels>")
    return xdf_files.write(path, eeg, *other_streams)


def cap():
    return [(label, "EEG", "microvolts", values) for label, values in Truth().channels.items()]


def edf_of(path, channels):
    """Write EDF or BDF of (label, unit, values), with edfio. A trigger's steps are its codes."""
    signal, file = (edfio.EdfSignal, edfio.Edf)
    if path.suffix == ".bdf":
        signal, file = (edfio.BdfSignal, edfio.Bdf)
    signals = []
    for label, _, values in channels:
        limits = (-(2**15), 2**15 - 1)
        if path.suffix == ".bdf":
            limits = (-(2**23), 2**23 - 1)
        codes = {"physical_range": limits} if label == "Trigger" else {}
        signals.append(signal(values, RATE, label=label, physical_dimension="@unit@", **codes))
    file(signals).write(path)
    content = path.read_bytes()
    for _, unit, _ in channels:  # edfio writes only ASCII.
        content = content.replace(b"@unit@  ", unit.ljust(8), 1)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "v73.set"])
def test_drawn_trigger_lines_give_their_codes_in_every_format(name, tmp_path):
    rng = np.random.default_rng(list(WRITERS).index(name))
    for number, rest in enumerate(RESTS):
        button = rng.choice([0, PORT_BUTTON, HIGH_BUTTON])
        line = trigger_line(rng, rest, button)
        folder = tmp_path / str(number)
        folder.mkdir()
        if name in ("a.edf", "a.bdf"):
            signed = line.values.astype(np.int16).astype(float)  # EDF has only signed words.
            eeg = [(label, b"uV", values) for label, values in Truth().channels.items()]
            path = edf_of(folder / name, [*eeg, ("Trigger", b"", signed)])
        else:
            path = write(folder, name, Truth(events=[], trigger=line.values))
        found = [(round(e.onset * RATE), e.name) for e in read_recording(path).events]
        assert [edge for edge in found if edge[1] != str(button)] == line.sent, (rest, button)


def changes_only(line):
    return np.where(np.diff(line, prepend=-1) != 0, line, -1)


@pytest.mark.parametrize(
    ("label", "kind", "unit", "values"),
    [
        ("Trig1", "Trigger", "microvolts", Truth().line(rest=0xFF00 - 0x680000)),  # BioSemi.
        ("Markers", "Markers", "", changes_only(Truth().line())),  # actiCHamp.
        ("STETriggerIn", "Trigger", "integer", changes_only(Truth().line())),  # LiveAmp.
        ("triggerStream", "AUX", "code", changes_only(Truth().line())),  # BrainAmp.
        ("Digital IOs", "DigitalIOs", "unknown", Truth().line()),  # g.USBamp.
        ("Trigger", "digital", "16-bit mask", Truth().line()),  # g.HIamp.
        ("AUX1", "Trigger", "", Truth().line()),
        ("Input 9", "Unknown", "", Truth().line()),
        ("Marker", "Markers", "", np.where(Truth().line() > 0, Truth().line(), np.nan)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_connectors_trigger_channel_is_found(label, kind, unit, values, tmp_path):
    read = read_recording(xdf_of(tmp_path / "a.xdf", [*cap(), (label, kind, unit, values)]))
    assert (read.eeg_channels, events_of(read), read.lost_seconds) == (EEG, EVENTS, 0)


@pytest.mark.parametrize("text", ["mk{number}={code}", "{code}@{number}000"])
def test_a_connectors_running_number_is_no_part_of_a_marker(text, tmp_path):
    texts = [text.format(number=n, code=code) for n, (code, _) in enumerate(EVENTS, 1)]
    markers = xdf_files.Made("Markers", [100 + onset for _, onset in EVENTS], texts)
    counted = np.full(len(TIMES), -1)
    counted[[round(onset * RATE) for _, onset in EVENTS]] = range(1, 7)
    path = xdf_of(tmp_path / "a.xdf", [*cap(), ("MkIdx", "Marker", "", counted)], markers)
    assert events_of(read_recording(path)) == EVENTS


def test_external_inputs_are_in_volts_and_not_eeg_unless_the_user_says(tmp_path):
    labels = ["EX1", "EXG8", "AUX_2", "AIB17", "Erg1", "Ergo-Left", "BIP3", "ExG 1", "EXT"]
    labels += ["X2-Pz", "CM", "BP1", "Plet", "POL E"]
    noise = np.random.default_rng(1).normal(0, 15, len(TIMES))
    path = xdf_of(tmp_path / "a.xdf", cap() + [(label, "EEG", "uV", noise) for label in labels])
    read = read_recording(path)
    assert (read.eeg_channels, read.channels_of("misc")) == (EEG, labels)
    np.testing.assert_allclose(read.raw.get_data("misc")[-1], 1e-6 * noise, rtol=1e-6)
    assert read_recording(path, Choices(types={"EX1": "eeg"})).eeg_channels == [*EEG, "EX1"]


def test_a_declared_type_says_what_is_plugged_into_a_socket(tmp_path):
    types = {"AUX1": "emg", "EXG1": "eog", "Belt": "resp", "Finger": "gsr", "G1": "ecog"}
    noise = np.random.default_rng(1).normal(0, 1e-5, (4 + len(types), 1000))
    info = mne.create_info([*EEG, *types], RATE, ["eeg"] * 4 + list(types.values()))
    mne.io.RawArray(noise, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    read = read_recording(tmp_path / "a_raw.fif").raw
    assert read.get_channel_types() == info.get_channel_types()
    np.testing.assert_allclose(read.get_data(), noise, rtol=1e-6)


def test_a_unicorns_unlabelled_stream_has_eight_channels_of_eeg(tmp_path):
    samples = np.random.default_rng(0).normal(0, 15, (len(TIMES), 17))
    samples[:, 15] = np.arange(len(TIMES)) + 700
    samples[:, 16] = 1
    path = xdf_files.write(tmp_path / "a.xdf", xdf_files.Made("Data", TIMES, samples, RATE))
    assert read_recording(path).raw.get_channel_types() == ["eeg"] * 8 + ["misc"] * 9


SPELLINGS = {
    1e-9: ["nV", "nanovolt"],
    1e-6: ["uV", "µV", "μV", "UV", "uv", "microV", "uVolt", "ÂµV", "Î¼V", "mcV", "1e-6 V", "[uV]"],
    1e-3: ["mV", "mv", "MV", "milliV"],
    1.0: ["V", "v", "Volts"],
}


def with_units(path, channels):
    """Write (label, unit, values) in the format of ``path``."""
    if path.suffix == ".xdf":
        return xdf_of(path, [(label, "EEG", unit, values) for label, unit, values in channels])
    if path.suffix in (".edf", ".bdf"):
        return edf_of(path, [(label, unit.encode(), values) for label, unit, values in channels])
    if path.suffix == ".csv":
        named = {f"{label} ({unit.strip('[]')})": values for label, unit, values in channels}
        Truth(named).table(decimals=15).to_csv(path, index=False)
        return path
    write(path.parent, path.name, Truth({label: values for label, _, values in channels}))
    header = path.read_text("utf-8")
    for label, unit, _ in channels:
        header = header.replace(f"={label},,0.1,µV", f"={label},,0.1,{unit}")
    path.write_text(header, "utf-8")
    return path


@pytest.mark.parametrize("name", ["a.xdf", "a.edf", "a.bdf", "a.vhdr", "a.csv"])
def test_each_channel_has_its_own_unit_however_it_is_spelt(name, tmp_path):
    rng = np.random.default_rng(0)
    every_unit = [(size, unit) for size, units in SPELLINGS.items() for unit in units]
    drawn = [every_unit[index] for index in rng.permutation(len(every_unit))]
    labels = [f"E{number}" for number in range(len(drawn) - 2)] + ["ECG", "AUX1"]
    volts = rng.normal(0, 15e-6, (len(drawn), len(TIMES)))
    channels = [
        (label, unit, row / size)
        for label, (size, unit), row in zip(labels, drawn, volts, strict=True)
    ]
    read = read_recording(with_units(tmp_path / name, channels))
    assert read.eeg_channels == labels[:-2] and "unit" not in "".join(read.notes)
    np.testing.assert_allclose(read.raw.get_data(), volts, atol=1e-8)


@pytest.mark.parametrize("told", [None, 1e-6])
def test_a_wrong_unit_of_the_eeg_leaves_another_channels_unit_alone(told, tmp_path):
    eeg = [(label, "V", values) for label, values in Truth().channels.items()]
    heart = np.random.default_rng(1).normal(0, 0.5, len(TIMES))
    path = with_units(tmp_path / "a.edf", [*eeg, ("ECG", "mV", heart)])
    sizes = read_recording(path, Choices(unit=told)).raw.get_data().std(axis=1)
    assert sizes == pytest.approx([15e-6] * 4 + [0.5e-3], rel=0.05)


def test_a_stimulus_frequency_is_no_running_number(tmp_path):
    texts = ["1@10", "1@12", "2@10"] * 2
    markers = xdf_files.Made("Markers", [100 + onset for _, onset in EVENTS], texts)
    read = read_recording(xdf_of(tmp_path / "a.xdf", cap(), markers))
    assert [event.name for event in read.events] == texts
