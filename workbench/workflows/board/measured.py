"""A board's measurement beside its simulation, and the permittivity at which the two agree."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.core.units import GHZ
from striplab.emsim.general.simulation import SimulatedBoard
from striplab.extraction.devices.correction import parameter_names
from striplab.extraction.readers import read_measurement
from striplab.results.board import FitRecord, MeasuredRecord
from striplab.workflows.board.responses import frequency_scale, is_reflection, level_db, peaks_of, resonates

_FEWEST_POINTS = 5
# Levels are compared down to this many dB under the measured peak, and a reflection down to as many in all.
COMPARED_DB = 20.0
# The fit ends once the frequency scales differ by this share, or after this many simulations.
_FITTED, _MOST_ROUNDS = 1e-3, 5
# How a microstrip's frequencies fall as er rises, in logarithms. Later steps use the board's own slope.
_USUAL_SLOPE = -0.45
# The share of a resonance's frequency by which a normal mesh may miss it: see docs/method/validation.md.
# A coarser mesh's error grows as the square of its cells.
_MESH_ALLOWANCE = 0.005


class MeasuredTrace(NamedTuple):
    file: str
    frequency: Floats
    s: Complexes

    def within(self, band: tuple[float, float]) -> "MeasuredTrace":
        kept = (band[0] <= self.frequency) & (self.frequency <= band[1])
        if kept.sum() < _FEWEST_POINTS:
            raise InputError(
                f"{self.file}: has under {_FEWEST_POINTS} points from {band[0] / GHZ:g} to "
                f"{band[1] / GHZ:g} GHz"
            )
        return MeasuredTrace(self.file, self.frequency[kept], self.s[kept])


def read_traces(
    files: Sequence[FilePath], ports: int, band: tuple[float, float]
) -> tuple[dict[str, MeasuredTrace], list[str]]:
    """Return the measured parameters by name, and the readers' notes.

    A one-port file holds the parameter that its name gives, such as s21.s1p, or else S11.
    """
    traces: dict[str, MeasuredTrace] = {}
    notes: list[str] = []
    for file in files:
        measurement = read_measurement(file, device=True, assume_symmetric=True)
        network = measurement.network
        notes += measurement.notes
        if measurement.raw:
            raise InputError(f"{file}: holds raw ratios, and a board is compared with calibrated data")
        places = parameter_names(network.nports)
        if network.nports == 1 and (
            named := re.search(r"(?<![a-z])s[1-4]{2}(?!\d)", Path(file).stem.lower())
        ):
            places = {named[0]: (0, 0)}
        if not set(places) <= set(parameter_names(ports)):
            raise InputError(
                f"{file}: holds {max(places).upper()}, and only {ports} of the board's ports are given"
            )
        for name, place in places.items():
            traces[name] = MeasuredTrace(str(file), network.f, network.s[:, *place]).within(band)
    return traces, notes


def compared(name: str, trace: MeasuredTrace, frequency: Floats, simulated: Complexes) -> MeasuredRecord:
    own = level_db(trace.s)
    levels = np.interp(frequency, trace.frequency, own, left=np.nan, right=np.nan)
    floor = (0.0 if is_reflection(name) else own.max()) - COMPARED_DB
    differences = np.where(levels > floor, level_db(simulated) - levels, np.nan)
    worst = int(np.nanargmax(np.abs(differences))) if np.isfinite(differences).any() else None
    return MeasuredRecord(
        file=trace.file,
        db=levels,
        largest_difference_db=math.nan if worst is None else float(differences[worst]),
        at_ghz=math.nan if worst is None else float(frequency[worst] / GHZ),
        peaks=peaks_of(name, trace.frequency, own),
    )


class PermittivityFit:
    """Moves er until the simulated resonances, or else the phase of a transmission, are as measured."""

    def __init__(self, traces: Mapping[str, MeasuredTrace], band: tuple[float, float]) -> None:
        ordered = sorted(traces, key=is_reflection)
        self.name, self.band = ordered[0], band
        self.trace = traces[self.name].within(band)
        self.by_resonances = resonates(self.name, self.trace.frequency, level_db(self.trace.s))
        is_through = not is_reflection(self.name) and level_db(self.trace.s).min() > -COMPARED_DB
        if not self.by_resonances and not is_through:
            raise InputError(
                f"{self.trace.file}: er cannot be fitted, since from {band[0] / GHZ:g} to {band[1] / GHZ:g} "
                f"GHz {self.name.upper()} has no resonance and is no transmission along a line"
            )

    def run(self, stated: float, simulate: Callable[[float], SimulatedBoard]) -> tuple[FitRecord, list[str]]:
        """Return the fit, whose er is the last that was simulated, and any warning."""
        er, slope, tried = stated, _USUAL_SLOPE, []
        for _ in range(_MOST_ROUNDS):
            board = simulate(er)
            tried.append((math.log(er), math.log(self._scale(board))))
            miss = tried[-1][1]
            if len(tried) > 1 and abs(tried[-1][0] - tried[0][0]) > 0.02:
                slope = float(np.clip((miss - tried[0][1]) / (tried[-1][0] - tried[0][0]), -0.55, -0.25))
            if abs(miss) < _FITTED or len(tried) == _MOST_ROUNDS:
                break
            er = round(max(1.0, er * math.exp(-miss / slope)), 3)
        if abs(miss) > 5 * _FITTED:
            raise InputError(
                f"{self.trace.file}: no er fits it: at {er:g} the frequencies still differ by "
                f"{abs(miss):.1%}. Check that it is this board's, or choose one resonance with --fit-band"
            )
        allowance = _MESH_ALLOWANCE / min(board.plan.mesh.density, 1.0) ** 2
        record = FitRecord(
            er=er,
            uncertainty=round(er * (abs(miss) + allowance) / -slope, 3),
            stated_er=round(stated, 4),
            by="resonances" if self.by_resonances else "phase",
            parameter=self.name,
            band_ghz=(self.band[0] / GHZ, self.band[1] / GHZ),
        )
        if self.by_resonances:
            return record, []
        per_delay = er * 10e-12 / _delay(self.trace.frequency, self.trace.s) / -slope
        return record, [
            f"The measurement has no resonance, so er is fitted to the delay of {self.name.upper()}. That "
            "is right only if its reference planes are the simulation's: each 10 ps of connector or "
            f"adapter between them adds {per_delay:.2g} to er. `striplab extract` on two lines has no such "
            "error."
        ]

    def _scale(self, board: SimulatedBoard) -> float:
        """Return the factor by which the simulation lies above the measurement in frequency."""
        frequency, place = self.trace.frequency, parameter_names(len(board.plan.scene.feeds))[self.name]
        if self.by_resonances:
            wider = np.linspace(0.75 * frequency[0], 1.3 * frequency[-1], 3001)
            own = np.abs(board.network(wider)[0].s[:, *place])
            return frequency_scale(frequency, np.abs(self.trace.s), wider, own)
        ratio = _delay(frequency, self.trace.s) / _delay(frequency, board.network(frequency)[0].s[:, *place])
        if not 0.5 < ratio < 2:
            raise InputError(
                f"{self.trace.file}: its delay is {ratio:.2g} times the simulated one, which no er explains. "
                "Its reference planes lie elsewhere, or it is another board's"
            )
        return ratio


def _delay(frequency: Floats, s: Complexes) -> float:
    return float(-np.polyfit(frequency, np.unwrap(np.angle(s)), 1)[0] / (2 * np.pi))
