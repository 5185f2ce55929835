"""What an extraction has to be told, and could flip a result: checked where the data allow, and stated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.units import MM
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.gamma.reference import Reference
from striplab.extraction.gamma.waves import deembed, deembed_between_twins, quietly
from striplab.extraction.inputs import LineInput, ReflectInput
from striplab.extraction.outputs import DutResult, LineResult, SubstrateFit, TrlResult
from striplab.extraction.zl.pointwise import own_gamma_ratio, own_sinh
from striplab.synthesis.conditioning import LEAST_SINE, Estimator
from striplab.synthesis.lines.stripline import Stripline

# Within this share of Z0, the two roots are too near each other to be told apart.
NEAR_Z0 = 0.03
# Launches are taken as alike if they look so at this share of a band that is this wide. In a narrower one,
# a half wave more of cable at one port would look the same.
_MOST_POINTS, _WIDE_BAND, _ALIKE = 0.8, 1.5, 0.5
# By this factor ZL must be steadier in another line than in the first, and by this much at least.
_STEADIER, _UNSTEADY = 2.0, 0.005
_OTHER_KIND = {"short": "an open", "open": "a short"}


def _mostly(flags: Flags, frequency: Floats, where: Flags) -> bool:
    band = frequency[where]
    return bool(band.size and band[-1] >= _WIDE_BAND * band[0] and flags[where].mean() >= _MOST_POINTS)


def reflect_sign(terms: ErrorTerms, frequency: Floats, where: Flags) -> int:
    """Return 1 if launches that are alike bear the reflect's kind out, −1 if they deny it, or else 0."""
    found = (sign for sign in (1, -1) if _mostly(np.abs(terms.likeness - sign) < _ALIKE, frequency, where))
    return next(found, 0)


@quietly
def root_check(
    reference: Reference, dut: DutResult, z0: float, trl: TrlResult | None
) -> tuple[str | None, bool]:
    """Return what can tell ZL from Z0²/ZL, if anything, and whether it agrees with the root taken."""
    own = dut.impedances["own-gamma"]
    twins = deembed_between_twins(reference.calibration, reference.s[0], dut.source.network.s)
    symmetric = np.abs(twins[:, 0, 0] - twins[:, 1, 1]) < _ALIKE * np.abs(twins[:, 0, 0])
    if _mostly(symmetric, reference.frequency, own.reliable):
        witness, side = "the symmetry of the launches", _side(twins, own.reliable)
    elif trl and (own.reliable & trl.solution.reliable).any():
        witness, side = "TRL", _side(trl.networks[dut.name].s, own.reliable & trl.solution.reliable)
    else:
        return None, True
    taken = np.log(own.median.value / z0)
    return witness, not side * taken < -(NEAR_Z0**2)


def _side(s: Complexes, where: Flags) -> float:
    """Return ln(ZL/Z0). Its square is B/C of the ABCD matrix, which unlike S21 tells high from low."""
    through = s[:, 0, 1] * s[:, 1, 0]
    squared = ((1 + s[:, 0, 0]) * (1 + s[:, 1, 1]) - through) / (
        (1 - s[:, 0, 0]) * (1 - s[:, 1, 1]) - through
    )
    return float(np.median(np.nan_to_num(np.log(np.abs(squared[where]))))) / 2


def wrong_root(dut: DutResult, z0: float, witness: str) -> str:
    value = dut.impedances["own-gamma"].median.value
    other = z0**2 / value
    reflect = ", and the reflect's kind" if witness == "TRL" else ""
    return (
        f"{witness} gives {other:.4g} Ω, not the {value:.4g} Ω that the expected "
        f"{dut.source.impedance:g} Ω picks. "
        f"Check the file and that value{reflect}."
    )


@quietly
def better_thru(reference: Reference, line: LineResult, duts: Sequence[DutResult]) -> int | None:
    """Return a line, shorter than the first, in which the DUTs would be far more like uniform lines."""
    shorter = [at for at, length in enumerate(reference.lengths) if length < reference.lengths[0]]

    def unsteadiness(thru: int) -> float:
        feed, spreads = np.exp(line.gamma * (reference.lengths[0] - reference.lengths[thru])), []
        for dut in duts:
            insert = deembed(reference.calibration, dut.source.network.s)
            insert = replace(insert, t11=insert.t11 / feed, t22=insert.t22 * feed)
            ratio = own_gamma_ratio(insert, 2.0)[line.reliable & (np.abs(own_sinh(insert)) >= LEAST_SINE)]
            logs = np.log(ratio[np.isfinite(ratio)])
            spreads.append(np.mean(np.abs(logs - np.median(logs.real))) if logs.size else np.inf)
        return float(np.mean(spreads))

    if not (shorter and duts):
        return None
    best = min(shorter, key=unsteadiness)
    return best if unsteadiness(0) > _STEADIER * unsteadiness(best) + _UNSTEADY else None


def about_thru(lines: Sequence[LineInput], better: int | None) -> Iterator[str]:
    """Warn that the first line is not the shortest. Call it only if something is inserted in the thru."""
    thru, shortest = lines[0], lines[better] if better else min(lines, key=lambda each: each.length)
    if shortest.length < thru.length:
        likely = "The DUTs look as if they lay in" if better else "If the inserts lie in"
        yield (
            f"The first line, {thru.name}, is taken as the thru but is not the "
            f"shortest. {likely} {shortest.name}"
            f"{':' if better else ','} give that first. As it is, every S21 is off by "
            f"{(thru.length - shortest.length) / MM:.4g} mm of line{'' if better else ' if they do'}."
        )


def stated_thru(thru: LineInput) -> str:
    return f"The thru is the first line, {thru.name}: the reference plane is in its middle."


def stated_reflect(reflect: ReflectInput, sign: int) -> str:
    evidence = {
        1: " The launches' symmetry bears that out.",
        -1: " The launches' symmetry denies that.",
        0: "",
    }
    return (
        f"The reflect, {reflect.name}, is assumed to be {_named(reflect)}. Were it "
        f"{_OTHER_KIND[reflect.kind]}, S11 and S22 would change sign.{evidence[sign]}"
    )


def stated_cover(fit: SubstrateFit | None) -> Iterator[str]:
    if fit and not (fit.line.stackup.cover or isinstance(fit.line, Stripline)):
        yield (
            "The board's fit assumes bare copper, with no solder mask. A mask on the lines would pass for a "
            "higher er; give it with --mask."
        )


def stated_lines(lines: Sequence[LineInput]) -> Iterator[str]:
    if len(lines) == 2:
        yield (
            "Two lines cannot show how well the connectors repeat, or a wrong length, so the intervals of γ "
            "and ZL leave those out. A third line would."
        )


def stated_root(dut: DutResult, z0: float, estimator: Estimator, witness: str | None) -> Iterator[str]:
    reading = dut.impedances[estimator].median
    if reading.reliable:
        check = f"{witness} rules it out" if witness else "it fits as well, and no reflect checks it"
        yield (
            f"{dut.name}: ZL is the root on the side of the expected "
            f"{dut.source.impedance:g} Ω. The other root is "
            f"{z0**2 / reading.value:.3g} Ω; {check}."
        )


def _named(reflect: ReflectInput) -> str:
    offset = f" {reflect.offset / MM:g} mm beyond the plane" if reflect.offset else ""
    return f"{'a short' if reflect.kind == 'short' else 'an open'}{offset}"
