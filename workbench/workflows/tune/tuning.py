"""Widths, launches and vias corrected by simulation: the functions behind ``striplab tune``."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from striplab.core.errors import InputError
from striplab.core.files import check_target, writing
from striplab.core.text import several, suggestion
from striplab.core.units import FRACTION, quantities
from striplab.emsim.assembly import long_lines
from striplab.emsim.plan import affordable_mesh
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.emsim.simulation import CIRCUIT_LABEL
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.editing import as_designed, edit_kit_text, kit_value
from striplab.kits.file.reading import KitSource, as_kit, parse_kit, portable_text
from striplab.kits.model import Kit
from striplab.layout.rules import check_buildable
from striplab.result import Result
from striplab.results.files import REPORT_FILE, RESULT_FILE, TABLE_FILE
from striplab.results.kinds import KitInputs, Simulated, SimulationRecord
from striplab.results.tuning import TuneInputs, TuneLaunchInputs, TuneViasInputs, Tuning, TuningRecord
from striplab.workflows.assess import assess, kit_inputs, simulate_and_extract, simulation_warnings
from striplab.workflows.publishing import Publisher
from striplab.workflows.tune.findings import (
    describe_launch,
    describe_search,
    launch_is_good,
    launch_warnings,
    width_warnings,
)
from striplab.workflows.tune.launch import confirm_launch, launch_changes, search_launch
from striplab.workflows.tune.vias import search_vias, via_changes
from striplab.workflows.tune.widths import tune_widths

MAX_SIMULATIONS = 200
_WITHIN = (1e-4, 0.2)
_REMINDER = "# Tuned sizes are fixed: tune again if the board, a length or the connector changes."


@quantities(within=FRACTION)
def tune(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    duts: Collection[str] | None = None,
    within: float = 0.005,
    max_simulations: int = 6,
    report: Path | str | None = None,
    overwrite: bool = False,
) -> Result:
    """Adjust DUT widths until ZL, by the kit's estimator, is ``within`` (a fraction) of each target.

    ``kit`` is a kit, a path or a built-in name. ``duts`` names one DUT or several to tune. The result is
    the whole tuned kit's, judged as ``verify`` does. Its key ``tuning`` has before and after, ``reached``,
    and the new kit file's text. That file goes to ``out``; the result and its report go to the folder
    ``report``, by default beside ``out``. Only ``overwrite`` replaces that file, or the user's files there.

    >>> result = tune("fr4", duts="R25", within="0.1 %", settings=Settings(solver="circuit"))
    >>> round(result["R25"].impedance, 1)  # in Ω
    25.0
    """
    if not _WITHIN[0] <= within <= _WITHIN[1]:
        raise InputError(f"within must be from 0.01 % to 20 %, not {100 * within:g} %")
    duts = None if duts is None else several(duts)
    job = _Job.open(kit, out, report, overwrite, settings, max_simulations)
    tuning = tune_widths(job.kit, _chosen(job.kit, duts), settings, within, max_simulations)
    searches = {name: search for search in tuning.searches for name in search.model.names}
    widths = {
        f"dut.{name}.width": each.best.width
        for name, each in searches.items()
        if each.best is not each.trials[0]
    }
    text = job.edited(
        widths,
        f"DUT widths tuned for {job.kit.estimator}",
        tuning.simulations[0].quality,
        coupon_width(tuning.kit),
    )
    record = job.verified(text, sum(each.started for each in tuning.simulations))
    entries = tuple(
        describe_search(tuning.kit, dut.name, searches[dut.name], bool(record.dut(dut.name).trusted))
        for dut in tuning.kit.duts
    )
    failures = [
        text
        for each in tuning.simulations
        if each.failed_checks
        for text in simulation_warnings(job.kit, each)
    ]
    reached = all(each.outcome == "reached" for each in entries) and not failures
    return job.finish(
        record,
        TuneInputs(**job.inputs, duts=duts, within=within),
        TuningRecord(reached=reached, within=within, duts=entries, launch=None, file=job.out, kit=text),
        [*width_warnings(tuning.kit, searches), *failures],
    )


def tune_launch(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    ring: bool = False,
    max_simulations: int = 15,
    report: Path | str | None = None,
    overwrite: bool = False,
) -> Result:
    """Adjust the launch's sizes for the lines' best worst-case return loss over the band.

    ``ring`` also tries a metal ring round the transition. The search runs at the quality of ``settings``
    and is confirmed at the next finer one. The result and the files are as for ``tune``.

    Sizes in the result are in millimetres and return losses in dB, as their keys say.

    >>> tune_launch("ro4350b", "matched.toml").document["tuning"]["reached"]  # doctest: +SKIP
    True
    """
    if settings.solver != "openems":
        raise InputError("a launch can be tuned only in 3D: the circuit model knows no flange, legs or ring")
    job = _Job.open(kit, out, report, overwrite, settings, max_simulations)
    if ring and job.kit.connector.family != "edge-mount":
        raise InputError(
            "a ring stands on the legs of an edge-mount connector, and this one is "
            f"{job.kit.connector.family}"
        )
    search = search_launch(job.kit, settings, ring, max_simulations)
    confirmed = confirm_launch(job.kit, search.best.launch, settings, search.is_joined)
    kept = confirmed.found if confirmed.is_better else confirmed.before
    changes = launch_changes(search.best.launch) if confirmed.is_better else {}
    text = job.edited(changes, "Launch tuned, and checked", kept.quality, coupon_width(job.kit))
    launch = describe_launch(job.kit, search, confirmed, settings.resolution.name)
    reached = launch_is_good(launch) and not kept.failed_checks
    return job.finish(
        job.verified(text, kept.started + search.started),
        TuneLaunchInputs(**job.inputs, ring=ring),
        TuningRecord(reached=reached, duts=(), launch=launch, file=job.out, kit=text),
        [*launch_warnings(launch, confirmed, ring), *simulation_warnings(job.kit, kept)],
    )


def tune_vias(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    max_simulations: int = 9,
    report: Path | str | None = None,
    overwrite: bool = False,
) -> Result:
    """Find the fewest vias, in the launches and the shorts, with which the kit meets its requirements in 3D.

    Each of the ``max_simulations`` is of the whole kit. The result and the files are as for ``tune``.
    """
    if settings.solver != "openems":
        raise InputError("vias can be tuned only in 3D: the circuit model takes every ground as perfect")
    job = _Job.open(kit, out, report, overwrite, settings, max_simulations)
    # The board's edge must not move with the count.
    fixed = replace(job.kit, coupon_width=coupon_width(job.kit))
    search = search_vias(fixed, lambda variant: job.judged(variant, 0), max_simulations)
    changes = via_changes(search.kit) if search.kit != fixed else {}
    text = job.edited(changes, "Vias counted", settings.resolution.name, coupon_width(job.kit))
    return job.finish(
        job.verified(text, search.started),
        TuneViasInputs(**job.inputs),
        TuningRecord(
            reached=search.record.after.passed,
            duts=(),
            launch=None,
            vias=search.record,
            file=job.out,
            kit=text,
        ),
        [],
    )


def report_folder(out: Path | str) -> Path:
    """Return where a tuning's result and report go by default: ``a/b.toml`` gives ``a/b-tuning``."""
    return Path(out).parent / f"{Path(out).stem}-tuning"


