"""What lies between an analyser and the reference planes, as the eight-term error model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import skrf
from numpy.typing import ArrayLike, NDArray
from skrf.calibration import EightTerm

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.gamma.waves import quietly
from striplab.synthesis.discontinuities.chains import matrix

_SIDES = ("forward", "reverse")
_TERMS = ("directivity", "source match", "reflection tracking")


@dataclass(frozen=True)
class ErrorTerms:
    """Each term by port and frequency, in scikit-rf's sense. ``k`` is e10/e23, by frequency.

    They hold for data without switch terms.
    """

    directivity: Complexes
    match: Complexes
    tracking: Complexes
    k: Complexes

    @classmethod
    def of(cls, calibration: EightTerm) -> Self:
        terms = calibration.coefs
        directivity, match, tracking = (
            np.array([terms[f"{side} {term}"] for side in _SIDES]) for term in _TERMS
        )
        return cls(directivity, match, tracking, np.asarray(terms["k"]))

    @classmethod
    def of_ports(cls, *ports: Mapping[str, Complexes]) -> Self:
        """Return the terms of scikit-rf's one-port calibrations of both ports. They tell nothing of ``k``."""
        directivity, match, tracking = (np.array([port[term] for port in ports]) for term in _TERMS)
        return cls(directivity, match, tracking, np.ones_like(tracking[0]))

    @classmethod
    def of_fixtures(cls, first: Complexes, second: Complexes) -> Self:
        """Return the terms of two two-ports, such that measured = first ** device ** second."""
        return cls(
            np.array([first[:, 0, 0], second[:, 1, 1]]),
            np.array([first[:, 1, 1], second[:, 0, 0]]),
            np.array([each[:, 0, 1] * each[:, 1, 0] for each in (first, second)]),
            first[:, 1, 0] / second[:, 0, 1],
        )

    @classmethod
    def unknown(cls, points: int) -> Self:
        missing = np.full((2, points), np.nan + 0j)
        return cls(missing, missing, missing, missing[0])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(
            *(np.concatenate([getattr(part, each.name) for part in parts], axis=-1) for each in fields(cls))
        )

    def at(self, points: NDArray[np.intp]) -> Self:
        return type(self)(*(getattr(self, each.name)[..., points] for each in fields(self)))

    @property
    def known(self) -> Flags:
        terms = np.vstack([self.directivity, self.match, self.tracking, self.k])
        return np.asarray(np.isfinite(terms).all(axis=0) & (terms[4:] != 0).all(axis=0))

    @property
    @quietly
    def likeness(self) -> Complexes:
        """1 where the two fixtures mirror each other, but −1 if the reflect has the wrong sign."""
        return np.asarray(self.k * self.tracking[1] / self.tracking[0])

    @quietly
    def correct(self, s: Complexes) -> Complexes:
        """Return the two-ports between the reference planes, for S with any axes before frequency."""
        (near, far), (track1, track2) = self.match, self.tracking
        s11, s22 = (
            (s[..., 0, 0] - self.directivity[0]) / track1,
            (s[..., 1, 1] - self.directivity[1]) / track2,
        )
        s21, s12 = s[..., 1, 0] / (track2 * self.k), s[..., 0, 1] * self.k / track1
        first, second, loop = 1 + s11 * near, 1 + s22 * far, s21 * s12
        whole = first * second - loop * near * far
        return matrix(s11 * second - loop * far, s12, s21, s22 * first - loop * near) / whole[..., None, None]

    @quietly
    def correct_ports(self, s: Complexes, sides: Sequence[int]) -> Complexes:
        """Return a device of any number of ports, each behind the fixture that ``sides`` gives as 0 or 1."""
        if tuple(sides) == (0, 1):
            return self.correct(s)
        side, unit = np.array(sides), np.eye(len(sides))
        # From the column's fixture to the row's.
        paths = matrix(
            self.tracking[0], self.tracking[0] / self.k, self.tracking[1] * self.k, self.tracking[1]
        )
        inner = (s - self.directivity[side].T[:, None] * unit) / paths[:, side[:, None], side]
        loop = unit + inner * self.match[side].T[:, None]
        solvable = np.isfinite(loop).all(axis=(1, 2))
        solvable[solvable] = np.linalg.det(loop[solvable]) != 0
        corrected = np.full(s.shape, np.nan + 0j)
        corrected[solvable] = np.linalg.solve(loop[solvable], inner[solvable])
        return corrected

    def turned(self, factor: ArrayLike) -> Self:
        """Return the terms under which each corrected reflection is divided by ``factor``.

        −1 is the other sign of the reflect. exp(2γd) moves both planes outwards by d.
        """
        turn = np.asarray(factor)
        return replace(self, match=self.match * turn, tracking=self.tracking * turn)

    def with_other_reflect(self, signs: Floats) -> Self:
        """Return the terms with the reflect's sign changed where ``signs`` is −1. Transmissions stay."""
        return replace(self.turned(signs), k=self.k * signs)

    def renormalised(self, ratio: ArrayLike) -> Self:
        """Return the terms for a reference impedance that is ``ratio`` times the present one."""
        step = (np.asarray(ratio) - 1) / (np.asarray(ratio) + 1)
        loop = 1 - self.match * step
        return type(self)(
            self.directivity + self.tracking * step / loop,
            (self.match - step) / loop,
            self.tracking * (1 - step**2) / loop**2,
            self.k * loop[1] / loop[0],
        )

    def blended(self, other: Self, share: Floats) -> Self:
        """Return these terms moved by ``share`` of the way to the others. At 0 or 1, one set may be NaN."""

        def mixed(name: str) -> Complexes:
            own, theirs = getattr(self, name), getattr(other, name)
            return np.select([share == 0, share == 1], [own, theirs], own + share * (theirs - own))

        return type(self)(*(mixed(each.name) for each in fields(self)))

    @quietly
    def fixtures(self, frequency: Floats) -> tuple[Complexes, Complexes]:
        """Return the two two-ports of ``of_fixtures``. The first is reciprocal, and its phase starts at 0.

        Only the products of their transmissions are known, so any other split would correct alike.
        """
        known, phase = self.known, np.full(frequency.size, np.nan)
        phase[known] = np.unwrap(np.angle(self.tracking[0, known]))
        if known.sum() > 1:
            at_rest = np.polynomial.Polynomial.fit(frequency[known], phase[known], 1)(0)
            phase -= 2 * np.pi * np.rint(at_rest / (2 * np.pi))
        inwards = np.sqrt(np.abs(self.tracking[0])) * np.exp(0.5j * phase)
        back = inwards / self.k
        return (
            matrix(self.directivity[0], inwards, inwards, self.match[0]),
            matrix(self.match[1], back, self.tracking[1] / back, self.directivity[1]),
        )

    def as_calibration(self, frequency: Floats, switch_terms: Complexes | None = None) -> EightTerm:
        """Return scikit-rf's calibration, which takes raw data if it has the ``switch_terms``."""
        nothing = np.zeros((2, frequency.size), complex)
        rows = (
            self.directivity,
            self.match,
            self.tracking,
            nothing,
            nothing if switch_terms is None else switch_terms,
        )
        terms = {
            f"{side} {term}": row[port]
            for term, row in zip((*_TERMS, "isolation", "switch term"), rows, strict=True)
            for port, side in enumerate(_SIDES)
        }
        return EightTerm.from_coefs(skrf.Frequency.from_f(frequency, unit="Hz"), terms | {"k": self.k})
