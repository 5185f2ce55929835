"""A coupon's board and all that is grounded on it: lands, pours, planes and vias. In millimetres."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import gdstk
import numpy as np

from striplab.boards.geometry import (
    ARC_ERROR,
    Points,
    Shapes,
    Stations,
    about_axis,
    bounds_of,
    box,
    circle,
    combine,
    corners,
    resize,
    signed_area,
)
from striplab.core.units import MM
from striplab.kits.launch_geometry import cutout, ground_length, has_grounds, lands, launch_stations
from striplab.kits.model import Kit
from striplab.kits.process import VIA_RING, via_spacing, via_to_edge
from striplab.layout.sheet import Via
from striplab.synthesis.stackup import TOP

# A bend of the fence by more than this gets a via of its own.
_SHARP = math.radians(30)
# The row along the side only keeps the pour beyond the fence from resonating.
_EDGE_PITCHES = 2
_ROUNDING = 1e-6


class Grounds(NamedTuple):
    board: gdstk.Polygon
    lands: tuple[gdstk.Polygon, ...]
    planes: dict[str, Shapes]
    clearances: tuple[gdstk.Polygon, ...]
    vias: list[Via]


def draw_grounds(kit: Kit, runs: Sequence[Stations], length: float, width: float) -> Grounds:
    """Return what surrounds a standard's strips."""
    board, ears = _board(kit, length, width)
    inside = resize([board], -kit.process.edge_clearance / MM)
    pads, vias = _lands(kit, length)
    poured = list(ears)
    clearances: tuple[gdstk.Polygon, ...] = ()
    cut = cutout(kit)
    voids = _at_both_ends(length, cut.length / MM, cut.width / MM) if cut else []
    if has_grounds(kit):
        reach = length / 2 if kit.cross_section.gap else ground_length(kit) / MM
        ends, opening = _at_both_ends(length, reach, width), _opening(kit, runs, length)
        poured += combine(ends, "not", [opening])
        clearances = tuple(combine(combine([opening], "and", ends), "not", pads))
        # A via needs its ring in the planes too, so the fence goes round a cut-out.
        vias += _fence(kit, combine([opening], "or", voids)[0] if cut else opening, length, width, vias)
    planes = {TOP: combine(poured, "and", inside)} if poured else {}
    for number, name in enumerate(kit.stackup.planes, kit.stackup.reference):
        planes[name] = combine(inside, "not", voids) if cut and number < cut.to else inside
    return Grounds(board, pads, planes, clearances, vias)


def _at_both_ends(length: float, reach: float, width: float) -> Shapes:
    return [box((start, -width / 2, start + reach, width / 2)) for start in (0.0, length - reach)]


def _board(kit: Kit, length: float, width: float) -> tuple[gdstk.Polygon, Shapes]:
    """Return its outline, and the parts of it that lie beside the connectors' slots."""
    between = box((0.0, -width / 2, length, width / 2))
    if not (notch := kit.connector.notch):
        return between, []
    depth, half = notch.depth / MM, notch.width / MM / 2
    # The ears' copper runs on into the lands.
    overlap = kit.process.edge_clearance / MM
    ears = [
        box((start, low, start + depth + overlap, high))
        for start in (-depth, length - overlap)
        for low, high in ((-width / 2, -half), (half, width / 2))
    ]
    # The router cuts past each corner of a slot.
    size = kit.process.router / MM
    reliefs = [
        circle(x, y, size + 4 * ARC_ERROR)
        for x in (-size / 2 - 2 * ARC_ERROR, length + size / 2 + 2 * ARC_ERROR)
        for y in (-half, half)
    ]
    return max(combine([between, *ears], "not", reliefs), key=gdstk.Polygon.area), ears


def _lands(kit: Kit, coupon_length: float) -> tuple[tuple[gdstk.Polygon, ...], list[Via]]:
    """Return the four lands, with their vias and any screw holes."""
    length, width, offset = (size / MM for size in lands(kit))
    diameter, start, screws = (
        kit.process.via_diameter / MM,
        kit.process.edge_clearance / MM,
        kit.connector.holes,
    )
    margin = diameter / 2 + via_to_edge(kit.process, kit.stackup) / MM
    # Two vias where there is room for a wall between them and another at the board's edge, else one.
    near, far = max(0.25 * length, margin), 0.75 * length
    both = far - near >= diameter + via_spacing(kit.process, kit.stackup) / MM - _ROUNDING
    holes = [(x, offset, diameter) for x in ((near, far) if both else (max(length / 2, margin),))]
    if screws:
        holes = [(screws.setback / MM, screws.offset / MM, screws.diameter / MM)]
    pads, vias = [], []
    for edge, inwards in ((0.0, 1), (coupon_length, -1)):
        for side in (-1, 1):
            y = side * offset
            pads.append(
                gdstk.rectangle(
                    (edge + inwards * start, y - width / 2), (edge + inwards * length, y + width / 2)
                )
            )
            vias += [Via(edge + inwards * x, side * across, size) for x, across, size in holes]
    return tuple(pads), vias


