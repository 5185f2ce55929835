"""How the residual error of a calibration spreads over built kits."""

import numpy as np

from striplab.core.arrays import spread_indices
from striplab.core.units import GHZ
from striplab.extraction.calibration.solution import Solution
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON, INDEPENDENT, Tolerances
from striplab.results.records import Extracted
from striplab.results.studies import ResidualSpread
from striplab.workflows.requirements.return_loss import decibels
from striplab.workflows.tolerance.built_calibration import BuiltCalibrations, calibration_variables
from striplab.workflows.tolerance.model import draw

# Each trial is a whole sweep, so there are fewer. These tell a 95th percentile to about 0.5 dB.
_MOST_TRIALS, _POINTS, _TRIALS_A_SOURCE = 500, 30, 40


def residual_spread(
    kit: Kit, nominal: Extracted, solution: Solution | None, tolerances: Tolerances, trials: int, seed: int
) -> ResidualSpread | None:
    """Return the spread where the kit calibrates, or nothing if it sets no limit or does so nowhere.

    The trials give what the scatter leaves. The simulated kit's own residual adds to it in power.
    """
    required = next((each for each in nominal.requirements or () if each.name == "residual"), None)
    if required is None or solution is None or not nominal.line.reliable.any():
        return None
    points, own = np.flatnonzero(solution.reliable), np.nan_to_num(10 ** (required.values / 20))
    first_line = nominal.line.reliable.argmax()
    points = np.union1d(
        points[spread_indices(points.size, _POINTS)], [points[own[points].argmax()], first_line]
    )
    solution, count = solution.at(points), min(trials, _MOST_TRIALS)
    assert solution.sensitivity
    deviations = draw(calibration_variables(kit), tolerances, count, np.random.default_rng(seed))
    built = BuiltCalibrations(kit, solution.frequency, solution.sensitivity)
    errors = -decibels(np.hypot(built.residual(deviations), own[points]).T)

    def alone(source: str) -> float:
        few = {key: off[:_TRIALS_A_SOURCE] for key, off in deviations.items() if key.source == source}
        return float(np.mean(built.residual(few).max(axis=1) ** 2))

    worst = errors.max(axis=0)
    return ResidualSpread(
        at_ghz=solution.frequency / GHZ,
        median_db=np.median(errors, axis=1),
        percentile_95_db=np.quantile(errors, 0.95, axis=1),
        worst_median_db=float(np.median(worst)),
        worst_95_db=float(np.quantile(worst, 0.95)),
        limit_db=required.limit,
        yield_=float(np.mean(worst <= required.limit)),
        trials=count,
        largest_source=max((*COMMON, *INDEPENDENT), key=alone),
    )
