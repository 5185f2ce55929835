"""A coupon's board and all that is grounded on it: lands, pours, planes and vias. In millimetres."""

import math
from collections.abc import Sequence
from dataclasses import replace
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
from striplab.kits.launch_geometry import (
    cutout,
    ground_length,
    has_grounds,
    lands,
    launch_stations,
    narrow_grounds_edge,
)
from striplab.kits.model import Kit
from striplab.kits.process import VIA_RING, via_spacing, via_to_edge
from striplab.kits.standards.base import Site
from striplab.layout.fence import ON_GRID, Row
from striplab.layout.sheet import Via
from striplab.synthesis.stackup import TOP

# The row along the side only keeps the pour beyond the fence from resonating.
_EDGE_PITCHES = 2
# In narrowest tracks: a pour is left out where it would be thinner.
_THINNEST_POUR = 2.0
_ROUNDING = 1e-6


class Grounds(NamedTuple):
    board: gdstk.Polygon
    lands: tuple[gdstk.Polygon, ...]
    planes: dict[str, Shapes]
    clearances: tuple[gdstk.Polygon, ...]
    vias: list[Via]
    rows: tuple[Row, ...]


def draw_grounds(kit: Kit, runs: Sequence[Stations], length: float, width: float) -> Grounds:
    """Return what surrounds a standard's strips."""
    board, ears = _board(kit, length, width)
    inside = resize([board], -kit.process.edge_clearance / MM)
    pads, vias = _lands(kit, length)
    poured = list(ears)
    clearances: tuple[gdstk.Polygon, ...] = ()
    rows: list[Row] = []
    cut = cutout(kit)
    voids = _at_both_ends(length, cut.length / MM, cut.width / MM) if cut else []
    if has_grounds(kit):
        reach = length / 2 if kit.cross_section.gap else ground_length(kit) / MM
        side = narrow_grounds_edge(kit)
        ends = _at_both_ends(length, reach, 2 * side / MM if side else width)
        opening = _opening(kit, runs, length)
        poured += combine(ends, "not", [opening])
        clearances = tuple(combine(combine([opening], "and", ends), "not", pads))
        # A via needs its ring in the planes too, so the fence goes round a cut-out.
        fence = _fence_line(kit, combine([opening], "or", voids)[0] if cut else opening, length)
        if kit.launch.vias is None:
            rows = _rows(kit, fence, length, width)
            vias += _on_rows(rows, vias)
        else:
            vias += _counted(kit, fence, length, vias)
    planes = {TOP: combine(poured, "and", inside)} if poured else {}
    for number, name in enumerate(kit.stackup.planes, kit.stackup.reference):
        planes[name] = combine(inside, "not", voids) if cut and number < cut.to else inside
    return Grounds(board, pads, planes, clearances, vias, (*rows, *(row.mirrored() for row in rows)))


def around_site(kit: Kit, ground: Grounds, site: Site, own_vias: Sequence[Via]) -> Grounds:
    """Return the grounds with a fixture's own copper set into them. Its vias go before a fence's."""
    pour = ground.planes.get(TOP, [])
    if not kit.cross_section.gap:
        return ground._replace(planes={**ground.planes, TOP: combine(pour, "or", site.grounds)})
    (start, stop), (_, bottom, _, top) = site.window, bounds_of(pour)
    filled = combine(combine(pour, "or", [box((start, bottom, stop, top))]), "not", site.bare)
    # Shrinking and growing again takes every sliver away.
    least = _THINNEST_POUR * kit.process.min_track / MM
    stout = combine(resize(resize(filled, -least / 2), least / 2), "and", filled)
    left, _, right, _ = bounds_of([*site.bare, *site.grounds])
    near = [box((left - least, bottom, right + least, top))]
    pour = combine([*combine(filled, "not", near), *combine(stout, "and", near)], "or", site.grounds)
    nearest = kit.basis.via_pitch / MM

    def fits(via: Via) -> bool:
        ring = circle(via.x, via.y, via.diameter + 2 * VIA_RING / MM - 2 * ON_GRID)
        is_clear = all(math.hypot(via.x - own.x, via.y - own.y) >= nearest for own in own_vias)
        return is_clear and not combine([ring], "not", pour) and not combine([ring], "and", site.exposed)

    vias = [via for via in ground.vias if not left - nearest < via.x < right + nearest or fits(via)]
    places = [(via.x, via.y) for via in (*vias, *own_vias)]
    tied = [piece for piece in pour if gdstk.any_inside(places, piece)]
    # The fixture's own vias take over from the rows that pass it.
    rows = tuple(
        row
        for row in ground.rows
        if row.path[:, 0].max() < left - nearest or row.path[:, 0].min() > right + nearest
    )
    return ground._replace(planes={**ground.planes, TOP: tied}, vias=vias, rows=rows)


def _at_both_ends(length: float, reach: float, width: float) -> Shapes:
    return [box((start, -width / 2, start + reach, width / 2)) for start in (0.0, length - reach)]


def _board(kit: Kit, length: float, width: float) -> tuple[gdstk.Polygon, Shapes]:
    """Return its outline, and the parts of it that lie beside the connectors' slots."""
    between = box((0.0, -width / 2, length, width / 2))
    notch = kit.connector.notch
    if not notch:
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
    if kit.launch.vias is not None:
        holes = [(x, offset, diameter) for x in _counted_in_a_land(kit)]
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


