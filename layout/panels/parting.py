"""How coupons leave the panel: routed slots with tabs and mouse bites, or a saw's streets. In millimetres."""

import math
from collections.abc import Sequence
from itertools import pairwise

import gdstk
import numpy as np

from striplab.boards.geometry import ARC_ERROR, Box, Points, Shapes, bounds_of, box, combine
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.layout.sheet import Via

_TAB_SPACING = 25.0
# The board left between two mouse bites.
_BITE_WEB = 0.25


def tab_span(kit: Kit) -> float:
    """Return a tab's length along the coupon's edge, where the slots' round ends widen it."""
    return (kit.process.tab_width + kit.process.router) / MM


def _tab_ends(kit: Kit, edge: Box) -> list[tuple[float, float]]:
    """Return where each tab starts and ends. Tabs lie on the long sides only, away from the connectors."""
    if kit.process.one_piece:
        return []
    left, _, right, _ = edge
    length, span = right - left, tab_span(kit)
    count = max(1, min(math.ceil(length / _TAB_SPACING), int(length / (2 * span))))
    middles = (left + (index + 0.5) * length / count for index in range(count))
    return [(middle - span / 2, middle + span / 2) for middle in middles]


def tabs(kit: Kit, edge: Box) -> Shapes:
    """Return the bands across the coupon and its tabs, cleared so that a tab's stub carries no copper."""
    router = kit.process.router / MM
    spans = [(edge[0], edge[2])] if kit.process.one_piece else _tab_ends(kit, edge)
    return [box((start, edge[1] - router, end, edge[3] + router)) for start, end in spans]


def slots(kit: Kit, edge: Box) -> list[Points]:
    """Return the router's paths from tab to tab, anticlockwise round a coupon, or along its two ends."""
    radius = kit.process.router / MM / 2
    left, bottom, right, top = bounds_of([box(edge, radius)])
    ends, axis = _tab_ends(kit, edge), (bottom + top) / 2
    notch = _notch_path(kit)
    port1 = [(left, top), *((left + x, axis + y) for x, y in notch), (left, bottom)]
    port2 = [(right, bottom), *((right - x, axis - y) for x, y in notch), (right, top)]
    if kit.process.one_piece:
        return [np.array(port1), np.array(port2)]
    first, last = ends[0][0], ends[-1][1]
    between = [(before[1], after[0]) for before, after in pairwise(ends)]
    paths = [
        [(first, top), *port1, (first, bottom)],
        *([(start, bottom), (end, bottom)] for start, end in between),
        [(last, bottom), *port2, (last, top)],
        *([(end, top), (start, top)] for start, end in reversed(between)),
    ]
    return [np.array(path) for path in paths]


def slot_outline(kit: Kit, slot: Points) -> gdstk.Polygon:
    width = kit.process.router / MM
    path = gdstk.FlexPath(slot.tolist(), width, joins="round", ends="round", tolerance=ARC_ERROR)
    (outline,) = combine(path.to_polygons(), "or", [])
    return outline


def _notch_path(kit: Kit) -> list[tuple[float, float]]:
    """Return the router's way into a connector's slot. It cuts past both corners, so that the body seats."""
    notch = kit.connector.notch
    if not notch:
        return []
    depth, half = notch.depth / MM, notch.width / MM / 2
    side = half - kit.process.router / MM / 2
    upper = [(0.0, side), (depth, side), (depth, half)]
    return [*upper, *((x, -y) for x, y in reversed(upper))]


def mouse_bites(kit: Kit, edge: Box) -> list[Via]:
    """Return a row of holes across each tab, just outside the coupon."""
    size = kit.process.mouse_bite / MM
    if not size:
        return []
    pitch = size + _BITE_WEB
    count = math.floor((kit.process.tab_width / MM - _BITE_WEB) / pitch)
    return [
        Via(round((start + end) / 2 + (index - (count - 1) / 2) * pitch, 4), round(y, 4), size)
        for start, end in _tab_ends(kit, edge)
        for y in (edge[1] - size / 2, edge[3] + size / 2)
        for index in range(count)
    ]


def streets(kit: Kit, edges: Sequence[Box], length: float) -> Shapes:
    """Return the saw's cuts: those along the whole plate, which part it into bars, and those across each."""
    kerf = kit.process.dicing_street / MM
    along = {round(y, 4) for _, bottom, _, top in edges for y in (bottom - kerf, top)}
    across = {(round(x, 4), bottom, top) for left, bottom, right, top in edges for x in (left - kerf, right)}
    return [
        *(box((0.0, y, length, y + kerf)) for y in sorted(along)),
        *(box((x, bottom, x + kerf, top)) for x, bottom, top in sorted(across)),
    ]
