"""Telling S-parameters that were never measured from those that are only small."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.extraction.readers.readout import Readout

# -200 dB, which analysers write for a parameter that they did not measure, and room for its rounding.
_FLOOR = 1.01e-10
# Differences of these two orders are alike for noise, and fall steeply for any curve that is sampled well.
_ORDERS, _ALIKE = (8, 12), 0.5
# Six digits round by less, and no analyser is as quiet.
_QUIETEST_ANALYSER = 3e-6
_SOME_GAIN = 1.1
COPIED = "copied from the other direction as if symmetric"
_ONE_PATH_REMEDY = (
    "measure all four S-parameters, use --assume-symmetric if the two-port is symmetric and reciprocal, or "
    "calibrate with --flipped"
)
_NAMES = np.array([["S11", "S12"], ["S21", "S22"]])


def complete_two_port(sweep: Readout, *, assume_symmetric: bool, reflect: bool) -> Readout:
    """Return a two-port whose four parameters are all known, or refuse it."""
    sweep.refuse_rows(
        (np.abs(sweep.s) <= _FLOOR).all(axis=(1, 2)), "not measured: all values are zero or -200 dB"
    )
    _refuse_copies(sweep.s)
    missing = _unmeasured(sweep.s)
    if not missing.any():
        if not reflect and _placeholders(sweep.s)[[0, 1], [1, 0]].any():
            return sweep.noting(
                "it transmits exactly nothing in one direction or both, as a pair of "
                "one-ports or an ideal model does"
            )
        return sweep
    # Symmetry swaps the ports: S22 for S11, and S12 for S21.
    mirrored = missing[::-1, ::-1]
    problem = f"{_listed(missing)} not measured (absent, zero or -200 dB at every frequency)"
    if (missing & mirrored).any():
        raise InputError(f"{problem}; measure all four S-parameters")
    if not assume_symmetric:
        raise InputError(f"{problem}; {_ONE_PATH_REMEDY}")
    if not np.allclose(sweep.references[:, 0], sweep.references[:, 1]):
        raise InputError(f"{problem}, and symmetry cannot stand in: the ports' reference impedances differ")
    filled = replace(sweep, s=np.where(missing, sweep.s[:, ::-1, ::-1], sweep.s), one_path=True)
    return filled.noting(f"{_listed(missing)} not measured, and {COPIED}")


def is_mirrored(s: Complexes) -> bool:
    """Return whether S12 and S22 equal S21 and S11 to the last digit."""
    return s.shape[1] == 2 and np.array_equal(s, s[:, ::-1, ::-1])


def recognise_mirrored(sweep: Readout, *, assume_symmetric: bool, may_be_copies: bool) -> Readout:
    """Return the sweep as one-path data if an analyser's program copied one direction, or refuse it.

    A model of a symmetric two-port is mirrored too. But it has no noise, and no gain in both directions.
    """
    if sweep.one_path or not is_mirrored(sweep.s):
        return sweep
    s11, s21 = sweep.s[:, 0, 0], sweep.s[:, 1, 0]
    is_noisy = _is_noisy(s11) and (_is_noisy(s21) or np.abs(s21).max() <= _FLOOR)
    if not (assume_symmetric or is_noisy or np.abs(s21).max() > _SOME_GAIN):
        return sweep
    fact = "S12 and S22 equal S21 and S11 to the last digit, so they were copied and not measured"
    if not (assume_symmetric or may_be_copies):
        raise InputError(f"{fact}; {_ONE_PATH_REMEDY}")
    return replace(sweep, one_path=True).noting(fact)


def _is_noisy(trace: Complexes) -> bool:
    if trace.size < _ORDERS[1] + 3:
        return False
    low, high = (np.median(np.abs(np.diff(trace, n))) / math.sqrt(math.comb(2 * n, n)) for n in _ORDERS)
    return bool(high > max(_ALIKE * low, _QUIETEST_ANALYSER))


def _refuse_copies(s: Complexes) -> None:
    """Only an ideal resistor transmits just what it reflects, and that does not vary."""
    for through, back in product(((1, 0), (0, 1)), ((0, 0), (1, 1))):
        trace = s[:, *through]
        if np.array_equal(trace, s[:, *back]) and np.abs(trace - trace[0]).max() > _FLOOR:
            raise InputError(
                f"{_NAMES[through]} equals {_NAMES[back]} at every frequency, so one trace is a copy of the "
                "other; save the file again"
            )


def _placeholders(s: Complexes) -> NDArray[np.bool_]:
    """Leakage and rounding errors vary with frequency, however small they are. A placeholder does not."""
    magnitude = np.abs(s)
    largest = magnitude.max(axis=0)
    return (largest <= _FLOOR) & (np.ptp(magnitude, axis=0) <= 0.01 * largest)


def _unmeasured(s: Complexes) -> NDArray[np.bool_]:
    missing = _placeholders(s)
    magnitude = np.abs(s)
    for port in (0, 1):
        # Zeros written in a dB file read as 1 for both parameters that the port drives.
        missing[:, port] |= (s[:, :, port] == 1).all()
    transmission = [0, 1], [1, 0]
    reflection = magnitude[:, [0, 1], [0, 1]]
    if missing[transmission].all():
        missing[transmission] = False  # Two one-ports.
    elif not missing[transmission].any():
        if reflection.max() <= _FLOOR:
            missing[:] = False  # An ideal matched line.
    elif missing.sum() == 1 and magnitude[:, *transmission].max() > 1:
        missing[:] = False  # An ideal unilateral amplifier.
    return missing


def _listed(missing: NDArray[np.bool_]) -> str:
    *others, last = _NAMES.T[missing.T]
    return f"{', '.join(others)} and {last}" if others else str(last)
