"""What the operator asked for, checked before anything is opened or written."""

import re
import secrets
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import paradigms
from experiments.engine.plan import Continuation, Plan
from experiments.session.files.resume import find_unfinished
from hardware.rig import EegSettings, Rig
from paradigms import settings
from paradigms.base import Paradigm
from paradigms.channels import channel_key, is_voltage_unit
from paradigms.errors import UserError

# Limits of ours, which catch a slip of the keyboard.
LONGEST_HOURS = 24
_MAX_SESSION = 999
_MAX_EFFECT = 10
_MAX_ID_LENGTH = 32
_MAX_SEED = 2**63 - 1
"""The largest signed 64-bit integer."""
_DRAWN_SEED_LIMIT = 2**31
"""A seed that we draw ourselves is below this."""


@dataclass(frozen=True)
class Request:
    """A run as it was asked for. ``resolve`` checks it, and turns it into a ``Plan``."""

    paradigm: str
    """A paradigm's name, or the path of its file."""
    participant: str
    session: int = 1
    protocol: Path | None = None
    rig: Path | None = None
    settings: tuple[str, ...] = ()
    """``KEY=VALUE``. A key that starts with ``rig.`` belongs to the rig."""
    simulate: bool = False
    effect: float = 1.0
    pilot: bool = False
    short: bool = False
    """Use the paradigm's demo settings, as a pilot does."""
    seed: int | None = None
    out: Path = Path("data")
    feedback: Path | None = None
    """A model file."""
    resume: bool = False
    monitor: bool = False
    """Open the operator's console too."""
    link: Path | None = None
    """The folder through which the console that started this follows it."""

    def resolve(self) -> Plan:
        """Return the plan for this request. Raise ``UserError`` for a value that is not allowed."""
        return self._plan_to_resume() if self.resume else self._plan()

    def _plan_to_resume(self) -> Plan:
        """Return the plan for the rest of the session's unfinished run, with that run's settings.

        The rig (the equipment's settings) may differ from that run's. The seed and the protocol
        may not, as they determine the schedule.
        """
        # A plan with the default settings is enough to tell where the run's files are.
        default_plan = replace(self, protocol=None, rig=None, settings=())._plan()
        earlier = find_unfinished(
            default_plan.folder, default_plan.prefix, self.simulate, self.pilot
        )
        header = earlier.header
        plan = self._plan(
            stored_protocol=None if self.protocol else header["protocol"],
            stored_rig=None if self.rig else header["rig"],
        )
        if self.seed is not None:
            earlier.require_same({"seed": self.seed}, header)
        earlier_protocol = plan.paradigm.protocol_type.model_validate(header["protocol"])
        earlier.require_same(plan.protocol.model_dump(), earlier_protocol.model_dump())
        model_file = self.feedback
        if not model_file and header.get("feedback"):
            model_file = Path(header["feedback"]["model"])
        plan = replace(
            plan,
            seed=header["seed"],
            feedback=model_file,
            effect=header.get("effect", plan.effect),
            continues=Continuation(run=earlier.first_run, item=earlier.next_item),
        )
        if plan.first_item > len(plan.items()):
            raise UserError(f"{earlier.name} has no trial left. Start without --resume.")
        return plan

    def _plan(
        self,
        stored_protocol: dict[str, Any] | None = None,
        stored_rig: dict[str, Any] | None = None,
    ) -> Plan:
        """Check the request, load its protocol and rig, and draw a seed if it has none.

        Values that an earlier part of the run stored take the place of the defaults.
        """
        paradigm = paradigms.find(self.paradigm)
        self._check_numbers()
        self._check_feedback(paradigm)
        rig = self._load_rig(stored_rig)
        name_or_absolute_path = paradigms.anchored(self.paradigm)
        plan = Plan(
            source=name_or_absolute_path,
            participant=participant_label(self.participant, self.out),
            session=self.session,
            protocol=self._load_protocol(paradigm, stored_protocol),
            rig=rig,
            seed=secrets.randbelow(_DRAWN_SEED_LIMIT) if self.seed is None else self.seed,
            out=self.out,
            simulate=self.simulate,
            effect=self.effect,
            pilot=self.pilot,
            feedback=self.feedback,
        )
        hours = sum(plan.item_seconds()) / 3600
        if hours > LONGEST_HOURS:
            raise UserError(
                f"This run would last {hours:,.0f} hours, and the limit is {LONGEST_HOURS}. "
                "Give it fewer or shorter trials."
            )
        return plan

    def _check_numbers(self) -> None:
        """Raise ``UserError`` if the session, seed or simulated effect size is out of range."""
        if not 1 <= self.session <= _MAX_SESSION:
            raise UserError(
                f"Session {self.session} is not allowed. Use a number from 1 to {_MAX_SESSION}."
            )
        if self.seed is not None and not 0 <= self.seed <= _MAX_SEED:
            raise UserError(f"Seed {self.seed} is not allowed. Use one from 0 to {_MAX_SEED}.")
        if not 0 <= self.effect <= _MAX_EFFECT:
            raise UserError(
                f"Effect {self.effect} is not allowed. Use a number from 0 to {_MAX_EFFECT}."
            )

    def _check_feedback(self, paradigm: Paradigm[Any]) -> None:
        """Raise ``UserError`` if a given model is missing, or the paradigm has no feedback."""
        if not self.feedback:
            return
        if not paradigm.offers_feedback:
            offered = [name for name in paradigms.NAMES if paradigms.get(name).offers_feedback]
            raise UserError(
                f"{self.paradigm} has no feedback. Leave out the model, or run "
                f"{' or '.join(offered)}."
            )
        if not self.feedback.is_file():
            raise UserError(
                f"There is no model at {self.feedback}. Make one with `motorlab train`."
            )

    def _load_rig(self, stored: dict[str, Any] | None) -> Rig:
        """Return the equipment's settings, from the rig file or a run's ``stored`` values.

        Any ``rig.KEY=VALUE`` settings of the request are applied on top.
        """
        overrides = [text.removeprefix("rig.") for text in self.settings if text.startswith("rig.")]
        if self.pilot:  # First, so that the operator's own setting wins.
            overrides.insert(0, "display.fullscreen=false")
        rig = settings.load(Rig, self.rig, overrides, stored)
        _check_channel_settings(rig.eeg)
        if self.simulate:  # These three are about the lab's own amplifier, so they are cleared.
            eeg = rig.eeg.model_copy(update={"labels": (), "unit": "", "ignore": ()})
            rig = rig.model_copy(update={"eeg": eeg})
        return rig

    def _load_protocol(self, paradigm: Paradigm[Any], stored: dict[str, Any] | None) -> Any:
        """Return the protocol, built from its file, then a preset, then ``KEY=VALUE`` settings.

        Each overrides the previous one. The preset is an earlier run's ``stored`` values or, for a
        pilot or a short run, the paradigm's demo settings.
        """
        overrides = [text for text in self.settings if not text.startswith("rig.")]
        preset: Mapping[str, Any] | None = stored
        if not stored and (self.pilot or self.short):
            preset = paradigm.demo
        return settings.load(paradigm.protocol_type, self.protocol, overrides, preset)


