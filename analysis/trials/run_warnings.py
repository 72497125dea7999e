"""What an analyst should know about how the runs went."""

from collections.abc import Iterator

from analysis.omissions import Omission
from analysis.reading import Recording
from analysis.trials import muscles
from paradigms.contrast import Contrast


def run_warnings(recordings: list[Recording], contrast: Contrast) -> list[str]:
    """Return each warning about the runs once, naming its files unless it holds for them all."""
    files_of: dict[str, list[str]] = {}
    for recording in recordings:
        for note in [
            *recording.notes,
            *_recording_problems(recording),
            *_missing_emg_warning(recording, contrast),
        ]:
            files_of.setdefault(note, []).append(recording.path.name)
    warnings = []
    for note, files in files_of.items():
        text = note if len(files) == len(recordings) else f"{note} ({', '.join(files)})"
        warnings.append(Omission(text) if isinstance(note, Omission) else text)
    return warnings


def _recording_problems(recording: Recording) -> Iterator[str]:
    """Yield a sentence for each kind of thing that went wrong while the run was recorded."""
    last_second_start = recording.raw.n_times - recording.rate
    # A loss that starts within the recording's last second is not reported.
    if any(start < last_second_start for start, _ in recording.losses):
        yield "Samples were lost. Trials that touch a loss are left out."
    # Only motorlab's own recordings have a header, and only they end with a run/end event.
    if recording.header and not any(event.name == "run/end" for event in recording.events):
        yield "The run was interrupted: it has no run/end."

    faults = [pause.details.get("fault") for pause in recording.own_events("run/pause")]
    for fault in dict.fromkeys(faults):
        if fault:
            yield f"The run was paused: {fault}."

    went_bad: dict[str, str] = {}
    for event in recording.own_events("eeg/quality"):
        for name, verdict in event.details["bad"].items():
            went_bad.setdefault(name, f"{name} ({verdict}, first at {event.onset:.0f} s)")
    if went_bad:
        yield f"Electrodes were bad during the run: {', '.join(went_bad.values())}."

    if focus_losses := recording.own_events("focus/lost"):
        first_at = focus_losses[0].onset
        yield (
            f"The participant's window lost the foreground, first at {first_at:.0f} s. On "
            "Windows, screens may then appear a frame or more after their markers."
        )


def _missing_emg_warning(recording: Recording, contrast: Contrast) -> list[str]:
    """Return a warning if the run lacks an EMG channel that should be quiet during imagery."""
    quiet_emg_by_class = contrast.still
    wanted = dict.fromkeys(name for names in quiet_emg_by_class.values() for name in names)
    absent = [name for name in wanted if not muscles.find_channel(recording, name)]
    if not absent:
        return []
    return [f"There is no channel {', '.join(absent)}, so imagery trials may hide movement."]