def _counted_in_a_land(kit: Kit) -> list[float]:
    """Return the x of as many vias as the launch names, or as fit. The land's far end needs one most."""
    if has_grounds(kit) or not kit.launch.vias:
        return []
    diameter = kit.process.via_diameter / MM
    first, last = _margin(kit), (lands(kit).length - VIA_RING) / MM - diameter / 2
    nearest = diameter + via_spacing(kit.process, kit.stackup) / MM
    count = min(kit.launch.vias, 1 + math.floor((last - first) / nearest + _ROUNDING))
    step = min(max(last / count, nearest), (last - first) / max(count - 1, 1))
    return [round(last - number * step, 4) for number in range(count)]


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


def _fence_line(kit: Kit, opening: gdstk.Polygon, length: float) -> Row:
    """Return the line beside the upper gap on which a fence stands, from port 1's edge to port 2's."""
    diameter, pitch, offset = (size / MM for size in (kit.fence.diameter, kit.fence.pitch, kit.fence.offset))
    nearest = min(pitch, diameter + via_spacing(kit.process, kit.stackup) / MM)
    (outline,) = resize([opening], offset)
    _, bottom, _, top = bounds_of([outline])
    path = _upper_side(combine([outline], "and", [box((0.0, 2 * bottom, length, 2 * top))])[0])
    return Row(path, diameter, pitch, nearest, is_fence=True)


def _margin(kit: Kit) -> float:
    """Return how near the centre of a fence's via may come to the coupon's edge."""
    return (kit.fence.diameter / 2 + via_to_edge(kit.process, kit.stackup)) / MM


def _last_via(kit: Kit) -> float:
    """Return how far from the board's edge the last via of a microstrip's launch stands."""
    return (ground_length(kit) - VIA_RING - kit.fence.diameter / 2) / MM


def _shared_length(kit: Kit, fence: Row) -> float:
    """Return up to where every standard of a CPWG has the same vias, so that the launches cancel."""
    assert kit.cross_section.gap
    clear_of_a_step = (kit.cross_section.gap + kit.fence.offset) / MM + fence.nearest
    # The middle of the thru is then a whole number of pitches.
    middle = math.ceil(2 * clear_of_a_step / fence.pitch - _ROUNDING) * fence.pitch
    return (kit.lines[0].length / MM - middle) / 2


def _distance_at(row: Row, x: float) -> float:
    return float(np.interp(x, row.path[:, 0], row.distances))


def _rows(kit: Kit, fence: Row, length: float, width: float) -> list[Row]:
    """Return the upper fence, and then the rows along the pour's other edges."""
    margin, gap = _margin(kit), kit.cross_section.gap
    side = width / 2 - margin
    shared = _shared_length(kit, fence) if gap else _last_via(kit)

    def stretches(row: Row) -> list[Row]:
        whole, first, last = row.distances[-1], *(_distance_at(row, x) for x in (margin, max(shared, margin)))
        ends = [row.part(first, last), row.part(whole - last, whole - first)]
        return [*ends, row.part(last, whole - last)] if gap else ends

    def across(x: float) -> list[Row]:
        inner = float(np.interp(x, *fence.path.T))
        paths = (np.array([(each, inner), (each, side)]) for each in (x, length - x))
        return [replace(fence, path=path, is_fence=False) for path in paths if side > inner]

    rows = stretches(fence)
    if not gap:
        # Left open where it ends, a launch's pour resonates as a patch that the line's fringing field feeds.
        rows += across(shared)
    if kit.stackup.depth:
        # These keep the wave at the flange from between the planes.
        rows += across(margin)
    if kit.stackup.depth or gap:
        path = np.array([(0, side), (length, side)])
        rows += stretches(replace(fence, path=path, pitch=_EDGE_PITCHES * fence.pitch, is_fence=False))
    return rows


def _on_rows(rows: Sequence[Row], others: Sequence[Via]) -> list[Via]:
    """Return the rows' vias on both sides of the axis, clear of the ``others`` and of each other."""
    upper = [via for via in others if via.y > 0]
    given = len(upper)

    def add(row: Row, places: Points) -> None:
        for x, y in places[row.room(places, upper) >= row.nearest - ON_GRID].tolist():
            upper.append(Via(round(x, 4), round(y, 4), row.diameter))

    for row in rows:
        places = row.places()
        add(row, places[:1])
        add(row, places[1:])
        # A via of another row may have taken the room of two.
        while vacant := row.vacancies(upper):
            x, y = vacant[0]
            upper.append(Via(round(x, 4), round(y, 4), row.diameter))
    return [replace(via, y=sign * via.y) for via in upper[given:] for sign in (-1, 1)]


def _counted(kit: Kit, fence: Row, length: float, others: Sequence[Via]) -> list[Via]:
    """Return as many vias as the launch names, or as fit. The flange stands for one more at the edge."""
    first, last = (_distance_at(fence, x) for x in (_margin(kit), _last_via(kit)))
    found: list[Via] = []
    for distance in np.linspace(last, 0, kit.launch.vias or 0, endpoint=False).tolist():
        place = fence.at(np.array([distance]))
        if distance >= first and fence.room(place, [*others, *found])[0] >= fence.nearest:
            x, y = place[0].round(4).tolist()
            found += [
                Via(each, sign * y, fence.diameter) for each in (x, round(length - x, 4)) for sign in (-1, 1)
            ]
    return found


def _upper_side(outline: gdstk.Polygon) -> Points:
    """Return the corners above the axis, from port 1 to port 2."""
    points = corners(outline) if signed_area(corners(outline)) < 0 else corners(outline)[::-1]
    points = np.roll(points, -int(np.argmin(points[:, 1])), axis=0)
    return points[points[:, 1] > 0]