@dataclass(frozen=True)
class _Job:
    """What both kinds of tuning start from and end with. ``kit`` is ``source`` without as-built sizes."""

    source: str
    kit: Kit
    as_built: tuple[str, ...]
    settings: Settings
    inputs: dict[str, Any]
    out: Path | None
    publisher: Publisher
    overwrite: bool

    @classmethod
    def open(
        cls,
        kit: KitSource,
        out: Path | str | None,
        report: Path | str | None,
        overwrite: bool,
        settings: Settings,
        max_simulations: int,
    ) -> "_Job":
        """Refuse all that can be refused before the solver is paid for."""
        if not 1 <= max_simulations <= MAX_SIMULATIONS:
            raise InputError(f"max-simulations must be from 1 to {MAX_SIMULATIONS}, not {max_simulations}")
        given, text = as_kit(kit), portable_text(kit)
        designed, file = as_designed(given), None if out is None else Path(out)
        check_buildable(designed)
        if file is not None:
            report = report_folder(file) if report is None else report
            with writing(file):
                _check_file(file, Path(report), overwrite)
        publisher = Publisher(report, designed, overwrite)
        if settings.solver == "openems":
            long = long_lines(designed, settings)
            affordable_mesh(
                designed, settings, [each.name for each in designed.standards if each.name not in long]
            )
        inputs = {**kit_inputs(designed, settings), "kit": text, "max_simulations": max_simulations}
        return cls(text, designed, _as_built_keys(given), settings, inputs, file, publisher, overwrite)

    def edited(self, changes: Mapping[str, Any], what: str, quality: str | None, coupon: float) -> str:
        """Return the new file's text. Its coupons are as wide as those that were simulated."""
        text = edit_kit_text(self.source, {**dict.fromkeys(self.as_built), **changes}, self.kit.name)
        if coupon_width(parse_kit(text)) != coupon:
            text = edit_kit_text(text, {"coupon_width": coupon}, self.kit.name)
        check_buildable(parse_kit(text))
        if not changes:
            return text
        how = f"openEMS at {quality} quality" if quality else f"the {CIRCUIT_LABEL}"
        return f"{text.rstrip()}\n\n# {what} with {how}.\n{_REMINDER}\n"

    def verified(self, text: str, started: int) -> Simulated:
        """Judge the whole tuned kit exactly as ``verify`` does, which then finds every run in the cache."""
        return self.judged(parse_kit(text, self.kit.name), started)

    def judged(self, kit: Kit, started: int) -> Simulated:
        simulation, extraction = simulate_and_extract(kit, self.settings)
        described = SimulationRecord.of(replace(simulation, started=simulation.started + started))
        return assess(kit, simulation, extraction=extraction).extended(
            Simulated, kind="tune", simulation=described
        )

    def finish(
        self, record: Simulated, inputs: KitInputs, tuning: TuningRecord, warnings: list[str]
    ) -> Result:
        if self.as_built:
            warnings = [*warnings, "The tuned kit is a new board, so the as-built sizes are left out of it."]
        if not all(check.passed for check in record.simulation.checks):
            tuning = replace(tuning, reached=False)
        tuned = record.extended(Tuning, inputs=inputs, tuning=tuning, warnings=()).warning(
            *warnings, *self.kit.notes, *record.warnings
        )
        if self.out is None:
            return self.publisher.publish(tuned)
        # A file may have appeared while the solver ran.
        check_target(self.out, overwrite=self.overwrite)
        return self.publisher.publish(tuned, also={self.out: tuning.kit})


