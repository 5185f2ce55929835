"""Networks to γ, S21 and S12, and ZL: the one path of simulated and measured data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, cast, get_args

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats, within
from striplab.core.errors import InputError
from striplab.core.text import read_choice, several
from striplab.core.units import IMPEDANCE, LENGTH, quantities, to_si
from striplab.extraction import assumptions, diagnoses
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.solving import SolvedLines, solve_calibration
from striplab.extraction.calibration.standards import Method, Standards, without_leak
from striplab.extraction.checks.lines import CheckedLines, check_gain, check_lines
from striplab.extraction.devices.correction import Corrector
from striplab.extraction.gamma.reference import Reference, describe_lines
from striplab.extraction.gamma.waves import LineWaves, deembed, quietly
from striplab.extraction.inputs import (
    DeviceInput,
    DutInput,
    Input,
    LineGeometry,
    LineInput,
    LoadInput,
    ReflectInput,
    Source,
    check_counts,
    check_inserts,
    check_length,
)
from striplab.extraction.outputs import (
    DeviceResult,
    DutResult,
    Extraction,
    LineResult,
    OwnImpedance,
    SubstrateFit,
    TrlResult,
    TwoPort,
)
from striplab.extraction.reciprocity import about_reciprocity
from striplab.extraction.substrate import StripRatio, fit_substrate, strip_ratios
from striplab.extraction.zl.duts import describe_duts
from striplab.extraction.zl.line_impedance import measure_impedance
from striplab.extraction.zl.pointwise import Pointwise, measure_dut, traced_values
from striplab.synthesis.conditioning import ESTIMATORS, Estimator
from striplab.synthesis.lines.base import LineType

_KINDS = {LineInput: "line", DutInput: "dut", DeviceInput: "device", ReflectInput: "reflect"}


@quantities(length_error=LENGTH)
def extract(
    lines: Sequence[LineInput],
    duts: Sequence[DutInput] = (),
    *,
    eps_guess: float | None = None,
    estimator: Estimator = "own-gamma",
    z0: float | Literal["fit", "measured"] = 50.0,
    devices: Sequence[DeviceInput] = (),
    reflect: ReflectInput | None = None,
    cross_section: LineGeometry | tuple[LineType, float] | None = None,
    length_error: float = 0.0,
    source: Source = "measured",
    load: LoadInput | None = None,
) -> Extraction:
    """Return γ of the lines, ZL of the DUTs by every estimator, and S21 and S12 of DUTs and devices.

    The networks share one frequency grid and have their switch terms removed. ``eps_guess`` is the
    lines' eps_eff within about 20 %; without it, 1 to 15 is searched. ``estimator`` is the one that
    RLGC and the warnings speak of. ``z0`` is the lines' impedance in Ω, or ``"fit"`` for that of
    ``cross_section`` on the fitted substrate; a line such as ``Cpwg`` and its width may stand for that.
    With ``"measured"`` it is what the lines reflect on a calibrated analyser.
    ``length_error`` is the standard deviation of every stated length, and of each DUT's two feeds together.
    A ``reflect`` adds TRL, and a ``load`` TRM below the lines' band.
    ``source`` is ``"switch-corrected"`` if switch terms were removed for sure,
    or ``"simulated"``, where no length, launch or file can be wrong and none is looked for.

    Lengths are in metres.

    >>> networks = simulate("fr4", settings=Settings(solver="circuit")).networks
    >>> lines = [LineInput("L0", networks["L0"], "26 mm"), LineInput("L2", networks["L2"], "38 mm")]
    >>> found = extract(lines, DutInput("R75", networks["R75"], "8 mm", 75), eps_guess=3.3)
    >>> round(found.duts[0].impedances["own-gamma"].median.value)
    75
    """
    standards = Standards(
        several(lines),
        reflects=(reflect,) if reflect else (),
        loads=(load,) if load else (),
        eps_guess=eps_guess,
        source=cast(Source, read_choice(source, get_args(Source))),
    )
    return extract_standards(
        standards,
        several(duts),
        several(devices),
        estimator=estimator,
        z0=z0,
        cross_section=cross_section,
        length_error=length_error,
    )


@quietly
def extract_standards(
    standards: Standards,
    duts: Sequence[DutInput] = (),
    devices: Sequence[DeviceInput] = (),
    *,
    estimator: Estimator = "own-gamma",
    z0: float | Literal["fit", "measured"] = 50.0,
    cross_section: LineGeometry | tuple[LineType, float] | None = None,
    length_error: float = 0.0,
    method: Method = "auto",
) -> Extraction:
    """Do what ``extract`` does, for standards with all that is known of them."""
    z0 = z0 if z0 in ("fit", "measured") else _ohms(z0)
    drawn = (
        (cross_section.line(), cross_section.width)
        if isinstance(cross_section, LineGeometry)
        else cross_section
    )
    _check_options(standards.eps_guess, estimator, z0, drawn, length_error)
    inserts: list[DutInput | DeviceInput] = [*duts, *devices]
    check_counts(len(standards.lines), len(inserts))
    standards.check(inserts)
    check_inserts(duts, devices)

    frequency, needs_thru = standards.frequency, bool(inserts or standards.reflects)
    lines = check_lines(standards, length_error, needs_thru=needs_thru)
    own = _own_impedance(lines)
    if z0 == "measured":
        if own.measured is None:
            raise InputError(f"Z0 cannot be measured on these lines: {own.why_not or 'they are simulated'}")
        z0 = own.measured.ohm
    if z0 != "fit":
        standards = replace(standards, impedance=z0)
        lines = replace(lines, standards=replace(lines.standards, impedance=z0))
    reference, used = lines.reference, lines.standards.lines
    solved = reference.solved

    def fit(ratios: Sequence[StripRatio] = ()) -> SubstrateFit | None:
        gamma = solved.calibration.gamma
        return drawn and fit_substrate(frequency, gamma, solved.reliable, *drawn, ratios, own.measured)

    def read(substrate: SubstrateFit | None) -> tuple[LineResult, tuple[DutResult, ...]]:
        line, pointwise = _measure(reference, duts, _reference_impedance(z0, substrate, frequency))
        return line, describe_duts(frequency, line, pointwise, estimator, reference.length_error)

    substrate = fit() if z0 == "fit" else None
    line, results = read(substrate)
    # The DUTs may show an etch, which moves the fitted Z0 in turn.
    substrate = fit(strip_ratios(frequency, line.z0, results))
    if substrate and z0 == "fit" and "over_etch" in substrate.told:
        line, results = read(substrate)

    trl, of_inserts, checks = None, list[str](), (*lines.checks, *check_gain(lines, line)[0])
    if standards.reflects:
        solution = solve_calibration(standards, SolvedLines(lines, line), method)
        (trl, of_inserts), checks = _corrected(solution, reference, line, inserts), solution.checks
    passive: list[Input] = [*standards.lines, *duts]
    causes = [
        *about_reciprocity(
            [x.name for x in passive], [x.network for x in passive], standards.source != "measured"
        ),
        *(each.text for each in checks if each.verdict == "fail"),
    ]
    stated: list[str] = []
    if standards.is_measured:
        better = assumptions.better_thru(reference, line, results)
        causes += assumptions.about_thru(used, better) if inserts else ()
        if better:
            mistake = f"the thru seems to be {used[better].name}, not {used[0].name}. Give that line first."
            results = tuple(replace(each, doubt=None).condemned(mistake) for each in results)
        results, roots = _with_roots_checked(reference, line, results, estimator, trl)
        causes += [f"{each.name}: {each.mistake}" for each in results if each.mistake and not better]
        stated = [assumptions.stated_thru(used[0])] if needs_thru else []
        stated += [*(trl.solution.assumptions if trl else ()), *assumptions.stated_lines(used)]
        stated += [own.sentence, *assumptions.stated_cover(substrate), *roots]
    # Lines that disagree explain all else that could be said of them.
    is_explained = not lines.thru_holds.any()
    by_load = trl.solution.by_load if trl else np.zeros(frequency.size, dtype=bool)
    warnings = [
        *causes,
        *(each.text for each in checks if each.verdict == "remark"),
        *(() if is_explained else diagnoses.about_lines(reference, line, used, standards.eps_guess, by_load)),
        *(warning for dut in results for warning in diagnoses.about_dut(dut, frequency, line, estimator)),
        *diagnoses.about_feeds(results, estimator),
        *(diagnoses.about_substrate(substrate) if substrate else ()),
        *(diagnoses.about_trl(trl, line) if trl else ()),
        *(of_inserts if standards.is_measured else ()),
    ]
    shown: list[Input] = [
        *standards.lines,
        *inserts,
        *([trl.solution.reflect] if trl and trl.solution.reflect else []),
    ]
    return Extraction(
        frequency=frequency,
        estimator=estimator,
        line=line,
        duts=results,
        devices=tuple(_transmission(reference, device, trl) for device in devices),
        standards=tuple(TwoPort(each.name, _KINDS[type(each)], each.network.s) for each in shown),
        trl=trl,
        substrate=substrate,
        warnings=tuple(warnings),
        assumptions=tuple(stated),
        left_out=tuple(each.name for each in standards.lines if all(each is not kept for kept in used)),
        checks=checks if standards.is_measured else (),
        own_impedance=own,
    )


def _own_impedance(lines: CheckedLines) -> OwnImpedance:
    standards = lines.standards
    if not standards.is_measured:
        return OwnImpedance()
    if standards.is_raw:
        return OwnImpedance(why_not="raw data do not show it. Calibrate the analyser at its connectors first")
    networks = standards.widest_lines
    if not lines.thru_holds.any():
        return OwnImpedance(why_not="the lines disagree", thru=networks[0])
    found = measure_impedance(networks, one_path=standards.one_path is not None)
    if isinstance(found, str):
        return OwnImpedance(why_not=found, thru=networks[0])
    return OwnImpedance(found, thru=networks[0])


def _corrected(
    solution: Solution, reference: Reference, line: LineResult, inserts: Sequence[DutInput | DeviceInput]
) -> tuple[TrlResult, list[str]]:
    """Return the inserts and the reflect between the reference planes, and the warnings about the inserts."""
    assert solution.reflect
    corrector, reflect = Corrector(solution), solution.reflect
    found = [corrector.correct(each.name, each.network) for each in inserts]
    grid = skrf.Frequency.from_f(solution.frequency, unit="Hz")

    def network(name: str, s: Complexes) -> skrf.Network:
        return skrf.Network(frequency=grid, s=s, z0=np.column_stack([line.z0, line.z0]), name=name)

    by_determinants = {each.name: deembed(reference.calibration, each.network.s).s21 for each in inserts}
    trl = TrlResult(
        networks={each.name: network(each.name, each.s) for each in found},
        reflect=network(reflect.name, solution.terms.correct(without_leak(reflect.network.s))),
        differences={each.name: np.abs(each.s[:, 1, 0] - by_determinants[each.name]) for each in found},
        reliable={each.name: each.reliable for each in found},
        solution=solution,
    )
    return trl, [warning for each in found for warning in each.warnings]


def _with_roots_checked(
    reference: Reference,
    line: LineResult,
    duts: Sequence[DutResult],
    estimator: Estimator,
    trl: TrlResult | None,
) -> tuple[tuple[DutResult, ...], list[str]]:
    """Return the DUTs, any that has the wrong root condemned, and what was assumed of the others'."""
    z0, checked, stated = float(np.median(line.z0)), [], list[str]()
    for dut in duts:
        witness, agrees = assumptions.root_check(reference, dut, z0, trl)
        checked.append(dut if agrees else dut.condemned(assumptions.wrong_root(dut, z0, str(witness))))
        stated += assumptions.stated_root(checked[-1], z0, estimator, witness)
    return tuple(checked), stated


