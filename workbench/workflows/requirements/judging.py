"""A kit's ``[requirements]`` against what its standards show: each finding, and why one is missed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Complexes, Floats, spans
from striplab.core.text import band_words, listed
from striplab.core.units import GHZ, MM
from striplab.emsim.networks import Simulation
from striplab.extraction.checks.reflect import WEAKEST_REFLECT
from striplab.kits.launch_geometry import has_grounds
from striplab.kits.model import METHOD_NAMES
from striplab.kits.requirements import Requirements
from striplab.kits.standards.base import BaseStandard
from striplab.kits.usable_band import band_of_lines, usable_band, why_the_load_is_idle
from striplab.results.calibration import AsBuilt, Requirement, RequirementRecord
from striplab.results.records import UNMET, Reason, Spans
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.workflows.as_built.outlook import Outlook
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.return_loss import decibels, mesh_allowance

_ONE_BUILD = "it is a promise of many builds"
# The line model's β and a simulated one differ by up to this share: see docs/method/validation.md.
_BETA_ERROR = 0.007
# How far the residual moves, as an S-parameter, from a mesh of each quality to a finer one: see
# docs/method/simulation.md.
_RESIDUAL_ERRORS, _FINE_RESIDUAL_ERROR = {"draft": 0.02, "normal": 0.004}, 0.002


def findings(
    evidence: Evidence, simulation: Simulation | None, outlook: Outlook | None, reflection_error: float | None
) -> tuple[RequirementRecord, ...] | None:
    """Return each requirement that the kit has, judged at every frequency.

    ``reflection_error`` is the mesh's in |S11|, if that was measured.
    """
    asked = evidence.kit.requirements
    if asked is None:
        return None
    ghz, quality = evidence.frequency / GHZ, simulation.quality if simulation else None
    mesh_error = (reflection_error or mesh_allowance(quality)) if quality else 0.0
    found = [_margin(evidence, asked, simulation)] if evidence.method == "trl" else []
    if asked.return_loss is not None:
        loss = _finding("return_loss", "dB", asked.return_loss, _return_loss(evidence), ghz)
        found.append(_with_error(loss, loss.worst - decibels(10 ** (-loss.worst / 20) + mesh_error)))
    if evidence.method in ("trl", "trm"):
        phase = _finding(
            "reflect_phase", "°", math.degrees(asked.reflect_phase), _reflect_phase(evidence), ghz
        )
        found.append(_with_error(phase, math.degrees(mesh_error)))
    if asked.load_return_loss is not None:
        found.append(
            _finding("load_return_loss", "dB", asked.load_return_loss, _load_return_loss(evidence), ghz)
        )
    if asked.reflect_separation is not None:
        least = math.degrees(asked.reflect_separation)
        found.append(_finding("reflect_separation", "°", least, _reflect_separation(evidence), ghz))
    if asked.thru_wavelengths is not None:
        length = _finding("thru_wavelengths", "λ", asked.thru_wavelengths, _thru_wavelengths(evidence), ghz)
        found.append(replace(length, worst_at_ghz=float(ghz[-1])))
    residual_error = _RESIDUAL_ERRORS.get(quality, _FINE_RESIDUAL_ERROR) if quality else 0.0
    if asked.residual is not None:
        perfect = _finding("residual", "dB", asked.residual, _residual(evidence, simulation), ghz)
        found.append(
            _with_error(perfect, -decibels(10 ** (perfect.worst / 20) + residual_error) - perfect.worst)
        )
    if asked.built_residual is not None:
        found.append(_built_residual(evidence, asked.built_residual, simulation, outlook, residual_error))
    return tuple(found)


def _finding(
    name: Requirement, unit: str, limit: float, values: Floats | str, ghz: Floats
) -> RequirementRecord:
    """``values`` may be the reason why there are none."""
    curve = np.full(ghz.size, np.nan) if isinstance(values, str) else values
    found = RequirementRecord(
        name=name,
        unit=unit,
        limit=round(limit, 9),
        values=curve,
        worst=math.nan,
        worst_at_ghz=math.nan,
        verdict="not judged",
    )
    if np.isnan(curve).all():
        return replace(found, why_not=values if isinstance(values, str) else "the lines give no γ")
    worst, judged = np.nanargmin(curve) if found.is_least else np.nanargmax(curve), ghz[~np.isnan(curve)]
    return replace(
        found,
        worst=float(curve[worst]),
        worst_at_ghz=float(ghz[worst]),
        verdict="fail" if found.missed.any() else "pass",
        span_ghz=(float(judged[0]), float(judged[-1])),
    )


def _with_error(found: RequirementRecord, error: float) -> RequirementRecord:
    if not error > 1e-9 or found.verdict == "not judged":
        return found
    is_marginal = found.verdict == "pass" and abs(found.worst - found.limit) < error
    return replace(found, numerical_error=float(error), marginal=bool(is_marginal))


def _margin(evidence: Evidence, asked: Requirements, simulation: Simulation | None) -> RequirementRecord:
    """A simulated kit has its design's margin, as in every other command, unless its own γ denies that."""
    kit, frequency, gamma = evidence.kit, evidence.frequency, evidence.gamma
    # Lines with no margin anywhere give no γ, and the line model then shows why.
    gamma = kit.analyse(frequency=frequency).gamma if np.isnan(gamma).all() else gamma
    has_load = bool(evidence.by_load.any())
    own = band_of_lines(kit, frequency, np.outer(evidence.lengths, gamma), has_load)
    counted = np.where(np.arange(frequency.size) >= own.first, np.degrees(own.margin), np.nan)
    found = _finding("phase_margin", "°", math.degrees(asked.phase_margin), counted, frequency / GHZ)
    if simulation is None:
        return found
    designed = usable_band(kit)
    if (designed.least >= asked.phase_margin) == (found.verdict == "pass"):
        low, high = designed.span
        found = replace(
            found,
            worst=math.degrees(designed.least),
            worst_at_ghz=designed.least_at / GHZ,
            span_ghz=(low / GHZ, high / GHZ),
        )
    if not simulation.quality:
        return found
    least = min(own.least, *(usable_band(kit, 1 + error).least for error in (-_BETA_ERROR, _BETA_ERROR)))
    return _with_error(found, found.worst - math.degrees(least))


