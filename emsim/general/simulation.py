"""Scenes to networks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.emsim.checks import Check
from striplab.emsim.general.builder import BoardPlan, plan_boards
from striplab.emsim.general.scene import Scene
from striplab.emsim.openems.batch import run_batch
from striplab.emsim.openems.solver import Run
from striplab.emsim.settings import Settings
from striplab.kits.connectors.steps import coax_chain

# A board may hold resonators, whose peaks need more points than a kit's ripple.
_FEWEST_POINTS, _MOST_POINTS = 1001, 4001
_POINTS_PER_RIPPLE = 16


@dataclass(frozen=True)
class SimulatedBoard:
    """``started`` counts the batch's solver runs that were not cached."""

    plan: BoardPlan
    runs: tuple[Run, ...]
    solver: str
    started: int

    def network(self, frequency: Floats) -> tuple[skrf.Network, list[Check]]:
        """Return S at 50 Ω, at the ports' planes or the connectors' flanges, and the checks on it."""
        s, checks = self.plan.runs.scattering(self.runs, frequency)
        scene = self.plan.scene
        if scene.mounting and scene.mounting.connector.sections:
            steps = skrf.network.a2s(coax_chain(scene.mounting.connector, frequency), SYSTEM_IMPEDANCE)
            for port, feed in enumerate(scene.feeds):
                s = _behind(steps, s, port) if feed == "connector" else s
        sweep = skrf.Frequency.from_f(frequency, unit="Hz")
        return skrf.Network(frequency=sweep, s=s, z0=SYSTEM_IMPEDANCE, name=self.plan.runs.name), checks

    def sweep(self, band: tuple[float, float]) -> Floats:
        ripples = (band[1] - band[0]) * self.plan.runs.model.round_trip
        count = 100 * math.ceil(_POINTS_PER_RIPPLE * ripples / 100) + 1
        return np.linspace(*band, min(max(count, _FEWEST_POINTS), _MOST_POINTS))


def simulate_boards(
    scenes: Sequence[Scene],
    band: tuple[float, float],
    settings: Settings,
    shared_length: float = 0.0,
    reason: str = "",
) -> list[SimulatedBoard]:
    """Simulate the scenes as one batch. See ``plan_boards`` and ``run_batch``."""
    plans = plan_boards(scenes, band, settings, shared_length)
    batch = run_batch([job for plan in plans for job in plan.runs.jobs.values()], settings, reason)
    runs = iter(batch.runs)
    return [
        SimulatedBoard(plan, tuple(next(runs) for _ in plan.runs.jobs), batch.solver_version, batch.started)
        for plan in plans
    ]


def _behind(two_port: Complexes, s: Complexes, port: int) -> Complexes:
    """Return a network as it is seen through a two-port, whose second port is joined to one of its own."""
    (outer, back), (through, inner) = two_port.transpose(1, 2, 0)
    loop = 1 / (1 - inner * s[:, port, port])
    seen = s + s[:, :, port, None] * (inner * loop)[:, None, None] * s[:, None, port, :]
    seen[:, port, :] *= back[:, None]
    seen[:, :, port] *= through[:, None]
    seen[:, port, port] += outer
    return np.asarray(seen)
