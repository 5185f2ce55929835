"""The board from the measurement: er and tan δ from the lines' γ, and roughness and sizes if they show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from striplab.core.arrays import Complexes, Flags, Floats, spread_indices
from striplab.core.errors import InputError
from striplab.core.units import GHZ
from striplab.extraction.gamma.propagation import effective_permittivity
from striplab.extraction.outputs import DutResult, SubstrateFit
from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.lines.many_boards import nominal_values
from striplab.synthesis.stackup import Substrate

Interval = tuple[float, float]

_MOST_POINTS = 1000
_BOUNDS = ([1.0, 0.0], [128.0, 0.5])
# A misfit is smooth in frequency, so a sweep counts as this many independent points however dense it is.
_INDEPENDENT_POINTS = 6
# Standard deviations of the line model, as shares, by its differences from the 3D simulation and from
# measured boards: of β throughout and at the sweep's top, of the copper's loss, and of tan δ over a factor of
# e in frequency, since no laminate follows the causal model exactly.
_BETA_SCALE, _BETA_RISE, _COPPER_SCALE, _TAND_TILT = 0.002, 0.002, 0.05, 0.04
# The least error of one point's α and β, and of a DUT's ZL for its steps.
_ALPHA_SHAPE, _BETA_SHAPE = 0.02, 5e-4
_ZL_ERROR = 0.007
# Ordinary foils are smoother than this. Intervals narrower than these tell a value by themselves.
_ROUGHEST, _ROUGHNESS_TOLD, _ETCH_TOLD = 3e-6, 0.6e-6, 30e-6
_ROUGHNESS_STEPS = 61
_ETCH_PROBE = 0.01
# The line model's Z0 is good to this share, by its differences from other solvers.
_Z0_MODEL = 0.005
# What shops allow of the height, as a share, and of each edge's etch. So many times that is a wrong input.
_USUAL_HEIGHT, _USUAL_ETCH, _MOST_USUAL_ERRORS = 0.1, 12.5e-6, 3


class StripRatio(NamedTuple):
    """A DUT's measured ZL over the lines' Z0 where it is reliable, and the typical uncertainty of that."""

    width: float
    frequency: Floats
    ratio: Floats
    uncertainty: float


class _Profile(NamedTuple):
    """The most likely roughness, and what two standard deviations allow of it, of er and of tan δ."""

    best: float
    roughness: Interval
    er: Interval
    tand: Interval


@dataclass(frozen=True)
class _Lines:
    frequency: Floats
    gamma: Complexes
    width: float

    def fitted(self, line: LineType) -> LineType:
        """Return the line on the er and tan δ at 1 GHz that give it this γ."""

        def on_board(values: Floats) -> LineType:
            return line.varied(er=float(values[0]), tand=float(values[1]), measured_at=GHZ)

        def misses(values: Floats) -> Floats:
            """Return the misfits of α and of β, both relative to β so that every frequency counts alike."""
            return _parts(self.misses(on_board(values)) / np.abs(self.gamma))

        eps_eff, er = np.median(effective_permittivity(self.frequency, self.gamma)), 4.0
        # The static line is cheap, and brings the mode solver near enough to need only one or two boards.
        for _ in range(2):
            filling = (on_board(np.array([er, 0])).analyse(self.width, 0).eps_eff - 1) / (er - 1)
            er = float(np.clip(1 + (eps_eff - 1) / filling, 1.01, 127.0))
        return on_board(
            least_squares(misses, [er, 0.01], bounds=_BOUNDS, x_scale="jac", gtol=1e-14, diff_step=1e-4).x
        )

    def misses(self, line: LineType) -> Complexes:
        return line.analyse(self.width, self.frequency).gamma - self.gamma

    def profile(self, line: LineType) -> _Profile:
        """Try each roughness with the er, tan δ and scales of the model that suit it best."""
        core, model, own = (
            line.stackup.dielectric,
            line.analyse(self.width, self.frequency),
            self.misses(line),
        )
        slopes = [
            (self.misses(line.varied(er=core.er * 1.001)) - own) / (0.001 * core.er),
            (self.misses(line.varied(tand=core.tand + 1e-4)) - own) / 1e-4,
            1j * _BETA_SCALE * model.beta,
            1j * _BETA_RISE * model.beta * (self.frequency / self.frequency[-1]) ** 2,
            _TAND_TILT * model.alpha_dielectric * np.log(self.frequency / np.median(self.frequency)),
            _COPPER_SCALE * (1 + 1j) * model.alpha_conductor,
        ]
        design, doubts = _parts(np.array(slopes)).T, np.zeros(len(slopes) - 2)
        tried = np.linspace(0, max(_ROUGHEST, 2 * line.stackup.signal.roughness), _ROUGHNESS_STEPS)
        misses = [_parts(self.misses(line.varied(roughness=float(each)))) for each in tried]
        # Each point's error grows with γ, and is never under the model's own.
        size, floor = (
            np.abs(self.gamma),
            np.concatenate([_ALPHA_SHAPE * model.alpha, _BETA_SHAPE * model.beta]),
        )
        left = _parts(own)
        for _ in range(2):
            scatter = np.sqrt(np.mean((left.reshape(2, -1) / size) ** 2, axis=1))
            weight = min(1, _INDEPENDENT_POINTS / size.size) ** 0.5 / np.hypot(
                np.outer(scatter, size).ravel(), floor
            )
            system = np.vstack([weight[:, None] * design, np.eye(len(slopes))[2:]])
            bounds = ([-np.inf, -core.tand - 1e-12, *[-np.inf] * doubts.size], np.inf)
            fits = [
                lsq_linear(system, np.append(-weight * each, doubts), bounds, method="bvls")
                for each in misses
            ]
            best = int(np.argmin([fit.cost for fit in fits]))
            left = misses[best] + design @ fits[best].x
        room = 4 - 2 * (np.array([fit.cost for fit in fits]) - fits[best].cost)
        centres = np.array([fit.x[:2] for fit in fits])[room > 0] + [core.er, core.tand]
        reach = np.sqrt(np.outer(room[room > 0], np.diag(np.linalg.pinv(system.T @ system))[:2]))
        low, high = np.maximum((centres - reach).min(axis=0), _BOUNDS[0]), (centres + reach).max(axis=0)
        allowed, half_step = tried[room > 0], tried[1] / 2
        roughness = max(allowed[0] - half_step, 0.0), min(allowed[-1] + half_step, tried[-1])
        return _Profile(float(tried[best]), roughness, (low[0], high[0]), (low[1], high[1]))


def _parts(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag], axis=-1)


def fit_substrate(
    frequency: Floats,
    gamma: Complexes,
    reliable: Flags,
    line: LineType,
    width: float,
    ratios: Sequence[StripRatio] = (),
    measured: MeasuredZ0 | None = None,
) -> SubstrateFit:
    """Return the board on which a line of this type and width has the measured γ.

    Roughness, and an over-etch from the DUTs' ``ratios``, replace the board's own only if the data tell them.
    Its height is taken on trust, unless the lines' ``measured`` impedance denies that. Loss that the model
    lacks, such as radiation, is counted into tan δ.
    """
    points = np.flatnonzero(reliable)
    if not points.size:
        raise InputError("the substrate cannot be fitted: the lines give no reliable γ at any frequency")
    points = points[spread_indices(points.size, _MOST_POINTS)]
    lines, told = _Lines(frequency[points], gamma[points], width), ["er", "tand"]
    line = lines.fitted(line)
    # The second round starts from the first's etch, since the impedances bend against the width.
    for _ in range(2):
        etch = _over_etch(line, width, ratios)
        if etch and etch[1] - etch[0] < _ETCH_TOLD:
            line, told = (
                lines.fitted(line.varied(over_etch=round(sum(etch) / 2, 7))),
                ["er", "tand", "over_etch"],
            )
    intervals, missed_z0 = {"over_etch": etch} if etch else {}, None
    if measured and measured.differs_from(own_z0 := _z0(line, width, measured), _Z0_MODEL):
        sized = _sized_to(measured, lines, line, has_etch="over_etch" in told)
        if sized:
            line, told, intervals[sized.key] = sized.line, [*told, sized.key], sized.interval
        else:
            missed_z0 = own_z0
    profile = lines.profile(line)
    low, high = profile.roughness
    if high - low < _ROUGHNESS_TOLD or not low <= line.stackup.signal.roughness <= high:
        line, told = lines.fitted(line.varied(roughness=round(profile.best, 9))), [*told, "roughness"]
    model, core = line.analyse(width, frequency), line.stackup.dielectric
    miss = model.gamma[points] - lines.gamma
    return SubstrateFit(
        substrate=Substrate.of(line.stackup),
        z0=model.z0,
        eps_eff=model.eps_eff,
        alpha=model.alpha,
        beta_residual=float(np.linalg.norm(miss.imag) / np.linalg.norm(lines.gamma.imag)),
        alpha_residual=float(np.linalg.norm(miss.real) / np.linalg.norm(model.alpha[points])),
        line=line,
        told=tuple(told),
        intervals={
            "er": (min(profile.er[0], core.er), max(profile.er[1], core.er)),
            "tand": (min(profile.tand[0], core.tand), max(profile.tand[1], core.tand)),
            "roughness": profile.roughness,
            **intervals,
        },
        missed_z0=missed_z0,
    )


class _Sized(NamedTuple):
    line: LineType
    key: str
    interval: Interval


def _z0(line: LineType, width: float, measured: MeasuredZ0) -> float:
    return float(line.analyse(width, measured.frequency).z0)


def _sized_to(measured: MeasuredZ0, lines: _Lines, line: LineType, has_etch: bool) -> _Sized | None:
    """Return the line with the height or the etch that gives the measured impedance, if a likely one does.

    One number cannot tell both, so the one is moved whose usual error counts more: the height under a wide
    strip, and the etch beside a narrow gap.
    """
    start = line.stackup
    usual = {"height": _USUAL_HEIGHT * start.height}
    if not has_etch:
        usual["over_etch"] = min(
            _USUAL_ETCH, _USUAL_HEIGHT * min(nominal_values(line).get("gap", np.inf), lines.width)
        )

    def slope(board: LineType, key: str) -> float:
        """Of ln Z0, for one usual error."""
        moved = board.varied(**{key: getattr(board.stackup, key) + usual[key] / 2})
        return 2 * float(np.log(_z0(moved, lines.width, measured) / _z0(board, lines.width, measured)))

    key = max(usual, key=lambda each: abs(slope(line, each)))
    for _ in range(2):
        per_size = slope(line, key) / usual[key]
        size = getattr(line.stackup, key) + np.log(measured.ohm / _z0(line, lines.width, measured)) / per_size
        if not abs(size - getattr(start, key)) < _MOST_USUAL_ERRORS * usual[key]:
            return None
        line = lines.fitted(line.varied(**{key: round(float(size), 7)}))
    doubt = np.hypot(measured.interval / measured.ohm, _Z0_MODEL) / abs(per_size)
    return _Sized(line, key, (size - doubt, size + doubt))


def strip_ratios(frequency: Floats, z0: Floats, duts: Iterable[DutResult]) -> list[StripRatio]:
    """Return the readings of the DUTs of known width, by the estimator that takes the steps out."""
    found = []
    for dut in duts:
        reading = dut.impedances["step-corrected"]
        if dut.source.width and not dut.source.taper_length and (kept := reading.reliable).any():
            zl = reading.zl.real[kept]
            found.append(
                StripRatio(
                    dut.source.width,
                    frequency[kept],
                    zl / z0[kept],
                    float(np.median(reading.uncertainty[kept] / zl)),
                )
            )
    return found


def _over_etch(line: LineType, width: float, ratios: Sequence[StripRatio]) -> Interval | None:
    """Return what two standard deviations allow.

    An etch moves a narrow strip's impedance more than a wide one's.

    With DUTs of only one width, a fault of that strip would pass for an etch.
    """
    widths = {each.width for each in ratios}
    if len(widths) < 2:
        return None
    probe = _ETCH_PROBE * min(width, *widths)

    def misses(etch: float) -> Floats:
        board = line.varied(over_etch=line.stackup.over_etch + etch)
        models = (board.analyse([[each.width], [width]], each.frequency).z0 for each in ratios)
        return np.array(
            [np.median(np.log(each.ratio * z0 / zl)) for each, (zl, z0) in zip(ratios, models, strict=True)]
        )

    # DUTs of one width share their steps' error.
    alike = np.array([sum(other.width == each.width for other in ratios) for each in ratios])
    weight = 1 / np.hypot([each.uncertainty / 2 for each in ratios], _ZL_ERROR) / np.sqrt(alike)
    miss = weight * misses(0.0)
    slope = (miss - weight * misses(probe)) / probe
    etch = float(slope @ miss / (slope @ slope))
    disagreement = np.sum((miss - etch * slope) ** 2) / (len(widths) - 1)
    # The last term is for the bend of the impedance against the width.
    doubt = 2 * np.sqrt(max(disagreement, 1) / (slope @ slope)) + etch**2 / min(width, *widths)
    return line.stackup.over_etch + etch - doubt, line.stackup.over_etch + etch + doubt
