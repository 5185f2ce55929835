"""Refining the mesh until ZL settles, and the numerical uncertainty that is left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Floats
from striplab.core.errors import InputError
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings, resolution
from striplab.extraction.outputs import Extraction
from striplab.kits.advice import why_too_wide
from striplab.kits.model import Kit
from striplab.results.kinds import ConvergenceRecord
from striplab.results.records import Reason
from striplab.workflows.assess import ERROR_FLOOR, design_readings, simulate_and_extract
from striplab.workflows.requirements.return_loss import decibels, worst_reflection

Simulator = Callable[[Kit, Settings], tuple[Simulation, Extraction]]

SETTLED = 0.005
_MOST_LEVELS = 4
# Each level has about 1.5 times the cells of the last along each axis. An error of first order in the
# cell then has twice the last change still to go (Richardson).
_STILL_TO_GO = 2.0
# What the symmetry walls and the boundaries add to S, which no mesh shows: see docs/method/performance.md.
_REFLECTION_FLOOR = 0.008


@dataclass(frozen=True)
class Convergence:
    """A kit on ever finer meshes. The last run gives the result."""

    kit: Kit
    runs: tuple[tuple[Simulation, Extraction], ...]
    stopped_by: str | None = None

    def readings(self, name: str) -> list[float]:
        """Return Re ZL at the design frequency on each mesh."""
        return [design_readings(self.kit, extraction)[name].value for _, extraction in self.runs]

    def errors(self) -> dict[str, float]:
        """Return each DUT's bound, in Ω."""
        readings = {dut.name: self.readings(dut.name) for dut in self.kit.duts}
        return {name: _bound(each, ERROR_FLOOR * each[-1]) for name, each in readings.items()}

    def reflections(self) -> list[float]:
        """Return the lines' largest |S11| on each mesh."""
        return [worst_reflection(self.kit, simulation)[0] for simulation, _ in self.runs]

    def reflection_error(self) -> float:
        return _bound(self.reflections(), _REFLECTION_FLOOR)

    def unsettled(self) -> tuple[str, ...]:
        """Return the DUTs that still move, leaving out those that no mesh would make reliable."""
        last = design_readings(self.kit, self.runs[-1][1])
        names = (
            dut.name for dut in self.kit.duts if last[dut.name].reliable and not why_too_wide(self.kit, dut)
        )
        return tuple(name for name in names if not _last_change(self.readings(name)) <= SETTLED)

    def reasons(self) -> list[Reason]:
        text = "ZL still moves as the mesh is refined. Run `--converge` from a finer `--quality`."
        return [Reason(cause="mesh", duts=(name,), text=text) for name in self.unsettled()]

    def record(self) -> ConvergenceRecord:
        return ConvergenceRecord(
            qualities=tuple(str(simulation.quality) for simulation, _ in self.runs),
            zl_ohm={dut.name: tuple(self.readings(dut.name)) for dut in self.kit.duts},
            unsettled=self.unsettled(),
            return_loss_db=tuple(map(decibels, self.reflections())),
        )

    def warnings(self) -> list[str]:
        warnings = [
            f"{name} has not converged: the last mesh moved it by {_last_change(self.readings(name)):.1%}."
            for name in self.unsettled()
        ]
        return warnings + (
            [f"The mesh could not be refined further: {self.stopped_by}"] if self.stopped_by else []
        )


def refine_mesh(kit: Kit, settings: Settings, simulate: Simulator = simulate_and_extract) -> Convergence:
    """Run from draft to one level beyond the asked quality, and on while a DUT moves by over 0.5 %."""
    if settings.solver != "openems":
        raise InputError("only a 3D simulation has a mesh to converge")
    mesh = resolution("draft")
    found = Convergence(kit, (simulate(kit, replace(settings, quality=mesh)),))
    while (required := mesh.density <= settings.resolution.density) or (
        found.unsettled() and len(found.runs) < _MOST_LEVELS
    ):
        mesh = mesh.refined()
        try:
            found = replace(found, runs=(*found.runs, simulate(kit, replace(settings, quality=mesh))))
        except InputError as too_large:
            if required:
                raise
            return replace(found, stopped_by=str(too_large))
    return found


def mesh_error(values: NDArray[Any], floor: float) -> Floats:
    """Return the error of the last of some meshes' values, even if they do not approach it from one side."""
    last = values[-3:]
    spread = np.abs(last[:, None] - last).max(axis=(0, 1))
    return np.asarray(np.hypot(np.maximum(_STILL_TO_GO * np.abs(values[-1] - values[-2]), spread), floor))


def _bound(values: Sequence[float], floor: float) -> float:
    return float(mesh_error(np.array(values), floor))


def _last_change(readings: Sequence[float]) -> float:
    return abs(readings[-1] / readings[-2] - 1)
