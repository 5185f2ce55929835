"""What a simulation of a kit gives, however it was run: the networks, their sweep and their checks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import MM, SYSTEM_IMPEDANCE
from striplab.emsim.assembly import (
    check_line,
    helper_line,
)
from striplab.emsim.checks import Check
from striplab.emsim.geometry.fixture import round_trip
from striplab.emsim.plan import StandardPlan
from striplab.kits.connectors.steps import coax_chain
from striplab.kits.model import Kit
from striplab.kits.standards import Line
from striplab.synthesis.discontinuities.chains import between

_FEWEST_POINTS = 201
_POINTS_PER_RIPPLE = 8


class JoinedLine(NamedTuple):
    """A line as its pieces give it. ``length`` is in metres."""

    network: skrf.Network
    length: float


@dataclass(frozen=True)
class Simulation:
    """Each standard's two-port by name, referred to 50 Ω at the connectors' flange faces.

    ``solver`` says what made them. ``started`` counts the batch's solver runs that were not cached, and
    ``cells`` is each run's size. ``assembled`` names the standards that were not simulated whole, and
    ``why_whole`` is a clause on why no more were. ``check_line`` is no standard, but a line on which to
    test their calibration. If they were joined from pieces, so was ``joined_check_line``. A lone thru has a
    ``helper_line`` besides.
    """

    networks: dict[str, skrf.Network]
    solver: str
    quality: str | None = None
    checks: tuple[Check, ...] = ()
    started: int = 0
    plans: tuple[StandardPlan, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    assembled: tuple[str, ...] = ()
    cells: tuple[int, ...] = field(default=(), repr=False)
    check_line: skrf.Network | None = field(default=None, repr=False)
    helper_line: skrf.Network | None = field(default=None, repr=False)
    joined_check_line: JoinedLine | None = field(default=None, repr=False)
    why_whole: str | None = None
    is_joined: bool = False

    @property
    def failed_checks(self) -> list[Check]:
        return [check for check in self.checks if not check.passed]


def frequency_grid(kit: Kit) -> Floats:
    """Return an even sweep of the band, one of whose points is moved onto the design frequency.

    A 2x-thru's goes on down towards 0 Hz, and up beyond the band.
    """
    longest = max(standard.total_length for standard in kit.standards) / MM
    ripples = (kit.band[1] - kit.band[0]) * round_trip(kit, longest)
    grid = np.linspace(
        *kit.band, max(_FEWEST_POINTS, 100 * math.ceil(_POINTS_PER_RIPPLE * ripples / 100) + 1)
    )
    if kit.design_frequency not in kit.band:
        grid[1 + np.argmin(np.abs(grid[1:-1] - kit.design_frequency))] = kit.design_frequency
    if kit.method != "2x-thru":
        return np.asarray(grid, dtype=float)
    step = max(np.ptp(grid) / (grid.size - 1), kit.sweep_top / (2 * _FEWEST_POINTS))
    below = np.arange(grid[0] - step, step / 2, -step)[::-1]
    above = np.linspace(grid[-1], kit.sweep_top, 1 + math.ceil((kit.sweep_top - grid[-1]) / step))[1:]
    return np.concatenate([below, grid, above])


def at_the_flanges(kit: Kit, s: Mapping[str, Complexes], has_coax: bool) -> dict[str, skrf.Network]:
    """Return two-ports as networks, with any steps of the connector that lie behind the simulated coax."""
    frequency = frequency_grid(kit)
    if kit.connector.sections and has_coax:
        s = {name: between(coax_chain(kit.connector, frequency), each) for name, each in s.items()}
    sweep = skrf.Frequency.from_f(frequency, unit="Hz")
    return {name: skrf.Network(frequency=sweep, s=s[name], z0=SYSTEM_IMPEDANCE, name=name) for name in s}


def own_lines(kit: Kit) -> tuple[Line | None, Line | None]:
    """Return the check line, if a residual is judged, and any helper line."""
    asked = kit.requirements
    judges_residual = asked is not None and (asked.residual is not None or asked.built_residual is not None)
    return check_line(kit) if judges_residual else None, helper_line(kit)
