"""The copper round a package: its two leads, its stitched grounds and its bias tracks. In millimetres.

The package is turned so that its input faces port 1. Each lead runs straight out of its pad and then widens
to the feed. Every other pad leaves towards the nearer long edge of the coupon, round the package's corner if
it must, and ends in a row of solder pads. A grounded bar beyond that row takes the bypass capacitors.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import gdstk
import numpy as np

from striplab.boards.design import Point
from striplab.boards.geometry import Box, Points, Shapes, bounds_of, box, combine, corners, moved, resize
from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.core.units import C0, MM
from striplab.kits.process import KEEP_AWAY, narrowest_gap
from striplab.kits.standards.base import Basis, Fittings, Purchase, Site, via_inset

_BIAS_TRACK = 0.25
# A solder pad for a wire or for one end of a 0402 or 0603 chip, and the gap that such a chip bridges.
_SOLDER_WIDTH, _SOLDER_LENGTH, _CHIP_GAP = 0.8, 1.2, 0.5
# A row of solder pads may reach this far back along each feed. A planned feed has 3 mm clear of its launch.
_OVERHANG = 2.0
# How far a ground pad's copper spreads to find room for its vias.
_GROUND_SPREAD = 1.6
# Ground pads that are under twice this apart are joined.
_LINK_REACH = 0.3
# A pour keeps this far from a bias track or its pad, so that solder does not bridge them.
_POUR_TO_BIAS = 0.2
# A lead keeps this much from the ground beside it, or the board's height if that is less.
_LEAD_GAP = 0.5
_SHORTEST_TAPER = 0.3
_MOST_VIAS_TO_A_PAD = 9
_VIA_SEARCH_STEP = 0.05
_FAR, _SLACK = 1000.0, 1e-3


class Pins(NamedTuple):
    """Each pad's copper by its number, and the numbers that are not for bias."""

    pads: Mapping[str, Shapes]
    input: str
    output: str
    grounds: tuple[str, ...]

    @property
    def bias(self) -> list[str]:
        return [number for number in self.pads if number not in (self.input, self.output, *self.grounds)]

    def of(self, *numbers: str) -> Shapes:
        return [shape for number in numbers for shape in self.pads[number]]

    def centre(self, number: str) -> Point:
        left, bottom, right, top = bounds_of(self.pads[number][:1])
        return (left + right) / 2, (bottom + top) / 2

    def turned(self, quarters: int) -> "Pins":
        turn = np.linalg.matrix_power(np.array([[0.0, 1.0], [-1.0, 0.0]]), quarters)
        pads = {
            number: [gdstk.Polygon(corners(shape) @ turn) for shape in shapes]
            for number, shapes in self.pads.items()
        }
        return self._replace(pads=pads)

    def shifted(self, x: float, y: float) -> "Pins":
        return self._replace(pads={number: moved(shapes, x, y) for number, shapes in self.pads.items()})


class _Track(NamedTuple):
    """A bias track as far as the ``lane`` in which it runs away from the axis, on its ``side``."""

    number: str
    side: int
    lane: float
    start: Point


def draw_package(pins: Pins, basis: Basis) -> tuple[float, Fittings]:
    """Return the length between the two feeds, and all that lies there. Refuse a package that has no way."""
    for number in (pins.input, pins.output):
        if len(pins.pads[number]) > 1:
            raise InputError(f"pad {number} is in {len(pins.pads[number])} pieces, and a lead can join one")
    return _Layout(_facing_the_ports(pins, basis), basis).drawn()


def _clearance(basis: Basis) -> float:
    growth = 2 * max(basis.process.etch_compensation, 0.0)
    return (narrowest_gap(basis.process, basis.line.stackup) + growth) / MM + _SLACK


def _track_width(pins: Pins, basis: Basis) -> float:
    """A track is no wider than the narrowest pad, if the process allows."""
    sides = (np.ptp(corners(shape), axis=0).min() for shape in pins.of(*pins.pads))
    shrinkage = 2 * max(-basis.process.etch_compensation, 0.0)
    return max(min(_BIAS_TRACK, *map(float, sides)), (basis.process.min_track + shrinkage) / MM + _SLACK)


