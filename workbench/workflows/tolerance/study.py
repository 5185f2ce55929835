"""Spread and yield of a kit: the function behind ``striplab tolerance``."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.emsim.simulation import simulate_kits
from striplab.kits.file.editing import as_designed, as_drawn
from striplab.kits.file.reading import KitSource, as_kit
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON, DEFAULT_TOLERANCES, Tolerances, check_tolerances, tolerances_of
from striplab.layout.rules import check_buildable
from striplab.result import Result
from striplab.results.kinds import SimulationRecord
from striplab.results.records import Extracted
from striplab.results.studies import Corner, Spread, ToleranceInputs, ToleranceStudy
from striplab.results.verdict import reasons_of
from striplab.workflows.as_built.draws import Variable
from striplab.workflows.assess import (
    assess,
    calibrating_one_ports,
    extract_simulation,
    judged_standards,
    kit_inputs,
    outlook_of,
    simulation_warnings,
)
from striplab.workflows.publishing import Publisher
from striplab.workflows.tolerance.model import Reader, board_values, reader
from striplab.workflows.tolerance.statistics import describe_trials
from striplab.workflows.tolerance.yields import requirements_met, residual_spread

LEAST_TRIALS = 100
_ENOUGH_TO_RANK = 1000

# Twice what another mesh alone may move a reading by.
_DISAGREEMENT = 0.01


class _Budget(NamedTuple):
    """The usual and the most trials, and the most trials times lines and DUTs."""

    usual: int
    most: int
    standards: int


_POINTWISE = _Budget(10_000, 1_000_000, 20_000_000)
# The step-corrected estimator fits the whole band in every trial.
_FITTED = _Budget(200, 5000, 25_000)


def tolerance(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    trials: int | None = None,
    seed: int = 0,
    corners: bool = False,
    settings: Settings = DEFAULT_SETTINGS,
    overwrite: bool = False,
) -> Result:
    """Return how built copies of a kit spread in ZL and in residual error, and how many meet all it asks.

    The kit is simulated once, and the trials run on the circuit model anchored to that simulation.
    There are 10,000 unless told, or 200 by the step-corrected estimator, which is far slower.
    ``corners`` also simulates each DUT's two worst boards. The findings are under the result's key
    ``spread``; all else in it is the nominal kit's. With ``out``, the result and its report go there.

    ``kit`` is a kit, a path or a built-in name. ``tolerances`` are in metres and fractions.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> limits = Tolerances(width="10 um", connector=0.002)
    >>> study = tolerance("fr4", tolerances=limits, trials=1000, settings=Settings(solver="circuit"))
    >>> study.document["spread"]["yield"] > 0.9
    True
    """
    given = as_kit(kit)
    kit = as_designed(given)
    lines_and_duts = kit.only_strips()
    budget = _FITTED if kit.estimator == "step-corrected" else _POINTWISE
    trials = budget.usual if trials is None else trials
    limits, origins = tolerances_of(kit, tolerances)
    _check(kit, limits, budget, trials, seed)
    check_buildable(kit)
    publisher = Publisher(out, kit, overwrite)

    only = {*judged_standards(kit), *(each.name for each in calibrating_one_ports(kit))}
    simulation = simulate_kits([kit], settings, only=only, judging=True)[0]
    extraction = extract_simulation(kit, simulation)
    outlook = outlook_of(kit, simulation, extraction, tolerances, seed)
    nominal = assess(kit, simulation, extraction=extraction, outlook=outlook)
    studied = replace(lines_and_duts, duts=tuple(dut for dut in kit.duts if nominal.dut(dut.name).trusted))
    anchored = settings.solver != "circuit"
    spread = Spread(anchored=anchored, yield_=None, yield_interval=None, z0_sigma=math.nan, duts=())
    warnings = [
        *given.notes,
        *simulation_warnings(kit, simulation),
        *_caveats(given, nominal, settings, trials),
    ]
    in_tolerance = np.ones(outlook.trials if outlook else 0, dtype=bool)
    if studied.duts:
        read, shared = reader(studied, extraction, anchored=anchored), outlook.deviations if outlook else None
        spread, in_tolerance = describe_trials(
            studied, read, limits, trials, seed, anchored=anchored, shared=shared
        )
        if corners:
            found, doubts = simulate_corners(kit, studied, read, limits, settings)
            spread, warnings = replace(spread, corners=found), warnings + doubts
    if outlook and kit.requirements:
        met = requirements_met(outlook, nominal, simulation.networks)
        count = min(in_tolerance.size, outlook.trials)
        spread = replace(
            spread,
            residual=residual_spread(outlook, nominal),
            requirement_yields={name: float(each.mean()) for name, each in met.items()},
            overall_yield=float(
                np.all([each[:count] for each in (in_tolerance, *met.values())], axis=0).mean()
            ),
        )
    elif kit.requirements:
        # A kit that calibrates nowhere meets its requirements in no build.
        spread = replace(spread, overall_yield=0.0)
    record = nominal.extended(
        ToleranceStudy,
        kind="tolerance",
        inputs=ToleranceInputs(
            **kit_inputs(kit, settings),
            tolerances=limits,
            trials=trials,
            seed=seed,
            corners=corners,
            origins=origins,
            connector_at_ghz=1.0,
        ),
        simulation=SimulationRecord.of(simulation),
        spread=spread,
        warnings=(),
    )
    # The nominal kit's own warnings are about one board. They matter here where a DUT was left out.
    return publisher.publish(record.warning(*warnings, *(nominal.warnings if nominal.reasons else ())))


def _check(kit: Kit, tolerances: Tolerances, budget: _Budget, trials: int, seed: int) -> None:
    most = min(budget.most, budget.standards // (len(kit.lines) + len(kit.duts)))
    if not (kit.duts or kit.reflects or kit.method == "2x-thru"):
        raise InputError(
            f"{kit.name}: the kit has no [[dut]], so it has no ZL to spread, and no reflect to calibrate with"
        )
    if not LEAST_TRIALS <= trials <= most:
        raise InputError(f"trials must be from {LEAST_TRIALS} to {most:,} for this kit, not {trials}")
    if not 0 <= seed < 2**64:
        raise InputError(f"the seed must be from 0 to 2^64 - 1, not {seed}")
    check_tolerances(kit, tolerances)


def _caveats(given: Kit, nominal: Extracted, settings: Settings, trials: int) -> list[str]:
    caveats = [
        f"{listed(reason.duts)} {'is' if len(reason.duts) == 1 else 'are'} left out of the trials and the "
        f"yield: {reason.text}"
        if reason.duts
        else reason.sentence
        for reason in reasons_of(nominal)
    ]
    if given != as_designed(given):
        caveats.append("The kit's as-built sizes are set aside: the trials scatter about its design.")
    if settings.solver == "circuit":
        caveats.append(
            "The trials are not anchored to a 3D simulation, so their centre may be several % off."
        )
    elif settings.resolution.name == "draft":
        caveats.append("The trials are centred on a draft simulation, whose own error shifts the yield.")
    if trials < _ENOUGH_TO_RANK:
        caveats.append(f"With {trials} trials the contributions are rough, and near ranks may be swapped.")
    return caveats


def simulate_corners(
    kit: Kit, studied: Kit, read: Reader, tolerances: Tolerances, settings: Settings
) -> tuple[tuple[Corner, ...], list[str]]:
    """Return each DUT's two worst boards, found on the circuit model and then simulated, and warnings.

    The DUTs are those of ``studied``, and ``kit`` sets the mesh.
    """
    varied = [source for source in COMMON if tolerances.limit(source)]
    signs = np.array(list(product((-1, 1), repeat=len(varied))))
    offsets = signs * [tolerances.limit(source) for source in varied]
    predicted = read(dict(zip(map(Variable, varied), offsets.T, strict=True)))
    wanted = [
        (dut.name, side, int(pick(row)), row)
        for dut, row in zip(studied.duts, predicted, strict=True)
        for side, pick in (("low", np.nanargmin), ("high", np.nanargmax))
    ]
    kits = {
        corner: corner_kit(
            kit,
            dict(zip(varied, offsets[corner], strict=True)),
            [name for name, _, each, _ in wanted if each == corner],
        )
        for corner in {corner for _, _, corner, _ in wanted}
    }
    simulations = simulate_kits(list(kits.values()), settings, meshed_like=[kit])
    records = {corner: assess(kits[corner], each) for corner, each in zip(kits, simulations, strict=True)}
    corners = []
    for name, side, corner, row in wanted:
        record, dut = records[corner], records[corner].dut(name)
        corners.append(
            Corner(
                dut=name,
                side=side,
                signs=dict(zip(varied, signs[corner], strict=True)),
                predicted_ohm=row[corner],
                zl_ohm=dut.zl_ohm,
                trusted=bool(dut.trusted),
                verdict=dut.verdict,
                reasons=tuple(each for each in reasons_of(record) if name in each.duts),
            )
        )
    return tuple(corners), [warning for corner in corners if (warning := _warning(corner))]


def corner_kit(kit: Kit, offsets: Mapping[str, float], duts: Collection[str]) -> Kit:
    """Return the lines and some DUTs as drawn, on a board whose common values are off nominal."""
    drawn, wider, gap = as_drawn(kit), offsets.get("width", 0.0), kit.cross_section.gap
    # DUTs of one width stay together, since the step-corrected estimator fits them jointly.
    widths = {dut.width for dut in drawn.duts if dut.name in duts}
    kept = (
        dut
        for dut in drawn.duts
        if dut.name in duts or (kit.estimator == "step-corrected" and dut.width in widths)
    )
    return replace(
        drawn.only_strips(),
        substrate=kit.substrate.varied(**board_values(kit, offsets)),
        line_width=drawn.strip_width + wider,
        cross_section=replace(drawn.cross_section, gap=gap and gap - wider),
        duts=tuple(replace(dut, width=dut.width and dut.width + wider) for dut in kept),
    )


def _warning(corner: Corner) -> str | None:
    subject = f"At its {corner.side} corner {corner.dut}"
    if not corner.readable:
        return f"{subject} has no reliable reading, so its yield may be lower than stated."
    if abs(corner.zl_ohm / corner.predicted_ohm - 1) > _DISAGREEMENT:
        return (
            f"{subject} reads {corner.zl_ohm:.2f} Ω where the trials' model gives "
            f"{corner.predicted_ohm:.2f} Ω, so its spread and yield are rough."
        )
    return None