def _built_residual(
    evidence: Evidence,
    limit: float,
    simulation: Simulation | None,
    outlook: Outlook | None,
    mesh_error: float,
) -> RequirementRecord:
    """The value at each frequency is that of the band up to there, so that the last is the kit's."""
    ghz = evidence.frequency / GHZ
    if outlook is None:
        why_not = "the lines give no γ" if evidence.solution else "there is no reflect"
        return _finding("built_residual", "dB", limit, why_not if simulation else _ONE_BUILD, ghz)
    values = np.interp(evidence.frequency, outlook.nominal.frequency, outlook.up_to_each_frequency)
    found = _finding("built_residual", "dB", limit, np.where(evidence.works, values, np.nan), ghz)
    own = float(outlook.nominal.residual.max())
    coupling = (own + mesh_error) ** 2 - own**2
    of_mesh = 10 * math.log10(1 + coupling / max(10 ** (found.worst / 10), 1e-30))
    return _with_error(found, math.hypot(outlook.sampling_error, of_mesh))


def _return_loss(evidence: Evidence) -> Floats | str:
    if evidence.raw:
        return "raw data do not show it"
    lines = [evidence.networks[each.name].s for each in evidence.lines]
    return decibels(np.abs(np.array(lines)[..., (0, 1), (0, 1)]).max(axis=(0, 2)))


def _reflect_phase(evidence: Evidence) -> Floats | str:
    if evidence.extraction.trl is None:
        return "there is no reflect"
    found = evidence.reflection
    if found is None:
        return "the lines give no γ"
    return np.degrees(np.where(found.size < WEAKEST_REFLECT, np.maximum(found.error, np.pi / 2), found.error))


def _defined(evidence: Evidence, entries: Sequence[BaseStandard]) -> Complexes | None:
    """Return the definition of the first of some standards, by port and frequency."""
    definition = evidence.extraction.definitions.get(entries[0].name) if entries else None
    return definition.at(evidence.frequency).reflection if definition else None


def _load_return_loss(evidence: Evidence) -> Floats | str:
    load = _defined(evidence, evidence.kit.loads)
    return "no load is simulated" if load is None else decibels(np.abs(load).max(axis=0))


def _reflect_separation(evidence: Evidence) -> Floats | str:
    short, open_ = _defined(evidence, evidence.kit.shorts), _defined(evidence, evidence.kit.opens)
    if short is None or open_ is None:
        return "it takes a simulated short and open"
    return np.asarray(np.abs(np.angle(short / open_, deg=True)).min(axis=0))


def _thru_wavelengths(evidence: Evidence) -> Floats:
    """Only the band's top counts, since that sets how finely the thru can be cut in time."""
    at_top = evidence.gamma[-1].imag * evidence.kit.lines[0].length / (2 * np.pi)
    return np.full(evidence.frequency.size, at_top)


def _residual(evidence: Evidence, simulation: Simulation | None) -> Floats | str:
    if simulation is None or simulation.check_line is None:
        return "only a 3D simulation shows it"
    if not evidence.solution:
        return "there is no reflect"
    return -decibels(evidence.residual_of(simulation))


def calibrating_band(evidence: Evidence, found: tuple[RequirementRecord, ...] | None) -> Spans:
    """Return where the lines or the load calibrate, and no requirement is missed."""
    works = evidence.works
    if found and evidence.method == "trl" and found[0].limit < math.degrees(LEAST_MARGIN) and works.any():
        works = works | (found[0].values < math.degrees(LEAST_MARGIN))
    return spans(evidence.frequency / GHZ, np.all([works, *(~each.missed for each in found or ())], axis=0))


