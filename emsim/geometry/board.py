"""A coupon's board and the copper on it as boxes on the mesh, for y ≥ 0."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import TypeVar

import numpy as np

from striplab.boards.geometry import bounds_of
from striplab.core.units import MM
from striplab.emsim.geometry.copper import copper_part
from striplab.emsim.geometry.dielectric import board_dielectric, fit_medium
from striplab.emsim.geometry.grounds import has_wall, plane_boxes, via_foot
from striplab.emsim.meshing.grading import nearest
from striplab.emsim.meshing.launch import contact_corners, slice_at, slice_edge
from striplab.emsim.meshing.mesh import StripsMesh
from striplab.emsim.meshing.profile import Profile
from striplab.emsim.meshing.strip import StripEdge
from striplab.emsim.model import (
    BOARD_PRIORITY,
    FOIL_PRIORITY,
    METAL_PRIORITY,
    Box,
    Medium,
    Part,
    box,
    on_grid,
)
from striplab.kits.launch_geometry import launch_length, narrow_grounds_edge
from striplab.kits.model import Kit
from striplab.kits.standards.base import Resistor
from striplab.layout.artwork import Coupon

_SURFACE_PRIORITY, _FAR_PRIORITY, _EDGE_PRIORITY = 2, 3, 5
# In substrate heights from a copper edge.
_CLEAR = 1.5
_LAYER_REACH = 0.35

_Span = tuple[float, float]
_State = TypeVar("_State")


def board_parts(
    kit: Kit,
    mesh: StripsMesh,
    profile: Profile,
    width: float,
    x: Sequence[float],
    coupon: Coupon | None = None,
) -> list[Part]:
    """Return the substrate, the ground plane, the strips and any pour, which run the profile's length.

    Without its ``coupon`` it is a bare line, which has no launch.
    """
    medium, drawn_back = _board_medium(kit, mesh), profile.for_a_staircase(x)
    ends, across = (profile.spans[0].start, profile.length), (-mesh.y[0], width / 2)
    height = mesh.z[mesh.section.top]
    skin = mesh.section.cell / 10
    plane = (
        plane_boxes(coupon, kit.stackup.planes[0], mesh, x, 0)
        if coupon
        else [box(ends, across, (0, 0), FOIL_PRIORITY)]
    )
    parts = [
        Part("substrate", medium, (box(ends, across, (0, height), BOARD_PRIORITY),)),
        copper_part("ground", kit, mesh, None, plane),
    ]
    if medium.poles:
        # Poles are sampled at a point, not averaged, and the board's surface is half air.
        surface = box(ends, across, (height - skin, height + skin), _SURFACE_PRIORITY)
        parts.append(Part("substrate_surface", medium.blended(0.5), (surface,)))
    if len(medium.poles) > 1 and not kit.cross_section.gap:
        parts += _far_board(medium, mesh, _far_spans(kit, mesh, profile, width, x, coupon))

    def edge_at(place: float) -> StripEdge | None:
        half_width = profile.half_width(place)
        if not half_width:
            return None
        at = slice_at(kit, profile, place) if coupon else None
        if at is None:
            return mesh.section.edge(half_width)
        return slice_edge(kit, mesh.section, at, charged_as=slice_at(kit, drawn_back, place))

    stretches: dict[StripEdge, list[_Span]] = {}
    for edge, span in _stretches(profile, x, edge_at):
        if edge:
            stretches.setdefault(edge, []).append(span)
    for number, (edge, spans) in enumerate(stretches.items(), 1):
        parts += _strip_parts(f"strip{number}", kit, mesh, medium, edge, spans)
    if coupon:
        parts.append(Part("contact", None, tuple(_contacts(kit, mesh, profile, x, edge_at))))
        parts += resistor_parts(kit, mesh, coupon, x)
    return parts + (_pour_parts(kit, mesh, profile, profile.pour, width, x, coupon) if profile.pour else [])


def _board_medium(kit: Kit, mesh: StripsMesh) -> Medium:
    return fit_medium(board_dielectric(kit.line_type, kit.strip_width), kit.band, mesh.time_step)


def resistor_parts(kit: Kit, mesh: StripsMesh, coupon: Coupon, x: Sequence[float]) -> list[Part]:
    """Of two chips side by side, the half model has one."""
    chips = [chip for chip in coupon.resistors if chip.aside >= 0]
    return [
        _resistor(f"resistor{number}", mesh, _board_medium(kit, mesh), x, chip)
        for number, chip in enumerate(chips, 1)
    ]


def _resistor(name: str, mesh: StripsMesh, medium: Medium, x: Sequence[float], chip: Resistor) -> Part:
    """Return a conducting layer round one plane of edges, from one sheet's end to the next."""
    y, z, top = (-mesh.y[0], *mesh.y), mesh.z, mesh.section.top
    cells = [cell for cell in pairwise(x) if chip.start < sum(cell) / 2 < chip.stop]
    along, last = (cells[0][0], cells[-1][1]), max(1, nearest(y, chip.aside + chip.width / 2) - 1)
    # openEMS averages a material at a quarter of the cells on each side of an edge.
    outer, width = y[last] + _LAYER_REACH * (y[last + 1] - y[last]), y[last] + y[last + 1]
    across = y[0], outer
    if chip.aside:
        first = min(max(1, nearest(y, chip.aside - chip.width / 2)), last)
        across = y[first] - _LAYER_REACH * (y[first] - y[first - 1]), outer
        width = (width - y[first] - y[first - 1]) / 2
    up = (z[top] - _LAYER_REACH * (z[top] - z[top - 1]), z[top] + _LAYER_REACH * (z[top + 1] - z[top]))
    area = width * (z[top + 1] - z[top - 1]) / 2
    kappa = float(f"{(along[1] - along[0]) / (chip.ohms * area * MM):.6g}")
    return Part(
        name, Medium(medium.blended(0.5).epsilon, kappa=kappa), (box(along, across, up, FOIL_PRIORITY - 2),)
    )


