"""The determinant method at single frequencies, for any number of lines.

Behind unknown launches X and Y, a line of length l has the transfer matrix
X diag(exp(-γl), exp(γl)) Y = exp(-γl) P + exp(γl) Q, where P and Q are singular. So the lines span a
plane of matrices, and P and Q are the two directions in it whose determinant is zero. With two lines
this is equations 82 to 111 of the thesis (M. A. Espinoza Salinas, CICESE, 2012); with more, the plane
is a weighted fit in which each line counts as much as it is well conditioned.

S-parameters have the shape (..., 2, 2), and lines are stacked on a first axis. Everything broadcasts
over the axes between: frequencies, trials, or both. Singular points give NaN.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Complexes, Floats, wrap
from striplab.synthesis.discontinuities.chains import matrix

quietly = np.errstate(all="ignore")


@dataclass(frozen=True)
class Waves:
    """The lines' two waves, before it is known which of them runs forward.

    ``first`` and ``second`` measure how much of each wave a matrix holds, the thru holding 1 of each.
    ``exponents`` are ±γ (l - l_thru) of each line, modulo 2πj. ``mismatch`` is, for each line, the size
    of the reflection that the common launches do not explain.
    """

    first: Complexes
    second: Complexes
    determinant: Complexes
    exponents: Complexes
    mismatch: Floats


@dataclass(frozen=True)
class LineWaves:
    """γ in 1/m and what it takes to see through the launches to the middle of the thru.

    ``exponents`` are the measured γ (l - l_thru) of each line, and γ is their sum by ``weights``.
    """

    gamma: Complexes
    exponents: Complexes
    weights: Floats
    growing: Complexes
    decaying: Complexes
    determinant: Complexes


@dataclass(frozen=True)
class Insert:
    """What the lines alone tell of a two-port in the middle of the thru.

    ``t11`` and ``t22`` are the diagonal of its transfer matrix, scaled to a determinant of 1.
    """

    s21: Complexes
    s12: Complexes
    t11: Complexes
    t22: Complexes


def _scaled_transfer(s: Complexes) -> Complexes:
    """Return S21 times the transfer matrix, its four entries on a new first axis."""
    s11, s12, s21, s22 = s[..., 0, 0], s[..., 0, 1], s[..., 1, 0], s[..., 1, 1]
    return np.stack([s12 * s21 - s11 * s22, s11, -s22, np.ones_like(s11)])


def _determinant(m: Complexes) -> Complexes:
    return m[0] * m[3] - m[1] * m[2]


def _mixed(a: Complexes, b: Complexes) -> Complexes:
    """Return det(a + b) - det a - det b, which common launches change only by a factor."""
    return a[0] * b[3] + a[3] * b[0] - a[1] * b[2] - a[2] * b[1]


def _fit_plane(lines: Complexes) -> tuple[Complexes, Complexes]:
    """Return two weighted sums of the lines that span their plane with the least noise."""
    if lines.shape[1] == 2:
        return lines[:, 0], lines[:, 1] - lines[:, 0]
    # Two columns of 2 cosh γ(l_i - l_j) span the same space as exp(±γl), with no need to know γ.
    with_thru = _mixed(lines, lines[:, 0])
    best = np.argmax(np.abs(with_thru**2 - with_thru[0] ** 2), axis=0)
    with_best = _mixed(lines, np.take_along_axis(lines, best[None, None], axis=1)[:, 0])
    first = with_thru.conj()
    overlap = (first * with_best).sum(axis=0) / (first * with_thru).sum(axis=0)
    second = (with_best - overlap * with_thru).conj()
    return np.einsum("mn...,n...->m...", lines, first), np.einsum("mn...,n...->m...", lines, second)


@quietly
def separate_waves(lines: Complexes) -> Waves:
    """Return the two waves of the lines' S-parameters, shaped (line, ..., 2, 2) with the thru first."""
    transfer = _scaled_transfer(lines)
    transfer *= 1 / lines[..., 1, 0]
    a, b = _fit_plane(transfer)
    # The roots of det(a + t b) = 0, in the form that does not cancel.
    det_a, det_b, middle = _determinant(a), _determinant(b), _mixed(a, b)
    root = np.sqrt(middle**2 - 4 * det_a * det_b)
    q = -(middle + np.where((middle.conj() * root).real < 0, -root, root)) / 2
    first, second = det_b * a + q * b, q * a + det_a * b
    first *= 1 / _mixed(transfer[:, 0], first)
    second *= 1 / _mixed(transfer[:, 0], second)
    determinant = 1 / _mixed(first, second)
    amount, other = _mixed(transfer, first), _mixed(transfer, second)
    # Half the logarithm of amount / other, on the branch that amount itself shows.
    product = amount * other
    exponents = np.log(np.abs(amount) / np.abs(other)) / 2 + 1j * (np.angle(amount) - np.angle(product) / 2)
    mismatch = np.sqrt(np.abs(_determinant(transfer) / (determinant * product) - 1))
    return Waves(first, second, determinant, exponents, mismatch)


