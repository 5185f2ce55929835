"""The report of ``striplab board``. The command prints its summary and tables too."""

import base64
from typing import Any

from striplab.core.errors import InputError
from striplab.report.parts import MISSING, Picture, Summary, Table, number
from striplab.results.board import BoardSurvey


def content(record: BoardSurvey) -> dict[str, Any]:
    pictures = [_picture(name, encoded) for name, encoded in (record.pictures or {}).items()]
    return {"summary": summary(record), "tables": tables(record), "pictures": pictures}


def summary(record: BoardSurvey) -> Summary:
    width, height = record.size_mm
    details = [f"Holes and slots: {record.plated_holes:,} plated, {record.unplated_holes:,} not plated."]
    if record.stackup is None:
        details.append("The files give no stack-up. Name one with `--stackup`.")
    if not record.likely_ports:
        details.append("No likely port was found.")
    headline = f"The board of {width:.1f} × {height:.1f} mm was read. Nothing was simulated."
    return Summary("neutral", headline, details)


def tables(record: BoardSurvey) -> list[Table]:
    layers = [(layer.name, layer.file, number(layer.copper_area_mm2, ",.1f")) for layer in record.layers]
    stackup = [
        (layer.type, number(layer.thickness_mm, "g"), number(layer.er, "g"), number(layer.tand, "g"))
        for layer in record.stackup or ()
    ]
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
    return [
        Table(("Layer", "File", "Copper (mm²)"), layers, text_columns=(0, 1)),
        Table(("Stack-up", "Thickness (mm)", "er", "tand"), stackup),
        Table(("Likely port", "x (mm)", "y (mm)", "Layer", "Net"), ports, text_columns=(0, 3, 4)),
    ]


def _picture(layer: str, encoded: str) -> Picture:
    try:
        png = base64.b64decode(encoded, validate=True)
    except ValueError:
        raise InputError(f"the result is damaged: the picture of {layer} is not base 64") from None
    caption = f"The {layer} copper, seen from the top. Plated holes are black, and likely ports are ringed."
    return Picture(png, "image/png", f"The {layer} copper as it was read", caption)
