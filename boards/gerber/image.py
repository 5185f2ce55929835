"""One Gerber file's commands (Ucamco, The Gerber Layer Format), with those that old programs still write."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from striplab.boards.design import Pad, Point
from striplab.boards.exposures import Exposure
from striplab.boards.gerber.apertures import define_aperture
from striplab.boards.gerber.coordinates import INCH, NumberFormat
from striplab.boards.gerber.plotter import Plotter
from striplab.boards.limits import length, number
from striplab.core.errors import InputError
from striplab.core.text import shown

_STATEMENT = re.compile(r"\s*+(?:%([^%]*)%|([^%*][^*]*|)\*)")
_OPERATION = re.compile(r"(?:[GDMNXYIJ][-+]?[\d.]{1,20})+")
_WORD = re.compile(r"([A-Z])([-+]?[\d.]+)")
_FORMAT = re.compile(r"FS([LTD]?)([AI]?)(?:[NG]\d)*X(\d)(\d)Y(\d)(\d)(?:[DM]\d)*")
_APERTURE = re.compile(r"ADD(\d{1,9})([^,]+),?(.*)")
_REPEAT = re.compile(r"SR(?:X(\d{1,9}))?(?:Y(\d{1,9}))?(?:I([-+\d.]+))?(?:J([-+\d.]+))?")
# Names, attributes and film settings, none of which changes the copper.
_IGNORED = ("TF", "TA", "IN", "LN", "IC", "PF", "G04")
# Old commands that move the whole image are taken only where they leave it as it is.
_NO_CHANGE = re.compile(r"ASAXBY|IR0+|IPPOS|(MI|OF|IO)([AB][-+]?[0.]+)*|SF([AB]1(\.0*)?)*")


@dataclass(frozen=True)
class Image:
    """``pads`` are those that the file's attributes name; they have no layer yet."""

    exposures: Sequence[Exposure]
    paths: Sequence[Sequence[Point]]
    pads: Sequence[Pad]
    negative: bool


def read_image(file: str, text: str) -> Image:
    reader, place = _ImageReader(), 0
    try:
        for place, statement, is_extended in _statements(text):  # noqa: B007
            if is_extended:
                reader.extended(statement)
            else:
                reader.operation(statement)
            if reader.ended:
                return Image(reader.plotter.finish(), reader.plotter.paths, reader.pads, reader.negative)
        raise InputError("the file stops without its end mark, M02, so a part of it may be missing")
    except InputError as error:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{file}, line {line}: {error}") from None


def _statements(text: str) -> Iterator[tuple[int, str, bool]]:
    """Yield where each statement ends, its text, and whether it stood between per cent signs."""
    place = 0
    while found := _STATEMENT.match(text, place):
        place = found.end()
        extended, plain = found.groups()
        yield place, (extended or plain or "").replace("\n", ""), extended is not None


