"""An empty fixture between its reference planes, and the same with its pads strapped to its ground."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import skrf

from striplab.boards.design import BoardPort, Design
from striplab.boards.geometry import Shapes, box, combine
from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import naming
from striplab.core.units import C0, MM, SYSTEM_IMPEDANCE
from striplab.emsim.checks import Check
from striplab.emsim.general.builder import plan_boards
from striplab.emsim.general.coupons import coupon_design
from striplab.emsim.general.scene import scene_of
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.plan import StandardPlan
from striplab.emsim.settings import Settings
from striplab.kits.launch import Launch
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon, draw_coupons
from striplab.synthesis.stackup import TOP

# In substrate heights, and in millimetres at the least: from a port to its reference plane.
_CLEAR, _LEAST_CLEAR = 3.0, 1.0
# A run lasts about as long as its pulse. So that reaches up to where the board is this share of a wave in
# air high, or to this frequency, even if the kit's band ends lower.
_THIN_BOARD, _QUICK_TOP = 1 / 30, 8e9


@dataclass(frozen=True)
class EmptyFixture:
    """Two-ports at 50 Ω. A fixture with no ground of its own cannot be ``strapped``."""

    empty: Complexes
    strapped: Complexes | None


@dataclass(frozen=True)
class FixturePlan:
    """``runs`` hold each fixture empty, and then strapped. ``lead`` is in millimetres."""

    kit: Kit
    runs: Mapping[str, tuple[StandardPlan, ...]]
    lead: float

    @classmethod
    def of(cls, kit: Kit, names: Collection[str], settings: Settings) -> "FixturePlan":
        runs = {}
        lead = max(_CLEAR * kit.stackup.height / MM, _LEAST_CLEAR)
        top = max(kit.band[1], min(_THIN_BOARD * C0 / kit.stackup.height, _QUICK_TOP))
        # The launches are cut off, so a plain one on long feeds will do.
        thru = replace(kit.lines[0], length=kit.lines[0].length + 2 * lead * MM, width=None)
        plain = replace(kit, launch=Launch(), lines=(thru,), duts=())
        for coupon in (each for each in draw_coupons(plain) if each.name in names):
            states = [(), coupon.fittings.straps] if coupon.fittings.straps else [()]
            with naming(coupon.name):
                scenes = [scene_of(_between_ports(plain, coupon, lead, straps), top) for straps in states]
                plans = [plan_boards([scene], (kit.band[0], top), settings)[0] for scene in scenes]
            runs[coupon.name] = tuple(plan.runs for plan in plans)
        return cls(kit, runs, lead)

    @property
    def jobs(self) -> list[Job]:
        return [job for plans in self.runs.values() for plan in plans for job in plan.jobs.values()]

    def fixtures(self, runs: Iterator[Run], frequency: Floats) -> tuple[dict[str, EmptyFixture], list[Check]]:
        """Take a run for each job."""
        found, checks = {}, []
        for name, plans in self.runs.items():
            states = []
            for plan in plans:
                s, own = plan.scattering([next(runs) for _ in plan.jobs], frequency)
                states.append(self._at_the_planes(s, frequency))
                checks += own
            found[name] = EmptyFixture(states[0], states[1] if len(states) > 1 else None)
        return found, checks

    def _at_the_planes(self, s: Complexes, frequency: Floats) -> Complexes:
        """Move both planes in by the lead. It is short, so the line model is true enough of it."""
        line = self.kit.analyse(frequency=frequency)
        own = skrf.network.renormalize_s(s, SYSTEM_IMPEDANCE, np.column_stack([line.z0, line.z0]))
        turn = np.exp(2 * line.gamma * self.lead * MM)
        moved = own * turn[:, None, None]
        return np.asarray(
            skrf.network.renormalize_s(moved, np.column_stack([line.z0, line.z0]), SYSTEM_IMPEDANCE)
        )


def _between_ports(kit: Kit, coupon: Coupon, lead: float, straps: Shapes) -> Design:
    """Return the middle of a coupon. Its bias tracks are left out, since what they lead to is unknown."""
    design, planes = coupon_design(kit, coupon), coupon.fittings.planes
    start, stop = planes[0] - lead, planes[-1] + lead
    window = [box((start, -coupon.width, stop, coupon.width))]
    layers = []
    for layer in design.layers:
        copper = layer.copper
        if layer.name == TOP:
            copper = combine(combine(copper, "not", coupon.bias), "or", straps)
        layers.append(replace(layer, copper=combine(copper, "and", window)))
    width, reference = kit.strip_width / MM, kit.stackup.planes[0]
    ports = (
        BoardPort("1", (start, 0.0), (1.0, 0.0), TOP, reference, width, inset=lead / 10),
        BoardPort("2", (stop, 0.0), (-1.0, 0.0), TOP, reference, width, inset=lead / 10),
    )
    return replace(
        design,
        layers=tuple(layers),
        outline=combine(design.outline, "and", window),
        holes=tuple(hole for hole in design.holes if start < hole.path[0][0] < stop),
        ports=ports,
    )
