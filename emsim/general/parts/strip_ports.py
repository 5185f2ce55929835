"""Ports on a strip: at the end of a lead, or else as a resistor from the strip to its plane."""

import math

import numpy as np

from striplab.boards.design import BoardPort
from striplab.core.arrays import Flags
from striplab.core.errors import InputError
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.emsim.general.parts.port_view import PortView
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.meshing.grading import nearest
from striplab.emsim.model import METAL_PRIORITY, Port, Probe, box


def lead_port(port: BoardPort, sheet: CopperSheet) -> Port:
    """Cut the lead from its end wall, and return the source across that cut with the probes at the port."""
    scene, mesh, levels = sheet.scene, sheet.grid.mesh, sheet.board.levels
    level, plane = (levels.sheets[scene.design.index_of(name)] for name in (port.layer, port.reference))
    view = PortView(mesh, port, level, upwards=1 if plane < level else -1)
    lines, metal = mesh.lines[view.axis], sheet.metal if view.axis == 0 else sheet.metal.T
    wall = nearest(lines, port.along(-scene.lead_length)[view.axis])
    first, last = _run_of_metal(port, metal[2 * wall + 2 * view.sign], nearest(view.across, 0.0))
    metal[2 * wall + view.sign, 2 * first : 2 * last + 1] = False

    back = wall if view.sign > 0 else len(lines) - 1 - wall
    across = view.across[first], view.across[last]
    feed = view.box((view.along[back], view.along[back + 1]), across, (0, 0), METAL_PRIORITY)
    line, height = view.along.index(0.0), abs(level - plane)
    probes = view.probes(line, [(-1.0, (-height, 0.0))], across, (0, 0))
    spacing = math.sqrt(math.prod(np.diff(view.along[line - 1 : line + 2])))
    # These only centre the current probes and reach the true plane; the result is the field's own V and I.
    index = math.sqrt(sum(side.epsilon for side in sheet.fit.bare.sides) / 2)
    return Port(feed, view.axis, SYSTEM_IMPEDANCE, probes, spacing, view.shortfall, SYSTEM_IMPEDANCE, index)


def lumped_port(port: BoardPort, sheet: CopperSheet) -> Port:
    """Return a source between the plane and the row of the strip's nodes that is nearest to the port."""
    scene, grid, levels = sheet.scene, sheet.grid, sheet.board.levels
    level, plane = (levels.sheets[scene.design.index_of(name)] for name in (port.layer, port.reference))
    nodes = np.argwhere(sheet.metal & grid.nodes)
    offsets = grid.points(sheet.metal & grid.nodes) - port.along(port.inset)
    place = (nodes[np.hypot(*offsets.T).argmin()] // 2).tolist()
    across = 1 if abs(port.direction[0]) >= abs(port.direction[1]) else 0
    lines, row = (
        grid.mesh.lines[across],
        (sheet.metal.T if across == 0 else sheet.metal)[2 * place[1 - across]],
    )
    first, last = _run_of_metal(port, row, place[across])
    first = max(first, nearest(lines, lines[place[across]] - port.width / 2))
    last = min(last, nearest(lines, lines[place[across]] + port.width / 2))
    ends = [(place[0], place[0]), (place[1], place[1])]
    ends[across] = first, last

    x, y = ((fine[2 * low], fine[2 * high]) for fine, (low, high) in zip((grid.x, grid.y), ends, strict=True))
    around = [
        (fine[2 * low - 1], fine[2 * high + 1])
        for fine, (low, high) in zip((grid.x, grid.y), ends, strict=True)
    ]
    z, up = grid.mesh.z, (min(level, plane), max(level, plane))
    cell = (z.index(up[0]) + z.index(up[1]) - 1) // 2
    middle, sign = (z[cell] + z[cell + 1]) / 2, 1.0 if plane < level else -1.0
    path = box((grid.mesh.x[place[0]],) * 2, (grid.mesh.y[place[1]],) * 2, up)
    loop = box(around[0], around[1], (middle, middle))
    probes = Probe("u", 1, -sign, path), Probe("i0", 3, sign, loop), Probe("i1", 4, sign, loop)
    return Port(box(x, y, up, METAL_PRIORITY), 2, SYSTEM_IMPEDANCE, probes, 0.0, 0.0, SYSTEM_IMPEDANCE, 1.0)


def _run_of_metal(port: BoardPort, row: Flags, line: int) -> tuple[int, int]:
    """Return the first and last line of the unbroken metal round a line, in a row of the fine grid."""
    if not row[2 * line]:
        raise InputError(f"port {port.name}: its strip is too narrow for the mesh. Use a finer quality")
    breaks = np.flatnonzero(~np.pad(row, 1)) - 1
    after = int(np.searchsorted(breaks, 2 * line))
    return int(breaks[after - 1] + 1) // 2, int(breaks[after] - 1) // 2
