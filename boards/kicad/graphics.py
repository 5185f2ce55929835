"""KiCad's tracks and drawn figures, in the file's own coordinates, whose y runs downwards."""

import math
from typing import NamedTuple

import gdstk
import numpy as np

from striplab.boards import shapes
from striplab.boards.design import Point
from striplab.boards.geometry import ARC_ERROR, Shapes
from striplab.boards.kicad.syntax import Node
from striplab.boards.limits import FARTHEST, length, number
from striplab.core.errors import InputError

_FIGURES = ("line", "arc", "circle", "rect", "poly", "curve")
FIGURE_NAMES = {"segment", "arc", *(f"{owner}_{figure}" for owner in ("gr", "fp") for figure in _FIGURES)}


class Pose(NamedTuple):
    """Where a footprint or a pad lies. ``degrees`` turn it anticlockwise on the screen."""

    at: Point = (0.0, 0.0)
    degrees: float = 0.0

    @classmethod
    def of(cls, node: Node) -> "Pose":
        at = node.find("at")
        if at is None:
            return cls()
        return cls(at.xy(), number(at.word(2)) if len(at.words) > 2 else 0.0)

    def point(self, point: Point) -> Point:
        cos, sin = math.cos(math.radians(self.degrees)), math.sin(math.radians(self.degrees))
        x, y = point
        return self.at[0] + x * cos + y * sin, self.at[1] - x * sin + y * cos

    def shapes(self, drawn: Shapes) -> Shapes:
        return shapes.placed(drawn, self.at, -self.degrees)


def path_of(node: Node) -> list[Point]:
    """Return a figure's centre line. A closed one ends where it starts."""
    figure = node.name.rpartition("_")[2]
    if figure in ("line", "segment"):
        return [node.need("start").xy(), node.need("end").xy()]
    if figure == "arc":
        return _arc(node)
    if figure == "circle":
        rim = node.need("end").xy()
        return shapes.arc(node.need("center").xy(), rim, math.tau, rim)
    if figure == "rect":
        (left, top), (right, bottom) = node.need("start").xy(), node.need("end").xy()
        return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]
    points = points_of(node)
    if figure == "poly":
        return points + points[:1]
    if len(points) != 4:
        raise InputError(f"a curve has four points, not {len(points)}")
    curve = gdstk.Curve(points[0], tolerance=ARC_ERROR).cubic(points[1:])
    return [(x, y) for x, y in np.asarray(curve.points()).tolist()] + points[-1:]


def points_of(node: Node) -> list[Point]:
    points = []
    for item in node.need("pts").all("xy", "arc"):
        points += [item.xy()] if item.name == "xy" else _arc(item)
    return points


def copper_of(node: Node) -> Shapes:
    path = path_of(node)
    styled = node.find("stroke") or node
    width = length(styled.value("width") or 0.0)
    figure = node.name.rpartition("_")[2]
    # Before version 6 a polygon was always filled, and another closed figure if it had no stroke.
    is_filled = figure == "poly" or width == 0
    if node.find("fill"):
        is_filled = node.text("fill") in ("yes", "solid")
    inside = shapes.filled(path) if is_filled and figure in ("poly", "rect", "circle") else []
    return [*inside, *shapes.stroke(path, width)]


def _arc(node: Node) -> list[Point]:
    start, end = node.need("start").xy(), node.need("end").xy()
    if not node.find("mid"):
        # Before version 6, start is the centre and end is where the arc begins.
        degrees = number(node.need("angle").word())
        return shapes.arc(start, end, math.radians(max(-360.0, min(degrees, 360.0))))
    middle = node.need("mid").xy()
    if start == end:
        return shapes.arc(((start[0] + middle[0]) / 2, (start[1] + middle[1]) / 2), start, math.tau, end)
    # The centre of the circle through three points, with the first as the origin.
    to_middle, to_end = complex(*middle) - complex(*start), complex(*end) - complex(*start)
    turn = (to_middle.conjugate() * to_end).imag
    scaled_centre = abs(to_middle) ** 2 * to_end - abs(to_end) ** 2 * to_middle
    if abs(scaled_centre) >= abs(turn) * FARTHEST:
        return [start, middle, end]
    found = complex(*start) + scaled_centre / (2j * turn)
    centre = found.real, found.imag
    return shapes.arc(centre, start, shapes.sweep_between(centre, start, end, clockwise=turn < 0), end)
