"""The line calculator for an edge-coupled pair: its two modes, and what follows from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Floats, within
from striplab.core.units import ANGLE, C0, FREQUENCY, IMPEDANCE, LENGTH, MM, quantities
from striplab.synthesis.calculator import LineCalculation, calculate_line
from striplab.synthesis.lines.base import LineProperties, LineType
from striplab.synthesis.lines.coupled import PairMode
from striplab.synthesis.lines.microstrip import Microstrip
from striplab.synthesis.stackup import Board

# Coupling is a small difference of two solutions. Below this it is not resolved, and is given no level in dB.
_WEAKEST_COUPLING = 1e-4
# From seconds a metre.
_PS_PER_CM = 1e12 / 100
# The keys of a line's document that are the same for both modes.
_SHARED_KEYS = (
    "model",
    "type",
    "frequency_ghz",
    "width_mm",
    "length_mm",
    "first_higher_mode_ghz",
    "warnings",
)


@dataclass(frozen=True)
class PairCalculation:
    """A calculated pair, in SI. ``even`` and ``odd`` each describe one strip in that mode."""

    type: str
    spacing: float
    even_mode: LineCalculation
    odd_mode: LineCalculation

    @property
    def width(self) -> Floats:
        return self.odd_mode.width

    @property
    def length(self) -> Floats | None:
        return self.odd_mode.length

    @property
    def even(self) -> LineProperties:
        return self.even_mode.line

    @property
    def odd(self) -> LineProperties:
        return self.odd_mode.line

    @property
    def differential_z0(self) -> Floats:
        """From one strip to the other: the two in series."""
        return 2 * self.odd.z0

    @property
    def common_z0(self) -> Floats:
        """From both strips to the ground: the two in parallel."""
        return self.even.z0 / 2

    @property
    def coupling(self) -> Floats:
        """The voltage that a matched quarter wave couples (Jones and Bolljahn, IRE Trans. MTT 4, 1956)."""
        return (self.even.z0 - self.odd.z0) / (self.even.z0 + self.odd.z0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of both modes, each said once."""
        return tuple(dict.fromkeys(self.even_mode.warnings + self.odd_mode.warnings))

    def as_json(self) -> dict[str, Any]:
        """Return the document of ``striplab line --coupled --json``. In a sweep every number is a list.

        The keys that a single line has describe the differential signal, which travels in the odd mode.
        """
        strength = np.abs(self.coupling)
        levels = np.asarray(20 * np.log10(np.maximum(strength, _WEAKEST_COUPLING)), dtype=object)
        levels[strength < _WEAKEST_COUPLING] = None
        return self.odd_mode.as_json() | {
            "type": self.type,
            "z0_ohm": self.differential_z0.tolist(),
            "static_z0_ohm": (2 * self.odd.static_z0).tolist(),
            "warnings": list(self.warnings),
            "quasi_static": False,
            "spacing_mm": np.full(strength.shape, self.spacing / MM).tolist(),
            "differential_z0_ohm": self.differential_z0.tolist(),
            "common_z0_ohm": self.common_z0.tolist(),
            "coupling": self.coupling.tolist(),
            "coupling_db": levels.tolist(),
            "even": _mode_document(self.even_mode),
            "odd": _mode_document(self.odd_mode),
        }


def _mode_document(mode: LineCalculation) -> dict[str, Any]:
    document = {key: value for key, value in mode.as_json().items() if key not in _SHARED_KEYS}
    document["delay_ps_per_cm"] = (np.sqrt(mode.line.eps_eff) / C0 * _PS_PER_CM).tolist()
    return document


@quantities(
    spacing=LENGTH,
    frequency=FREQUENCY,
    width=LENGTH,
    impedance=IMPEDANCE,
    length=LENGTH,
    angle=ANGLE,
    sweep=FREQUENCY,
)
def calculate_pair(
    line: Board | LineType,
    spacing: float,
    frequency: float,
    *,
    width: ArrayLike | None = None,
    impedance: ArrayLike | None = None,
    length: float | None = None,
    angle: float | None = None,
    sweep: ArrayLike | None = None,
) -> PairCalculation:
    """Return two equal strips, ``spacing`` apart, given by their width or their differential impedance.

    ``line`` is a line such as ``Cpwg(board, gap)``, or a board for microstrip. The other arguments are those
    of ``calculate_line``, and ``angle`` is the odd mode's. The field solvers give every figure, at the
    frequency and with dispersion.

    Frequencies are in Hz, ``spacing``, ``width`` and ``length`` in metres, and ``impedance`` in Ω.

    >>> board = Substrate(er=4.4, tand=0.02, height="0.21 mm", copper="35 um")
    >>> pair = calculate_pair(board, "0.15 mm", "1 GHz", impedance=100)
    >>> pair.width.round(5).item(), pair.odd.z0.round().item(), pair.even.z0.round().item()
    (0.00022, 50.0, 78.0)
    """
    if not isinstance(line, LineType):
        line = Microstrip(line.stackup)
    odd_impedance = None
    if impedance is not None:
        # Checked here, so that a refusal quotes the value that was given and not its half.
        odd_impedance = within("the differential impedance", impedance, 2e-3, 2e4, "ohm") / 2
    odd = calculate_line(
        PairMode(line, spacing, odd=True),
        frequency,
        width=width,
        impedance=odd_impedance,
        length=length,
        angle=angle,
        sweep=sweep,
    )
    even = calculate_line(
        PairMode(line, spacing, odd=False), frequency, width=odd.width, length=odd.length, sweep=sweep
    )
    return PairCalculation(line.name.lower(), spacing, even, odd)
