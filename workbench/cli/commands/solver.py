"""``simulate``, ``verify`` and ``doctor``: a kit through the solver, and the solver itself."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import (
    CacheOption,
    ForceOption,
    JobsOption,
    JsonOption,
    KitArgument,
    OutOption,
    QualityOption,
    SchedulerOption,
    SolverOption,
    WholeOption,
    output_folder,
    solver_settings,
)
from striplab.core.errors import SolverError

if TYPE_CHECKING:
    from striplab.results.kinds import Verification


def simulate_command(
    kit: KitArgument,
    out: OutOption = None,
    only: Annotated[
        list[str] | None, typer.Option("--only", metavar="NAME", help="Just this standard; may repeat.")
    ] = None,
    bare: Annotated[
        bool, typer.Option("--bare", help="Each line and DUT alone, with no launch and no steps.")
    ] = False,
    field: Annotated[
        list[str] | None,
        typer.Option("--field", metavar="NAME", help="Also draw the field along this standard."),
    ] = None,
    quality: QualityOption = "normal",
    solver: SolverOption = "openems",
    whole: WholeOption = False,
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate each standard with its connectors; write Touchstone files and the solver's inputs."""
    from striplab.kits.file.reading import load_kit
    from striplab.results.codec import to_json
    from striplab.results.kinds import SimulationRecord
    from striplab.workflows.simulate import simulate

    loaded = load_kit(kit)
    folder = output_folder(out, loaded.name)
    with solver_settings(quality, jobs, cache, scheduler, solver, whole) as settings:
        simulation = simulate(
            loaded,
            folder,
            settings=settings,
            only=only or None,
            bare=bare,
            fields=field or (),
            overwrite=force,
        )
    warnings, record = simulation.warnings, SimulationRecord.of(simulation)
    console.warn(warnings)
    if as_json:
        names = list(simulation.networks)
        console.print_json(
            {
                "folder": str(folder),
                "standards": names,
                **to_json(record),
                "warnings": warnings,
            }
        )
    else:
        console.say(
            f"Wrote {len(simulation.networks)} two-ports to {folder / 'sparams'}, by {simulation.solver}",
            *filter(None, [record.about_assembly]),
        )
    if simulation.failed_checks:
        raise typer.Exit(SolverError.exit_code)


def verify_command(
    kit: KitArgument,
    out: OutOption = None,
    quality: QualityOption = "normal",
    converge: Annotated[
        bool,
        typer.Option(
            "--converge",
            help="Refine the mesh until the impedances settle, and count the mesh's error in the verdict.",
        ),
    ] = False,
    as_drawn: Annotated[
        bool, typer.Option("--as-drawn", help="Read the kit's Gerbers back, and judge those, via by via.")
    ] = False,
    gerbers: Annotated[
        Path | None,
        typer.Option(
            "--gerbers", metavar="PATH", help="As --as-drawn, from this folder or zip of the panel."
        ),
    ] = None,
    solver: SolverOption = "openems",
    whole: WholeOption = False,
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw, simulate and judge a kit; write its files and report. Exits 1 unless the kit passes."""
    from striplab.kits.file.reading import load_kit
    from striplab.results.codec import from_json
    from striplab.results.kinds import Verification
    from striplab.workflows.verify import verify

    loaded = load_kit(kit)
    folder = output_folder(out, loaded.name)
    with solver_settings(quality, jobs, cache, scheduler, solver, whole) as settings:
        result = verify(
            loaded,
            folder,
            settings=settings,
            converge=converge,
            overwrite=force,
            as_drawn=as_drawn,
            gerbers=gerbers,
        )
    record = from_json(Verification, result.document)
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document)
    else:
        _print_verdict(record)
    theirs = record.as_drawn.gerbers if record.as_drawn else None
    next_steps.after_verify(
        kit, loaded, folder, passed=bool(record.passed), ready=record.is_ready, gerbers=theirs
    )
    if not result.passed:
        raise typer.Exit(1)


def _print_verdict(record: "Verification") -> None:
    from striplab.report.sections.answers import summary
    from striplab.report.sections.verdict import basis, margin_sentences, requirement_table, verdict_table

    console.say(
        f"{record.name}, from {record.simulation.label}", *filter(None, [record.simulation.about_assembly])
    )
    if record.as_drawn:
        console.say(*record.as_drawn.sentences)
    found = summary(record)
    if record.as_built:
        console.say("", *found.lead, record.as_built.basis, "", "The kit as it is designed:")
    for table in (requirement_table(record), verdict_table(record, "")):
        if table.rows:
            console.say("")
            console.print_table(table.headings, table.rows)
    console.say(*margin_sentences(record), *(record.vna_sheet.about_gaps if record.vna_sheet else ()))
    console.say(*(each.sentence for each in record.fixtures or ()))
    console.say(*([basis(record)] if record.strips else []), "", found.headline)
    console.say(*(f"{question} {answer}" for question, answer in found.answers), *found.advice)


def doctor_command(
    install: Annotated[
        bool, typer.Option("--install", help="Get a working openEMS if there is none (Linux with apt).")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Find openEMS, check it against known values, and say how to install what is missing."""
    from striplab.workflows.doctor import doctor

    findings = doctor(install=install, say=console.note)
    healthy = all(finding.ok for finding in findings if finding.required)
    if as_json:
        console.print_json({"ok": healthy, "findings": [asdict(finding) for finding in findings]})
    else:
        for finding in findings:
            state = "ok" if finding.ok else "FAILED" if finding.required else "absent"
            console.say(f"{state:7}{finding.name}: {finding.detail}")
    if not healthy:
        raise typer.Exit(SolverError.exit_code)
