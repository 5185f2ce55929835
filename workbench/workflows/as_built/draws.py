"""What is drawn at random in each trial of a built kit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.kits.tolerances import CUT_OFF, Tolerances
from striplab.synthesis.repeatability import TURN_SHARE

# The source of a standard's difference from its definition. It is drawn in standard deviations.
DEFINITION = "definition"


class Variable(NamedTuple):
    """One number that is drawn in each trial. A common one has no standard."""

    source: str
    standard: str = ""
    part: str = ""


# How far variables lie from nominal, one value a trial. Those left out are nominal.
Deviations = Mapping[Variable, Floats]


def of_standard(name: str, widths: Sequence[str], lengths: Sequence[str]) -> Iterator[Variable]:
    yield from (Variable("width_scatter", name, part) for part in widths)
    yield from (Variable("length", name, part) for part in lengths)
    yield from (Variable("connector", name, part) for part in ("L1", "C1", "L2", "C2"))


def draw(
    drawn: Sequence[Variable], tolerances: Tolerances, trials: int, rng: np.random.Generator
) -> Deviations:
    """Return random deviations. A trial's draws do not depend on the tolerances or on how many follow."""
    shape = (trials, len(drawn))
    if tolerances.distribution == "normal":
        units = np.clip(rng.standard_normal(shape) / 3, -CUT_OFF, CUT_OFF)
    else:
        units = rng.uniform(-1, 1, shape)
    limits = (
        tolerances.sigmas if each.source == DEFINITION else tolerances.limit(each.source) for each in drawn
    )
    return {each: limit * unit for each, limit, unit in zip(drawn, limits, units.T, strict=True)}


def launch_error(inductance: Floats, capacitance: Floats, growth: Floats) -> tuple[Complexes, Complexes]:
    """Return what a launch reflects more than the mean, and what it adds to its γl.

    ``inductance`` and ``capacitance`` are its two draws, which are reflections at 1 GHz.
    """
    reactive = np.asarray(1j * growth, complex)
    return reactive * (inductance - capacitance), reactive * TURN_SHARE * (inductance + capacitance)
