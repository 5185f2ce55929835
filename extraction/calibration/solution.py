"""What a calibration gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import skrf
from numpy.typing import NDArray

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.calibration.intervals import Allowance, Uncertainty
from striplab.extraction.calibration.resampling import Resampled, resample_terms
from striplab.extraction.calibration.sensitivity import Sensitivity
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.inputs import LoadInput, ReflectInput


class OwnFeeds(NamedTuple):
    """What one device's coupon shows of its own feeds: terms to apply after the others, and a sentence."""

    terms: ErrorTerms | None
    allowance: Allowance
    text: str


@dataclass(frozen=True)
class Solution:
    """Error terms over the standards' sweep, and how far to trust them.

    ``impedance`` says in words what they are referred to. ``reflect`` and ``load`` are the standards that
    were used, and ``by_load`` is where the load alone sets the impedance. ``gamma`` is the lines', made
    smooth where they do not measure it. ``own_feeds`` is for a method that looks at each device's coupon.
    """

    method: str
    frequency: Floats
    terms: ErrorTerms
    reliable: Flags
    uncertainty: Uncertainty
    impedance: str
    checks: tuple[StandardCheck, ...]
    by_load: Flags
    thru_delay: float
    assumptions: tuple[str, ...] = ()
    gamma: Complexes | None = None
    sensitivity: Sensitivity | None = None
    reflect: ReflectInput | None = None
    load: LoadInput | None = None
    own_feeds: Callable[[skrf.Network, tuple[int, ...], Floats], OwnFeeds] | None = None

    def at(self, points: NDArray[np.intp]) -> Self:
        """Return the solution at some points of its sweep."""
        return replace(
            self,
            frequency=self.frequency[points],
            terms=self.terms.at(points),
            reliable=self.reliable[points],
            uncertainty=self.uncertainty.at(points),
            by_load=self.by_load[points],
            gamma=None if self.gamma is None else self.gamma[points],
            sensitivity=self.sensitivity and self.sensitivity.at(points),
        )

    def resampled(self, frequency: Floats) -> Resampled:
        return resample_terms(self.terms, self.frequency, self.reliable, frequency, self.thru_delay)

    def moved(self, offset: float, gamma_doubt: Floats) -> Self:
        """Return the solution with both planes moved towards the connectors, along γ ± ``gamma_doubt``."""
        assert self.gamma is not None
        factor = np.exp(2 * self.gamma * offset)
        # Moving into the device takes loss away, which raises an error as much as the signal.
        widening = np.maximum(np.abs(factor), 1 / np.abs(factor))
        uncertainty = self.uncertainty.widened(widening).allowing(
            Allowance(tracking=2 * abs(offset) * gamma_doubt)
        )
        return replace(self, terms=self.terms.turned(factor), uncertainty=uncertainty)

    def renormalised(self, ratio: Floats | Complexes | float, impedance: str) -> Self:
        """Return the solution for a reference impedance that is ``ratio`` times the present one."""
        # Of a passive device, the step stretches an error by at most this.
        stretch = np.maximum(np.abs(ratio), 1 / np.abs(ratio))
        return replace(
            self,
            terms=self.terms.renormalised(ratio),
            uncertainty=self.uncertainty.widened(stretch),
            impedance=impedance,
        )
