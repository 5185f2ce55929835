"""The fixture in closed form: π-network connectors, lines, steps and tapers. It knows no radiation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise

import numpy as np
import skrf
from numpy.typing import ArrayLike

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import MM, MU0, SYSTEM_IMPEDANCE
from striplab.emsim.meshing.profile import Span, read_profile
from striplab.kits.launch import Launch
from striplab.kits.launch_circuit import launch_chain
from striplab.kits.launch_geometry import strip_setback
from striplab.kits.model import Kit
from striplab.kits.standards.base import Resistor
from striplab.layout.artwork import Coupon, draw_coupons
from striplab.layout.sheet import Via
from striplab.synthesis.discontinuities.chains import reciprocal_s, series, shunt, turned, uniform_line
from striplab.synthesis.discontinuities.models import discontinuities_of
from striplab.synthesis.lines.base import LineProperties, LineType

_TAPER_PIECES = 8
# In substrate heights. Past this the ends of a gap no longer see each other.
_WIDEST_GAP = 20


def circuit_networks(kit: Kit, frequency: ArrayLike, *, bare: bool = False) -> dict[str, skrf.Network]:
    """Return each standard's two-port. ``bare`` takes each line's and DUT's strip alone."""
    f = np.asarray(frequency, dtype=float)
    if bare:
        chains = {
            each.name: _strip(kit.line_type, each.width, each.length, f)
            for each in kit.standards
            if each.is_strip
        }
    else:
        # The launch's chain holds its pad, so the strips are taken without one.
        launch, plain = launch_chain(kit, f), replace(kit, launch=Launch(setback=strip_setback(kit)))
        chains = {
            coupon.name: reduce(np.matmul, (launch, *_coupon_elements(kit, coupon, f), turned(launch)))
            for coupon in draw_coupons(plain)
            if not coupon.fittings.site
        }
    return {
        name: skrf.Network(f=f, f_unit="Hz", s=reciprocal_s(chain), z0=SYSTEM_IMPEDANCE, name=name)
        for name, chain in chains.items()
    }


def step_between(
    line: LineType,
    widths: tuple[ArrayLike, ArrayLike],
    lines: tuple[LineProperties, LineProperties],
    f: Floats,
) -> Complexes:
    extra_length, capacitance = discontinuities_of(line).step(widths, lines)
    jw = 2j * np.pi * f
    first, second = (series(jw * each.inductance * extra_length) for each in lines)
    return first @ shunt(jw * capacitance) @ second


def _coupon_elements(kit: Kit, coupon: Coupon, f: Floats) -> Iterator[Complexes]:
    spans = [span for span in read_profile(coupon).spans if span.first or span.last]
    vias = [via for via in coupon.vias if any(strip.contain((via.x, via.y)) for strip in coupon.strips)]
    return _elements(kit.line_type, spans, vias, coupon.resistors, f)


def _elements(
    line: LineType, spans: Sequence[Span], vias: Sequence[Via], resistors: Sequence[Resistor], f: Floats
) -> Iterator[Complexes]:
    """Yield the ABCD matrix of each piece of copper, and of what joins it to the next."""
    yield from _span(line, spans[0], vias, f)
    for before, span in pairwise(spans):
        widths = 2 * before.last * MM, 2 * span.first * MM
        chips = [each for each in resistors if math.isclose(each.stop, span.start, abs_tol=1e-3)]
        if chips:
            # Side by side they have the inductance of a strip of their size.
            chip, width = chips[0], sum(each.width for each in chips)
            own = line.analyse(width * MM, f).inductance * (chip.stop - chip.start) * MM
            yield series(chip.ohms / len(chips) + 2j * np.pi * f * own)
        elif span.start > before.stop:
            yield _gap(line, min(widths), (span.start - before.stop) * MM, f)
        elif not math.isclose(*widths):
            yield _step(line, *widths, f)
        yield from _span(line, span, vias, f)


def _span(line: LineType, span: Span, vias: Sequence[Via], f: Floats) -> Iterator[Complexes]:
    length, start, end = (span.stop - span.start) * MM, 2 * span.first * MM, 2 * span.last * MM
    row = [via for via in vias if span.start < via.x < span.stop]
    if row:
        before = (row[0].x - span.start) * MM
        yield _strip(line, start, before, f)
        yield shunt(1 / (2j * np.pi * f * _row_inductance(line, row, start)))
        yield _strip(line, start, length - before, f)
        return
    pieces = 1 if start == end else _TAPER_PIECES
    for index in range(pieces):
        yield _strip(line, start + (end - start) * (index + 0.5) / pieces, length / pieces, f)


def _strip(line: LineType, width: float, length: float, f: Floats) -> Complexes:
    strip = line.analyse(width, f)
    return uniform_line(strip.z0, strip.gamma * length)


def _step(line: LineType, first: float, second: float, f: Floats) -> Complexes:
    return step_between(line, (first, second), (line.analyse(first, f), line.analyse(second, f)), f)


def _gap(line: LineType, width: float, spacing: float, f: Floats) -> Complexes:
    spacing, jw = min(spacing, _WIDEST_GAP * line.stackup.height), 2j * np.pi * f
    across, to_ground = discontinuities_of(line).gap_capacitances(width, spacing, f)
    return shunt(jw * to_ground) @ series(1 / (jw * across)) @ shunt(jw * to_ground)


def _row_inductance(line: LineType, row: Sequence[Via], width: float) -> float:
    """Return that of posts between two plates, each with an equal share of the pad's width."""
    spacing = width / len(row) / (row[0].diameter * MM)
    return MU0 * line.stackup.height / (2 * np.pi * len(row)) * math.log(1 + spacing / np.pi)
