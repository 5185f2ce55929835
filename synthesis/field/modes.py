"""A line's dispersion, by a full-wave solution of its cross-section on Yee's grid.

With e the voltages along the cells' edges and i the currents across them, Maxwell's equations for a wave
exp(−jβz) are β·i = (k·C − Rᵀ·A⁻¹·R/k)·e and β·e = (k·L − G·Cz⁻¹·Gᵀ/k)·i, where G is the gradient and R the
curl. So e and i are the right and left eigenvectors of one matrix, whose eigenvalue is β². The line's own
mode is followed up from its static field. Only its change from that field is used, so the grid can be coarse.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from striplab.core.arrays import Floats
from striplab.synthesis.field.outline import GROUND, STRIP, Outline

# Cells half this size move eps_eff by under 0.1 %.
_AT_CORNER, _GROWTH = 0.06, 1.5
# In sizes of the line. Between two planes the field dies fast, and a near wall keeps their own mode out.
_REACH, _REACH_BETWEEN_PLANES = 20, 2.5
# The first wavenumber, as a phase across the line in its dielectric, and the step to the next.
_FIRST_PHASE = 0.2
_STEP = 2**0.5
_MOST_STEPS = 16
# A field less like that of the step before has mixed with another mode, and is followed no further.
_LEAST_LIKENESS = 0.97
_SHORT_STEPS = 4
_SETTLED = 1e-7
_ROUNDS, _SHIFTS = 6, 4


def dispersion(outline: Outline, wavenumber: Floats) -> Floats:
    """Return eps_eff and the power-current impedance over their static values, on the first axis.

    Beyond ``followed_to`` both go on in a straight line.
    """
    mode = _mode(outline)
    place = np.log(np.maximum(wavenumber / mode.first, 1)) / np.log(_STEP)
    # A parabola through the step above and the two below, since further up other modes may mix in.
    last = np.maximum(np.ceil(place).astype(int), 2)
    rises, at = mode.rises(int(last.max(initial=2))), place - last
    weights = (at * (at + 1) / 2, -at * (at + 2), (at + 1) * (at + 2) / 2)
    return np.asarray(
        1 + wavenumber**2 * sum(weight * rises[:, last - 2 + n] for n, weight in enumerate(weights))
    )


def followed_to(outline: Outline, wavenumber: float) -> float:
    """Return the wavenumber above which the line's own mode was lost, or infinity if not below this one."""
    dispersion(outline, np.array([wavenumber]))
    return _mode(outline).lost_at


