"""The command line: finds the commands, and turns errors into messages and exit statuses."""

import importlib
import os
import pkgutil
import sys
import tempfile
import traceback
from collections.abc import Sequence

import click

from hardware.errors import HardwareError
from motorlab import commands
from motorlab.exit_status import BUG, DONE, INTERRUPTED, USER_CAN_FIX
from paradigms.errors import UserError


class Commands(click.Group):
    """The commands, one per module. Each imports its heavy libraries only when it runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        """Return the commands' names, which are those of the modules in ``motorlab.commands``."""
        names = (module.name for module in pkgutil.iter_modules(commands.__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        """Import the module of this name, and return its command. None if the name is unknown."""
        if cmd_name not in self.list_commands(ctx):
            return None
        return importlib.import_module(f"{commands.__name__}.{cmd_name}").command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="motorlab")
def cli() -> None:
    """Run motor EEG experiments, and analyse their recordings."""


def main(args: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status.

    That is 0 when done, 2 for what the user can fix, 1 for a bug, and 130 after Ctrl-C.
    """
    _make_output_safe()
    try:
        status = cli.main(args, prog_name="motorlab", standalone_mode=False)
        return status or DONE
    except click.ClickException as error:
        error.show()
        return USER_CAN_FIX
    except click.Abort:
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    except (UserError, HardwareError) as error:
        click.echo(f"Error: {error}", err=True)
        return USER_CAN_FIX
    except MemoryError:
        click.echo(
            "Error: this computer's memory is full. Close other programs, or ask for less at "
            "once: a shorter --window, fewer --channels, --runs, --permutations or --jobs.",
            err=True,
        )
        return USER_CAN_FIX
    except OSError as error:
        if error.filename is None:  # It names no path that the user could put right.
            return _report_bug(error)
        click.echo(
            f"Error: cannot use {error.filename}: {error.strerror}. "
            "Check the path, its permissions and the free space, or choose another.",
            err=True,
        )
        return USER_CAN_FIX
    except Exception as error:
        return _report_bug(error)


def _make_output_safe() -> None:
    """Set up standard output and error so that any character can be printed."""
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows console must not turn a participant's name into a crash.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
            # On Windows a pipe defaults to the legacy code page, but PsychoPy's Runner and
            # today's shells read UTF-8.
            if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:
                stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _report_bug(error: Exception) -> int:
    """Write the traceback to a log file, tell the user where it is, and return the exit status."""
    with tempfile.NamedTemporaryFile(
        "w", prefix="motorlab-", suffix=".log", delete=False, encoding="utf-8"
    ) as log:
        traceback.print_exception(error, file=log)
    click.echo(
        f"motorlab hit a bug ({type(error).__name__}: {error}). "
        f"Please send us the log at {log.name}",
        err=True,
    )
    return BUG
