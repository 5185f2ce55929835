"""Mesh lines for copper of any shape. They follow its edges by their density, and need not lie on them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from striplab.boards.geometry import bounds_of
from striplab.core.units import C0, MM
from striplab.emsim.general.features import BoardFeatures, Demands
from striplab.emsim.general.scene import Mounting, board_wavelength
from striplab.emsim.meshing.grading import Grading, Zone, spaced
from striplab.emsim.meshing.mesh import (
    AIR_ABOVE,
    AIR_AROUND,
    AIR_BELOW,
    COURANT_MARGIN,
    GROWTH,
    PER_WAVE_ACROSS,
    PER_WAVE_ALONG,
    PER_WAVE_IN_AIR,
    CoaxStations,
)
from striplab.emsim.model import on_grid

Lines = tuple[float, ...]

# Cells at normal quality between a strip and its plane, and their height at the strip over the finest width.
_PER_HEIGHT, _TALLEST = 4.0, 1.3
# A connector's metal is whole cells, so it needs more of them than the copper: per bore, and a share of one
# of those at the flange.
_PER_BORE, _AT_FLANGE = 16, 0.75
# A mesh of N cells a wavelength slows a wave by (π/N)²/6. A kit's coupons are compared in phase with the fast
# builder's, whose tapers and inserts make its cells about a third shorter than it allows.
_PER_WAVE_OF_A_COUPON = 1.5 * PER_WAVE_ALONG
# Zones are rounded to steps of this share in size, so that an arc gives few.
_SIZE_STEP = 0.05


@dataclass(frozen=True)
class BoardMesh:
    """``cause`` is what sets the smallest cell. ``largest`` is the longest cell along a strip."""

    x: Lines
    y: Lines
    z: Lines
    time_step: float
    density: float
    largest: float
    growth: float
    cause: str

    @property
    def lines(self) -> tuple[Lines, Lines, Lines]:
        return self.x, self.y, self.z

    @property
    def smallest(self) -> float:
        return float(min(np.diff(self.x).min(), np.diff(self.y).min()))


class _Axis:
    """What one board asks of the lines along x or y."""

    def __init__(self, start: float, stop: float) -> None:
        self.start, self.stop = start, stop
        self.zones: list[Zone] = []
        self.wished: list[float] = []


def mesh_boards(
    boards: Sequence[BoardFeatures],
    top_frequency: float,
    density: float,
    *,
    mirrored: bool,
    middles: Sequence[float | None],
    shared_length: float = 0.0,
) -> list[BoardMesh]:
    """Return each board's mesh. All have the same y and z, and the same x within ``shared_length`` of a port.

    The lines are ``mirrored`` about y = 0 if that is asked, and about each of the ``middles`` in x.
    """
    wave = C0 / top_frequency / MM
    in_board = board_wavelength(boards[0].scene.stackup, top_frequency)
    largest = in_board / (_PER_WAVE_OF_A_COUPON if shared_length else PER_WAVE_ALONG) / density
    open_air = Grading((), wave / PER_WAVE_IN_AIR / max(density, 0.9), GROWTH / math.sqrt(density))
    demands = [board.demands(density) for board in boards]
    finest = min(largest, *(float(each.cells.min()) for each in demands))
    axes = [
        [_axis(board, wanted, axis, density, finest, largest, in_board) for axis in (0, 1)]
        for board, wanted in zip(boards, demands, strict=True)
    ]

    across = _Axis(min(y.start for _, y in axes), max(y.stop for _, y in axes))
    for _, own in axes:
        across.zones += own.zones
        across.wished += own.wished
    y = _mirrored_lines(across, open_air, 0.0) if mirrored else _lines(across, open_air)
    z = _z_lines(boards, demands, open_air, density, wave, in_board)
    xs: list[Lines] = []
    for board, (along, _), middle in zip(boards, axes, middles, strict=True):
        head = [line for line in xs[0] if line <= shared_length] if xs else []
        if middle is not None:
            # An electric wall halves the middle cell, an error that grows as the cell's cube.
            along.zones.append(Zone(middle, middle, max(1.3 * finest, largest / 3)))
            xs.append(_mirrored_lines(along, open_air, middle, head))
        else:
            end = board.scene.design.ports[-1].at[0]
            xs.append(_lines(along, open_air, head, [on_grid(end - line) for line in reversed(head)]))

    sizes = [min(np.diff(lines).min() for lines in each) for each in (xs, [y], [z])]
    for x, middle in zip(xs, middles, strict=True):
        if middle is not None:
            sizes[0] = min(sizes[0], 0.7 * (x[len(x) // 2] - x[len(x) // 2 - 1]))
    time_step = float(f"{COURANT_MARGIN * MM / C0 / math.hypot(*(1 / size for size in sizes)):.5g}")
    return [
        BoardMesh(x, y, z, time_step, density, largest, open_air.growth, _cause(board))
        for x, board in zip(xs, boards, strict=True)
    ]


def _cause(board: BoardFeatures) -> str:
    what, size, place = board.narrowest()
    height = min(line.height for line in board.lines.values())
    if size < height:
        return f"the {size:.3g} mm {what} at {board.scene.place(place)}"
    return f"the {height:.3g} mm between the strip and its plane"


def _axis(
    board: BoardFeatures,
    demands: Demands,
    axis: int,
    density: float,
    finest: float,
    largest: float,
    wave: float,
) -> _Axis:
    scene = board.scene
    found = _Axis(scene.domain[axis], scene.domain[axis + 2])
    signal = bounds_of([shape for shapes in scene.signal for shape in shapes])
    outline = bounds_of(scene.design.outline)
    found.zones += [
        Zone(signal[axis], signal[axis + 2], largest),
        Zone(outline[axis], outline[axis + 2], wave / PER_WAVE_ACROSS / density),
    ]
    # An edge that slants to an axis is crossed by as many lines if its cells are longer in proportion.
    cells = demands.cells / np.maximum(np.abs(demands.normals[:, axis]), 1e-9)
    kept = cells < wave / PER_WAVE_ACROSS / density
    sizes = np.exp(_SIZE_STEP * np.round(np.log(cells[kept]) / _SIZE_STEP))
    places = np.round(8 * demands.points[kept, axis] / sizes) * sizes / 8
    for place, size in np.unique(np.column_stack([places, sizes]), axis=0).tolist():
        found.zones.append(Zone(place - size, place + size, size))

    for port, feed in zip(scene.design.ports, scene.feeds, strict=True):
        place, sign = port.at[axis], port.direction[axis]
        if abs(sign) == 1:
            found.wished.append(place)
        if feed == "lead" and sign:
            back = place - sign * scene.lead_length
            found.zones.append(Zone(min(back, place), max(back, place), scene.lead_length / 5))
        elif feed == "connector" and scene.mounting:
            _add_connector(found, scene.mounting, place, sign, density, largest)
    for chip in scene.design.chips:
        ends = [end[axis] for end in chip.ends]
        found.zones.append(Zone(min(ends), max(ends), max(finest, math.dist(*chip.ends) / 4)))
    found.wished += _via_centres(board, axis)
    found.wished += [edge for edge in (outline[axis], outline[axis + 2]) if found.start < edge < found.stop]
    return found


def _bore_cell(mounting: Mounting, density: float) -> float:
    return mounting.connector.bore_diameter / MM / _PER_BORE / max(density, 0.7)


def _add_connector(
    axis: _Axis, mounting: Mounting, place: float, sign: float, density: float, largest: float
) -> None:
    """``sign`` is the way into the board along this axis, or 0 if the connector lies across it."""
    bore, cell = mounting.connector.bore_diameter / MM, min(_bore_cell(mounting, density), largest)
    if not sign:
        axis.zones.append(Zone(place - bore / 2, place + bore / 2, cell))
        return
    stations = CoaxStations.of(bore, cell, largest)
    behind, tip = place + sign * stations.wall, place + sign * mounting.connector.contact.length / MM
    # The copper is held back from the flange by a narrow gap, which no edge on the board shows.
    ahead = place + sign * cell
    axis.zones += [
        Zone(min(behind, place), max(behind, place), stations.spacing),
        Zone(min(ahead, place), max(ahead, place), _AT_FLANGE * cell),
        Zone(tip, tip, 1.5 * cell),
    ]
    axis.wished.append(tip)


def _via_centres(board: BoardFeatures, axis: int) -> list[float]:
    """Return those of the vias near the signal, the nearest first. A thin via is a wire along a mesh line."""
    centres = np.array(
        [hole.path[0] for hole in board.scene.design.holes if hole.plated and len(hole.path) == 1]
    )
    if not len(centres):
        return []
    distances = board.distances(centres)
    order = np.argsort(distances, kind="stable")
    near = centres[order][distances[order] < board.reach, axis]
    return list(dict.fromkeys(map(on_grid, near)))


def _lines(axis: _Axis, open_air: Grading, head: Sequence[float] = (), tail: Sequence[float] = ()) -> Lines:
    """Return the lines of an axis. Any ``head`` and ``tail`` are its first and last ones."""
    grading = replace(open_air, zones=tuple(axis.zones))
    fixed = [head[-1] if head else axis.start, tail[0] if tail else axis.stop]
    wished = [line for line in axis.wished if fixed[0] < line < fixed[1]]
    for line, cell in zip(wished, grading.size(np.array(wished, dtype=float)).tolist(), strict=True):
        fixed = spaced(fixed, [line], 1.2 * cell)
    return (*head[:-1], *grading.fill(fixed), *tail[1:])


def _mirrored_lines(axis: _Axis, open_air: Grading, middle: float, head: Sequence[float] = ()) -> Lines:
    """Return lines that straddle the middle with one cell."""
    images = [Zone(2 * middle - zone.stop, 2 * middle - zone.start, zone.cell) for zone in axis.zones]
    zones = [*axis.zones, *images]
    cell = float(replace(open_air, zones=tuple(zones)).size(np.array([middle]))[0])
    side = _Axis(min(axis.start, 2 * middle - axis.stop), middle - cell / 2)
    side.zones = [zone for zone in zones if zone.start <= middle]
    side.wished = [min(line, 2 * middle - line) for line in axis.wished]
    lines = _lines(side, open_air, [line for line in head if line < middle - 1.5 * cell])
    return (*lines, *(on_grid(2 * middle - line) for line in reversed(lines)))


def _z_lines(
    boards: Sequence[BoardFeatures],
    demands: Sequence[Demands],
    open_air: Grading,
    density: float,
    wave: float,
    in_board: float,
) -> Lines:
    scene, levels = boards[0].scene, boards[0].levels
    sheets = [levels.sheets[index] for index in levels.modelled]
    zones = [Zone(sheets[-1], sheets[0], in_board / PER_WAVE_ACROSS / density)]
    for board, wanted in zip(boards, demands, strict=True):
        for layer, line in board.lines.items():
            level, cell = levels.sheets[layer], line.height / _PER_HEIGHT / density
            cell = min(cell, in_board / PER_WAVE_ALONG / density)
            at_strip = min(cell, _TALLEST * float(wanted.cells[wanted.layers == layer].min()))
            zones.append(Zone(level - at_strip, level + at_strip, at_strip))
            planes = [levels.sheets[index] for index in (line.above, line.below) if index is not None]
            zones.append(Zone(min(level, *planes), max(level, *planes), cell) if planes else zones[-1])
    fringe = 12 * scene.height
    low, high = sheets[-1] - max(AIR_BELOW * wave, fringe), sheets[0] + max(AIR_ABOVE * wave, fringe)
    for port in scene.ports_fed_by("connector"):
        assert scene.mounting is not None
        connector, layer = scene.mounting.connector, scene.design.index_of(port.layer)
        axis = levels.sheets[layer] + (1 if layer == 0 else -1) * connector.axis_height / MM
        bore, flange = connector.bore_diameter / MM, connector.flange.height / MM / 2
        zones.append(Zone(axis - bore / 2, axis + bore / 2, _bore_cell(scene.mounting, density)))
        low, high = min(low, axis - flange - AIR_BELOW * wave), max(high, axis + flange + AIR_AROUND * wave)
    grading = replace(open_air, zones=tuple(zones))
    at_first, at_last = grading.size(np.array([sheets[0], sheets[-1]])).tolist()
    if levels.first in levels.shields:
        high = sheets[0] + at_first
    if levels.last in levels.shields:
        low = sheets[-1] - at_last
    fixed = [low, *sheets, high]
    for ply in levels.plies:
        if sheets[-1] < ply.low < sheets[0]:
            fixed = spaced(fixed, [ply.low], float(grading.size(np.array([ply.low]))[0]))
    return tuple(grading.fill(fixed))
