"""A first launch for a kit's connector, sized so that its cross-sections reflect least. In SI."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.units import C0, MM
from striplab.kits.launch import Launch
from striplab.kits.launch_circuit import launch_reflection
from striplab.kits.launch_geometry import BORE_FILL, KEEP_AWAY, THIN_BOARD, lands, launch_stations
from striplab.kits.model import Kit

# One launch that reflects less than this leaves a line with 20 dB of return loss, whatever its length.
_GOOD_REFLECTION = 0.05
_AMPLE_REFLECTION = 0.02
# Pad beside the contact: the least, for placing it, and what a pad over a cut-out starts with.
_LEAST_MARGIN, _CUTOUT_MARGIN = 0.05 * MM, 0.25 * MM
# The least gap that solder will not bridge, and a mill's in cutters.
_NARROWEST_GAP, _GAP_IN_CUTTERS = 0.15 * MM, 1.2
# The grounds open a little less than the bore, whose field then passes to them with hardly a step.
_OPENING_IN_BORES, _PAD_IN_BORES = 0.85, 0.55
# Up to legs this many wavelengths from the axis, the return current may go round by them alone. That
# needs a thin board too: 1.6 mm at 6 GHz leaves a residual error of −29 dB.
_NEAR_LEGS = 1 / 10
# In substrate heights: lands nearer to the strip than this lower its impedance by over 1.4 %.
_CROWDING = 2
_POINTS, _ROUNDS = 12, 3


class Ranges(NamedTuple):
    """The pad widths and the gaps that can be made."""

    width: tuple[float, float]
    gap: tuple[float, float]


def design_launch(kit: Kit) -> tuple[Launch, float]:
    """Return the simplest launch that is good, or else the best, and its largest reflection in the band."""
    found = []
    for start in _starts(kit):
        launch = _sized(kit, start)
        found.append((launch, _worst(_reflections(kit, launch))))
        if found[-1][1] <= _GOOD_REFLECTION:
            break
    return min(found, key=lambda each: each[1])


def launch_ranges(kit: Kit) -> Ranges:
    connector, process, inner = kit.connector, kit.process, lands(kit).inner_edge
    gap = max(process.min_gap, _NARROWEST_GAP, _GAP_IN_CUTTERS * process.edge_tool * kit.is_milled)
    narrowest = max(connector.contact_width + 2 * _LEAST_MARGIN, process.min_track)
    narrowest = min(narrowest, max(kit.strip_width, connector.contact_width))
    widest = max(narrowest, min(BORE_FILL * connector.opening, 2 * (inner - gap)))
    # The grounds keep clear of the pin's end, too.
    gap += max(0.0, connector.pin_diameter - narrowest) / 2 * (process.edge_clearance < gap)
    return Ranges((narrowest, widest), (gap, max(gap, inner - narrowest / 2)))


def _starts(kit: Kit) -> Iterator[Launch]:
    """Yield a first guess of each kind of launch that the board allows, the simplest first."""
    connector, board, ranges = kit.connector, kit.stackup, launch_ranges(kit)
    crowded = lands(kit).inner_edge - kit.strip_width / 2 < (
        kit.cross_section.gap or _CROWDING * board.height
    )
    length = round(max(connector.reach, lands(kit).length), 6) if crowded else None
    pad = float(np.clip(kit.strip_width, *ranges.width))
    # On a milled board every via is a wire to be soldered in.
    legs = connector.legs if connector.soldered and kit.is_milled and not kit.cross_section.gap else None
    wave = C0 / kit.band[1]
    if legs and legs.offset <= _NEAR_LEGS * wave and board.height <= THIN_BOARD * wave:
        yield Launch(pad, length)
    edge = _OPENING_IN_BORES * connector.opening / 2
    # A pin that reaches down to the plane could not be mounted without a cut-out.
    reaches = connector.pin_diameter / 2 - connector.axis_height >= board.height
    if len(board.planes) == 1 or (kit.strip_width >= ranges.width[0] + 2 * _LEAST_MARGIN and not reaches):
        pad = min(pad, max(_PAD_IN_BORES * connector.opening, ranges.width[0]))
        gap = min(max(edge - pad / 2, pad / 3), KEEP_AWAY * board.height)
        yield Launch(pad, length, gap=float(np.clip(gap, *ranges.gap)))
    pad = float(np.clip(connector.contact_width + 2 * _CUTOUT_MARGIN, *ranges.width))
    for floor in range(board.reference + 1, len(board.coppers) + 1):
        to = floor if floor > board.reference + 1 else None
        yield Launch(pad, length, gap=2 * ranges.gap[0], cutout_length=connector.contact_length, cutout_to=to)


def _sized(kit: Kit, launch: Launch) -> Launch:
    """Adjust one size after another until the launch is ample."""
    ranges, pad_end = launch_ranges(kit), launch.pad_length or kit.connector.contact_length
    if launch.cutout_length:
        # Over a cut-out the sizes trade against each other, so each is taken up again.
        keys = _ROUNDS * ["gap", "cutout_length", "pad_width"]
    else:
        keys = ["pad_width", "gap"] if launch.gap else ["pad_width"]
    launch = _finished(kit, launch)
    for key in keys:
        if _worst(_reflections(kit, launch)) <= _AMPLE_REFLECTION:
            break
        now = getattr(launch, key) or kit.strip_width
        low, high = ranges.gap if key == "gap" else ranges.width
        low, high = (
            max(low, now / (3 if key == "gap" else 1.5)),
            min(high, now * (3 if key == "gap" else 1.5)),
        )
        if key == "cutout_length":
            low, high = pad_end / 2, pad_end + launch.taper_length

        def varied(value: float, key: str = key, launch: Launch = launch) -> Launch:
            return _finished(kit, replace(launch, **{key: value}))  # type: ignore[arg-type]

        best = varied(_least(lambda value: _reflections(kit, varied(value)), low, high))
        launch = min(launch, best, key=lambda each: _worst(_reflections(kit, each)))
    return launch


def _finished(kit: Kit, launch: Launch) -> Launch:
    """Return the launch rounded, with its gap clear of the lands, and with a taper that suits it."""
    ranges, pad_end = launch_ranges(kit), launch.pad_length or kit.connector.contact_length
    pad = max(round(launch.pad_width or kit.strip_width, 5), round(ranges.width[0], 6))
    gap = launch.gap and round(max(min(launch.gap, lands(kit).inner_edge - pad / 2), ranges.gap[0]) + 4e-6, 5)
    drawn = replace(launch, pad_width=pad, gap=gap, cutout_length=round(launch.cutout_length, 5))
    first, *_, last = 2 * launch_stations(replace(kit, launch=drawn))
    opening = min((last.edge or 0.0) - (first.edge or 0.0), 2 * kit.stackup.height)
    # Over a cut-out a narrowing strip is an inductance, so it is kept short.
    taper = round(max(abs(pad - kit.strip_width) * (1.0 if launch.cutout_length else 1.5), opening), 4)
    return replace(
        drawn, taper_length=taper, cutout_length=min(drawn.cutout_length, round(pad_end + taper, 6))
    )


def _least(reflections: Callable[[float], Complexes], low: float, high: float) -> float:
    """Return the size with the least worst reflection, which is nearly a parabola in its logarithm."""
    sizes = np.geomspace(low, max(low, high), 41)
    fit = np.polynomial.polynomial.polyfit([0, 20, 40], [reflections(float(each)) for each in sizes[::20]], 2)
    return float(sizes[np.abs(np.polynomial.polynomial.polyval(np.arange(41), fit)).max(axis=0).argmin()])


def _reflections(kit: Kit, launch: Launch) -> Complexes:
    return launch_reflection(replace(kit, launch=launch), np.linspace(*kit.band, _POINTS))


def _worst(reflections: Complexes) -> float:
    return float(np.abs(reflections).max())
