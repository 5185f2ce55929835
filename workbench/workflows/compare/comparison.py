"""A built kit against its design and simulation: the function behind ``striplab compare``."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from striplab.core.errors import InputError
from striplab.core.files import FilePath, file_sha256
from striplab.core.folders import Files
from striplab.core.manifests import FileGroup
from striplab.core.text import several
from striplab.core.units import FREQUENCY, GHZ, LENGTH, quantities
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.emsim.simulation import simulate_kits
from striplab.extraction.outputs import Extraction
from striplab.extraction.session import ReadingOptions
from striplab.kits.file.editing import as_designed
from striplab.kits.file.reading import KitSource, as_kit
from striplab.kits.model import Kit
from striplab.result import Result
from striplab.results.files import SHEET_FILES
from striplab.results.kinds import (
    CompareInputs,
    Comparison,
    ComparisonRecord,
    Material,
    MaterialFit,
    SimulationRecord,
)
from striplab.results.records import Extracted, Reason
from striplab.results.standards import DefinitionRecord
from striplab.results.verdict import misread_duts
from striplab.synthesis.stackup import Board
from striplab.workflows.assess import assess, extract_simulation, kit_inputs, simulation_warnings
from striplab.workflows.compare.breakdown import (
    about_difference,
    about_material,
    dut_breakdowns,
    line_breakdown,
)
from striplab.workflows.compare.files import KitFiles, NamedFiles, find_files
from striplab.workflows.compare.measured import measure_kit
from striplab.workflows.compare.repeatability import (
    CONNECTOR_FILE,
    about_repeatability,
    connector_file,
    measure_repeatability,
)
from striplab.workflows.compare.variants import (
    fit_material,
    fitted_board,
    simulate_variants,
)
from striplab.workflows.publishing import STACKUP_FILE, Publisher, calibrated_names, measured_files
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.standards.checking import checked_definitions
from striplab.workflows.vna_sheet import sheet_files

# How far from the design frequency the nearest measured point may lie for a verdict.
_FARTHEST_POINT = 0.1


@quantities(band=FREQUENCY, length_error=LENGTH)
def compare(
    kit: KitSource,
    folder: FilePath,
    out: FilePath | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    files: NamedFiles | None = None,
    switch_terms: tuple[FilePath, FilePath] | None = None,
    band: tuple[float, float] | None = None,
    assume_symmetric: bool = False,
    length_error: float = 0.0,
    simulated_lines: Collection[str] = (),
    overwrite: bool = False,
) -> Result:
    """Judge a built kit by its measurements, and explain how they differ from its simulation.

    ``folder`` holds a file named after each standard; ``files`` gives those named otherwise. ``band``
    (Hz) is the kit's by default; see ``read_session`` for it and the other options of reading.
    ``simulated_lines`` are the lines to simulate beside the thru, by default all that were measured.
    With ``out``, the result, its report, the calibrated two-ports and the fitted board go there.

    ``kit`` is a kit, a path or a built-in name. ``length_error`` is each length's standard deviation in
    metres. A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> compare("fr4", "vna/sparams", settings=Settings(solver="circuit")).passed
    True
    """
    kit, simulated_lines = as_kit(kit), several(simulated_lines)
    if len(kit.lines) < 2:
        raise InputError(
            f"{kit.name} has no second line, so it measures no γ to compare. `striplab calibrate` checks its "
            "standards and corrects devices"
        )
    found = find_files(kit, Path(folder), files or {})
    only = _standards_to_simulate(kit, found, simulated_lines)
    sources = [*(path for paths in found.paths.values() for path in paths), *(switch_terms or ())]
    short = next((each.name for each in kit.reflects if each.name in found.paths), None)
    inserts = [each.name for each in kit.standards if each.is_insert and each.name in found.paths]
    publisher = Publisher(
        out,
        kit,
        overwrite,
        {FileGroup.RESULT: [*calibrated_names(short, inserts), STACKUP_FILE, *SHEET_FILES, CONNECTOR_FILE]},
        sources,
    )

    # All that can be wrong with the measurement is refused before the solver is paid for.
    reading = ReadingOptions(switch_terms, band or kit.band, assume_symmetric)
    measured = measure_kit(kit, found, reading, length_error)
    extraction = measured.evidence.extraction
    index = extraction.nearest_point(kit.design_frequency)
    too_far, about_point = _about_point(kit, extraction, index)
    record = assess(kit, measured.evidence, objections=[*measured.reasons, *too_far])

    board = fitted_board(kit, extraction.substrate) if extraction.substrate else None
    variants = simulate_variants(kit, board, settings, only, extraction)
    simulations = list({id(each.simulation): each.simulation for each in variants.values()}.values())
    breakdowns = dut_breakdowns(kit, variants, extraction, index)
    material = _material(kit, board, variants["as_built"].extraction) if board else None
    definitions = _definitions(kit, settings, only, measured.evidence)
    repeatability = measure_repeatability(kit, extraction)
    findings = (
        about_material(material),
        *(about_difference(dut, breakdowns[dut.name]) for dut in record.strips),
        *([about_repeatability(kit, repeatability)] if repeatability else []),
    )
    record = record.with_strips(lambda dut: replace(dut, comparison=breakdowns[dut.name])).extended(
        Comparison,
        kind="compare",
        definitions=definitions or None,
        inputs=CompareInputs(
            **kit_inputs(kit, settings),
            arguments={**vars(reading), "length_error": length_error, "simulated_lines": simulated_lines},
            sha256={str(path): file_sha256(path) for path in sources},
        ),
        line=replace(record.line, comparison=line_breakdown(kit, variants, extraction, index)),
        simulation=SimulationRecord.of(*simulations),
        comparison=ComparisonRecord(
            tolerance=kit.tolerance,
            files=found.paths,
            missing=found.missing,
            swapped=measured.swapped,
            has_built_sizes=kit != as_designed(kit),
            material=material,
            findings=findings,
            repeatability=repeatability,
        ),
    )
    record = record.warning(
        *(each.about_measurement for each in definitions if each.measured and not each.measured.holds),
        *about_point,
        *_about_z0(kit, record, index),
        *_about_simulations(kit, simulations),
    )

    def result_files() -> dict[FileGroup, Files]:
        own = {**measured_files(extraction, kit.impedance), **sheet_files(record.vna_sheet)}
        if repeatability:
            own[CONNECTOR_FILE] = connector_file(kit, repeatability)
        return {FileGroup.RESULT: own}

    return publisher.publish(record, result_files)


def _standards_to_simulate(kit: Kit, found: KitFiles, chosen: Collection[str]) -> list[str]:
    """Return the lines and the measured DUTs. No impedance depends on a short or a gap."""
    thru, *others = (line.name for line in kit.lines)
    unknown = [name for name in chosen if name not in (thru, *others)]
    if unknown:
        raise InputError(
            f"the kit has no line named {unknown[0]!r}; beside the thru it has {', '.join(others)}"
        )
    lines = [name for name in others if name in (chosen or found.paths)]
    if not lines:
        raise InputError(f"{thru} is the thru, which is always simulated; choose from {', '.join(others)}")
    return [thru, *lines, *(dut.name for dut in kit.duts if dut.name in found.paths)]


def _definitions(
    kit: Kit, settings: Settings, strips: Sequence[str], measured: Evidence
) -> tuple[DefinitionRecord, ...]:
    """Return those of the measured reflects and loads, each checked by the lines."""
    names = [each.name for each in kit.one_ports if each.name in measured.networks]
    if measured.solution is None:
        return ()
    # On this mesh the lines have been simulated already.
    [simulation] = simulate_kits([kit], settings, only=[*strips, *names], meshed_like=[as_designed(kit), kit])
    if any(check.standard in names for check in simulation.failed_checks):
        return ()
    defined = extract_simulation(replace(kit, method="trl"), simulation).definitions
    return tuple(checked_definitions(measured, defined))


def _about_point(kit: Kit, extraction: Extraction, index: int) -> tuple[list[Reason], list[str]]:
    """Return what follows where the sweep has no point at the design frequency."""
    wanted, nearest = kit.design_frequency / GHZ, extraction.frequency[index] / GHZ
    if np.isclose(nearest, wanted, rtol=1e-6, atol=0):
        return [], []
    warning = f"The sweep has no point at {wanted:g} GHz: all is compared at the nearest, {nearest:.6g} GHz."
    if abs(nearest / wanted - 1) <= _FARTHEST_POINT:
        return [], [warning]
    text = "the nearest point is too far from the design frequency for a verdict. Measure more points."
    reason = Reason(cause="sweep", duts=tuple(dut.name for dut in extraction.duts), text=text)
    return [reason], [
        warning,
        "That point is too far from the design frequency for a verdict. Measure more points.",
    ]


def _about_z0(kit: Kit, record: Extracted, index: int) -> Iterator[str]:
    """Warn where the fitted material moves the lines, and with them every DUT, by much of the tolerance.

    It is no verdict, because the fit takes the board's height on trust. Measured lines need no such guess.
    """
    if record.line.measured_z0 or not (record.strips and record.substrate):
        return
    z0 = record.substrate.z0_ohm[index]
    scale = z0 / kit.impedance
    outside = [dut.name for dut in misread_duts(record, scale, kit.tolerance) if dut.verdict == "pass"]
    if outside or abs(scale - 1) > kit.tolerance / 3:
        yield (
            f"Only ZL/Z0 is measured, and Z0 is taken as {kit.impedance:g} Ω. On the fitted material the "
            f"lines are {z0:.1f} Ω, so each true ZL is {100 * abs(scale - 1):.1f} % "
            f"{'above' if scale > 1 else 'below'} the one that is shown and judged."
            + (f" That takes {', '.join(outside)} out of tolerance." if outside else "")
        )


def _about_simulations(kit: Kit, simulations: Sequence[Simulation]) -> list[str]:
    if simulations[0].quality is None:
        return [f"The simulated values come from the {simulations[0].solver}."]
    return [f"Simulation: {text}" for each in simulations for text in simulation_warnings(kit, each)]


def _material(kit: Kit, board: Board, simulated: Extraction) -> MaterialFit:
    def material(each: Board) -> Material:
        return Material(er=each.stackup.dielectric.er, tand=each.stackup.dielectric.tand)

    floor = fit_material(kit, simulated)
    return MaterialFit(
        measured_at_ghz=kit.stackup.dielectric.measured_at / GHZ,
        kit=material(kit.substrate),
        fitted=material(board),
        read_from_simulation=material(fitted_board(kit, floor)) if floor else None,
    )
