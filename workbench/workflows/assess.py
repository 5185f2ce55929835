"""A kit and its networks, simulated or measured, to a judged result. Every kit's verdict is this one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import skrf

from striplab.core.errors import DesignRuleError
from striplab.core.text import listed
from striplab.emsim.assembly import helper_line
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits, solver_label
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.inputs import DeviceInput, DutInput, LineInput, LoadInput, ReflectInput
from striplab.extraction.outputs import Extraction, Reading
from striplab.extraction.pipeline import extract_standards
from striplab.kits.advice import advice_on, lines_off_sentence, why_lines_are_off, why_too_wide
from striplab.kits.file.reading import kit_to_toml
from striplab.kits.model import Kit
from striplab.kits.standards import Dut
from striplab.kits.tolerances import DEFAULT_TOLERANCES, Tolerances
from striplab.layout.rules import check_buildable
from striplab.results.describe import describe
from striplab.results.records import WRONG_Z0, DutRecord, Extracted, Reason
from striplab.results.verdict import judged, misread_duts
from striplab.workflows.as_built.findings import describe_outlook
from striplab.workflows.as_built.outlook import Outlook
from striplab.workflows.requirements.evidence import Evidence, in_band
from striplab.workflows.requirements.judging import (
    calibrating_band,
    findings,
    near_misses,
    requirement_reasons,
)
from striplab.workflows.requirements.line_impedance import at_design_frequency, with_lines_judged
from striplab.workflows.standards.definitions import OnePort, with_definitions
from striplab.workflows.standards.methods import by_own_method
from striplab.workflows.vna_sheet import vna_sheet

# What the boundaries and the end of a run add to ZL's error, which no mesh shows.
# See docs/method/simulation.md.
ERROR_FLOOR = 0.003
# What is assumed of a mesh whose error was not measured. It covers the boards of docs/method/validation.md.
_MESH_ALLOWANCES = {"draft": 0.01, "normal": 0.005}
# The highest er under the lines over the lowest, up to which they may stand as one.
_ALIKE_LAYERS = 1.15


def assess(
    kit: Kit,
    source: Simulation | Evidence,
    *,
    extraction: Extraction | None = None,
    mesh_errors: Mapping[str, float] | None = None,
    reflection_error: float | None = None,
    objections: Iterable[Reason] = (),
    outlook: Outlook | None = None,
) -> Extracted:
    """Return a kit's judged record, with every reason and warning that concerns it.

    ``source`` is a simulation, or what was measured of a built kit. ``mesh_errors`` are each DUT's in Ω and
    ``reflection_error`` is that of |S11|, where they were measured. ``objections`` are what only the
    workflow can know. The trials of built kits are run here if a requirement needs them and no ``outlook`` is
    given.
    """
    simulation, evidence = None, source
    if isinstance(evidence, Simulation):
        simulation = evidence
        evidence = Evidence.of_simulation(kit, simulation, extraction or extract_simulation(kit, simulation))
    if simulation and not outlook and kit.requirements and kit.requirements.built_residual is not None:
        outlook = outlook_of(kit, simulation, evidence.extraction)
    found = findings(evidence, simulation, outlook, reflection_error)
    record = replace(
        describe(evidence.extraction, "verify", kit.design_frequency),
        name=kit.name,
        method=None if evidence.method == "trl" else evidence.method,
        requirements=found,
        as_built=describe_outlook(outlook) if outlook else None,
        calibrates_ghz=calibrating_band(evidence, found),
        vna_sheet=vna_sheet(
            evidence, solver_label(simulation.solver, simulation.quality) if simulation else "measured"
        ),
    ).warning(*near_misses(found))
    duts = [dut for dut in kit.duts if any(dut.name == each.name for each in record.strips)]
    reasons = [
        *_shape_reasons(kit, duts),
        *objections,
        *requirement_reasons(evidence, found, record.as_built),
    ]
    if simulation is None:
        record = record.warning(*kit.notes, *filter(None, (why_too_wide(kit, dut) for dut in duts)))
    else:
        reasons += [*_check_reasons(kit, duts, simulation), *_build_reasons(kit)]
        record = record.warning(*simulation_warnings(kit, simulation), *advice_on(kit))
        if simulation.quality:
            record = _with_mesh_error(record, simulation.quality, mesh_errors)
    measured = evidence.extraction.own_impedance.measured
    if measured:
        record, z0_reasons = with_lines_judged(kit, record, at_design_frequency(kit, measured))
    else:
        z0_reasons, warnings = _z0_reasons(kit, record)
        record = record.warning(*warnings)
    return judged(record, kit.tolerance, [*reasons, *z0_reasons])


def outlook_of(
    kit: Kit,
    simulation: Simulation,
    extraction: Extraction,
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    seed: int = 0,
) -> Outlook | None:
    """Return the trials of a simulated kit, or nothing if it calibrates nowhere."""
    evidence, residual = Evidence.of_simulation(kit, simulation, extraction), None
    if simulation.check_line is not None and evidence.solution:
        residual = evidence.residual_of(simulation)
    return Outlook.of_simulation(evidence, residual, tolerances, seed)


def outlook_of_design(kit: Kit, coupling_db: float = -math.inf) -> Outlook | None:
    """Return the trials before any 3D simulation, with at least this coupling at the band's top."""
    if kit.method == "trl":
        return Outlook.of_design(kit, coupling_db)
    standards = kit.without_inserts()
    outlook = outlook_of(standards, *simulate_and_extract(standards, Settings(solver="circuit")))
    return outlook and outlook.with_coupling(coupling_db)


