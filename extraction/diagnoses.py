"""Sentences that tell the user what to distrust in an extraction, and what to do about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.core.text import listed
from striplab.core.units import GHZ, MM
from striplab.extraction.assumptions import NEAR_Z0
from striplab.extraction.gamma.agreement import Dissent
from striplab.extraction.gamma.propagation import FAR_FROM_GUESS
from striplab.extraction.gamma.reference import Reference
from striplab.extraction.inputs import LineInput
from striplab.extraction.outputs import DutResult, LineResult, SubstrateFit, TrlResult
from striplab.extraction.zl.step_fit import FEWEST_POINTS
from striplab.synthesis.conditioning import Estimator

_SAME_LENGTH = 0.1
_LENGTH_SHARE = 0.02
_LENGTH_PHASE = np.radians(10)
# What a milled or etched feed may be off by, and the change of ZL from it that is worth a warning.
_FEED_ERROR = 0.1 * MM
_FEED_EFFECT = 0.01
_WIDE_INTERVAL = 0.05
_ESTIMATORS_APART = 0.03
_NARROWED = 0.9
_TRL_DIFFERENCE = 0.02
_BETA_MISFIT = 0.01
_ALPHA_MISFIT = 0.25


def _typical(values: Floats, where: Flags) -> float:
    """Return the median of the chosen finite values. With none it is NaN, which passes no threshold."""
    chosen = values[where & np.isfinite(values)]
    return float(np.median(chosen)) if chosen.size else np.nan


def about_dissent(dissent: Dissent, lines: Sequence[LineInput], left_out: bool) -> str:
    names = [line.name for line in lines]
    if dissent.swapped:
        first, second = (names[each] for each in dissent.swapped)
        return (
            f"{first} and {second} fit each other's lengths, so their files seem to be "
            "swapped. No point is reliable."
        )
    if dissent.odd is None:
        few = (
            f"One of {listed([names[each] for each in dissent.suspects])} has"
            if dissent.suspects
            else "Several have"
        )
        more = " A further line would show which." if dissent.suspects else ""
        return (
            f"The lines disagree, so no point is reliable. {few} a wrong length, a "
            "bad connector or the wrong "
            f"file: check their lengths and launches.{more}"
        )
    outcome = "it is left out" if left_out else "since it is the thru, no point is reliable"
    return (
        f"Line {names[dissent.odd]} disagrees with the other lines, and {outcome}. {_fault(dissent, lines)}"
    )


def _fault(dissent: Dissent, lines: Sequence[LineInput]) -> str:
    assert dissent.odd is not None
    odd, excess = lines[dissent.odd], dissent.excess
    if dissent.is_a_launch:
        return (
            f"It reflects {dissent.reflection:.2g} more at port {dissent.port}: check "
            "that connector, and the file."
        )
    twin = min(lines, key=lambda line: abs(odd.length + excess - line.length))
    same = twin is not odd and abs(odd.length + excess - twin.length) < _SAME_LENGTH * abs(excess)
    return (
        f"{odd.name} seems {abs(excess) / MM:.3g} mm {'longer' if excess > 0 else 'shorter'} than stated: "
        + (f"it may be {twin.name}, measured again." if same else "check its length and its file.")
    )


def about_lines(
    reference: Reference,
    line: LineResult,
    lines: Sequence[LineInput],
    eps_guess: float | None,
    by_load: Flags,
) -> Iterator[str]:
    """``by_load`` is where a load calibrates, so that the lines need not."""
    solved, eps_eff = reference.solved, _typical(line.eps_eff, line.reliable)
    guess = f"give {'a closer' if eps_guess else 'a'} guess of eps_eff (--eps-guess)"
    if solved.rival is not None:
        yield (
            "The sweep does not tell how many turns of phase the lines differ by: eps_eff = "
            f"{solved.rival:.3g} fits as well. Widen or refine the sweep, add a shorter line or {guess}."
        )
    elif solved.inconsistent:
        yield f"No one γ explains the lines' phases. Check their lengths and their launches, or {guess}."
    elif solved.implausible:
        yield f"No point is reliable: {solved.implausible}. Check the lines' lengths and files, or {guess}."
    elif (line.reliable | by_load).mean() < 0.5:
        yield (
            f"Only {(line.reliable | by_load).sum()} of {line.reliable.size} points are reliable: elsewhere "
            "the lines have under 20° of phase margin. Add a line of another length."
        )
    if solved.outliers.any() and line.reliable.any():
        yield (
            f"γ leaps off its curve, or the lines disagree on it, at {solved.outliers.sum()} of the points, "
            f"the first at {reference.frequency[solved.outliers][0] / GHZ:g} GHz. They are marked "
            "unreliable."
        )
    if eps_guess and abs(np.log(eps_eff / eps_guess)) > np.log(FAR_FROM_GUESS):
        yield (
            f"eps_eff comes out as {eps_eff:.3g}, far from the guess of "
            f"{eps_guess:g}. Check the lines' lengths."
        )
    yield from _about_sampling(reference, line)
    yield from _about_lengths(reference, line, lines)


def _about_sampling(reference: Reference, line: LineResult) -> Iterator[str]:
    slowness = _typical(line.gamma.imag / reference.frequency, line.reliable | ~line.reliable.any())
    leap = slowness * np.ptp(reference.lengths) * np.diff(reference.frequency).max(initial=0)
    if leap > np.pi:
        yield (
            f"The longest line turns by {np.degrees(leap):.0f}° from one point to the next, so γ may be on "
            "a wrong branch. Measure more points."
        )


def _about_lengths(reference: Reference, line: LineResult, lines: Sequence[LineInput]) -> Iterator[str]:
    stated = reference.lengths - reference.lengths[0]
    seen = np.array(
        [_typical(each.imag / line.gamma.imag, line.reliable) for each in reference.calibration.exponents]
    )
    errors = seen - stated
    errors -= np.median(errors)
    worst = int(np.abs(errors).argmax())
    allowed = min(_LENGTH_SHARE * np.ptp(stated), _LENGTH_PHASE / _typical(line.gamma.imag, line.reliable))
    if abs(errors[worst]) > allowed + 3 * reference.stated_error:
        doubt = " Of three lines, any one may be at fault." if len(lines) == 3 else ""
        yield (
            f"The lines' lengths disagree with their phases: against the others, {lines[worst].name} seems "
            f"{abs(errors[worst]) / MM:.2g} mm {'longer' if errors[worst] > 0 else 'shorter'} than stated."
            f"{doubt}"
        )


def about_dut(dut: DutResult, frequency: Floats, line: LineResult, estimator: Estimator) -> Iterator[str]:
    if dut.mistake:
        return
    if dut.doubt:
        yield f"{dut.name} is not a uniform line: {dut.doubt}. Its S21 and S12 hold; its ZL is unreliable."
        return
    yield from _about_fit(dut, estimator, frequency[line.reliable].max(initial=0))
    impedance = dut.impedances[estimator]
    zl, uncertainty = impedance.median.value, impedance.median.uncertainty
    if not impedance.reliable.any() and line.reliable.any() and estimator != "step-corrected":
        yield (
            f"{dut.name}: no point is reliable. It is too short, too near a half wave, or the data too noisy."
        )
    z0 = float(np.median(line.z0))
    if abs(dut.source.impedance / z0 - 1) < NEAR_Z0 and abs(zl - z0) > uncertainty + 1e-3 * z0:
        yield (
            f"{dut.name}: the expected {dut.source.impedance:g} Ω is too near Z0 to pick the root. "
            f"{z0**2 / zl:.4g} Ω fits as well as {zl:.4g} Ω."
        )


def about_headline(dut: DutResult, estimator: Estimator, index: int | None) -> Iterator[str]:
    """Warn about the one ZL that is reported: at this point of the sweep, or else the median."""
    headline, strip = (dut.impedances[name].at(index) for name in (estimator, "step-corrected"))
    if not headline.reliable:
        if dut.impedances[estimator].reliable.any():
            yield (
                f"{dut.name}: {estimator} ZL is unreliable at the design frequency, where the DUT or the "
                "lines' difference is too short, near a half wave or resonant. Change a length."
            )
        return
    if headline.uncertainty > _WIDE_INTERVAL * headline.value:
        yield (
            f"{dut.name}: {estimator} ZL is uncertain by {headline.uncertainty / headline.value:.0%}. "
            "Steps, launches that differ, or a strip that is not uniform do this; add lines, narrow the "
            "band or use another estimator."
        )
    if (
        strip.reliable
        and abs(headline.value - strip.value) > _ESTIMATORS_APART * strip.value + strip.uncertainty
    ):
        yield (
            f"{dut.name}: {estimator} reads {headline.value:.4g} Ω, but the strip itself is "
            f"{strip.value:.4g} Ω (step-corrected). The difference comes from the steps and the estimator, "
            "not from the width."
        )


def _about_fit(dut: DutResult, estimator: Estimator, top: float) -> Iterator[str]:
    fit = dut.step_fit
    if fit and not fit.good:
        yield (
            f"{dut.name}: a line between two steps fits poorly (rms misfit {fit.residual:.2g}), so its "
            "step-corrected ZL is unreliable. It may not be a uniform line, or the launches may differ."
        )
    elif estimator == "step-corrected" and not fit:
        yield f"{dut.name}: the step-corrected fit needs at least {FEWEST_POINTS} reliable points."
    elif estimator == "step-corrected" and not dut.impedances[estimator].reliable.any():
        yield f"{dut.name}: the band is too narrow or too noisy to tell the strip from its steps."
    elif fit and fit.top_frequency < _NARROWED * top:
        yield (
            f"{dut.name} behaves as a uniform line between two steps only up to "
            f"{fit.top_frequency / GHZ:.3g} GHz. Above, it resonates or radiates, or the launches differ; "
            "distrust its ZL there."
        )


def about_trl(trl: TrlResult, line: LineResult) -> Iterator[str]:
    for name, difference in trl.differences.items():
        scale = np.maximum(np.abs(trl.networks[name].s[:, 1, 0]), 1)
        size = _typical(difference / scale, line.reliable & trl.solution.reliable)
        if size > _TRL_DIFFERENCE:
            yield f"{name}: S21 by TRL and by determinants differ by {size:.2g}; the lines do not agree well."


def about_substrate(fit: SubstrateFit) -> Iterator[str]:
    if fit.missed_z0:
        yield (
            f"A line of this cross-section has {fit.missed_z0:.1f} Ω, and no likely error of its height or "
            "its etch gives what the lines measure. Check the stated sizes: er is rough."
        )
    if fit.beta_residual > _BETA_MISFIT:
        yield (f"A line of this cross-section misses the measured β by {fit.beta_residual:.1%}: er is rough.")
    if fit.alpha_residual > _ALPHA_MISFIT:
        yield (
            f"A line of this cross-section misses the measured α by {fit.alpha_residual:.0%}: tan δ is rough."
        )


def about_feeds(duts: Sequence[DutResult], estimator: Estimator) -> Iterator[str]:
    effects = {
        dut.name: _typical(np.abs(dut.feed_sensitivity), each.reliable) * _FEED_ERROR / each.median.value
        for dut in duts
        if not (dut.mistake or dut.doubt) and (each := dut.impedances[estimator])
    }
    touchy = [name for name, effect in effects.items() if effect > _FEED_EFFECT]
    if touchy:
        yield (
            f"{', '.join(touchy)}: ZL depends on each feed being half the thru. "
            f"{_FEED_ERROR / MM:g} mm more or "
            "less of feed moves it by up to "
            f"{max(map(effects.__getitem__, touchy)):.1%}. The interval holds this "
            "only where a length error is stated."
        )
