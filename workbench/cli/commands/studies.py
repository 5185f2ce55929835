"""``tolerance`` and ``sweep``: a kit as its values vary."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import (
    CacheOption,
    ForceOption,
    JobsOption,
    JsonOption,
    KitArgument,
    QualityOption,
    SchedulerOption,
    SolverOption,
    out_option,
    output_folder,
    solver_settings,
)
from striplab.core.errors import InputError

if TYPE_CHECKING:
    from striplab.kits.model import Kit


def _limit(name: str, text: str) -> Any:
    return typer.Option(name, metavar="±", help=text)


def tolerance_command(
    kit: KitArgument,
    out: Annotated[Path | None, out_option("NAME-tolerance")] = None,
    width: Annotated[str | None, _limit("--width", "Added to every strip of a board.")] = None,
    height: Annotated[str | None, _limit("--height", "Of the board, as % or a length.")] = None,
    er: Annotated[str | None, _limit("--er", "Of the board, as % or a number.")] = None,
    copper: Annotated[str | None, _limit("--copper", "Its thickness, as % or a length.")] = None,
    width_scatter: Annotated[str | None, _limit("--width-scatter", "Of each strip alone.")] = None,
    length: Annotated[str | None, _limit("--length", "Of each line, feed and DUT.")] = None,
    connector: Annotated[
        str | None,
        _limit("--connector", "Repeatability: a reflection or dB at 1 GHz, or such as -24dB@5GHz."),
    ] = None,
    distribution: Annotated[
        str,
        typer.Option("--distribution", metavar="NAME", help="normal (± is 3σ) or uniform (± is the edge)."),
    ] = "normal",
    trials: Annotated[
        int | None, typer.Option("--trials", metavar="N", help="Default: 10,000, or 200 by step-corrected.")
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", metavar="N", help="The same seed gives the same trials.")
    ] = 0,
    corners: Annotated[
        bool, typer.Option("--corners", help="Also simulate each DUT's two worst boards.")
    ] = False,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Predict how built kits scatter, and how many pass. Exits 1 unless the kit passes, as in `verify`.

    A tolerance that is left out is the kit's own: that of its file, its shop, its laminate or its connector.
    """
    from striplab.kits.file.reading import load_kit
    from striplab.kits.tolerances import Tolerances
    from striplab.report.pages import tolerance as report
    from striplab.results.codec import from_json
    from striplab.results.studies import ToleranceStudy
    from striplab.workflows.tolerance.study import tolerance

    loaded = load_kit(kit)
    typed = {"width": width, "height": height, "er": er, "copper": copper, "width_scatter": width_scatter,
             "length": length, "connector": connector}  # fmt: skip
    given: dict[str, Any] = {
        name: _read(loaded, name, text) for name, text in typed.items() if text is not None
    }
    given["distribution"] = distribution
    limits = Tolerances(**given)
    folder = output_folder(out, f"{loaded.name}-tolerance")
    if loaded.estimator == "step-corrected":
        console.note("By step-corrected every trial is a fit over the band, so this takes minutes.")
    with solver_settings(quality, jobs, cache, scheduler, solver) as settings:
        result = tolerance(
            loaded,
            folder,
            tolerances=limits,
            trials=trials,
            seed=seed,
            corners=corners,
            settings=settings,
            overwrite=force,
        )
    record = from_json(ToleranceStudy, result.document)
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document)
    else:
        tables = (
            report.yield_table,
            report.spread_table,
            report.contribution_table,
            report.corner_table,
            report.tolerance_table,
        )
        console.print_findings(report.summary(record), [table(record) for table in tables])
    next_steps.after_study(folder)
    if not record.passed:
        raise typer.Exit(1)


def _read(kit: "Kit", source: str, text: str) -> float:
    from striplab.kits.tolerances import read_limit

    try:
        return read_limit(kit, source, text)
    except InputError as error:
        raise InputError(f"--{source.replace('_', '-')}: {error}") from None


def sweep_command(
    kit: KitArgument,
    key: Annotated[str, typer.Argument(metavar="KEY", help="Such as substrate.er or dut.R25.width.")],
    values: Annotated[
        list[str],
        typer.Argument(metavar="VALUE...", help="As in a kit file, or FIRST:LAST:COUNT. 200 at most."),
    ],
    out: Annotated[Path | None, out_option("NAME-sweep")] = None,
    redesign: Annotated[
        bool, typer.Option("--redesign", help="Synthesise the widths anew for each value of the board.")
    ] = False,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate and judge a kit at each value of one key. Exits 1 if it passes at none.

    A substrate or a stack-up varies under the copper as drawn.
    """
    from striplab.kits.file.reading import load_kit
    from striplab.report.pages import parameter_sweep as report
    from striplab.results.codec import from_json
    from striplab.results.studies import ParameterSweep
    from striplab.workflows.sweep import sweep

    loaded = load_kit(kit)
    folder = output_folder(out, f"{loaded.name}-sweep")
    with solver_settings(quality, jobs, cache, scheduler, solver) as settings:
        result = sweep(loaded, key, values, folder, redesign=redesign, settings=settings, overwrite=force)
    record = from_json(ParameterSweep, result.document)
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document)
    else:
        console.print_findings(report.summary(record), [report.point_table(record)])
    next_steps.after_study(folder)
    if not any(point.passed for point in record.sweep.points):
        raise typer.Exit(1)
