"""Programs that follow a warped board: where to probe it, its height map, and cuts that keep their depth.

All is in millimetres.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from scipy.interpolate import RectBivariateSpline

from striplab.boards.geometry import Points, bounds_of, box
from striplab.core.errors import InputError, naming
from striplab.core.files import FilePath, read_text_and_doubt
from striplab.layout.milling.height_files import MOST_POINTS, Probing, Touch, read_probing
from striplab.layout.milling.toolpaths import Operation
from striplab.layout.panels.panel import Panel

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
# Each point is held against a square of this many points a side.
_NEIGHBOURHOOD = 5
# Two touches of one place may differ by this many depths of cut.
_REPEATS_WITHIN = 3
_CHORD_ERROR = 1e-3
_MAX_FILE_BYTES = 5_000_000

Grid = tuple[Points, Points]


def probe_grid(panel: Panel) -> Grid:
    """Return the columns and rows to probe. Z0 is set at the first of both."""
    left, bottom, right, top = bounds_of([box(bounds_of(panel.cleared), _BEYOND)])
    x, y = (
        np.linspace(low, high, max(_FEWEST_POINTS, 1 + math.ceil((high - low) / _PROBE_PITCH))).round(3)
        for low, high in ((left, right), (bottom, top))
    )
    return x, y


@dataclass(frozen=True)
class HeightMap:
    """The top of the copper on a grid, over its height at ``zero``. ``form`` says what it was read from."""

    x: Points
    y: Points
    z: Points
    zero: tuple[float, float]
    form: str

    @property
    def surface(self) -> RectBivariateSpline:
        return RectBivariateSpline(
            self.x, self.y, self.z, kx=min(3, len(self.x) - 1), ky=min(3, len(self.y) - 1)
        )

    @property
    def summary(self) -> str:
        return (
            f"Levelled by {self.form}: {self.z.size} points from X{self.x[0]:g} Y{self.y[0]:g} to "
            f"X{self.x[-1]:g} Y{self.y[-1]:g}, with heights from {self.z.min():z.3f} to "
            f"{self.z.max():z.3f} mm. Set Z0 of each tool on the copper at X{self.zero[0]:g} "
            f"Y{self.zero[1]:g}."
        )

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if np.ptp(self.z) < 1e-6:
            warnings.append(
                f"All {self.z.size} heights of the map are equal, so the programs are flat. No real blank "
                "is: check that the sender recorded the probe's readings."
            )
        pitch = max(np.diff(self.x).max(), np.diff(self.y).max())
        if pitch > 2 * _PROBE_PITCH + _SAME_PLACE:
            warnings.append(
                f"The map's points lie up to {pitch:.3g} mm apart, so the depth between them is a guess. "
                f"Probe every {_PROBE_PITCH:g} mm."
            )
        return warnings

    def levelled(self, operation: Operation) -> Operation:
        """Return the cuts at their depth below this surface, in pieces short enough to follow it."""
        surface = self.surface
        fine = [np.linspace(axis[0], axis[-1], 4 * len(axis)) for axis in (self.x, self.y)]
        slopes = np.gradient(surface(*fine), *fine)
        bend = sum(np.abs(each).max() for slope in slopes for each in np.gradient(slope, *fine))
        # A power of two, so that maps which differ only in their rounding give the same moves.
        longest = 2.0 ** math.floor(math.log2(math.sqrt(8 * _CHORD_ERROR / max(bend, 1e-9))))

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


def read_height_map(path: FilePath, panel: Panel, cut_depth: float) -> HeightMap:
    """Return a file's map in the panel's coordinates, or refuse one that cannot be trusted."""
    text, wanted = read_text_and_doubt(Path(path), max_bytes=_MAX_FILE_BYTES)[0], probe_grid(panel)
    with naming(path):
        probing = read_probing(text)
        x, columns = _grid_lines([touch.x for touch in probing.touches])
        y, rows = _grid_lines([touch.y for touch in probing.touches])
        if len(x) * len(y) > 2 * MOST_POINTS:
            raise InputError(f"the points are no grid: they lie in {len(x)} columns and {len(y)} rows")
        x, y = _in_work_coordinates(probing, (x, y), wanted)
        z = _heights(probing.touches, (x, y), (columns, rows), _REPEATS_WITHIN * cut_depth)
        _refuse_unless_covering((x, y), wanted)
        if np.ptp(z) > _MOST_WARP:
            raise InputError(
                f"its heights span {np.ptp(z):.3g} mm; a board warped by over {_MOST_WARP:g} mm cannot be "
                "milled"
            )
        _refuse_spikes(x, y, z)
    heights = HeightMap(x, y, z, (float(wanted[0][0]), float(wanted[1][0])), probing.form)
    return replace(heights, z=z - heights.surface.ev(*heights.zero))


def _grid_lines(places: list[float]) -> tuple[Points, list[int]]:
    """Return the distinct places, and which of them each point has."""
    ordered = np.sort(places)
    index = np.searchsorted(ordered[1:][np.diff(ordered) > _SAME_PLACE], places, side="right")
    return (np.bincount(index, places) / np.bincount(index)).round(6), index.tolist()


def _in_work_coordinates(probing: Probing, grid: Grid, wanted: Grid) -> Grid:
    if not probing.in_machine_coordinates:
        return grid

    def is_part_of(found: Points, own: Points) -> bool:
        steps = found - found[0]
        return len(found) <= len(own) and np.abs(steps - (own - own[0])[: len(found)]).max() < _SAME_PLACE

    # The kit's own probing program is known by its steps, even if it was broken off.
    is_own = all(map(is_part_of, grid, wanted))
    is_whole = all(len(found) == len(own) for found, own in zip(grid, wanted, strict=True))
    if is_own and (is_whole or probing.origin is None):
        return grid[0] - grid[0][0] + wanted[0][0], grid[1] - grid[1][0] + wanted[1][0]
    if probing.origin is None:
        raise InputError(
            f"its {len(grid[0])} × {len(grid[1])} points are not those of this kit's probing program, and "
            "the log does not say where X0 Y0 lay on the machine. Send `$#` before you probe, so that it "
            "does, or give the sender's own map file"
        )
    return grid[0] - probing.origin[0], grid[1] - probing.origin[1]


def _heights(touches: list[Touch], grid: Grid, places: tuple[list[int], list[int]], repeats: float) -> Points:
    """Return the height at each place of the grid. Of two touches that agree, the later counts."""
    x, y = grid
    z = np.full((len(x), len(y)), np.nan)
    touched: dict[tuple[int, int], Touch] = {}
    for touch, column, row in zip(touches, *places, strict=True):
        first = touched.setdefault((column, row), touch)
        if abs(touch.z - first.z) > repeats:
            lines = f"lines {first.line} and {touch.line}: " if touch.line else ""
            raise InputError(
                f"{lines}X{x[column]:g} Y{y[row]:g} was probed twice, at Z{first.z:g} and at Z{touch.z:g}. "
                "Delete the touch that is not part of the map, such as one with another tool"
            )
        z[column, row] = touch.z
    if np.isnan(z).any():
        column, row = np.argwhere(np.isnan(z))[0]
        raise InputError(f"the points are no whole grid: X{x[column]:g} Y{y[row]:g} is missing")
    return z


def _refuse_unless_covering(grid: Grid, wanted: Grid) -> None:
    def words(x: Points, y: Points) -> str:
        return f"X{x[0]:g} to {x[-1]:g} and Y{y[0]:g} to {y[-1]:g}"

    for found, needed in zip(grid, wanted, strict=True):
        if found[0] > needed[0] + _SAME_PLACE or found[-1] < needed[-1] - _SAME_PLACE:
            raise InputError(
                f"it covers {words(*grid)}, and this panel needs {words(*wanted)}, in millimetres"
            )


def _refuse_spikes(x: Points, y: Points, z: Points) -> None:
    """A warp is smooth, so each height follows from those round it. A chip under the probe does not."""
    misses = {place: _miss(x, y, z, *place) for place in product(range(len(x)), range(len(y)))}
    spikes = [place for place, (miss, _) in misses.items() if abs(miss) > _SPIKE]
    if not spikes:
        return
    # A spike spoils its neighbours' predictions too, but it stands out more than they do.
    column, row = max(spikes, key=lambda place: misses[place][1])
    remedy = "Clean the board and probe again"
    if min(z.shape) < _FEWEST_POINTS:
        remedy += f", with at least {_FEWEST_POINTS} points each way: fewer cannot tell a chip from a warp"
    raise InputError(
        f"the height at X{x[column]:g} Y{y[row]:g} is {abs(misses[column, row][0]):.2g} mm off its "
        f"neighbours. {remedy}"
    )


def _miss(x: Points, y: Points, z: Points, column: int, row: int) -> tuple[float, float]:
    """Return how far a height lies off a polynomial through its neighbours, plain and studentised."""

    def window(index: int, count: int) -> slice:
        start = max(min(index - _NEIGHBOURHOOD // 2, count - _NEIGHBOURHOOD), 0)
        return slice(start, start + _NEIGHBOURHOOD)

    columns, rows = window(column, len(x)), window(row, len(y))
    across, along = np.meshgrid(
        (x[columns] - x[column]) / np.ptp(x[columns]), (y[rows] - y[row]) / np.ptp(y[rows]), indexing="ij"
    )
    heights = z[columns, rows]
    for degree in (3, 2, 1):
        powers = [(i, j) for i, j in np.ndindex(heights.shape) if i + j <= degree]
        # Three points to spare tell which one is at fault.
        if len(powers) <= heights.size - 3:
            break
    basis = np.linalg.qr(np.column_stack([(across**i * along**j).ravel() for i, j in powers]))[0]
    own = basis[np.argmin(np.hypot(across, along))]
    residual, spare = z[column, row] - own @ (basis.T @ heights.ravel()), max(1 - own @ own, 1e-9)
    return float(residual / spare), float(abs(residual) / math.sqrt(spare))