class _ImageReader:
    def __init__(self) -> None:
        self.plotter = Plotter()
        self.pads: list[Pad] = []
        self.negative = self.ended = False
        self._format: NumberFormat | None = None
        self._unit: float | None = None
        self._incremental = False
        self._last_operation = 2
        self._macros: dict[str, list[str]] = {}
        self._attributes: dict[str, list[str]] = {}

    def extended(self, statement: str) -> None:
        commands = [command.strip() for command in statement.split("*") if command.strip()]
        for index, command in enumerate(commands):
            if command.startswith("AM"):
                self._macros[command[2:]] = commands[index + 1 :]
                return
            self._command(command)

    def _command(self, command: str) -> None:
        plotter, code, rest = self.plotter, command[:2], command[2:]
        if command.startswith(_IGNORED) or _NO_CHANGE.fullmatch(command):
            return
        if code in ("TO", "TD"):
            self._attribute(command)
        elif found := _FORMAT.fullmatch(command):
            if found.group(3, 4) != found.group(5, 6):
                raise InputError("X and Y have different number formats")
            self._format = NumberFormat(int(found[3]), int(found[4]), found[1] == "T")
            self._incremental = found[2] == "I"
        elif command in ("MOMM", "MOIN"):
            self._unit = 1.0 if rest == "MM" else INCH
        elif found := _APERTURE.fullmatch(command):
            values = [number(text) for text in found[3].upper().split("X") if text.strip()]
            aperture = define_aperture(found[2], values, self._stated_unit(), self._macros, plotter.budget)
            plotter.apertures[int(found[1])] = aperture
        elif command in ("LPD", "LPC"):
            plotter.dark = rest == "D"
        elif command in ("LMN", "LMX", "LMY", "LMXY"):
            plotter.transformation = plotter.transformation._replace(mirror=rest)
        elif code == "LR":
            plotter.transformation = plotter.transformation._replace(degrees=number(rest))
        elif code == "LS" and number(rest) > 0:
            plotter.transformation = plotter.transformation._replace(scale=number(rest))
        elif found := _REPEAT.fullmatch(command):
            self._repeat(found)
        elif command == "AB":
            plotter.end_aperture()
        elif re.fullmatch(r"ABD\d{1,9}", command):
            plotter.begin_aperture(int(command[3:]))
        elif command == "IPNEG":
            self.negative = True
        else:
            raise InputError(
                f"the command {shown(command)} cannot be read. Export as Gerber X2 or RS-274X, "
                "with no offset, scale or mirror"
            )

    def _repeat(self, found: re.Match[str]) -> None:
        self.plotter.end_repeat()
        columns, rows = (int(text or 1) for text in found.group(1, 2))
        if not columns or not rows:
            raise InputError("a step and repeat needs at least one column and one row")
        if columns * rows > 1:
            x, y = (number(text or "0") * self._stated_unit() for text in found.group(3, 4))
            self.plotter.begin_repeat((columns, rows), (x, y))

    def _attribute(self, command: str) -> None:
        name, *values = command[2:].split(",")
        if command.startswith("TO"):
            self._attributes[name] = values
        elif name:
            self._attributes.pop(name, None)
        else:
            self._attributes.clear()

    def operation(self, statement: str) -> None:
        if re.match(r"G0?4(?!\d)", statement):
            # Programs that write plain RS-274X keep their attributes in comments.
            attribute = statement.partition("#@!")[2].strip(" %")
            if attribute.startswith(("TO", "TD")):
                self._attribute(attribute)
            return
        statement = "".join(statement.split())
        if statement and not _OPERATION.fullmatch(statement):
            raise InputError(f"{shown(statement)} is no Gerber command")
        coordinates: dict[str, str] = {}
        operation = None
        for letter, text in _WORD.findall(statement):
            if letter in "XYIJ":
                coordinates[letter] = text
            elif letter == "G":
                self._mode(number(text))
            elif letter == "M":
                self.ended = number(text) in (0, 2, 30)
            elif letter == "D" and number(text) >= 10:
                self.plotter.selected = int(number(text))
            elif letter == "D":
                operation = int(number(text))
        if coordinates or operation is not None:
            self._operate(self._last_operation if operation is None else operation, coordinates)

    def _mode(self, code: float) -> None:
        if code in (1, 2, 3):
            self.plotter.interpolation = int(code)
        elif code == 36:
            self.plotter.begin_region()
        elif code == 37:
            self.plotter.end_region()
        elif code in (70, 71):
            self._unit = INCH if code == 70 else 1.0
        elif code in (74, 75):
            self.plotter.single_quadrant = code == 74
        elif code in (90, 91):
            self._incremental = code == 91
        elif code not in (54, 55):
            raise InputError(f"G{code:02g} is no Gerber command")

    def _operate(self, operation: int, coordinates: dict[str, str]) -> None:
        if self._format is None:
            raise InputError("a coordinate comes before the number format (FS). RS-274-D files are not read")
        unit = self._stated_unit()
        values = {letter: length(self._format.read(text) * unit) for letter, text in coordinates.items()}
        x, y = self.plotter.position
        if self._incremental:
            target = length(x + values.get("X", 0.0)), length(y + values.get("Y", 0.0))
        else:
            target = values.get("X", x), values.get("Y", y)
        if operation == 1:
            self.plotter.draw(target, (values.get("I", 0.0), values.get("J", 0.0)))
        elif operation == 2:
            self.plotter.move(target)
        elif operation == 3:
            self.plotter.flash(target)
            self._note_pad(target)
        else:
            raise InputError(f"D{operation:02} is no operation, and apertures start at D10")
        self._last_operation = operation

    def _note_pad(self, at: Point) -> None:
        pin, nets = self._attributes.get(".P", []), self._attributes.get(".N")
        if len(pin) > 1:
            self.pads.append(Pad(pin[0], pin[1], at, "", nets[0] if nets else ""))

    def _stated_unit(self) -> float:
        if self._unit is None:
            raise InputError("a size comes before the file states its unit (MO)")
        return self._unit
