"""Probed points as senders save them: Candle, bCNC, OpenCNCPilot, GRBL's console, or a table of X, Y and Z.

The forms are those of each program's own source. All is in millimetres.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from striplab.core.errors import InputError, naming
from striplab.core.text import shown

MOST_POINTS = 40_000

_PROBE_REPORT = re.compile(r"\[PRB:([^:\]]*):(\d)\]")
# The reply to `$#` lists these, and then the last probe again.
_PARAMETER = re.compile(r"\[(G5[4-9](?:\.\d)?|G28|G30|G92|TLO):([^\]]*)\]")
_POSITION = r"([-+\d.]+),([-+\d.]+)"
_NEW_ORIGIN = re.compile(r"(?<![\[\w])G(10|92)(?!\d)", re.IGNORECASE)
_STARTS_WITH_A_NUMBER = re.compile(r'\s*"?[-+.\d]')
_TITLE = re.compile(r"\b(x|y|z|height)(?:[ _]?[(\[]?(mm|um|µm|in|inch|mil)[)\]]?)?(?![a-zµ])")
_MILLIMETRES = {"": 1.0, "mm": 1.0, "um": 1e-3, "µm": 1e-3, "in": 25.4, "inch": 25.4, "mil": 0.0254}


class Touch(NamedTuple):
    """One probed point, and the line of the file that holds it if the form has lines."""

    x: float
    y: float
    z: float
    line: int | None = None


class Probing(NamedTuple):
    """GRBL's reports are ``in_machine_coordinates``. Its log may tell where the work's ``origin`` lies."""

    touches: list[Touch]
    form: str
    in_machine_coordinates: bool = False
    origin: tuple[float, float] | None = None


def read_probing(text: str) -> Probing:
    lines = text.splitlines()
    if "<heightmap" in text:
        probing = _opencncpilot(text)
    elif _PROBE_REPORT.search(text):
        probing = _grbl(lines)
    elif _is_candle(lines):
        probing = _candle(lines)
    elif _is_bcnc(lines):
        probing = Probing(_table(lines, skipped=3), "bCNC's map")
    else:
        probing = Probing(_table(lines), "a table")
    if not probing.touches:
        raise InputError("holds no probed point; each line needs X, Y and Z")
    if len(probing.touches) > MOST_POINTS:
        raise InputError(f"holds over {MOST_POINTS:,} points, which is the limit")
    return probing


def _number(word: str) -> float:
    """Return NaN for what is no coordinate of a machine."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e5 else math.nan


def _numbers(words: Sequence[str], count: int, need: str) -> list[float]:
    values = [_number(word) for word in words[:count]]
    if len(values) < count or any(map(math.isnan, values)):
        raise InputError(need)
    return values


def _touch(words: Sequence[str], line: int) -> Touch:
    x, y, z = _numbers(words, 3, f"line {line}: X, Y and Z are needed, as three numbers")
    return Touch(x, y, z, line)


def _count(value: float) -> int:
    if value not in range(2, MOST_POINTS):
        raise InputError(f"a grid has at least 2 points each way, not {value:g}")
    return int(value)


def _words(line: str) -> list[str]:
    line = line.replace('"', "").strip()
    # With another separator, a comma is a decimal one.
    if re.search(r"[;\t]|\d +[-+.\d]", line):
        return re.split(r"\s*;\s*|\s+", line.replace(",", "."))
    return line.split(",")


def _table(lines: Sequence[str], skipped: int = 0) -> list[Touch]:
    """Lines that do not begin with a number are titles or comments."""
    touches, columns, scales = [], [0, 1, 2], [1.0, 1.0, 1.0]
    for number, line in enumerate(lines[skipped:], skipped + 1):
        if not _STARTS_WITH_A_NUMBER.match(line):
            columns, scales = _titles(line) or (columns, scales)
            continue
        words = _words(line)
        x, y, z, _ = _touch([words[column] for column in columns if column < len(words)], number)
        touches.append(Touch(x * scales[0], y * scales[1], z * scales[2], number))
    return touches


def _titles(line: str) -> tuple[list[int], list[float]] | None:
    """Return the columns of X, Y and Z with their units in millimetres, if the line is a row of titles."""
    line = line.casefold().replace('"', "").lstrip("#%!/ ").strip()
    is_separated = re.search(r"[,;\t]", line)
    cells = re.split(r"[,;\t]", line) if is_separated else re.split(r" +(?![(\[])", line)
    found: dict[str, tuple[int, float]] = {}
    for column, cell in enumerate(cells):
        title = _TITLE.search(cell)
        if title:
            found.setdefault(title[1].replace("height", "z"), (column, _MILLIMETRES[title[2] or ""]))
        elif not is_separated and column:
            # Blanks also part the words of a comment, and only a first column may be a counter.
            break
    if len(found) < 3:
        return None
    return [found[axis][0] for axis in "xyz"], [found[axis][1] for axis in "xyz"]


def _is_bcnc(lines: Sequence[str]) -> bool:
    """It opens with the range and the count of X, the same of Y, the probing depths, and an empty line."""
    rows = [[_number(word) for word in line.split()] for line in lines[:4]]
    if [len(row) for row in rows] != [3, 3, 3, 0]:
        return False
    return all(low < high and count.is_integer() and count >= 2 for low, high, count in rows[:2])


