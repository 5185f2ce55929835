"""The report of ``striplab board``. The command prints its summary and tables too."""

from typing import Any

from striplab.report.pages import board_simulation
from striplab.report.parts import MISSING, Summary, Table, number, saved_picture
from striplab.results.board import BoardSimulation, BoardSurvey


def content(record: BoardSurvey) -> dict[str, Any]:
    key = "Plated holes are black, and likely ports are ringed."
    simulated = None
    if isinstance(record, BoardSimulation):
        key = (
            "The signal is red, the grounds and planes that are kept are tan, and what was left out is grey. "
            "The ports' reference planes are ringed."
        )
        simulated = board_simulation.sections(record) | {"board_tables": _as_read(record)}
    pictures = [
        saved_picture(
            encoded, f"The {name} copper as it was read", f"The {name} copper, seen from the top. {key}"
        )
        for name, encoded in (record.pictures or {}).items()
    ]
    return {
        "summary": summary(record),
        "tables": tables(record),
        "pictures": pictures,
        "simulated": simulated,
    }


def summary(record: BoardSurvey) -> Summary:
    if isinstance(record, BoardSimulation):
        return board_simulation.summary(record)
    width, height = record.size_mm
    details = [f"Holes and slots: {record.plated_holes:,} plated, {record.unplated_holes:,} not plated."]
    if record.stackup is None:
        details.append("The files give no stack-up. Name one with `--stackup`.")
    if not record.likely_ports:
        details.append("No likely port was found.")
    headline = f"The board of {width:.1f} × {height:.1f} mm was read. Nothing was simulated."
    return Summary("neutral", headline, details)


def _as_read(record: BoardSurvey) -> list[Table]:
    layers = [(layer.name, layer.file, number(layer.copper_area_mm2, ",.1f")) for layer in record.layers]
    stackup = [
        (layer.type, number(layer.thickness_mm, "g"), number(layer.er, "g"), number(layer.tand, "g"))
        for layer in record.stackup or ()
    ]
    return [
        Table(("Layer", "File", "Copper (mm²)"), layers, text_columns=(0, 1)),
        Table(("Stack-up", "Thickness (mm)", "er", "tand"), stackup),
    ]


def tables(record: BoardSurvey) -> list[Table]:
    if isinstance(record, BoardSimulation):
        return board_simulation.tables(record)
    ports = [
        (
            port.reference or str(count),
            number(port.x_mm, "z.2f"),
            number(port.y_mm, "z.2f"),
            port.layer,
            port.net or MISSING,
        )
        for count, port in enumerate(record.likely_ports, 1)
    ]
    headings = "Likely port", "x (mm)", "y (mm)", "Layer", "Net"
    return [*_as_read(record), Table(headings, ports, text_columns=(0, 3, 4))]
