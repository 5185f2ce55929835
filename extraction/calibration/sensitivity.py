"""What a small error in each standard does to a corrected device: the calibration to first order.

Intervals and the trials of built kits both rest on this, since solving every trial anew would take minutes.
The residual terms are those of Marks, "A Multiline Method of Network Analyzer Calibration", IEEE Trans.
MTT 39(7), 1991. Arrays end in frequency, and may have axes of trials before it.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Complexes, Floats

# Keeps lines that are all alike, as at 0 Hz, from dividing by zero.
_REGULARISER = 1e-14


def share_of_lines(frequency: Floats, start: float, end: float) -> Floats:
    """Return how far TRL has taken over from TRM, if it does so from ``start`` to ``end``."""
    if end <= start:
        return (frequency > start).astype(float)
    return np.asarray(np.clip(np.log(frequency / start) / np.log(end / start), 0, 1))


@dataclass(frozen=True)
class Residual:
    """Small error terms, each by port first. They also describe one coupon's launches against the rest."""

    directivity: Complexes
    match: Complexes
    receive: Complexes
    source: Complexes

    def __add__(self, other: Self) -> Self:
        return type(self)(*(own + theirs for own, theirs in zip(self.terms, other.terms, strict=True)))

    @property
    def terms(self) -> tuple[Complexes, ...]:
        return self.directivity, self.match, self.receive, self.source

    def error(self, s: Complexes) -> Complexes:
        """Return what they add to the S of a two-port."""
        directivity, match, receive, source = (np.moveaxis(each, 0, -1) for each in self.terms)
        tracking = receive[..., :, None] + source[..., None, :]
        return directivity[..., None] * np.eye(2) + tracking * s + (s * match[..., None, :]) @ s

    def of_reflect(self, reflection: Complexes) -> Complexes:
        """Return ``error`` of the same reflection at each port more quickly."""
        return self.directivity + (self.receive + self.source + self.match * reflection) * reflection

    def of_line(self, transmission: Complexes) -> tuple[Complexes, Complexes]:
        """Return ``error`` of a matched line more quickly: of each reflection, and into each port."""
        return (
            self.directivity + self.match[::-1] * transmission**2,
            (self.receive + self.source[::-1]) * transmission,
        )


@dataclass(frozen=True)
class StandardErrors:
    """How the standards differ from their definitions, seen at the reference planes.

    Each has the two ports on its first axis, and ``lines`` the lines on its second. ``thru`` is the error of
    its transmission into each port. In SOL ``reflect`` is the short, and ``second_reflect`` the open.
    """

    lines: Complexes
    thru: Complexes
    reflect: Complexes
    load: Complexes
    second_reflect: Complexes | float = 0.0

    @classmethod
    def none(cls, lines: int, points: int) -> Self:
        nothing = np.zeros((2, points), complex)
        return cls(np.zeros((2, lines, points), complex), nothing, nothing, nothing)


@dataclass(frozen=True)
class Sensitivity:
    """``transmissions`` are the lines', with the thru's 1 first, and ``reflection`` is the reflect's.

    ``used`` is 0 where a line is left out. ``load_share`` is 1 where TRM calibrates and 0 where TRL does.
    If SOL does, ``defined`` holds the reflections of its short, its open and its load.
    """

    transmissions: Complexes
    reflection: Complexes
    used: Floats
    load_share: Floats
    defined: Complexes | None = None

    @classmethod
    def of_sol(cls, defined: Complexes) -> Self:
        one = np.ones(defined.shape[-1])
        return cls(one[None].astype(complex), defined[0], one[None], one, defined)

    def at(self, points: NDArray[np.intp]) -> Self:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: own[..., points] for name, own in values.items() if own is not None})

    @cached_property
    def _estimators(self) -> tuple[Complexes, Complexes]:
        """The weights by which the lines' S11 give d and m in S11 = d + m x², by least squares."""
        echo = self.transmissions**2
        # In a transfer matrix a line's reflection is divided by its transmission, and so is its noise.
        trust = self.used / np.maximum(np.abs(echo), _REGULARISER)
        trust = trust / trust.sum(axis=0)
        mean = (trust * echo).sum(axis=0)
        spread = (trust * np.abs(echo - mean) ** 2).sum(axis=0)
        to_match = trust * (echo - mean).conj() / (spread + _REGULARISER)
        return trust - mean * to_match, to_match

    def fit_lines(self, reflections: Complexes) -> tuple[Complexes, Complexes]:
        """Return each port's directivity and the other port's match that best explain these of the lines."""
        to_directivity, to_match = self._estimators
        return (to_directivity * reflections).sum(axis=1), (to_match * reflections).sum(axis=1)

    def residual(self, errors: StandardErrors) -> Residual:
        """Return the terms that are left when the calibration takes these standards for perfect."""
        if self.defined is not None:
            return _left_by_sol(self.defined, errors)
        by_lines, share = self.fit_lines(errors.lines), self.load_share
        by_load = errors.load, errors.lines[:, 0] - errors.load
        directivity, far_match = (
            -(share * trm + (1 - share) * trl) for trm, trl in zip(by_load, by_lines, strict=True)
        )
        match = far_match[::-1]
        # The thru sets the sum of the two reflection trackings, and the reflect their difference.
        seen = (errors.reflect + directivity + match * self.reflection**2) / self.reflection
        first_tracking = -(errors.thru.sum(axis=0) + seen[0] - seen[1]) / 2
        half = first_tracking / 2
        return Residual(
            directivity,
            match,
            receive=np.array([half, -errors.thru[1] - half]),
            source=np.array([half, -errors.thru[0] - half]),
        )


def _left_by_sol(defined: Complexes, errors: StandardErrors) -> Residual:
    """At each port, directivity + tracking·Γ + match·Γ² is the parabola that cancels the three errors."""
    directivity = match = tracking = np.zeros_like(errors.load)
    for index, error in enumerate((errors.reflect, errors.second_reflect, errors.load)):
        own, (first, second) = defined[index], np.delete(defined, index, axis=0)
        weight = -error / ((own - first) * (own - second))
        directivity = directivity + weight * first * second
        tracking = tracking - weight * (first + second)
        match = match + weight
    # The thru is only taken to be reciprocal, so all that counts is how its two directions differ.
    one_way = (errors.thru[0] - errors.thru[1]) / 4
    apart = np.array([one_way, -one_way])
    return Residual(directivity, match, receive=tracking / 2 - apart, source=tracking / 2 + apart)