def requirement_reasons(
    evidence: Evidence, found: tuple[RequirementRecord, ...] | None, as_built: AsBuilt | None
) -> Iterator[Reason]:
    if evidence.method != "trl" and not evidence.works.all():
        yield Reason(cause=UNMET, text=_why_the_method_fails(evidence))
    elif found and evidence.extraction.trl is None:
        remedy = "Measure its short or open." if evidence.kit.reflects else "Add a [[short]] or an [[open]]."
        yield Reason(cause=UNMET, text=f"without a reflect the kit cannot calibrate. {remedy}")
    for each in found or ():
        if each.verdict == "fail":
            unit, where = each.spaced_unit, spans(evidence.frequency / GHZ, each.missed)
            is_built = each.name == "built_residual"
            remedy = _built_remedy(as_built) if as_built and is_built else _remedy(evidence, each)
            text = (
                f"the {each.title.lower()} is {'under' if each.is_least else 'over'} {each.limit:g}{unit} "
                f"{band_words(where)}, and {each.worst:.1f}{unit} at {each.worst_at_ghz:.3g} GHz. "
                f"{remedy}"
            )
            yield Reason(cause=UNMET, text=text)


def _why_the_method_fails(evidence: Evidence) -> str:
    where = band_words(spans(evidence.frequency / GHZ, ~evidence.works))
    remedy = "Use a thinner board, or end the band lower."
    if evidence.method == "2x-thru":
        remedy = "Lengthen the thru to three wavelengths at the band's top, and give it a better launch."
    return f"it does not calibrate by {METHOD_NAMES[evidence.method]} {where}. {remedy}"


def _built_remedy(as_built: AsBuilt) -> str:
    helps = [f"With {each.change}, it would be {each.p90_db:.1f} dB." for each in as_built.helps[:1]]
    return " ".join([*helps, "`striplab new --accuracy` plans for a residual, or says what can be reached."])


def _margin_remedy(evidence: Evidence, at: int) -> str:
    kit = evidence.kit
    idle = why_the_load_is_idle(kit, bool(evidence.extraction.line.reliable.any()))
    if at == 0 and idle:
        return idle
    helpful = [*(line.name for line in kit.lines), *(load.name for load in kit.loads if at == 0)]
    unmeasured = [name for name in helpful if name not in evidence.networks]
    if unmeasured:
        return (
            f"The kit was planned with {listed(unmeasured)}: measure "
            f"{'it' if len(unmeasured) == 1 else 'them'} too."
        )
    quarter = kit.lines[0].length + np.pi / 2 / kit.analyse(frequency=evidence.frequency[at]).beta
    or_load = ", or a [[load]]" if at == 0 and not kit.loads else ""
    return f"Add a line of about {quarter / MM:.3g} mm{or_load}; `striplab new` plans a set."


def _remedy(evidence: Evidence, found: RequirementRecord) -> str:
    at = int(np.abs(evidence.frequency / GHZ - found.worst_at_ghz).argmin())
    if found.name == "phase_margin":
        return _margin_remedy(evidence, at)
    if found.name == "return_loss":
        return (
            "The launch reflects too much: run `striplab tune --launch`, or take another "
            "connector or a thinner board."
        )
    if found.name == "load_return_loss":
        return (
            "Take two `resistors` in parallel or a smaller size, use a thinner board, or end the band lower."
        )
    if found.name == "reflect_separation":
        return "Give the open an `offset` that matches the short's vias, or end the band lower."
    if found.name == "thru_wavelengths":
        return (
            f"Lengthen it to {evidence.kit.lines[0].length * found.limit / found.worst / MM:.3g} mm or more."
        )
    if found.name == "reflect_phase":
        weak = evidence.reflection and evidence.reflection.size[at] < WEAKEST_REFLECT
        if not evidence.kit.shorts:
            others = "a thinner board, or a short in place of the open"
        elif evidence.kit.opens:
            others = "a smaller pad or a thinner board, or take the short out so that the open is used"
        else:
            others = "a smaller pad, a thinner board, or an open in place of the short"
        return (
            f"It {'radiates or absorbs' if weak else 'follows no one offset'}, so a calibration may flip the "
            f"sign of S11 and S22. Use {others}."
        )
    if evidence.by_load[at]:
        smaller = "" if evidence.kit.loads[0].size == "0201" else ", or take a smaller resistor"
        return f"There the load is the standard. Add a longer line{smaller}."
    grounds = "" if has_grounds(evidence.kit) else "give the [launch] coplanar grounds by a gap, "
    return (
        f"The launches couple past the line: {grounds}use a thinner board or a smaller "
        "connector, or end the band lower."
    )


def near_misses(found: tuple[RequirementRecord, ...] | None) -> Iterator[str]:
    """Warn of each requirement that passes by less than its numerical error."""
    for each in found or ():
        if each.marginal and each.numerical_error:
            unit, sign = each.spaced_unit, -1 if each.is_least else 1
            remedy = " `striplab tune --launch` adds margin." if each.name == "return_loss" else ""
            yield (
                f"The {each.title.lower()} of {each.worst:.1f}{unit} meets its {each.limit:g}{unit} by less "
                "than its numerical error: it may be "
                f"{each.worst + sign * each.numerical_error:.1f}{unit}.{remedy}"
            )
