"""``striplab compare``."""

from pathlib import Path
from typing import Annotated

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import (
    CacheOption,
    FileOption,
    ForceOption,
    JobsOption,
    JsonOption,
    KitArgument,
    MeasurementsArgument,
    QualityOption,
    SchedulerOption,
    SolverOption,
    SwitchTermsOption,
    SymmetricOption,
    named_files,
    out_option,
    output_folder,
    pair,
    quantity,
    solver_settings,
)
from striplab.core.units import FREQUENCY, LENGTH


def compare_command(
    kit: KitArgument,
    folder: MeasurementsArgument,
    out: Annotated[Path | None, out_option("NAME-compare")] = None,
    file: FileOption = None,
    switch_terms: SwitchTermsOption = None,
    band: Annotated[
        tuple[str, str] | None,
        typer.Option("--band", metavar="LOW HIGH", help="The frequencies to use (default: the kit's band)."),
    ] = None,
    assume_symmetric: SymmetricOption = False,
    length_error: Annotated[
        str, typer.Option("--length-error", metavar="LENGTH", help="Standard deviation of every length.")
    ] = "0",
    simulate_line: Annotated[
        list[str] | None,
        typer.Option(
            "--simulate-line", metavar="NAME", help="Simulate only the thru and these lines, to save time."
        ),
    ] = None,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Set a built kit's measurements beside its design and simulation. Exits 1 unless it passes."""
    from striplab.kits.file.reading import load_kit
    from striplab.report.pages.compare import summary, value_table
    from striplab.report.sections.propagation import fit_table
    from striplab.report.sections.verdict import requirement_table
    from striplab.results.codec import from_json
    from striplab.results.kinds import Comparison
    from striplab.workflows.compare.comparison import compare

    loaded = load_kit(kit)
    target = output_folder(out, f"{loaded.name}-compare")
    with solver_settings(quality, jobs, cache, scheduler, solver) as settings:
        result = compare(
            loaded,
            folder,
            target,
            settings=settings,
            files=named_files(file),
            switch_terms=switch_terms,
            band=pair("--band", band, FREQUENCY) if band else None,
            assume_symmetric=assume_symmetric,
            length_error=quantity("--length-error", length_error, LENGTH),
            simulated_lines=simulate_line or (),
            overwrite=force,
        )
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document)
    else:
        record = from_json(Comparison, result.document)
        console.print_findings(
            summary(record), filter(None, [requirement_table(record), value_table(record), fit_table(record)])
        )
        console.say(*(record.vna_sheet.about_gaps if record.vna_sheet else ()))
        console.say_assumed(result.assumptions)
    arguments: list[Path | str] = [Path(kit), folder, "DEVICE.s2p"]
    for name in file or ():
        arguments += ["--file", name]
    if switch_terms:
        arguments += ["--switch-terms", *switch_terms]
    if assume_symmetric:
        arguments += ["--flipped", "DEVICE-TURNED-ROUND.s2p"]
    next_steps.after_study(target, "calibrate" if result.passed else "", *arguments)
    if not result.passed:
        raise typer.Exit(1)
