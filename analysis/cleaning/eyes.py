"""Remove eye artefacts from the EEG, by regression on the EOG or by ICA. No labels are used."""

import warnings
from dataclasses import replace
from typing import Literal

import numpy as np

from analysis.cleaning import scalp
from analysis.cleaning.bands import EYE_REMOVAL_BAND
from analysis.cleaning.cleaned import AnyCleaned, Cleaned, EyeRemoval, mix_in_place
from analysis.cleaning.filters import band_pass
from paradigms.errors import UserError

EXAMPLE_S = 10
"""The length of the stretch that the report draws."""
_EXAMPLE_QUANTILE = 0.998
"""The example shows a large eye movement, but not the largest, which may be something else."""
_LOWEST_RATE_HZ = 64
"""The filtered EEG is decimated towards this rate, which is just over twice the band's top."""

# These are choices of ours.
_FEWEST_FOR_ICA = 8
_MOST_COMPONENTS = 20
_MOST_ICA_SAMPLES = 60_000
_MOST_ICA_ITERATIONS = 300
LEAST_CORRELATION = 0.5
"""A component is an eye artefact only if its correlation with an eye signal is above this."""


def remove_eyes(cleaned: AnyCleaned, how: str | None) -> AnyCleaned:
    """Subtract eye artefacts from the recordings in place, and note that in the returned value.

    ``how`` is ``regression``, ``ica``, or None to do nothing. Both methods give a spatial filter
    for each eye source. The least-squares fit of each EEG channel to those sources is then
    subtracted.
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
        # The sources are the EOG channels themselves, so each filter just selects one of them.
        eog_selectors = np.eye(len(data))[len(cleaned.channels) :]
        spatial_filters = dict(zip(eog, eog_selectors, strict=True))
        description = f"regression on {' and '.join(eog)}"
        return _subtract(cleaned, data, decimation, spatial_filters, "regression", description)
    spatial_filters = _eye_components(cleaned, data)
    if not spatial_filters:
        note = "ICA found no component that follows the eyes, so nothing was removed."
        return replace(cleaned, warnings=[*cleaned.warnings, note])
    count = len(spatial_filters)
    description = (
        f"ICA (FastICA on {EYE_REMOVAL_BAND}; {count} of the components followed the eyes)"
    )
    return _subtract(cleaned, data, decimation, spatial_filters, "ica", description)


def _filtered(cleaned: Cleaned, channels: list[str], decimation: int) -> np.ndarray:
    """Return the band-passed and decimated data of all runs, in volts, shape (channels, samples).

    Each unbroken stretch of over 1 s is filtered separately, and the stretches are concatenated.
    """
    pieces = []
    for recording in cleaned.recordings:
        for start, stop in recording.stretches:
            if stop - start > cleaned.rate:
                data = recording.raw.get_data(channels, start, stop)
                pieces.append(band_pass(data, EYE_REMOVAL_BAND, cleaned.rate)[:, ::decimation])
    if not pieces:
        raise UserError("--eyes needs EEG in unbroken stretches of over a second. Leave it out.")
    return np.hstack(pieces)


def _subtract(
    cleaned: AnyCleaned,
    data: np.ndarray,
    decimation: int,
    spatial_filters: dict[str, np.ndarray],
    method: Literal["regression", "ica"],
    description: str,
) -> AnyCleaned:
    """Regress the eye sources out of the recordings in place, and note what was removed.

    ``data`` is the filtered EEG and then the EOG, shape (channels, samples), decimated by
    ``decimation``. ``spatial_filters`` maps each source's name to its weights over those channels.
    ``description`` is the method in words, for the report.
    """
    channels = cleaned.channels
    before = data[: len(channels)]
    unmixing = np.array(list(spatial_filters.values()))
    sources = unmixing @ data  # Shape (sources, samples).
    # How much of each source is in each EEG channel, shape (EEG channels, sources).
    weights = np.linalg.lstsq(sources.T, before.T, rcond=None)[0].T
    # One matrix takes the recorded EEG and EOG to the EEG minus its fitted eye activity.
    select_eeg = np.eye(len(channels), len(data))
    correction = select_eeg - weights @ unmixing
    mix_in_place(cleaned, channels, correction, channels + cleaned.eog_channels)

    after = before - weights @ sources
    variance_removed = 1 - after.var(axis=1) / before.var(axis=1)
    most_affected = variance_removed.argmax()
    example = _example(
        before[most_affected], after[most_affected], round(EXAMPLE_S * cleaned.rate / decimation)
    )
    # Each source's topography: the standard deviation that it contributes to each channel.
    microvolts = 1e6 * (weights * sources.std(axis=1)).T
    patterns = dict(zip(spatial_filters, microvolts, strict=True))
    return replace(
        cleaned,
        eye_removal=EyeRemoval(method, description, channels, patterns, variance_removed, example),
    )


def _example(before: np.ndarray, after: np.ndarray, n_samples: int) -> np.ndarray:
    """Return an excerpt of one channel before and after eye removal, shape (2, n_samples).

    It is centred on a sample where the correction is large, but not the very largest, which may not
    be an eye movement.
    """
    by_size = np.argsort(np.abs(before - after))
    middle = int(by_size[int(_EXAMPLE_QUANTILE * len(by_size))])
    start = max(0, middle - n_samples // 2)
    return np.array([before, after])[:, start : start + n_samples]


def _eye_components(cleaned: Cleaned, data: np.ndarray) -> dict[str, np.ndarray]:
    """Run ICA, and return the spatial filters of the components that are eye artefacts, by name.

    ``data`` is the EEG and then any EOG, shape (channels, samples). A filter has a weight for each
    of those channels. The eye signals are the EOG, or else come from frontal EEG. For each eye
    signal, the component that correlates best with it is taken, if it does so strongly enough.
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
        warnings.simplefilter("ignore")  # Eye components converge long before the last ones do.
        ica.fit(1e6 * eeg[:, ::decimation].T)

    components = ica.components_ @ eeg
    forehead = scalp.most_frontal(cleaned.channels)
    filters = {}
    for eye_signal in eye_signals:
        correlations = np.abs(np.corrcoef(eye_signal, components)[0, 1:])
        best = int(correlations.argmax())
        strongest_at = cleaned.channels[np.abs(ica.mixing_[:, best]).argmax()]
        # Frontal EEG also holds brain activity, so without EOG the component must peak frontally.
        if correlations[best] > LEAST_CORRELATION and (has_eog or strongest_at in forehead):
            # ICA saw only the EEG, so the EOG channels get a weight of 0.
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
