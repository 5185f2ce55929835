"""The search for the launch with the best worst-case return loss, and its check on a finer mesh."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.core.units import MM
from striplab.emsim.meshing.mesh import Features, mesh_kit
from striplab.emsim.networks import Simulation, frequency_grid
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.checks import geometry_problems
from striplab.kits.launch import Launch
from striplab.kits.launch_geometry import launch_length
from striplab.kits.model import Kit
from striplab.kits.standards import Line
from striplab.layout.artwork import draw_coupons
from striplab.layout.rules import is_buildable
from striplab.workflows.requirements.return_loss import decibels
from striplab.workflows.tune.candidates import as_laid_out, candidates, longest_launch, pad_range
from striplab.workflows.tune.surrogate import LaunchSurrogate

# Plain line between the probe's launches, in substrate heights, so that their near fields do not meet.
_PROBE_CLEARANCE = 12
# A launch is worth trying if it beats the best when its guess is this many standard deviations too bad.
_HOPE = 2
# A gain smaller than this is lost in the mesh's error, and no real connector repeats beyond the other.
LEAST_GAIN_DB, _AMPLE_DB = 0.5, 30.0


@dataclass(frozen=True)
class LaunchTrial:
    """A launch and the worst return loss of the two probe lines with it, in dB."""

    launch: Launch
    return_loss: float
    trusted: bool


@dataclass(frozen=True)
class LaunchSearch:
    """The first of ``trials`` is the kit's own launch. ``cell`` is the mesh's smallest, in metres.

    If a check line allows the kit's own launch to be joined to its lines, the others are joined on trust.
    """

    trials: tuple[LaunchTrial, ...]
    probes: tuple[Line, ...]
    cell: float
    started: int
    is_joined: bool = False

    @property
    def best(self) -> LaunchTrial:
        trusted = (each for each in self.trials if each.trusted)
        return max(trusted, key=lambda each: each.return_loss, default=self.trials[0])


@dataclass(frozen=True)
class Confirmation:
    """Two lines with the kit's own launch and with the search's. ``refusal`` is why not more finely."""

    before: Simulation
    found: Simulation
    refusal: str | None = None

    @property
    def is_better(self) -> bool:
        gain = worst_return_loss(self.found) - worst_return_loss(self.before)
        return gain >= LEAST_GAIN_DB and not self.found.failed_checks


def worst_return_loss(simulation: Simulation) -> float:
    """Return the least return loss of any of the networks anywhere in the band, in dB."""
    return decibels(np.abs(_parameter(simulation, 0)).max())


def launch_changes(launch: Launch) -> dict[str, float | None]:
    """Return a launch as the keys of a kit file, leaving out those at their defaults."""
    sizes = asdict(launch)
    # No search moves it, and 0 is not its default.
    del sizes["vias"]
    for number, section in enumerate(sizes.pop("sections"), 1):
        sizes |= {f"sections.{number}.{key}": value for key, value in section.items()}
    return {f"launch.{key}": value or None for key, value in sizes.items()}


def search_launch(kit: Kit, settings: Settings, ring: bool, max_simulations: int) -> LaunchSearch:
    """Simulate the kit's launch, and then in each round the most promising and the most hopeful one."""
    probe = _probe_kit(kit)
    meshed_like = _mesh_kits(probe)
    cell = (
        mesh_kit(
            probe, draw_coupons(probe)[0], Features.of_kits(meshed_like), settings.resolution
        ).section.cell
        * MM
    )
    launches = list(dict.fromkeys([as_laid_out(kit, kit.launch), *candidates(kit, cell, ring)]))
    fits = cache(lambda index: _can_be_made(replace(kit, launch=launches[index])))
    reflections: dict[int, Complexes] = {}
    trials: list[LaunchTrial] = []
    chosen, started, surrogate, is_joined = [0], 0, None, False
    while chosen:
        variants = [replace(probe, launch=launches[index]) for index in chosen]
        simulations = simulate_kits(variants, settings, meshed_like=meshed_like, on_trust=is_joined)
        is_joined = simulations[0].is_joined
        settings = replace(settings, assemble=is_joined)
        started += simulations[0].started
        for index, each in zip(chosen, simulations, strict=True):
            reflections[index] = _parameter(each, 0)
            trials.append(LaunchTrial(launches[index], worst_return_loss(each), not each.failed_checks))
        through = _parameter(simulations[0], 1)
        surrogate = surrogate or LaunchSurrogate(kit, launches, frequency_grid(probe), through)
        worst, doubt = surrogate.predict(reflections)
        reached = LaunchSearch(tuple(trials), probe.lines, cell, started).best.return_loss
        worth_trying = 10 ** (-(reached + LEAST_GAIN_DB) / 20) if reached < _AMPLE_DB else -math.inf
        chosen = []
        for score in (worst, worst - _HOPE * doubt)[: max_simulations - len(trials)]:
            ranked = (int(index) for index in np.argsort(score) if score[index] < worth_trying)
            new = (index for index in ranked if index not in reflections and index not in chosen)
            chosen += _first(filter(fits, new))
    return LaunchSearch(tuple(trials), probe.lines, cell, started, is_joined)


def confirm_launch(kit: Kit, launch: Launch, settings: Settings, is_joined: bool = False) -> Confirmation:
    """Simulate the kit's two shortest lines with both launches, on the meshes of the next quality.

    A longer line costs far more, and its loss hides more of the far launch.
    """
    kits, settings = [kit, replace(kit, launch=launch)], replace(settings, assemble=is_joined)
    lines = [line.name for line in sorted(kit.lines, key=lambda line: line.length)[:2]]
    try:
        finer = replace(settings, quality=settings.resolution.refined())
        before, found = simulate_kits(kits, finer, only=lines, on_trust=True)
    except InputError as too_large:
        before, found = simulate_kits(kits, settings, only=lines, on_trust=True)
        return Confirmation(before, found, str(too_large))
    return Confirmation(before, found)


def _first(indices: Iterable[int]) -> list[int]:
    return next(([index] for index in indices), [])


def _parameter(simulation: Simulation, row: int) -> Complexes:
    """Return S11 or S21 by line and frequency."""
    return np.array([network.s[:, row, 0] for network in simulation.networks.values()])


def _can_be_made(kit: Kit) -> bool:
    return not geometry_problems(kit) and is_buildable(kit)


def _probe_kit(kit: Kit) -> Kit:
    """Return a kit of two short lines. One alone hides the launch wherever its two ends cancel."""
    reach = max(launch_length(kit), longest_launch(kit))
    first = min(2 * reach + _PROBE_CLEARANCE * kit.stackup.height, *(line.length for line in kit.lines))
    quarter_wave = math.pi / 2 / float(kit.analyse(frequency=kit.band[1]).beta)
    lines = (Line("probe 1", round(first, 5)), Line("probe 2", round(first + quarter_wave, 5)))
    return replace(kit.only_strips(), lines=lines, duts=(), coupon_width=coupon_width(kit))


def _mesh_kits(probe: Kit) -> list[Kit]:
    """Return kits whose tapers sweep every pad width, so that the mesh is fine for all of them."""
    half = probe.connector.contact.length / 2
    plain = replace(probe, process=replace(probe.process, edge_clearance=0.0))
    return [probe, *(replace(plain, launch=Launch(width, half, half)) for width in pad_range(probe))]
