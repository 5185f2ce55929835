"""A strip of any width and thickness on a mesh that has no line at its edge.

The strip is a sheet that ends on a mesh line. In the cell beyond it, μ and ε are scaled until the mesh's
static inductance and capacitance per length equal those of the true, thick cross-section from the 2D
field solver. The sheet's conductivity is scaled until it dissipates what the true copper does, by
Wheeler's incremental inductance rule. So neither the copper, a mask, an etch nor a recess needs cells of its
own, and a pour and its fence lie on the nearest lines. Dispersion, steps, launches and radiation are
left to the 3D run.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solveh_banded
from scipy.optimize import brentq

from striplab.core.arrays import Floats
from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.meshing.grading import Grading, Zone, nearest
from striplab.emsim.model import on_grid
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.lines.coplanar import Cpwg, Fence
from striplab.synthesis.lines.microstrip import Microstrip

# The scaled cell moves the edge inwards by at most this much of a cell; more would lower the time step.
_INWARD_REACH = 0.22
_FAR_AWAY = 30
_THINNEST = 1e-7
_SHARES = (0.1, 4.0)


@dataclass(frozen=True)
class StripEdge:
    """The sheet ends on line ``last``. The next cell has μ divided and ε multiplied by ``stretch``.

    Thick copper has more of its field in air than a sheet, so that cell and the board under the last
    ``columns`` lines keep only ``share`` of the dielectric; a mask makes that more than 1. A square of the
    sheet is ``inner`` squares of the copper's faces on the laminate and ``outer`` of its others. ``contact``
    is as in the ``Surroundings`` with which it was fitted.
    """

    last: int
    stretch: float
    share: float
    columns: int
    inner: float = 0.0
    outer: float = 0.0
    contact: tuple[tuple[int, int], ...] = ()


class Surroundings(NamedTuple):
    """The other metal of a cross-section, by its mesh lines.

    ``side`` is a pour's edge and its fence. ``floor`` is the plane under a cut-out, whose dielectric has
    ``lower_er``. ``ledges`` are the y and z at which the planes above it begin, and ``contact`` the upper
    corner of each block on the strip.
    """

    side: tuple[int, int] | None = None
    floor: int | None = None
    lower_er: float = 1.0
    ledges: tuple[tuple[int, int], ...] = ()
    contact: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True)
class StripMesh:
    """A board and the lines across it, in millimetres; ``y`` is the positive half."""

    line: LineType
    cell: float
    y: tuple[float, ...]
    z: tuple[float, ...]

    @property
    def top(self) -> int:
        """The index of the z line that carries the strips."""
        return self.z.index(0.0) + round(self.line.stackup.height / MM / self.cell)

    def edge(self, half_width: float) -> StripEdge:
        return _plain_edge(self, half_width)

    def edge_among(
        self, half_width: float, around: Surroundings, in_air: float, on_board: float
    ) -> StripEdge:
        """Return the edge that gives any cross-section its true capacitances per length, over ε0.

        The sheet is as lossy as the true copper only if ``inner`` and ``outer`` are then set.
        """
        # The edge cell can add to the capacitance but hardly take away, so the contact must leave it room.
        widest = max((side for side, _ in around.contact), default=0)
        while widest and _open_line(self, around).air_capacitance(widest) > in_air:
            widest -= 1
            around = around._replace(contact=tuple((min(side, widest), top) for side, top in around.contact))
        return replace(_fit_edge(self, half_width, around, in_air, on_board), contact=around.contact)

    def side_lines(self, pour_edge: float, fence: Fence) -> tuple[int, int]:
        """Return the lines of a pour's edge and of its fence."""
        edge = nearest(self.y, pour_edge)
        return edge, max(edge + 1, nearest(self.y, pour_edge + fence.wall / MM))

    def overshoot(self) -> float:
        """Return how far beyond its last line, in square cells, a sheet acts as thick copper would."""
        return _overshoot(self)


class _TrueLine(NamedTuple):
    """Capacitances per length over ε0, and the squares per millimetre of the inner faces and the outer."""

    in_air: float
    on_board: float
    inner: float
    outer: float


