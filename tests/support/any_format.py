"""One recording, written in each format by a writer that is not our reader's mirror image."""

from dataclasses import dataclass, field

import h5py
import mne
import numpy as np
import pandas as pd
from scipy import io

from tests.support import xdf_files

RATE = 128
EVENTS = [("1", 2.0), ("3", 5.0), ("1", 8.0), ("3", 11.0), ("3", 14.0), ("1", 17.0)]
EEG = ["C3", "Cz", "C4", "Pz"]


def _noise():
    return dict(zip(EEG, np.random.default_rng(0).normal(0, 15, (4, 20 * RATE)), strict=True))


@dataclass
class Truth:
    channels: dict = field(default_factory=_noise)
    """In µV."""
    events: list = field(default_factory=lambda: list(EVENTS))
    trigger: np.ndarray | None = None
    """A trigger channel, or in a text file the column of markers."""

    def __post_init__(self):
        if self.trigger is not None:
            self.channels = self.channels | {"Trigger": self.trigger.astype(float)}

    @property
    def data(self):
        return np.array(list(self.channels.values()))

    def line(self, rest=0, width=5):
        values = np.full(20 * RATE, rest)
        for name, onset in self.events:
            values[round(onset * RATE) :][:width] = rest | int(name)
        return values

    def raw(self):
        info = mne.create_info(list(self.channels), RATE, "eeg")
        raw = mne.io.RawArray(1e-6 * self.data, info, verbose="error")
        names, onsets = ([event[i] for event in self.events] for i in (0, 1))
        return raw.set_annotations(mne.Annotations(onsets, 0, names))

    def table(self, decimals=4):
        times = {"timestamps": 1.6e9 + np.arange(20 * RATE) / RATE}
        markers = self.line(width=1) if self.trigger is None else self.trigger
        table = pd.DataFrame(times | self.channels | {"Marker": markers})
        return table.drop(columns="Trigger", errors="ignore").round(decimals)


def through_mne(truth, path):
    raw = truth.raw()
    if path.suffix == ".fif":
        raw.save(path, verbose="error")
    else:
        ranges = {"physical_range": "channelwise"} if path.suffix in (".edf", ".bdf") else {}
        raw.export(path, verbose="error", **ranges)


def xdf(truth, path):
    times, names = 100 + np.arange(20 * RATE) / RATE, [name for name, _ in truth.events]
    eeg = xdf_files.Made("EEG", times, truth.data.T, RATE, tuple(truth.channels))
    markers = (
        [xdf_files.Made("Markers", [100 + t for _, t in truth.events], names)] if names else []
    )
    xdf_files.write(path, eeg, *markers)


def eeglab(truth, path, **changes):
    fields = {"nbchan": len(truth.channels), "pnts": 20 * RATE, "trials": 1, "srate": RATE}
    locations = np.rec.fromarrays([np.array(list(truth.channels), object)], names="labels")
    rows = [(name, onset * RATE + 1) for name, onset in truth.events]
    events = np.array(rows, [("type", object), ("latency", object)])
    content = fields | {"data": truth.data, "chanlocs": locations, "event": events} | changes
    io.savemat(path, {"EEG": content})


def matlab_73(truth, path):
    with h5py.File(path, "w", userblock_size=512) as file:
        eeg, cells = file.create_group("EEG"), file.create_group("#refs#")

        def put(group, name, value):
            text = isinstance(value, str)
            stored = (
                np.array([[ord(c)] for c in value], "u2") if text else np.atleast_2d(value).T * 1.0
            )
            made = group.create_dataset(name, data=stored)
            made.attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
            return made.ref

        def struct(name, **fields):
            group = eeg.create_group(name)
            group.attrs["MATLAB_class"] = np.bytes_("struct")
            for key, values in fields.items():
                refs = [[put(cells, str(len(cells)), value)] for value in values]
                group.create_dataset(key, data=refs, dtype=h5py.ref_dtype)

        eeg.attrs["MATLAB_class"] = np.bytes_("struct")
        sizes = {"nbchan": len(truth.channels), "pnts": 20 * RATE, "trials": 1, "srate": RATE}
        for name, value in (sizes | {"data": truth.data}).items():
            put(eeg, name, value)
        struct("chanlocs", labels=truth.channels)
        names, onsets = ([event[i] for event in truth.events] for i in (0, 1))
        struct("event", type=names, latency=np.multiply(onsets, RATE) + 1)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def gdf(truth, path):
    """Version 1, with one record a second."""
    count, pack = len(truth.channels), lambda kind, *values: np.array(values, kind).tobytes()
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2020010110000000" + pack("<i8", 256 * (count + 1))
    head += bytes(44) + pack("<i8", 20) + pack("<u4", 1, 1, count)
    head += b"".join(name.encode().ljust(16) for name in truth.channels) + b" " * 80 * count
    head += b"uV      " * count + pack("<f8", *[-1e5] * count, *[1e5] * count)
    head += pack("<i8", *[-(10**8)] * count, *[10**8] * count) + b" " * 80 * count
    head += pack("<i4", *[RATE] * count, *[5] * count) + bytes(32 * count)
    body = np.round(1000 * truth.data).astype("<i4").reshape(count, 20, RATE).swapaxes(0, 1)
    table = pack("u1", 1, RATE, 0, 0) + pack("<u4", len(truth.events))
    table += pack("<u4", *(onset * RATE + 1 for _, onset in truth.events))
    path.write_bytes(
        head + body.tobytes() + table + pack("<u2", *(int(n) for n, _ in truth.events))
    )


def openbci(truth, path):
    table = truth.table().rename(columns={"timestamps": "Timestamp", "Marker": "Marker Channel"})
    table = table.rename(columns={name: f"EXG Channel {n}" for n, name in enumerate(EEG)})
    table.insert(0, "Sample Index", table.index % 256)
    table["Timestamp (Formatted)"] = "2020-09-13 12:26:40.000"
    above = f"%OpenBCI Raw EXG Data\n%Number of channels = 4\n%Sample Rate = {RATE} Hz\n"
    path.write_text(above + table.to_csv(index=False).replace(",", ", "))


def brainflow(truth, path):
    table = truth.table()
    columns = [table.index % 256, *truth.data[:4], *np.zeros((8, len(table))), table.timestamps]
    np.savetxt(path, np.column_stack([*columns, table.Marker]), "%.6f", "\t")


WRITERS = {
    **dict.fromkeys(["a.edf", "a.bdf", "a.vhdr", "a_raw.fif", "a.set"], through_mne),
    "a.xdf": xdf,
    "a.gdf": gdf,
    "v73.set": matlab_73,
    "a.csv": lambda truth, path: truth.table().to_csv(path, index=False),
    "OpenBCI-RAW.txt": openbci,
    "BrainFlow-RAW.csv": brainflow,
}
UNNAMED = ("OpenBCI-RAW.txt", "BrainFlow-RAW.csv")


def write(folder, name, truth=None):
    WRITERS[name](truth or Truth(), folder / name)
    return folder / name


def events_of(recording):
    """Without the type that BrainVision puts before a marker."""
    return [(e.name.split()[-1], round(e.onset, 3)) for e in recording.events]
