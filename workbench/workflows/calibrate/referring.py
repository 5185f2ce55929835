"""A calibration moved to the reference planes and the impedance that the user wants."""

from dataclasses import replace
from typing import Literal

import numpy as np

from striplab.core.arrays import Floats
from striplab.core.errors import InputError
from striplab.extraction.calibration.intervals import Allowance
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.devices.passive import ReferenceImpedance
from striplab.extraction.outputs import Extraction
from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.kits.model import Kit
from striplab.workflows.compare.variants import fit_material
from striplab.workflows.requirements.line_impedance import at_design_frequency

LineZ0 = float | Literal["fit", "measured"] | None

# By this share γ may be off where it is carried on from the lines' band: FR-4 disperses so much in a decade.
_UNMEASURED_GAMMA = 0.02
# Lines that are proven to be this far off are no longer taken at their name. It is a kit's usual tolerance.
_FAR_OFF = 0.03


def moved(solution: Solution, extraction: Extraction | None, offset: float) -> Solution:
    """Return the solution with both planes moved towards the connectors."""
    if not offset:
        return solution
    line = _with_lines(solution, extraction).line
    assert solution.gamma is not None
    measured = np.hypot(line.alpha_uncertainty, line.beta_uncertainty)
    return solution.moved(
        offset, np.where(line.reliable, measured, _UNMEASURED_GAMMA * np.abs(solution.gamma))
    )


def referred(
    solution: Solution, extraction: Extraction | None, kit: Kit | None, impedance: float, line_z0: LineZ0
) -> tuple[Solution, list[str]]:
    """Return the solution at the stated ``impedance`` as far as the lines' own is known, and warnings."""
    if line_z0 is None:
        return _by_default(solution, extraction, kit, impedance)
    extraction = _with_lines(solution, extraction)
    if line_z0 == "measured":
        found = _measured(extraction, kit)
        if not found:
            raise InputError(f"the lines' Z0 cannot be measured: {extraction.own_impedance.why_not}")
        return _by_measurement(solution, found, impedance), []
    if line_z0 != "fit":
        words = f"{impedance:g} ohm, from lines of {line_z0:g} ohm"
        return solution.renormalised(impedance / line_z0, words), []
    if kit is None:
        raise InputError("the lines' Z0 can be fitted only from a kit file, which has their cross-section")
    fit = fit_material(kit, extraction)
    if fit is None:
        raise InputError("the lines' Z0 cannot be fitted: too few of their points are reliable")
    words = f"{impedance:g} ohm, from the lines' fitted {np.median(fit.z0):.4g} ohm"
    return solution.renormalised(impedance / fit.z0, words), []


def _with_lines(solution: Solution, extraction: Extraction | None) -> Extraction:
    if extraction is None or solution.gamma is None or solution.method == "TRM":
        raise InputError(
            f"{solution.method} measures no line, so it can neither move the planes nor use their Z0"
        )
    return extraction


def _measured(extraction: Extraction, kit: Kit | None) -> MeasuredZ0 | None:
    found = extraction.own_impedance.measured
    return at_design_frequency(kit, found) if kit and found else found


def _by_default(
    solution: Solution, extraction: Extraction | None, kit: Kit | None, impedance: float
) -> tuple[Solution, list[str]]:
    found = _measured(extraction, kit) if extraction and solution.method != "TRM" else None
    if not (found and found.differs_from(impedance)):
        return solution, []
    if found.differs_from(impedance, _FAR_OFF):
        warning = (
            f"The lines are {found}, not {impedance:g} Ω, so the devices are renormalised from that to "
            f"{impedance:g} Ω. --line-z0 {impedance:g} leaves them referred to the lines."
        )
        return _by_measurement(solution, found, impedance), [warning]
    error = abs(found.ohm - impedance) / impedance
    return solution, [
        f"The lines are {found}, and the devices are referred to them but labelled {impedance:g} Ω. That "
        f"moves an S-parameter by up to {error:.1g}, which the intervals leave out. --line-z0 measured "
        "corrects it."
    ]


def _by_measurement(solution: Solution, found: MeasuredZ0, impedance: float) -> Solution:
    uncertainty = solution.uncertainty.allowing(Allowance.of_impedance(found.interval / found.ohm / 2))
    words = f"{impedance:g} ohm, from the lines' measured {found.ohm:.1f} ohm"
    return replace(solution, uncertainty=uncertainty).renormalised(impedance / found.ohm, words)


def reference_impedance(
    solution: Solution, extraction: Extraction | None, kit: Kit | None, impedance: float, frequency: Floats
) -> ReferenceImpedance:
    """Return how far a device's reference impedance may be off, beyond what its intervals hold.

    That matters to an impedance where lines set it. Their losses turn its phase by up to α/β.
    """
    if extraction is None or solution.gamma is None:
        return ReferenceImpedance(impedance)
    turn = np.interp(
        frequency, solution.frequency, np.nan_to_num(np.abs(solution.gamma.real / solution.gamma.imag))
    )
    found = _measured(extraction, kit)
    if found is None:
        return ReferenceImpedance(impedance, kit.tolerance if kit else _FAR_OFF, turn)
    # Lines that are further off than that were renormalised.
    off = min(abs(found.ohm / impedance - 1), _FAR_OFF)
    return ReferenceImpedance(impedance, off + found.interval / found.ohm, turn)
