"""The state of a Gerber file as it is read, and what each operation draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from striplab.boards import shapes
from striplab.boards.design import Point
from striplab.boards.exposures import Exposure
from striplab.boards.geometry import bounds_of
from striplab.boards.gerber.apertures import Aperture, Transformation, drawn_with
from striplab.boards.limits import MAX_NESTING, PointBudget, length
from striplab.core.errors import InputError

# In millimetres and as a share of the radius: how far an arc's end may lie off its circle.
_ARC_MISFIT, _ARC_MISFIT_SHARE = 0.05, 0.05


class _Block(NamedTuple):
    """Objects that are being gathered: for a block aperture with a ``code``, or to be repeated."""

    exposures: list[Exposure]
    code: int | None = None
    counts: tuple[int, int] = (1, 1)
    steps: Point = (0, 0)


class Plotter:
    """``paths`` are the centre lines of all that was drawn, from which an outline is made."""

    def __init__(self) -> None:
        self.budget = PointBudget()
        self.apertures: dict[int, Aperture] = {}
        self.selected: int | None = None
        self.position: Point = (0.0, 0.0)
        self.dark = True
        self.transformation = Transformation()
        self.interpolation = 1
        self.single_quadrant = True
        self.paths: list[Sequence[Point]] = []
        self._contour: list[Point] | None = None
        self._blocks = [_Block([])]

    def move(self, target: Point) -> None:
        if self._contour is not None:
            self.end_region()
            self.begin_region()
        self.position = target

    def draw(self, target: Point, offset: Point) -> None:
        path = [self.position, target] if self.interpolation == 1 else self._arc(target, offset)
        self.budget.spend(len(path))
        if self._contour is None:
            self.paths.append(path)
            self._add(Exposure(self.dark, drawn_with(self._aperture(), path, self.transformation)))
        else:
            self._contour += path[1:] if self._contour else path
        self.position = target

    def flash(self, target: Point) -> None:
        for dark, drawn in self._aperture().exposures:
            moved = self.transformation.applied(drawn, target)
            if moved and self.transformation.scale > 1:
                length(max(bounds_of(moved), key=abs))
            self._add(Exposure(dark == self.dark, moved))
        self.position = target

    def begin_region(self) -> None:
        self._contour = []

    def end_region(self) -> None:
        if self._contour:
            self.paths.append(self._contour)
            self._add(Exposure(self.dark, shapes.filled(self._contour)))
        self._contour = None

    def begin_aperture(self, code: int) -> None:
        self._open(_Block([], code))

    def end_aperture(self) -> None:
        block = self._blocks[-1]
        if block.code is None:
            raise InputError("a block aperture is closed that was not opened")
        self.apertures[block.code] = Aperture(self._blocks.pop().exposures)

    def begin_repeat(self, counts: tuple[int, int], steps: Point) -> None:
        self._open(_Block([], None, counts, steps))

    def end_repeat(self) -> None:
        if len(self._blocks) == 1 or self._blocks[-1].code is not None:
            return
        block = self._blocks.pop()
        columns, rows = block.counts
        length(columns * block.steps[0])
        length(rows * block.steps[1])
        # The copies are paid for before they are made, so that too many are refused at once.
        points = sum(shapes.point_count(drawn) for _, drawn in block.exposures)
        self.budget.spend(columns * rows * points, columns * rows * max(len(block.exposures), 1))
        for column in range(columns):
            for row in range(rows):
                at = column * block.steps[0], row * block.steps[1]
                copies = (Exposure(dark, shapes.placed(drawn, at)) for dark, drawn in block.exposures)
                self._blocks[-1].exposures.extend(copies)

    def finish(self) -> list[Exposure]:
        self.end_repeat()
        if self._contour is not None:
            raise InputError("a region (G36) is never closed")
        if len(self._blocks) > 1:
            raise InputError("a block aperture (AB) is never closed")
        return self._blocks[0].exposures

    def _open(self, block: _Block) -> None:
        if len(self._blocks) > MAX_NESTING:
            raise InputError(f"blocks are nested over {MAX_NESTING} deep, which is the limit")
        self._blocks.append(block)

    def _add(self, exposure: Exposure) -> None:
        self.budget.spend(shapes.point_count(exposure.shapes), figures=1)
        self._blocks[-1].exposures.append(exposure)

    def _aperture(self) -> Aperture:
        if self.selected is None:
            raise InputError("something is drawn before an aperture is selected")
        if self.selected not in self.apertures:
            raise InputError(f"aperture D{self.selected} is used but not defined")
        return self.apertures[self.selected]

    def _arc(self, end: Point, offset: Point) -> list[Point]:
        start, clockwise = self.position, self.interpolation == 2

        def misfit(centre: Point) -> float:
            return abs(math.dist(centre, start) - math.dist(centre, end))

        def sweep(centre: Point) -> float:
            return shapes.sweep_between(centre, start, end, clockwise=clockwise)

        if offset == (0, 0) or (self.single_quadrant and start == end):
            return [start, end]
        # In single-quadrant mode the offset has no signs: the centre is the one that gives a quarter at most.
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)] if self.single_quadrant else [(1, 1)]
        centres = [(start[0] + x * offset[0], start[1] + y * offset[1]) for x, y in signs]
        centre = min(centres, key=lambda centre: (abs(sweep(centre)) > 0.6 * math.pi, misfit(centre)))
        if misfit(centre) > _ARC_MISFIT + _ARC_MISFIT_SHARE * math.hypot(*offset):
            raise InputError(f"an arc's end lies {misfit(centre):.3g} mm off its circle")
        whole_turn = -math.tau if clockwise else math.tau
        return shapes.arc(centre, start, whole_turn if start == end else sweep(centre), end)