def _contacts(
    kit: Kit,
    mesh: StripsMesh,
    profile: Profile,
    x: Sequence[float],
    edge_at: Callable[[float], StripEdge | None],
) -> Iterator[Box]:
    """Yield both contacts with their solder. Before its pad a contact has none, and clears the board."""
    y, z, top, corners = mesh.y, mesh.z, mesh.section.top, contact_corners(kit, mesh.section)

    def blocks(place: float) -> list[tuple[int, int, int]]:
        if min(place, profile.length - place) > kit.connector.contact.length / MM:
            return []
        edge = edge_at(place)
        if edge:
            return [(side, top, level) for side, level in edge.contact]
        side, level = corners[0]
        return [(side, min(top + 1, level - 1) if kit.connector.contact_shape == "round" else top, level)]

    for found, span in _stretches(profile, x, blocks):
        yield from (
            box(span, (-y[0], y[side]), (z[low], z[high]), METAL_PRIORITY) for side, low, high in found
        )


def _pour_parts(
    kit: Kit,
    mesh: StripsMesh,
    strip: Profile,
    pour: Profile,
    width: float,
    x: Sequence[float],
    coupon: Coupon | None,
) -> list[Part]:
    """Return the pour up to its fence, and from there on solid metal: a wall acts as the row of vias does."""
    height, fence, sheets, walls = mesh.z[mesh.section.top], kit.fence, [], []
    bare, reach = (kit.process.edge_clearance / MM, launch_length(kit) / MM) if coupon else (-math.inf,) * 2
    first = min((via.x for via in coupon.vias), default=math.inf) if coupon else -math.inf
    first -= (fence.offset - fence.wall) / MM
    narrow = narrow_grounds_edge(kit) if coupon else None
    outer = mesh.y[nearest(mesh.y, narrow / MM)] if narrow else width / 2

    def ground_at(place: float) -> tuple[float, bool]:
        inwards = min(place, pour.length - place)
        return pour.half_width(place) * (inwards > bare), has_wall(kit) and inwards > first

    for number, ((edge, fenced), span) in enumerate(_stretches(pour, x, ground_at), 1):
        if not edge:
            continue
        inner, wall = (min(mesh.y[line], width / 2) for line in mesh.section.side_lines(edge, fence))
        # It shares the impedance of the widest strip beside it, with which it was fitted.
        beside = [
            max(each.first, each.last) for each in strip.spans if each.start < span[1] and span[0] < each.stop
        ]
        in_launch = min(span[1], pour.length - span[0]) <= reach
        fitted = mesh.section.edge((not in_launch and max(beside)) or on_grid(kit.strip_width / MM / 2))
        sheet = box(span, (inner, wall if fenced else outer), (height, height), FOIL_PRIORITY)
        sheets.append(copper_part(f"pour{number}", kit, mesh, fitted, [sheet]))
        if fenced:
            walls.append(
                box(span, (wall, width / 2), (via_foot(kit, mesh) if coupon else 0, height), METAL_PRIORITY)
            )
    return [*sheets, Part("fence", None, tuple(walls))]


