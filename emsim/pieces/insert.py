"""A standard without its launches, between two ports on its feeds, on a small mesh of its own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import MM, SYSTEM_IMPEDANCE
from striplab.emsim.checks import Check
from striplab.emsim.geometry.board import board_parts, resistor_parts
from striplab.emsim.geometry.fixture import LEAD, strip_port, two_port_model
from striplab.emsim.geometry.grounds import via_part
from striplab.emsim.geometry.symmetry import without_buried
from striplab.emsim.meshing.mesh import Features, StripsMesh, insert_lines, mesh_strips
from striplab.emsim.meshing.profile import read_profile
from striplab.emsim.model import on_grid
from striplab.emsim.openems.solver import Run
from striplab.emsim.plan import StandardPlan, even_and_odd, jobs_of, refuse_if_too_large
from striplab.emsim.resonators import MeshedLine
from striplab.emsim.settings import Settings
from striplab.kits.dimensions import coupon_width
from striplab.kits.model import Kit
from striplab.kits.standards.base import Standard
from striplab.layout.artwork import draw_insert

# In substrate heights before a reference plane: there a step's or an end's own field has died away.
_CLEAR = 4
# The cells along a lead have this share of the longest, so that their own dispersion is under 0.1 %.
_LEAD_CELL = 0.55
# In substrate heights from the axis, at any quality up to fine.
_EVENLY_MESHED = 3


@dataclass(frozen=True)
class InsertPlan:
    """Its runs give the two-port between planes that lie ``lead`` millimetres before the reference planes."""

    runs: StandardPlan
    lead: float

    @classmethod
    def of(cls, kit: Kit, standard: Standard, meshed_like: Sequence[Kit], settings: Settings) -> "InsertPlan":
        """Its mesh is made for the standard alone, or for its namesakes in the kits ``meshed_like``."""
        height, board_width = kit.stackup.height / MM, coupon_width(kit) / MM
        across = _mesh_across(kit, standard, meshed_like, settings)
        cell = across.section.cell
        clear = max(_CLEAR * height, 2 * (kit.cross_section.gap or 0.0) / MM)
        spacing = on_grid(max(cell, min(_LEAD_CELL * across.along.largest, 2 * height, clear / 4)))
        probe = on_grid(spacing * max(3, math.ceil(LEAD * height / spacing)))
        lead = on_grid(max(clear, spacing + 4 * cell))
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
        return cls(StandardPlan(standard.name, without_buried(model), jobs, has_coax=False), lead)

    def reflections(
        self, runs: Sequence[Run], line: MeshedLine, frequency: Floats
    ) -> tuple[Complexes, list[Check]]:
        """Return what the even and the odd half reflect at the reference plane, as the feed sees it."""
        s, checks = self.runs.scattering(runs, frequency)
        at_the_port = even_and_odd(s)
        voltage, current = SYSTEM_IMPEDANCE * (1 + at_the_port), 1 - at_the_port
        on_the_feed = (voltage - line.z0 * current) / (voltage + line.z0 * current)
        return on_the_feed / line.transmission(2 * self.lead), checks


def _mesh_across(kit: Kit, standard: Standard, meshed_like: Sequence[Kit], settings: Settings) -> StripsMesh:
    """Return the cross-section for a standard with no launch. No other standard has a say in it."""
    height, board_width = kit.stackup.height / MM, coupon_width(kit) / MM
    own = Features.of([draw_insert(kit, standard, height, board_width)], kit.stackup.dielectric.er)
    namesakes = [
        draw_insert(other, each, height, board_width)
        for other in meshed_like
        for each in other.standards
        if each.name == standard.name
    ]
    if not namesakes:
        return mesh_strips(kit, own, board_width, settings.resolution)
    shared = Features.of(namesakes, max(other.stackup.dielectric.er for other in meshed_like))
    # Near the axis the lines are even whatever the width, so a narrow variant can keep its own cached mesh.
    wide_edges = {(inner, outer) for inner, outer in shared.edges if outer > _EVENLY_MESHED * height}
    return mesh_strips(kit, replace(shared, edges=own.edges | wide_edges), board_width, settings.resolution)
