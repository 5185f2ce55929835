"""From scenes to the runs that give their S-parameters."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from striplab.boards.geometry import bounds_of
from striplab.core.units import MM
from striplab.emsim.general.features import BoardFeatures
from striplab.emsim.general.levels import levels_of
from striplab.emsim.general.line_fit import LayerFit, fit_layer
from striplab.emsim.general.mesh import BoardMesh, mesh_boards
from striplab.emsim.general.parts.board import MeshedBoard
from striplab.emsim.general.parts.chips import chip_parts
from striplab.emsim.general.parts.connector import BoardConnector
from striplab.emsim.general.parts.copper import CopperParts
from striplab.emsim.general.parts.grid import FineGrid
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.general.parts.strip_ports import lead_port, lumped_port
from striplab.emsim.general.parts.vias import via_parts
from striplab.emsim.general.scene import Scene, board_wavelength
from striplab.emsim.geometry.symmetry import half
from striplab.emsim.model import Boundary, Model
from striplab.emsim.openems.cost import Cost
from striplab.emsim.plan import StandardPlan, jobs_of
from striplab.emsim.settings import Settings


@dataclass(frozen=True)
class BoardPlan:
    """``runs.model`` is the whole board. ``walls`` counts the planes of symmetry that its runs use."""

    features: BoardFeatures
    mesh: BoardMesh
    fits: Mapping[int, LayerFit]
    runs: StandardPlan
    walls: int

    @property
    def scene(self) -> Scene:
        return self.features.scene


def plan_boards(
    scenes: Sequence[Scene], band: tuple[float, float], settings: Settings, shared_length: float = 0.0
) -> list[BoardPlan]:
    """Return each scene's runs, or raise ``InputError`` if one is past the limits.

    Several scenes are the coupons of one kit, and get the first one's mesh and edges within ``shared_length``
    of their ports, so that their launches cancel.
    """
    boards = [BoardFeatures(scene, levels_of(scene, whole=settings.whole)) for scene in scenes]
    mirrored = [scene.is_mirrored_along() for scene in scenes]
    middles = [scene.middle() for scene in scenes]
    density = settings.resolution.density
    meshes = mesh_boards(
        boards, band[1], density, mirrored=any(mirrored), middles=middles, shared_length=shared_length
    )
    # A lumped port's feed is no mirror image of itself on every mesh.
    has_walls = [not settings.whole and "lumped" not in scene.feeds for scene in scenes]
    along = [allowed and is_mirrored for allowed, is_mirrored in zip(has_walls, mirrored, strict=True)]
    across = [allowed and middle is not None for allowed, middle in zip(has_walls, middles, strict=True)]
    for scene, mesh, *walls in zip(scenes, meshes, along, across, strict=True):
        _refuse_if_too_large(scene, mesh, band, *walls)

    first = boards[0]
    on_axis = any(mirrored) and first.is_typical_on_axis()
    fits = {layer: fit_layer(first, meshes[0], layer, on_axis=on_axis) for layer in first.levels.modelled}
    plans = []
    for board, mesh, is_halved, is_symmetric in zip(boards, meshes, along, across, strict=True):
        model = _model(board, mesh, fits, band)
        jobs = jobs_of(half(model) if is_halved else model, settings, band[0], is_symmetric)
        runs = StandardPlan(
            board.scene.design.name, model, jobs, has_coax=board.scene.feeds[0] == "connector"
        )
        plans.append(BoardPlan(board, mesh, fits, runs, is_halved + is_symmetric))
    return plans


def _refuse_if_too_large(
    scene: Scene, mesh: BoardMesh, band: tuple[float, float], is_halved: bool, is_symmetric: bool
) -> None:
    """Judge from the mesh alone, since building a huge model takes long itself."""
    cells = math.prod(map(len, mesh.lines)) // 2 ** (is_halved + is_symmetric)
    duration = _round_trip(scene, band[1]) / 2**is_symmetric + 3 / band[1]
    left, bottom, right, top = scene.crop.bounds
    cause = (
        f"the signal's {right - left:.3g} × {top - bottom:.3g} mm in cells of {mesh.smallest:.2g} mm, set by "
        f"{mesh.cause}"
    )
    Cost.of_run(cells, duration, mesh.time_step).refuse_if_too_large(scene.design.name, cause)


def _round_trip(scene: Scene, frequency: float) -> float:
    """Return the time along all of the signal's strips and back, so that no run ends before its last echo."""
    shapes = [shape for layer in scene.crop.carriers for shape in scene.signal[layer]]
    left, bottom, right, top = bounds_of(shapes)
    length = max(sum(shape.perimeter() for shape in shapes) / 2, math.hypot(right - left, top - bottom))
    if scene.mounting:
        length += 2 * scene.feeds.count("connector") * scene.mounting.connector.bore_diameter / MM
    return 2 * length / board_wavelength(scene.stackup, frequency) / frequency


def _model(
    features: BoardFeatures, mesh: BoardMesh, fits: Mapping[int, LayerFit], band: tuple[float, float]
) -> Model:
    scene, levels = features.scene, features.levels
    board = MeshedBoard(features, FineGrid(mesh), band)
    sheets = {layer: CopperSheet(scene, board, layer, fits[layer]) for layer in levels.modelled}
    for layer in scene.crop.carriers:
        sheets[layer].check()
    parts, ports = [*board.parts(), *via_parts(scene, board, sheets)], []
    for number, chip in enumerate(scene.design.chips, 1):
        parts += chip_parts(f"chip{number}", chip, sheets[scene.design.index_of(chip.layer)])
    for number, (port, feed) in enumerate(zip(scene.design.ports, scene.feeds, strict=True), 1):
        sheet = sheets[scene.design.index_of(port.layer)]
        if scene.mounting and feed == "connector":
            connector = BoardConnector(port, scene.mounting, sheets)
            parts += connector.parts(f"connector{number}")
            ports.append(connector.port())
        else:
            ports.append(lead_port(port, sheet) if feed == "lead" else lumped_port(port, sheet))
    for sheet in sheets.values():
        parts += CopperParts(sheet).parts()
    floor, ceiling = (_wall(layer in levels.shields) for layer in (levels.last, levels.first))
    return Model(
        lines=mesh.lines,
        boundaries=("MUR", "MUR", "MUR", "MUR", floor, ceiling),
        parts=tuple(part for part in parts if part.boxes),
        ports=tuple(ports),
        time_step=mesh.time_step,
        top_frequency=band[1],
        round_trip=_round_trip(scene, band[1]),
    )


def _wall(is_shielded: bool) -> Boundary:
    return "PEC" if is_shielded else "MUR"
