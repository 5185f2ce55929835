"""One value of a kit file, from what was typed to SI and back, and a table of them."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any

from striplab.core.errors import InputError, naming
from striplab.core.text import read_choice, shown
from striplab.core.units import (
    ANGLE,
    COPPER,
    FEED,
    FRACTION,
    FREQUENCY,
    IMPEDANCE,
    LENGTH,
    LEVEL,
    NUMBER,
    Dimension,
    is_bare,
    parse_quantity,
)

MAX_NAME_LENGTH = 100
MAX_LIST_LENGTH = 50
_DIMENSIONS = {
    "length": LENGTH,
    "copper": COPPER,
    "frequency": FREQUENCY,
    "impedance": IMPEDANCE,
    "angle": ANGLE,
    "fraction": FRACTION,
    "feed": FEED,
    "level": LEVEL,
    "number": NUMBER,
    "count": NUMBER,
}
_ELEMENTS = {"numbers": "number", "band": "frequency", "by port": "impedance", "pads": "pad"}


@dataclass(frozen=True)
class Field:
    """What a key holds. ``low`` and ``high`` are inclusive, in SI, and apply to each element of a list."""

    kind: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()

    def read(self, typed: Any) -> Any:
        """Return a TOML value as the model holds it, or raise ``InputError``."""
        if self.kind in _ELEMENTS:
            return self._read_list(typed)
        if self.kind == "text":
            return _read_text(typed, MAX_NAME_LENGTH)
        if self.kind == "pad":
            return _read_text(str(typed) if type(typed) is int else typed, MAX_NAME_LENGTH)
        if self.kind == "long text":
            return _read_text(typed, math.inf)
        if self.kind == "choice":
            return read_choice(typed, self.choices)
        if self.kind == "flag":
            if not isinstance(typed, bool):
                raise InputError(f"must be true or false, without quotes, not {shown(typed)}")
            return typed
        value = self._read_number(typed)
        # The slack keeps a limit itself in range, however its unit was rounded.
        if not self.low - 1e-11 * abs(self.low) <= value <= self.high + 1e-11 * abs(self.high):
            raise InputError(self._out_of_range(typed, value))
        return value

    def write(self, value: Any) -> Any:
        """Return the TOML value, with the fewest digits, that reads back as ``value``.

        What does not suit the key is left as it is, for ``read`` to refuse.
        """
        if self.kind in _ELEMENTS and isinstance(value, list | tuple):
            return [self.element().write(each) for each in value]
        dimension = self.dimension
        if not dimension or isinstance(value, bool) or not isinstance(value, Real):
            return value
        if dimension is NUMBER:
            return int(value) if self.kind == "count" and isinstance(value, Integral) else float(value)
        texts = [f"{float(value) / dimension.scale:.{digits}g} {dimension.unit}" for digits in range(12, 18)]
        exact = (text for text in texts if math.isfinite(value) and self._read_number(text) == value)
        return next(exact, texts[0])

    @property
    def dimension(self) -> Dimension | None:
        """What the key measures, if it is one number."""
        return _DIMENSIONS.get(self.kind)

    def element(self) -> "Field":
        """Return the field of a list's elements, or this field if it is no list."""
        return replace(self, kind=_ELEMENTS.get(self.kind, self.kind))

    def _read_list(self, typed: Any) -> tuple[Any, ...]:
        if self.kind in ("by port", "pads") and not isinstance(typed, list):
            typed = [typed]
        if self.kind == "by port" and len(typed) > 2:
            raise InputError(f"must be one value for both ports or one for each, not {shown(typed)}")
        if self.kind == "band" and not (isinstance(typed, list) and len(typed) == 2):
            raise InputError(f'must be two frequencies, such as ["45 MHz", "10 GHz"], not {shown(typed)}')
        if not isinstance(typed, list) or len(typed) > MAX_LIST_LENGTH:
            raise InputError(f"must be a list of at most {MAX_LIST_LENGTH} numbers, such as [0, 0.5, 1]")
        return tuple(self.element().read(each) for each in typed)

    def _read_number(self, typed: Any) -> float:
        if isinstance(typed, bool) or not isinstance(typed, str | int | float) or len(shown(typed)) > 40:
            raise InputError(f"must be a number, not {shown(typed)}")
        value = parse_quantity(typed, _DIMENSIONS[self.kind])
        if self.kind == "count" and value != round(value):
            raise InputError(f"must be a whole number, not {shown(typed)}")
        return round(value) if self.kind == "count" else value

    def _out_of_range(self, typed: Any, value: float) -> str:
        if value < 0 <= self.low:
            return f"{shown(typed)} must not be negative"
        if value == 0 < self.low:
            return "must be more than zero"
        side, limit = ("at least", self.low) if value < self.low else ("at most", self.high)
        unit, scale = _DIMENSIONS[self.kind].unit, _DIMENSIONS[self.kind].scale
        message = f"{shown(typed)} is out of range: it must be {side} {limit / scale:g} {unit}".rstrip()
        if unit and is_bare(typed):
            return f"{message} (a bare number is in {unit}; add the unit if you meant another)"
        if self.kind == "length" and re.search(r"[\d\s]m$", str(typed).strip(), re.IGNORECASE):
            return f"{message} (m is metres; did you mean mm?)"
        return message


@dataclass(frozen=True)
class TomlTable:
    """A TOML table and the dataclass it becomes. A key is required if that has no default for it."""

    holder: type
    keys: Mapping[str, "Field | TomlTable"]
    presets: Mapping[str, Any] = field(default_factory=dict)

    def defaults(self) -> dict[str, Any]:
        return {
            each.name: each.default_factory() if callable(each.default_factory) else each.default
            for each in dataclasses.fields(self.holder)
            if each.default is not dataclasses.MISSING or each.default_factory is not dataclasses.MISSING
        }


class Rows(TomlTable):
    """A list of such tables, which becomes a tuple."""


TEXT = Field("text")
OHMS = Field("impedance", 1, 500)
WIDTH = Field("length", 20e-6, 0.2)
STRIP_LENGTH = Field("length", 0.2e-3, 1.0)
DETAIL = Field("length", 20e-6, 0.1)
OPTIONAL_DETAIL = Field("length", 0, 0.1)
MOST_VIAS = 50


def _read_text(typed: Any, longest: float) -> str:
    if not isinstance(typed, str):
        raise InputError(f"must be text in quotes, not {shown(typed)}")
    if not typed.strip():
        raise InputError("must not be empty")
    if len(typed) > longest:
        raise InputError(f"is longer than the limit of {longest} characters")
    if re.search("[\ud800-\udfff]", typed):
        raise InputError("holds bytes that are not text")
    return typed


def checked(key: str, spec: Any, value: Any) -> Any:
    """Return a value as a kit file would give it back, having passed the checks of its field."""
    with naming(key):
        return spec.read(spec.write(value))
