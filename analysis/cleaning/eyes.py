"""Remove the eyes from the EEG, by regression on the EOG or by ICA. No label is seen."""

import warnings
from dataclasses import replace
from typing import Literal

import numpy as np

from analysis.cleaning import scalp
from analysis.cleaning.bands import EYE_REMOVAL
from analysis.cleaning.cleaned import AnyCleaned, Cleaned, EyeRemoval, mix_in_place
from analysis.cleaning.filters import band_pass
from paradigms.errors import UserError

EXAMPLE_S = 10
"""The length of the stretch that the report draws."""
_EXAMPLE_QUANTILE = 0.998
"""The example shows a large eye movement, but not the largest, which may be something else."""
_LOWEST_RATE_HZ = 64
"""The filtered EEG is thinned towards this rate, which is just over twice the band's top."""

# These are choices of ours.
_FEWEST_FOR_ICA = 8
_MOST_COMPONENTS = 20
_MOST_ICA_SAMPLES = 60_000
_MOST_ICA_ITERATIONS = 300
_LEAST_CORRELATION = 0.5
"""With an eye signal, for a component to count as the eyes'."""


def remove_eyes(cleaned: AnyCleaned, how: str | None) -> AnyCleaned:
    """Subtract the eyes from the recordings, in place, and return a value that says what went.

    ``how`` is ``regression``, ``ica``, or None for neither. Either way gives a spatial filter for
    each eye source, and each EEG channel loses its least-squares fit to those sources.
    """
    if not how:
        return cleaned
    eog = cleaned.eog_channels
    if how == "regression" and not eog:
        raise UserError(
            "--eyes regression needs an EOG channel in every run, and there is none. "
            "Use --eyes ica, or name one with --types, as in --types X1=eog."
        )
    decimation = max(1, int(cleaned.rate // _LOWEST_RATE_HZ))
    data = _filtered(cleaned, cleaned.channels + eog, decimation)
    if how == "regression":
        picks_eog = np.eye(len(data))[len(cleaned.channels) :]
        filters = dict(zip(eog, picks_eog, strict=True))
        words = f"regression on {' and '.join(eog)}"
        return _subtract(cleaned, data, decimation, filters, "regression", words)
    filters = _eye_components(cleaned, data)
    if not filters:
        note = "ICA found no component that follows the eyes, so nothing was removed."
        return replace(cleaned, warnings=[*cleaned.warnings, note])
    words = f"ICA (FastICA on {EYE_REMOVAL}; {len(filters)} of the components followed the eyes)"
    return _subtract(cleaned, data, decimation, filters, "ica", words)


def _filtered(cleaned: Cleaned, channels: list[str], decimation: int) -> np.ndarray:
    """Return volts (channels, samples): every stretch of over 1 s, band-passed, thinned, joined."""
    pieces = []
    for recording in cleaned.recordings:
        for start, stop in recording.stretches:
            if stop - start > cleaned.rate:
                data = recording.raw.get_data(channels, start, stop)
                pieces.append(band_pass(data, EYE_REMOVAL, cleaned.rate)[:, ::decimation])
    if not pieces:
        raise UserError("--eyes needs EEG in unbroken stretches of over a second. Leave it out.")
    return np.hstack(pieces)


def _subtract(
    cleaned: AnyCleaned,
    data: np.ndarray,
    decimation: int,
    filters: dict[str, np.ndarray],
    method: Literal["regression", "ica"],
    words: str,
) -> AnyCleaned:
    """Regress the eye sources out of the recordings, in place, and note what went.

    ``data`` is the filtered EEG and then the EOG, shape (channels, samples), with every
    ``decimation``-th sample. Each of ``filters`` turns its channels into one named source.
    """
    channels = cleaned.channels
    before = data[: len(channels)]
    unmixing = np.array(list(filters.values()))
    sources = unmixing @ data
    weights = np.linalg.lstsq(sources.T, before.T, rcond=None)[0].T
    keeps_eeg = np.eye(len(channels), len(data))
    mix_in_place(cleaned, channels, keeps_eeg - weights @ unmixing, channels + cleaned.eog_channels)

    after = before - weights @ sources
    shares = 1 - after.var(axis=1) / before.var(axis=1)
    worst = shares.argmax()
    example = _example(before[worst], after[worst], round(EXAMPLE_S * cleaned.rate / decimation))
    microvolts = 1e6 * (weights * sources.std(axis=1)).T
    patterns = dict(zip(filters, microvolts, strict=True))
    return replace(
        cleaned, eye_removal=EyeRemoval(method, words, channels, patterns, shares, example)
    )


def _example(before: np.ndarray, after: np.ndarray, n_samples: int) -> np.ndarray:
    """Return (2, n_samples) of one channel before and after, around a large eye movement."""
    by_size = np.argsort(np.abs(before - after))
    middle = int(by_size[int(_EXAMPLE_QUANTILE * len(by_size))])
    start = max(0, middle - n_samples // 2)
    return np.array([before, after])[:, start : start + n_samples]


def _eye_components(cleaned: Cleaned, data: np.ndarray) -> dict[str, np.ndarray]:
    """Return the spatial filter of the ICA component that best follows each eye signal, by name.

    ``data`` is the EEG and then any EOG, shape (channels, samples). A filter has a weight for
    each of those channels. The eye signals are the EOG, or else come from frontal EEG.
    """
    from sklearn.decomposition import FastICA

    eeg = data[: len(cleaned.channels)]
    eog = data[len(cleaned.channels) :]
    has_eog = len(eog) > 0
    eye_signals = list(eog) if has_eog else _frontal_eye_signals(cleaned, eeg)
    if len(eeg) < _FEWEST_FOR_ICA or not eye_signals:
        raise UserError(
            f"--eyes ica needs {_FEWEST_FOR_ICA} EEG channels, and an EOG or a forehead channel to "
            f"know the eyes by. The channels are {', '.join(cleaned.channels)}. Leave it out."
        )
    n_components = min(len(eeg) - 1, _MOST_COMPONENTS)
    ica = FastICA(n_components, max_iter=_MOST_ICA_ITERATIONS, random_state=0)
    decimation = 1 + eeg.shape[1] // _MOST_ICA_SAMPLES
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The eyes' components settle long before the last ones.
        ica.fit(1e6 * eeg[:, ::decimation].T)

    components = ica.components_ @ eeg
    forehead = scalp.most_frontal(cleaned.channels)
    filters = {}
    for eye_signal in eye_signals:
        correlations = np.abs(np.corrcoef(eye_signal, components)[0, 1:])
        best = int(correlations.argmax())
        strongest_at = cleaned.channels[np.abs(ica.mixing_[:, best]).argmax()]
        # Frontal EEG holds brain too, so without EOG the component must also peak at the front.
        if correlations[best] > _LEAST_CORRELATION and (has_eog or strongest_at in forehead):
            filters[f"Component {best + 1}"] = np.pad(ica.components_[best], (0, len(eog)))
    return filters


def _frontal_eye_signals(cleaned: Cleaned, eeg: np.ndarray) -> list[np.ndarray]:
    """Return stand-ins for vertical and horizontal EOG, as far as the channels allow.

    Blinks show on the forehead, and glances between the temples. ``eeg`` is (channels, samples).
    """
    nearest = cleaned.nearest_to(("Fp1", "Fp2", "F7", "F8"))
    signal_at = {place: eeg[cleaned.channels.index(name)] for place, name in nearest.items()}
    eye_signals = []
    forehead = [signal_at[place] for place in ("Fp1", "Fp2") if place in signal_at]
    if forehead:
        eye_signals.append(np.mean(forehead, axis=0))
    if "F7" in signal_at and "F8" in signal_at:
        eye_signals.append(signal_at["F7"] - signal_at["F8"])
    return eye_signals
