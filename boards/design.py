"""A board's copper, whatever drew it. Sizes are millimetres, seen from the top with y upwards."""

from collections.abc import Iterable
from dataclasses import dataclass

from striplab.boards.geometry import Box, Shapes, bounds_of
from striplab.synthesis.stackup import Stackup

Point = tuple[float, float]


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
class Design:
    """``layers`` run from the top down. ``warnings`` say what the files left open, or what was not read."""

    name: str
    layers: tuple[CopperLayer, ...]
    outline: Shapes
    holes: tuple[Hole, ...]
    pads: tuple[Pad, ...]
    stackup: Stackup | None
    warnings: tuple[str, ...]
    editor_counts_y_down: bool = False

    @property
    def bounds(self) -> Box:
        return bounds_of(self.outline or all_copper(self.layers))

    def in_editor(self, point: Point) -> Point:
        """Return a point as the program that drew the board shows it."""
        x, y = point
        return (x, -y) if self.editor_counts_y_down else (x, y)


def all_copper(layers: Iterable[CopperLayer]) -> Shapes:
    return [piece for layer in layers for piece in layer.copper]
