"""A coupon's lands, vias and planes as boxes on the mesh, for y ≥ 0."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

import gdstk

from striplab.boards.geometry import bounds_of
from striplab.core.units import EPS0, MM
from striplab.emsim.meshing.grading import nearest, snapped
from striplab.emsim.meshing.launch import lower_board, plane_levels
from striplab.emsim.meshing.mesh import StripsMesh
from striplab.emsim.model import BOARD_PRIORITY, FOIL_PRIORITY, Box, Medium, Part, box
from striplab.kits.launch_geometry import SQUARE_OF_ROUND
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon

_LAND_PRIORITY, _VIA_PRIORITY = 30, 40


def ground_parts(kit: Kit, coupon: Coupon, mesh: StripsMesh, x: Sequence[float]) -> list[Part]:
    """Return the lands, the vias and the board below the reference plane, moved to the nearest lines."""
    y, height = (-mesh.y[0], *mesh.y), mesh.z[mesh.section.top]
    lands = tuple(
        box(snapped(x, left, right), snapped(y, inner, outer), (height, height), _LAND_PRIORITY)
        for left, inner, right, outer in (bounds_of([land]) for land in coupon.lands)
        if inner > 0
    )
    vias = via_part(kit, coupon, mesh, x, via_foot(kit, mesh))
    return [Part("lands", None, lands), vias, *_lower_layers(kit, coupon, mesh, x)]


def via_part(kit: Kit, coupon: Coupon, mesh: StripsMesh, x: Sequence[float], foot: float) -> Part:
    """Return every via that no wall stands for, as a post from ``foot`` up."""
    y, height = (-mesh.y[0], *mesh.y), mesh.z[mesh.section.top]
    vias = set()
    for via in coupon.vias:
        # The mesh adds to a post's size.
        half = max(0.0, SQUARE_OF_ROUND * via.diameter - 0.5 * mesh.section.cell) / 2 + 1e-4
        in_fence = has_wall(kit) and not any(strip.contain((via.x, via.y)) for strip in coupon.strips)
        if via.y > -half and not in_fence:
            spans = snapped(x, via.x - half, via.x + half), snapped(y, via.y - half, via.y + half)
            vias.add(box(*spans, (foot, height), _VIA_PRIORITY))
    return Part("vias", None, tuple(sorted(vias, key=lambda via: via.low)))


def has_wall(kit: Kit) -> bool:
    """Return whether a wall stands for a fence. A launch's vias stay posts if they are few, or leak."""
    tight = kit.launch.vias is None and kit.fence.leaks_above(kit.stackup.dielectric.er) >= kit.band[1]
    return bool(kit.cross_section.gap or (kit.launch.gap and tight))


def _is_open_below(kit: Kit) -> bool:
    """Return whether a wave can get between the planes: by a pulled-back edge, or through a cut-out."""
    return bool(kit.stackup.depth and (kit.process.edge_clearance or kit.launch.cutout_length))


def underside(kit: Kit, mesh: StripsMesh) -> float:
    return mesh.z[nearest(mesh.z, -kit.stackup.depth / MM)]


def via_foot(kit: Kit, mesh: StripsMesh) -> float:
    return underside(kit, mesh) if _is_open_below(kit) else 0.0


def _lower_layers(kit: Kit, coupon: Coupon, mesh: StripsMesh, x: Sequence[float]) -> list[Part]:
    bottom = underside(kit, mesh)
    if not bottom:
        return []
    spans = (0, coupon.length), (-mesh.y[0], coupon.width / 2), (bottom, 0)
    if not _is_open_below(kit):
        return [Part("lower_layers", None, (box(*spans, FOIL_PRIORITY - 1),))]
    er, tand = lower_board(kit)
    # Little field is down here, so its loss need be right only in the middle of the band.
    medium = Medium(er, kappa=float(f"{math.pi * kit.band[1] * EPS0 * er * tand:.4g}"))
    planes = (
        each
        for name, level in zip(kit.stackup.planes[1:], plane_levels(kit.stackup)[1:], strict=True)
        for each in plane_boxes(coupon, name, mesh, x, mesh.z[nearest(mesh.z, level)])
    )
    return [
        Part("lower_board", medium, (box(*spans, BOARD_PRIORITY),)),
        Part("lower_planes", None, tuple(planes)),
    ]


def plane_boxes(coupon: Coupon, layer: str, mesh: StripsMesh, x: Sequence[float], level: float) -> list[Box]:
    """Return a plane as the cells whose middles it covers. At the coupon's sides it is not pulled back."""
    y, plane = (-mesh.y[0], *mesh.y), coupon.planes[layer]
    middles = [sum(cell) / 2 for cell in pairwise(y) if cell[1] <= coupon.width / 2]

    def inner_edge(cell: tuple[float, float]) -> float | None:
        covered = gdstk.inside([(sum(cell) / 2, middle) for middle in middles], plane)
        return y[covered.index(True)] if any(covered) else None

    cells = [cell for cell in pairwise(x) if 0 < sum(cell) / 2 < coupon.length]
    runs = ((edge, list(group)) for edge, group in groupby(cells, key=inner_edge))
    return [
        box((run[0][0], run[-1][1]), (edge, coupon.width / 2), (level, level), FOIL_PRIORITY)
        for edge, run in runs
        if edge is not None
    ]
