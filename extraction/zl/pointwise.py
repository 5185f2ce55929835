"""ZL by the two estimators that work at each frequency alone, with its uncertainty and reliability."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Complexes, Flags, Floats, wrap
from striplab.extraction.gamma.branches import find_branch
from striplab.extraction.gamma.reference import Reference
from striplab.extraction.gamma.uncertainty import (
    COVERAGE,
    NOISIEST,
    find_glitches,
    median_reading,
    noise_gain,
)
from striplab.extraction.gamma.waves import Insert, LineWaves, deembed, quietly
from striplab.extraction.inputs import DutInput
from striplab.extraction.outputs import Impedance, LineResult
from striplab.synthesis.conditioning import LEAST_SINE, Estimator

POINTWISE: tuple[Estimator, ...] = ("shared-gamma", "own-gamma")

# ZL/Z0 of two lines on one board is nearly real; it turns imaginary in the stop band of the steps.
_MOST_IMAGINARY = 0.25
# It also barely changes with frequency. A point this far from the median shows a resonance or a launch.
_FARTHEST = 1.2
_LENGTH_NUDGE = 1e-9


def _root(mean: Complexes, expected: ArrayLike) -> Complexes:
    """Return the z with (z + 1/z)/2 = mean that lies on the same side of 1 as ``expected``."""
    root = mean + np.sqrt(mean**2 - 1)
    return np.where((np.abs(root) >= 1) == (np.asarray(expected) >= 1), root, 1 / root)


@quietly
def shared_gamma_ratio(insert: Insert, gamma_length: ArrayLike, expected: ArrayLike) -> Complexes:
    """Return ZL/Z0 as Espinoza Salinas (CICESE, 2012) does, given γl from the reference lines' γ."""
    exponent = np.asarray(gamma_length)
    return _root((insert.t22 - np.cosh(exponent)) / np.sinh(exponent), expected)


@quietly
def own_sinh(insert: Insert) -> Complexes:
    """Return sinh γl of the insert itself, with the sign that makes its impedance's real part positive."""
    sinh = np.sqrt(((insert.t11 + insert.t22) / 2) ** 2 - 1)
    return np.where(((insert.t22 - insert.t11) * sinh.conj()).real < 0, -sinh, sinh)


@quietly
def own_exponent(insert: Insert) -> Complexes:
    """Return γl of the insert itself, modulo 2πj."""
    return np.log((insert.t11 + insert.t22) / 2 + own_sinh(insert))


@quietly
def own_gamma_ratio(insert: Insert, expected: ArrayLike) -> Complexes:
    """Return ZL/Z0 with the insert's own γl: cosh γl is half the trace of its transfer matrix."""
    return _root((insert.t22 - insert.t11) / (2 * own_sinh(insert)), expected)


@dataclass(frozen=True)
class Pointwise:
    """One DUT. ``usable`` and ``noise`` describe ``insert``, and ``exponent`` is its own γl.

    ``feed_slopes`` are d Re ZL / d (both feeds' length).
    """

    dut: DutInput
    insert: Insert
    usable: Flags
    noise: Floats
    exponent: Complexes
    impedances: Mapping[Estimator, Impedance]
    feed_slopes: Mapping[Estimator, Floats]


def _ratios(insert: Insert, gamma: Complexes, dut: DutInput, z0: float) -> Complexes:
    expected = dut.impedance / z0
    shared = shared_gamma_ratio(insert, gamma * dut.inserted_length, expected)
    return np.stack([shared, own_gamma_ratio(insert, expected)])


def _observables(insert: Insert) -> Complexes:
    return np.stack([1 / insert.t22, insert.t11 / insert.t22])


def traced_values(calibration: LineWaves, s: Complexes, dut: DutInput, z0: float) -> Complexes:
    """Return what noise is traced into: ZL/Z0 by the ``POINTWISE`` estimators, then S21 and -det S."""
    insert = deembed(calibration, s)
    return np.concatenate([_ratios(insert, calibration.gamma, dut, z0), _observables(insert)])


