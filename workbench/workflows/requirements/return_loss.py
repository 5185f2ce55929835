"""The worst return loss of a kit's simulated lines, and how far the mesh may have moved it."""

from typing import TypeVar

import numpy as np

from striplab.core.arrays import Floats
from striplab.core.units import GHZ
from striplab.emsim.networks import Simulation
from striplab.kits.model import Kit
from striplab.results.kinds import ReturnLoss
from striplab.workflows.requirements.evidence import in_band

# What is assumed of |S11| on a mesh whose error was not measured.
# It covers the launches of docs/method/validation.md.
_MESH_ALLOWANCES = {"draft": 0.06, "normal": 0.04}
_FINE_ALLOWANCE = 0.025
_Size = TypeVar("_Size", float, Floats)


def decibels(reflection: _Size) -> _Size:
    """Return a reflection's size as a return loss."""
    return -20 * np.log10(np.maximum(reflection, 1e-15))


def mesh_allowance(quality: str) -> float:
    return _MESH_ALLOWANCES.get(quality, _FINE_ALLOWANCE)


def worst_reflection(kit: Kit, simulation: Simulation) -> tuple[float, str, float]:
    """Return the largest |S11| of any of the kit's lines, whose it is, and at what frequency."""
    networks = {line.name: in_band(kit, simulation.networks[line.name]) for line in kit.lines}
    peaks = {name: int(np.abs(each.s[:, 0, 0]).argmax()) for name, each in networks.items()}
    return max(
        (float(abs(each.s[peaks[name], 0, 0])), name, float(each.f[peaks[name]]))
        for name, each in networks.items()
    )


def return_loss(kit: Kit, simulation: Simulation, measured_error: float | None = None) -> ReturnLoss | None:
    """Return nothing for the circuit model, which has no mesh and leaves out what radiates."""
    if simulation.quality is None:
        return None
    worst, line, frequency = worst_reflection(kit, simulation)
    error = mesh_allowance(simulation.quality) if measured_error is None else measured_error
    return ReturnLoss(
        worst_db=decibels(worst),
        line=line,
        at_ghz=frequency / GHZ,
        reflection_uncertainty=error,
        at_least_db=decibels(min(worst + error, 1.0)),
        at_most_db=decibels(worst - error) if worst > error else None,
    )
