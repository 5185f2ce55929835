"""The loop that brings the DUTs' readings to their targets, all in step and on one mesh."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_kits
from striplab.kits.advice import why_lines_are_off
from striplab.kits.dimensions import coupon_width
from striplab.kits.model import Kit
from striplab.layout.rules import check_buildable
from striplab.results.tuning import Outcome
from striplab.workflows.assess import design_readings, extract_kit
from striplab.workflows.tune.width_model import WidthModel, width_models, with_widths

# The first simulations aim for half the error allowed, which leaves the rest to a finer mesh.
_SIMULATIONS_FOR_MARGIN = 4
# The mesh is made fine for the circuit model's widths and for these multiples of them.
_MESHED_AROUND = (0.9, 1.0, 1.1)


@dataclass(frozen=True)
class Trial:
    """One width, simulated. A ``doubted`` DUT is no uniform line, though its reading may be repeatable."""

    width: float
    reading: float
    reliable: bool
    doubted: bool


@dataclass(frozen=True)
class WidthSearch:
    """A width and what was tried, of which the first is the kit as it came."""

    model: WidthModel
    within: float
    trials: tuple[Trial, ...] = ()

    def error(self, trial: Trial) -> float:
        return abs(trial.reading / self.model.target - 1) if math.isfinite(trial.reading) else math.inf

    @property
    def best(self) -> Trial:
        """The trial to keep. An ill-conditioned reading moves no copper, and a doubted one only to target."""
        usable = [each for each in self.trials if self._is_usable(each)]
        return min(usable, key=self.error, default=self.trials[0])

    @property
    def outcome(self) -> Outcome:
        if not self._is_usable(self.best):
            return "unreadable"
        if self.error(self.best) <= self.within:
            return "reached"
        if not self._is_usable(min(self.trials, key=self.error)):
            return "unreadable"
        return "unsettled" if self._aim()[1] else "out of reach"

    def next_width(self) -> float | None:
        """Return the width to simulate next, or ``None`` when there is nothing to gain."""
        enough = self.within / 2 if len(self.trials) < _SIMULATIONS_FOR_MARGIN else self.within
        if min(map(self.error, self.trials)) <= enough:
            return None
        width = self._aim()[0]
        return None if any(math.isclose(width, each.width) for each in self.trials) else width

    def _aim(self) -> tuple[float, bool]:
        return self.model.aim({each.width: each.reading for each in self.trials})

    def _is_usable(self, trial: Trial) -> bool:
        return trial.reliable or (trial.doubted and self.error(trial) <= self.within)


@dataclass(frozen=True)
class WidthTuning:
    """``kit`` has the lines and the tuned DUTs, and ``simulations`` are the batches on the frozen mesh."""

    kit: Kit
    searches: tuple[WidthSearch, ...]
    simulations: tuple[Simulation, ...]


def tune_widths(
    kit: Kit, duts: Collection[str], settings: Settings, within: float, max_simulations: int
) -> WidthTuning:
    """Tune the named DUTs. Only they and the lines are simulated."""
    kit, models, meshed_like = _freeze(kit, duts)
    searches = {model.names: WidthSearch(model, within) for model in models}
    widths = {model.names: model.start for model in models}
    simulations = []
    # Against lines that are off their impedance, every width would be tuned wrong.
    for _ in range(1 if why_lines_are_off(kit) else max_simulations):
        variant = with_widths(kit, widths)
        # The lines are the same each time, and come from the cache.
        simulation = simulate_kits([variant], settings, meshed_like=meshed_like)[0]
        simulations.append(simulation)
        for names, trial in _trials(variant, simulation, widths):
            searches[names] = replace(searches[names], trials=(*searches[names].trials, trial))
        widths = {names: width for names in widths if (width := searches[names].next_width()) is not None}
        if not widths:
            break
    tuned = with_widths(kit, {names: search.best.width for names, search in searches.items()})
    return WidthTuning(tuned, tuple(searches.values()), tuple(simulations))


def _freeze(whole: Kit, duts: Collection[str]) -> tuple[Kit, list[WidthModel], list[Kit]]:
    """Return the kit to simulate, its edge fixed; the widths that stay inside that; the kits to mesh for."""
    kit = replace(whole.only_strips(), duts=tuple(dut for dut in whole.duts if dut.name in duts))
    models = width_models(kit)
    expected = {model.names: model.aim({})[0] for model in models}
    kit = replace(kit, coupon_width=max(coupon_width(whole), coupon_width(with_widths(kit, expected))))
    check_buildable(replace(whole, coupon_width=kit.coupon_width))
    models = [model.up_to(max(model.start, coupon_width(kit) - 2 * kit.stackup.height)) for model in models]
    around = [
        {
            model.names: min(max(factor * expected[model.names], model.widths[0]), model.widths[-1])
            for model in models
        }
        for factor in _MESHED_AROUND
    ]
    return kit, models, [kit, *(with_widths(kit, widths) for widths in around)]


def _trials(
    kit: Kit, simulation: Simulation, widths: dict[tuple[str, ...], float]
) -> Iterator[tuple[tuple[str, ...], Trial]]:
    extraction = extract_kit(kit, simulation.networks)
    readings = design_readings(kit, extraction)
    doubted = {dut.name for dut in extraction.duts if dut.doubt}
    for names, width in widths.items():
        # A group's members differ only where their joint fit failed; the worst then speaks for all.
        target = next(dut.impedance for dut in kit.duts if dut.name in names)
        value = max((readings[name].value for name in names), key=lambda each: abs(each - target))
        reliable = all(readings[name].reliable for name in names)
        yield names, Trial(width, value, reliable, not doubted.isdisjoint(names))
