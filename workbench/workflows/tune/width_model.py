"""One width to tune: how far it may go, and the circuit model that says where to try next."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from striplab.core.arrays import Floats
from striplab.core.errors import DesignRuleError, InputError
from striplab.emsim.circuit import circuit_networks
from striplab.emsim.networks import frequency_grid
from striplab.kits.file.editing import vary_kit
from striplab.kits.model import Kit
from striplab.kits.standards import Dut
from striplab.layout.artwork import draw_coupons
from striplab.layout.rules import check_rules
from striplab.workflows.assess import design_readings, extract_kit

# A strip whose own impedance is further than this factor from the target is another standard.
FARTHEST = 1.5
_WIDTHS_SCANNED = 1201
# The circuit model is read at this many widths, on every fourth frequency of the sweep.
_CIRCUIT_STATIONS, _THINNING = 5, 4


@dataclass(frozen=True)
class WidthModel:
    """DUTs that share one width and one target. ``widths`` are those it may take, rising.

    ``bias`` is the circuit model's reading over the strip's own impedance, at each of ``widths``.
    """

    kit: Kit
    names: tuple[str, ...]
    target: float
    start: float
    widths: Floats
    bias: Floats

    def circuit_reading(self, widths: Floats) -> Floats:
        return np.asarray(strip_impedance(self.kit, widths) * np.interp(widths, self.widths, self.bias))

    def aim(self, tried: Mapping[float, float]) -> tuple[float, bool]:
        """Return the width to try next, and whether the target is expected there and not only nearest.

        This is output space mapping: the circuit model is shifted, and from the second reading on also
        tilted, to pass through the two simulated readings (``tried``, by width) nearest the target.
        """
        known = [width for width, reading in tried.items() if np.isfinite(reading)]
        best = np.array(sorted(known, key=lambda width: abs(tried[width] - self.target))[:2])
        error = self.circuit_reading(self.widths) - self.target
        if best.size:
            misfit = np.array([tried[width] for width in best]) - self.circuit_reading(best)
            error += np.polyval(np.polyfit(np.log(best), misfit, best.size - 1), np.log(self.widths))
        at = np.flatnonzero(error[:-1] * error[1:] < 0)
        if not at.size:
            return float(self.widths[np.abs(error).argmin()]), False
        roots = self.widths[at] + np.diff(self.widths)[at] * error[at] / (error[at] - error[at + 1])
        nearest = roots[np.abs(roots - (best[0] if best.size else self.start)).argmin()]
        return to_micron(nearest), True

    def up_to(self, widest: float) -> "WidthModel":
        kept = max(1, int(np.searchsorted(self.widths, widest, "right")))
        return replace(self, widths=self.widths[:kept], bias=self.bias[:kept])


def to_micron(length: float) -> float:
    """Return the length as it will stand in the kit file, so that what is simulated is what is written."""
    return round(float(length), 6)


def strip_impedance(kit: Kit, widths: Floats | float) -> Floats:
    return np.asarray(kit.analyse(widths).z0)


def with_widths(kit: Kit, widths: Mapping[tuple[str, ...], float]) -> Kit:
    """Return the kit with only the named DUTs, each group at its width."""
    by_name = {name: width for names, width in widths.items() for name in names}
    return replace(
        kit, duts=tuple(replace(dut, width=by_name[dut.name]) for dut in kit.duts if dut.name in by_name)
    )


def width_models(kit: Kit) -> list[WidthModel]:
    """Return each width's model, with the circuit read through the same extraction as the 3D one."""
    groups = _groups(kit)
    allowed = {names: _allowed_widths(kit, duts) for names, duts in groups.items()}
    stations = {names: np.geomspace(each[0], each[-1], _CIRCUIT_STATIONS) for names, each in allowed.items()}
    variants = [
        with_widths(kit, {names: float(each[index]) for names, each in stations.items()})
        for index in range(_CIRCUIT_STATIONS)
    ]
    frequency = np.union1d(frequency_grid(kit)[::_THINNING], kit.design_frequency)
    readings = [
        design_readings(each, extract_kit(each, circuit_networks(each, frequency))) for each in variants
    ]
    models = []
    for names, duts in groups.items():
        values = np.array([each[names[0]].value for each in readings])
        bias = _smooth(stations[names], values / strip_impedance(kit, stations[names]), allowed[names])
        models.append(
            WidthModel(kit, names, duts[0].impedance, kit.design(duts[0]).width, allowed[names], bias)
        )
    return models


def _groups(kit: Kit) -> dict[tuple[str, ...], list[Dut]]:
    """The step-corrected estimator fits DUTs of one width jointly, so those must keep one width."""
    groups: dict[object, list[Dut]] = {}
    for dut in kit.duts:
        joint = kit.estimator == "step-corrected" and dut.taper == "none"
        groups.setdefault((dut.impedance, kit.design(dut).width) if joint else dut.name, []).append(dut)
    return {tuple(dut.name for dut in duts): duts for duts in groups.values()}


def _allowed_widths(kit: Kit, duts: Sequence[Dut]) -> Floats:
    """Return the widths that can be made and stay near the target, or else only the present one."""
    target, start = duts[0].impedance, kit.design(duts[0]).width
    nominal = kit.width_for(target)
    widths = np.unique([to_micron(each) for each in np.geomspace(nominal / 8, 4 * nominal, _WIDTHS_SCANNED)])
    own = strip_impedance(kit, widths)
    # The extraction reads ZL and Z0²/ZL alike, so a strip beyond the lines' own would be a false solution.
    same_side = (own >= kit.impedance) == (target >= kit.impedance)
    widths = widths[same_side & (np.abs(np.log(own / target)) <= np.log(FARTHEST))]
    alone = replace(kit, lines=kit.lines[:2], duts=tuple(duts))

    def fits(width: float) -> bool:
        return _can_be_made(alone, {f"dut.{dut.name}.width": float(width) for dut in duts})

    # What can be made is one span, which holds the present width.
    narrower, wider = widths[widths < start].tolist(), widths[widths >= start].tolist()
    first, last = bisect_left(narrower, True, key=fits), bisect_left(wider, True, key=lambda w: not fits(w))
    return np.array([*narrower[first:], *wider[:last]] or [start])


def _can_be_made(kit: Kit, changes: Mapping[str, float]) -> bool:
    """Return whether the changed kit would load from a file and pass its design rules."""
    try:
        for key, value in changes.items():
            kit = vary_kit(kit, key, value)
        check_rules(kit, draw_coupons(kit))
    except (InputError, DesignRuleError):
        return False
    return True


def _smooth(stations: Floats, bias: Floats, widths: Floats) -> Floats:
    known = np.isfinite(bias)
    if known.sum() < 2 or widths.size < 2:
        return np.ones_like(widths)
    return np.asarray(PchipInterpolator(stations[known], bias[known])(widths.clip(*stations[known][[0, -1]])))
