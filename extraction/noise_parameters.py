"""A two-port's noise parameters, and the correlation matrices by which they are de-embedded.

The matrices are in chain form and in units of 4 k T0, after Hillbrand and Russer, "An Efficient Method for
Computer Aided Noise Analysis of Linear Amplifier Networks", IEEE Trans. Circuits and Systems 23(4), 1976.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.synthesis.discontinuities.chains import matrix

# In kelvin: the temperature by which a noise figure is defined.
T0 = 290.0


@dataclass(frozen=True)
class NoiseParameters:
    """At each frequency in Hz: the least noise figure, the source admittance that gives it, and Rn in Ω."""

    frequency: Floats
    minimum_figure_db: Floats
    optimum_admittance: Complexes
    resistance: Floats

    @classmethod
    def of_reflection(
        cls, frequency: Floats, figure_db: Floats, optimum: Complexes, resistance: Floats, reference: float
    ) -> Self:
        return cls(frequency, figure_db, (1 - optimum) / (1 + optimum) / reference, resistance)

    @classmethod
    def of_correlation(cls, frequency: Floats, correlation: Complexes) -> Self:
        """Return NaN where no two-port has such a matrix."""
        resistance, cross = correlation[:, 0, 0].real, correlation[:, 0, 1]
        with np.errstate(all="ignore"):
            susceptance = cross.imag / resistance
            conductance = np.sqrt(correlation[:, 1, 1].real / resistance - susceptance**2)
            figure_db = 10 * np.log10(1 + 2 * (cross.real + resistance * conductance))
        return cls(frequency, figure_db, conductance + 1j * susceptance, resistance)

    @property
    def correlation(self) -> Complexes:
        excess, admittance = 10 ** (self.minimum_figure_db / 10) - 1, self.optimum_admittance
        cross = excess / 2 - self.resistance * admittance.conj()
        return matrix(self.resistance, cross, cross.conj(), self.resistance * np.abs(admittance) ** 2)

    @property
    def is_physical(self) -> Flags:
        return np.asarray((self.minimum_figure_db >= 0) & (self.resistance > 0))

    def optimum_reflection(self, reference: float) -> Complexes:
        normalised = self.optimum_admittance * reference
        return (1 - normalised) / (1 + normalised)

    def only(self, kept: Flags) -> Self:
        return type(self)(
            self.frequency[kept],
            self.minimum_figure_db[kept],
            self.optimum_admittance[kept],
            self.resistance[kept],
        )

    def without(self, first: Complexes, device: Complexes, second: Complexes, temperature: float) -> Self:
        """Return the device's own noise, given its chain matrix and those of the passive two-ports round it.

        In a chain, C = C1 + A1 (C + A C2 Aᴴ) A1ᴴ. ``temperature`` is that of the two, in kelvin.
        """
        undone = np.linalg.inv(first).astype(complex)
        inside = _seen_through(undone, self.correlation - _thermal(first, temperature))
        own = inside - _seen_through(device, _thermal(second, temperature))
        return self.of_correlation(self.frequency, own)


def _seen_through(chain: Complexes, correlation: Complexes) -> Complexes:
    return np.asarray(chain @ correlation @ chain.conj().mT)


def _thermal(chain: Complexes, temperature: float) -> Complexes:
    """Return the noise of a passive two-port, which by Twiss's theorem is the power that it absorbs."""
    exchange = np.array([[0, 1], [1, 0]], dtype=complex)
    return (_seen_through(chain, exchange) - exchange) / 2 * temperature / T0
