"""The copper that matters between some ports: their nets, what couples to them, and the grounds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import gdstk
import numpy as np
from scipy.spatial import KDTree

from striplab.boards.circuit.nets import Nets
from striplab.boards.design import BoardPort, Chip, Design, Point
from striplab.boards.geometry import (
    Box,
    Shapes,
    bounds_of,
    box,
    combine,
    corners,
    cut_to,
    grown,
    overlap,
    resize,
)
from striplab.core.errors import InputError
from striplab.core.text import listed

# A piece is a plane from this area (mm²) and mean width (mm) on, and is kept whatever its net.
_PLANE_AREA, _PLANE_WIDTH = 40.0, 0.8
# A grounded piece with more vias than this is stitched, and no stub.
_STUB_VIAS = 8
# A grounded piece carries a wave if a corner of it lies this share of a wavelength from all its vias.
_STUB_LENGTH = 1 / 10
_FIRST_WINDOW = 15.0
_CUT = 0.01


@dataclass(frozen=True)
class Crop:
    """``design`` holds what is kept, each connected piece as one polygon.

    ``signal`` is, by layer, the copper that carries the wave, and ``carriers`` are the layers on which that
    is more than a via's ring. ``left_out`` is the other circuits' copper. ``warnings`` name what was left out
    although it is near.
    """

    design: Design
    signal: tuple[Shapes, ...]
    carriers: frozenset[int]
    left_out: tuple[Shapes, ...]
    warnings: tuple[str, ...]

    @property
    def bounds(self) -> Box:
        return bounds_of([shape for shapes in self.signal for shape in shapes])


def crop_to_ports(
    design: Design, reach: float, margin: float, wavelength: float, legs: Sequence[tuple[Point, str]] = ()
) -> Crop:
    """Return what lies within ``margin`` of the signal. Copper within ``reach`` of the signal couples to it.

    ``wavelength`` is the shortest in the board. The copper under a connector's ``legs``, each a point and a
    layer, is a ground even with no via.
    """
    # Joining a busy layer's tiles is slow, so the window grows only as far as the signal leads.
    window = grown(bounds_of([box((*port.at, *port.at)) for port in design.ports]), margin + _FIRST_WINDOW)
    while True:
        crop = _Selection(_within(design, window), reach, wavelength, legs).crop()
        needed = grown(crop.bounds, margin)
        if _holds(window, needed) or _holds(window, design.bounds):
            break
        window = bounds_of([box(window), box(needed, 2 * _FIRST_WINDOW)])
    near = grown(crop.bounds, reach)
    for defect in design.defects:
        if defect.bounds is None or overlap(defect.bounds, near):
            raise InputError(defect.text.removesuffix("."))
    return crop


def _holds(outer: Box, inner: Box) -> bool:
    return outer[0] <= inner[0] and outer[1] <= inner[1] and inner[2] <= outer[2] and inner[3] <= outer[3]


def _within(design: Design, window: Box) -> Design:
    def is_in(point: Point) -> bool:
        return overlap((*point, *point), window)

    board = cut_to(design.outline or [box(design.bounds)], window)
    layers = []
    for layer in design.layers:
        copper = combine(cut_to(layer.copper, window), "and", board)
        # What lies behind a port is the source's side of it.
        cuts = [
            port.band(-_CUT, -1e-5, port.width / 2 + _CUT)
            for port in design.ports
            if port.layer == layer.name
        ]
        layers.append(replace(layer, copper=combine(copper, "not", cuts) if cuts else copper))
    return replace(
        design,
        layers=tuple(layers),
        outline=board,
        holes=tuple(hole for hole in design.holes if is_in(hole.path[0])),
        pads=tuple(pad for pad in design.pads if is_in(pad.at)),
        mask_openings={side: cut_to(shapes, window) for side, shapes in design.mask_openings.items()},
        chips=tuple(chip for chip in design.chips if all(map(is_in, chip.ends))),
    )


def _mean_width(shape: gdstk.Polygon) -> float:
    return 2 * shape.area() / shape.perimeter()


class _Selection:
    """Grows the signal from the ports, through vias and chips and across gaps."""

    def __init__(
        self, design: Design, reach: float, wavelength: float, legs: Sequence[tuple[Point, str]]
    ) -> None:
        self.design, self.reach, self.wavelength = design, reach, wavelength
        self.nets = Nets(design)
        self.grounds = {self.nets.net_of[self._under(port, port.reference)] for port in design.ports}
        signals = {self.nets.net_of[self._under(port, port.layer)] for port in design.ports}
        self.lands = {self.nets.piece_at(point, design.index_of(layer)) for point, layer in legs}
        self.grounds |= {self.nets.net_of[piece] for piece in self.lands if piece is not None} - signals
        self.signal: dict[int, Shapes] = {}
        self.chips: list[Chip] = []
        self.foreign: set[int] = set()
        self.parts_on: dict[int, set[str]] = {}
        for pad in design.pads:
            piece = self.nets.piece_at(pad.at, design.index_of(pad.layer))
            if piece is not None:
                self.parts_on.setdefault(self.nets.net_of[piece], set()).add(pad.reference)
        ports = {port.name.casefold() for port in design.ports}
        ports |= {name.replace(":", ".").rpartition(".")[0] for name in ports}
        self.own_parts = {pad.reference for pad in design.pads if pad.reference.casefold() in ports} | {""}
        cut_off = (
            self.nets.piece_at(port.along(-2 * _CUT), design.index_of(port.layer)) for port in design.ports
        )
        self.cut_off = {self.nets.net_of[piece] for piece in cut_off if piece is not None}

        for port in design.ports:
            self._add(self._under(port, port.layer), port.along(port.inset), port.width)
        while self._through_chips() or self._across_gaps():
            pass

    def _under(self, port: BoardPort, layer: str) -> int:
        piece = self.nets.piece_at(port.along(port.inset), self.design.index_of(layer))
        if piece is None:
            raise InputError(f"port {port.name}: the copper on {layer} lies off the board")
        return piece

    def _add(self, number: int, at: Point | None = None, width: float = 0.0) -> None:
        nets = self.nets
        if nets.net_of[number] not in self.grounds:
            self.signal |= {each: [nets.pieces[each].shape] for each in nets.members(nets.net_of[number])}
            return
        shapes: Shapes = [nets.pieces[number].shape]
        if at and len(nets.holes_of[number]) > _STUB_VIAS:
            # A strip that runs into a pour is a signal only as far as it is narrow.
            pour = resize(resize(shapes, -1.5 * width), 1.5 * width + 1e-3)
            shapes = [each for each in combine(shapes, "not", pour) if each.contain(at)] or shapes
        self.signal[number] = combine(self.signal.get(number, []), "or", shapes)

    def _through_chips(self) -> bool:
        count = len(self.chips)
        for chip in self.design.chips:
            ends = [self.nets.piece_at(end, self.design.index_of(chip.layer)) for end in chip.ends]
            if chip in self.chips or not any(self._is_signal(end, chip) for end in chip.ends):
                continue
            self.chips.append(chip)
            for end, piece in zip(chip.ends, ends, strict=True):
                if piece is None:
                    raise InputError(f"{chip.reference} has no copper at its end {self.design.place(end)}")
                if self.nets.net_of[piece] not in self.grounds:
                    self._add(piece)
        return len(self.chips) > count

    def _is_signal(self, point: Point, chip: Chip) -> bool:
        piece = self.nets.piece_at(point, self.design.index_of(chip.layer))
        return piece is not None and any(shape.contain(point) for shape in self.signal.get(piece, []))

    def _across_gaps(self) -> bool:
        count = len(self.signal)
        for number in self._neighbours():
            net = self.nets.net_of[number]
            if number in self.signal or net in self.cut_off - self.grounds:
                continue
            if net in self.grounds:
                if self._is_stub(number) and number not in self.lands:
                    self._add(number)
            elif self._is_another_circuit(net):
                self.foreign.add(net)
            else:
                self._add(number)
        return len(self.signal) > count

    def _neighbours(self) -> list[int]:
        """Return the pieces within reach of the signal, on the layers where it is more than a via's ring."""
        found = []
        for layer in sorted(self._carriers()):
            own = [
                shape for number, shapes in self.signal.items() for shape in shapes if self._on(number, layer)
            ]
            zone = resize(own, self.reach)
            bounds = bounds_of(zone)
            found += [
                number
                for number, piece in enumerate(self.nets.pieces)
                if piece.layer == layer
                and number not in self.signal
                and overlap(piece.bounds, bounds)
                and combine([piece.shape], "and", zone)
            ]
        return found

    def _carriers(self) -> frozenset[int]:
        return frozenset(
            self.nets.pieces[number].layer for number in self.signal if not self._is_ring(number)
        )

    def _on(self, number: int, layer: int) -> bool:
        return self.nets.pieces[number].layer == layer

    def _is_ring(self, number: int) -> bool:
        holes, (left, bottom, right, top) = self.nets.holes_of[number], self.nets.pieces[number].bounds
        return len(holes) == 1 and max(right - left, top - bottom) < holes[0].diameter + 1.0

    def _is_stub(self, number: int) -> bool:
        holes = self.nets.holes_of[number]
        if not 0 < len(holes) <= _STUB_VIAS:
            return False
        distances = KDTree([hole.path[0] for hole in holes]).query(corners(self.nets.pieces[number].shape))[0]
        return bool(np.max(distances) > _STUB_LENGTH * self.wavelength)

    def _is_another_circuit(self, net: int) -> bool:
        """A resonator has neither a via nor a part on it."""
        has_via = any(self.nets.holes_of[number] for number in self.nets.members(net))
        return has_via or bool(self.parts_on.get(net, set()) - self.own_parts)

    def crop(self) -> Crop:
        design, nets = self.design, self.nets
        planes = {
            nets.net_of[number]
            for number, piece in enumerate(nets.pieces)
            if piece.shape.area() > _PLANE_AREA and _mean_width(piece.shape) > _PLANE_WIDTH
        }
        signals = {nets.net_of[number] for number in self.signal}
        kept = self.grounds | signals | (planes - self.cut_off)
        indices = range(len(design.layers))

        def shapes_of(layer: int, is_kept: bool) -> Shapes:
            pieces = zip(nets.pieces, nets.net_of, strict=True)
            return [piece.shape for piece, net in pieces if piece.layer == layer and (net in kept) == is_kept]

        cropped = replace(
            design,
            layers=tuple(replace(design.layers[index], copper=shapes_of(index, True)) for index in indices),
            holes=tuple(hole for hole in design.holes if not hole.plated or nets.net_of_hole[hole] in kept),
            chips=tuple(self.chips),
        )
        signal = tuple(
            [shape for number, shapes in self.signal.items() for shape in shapes if self._on(number, index)]
            for index in indices
        )
        left_out = tuple(shapes_of(index, False) for index in indices)
        carriers = self._carriers() | {design.index_of(port.layer) for port in design.ports}
        warnings = self._warnings(signals - self.grounds, self.foreign - kept)
        return Crop(cropped, signal, carriers, left_out, warnings)

    def _warnings(self, signals: Collection[int], near: Collection[int]) -> tuple[str, ...]:
        warnings = []
        modelled = self.own_parts | {chip.reference for chip in self.chips}
        parts = sorted({part for net in signals for part in self.parts_on.get(net, ())} - modelled)
        if parts:
            warnings.append(
                f"These parts lie on the signal's copper and are left open: {listed(parts)}. "
                "`--part` gives a chip its value."
            )
        if near:
            pieces = [self.nets.pieces[self.nets.members(net)[0]] for net in sorted(near)]
            places = [self.design.place(corners(piece.shape)[0].tolist()) for piece in pieces]
            warnings.append(
                f"Copper of other circuits lies within {self.reach:.2g} mm of the signal and was left out, "
                f"so coupling to it is missing. It has corners at {listed(places)}."
            )
        return tuple(warnings)
