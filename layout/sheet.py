"""A drawing in layers, from which every file format is written. All in millimetres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

from striplab.boards.geometry import Box, Shapes, bounds_of, moved
from striplab.synthesis.stackup import BOTTOM, TOP


class Layer(IntEnum):
    """The layer map: each name is a DXF layer and each number a GDS layer."""

    TOP = 1
    BOTTOM = 2
    VIAS = 3
    OUTLINE = 4
    COUPON = 5
    LABELS = 6
    FIDUCIALS = 7
    HOLES = 8
    MASK = 9
    LEGEND = 10
    BOTTOM_MASK = 11
    BOTTOM_LEGEND = 12
    DICING = 13
    PASTE = 14
    BALANCE = 15
    MARKS = 16


# Inner copper n, counted from the top, is on this number plus n.
_FIRST_INNER = 20


def copper_layer(name: str) -> int:
    """Return where one of a stack-up's copper layers goes in the drawing."""
    return {TOP: Layer.TOP, BOTTOM: Layer.BOTTOM}.get(name) or _FIRST_INNER + int(name.removeprefix("in"))


def layer_name(layer: int) -> str:
    return Layer(layer).name if layer <= _FIRST_INNER else f"INNER{layer - _FIRST_INNER}"


@dataclass(frozen=True)
class Via:
    """A plated hole in millimetres, and the two copper layers that it joins."""

    x: float
    y: float
    diameter: float
    span: tuple[str, str] = (TOP, BOTTOM)


@dataclass(frozen=True)
class Sheet:
    """Polygons by layer, plated ``vias`` and unplated ``holes``."""

    name: str
    shapes: Mapping[int, Shapes]
    vias: tuple[Via, ...] = ()
    holes: tuple[Via, ...] = ()

    def on(self, *layers: int) -> Shapes:
        return [shape for layer in layers for shape in self.shapes.get(layer, ())]

    @property
    def layers(self) -> list[int]:
        """All of ``Layer``, and its own inner coppers."""
        return sorted({*Layer, *self.shapes})

    @property
    def top_copper(self) -> Shapes:
        return self.on(Layer.TOP, Layer.LABELS, Layer.MARKS, Layer.FIDUCIALS, Layer.BALANCE)

    @property
    def profile(self) -> Shapes:
        """The lines to cut: a panel's edge and slots, or a lone coupon's edge."""
        return self.on(Layer.OUTLINE) or self.on(Layer.COUPON)

    @cached_property
    def bounds(self) -> Box:
        return bounds_of(self.profile)


@dataclass(frozen=True)
class Placement:
    """A coupon's drawing, and where the middle of its port-1 edge lies on the panel."""

    sheet: Sheet
    x: float
    y: float


def flatten(base: Sheet, placements: Sequence[Placement]) -> Sheet:
    """Return a sheet with the placed ones drawn into it."""
    shapes = {layer: list(base.on(layer)) for layer in base.layers}
    vias = list(base.vias)
    for place in placements:
        vias += [replace(via, x=via.x + place.x, y=via.y + place.y) for via in place.sheet.vias]
        # The panel's planes already cover every coupon's.
        for layer in set(Layer) - {Layer.BOTTOM}:
            shapes[layer] += moved(place.sheet.on(layer), place.x, place.y)
    return replace(base, shapes=shapes, vias=tuple(vias))