def _is_candle(lines: Sequence[str]) -> bool:
    has_signature = bool(lines) and lines[0].startswith("candle map")
    return has_signature or [line.count(";") for line in lines[:3]] == [3, 3, 2]


def _candle(lines: Sequence[str]) -> Probing:
    """Later forms have a signature before the border, and the place of the first touch after it."""
    signature = lines[0].strip() if lines[0].startswith("candle map") else None
    if signature not in (None, "candle map v2", "candle map v3"):
        raise InputError(f"line 1: {shown(signature)} is a form of Candle's map that is not known")
    border, grid, first_row = (2, 4, 6) if signature else (1, 2, 4)
    rows = dict(enumerate((line.replace(",", ".").strip().split(";") for line in lines), 1))
    with naming(f"line {border}"):
        left, bottom, width, height = _numbers(rows.get(border, []), 4, "Candle's border needs four numbers")
    with naming(f"line {grid}"):
        columns, count = map(_count, _numbers(rows.get(grid, []), 2, "Candle's grid needs its two counts"))
    touches = []
    for line, y in enumerate(np.linspace(bottom, bottom + height, count).tolist(), first_row):
        words = [word for word in rows.get(line, []) if word]
        if len(words) != columns:
            raise InputError(f"line {line}: a row of Candle's map needs {columns} heights, not {len(words)}")
        for word, x in zip(words, np.linspace(left, left + width, columns).tolist(), strict=True):
            (z,) = _numbers([word], 1, f"line {line}: X{x:g} Y{y:g} was not probed")
            touches.append(Touch(x, y, z, line))
    return Probing(touches, "Candle's map")


def _opencncpilot(text: str) -> Probing:
    """A point's X and Y are its column and its row."""
    if "<!DOCTYPE" in text:
        raise InputError("a map of OpenCNCPilot has no DOCTYPE")
    try:
        root = ElementTree.fromstring(text[text.index("<heightmap") :])
    except ElementTree.ParseError as error:
        raise InputError(f"OpenCNCPilot's map is damaged: {error}") from None
    keys = "MinX", "MinY", "MaxX", "MaxY", "SizeX", "SizeY"
    words = [root.get(key, "") for key in keys]
    left, bottom, right, top, *counts = _numbers(words, 6, f"OpenCNCPilot's map needs {', '.join(keys)}")
    x, y = np.linspace(left, right, _count(counts[0])), np.linspace(bottom, top, _count(counts[1]))
    touches = []
    for number, point in enumerate(root.iter("point"), 1):
        words = [point.get("X", ""), point.get("Y", ""), point.text or ""]
        column, row, z = _numbers(words, 3, f"point {number} needs a column, a row and a height")
        if column not in range(len(x)) or row not in range(len(y)):
            raise InputError(f"point {number} lies outside the grid of {len(x)} × {len(y)}")
        touches.append(Touch(float(x[int(column)]), float(y[int(row)]), z))
    return Probing(touches, "OpenCNCPilot's map")


def _grbl(lines: Sequence[str]) -> Probing:
    touches: list[Touch] = []
    parameters: dict[str, list[str]] = {}
    origin: tuple[float, float] | None = None
    origins: set[tuple[float, float]] = set()
    is_in_reply = False
    for number, line in enumerate(lines, 1):
        parameter = _PARAMETER.search(line)
        if parameter:
            parameters[parameter[1]], is_in_reply = parameter[2].split(","), True
        elif report := _PROBE_REPORT.search(line):
            if is_in_reply:
                origin, is_in_reply = _origin_of_parameters(parameters) or origin, False
                continue
            if report[2] == "0":
                raise InputError(f"line {number}: the probe did not touch the board")
            touches.append(_touch(report[1].split(","), number))
            if origin:
                origins.add(origin)
        elif re.search(r"\bok\b", line):
            is_in_reply = False
        elif _NEW_ORIGIN.search(line):
            origin = None
        else:
            origin = _origin_of_status(line) or origin
    # A status may come only after the last touch. If the origin moved between touches, none is sure.
    if origins:
        origin = origins.pop() if len(origins) == 1 else None
    return Probing(touches, "GRBL's console", True, origin)


def _origin_of_status(line: str) -> tuple[float, float] | None:
    """GRBL 1.1 states the offset itself, and 0.9 both positions."""
    offset, machine, work = (re.search(f"{key}:{_POSITION}", line) for key in ("WCO", "MPos", "WPos"))
    x = y = math.nan
    if offset:
        x, y = map(_number, offset.groups())
    elif machine and work:
        x, y = (round(_number(machine[axis]) - _number(work[axis]), 2) for axis in (1, 2))
    return None if math.isnan(x + y) else (x, y)


def _origin_of_parameters(parameters: dict[str, list[str]]) -> tuple[float, float] | None:
    """The reply does not say which coordinate system is in use, so it tells only if one alone is set."""
    offsets = {name: np.array([*map(_number, words), 0.0][:2]) for name, words in parameters.items()}
    systems = [offset for name, offset in offsets.items() if name.startswith("G5") and offset.any()]
    if len(systems) > 1 or "G54" not in offsets:
        return None
    x, y = ((systems[0] if systems else 0.0) + offsets.get("G92", np.zeros(2))).tolist()
    return None if math.isnan(x + y) else (x, y)
