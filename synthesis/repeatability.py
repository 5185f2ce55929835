"""How well a launch repeats from one coupon to the next, which calibrations and trials both need."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Floats
from striplab.core.units import GHZ


@dataclass(frozen=True)
class Repeatability:
    """The rms reflection by which a launch differs from the mean: ``at_1_ghz`` × (f/GHz)^``exponent``."""

    at_1_ghz: float
    exponent: float
    source: str

    def reflection(self, frequency: ArrayLike) -> Floats:
        return np.asarray(self.at_1_ghz * (np.asarray(frequency) / GHZ) ** self.exponent)


# Fitted from 1 to 14 GHz to the five lines of github.com/ZiadHatab/SMA-PCB-mTRL-kit (MIT).
SOLDERED = Repeatability(0.007, 0.83, "a public kit with soldered SMA connectors on 1.6 mm FR-4")
