"""``board``: a board that the user drew."""

from pathlib import Path
from typing import Annotated

import typer

from striplab.cli import completion, console, next_steps
from striplab.cli.options import (
    CacheOption,
    ForceOption,
    JobsOption,
    JsonOption,
    QualityOption,
    SchedulerOption,
    optional,
    out_option,
    output_folder,
    pair,
    solver_settings,
)
from striplab.core.errors import InputError
from striplab.core.units import FREQUENCY, NUMBER


def board_command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .kicad_pcb file, or a folder or zip of Gerbers.")
    ],
    port: Annotated[
        list[str] | None,
        typer.Option("--port", metavar="PORT", help="J1, U1.3, X,Y in mm or X,Y,DEGREES; one to four times."),
    ] = None,
    band: Annotated[
        tuple[str, str] | None, typer.Option("--band", metavar="LOW HIGH", help="The band to simulate.")
    ] = None,
    out: Annotated[Path | None, out_option("NAME-board")] = None,
    stackup: Annotated[
        str | None, typer.Option("--stackup", metavar="NAME|FILE", help="In place of the one in the files.")
    ] = None,
    er: Annotated[str | None, typer.Option("--er", metavar="X", help="The permittivity at 1 GHz.")] = None,
    tand: Annotated[
        str | None, typer.Option("--tand", metavar="X", help="The loss tangent at 1 GHz.")
    ] = None,
    height: Annotated[
        str | None, typer.Option("--height", metavar="LENGTH", help="From port 1's strip to its ground.")
    ] = None,
    reference: Annotated[
        int | None,
        typer.Option("--reference", metavar="N", help="The ports' ground, counting the top copper as 1."),
    ] = None,
    connector: Annotated[
        str | None,
        typer.Option(
            "--connector",
            metavar="PART",
            help="Feed the ports at the board's edge through this connector.",
            autocompletion=completion.presets("connectors", or_files=True),
        ),
    ] = None,
    part: Annotated[
        list[str] | None,
        typer.Option("--part", metavar="REF=VALUE", help="A chip: R1=50, C2=1.5pF, L3=open or X,Y:X,Y=2nH."),
    ] = None,
    measured: Annotated[
        list[Path] | None, typer.Option("--measured", metavar="FILE", help="A measurement to set beside it.")
    ] = None,
    fit: Annotated[
        str | None, typer.Option("--fit", metavar="er", help="Find the permittivity from the measurement.")
    ] = None,
    fit_band: Annotated[
        tuple[str, str] | None,
        typer.Option("--fit-band", metavar="LOW HIGH", help="The part of the band that --fit looks at."),
    ] = None,
    quality: QualityOption = "normal",
    converge: Annotated[
        bool, typer.Option("--converge", help="Simulate on several meshes, and give the mesh's error.")
    ] = False,
    whole: Annotated[
        bool, typer.Option("--whole", help="Use no symmetry and keep every layer: slower, as a check.")
    ] = False,
    jobs: JobsOption = None,
    cache: CacheOption = None,
    scheduler: SchedulerOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Simulate a board of your own between its ports. With no port, draw it and list its likely ports."""
    from striplab.report.pages import board as report
    from striplab.results.board import board_record
    from striplab.results.codec import from_json

    folder = output_folder(out, f"{file.resolve().stem}-board")
    if not port:
        from striplab.workflows.board.survey import survey_board

        if any(
            (band, er, tand, height, reference, connector, part, measured, fit, fit_band, converge, whole)
        ):
            raise InputError(
                "a simulation needs a --port. With no other option, `board` lists the likely ones"
            )
        result = survey_board(file, folder, stackup=stackup, overwrite=force)
    elif not band:
        raise InputError("a simulation needs its band, as --band 1 6")
    else:
        from striplab.workflows.board.simulating import simulate_board

        with solver_settings(quality, jobs, cache, scheduler, whole=whole) as settings:
            result = simulate_board(
                file,
                port,
                pair("--band", band, FREQUENCY),
                folder,
                stackup=stackup,
                er=optional("--er", er, NUMBER),
                tand=optional("--tand", tand, NUMBER),
                height=optional("--height", height),
                reference=reference,
                connector=connector,
                parts=part or (),
                measured=measured or (),
                fit=fit,
                fit_band=pair("--fit-band", fit_band, FREQUENCY) if fit_band else None,
                converge=converge,
                settings=settings,
                overwrite=force,
            )
    record = from_json(board_record(result.document), result.document)
    console.warn(result.warnings)
    if as_json:
        without_pictures = {"model": {**result.document["model"], "picture": None}} if port else {}
        console.print_json(result.document | {"pictures": None} | without_pictures)
    else:
        console.print_findings(report.summary(record), report.tables(record))
    next_steps.after_board(folder, len(port or ()))
    if result.passed is False:
        raise typer.Exit(1)
