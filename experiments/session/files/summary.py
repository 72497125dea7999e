"""What a data folder holds, and whether each run should be repeated while the cap is still on."""

import csv
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

from experiments.engine.events import Event
from experiments.engine.outcomes import REASON_STOPPED
from experiments.session.checks.stream_layout import key_channels_among
from experiments.session.files.tables import MISSING, read_rows

# Beyond any of these shares a repeat is advised. They are choices of ours (docs/running.md).
_MIN_VALID_TRIALS_SHARE = 0.7
_MAX_LOST_SAMPLES_SHARE = 0.02
_MAX_LATE_FRAMES_SHARE = 0.05
_MAX_BAD_CHANNEL_TIME_SHARE = 0.2

_DEFAULT_REFRESH_HZ = 60
"""For a ``_run.json`` that names none."""

Spell = dict[str, Any]
"""A time for which a channel was bad, as ``_run.json`` stores it: the ``channel``, the ``verdict``
on it (``flat``, say), and ``from`` and ``until`` in seconds."""


def bad_spells(events: Sequence[Event]) -> list[Spell]:
    """Return each interval (spell) in which a channel was bad, in seconds from ``events[0]``.

    Each ``eeg/quality`` event lists the channels that are bad from then on. A spell lasts until
    such an event no longer lists its channel, or else until the last event.
    """
    spells = []
    ongoing: dict[str, Spell] = {}
    for event in events:
        now = round(event.time - events[0].time, 1)
        for spell in ongoing.values():
            spell["until"] = now
        if event.name == "eeg/quality":
            verdicts = event.details["bad"]
            ongoing = {label: spell for label, spell in ongoing.items() if label in verdicts}
            newly_bad = verdicts.keys() - ongoing.keys()
            for label in newly_bad:
                spell = {"channel": label, "verdict": verdicts[label], "from": now, "until": now}
                ongoing[label] = spell
                spells.append(spell)
    return spells


def _part_seconds(run_json: dict[str, Any]) -> float:
    """Return how long one file of a run lasted, from the frame counts in its ``_run.json``."""
    timing = run_json.get("timing", {})
    n_frames = timing.get("frames", 0) + timing.get("dropped_frames", 0)
    return n_frames / run_json.get("refresh_rate", _DEFAULT_REFRESH_HZ)


class Verdict(NamedTuple):
    """What the operator should do about a run, and why, in sentences for them."""

    advice: Literal["keep", "resume", "repeat"]
    why: str