class _OpenLine:
    """The mesh's cross-section over an endless board, which is what the field solver describes."""

    def __init__(self, mesh: StripMesh, around: Surroundings) -> None:
        plane = mesh.z.index(0.0)
        ground = plane if around.floor is None else around.floor
        self.top = mesh.top - ground
        self.er = mesh.line.stackup.dielectric.er
        self.y, z = extended(mesh.y), extended(mesh.z[ground:])
        air, rows = np.ones((len(self.y) - 1, len(z) - 1)), ground + np.arange(len(z) - 1)
        self.in_air = edge_weights(self.y, z, air)
        board = np.select([rows < plane, rows < mesh.top], [around.lower_er, self.er], 1.0)
        self.on_board = edge_weights(self.y, z, air * board)
        self.ground = np.zeros((len(self.y), len(z)), dtype=bool)
        self.ground[-1, :] = self.ground[:, 0] = self.ground[:, -1] = True
        self.pour, self.wall = around.side or (len(self.y), len(self.y))
        self.ground[self.pour :, self.top] = self.ground[self.wall :, : self.top] = True
        for start, level in around.ledges:
            self.ground[start:, level - ground] = True
        self.contact = [(side, level - ground) for side, level in around.contact]

    def air_charges(self, last: int, stretch: float = 1.0) -> NDArray[np.float64]:
        across, upright = self.in_air[0].copy(), self.in_air[1]
        across[last, self.top] *= stretch
        return node_charges((across, upright), self._strip(last), self.ground)

    def air_capacitance(self, last: int, stretch: float = 1.0) -> float:
        return 2 * float(self.air_charges(last, stretch)[self._strip(last)].sum())

    def capacitance(self, last: int, stretch: float = 1.0, share: float = 1.0, columns: int = 0) -> float:
        across, upright = (weights.copy() for weights in self.on_board)
        blend = [air + share * (board - air) for air, board in zip(self.in_air, self.on_board, strict=True)]
        across[last, self.top] = stretch * blend[0][last, self.top]
        under = (slice(last + 1 - columns, last + 1), self.top - 1)
        upright[under] = blend[1][under]
        live = self._strip(last)
        return 2 * float(node_charges((across, upright), live, self.ground)[live].sum())

    def _strip(self, last: int) -> NDArray[np.bool_]:
        live = np.zeros_like(self.ground)
        for side, level in ((last, self.top), *self.contact):
            live[: side + 1, self.top : level + 1] = True
        return live


def extended(lines: Sequence[float]) -> list[float]:
    """Return the lines continued to where a line has no field."""
    longer = list(lines)
    while longer[-1] < _FAR_AWAY * lines[-1]:
        longer.append(longer[-1] + 1.5 * (longer[-1] - longer[-2]))
    return longer


_open_line = functools.lru_cache(maxsize=8)(_OpenLine)


@functools.lru_cache(maxsize=1024)
def _plain_edge(mesh: StripMesh, half_width: float) -> StripEdge:
    kind = mesh.line
    around = Surroundings(
        mesh.side_lines(half_width + kind.gap / MM, kind.fence) if isinstance(kind, Cpwg) else None
    )
    true = _true_line(kind, half_width)
    edge = _fit_edge(mesh, half_width, around, true.in_air, true.on_board)
    inner, outer = _sheet_squares(_open_line(mesh, around), true, edge.last, edge.stretch)
    return replace(edge, inner=float(f"{inner:.3g}"), outer=float(f"{outer:.3g}"))


@functools.lru_cache(maxsize=1024)
def _fit_edge(
    mesh: StripMesh, half_width: float, around: Surroundings, in_air: float, on_board: float
) -> StripEdge:
    line = _open_line(mesh, around)
    least = max((side for side, _ in around.contact), default=0)
    last = max(least, min(int(np.searchsorted(mesh.y, half_width)) - 2, line.pour - 2))
    while last > least and line.air_capacitance(last) > in_air:
        last -= 1
    while (
        last + 2 < line.pour
        and np.interp(1 - _INWARD_REACH, (0, 1), [line.air_capacitance(last + n) for n in (0, 1)]) < in_air
    ):
        last += 1
    try:
        stretch = brentq(lambda factor: line.air_capacitance(last, factor) - in_air, 0.1, 100, rtol=1e-7)

        def excess(share: float) -> float:
            return line.capacitance(last, stretch, share, columns) - on_board

        columns = 1
        while columns <= last and (excess(_SHARES[0]) > 0 or excess(_SHARES[1]) < 0):
            columns += 1
        share = brentq(excess, 0, 5 * _SHARES[1], rtol=1e-7) if line.er > 1.01 else 1.0
    except ValueError:
        raise InputError(
            f"a {2 * half_width:.3g} mm strip of {mesh.line.stackup.signal.thickness * 1e6:.3g} µm "
            "copper is too thick for its width, or lies too deep in its mask or recess, to be "
            "simulated as a sheet"
        ) from None
    return StripEdge(last, float(f"{stretch:.5g}"), float(f"{share:.5g}"), columns)


