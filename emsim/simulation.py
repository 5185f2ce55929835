"""Kits to networks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from striplab.boards.design import Design
from striplab.core.errors import InputError
from striplab.emsim.assembly import (
    Assembly,
    helper_line,
    long_lines,
    source_lines,
    with_short_line,
)
from striplab.emsim.circuit import circuit_networks
from striplab.emsim.meshing.mesh import Features
from striplab.emsim.model import FieldDump, box
from striplab.emsim.networks import Simulation, at_the_flanges, frequency_grid, own_lines
from striplab.emsim.openems.batch import run_batch
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.pieces.joining import why_not_joined
from striplab.emsim.pieces.simulating import simulate_in_pieces
from striplab.emsim.plan import StandardPlan, affordable_mesh, chosen_standards, plan_runs
from striplab.emsim.settings import Settings
from striplab.kits.model import Kit
from striplab.layout.artwork import draw_coupons

_NOT_JOINED = "The pieces cannot be joined, so each standard is simulated with its own launches"
_NOT_ASSEMBLED = "The short lines do not bear out an assembly, so the long lines are simulated too"
CIRCUIT_LABEL = "circuit model (closed forms, not a 3D simulation)"


def simulate_kits(
    kits: Sequence[Kit],
    settings: Settings,
    *,
    only: Collection[str] | None = None,
    meshed_like: Sequence[Kit] = (),
    bare: bool = False,
    judging: bool = False,
    on_trust: bool = False,
) -> list[Simulation]:
    """Simulate several kits as one batch.

    ``only`` names the standards to run. ``meshed_like`` gives the kits whose widths and er the mesh is made
    for, so that variants share it. ``bare`` takes each line and DUT alone, with no launch and no steps.
    ``judging`` adds the lines that are no standards, if a kit needs them for its verdict. Pieces are joined
    ``on_trust``, with no check line, for a search whose result will be checked.
    """
    if bare:
        kits = [replace(kit, launch=replace(kit.launch, footprint=None)) for kit in kits]
    if any(kit.launch.footprint for kit in kits):
        return [
            simulate_as_drawn(
                kit, dict.fromkeys(chosen_standards(kit, only, bare=False)), settings, judging=judging
            )
            for kit in kits
        ]
    if settings.solver == "circuit":
        return [_circuit(kit, only, bare, judging) for kit in kits]
    if bare or settings.whole or not settings.assemble:
        return _with_own_launches(kits, settings, only, meshed_like, bare, judging)
    # Variants are compared with each other, so all or none are joined.
    why_whole = next(filter(None, map(why_not_joined, kits)), None)
    started, reason = 0, ""
    if why_whole is None:
        joined, started = simulate_in_pieces(kits, settings, only, meshed_like, judging, on_trust)
        if not isinstance(joined, str):
            return joined
        why_whole, reason = joined, _NOT_JOINED
    simulations = _with_own_launches(kits, settings, only, meshed_like, bare, judging, reason)
    return [replace(each, why_whole=why_whole, started=each.started + started) for each in simulations]


def _with_own_launches(
    kits: Sequence[Kit],
    settings: Settings,
    only: Collection[str] | None,
    meshed_like: Sequence[Kit],
    bare: bool,
    judging: bool,
    reason: str = "",
) -> list[Simulation]:
    """Simulate each standard whole, but for long lines that the short ones allow to be assembled."""
    features = Features.of_kits(meshed_like) if meshed_like else None
    started = 0
    while True:
        plans = [WholePlan.of(kit, settings, only, features, bare) for kit in kits]
        plans = [plan.with_own_lines(settings, features) for plan in plans] if judging else plans
        batch = run_batch([job for plan in plans for job in plan.jobs], settings, reason)
        runs, started = iter(batch.runs), started + batch.started
        simulations = [plan.simulation(runs, batch.solver_version, settings, started) for plan in plans]
        if all(simulations):
            return list(filter(None, simulations))
        # Variants are compared with each other, so all or none are assembled.
        settings, reason = replace(settings, assemble=False), _NOT_ASSEMBLED


@dataclass(frozen=True)
class WholePlan:
    """``standards`` may hold lines that only the ``assembly`` needs, besides those ``wanted``."""

    kit: Kit
    wanted: tuple[str, ...]
    standards: tuple[StandardPlan, ...]
    assembly: Assembly | None
    check_line: str = ""
    helper_line: str = ""

    @classmethod
    def of(
        cls,
        kit: Kit,
        settings: Settings,
        only: Collection[str] | None = None,
        features: Features | None = None,
        bare: bool = False,
    ) -> "WholePlan":
        """Raise ``InputError`` if a run is past the limits."""
        wanted = tuple(chosen_standards(kit, only, bare=bare))
        long = [name for name in long_lines(kit, settings) if name in wanted and not bare]
        if not long:
            return cls(
                kit, wanted, tuple(plan_runs(kit, settings, only=only, features=features, bare=bare)), None
            )
        full = with_short_line(kit)
        simulated = {*wanted, *source_lines(full)} - set(long)
        mesh, _ = affordable_mesh(full, settings, simulated, features)
        assembly = Assembly.of(full, mesh, draw_coupons(full), long, settings.resolution)
        return cls(kit, wanted, tuple(plan_runs(full, settings, only=simulated, features=features)), assembly)

    def with_own_lines(self, settings: Settings, features: Features | None) -> "WholePlan":
        """Add those that judge the kit. They have no part in an assembly, which they would then not test."""
        checking, helping = own_lines(self.kit)
        lines = [line for line in (checking, helping) if line]
        if not lines:
            return self
        longer = replace(self.kit, lines=(*self.kit.lines, *lines))
        added = plan_runs(longer, settings, only=[line.name for line in lines], features=features)
        return replace(
            self,
            standards=(*self.standards, *added),
            check_line=checking.name if checking else "",
            helper_line=helping.name if helping else "",
        )

    @property
    def jobs(self) -> tuple[Job, ...]:
        own = (job for plan in self.standards for job in plan.jobs.values())
        return (*own, *(self.assembly.resonators.jobs if self.assembly else ()))

    def simulation(
        self, runs: Iterator[Run], solver: str, settings: Settings, started: int
    ) -> Simulation | None:
        """Take a run for each job. Return nothing if the long lines have to be simulated after all."""
        frequency, s, checks = frequency_grid(self.kit), {}, []
        reported = (*self.wanted, *filter(None, [self.check_line, self.helper_line]))
        for plan in self.standards:
            s[plan.name], made = plan.scattering([next(runs) for _ in plan.jobs], frequency)
            checks += made
        assembly = self.assembly
        if assembly:
            found = assembly.two_ports(s, [next(runs) for _ in assembly.resonators.jobs], frequency)
            # The failure of a line that nobody asked for would not be reported.
            if not found or not all(check.passed or check.standard in reported for check in checks):
                return None
            s, checks = s | found[0], checks + found[1]
        networks = at_the_flanges(self.kit, s, self.standards[0].has_coax)
        return Simulation(
            {name: networks[name] for name in self.wanted},
            solver,
            settings.resolution.name,
            tuple(check for name in reported for check in checks if check.standard == name),
            started,
            tuple(plan.for_solver(solver) for plan in self.standards if plan.name in self.wanted),
            assembled=assembly.lines if assembly else (),
            cells=tuple(job.model.cells for job in self.jobs),
            check_line=networks.get(self.check_line),
            helper_line=networks.get(self.helper_line),
        )


def simulate_as_drawn(
    kit: Kit, designs: Mapping[str, Design | None], settings: Settings, *, judging: bool = False
) -> Simulation:
    """Simulate these standards via by via. One without a design is as the kit draws it."""
    if settings.solver == "circuit":
        raise InputError("the circuit model cannot read copper, so a footprint or --as-drawn needs openEMS")
    # Kits that need none of this are spared its imports.
    from striplab.emsim.general.coupons import coupon_design, simulate_coupons

    thru, (checking, helping) = kit.lines[0].name, own_lines(kit) if judging else (None, None)
    added = [line for line in (checking, helping) if line]
    own = {coupon.name: coupon for coupon in draw_coupons(replace(kit, lines=(*kit.lines, *added)))}
    reported = [*designs, *(line.name for line in added)]
    # The thru sets the mesh that all the launches share.
    names = list(dict.fromkeys([thru, *reported]))
    boards = simulate_coupons(
        kit, [designs.get(name) or coupon_design(kit, own[name]) for name in names], settings
    )
    results = {name: board.network(frequency_grid(kit)) for name, board in zip(names, boards, strict=True)}
    return Simulation(
        {name: results[name][0] for name in designs},
        boards[0].solver,
        settings.resolution.name,
        tuple(check for name in reported for check in results[name][1]),
        boards[0].started,
        cells=tuple(job.model.cells for board in boards for job in board.plan.runs.jobs.values()),
        check_line=results[checking.name][0] if checking else None,
        helper_line=results[helping.name][0] if helping else None,
    )


def _circuit(kit: Kit, only: Collection[str] | None, bare: bool, judging: bool) -> Simulation:
    helping = helper_line(kit) if judging else None
    longer = replace(kit, lines=(*kit.lines, helping)) if helping else kit
    networks = circuit_networks(longer, frequency_grid(kit), bare=bare)
    return Simulation(
        {name: networks[name] for name in chosen_standards(kit, only, bare=bare)},
        CIRCUIT_LABEL,
        helper_line=networks[helping.name] if helping else None,
    )


def field_picture(kit: Kit, standard: str, settings: Settings) -> bytes:
    """Drive port 1 of a standard, and return |E| at the design frequency as a PNG."""
    from striplab.emsim.pictures import field_figure, png

    model = plan_runs(kit, settings, only=[standard])[0].model
    x, y, z = ((lines[0], lines[-1]) for lines in model.lines)
    recorded = replace(model, field=FieldDump(box(x, y, z), kit.design_frequency))
    run = run_batch([Job(recorded, settings.resolution, kit.band[0])], settings).runs[0]
    return png(field_figure(model, run.field, kit.design_frequency))


def solver_label(solver: str, quality: str | None) -> str:
    """Return what made some networks, in words."""
    return f"{solver}, {quality} quality" if quality else solver
