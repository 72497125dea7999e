"""Channel labels and units, in the many ways that amplifiers spell them."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from paradigms.errors import UserError, nearest

_MODERN_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
"""Four electrodes of the 10-20 system have another name in the 10-10 system."""
_REFERENCE_NAMES = r"(ref|le|ar|avg|av|car|[am][12](ref)?|a1a2)"
KINDS = ("eeg", "eog", "emg", "ecg", "stim", "misc")
_DIGITAL_WORDS = r"digital\w*|dig|dio?\d*|sync\w*|lpt\d*|parallel\w*|port|codes?"
"""Words for an input that may carry the experiment's codes, or anything else."""
_NON_EEG_WORDS = {
    "eog": r"\w{0,2}eog\w*|eye(?!gaze)\w*|[lr]oc|[lr][ul][ce]|[lrhv]eo[lru]?"
    r"|[isl]o[12]?|pg[12]|blink\w*",
    "emg": r"\w{0,2}emg\w*|chin\w*|(sub)?ment(al\w*|on)|[lr]at\d?|[lr]?(leg|arm)\d?"
    r"|forearm|muscle|tib\w*|masseter|flexor|extensor|[bt]r?iceps|deltoid|fd[is]|apb|adm|[ef]cr|edc",
    "ecg": r"\w?e[ck]g\w*|heart\w*",
    "stim": r"d?tri?g\w*|\w*trigger\w*|sti(m\w*|\d*)|status\w*|\w*marker\w*|event\w*|ttl\w*"
    r"|din\d*|mkr|mrk|stm",
    "misc": r"(count|sample|packe?t|package|time|acc|gyr|aux|batt|photo|audio|loopback|valid|imp"
    r"|resp|gsr|temp|misc|quat|interpolat|puls|pleth|ppg|oxy|oxi|snor|thor|abd|chest|nasal|therm"
    r"|analog|digital|magn|pupil|gaze|motion|button|unused)\w*|s[ap]o2|o2sat|osat|(et)?co2|hr|bpm|eda"
    r"|scr|bvp|\w*flow|ibi|bursts|suppr|dc\d+|erg\d|mic|light|body|position|other|not|cq|eq"
    r"|pow|mot|rssi|[xyz]|bip\d*|delta|theta|alpha|beta|gamma|hsi|head|ergo|plet|link"
    r"|quality|epoch|tick|sequence|rawcq|pm|fw\w+|saturation\w*|highbit\w*"
    r"|force|diode|mellow|concentration|attention|meditation|" + _DIGITAL_WORDS,
}
"""Words in a label or a type that makers and clinics use for what is not EEG."""
_NON_EEG_UNITS = (
    r"bpm|%|.?c|deg.*|m?g|m/s.*|.?s|n|mmhg|cmh2o|k?ohms?|l/.*|aru|hz|rad/s|dps|px|pixels?"
    r"|.*(siemens|celsius|seconds?|percent)|milligs?|bool(ean)?"
)
_MARKER_NUMBER_LABEL = "mkidx"
"""BrainVision's RDA connector types this channel as markers, but it only counts them."""
_SLEEP_LAB_EOG_LABELS = r"(?i)(eeg )?e[12] ?[-:] ?([am][12]|fpz)"
"""Such as ``E1-M2``."""
_TYPES_TAKEN_FOR_EEG = r"(?i)|eeg.*|exg|data|signal|n/a"
"""Declared types, the empty one included, that say EEG or say nothing."""
_SPARE_LABELS = (
    r"((exg|ext?|x|aib|ana|ain?|adc|bp|input|sensor) ?\d{1,3}|ext|cm|saw|(pol )?(e|\$a[12]))"
    r"([-_ ].*)?"
)
"""Inputs beside a cap: BioSemi's EXG1 and Ana1, Enobio's EXT, DSI's X1 and CM, TMSi's BP1 and SAW,
and Nihon Kohden's E and $A1."""

_VOLTS_BY_PREFIX = {
    "": 1.0,
    "m": 1e-3,
    "milli": 1e-3,
    "u": 1e-6,
    "mu": 1e-6,
    "micro": 1e-6,
    "mikro": 1e-6,
    "mc": 1e-6,
    "\u00b5": 1e-6,  # The micro sign.
    "\u03bc": 1e-6,  # The Greek letter.
    # What a wrong text encoding makes of the micro sign:
    "\u00e2\u00b5": 1e-6,
    "\u00ee\u00bc": 1e-6,
    "\u0192\u00ea": 1e-6,
    "\u00e6": 1e-6,
    "\ufffd": 1e-6,
    "\ufffd\ufffd": 1e-6,
    "?": 1e-6,
    "??": 1e-6,
    "n": 1e-9,
    "nano": 1e-9,
}
# Choices of ours. A step of 3 µV is the number 3 in µV, 0.003 in mV and 0.000003 in V, and these
# limits lie between those.
_LEAST_STEP_IF_MICROVOLTS = 0.1
_LEAST_STEP_IF_MILLIVOLTS = 2e-4


