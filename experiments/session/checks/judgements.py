"""Whether the disk, the display and the feedback's model are good enough for a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from experiments.engine.plan import Plan
from experiments.session.checks.findings import Finding, Level
from hardware.lsl.listening import Listener
from hardware.recording.disk import free_mb
from hardware.rig import DisplaySettings
from hardware.screen.display import Window

_XDF_STAMP_BYTES = 9
"""A sample's time stamp in an XDF file: 8 bytes, and one that gives their number."""
_XDF_VALUE_BYTES = 8
"""The widest number that LSL carries."""
_REFRESH_TOLERANCE = 0.02
"""A choice of ours: the share by which the measured refresh rate may differ from the rig's."""
_SIGNIFICANCE_LEVEL = 0.05


def xdf_bytes_per_second(listeners: Sequence[Listener]) -> float:
    """Return roughly how fast these streams fill an XDF file. Irregular ones are not counted."""
    return sum(
        listener.rate * (_XDF_STAMP_BYTES + _XDF_VALUE_BYTES * listener.info.channel_count())
        for listener in listeners
    )


def judge_disk(plan: Plan, bytes_per_second: float) -> Finding:
    """Fail if the run would not fit on the data folder's disk. Warn if it would not fit twice."""
    seconds = sum(plan.item_seconds())
    # Twice the recording, because it has a spare copy until it is closed.
    needed = plan.rig.recorder.min_free_mb + 2 * bytes_per_second * seconds / 1e6
    free = free_mb(plan.out)
    text = f"{free:,.0f} MB free at {plan.out}, and a run needs about {needed:,.0f} MB"
    if free >= 2 * needed:
        return Finding("pass", "disk", text)
    level: Level = "warn" if free >= needed else "FAIL"
    return Finding(level, "disk", f"{text}. Free some space, or choose another data folder.")


def judge_display(window: Window, settings: DisplaySettings) -> Finding:
    """Pass a full-screen window with vertical sync at the expected rate. Warn of any other."""
    refresh_rate = 1 / window.period
    size = " × ".join(str(pixels) for pixels in window.window.size)
    text = f"screen {settings.screen}, {size}"
    if window.paced_by != "display":
        problem = (
            f"no monitor paces the frames, so a timer does, at {refresh_rate:g} Hz. Turn on "
            "vertical sync in the graphics driver."
        )
    elif abs(refresh_rate / settings.refresh_rate - 1) > _REFRESH_TOLERANCE:
        problem = (
            f"{refresh_rate:.2f} Hz, and the rig says {settings.refresh_rate:g}. Check the "
            "monitor's mode, or display.refresh_rate."
        )
    elif not settings.fullscreen:
        problem = "a window's timing is worse. For real data, set display.fullscreen."
    else:
        return Finding("pass", "display", f"{text}, {refresh_rate:.2f} Hz")
    return Finding("warn", "display", f"{text}: {problem}")


def judge_model(file_name: str, about: Mapping[str, Any], participant: str) -> Finding:
    """Warn if a feedback model is another participant's, or was not shown to beat chance.

    ``about`` is the model's own description: whom it was trained on, and its held-out score.
    """
    score = about["score"]
    text = f"{file_name} fits, and scored {score['balanced_accuracy']:.0%} held out"
    if about["participant"] not in (None, participant):
        problem = f"but on participant {about['participant']}. Train another."
        return Finding("warn", "feedback", f"{text}, {problem}")
    if not score["p_value"] or score["p_value"] >= _SIGNIFICANCE_LEVEL:
        problem = "no better than chance. Record more calibration."
        return Finding("warn", "feedback", f"{text}: {problem}")
    return Finding("pass", "feedback", text)