class _Mode:
    def __init__(self, outline: Outline) -> None:
        self.size, self.first = outline.size, _FIRST_PHASE / outline.size / max(outline.permittivities) ** 0.5
        # Upright walls of the mean width.
        upright = replace(
            outline,
            half_width=outline.half_width - outline.etch / 2,
            etch=0.0,
            gap=outline.gap and outline.gap + outline.etch,
        )
        if outline.twin:
            mean_spacing = outline.twin.spacing + outline.etch
            upright = replace(upright, twin=outline.twin._replace(spacing=mean_spacing))
        # A microstrip pair's field leaves the slot for the board within a step or two. Each of its modes is
        # the slowest of its symmetry, so no other crosses it, and shorter steps cannot lead astray.
        self.may_shorten_steps = bool(outline.twin) and not outline.gap and not outline.above
        reach = (_REACH_BETWEEN_PLANES if outline.above else _REACH) * outline.size + (outline.wall or 0)
        grid = upright.grid(_AT_CORNER * upright.finest, _GROWTH, reach)
        grid.nodes[-1] = grid.nodes[:, 0] = grid.nodes[:, -1] = GROUND
        eps = np.array([1, *outline.permittivities])[np.maximum(grid.cells, 0)]
        dx, dy = np.diff(grid.x)[:, None] / self.size, np.diff(grid.y)[None, :] / self.size
        metal, (nx, ny) = grid.nodes != 0, grid.nodes.shape
        live = ~np.concatenate([(metal[1:] & metal[:-1]).ravel(), (metal[:, 1:] & metal[:, :-1]).ravel()])

        def conductance(medium: Floats) -> Floats:
            across, up = _halves(medium * dy, 1) / dx, _halves(medium * dx, 0) / dy
            return np.concatenate([across.ravel(), up.ravel()])[live]

        gradient = sparse.vstack(
            [sparse.kron(_difference(nx), sparse.eye(ny)), sparse.kron(sparse.eye(nx), _difference(ny))]
        ).tocsr()[live]
        curl = sparse.hstack(
            [
                -sparse.kron(sparse.eye(nx - 1), _difference(ny)),
                sparse.kron(_difference(nx), sparse.eye(ny - 1)),
            ]
        ).tocsc()[:, live]
        free, self.capacitance, air = (
            gradient[:, ~metal.ravel()],
            conductance(eps),
            conductance(np.ones_like(eps)),
        )
        self.around_strip = gradient @ (grid.nodes == STRIP).ravel()
        along = _halves(_halves(eps * dx * dy, 0), 1)[~metal]
        self.operator = -(
            sparse.diags(1 / air) @ curl.T @ sparse.diags(1 / (dx * dy).ravel()) @ curl
            + free @ sparse.diags(1 / along) @ free.T @ sparse.diags(self.capacitance)
        )
        self.medium = self.capacitance / air

        def static(weights: Floats) -> Floats:
            laplacian = (free.T @ sparse.diags(weights) @ free).tocsc()
            return np.asarray(
                self.around_strip - free @ splu(laplacian).solve(free.T @ (weights * self.around_strip))
            )

        self.voltages, self.currents = static(self.capacitance), air * static(air)
        self.static_eps = self._quotient(self.medium * self.voltages)
        self.static_impedance = self._impedance(self.static_eps)
        self._rises, self.lost_at = np.empty((2, 0)), math.inf

    def rises(self, last: int) -> Floats:
        """Return the relative changes of eps_eff and impedance over k², at each step up to ``last``."""
        while (count := self._rises.shape[1]) <= last:
            rise = self._rise(count) if self.lost_at == math.inf else None
            if rise is None:
                self.lost_at = min(self.lost_at, self.first * _STEP ** (count - 0.5))
                rise = self._rises[:, -1] / _STEP if count else np.zeros(2)
            self._rises = np.column_stack([self._rises, rise])
        return self._rises

    def _rise(self, step: int) -> Floats | None:
        wavenumber, voltages, currents = self.first * _STEP**step, self.voltages, self.currents
        before = self._rises[0, -1] if step else 0.0
        eps = self._follow(wavenumber, self.static_eps * (1 + before * wavenumber**2 / _STEP))
        if eps is None and self.may_shorten_steps:
            self.voltages, self.currents = voltages, currents
            eps = self._follow_in_short_steps(wavenumber / _STEP, wavenumber, before)
        if step > _MOST_STEPS or eps is None:
            return None
        return (
            np.array([eps / self.static_eps, self._impedance(eps) / self.static_impedance]) - 1
        ) / wavenumber**2

    def _follow(self, wavenumber: float, guess: float) -> float | None:
        """Move the fields on to a wavenumber. Return eps_eff, or ``None`` if they are unlike those before."""
        voltages, currents = self.voltages, self.currents
        eps = self._solve(wavenumber * self.size, guess)
        likeness = self._quotient(voltages) * (currents @ self.voltages) / (currents @ voltages)
        return eps if eps > 0 and abs(likeness - 1) < 1 - _LEAST_LIKENESS else None

    def _follow_in_short_steps(self, start: float, end: float, rise_at_start: float) -> float | None:
        eps = self.static_eps * (1 + rise_at_start * start**2)
        for wavenumber in np.geomspace(start, end, _SHORT_STEPS + 1)[1:]:
            followed = self._follow(wavenumber, eps)
            if followed is None:
                return None
            eps = followed
        return eps

    def _solve(self, wavenumber: float, eps: float) -> float:
        """Return eps_eff by inverse iteration from a guess, and from the fields of the step before."""
        for _ in range(_SHIFTS):
            shift = eps
            factors = splu(
                (self.operator / wavenumber**2 + sparse.diags(self.medium - shift)).tocsc(),
                "MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
            for _ in range(_ROUNDS):
                voltages, before = factors.solve(self.voltages), eps
                eps = shift + 1 / self._quotient(voltages)
                currents = factors.solve(self.currents, "T")
                self.voltages, self.currents = (each / np.linalg.norm(each) for each in (voltages, currents))
                if abs(eps - before) < _SETTLED:
                    return eps
        return eps

    def _quotient(self, image: Floats) -> float:
        return float(self.currents @ image / (self.currents @ self.voltages))

    def _impedance(self, eps_eff: float) -> float:
        """Return power over current squared, with the current's size from the strip's charge."""
        charge = self.around_strip @ (self.capacitance * self.voltages)
        return float(
            self.currents @ self.voltages / (self.around_strip @ self.currents) * eps_eff**0.5 / charge
        )


_mode = lru_cache(maxsize=128)(_Mode)


def _difference(count: int) -> sparse.spmatrix:
    return sparse.eye(count - 1, count, 1) - sparse.eye(count - 1, count)


def _halves(cells: Floats, axis: int) -> Floats:
    """Return, for each line, half of the cells on its two sides."""
    padded = np.moveaxis(np.pad(cells, [(1, 1) if each == axis else (0, 0) for each in (0, 1)]), axis, 0)
    return np.moveaxis(padded[1:] + padded[:-1], 0, axis) / 2
