"""Trials to spread, yield, contributions and sensitivities."""

import math
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.core.units import MM
from striplab.extraction.gamma.uncertainty import COVERAGE
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON, FRACTIONS, SOURCES, Source, Tolerances
from striplab.results.studies import Change, Contribution, DutSpread, Histogram, SensitivityRecord, Spread
from striplab.workflows.as_built.draws import Deviations, Variable, draw
from striplab.workflows.tolerance.model import BuiltKits, Reader, variables

# Trials at once, which bounds the memory.
_BATCH = 10_000
# Each source alone gets its share of as many trials again, but no more than tell its σ to 2 %.
_MOST_A_SOURCE = 1500
_BINS = 50
# A sensitivity is a central difference over this share of the value, or of the narrowest strip.
_NUDGE = 0.01


def describe_trials(
    kit: Kit,
    read: Reader,
    tolerances: Tolerances,
    trials: int,
    seed: int,
    *,
    anchored: bool,
    shared: Deviations | None = None,
) -> tuple[Spread, Flags]:
    """Return all that the trials tell of the DUTs, and which trials have every DUT in tolerance.

    The first trials take their boards and lines from ``shared``, so that they are those of the calibration.
    """
    together, apart = np.random.default_rng([seed, 1]).spawn(2)
    sizes = np.diff([*range(0, trials, _BATCH), trials])
    batches = (draw(variables(kit), tolerances, size, together) for size in sizes)
    first = next(batches)
    for key in first.keys() & (shared or {}).keys():
        common = (shared or {})[key][: sizes[0]]
        first[key][: common.size] = common
    found = np.hstack([read(first), *map(read, batches)])
    targets = np.array([[dut.impedance] for dut in kit.duts])
    inside = np.abs(found / targets - 1) <= kit.tolerance
    centred = np.abs(found / read({}) - 1) <= kit.tolerance

    sample, few = draw(variables(kit), tolerances, _MOST_A_SOURCE, apart), trials // len(SOURCES)
    impedances = _true_impedances(kit, sample)
    z0_sigma, *strip_sigmas = np.std(impedances / _true_impedances(kit, {}), axis=1)
    sigmas = {
        source: np.nanstd(
            read({key: off[:few] for key, off in sample.items() if key.source == source}), axis=1
        )
        for source in SOURCES
    }
    slopes = list(_sensitivities(kit, read))
    duts = []
    for row, dut in enumerate(kit.duts):
        values = found[row][np.isfinite(found[row])]
        low, high = np.quantile(values, (0.025, 0.975))
        duts.append(
            DutSpread(
                name=dut.name,
                mean_ohm=values.mean(),
                sigma_ohm=values.std(),
                interval_ohm=(low, high),
                histogram=_histogram(values),
                yield_=inside[row].mean(),
                yield_interval=_wilson_interval(inside[row]),
                yield_if_centred=centred[row].mean(),
                strip_sigma=strip_sigmas[row],
                contributions=_ranked({source: sigma[row] for source, sigma in sigmas.items()}),
                sensitivities=tuple(each[row] for each in slopes),
            )
        )
    whole = inside.all(axis=0)
    spread = Spread(
        anchored=anchored,
        yield_=whole.mean(),
        yield_interval=_wilson_interval(whole),
        z0_sigma=z0_sigma,
        z0_yield=float(np.mean(np.abs(impedances[0] / kit.impedance - 1) <= kit.tolerance)),
        duts=tuple(duts),
    )
    return spread, whole


def _histogram(values: Floats) -> Histogram:
    # A long tail must not squeeze the bulk into one bin.
    low, high = np.quantile(values, (0.0005, 0.9995))
    margin = 1e-6 * abs(high)
    counts, edges = np.histogram(values, min(_BINS, math.isqrt(values.size)), (low - margin, high + margin))
    return Histogram(edges_ohm=edges, counts=counts)


def _wilson_interval(inside: Flags) -> tuple[float, float]:
    """Return Wilson's 95 % interval for the share of trials inside."""
    share, weight = float(inside.mean()), COVERAGE**2 / inside.size
    middle, half = share + weight / 2, math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return max((middle - half) / (1 + weight), 0.0), min((middle + half) / (1 + weight), 1.0)


def _ranked(sigmas: Mapping[Source, float]) -> tuple[Contribution, ...]:
    # Below this is rounding, which has no share.
    variances = {source: round(sigma, 9) ** 2 for source, sigma in sigmas.items()}
    total = sum(variances.values()) or 1.0
    return tuple(
        Contribution(source=source, sigma_ohm=math.sqrt(variance), share=variance / total)
        for source, variance in sorted(variances.items(), key=lambda item: -item[1])
    )


def _true_impedances(kit: Kit, deviations: Deviations) -> Floats:
    """Return the closed-form impedance of the thru, then of each DUT's strip."""
    built = BuiltKits(kit, None, deviations, np.array([kit.design_frequency]))
    return np.array([built.strip(kit.lines[0])[1].z0, *(built.strip(dut)[1].z0 for dut in kit.duts)])


def _changes(kit: Kit) -> dict[Change, list[Variable]]:
    """Return the variables that move together in each change whose sensitivity is reported."""

    def of_duts(source: str, *parts: str) -> list[Variable]:
        return [Variable(source, dut.name, part) for dut in kit.duts for part in parts]

    lines = [Variable("width_scatter", line.name, "strip") for line in kit.lines]
    return {
        "dut_width": of_duts("width_scatter", "strip"),
        "line_width": lines + of_duts("width_scatter", "feeds"),
        **{cast(Change, source): [Variable(source)] for source in COMMON},
        "dut_length": of_duts("length", "strip"),
        "feed_length": of_duts("length", "feed1"),
    }


def _sensitivities(kit: Kit, read: Reader) -> Iterator[list[SensitivityRecord]]:
    """Yield, for each change, every DUT's slope: of the reading, of its true strip, and of the true Z0."""
    narrowest = min(standard.width for standard in kit.standards)
    nominal = _true_impedances(kit, {})[:, 0]
    for change, moved in _changes(kit).items():
        step, unit, per = (_NUDGE, 0.01, "%") if change in FRACTIONS else (_NUDGE * narrowest, MM, "mm")
        deviations = dict.fromkeys(moved, np.array([-step, step]))
        scale = unit / (2 * step)
        z0, *strips = np.diff(_true_impedances(kit, deviations))[:, 0] * scale / nominal
        yield [
            SensitivityRecord(change=change, per=per, reading_ohm=reading, strip=strip, z0=z0)
            for reading, strip in zip(np.diff(read(deviations))[:, 0] * scale, strips, strict=True)
        ]
