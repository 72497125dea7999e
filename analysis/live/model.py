"""A trained decoder, and its file: NumPy's .npz of plain arrays, with no pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from analysis.decoding.estimators.tangents import PlainAndDelayed, RhythmFeatures
from paradigms.channels import channel_key
from paradigms.errors import UserError

FORMAT = 1
"""The version of the model's file."""
_RATE_TOLERANCE = 0.01
"""A choice of ours: a stream's sampling rate may differ from the model's by this share."""
_DAMAGED_FILE_ERRORS = (
    ValueError,
    LookupError,
    TypeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
)


class About(TypedDict):
    """What a model was trained on. Its file holds this as JSON."""

    paradigm: str | None
    participant: str | None
    simulated: bool
    score: dict[str, Any]
    """The calibration's held-out score, as in ``results.json``."""
    columns: list[int]
    """Where the model's channels were in a calibration without channel labels. Otherwise empty."""


@dataclass(frozen=True, eq=False)
class Model:
    """A linear classifier of the tangent vectors of an epoch's plain and delayed covariances."""

    channels: list[str]
    rate: float
    classes: list[str]
    window: tuple[float, float]
    """Seconds from the cue."""
    centres: PlainAndDelayed
    """The mean covariances of the last calibration run, in V²."""
    weights: np.ndarray
    """Shape (classes, features)."""
    intercepts: np.ndarray
    """Shape (classes,)."""
    about: About

    def save(self, path: Path) -> None:
        """Write the model to a temporary file and rename it, so ``path`` is never half written."""
        draft = path.with_name(f"{path.name}.part")
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            np.savez(
                file,
                format=FORMAT,
                channels=self.channels,
                rate=self.rate,
                classes=self.classes,
                window=self.window,
                centre_plain=self.centres.plain,
                centre_delayed=self.centres.delayed,
                weights=self.weights,
                intercepts=self.intercepts,
                about=json.dumps(self.about),
            )
        draft.replace(path)

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Read a model's file. Raise ``UserError`` if it is missing, damaged or too new."""
        remedy = "Give a file that `motorlab train` wrote."
        if not path.is_file():
            raise UserError(f"There is no model at {path}. {remedy}")
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                file_format = int(stored["format"])
                if file_format > FORMAT:
                    raise UserError(
                        f"{path} has model format {file_format}, and this motorlab reads up to "
                        f"{FORMAT}. Update motorlab."
                    )
                model = cls._from_arrays(stored)
            model._check_arrays()
        except UserError:
            raise
        except _DAMAGED_FILE_ERRORS:
            raise UserError(f"{path} is not a motorlab model, or is damaged. {remedy}") from None
        return model

    @classmethod
    def _from_arrays(cls, stored: Mapping[str, np.ndarray]) -> "Model":
        """Build a model from the named arrays that ``save`` wrote."""
        window = stored["window"]
        return cls(
            channels=stored["channels"].tolist(),
            rate=float(stored["rate"]),
            classes=stored["classes"].tolist(),
            window=(float(window[0]), float(window[1])),
            centres=PlainAndDelayed(stored["centre_plain"], stored["centre_delayed"]),
            weights=stored["weights"],
            intercepts=stored["intercepts"],
            about=json.loads(str(stored["about"])),
        )

    def _check_arrays(self) -> None:
        """Raise if the model's arrays have mismatched shapes or give scores that are not finite.

        The check is a trial run, with the stored mean covariances standing in for a trial's.
        """
        vector = RhythmFeatures(self.channels, self.rate).vectors(self.centres, self.centres)
        if not np.isfinite(self.weights @ vector + self.intercepts).all():
            raise ValueError("The model's scores are not finite.")

    def columns_in(self, labels: Sequence[str], rate: float) -> list[int]:
        """Return the index of each of the model's channels among a stream's channel ``labels``.

        Where neither the calibration nor the stream has labels, channels are matched by position.
        Raise ``UserError`` if the stream lacks a channel, or its ``rate`` in Hz is not the model's.
        """
        remedy = "Train a model on a recording from this amplifier, as it is set now."
        if abs(rate / self.rate - 1) > _RATE_TOLERANCE:
            raise UserError(
                f"The model is for {self.rate:g} Hz, and the EEG has {rate:g} Hz. {remedy}"
            )
        positions = self.about["columns"]  # Empty if the calibration had channel labels.
        if positions and not any(labels) and max(positions) < len(labels):
            return list(positions)
        keys = [channel_key(label) for label in labels]
        missing = [name for name in self.channels if channel_key(name) not in keys]
        if missing:
            raise UserError(f"The model needs {', '.join(missing)}, which the EEG lacks. {remedy}")
        return [keys.index(channel_key(name)) for name in self.channels]
