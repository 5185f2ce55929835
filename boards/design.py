"""A board's copper, whatever drew it. Sizes are millimetres, seen from the top with y upwards."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import gdstk

from striplab.boards.geometry import Box, Shapes, bounds_of
from striplab.synthesis.stackup import Stackup

Point = tuple[float, float]
ChipKind = Literal["R", "L", "C"]


@dataclass(frozen=True)
class CopperLayer:
    """``name`` is top, in1 and so on, or bottom. The polygons do not overlap, and are not drilled."""

    name: str
    file: str
    copper: Shapes

    @property
    def area(self) -> float:
        return sum(piece.area() for piece in self.copper)


@dataclass(frozen=True)
class Hole:
    """A drilled hole, or a slot along ``path``.

    ``span`` counts the first and last copper from 1. Without one the hole goes right through.
    """

    path: tuple[Point, ...]
    diameter: float
    plated: bool
    span: tuple[int, int] | None = None


@dataclass(frozen=True)
class Pad:
    """A pad of a part. ``net`` is empty where the files do not name it."""

    reference: str
    number: str
    at: Point
    layer: str
    net: str = ""


@dataclass(frozen=True)
class Chip:
    """A resistor, inductor or capacitor whose body lies between two points. ``value`` is in Ω, H or F."""

    reference: str
    kind: ChipKind
    value: float
    ends: tuple[Point, Point]
    width: float
    layer: str


@dataclass(frozen=True)
class BoardPort:
    """A place on a strip of ``layer``, which runs on in the unit ``direction`` over its ``reference`` plane.

    The strip has its ``width`` and its plane from ``inset`` further on. ``to_edge`` is the way back to the
    board's edge, if the strip starts there. ``is_way_guessed`` says that it could as well face the other way.
    """

    name: str
    at: Point
    direction: Point
    layer: str
    reference: str
    width: float
    inset: float = 0.0
    to_edge: float | None = None
    is_way_guessed: bool = False

    @property
    def degrees(self) -> float:
        """Its heading as it is seen: 0 to the right, and 90 upwards."""
        return round(math.degrees(math.atan2(self.direction[1], self.direction[0])), 1) % 360

    def along(self, distance: float, aside: float = 0.0) -> Point:
        """Return the point so far on from the port, and so far to its left."""
        (x, y), (cos, sin) = self.at, self.direction
        return x + distance * cos - aside * sin, y + distance * sin + aside * cos

    def band(self, start: float, stop: float, left: float, right: float | None = None) -> gdstk.Polygon:
        """Return a rectangle along the strip, from ``right`` (by default −``left``) to ``left`` of it."""
        sides = left, -left if right is None else right
        places = (start, sides[0]), (start, sides[1]), (stop, sides[1]), (stop, sides[0])
        return gdstk.Polygon([self.along(*place) for place in places])


class Defect(NamedTuple):
    """Why the copper within ``bounds``, or all of it, is not what the shop would make."""

    text: str
    bounds: Box | None = None


@dataclass(frozen=True)
class Design:
    """``layers`` run from the top down. ``warnings`` say what the files left open, or what was not read.

    ``mask_openings`` holds the sides whose mask is known. ``values`` are the parts' own labels, by reference.
    """

    name: str
    layers: tuple[CopperLayer, ...]
    outline: Shapes
    holes: tuple[Hole, ...]
    pads: tuple[Pad, ...]
    stackup: Stackup | None
    warnings: tuple[str, ...]
    editor_counts_y_down: bool = False
    mask_openings: Mapping[str, Shapes] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    defects: tuple[Defect, ...] = ()
    chips: tuple[Chip, ...] = ()
    ports: tuple[BoardPort, ...] = ()

    @property
    def bounds(self) -> Box:
        return bounds_of(self.outline or all_copper(self.layers))

    def in_editor(self, point: Point) -> Point:
        """Return a point as the program that drew the board shows it."""
        x, y = point
        return (x, -y) if self.editor_counts_y_down else (x, y)

    def place(self, point: Point) -> str:
        """Return a point in words for a message."""
        x, y = self.in_editor(point)
        return f"({round(x, 2) + 0:g}, {round(y, 2) + 0:g})"

    def index_of(self, layer: str) -> int:
        return [each.name for each in self.layers].index(layer)

    def copper_on(self, layer: str) -> Shapes:
        return self.layers[self.index_of(layer)].copper

    def layers_of(self, hole: Hole) -> range:
        """Return the indices of the coppers that a hole passes."""
        first, last = hole.span or (1, len(self.layers))
        return range(first - 1, min(last, len(self.layers)))


def all_copper(layers: Iterable[CopperLayer]) -> Shapes:
    return [piece for layer in layers for piece in layer.copper]
