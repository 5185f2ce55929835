"""The residual error of a kit's built copies. Every command takes it from here."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from striplab.core.arrays import Flags, Floats, spread_indices
from striplab.core.units import GHZ, MM
from striplab.extraction.calibration.sensitivity import share_of_lines
from striplab.extraction.calibration.standards import ideal_reflection
from striplab.kits.model import Kit
from striplab.kits.tolerances import DEFAULT_TOLERANCES, KitTolerances, Tolerances, tolerances_of
from striplab.kits.usable_band import usable_band
from striplab.synthesis.conditioning import HANDOVER, LEAST_MARGIN
from striplab.workflows.as_built.draws import Deviations, draw
from striplab.workflows.as_built.trials import (
    BuiltCalibrations,
    Nominal,
    calibration_variables,
    step_per_width,
)
from striplab.workflows.requirements.evidence import Evidence

# The share of builds that `built_residual` speaks of. So many trials tell its level to about 0.3 dB.
MOST_BUILDS, TRIALS = 0.9, 2000
_EVEN_POINTS, _LOW_POINTS = 36, 12
# A bore under this many board heights across launches much of its wave into the air. Simulated with a
# Southwest connector on 1.5 mm at 6 GHz, that leaves from -25 to -28 dB. Radiation goes with the square of
# height times frequency.
_NARROW_BORE, _ITS_COUPLING, _AT_HEIGHT_TIMES_FREQUENCY = 2.0, 10 ** (-26 / 20), 1.5 * MM * 6 * GHZ


def level(error: Floats | float) -> Floats:
    """Return an error in dB."""
    return np.asarray(20 * np.log10(np.maximum(error, 1e-15)))


def likely_coupling(kit: Kit, frequency: Floats) -> Floats:
    """Return the residual of a perfect build, as far as it is known to matter before any simulation."""
    height = kit.stackup.height
    if kit.connector.bore_diameter >= _NARROW_BORE * height:
        return np.zeros(frequency.size)
    return np.minimum(_ITS_COUPLING * (height * frequency / _AT_HEIGHT_TIMES_FREQUENCY) ** 2, 1)


@dataclass(frozen=True)
class Outlook:
    """Trials of a kit where it calibrates. ``has_coupling`` says that ``nominal.residual`` is simulated."""

    kit: Kit
    nominal: Nominal
    tolerances: KitTolerances
    has_coupling: bool = False
    seed: int = 0
    trials: int = TRIALS

    @classmethod
    def of_simulation(
        cls,
        evidence: Evidence,
        residual: Floats | None,
        tolerances: Tolerances = DEFAULT_TOLERANCES,
        seed: int = 0,
    ) -> Self | None:
        """Return the trials with the simulated reflect and load, and the perfect build's ``residual``."""
        kit, solution = evidence.kit, evidence.solution
        if solution is None or not (works := evidence.works & solution.reliable).any():
            return None
        assert solution.sensitivity
        own = likely_coupling(kit, evidence.frequency) if residual is None else np.nan_to_num(residual)
        dangers = [own]
        if kit.method == "trl":
            band = usable_band(kit)
            margin = np.interp(evidence.frequency, band.frequency, band.margin)
            dangers.append(np.where(solution.by_load, 0, 1 / np.maximum(margin, 1e-9)))
        points = _points(evidence.frequency, works, dangers)
        frequency, sensitivity = evidence.frequency[points], solution.sensitivity.at(points)
        nominal = Nominal(
            frequency,
            evidence.gamma[points],
            step_per_width(kit, frequency),
            sensitivity.reflection,
            sensitivity.load_share,
            own[points],
            _longest_device(kit),
            sensitivity.defined,
            _doubts(evidence, frequency),
        )
        return cls(kit, nominal, tolerances_of(kit, tolerances), residual is not None, seed)

    @classmethod
    def of_design(cls, kit: Kit, coupling_db: float = -math.inf) -> Self | None:
        """Return the trials by the line model alone, with at least this coupling at the band's top."""
        band = usable_band(kit)
        if not (kit.reflects and band.usable):
            return None
        by_load = band.frequency < band.load_top
        works = by_load | (band.margin >= LEAST_MARGIN)
        points = _points(band.frequency, works, [np.where(by_load, 0, 1 / np.maximum(band.margin, 1e-9))])
        frequency = band.frequency[points]
        gamma = kit.analyse(frequency=frequency).gamma
        load_share = np.zeros(frequency.size)
        if band.load_top:
            load_share = 1 - share_of_lines(
                frequency, band.load_top, min(HANDOVER * band.load_top, kit.band[1])
            )
        nominal = Nominal(
            frequency,
            gamma,
            step_per_width(kit, frequency),
            ideal_reflection(kit.reflects[0], gamma),
            load_share,
            likely_coupling(kit, frequency),
            _longest_device(kit),
        )
        return cls(kit, nominal, tolerances_of(kit)).with_coupling(coupling_db)

    def with_coupling(self, coupling_db: float) -> Self:
        """Return the trials with at least this residual of a perfect build at the band's top."""
        least = 10 ** (coupling_db / 20) * (self.nominal.frequency / self.kit.band[1]) ** 2
        return replace(self, nominal=replace(self.nominal, residual=np.maximum(self.nominal.residual, least)))

    @cached_property
    def deviations(self) -> Deviations:
        """Each variable has a stream of its own, so that one more line leaves the other draws alone."""
        variables = calibration_variables(self.kit)
        streams = np.random.default_rng(self.seed).spawn(len(variables))
        return {
            each: draw([each], self.tolerances.limits, self.trials, stream)[each]
            for each, stream in zip(variables, streams, strict=True)
        }

    @cached_property
    def built(self) -> BuiltCalibrations:
        return BuiltCalibrations(self.kit, self.nominal, self.deviations)

    @cached_property
    def worst(self) -> Floats:
        """Each built kit's worst residual over the band, in dB."""
        return level(self.built.residual.max(axis=1))

    @property
    def of_most_builds(self) -> float:
        return float(np.quantile(self.worst, MOST_BUILDS))

    @property
    def up_to_each_frequency(self) -> Floats:
        """What ``of_most_builds`` would be if the band ended at each frequency."""
        return np.quantile(level(np.maximum.accumulate(self.built.residual, axis=1)), MOST_BUILDS, axis=0)

    @property
    def sampling_error(self) -> float:
        """How much higher ``of_most_builds`` may truly be, in dB: two standard deviations of its rank."""
        rank_error = 2 * math.sqrt(MOST_BUILDS * (1 - MOST_BUILDS) / self.trials)
        return float(np.quantile(self.worst, min(MOST_BUILDS + rank_error, 1))) - self.of_most_builds

    def with_limits(self, **limits: Any) -> Self:
        changed = replace(self.tolerances.limits, **limits)
        return replace(self, tolerances=self.tolerances._replace(limits=changed))