def _sheet_squares(line: _OpenLine, true: _TrueLine, last: int, stretch: float) -> tuple[float, float]:
    """Return the weights of the two surface impedances with which the strip and a pour give the true loss."""
    # Currents are spread as the charges of the line in air are.
    currents = line.air_charges(last, stretch)[:-1] / line.air_capacitance(last, stretch)
    losses = 2 * currents**2 / np.diff([0, *np.convolve(line.y, [0.5, 0.5], "valid")])[:, None]
    strip, pour = losses[: last + 1, line.top], losses[line.pour : line.wall, line.top]
    # openEMS gives a sheet's outermost line half the width.
    sheets = strip.sum() + strip[-1] + pour.sum() + pour[:1].sum()
    return max(true.inner - losses[: line.wall, 0].sum(), 0) / sheets, true.outer / sheets


@functools.lru_cache(maxsize=16)
def _overshoot(mesh: StripMesh) -> float:
    cell, height, plain = mesh.cell, mesh.line.stackup.height / MM, Microstrip(mesh.line.stackup)
    edge = on_grid(1.5 * height)
    around = Grading((Zone(edge - cell, edge + cell, cell),), height / 2, 0.3)
    y = tuple(around.fill([cell / 2, edge - cell, edge, edge + cell, 3 * height]))
    meshed = _OpenLine(replace(mesh, y=y), Surroundings()).capacitance(y.index(edge))
    true = [_true_line(plain, edge + n * cell).on_board for n in (0, 1)]
    return round(mesh.cell * float(np.clip((meshed - true[0]) / (true[1] - true[0]), -0.45, 0.45)), 5)


def _true_line(line: LineType, half_width: float) -> _TrueLine:
    thick = line.varied(copper=max(line.stackup.signal.thickness, _THINNEST, 1e-5 * line.stackup.height))
    in_air, fillings, (inner, outer, plane) = thick.solved(thick.checked_width(2 * half_width * MM))
    stated = line.stackup.dielectric.measured_at
    permittivities = np.array([1, *(each.permittivity(stated).real for each in line.dielectrics)])
    return _TrueLine(
        float(in_air), float(fillings @ permittivities), float(inner + plane) * MM, float(outer) * MM
    )


def edge_weights(y: Sequence[float], z: Sequence[float], epsilon: Floats) -> tuple[Floats, Floats]:
    """Return each y edge's and each z edge's capacitance per length, over ε0.

    ``epsilon`` holds one value a cell. A magnetic wall at y = 0 lies half a cell before ``y[0]``.
    """
    dy, dz = np.diff(y)[:, None], np.diff(z)[None, :]
    half_layers = np.pad(epsilon * dz / 2, ((0, 0), (1, 1)))
    half_columns = np.vstack([epsilon[:1] * y[0], epsilon * dy / 2, np.zeros_like(dz)])
    return (half_layers[:, 1:] + half_layers[:, :-1]) / dy, (half_columns[1:] + half_columns[:-1]) / dz


def node_charges(
    weights: tuple[Floats, Floats], live: NDArray[np.bool_], ground: NDArray[np.bool_]
) -> Floats:
    """Return each node's charge per length, over ε0, with the ``live`` nodes at 1 V."""
    # No flux leaves through the outer faces.
    across, upright = np.pad(weights[0], ((1, 1), (0, 0))), np.pad(weights[1], ((0, 0), (1, 1)))
    free, potential = ~(live | ground), live.astype(float)

    def charges() -> Floats:
        fluxes = (
            weight * np.diff(potential, axis=axis, prepend=0, append=0)
            for axis, weight in enumerate((across, upright))
        )
        return -np.sum([np.diff(flux, axis=axis) for axis, flux in enumerate(fluxes)], axis=0)

    # The free nodes' Laplacian as a band: its diagonal, then each node's neighbours along z and along y.
    band = np.zeros((live.shape[1] + 1, *live.shape))
    band[0] = np.where(free, across[1:] + across[:-1] + upright[:, 1:] + upright[:, :-1], 1)
    band[1, :, :-1] = -weights[1] * (free[:, 1:] & free[:, :-1])
    band[-1, :-1] = -weights[0] * (free[1:] & free[:-1])
    solved = solveh_banded(band.reshape(len(band), -1), (-charges() * free).ravel(), lower=True)
    potential += solved.reshape(live.shape)
    return charges()
