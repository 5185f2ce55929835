"""A measured impedance of the lines. Saved results hold one, and are read without the fit's libraries."""

from dataclasses import dataclass

from striplab.core.units import GHZ


@dataclass(frozen=True)
class MeasuredZ0:
    """The real part of the lines' impedance at ``frequency``, and the half-width of its 95 % interval."""

    ohm: float
    interval: float
    frequency: float

    def differs_from(self, impedance: float, share: float = 0.0) -> bool:
        """Return whether the lines are proven to lie further than a ``share`` from an impedance."""
        return abs(self.ohm - impedance) - self.interval > share * impedance

    def __str__(self) -> str:
        return f"{self.ohm:.1f} ± {self.interval:.1f} Ω at {self.frequency / GHZ:.3g} GHz"
