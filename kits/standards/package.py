"""A fixture for any surface-mount part, from its KiCad footprint."""

import functools
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import ClassVar

import numpy as np

from striplab.boards.geometry import Shapes, separation
from striplab.boards.kicad.footprint import footprint_source, in_short_lines, read_footprint
from striplab.core.errors import InputError
from striplab.core.text import listed, several, shown
from striplab.core.units import MM
from striplab.kits.file.fields import TEXT, Field
from striplab.kits.standards.base import (
    BaseStandard,
    Basis,
    Feed,
    Problems,
    Section,
    Standard,
    reference_planes,
)
from striplab.kits.standards.package_copper import Pins, draw_package
from striplab.synthesis.stackup import TOP

_MOST_PADS = 100
# A pad with this many times the usual area is an exposed pad or a tab.
_EXPOSED = 2.5
_PAD = Field("pad")


@dataclass(frozen=True)
class Package(BaseStandard):
    """The thru, parted in the middle for a ``footprint``: a .kicad_mod file, or its text.

    ``input`` and ``output`` are the numbers of the pads that face ports 1 and 2. The ``grounds`` get vias,
    and so does an exposed pad or a tab. Every other pad is brought out to a solder pad, for bias.

    >>> Package("U1", "amplifier.kicad_mod", "3", "10", grounds=["2", "4"]).grounds
    ('2', '4')
    """

    name: str
    footprint: str
    input: str
    output: str
    grounds: tuple[str, ...] = ()

    kind: ClassVar = "package"
    keys: ClassVar = {
        "name": TEXT,
        "input": _PAD,
        "output": _PAD,
        "grounds": Field("pads"),
        "footprint": Field("long text"),
    }

    def __post_init__(self) -> None:
        object.__setattr__(self, "grounds", tuple(map(str, several(self.grounds))))

    def _design(self, basis: Basis) -> Standard:
        return _designed(self, basis)

    def _problems(self, basis: Basis) -> Problems:
        try:
            pads = _pads_of(self.footprint)
        except InputError as error:
            yield "footprint", str(error)
            return
        named = [("input", str(self.input)), ("output", str(self.output))]
        named += [("grounds", number) for number in self.grounds]
        for index, (key, number) in enumerate(named):
            if number not in pads:
                yield key, f"the footprint has no pad {shown(number)}; it has {listed(list(pads), 30)}"
                return
            if any(number == other for _, other in named[:index]):
                yield key, f"pad {number} is named twice"
                return
        try:
            self._design(basis)
        except InputError as error:
            yield "footprint", str(error)

    def _pins(self) -> Pins:
        pads, signals = _pads_of(self.footprint), (str(self.input), str(self.output))
        areas = {number: sum(shape.area() for shape in shapes) for number, shapes in pads.items()}
        usual = float(np.quantile(list(areas.values()), 0.25))
        exposed = [number for number, area in areas.items() if area >= _EXPOSED * usual]
        grounds = [number for number in dict.fromkeys([*exposed, *self.grounds]) if number not in signals]
        return Pins(pads, *signals, tuple(grounds))


def finest_gap(package: Package) -> float:
    """Return the least distance between two of a package's pads, in metres."""
    pads = [shape for shapes in _pads_of(package.footprint).values() for shape in shapes]
    return min(separation(*pair) for pair in combinations(pads, 2)) * MM


def package_text(source: str, folder: Path) -> str:
    """Return a part's checked footprint in short lines, given its text or its file."""
    path, text = footprint_source(source, folder)
    _read_pads(path, text)
    return in_short_lines(text)


@functools.lru_cache(maxsize=32)
def _designed(package: Package, basis: Basis) -> Standard:
    feed = Feed()._section(basis)
    length, fittings = draw_package(package._pins(), basis)
    sections = feed, Section("package", length * MM, 0.0, 0.0), feed
    fittings = replace(fittings, planes=reference_planes(sections))
    return Standard(package.name, "package", sections, 0.0, length * MM, fittings=fittings)


def _pads_of(source: str) -> dict[str, Shapes]:
    return _read_pads(*footprint_source(source, Path()))


@functools.lru_cache(maxsize=32)
def _read_pads(path: Path, text: str) -> dict[str, Shapes]:
    """Return the top copper of each pad, by its number."""
    design = read_footprint(path, text, 2).design
    if len(design.pads) > 10 * _MOST_PADS or len({pad.number for pad in design.pads}) > _MOST_PADS:
        raise InputError(f"{path}: has more than {_MOST_PADS} pads, which is too many for a fixture")
    pieces = design.copper_on(TOP)
    owners: dict[int, str] = {}
    for pad in design.pads:
        if not pad.number or pad.layer != TOP:
            continue
        index = next((index for index, piece in enumerate(pieces) if piece.contain(pad.at)), None)
        if index is None:
            raise InputError(f"{path}: pad {pad.number} has no copper at its own centre")
        if owners.setdefault(index, pad.number) != pad.number:
            raise InputError(f"{path}: pads {owners[index]} and {pad.number} are one piece of copper")
    if len(set(owners.values())) < 2:
        raise InputError(f"{path}: has fewer than two numbered pads on F.Cu")
    if len(owners) < len(pieces):
        raise InputError(f"{path}: has copper on F.Cu that belongs to no numbered pad")
    # An exposed pad's own thermal vias give way to those of the kit's process.
    largest = max(pieces, key=lambda piece: piece.area())
    has_exposed_pad = largest.area() >= _EXPOSED * min(piece.area() for piece in pieces)
    for hole in design.holes:
        if not (hole.plated and has_exposed_pad and largest.contain(hole.path[0])):
            raise InputError(
                f"{path}: has a hole at {design.place(hole.path[0])} mm, and a fixture takes only parts "
                "that are mounted on the surface"
            )
    pads: dict[str, Shapes] = {}
    for index, number in owners.items():
        pads[number] = [*pads.get(number, ()), pieces[index]]
    return pads
