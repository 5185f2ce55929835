"""How much a board's files may ask for. A reader refuses more before it does the work."""

import math

from striplab.core.errors import InputError
from striplab.core.text import shown

MAX_FILE_BYTES = 100_000_000
MAX_SET_BYTES = 400_000_000
MAX_FILES = 500
MAX_NESTING = 50
MAX_COPPERS = 32
MAX_POINTS = 20_000_000
# A figure or a hole costs about as much time and memory as this many corners.
_POINTS_PER_FIGURE = 50
# No coordinate or size of a board comes near this, in millimetres.
FARTHEST = 10_000.0


class PointBudget:
    """Counts the corners that a file has drawn so far."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, points: int, figures: int = 0) -> None:
        self.spent += points + _POINTS_PER_FIGURE * figures
        if self.spent > MAX_POINTS:
            raise InputError(
                f"the drawing is over the limit of {MAX_POINTS:,} corners, "
                f"in which each figure counts {_POINTS_PER_FIGURE} more"
            )


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{shown(text)} is not a number")
    return value


def length(millimetres: float) -> float:
    """Return a coordinate or a size, if a board can have it."""
    if not abs(millimetres) <= FARTHEST:
        raise InputError(f"{millimetres:g} mm is beyond the limit of {FARTHEST:g} mm")
    return millimetres
