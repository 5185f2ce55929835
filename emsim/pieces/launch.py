"""A kit's launch as a two-port from its coax to its strip, from the two runs of its shortest thru.

The thru's even run leaves the strip open in the middle, and its odd run shorts it. Probes there read the
open voltage and the short's current, whose ratio is the impedance with which the launch drives the strip.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import MM
from striplab.emsim.checks import Check
from striplab.emsim.geometry.fixture import fixture_model, strip_port
from striplab.emsim.meshing.mesh import KitMesh
from striplab.emsim.openems.signals import port_waves, spectra
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.plan import StandardPlan, plan_fixture
from striplab.emsim.resonators import MeshedLine
from striplab.emsim.settings import Settings
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon

_VOLTAGE, _CURRENT = 1, 3


@dataclass(frozen=True)
class SimulatedLaunch:
    """``thru`` is the two-port of two launches. ``match`` is what one reflects as the strip sees it."""

    thru: Complexes
    match: Complexes


@dataclass(frozen=True)
class LaunchPlan:
    """The thru's runs. Its probes lie these many millimetres short of its middle."""

    runs: StandardPlan
    voltage_offset: float
    current_offset: float

    @classmethod
    def of(cls, kit: Kit, mesh: KitMesh, thru: Coupon, settings: Settings) -> "LaunchPlan":
        plan = plan_fixture(kit, settings, thru.name, fixture_model(kit, mesh, thru), symmetric=True)
        x = plan.model.lines[0]
        # openEMS's sheets are wrong on the last line before a wall, so the probes stay a cell from it.
        before, place = x[len(x) // 2 - 3 : len(x) // 2 - 1]
        port = strip_port(kit, mesh, kit.standards[0].width / MM / 2, place, place, place - before)
        probes = tuple(each for each in port.probes if each.channel in (_VOLTAGE, _CURRENT))
        listening = replace(port, resistance=None, probes=probes)

        def probed(job: Job) -> Job:
            return replace(job, model=replace(job.model, ports=(*job.model.ports, listening)))

        jobs = {key: probed(job) for key, job in plan.jobs.items()}
        middle = thru.length / 2
        return cls(replace(plan, jobs=jobs), middle - place, middle - (before + place) / 2)

    def launch(
        self, runs: Sequence[Run], line: MeshedLine, frequency: Floats
    ) -> tuple[SimulatedLaunch, list[Check]]:
        thru, checks = self.runs.scattering(runs, frequency)
        even, odd = (
            _on_the_strip(job, run, frequency) for job, run in zip(self.runs.jobs.values(), runs, strict=True)
        )
        open_voltage = even[_VOLTAGE] / np.cosh(line.gamma * self.voltage_offset)
        short_current = odd[_CURRENT] / np.cosh(line.gamma * self.current_offset)
        impedance = open_voltage / short_current
        return SimulatedLaunch(thru, (impedance - line.z0) / (impedance + line.z0)), checks


def _on_the_strip(job: Job, run: Run, frequency: Floats) -> Complexes:
    """Return each channel of the strip's probes, for a unit wave in the coax."""
    channels = spectra(job.model, run.recording, frequency)
    incident, _ = port_waves(job.model, channels, frequency)
    return np.asarray(channels[1] / incident[0])
