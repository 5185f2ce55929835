"""A launch's cross-sections on the mesh. Each gets the static L and C that the 2D field solver gives it."""

import math
from dataclasses import replace

from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.meshing.grading import nearest
from striplab.emsim.meshing.profile import Profile
from striplab.emsim.meshing.strip import StripEdge, StripMesh, Surroundings
from striplab.emsim.model import on_grid
from striplab.kits.launch_circuit import Slice, plain_slice, slice_statics
from striplab.kits.launch_geometry import contact_steps, cutout, launch_length
from striplab.kits.model import Kit
from striplab.synthesis.stackup import Stackup, in_series

# Of a cell. A staircase acts as if it were about this much further into the field.
OVERSHOOT = 0.25


def plane_levels(stackup: Stackup) -> list[float]:
    """Return the z of the reference plane, which is 0, and of each plane below it."""
    numbers = range(stackup.reference, len(stackup.coppers) + 1)
    depths = (sum(each.thickness for each in stackup.between(1, number)) for number in numbers)
    return [on_grid((stackup.height - depth) / MM) for depth in depths]


def slice_at(kit: Kit, profile: Profile, x: float) -> Slice | None:
    """Return the launch's cross-section at a place, or nothing where the strip is a plain one."""
    inwards, width = min(x, profile.length - x) * MM, 2 * profile.half_width(x) * MM
    edge = profile.pour.half_width(x) * MM if profile.pour else 0.0
    under = inwards < kit.launch.cutout_length, inwards < kit.connector.contact.length
    is_plain = not any(under) and math.isclose(edge, plain_slice(kit, width).edge or 0.0, abs_tol=2e-7)
    return None if is_plain or inwards > launch_length(kit) else Slice(width, edge or None, *under)


def contact_corners(kit: Kit, section: StripMesh) -> tuple[tuple[int, int], ...]:
    """Return the y and z lines of the upper corner of each block of the contact."""
    shrink, top = OVERSHOOT * section.cell, section.top
    return tuple(
        (
            nearest(section.y, half / MM - shrink),
            max(top + 1, nearest(section.z, section.z[top] + height / MM - shrink)),
        )
        for half, height in contact_steps(kit)
    )


def slice_edge(kit: Kit, section: StripMesh, at: Slice, charged_as: Slice | None = None) -> StripEdge:
    """Return the edge that gives a cross-section its inductance, and its own capacitance or another's."""
    side = section.side_lines(at.edge / MM, kit.fence) if at.edge else None
    corners = contact_corners(kit, section) if at.under_contact else ()
    around = Surroundings(side, contact=tuple((min(y, side[0] - 2) if side else y, z) for y, z in corners))
    if at.in_cutout and (cut := cutout(kit)):
        board, start = kit.stackup, nearest(section.y, cut.width / MM / 2)
        *above, floor = (nearest(section.z, z) for z in plane_levels(board)[: cut.to - board.reference + 1])
        ledges = tuple((start, level) for level in above)
        around = around._replace(floor=floor, lower_er=lower_board(kit)[0], ledges=ledges)
    statics, on_board = slice_statics(kit, at)[0], slice_statics(kit, charged_as or at)[1]
    try:
        edge = section.edge_among(on_grid(at.width / MM / 2), around, statics.in_air, on_board)
    except InputError:
        raise InputError(
            f"the launch cannot be meshed where its strip is {at.width / MM:.3g} mm "
            "wide. Make the pad at least "
            "as wide as the contact, widen its gap, or use a finer quality"
        ) from None
    # So short a piece may have the plain strip's surface resistance.
    plain = section.edge(on_grid(kit.strip_width / MM / 2))
    return replace(edge, inner=plain.inner, outer=plain.outer)


def lower_board(kit: Kit) -> tuple[float, float]:
    """Return er and tand of all below the reference plane."""
    board = kit.stackup
    whole = in_series(board.between(board.reference, len(board.coppers)))
    return float(f"{whole.er:.4g}"), whole.tand
