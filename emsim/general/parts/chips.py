"""A chip's value, set into the edges that cross the middle of its body."""

import math

import numpy as np

from striplab.boards.design import Chip
from striplab.core.errors import InputError
from striplab.core.units import EPS0, MM
from striplab.emsim.general.parts.sheet import CopperSheet
from striplab.emsim.general.scene import chip_axis
from striplab.emsim.geometry.copper import FILM_REACH
from striplab.emsim.model import FOIL_PRIORITY, Film, Medium, Part, six_figures

# In radians a time step: the fastest that an inductor may ring with its own edge's capacitance.
_FASTEST_RINGING = 0.3
# An inductor's L over its R, in seconds. It stands for no loss.
_LOSSLESS = 1e-3


def chip_parts(name: str, chip: Chip, sheet: CopperSheet) -> list[Part]:
    """Cut the body's copper, and return the edges that bridge the cut, side by side."""
    if not chip.value:
        return []
    grid, axis, z = sheet.grid, chip_axis(chip), sheet.grid.mesh.z
    x, y = np.meshgrid(grid.x - axis.at[0], grid.y - axis.at[1], indexing="ij")
    cos, sin = axis.direction
    along, aside = x * cos + y * sin, y * cos - x * sin
    ahead, crossing = along > 0, np.zeros(grid.shape, dtype=bool)
    crossing[1::2, ::2] = ahead[:-1:2, ::2] != ahead[2::2, ::2]
    crossing[::2, 1::2] = ahead[::2, :-1:2] != ahead[::2, 2::2]
    links = np.argwhere(crossing & sheet.metal & (np.abs(aside) < 0.55 * chip.width)).tolist()
    if not links:
        raise InputError(f"{chip.reference} is too small for the mesh. Use a finer quality")

    level = sheet.board.levels.sheets[sheet.layer]
    below, above = z[z.index(level) - 1], z[z.index(level) + 1]
    up = level + FILM_REACH * (below - level), level + FILM_REACH * (above - level)
    around = sheet.fit.bare.in_plane / ((above - below) / 2)
    parts = []
    for number, (column, row) in enumerate(links):
        sheet.metal[column, row] = False
        sizes = grid.x[column + 1] - grid.x[column - 1], grid.y[row + 1] - grid.y[row - 1]
        length, width = sizes if column % 2 else sizes[::-1]
        # In metres: the edge's area over its length, times the number of edges that share the chip.
        shape = len(links) * width * (above - below) / 2 / length * MM
        place = np.zeros(grid.shape, dtype=bool)
        place[column, row] = True
        material = _material(chip, shape, around, grid.mesh.time_step)
        parts.append(Part(f"{name}_{number}", material, grid.boxes(place, place, up, FOIL_PRIORITY + 1)))
    return parts


def _material(chip: Chip, shape: float, epsilon: float, time_step: float) -> Medium | Film:
    if chip.kind == "R":
        return Medium(six_figures(epsilon), kappa=six_figures(1 / (chip.value * shape)))
    if chip.kind == "C":
        return Medium(six_figures(epsilon + chip.value / (EPS0 * shape)))
    # openEMS has no lumped inductor, but a Drude pole is one.
    epsilon = max(epsilon, (time_step / _FASTEST_RINGING) ** 2 / (chip.value * EPS0 * shape))
    plasma = 1 / (2 * math.pi * math.sqrt(chip.value * epsilon * EPS0 * shape))
    return Film(six_figures(epsilon), ((six_figures(plasma), _LOSSLESS),))
