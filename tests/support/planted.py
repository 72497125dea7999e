"""Recordings with random labels and one planted difference, so that the true cause is known.

The background is noise, or real EEG. It shares no code with motorlab's own simulator.
"""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from scipy import ndimage, signal

from analysis.cleaning.usable import clean
from analysis.reading.channels import scalp_montage
from analysis.reading.recording import Event, Recording, Span
from analysis.reading.session import Session
from analysis.trials.table import find_trials

EVENTS = {"left": "L", "right": "R"}
TRIAL_S = 5.0
TASK_S = (0.2, 3.8)
"""When the planted difference is there, from the cue."""
FIRST_CUE_S = 2.0

CAPS = {
    "8 motor": "F3 F4 T7 C3 Cz C4 T8 Pz",
    "8 spread": "Fp1 Fp2 C3 C4 T7 T8 O1 O2",
    "8 parietal": "Fz C3 Cz C4 Pz PO7 Oz PO8",
    "15": "F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8",
    "19": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    "32": "Fp1 Fp2 AF3 AF4 F7 F3 Fz F4 F8 FC5 FC1 FC2 FC6 T7 C3 Cz C4 T8 CP5 CP1 CP2 CP6 "
    "P7 P3 Pz P4 P8 PO3 PO4 O1 Oz O2",
    "64": "Fp1 Fpz Fp2 AF7 AF3 AFz AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 "
    "FC4 FC6 FT8 T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 "
    "P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 Iz",
}
_POSITIONS = scalp_montage().get_positions()["ch_pos"]


@dataclass
class Scene:
    """A recording in the making: EEG in µV, shape (channels, samples), and each trial's label."""

    channels: list[str]
    rate: float
    eeg: np.ndarray
    labels: np.ndarray
    rng: np.random.Generator

    @property
    def cues(self):
        return FIRST_CUE_S + TRIAL_S * np.arange(len(self.labels))

    def topography(self, site, spread_m):
        """Return a weight per channel, which is 1 at the site and a third at ``spread_m``."""
        positions = np.array([_POSITIONS[name] for name in self.channels])
        distances = np.linalg.norm(positions - _POSITIONS[site], axis=1)
        return (1 + (distances / spread_m) ** 2) ** -1.5

    def during(self, label, interval=TASK_S):
        """Return a time course that is about 1 in the trials of a class, and 0 elsewhere."""
        course = np.zeros(self.eeg.shape[1])
        for cue in self.cues[self.labels == label]:
            start, stop = (round((cue + time) * self.rate) for time in interval)
            course[start:stop] = self.rng.lognormal(0, 0.3)  # No two trials are alike.
        return ndimage.uniform_filter1d(course, round(0.04 * self.rate))

    def in_band(self, data, band):
        sections = signal.butter(4, band, "bandpass", fs=self.rate, output="sos")
        return signal.sosfiltfilt(sections, data)

    def noise(self, band):
        """Return noise in a band (Hz), with an RMS of 1."""
        noise = self.in_band(self.rng.standard_normal(self.eeg.shape[1]), band)
        return noise / noise.std()

    def raw(self):
        info = mne.create_info(self.channels, self.rate, "eeg").set_montage(scalp_montage())
        markers = np.array(list(EVENTS.values()))[self.labels]
        raw = mne.io.RawArray(1e-6 * self.eeg, info, verbose="error")
        return raw.set_annotations(mne.Annotations(self.cues, 0, markers))

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        self.raw().save(path, verbose="error")
        return path

    def dataset(self):
        """Return what the analysis would make of the saved file, without writing one."""
        raw = self.raw()
        events = [Event(mark["description"], mark["onset"], {}) for mark in raw.annotations]
        whole = [Span(0, raw.n_times)]
        recording = Recording(Path("planted"), raw, whole, events, {}, False, 0.0, [])
        return find_trials(clean(Session([recording], None, [])), EVENTS)


def random_trials(count, rng):
    return rng.permutation(np.arange(count) % 2)


def alternating_blocks(blocks_per_class, trials_per_block):
    return np.repeat(np.arange(2 * blocks_per_class) % 2, trials_per_block)


def seconds_for(labels):
    return FIRST_CUE_S + TRIAL_S * len(labels)


def white_noise(channels, rate, labels, rng):
    """Return a scene of 10 µV of noise, independent in each channel."""
    eeg = rng.normal(0, 10, (len(channels), round(seconds_for(labels) * rate)))
    return Scene(channels, rate, eeg, labels, rng)


