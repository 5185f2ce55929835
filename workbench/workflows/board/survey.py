"""Read a user's board, draw it, and list its layers and likely ports."""

import base64
from pathlib import Path

import numpy as np

from striplab.boards.design import Design
from striplab.boards.likely_ports import LikelyPort, likely_ports
from striplab.boards.reading import read_design
from striplab.core.files import FilePath
from striplab.core.units import MM
from striplab.kits.file.stackups import StackupSource, load_stackup
from striplab.report.board_drawing import layer_picture
from striplab.result import Result
from striplab.results.board import BoardSurvey, LayerRecord, LikelyPortRecord, StackupLayerRecord
from striplab.results.records import ReliableGamma
from striplab.synthesis.stackup import Copper, Layer
from striplab.workflows.publishing import Publisher


def survey_board(
    path: FilePath,
    out: FilePath | None = None,
    *,
    stackup: StackupSource | None = None,
    overwrite: bool = False,
) -> Result:
    """Return what a board's files hold. ``stackup`` stands in place of the one that they state."""
    publisher = Publisher(out, None, overwrite)
    given = None if stackup is None else load_stackup(stackup)
    design = read_design(Path(path))
    board, warnings = given or design.stackup, list(design.warnings)
    if board and len(board.coppers) != len(design.layers):
        warnings.append(
            f"The stack-up has {len(board.coppers)} copper layers, and the files have {len(design.layers)}."
        )
    ports = likely_ports(design)
    left, bottom, right, top = design.bounds
    plated = sum(hole.plated for hole in design.holes)
    nothing = np.empty(0)
    record = BoardSurvey(
        kind="board",
        name=design.name,
        passed=None,
        warnings=tuple(warnings),
        inputs={"file": str(path), "stackup": given.name if given else None},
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
        likely_ports=tuple(_port(design, port) for port in ports),
        pictures={
            layer.name: base64.b64encode(layer_picture(design, layer, ports)).decode()
            for layer in design.layers
        },
    )
    return publisher.publish(record)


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
