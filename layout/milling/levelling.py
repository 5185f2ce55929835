"""Programs that follow a warped board: where to probe it, its height map, and cuts that keep their depth.

All is in millimetres.
"""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline

from striplab.boards.geometry import Points, bounds_of, box
from striplab.core.errors import InputError
from striplab.core.files import FilePath, read_text_and_doubt
from striplab.layout.milling.toolpaths import Operation
from striplab.layout.panel import Panel

_PROBE_PITCH = 10.0
# The probed area reaches this far beyond all that is cleared, so that its first point stays clad.
_BEYOND = 1.0
# A cubic needs four points.
_FEWEST_POINTS = 4
# Places nearer than this are one row or column of the grid.
_SAME_PLACE = 0.05
_MOST_WARP = 2.0
# A probe that stopped on a chip of copper is about this far off its neighbours.
_SPIKE = 0.05
_CHORD_ERROR = 1e-3
_MAX_FILE_BYTES = 5_000_000
_GRBL_REPORT = re.compile(r"\[PRB:([^:\]]*):(\d)\]")


def probe_grid(panel: Panel) -> tuple[Points, Points]:
    """Return the columns and rows to probe. Z0 is set at the first of both."""
    left, bottom, right, top = bounds_of([box(bounds_of(panel.cleared), _BEYOND)])
    x, y = (
        np.linspace(low, high, max(_FEWEST_POINTS, 1 + math.ceil((high - low) / _PROBE_PITCH))).round(3)
        for low, high in ((left, right), (bottom, top))
    )
    return x, y


@dataclass(frozen=True)
class HeightMap:
    """The top of the copper on a grid, over its height at the first probed point."""

    x: Points
    y: Points
    z: Points

    @property
    def surface(self) -> RectBivariateSpline:
        return RectBivariateSpline(
            self.x, self.y, self.z, kx=min(3, len(self.x) - 1), ky=min(3, len(self.y) - 1)
        )

    def levelled(self, operation: Operation) -> Operation:
        """Return the cuts at their depth below this surface, in pieces short enough to follow it."""
        surface = self.surface
        fine = [np.linspace(axis[0], axis[-1], 4 * len(axis)) for axis in (self.x, self.y)]
        slopes = np.gradient(surface(*fine), *fine)
        bend = sum(np.abs(each).max() for slope in slopes for each in np.gradient(slope, *fine))
        longest = math.sqrt(8 * _CHORD_ERROR / max(bend, 1e-9))

        def follow(cut: Points) -> Points:
            pieces = (
                np.linspace(start, end, 1 + max(1, math.ceil(math.dist(start[:2], end[:2]) / longest)))[1:]
                for start, end in pairwise(cut)
            )
            points = np.concatenate([cut[:1], *pieces])
            points[:, 2] += surface.ev(points[:, 0], points[:, 1])
            return points

        return replace(
            operation, cuts=tuple(map(follow, operation.cuts)), highest=max(0.0, float(self.z.max()))
        )


def read_height_map(path: FilePath, panel: Panel) -> HeightMap:
    """Return the map of a file whose lines hold X, Y and Z, or GRBL's probe reports."""
    points, from_grbl = _points(path)
    (x, column), (y, row) = (_grid_lines(points[:, axis]) for axis in (0, 1))
    z = np.full((len(x), len(y)), np.nan)
    z[column, row] = points[:, 2]
    wanted = probe_grid(panel)
    if from_grbl:
        # Its reports are in machine coordinates.
        x, y = x - x[0] + wanted[0][0], y - y[0] + wanted[1][0]
    if np.isnan(z).any():
        first = np.argwhere(np.isnan(z))[0]
        raise InputError(
            f"{path}: the points are no whole grid: X{x[first[0]]:g} Y{y[first[1]]:g} is missing"
        )
    if any(
        have[0] > want[0] + _SAME_PLACE or have[-1] < want[-1] - _SAME_PLACE
        for have, want in zip((x, y), wanted, strict=True)
    ):
        raise InputError(
            f"{path}: it covers X{x[0]:g} to {x[-1]:g} and Y{y[0]:g} to {y[-1]:g}, and this panel needs X"
            f"{wanted[0][0]:g} to {wanted[0][-1]:g} and Y{wanted[1][0]:g} to "
            f"{wanted[1][-1]:g}, in millimetres"
        )
    if np.ptp(z) > _MOST_WARP:
        raise InputError(
            f"{path}: its heights span {np.ptp(z):.3g} mm; a board warped by over "
            f"{_MOST_WARP:g} mm cannot be milled"
        )
    _refuse_spikes(path, x, y, z)
    return HeightMap(x, y, z - HeightMap(x, y, z).surface.ev(wanted[0][0], wanted[1][0]))


def _points(path: FilePath) -> tuple[Points, bool]:
    """Lines that do not begin with a number are titles, comments or a sender's other messages."""
    lines, rows = read_text_and_doubt(Path(path), max_bytes=_MAX_FILE_BYTES)[0].splitlines(), []
    from_grbl = any(map(_GRBL_REPORT.search, lines))
    for number, line in enumerate(lines, 1):
        if report := _GRBL_REPORT.search(line):
            if report[2] == "0":
                raise InputError(f"{path}: line {number}: the probe did not touch the board")
            line = report[1]
        elif from_grbl or not re.match(r'\s*"?[-+.\d]', line):
            continue
        line = line.replace('"', "").strip()
        # With another separator, a comma is a decimal one.
        words = (
            re.split(r"[;\s]+", line.replace(",", "."))
            if re.search(r"[;\t]|\d +[-+.\d]", line)
            else line.split(",")
        )
        try:
            rows.append([float(word) for word in words[:3]])
        except ValueError:
            rows.append([])
        if len(rows[-1]) < 3 or not all(abs(value) < 1e5 for value in rows[-1]):
            raise InputError(f"{path}: line {number}: X, Y and Z are needed, as three numbers")
    if not rows:
        raise InputError(f"{path}: holds no probed point; each line needs X, Y and Z")
    return np.array(rows), from_grbl


def _grid_lines(places: Points) -> tuple[Points, np.typing.NDArray[np.int_]]:
    """Return the distinct places, and which of them each point has."""
    ordered = np.sort(places)
    index = np.searchsorted(ordered[1:][np.diff(ordered) > _SAME_PLACE], places, side="right")
    return np.bincount(index, places) / np.bincount(index), index


def _refuse_spikes(path: FilePath, x: Points, y: Points, z: Points) -> None:
    """A warp is smooth, so the third differences both ways are small; a chip under the probe is not."""
    if min(z.shape) < _FEWEST_POINTS:
        return
    twist = np.abs(np.diff(np.diff(z, 2, axis=0), 2, axis=1))
    if twist.max() > 4 * _SPIKE:
        column, row = np.add(np.unravel_index(twist.argmax(), twist.shape), 1)
        raise InputError(
            f"{path}: the height at or beside X{x[column]:g} Y{y[row]:g} is far off its neighbours. "
            "Clean the board and probe again"
        )
