"""What the design and the extraction must agree on: the estimators, and where a reading is well conditioned.

The multiline eigenvalue λ and the effective phase are those of Hatab, Gadringer and Bösch ("The Choice
of Line Lengths in Multiline Thru-Reflect-Line Calibration"), as scikit-rf's TUGMultilineTRL computes them.
"""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Flags, Floats

Estimator = Literal["shared-gamma", "own-gamma", "step-corrected"]
ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
# Every pair of lines is compared, so the work grows with the square of their number.
MAX_LINES = 32
# From a multiple of 180°: the usual limit of a TRL line.
LEAST_MARGIN = math.radians(20)
LEAST_SINE = math.sin(LEAST_MARGIN)
# A load hands over to the lines from where they first work up to this multiple of that frequency.
HANDOVER = 2.0
# Width over length beyond which a DUT is more a patch than a line. The thesis's R25, at 1.1, still reads
# true in 3D; its R15, at 2.1, does not.
_WIDEST = 1.5


def eigenvalue_and_margin(exponents: ArrayLike) -> tuple[Floats, Floats]:
    """Return λ and the effective phase margin (rad) from γl of each line, on the first axis.

    Every pair of lines counts. For two lossless lines the margin is the distance of their phase difference
    from a multiple of 180°; loss adds to it. Real values are taken as βl, with no loss.
    """
    values = np.asarray(exponents)
    total = squares = np.zeros(values.shape[1:])
    for line in range(1, len(values)):
        apart = values[:line] - values[line]
        gaps = np.abs(np.sinh(apart) if np.iscomplexobj(apart) else np.sin(apart))
        total, squares = total + gaps.sum(axis=0), squares + (gaps**2).sum(axis=0)
    return 4 * squares, np.arcsin(np.minimum(squares / np.maximum(total, 1e-300), 1))


def is_usable(exponents: ArrayLike) -> Flags:
    """Return where a set of lines determines γ, from γl of each on the first axis."""
    return eigenvalue_and_margin(exponents)[1] >= LEAST_MARGIN


def too_wide_for_a_line(width: float, length: float) -> str | None:
    """Return why a strip of this shape has no impedance of its own, or ``None``."""
    return f"it is {width / length:.1f} times as wide as it is long" if width > _WIDEST * length else None