@quietly
def measure_dut(reference: Reference, line: LineResult, dut: DutInput, line_gain: Floats) -> Pointwise:
    """Return a DUT's impedances. ``line_gain`` is its ``traced_values``' variance for unit line noise."""
    # One side of Z0 for the whole sweep, even where a fitted Z0 crosses the expected value.
    calibration, z0 = reference.calibration, float(np.median(line.z0))
    insert = deembed(calibration, dut.network.s)
    zl = line.z0 * _ratios(insert, line.gamma, dut, z0)
    gain = line_gain + noise_gain(lambda s: traced_values(calibration, s, dut, z0), dut.network.s)
    noise = line.z0 * line.noise * np.sqrt(gain[:2] / 2)
    # A launch's error loses no power, so unlike noise it goes into the real part whole.
    scatter = np.maximum(noise, line.z0 * line.repeatability * np.sqrt(gain[:2]))
    by_feeds, by_lengths = line.z0 * _length_slopes(insert, line.gamma, dut, z0)
    # An error in a line's length scales γ; the thru's also leaves the feeds too short by as much.
    by_lines = by_lengths * dut.inserted_length * calibration.weights[:, None]
    by_lines[0] -= by_feeds
    slopes = np.concatenate([[by_feeds, by_lengths], by_lines])

    observed = _observables(insert)
    usable = (
        line.reliable & np.isfinite(observed).all(axis=0) & np.isfinite(line.noise * gain[2:]).all(axis=0)
    )
    usable &= ~find_glitches(reference.frequency, observed, usable)
    reliable = usable & (COVERAGE * noise <= NOISIEST * np.abs(zl)) & (zl.real > 0)
    reliable[0] &= np.abs(np.sinh(line.gamma * dut.inserted_length)) >= LEAST_SINE
    # The wrong γ turns ZL in the complex plane. Once it is mostly imaginary, its real part says nothing.
    reliable[0] &= np.abs(zl[0].imag) <= zl[0].real
    reliable[1] &= np.abs(own_sinh(insert)) >= LEAST_SINE
    reliable[1] &= np.abs(zl[1].imag) <= _MOST_IMAGINARY * zl[1].real
    if reliable[1].any():
        ratio = zl[1].real / line.z0
        reliable[1] &= np.abs(np.log(ratio / np.median(ratio[reliable[1]]))) <= np.log(_FARTHEST)
    return Pointwise(
        dut=dut,
        insert=insert,
        usable=usable,
        noise=np.maximum(line.noise, line.repeatability) * np.sqrt(gain[2:].mean(axis=0)),
        exponent=_unwrapped_exponent(reference.frequency, insert, dut, line),
        impedances={
            name: _impedance(reference, zl[row], noise[row], scatter[row], slopes[:, row], reliable[row])
            for row, name in enumerate(POINTWISE)
        },
        feed_slopes=dict(zip(POINTWISE, by_feeds, strict=True)),
    )


def _length_slopes(insert: Insert, gamma: Complexes, dut: DutInput, z0: float) -> Floats:
    """Return the change of Re ZL/Z0 with the feeds' total length, and with the DUT's stated length."""
    feed = np.exp(gamma * _LENGTH_NUDGE)
    moved = [
        _ratios(replace(insert, t11=insert.t11 / feed, t22=insert.t22 * feed), gamma, dut, z0),
        _ratios(insert, gamma, replace(dut, length=dut.length + _LENGTH_NUDGE), z0),
    ]
    return (np.array(moved) - _ratios(insert, gamma, dut, z0)).real / _LENGTH_NUDGE


def _impedance(
    reference: Reference, zl: Complexes, noise: Floats, scatter: Floats, slopes: Floats, reliable: Flags
) -> Impedance:
    """``scatter`` is the noise with the launches' error, and ``slopes`` go by each length."""
    bias = reference.length_error * slopes
    # Taken for noise, the launches' ripple would be averaged away, so the median has the wider of both views.
    medians = (
        median_reading(zl.real, noise, reference.stated_error * slopes, reliable),
        median_reading(zl.real, scatter, bias, reliable),
    )
    uncertainty = COVERAGE * np.sqrt(scatter**2 + (bias**2).sum(axis=0))
    return Impedance(zl, uncertainty, reliable, max(medians, key=lambda each: each.uncertainty))


def _unwrapped_exponent(frequency: Floats, insert: Insert, dut: DutInput, line: LineResult) -> Complexes:
    exponent = own_exponent(insert)
    known = line.eps_eff[line.reliable]
    guess = float(np.median(known)) if known.size else None
    lengths = np.array([dut.inserted_length])
    expected = find_branch(frequency, exponent.imag[None], lengths, guess).beta * dut.inserted_length
    return exponent.real + 1j * (expected + wrap(exponent.imag - expected))
