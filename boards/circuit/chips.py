"""Chip resistors, inductors and capacitors, from their labels on the board or from the user."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence

from striplab.boards.circuit.ports import coordinates_of
from striplab.boards.design import Chip, ChipKind, Design, Pad, Point
from striplab.core.errors import InputError, naming
from striplab.core.text import shown, suggestion
from striplab.synthesis.stackup import TOP

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
_PREFIXES |= {"R": 1.0, "r": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "P": 1e-12, "N": 1e-9, "U": 1e-6}
_UNITS: dict[str, ChipKind] = {"f": "C", "h": "L", "ω": "R", "ohm": "R", "ohms": "R"}
# A value as on a schematic: 100, 2.2 nH, 4R7, 10pF/50V. A prefix may stand for the decimal point.
_VALUE = re.compile(
    r"(\d{1,9}(?:[.,]\d{1,9})?) ?([fpnuµμmRrkKMPNU]?)(\d{0,3}) ?([FfHhΩΩ]|(?i:ohms?))?(?![^\s/_])"
)
_REFERENCE = re.compile(r"([RLC])\d+", re.IGNORECASE)
# What a part's value can be. A label outside it is something else, such as the size 0402.
_RANGES: dict[ChipKind, tuple[float, float]] = {"R": (0.0, 1e9), "L": (1e-11, 1e-2), "C": (1e-14, 1e-2)}
# In millimetres between the middles of its pads. A part that is longer is not lumped.
_LONGEST = 8.0
OPEN = "open"


def chips_of(design: Design, given: Sequence[str] = ()) -> tuple[Chip, ...]:
    """Return the parts whose labels are values, with those ``given`` as R1=50, C2=open or X,Y:X,Y=1pF."""
    pads_of: dict[str, list[Pad]] = defaultdict(list)
    for pad in design.pads:
        pads_of[pad.reference].append(pad)
    chips = {}
    for reference, label in design.values.items():
        named, pads = _REFERENCE.fullmatch(reference), pads_of[reference]
        valued = _value_of(label, named[1].upper()) if named else None
        if valued and _is_chip(pads):
            chips[reference] = _chip(reference, valued, (pads[0].at, pads[1].at), pads[0].layer)
    for text in given:
        with naming(f"--part {shown(text)}"):
            reference, chip = _given(design, pads_of, text)
        chips.pop(reference, None)
        if chip:
            chips[reference] = chip
    return tuple(chips.values())


def _given(design: Design, pads_of: dict[str, list[Pad]], text: str) -> tuple[str, Chip | None]:
    where, equals, label = (part.strip() for part in text.rpartition("="))
    if not equals:
        raise InputError("write the part and its value, as R1=50, C2=1.5pF, L3=open or X,Y:X,Y=2nH")
    located = [coordinates_of(design, end) for end in where.split(":")]
    if len(located) == 2 and located[0] and located[1]:
        ends, layer = (located[0][0], located[1][0]), located[1][1] or located[0][1] or TOP
        if not 0.05 < math.dist(*ends) <= _LONGEST:
            raise InputError(f"a chip's ends are 0.05 to {_LONGEST:g} mm apart")
    elif pads := pads_of.get(where):
        if not _is_chip(pads):
            raise InputError(f"{where} is no chip: it needs two pads on one layer, within {_LONGEST:g} mm")
        ends, layer = (pads[0].at, pads[1].at), pads[0].layer
    else:
        raise InputError(f"the files name no part {shown(where)}; {suggestion(where, list(pads_of)[:200])}")
    if label.casefold() == OPEN:
        return where, None
    named = _REFERENCE.fullmatch(where)
    valued = _value_of(label, named[1].upper() if named else "R")
    if not valued:
        raise InputError(f"{shown(label)} is no value of a chip. Write it as 50, 4k7, 1.5pF, 2.2nH or open")
    return where, _chip(where, valued, ends, layer)


def _is_chip(pads: Sequence[Pad]) -> bool:
    return (
        len(pads) == 2
        and pads[0].layer == pads[1].layer
        and 0 < math.dist(pads[0].at, pads[1].at) <= _LONGEST
    )


def _chip(reference: str, valued: tuple[ChipKind, float], ends: tuple[Point, Point], layer: str) -> Chip:
    # Chips of the usual sizes are half as wide as they are long.
    return Chip(reference, *valued, ends, math.dist(*ends) / 2, layer)


def _value_of(label: str, letter: str) -> tuple[ChipKind, float] | None:
    """Return a part's kind and value. A unit in the label counts for more than the reference's letter."""
    found = _VALUE.match(label.strip())
    if not found or re.match(r"0\d", found[1]):
        return None
    whole, prefix, decimals, unit = found.groups()
    if decimals and (not prefix or not whole.isdigit()):
        return None
    kinds: dict[str, ChipKind] = {"R": "R", "L": "L", "C": "C"}
    kind = _UNITS[unit.casefold()] if unit else "R" if prefix in ("R", "r") else kinds[letter]
    number = f"{whole}.{decimals}" if decimals else whole.replace(",", ".")
    value = float(number) * _PREFIXES[prefix]
    least, most = _RANGES[kind]
    if kind == "R" and 0 < value < 1e-4:
        return None
    return (kind, value) if least <= value <= most else None


def value_words(chip: Chip) -> str:
    unit = {"R": "Ω", "L": "H", "C": "F"}[chip.kind]
    for prefix in ("M", "k", "", "m", "µ", "n", "p"):
        if chip.value >= 0.9995 * _PREFIXES[prefix]:
            return f"{chip.value / _PREFIXES[prefix]:.4g} {prefix}{unit}"
    return f"{chip.value * 1e12:.4g} p{unit}" if chip.value else f"0 {unit}"
