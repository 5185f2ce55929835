"""A launch as a row of cross-sections, each a short line by the 2D field solver. In SI."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import ETA0, SYSTEM_IMPEDANCE
from striplab.kits.connectors.steps import coax_chain
from striplab.kits.launch_geometry import contact_steps, cutout, launch_length, launch_stations, strip_setback
from striplab.kits.model import Kit
from striplab.synthesis.discontinuities.chains import shunt, uniform_line
from striplab.synthesis.discontinuities.models import discontinuities_of
from striplab.synthesis.field.outline import GROUND, STRIP, Block, Outline, Slab
from striplab.synthesis.field.solver import Statics, solve_statics
from striplab.synthesis.lines.microstrip import Microstrip

_TAPER_PIECES = 2
# A launch needs its impedances only within about 0.5 %.
_FINENESS = 0.7
_THINNEST_COPPER = 1e-3


class Slice(NamedTuple):
    """One cross-section of a launch: the strip, any coplanar ground's edge, and what else is there."""

    width: float
    edge: float | None = None
    in_cutout: bool = False
    under_contact: bool = False


class Piece(NamedTuple):
    """A short line: its length, its static impedance, and by how much it is slower than light."""

    length: float
    z0: float
    slowing: float


def slice_outline(kit: Kit, at: Slice) -> Outline:
    board, cut = kit.stackup, cutout(kit) if at.in_cutout else None
    copper = max(board.signal.thickness, _THINNEST_COPPER * board.height)
    outline = replace(Microstrip(board).outline(at.width), copper=copper)
    blocks = [
        Block(0, half, copper, copper + top, STRIP) for half, top in contact_steps(kit) if at.under_contact
    ]
    if cut:
        slabs = tuple(Slab(each.thickness, each.er) for each in board.between(1, cut.to))
        outline = replace(outline, below=slabs)
        for number in range(board.reference, cut.to):
            top = -sum(each.thickness for each in board.between(1, number))
            foil = list(board.coppers.values())[number - 1].thickness
            blocks.append(Block(cut.width / 2, math.inf, top - foil, top, GROUND))
    if at.edge:
        outline = replace(outline, gap=at.edge + board.over_etch - outline.half_width, wall=kit.fence.wall)
    # The mask is open where the contact lies.
    return replace(outline, blocks=tuple(blocks), coat=None if at.under_contact else outline.coat)


def slice_statics(kit: Kit, at: Slice) -> tuple[Statics, float]:
    """Return the field solver's answer, and the capacitance per length over ε0."""
    return _solved(slice_outline(kit, at))


def _solved(outline: Outline) -> tuple[Statics, float]:
    statics = solve_statics(outline, _FINENESS)
    return statics, float(statics.fillings @ np.array([1, *outline.permittivities]))


def slice_piece(kit: Kit, at: Slice, length: float = 0.0) -> Piece:
    return _piece(slice_outline(kit, at), length)


def _piece(outline: Outline, length: float) -> Piece:
    statics, loaded = _solved(outline)
    return Piece(length, ETA0 / math.sqrt(statics.in_air * loaded), math.sqrt(loaded / statics.in_air))


def launch_pieces(kit: Kit) -> list[Piece]:
    """Return the lines from the flange face to where the plain strip begins."""
    return [*_pulled_back(kit), *(slice_piece(kit, at, length) for length, at in launch_slices(kit))]


def launch_slices(kit: Kit) -> Iterator[tuple[float, Slice]]:
    """Yield the length and the cross-section of each piece, from where the planes begin."""
    stations, contact, cut = launch_stations(kit), kit.connector.contact.length, kit.launch.cutout_length
    bridge = stations[0].x - kit.process.edge_clearance
    if bridge > 0:
        # Up to the pad, the contact alone is the strip.
        yield bridge, Slice(2 * contact_steps(kit)[0][0], stations[0].edge, bool(cut), True)
    end = max(stations[-1].x, contact, cut, launch_length(kit) if kit.launch.gap else 0.0)
    stations.append(stations[-1]._replace(x=end))
    for first, last in pairwise(stations):
        count = 1 if first[1:] == last[1:] else _TAPER_PIECES
        places = {
            *np.linspace(first.x, last.x, count + 1),
            *(x for x in (contact, cut) if first.x < x < last.x),
        }
        for start, stop in pairwise(sorted({round(float(x), 9) for x in places})):
            middle, ends = (start + stop) / 2, (first.x, last.x)
            width = round(float(np.interp(middle, ends, (first.width, last.width))), 9)
            edge = (
                first.edge and last.edge and round(float(np.interp(middle, ends, (first.edge, last.edge))), 9)
            )
            yield stop - start, Slice(width, edge, middle < cut, middle < contact)


def _pulled_back(kit: Kit) -> Iterator[Piece]:
    """Yield the contact where all copper is pulled back. The current returns round the bore and the board."""
    bare = kit.process.edge_clearance
    if bare:
        board, (half, top) = kit.stackup, contact_steps(kit)[0]
        slabs = tuple(Slab(each.thickness, each.er) for each in board.between(1, len(board.coppers)))
        yield _piece(Outline(half, top, slabs, gap=max(kit.connector.opening / 2 - half, half / 2)), bare)


def launch_chain(kit: Kit, frequency: Floats) -> Complexes:
    """Return the ABCD matrix that stands for the connector and the launch, before a plain strip.

    That strip starts where the copper does, so as much of it as the launch replaces is taken out again.
    """
    pieces, line = launch_pieces(kit), kit.analyse(frequency=frequency)
    replaced = sum(each.length for each in pieces) - strip_setback(kit)
    plain = slice_piece(kit, plain_slice(kit, kit.strip_width), -replaced)
    # Each piece has the strip's dispersion and loss.
    lines = (
        uniform_line(line.z0 * each.z0 / plain.z0, line.gamma * each.slowing / plain.slowing * each.length)
        for each in (*pieces, plain)
    )
    corners = shunt(2j * np.pi * frequency * _corner_capacitance(kit))
    return reduce(np.matmul, lines, coax_chain(kit.connector, frequency) @ corners)


def _corner_capacitance(kit: Kit) -> float:
    """Return the pad's open end, less the share where the contact leaves it. Over a cut-out it is slight."""
    pad = launch_stations(kit)[0].width
    if kit.launch.cutout_length or pad <= kit.connector.contact_width:
        return 0.0
    whole = discontinuities_of(kit.line_type).end_capacitance(pad, kit.design_frequency)
    return float(whole) * (1 - kit.connector.contact_width / pad)


def launch_reflection(kit: Kit, frequency: Floats) -> Complexes:
    """Return what one launch reflects into the coax, with an endless line behind it."""
    (a, b), (c, d) = np.moveaxis(launch_chain(kit, frequency), 0, -1)
    z0 = kit.analyse(frequency=frequency).z0
    voltage, current = a * z0 + b, SYSTEM_IMPEDANCE * (c * z0 + d)
    return np.asarray((voltage - current) / (voltage + current))


def plain_slice(kit: Kit, width: float) -> Slice:
    """Return a strip of the kit's own type of line."""
    return Slice(width, kit.cross_section.gap and width / 2 + kit.cross_section.gap)