def _lead_width(pins: Pins, number: str, basis: Basis) -> float:
    _, bottom, _, top = bounds_of(pins.pads[number])
    return min(top - bottom, basis.feed_width / MM)


def _run(start: Point, stop: Point, width: float) -> gdstk.Polygon:
    """Return a track along x or y, with square ends."""
    (left, right), (bottom, top) = (sorted(pair) for pair in zip(start, stop, strict=True))
    return box((left, bottom, right, top), width / 2)


def _is_free(pins: Pins, number: str, direction: Point, width: float, clearance: float) -> bool:
    """Return whether a track can leave a pad in a straight line. It may pass as near as the pad does."""
    x, y = pins.centre(number)
    left, bottom, right, top = bounds_of(pins.pads[number][:1])
    own = top - bottom if direction[0] else right - left
    reach = (x + _FAR * direction[0], y + _FAR * direction[1])
    others = pins.of(*(other for other in pins.pads if other != number))
    way = _run((x, y), reach, min(width + 2 * clearance, max(own, width)) - _SLACK)
    return not combine(others, "and", [way])


def _facing_the_ports(pins: Pins, basis: Basis) -> Pins:
    """Return the package turned so that both leads run straight out, as nearly in one line as can be."""
    fitting = []
    for turned in map(pins.turned, range(4)):
        (first, y1), (second, y2) = turned.centre(pins.input), turned.centre(pins.output)
        leads = (pins.input, (-1.0, 0.0)), (pins.output, (1.0, 0.0))
        if first < second and all(
            _is_free(turned, number, way, _lead_width(turned, number, basis), 0.0) for number, way in leads
        ):
            fitting.append((round(abs(y2 - y1), 3), turned.shifted(0.0, -(y1 + y2) / 2)))
    if not fitting:
        raise InputError(
            f"pads {pins.input} and {pins.output} cannot be reached in a straight line from opposite sides, "
            "since other pads are in the way. Check their numbers, or draw this board yourself and simulate "
            "it with `striplab board`"
        )
    return min(fitting, key=lambda pair: pair[0])[1]


