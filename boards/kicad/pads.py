"""A pad's copper and its hole, about the pad's own origin and before it is turned."""

import math

from striplab.boards import shapes
from striplab.boards.design import Point
from striplab.boards.geometry import Shapes
from striplab.boards.kicad.graphics import FIGURE_NAMES, copper_of
from striplab.boards.kicad.syntax import Node
from striplab.boards.limits import length, number
from striplab.core.errors import InputError
from striplab.core.text import shown

# In turning order, with each corner's signs in the file's coordinates.
_CORNERS = {"bottom_right": (1, 1), "bottom_left": (-1, 1), "top_left": (-1, -1), "top_right": (1, -1)}


def drill_size(pad: Node) -> tuple[float, float] | None:
    drill = pad.find("drill")
    sizes = [length(number(word)) for word in drill.words if word != "oval"] if drill else []
    return (sizes[0], sizes[-1]) if sizes and min(sizes) > 0 else None


def on_layer(item: Node, layer: str, *, is_inner: bool) -> Node:
    """Return what describes a pad or a via on a layer: itself, or its entry in a padstack of KiCad 9."""
    padstack = item.find("padstack")
    for entry in padstack.all("layer") if padstack else []:
        if entry.word() == layer or (is_inner and entry.word() == "Inner"):
            return entry
    return item


def pad_copper(pad: Node) -> Shapes:
    """Return the copper of a pad, or of an entry in its padstack."""
    shape = pad.text("shape") or pad.word(2)
    width, height = pad.need("size").xy()
    if shape == "custom":
        options, primitives = pad.find("options"), pad.find("primitives")
        is_square = options is not None and options.text("anchor") == "rect"
        drawn = list(shapes.rectangle(width, height) if is_square else shapes.disc((0, 0), width))
        for primitive in primitives.all(*FIGURE_NAMES) if primitives else []:
            drawn += copper_of(primitive)
    else:
        drawn = list(_plain(pad, shape, width, height))
    offset = (pad.find("drill") or pad).find("offset")
    return shapes.placed(drawn, offset.xy()) if offset else drawn


def _plain(pad: Node, shape: str, width: float, height: float) -> Shapes:
    if shape == "circle":
        return shapes.disc((0, 0), width)
    if shape == "oval":
        return shapes.obround(width, height)
    if shape == "trapezoid":
        delta = pad.find("rect_delta")
        taller_left, wider_below = delta.xy() if delta else (0.0, 0.0)
        return shapes.filled(
            [
                (x * (width + y * wider_below) / 2, y * (height - x * taller_left) / 2)
                for x, y in _CORNERS.values()
            ]
        )
    if shape in ("rect", "roundrect"):
        return _cornered(pad, width, height, is_rounded=shape == "roundrect")
    raise InputError(f"a pad has the unknown shape {shown(shape)}")


def _cornered(pad: Node, width: float, height: float, *, is_rounded: bool) -> Shapes:
    def share_of_side(name: str, usual: float) -> float:
        ratio = pad.value(name)
        return min(width, height) * max(0.0, min(usual if ratio is None else ratio, 0.5))

    radius = share_of_side("roundrect_rratio", 0.25) if is_rounded else 0.0
    cut, chamfer = share_of_side("chamfer_ratio", 0.2), pad.find("chamfer")
    outline: list[Point] = []
    for name, (x, y) in _CORNERS.items():
        is_cut = chamfer is not None and name in chamfer.words and cut > 0
        inset = cut if is_cut else radius
        centre = x * (width / 2 - inset), y * (height / 2 - inset)
        ends = [(x * width / 2, centre[1]), (centre[0], y * height / 2)]
        if x != y:
            ends.reverse()
        outline += ends if is_cut or inset <= 0 else shapes.arc(centre, ends[0], math.pi / 2, ends[1])
    return shapes.filled(outline)
