"""Which runs a kit needs, and how each standard's runs combine into its two-port."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.files import file_stem
from striplab.core.units import MM
from striplab.emsim.checks import Check, coax_check, run_checks
from striplab.emsim.geometry.fixture import bare_model, fixture_model, round_trip
from striplab.emsim.geometry.symmetry import quarter, whole, without_buried
from striplab.emsim.meshing.mesh import Features, KitMesh, StripsMesh, mesh_kit
from striplab.emsim.meshing.profile import read_profile
from striplab.emsim.model import Model
from striplab.emsim.openems.cost import Cost
from striplab.emsim.openems.export import model_script
from striplab.emsim.openems.program import has_late_poles
from striplab.emsim.openems.signals import port_waves, spectra
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.settings import Settings
from striplab.kits.model import Kit
from striplab.kits.standards import Standard
from striplab.layout.artwork import Coupon, draw_coupons

# A script does not extrapolate the tail, so it runs for this many pulses and round trips.
_SCRIPT_LENGTH = 3


@dataclass(frozen=True)
class StandardPlan:
    """``model`` is the half with y ≥ 0. ``jobs`` are its even and odd quarters, or one for each port."""

    name: str
    model: Model
    jobs: dict[str, Job]
    has_coax: bool

    def scattering(self, runs: Sequence[Run], frequency: Floats) -> tuple[Complexes, list[Check]]:
        """Return S by frequency, row and column, and the checks on it."""
        jobs = list(self.jobs.values())
        channels = [spectra(job.model, run.recording, frequency) for job, run in zip(jobs, runs, strict=True)]
        waves = np.array(
            [port_waves(job.model, each, frequency) for job, each in zip(jobs, channels, strict=True)]
        )
        incident, scattered = waves.transpose(1, 3, 2, 0)
        if "even" in self.jobs:
            s = symmetric_two_port(*(scattered / incident)[:, 0].T)
        else:
            s = scattered @ np.linalg.inv(incident)
        checks = run_checks(self.name, jobs, runs, s)
        if self.has_coax:
            checks.append(coax_check(self.name, jobs[0], channels[0], frequency))
        return s, checks

    def for_solver(self, version: str) -> "StandardPlan":
        """Return the plan as this version of openEMS ran it."""
        jobs = {key: job.for_solver(version) for key, job in self.jobs.items()}
        return replace(self, model=self.model.with_late_poles(has_late_poles(version)), jobs=jobs)


def symmetric_two_port(even: Complexes, odd: Complexes) -> Complexes:
    """Return S by frequency, row and column, from the reflections with a magnetic and an electric wall."""
    return np.array([[even + odd, even - odd], [even - odd, even + odd]]).transpose(2, 0, 1) / 2


def even_and_odd(s: Complexes) -> Complexes:
    """Return those two reflections of a symmetric two-port."""
    return np.array([s[:, 0, 0] + s[:, 1, 0], s[:, 0, 0] - s[:, 1, 0]])


def chosen_standards(kit: Kit, only: Collection[str] | None, *, bare: bool) -> dict[str, Standard]:
    """Return the standards to simulate, by name. Only lines and DUTs can be bare."""
    standards = {each.name: each for each in kit.standards if each.is_strip or (each.is_on_axis and not bare)}
    apart = [each.name for each in kit.standards if not each.is_on_axis and each.name in (only or ())]
    if apart:
        raise InputError(
            f"{apart[0]} is simulated only between its reference planes, by `striplab verify`, or whole by "
            "`striplab verify --as-drawn`"
        )
    unknown = set(only or ()) - set(standards)
    if unknown:
        raise InputError(f"no standard named {min(unknown)!r} to simulate; there are {', '.join(standards)}")
    return {name: each for name, each in standards.items() if only is None or name in only}


def plan_runs(
    kit: Kit,
    settings: Settings,
    *,
    only: Collection[str] | None = None,
    features: Features | None = None,
    bare: bool = False,
) -> list[StandardPlan]:
    """Return each standard's runs, on a mesh for ``features`` or the kit's own. See ``simulate_kits``."""
    chosen = chosen_standards(kit, only, bare=bare)
    mesh, drawn = affordable_mesh(kit, settings, chosen, features)
    if not bare:
        return [
            plan_fixture(
                kit,
                settings,
                coupon.name,
                fixture_model(kit, mesh, coupon),
                read_profile(coupon).is_symmetric(),
            )
            for coupon in drawn
        ]
    models = {
        each.name: bare_model(kit, mesh, drawn[0].width, each.width / MM, each.length / MM)
        for each in chosen.values()
    }
    return [
        replace(plan_fixture(kit, settings, name, model, True), has_coax=False)
        for name, model in models.items()
    ]


def affordable_mesh(
    kit: Kit, settings: Settings, only: Collection[str] | None = None, features: Features | None = None
) -> tuple[KitMesh, list[Coupon]]:
    """Return the mesh and the coupons to run on it, or raise ``InputError`` if one is past the limits."""
    if kit.launch.footprint:
        raise InputError("a launch from a footprint is simulated as drawn, which gives no half model to vary")
    coupons = draw_coupons(kit)
    mesh = mesh_kit(kit, coupons[0], features or Features.of_kits([kit]), settings.resolution)
    drawn = [coupon for coupon in coupons if only is None or coupon.name in only]
    for coupon in drawn:
        refuse_if_too_large(kit, mesh, coupon, settings.whole)
    return mesh, drawn


def plan_fixture(kit: Kit, settings: Settings, name: str, model: Model, symmetric: bool) -> StandardPlan:
    run = whole(model) if settings.whole else model
    jobs = jobs_of(run, settings, kit.band[0], symmetric and not settings.whole)
    return StandardPlan(name, without_buried(model), jobs, has_coax=True)


def jobs_of(model: Model, settings: Settings, lowest_frequency: float, symmetric: bool) -> dict[str, Job]:
    """Return the even and the odd run of a two-port that is its own mirror image, or else one a port."""
    if symmetric:
        models = {"even": quarter(model, "PMC"), "odd": quarter(model, "PEC")}
    else:
        models = {f"port{port + 1}": replace(model, driven=port) for port in range(len(model.ports))}
    return {
        key: Job(without_buried(each), settings.resolution, lowest_frequency) for key, each in models.items()
    }


def refuse_if_too_large(kit: Kit, mesh: StripsMesh, coupon: Coupon, is_whole: bool) -> None:
    """Judge from the mesh alone, since building a huge model takes long itself."""
    profile = read_profile(coupon)
    share = 0.5 if profile.is_symmetric() and not is_whole else 1.0
    cells = share * len(mesh.x_lines(profile)) * len(mesh.y) * len(mesh.z) * (2 if is_whole else 1)
    cost = Cost.of_run(round(cells), share * round_trip(kit, coupon.length) + 3 / kit.band[1], mesh.time_step)
    cause = f"its {coupon.length:.4g} mm length in cells of {mesh.section.cell:.2g} mm, set by {mesh.cause}"
    cost.refuse_if_too_large(coupon.name, cause)


def model_names(standard: str) -> list[str]:
    """Return every name that ``model_files`` may give."""
    endings = ("even.xml", "odd.xml", "port1.xml", "port2.xml", "py", "png")
    return [f"{file_stem(standard)}.{ending}" for ending in endings]


def model_files(plan: StandardPlan, band: tuple[float, float]) -> dict[str, bytes]:
    """Return a standard's files by name."""
    from striplab.emsim.pictures import mesh_figure, png

    model, stem = plan.model, file_stem(plan.name)
    script = model_script(model, _SCRIPT_LENGTH * (model.pulse_duration + model.round_trip), plan.name, band)
    files = {f"{stem}.{run}.xml": job.xml.encode() for run, job in plan.jobs.items()}
    return files | {f"{stem}.py": script.encode(), f"{stem}.png": png(mesh_figure(model))}
