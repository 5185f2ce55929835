"""A kit's standards, joined from one launch, their own inserts and a uniform strip.

The launch and a check line depend only on the board, the band and the connector, so other kits find them in
the cache. The check line is simulated whole. It shows whether the pieces may be joined at all, since they
leave out what one launch radiates to the other.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.files import distinct
from striplab.core.units import MM
from striplab.emsim.assembly import behind_launches, beyond_thru, half_cells
from striplab.emsim.checks import MISFIT_ALLOWED, Check, assembly_checks
from striplab.emsim.geometry.fixture import fixture_model
from striplab.emsim.meshing.mesh import Features, KitMesh, is_very_thin
from striplab.emsim.meshing.profile import read_profile
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.pieces.insert import InsertPlan
from striplab.emsim.pieces.launch import LaunchPlan
from striplab.emsim.plan import StandardPlan, affordable_mesh, plan_fixture
from striplab.emsim.resonators import Resonators
from striplab.emsim.settings import Settings
from striplab.kits.dimensions import SETTLING_HEIGHTS, coupon_width, shortest_thru
from striplab.kits.launch_geometry import launch_length
from striplab.kits.model import Kit
from striplab.kits.standards import Line, Standard
from striplab.layout.artwork import draw_coupons

# Beyond the thru at the band's top: about where the check line of a planned kit lies.
_CHECK_PHASE = math.radians(274)
# Where the longest standard turns by less than this, the line model's γ will do.
_LEAST_PHASE = 0.3
# Joined standards hold none of the coupling, which lines with 20° of phase margin can enlarge by this much.
_RESIDUAL_ROOM_DB = 10.0
_ROUNDING = 1e-9


def why_not_joined(kit: Kit) -> str | None:
    """Return why pieces are not worth trying, as a clause. Which standards are asked for has no say."""
    if not is_very_thin(kit):
        return "the launches of so thick a board talk to each other through the air"
    if kit.method == "2x-thru":
        return "a 2x-thru is swept beyond its band"
    plain_feed = kit.lines[0].length / 2 - launch_length(kit)
    has_inserts = len(kit.standards) > len(kit.lines)
    if has_inserts and plain_feed < SETTLING_HEIGHTS * kit.stackup.height - _ROUNDING:
        return "the thru is so short that the launches' stray fields reach the reference planes"
    for each in kit.standards:
        if each.is_on_axis and not _has_the_feeds(kit, each):
            return f"{each.name} is not symmetric, or its feeds are not the thru's"
    return None


def _has_the_feeds(kit: Kit, standard: Standard) -> bool:
    """Return whether a standard is its own mirror image, with half the thru or more at each port."""
    forward = [(each.length, each.width, each.end_width) for each in standard.sections]
    backward = [(each.length, each.end_width, each.width) for each in reversed(standard.sections)]
    feed = standard.sections[0]
    is_long_enough = standard.kind == "line" or feed.length >= kit.lines[0].length / 2 - _ROUNDING
    is_symmetric = bool(np.allclose(forward, backward, rtol=0, atol=_ROUNDING))
    return is_symmetric and is_long_enough and feed.width == kit.standards[0].width


@dataclass(frozen=True)
class Joined:
    """Each joined two-port by name, the check line among them; and that line as it was simulated whole."""

    s: Mapping[str, Complexes]
    whole_check: Complexes | None
    checks: tuple[Check, ...]


@dataclass(frozen=True)
class JoinedPlan:
    """``cells`` are the sizes along half of each line, and ``launch_cells`` along half the launch's thru."""

    thru: str
    launch: LaunchPlan
    resonators: Resonators
    inserts: Mapping[str, InsertPlan]
    cells: Mapping[str, Floats]
    launch_cells: Floats
    check_line: Line
    check: StandardPlan | None
    misfit_allowed: float

    @classmethod
    def of(
        cls, kit: Kit, names: Collection[str], meshed_like: Sequence[Kit], settings: Settings, checked: bool
    ) -> "JoinedPlan":
        """Plan the named standards, with a check line if they are to be ``checked``."""
        thru, beta = kit.lines[0], float(kit.analyse(frequency=kit.band[1]).beta)
        shortest = min(each.length for each in kit.lines)
        length = min(shortest, max(map(shortest_thru, meshed_like or [kit])))
        taken = [each.name for each in kit.standards]
        *_, launch_name, check_name = distinct([*taken, "launch", "check line"])
        check_line = Line(check_name, round(length + _CHECK_PHASE / beta, 6), thru.width)
        lines = [each for each in kit.lines if each.name in names or each is thru]
        of_lines = _with_lines(kit, Line(launch_name, length, thru.width), check_line, *lines)
        features = Features.of_kits([_with_lines(each, each.lines[0]) for each in meshed_like or [of_lines]])
        mesh, (launch, check) = affordable_mesh(of_lines, settings, [launch_name, check_name], features)
        cells = {each.name: half_cells(mesh.x_lines(read_profile(each))) for each in draw_coupons(of_lines)}
        whole_check = None
        if checked:
            model = fixture_model(of_lines, mesh, check)
            whole_check = plan_fixture(of_lines, settings, check_name, model, symmetric=True)
        inserts = [each for each in kit.standards if each.name in names and each.kind != "line"]
        launch_plan = LaunchPlan.of(of_lines, mesh, launch, settings)
        return cls(
            thru=thru.name,
            launch=replace(launch_plan, runs=replace(launch_plan.runs, name=thru.name)),
            resonators=_resonators(kit, mesh, settings, beta),
            inserts={each.name: InsertPlan.of(kit, each, meshed_like, settings) for each in inserts},
            launch_cells=cells.pop(launch_name),
            cells=cells,
            check_line=check_line,
            check=whole_check,
            misfit_allowed=_misfit_allowed(kit),
        )

    @property
    def standards(self) -> tuple[StandardPlan, ...]:
        """The launch, under the thru's name, and each insert."""
        return (self.launch.runs, *(each.runs for each in self.inserts.values()))

    @property
    def jobs(self) -> tuple[Job, ...]:
        plans = (*self.standards, self.check) if self.check else self.standards
        return (*self.resonators.jobs, *(job for plan in plans for job in plan.jobs.values()))

    def join(self, runs: Iterator[Run], frequency: Floats) -> Joined | str:
        """Take a run for each job. Return the standards, or a clause on why they cannot be joined."""
        resonances = [next(runs) for _ in self.resonators.jobs]
        launch_runs, *insert_runs = ([next(runs) for _ in plan.jobs] for plan in self.standards)
        check_runs = [next(runs) for _ in self.check.jobs] if self.check else []
        line = self.resonators.line(resonances, frequency)
        if line is None:
            return "the bare strip's resonances were not found"
        launch, checks = self.launch.launch(launch_runs, line, frequency)
        offered = {
            name: beyond_thru(line.gamma, cells, self.launch_cells) for name, cells in self.cells.items()
        }
        # The kit's own thru may be longer than the launch's, and so then is every feed.
        longer_feeds = offered[self.thru][0]
        for (name, insert), own_runs in zip(self.inserts.items(), insert_runs, strict=True):
            reflections, own_checks = insert.reflections(own_runs, line, frequency)
            offered[name] = reflections * longer_feeds
            checks += own_checks
        s = {name: behind_launches(launch.thru, launch.match, each) for name, each in offered.items()}
        whole_check = None
        if self.check:
            joined_check = s[self.check_line.name]
            whole_check, own_checks = self.check.scattering(check_runs, frequency)
            misfit = float(np.abs(whole_check - joined_check).max())
            checks += own_checks
            checks += assembly_checks(
                self.thru, resonances, joined_check, misfit, "the check line", self.misfit_allowed
            )
        for check in checks:
            if not check.passed:
                return check.detail if check.name == "assembled" else f"in a piece, {check.detail}"
        return Joined(s, whole_check, tuple(checks))


def _misfit_allowed(kit: Kit) -> float:
    residual = kit.requirements.residual if kit.requirements else None
    if residual is None:
        return MISFIT_ALLOWED
    return min(MISFIT_ALLOWED, float(10 ** ((residual - _RESIDUAL_ROOM_DB) / 20)))


def _with_lines(kit: Kit, *lines: Line) -> Kit:
    """Return a kit of lines alone, on coupons as wide as this kit's."""
    return replace(kit.only_strips(), lines=lines, duts=(), coupon_width=coupon_width(kit))


def _resonators(kit: Kit, mesh: KitMesh, settings: Settings, top_beta: float) -> Resonators:
    thru = kit.standards[0]
    longest = max(each.total_length for each in kit.standards) - thru.total_length
    octaves = math.ceil(math.log2(max(top_beta * longest, _CHECK_PHASE) / _LEAST_PHASE))
    lowest = max(kit.band[0], kit.band[1] / 2**octaves)
    return Resonators.of(kit, mesh, coupon_width(kit) / MM, thru.width / MM, settings.resolution, lowest)