@quietly
def orient_waves(waves: Waves, lengths: ArrayLike, estimate: ArrayLike) -> LineWaves:
    """Return the calibration whose γ is nearest ``estimate``, in root and in branch.

    ``lengths`` has the lines on its first axis, and may have the data's other axes too.
    """
    offsets = np.asarray(lengths, dtype=float)
    offsets = (offsets - offsets[0]).reshape(offsets.shape + (1,) * (waves.exponents.ndim - offsets.ndim))
    expected = offsets * np.asarray(estimate)
    loss, phase = waves.exponents.real, waves.exponents.imag
    ahead, behind = wrap(phase - expected.imag), wrap(-phase - expected.imag)
    forward = (ahead**2 - behind**2 - 4 * loss * expected.real).sum(axis=0) <= 0
    loss = np.where(forward, loss, -loss)
    exponents = loss + 1j * (expected.imag + np.where(forward, ahead, behind))
    # A straight line through the exponents; a lossy line's is noisier by as much as it attenuates.
    trust = np.exp(-2 * loss)
    centred = offsets - (trust * offsets).sum(axis=0) / trust.sum(axis=0)
    weights = trust * centred / (trust * centred**2).sum(axis=0)
    return LineWaves(
        gamma=(weights * exponents).sum(axis=0),
        exponents=exponents,
        weights=weights,
        growing=np.where(forward, waves.first, waves.second),
        decaying=np.where(forward, waves.second, waves.first),
        determinant=waves.determinant,
    )


def calibrate(lines: Complexes, lengths: ArrayLike, estimate: ArrayLike) -> LineWaves:
    """Return the calibration of lines whose γ is known well enough to pick its root and branch."""
    return orient_waves(separate_waves(lines), lengths, estimate)


@quietly
def reflection_misses(calibration: LineWaves, lines: Complexes) -> Floats:
    """Return how far each line's S11, and then its S22, lies from what the common launches give it."""
    wave = np.exp(2 * calibration.exponents)
    model = calibration.growing[:, None] + wave * calibration.decaying[:, None]
    return np.abs([lines[..., 0, 0] - model[1] / model[3], lines[..., 1, 1] + model[2] / model[3]])


@quietly
def predict_line(calibration: LineWaves, offset: float) -> Complexes:
    """Return the S that a line ``offset`` longer than the thru would have behind the common launches."""
    wave = np.exp(calibration.gamma * offset)
    transfer = calibration.determinant * (calibration.growing / wave + calibration.decaying * wave)
    return matrix(transfer[1], _determinant(transfer), 1, -transfer[2]) / transfer[3][..., None, None]


@quietly
def deembed(calibration: LineWaves, s: Complexes) -> Insert:
    """Return S21 and S12 of any two-port in the middle of the thru (equations 85 and 111)."""
    transfer = _scaled_transfer(s)
    growing, decaying = _mixed(transfer, calibration.growing), _mixed(transfer, calibration.decaying)
    forward, reverse = s[..., 1, 0], s[..., 0, 1] / calibration.determinant
    scale = 1 / (forward * np.sqrt(reverse / forward))
    return Insert(forward / growing, reverse / growing, decaying * scale, growing * scale)


@quietly
def deembed_between_twins(calibration: LineWaves, thru: Complexes, s: Complexes) -> Complexes:
    """Return all of a two-port's S, with two launches that are alike standing in for a reflect.

    S11 and S22 hold only as far as the launches are alike.
    """
    p, q = calibration.growing, calibration.decaying
    # The rows of X⁻¹ and the columns of Y⁻¹, each but for a factor.
    rows, columns = ((1, -q[1] / q[3]), (-p[2] / p[0], 1)), ((1, -q[2] / q[3]), (-p[1] / p[0], 1))

    def inside(two_port: Complexes) -> list[list[Complexes]]:
        m = _scaled_transfer(two_port)
        return [[a * (m[0] * c + m[1] * d) + b * (m[2] * c + m[3] * d) for c, d in columns] for a, b in rows]

    ((first, _), (_, second)), ((_, t12), (t21, t22)) = inside(thru), inside(s)
    # A launch's reflection tracking is near the thru's transmission, which settles the root's sign.
    root, insert = np.sqrt(second / first), deembed(calibration, s)
    scale = np.where((root * thru[..., 1, 0]).real < 0, -root, root) / t22
    return matrix(t12 * scale, insert.s12, insert.s21, -t21 * scale)
