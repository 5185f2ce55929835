"""``striplab tune``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import (
    CacheOption,
    JobsOption,
    JsonOption,
    KitArgument,
    QualityOption,
    SchedulerOption,
    SolverOption,
    quantity,
    solver_settings,
)
from striplab.core.errors import InputError
from striplab.core.files import file_stem, on_disk
from striplab.core.units import FRACTION


def tune_command(
    kit: KitArgument,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="FILE", help="The new kit file (default: NAME-tuned.toml)."),
    ] = None,
    dut: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Tune only this DUT; repeat for more.")
    ] = None,
    within: Annotated[
        str | None, typer.Option(metavar="PERCENT", help="How near each target to come (default: 0.5 %).")
    ] = None,
    launch: Annotated[
        bool, typer.Option("--launch", help="Tune the launch's sizes, not the widths.")
    ] = False,
    ring: Annotated[bool, typer.Option("--ring", help="As --launch, and try a metal ring too.")] = False,
    vias: Annotated[bool, typer.Option("--vias", help="Find the fewest vias with which it passes.")] = False,
    max_simulations: Annotated[
        int | None,
        typer.Option(metavar="N", help="Of each DUT (default: 6), of launches (15), or of kits (9)."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the report (default: FILE's name + -tuning)."),
    ] = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Replace FILE if it exists, and files of yours in the report's folder."),
    ] = False,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct the launch, the vias or the test lines by simulation. Exits 1 if that, or the kit, fails."""
    from striplab.kits.file.reading import load_kit
    from striplab.report.pages.tune import before_and_after, summary
    from striplab.results.codec import from_json
    from striplab.results.tuning import Tuning
    from striplab.workflows.tune.tuning import report_folder, tune, tune_launch, tune_vias

    if vias and (launch or ring or dut or within is not None):
        raise InputError("--vias is a tuning of its own; run it first, and then tune its new file")
    if (launch or ring) and (dut or within is not None):
        raise InputError("--dut and --within are for widths; tune the launch first, and then its new file")
    file = out or Path(on_disk(f"{file_stem(load_kit(kit).name)}-tuned.toml"))
    folder = report or report_folder(file)
    options: dict[str, Any] = {"report": folder, "overwrite": force}
    if max_simulations is not None:
        options["max_simulations"] = max_simulations
    if within is not None:
        options["within"] = quantity("--within", within, FRACTION)
    with solver_settings(quality, jobs, cache, scheduler, solver) as settings:
        if vias:
            result = tune_vias(kit, file, settings=settings, **options)
        elif launch or ring:
            result = tune_launch(kit, file, settings=settings, ring=ring, **options)
        else:
            result = tune(kit, file, settings=settings, duts=dut, **options)
    record = from_json(Tuning, result.document)
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document)
    else:
        table, outcome = before_and_after(record), summary(record)
        console.say(table.caption)
        console.print_table(table.headings, table.rows)
        console.say(outcome.headline, *outcome.advice)
    console.note(f"Tuned kit: {file}")
    next_steps.after_study(folder, "verify", file)
    if not (record.tuning.reached and record.passed):
        raise typer.Exit(1)
