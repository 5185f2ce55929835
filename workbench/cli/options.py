"""Arguments and options that several commands share, and the progress bar of those that simulate."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import completion, console
from striplab.core.errors import InputError
from striplab.core.files import default_folder
from striplab.core.units import FRACTION, LENGTH, Dimension, percentage_in_doubt, to_si

if TYPE_CHECKING:
    from striplab.emsim.settings import Progress, Settings
    from striplab.extraction.session import LineFile

# Between two lines of progress, where there is no terminal for a bar.
_LOG_SECONDS = 5

KitArgument = Annotated[
    str,
    typer.Argument(
        metavar="KIT",
        help="A kit file or a built-in kit's name.",
        autocompletion=completion.presets("kits", or_files=True),
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def out_option(default: str) -> Any:
    """Return the option ``--out`` of a command whose folder is otherwise ``out/`` and this name."""
    return typer.Option("--out", metavar="DIR", help=f"Folder for the files (default: out/{default}).")


OutOption = Annotated[Path | None, out_option("NAME")]

ForceOption = Annotated[
    bool, typer.Option("--force", help="Also replace files that striplab did not write, or that were edited.")
]

QualityOption = Annotated[
    str,
    typer.Option(
        "--quality",
        metavar="LEVEL",
        help="The mesh: draft, normal or fine.",
        autocompletion=completion.words("draft", "normal", "fine"),
    ),
]
JobsOption = Annotated[
    int | None, typer.Option("--jobs", metavar="N", help="Solvers at once (default: one a core).")
]
CacheOption = Annotated[
    Path | None,
    typer.Option("--cache", metavar="DIR", help="Folder of finished runs (default: ~/.cache/striplab)."),
]
SchedulerOption = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
]
SolverOption = Annotated[
    str,
    typer.Option(
        "--solver",
        metavar="NAME",
        help="openems, or circuit for the instant closed-form fixture.",
        autocompletion=completion.words("openems", "circuit"),
    ),
]
WholeOption = Annotated[
    bool, typer.Option("--whole", help="Simulate every standard whole, with no symmetry: slower, as a check.")
]
MeasurementsArgument = Annotated[
    Path, typer.Argument(metavar="FOLDER", help="The measurements, each named after its standard.")
]
FileOption = Annotated[
    list[str] | None,
    typer.Option(
        "--file",
        metavar="NAME=FILE",
        help="A standard's file, if named otherwise. Twice for a one-port standard's ports 1 and 2.",
    ),
]
SwitchTermsOption = Annotated[
    tuple[Path, Path] | None,
    typer.Option(
        "--switch-terms",
        metavar="FORWARD REVERSE",
        help="For raw data: two one-port files, or one two-port file twice.",
    ),
]
SymmetricOption = Annotated[
    bool, typer.Option("--assume-symmetric", help="One-path analyser: take S12 and S22 to equal S21 and S11.")
]
ReflectOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--reflect",
        metavar="FILE",
        help="For TRL: a two-port file, or twice for the one-port files of ports 1 and 2.",
    ),
]
ReflectKindOption = Annotated[str, typer.Option("--reflect-kind", metavar="KIND", help="short or open.")]
ReflectOffsetOption = Annotated[
    str,
    typer.Option(
        "--reflect-offset", metavar="LENGTH", help="How far beyond the middle of the thru the reflect lies."
    ),
]
LoadOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--load", metavar="FILE", help="For TRM below the lines' band: its files, as for --reflect."
    ),
]
LoadResistanceOption = Annotated[
    str | None,
    typer.Option("--load-resistance", metavar="OHMS", help="The load's (default: the lines' impedance)."),
]
EpsGuessOption = Annotated[
    str | None, typer.Option("--eps-guess", metavar="X", help="The lines' eps_eff, within about 20 %.")
]


def quantity(option: str, value: str, dimension: Dimension) -> float:
    """Return an option's value in SI, or raise an error that names the option."""
    if dimension is FRACTION and (choice := percentage_in_doubt(value)):
        console.warn([f"{option} {value} is read as {value.strip()} %. To leave no doubt, {choice}."])
        value += "%"
    return float(to_si(option, value, dimension))


def optional(option: str, value: str | None, dimension: Dimension = LENGTH) -> float | None:
    return None if value is None else quantity(option, value, dimension)


def pair(option: str, values: tuple[str, str], dimension: Dimension) -> tuple[float, float]:
    return quantity(option, values[0], dimension), quantity(option, values[1], dimension)


def output_folder(out: Path | None, kit_name: str) -> Path:
    return out or default_folder(kit_name)


@contextlib.contextmanager
def solver_settings(
    quality: str,
    jobs: int | None,
    cache: Path | None,
    scheduler: str | None,
    solver: str = "openems",
    whole: bool = False,
) -> Iterator["Settings"]:
    """Yield the settings, showing each batch's estimate and progress on stderr meanwhile."""
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    from striplab.emsim.settings import Settings

    screen = Console(stderr=True)
    columns = ("Simulating", BarColumn(), TextColumn("{task.description}"))
    bar = Bar(*columns, console=screen, transient=True, redirect_stdout=False, disable=not screen.is_terminal)
    task = bar.add_task("", total=1, visible=False)
    logged = time.monotonic()

    def show(progress: "Progress") -> None:
        nonlocal logged
        state = f"{progress.finished} of {progress.runs} runs, about {_duration(progress.seconds_left)} left"
        bar.update(
            task, completed=progress.fraction, description=state, visible=progress.finished < progress.runs
        )
        if progress.fraction == 0:
            if progress.reason:
                console.note(f"{progress.reason}.")
            console.note(
                f"{progress.runs} solver runs of up to {progress.most_cells:,} cells and "
                f"{progress.most_bytes / 1e6:.0f} MB each; about {_duration(progress.seconds_left)}"
            )
            logged = time.monotonic()
        elif not screen.is_terminal and progress.seconds_left and time.monotonic() > logged + _LOG_SECONDS:
            console.note(state)
            logged = time.monotonic()

    with bar:
        yield Settings(quality, jobs, cache, scheduler, solver, whole, show)


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"


def line_file(text: str) -> "LineFile":
    from striplab.extraction.session import LineFile

    path, _, length = text.rpartition(":")
    if not path:
        raise InputError(f"--line {text}: write FILE:LENGTH, such as thru.s2p:26mm")
    return LineFile(path, quantity(f"--line {text}", length, LENGTH))


def named_files(texts: list[str] | None) -> dict[str, list[str]]:
    files: dict[str, list[str]] = {}
    for text in texts or ():
        name, _, path = text.partition("=")
        if not (name and path):
            raise InputError(f"--file {text}: write NAME=FILE, such as L0=thru.s2p")
        files.setdefault(name, []).append(path)
    return files