def eps_guess(kit: Kit) -> float:
    return float(kit.analyse(kit.design(kit.lines[0]).width).eps_eff)


def extract_kit(
    kit: Kit,
    networks: Mapping[str, skrf.Network],
    measured: Standards | None = None,
    length_error: float = 0.0,
    z0: float | None = None,
) -> Extraction:
    """Extract from the standards that ``networks`` has. A reflect adds the calibration; a gap is a device.

    The networks are taken as simulated, unless their lines, reflects and loads are given as ``measured``.
    ``z0`` is the lines' impedance, if it is not the kit's.
    """
    drawn = {standard.name: standard for standard in kit.standards}
    duts = [
        DutInput(
            dut.name,
            networks[dut.name],
            drawn[dut.name].length,
            dut.impedance,
            drawn[dut.name].width,
            taper_length=dut.taper_length,
        )
        for dut in kit.duts
        if dut.name in networks
    ]
    return extract_standards(
        measured or _simulated_standards(kit, networks),
        duts,
        [DeviceInput(gap.name, networks[gap.name]) for gap in kit.fixtures if gap.name in networks],
        estimator=kit.estimator,
        z0=z0 or kit.impedance,
        length_error=length_error,
    )


def extract_simulation(kit: Kit, simulation: Simulation) -> Extraction:
    """Extract from a simulated kit, define its one-ports, and calibrate by its method."""
    lined, networks = kit, dict(simulation.networks)
    helping = helper_line(kit)
    if helping and simulation.helper_line is not None:
        # A load would share in the calibration that is to define it.
        lined, networks[helping.name] = (
            replace(kit, lines=(*kit.lines, helping), loads=()),
            simulation.helper_line,
        )
    inside = {name: in_band(kit, network) for name, network in networks.items()}
    extraction = extract_kit(lined, inside)
    source = solver_label(simulation.solver, simulation.quality)
    extraction = with_definitions(kit, inside, extraction, source)
    if kit.method == "trl":
        return extraction
    return by_own_method(kit, _simulated_standards(kit, networks), networks, extraction)


def _simulated_standards(kit: Kit, networks: Mapping[str, skrf.Network]) -> Standards:
    return Standards(
        lines=tuple(LineInput(x.name, networks[x.name], x.length) for x in kit.lines if x.name in networks),
        reflects=tuple(
            ReflectInput(x.name, networks[x.name], x.kind, x.offset)
            for x in kit.reflects
            if x.name in networks
        ),
        loads=tuple(
            LoadInput(x.name, networks[x.name], x.resistance or kit.impedance)
            for x in kit.loads
            if x.name in networks
        ),
        impedance=kit.impedance,
        eps_guess=eps_guess(kit),
        source="simulated",
        repeatability=kit.connector.repeats,
    )


def calibrating_one_ports(kit: Kit) -> list[OnePort]:
    """Return the reflects and the load that a kit's method takes."""
    if kit.method == "sol":
        return [*kit.shorts[:1], *kit.opens[:1], *kit.loads[:1]]
    return [*kit.reflects[:1], *kit.loads[:1]]


def judged_standards(kit: Kit) -> list[str]:
    """Return the names of the standards that a kit's verdict rests on."""
    one_ports = calibrating_one_ports(kit) if kit.requirements or kit.method != "trl" else []
    return [each.name for each in (*kit.lines, *kit.duts, *one_ports)]


def simulate_and_extract(kit: Kit, settings: Settings) -> tuple[Simulation, Extraction]:
    """Return a whole kit on a mesh of its own, which is what its verdict rests on."""
    simulation = simulate_kits([kit], settings, judging=True)[0]
    return simulation, extract_simulation(kit, simulation)


