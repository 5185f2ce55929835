"""Aperture macros: their arithmetic and their primitives (Ucamco, The Gerber Layer Format, section 4.5)."""

import math
import re
from collections.abc import Sequence

from striplab.boards import shapes
from striplab.boards.exposures import Exposure, developed
from striplab.boards.geometry import Shapes, combine
from striplab.boards.limits import MAX_NESTING, PointBudget, length, number
from striplab.core.errors import InputError
from striplab.core.text import shown

_TOKEN = re.compile(r"\$\d{1,9}|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|.")
# How many values each primitive needs. A rotation that is left off is none.
_LEAST_VALUES = {1: 4, 2: 6, 20: 6, 21: 5, 22: 5, 4: 4, 5: 5, 6: 8, 7: 5}
_MOST_RINGS = 100


def macro_shapes(
    body: Sequence[str], parameters: Sequence[float], unit: float, budget: PointBudget
) -> Shapes:
    """Return what a macro draws. ``unit`` is the file's, in millimetres."""
    variables = dict(enumerate(parameters, 1))
    exposures = []
    for statement in body:
        if statement.startswith("0"):
            continue
        name, equals, expression = statement.replace(" ", "").partition("=")
        if equals and re.fullmatch(r"\$\d{1,9}", name):
            variables[int(name[1:])] = _Arithmetic(expression, variables).value()
            continue
        code, *values = (_Arithmetic(text, variables).value() for text in statement.rstrip(",").split(","))
        exposures.append(_primitive(code, values, unit))
        budget.spend(shapes.point_count(exposures[-1].shapes))
    return developed(exposures)


def _primitive(code: float, values: list[float], unit: float) -> Exposure:
    if code not in _LEAST_VALUES:
        raise InputError(f"the macro has a primitive {code:g}, which the format does not know")
    count = _LEAST_VALUES[int(code)]
    if code == 4 and len(values) > 1:
        count += 2 * max(int(values[1]), 0)
    if len(values) < count:
        raise InputError(f"the macro's primitive {code:g} has {len(values)} values, and needs {count}")
    rotation = values[count] if len(values) > count else 0.0

    def sizes(first: int, last: int = count) -> list[float]:
        return [length(value * unit) for value in values[first:last]]

    dark = code in (6, 7) or values[0] != 0
    if code == 1:
        diameter, x, y = sizes(1)
        drawn = shapes.disc((x, y), diameter)
    elif code in (2, 20):
        drawn = _vector_line(*sizes(1))
    elif code == 21:
        width, height, x, y = sizes(1)
        drawn = shapes.rectangle(width, height, (x, y))
    elif code == 22:
        width, height, left, bottom = sizes(1)
        drawn = shapes.rectangle(width, height, (left + width / 2, bottom + height / 2))
    elif code == 4:
        drawn = shapes.filled(list(zip(sizes(2)[::2], sizes(2)[1::2], strict=True)))
    elif code == 5:
        x, y, diameter = sizes(2)
        drawn = shapes.regular_polygon((x, y), diameter, polygon_sides(values[1]))
    elif code == 6:
        drawn = _moire(sizes(0, 5), int(values[5]), *sizes(6))
    else:
        drawn = _thermal(*sizes(0))
    return Exposure(dark, shapes.placed(drawn, (0, 0), rotation))


def polygon_sides(value: float) -> int:
    if value not in range(3, 13):
        raise InputError(f"a polygon has 3 to 12 sides, not {value:g}")
    return int(value)


def _vector_line(width: float, x1: float, y1: float, x2: float, y2: float) -> Shapes:
    bar = shapes.rectangle(math.hypot(x2 - x1, y2 - y1), width)
    return shapes.placed(bar, ((x1 + x2) / 2, (y1 + y2) / 2), math.degrees(math.atan2(y2 - y1, x2 - x1)))


def _ring(x: float, y: float, outer: float, inner: float) -> Shapes:
    return combine(shapes.disc((x, y), outer), "not", shapes.disc((x, y), inner))


def _cross(x: float, y: float, thickness: float, span: float) -> Shapes:
    return [*shapes.rectangle(span, thickness, (x, y)), *shapes.rectangle(thickness, span, (x, y))]


def _thermal(x: float, y: float, outer: float, inner: float, gap: float) -> Shapes:
    return combine(_ring(x, y, outer, inner), "not", _cross(x, y, gap, 2 * outer))


def _moire(ring_sizes: Sequence[float], rings: int, hair: float, hair_length: float) -> Shapes:
    x, y, outer, thickness, gap = ring_sizes
    if rings > _MOST_RINGS:
        raise InputError(f"a moiré has at most {_MOST_RINGS} rings")
    drawn = list(_cross(x, y, hair, hair_length))
    for index in range(rings):
        diameter = outer - 2 * index * (thickness + gap)
        drawn += _ring(x, y, diameter, diameter - 2 * thickness)
    return drawn


class _Arithmetic:
    """One expression of numbers, variables, brackets and + − x /. A variable that was never set is 0."""

    def __init__(self, text: str, variables: dict[int, float]) -> None:
        self.text, self.variables = text, variables
        self.tokens = _TOKEN.findall(text.replace(" ", "").lower())[::-1]

    def value(self) -> float:
        value = self._sum(0)
        if self.tokens or not math.isfinite(value):
            raise self._error()
        return value

    def _error(self) -> InputError:
        return InputError(f"the macro's expression {shown(self.text)} cannot be worked out")

    def _take(self, *wanted: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in wanted else None

    def _sum(self, depth: int) -> float:
        value = self._product(depth)
        while operator := self._take("+", "-"):
            term = self._product(depth)
            value += term if operator == "+" else -term
        return value

    def _product(self, depth: int) -> float:
        value = self._factor(depth)
        while operator := self._take("x", "/"):
            factor = self._factor(depth)
            if operator == "/" and factor == 0:
                raise self._error()
            value = value * factor if operator == "x" else value / factor
        return value

    def _factor(self, depth: int) -> float:
        if depth > MAX_NESTING:
            raise InputError(f"a macro's expression is nested over {MAX_NESTING} deep, which is the limit")
        if not self.tokens:
            raise self._error()
        token = self.tokens.pop()
        if token in ("+", "-"):
            value = self._factor(depth + 1)
            return value if token == "+" else -value
        if token == "(":
            value = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error()
            return value
        if token.startswith("$") and len(token) > 1:
            return self.variables.get(int(token[1:]), 0.0)
        return number(token)