@dataclass(frozen=True)
class Summary:
    """One run. After a fault or a resume it has several parts, each with its own files."""

    files: list[Path]
    """Each part's XDF file."""
    parts: list[dict[str, Any]]
    """Each part's ``_run.json``."""
    outcomes: Counter[str]
    """How many trials were ``valid``, and how many invalid for each reason.

    Practice is left out, and of a repeated trial only the last attempt counts."""

    @property
    def last_run_json(self) -> dict[str, Any]:
        """The last part's ``_run.json``."""
        return self.parts[-1]

    @property
    def complete(self) -> bool:
        """Whether the run reached its end."""
        return bool(self.last_run_json["status"] == "complete")

    @property
    def spells(self) -> list[Spell]:
        """Each interval in which a channel was bad, in seconds, with the run's files end to end."""
        spells = []
        part_start = 0.0
        for part in self.parts:
            for spell in part.get("bad_channels", []):
                times = {"from": part_start + spell["from"], "until": part_start + spell["until"]}
                spells.append(spell | times)
            part_start += _part_seconds(part)
        return spells

    @property
    def seconds(self) -> float:
        """The length of all the run's files together."""
        return sum(_part_seconds(part) for part in self.parts)

    def total(self, table: str, key: str) -> int:
        """Sum a count over each file's ``_run.json``, as in ``total("timing", "frames")``."""
        return sum(part.get(table, {}).get(key, 0) for part in self.parts)

    def verdict(self) -> Verdict:
        """Return whether to keep, resume or repeat the run, and why."""
        if not self.complete:
            return Verdict("resume", "It ended before its last trial. What was recorded is kept.")
        reasons = [
            *self._recording_problems(),
            *self._trial_problems(),
            *self._channel_problems(),
            *self._frame_problems(),
        ]
        if reasons:
            return Verdict("repeat", " ".join(reasons))
        return Verdict("keep", "Nothing calls for a repeat.")

    def _recording_problems(self) -> Iterator[str]:
        """Yield a sentence if the last file failed its check, and one if too much EEG was lost."""
        verification = self.last_run_json.get("verification", {})
        problems = verification.get("problems", [])
        # Lost samples add one entry to the problems. That entry alone is tolerated here, since a
        # few lost samples spoil only the trials that they touch. Their share is judged below.
        n_tolerated = 1 if verification.get("lost_samples") else 0
        if len(problems) > n_tolerated:
            yield f"The recording is not whole: {'; '.join(problems)}."
        n_lost = self.total("verification", "lost_samples")
        n_expected = n_lost + self.total("verification", "eeg_samples")
        if n_lost > _MAX_LOST_SAMPLES_SHARE * n_expected:
            yield f"{n_lost / n_expected:.0%} of the EEG was lost. Check the amplifier's link."

    def _trial_problems(self) -> Iterator[str]:
        """Yield a sentence if too few trials are valid."""
        n_valid = self.outcomes["valid"]
        n_trials = self.outcomes.total()
        if n_valid < _MIN_VALID_TRIALS_SHARE * n_trials:
            yield f"Only {n_valid} of {n_trials} trials are valid. Explain the task again."

    def _channel_problems(self) -> Iterator[str]:
        """Yield a sentence for each channel that the paradigm needs, if it was bad for too long."""
        bad_seconds: Counter[str] = Counter()
        for spell in self.spells:
            bad_seconds[spell["channel"]] += spell["until"] - spell["from"]
        for label in key_channels_among(bad_seconds, self.last_run_json.get("key_channels", ())):
            if bad_seconds[label] > _MAX_BAD_CHANNEL_TIME_SHARE * self.seconds:
                share = bad_seconds[label] / self.seconds
                yield f"{label} was bad for {share:.0%} of the run. Mend it."

    def _frame_problems(self) -> Iterator[str]:
        """Yield a sentence if too many frames were late."""
        n_late = self.total("timing", "dropped_frames")
        n_frames = self.total("timing", "frames")
        if n_late > _MAX_LATE_FRAMES_SHARE * n_frames:
            yield f"{n_late / n_frames:.0%} of the frames were late. Close other programs."


def summaries(out: Path) -> list[Summary]:
    """Return a summary of every run under the data folder ``out``, the newest first.

    A run that was interrupted and continued has several parts, each with its own ``_run.json``.
    They are grouped into one summary. Unreadable parts are left out.
    """
    # Shorter names first, so that run-100 comes after run-99.
    paths = sorted(out.glob("sub-*/ses-*/eeg/*_run.json"), key=lambda path: (len(path.name), path))
    parts_by_run: dict[tuple[Any, ...], dict[Path, dict[str, Any]]] = {}
    for path in paths:
        # A damaged _run.json is skipped, so that the other runs are still listed.
        with suppress(OSError, ValueError, KeyError, TypeError):
            part = json.loads(path.read_bytes())
            paradigm = part["paradigm"]
            first_run = part["continues"]["run"] if "continues" in part else part["run"]
            parts_by_run.setdefault((path.parent, paradigm, first_run), {})[path] = part
    runs = [_summarise(parts) for parts in parts_by_run.values()]
    return sorted(runs, key=lambda run: str(run.last_run_json.get("started")), reverse=True)


def _summarise(parts: dict[Path, dict[str, Any]]) -> Summary:
    """Return a run's summary, given the path and content of each part's ``_run.json`` in order."""
    outcome_by_trial = {}
    for path in parts:
        # A part whose table is missing or damaged adds only the rows that could be read.
        with suppress(OSError, KeyError, csv.Error):
            for row in read_rows(_sibling(path, "trials.tsv")):
                if row["practice"] != "true" and row["reason"] != REASON_STOPPED:
                    # A later attempt at a trial replaces an earlier one. A trial with no reason
                    # for being invalid is valid.
                    outcome_by_trial[row["trial"]] = row["reason"].replace(MISSING, "valid")
    xdf_files = [_sibling(path, "eeg.xdf") for path in parts]
    return Summary(xdf_files, list(parts.values()), Counter(outcome_by_trial.values()))


def _sibling(run_json: Path, suffix: str) -> Path:
    """Return the path of the file with the stem of ``run_json``, ending in ``suffix``."""
    return run_json.with_name(run_json.name.removesuffix("run.json") + suffix)
