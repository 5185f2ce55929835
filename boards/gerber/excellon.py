"""Excellon drill files: holes, and slots that are drilled (G85) or routed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from striplab.boards import shapes
from striplab.boards.design import Hole, Point
from striplab.boards.gerber.coordinates import INCH, NumberFormat
from striplab.boards.limits import PointBudget, length, number
from striplab.core.errors import InputError
from striplab.core.text import shown

_WORDS = re.compile(r"(?:[A-Z][-+]?[\d.]{1,20})+")
_WORD = re.compile(r"([A-Z])([-+]?[\d.]+)")
_UNIT = re.compile(r"(METRIC|INCH)(?:,(LZ|TZ))?(?:,(0{1,6})\.(0{1,6}))?")
_FORMAT_COMMENT = re.compile(r"FORMAT\s*[=:]\s*\{?(\d)[:.](\d)")
_FUNCTION = re.compile(r"TF\.FILEFUNCTION,(?:NON)?PLATED,(\d{1,3}),(\d{1,3})")
_UNPLATED = re.compile(r"NPTH|(NON|UN)[-_ ]?PLATED", re.IGNORECASE)
_PLATING_COMMENT = re.compile(r"TYPE=|CONTENTS|FUNCTION,(NON)?PLATED")
# The formats that programs use without saying so, the commonest first.
_USUAL_DIGITS = {INCH: [(2, 4), (2, 3), (2, 5), (3, 5)], 1.0: [(3, 3), (4, 4), (4, 3), (3, 2), (3, 5)]}


@dataclass(frozen=True)
class Drilling:
    """``assumed`` is the number format that was taken, if the file does not state its own."""

    holes: Sequence[Hole]
    assumed: NumberFormat | None


def read_drillings(file: str, text: str) -> list[Drilling]:
    """Return the file's holes: once if it states its number format, or else in each that it may have."""
    first = _DrillReader(file, None)
    first.read(text)
    drillings = [Drilling(first.holes, first.assumed)]
    if first.assumed:
        for candidate in first.possible_formats()[1:]:
            reader = _DrillReader(file, candidate)
            try:
                reader.read(text)
            except InputError:
                # In this format the holes are off any board, so it is not the file's.
                continue
            drillings.append(Drilling(reader.holes, candidate))
    return drillings