def pink_noise(channels, rate, labels, rng):
    """Return a scene of 1/f noise from sources all over the head, with mu and alpha rhythms."""
    scene = white_noise(channels, rate, labels, rng)
    scene.eeg *= 0.15  # The amplifier's own noise.
    sites = rng.choice(CAPS["64"].split(), 40, replace=False)
    n_samples = scene.eeg.shape[1]
    spectra = np.fft.rfft(rng.standard_normal((len(sites), n_samples)))
    spectra /= np.sqrt(np.maximum(np.fft.rfftfreq(n_samples, 1 / rate), 0.5))
    mixing = np.array([scene.topography(site, 0.05) for site in sites])
    background = mixing.T @ np.fft.irfft(spectra, n_samples)
    scene.eeg += 12 * background / background.std()
    for site in ("C3", "C4", "PO3", "PO4"):
        scene.eeg += 5 * np.outer(scene.topography(site, 0.04), scene.noise((8, 13)))
    return scene


def real_eeg(raw, channels, rate, labels, rng):
    """Return a scene of a random stretch of a real recording, resampled to ``rate``."""
    own_rate = round(raw.info["sfreq"])
    n_samples = round(seconds_for(labels) * own_rate)
    start = rng.integers(raw.n_times - n_samples)
    eeg = 1e6 * raw.get_data(channels, start, start + n_samples)
    return Scene(channels, rate, signal.resample_poly(eeg, rate, own_rate, axis=1), labels, rng)


# Each plant takes a strength from 0 (hardly visible) to 1 (plain to see), and draws its own form.


def _between(weakest, strongest, strength):
    return weakest * (strongest / weakest) ** strength


def plant_muscle(scene, strength):
    """Add noise above 20 Hz at the temples: at both in one class, or on the side of the class."""
    rms_uv = _between(2, 16, strength)
    spread_m = scene.rng.choice([0.02, 0.04, 0.06])
    labels = (0, 0) if scene.rng.random() < 0.5 else (0, 1)
    for site, label in zip(("T7", "T8"), labels, strict=True):
        emg = scene.noise((20, 0.45 * scene.rate)) * scene.during(label)
        scene.eeg += rms_uv * np.outer(scene.topography(site, spread_m), emg)


def plant_eyes(scene, strength):
    """Add a look to the side of the class, or blinks at random times in one class."""
    if scene.rng.random() < 0.5:
        gaze = scene.during(1) - scene.during(0)
        pattern = scene.topography("AF8", 0.05) - scene.topography("AF7", 0.05)
        scene.eeg += _between(30, 300, strength) * np.outer(pattern, gaze)
        return
    starts = np.zeros(scene.eeg.shape[1])
    for cue in scene.cues[scene.labels == 0]:
        times = cue + scene.rng.uniform(*TASK_S, size=scene.rng.integers(1, 4))
        starts[np.round(times * scene.rate).astype(int)] = 1
    blinks = np.convolve(starts, np.bartlett(round(0.25 * scene.rate)), "same")
    scene.eeg += _between(60, 400, strength) * np.outer(scene.topography("Fpz", 0.05), blinks)


def plant_posterior_alpha(scene, strength):
    """Lower alpha at the back of the head, opposite the side of the class."""
    left, right = scene.rng.choice([("PO7", "PO8"), ("O1", "O2"), ("PO3", "PO4")])
    _lower_rhythm(scene, {right: 0, left: 1}, (8, 13), fall=_between(0.12, 0.6, strength))


def plant_sensorimotor(scene, strength):
    """Lower mu, or mu and beta, over the hand area opposite the side of the class."""
    band = (8, 13) if scene.rng.random() < 0.5 else (8, 26)
    # The decoder favours these channels, so it takes a smaller fall to be hardly visible.
    _lower_rhythm(scene, {"C4": 0, "C3": 1}, band, fall=_between(0.04, 0.5, strength))


def _lower_rhythm(scene, label_by_site, band, fall):
    """Lower a band's amplitude by the share ``fall``, at each site in the trials of its class.

    It falls in a source that is added, or in the rhythm that is there already.
    """
    spread_m = scene.rng.choice([0.03, 0.045, 0.06])
    in_a_source = scene.rng.random() < 0.5
    rhythm = scene.in_band(scene.eeg, band)
    for site, label in label_by_site.items():
        weights = scene.topography(site, spread_m)[:, np.newaxis]
        drop = np.minimum(fall * scene.during(label), 1)
        if in_a_source:
            scene.eeg += rhythm.std() * weights * scene.noise(band) * (1 - drop)
        else:
            scene.eeg -= weights * rhythm * drop


PLANTS = {
    "muscle": plant_muscle,
    "eyes": plant_eyes,
    "posterior alpha": plant_posterior_alpha,
    "sensorimotor": plant_sensorimotor,
}
