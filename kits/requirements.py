"""What a kit must achieve over its whole band."""

import math
from dataclasses import dataclass

from striplab.core.units import ANGLE, LEVEL, quantities
from striplab.synthesis.conditioning import LEAST_MARGIN


@quantities(
    phase_margin=ANGLE,
    return_loss=LEVEL,
    reflect_phase=ANGLE,
    residual=LEVEL,
    built_residual=LEVEL,
    load_return_loss=LEVEL,
    reflect_separation=ANGLE,
)
@dataclass(frozen=True)
class Requirements:
    """The ``[requirements]`` table, in radians and dB. ``None`` is not judged.

    ``phase_margin`` and ``return_loss`` are the lines' least. ``reflect_phase`` is the most that the reflect
    may stray from its definition, and ``residual`` the most error that a calibration may leave in a
    perfect build. ``built_residual`` is the same for 90 % of real builds.

    The last three are least values for kits without lines: the load's return loss, the angle between the
    short and the open, and the thru's length in wavelengths at the band's top.

    >>> Requirements(residual="-30 dB").residual
    -30.0
    """

    phase_margin: float = LEAST_MARGIN
    return_loss: float | None = None
    # TRL takes the wrong root at 90°. This keeps the margin that the lines have.
    reflect_phase: float = math.pi / 2 - LEAST_MARGIN
    residual: float | None = None
    built_residual: float | None = None
    load_return_loss: float | None = None
    reflect_separation: float | None = None
    thru_wavelengths: float | None = None