class _DrillReader:
    def __init__(self, file: str, assumed: NumberFormat | None) -> None:
        self.file, self.assumed = file, assumed
        self.holes: list[Hole] = []
        self._budget = PointBudget()
        self._unit: float | None = None
        self._digits: tuple[int, int] | None = None
        self._omits_trailing: bool | None = None
        self._plated = not _UNPLATED.search(file.rpartition("/")[2])
        self._span: tuple[int, int] | None = None
        self._tools: dict[int, tuple[float, bool]] = {}
        self._tool = 0
        self._in_header = self._incremental = self._ended = False
        self._motion = 5
        self._position: Point = (0.0, 0.0)
        self._route: list[Point] | None = None

    def read(self, text: str) -> None:
        count = 0
        try:
            for count, line in enumerate(text.upper().split("\n"), 1):  # noqa: B007
                command, _, comment = line.partition(";")
                self._comment(comment)
                self._command("".join(command.split()))
                if self._ended:
                    return
            raise InputError("the file stops without its end mark, M30, so a part of it may be missing")
        except InputError as error:
            raise InputError(f"{self.file}, line {count}: {error}") from None

    def possible_formats(self) -> list[NumberFormat]:
        digits = [self._digits] if self._digits else _USUAL_DIGITS[self._stated_unit()]
        ends = [False, True] if self._omits_trailing is None else [self._omits_trailing]
        return [NumberFormat(*each, omits_trailing) for each in digits for omits_trailing in ends]

    def _comment(self, comment: str) -> None:
        found = _FORMAT_COMMENT.search(comment)
        if found:
            self._digits = int(found[1]), int(found[2])
        found = _FUNCTION.search(comment)
        if found:
            first, last = sorted(map(int, found.groups()))
            self._span = first, last
        if _PLATING_COMMENT.search(comment):
            self._plated = not _UNPLATED.search(comment)

    def _command(self, command: str) -> None:
        found = _UNIT.fullmatch(command)
        if found:
            self._unit = INCH if found[1] == "INCH" else 1.0
            # LZ and TZ name the zeros that are kept.
            self._omits_trailing = found[2] == "LZ" if found[2] else self._omits_trailing
            self._digits = (len(found[3]), len(found[4])) if found[3] else self._digits
        elif command in ("M48", "%", "M95"):
            self._in_header = command == "M48"
        elif command.startswith("ICI"):
            self._incremental = not command.endswith("OFF")
        elif _WORDS.fullmatch(command):
            before, slot, after = command.partition("G85")
            if slot:
                self._position = start = self._target(dict(_WORD.findall(before)))
                self._position = self._target(dict(_WORD.findall(after)))
                self._add([start, self._position])
            else:
                self._words(_WORD.findall(command))
        elif command and not self._in_header and not command.startswith(("M47", "FMAT")):
            raise InputError(f"{shown(command)} is no drill command")

    def _words(self, words: list[tuple[str, str]]) -> None:
        values = dict(words)
        for letter, text in words:
            if letter in "GM":
                self._code(f"{letter}{number(text):02g}", values)
        if "T" in values:
            self._lift()
            self._tool = int(number(values["T"]))
            if "C" in values:
                diameter = length(number(values["C"]) * self._stated_unit())
                self._tools[self._tool] = diameter, self._plated
        elif "R" in values:
            self._repeat(int(number(values["R"])), self._lengths(values))
        elif ("X" in values or "Y" in values) and values.get("G") != "93":
            self._go(values)

    def _code(self, code: str, values: dict[str, str]) -> None:
        if code in ("G00", "G05", "G81"):
            self._lift()
            self._motion = 0 if code == "G00" else 5
        elif code in ("G01", "G02", "G03"):
            self._motion = int(code[1:])
        elif code in ("G90", "G91"):
            self._incremental = code == "G91"
        elif code in ("M71", "M72"):
            self._unit = 1.0 if code == "M71" else INCH
        elif code == "M15":
            self._lift()
            self._route = [self._position]
        elif code in ("M16", "M17", "M30", "M00"):
            self._lift()
            self._ended = code in ("M30", "M00")
        elif code == "G93" and any(number(values.get(axis, "0")) for axis in "XY"):
            raise InputError("the file moves its origin (G93). Export it with the Gerbers' origin")
        elif code not in ("G93", "G40"):
            raise InputError(f"the command {code} is not read")

    def _go(self, values: dict[str, str]) -> None:
        target = self._target(values)
        if self._motion == 5:
            self._add([target])
        elif self._motion != 0:
            path = [target] if self._motion == 1 else self._arc(target, self._lengths(values))[1:]
            self._budget.spend(len(path))
            self._route = self._route or [self._position]
            self._route += path
        self._position = target

    def _arc(self, end: Point, values: dict[str, float]) -> list[Point]:
        start, clockwise = self._position, self._motion == 2
        centre = start[0] + values.get("I", 0.0), start[1] + values.get("J", 0.0)
        if "A" in values and start != end:
            # A radius alone means the shorter arc, whose centre is on the side that the tool turns to.
            chord = complex(*end) - complex(*start)
            rise = math.sqrt(max(values["A"] ** 2 - abs(chord) ** 2 / 4, 0))
            middle = complex(*start) + chord / 2 + (-1j if clockwise else 1j) * rise * chord / abs(chord)
            centre = middle.real, middle.imag
        sweep = shapes.sweep_between(centre, start, end, clockwise=clockwise)
        return shapes.arc(centre, start, sweep or math.tau, end)

    def _repeat(self, count: int, step: dict[str, float]) -> None:
        self._budget.spend(0, figures=max(count, 0))
        for _ in range(count):
            x, y = self._position
            self._position = length(x + step.get("X", 0.0)), length(y + step.get("Y", 0.0))
            self._add([self._position])

    def _lift(self) -> None:
        if self._route:
            self._add(self._route)
        self._route = None

    def _add(self, path: list[Point]) -> None:
        if self._tool not in self._tools:
            raise InputError(
                f"a hole is drilled with tool T{self._tool}, whose diameter the file does not give"
            )
        self._budget.spend(0, figures=1)
        self.holes.append(Hole(tuple(path), *self._tools[self._tool], self._span))

    def _target(self, words: dict[str, str]) -> Point:
        values, (x, y) = self._lengths(words), self._position
        if self._incremental:
            return length(x + values.get("X", 0.0)), length(y + values.get("Y", 0.0))
        return values.get("X", x), values.get("Y", y)

    def _lengths(self, words: dict[str, str]) -> dict[str, float]:
        return {letter: self._length(text) for letter, text in words.items() if letter in "XYIJA"}

    def _length(self, text: str) -> float:
        possible = self.possible_formats()
        if "." not in text and len(possible) > 1 and not self.assumed:
            self.assumed = possible[0]
        return length((self.assumed or possible[0]).read(text) * self._stated_unit())

    def _stated_unit(self) -> float:
        if self._unit is None:
            raise InputError("a size comes before the file states its unit, METRIC or INCH")
        return self._unit