@dataclass(frozen=True)
class _Layout:
    """``pins`` face the ports, with the axis between their leads. Until ``drawn``, x is the footprint's."""

    pins: Pins
    basis: Basis

    @cached_property
    def clearance(self) -> float:
        return _clearance(self.basis)

    @cached_property
    def width(self) -> float:
        """Of a bias track."""
        return _track_width(self.pins, self.basis)

    @cached_property
    def body(self) -> Box:
        return bounds_of(self.pins.of(*self.pins.pads))

    @cached_property
    def tracks(self) -> list[_Track]:
        """A pad beside a lead leaves along it first. The nearer it is to the lead, the further it goes."""
        pins = self.pins
        tracks: list[_Track] = []
        beside: dict[tuple[int, int], list[str]] = {}
        for number in pins.bias:
            x, y = pins.centre(number)
            end = -1 if x < (self.body[0] + self.body[2]) / 2 else 1
            lead_y = pins.centre(pins.input if end < 0 else pins.output)[1]
            side = 1 if y >= lead_y else -1
            straight = [each for each in (side, -side) if self._leaves(number, (0.0, each), tracks)]
            if straight:
                tracks.append(_Track(number, straight[0], x, (x, y)))
            elif self._leaves(number, (end, 0.0), []):
                beside.setdefault((end, side), []).append(number)
            else:
                raise InputError(
                    f"pad {number} lies behind others, where no track can reach it. Name it among the "
                    "grounds if it may be grounded"
                )
        pitch = self.width + self.clearance
        for (end, side), numbers in beside.items():
            edge = self.body[0] if end < 0 else self.body[2]
            for rank, number in enumerate(sorted(numbers, key=lambda each: -side * pins.centre(each)[1]), 1):
                lane = edge + end * (rank * pitch - self.width / 2)
                tracks.append(_Track(number, side, lane, pins.centre(number)))
        return tracks

    def _leaves(self, number: str, direction: Point, others: Sequence[_Track]) -> bool:
        x = self.pins.centre(number)[0]
        is_taken = any(each.side == direction[1] and abs(each.lane - x) <= self.width for each in others)
        return not is_taken and _is_free(self.pins, number, direction, self.width, self.clearance)

    @cached_property
    def narrow(self) -> tuple[float, float]:
        """Where the leads have left the package and its tracks behind, and may widen."""
        lanes = [track.lane for track in self.tracks]
        left = min([self.body[0], *(lane - self.width / 2 for lane in lanes)])
        right = max([self.body[2], *(lane + self.width / 2 for lane in lanes)])
        return left - self.clearance, right + self.clearance

    @cached_property
    def taper(self) -> float:
        """The length in which neither edge of a lead slants by over 45°."""
        feed = self.basis.feed_width / MM
        leads = (self.pins.input, self.pins.output)
        slants = (
            abs(self.pins.centre(number)[1]) + (feed - _lead_width(self.pins, number, self.basis)) / 2
            for number in leads
        )
        return max(_SHORTEST_TAPER, *slants)

    @cached_property
    def solder_pitch(self) -> float:
        return _SOLDER_WIDTH + max(self.clearance, _CHIP_GAP - 0.1)

    @cached_property
    def ends(self) -> tuple[float, float]:
        """Where the two feeds end, which are the reference planes."""
        left, right = self.narrow[0] - self.taper, self.narrow[1] + self.taper
        longest_row = max(sum(track.side == side for track in self.tracks) for side in (1, -1))
        more = max(0.0, (longest_row * self.solder_pitch - 2 * _OVERHANG - (right - left)) / 2)
        return round(left - more, 3), round(right + more, 3)

    def _lead(self, number: str, end: int) -> gdstk.Polygon:
        """Return a lead from inside its feed to its pad. ``end`` is 0 at port 1 and 1 at port 2."""
        x, y = self.pins.centre(number)
        outwards, feed = 2 * end - 1, self.basis.feed_width / MM / 2
        half = _lead_width(self.pins, number, self.basis) / 2
        stations = [
            (self.ends[end] + outwards * 10 * _SLACK, 0.0, feed),
            (self.narrow[end] + outwards * self.taper, 0.0, feed),
            (self.narrow[end], y, half),
            (x, y, half),
        ]
        upper = [(place, middle + reach) for place, middle, reach in stations]
        return gdstk.Polygon(upper + [(place, middle - reach) for place, middle, reach in reversed(stations)])

    def _fanned_out(self, side: int) -> tuple[Shapes, Shapes, Shapes]:
        """Return one side's tracks, their solder pads, and the grounded bar beyond those."""
        tracks = sorted((each for each in self.tracks if each.side == side), key=lambda each: each.lane)
        if not tracks:
            return [], [], []
        basis, pitch = self.basis, self.width + self.clearance
        places = sum(self.ends) / 2 + self.solder_pitch * (np.arange(len(tracks)) - (len(tracks) - 1) / 2)
        to_left = [place < track.lane for place, track in zip(places, tracks, strict=True)]
        # The tracks that go furthest aside turn first, so that none crosses another.
        ranks = [
            sum(to_left[:index]) if goes_left else to_left[index + 1 :].count(False)
            for index, goes_left in enumerate(to_left)
        ]
        clear_of_the_feed = (basis.feed_width / 2 + KEEP_AWAY * basis.line.stackup.height) / MM
        if basis.pour_gap:
            clear_of_the_feed = (basis.feed_width / 2 + basis.pour_gap) / MM + 4 * via_inset(basis)
        first = max(self.body[3] if side > 0 else -self.body[1], clear_of_the_feed) + pitch
        row = first + (max(ranks) + 1) * pitch
        copper: list[gdstk.Polygon] = []
        pads = []
        for track, place, rank in zip(tracks, places.tolist(), ranks, strict=True):
            level = side * (first + rank * pitch)
            way = [track.start, (track.lane, track.start[1]), (track.lane, level), (place, level)]
            way.append((place, side * row))
            copper += [_run(start, stop, self.width) for start, stop in pairwise(way)]
            low, high = sorted((side * row, side * (row + _SOLDER_LENGTH)))
            pads.append(box((place - _SOLDER_WIDTH / 2, low, place + _SOLDER_WIDTH / 2, high)))
        start = row + _SOLDER_LENGTH + max(_CHIP_GAP, self.clearance)
        low, high = sorted((side * start, side * (start + _CHIP_GAP + 2 * via_inset(basis))))
        reach = max(_SOLDER_WIDTH / 2, via_inset(basis) + _SLACK)
        return copper, pads, [box((places[0] - reach, low, places[-1] + reach, high))]

    def _bar_vias(self, bar: gdstk.Polygon) -> list[Point]:
        """Return vias along a bar's outer edge, at most a tenth of a wave apart."""
        left, bottom, right, top = bounds_of([bar])
        inset = via_inset(self.basis)
        wave = C0 / self.basis.top_frequency / math.sqrt(self.basis.line.stackup.dielectric.er) / MM
        length, nearest = right - left - 2 * inset, self.basis.via_pitch / MM
        gaps = min(math.ceil(length / max(wave / 10, nearest)), math.floor(length / nearest))
        y = top - inset if bottom > 0 else bottom + inset
        return [(x, y) for x in np.linspace(left + inset, right - inset, gaps + 1).tolist()]

    def _stitched(self, bare: Shapes) -> tuple[Shapes, list[Point]]:
        """Return the ground pads with the copper that leads to their vias, and those vias."""
        pins = self.pins
        if not pins.grounds:
            return [], []
        pads = pins.of(*pins.grounds)
        window = [box((self.narrow[0], -_FAR, self.narrow[1], _FAR))]
        spread = combine(combine(resize(pads, _GROUND_SPREAD), "and", window), "not", bare)
        # Shrinking and growing again takes every sliver away.
        stout = combine(resize(resize(spread, -self.width / 2), self.width / 2), "not", bare)
        # A ground pin joins the exposed pad, or its neighbour, straight across the gap between them.
        others = pins.of(pins.input, pins.output, *pins.bias)
        links = combine(
            resize(resize(pads, _LINK_REACH), -_LINK_REACH), "not", resize(others, self.clearance)
        )
        links = resize(resize(combine(links, "or", pads), -self.width / 3), self.width / 3)
        joined = combine([*stout, *links], "or", pads)
        copper = [piece for piece in joined if combine([piece], "and", pads)]
        vias: list[Point] = []
        for piece in copper:
            own = [number for number in pins.grounds if combine(pins.pads[number], "and", [piece])]
            found = self._vias_in(piece, own)
            if not found:
                raise InputError(
                    f"no via of {self.basis.via_diameter / MM:g} mm fits beside ground pad {listed(own)}. "
                    "Lower via_diameter in [process], or name a pad next to it as a ground too"
                )
            vias += found
        return copper, vias

    def _vias_in(self, piece: gdstk.Polygon, numbers: Sequence[str]) -> list[Point]:
        """Return a grid of vias in each large pad, and then two near each pad and the leads."""
        inset, pitch = via_inset(self.basis), self.basis.via_pitch / MM
        room = resize([piece], -inset - _SLACK)
        if not room:
            return []
        small = [number for number in numbers if not resize(self.pins.pads[number], -inset)]
        vias: list[Point] = []

        def free(places: Points) -> Points:
            kept = places[np.array(gdstk.inside(places.tolist(), room), dtype=bool)]
            for via in vias:
                kept = kept[np.hypot(*(kept - via).T) >= pitch - 1e-6]
            return kept

        for pad in self.pins.of(*(number for number in numbers if number not in small)):
            inner = bounds_of(resize([pad], -inset))
            vias += [(x, y) for x, y in free(_grid(inner, pitch, math.isqrt(_MOST_VIAS_TO_A_PAD))).tolist()]
        # A via in a small pad would draw its solder away.
        lands = resize(self.pins.of(*small), self.basis.via_diameter / MM / 2)
        anywhere = _grid(bounds_of(room), _VIA_SEARCH_STEP)
        anywhere = anywhere[~np.array(gdstk.inside(anywhere.tolist(), lands), dtype=bool)]
        (first, _), (second, _) = self.pins.centre(self.pins.input), self.pins.centre(self.pins.output)
        for centre in 2 * [*map(self.pins.centre, numbers), ((first + second) / 2, 0.0)]:
            places = free(anywhere)
            near = sum(math.dist(via, centre) < _GROUND_SPREAD + pitch for via in vias)
            if near < 2 and len(places):
                x, y = places[np.hypot(*(places - centre).T).argmin()].tolist()
                vias.append((x, y))
        return vias

    def _strap(self, number: str) -> gdstk.Polygon:
        """Return the shortest way from a lead's pad to a ground pad, as the part's own leads would go."""
        start = self.pins.centre(number)
        grounds = resize(self.pins.of(*self.pins.grounds), -self.width / 4)
        left, bottom, right, top = bounds_of(grounds)
        places = _grid((left, bottom, right, top), _VIA_SEARCH_STEP)
        places = places[np.array(gdstk.inside(places.tolist(), grounds), dtype=bool)]
        x, y = places[np.hypot(*(places - start).T).argmin()].tolist()
        legs = [_run(start, (x, start[1]), self.width), _run((x, start[1]), (x, y), self.width)]
        return combine(legs, "or", [])[0]

    def drawn(self) -> tuple[float, Fittings]:
        pins, basis = self.pins, self.basis
        leads = [self._lead(pins.input, 0), self._lead(pins.output, 1)]
        signal = combine(leads, "or", pins.of(pins.input, pins.output))
        tracks, solder_pads, bars = (
            [*upper, *lower] for upper, lower in zip(self._fanned_out(1), self._fanned_out(-1), strict=True)
        )
        bias = combine([*tracks, *solder_pads], "or", pins.of(*pins.bias))
        lead_gap = (basis.pour_gap or min(_LEAD_GAP * MM, basis.line.stackup.height)) / MM
        # Under the package the ground may come as near the leads' pads as the process allows.
        beside_leads = combine(resize(signal, lead_gap), "not", [box(self.body)])
        bare = combine(
            [*beside_leads, *resize(signal, self.clearance)],
            "or",
            resize(bias, max(_POUR_TO_BIAS, self.clearance)),
        )
        grounds, vias = self._stitched(bare)
        vias += [via for bar in bars for via in self._bar_vias(bar)]
        straps = [self._strap(pins.input), self._strap(pins.output)] if pins.grounds else []
        shift, pads = basis.thru_length / MM / 2 - self.ends[0], pins.of(*pins.pads)

        def placed(shapes: Shapes) -> Shapes:
            return moved(shapes, shift, 0.0)

        site = Site(
            signal=placed(signal),
            grounds=placed([*grounds, *bars]),
            bias=placed(bias),
            window=(self.ends[0] + shift, self.ends[1] + shift),
            bare=placed(bare),
            exposed=placed([*pads, *solder_pads, *bars]),
        )
        return self.ends[1] - self.ends[0], Fittings(
            vias=tuple((round(x + shift, 4), round(y, 4)) for x, y in vias),
            lands=placed(pads),
            site=site,
            straps=placed(straps),
            purchases=(Purchase(1, "package", "Your own device"),),
            assembly=self._assembly(),
        )

    def _assembly(self) -> str:
        pins = self.pins
        sentences = [
            f"solder the part with pad {pins.input} towards port 1 and pad {pins.output} towards port 2."
        ]
        if pins.grounds:
            sentences.append(f"Its grounded pads are {listed(pins.grounds, 100)}.")
        for side, place in ((1, "upper"), (-1, "lower")):
            tracks = sorted((each for each in self.tracks if each.side == side), key=lambda each: each.lane)
            if tracks:
                numbers = listed([each.number for each in tracks], 100)
                sentences.append(f"From port 1 on, the {place} solder pads are for its pads {numbers}.")
        return " ".join(sentences)


def _grid(bounds: Box, step: float, most: int | None = None) -> Points:
    """Return points at least a step apart, centred in a box. With ``most`` to a side, they spread over it."""
    axes = []
    for low, high in (bounds[::2], bounds[1::2]):
        count = 1 + math.floor((high - low) / step + 1e-9)
        spacing = step
        if most and count > most:
            spacing, count = (high - low - 4 * _SLACK) / (most - 1), most
        axes.append((low + high) / 2 + spacing * (np.arange(count) - (count - 1) / 2))
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
