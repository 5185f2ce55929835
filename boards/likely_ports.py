"""Where a signal probably enters a board: at a connector's pad, or where a strip ends at the edge."""

import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import gdstk
import numpy as np

from striplab.boards.design import CopperLayer, Design, Pad, Point
from striplab.boards.geometry import Points, bounds_of, box, combine, corners, distances_to_edge, resize
from striplab.core.arrays import Floats

_CONNECTOR = re.compile(r"(J|P|X|CN|CON|CONN|SMA|RF)\d+", re.IGNORECASE)
_GROUND = re.compile(r"gnd|ground|earth|shield|vss", re.IGNORECASE)
# In millimetres: how near the edge a strip must come, and the widest and shortest that count as one.
_EDGE_REACH, _WIDEST_STRIP, _SHORTEST_STRIP = 1.0, 6.0, 6.0
# A piece of copper with this many plated holes is a stitched ground.
_STITCHES = 3
# A strip that ends this near a connector's pad belongs to that connector.
_SAME_PORT = 5.0


class LikelyPort(NamedTuple):
    """``reference`` is the connector's, or ``None`` for a bare strip."""

    reference: str | None
    at: Point
    layer: str
    net: str


def likely_ports(design: Design) -> list[LikelyPort]:
    connectors = _coaxial_connectors(design)
    strips = [
        LikelyPort(None, end, layer.name, "")
        for layer in design.layers
        if layer.name in ("top", "bottom")
        for end in _strip_ends(design, layer)
        if all(math.dist(end, connector.at) > _SAME_PORT for connector in connectors)
    ]
    return [*connectors, *strips]


def _coaxial_connectors(design: Design) -> list[LikelyPort]:
    """Return the connectors that carry one signal beside their ground."""
    pads_of: dict[str, list[Pad]] = defaultdict(list)
    for pad in design.pads:
        if pad.net and _CONNECTOR.fullmatch(pad.reference):
            pads_of[pad.reference].append(pad)
    ports = []
    for reference in sorted(pads_of, key=lambda name: (len(name), name)):
        signals = signal_pads(pads_of[reference])
        grounds = len(pads_of[reference]) - len(signals)
        if len({pad.net for pad in signals}) == 1 and grounds > 1:
            pin = min(signals, key=lambda pad: _from_edge(design, np.array([pad.at]))[0])
            ports.append(LikelyPort(reference, pin.at, pin.layer, pin.net))
    return ports


def signal_pads(pads: list[Pad]) -> list[Pad]:
    signals = [pad for pad in pads if not _GROUND.search(pad.net)]
    numbers = Counter(pad.number for pad in pads)
    if signals or len(numbers) != 2:
        return signals
    # A shorted stub puts the pin on the ground's net. It is then the pad whose number no other has.
    return [pad for pad in pads if numbers[pad.number] == 1]


def _strip_ends(design: Design, layer: CopperLayer) -> list[Point]:
    inside = resize(design.outline, -_EDGE_REACH)
    if not inside:
        return []
    rim = combine(design.outline, "not", inside)
    narrow = [part for part in combine(layer.copper, "and", rim) if _extent(part) <= _WIDEST_STRIP]
    return sorted(_nearest_to_edge(design, part) for part in narrow if _starts_a_strip(design, layer, part))


def _starts_a_strip(design: Design, layer: CopperLayer, end: gdstk.Polygon) -> bool:
    """Return whether the copper that this piece belongs to runs on into the board, and is not stitched."""
    window = box(bounds_of([end]), margin=_SHORTEST_STRIP)
    (left, bottom), (right, top) = window.bounding_box()
    nearby = []
    for piece in layer.copper:
        low, high = piece.bounding_box()
        if low[0] < right and high[0] > left and low[1] < top and high[1] > bottom:
            nearby.append(piece)
    plated = [hole.path[0] for hole in design.holes if hole.plated]
    for piece in combine(nearby, "and", [window]):
        if combine([piece], "and", [end]):
            is_stitched = bool(plated) and sum(gdstk.inside(plated, piece)) >= _STITCHES
            return not is_stitched and _extent(piece) > _SHORTEST_STRIP
    return False


def _extent(shape: gdstk.Polygon) -> float:
    left, bottom, right, top = bounds_of([shape])
    return max(right - left, top - bottom)


def _from_edge(design: Design, points: Points) -> Floats:
    boards = design.outline or [box(design.bounds)]
    return np.min([distances_to_edge(points, corners(board)) for board in boards], axis=0)


def _nearest_to_edge(design: Design, shape: gdstk.Polygon) -> Point:
    """Return the middle of the side that a piece of copper turns to the board's edge."""
    points = corners(shape)
    distances = _from_edge(design, points)
    side = points[distances < distances.min() + 1e-3]
    x, y = (side.min(axis=0) + side.max(axis=0)) / 2
    return float(x), float(y)
