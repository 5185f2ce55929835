"""``board``: a board that the user drew."""

from pathlib import Path
from typing import Annotated

import typer

from striplab.cli import console, next_steps
from striplab.cli.options import ForceOption, JsonOption, OutOption, output_folder


def board_command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .kicad_pcb file, or a folder or zip of Gerbers.")
    ],
    out: OutOption = None,
    stackup: Annotated[
        str | None, typer.Option("--stackup", metavar="NAME|FILE", help="In place of the one in the files.")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Read a board's copper, draw it, and list its stack-up and likely ports. It simulates nothing."""
    from striplab.report.pages import board as report
    from striplab.results.board import BoardSurvey
    from striplab.results.codec import from_json
    from striplab.workflows.board.survey import survey_board

    folder = output_folder(out, f"{file.resolve().stem}-board")
    result = survey_board(file, folder, stackup=stackup, overwrite=force)
    record = from_json(BoardSurvey, result.document)
    console.warn(result.warnings)
    if as_json:
        console.print_json(result.document | {"pictures": None})
    else:
        console.print_findings(report.summary(record), report.tables(record))
    next_steps.after_study(folder)
