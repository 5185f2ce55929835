"""What each tool cuts, in order. In millimetres and millimetres a minute; z = 0 is the top of the copper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import gdstk
import numpy as np

from striplab.boards.geometry import (
    ARC_ERROR,
    Points,
    Shapes,
    bounds_of,
    combine,
    corners,
    loops,
    resize,
    within,
)
from striplab.core.errors import DesignRuleError
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.process import is_ceramic
from striplab.layout.milling import cutters
from striplab.layout.panels.panel import Panel

# A 118° drill's point is this many diameters long, and must come right through.
_DRILL_POINT = 0.3
# The clearing tool stops short of the copper by this share of the edge pass, which then finishes it.
_FINISHING_SHARE = 0.5

_MOST_PASSES = 20_000
# Up to this distance it is quicker to cut across than to lift and plunge, in millimetres.
_LONGEST_LINK = 4.0
_LINK_SAMPLING = 0.01


@dataclass(frozen=True)
class Operation:
    """One tool's work. It plunges at the start of each cut, a list of (x, y, z), and lifts at its end.

    ``highest`` is how far a warped board rises above Z0.
    """

    kind: Literal["edges", "clearing", "drill", "outline"]
    tool: str
    cut_width: float
    feed: float
    cuts: tuple[Points, ...]
    highest: float = 0.0


def per_minute(feed: float) -> float:
    """Return a feed in m/s as mm/min."""
    return feed * 60 / MM


def plan_operations(kit: Kit, panel: Panel) -> tuple[Operation, ...]:
    """Return the operations in order. An etched board is only drilled and cut out.

    A ceramic, or a board that a shop makes, has none.
    """
    if is_ceramic(kit.stackup) or (kit.process.shop and not kit.is_milled):
        return ()
    copper = _mill_copper(kit, panel) if kit.is_milled else []
    return tuple(each for each in (*copper, *_drill(kit, panel), _cut_out(kit, panel)) if each.cuts)


def _mill_copper(kit: Kit, panel: Panel) -> list[Operation]:
    process, copper = kit.process, panel.sheet.top_copper
    edge, floor = cutters.edge_cut_width(kit), cutters.edge_floor_width(kit)
    clearing = process.clearing_tool / MM
    edge_pass_reach = (edge + floor) / 2
    stand_off = clearing / 2 + _FINISHING_SHARE * edge_pass_reach
    clearing_centres = combine(panel.cleared, "not", within(copper, stand_off))
    # The edge tool also takes what the clearing tool cannot reach: corners, gaps and lettering.
    done = [*within(clearing_centres, clearing / 2), *within(copper, edge_pass_reach)]
    rest = combine(panel.cleared, "not", done)
    edge_paths = [*contours(within(copper, edge / 2)), *sweep(rest, floor, process.stepover)]
    clearing_paths = sweep(clearing_centres, clearing, process.stepover)
    return [
        Operation(
            "edges",
            _edge_tool_name(kit),
            edge,
            per_minute(process.edge_feed),
            _copper_cuts(kit, edge_paths, copper, edge / 2),
        ),
        Operation(
            "clearing",
            f"{clearing:g} mm end mill",
            clearing,
            per_minute(process.clearing_feed),
            _copper_cuts(kit, clearing_paths, copper, stand_off),
        ),
    ]


def _edge_tool_name(kit: Kit) -> str:
    size, angle = kit.process.edge_tool / MM, math.degrees(kit.process.edge_tool_angle)
    return f"{angle:g} degree V-bit with a {size:g} mm tip" if angle else f"{size:g} mm end mill"


def _copper_cuts(kit: Kit, paths: list[Points], copper: Shapes, stand_off: float) -> tuple[Points, ...]:
    forbidden = within(copper, stand_off - 2 * ARC_ERROR)
    return tuple(_at_depth(path, cutters.copper_cut_depth(kit)) for path in chain(paths, forbidden))


def _at_depth(path: Points, depth: float) -> Points:
    return np.column_stack([path, np.full(len(path), -depth)])


def _through(kit: Kit) -> float:
    return kit.stackup.thickness / MM + kit.process.breakthrough / MM


def _drill(kit: Kit, panel: Panel) -> list[Operation]:
    holes = (*panel.sheet.vias, *panel.sheet.holes)
    operations = []
    for diameter in sorted({hole.diameter for hole in holes}):
        depth = _through(kit) + _DRILL_POINT * diameter
        cuts = tuple(np.array([(hole.x, hole.y, -depth)]) for hole in holes if hole.diameter == diameter)
        feed = per_minute(kit.process.plunge_feed)
        operations.append(Operation("drill", f"{diameter:g} mm drill", diameter, feed, cuts))
    return operations


def _cut_out(kit: Kit, panel: Panel) -> Operation:
    """Return each slot cut to and fro, a step deeper each time. The tabs keep their full thickness."""
    passes = math.ceil(_through(kit) / (kit.process.pass_depth / MM))
    depths = np.linspace(0, _through(kit), passes + 1)[1:]
    cuts = tuple(
        np.concatenate([_at_depth(slot[:: (-1) ** index], depth) for index, depth in enumerate(depths)])
        for slot in panel.slots
    )
    router = kit.process.router / MM
    return Operation("outline", f"{router:g} mm router", router, per_minute(kit.process.router_feed), cuts)


def contours(shapes: Shapes) -> list[Points]:
    """Return closed paths with the shapes on their left: conventional milling round copper."""
    return [np.vstack([loop, loop[:1]]) for shape in shapes for loop in loops(shape)]


def sweep(centres: Shapes, cut_width: float, stepover: float) -> list[Points]:
    """Return paths inside ``centres`` that cut all that lies within half the cut's width of them.

    One pass follows the boundary. Whatever that misses is within half a step of a straight pass.
    """
    step = stepover * cut_width
    wide = [shape for shape in centres if resize([shape], -0.45 * cut_width)]
    spans = [bounds_of([shape])[1::2] for shape in wide]
    if sum(top - bottom for bottom, top in spans) / step > _MOST_PASSES:
        raise DesignRuleError(
            f"Clearing the copper with a {cut_width:g} mm cut takes over {_MOST_PASSES} passes. In "
            "[process], raise stepover, or choose a clearing_tool nearer 1 mm or a wider edge_tool."
        )
    paths = [path[::-1] for path in contours(centres)]
    for shape, (bottom, top) in zip(wide, spans, strict=True):
        for y in np.linspace(bottom, top, max(2, math.ceil((top - bottom) / step)) + 1)[1:-1]:
            paths += _crossings(corners(shape), y)
    return paths


def _crossings(outline: Points, y: float) -> list[Points]:
    """Return the stretches of a horizontal line that lie inside a polygon."""
    following = np.roll(outline, -1, axis=0)
    crosses = (outline[:, 1] > y) != (following[:, 1] > y)
    (x0, y0), (x1, y1) = outline[crosses].T, following[crosses].T
    places = np.sort(x0 + (y - y0) * (x1 - x0) / (y1 - y0)).reshape(-1, 2)
    return [np.array([(start, y), (end, y)]) for start, end in places if end > start]


def chain(paths: Sequence[Points], forbidden: Shapes) -> list[Points]:
    """Return the paths nearest first, joined where the cutter's centre can stay out of ``forbidden``.

    A closed path keeps its direction and may start anywhere; an open one may run either way.
    """
    if not paths:
        return []
    entries = np.concatenate(paths) @ (1, 1j)
    starts = np.cumsum([0, *map(len, paths)])
    boxes = np.array([bounds_of([shape]) for shape in forbidden])
    chains: list[list[Points]] = []
    here = np.zeros(2)
    remaining = np.arange(len(entries))
    while len(remaining):
        nearest = remaining[np.abs(entries[remaining] - complex(*here)).argmin()]
        index = int(np.searchsorted(starts, nearest, side="right")) - 1
        remaining = remaining[(remaining < starts[index]) | (remaining >= starts[index + 1])]
        path = _entered_at(paths[index], int(nearest - starts[index]))
        if chains and _can_link(here, path[0], forbidden, boxes):
            chains[-1].append(path)
        else:
            chains.append([path])
        here = path[-1]
    return [np.concatenate(pieces) for pieces in chains]


def _entered_at(path: Points, corner: int) -> Points:
    if np.array_equal(path[0], path[-1]):
        return np.concatenate([path[corner:-1], path[: corner + 1]])
    return path[::-1] if corner else path


def _can_link(start: Points, end: Points, forbidden: Shapes, boxes: Points) -> bool:
    length = math.dist(start, end)
    if length > _LONGEST_LINK:
        return False
    samples = np.linspace(start, end, 2 + int(length / _LINK_SAMPLING))
    near = (boxes[:, :2] <= np.maximum(start, end)) & (boxes[:, 2:] >= np.minimum(start, end))
    return not gdstk.any_inside(samples.tolist(), list(compress(forbidden, near[:, 0] & near[:, 1])))
