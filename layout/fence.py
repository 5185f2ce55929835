"""Rows of vias along a line: placing them, and measuring the row that is drawn. In millimetres."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from striplab.boards.geometry import Points
from striplab.core.arrays import Floats
from striplab.layout.sheet import Via

# Vias lie on a grid of 0.1 µm.
ON_GRID = 1.5e-4
_EVENING_ROUNDS = 30
_PLACES_IN_A_GAP = 21


@dataclass(frozen=True, eq=False)
class Row:
    """The ``path`` on which vias of a ``diameter`` stand, at most ``pitch`` and at least ``nearest`` apart.

    A row that ``is_fence`` runs beside a gap. The others only keep a pour from resonating.
    """

    path: Points
    diameter: float
    pitch: float
    nearest: float
    is_fence: bool = False

    @property
    def distances(self) -> Floats:
        """How far along the path each of its corners lies."""
        return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(self.path, axis=0).T))])

    def at(self, distances: Floats) -> Points:
        return np.column_stack([np.interp(distances, self.distances, axis) for axis in self.path.T])

    def part(self, start: float, stop: float) -> "Row":
        """Return the row between two distances along it."""
        corners = self.distances
        inner = corners[(corners > start + ON_GRID) & (corners < stop - ON_GRID)]
        return replace(self, path=self.at(np.array([start, *inner, stop])))

    def between(self, left: float, right: float) -> "Row | None":
        """Return the part of the row that lies over a pitch inside two values of x, if any does."""
        x = self.path[:, 0]
        low, high = left + self.pitch, right - self.pitch
        if x.max() <= low or x.min() >= high:
            return None
        if np.ptp(x) < ON_GRID:
            return self
        start, stop = np.interp([low, high], x, self.distances).tolist()
        return self.part(start, stop)

    def mirrored(self) -> "Row":
        """Return the row on the other side of the coupon's axis."""
        return replace(self, path=self.path * (1, -1))

    def places(self) -> Points:
        """Return the fewest places that keep the pitch from end to end, each equally far from the next."""
        length = float(self.distances[-1])
        most = max(1, math.ceil(length / self.pitch - 1e-6))
        for count in range(most, 1, -1):
            places = self._evenly(count)
            if np.hypot(*np.diff(places, axis=0).T).min() >= self.nearest - ON_GRID:
                return places
        return self._evenly(1)

    def _evenly(self, count: int) -> Points:
        """A chord across a corner is shorter than its arc, so that arc is lengthened until all are equal."""
        length = self.distances[-1]
        arcs = np.full(count, length / count)
        for _ in range(_EVENING_ROUNDS):
            places = self.at(np.concatenate([[0], np.cumsum(arcs)]))
            chords = np.hypot(*np.diff(places, axis=0).T)
            if np.ptp(chords) < ON_GRID:
                break
            arcs += chords.mean() - chords
            arcs *= length / arcs.sum()
        return places

    def room(self, places: Points, vias: Sequence[Via]) -> Floats:
        """Return each place's distance to the nearest via, as if that were no wider than the row's own."""
        if not vias:
            return np.full(len(places), np.inf)
        x, y, wider = np.array([(via.x, via.y, (via.diameter - self.diameter) / 2) for via in vias]).T
        return np.asarray((np.hypot(places[:, :1] - x, places[:, 1:] - y) - wider).min(axis=1))

    def vacancies(self, vias: Sequence[Via]) -> list[tuple[float, float]]:
        """Return where a via would fit and is needed: at an end, or in a gap that is wider than the pitch."""
        members = self._members(vias)
        near = [via for _, via in members]
        spans = [(0.0, 0.0), (self.distances[-1],) * 2]
        for (start, first), (stop, second) in pairwise(members):
            if self._gap(first, second) > self.pitch + 2 * ON_GRID:
                spans.append((start, stop))
        found = []
        for span in spans:
            places = self.at(np.linspace(*span, _PLACES_IN_A_GAP))
            room = self.room(places, near)
            if room.max() >= self.nearest - ON_GRID:
                x, y = places[room.argmax()].tolist()
                found.append((x, y))
        return found

    def widest_gap(self, vias: Sequence[Via]) -> float:
        """Return the largest distance between two neighbours of the row."""
        members = (via for _, via in self._members(vias))
        return max((self._gap(*pair) for pair in pairwise(members)), default=0.0)

    def _gap(self, first: Via, second: Via) -> float:
        wider = (first.diameter + second.diameter) / 2 - self.diameter
        return math.hypot(first.x - second.x, first.y - second.y) - wider

    def _members(self, vias: Sequence[Via]) -> list[tuple[float, Via]]:
        """Return, in order, each via that takes a place in the row, after its distance along the path."""
        if not vias:
            return []
        points = np.array([(via.x, via.y) for via in vias])
        wider = (np.array([via.diameter for via in vias]) - self.diameter) / 2
        steps, offsets = np.diff(self.path, axis=0), points[:, None] - self.path[:-1]
        lengths = np.maximum(np.hypot(*steps.T), 1e-9)
        along = ((offsets * steps).sum(axis=2) / lengths).clip(0, lengths)
        aside = np.linalg.norm(offsets - along[..., None] * steps / lengths[:, None], axis=2)
        every, step = np.arange(len(vias)), aside.argmin(axis=1)
        distances = self.distances[step] + along[every, step]
        near = np.flatnonzero(aside[every, step] - wider < self.nearest)
        return [(float(distances[index]), vias[index]) for index in near[np.argsort(distances[near])]]