def _opening(kit: Kit, runs: Sequence[Stations], length: float) -> gdstk.Polygon:
    """Return all that coplanar grounds must leave bare. It runs through breaks, and out beyond both ports."""
    launch, line_gap, stations = kit.launch, kit.cross_section.gap, launch_stations(kit)
    strip, count = [station for run in runs for station in run], len(stations)
    near = [(each.x / MM, 2 * (each.edge or 0) / MM) for each in stations]
    far = [(length - x, width) for x, width in reversed(near)]
    if line_gap:
        # Between the launches the line's own gap holds, whatever the feeds' widths as built.
        body = strip[count - 1 : len(strip) - count + 1]
        near[-1], far[0] = ((x, width + 2 * line_gap / MM) for x, width in (body[0], body[-1]))
        parts = [about_axis([(-length, near[0][1]), *near]), about_axis([*far, (2 * length, far[-1][1])])]
        parts += resize([about_axis(body)], line_gap / MM)
    else:
        strip, parts = [*strip[:count], *strip[-count:]], [_endless([*near, *far], length)]
    # The narrowest gap is also kept lengthwise, at each step.
    least = min(filter(None, (launch.gap, line_gap, *(each.gap for each in launch.sections)))) / MM
    return combine(parts, "or", resize([_endless(strip, length)], least))[0]


def _endless(stations: Stations, length: float) -> gdstk.Polygon:
    return about_axis([(-length, stations[0][1]), *stations, (2 * length, stations[-1][1])])


def _fence(kit: Kit, opening: gdstk.Polygon, length: float, width: float, others: Sequence[Via]) -> list[Via]:
    """Return a row of vias along each gap, and any along the pour's other edges, clear of the ``others``."""
    diameter, pitch, offset = (size / MM for size in (kit.fence.diameter, kit.fence.pitch, kit.fence.offset))
    margin = diameter / 2 + via_to_edge(kit.process, kit.stackup) / MM
    nearest = min(pitch, diameter + via_spacing(kit.process, kit.stackup) / MM) - _ROUNDING
    if gap := kit.cross_section.gap:
        # Up to here every standard has the same vias, so that the launches cancel.
        shared, reach = (kit.lines[0].length / 2 - gap) / MM - offset - nearest, length
    else:
        shared = reach = (ground_length(kit) - VIA_RING) / MM - diameter / 2
    (outline,) = resize([opening], offset)
    _, bottom, _, top = bounds_of([outline])
    along = _upper_side(combine([outline], "and", [box((0.0, 2 * bottom, length, 2 * top))])[0])
    side, places = width / 2 - margin, list(_along(along, margin, shared, pitch, nearest))

    def across(x: float) -> list[list[float]]:
        inner = float(np.interp(x, *along.T))
        row = np.linspace(inner, side, max(2, math.floor((side - inner) / pitch) + 1)).tolist()
        return [[each, y] for y in row for each in (x, length - x)]

    if not gap:
        # Left open where it ends, a launch's pour resonates as a patch that the line's fringing field feeds.
        places += across(reach)
    if kit.stackup.depth:
        # These keep the wave at the flange from between the planes.
        places += across(margin)[2:]
    if kit.stackup.depth or gap:
        places += _along(
            np.array([(0, side), (length, side)]), margin, shared, _EDGE_PITCHES * pitch, nearest
        )
    taken, found = np.array([(via.x, via.y, (via.diameter - diameter) / 2) for via in others]), []
    for x, y in places:
        clear = (np.hypot(*(taken[:, :2] - (x, y)).T) - taken[:, 2]).min() >= nearest
        if clear and margin - _ROUNDING <= min(x, length - x) <= reach + _ROUNDING:
            taken = np.vstack([taken, (x, y, 0)])
            found += [Via(round(x, 4), round(each * y, 4), diameter) for each in (-1, 1)]
    return found


def _upper_side(outline: gdstk.Polygon) -> Points:
    """Return the corners above the axis, from port 1 to port 2."""
    points = corners(outline) if signed_area(corners(outline)) < 0 else corners(outline)[::-1]
    points = np.roll(points, -int(np.argmin(points[:, 1])), axis=0)
    return points[points[:, 1] > 0]


def _along(path: Points, margin: float, shared: float, pitch: float, nearest: float) -> Iterator[list[float]]:
    """Yield places at a path's ends and sharp bends, and evenly between those, from both ports inwards."""
    steps = np.diff(path, axis=0)
    distance = np.concatenate([[0], np.cumsum(np.hypot(*steps.T))])
    bends = distance[1:-1][np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0]))) > _SHARP]
    whole, shared = distance[-1], float(np.interp(shared, path[:, 0], distance))
    anchors: list[float] = []
    for place in (margin, whole - margin, *bends, shared, whole - shared):
        if margin <= place <= whole - margin and all(abs(place - other) > 1e-6 for other in anchors):
            anchors.append(place)
    between = []
    for start, stop in pairwise(sorted(anchors)):
        count = min(math.ceil((stop - start) / pitch - 1e-6), math.floor((stop - start) / nearest))
        between += np.linspace(start, stop, max(count, 1) + 1)[1:-1].tolist()
    for place in (*anchors, *sorted(between, key=lambda each: min(each, whole - each))):
        yield [float(np.interp(place, distance, axis)) for axis in path.T]
