"""Where `calibrate` gets the definitions of a kit's reflects and loads."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from striplab.core.errors import InputError, SolverError
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import CIRCUIT_LABEL, simulate_kits
from striplab.extraction.inputs import Definition
from striplab.kits.file.reading import as_kit
from striplab.kits.model import Kit
from striplab.workflows.assess import extract_simulation, simulation_warnings
from striplab.workflows.standards.definition_files import holds_definitions_of, read_definitions
from striplab.workflows.standards.definitions import as_measured


def kit_definitions(
    kit: Kit, given: Path | None, likely: Sequence[Path], settings: Settings
) -> tuple[dict[str, Definition], list[str]]:
    """Return the definitions and any warning: from a ``given`` folder, a ``likely`` one, or a simulation."""
    folder = given or next((each for each in likely if holds_definitions_of(kit, each)), None)
    definitions = as_measured(kit, read_definitions(kit, folder)) if folder else _simulated(kit, settings)
    if any(each.source == CIRCUIT_LABEL for each in definitions.values()):
        warning = (
            "The definitions come from the circuit model, which may be further from the built standards than "
            "the intervals allow. Run `striplab verify` in 3D."
        )
        return definitions, [warning]
    return definitions, []


def _simulated(kit: Kit, settings: Settings) -> dict[str, Definition]:
    """After `verify` the solver's cache has every run."""
    kit = as_kit(replace(kit, requirements=None), "simulating")
    names = [each.name for each in (*kit.lines, *kit.one_ports)]
    try:
        simulation = simulate_kits([kit], settings, only=names, judging=True)[0]
    except SolverError as error:
        raise SolverError(
            f"the standards' definitions need a simulation, or else --definitions with the folder that "
            f"`striplab verify` wrote: {error}"
        ) from None
    if simulation.failed_checks:
        raise InputError(
            " ".join(["The standards cannot be defined.", *simulation_warnings(kit, simulation)])
        )
    return dict(extract_simulation(replace(kit, method="trl"), simulation).definitions)