def bare_label(label: str) -> str:
    """Strip what is not the electrode's name: ``EEG C3-Ref`` and ``C3..`` are ``C3``."""
    without_prefix = re.sub(r"(?i)^(eeg|pol|raw)[\s:._-]+(?=[a-z])", "", label.strip())
    without_reference = re.sub(rf"(?i)\s*[-:_]\s*{_REFERENCE_NAMES}$", "", without_prefix)
    return without_reference.rstrip(". ")


def channel_key(label: str) -> str:
    """Return the same text for every spelling of one electrode: ``t7`` for ``T7`` and ``T3-A1``."""
    key = bare_label(label).lower()
    return _MODERN_NAMES.get(key, key)


def channel_kind(label: str, declared: str, unit: str = "") -> str:
    """Return what a channel records: ``eeg``, ``eog``, ``emg``, ``ecg``, ``stim`` or ``misc``.

    ``declared`` and ``unit`` are the type and unit that its file or stream gives, and may be empty.
    """
    if label.lower() == _MARKER_NUMBER_LABEL:
        return "misc"
    # The label comes first, because some amplifiers declare every channel to be EEG. But a label
    # such as AUX1 names only the socket, and the type then says what was plugged into it.
    kind = _non_eeg_kind(bare_label(label))
    if kind in (None, "misc"):
        kind = _non_eeg_kind(declared) or kind
    if kind:
        return kind
    if re.fullmatch(_SLEEP_LAB_EOG_LABELS, label):
        return "eog"
    if re.fullmatch(_NON_EEG_UNITS, unit.strip().lower()):
        return "misc"
    if re.fullmatch(_TYPES_TAKEN_FOR_EEG, normalize("NFKC", declared)):
        return "eeg"
    return "misc"


def names_digital_input(text: str) -> bool:
    """Tell whether a label or a type, such as g.tec's ``Digital IOs``, names a digital input."""
    return any(re.fullmatch(_DIGITAL_WORDS, word) for word in _words(text))


def _words(text: str) -> list[str]:
    """Return a label's words in lower case. ``LeftEye`` gives lefteye, left and eye."""
    camel_case_split = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W_]+", normalize("NFKC", f"{text} {camel_case_split}").lower())


@lru_cache(maxsize=4096)  # Each of a file's labels is asked about several times.
def _non_eeg_kind(text: str) -> str | None:
    """Return the kind of channel that a word in ``text`` names, such as ``eog``, or None."""
    words = _words(text)
    for kind, pattern in _NON_EEG_WORDS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return kind
    return None


def _looks_like_eeg(label: str) -> bool:
    """Whether a channel would be taken for EEG by its label alone."""
    return channel_kind(label, declared="") == "eeg"


def spare_electrodes(labels: Sequence[str]) -> set[str]:
    """Return the labels of an amplifier's external inputs (``EXG1``...), if a cap is also used.

    With fewer than two other EEG channels there is no cap. The external electrodes are then the EEG
    itself, and the result is empty.
    """
    loose = {label for label in labels if re.fullmatch(_SPARE_LABELS, bare_label(label).lower())}
    cap = [label for label in labels if label not in loose and _looks_like_eeg(label)]
    return loose if len(cap) >= 2 else set()


def unit_in_volts(unit: str) -> float | None:
    """Return a unit's size in volts, such as 1e-6 for ``uV``. None if it is no unit of voltage."""
    power_of_ten = re.fullmatch(r"(?i)\s*(?:1e|10\^)(-\d\d?)\s*\*?\s*v(olts?)?\s*", unit)
    if power_of_ten:
        return float(f"1e{power_of_ten[1]}")
    without_punctuation = re.sub(r"[\s\0\[\]()._-]", "", unit.lower())
    match = re.fullmatch("(?P<prefix>.*)(v|volt|volts)", without_punctuation)
    if not match:
        return None
    return _VOLTS_BY_PREFIX.get(match["prefix"])


