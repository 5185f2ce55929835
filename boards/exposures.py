"""From figures drawn dark or clear in turn to the copper that they leave."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import gdstk
import numpy as np
from numpy.typing import NDArray

from striplab.boards.geometry import GRID, Box, Shapes, box, combine

# gdstk's booleans slow down with the square of a piece's holes, so a busy layer is worked out in tiles.
_FIGURES_PER_TILE = 200
# Figures that are heaped on one place cannot be parted by halving, so it stops at 4 mm or 4,096 tiles.
_SMALLEST_TILE, _MOST_HALVINGS = 4.0, 12
# A figure of more corners is cut to each half, rather than handed whole to every tile under it.
_LARGE_FIGURE = 500


class Exposure(NamedTuple):
    """Shapes that add copper if ``dark``, and otherwise clear what was drawn before."""

    dark: bool
    shapes: Shapes


class _Figure(NamedTuple):
    dark: bool
    shape: gdstk.Polygon
    bounds: Box


def developed(exposures: Sequence[Exposure]) -> Shapes:
    """Return polygons that do not overlap. A connected piece may come as several that abut."""
    figures = [_figure(dark, shape) for dark, drawn in exposures for shape in drawn]
    if not figures:
        return []
    boxes = _boxes(figures)
    (left, bottom), (right, top) = boxes[:, :2].min(axis=0) - 1, boxes[:, 2:].max(axis=0) + 1
    return [piece for piece in _within(figures, (left, bottom, right, top)) if piece.area() > GRID]


def _figure(dark: bool, shape: gdstk.Polygon) -> _Figure:
    low, high = shape.bounding_box()
    return _Figure(dark, shape, (*low, *high))


def _boxes(figures: Sequence[_Figure]) -> NDArray[np.float64]:
    return np.array([figure.bounds for figure in figures]).reshape(-1, 4)


def _overlapping(boxes: NDArray[np.float64], bounds: Box) -> list[int]:
    overlaps = (boxes[:, :2] < bounds[2:]) & (boxes[:, 2:] > bounds[:2])
    return np.flatnonzero(overlaps.all(axis=1)).tolist()


def _within(figures: Sequence[_Figure], tile: Box, halvings: int = 0) -> Shapes:
    left, bottom, right, top = tile
    is_small = max(right - left, top - bottom) <= _SMALLEST_TILE
    if len(figures) <= _FIGURES_PER_TILE or is_small or halvings == _MOST_HALVINGS:
        return combine(_left_over(figures), "and", [box(tile)])
    x, y = (left + right) / 2, (bottom + top) / 2
    halves = [(left, bottom, x, top), (x, bottom, right, top)]
    if top - bottom > right - left:
        halves = [(left, bottom, right, y), (left, y, right, top)]
    boxes = _boxes(figures)
    pieces: list[gdstk.Polygon] = []
    for half in halves:
        inside = [part for index in _overlapping(boxes, half) for part in _cut_to(figures[index], half)]
        pieces += _within(inside, half, halvings + 1)
    return pieces


def _cut_to(figure: _Figure, tile: Box) -> list[_Figure]:
    if figure.shape.size < _LARGE_FIGURE:
        return [figure]
    return [_figure(figure.dark, part) for part in combine([figure.shape], "and", [box(tile)])]


def _left_over(figures: Sequence[_Figure]) -> Shapes:
    """Cut each dark run once, by all that is later cleared near it."""
    clears = [figure for figure in figures if not figure.dark]
    boxes = _boxes(clears)
    left_over: list[gdstk.Polygon] = []
    passed = 0
    for dark, grouped in itertools.groupby(figures, key=lambda figure: figure.dark):
        run = list(grouped)
        drawn = [figure.shape for figure in run]
        if not dark:
            passed += len(run)
        elif passed < len(clears):
            own = _boxes(run)
            near = _overlapping(boxes[passed:], (*own[:, :2].min(axis=0), *own[:, 2:].max(axis=0)))
            left_over += combine(drawn, "not", [clears[passed + index].shape for index in near])
        else:
            left_over += drawn
    return left_over
