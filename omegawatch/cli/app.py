"""The `omegawatch` command. Commands import what they need when they run, to start quickly."""

import io
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from typing import Annotated, NoReturn

import typer

from omegawatch import __version__, telemetry
from omegawatch.cli import (
    analyse,
    changes,
    check,
    compare,
    housekeeping,
    maps,
    monitor,
    outlook,
    runs,
    schedule,
)
from omegawatch.cli.console import exit_status, show_error
from omegawatch.cli.groups import with_option_groups

EXIT_SECONDS = 5

app = typer.Typer(
    help="Track the periodicity of causal mechanisms in monthly climate data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS = {
    "Track a product": (runs.run, runs.backfill, monitor.status, monitor.report, monitor.ui),
    "Set up and schedule": (schedule.init, check.check, schedule.serve, schedule.deploy),
    "Keep a home": (housekeeping.export, housekeeping.data_docs, housekeeping.prune),
    "Look at data, with no state": (analyse.discover, changes.changes, maps.map, analyse.series),
    "Ask a model of the data": (
        outlook.forecast,
        outlook.hindcast,
        outlook.effects,
        compare.compare,
    ),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(with_option_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"omegawatch {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    home: Annotated[str | None, typer.Option(hidden=True)] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    # --home is accepted before the command as well as after it.
    if home:
        os.environ["OMEGAWATCH_HOME"] = home


def _stop(number: int, frame: object) -> NoReturn:
    raise SystemExit(128 + number)


def run_command() -> int:
    """Run the command in `sys.argv`, and return its exit status."""
    try:
        app()
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        if os.environ.get("OMEGAWATCH_DEBUG"):
            traceback.print_exception(error)
        show_error(error)
        return exit_status(error)
    return 0


def main() -> NoReturn:
    telemetry.switch_off()
    signal.signal(signal.SIGTERM, _stop)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every locale has an ω
    status = run_command()
    # At exit Prefect waits, without a limit, to hand its events to a server that may be gone.
    deadline = threading.Timer(EXIT_SECONDS, os._exit, [status])
    deadline.daemon = True
    with suppress(BrokenPipeError):
        sys.stdout.flush()
    deadline.start()
    sys.exit(status)
