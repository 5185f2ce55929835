"""One value of a kit, swept: the function behind ``striplab sweep``."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from striplab.core.errors import InputError, naming
from striplab.core.folders import Files
from striplab.core.manifests import FileGroup
from striplab.core.text import listed, shown
from striplab.core.units import GHZ, MM
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.emsim.simulation import simulate_kits
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.editing import as_drawn, kit_field, kit_value, vary_kit
from striplab.kits.file.fields import Field
from striplab.kits.file.reading import KitSource, as_kit
from striplab.kits.model import Kit
from striplab.result import Result
from striplab.results.kinds import SolverRecord
from striplab.results.records import ReliableGamma
from striplab.results.studies import ParameterSweep, SweepInputs, SweepPoint, SweepRecord, SweptDut
from striplab.results.verdict import reasons_of
from striplab.workflows.assess import assess, judged_standards, kit_inputs, simulation_warnings
from striplab.workflows.publishing import Publisher, network_name, simulated_files
from striplab.workflows.requirements.evidence import in_band

MAX_VALUES = 200
# Keys that a built board has other than planned, while its copper is as it was drawn.
_OF_THE_BOARD = ("substrate.", "stackup.", "process.cut_depth")


def sweep(
    kit: KitSource,
    key: str,
    values: Sequence[Any],
    out: Path | str | None = None,
    *,
    redesign: bool = False,
    settings: Settings = DEFAULT_SETTINGS,
    overwrite: bool = False,
) -> Result:
    """Simulate and judge a kit at each value of a key, such as ``substrate.er`` or ``dut.R25.width``.

    A number is in SI. Text is read as in a kit file, and ``"FIRST:LAST:COUNT"`` is an even range. A
    substrate or a stack-up varies under the copper as drawn, unless ``redesign`` synthesises the widths anew.
    The findings are under the result's key ``sweep``. With ``out``, its files and report go there.

    ``kit`` is a kit, a path or a built-in name.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> swept = sweep("fr4", "dut.R75.width", ["1.2 mm", "1.5 mm"], settings=Settings(solver="circuit"))
    >>> [point["passed"] for point in swept.document["sweep"]["points"]]
    [False, True]
    """
    kit = as_kit(kit)
    keeps_copper = key.startswith(_OF_THE_BOARD) and not redesign
    variants = _variants(as_drawn(kit) if keeps_copper else kit, key, values)
    # A standard that has no part in the verdict is simulated only for its own key.
    judged = judged_standards(variants[0])
    names = [
        each.name
        for each in kit.standards
        if each.name in judged or key.startswith(f"{each.kind}.{each.name}.")
    ]
    prefixes = [f"{count:03}-" for count in range(1, len(variants) + 1)]
    files = [network_name("sweep", name, prefix) for prefix in prefixes for name in names]
    publisher = Publisher(out, kit, overwrite, {FileGroup.RESULT: files})

    # The board's edge stays where it is, so that it is no part of what the sweep shows.
    widest = max(map(coupon_width, variants))
    alike = variants if key == "coupon_width" else [replace(each, coupon_width=widest) for each in variants]
    simulations = simulate_kits(alike, settings, only=names, meshed_like=alike, judging=True)
    points = tuple(_point(key, *each) for each in zip(variants, simulations, strict=True))
    redraws = len({each.strip_width for each in variants}) > 1 or (redesign and key.startswith(_OF_THE_BOARD))
    nothing = np.empty(0)
    record = ParameterSweep(
        kind="parameter_sweep",
        name=kit.name,
        passed=None,
        warnings=(*kit.notes, *_warnings(kit, key, points, simulations)),
        inputs=SweepInputs(
            **kit_inputs(kit, settings),
            key=key,
            values=tuple(point.value for point in points),
            redesign=redesign,
        ),
        design_frequency_ghz=None,
        frequency_ghz=nothing,
        line=ReliableGamma(
            eps_eff=nothing, alpha_db_per_cm=nothing, beta_deg_per_cm=nothing, reliable=nothing > 0
        ),
        duts=(),
        simulation=SolverRecord(solver=simulations[0].solver, quality=simulations[0].quality),
        sweep=SweepRecord(key=key, keeps_copper=keeps_copper, redraws=redraws, points=points),
    )

    def networks() -> dict[FileGroup, Files]:
        files: dict[str, str] = {}
        for point, simulation, prefix in zip(points, simulations, prefixes, strict=True):
            files |= simulated_files(simulation, "sweep", f"with {key} = {point.value}", prefix=prefix)
        return {FileGroup.RESULT: files}

    return publisher.publish(record, networks)


def _warnings(
    kit: Kit, key: str, points: Sequence[SweepPoint], simulations: Sequence[Simulation]
) -> Iterator[str]:
    """Yield each warning and reason once, with the values that it concerns unless those are all."""
    concerned: dict[str, list[str]] = {}
    for point, simulation in zip(points, simulations, strict=True):
        for text in (*simulation_warnings(kit, simulation), *(reason.sentence for reason in point.reasons)):
            concerned.setdefault(text, []).append(point.value)
    for text, values in concerned.items():
        yield text if len(values) == len(points) else f"At {listed(values)}: {text}"
    meshes = {plan.model.lines for simulation in simulations for plan in simulation.plans[:1]}
    if len(meshes) > 1 and not key.startswith("line."):
        yield f"The mesh follows {key}, so a step in ZL of under about 0.5 % may be the mesh's."


def _variants(kit: Kit, key: str, values: Sequence[Any]) -> list[Kit]:
    field = kit_field(kit, key)
    if field.kind == "text":
        raise InputError(f"{key} is a name, and changes no result")
    # One more than the limit is enough to refuse, however many were given.
    given = (
        islice(values, MAX_VALUES + 1)
        if isinstance(values, Iterable) and not isinstance(values, str)
        else [values]
    )
    expanded = [each for value in given for each in _expanded(key, field, value)]
    if not 1 <= len(expanded) <= MAX_VALUES:
        raise InputError(f"a sweep takes from 1 to {MAX_VALUES} values")
    return [vary_kit(kit, key, value) for value in expanded]


def _expanded(key: str, field: Field, value: Any) -> Iterator[Any]:
    if not isinstance(value, str):
        yield value
    elif field.element() != field:
        yield value.split("..")
    elif field.kind == "flag":
        yield {"true": True, "false": False}.get(value, value)
    elif ":" in value and field.kind != "choice":
        yield from _range(key, field, value)
    else:
        yield value


def _range(key: str, field: Field, text: str) -> list[float]:
    *ends, count = text.split(":")
    if len(ends) != 2 or count.strip() not in map(str, range(2, MAX_VALUES + 1)):
        raise InputError(f"{key}: {shown(text)} is not a range FIRST:LAST:COUNT of 2 to {MAX_VALUES} values")
    with naming(key):
        first, last = map(field.read, ends)
    return [float(f"{value:.10g}") for value in np.linspace(first, last, int(count))]


def _point(key: str, kit: Kit, simulation: Simulation) -> SweepPoint:
    record = assess(kit, simulation)
    value, number, unit = _typed(kit_field(kit, key), kit_value(kit, key))
    thru = in_band(kit, simulation.networks[kit.lines[0].name]).s
    duts = (
        SweptDut(
            name=dut.name,
            target_ohm=dut.target_ohm,
            tolerance=dut.tolerance,
            zl_ohm=dut.zl_ohm,
            trusted=bool(dut.trusted),
            verdict=dut.verdict,
            width_mm=kit.strips[dut.name].standard.width / MM,
            holds_ghz=dut.holds_ghz,
        )
        for dut in record.strips
    )
    return SweepPoint(
        value=value,
        number=number,
        unit=unit,
        estimator=kit.estimator,
        design_frequency_ghz=kit.design_frequency / GHZ,
        passed=bool(record.passed),
        reasons=reasons_of(record),
        eps_eff=record.headline(record.line.eps_eff, record.line.reliable),
        return_loss_db=-20 * np.log10(np.abs(thru[:, (0, 1), (0, 1)]).max()),
        duts=tuple(duts),
        calibrates_ghz=record.calibrates_ghz,
        holds_ghz=record.holds_ghz,
    )


def _typed(field: Field, held: Any) -> tuple[str, float | None, str]:
    """Return a value as it would be typed and, if it is a number, that number and its unit."""
    if held is None:
        return "default", None, ""
    written = field.write(held)
    if isinstance(written, list):
        return "..".join(map(str, written)), None, ""
    if field.dimension is None:
        return str(written).lower(), None, ""
    number, _, unit = str(written).partition(" ")
    return str(written), float(number), unit
