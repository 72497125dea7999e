"""Decide what to tell apart. A recording says so as data: no code is ever run from one."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from pydantic import ValidationError

import paradigms
from analysis.reading import Recording
from analysis.reading.session import require_same
from analysis.trials.signal_kinds import signal_kind_of
from paradigms.contrast import Contrast, Interval, contrast_from_json
from paradigms.errors import UserError

USUAL_FOR_RHYTHMS = Contrast({}, window=(0.5, 3.5), baseline=(-1.5, -0.25), span=(-1.5, 4.5))
"""The intervals for a recording that does not say what its paradigm is."""
USUAL_FOR_EVOKED = Contrast(
    {}, window=(0.0, 0.8), baseline=(-0.2, 0.0), span=(-0.2, 1.0), feature="erp"
)
_SHORTEST_WINDOW_S = 0.2
"""A window is not shortened to fit a file of epochs if less than this would be left."""
_MOST_MARKERS_LISTED = 30


def own_contrast(recording: Recording) -> Contrast:
    """Return the contrast (the classes and time intervals) that a recording's header gives.

    If it gives none, return the default intervals for rhythms, with no classes.
    """
    header = recording.header
    try:
        if "contrast" in header:
            return contrast_from_json(header["contrast"])
        # Earlier releases stored only the protocol.
        if header.get("paradigm") in (*paradigms.NAMES, paradigms.TIMING):
            paradigm = paradigms.get(header["paradigm"])
            return paradigm.contrast(paradigm.protocol_type.model_validate(header["protocol"]))
    except ValidationError as error:
        problem = error.errors()[0]
        setting = ".".join(str(part) for part in problem["loc"])
        raise UserError(
            f"The protocol in {recording.path.name} is not one that this motorlab knows "
            f"({setting}: {problem['msg']}). Update motorlab."
        ) from error
    return USUAL_FOR_RHYTHMS


def choose_contrast(
    recordings: list[Recording],
    events: Mapping[str, str] | None,
    window: Interval | None,
    signal: str | None = None,
) -> Contrast:
    """Return the recordings' contrast (classes and time intervals), with the analyst's overrides.

    ``events`` maps class names to markers, ``window`` is in seconds from those, and ``signal`` is
    ``rhythms`` or ``evoked``. Raise ``UserError`` if the recordings have no such trials.
    """
    contrast = own_contrast(recordings[0])
    if signal:
        contrast = _with_signal(contrast, signal)
    window = window or _window_within_epochs(recordings[0], contrast.window)
    if window:
        span = (min(contrast.span[0], window[0]), max(contrast.span[1], window[1]))
        contrast = replace(contrast, window=window, span=span)
    else:  # The first recording's window will be used for all, so they must agree on it.
        require_same("trial timings", recordings, lambda run: f"{own_contrast(run).window} s")

    markers = _count_markers(recordings)
    if events:
        return _with_events(contrast, events, markers)
    _require_own_classes(contrast, markers, recordings[0])
    return contrast


def _with_signal(contrast: Contrast, signal: str) -> Contrast:
    """Return the contrast changed to decode only ``signal``, which is ``rhythms`` or ``evoked``.

    Its window, baseline and span stay if they were made for that signal. Otherwise they are
    replaced by that signal's defaults.
    """
    decodes_rhythms = signal_kind_of(contrast).decodes_rhythms
    if signal == "evoked":
        usual = USUAL_FOR_EVOKED
        intervals_suit = not decodes_rhythms
    else:
        usual = USUAL_FOR_RHYTHMS
        intervals_suit = decodes_rhythms
    if not intervals_suit:
        contrast = replace(contrast, window=usual.window, baseline=usual.baseline, span=usual.span)
    return replace(contrast, feature=usual.feature)


def _window_within_epochs(recording: Recording, window: Interval) -> Interval | None:
    """For a file of ready-cut epochs, return ``window`` shortened to end within an epoch.

    Return None for a continuous recording, or if too little of the window would be left.
    """
    if not recording.epoch:
        return None
    start, end = window
    _, epoch_end = recording.epoch
    if epoch_end - start <= _SHORTEST_WINDOW_S:
        return None
    last_sample_time = epoch_end - 1 / recording.rate
    if last_sample_time < end:
        end = round(last_sample_time - 0.005, 2)  # Down to a hundredth of a second.
    return start, end


def _count_markers(recordings: list[Recording]) -> Counter[str]:
    """Count the events of each name that ``--events`` could choose. Raise if there are none."""
    markers = Counter(event.name for run in recordings for event in run.events)
    markers |= Counter(event.name for run in recordings for event in run.other_events)
    if not markers:
        raise UserError(
            f"{recordings[0].path} has no markers, so it has no trials. "
            "Check that the marker stream was selected in the recorder."
        )
    return markers


def _marker_listing(markers: Counter[str]) -> str:
    """Return the commonest markers with their counts, one per line, for an error message."""
    commonest = sorted(markers.most_common(_MOST_MARKERS_LISTED))
    lines = [f"{name}  ({count} times)" for name, count in commonest]
    if len(markers) > _MOST_MARKERS_LISTED:
        lines.append(f"and {len(markers) - _MOST_MARKERS_LISTED} rarer ones")
    return "".join(f"\n  {line}" for line in lines)


def _with_events(contrast: Contrast, events: Mapping[str, str], markers: Counter[str]) -> Contrast:
    """Return the contrast with the analyst's classes, which map names to markers."""
    for name, marker in events.items():
        if marker not in markers:
            raise UserError(
                f"--events asks for {name}={marker}, but no marker is {marker!r}. "
                f"Choose from the markers found:{_marker_listing(markers)}"
            )
    # ``still`` maps a class to the EMG channels that must be quiet in its trials. The classes may
    # have new names, so the channels are carried over by marker.
    quiet_emg = {contrast.classes[name]: channels for name, channels in contrast.still.items()}
    still = {name: quiet_emg[marker] for name, marker in events.items() if marker in quiet_emg}
    # With an empty ``lock``, time zero is the class's marker itself.
    return replace(contrast, classes=events, lock=(), still=still)


def _require_own_classes(contrast: Contrast, markers: Counter[str], recording: Recording) -> None:
    """Raise ``UserError`` unless the contrast has classes, and a trial of one was recorded."""
    if not contrast.classes:
        raise UserError(
            "Say which marker starts each class, as in --events left=MARKER,right=MARKER. "
            f"The markers found:{_marker_listing(markers)}"
        )
    # Time zero is given by the events named in ``lock`` if any are, or else by the class markers.
    zero_markers = contrast.lock or contrast.classes.values()
    if any(marker in markers for marker in zero_markers):
        return
    if contrast.self_paced:
        raise UserError(
            f"{recording.path} has no movement in the series with imagery, so it has no "
            "trials. Check the EMG channels or the keys, or give a longer run."
        )
    raise UserError(
        f"{recording.path} has no {' or '.join(zero_markers)} event: it ended before its first "
        "trial to analyse. Give a longer run."
    )
