"""A coax as a staircase of whole cells, and the filling that gives it its true impedance."""

import math
from collections.abc import Sequence

import numpy as np

from striplab.core.arrays import Flags
from striplab.core.units import ETA0, MM
from striplab.emsim.model import Medium
from striplab.kits.connectors.base import Coax

# A staircase acts as if it were about this much of a cell further into the field.
_STAIRCASE = 0.15


def coax_cells(coax: Coax, y: Sequence[float], z: Sequence[float], axis: float) -> tuple[Flags, Flags]:
    """Return which cells lie in the pin and which in the bore, round y = 0 and z = ``axis``."""
    across, up = np.meshgrid(*(np.convolve(lines, [0.5, 0.5], "valid") for lines in (y, z)), indexing="ij")
    radius = np.hypot(across, up - axis)
    radial = np.abs(across) * np.diff(y)[:, None] + np.abs(up - axis) * np.diff(z)
    shift = _STAIRCASE * radial / np.maximum(radius, 1e-9)
    pin = (radius + shift <= coax.pin_diameter / MM / 2) | (radius == radius.min())
    return pin, radius - shift < coax.bore_diameter / MM / 2


def coax_filling(coax: Coax, capacitance: float) -> Medium:
    """Return the dielectric for a staircase of this capacitance in air, per length and over ε0.

    Its impedance is set right through ε and μ together, which keeps the wave's speed.
    """
    excess = ETA0 / capacitance / math.sqrt(coax.er) / coax.impedance
    return Medium(float(f"{coax.er * excess:.6g}"), float(f"{1 / excess:.6g}"))


def corner_nodes(cells: Flags) -> Flags:
    padded = np.pad(cells, 1)
    return padded[1:, 1:] | padded[:-1, 1:] | padded[1:, :-1] | padded[:-1, :-1]
