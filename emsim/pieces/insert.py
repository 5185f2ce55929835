"""A standard without its launches, between two ports on its feeds, on a small mesh of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import MM
from striplab.emsim.geometry.board import board_parts, resistor_parts
from striplab.emsim.geometry.fixture import LEAD, strip_port, two_port_model
from striplab.emsim.geometry.grounds import via_part
from striplab.emsim.meshing.mesh import Features, StripsMesh, insert_lines, mesh_strips
from striplab.emsim.meshing.profile import read_profile
from striplab.emsim.model import on_grid
from striplab.emsim.plan import StandardPlan, jobs_of, refuse_if_too_large
from striplab.emsim.settings import Settings
from striplab.kits.model import Kit
from striplab.kits.standards import Line
from striplab.kits.standards.base import Standard
from striplab.layout.artwork import draw_insert
from striplab.synthesis.discontinuities.chains import matrix

# In substrate heights before a reference plane: there a step's or an end's own field has died away.
_CLEAR = 4
# At the band's top. A bare line tells its impedance well below half a wave, and not at all there.
_BARE_PHASE = math.radians(100)
# The cells along a lead have this share of the longest, so that their own dispersion is under 0.1 %.
_LEAD_CELL = 0.55


@dataclass(frozen=True)
class InsertPlan:
    """Its runs give the two-port between planes that lie ``lead`` millimetres before the reference planes."""

    runs: StandardPlan
    lead: float


@dataclass(frozen=True)
class MeshedLine:
    """A strip's series impedance and shunt admittance per millimetre, as its probes have them."""

    series: Complexes
    shunt: Complexes

    @classmethod
    def of(cls, chain: Complexes, length: float) -> "MeshedLine":
        """Read them from the ABCD matrix of a bare line that is under half a wave long."""
        exponent = np.arccosh(chain[:, 0, 0])
        per_length = 1 / (length * np.sinc(1j * exponent / np.pi))
        return cls(chain[:, 0, 1] * per_length, chain[:, 1, 0] * per_length)

    def chain(self, length: float) -> Complexes:
        """Return the ABCD matrix of so many millimetres. A negative length takes that much line away."""
        exponent = np.sqrt(self.series * self.shunt) * length
        effective = length * np.sinc(1j * exponent / np.pi)
        return matrix(np.cosh(exponent), self.series * effective, self.shunt * effective, np.cosh(exponent))

    def dispersion(self, frequency: Floats) -> Floats:
        """Return how far voltage over current has risen from the strip's static impedance.

        That rise belongs to the path along which the voltage is taken, and no calibration sees it.
        """
        upper, x = frequency >= frequency[-1] / 5, frequency / frequency[-1]
        logarithm = np.log(np.abs(self.series.imag / self.shunt.imag)[upper]) / 2
        fit = np.polynomial.polynomial.polyfit(x[upper], logarithm, [0, 2, 3], w=x[upper])
        return np.exp(np.polynomial.polynomial.polyval(x, fit) - fit[0])


def plan_inserts(
    kit: Kit, standards: Sequence[Standard], board_width: float, settings: Settings
) -> tuple[list[InsertPlan], InsertPlan]:
    """Return the runs of some symmetric standards, and of a bare line, on one cross-section."""
    thru = kit.design(Line("bare line", kit.lines[0].length))
    height = kit.stackup.height / MM
    coupons = [draw_insert(kit, each, height, board_width) for each in (thru, *standards)]
    mesh = mesh_strips(kit, Features.of(coupons, kit.stackup.dielectric.er), board_width, settings.resolution)
    beta = float(kit.analyse(frequency=kit.band[1]).beta) * MM
    clear = max(_CLEAR * height, 2 * (kit.cross_section.gap or 0.0) / MM)
    plans = [_plan(kit, mesh, each, board_width, clear, settings) for each in standards]
    return plans, _plan(kit, mesh, thru, board_width, min(clear, _BARE_PHASE / beta / 2), settings)


def _plan(
    kit: Kit, across: StripsMesh, standard: Standard, board_width: float, lead: float, settings: Settings
) -> InsertPlan:
    height, cell = kit.stackup.height / MM, across.section.cell
    spacing = on_grid(max(cell, min(_LEAD_CELL * across.along.largest, 2 * height, lead / 4)))
    probe = on_grid(spacing * max(3, math.ceil(LEAD * height / spacing)))
    lead = on_grid(max(lead, spacing + 4 * cell))
    coupon = draw_insert(kit, standard, probe + lead, board_width)
    mesh = insert_lines(across, spacing, probe, probe + lead)
    refuse_if_too_large(kit, mesh, coupon, is_whole=False)
    profile = read_profile(coupon)
    x = mesh.x_lines(profile)
    parts = [
        *board_parts(kit, mesh, profile, board_width, x),
        *resistor_parts(kit, mesh, coupon, x),
        via_part(kit, coupon, mesh, x, foot=0.0),
    ]
    port = strip_port(kit, mesh, profile.half_width(0.0), 0.0, probe, spacing)
    model = two_port_model(kit, mesh, x, parts, port)
    jobs = jobs_of(model, settings, kit.band[0], symmetric=True)
    return InsertPlan(StandardPlan(standard.name, model, jobs, has_coax=False), lead)
