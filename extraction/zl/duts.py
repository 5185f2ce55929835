"""The DUTs by all three estimators, and whether each is a uniform line at all."""

from collections.abc import Sequence

import numpy as np

from striplab.core.arrays import Floats
from striplab.core.units import MM
from striplab.extraction.gamma.propagation import effective_permittivity
from striplab.extraction.inputs import DutInput
from striplab.extraction.outputs import NO_READING, DutResult, Impedance, LineResult, Rlgc
from striplab.extraction.zl.pointwise import Pointwise
from striplab.extraction.zl.step_fit import StepSolution, fit_steps
from striplab.synthesis.conditioning import Estimator, too_wide_for_a_line

# The misfit of a line between two steps that connectors of ordinary repeatability cannot explain.
_NOT_A_LINE_RESIDUAL = 0.05
# Steps that change the impedance by more than this factor are the DUT, not a correction to it.
_LARGEST_STEP_EFFECT = 1.25


def describe_duts(
    frequency: Floats,
    line: LineResult,
    measured: Sequence[Pointwise],
    estimator: Estimator,
    length_error: float,
) -> tuple[DutResult, ...]:
    """Return the DUTs' results in their order, those of one width fitted jointly."""
    groups: dict[object, list[Pointwise]] = {}
    for each in measured:
        groups.setdefault(_group_key(each.dut, line), []).append(each)
    solutions: dict[str, StepSolution | None] = {}
    for members in groups.values():
        joint = fit_steps(frequency, line, members, length_error)
        # One faulty coupon must not condemn the others.
        apart = len(members) > 1 and not (joint and joint.fit.good)
        for each in members:
            solutions[each.dut.name] = fit_steps(frequency, line, [each], length_error) if apart else joint
    return tuple(_describe(frequency, line, each, solutions[each.dut.name], estimator) for each in measured)


def _group_key(dut: DutInput, line: LineResult) -> object:
    if _doubt_of_shape(dut) or (dut.group is None and dut.width is None):
        return dut.name
    return dut.group or round(dut.width or 0.0, 7), dut.impedance >= np.median(line.z0)


def _doubt_of_shape(dut: DutInput) -> str | None:
    if dut.taper_length:
        return (
            f"it has tapers, so ZL is that of the uniform line equivalent to all "
            f"{dut.inserted_length / MM:g} mm, not that of the strip between them"
        )
    shape = too_wide_for_a_line(dut.width or 0.0, dut.length)
    if shape:
        return f"{shape}, so its two steps act as one"
    return None


def _doubt_of_fit(solution: StepSolution | None) -> str | None:
    if solution is None:
        return None
    if not solution.fit.good and solution.fit.residual > _NOT_A_LINE_RESIDUAL:
        return f"no line between two steps fits its S-parameters (rms misfit {solution.fit.residual:.2g})"
    if abs(solution.step_effect) > np.log(_LARGEST_STEP_EFFECT):
        return (
            "it fits a line only between steps so large that they change its impedance by "
            f"{abs(np.expm1(solution.step_effect)):.0%}"
        )
    return None


def _describe(
    frequency: Floats, line: LineResult, found: Pointwise, solution: StepSolution | None, estimator: Estimator
) -> DutResult:
    nothing, nowhere = np.full(frequency.size, np.nan), np.zeros(frequency.size, dtype=bool)
    impedances = dict(found.impedances)
    impedances["step-corrected"] = (
        solution.impedance if solution else Impedance(nothing + 0j, nothing, nowhere, NO_READING)
    )
    if estimator == "step-corrected":
        gamma, slope = (solution.gamma, solution.feed_slope) if solution else (nothing * 1j, nothing)
    else:
        gamma = line.gamma if estimator == "shared-gamma" else found.exponent / found.dut.inserted_length
        slope = found.feed_slopes[estimator]
    result = DutResult(
        source=found.dut,
        s21=found.insert.s21,
        s12=found.insert.s12,
        impedances=impedances,
        gamma=gamma,
        eps_eff=effective_permittivity(frequency, gamma),
        rlgc=Rlgc.of_line(frequency, gamma, impedances[estimator].zl),
        electrical_length=found.exponent.imag,
        feed_sensitivity=slope,
        step_fit=solution.fit if solution else None,
        doubt=_doubt_of_shape(found.dut) or _doubt_of_fit(solution),
    )
    return result.condemned() if result.doubt else result
