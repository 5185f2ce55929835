"""A built kit put to use: the functions behind ``striplab calibrate``."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, cast, get_args

from striplab.core.arrays import within
from striplab.core.errors import InputError
from striplab.core.files import FilePath, default_folder
from striplab.core.text import read_choice, several
from striplab.core.units import FREQUENCY, IMPEDANCE, LENGTH, NUMBER, quantities, to_si
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.extraction.calibration.sol import check_sol_kinds
from striplab.extraction.calibration.standards import BY_DEFINITIONS, Method
from striplab.extraction.noise_parameters import T0
from striplab.extraction.session import LineFile, ReadingOptions
from striplab.kits.file.reading import KitSource, as_kit
from striplab.synthesis.conditioning import MAX_LINES
from striplab.workflows.calibrate.defining import kit_definitions
from striplab.workflows.calibrate.outcome import Calibration
from striplab.workflows.calibrate.referring import LineZ0
from striplab.workflows.calibrate.running import CalibrationRequest, MountChoice, run
from striplab.workflows.compare.files import NamedFiles, find_files, standard_files
from striplab.workflows.extract import named_standards

Fixtures = Sequence[int] | Sequence[Sequence[int]]


@quantities(band=FREQUENCY, plane_offset=LENGTH, temperature=NUMBER)
def calibrate(
    kit: KitSource,
    folder: FilePath,
    devices: Sequence[FilePath] = (),
    out: FilePath | None = None,
    *,
    method: Method = "auto",
    files: NamedFiles | None = None,
    switch_terms: tuple[FilePath, FilePath] | None = None,
    band: tuple[float, float] | None = None,
    plane_offset: float = 0.0,
    line_z0: LineZ0 = None,
    assume_symmetric: bool = False,
    flipped: Sequence[FilePath] = (),
    fixtures: Fixtures = (),
    temperature: float = T0,
    overwrite: bool = False,
    mount: MountChoice = "auto",
    definitions: FilePath | None = None,
    settings: Settings = DEFAULT_SETTINGS,
) -> Calibration:
    """Calibrate with the standards in ``folder``, check them, and correct each device's file.

    ``kit`` is a kit, a path or a built-in name. ``files`` names a standard's file where it is not named after
    it. ``plane_offset`` moves both planes from the thru's middle towards the connectors, in metres.
    ``line_z0`` is the lines' true impedance in Ω, ``"measured"`` or ``"fit"``; the devices are then
    renormalised to the kit's. By default they are only if the lines measure over 3 % off. ``flipped`` holds
    each two-port's second sweep, turned round, on a one-path analyser. ``fixtures`` such as ``(1, 2, 1)``
    give the fixture at each port of the devices with that many ports. ``temperature`` is that of the fixtures
    in kelvin, for noise parameters.

    The ``method`` is by default the kit's own. SOL, and a kit for TRM, go by the ``definitions`` in the
    folder that ``verify`` wrote. Without that they are looked for beside ``folder``, or simulated with
    ``settings``. A passive part is also read as an impedance. Its ``mount`` is ``"series"``, ``"shunt"`` or
    ``"one-port"``, by default what its data show, or ``"none"``.

    With ``out``, the devices, their intervals, both fixtures and a report go there, and earlier devices stay.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> found = calibrate("fr4", "vna/sparams", "vna/sparams/R75.s2p")
    >>> found.method, found.passed, list(found.devices)
    ('multiline TRL', True, ['R75'])
    """
    kit = as_kit(kit, "calibrating")
    method = cast(Method, read_choice(method, get_args(Method)))
    if method == "auto" and kit.method != "trl":
        method = kit.method
    by_sol = method in BY_DEFINITIONS
    wanted = replace(kit.without_inserts(), lines=kit.lines[:1] if by_sol else kit.lines)
    found = find_files(wanted, Path(folder), files or {}, least_lines=0 if method == "sol" else 1)
    standards = replace(standard_files(kit, found), by_sol=by_sol)
    if by_sol:
        # This is refused before the solver is paid for.
        check_sol_kinds([*(each.kind for each in standards.reflects), *("load" for _ in standards.loads)])
    if by_sol or (standards.loads and (definitions is not None or method == kit.method == "trm")):
        given = None if definitions is None else Path(definitions)
        likely = [Path(folder), Path(folder).resolve().parent, default_folder(kit.name)]
        defined, warnings = kit_definitions(kit, given, likely, settings)
        standards, found = (
            replace(standards, definitions=defined),
            replace(found, warnings=(*found.warnings, *warnings)),
        )
    job = CalibrationRequest(
        standards=standards,
        reading=ReadingOptions(switch_terms, band, assume_symmetric or bool(flipped)),
        devices=several(devices),
        flipped=several(flipped),
        fixtures=_by_port_count(fixtures),
        method=method,
        mount=cast(MountChoice, read_choice(mount, get_args(MountChoice))),
        plane_offset=plane_offset,
        line_z0=_line_z0(line_z0),
        temperature=temperature,
        kit=kit,
        found=found,
    )
    return run(job, out, overwrite)


@quantities(
    reflect_offset=LENGTH,
    load_resistance=IMPEDANCE,
    z0=IMPEDANCE,
    band=FREQUENCY,
    plane_offset=LENGTH,
    temperature=NUMBER,
)
def calibrate_files(
    lines: Sequence[LineFile],
    devices: Sequence[FilePath] = (),
    out: FilePath | None = None,
    *,
    reflect: Sequence[FilePath] = (),
    reflect_kind: Literal["short", "open"] = "short",
    reflect_offset: float = 0.0,
    load: Sequence[FilePath] = (),
    load_resistance: float | None = None,
    z0: float = 50.0,
    eps_guess: float | None = None,
    method: Method = "auto",
    switch_terms: tuple[FilePath, FilePath] | None = None,
    band: tuple[float, float] | None = None,
    plane_offset: float = 0.0,
    line_z0: float | Literal["measured"] | None = None,
    assume_symmetric: bool = False,
    flipped: Sequence[FilePath] = (),
    fixtures: Fixtures = (),
    temperature: float = T0,
    overwrite: bool = False,
    mount: MountChoice = "auto",
) -> Calibration:
    """Do what ``calibrate`` does, for a bought or home-made kit with no kit file.

    The first of ``lines`` is the thru, whose length may be 0; lengths are in metres. ``reflect`` and ``load``
    are each one two-port file, or the one-port files of ports 1 and 2. ``z0`` is the impedance in Ω that the
    lines are taken as. A file that striplab did not write, or that was edited, is replaced only with
    ``overwrite``.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> lines = [LineFile("vna/sparams/L0.s2p", 0), LineFile("vna/sparams/L2.s2p", "12 mm")]
    >>> calibrate_files(lines, "vna/sparams/R75.s2p", reflect="vna/sparams/CC.s2p").method
    'TRL'
    """
    lines = several(lines)
    if not 1 <= len(lines) <= MAX_LINES:
        raise InputError(f"a calibration needs from 1 to {MAX_LINES} lines, the thru first, not {len(lines)}")
    if read_choice(method, get_args(Method)) in BY_DEFINITIONS:
        raise InputError("SOL goes by the definitions of a kit's standards, so it needs that kit's file")
    within("Z0", z0, 1, 500, "ohm")
    standards = named_standards(
        lines, several(reflect), reflect_kind, reflect_offset, several(load), load_resistance
    )
    job = CalibrationRequest(
        standards=replace(standards, impedance=z0, eps_guess=eps_guess),
        reading=ReadingOptions(switch_terms, band, assume_symmetric or bool(flipped)),
        devices=several(devices),
        flipped=several(flipped),
        fixtures=_by_port_count(fixtures),
        method=cast(Method, read_choice(method, get_args(Method))),
        mount=cast(MountChoice, read_choice(mount, get_args(MountChoice))),
        plane_offset=plane_offset,
        line_z0=_line_z0(line_z0),
        temperature=temperature,
    )
    return run(job, out, overwrite)


def _line_z0(given: float | str | None) -> LineZ0:
    if given in (None, "fit", "measured"):
        return cast(LineZ0, given)
    return float(within("the lines' impedance", to_si("line_z0", given, IMPEDANCE), 1, 500, "ohm"))


def _by_port_count(fixtures: Fixtures) -> dict[int, tuple[int, ...]]:
    """Return each choice of fixtures, counted from 0, by its number of ports."""
    given = several(fixtures)
    choices = [given] if given and all(isinstance(each, int) for each in given) else map(several, given)
    found: dict[int, tuple[int, ...]] = {}
    for choice in choices:
        if not choice or not all(each in (1, 2) for each in choice):
            raise InputError(
                f"each port's fixture is 1 or 2, such as 1,2,1, not {','.join(map(str, choice))}"
            )
        if len(choice) in found:
            raise InputError(f"the fixtures of {len(choice)}-port devices are given twice")
        found[len(choice)] = tuple(each - 1 for each in choice)
    return found
