"""Constants, and the one grammar of quantities as people type them: in flags, kit files and Python."""

import functools
import inspect
import math
import re
import unicodedata
from collections.abc import Callable
from enum import Enum
from typing import Any, TypeVar

from striplab.core.errors import InputError
from striplab.core.text import shown

C0 = 299_792_458.0
MU0 = 1.25663706212e-6
EPS0 = 1 / (MU0 * C0**2)
ETA0 = MU0 * C0
MM = 1e-3
GHZ = 1e9
DB_PER_NEPER = 20 / math.log(10)
# From Np/m and rad/m.
DB_PER_CM = DB_PER_NEPER / 100
DEG_PER_CM = math.degrees(1) / 100
# What every Touchstone file and simulated port is referred to.
SYSTEM_IMPEDANCE = 50.0
_Callable = TypeVar("_Callable", bound=Callable[..., Any])


class Dimension(Enum):
    """What a quantity measures, and the unit of a bare number."""

    LENGTH = "length", "mm"
    COPPER = "copper thickness", "mm"
    FREQUENCY = "frequency", "GHz"
    IMPEDANCE = "impedance", "ohm"
    ANGLE = "angle", "deg"
    FRACTION = "fraction", "%"
    FEED = "feed", "mm/min"
    NUMBER = "number", ""
    LEVEL = "level", "dB"

    def __init__(self, noun: str, unit: str) -> None:
        self.noun, self.unit = noun, unit

    @property
    def scale(self) -> float:
        """The unit of a bare number, in SI."""
        return _UNITS[self][self.unit.casefold()]


# Keys are case-folded, which turns Ω into ω and the micro sign into μ.
_LENGTHS = {
    "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9,
    "mil": 25.4e-6, "mils": 25.4e-6, "thou": 25.4e-6, "in": 25.4e-3, "inch": 25.4e-3,
}  # fmt: skip
_UNITS: dict[Dimension, dict[str, float]] = {
    Dimension.LENGTH: _LENGTHS,
    # An ounce of copper to the square foot, as board shops round it.
    Dimension.COPPER: _LENGTHS | {"oz": 35e-6},
    Dimension.FREQUENCY: {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12},
    Dimension.IMPEDANCE: {"ohm": 1.0, "ohms": 1.0, "ω": 1.0},
    Dimension.ANGLE: {"deg": math.pi / 180, "°": math.pi / 180, "rad": 1.0},
    Dimension.FRACTION: {"%": 0.01},
    Dimension.FEED: {"mm/min": MM / 60},
    Dimension.NUMBER: {"": 1.0},
    Dimension.LEVEL: {"db": 1.0},
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)\s*(\D*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
LENGTH, COPPER, FREQUENCY, IMPEDANCE, ANGLE, FRACTION, FEED, NUMBER, LEVEL = Dimension


def parse_quantity(value: str | float, dimension: Dimension) -> float:
    """Return ``"62mil"``, ``"1,6 mm"``, ``"1oz"`` or a bare number (mm, GHz, Ω, degrees, %) in SI."""
    match = _match(value)
    if dimension is Dimension.NUMBER and (not match or match[2]):
        raise InputError(f"must be a plain number, not {shown(value)}")
    if not match:
        raise InputError(f"{value!r} is not a number with a unit, such as '1.5 {dimension.unit}'")
    number, unit = match[1].replace(",", "."), match[2] or dimension.unit.casefold()
    if _THOUSANDS.fullmatch(match[1]):
        raise InputError(f"{value!r} is ambiguous: write {number} or {number.replace('.', '')}")
    if unit not in _UNITS[dimension]:
        raise InputError(_wrong_unit(value, unit, dimension))
    if dimension is Dimension.FRACTION and (choice := percentage_in_doubt(value)):
        raise InputError(f"{shown(value)} is ambiguous: {choice}")
    # Twelve digits drop the product's rounding, so that "1600 um" and "1.6 mm" are one number.
    result = float(f"{float(number) * _UNITS[dimension][unit]:.12g}" if unit else number)
    if not math.isfinite(result):
        raise InputError(f"{value!r} is too large")
    return result


def is_bare(value: str | float) -> bool:
    """Return whether a number was typed without a unit."""
    return bool((match := _match(value)) and not match[2])


def percentage_in_doubt(value: str | float) -> str | None:
    """Return what to write in place of a bare 0.03, which half of its writers mean as a fraction."""
    match = _match(value)
    if match and not match[2] and 0 < (number := float(match[1].replace(",", "."))) < 1:
        return f'write "{number * 100:g} %" or "{number:g} %"'
    return None


def quantities(**dimensions: Dimension) -> Callable[[_Callable], _Callable]:
    """Let the named parameters of a function or dataclass take text, which is read by ``parse_quantity``.

    Numbers pass as they are, in SI.
    """

    def decorate(target: Any) -> Any:
        function = vars(target)["__init__"] if isinstance(target, type) else target
        names = list(inspect.signature(function).parameters)

        def read(name: str, value: Any) -> Any:
            return to_si(name, value, dimensions[name]) if name in dimensions else value

        @functools.wraps(function)
        def wrapper(*values: Any, **named: Any) -> Any:
            placed = (*map(read, names, values), *values[len(names) :])
            return function(*placed, **{name: read(name, value) for name, value in named.items()})

        if function is target:
            return wrapper
        target.__init__ = wrapper
        return target

    return decorate


def to_si(name: str, value: Any, dimension: Dimension) -> Any:
    """Return text, alone or in a list, as its quantity, and anything else as it is. Errors start ``name``."""
    if isinstance(value, list | tuple) and any(isinstance(each, str) for each in value):
        return tuple(to_si(name, each, dimension) for each in value)
    try:
        return parse_quantity(value, dimension) if isinstance(value, str) else value
    except InputError as error:
        raise InputError(f"{name}{'' if str(error).startswith('must') else ':'} {error}") from None


def _match(value: str | float) -> re.Match[str] | None:
    return _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(value)).casefold().replace("−", "-").strip())


def _wrong_unit(value: str | float, unit: str, wanted: Dimension) -> str:
    for dimension, units in _UNITS.items():
        if unit in units:
            return f"{value!r} is in units of {dimension.noun}, not of {wanted.noun}"
    known = ", ".join(name for name in _UNITS[wanted] if name.isascii())
    return f"{value!r} has an unknown unit; units of {wanted.noun} are {known}"
