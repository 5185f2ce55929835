"""Kits to networks by way of their pieces."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from striplab.emsim.networks import JoinedLine, Simulation, at_the_flanges, frequency_grid, own_lines
from striplab.emsim.openems.batch import Batch, run_batch
from striplab.emsim.pieces.joining import Joined, JoinedPlan
from striplab.emsim.plan import chosen_standards
from striplab.emsim.settings import Settings
from striplab.kits.model import Kit


def simulate_in_pieces(
    kits: Sequence[Kit],
    settings: Settings,
    only: Collection[str] | None,
    meshed_like: Sequence[Kit],
    judging: bool,
    on_trust: bool,
) -> tuple[list[Simulation] | str, int]:
    """Return the kits from their pieces, or a clause on why not; and the number of runs that were started."""
    plans = [PiecesPlan.of(kit, settings, only, meshed_like, judging, on_trust) for kit in kits]
    batch = run_batch([job for plan in plans for job in plan.pieces.jobs], settings)
    runs, simulations = iter(batch.runs), []
    for plan in plans:
        joined = plan.pieces.join(runs, frequency_grid(plan.kit))
        if isinstance(joined, str):
            return joined, batch.started
        simulations.append(plan.simulation(joined, batch, settings))
    return simulations, batch.started


@dataclass(frozen=True)
class PiecesPlan:
    """The ``pieces`` also give any ``helper_line``, and a check line whether or not a residual is judged."""

    kit: Kit
    wanted: tuple[str, ...]
    pieces: JoinedPlan
    judges_residual: bool
    helper_line: str

    @classmethod
    def of(
        cls,
        kit: Kit,
        settings: Settings,
        only: Collection[str] | None,
        meshed_like: Sequence[Kit],
        judging: bool,
        on_trust: bool,
    ) -> "PiecesPlan":
        wanted = tuple(chosen_standards(kit, only, bare=False))
        checking, helping = own_lines(kit) if judging else (None, None)
        longer = replace(kit, lines=(*kit.lines, helping)) if helping else kit
        names = (*wanted, helping.name) if helping else wanted
        pieces = JoinedPlan.of(longer, names, meshed_like, settings, checked=judging or not on_trust)
        return cls(kit, wanted, pieces, checking is not None, helping.name if helping else "")

    def simulation(self, joined: Joined, batch: Batch, settings: Settings) -> Simulation:
        networks, line = at_the_flanges(self.kit, joined.s, has_coax=True), self.pieces.check_line
        whole_check = joined_check = None
        if self.judges_residual and joined.whole_check is not None:
            whole_check = at_the_flanges(self.kit, {line.name: joined.whole_check}, has_coax=True)[line.name]
            joined_check = JoinedLine(networks[line.name], line.length)
        plans = (each for each in self.pieces.standards if each.name in self.wanted)
        return Simulation(
            {name: networks[name] for name in self.wanted},
            batch.solver_version,
            settings.resolution.name,
            joined.checks,
            batch.started,
            tuple(each.for_solver(batch.solver_version) for each in plans),
            assembled=self.wanted,
            cells=tuple(job.model.cells for job in self.pieces.jobs),
            check_line=whole_check,
            helper_line=networks.get(self.helper_line),
            joined_check_line=joined_check,
            is_joined=True,
        )
