"""A kit to Touchstone files: the function behind ``striplab simulate``."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from striplab.core.errors import InputError
from striplab.core.files import file_stem
from striplab.core.folders import Files, Folder
from striplab.core.manifests import FileGroup
from striplab.core.text import several
from striplab.emsim.networks import Simulation
from striplab.emsim.plan import chosen_standards, model_files, model_names
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.emsim.simulation import field_picture, simulate_kits
from striplab.kits.file.reading import KitSource, as_kit, kit_digest
from striplab.kits.model import Kit
from striplab.workflows.assess import simulation_warnings
from striplab.workflows.publishing import FLANGES, network_name, simulated_files


def simulate(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    only: Collection[str] | None = None,
    bare: bool = False,
    fields: Collection[str] = (),
    overwrite: bool = False,
) -> Simulation:
    """Return each standard's two-port, connectors included.

    ``kit`` is a kit, a path or a built-in name. ``only`` names one standard or several to run. ``bare``
    takes each line and DUT alone, with no launch and no steps. The networks are in Hz, referred to 50 Ω.
    With ``out``, the files go there, and a picture of the field for each standard in ``fields``.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> list(simulate("fr4", only="R75", settings=Settings(solver="circuit")).networks)
    ['R75']
    """
    kit, only, fields = as_kit(kit, "simulating"), None if only is None else several(only), several(fields)
    if fields and (out is None or bare or settings.solver != "openems"):
        raise InputError("a field picture needs an output folder and a 3D simulation of the whole fixture")
    pictured = {f"fields/{file_stem(name)}.png": name for name in chosen_standards(kit, fields, bare=False)}
    names = [*simulation_names(chosen_standards(kit, only, bare=bare), settings), *pictured]
    folder = None if out is None else Folder(Path(out), kit_digest(kit), overwrite)
    warnings = folder.check({FileGroup.SIMULATION: names}) if folder else []
    pictures = {path: field_picture(kit, name, settings) for path, name in pictured.items()}
    simulation = simulate_kits([kit], settings, only=only, bare=bare)[0]
    if folder:
        folder.write({FileGroup.SIMULATION: {**simulation_files(kit, simulation, bare=bare), **pictures}})
    return replace(simulation, warnings=(*kit.notes, *simulation_warnings(kit, simulation), *warnings))


def simulation_names(standards: Collection[str], settings: Settings) -> list[str]:
    """Return every name that ``simulation_files`` may give."""
    models = (f"models/{name}" for each in standards for name in model_names(each))
    return [
        *(network_name("sparams", each) for each in standards),
        *(models if settings.solver == "openems" else ()),
    ]


def simulation_files(kit: Kit, simulation: Simulation, *, bare: bool = False) -> Files:
    """Return each standard's Touchstone file and solver inputs."""
    planes = "the ends of the bare strip" if bare else FLANGES
    models = (model_files(plan, kit.band) for plan in simulation.plans)
    return {
        **simulated_files(simulation, "sparams", f"of kit {kit.name}", planes),
        **{f"models/{name}": content for files in models for name, content in files.items()},
    }
