"""Apertures: the shapes that a Gerber file flashes, and the pens that it draws with."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from striplab.boards import shapes
from striplab.boards.design import Point
from striplab.boards.exposures import Exposure
from striplab.boards.geometry import Shapes, combine
from striplab.boards.gerber.macros import macro_shapes, polygon_sides
from striplab.boards.limits import PointBudget, length
from striplab.core.errors import InputError
from striplab.core.text import shown

# How many values each standard shape has before its hole.
_VALUES = {"C": 1, "R": 2, "O": 2, "P": 3}


@dataclass(frozen=True)
class Aperture:
    """``exposures`` lie about the origin. A circle has a ``diameter``, and a standard shape a ``pen``."""

    exposures: Sequence[Exposure]
    diameter: float | None = None
    pen: Shapes | None = None


class Transformation(NamedTuple):
    """What the commands LM, LR and LS do to an aperture, in that order."""

    mirror: str = "N"
    degrees: float = 0.0
    scale: float = 1.0

    def applied(self, drawn: Shapes, at: Point = (0, 0)) -> Shapes:
        # Mirroring x is mirroring y and half a turn.
        mirrors_x, mirrors_y = "X" in self.mirror, "Y" in self.mirror
        angle = math.radians(self.degrees + (180 if mirrors_x else 0))
        return [shape.copy().transform(self.scale, mirrors_x != mirrors_y, angle, at) for shape in drawn]


def define_aperture(
    template: str,
    values: Sequence[float],
    unit: float,
    macros: Mapping[str, Sequence[str]],
    budget: PointBudget,
) -> Aperture:
    if template in macros:
        return Aperture([Exposure(True, macro_shapes(macros[template], values, unit, budget))])
    if template not in _VALUES:
        raise InputError(f"the aperture's macro {shown(template)} has not been defined")
    if template == "P" and len(values) == 2:
        values = [*values, 0.0]
    count = _VALUES[template]
    if len(values) < count:
        raise InputError(f"an aperture of shape {template} needs {count} values, and has {len(values)}")
    width = length(values[0] * unit)
    if template == "C":
        solid = shapes.disc((0, 0), width)
    elif template == "P":
        solid = shapes.regular_polygon((0, 0), width, polygon_sides(values[1]), values[2])
    else:
        figure = shapes.rectangle if template == "R" else shapes.obround
        solid = figure(width, length(values[1] * unit))
    flashed = solid
    hole = [length(value * unit) for value in values[count:]]
    if hole:
        opening = shapes.disc((0, 0), hole[0]) if len(hole) == 1 else shapes.rectangle(hole[0], hole[1])
        flashed = combine(solid, "not", opening)
    budget.spend(shapes.point_count(flashed))
    return Aperture([Exposure(True, flashed)], width if template == "C" else None, solid)


def drawn_with(aperture: Aperture, path: Sequence[Point], transformation: Transformation) -> Shapes:
    if aperture.diameter is not None:
        return shapes.stroke(path, length(aperture.diameter * transformation.scale))
    if aperture.pen is None:
        raise InputError(
            "a line is drawn with a macro or a block, which the format allows only to be flashed"
        )
    return [shape for pen in transformation.applied(aperture.pen) for shape in shapes.dragged(pen, path)]