def _ohms(z0: float | str) -> float:
    try:
        return float(to_si("Z0", z0, IMPEDANCE))
    except InputError:
        raise InputError(f"Z0 must be a number, 'fit' or 'measured', not {z0!r}") from None


def _check_options(
    eps_guess: float | None,
    estimator: str,
    z0: float | str,
    section: object,
    length_error: float,
) -> None:
    if estimator not in ESTIMATORS:
        raise InputError(f"{estimator!r} is not an estimator; they are {', '.join(ESTIMATORS)}")
    if eps_guess is not None:
        within("the guess of eps_eff", eps_guess, 0.1, 1e4)
    if not isinstance(z0, str):
        within("Z0", z0, 0.01, 1e5, "ohm")
    elif z0 == "fit" and section is None:
        raise InputError("Z0 can be fitted only from the lines' cross-section: give their width and height")
    check_length("the length error", length_error)


def _reference_impedance(z0: float | str, substrate: SubstrateFit | None, frequency: Floats) -> Floats:
    return substrate.z0 if substrate and z0 == "fit" else np.full(frequency.size, float(z0))


def _measure(
    reference: Reference, duts: Sequence[DutInput], z0: Floats
) -> tuple[LineResult, list[Pointwise]]:
    """Return the lines and the DUTs, tracing the lines' noise into all of them in one pass."""
    typical_z0 = float(np.median(z0))
    data = [dut.network.s for dut in duts]

    def everything(calibration: LineWaves) -> Complexes:
        of_duts = (traced_values(calibration, s, dut, typical_z0) for s, dut in zip(data, duts, strict=True))
        return np.concatenate([calibration.gamma[None], *of_duts])

    gains = reference.noise_gain(everything)
    line = describe_lines(reference, gains[0], z0)
    shares = np.split(gains[1:], len(duts)) if duts else []
    return line, [measure_dut(reference, line, dut, gain) for dut, gain in zip(duts, shares, strict=True)]


def _transmission(reference: Reference, device: DeviceInput, trl: TrlResult | None) -> DeviceResult:
    """The lines alone give it. Below their band a load does, and a calibration may condemn a point."""
    insert = deembed(reference.calibration, device.network.s)
    s21, s12, reliable = insert.s21, insert.s12, reference.solved.reliable
    if trl and trl.solution.reliable.any():
        s, by_load = trl.networks[device.name].s, trl.solution.by_load
        s21, s12 = np.where(by_load, s[:, 1, 0], s21), np.where(by_load, s[:, 0, 1], s12)
        reliable = trl.reliable[device.name]
    return DeviceResult(device.name, s21, s12, reliable & np.isfinite(s21) & np.isfinite(s12))
