"""How many built kits meet each requirement, and how many meet all and have every DUT in tolerance too."""

import math
from collections.abc import Mapping

import numpy as np
import skrf

from striplab.core.arrays import Flags
from striplab.core.units import GHZ
from striplab.kits.usable_band import usable_band
from striplab.results.calibration import Requirement
from striplab.results.records import Extracted
from striplab.results.studies import ResidualSpread
from striplab.workflows.as_built.outlook import Outlook, level

_SLOWNESSES = 21


def requirements_met(
    outlook: Outlook, nominal: Extracted, networks: Mapping[str, skrf.Network]
) -> dict[str, Flags]:
    """Return, for each requirement, which trials meet it. No tolerance moves those of single standards."""
    kit, built = outlook.kit, outlook.built
    met: dict[str, Flags] = {}
    for each in nominal.requirements or ():
        if each.name == "phase_margin":
            tried = np.linspace(built.slowness.min(), built.slowness.max(), _SLOWNESSES)
            margins = [math.degrees(usable_band(kit, slowness).least) for slowness in tried]
            met[each.name] = np.interp(built.slowness[:, 0], tried, margins) >= each.limit
        elif each.name == "return_loss":
            points = np.searchsorted(networks[kit.lines[0].name].f, outlook.nominal.frequency)
            worst = np.max(
                [built.line_reflection(x.name, networks[x.name].s[points]) for x in kit.lines], axis=(0, 2)
            )
            met[each.name] = -level(worst) >= each.limit
        elif each.name not in ("residual", "built_residual"):
            met[each.name] = np.full(outlook.trials, each.verdict != "fail")
    limit = _residual_limit(outlook)
    if limit is not None:
        met[limit[0]] = outlook.worst <= limit[1]
    return met


def _residual_limit(outlook: Outlook) -> tuple[Requirement, float] | None:
    """Built kits are held to the perfect build's limit only if they have none of their own."""
    asked = outlook.kit.requirements
    if asked and asked.built_residual is not None:
        return "built_residual", asked.built_residual
    return ("residual", asked.residual) if asked and asked.residual is not None else None


def residual_spread(outlook: Outlook, nominal: Extracted) -> ResidualSpread | None:
    """Return the residual against the kit's limit, or nothing if it sets none."""
    limit = _residual_limit(outlook)
    if limit is None:
        return None
    assert nominal.as_built
    errors = level(outlook.built.residual)
    return ResidualSpread(
        at_ghz=outlook.nominal.frequency / GHZ,
        median_db=nominal.as_built.median_curve_db,
        percentile_95_db=np.quantile(errors, 0.95, axis=0),
        worst_median_db=nominal.as_built.median_db,
        worst_95_db=float(np.quantile(outlook.worst, 0.95)),
        limit_db=limit[1],
        yield_=float(np.mean(outlook.worst <= limit[1])),
        trials=outlook.trials,
        largest_source=next(each.source for each in nominal.as_built.causes if each.source != "coupling"),
    )
