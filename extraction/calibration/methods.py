"""Error terms at the middle of the thru, by scikit-rf's TRL and TRM."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
import skrf
from skrf.calibration import LRM, TUGMultilineTRL

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.calibration.standards import ideal_reflection, reflections, without_leak
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.gamma.reference import Reference
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.inputs import ReflectInput
from striplab.extraction.outputs import LineResult

_LONGEST_RUN = 100
_ANCHOR_POINTS = 5
# Each round leaves about as much of the last one's error as the two loads differ in reflection.
_UNEQUAL_ROUNDS, _EQUAL = 8, 1e-10


@quietly
def trl_terms(reference: Reference, line: LineResult, reflect: ReflectInput, gamma: Complexes) -> ErrorTerms:
    """Return the terms referred to the lines' own impedance. ``gamma`` only turns the reflect's offset."""
    frequency, alone = reference.frequency, without_leak(reflect.network.s)

    def solve(run: slice) -> ErrorTerms:
        return ErrorTerms.of(
            TUGMultilineTRL(
                line_meas=[as_network(frequency[run], s[run]) for s in reference.s],
                line_lengths=list(reference.lengths - reference.lengths[0]),
                er_est=complex(line.eps_eff[run.start]),
                reflect_meas=[as_network(frequency[run], alone[run])],
                reflect_est=[-1],
            )
        )

    terms = ErrorTerms.joined([solved(solve, run) for run in _runs(line.reliable)])
    return _with_reflect(terms, reflect, gamma, line.reliable)


@quietly
def trm_terms(
    thru: skrf.Network, reflect: ReflectInput, load: skrf.Network, gamma: Complexes, impedances: Complexes
) -> ErrorTerms:
    """Return the terms referred to the impedance in whose units the loads have these, by port and frequency.

    scikit-rf takes the two loads for equal. So each is moved to their mean, as the last round's terms see it.
    """
    mean = np.sqrt(impedances.prod(axis=0))
    apart = (impedances - mean) / (impedances + mean)
    measured = reflections(load.s)
    terms = _equal_loads(thru, reflect, measured, gamma)
    for _ in range(_UNEQUAL_ROUNDS if np.abs(apart).max() > _EQUAL else 0):
        moved = measured - terms.tracking * apart / (1 - terms.match * apart)
        terms = _equal_loads(thru, reflect, moved, gamma)
    return terms.renormalised(1 / mean)


def _equal_loads(thru: skrf.Network, reflect: ReflectInput, loads: Complexes, gamma: Complexes) -> ErrorTerms:
    frequency = thru.f
    measured = thru.s, without_leak(reflect.network.s), loads.T[:, :, None] * np.eye(2)
    ideals = [
        np.broadcast_to(each + 0j, thru.s.shape) for each in (np.eye(2)[::-1], -np.eye(2), np.zeros((2, 2)))
    ]

    def solve(run: slice) -> ErrorTerms:
        taken, known = ([as_network(frequency[run], s[run]) for s in each] for each in (measured, ideals))
        return ErrorTerms.of(LRM(taken, known))

    terms = solved(solve, slice(0, frequency.size))
    return _with_reflect(terms, reflect, gamma, terms.known)


def _with_reflect(terms: ErrorTerms, reflect: ReflectInput, gamma: Complexes, reliable: Flags) -> ErrorTerms:
    found = terms.correct(without_leak(reflect.network.s))[:, 0, 0]
    return terms.with_other_reflect(_continuous_signs(found / ideal_reflection(reflect, gamma), reliable))


@contextmanager
def unwarned() -> Iterator[None]:
    """scikit-rf warns of missing switch terms, which are already removed, and of its own resampling."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def as_network(frequency: Floats, s: Complexes) -> skrf.Network:
    return skrf.Network(frequency=skrf.Frequency.from_f(frequency, unit="Hz"), s=s, z0=50)


def _runs(reliable: Flags) -> Iterator[slice]:
    """Yield stretches of the sweep that are each calibrated from our own γ.

    scikit-rf carries γ from point to point, so a single bad one would steer all that follow.
    """
    start = 0
    for end in [*(np.flatnonzero(np.diff(reliable)) + 1), reliable.size]:
        for first in range(start, end, _LONGEST_RUN):
            yield slice(first, min(first + _LONGEST_RUN, end))
        start = end


def solved(solve: Callable[[slice], ErrorTerms], run: slice) -> ErrorTerms:
    """Return a stretch's terms, with NaN at a point that is singular."""
    try:
        with unwarned():
            return solve(run)
    except (np.linalg.LinAlgError, ValueError):
        if run.stop - run.start == 1:
            return ErrorTerms.unknown(1)
        middle = (run.start + run.stop) // 2
        return ErrorTerms.joined(
            [solved(solve, slice(run.start, middle)), solved(solve, slice(middle, run.stop))]
        )


def _continuous_signs(reflection: Complexes, reliable: Flags) -> Floats:
    """Return the signs that keep ``reflection`` continuous and start it near +1.

    TRL finds the reflect up to its sign. A pad with vias turns by more than 90° over a band, so the
    sign nearest an ideal short would flip S11 and S22 of every DUT from there on.
    """
    points = np.flatnonzero(reliable & np.isfinite(reflection))
    if not points.size:
        return np.where(reflection.real < 0, -1.0, 1.0)
    phase = np.unwrap(np.angle(reflection[points] ** 2)) / 2
    phase -= np.pi * np.rint(np.median(phase[:_ANCHOR_POINTS]) / np.pi)
    expected = np.interp(np.arange(reflection.size), points, phase)
    return np.where((reflection * np.exp(-1j * expected)).real < 0, -1.0, 1.0)
