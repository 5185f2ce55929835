"""The ``striplab`` program. Commands import their libraries when run, so that ``--help`` is quick."""

import gc
import importlib
import os
import signal
import sys
from typing import Annotated

import typer

from striplab.cli import console
from striplab.cli.overview import COMMANDS, ByStage, example
from striplab.core.errors import StriplabError
from striplab.core.files import from_disk

_INTERRUPTED = 130
_COMPLETING = "_STRIPLAB_COMPLETE"


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"striplab {version('striplab')}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Design, simulate, fabricate and measure microstrip and coplanar calibration kits.

    To see it work, run `striplab verify demo`.

    A kit has a thru, longer lines and a reflect, each on a coupon between two connectors. It may have DUTs:
    test lines whose impedance, ZL, checks the kit. A part of your own is a device.

    Quantities take units (62mil, "35 um", 1oz, 500MHz); a bare number is mm, GHz or ohm.
    Exit codes: 0 done, 1 verdict, check or design rule failed, 2 bad input, 3 solver missing or failed.
    """


def _build_app(arguments: list[str]) -> typer.Typer:
    """Return the application. Reading options is slow, so only the command that is called gets its own."""
    app = typer.Typer(
        cls=ByStage, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_overview)
    called = next((word for word in arguments if not word.startswith("-")), None)
    for name in [called] if called in COMMANDS and arguments[0] == called else COMMANDS:
        module, summary, _ = COMMANDS[name]
        if name == called or _COMPLETING in os.environ:
            command = getattr(importlib.import_module(f"striplab.cli.commands.{module}"), f"{name}_command")
            app.command(name, short_help=summary, epilog=f"\b\nExample:\n  {example(name)}")(command)
        else:
            app.command(name)(lambda: None)
    return app


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit code."""
    try:
        _build_app(arguments)(arguments, prog_name="striplab")
    except SystemExit as stop:
        return int(stop.code or 0)
    except StriplabError as error:
        print(f"error: {from_disk(str(error))}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def main() -> None:
    # The matrices are small, and numpy's threads would spin on the cores that the solvers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # At its usual pace, the collector takes a tenth of the time to import libraries and to draw plots.
    gc.set_threshold(50_000)
    # A batch system's SIGTERM must stop the solvers as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=console.SPELL_OUT)
    sys.exit(run(sys.argv[1:]))