def is_voltage_unit(text: str) -> bool:
    """Tell whether ``text`` is a unit of voltage and nothing else, as ``uV`` or ``(mV)`` is."""
    return unit_in_volts(text) is not None


def guess_unit_in_volts(step: float) -> float:
    """Guess the unit of EEG numbers (µV, mV or V), and return its size in volts.

    ``step`` is the typical change from one sample to the next, which for EEG is a few µV.
    """
    if step > _LEAST_STEP_IF_MICROVOLTS:
        return 1e-6
    if step > _LEAST_STEP_IF_MILLIVOLTS:
        return 1e-3
    return 1.0


class RigLabels(NamedTuple):
    """A stream's channels, once a rig's settings have been applied."""

    labels: list[str]
    """A label for every channel of the stream."""
    left_out: set[int]
    """The indices of the channels that are not to be used."""


def as_the_rig_names(
    labels: Sequence[str], named: Sequence[str], ignored: Sequence[str]
) -> RigLabels:
    """Apply the rig file's channel settings to a stream's ``labels``, of which any may be empty.

    ``named`` is the setting ``eeg.labels``. If the stream has all those names, they select its EEG
    channels. Otherwise they rename its first channels, in order. ``ignored`` is the setting
    ``eeg.ignore``: channels to leave out. Return every channel's label, and the indices of the
    channels that are left out.
    """
    stream_labels = [label or f"Ch{index + 1}" for index, label in enumerate(labels)]
    stream_keys = {channel_key(label) for label in stream_labels}
    named_keys = {channel_key(name) for name in named} - {""}
    if named_keys <= stream_keys:
        new_labels, left_out = _pick_channels(stream_labels, named)
    else:
        _check_can_rename(stream_labels, named)
        new_labels, left_out = _rename_channels(stream_labels, named)
    for name in ignored:
        left_out |= _indices_to_ignore(name, stream_labels, new_labels)
    if not named and not any(labels):
        return RigLabels(list(labels), left_out)  # Nobody gave a label, so none is made up.
    return RigLabels(new_labels, left_out)


def _pick_channels(labels: list[str], named: Sequence[str]) -> RigLabels:
    """Leave out the EEG channels that are not ``named``. With no names at all, keep every one."""
    if not named:
        return RigLabels(labels, set())
    named_keys = {channel_key(name) for name in named}
    left_out = {
        index
        for index, label in enumerate(labels)
        if channel_key(label) not in named_keys and _looks_like_eeg(label)
    }
    return RigLabels(labels, left_out)


def _check_can_rename(labels: list[str], named: Sequence[str]) -> None:
    """Raise ``UserError`` if ``named`` cannot be new names for a stream's first channels.

    ``labels`` are the stream's labels. The caller has found that at least one of the names in
    ``named`` is not among them.
    """
    if len(named) > len(labels):
        raise UserError(
            f"eeg.labels has {len(named)} names, and the stream has {len(labels)} channels. "
            "Name its first channels, in order."
        )
    stream_keys = [channel_key(label) for label in labels]
    named_keys = [channel_key(name) for name in named]
    # If the stream has one of the names at another position, the user meant to select channels
    # and not to rename them. The name that the stream lacks is then a mistake.
    if any(key in stream_keys and key != stream_keys[i] for i, key in enumerate(named_keys)):
        absent = next(name for name in named if name and channel_key(name) not in stream_keys)
        raise UserError(
            f"eeg.labels names {absent!r}, and the stream has {', '.join(labels)}. Pick from "
            "those, or change the labels in the amplifier's program."
        )


def _rename_channels(labels: list[str], named: Sequence[str]) -> RigLabels:
    """Give the first channels these names, and leave out the EEG channels that get no name."""
    new_labels = []
    left_out = set()
    for index, label in enumerate(labels):
        name = named[index] if index < len(named) else ""
        new_labels.append(name or label)
        if not name and _looks_like_eeg(label):
            left_out.add(index)
    return RigLabels(new_labels, left_out)


def _indices_to_ignore(name: str, stream_labels: list[str], new_labels: list[str]) -> set[int]:
    """Return the indices of the channels called ``name``, either by the stream or by the rig."""
    indices = set()
    for index, (stream_label, new_label) in enumerate(zip(stream_labels, new_labels, strict=True)):
        if channel_key(name) in (channel_key(stream_label), channel_key(new_label)):
            indices.add(index)
    if not indices:
        raise UserError(
            f"eeg.ignore names {name!r}, which the stream does not have. "
            f"Did you mean {nearest(name, new_labels)!r}? It has {', '.join(new_labels)}."
        )
    return indices
