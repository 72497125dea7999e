"""XDF files whose truth is known."""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from hardware.recording.xdf_writer import XdfWriter


@dataclass
class Made:
    """A stream. `offsets` are (time, value) pairs."""

    type: str
    stamps: object
    samples: object
    rate: float = 0
    labels: tuple = ()
    name: str = ""
    desc: str = ""
    offsets: list = field(default_factory=lambda: [(0.0, 0.0)])


def write(path, *streams):
    with closing(XdfWriter(path)) as writer:
        for stream in streams:
            samples, stamps = np.array(stream.samples), np.array(stream.stamps, float)
            samples = samples.reshape(len(stamps), -1)
            kind = {"U": "string", "i": "int32"}.get(samples.dtype.kind, "float32")
            channels = "".join(
                f"<channel><label>{x}</label><unit>uV</unit></channel>" for x in stream.labels
            )
            desc = f"<channels>{channels}</channels>{stream.desc}" if channels else stream.desc
            outlet = writer.add(
                f"<info><name>{stream.name or stream.type}</name><type>{stream.type}</type>"
                f"<channel_count>{samples.shape[1]}</channel_count>"
                f"<nominal_srate>{stream.rate}</nominal_srate><channel_format>{kind}</channel_format>"
                f"<desc>{desc}</desc></info>",
                kind,
            )
            for start in range(0, len(stamps), 250):
                outlet.push_many(samples[start : start + 250], stamps[start : start + 250])
            for offset in stream.offsets:
                outlet.clock_offset(*offset)
    return path


PULSE_RATE = 250


def write_pulses(path, seed, jitter, losses):
    """Five minutes with a pulse at each marker. Each pulse's height is 1000 µV plus its number.

    The amplifier's crystal and its computer's clock both drift. Bursts of 4 to 32 samples are each
    stamped up to `jitter` seconds early or late.
    """
    rng = np.random.default_rng(seed)
    times = 100 + np.arange(300 * PULSE_RATE) / PULSE_RATE * (1 + rng.uniform(-2e-4, 2e-4))
    values, at = rng.normal(0, 10, len(times)), np.arange(300, len(times) - 300, 211)
    values[at] = 1000 + np.arange(len(at))
    received = np.ones(len(times), bool)
    for start in rng.uniform(105, 392, losses):
        received &= (times < start) | (times > start + np.exp(rng.uniform(np.log(0.1), np.log(3))))
    burst = np.cumsum(np.isin(np.arange(len(times)), np.cumsum(rng.integers(4, 33, len(times)))))
    stamps = times + rng.uniform(-jitter, jitter, burst[-1] + 1)[burst]
    skew, checks = rng.uniform(-1e-4, 1e-4), np.arange(100.0, 400, 5)

    def theirs(ours):
        return 7000 + ours * (1 + skew)

    offsets = list(zip(theirs(checks), checks - theirs(checks), strict=True))
    eeg = Made(
        "EEG", theirs(stamps[received]), values[received], PULSE_RATE, ("Cz",), offsets=offsets
    )
    return write(path, eeg, Made("Markers", times[at], [str(n) for n in range(len(at))]))


def pulse_errors(raw):
    """Return the seconds from each event outside a BAD_ span to its pulse, where that survived."""
    values, notes = 1e6 * raw.get_data()[0], raw.annotations
    bad = [
        (n["onset"], n["onset"] + n["duration"]) for n in notes if n["description"][:4] == "BAD_"
    ]
    lost = np.any(
        [(raw.times >= a - 1e-6) & (raw.times < b - 1e-6) for a, b in [(0, 0), *bad]], axis=0
    )
    pulses = {
        str(round(values[i] - 1000)): raw.times[i] for i in np.flatnonzero((values > 999) & ~lost)
    }
    return np.array(
        [
            note["onset"] - pulses[note["description"]]
            for note in notes
            if note["description"] in pulses and not any(a <= note["onset"] < b for a, b in bad)
        ]
    )
