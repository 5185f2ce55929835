"""The polygon operations that gdstk lacks, and one precision for those it has. All in millimetres."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import gdstk
import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
Shapes = Sequence[gdstk.Polygon]
Box = tuple[float, float, float, float]
# Places along a coupon, each with the width there of a shape about its axis.
Stations = list[tuple[float, float]]

GRID = 1e-6
# How far a chord may lie inside the arc it stands for.
ARC_ERROR = 0.5e-3


def box(bounds: Box, margin: float = 0.0) -> gdstk.Polygon:
    left, bottom, right, top = bounds
    return gdstk.rectangle((left - margin, bottom - margin), (right + margin, top + margin))


def circle(x: float, y: float, diameter: float) -> gdstk.Polygon:
    return gdstk.ellipse((x, y), diameter / 2, tolerance=ARC_ERROR)


def about_axis(run: Stations) -> gdstk.Polygon:
    stations = run[:1]
    for station in run[1:]:
        if math.dist(station, stations[-1]) > GRID**1.5:
            stations.append(station)
    lower = [(x, -width / 2) for x, width in stations]
    return gdstk.Polygon(lower + [(x, -y) for x, y in reversed(lower)])


def corners(shape: gdstk.Polygon) -> Points:
    """Return a polygon's points as the array that they are; gdstk's type hints call them a list."""
    return np.asarray(shape.points)


def bounds_of(shapes: Iterable[gdstk.Polygon]) -> Box:
    points = np.concatenate([corners(shape) for shape in shapes])
    (left, bottom), (right, top) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return left, bottom, right, top


def overlap(first: Box, second: Box) -> bool:
    return first[0] <= second[2] and second[0] <= first[2] and first[1] <= second[3] and second[1] <= first[3]


def grown(bounds: Box, margin: float) -> Box:
    left, bottom, right, top = bounds
    return left - margin, bottom - margin, right + margin, top + margin


def cut_to(shapes: Shapes, window: Box) -> Shapes:
    """Return what lies in a window, with each connected piece as one polygon."""
    near = [shape for shape in shapes if overlap(bounds_of([shape]), window)]
    return combine(near, "and", [box(window)])


def moved(shapes: Iterable[gdstk.Polygon], x: float, y: float) -> tuple[gdstk.Polygon, ...]:
    return tuple(shape.copy().translate(x, y) for shape in shapes)


def combine(first: Shapes, operation: Literal["or", "and", "not", "xor"], second: Shapes) -> Shapes:
    return gdstk.boolean(first, second, operation, precision=GRID)


def resize(shapes: Shapes, distance: float) -> Shapes:
    """Move every edge outwards, or inwards if negative, and keep the corners sharp."""
    if distance == 0:
        return shapes
    return gdstk.offset(shapes, distance, join="miter", tolerance=3, precision=GRID, use_union=True)


def within(shapes: Shapes, distance: float) -> Shapes:
    """Return all that lies within a distance of the shapes."""
    # An arc's last chord can be half as long again as the others, hence the finer step.
    points_per_turn = 1.5 * math.pi / math.acos(1 - min(0.1, ARC_ERROR / distance))
    return gdstk.offset(
        shapes, distance, join="round", tolerance=math.ceil(points_per_turn), precision=GRID, use_union=True
    )


def signed_area(loop: Points) -> float:
    x, y = (loop - loop[0]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2


def loops(shape: gdstk.Polygon) -> list[Points]:
    """Return a polygon's outside (anticlockwise) and its holes (clockwise).

    gdstk joins each hole to the outside by a cut of no width, whose ends the polygon visits twice.
    """
    points = corners(shape) if signed_area(corners(shape)) > 0 else corners(shape)[::-1]
    found = []
    path: dict[tuple[float, float], int] = {}
    for x, y in points.tolist():
        if (x, y) in path:
            found.append([path.popitem()[0] for _ in range(len(path) - path[x, y])][::-1])
        path[x, y] = len(path)
    rings = (np.array(ring) for ring in (list(path), *found) if len(ring) > 2)
    return [ring for ring in rings if abs(signed_area(ring)) > GRID**1.5]


def without_holes(shapes: Shapes) -> list[gdstk.Polygon]:
    """Return the same area as plain polygons, each shape sliced once through every hole."""
    plain = []
    for shape in shapes:
        holes = [loop for loop in loops(shape) if signed_area(loop) < 0]
        levels = sorted(float(hole[:, 1].min() + hole[:, 1].max()) / 2 for hole in holes)
        bands = gdstk.slice(shape, levels, "y", precision=GRID) if holes else [[shape]]
        plain += [piece for band in bands for piece in band]
    return plain


def separation(first: gdstk.Polygon, second: gdstk.Polygon) -> float:
    """Return the shortest distance between two polygons: zero if they overlap."""
    if combine([first], "and", [second]):
        return 0.0
    one, other = corners(first), corners(second)
    return float(min(distances_to_edge(one, other).min(), distances_to_edge(other, one).min()))


def distances_to_edge(points: Points, outline: Points) -> NDArray[np.float64]:
    edges = np.roll(outline, -1, axis=0) - outline
    offsets = points[:, None] - outline
    along = (offsets * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), GRID**2)
    return np.linalg.norm(offsets - along.clip(0, 1)[..., None] * edges, axis=2).min(axis=1)
