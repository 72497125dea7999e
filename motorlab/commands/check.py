from typing import Any

import click

from motorlab import run_options as options
from motorlab.exit_status import DONE, USER_CAN_FIX


@click.command(epilog=options.PARADIGMS)
@click.argument("paradigm", required=False)
@options.rig
@options.protocol
@options.settings
@click.option("--simulate", is_flag=True, help="Check with the simulated participant's EEG.")
@options.data
@options.link
@options.parent
def command(paradigm: str | None, **choices: Any) -> int:
    """Check the display, EEG, triggers, keys, gamepad, sound and disk.

    With a PARADIGM, check what it needs, as every run does before it starts.
    """
    from experiments.session.live_run import check
    from experiments.session.request import Request

    # A request needs a paradigm and a participant, so placeholders fill in. If the user named no
    # paradigm, every device of the rig is checked.
    request = Request(paradigm or "arrow-cues", participant="check", **choices)
    findings = check(request, whole_rig=not paradigm)
    click.echo(str(findings))
    warned = sum(finding.level == "warn" for finding in findings)
    failed = len(findings.failed)
    passed = len(findings) - warned - failed
    conclusion = "A run would not start." if failed else "Ready to record."
    click.echo(f"{passed} passed, {warned} warned, {failed} failed. {conclusion}")
    return USER_CAN_FIX if failed else DONE