def _doubts(evidence: Evidence, frequency: Floats) -> Floats | None:
    """Return those of the definitions that the method rests on. TRM takes only its load's."""
    kit, definitions = evidence.kit, evidence.extraction.definitions
    if kit.method not in ("sol", "trm"):
        return None
    load = definitions[kit.loads[0].name].at(frequency).doubt
    if kit.method == "trm":
        return np.array([0 * load, 0 * load, load])
    short, open_ = (definitions[each[0].name].at(frequency).doubt for each in (kit.shorts, kit.opens))
    return np.array([short, open_, load])


def _longest_device(kit: Kit) -> float:
    """As long as the longest line, or a wave at the band's top."""
    wave = 2 * math.pi / float(kit.analyse(frequency=kit.band[1]).beta)
    return max(wave, *(line.length - kit.lines[0].length for line in kit.lines))


def _points(frequency: Floats, works: Flags, dangers: list[Floats]) -> NDArray[np.intp]:
    """Return a few of the points at which the kit works, with the one at which each danger is greatest."""
    usable = np.flatnonzero(works)
    kept = frequency[usable]
    low = np.searchsorted(kept, np.geomspace(kept[0], kept[-1], _LOW_POINTS)).clip(max=kept.size - 1)
    worst = [each[usable].argmax() for each in dangers]
    return usable[np.unique([*spread_indices(usable.size, _EVEN_POINTS), *low, *worst])]
