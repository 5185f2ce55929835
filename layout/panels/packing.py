"""Rows of coupons on a board. All coupons are equally wide, so this is bin packing in one dimension."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striplab.core.errors import DesignRuleError

# GDS holds coordinates up to 2147 mm at a grid of 1 nm.
_LARGEST_SIDE = 2000.0
_LENGTHS_TRIED = 200
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Cell:
    """The room that one coupon takes, in millimetres."""

    name: str
    length: float


@dataclass(frozen=True)
class Packing:
    """A board's size, and for each row the indices of its cells."""

    length: float
    width: float
    rows: tuple[tuple[int, ...], ...]


def pack(
    cells: Sequence[Cell],
    row_width: float,
    border: float,
    length: float | None,
    width: float | None,
    cheap_side: float | None = None,
) -> Packing:
    """Return the most compact rows that fit the board. A side given as ``None`` is made to measure.

    Such a side stays within ``cheap_side`` if the other can too.
    """
    longest = max(cell.length for cell in cells)
    total = sum(cell.length for cell in cells)
    max_length, max_width = length or _LARGEST_SIDE, width or _LARGEST_SIDE
    rooms = [*np.linspace(longest, total, _LENGTHS_TRIED), max(longest, max_length - 2 * border)]
    if cheap_side:
        rooms.append(max(longest, cheap_side - 2 * border))
    options = [_first_fit(cells, room, row_width, border) for room in rooms]
    fitting = [option for option in options if _fits(option, max_length, max_width)]
    if not fitting:
        raise DesignRuleError(_misfit(cells, options, max_length, max_width))
    if cheap_side and max(length or 0, width or 0) <= cheap_side:
        fitting = [option for option in fitting if _fits(option, cheap_side, cheap_side)] or fitting
    best = min(fitting, key=lambda option: (length or option.length) + (width or option.width))
    return Packing(length or math.ceil(best.length), width or math.ceil(best.width), best.rows)


def _first_fit(cells: Sequence[Cell], room: float, row_width: float, border: float) -> Packing:
    """Put each cell, longest first, in the first row with room for it."""
    rows: list[list[int]] = []
    used: list[float] = []
    for index in sorted(range(len(cells)), key=lambda index: -cells[index].length):
        size = cells[index].length
        row = next((row for row, taken in enumerate(used) if taken + size <= room + _ROUNDING), len(rows))
        if row == len(rows):
            rows.append([])
            used.append(0.0)
        rows[row].append(index)
        used[row] += size
    ordered = tuple(sorted(tuple(sorted(row)) for row in rows))
    return Packing(max(used) + 2 * border, len(rows) * row_width + 2 * border, ordered)


def _fits(packing: Packing, length: float, width: float) -> bool:
    return packing.length <= length + _ROUNDING and packing.width <= width + _ROUNDING


def _misfit(cells: Sequence[Cell], options: Sequence[Packing], length: float, width: float) -> str:
    board = f"a board {length:g} mm long and {width:g} mm wide"
    # The first option's rows are as long as the longest cell; the others' are longer.
    if options[0].length > length + _ROUNDING:
        left_over = [max(cells, key=lambda cell: cell.length).name]
    else:
        fewest = min((each for each in options if _fits(each, length, math.inf)), key=lambda each: each.width)
        kept = int(len(fewest.rows) * width / fewest.width)
        left_over = [cells[index].name for row in fewest.rows[kept:] for index in row]
    nearest = min(options, key=lambda each: max(each.length, length) * max(each.width, width))
    if any(_fits(option, width, length) for option in options):
        remedy = "Swap board_length and board_width in [process]: the length runs along the lines."
    elif _fits(nearest, _LARGEST_SIDE, _LARGEST_SIDE):
        remedy = (
            f"Set board_length = {math.ceil(nearest.length)} and board_width = {math.ceil(nearest.width)} "
            "or more in [process], leave both out, or split the kit."
        )
    else:
        remedy = f"Shorten or split the kit: no side of a panel can exceed {_LARGEST_SIDE:g} mm."
    return f"{', '.join(left_over)}: no room on {board}. {remedy}"