def design_readings(kit: Kit, extraction: Extraction) -> dict[str, Reading]:
    """Return each DUT's reading by the kit's estimator at the design frequency."""
    index = extraction.nearest_point(kit.design_frequency)
    return {dut.name: dut.impedances[kit.estimator].at(index) for dut in extraction.duts}


def kit_inputs(kit: Kit, settings: Settings) -> dict[str, Any]:
    """Return the fields of ``KitInputs``."""
    return {"kit": kit_to_toml(kit), "quality": settings.resolution.name, "solver": settings.solver}


def simulation_warnings(kit: Kit, simulation: Simulation) -> list[str]:
    warnings = [
        f"{check.standard} failed the check '{check.name}': {check.detail}."
        for check in simulation.failed_checks
    ]
    if simulation.quality is None:
        warnings.append(f"These numbers come from the {simulation.solver}.")
    elif max(ers := [each.er for each in kit.stackup.dielectrics]) > _ALIKE_LAYERS * min(ers):
        warnings.append(
            f"The 3D model takes the dielectrics under the lines, of er {min(ers):g} to "
            f"{max(ers):g}, as one. "
            "Its static impedances are right, but its dispersion and its launch are rough."
        )
    return warnings


def unusable_standards(kit: Kit, simulation: Simulation) -> set[str]:
    """Return the standards of which a simulation tells nothing."""
    reasons = (*_shape_reasons(kit, kit.duts), *_check_reasons(kit, kit.duts, simulation))
    return {check.standard for check in simulation.failed_checks}.union(*(each.duts for each in reasons))


def _shape_reasons(kit: Kit, duts: Sequence[Dut]) -> Iterator[Reason]:
    names = tuple(dut.name for dut in duts if why_too_wide(kit, dut))
    if names:
        text = "too wide to act as a line, so no impedance is given. Lengthen it, or use a thinner board."
        yield Reason(cause="shape", duts=names, text=text)


def _check_reasons(kit: Kit, duts: Sequence[Dut], simulation: Simulation) -> Iterator[Reason]:
    """Every DUT leans on every line."""
    failed = dict.fromkeys(check.standard for check in simulation.failed_checks)
    names = [dut.name for dut in duts]
    lines = [line.name for line in kit.lines if line.name in failed]
    failures = [(lines, names)] if lines else []
    for name in failed:
        if name not in lines:
            failures.append(([name], [name] if name in names else []))
    for culprits, doubted in failures:
        outcome = ", so no impedance is given" if doubted else ""
        text = (
            f"the simulation of {listed(culprits)} failed a check{outcome}. "
            "Run again at a finer `--quality`; the solver checks say what failed."
        )
        yield Reason(cause="check", duts=tuple(doubted), text=text)


def _build_reasons(kit: Kit) -> Iterator[Reason]:
    try:
        check_buildable(kit)
    except DesignRuleError as error:
        yield Reason(cause="rules", text=" ".join(str(error).split()))


def _z0_reasons(kit: Kit, record: Extracted) -> tuple[list[Reason], list[str]]:
    """Return what follows from lines that are off their impedance, since that scales every reading."""
    sentence = why_lines_are_off(kit)
    if sentence:
        names = tuple(dut.name for dut in record.strips)
        return [Reason(cause=WRONG_Z0, duts=names, text=sentence[0].lower() + sentence[1:])], [sentence]
    z0 = kit.strips[kit.lines[0].name].impedance
    misread = misread_duts(record, z0 / kit.impedance, kit.tolerance)
    text = "it reads on target only because the reference lines are off their impedance. Correct them."
    return [Reason(cause=WRONG_Z0, duts=(dut.name,), text=text) for dut in misread], [
        f"{dut.name} reads {dut.zl_ohm:.1f} Ω but is {dut.zl_ohm * z0 / kit.impedance:.1f} Ω. "
        f"{lines_off_sentence(kit, z0)}"
        for dut in misread
    ]


def _with_mesh_error(record: Extracted, quality: str, measured: Mapping[str, float] | None) -> Extracted:
    def widened(dut: DutRecord) -> DutRecord:
        allowance = (
            _MESH_ALLOWANCES.get(quality, ERROR_FLOOR) * abs(dut.zl_ohm) if math.isfinite(dut.zl_ohm) else 0.0
        )
        error = allowance if measured is None else measured[dut.name]
        return replace(dut, numerical_uncertainty_ohm=error, uncertainty_ohm=dut.uncertainty_ohm + error)

    return record.with_strips(widened)
