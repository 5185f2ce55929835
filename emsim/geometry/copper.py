"""Sheets of copper: openEMS's own if they are smooth and bare, or else films with their surface impedance."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from scipy.optimize import least_squares

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import EPS0, MM, MU0
from striplab.emsim.meshing.mesh import StripsMesh
from striplab.emsim.meshing.strip import StripEdge
from striplab.emsim.model import Box, Film, Foil, Part
from striplab.kits.model import Kit
from striplab.synthesis.lines.losses import with_floor
from striplab.synthesis.stackup import Copper
from striplab.synthesis.surface import Metal, plated_impedance, plating, rough_impedance

# openEMS's sheet model covers frequencies up to about this multiple of the one where skin effect begins.
_SHEET_RANGE = 1e4
_FILM_POLES = 3
# Of the cells on its two sides. openEMS averages a material at a quarter of each, and edges lie at a half.
FILM_REACH = 0.35
# At a film's rim its ε is averaged with the board's, which should count for little.
_LEAST_EPSILON = 200.0
# The least inductance of a pole, in skin depths at the band's top.
_FASTEST_POLE = 0.25


def copper_part(name: str, kit: Kit, mesh: StripsMesh, edge: StripEdge | None, sheets: Iterable[Box]) -> Part:
    """Return sheets of the top copper, weighted as for a strip's ``edge``, or else of the ground plane."""
    board, flat = kit.stackup, tuple(sheets)
    # The ground plane carries current on its inner face only.
    copper, inner, outer = (board.signal, edge.inner, edge.outer) if edge else (board.ground, 1.0, 0.0)
    if not (board.signal.roughness or board.ground.roughness or plating(board)):
        return Part(name, _foil(kit, copper, inner + outer), flat)
    line = mesh.z.index(flat[0].low[2])
    below, level, above = mesh.z[line - 1 : line + 2]
    span = level - FILM_REACH * (level - below), level + FILM_REACH * (above - level)
    film = fit_film(copper, plating(board), kit.band, inner, outer, mesh.time_step, (above - below) / 2 * MM)
    return Part(name, film, tuple(each.with_span(2, *span) for each in flat))


def _foil(kit: Kit, copper: Copper, resistance: float) -> Foil:
    """Return a sheet of ``resistance`` surface resistances a square. openEMS's own has a half."""
    skin_depth = 1 / math.sqrt(math.pi * kit.design_frequency * MU0 * copper.conductivity)
    scale = (2 * resistance) ** 2
    conductivity = copper.conductivity / scale
    thickest = math.sqrt(8 * _SHEET_RANGE / (2 * math.pi * kit.band[1] * MU0 * conductivity))
    # The thickness keeps the DC resistance.
    thickness = min(max(copper.thickness, skin_depth) * scale, thickest)
    return Foil(float(f"{conductivity:.5g}"), float(f"{thickness:.5g}"))


@functools.lru_cache(maxsize=256)
def fit_film(
    copper: Copper,
    metals: tuple[Metal, ...],
    band: tuple[float, float],
    inner: float,
    outer: float,
    time_step: float,
    cell: float,
) -> Film:
    """Fit the surface impedance over the band by inductors with resistors, side by side."""
    frequency = np.geomspace(min(band[0], band[1] / 4), band[1], 24)
    rough, plated = rough_impedance(copper, frequency), plated_impedance(copper, metals, frequency)
    direct = 1 / (copper.conductivity * copper.thickness) if copper.thickness else 0.0
    wanted, jw = with_floor(inner * rough + outer * plated, direct), 2j * np.pi * frequency
    least = _FASTEST_POLE * MU0 / math.sqrt(math.pi * band[1] * MU0 * copper.conductivity)
    # The poles' plasma frequencies together stay under 1/Δt.
    epsilon = float(f"{max(_LEAST_EPSILON, _FILM_POLES * time_step**2 / (least * EPS0 * cell)):.3g}")
    capacitance = epsilon * EPS0 * cell
    # Loss per length falls with frequency, so the lowest decades may be rougher.
    weight = np.minimum(1, 15 * frequency / band[1]) ** 0.5 / wanted.real

    def impedance(logs: Floats) -> Complexes:
        inductance, tau = np.exp(logs).reshape(2, -1, 1)
        return 1 / (jw * capacitance + np.sum(1 / (inductance * (jw + 1 / tau)), axis=0))

    def misses(logs: Floats) -> Floats:
        miss = weight * (impedance(logs) - wanted)
        return np.concatenate([miss.real, miss.imag])

    corners = np.geomspace(max(frequency[0], band[1] / 30), 2 * band[1], _FILM_POLES)
    inductances = np.maximum(2 * np.interp(corners, frequency, np.abs(wanted / jw)), 2 * least)
    start = np.log([*inductances, *(1 / (2 * np.pi * corners))])
    lowest = np.log(np.repeat([least, time_step], _FILM_POLES))
    poles = np.exp(least_squares(misses, start, bounds=(lowest, start + 10)).x).reshape(2, -1).T
    plasma = ((1 / (2 * np.pi * math.sqrt(inductance * capacitance)), tau) for inductance, tau in poles)
    return Film(epsilon, tuple((float(f"{first:.4g}"), float(f"{tau:.4g}")) for first, tau in plasma))
