"""The figures that Gerber and KiCad both draw, as polygons in millimetres."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache

import gdstk
import numpy as np

from striplab.boards.design import Point
from striplab.boards.geometry import ARC_ERROR, Shapes, corners
from striplab.boards.limits import length


def _chords(radius: float, angle: float) -> int:
    """Return how many chords follow an arc within ``ARC_ERROR``, and with at least 32 to the turn."""
    step = 2 * math.acos(1 - ARC_ERROR / max(length(radius), ARC_ERROR))
    return max(1, math.ceil(abs(angle) / min(step, math.pi / 16)))


def arc(centre: Point, start: Point, sweep: float, end: Point | None = None) -> list[Point]:
    """Return the points of an arc that turns anticlockwise by ``sweep`` radians.

    A file's rounding leaves its ``end`` a little off the circle, so the radius moves evenly to meet it.
    """
    first = math.dist(centre, start)
    last = first if end is None else math.dist(centre, end)
    share = np.linspace(0, 1, _chords(max(first, last), sweep) + 1)
    angle = math.atan2(start[1] - centre[1], start[0] - centre[0]) + sweep * share
    radius = first + (last - first) * share
    x, y = centre[0] + radius * np.cos(angle), centre[1] + radius * np.sin(angle)
    points = list(zip(x.tolist(), y.tolist(), strict=True))
    return [start, *points[1:-1], end or points[-1]]


def sweep_between(centre: Point, start: Point, end: Point, *, clockwise: bool) -> float:
    """Return the angle from one point round to another: less than a turn, and negative if clockwise."""
    first, last = (math.atan2(y - centre[1], x - centre[0]) for x, y in (start, end))
    return -((first - last) % math.tau) if clockwise else (last - first) % math.tau


@lru_cache(maxsize=256)
def _capsule(width: float) -> np.ndarray:
    """Return the round ends of a stroke along x as complex numbers, a row each, the front one first."""
    angle = np.linspace(-math.pi / 2, math.pi / 2, 2 * _chords(width / 2, math.pi / 2) + 1)
    front = width / 2 * np.exp(1j * angle)
    return np.stack([front, -front])


def stroke(path: Sequence[Point], width: float) -> Shapes:
    """Return what a round pen covers along a path. A path of one point gives a disc."""
    if width <= 0:
        return []
    ends, shapes = _capsule(width), []
    points = [complex(*point) for point in path]
    for start, end in itertools.pairwise(points if len(points) > 1 else points * 2):
        direction = (end - start) / abs(end - start) if end != start else 1
        outline = ends * direction + [[end], [start]]
        shapes.append(gdstk.Polygon(outline.ravel().tolist()))
    return shapes


def disc(centre: Point, diameter: float) -> Shapes:
    return stroke([centre], diameter)


def rectangle(width: float, height: float, centre: Point = (0, 0)) -> Shapes:
    if width <= 0 or height <= 0:
        return []
    x, y = centre
    return [gdstk.rectangle((x - width / 2, y - height / 2), (x + width / 2, y + height / 2))]


def obround(width: float, height: float) -> Shapes:
    return stroke(slot_axis(width, height), min(width, height))


def slot_axis(width: float, height: float) -> tuple[Point, Point]:
    """Return the centres of the two round ends of an obround about the origin."""
    x, y = max(width - height, 0) / 2, max(height - width, 0) / 2
    return (-x, -y), (x, y)


def regular_polygon(centre: Point, diameter: float, sides: int, degrees: float = 0.0) -> Shapes:
    angles = np.radians(degrees) + np.arange(sides) * math.tau / sides
    return filled((complex(*centre) + diameter / 2 * np.exp(1j * angles)).tolist())


def filled(path: Sequence[Point] | Sequence[complex]) -> Shapes:
    return [gdstk.Polygon(path)] if len(path) > 2 else []


def dragged(pen: gdstk.Polygon, path: Sequence[Point]) -> Shapes:
    """Return what a convex pen covers as it moves along a path without turning."""
    tip = corners(pen)
    places = [np.concatenate([tip + start, tip + end]).tolist() for start, end in itertools.pairwise(path)]
    hulls = [gdstk.Cell("hull").add(gdstk.Polygon(points)).convex_hull() for points in places]
    return [gdstk.Polygon(np.asarray(hull).tolist()) for hull in hulls]


def placed(shapes: Shapes, at: Point, degrees: float = 0.0) -> Shapes:
    """Return copies turned anticlockwise about the origin, and then moved."""
    return [shape.copy().transform(rotation=math.radians(degrees), translation=at) for shape in shapes]


def point_count(shapes: Shapes) -> int:
    return sum(shape.size for shape in shapes)