def _far_spans(
    kit: Kit, mesh: StripsMesh, profile: Profile, width: float, x: Sequence[float], coupon: Coupon | None
) -> Iterator[tuple[_Span, _Span]]:
    """Yield the x and y spans of the board that lie clear of every strip's and land's inner edge."""
    clear, length = _CLEAR * kit.stackup.height / MM, profile.length
    edges = [(each.start, each.stop, max(each.first, each.last)) for each in profile.spans]
    grounds = (bounds_of([each]) for each in (coupon.clearances or coupon.lands if coupon else ()))
    edges += [(left, right, low if low > 0 else high) for left, low, right, high in grounds if high > 0]

    def first_line(cell: _Span) -> int:
        near = (y for start, stop, y in edges if start - clear < sum(cell) / 2 < stop + clear)
        return int(np.searchsorted(mesh.y, max(near) + clear))

    cells = [cell for cell in pairwise(x) if profile.spans[0].start < sum(cell) / 2 < length]
    for line, group in groupby(cells, key=first_line):
        if mesh.y[min(line, len(mesh.y) - 1)] < width / 2 - 1e-3:
            run = list(group)
            yield (run[0][0], run[-1][1]), (mesh.y[line], width / 2)


def _far_board(medium: Medium, mesh: StripsMesh, spans: Iterable[tuple[_Span, _Span]]) -> list[Part]:
    """Return the board far from the strips, with only its fastest pole.

    Each pole costs about half of the rest of a time step. Out there is under 1 % of a line's field, and
    what the launches radiate, at the band's top.
    """
    # openEMS skips a pole of no strength.
    fastest = min(tau for _, tau in medium.poles)
    far = replace(medium, poles=tuple((delta * (tau == fastest), tau) for delta, tau in medium.poles))
    height, skin, spans = mesh.z[mesh.section.top], mesh.section.cell / 10, list(spans)
    layers = {
        "far_board": (far, 0.0, height, 0),
        "far_surface": (far.blended(0.5), height - skin, height + skin, 1),
    }
    return [
        Part(name, material, tuple(box(*each, (low, high), _FAR_PRIORITY + above) for each in spans))
        for name, (material, low, high, above) in layers.items()
    ]


def _stretches(
    profile: Profile, x: Sequence[float], state: Callable[[float], _State]
) -> Iterator[tuple[_State, _Span]]:
    """Yield each run of cells at whose middles something is the same."""
    cells = [cell for cell in pairwise(x) if profile.spans[0].start < sum(cell) / 2 < profile.length]
    for found, group in groupby(cells, key=lambda cell: state(sum(cell) / 2)):
        run = list(group)
        yield found, (run[0][0], run[-1][1])


def _strip_parts(
    name: str, kit: Kit, mesh: StripsMesh, medium: Medium, edge: StripEdge, spans: list[tuple[float, float]]
) -> list[Part]:
    """Return a sheet and its edge cells. Each thin box holds the sample points of one field only."""
    y = (-mesh.y[0], *mesh.y)
    last, cell, height = edge.last + 1, mesh.section.cell, mesh.z[mesh.section.top]

    def at(line: int, fraction: float) -> float:
        return y[line] + fraction * (y[line + 1] - y[line])

    def boxes(across: tuple[float, float], up: tuple[float, float], priority: int) -> tuple[Box, ...]:
        return tuple(
            box(span, across, (height + up[0] * cell, height + up[1] * cell), priority) for span in spans
        )

    beside = medium.blended(edge.share / 2).scaled(edge.stretch)
    beside = Medium(beside.epsilon, 1 / edge.stretch, beside.kappa, beside.poles)
    under = (at(last - edge.columns, 0.65), at(last, 0.35))
    return [
        copper_part(name, kit, mesh, edge, boxes((y[0], y[last]), (0, 0), FOIL_PRIORITY)),
        Part(f"{name}_beside", beside, boxes((at(last, 0.4), at(last, 0.6)), (-0.35, 0.35), _EDGE_PRIORITY)),
        Part(f"{name}_under", medium.blended(edge.share), boxes(under, (-0.6, -0.4), _EDGE_PRIORITY)),
    ]
