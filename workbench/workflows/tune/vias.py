"""The search for the fewest vias with which a kit still passes in 3D. On a mill, each is a wire to solder."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from striplab.core.errors import InputError
from striplab.kits.launch_geometry import why_a_fence_is_needed
from striplab.kits.model import Kit
from striplab.layout.artwork import draw_coupons
from striplab.layout.drawn_rules import via_count
from striplab.layout.rules import is_buildable
from striplab.results.kinds import Simulated
from striplab.results.tuning import TunedVias, ViaTrial

# On each side of a launch, and in each pad of a short. With more, the whole row costs hardly any more.
_LAUNCH_COUNTS, _SHORT_COUNTS = (0, 1, 2, 3, 4), (1, 2)


class ViaSearch(NamedTuple):
    """``kit`` is the best that was found, and ``started`` counts the solver's runs."""

    kit: Kit
    record: TunedVias
    started: int


def search_vias(kit: Kit, judge: Callable[[Kit], Simulated], max_simulations: int) -> ViaSearch:
    """Thin the launches and then the shorts. Each keeps the first count, from none upwards, that passes."""
    cause = why_a_fence_is_needed(kit)
    if cause:
        raise InputError(f"{kit.name}: {cause}")
    if kit.launch.footprint or kit.requirements is None:
        raise InputError(
            f"{kit.name}: vias are tuned against [requirements], in a launch that is no footprint"
        )
    trials: dict[Kit, ViaTrial] = {}
    started = 0

    def passes(variant: Kit) -> bool:
        nonlocal started
        record = judge(variant)
        started += record.simulation.runs_started
        trials[variant] = _trial(variant, record)
        return trials[variant].passed

    best = kit if passes(kit) else None
    for variants in (_by_launch, _by_short):
        for variant in variants(best or kit):
            is_fewer = best is None or _count(variant) < _count(best)
            if len(trials) < max_simulations and is_fewer and is_buildable(variant) and passes(variant):
                best = variant
                break
    found = TunedVias(after=trials[best or kit], simulations=tuple(trials.values()))
    return ViaSearch(best or kit, found, started)


def via_changes(kit: Kit) -> dict[str, int | None]:
    """Return a kit's counts as the keys of its file."""
    return {"launch.vias": kit.launch.vias, **{f"short.{each.name}.vias": each.vias for each in kit.shorts}}


def _by_launch(kit: Kit) -> Iterator[Kit]:
    for count in (*_LAUNCH_COUNTS, None):
        if count != kit.launch.vias:
            yield replace(kit, launch=replace(kit.launch, vias=count))


def _by_short(kit: Kit) -> Iterator[Kit]:
    for count in _SHORT_COUNTS:
        if any(each.vias != count for each in kit.shorts):
            yield replace(kit, shorts=tuple(replace(each, vias=count) for each in kit.shorts))


def _count(kit: Kit) -> int:
    return via_count(kit, draw_coupons(kit))


def _trial(kit: Kit, record: Simulated) -> ViaTrial:
    """A requirement that is met only within the mesh's error is no ground to leave a via out."""
    unmet = tuple(each.name for each in record.requirements or () if each.verdict == "fail" or each.marginal)
    return ViaTrial(
        launch_vias=kit.launch.vias,
        short_vias=kit.shorts[0].vias if kit.shorts else None,
        vias=_count(kit),
        passed=bool(record.passed) and not unmet,
        unmet=unmet,
    )
