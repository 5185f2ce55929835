"""Read a user's board, draw it, and list its layers and likely ports."""

import base64
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from striplab.boards.design import Design
from striplab.boards.likely_ports import LikelyPort, likely_ports
from striplab.boards.reading import read_design
from striplab.core.files import FilePath
from striplab.core.units import MM
from striplab.kits.file.stackups import StackupSource, load_stackup
from striplab.report.board_drawing import Mark, layer_picture
from striplab.result import Result
from striplab.results.board import BoardSurvey, LayerRecord, LikelyPortRecord, StackupLayerRecord
from striplab.results.records import ReliableGamma
from striplab.synthesis.stackup import Copper, Layer, Stackup
from striplab.workflows.publishing import Publisher


def survey_board(
    path: FilePath,
    out: FilePath | None = None,
    *,
    stackup: StackupSource | None = None,
    overwrite: bool = False,
) -> Result:
    """Return what a KiCad board, or a folder or zip of Gerbers, holds. Nothing is simulated.

    ``stackup`` stands in place of the one that the files state. With ``out``, the result and its report go
    there. A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> _ = write_fabrication("fr4", "made")
    >>> [layer["name"] for layer in survey_board("made/fr4-gerber.zip").document["layers"]]
    ['top', 'bottom']
    """
    publisher = Publisher(out, None, overwrite)
    given = None if stackup is None else load_stackup(stackup)
    design = read_design(Path(path))
    board = given or design.stackup
    ports = likely_ports(design)
    marks = [Mark(port.reference or str(count), port.at, port.layer) for count, port in enumerate(ports, 1)]
    pictures = {layer.name: layer_picture(design, layer, marks) for layer in design.layers}
    inputs = {"file": str(path), "stackup": given.name if given else None}
    record = survey_of(replace(design, stackup=board), inputs, pictures)
    if board and len(board.coppers) != len(design.layers):
        record = record.warning(f"The {count_mismatch(board, design)}.")
    return publisher.publish(record)


def count_mismatch(stackup: Stackup, design: Design) -> str:
    return f"stack-up has {len(stackup.coppers)} copper layers, and the files have {len(design.layers)}"


def survey_of(design: Design, inputs: Mapping[str, object], pictures: Mapping[str, bytes]) -> BoardSurvey:
    board = design.stackup
    left, bottom, right, top = design.bounds
    plated = sum(hole.plated for hole in design.holes)
    nothing = np.empty(0)
    return BoardSurvey(
        kind="board",
        name=design.name,
        passed=None,
        warnings=design.warnings,
        inputs=inputs,
        design_frequency_ghz=None,
        frequency_ghz=nothing,
        line=ReliableGamma(
            eps_eff=nothing, alpha_db_per_cm=nothing, beta_deg_per_cm=nothing, reliable=nothing > 0
        ),
        duts=(),
        size_mm=(round(right - left, 4), round(top - bottom, 4)),
        layers=tuple(
            LayerRecord(name=layer.name, file=layer.file, copper_area_mm2=round(layer.area, 4))
            for layer in design.layers
        ),
        stackup=tuple(map(_stackup_layer, board.layers)) if board else None,
        plated_holes=plated,
        unplated_holes=len(design.holes) - plated,
        likely_ports=tuple(_port(design, port) for port in likely_ports(design)),
        pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
    )


def _stackup_layer(layer: Layer) -> StackupLayerRecord:
    kind, thickness = type(layer).__name__.lower(), round(layer.thickness / MM, 6)
    if isinstance(layer, Copper):
        return StackupLayerRecord(type=kind, thickness_mm=thickness)
    return StackupLayerRecord(type=kind, thickness_mm=thickness, er=layer.er, tand=layer.tand)


def _port(design: Design, port: LikelyPort) -> LikelyPortRecord:
    x, y = design.in_editor(port.at)
    return LikelyPortRecord(
        reference=port.reference, x_mm=round(x, 3), y_mm=round(y, 3), layer=port.layer, net=port.net or None
    )
