"""A kit's ``[requirements]`` against what its standards show: each finding, and why one is missed."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Floats, spans
from striplab.core.text import band_words
from striplab.core.units import GHZ
from striplab.emsim.simulation import Simulation
from striplab.extraction.checks.reflect import WEAKEST_REFLECT
from striplab.kits.launch_geometry import has_grounds
from striplab.kits.requirements import Requirements
from striplab.results.calibration import Requirement, RequirementRecord
from striplab.results.records import UNMET, Reason, Spans
from striplab.synthesis.conditioning import LEAST_MARGIN, eigenvalue_and_margin
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.return_loss import decibels, mesh_allowance


def findings(evidence: Evidence, simulation: Simulation | None) -> tuple[RequirementRecord, ...] | None:
    """Return each requirement that the kit has, judged at every frequency."""
    if (asked := evidence.kit.requirements) is None:
        return None
    measures: dict[Requirement, tuple[str, float | None, Floats | str]] = {
        "phase_margin": ("°", math.degrees(asked.phase_margin), _margin(evidence, asked)),
        "return_loss": ("dB", asked.return_loss, _return_loss(evidence)),
        "reflect_phase": ("°", math.degrees(asked.reflect_phase), _reflect_phase(evidence)),
        "residual": ("dB", asked.residual, _residual(evidence, simulation)),
    }
    return tuple(
        _finding(name, unit, round(limit, 9), values, evidence.frequency / GHZ)
        for name, (unit, limit, values) in measures.items()
        if limit is not None
    )


def _finding(
    name: Requirement, unit: str, limit: float, values: Floats | str, ghz: Floats
) -> RequirementRecord:
    """``values`` may be the reason why there are none."""
    curve = np.full(ghz.size, np.nan) if isinstance(values, str) else values
    found = RequirementRecord(
        name=name,
        unit=unit,
        limit=limit,
        values=curve,
        worst=math.nan,
        worst_at_ghz=math.nan,
        verdict="not judged",
    )
    if np.isnan(curve).all():
        return replace(found, why_not=values if isinstance(values, str) else "the lines give no γ")
    worst = np.nanargmin(curve) if found.is_least else np.nanargmax(curve)
    return replace(
        found,
        worst=float(curve[worst]),
        worst_at_ghz=float(ghz[worst]),
        verdict="fail" if found.missed.any() else "pass",
    )


def _margin(evidence: Evidence, asked: Requirements) -> Floats:
    gamma = evidence.gamma
    # Lines with no margin anywhere give no γ, and the line model then shows why.
    gamma = evidence.kit.analyse(frequency=evidence.frequency).gamma if np.isnan(gamma).all() else gamma
    margin = eigenvalue_and_margin(np.outer(evidence.lengths, gamma))[1]
    enough = margin >= asked.phase_margin
    if evidence.by_load.any() and enough.any():
        margin[: enough.argmax()] = np.nan
    return np.degrees(margin)


def _return_loss(evidence: Evidence) -> Floats | str:
    if evidence.raw:
        return "raw data do not show it"
    lines = [evidence.networks[each.name].s for each in evidence.lines]
    return decibels(np.abs(np.array(lines)[..., (0, 1), (0, 1)]).max(axis=(0, 2)))


def _reflect_phase(evidence: Evidence) -> Floats | str:
    if evidence.extraction.trl is None:
        return "there is no reflect"
    if (found := evidence.reflection) is None:
        return "the lines give no γ"
    return np.degrees(np.where(found.size < WEAKEST_REFLECT, np.maximum(found.error, np.pi / 2), found.error))


def _residual(evidence: Evidence, simulation: Simulation | None) -> Floats | str:
    if simulation is None or simulation.check_line is None:
        return "only a 3D simulation shows it"
    return -decibels(evidence.residual(simulation.check_line)) if evidence.solution else "there is no reflect"


def calibrating_band(evidence: Evidence, found: tuple[RequirementRecord, ...] | None) -> Spans:
    """Return where the lines or the load calibrate, and no requirement is missed."""
    works = evidence.works
    if found and found[0].limit < math.degrees(LEAST_MARGIN) and works.any():
        works = works | (found[0].values < math.degrees(LEAST_MARGIN))
    return spans(evidence.frequency / GHZ, np.all([works, *(~each.missed for each in found or ())], axis=0))


def requirement_reasons(evidence: Evidence, found: tuple[RequirementRecord, ...] | None) -> Iterator[Reason]:
    if found and evidence.extraction.trl is None:
        remedy = "Measure its short or open." if evidence.kit.reflects else "Add a [[short]] or an [[open]]."
        yield Reason(cause=UNMET, text=f"without a reflect the kit cannot calibrate. {remedy}")
    for each in found or ():
        if each.verdict == "fail":
            unit, where = each.unit.replace("dB", " dB"), spans(evidence.frequency / GHZ, each.missed)
            text = (
                f"the {each.title.lower()} is {'under' if each.is_least else 'over'} {each.limit:g}{unit} "
                f"{band_words(where)}, and {each.worst:.1f}{unit} at {each.worst_at_ghz:.3g} GHz. "
                f"{_remedy(evidence, each)}"
            )
            yield Reason(cause=UNMET, text=text)


def _remedy(evidence: Evidence, found: RequirementRecord) -> str:
    at = int(np.abs(evidence.frequency / GHZ - found.worst_at_ghz).argmin())
    if found.name == "phase_margin":
        quarter = (
            evidence.kit.lines[0].length
            + np.pi / 2 / evidence.kit.analyse(frequency=evidence.frequency[at]).beta
        )
        return (
            f"Add a line of about {1e3 * quarter:.3g} mm{', or a [[load]]' * (at == 0)}; "
            "`striplab new` plans a set."
        )
    if found.name == "return_loss":
        return (
            "The launch reflects too much: run `striplab tune --launch`, or take another "
            "connector or a thinner board."
        )
    if found.name == "reflect_phase":
        weak = evidence.reflection and evidence.reflection.size[at] < WEAKEST_REFLECT
        return (
            f"It {'radiates or absorbs' if weak else 'follows no one offset'}, so a calibration may flip the "
            "sign of S11 and S22. Use a smaller pad, a thinner board, or an open in place of a short."
        )
    if evidence.by_load[at]:
        return "There the load is the standard. Add a longer line, or take a smaller resistor."
    grounds = "" if has_grounds(evidence.kit) else "give the [launch] coplanar grounds by a gap, "
    return (
        f"The launches couple past the line: {grounds}use a thinner board or a smaller "
        "connector, or end the band lower."
    )


def near_misses(
    found: tuple[RequirementRecord, ...] | None, simulation: Simulation | None, error: float | None
) -> Iterator[str]:
    """Warn of a return loss that passes by less than the mesh's ``error`` in |S11|, measured or assumed."""
    for each in found or ():
        if each.name == "return_loss" and each.verdict == "pass" and simulation and simulation.quality:
            least = decibels(10 ** (-each.worst / 20) + (error or mesh_allowance(simulation.quality)))
            if least < each.limit:
                yield (
                    f"The return loss of {each.worst:.1f} dB meets its {each.limit:g} "
                    "dB by less than the mesh's "
                    f"error: it may be {least:.1f} dB. `striplab tune --launch` adds margin."
                )
