"""How well a launch repeats from one coupon to the next, which calibrations and trials both need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Floats
from striplab.core.units import GHZ

# A launch also turns the wave that passes it, by this share of what it reflects. The soldered kit below
# shows from 0.3 at 1 GHz to 0.6 at 13 GHz.
TURN_SHARE = 0.5


@dataclass(frozen=True)
class Repeatability:
    """The rms reflection by which a launch differs from the mean: ``at_1_ghz`` × (f/GHz)^``exponent``.

    A plain reactance has the exponent 1. ``source`` says where the figures come from.

    >>> Repeatability(0.005).reflection(2e9).item()
    0.01
    """

    at_1_ghz: float
    exponent: float = 1.0
    source: str = "the kit file"

    def reflection(self, frequency: ArrayLike) -> Floats:
        return self.at_1_ghz * self.growth(frequency)

    def growth(self, frequency: ArrayLike) -> Floats:
        """Return the reflection over that at 1 GHz."""
        return np.asarray((np.asarray(frequency) / GHZ) ** self.exponent)


# Fitted from 1 to 14 GHz to the five lines of github.com/ZiadHatab/SMA-PCB-mTRL-kit (MIT).
SOLDERED = Repeatability(0.007, 0.83, "a public kit with soldered SMA connectors on 1.6 mm FR-4")
# A line that is left out of the microstrip kit of github.com/ZiadHatab/srm-calibration errs by −41, −36, −34
# and −32 dB at 5, 10, 20 and 40 GHz. In the kit above, that error is 1.6 times the launches' rms reflection.
SCREW_ON = Repeatability(0.0028, 0.48, "a public kit with screw-on connectors, measured from 5 to 40 GHz")