def _check_file(file: Path, folder: Path, overwrite: bool) -> None:
    if file.is_dir():
        raise InputError(f"{file}: is a folder; tune writes a kit file, such as {file / 'tuned.toml'}")
    taken = (folder, *folder.parents, *(folder / each for each in (RESULT_FILE, TABLE_FILE, REPORT_FILE)))
    if file.resolve() in {each.resolve() for each in taken}:
        raise InputError(f"{file}: the report needs this name; give the kit file another")
    check_target(file, overwrite=overwrite)


def _as_built_keys(kit: Kit) -> tuple[str, ...]:
    parts = [f"dut.{dut.name}.{part}" for dut in kit.duts for part in ("feed1", "feed2", "built")]
    parts += [f"short.{short.name}.{part}" for short in kit.shorts for part in ("feed1", "feed2")]
    keys = [f"line.{line.name}.width" for line in kit.lines]
    keys += [f"{part}.{size}" for part in parts for size in ("width", "length")]
    return tuple(key for key in keys if kit_value(kit, key) is not None)


def _chosen(kit: Kit, names: Collection[str] | None) -> Collection[str]:
    known = [dut.name for dut in kit.duts]
    if not known:
        raise InputError(f"{kit.name} has no [[dut]] to tune; --launch tunes its launch")
    for name in names or ():
        if name not in known:
            raise InputError(f"{kit.name} has no DUT named {name!r}; {suggestion(name, known)}")
    return names or known
