"""G-code in the subset that both GRBL and LinuxCNC run, one program for each tool."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from striplab.boards.geometry import Points
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.process import Process
from striplab.layout.milling.kept_programs import ZERO_AT
from striplab.layout.milling.toolpaths import Operation, per_minute

_COMMENT_LENGTH = 60
HEIGHTS_FILE = "heights.txt"
# How far below Z0 the probe may go, in millimetres, and how fast, in millimetres a minute.
_PROBE_DEPTH, _PROBE_FEED = 2.0, 25.0


class _Move(NamedTuple):
    """A straight move to a point; ``feed`` is ``None`` for a rapid one."""

    x: float
    y: float
    z: float
    feed: float | None


def gcode_program(kit: Kit, operation: Operation, zero: tuple[float, float] | None = None) -> str:
    """Return one tool's program. ``zero`` is where Z0 is set, if it is levelled."""
    clear, lift_feed = _clear_height(kit.process, operation), per_minute(kit.process.rapid_feed)
    tolerance = kit.process.path_tolerance / MM
    lines = [*_heading(kit, f"{operation.kind} - {operation.tool}", zero)]
    if tolerance:
        lines.append(f"G64 P{_number(tolerance)}")
    lines += [
        f"G1 Z{_number(clear)} F{_number(lift_feed)}",
        f"M3 S{kit.process.spindle_rpm}",
        f"G4 P{kit.process.spindle_wait:g}",
    ]
    state = {"Z": _number(clear), "F": _number(lift_feed)}
    for move in _moves(kit.process, operation):
        words = {axis: _number(value) for axis, value in zip("XYZ", move[:3], strict=True)}
        if words.items() <= state.items():
            continue
        if move.feed is not None:
            words["F"] = _number(move.feed)
        changed = (letter + value for letter, value in words.items() if state.get(letter) != value)
        lines.append(" ".join(["G0" if move.feed is None else "G1", *changed]))
        state |= words
    return "\n".join([*lines, "M5", "M2", ""])


def machining_seconds(process: Process, operation: Operation) -> float:
    """Return the time at the programmed feeds, without acceleration and tool changes."""
    minutes = 0.0
    here = (0.0, 0.0, _clear_height(process, operation))
    for move in _moves(process, operation):
        minutes += math.dist(here, move[:3]) / (move.feed or per_minute(process.rapid_feed))
        here = move[:3]
    return 60 * minutes + process.spindle_wait


def probe_program(kit: Kit, columns: Points, rows: Points) -> str:
    """Return the program that measures a height map. LinuxCNC logs each point, and GRBL reports it."""
    clear, safe = _number(_clear_height(kit.process)), _number(kit.process.safe_height / MM)
    lift = f"G1 Z{safe} F{_number(per_minute(kit.process.rapid_feed))}"
    lines = [
        *_heading(kit, "probing - spindle off - clip on the probe", (columns[0], rows[0])),
        f"(PROBEOPEN {HEIGHTS_FILE})",
    ]
    lines.append(f"G1 Z{clear} F{_number(per_minute(kit.process.rapid_feed))}")
    places = [(x, y) for number, y in enumerate(rows) for x in columns[:: (-1) ** number]]
    for number, (x, y) in enumerate(places):
        lines.append(f"G0 X{_number(x)} Y{_number(y)}")
        if number == 0:
            lines.append(f"G0 Z{safe}")
        lines += [f"G38.2 Z{-_PROBE_DEPTH:g} F{_PROBE_FEED:g}", lift]
    return "\n".join([*lines, "(PROBECLOSE)", f"G0 Z{clear}", "M2", ""])


def _heading(kit: Kit, work: str, zero: tuple[float, float] | None) -> list[str]:
    texts = (
        f"striplab kit {kit.name}",
        work,
        "X0 Y0 is the lower left corner of the board",
        f"{ZERO_AT} X{_number(zero[0])} Y{_number(zero[1])}" if zero else "Z0 is the top of the copper",
    )
    return [*map(_comment, texts), "G17 G21 G90 G94"]


def _clear_height(process: Process, operation: Operation | None = None) -> float:
    """Return the height at which a tool comes and goes, above the clamps."""
    return max(
        process.tool_change_height / MM, process.safe_height / MM + (operation.highest if operation else 0)
    )


def _moves(process: Process, operation: Operation) -> Iterator[_Move]:
    safe, plunge_feed = process.safe_height / MM + operation.highest, per_minute(process.plunge_feed)
    x, y = operation.cuts[0][0, :2].tolist()
    yield _Move(x, y, _clear_height(process, operation), None)
    for cut in operation.cuts:
        x, y = cut[0, :2].tolist()
        yield _Move(x, y, safe, None)
        for next_x, next_y, z in cut.tolist():
            yield _Move(next_x, next_y, z, plunge_feed if (next_x, next_y) == (x, y) else operation.feed)
            x, y = next_x, next_y
        # Even the lift is a fed move, so that nothing below the safe height is rapid.
        yield _Move(x, y, safe, per_minute(process.rapid_feed))
    yield _Move(x, y, _clear_height(process, operation), None)


def _number(value: float) -> str:
    return f"{value:z.4f}".rstrip("0").rstrip(".")


def _comment(text: str) -> str:
    # GRBL obeys ! ? ~ and every byte above 127 even inside a comment.
    return f"({re.sub(r'[^A-Za-z0-9 ._+-]', '_', text)[:_COMMENT_LENGTH]})"