def _check_channel_settings(eeg: EegSettings) -> None:
    """Raise ``UserError`` if the rig's unit is no voltage, or if it names a channel twice."""
    if eeg.unit and not is_voltage_unit(eeg.unit):
        raise UserError(f'The rig\'s eeg.unit is {eeg.unit!r}. Give "uV", "mV" or "V".')
    keys = [channel_key(label) for label in eeg.labels]
    for label, key in zip(eeg.labels, keys, strict=True):
        if key and keys.count(key) > 1:
            raise UserError(f"The rig's eeg.labels has {label!r} twice. Name each channel once.")


def participant_label(typed: str, out: Path) -> str:
    """Return the id as file names carry it: ``1`` and ``sub-01`` are both ``01``.

    Raise ``UserError`` if BIDS does not allow it, or if it differs only in case or in leading
    zeros from an id in the data folder ``out``.
    """
    label = typed.strip().removeprefix("sub-")
    if not re.fullmatch("[A-Za-z0-9]+", label) or len(label) > _MAX_ID_LENGTH:
        accents_split_off = unicodedata.normalize("NFKD", label)
        suggestion = re.sub("[^A-Za-z0-9]", "", accents_split_off)[:_MAX_ID_LENGTH] or "01"
        raise UserError(
            f"The participant id {typed!r} cannot be part of a BIDS file name: use 1 to "
            f"{_MAX_ID_LENGTH} letters A-Z and digits, with no spaces, accents or signs, such as "
            f"{suggestion!r}."
        )
    if label.isdigit():
        label = label.zfill(2)
    known = [folder.name.removeprefix("sub-") for folder in out.glob("sub-*")]
    look_alikes = [other for other in known if _normalised(other) == _normalised(label)]
    if look_alikes and label not in look_alikes:
        raise UserError(
            f"The participant id {typed!r} looks like {look_alikes[0]!r}, who is already in {out}. "
            f"Type {look_alikes[0]!r} if this is the same person, or choose a different id."
        )
    return label


def _normalised(label: str) -> str:
    """Return an id in lower case and without leading zeros: ``P01`` gives ``p1``."""
    return re.sub(r"\d+", lambda digits: str(int(digits[0])), label.lower())
