"""How far a corrected S-parameter may be from the truth: the radius that holds it 95 % of the time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Complexes, Floats
from striplab.extraction.calibration.sensitivity import Sensitivity, StandardErrors

# Directivity, match, and receive and source tracking, each at two ports.
_TERMS = 8


@dataclass(frozen=True)
class Scatter:
    """What differs at random from one coupon to the next, as 95 % radii over the sweep.

    ``reflection`` and ``transmission`` are those of one launch, and ``noise`` is that of one S-parameter at
    the reference planes. ``basis`` is a sentence on where the first two come from. If the standards show
    them, ``coverage`` is ``reflection`` over its rms.
    """

    reflection: Floats
    transmission: Floats
    noise: Floats
    basis: str
    coverage: float | None = None


@dataclass(frozen=True)
class Allowance:
    """Bounds on errors that are not random, so that they add to the radius in full.

    ``asymmetry`` is the share by which S11 may be too large and S22 too small, or the reverse.
    """

    directivity: Floats | float = 0.0
    match: Floats | float = 0.0
    tracking: Floats | float = 0.0
    asymmetry: Floats | float = 0.0

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, each.name) + getattr(other, each.name) for each in fields(self)))

    @classmethod
    def of_impedance(cls, reflection: Floats | float) -> Self:
        """Return the allowance for a reference impedance that is off by this reflection."""
        return cls(directivity=reflection, match=reflection)

    def at(self, points: NDArray[np.intp]) -> Self:
        values = (getattr(self, each.name) for each in fields(self))
        return type(self)(*(each[points] if np.ndim(each) else each for each in values))


@dataclass(frozen=True)
class Uncertainty:
    """``covariance`` is that of the residual terms by frequency, scaled as the squares of 95 % radii.

    ``widening`` multiplies every radius, for what moving the planes or the impedance does to an error.
    """

    covariance: Complexes
    scatter: Scatter
    allowance: Allowance
    widening: Floats

    @classmethod
    def of(
        cls,
        sensitivity: Sensitivity,
        scatter: Scatter,
        allowance: Allowance,
        others: Iterable[StandardErrors] = (),
    ) -> Self:
        """``others`` are further independent errors, each at its 95 % size."""
        points = scatter.noise.size
        covariance = np.zeros((points, _TERMS, _TERMS), complex)
        for errors in (*_independent_errors(sensitivity, scatter), *others):
            terms = np.concatenate(sensitivity.residual(errors).terms).T
            covariance += terms[:, :, None] * terms[:, None, :].conj()
        return cls(covariance, scatter, allowance, np.ones(points))

    @property
    def of_a_match(self) -> Floats:
        """The radius of a one-port that reflects nothing."""
        return self.radius(np.zeros((self.widening.size, 1, 1), complex), (0,))[:, 0, 0]

    def allowing(self, more: Allowance) -> Self:
        return replace(self, allowance=self.allowance + more)

    def widened(self, factor: Floats | float) -> Self:
        return replace(self, widening=self.widening * factor)

    def at(self, points: NDArray[np.intp]) -> Self:
        own = self.scatter
        scatter = replace(
            own,
            reflection=own.reflection[points],
            transmission=own.transmission[points],
            noise=own.noise[points],
        )
        return type(self)(self.covariance[points], scatter, self.allowance.at(points), self.widening[points])

    def radius(self, s: Complexes, sides: Sequence[int]) -> Floats:
        """Return the radius of each corrected S-parameter. ``sides`` give each port's fixture, 0 or 1."""
        on_side = np.eye(2)[list(sides)]
        size = np.abs(s)
        squares = self._from_standards(s, on_side) + self._from_own_coupon(size)
        return _by_point(self.widening) * (np.sqrt(squares) + self._allowed(size, on_side))

    def _from_standards(self, s: Complexes, on_side: Floats) -> Floats:
        points, ports = s.shape[:2]
        # The slope of each S-parameter with each term, in the order of ``Residual.terms``.
        slopes = np.zeros((points, ports, ports, _TERMS), complex)
        for side, is_here in enumerate(on_side.T):
            slopes[..., side] = np.diag(is_here)
            slopes[..., 2 + side] = (s * is_here) @ s
            slopes[..., 4 + side] = is_here[:, None] * s
            slopes[..., 6 + side] = s * is_here
        rows = slopes.reshape(points, -1, _TERMS)
        return np.abs(((rows @ self.covariance) * rows.conj()).sum(axis=-1)).reshape(s.shape)

    def _from_own_coupon(self, size: Floats) -> Floats:
        """The device's own launches differ from the standards' as those do from each other."""
        scatter, own_port, power = self.scatter, np.eye(size.shape[1]), size**2
        # A reflection passes one launch twice, and a transmission two launches once.
        return (
            _by_point(scatter.reflection) ** 2 * (own_port + power @ power)
            + _by_point(scatter.transmission) ** 2 * (2 + 2 * own_port) * power
            + _by_point(scatter.noise) ** 2 * np.maximum(power, 1)
        )

    def _allowed(self, size: Floats, on_side: Floats) -> Floats:
        allowance, same_side = self.allowance, on_side @ on_side.T
        return (
            _by_point(allowance.directivity) * np.eye(len(on_side))
            + _by_point(allowance.match) * (size @ size)
            + (_by_point(allowance.tracking) + _by_point(allowance.asymmetry) * same_side) * size
        )


def _by_point(values: Floats | float) -> Floats:
    return np.reshape(values, (-1, 1, 1))


def _independent_errors(sensitivity: Sensitivity, scatter: Scatter) -> Iterator[StandardErrors]:
    """Yield each independent error of the standards by itself, at its 95 % size."""
    perfect = StandardErrors.none(*sensitivity.transmissions.shape)
    launch, through, noise = scatter.reflection, scatter.transmission, scatter.noise

    def in_reflection(returned: Complexes | float, passes: Complexes | float) -> Floats:
        """A launch reflects, reflects again what is ``returned`` to it, and turns what ``passes``."""
        of_launch = launch**2 * (1 + np.abs(returned) ** 4) + 4 * (through * np.abs(passes)) ** 2
        return np.asarray(np.sqrt(of_launch + noise**2))

    yield replace(perfect, thru=perfect.thru + np.sqrt(2) * through)
    for port, here in enumerate(np.eye(2, dtype=complex)[:, :, None]):
        yield replace(perfect, thru=here * noise)
        yield replace(perfect, reflect=here * in_reflection(sensitivity.reflection, sensitivity.reflection))
        yield replace(perfect, load=here * in_reflection(0, 0))
        if sensitivity.defined is not None:
            of_open = sensitivity.defined[1]
            yield replace(perfect, second_reflect=here * in_reflection(of_open, of_open))
        for line, transmission in enumerate(sensitivity.transmissions):
            errors = perfect.lines.copy()
            errors[port, line] = in_reflection(transmission, 0)
            yield replace(perfect, lines=errors)
