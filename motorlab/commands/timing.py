from pathlib import Path
from typing import TYPE_CHECKING

import click

from motorlab import run_options as options
from motorlab.exit_status import DONE, USER_CAN_FIX

if TYPE_CHECKING:
    from hardware.rig import Rig


@click.command()
@options.rig
@options.settings
@click.option("--save/--no-save", default=True, help="Write the delays into the rig file.")
@click.option("--out", type=options.FOLDER, default="timing", show_default=True, help="Folder.")
def command(rig: Path | None, settings: tuple[str, ...], save: bool, out: Path) -> int:
    """Measure the delay of the screen, sound and TTL against the markers.

    Name the wired loopback channels under [timing] in the rig file.
    """
    from dataclasses import replace

    import paradigms
    from analysis.physiology.loopbacks import measure_loopbacks
    from analysis.reading import read_recording
    from experiments.session.live_run import run
    from experiments.session.request import Request
    from paradigms.errors import UserError

    request = Request(paradigms.TIMING, participant="rig", rig=rig, settings=settings, out=out)
    rig_settings = request.resolve().rig
    if not _has_loopback(rig_settings):
        raise UserError(
            "The rig names no loopback channel. Wire a photodiode, the sound output or a TTL line "
            "to the amplifier, and name its channel under [timing] in the rig file."
        )
    tones = "tones=true" if rig_settings.timing.sound_channel else "tones=false"
    # The user's own settings come last, so they overrule these.
    result = run(replace(request, settings=(tones, "rig.recorder.enabled=true", *settings)))

    latencies = measure_loopbacks(read_recording(result.xdf))
    click.echo("\nDelay after the marker, as the EEG sees it:")
    delays_ms = {}
    for latency in latencies:
        click.echo(f"  {latency.kind:<8} {latency}")
        if latency.trustworthy:
            delays_ms[f"{latency.kind}_ms"] = round(1000 * latency.delay, 2)
    if delays_ms:
        _save_or_print(delays_ms, rig if save else None)
    all_trustworthy = len(delays_ms) == len(latencies)
    return DONE if latencies and all_trustworthy else USER_CAN_FIX


def _has_loopback(rig: "Rig") -> bool:
    """Tell whether the rig records any of its outputs beside the EEG, so that delays can be timed.

    That is a photodiode, the sound, a TTL trigger line, or the digital lines of ``level_port``,
    which a National Instruments device (``rig.ni``) records.
    """
    timing = rig.timing
    if timing.photodiode_channel or timing.sound_channel or timing.trigger_channel:
        return True
    sends_levels = rig.triggers.device != "none" and rig.triggers.level_port
    return bool(sends_levels and rig.ni.device)


def _save_or_print(delays_ms: dict[str, float], rig_file: Path | None) -> None:
    """Write the delays under [timing] in the rig file. With no file, print the lines to add."""
    from paradigms.settings import store

    if rig_file:
        store(rig_file, timing=delays_ms)
        click.echo(f"Saved in {rig_file}. Analysis applies these delays to the runs that follow.")
    else:
        lines = "".join(f"\n{key} = {value}" for key, value in delays_ms.items())
        click.echo(f"For analysis to apply them, put these under [timing] in the rig file:{lines}")
