"""A user's board to its S-parameters: the function behind ``striplab board --port``."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf

from striplab.boards.circuit.chips import chips_of
from striplab.boards.circuit.ports import find_ports
from striplab.boards.design import Design
from striplab.boards.reading import read_design
from striplab.core.arrays import within
from striplab.core.errors import InputError, naming
from striplab.core.files import FilePath
from striplab.core.manifests import FileGroup
from striplab.core.text import read_choice, several
from striplab.core.units import FREQUENCY, GHZ, LENGTH, MM, NUMBER, quantities, to_si
from striplab.emsim.general.scene import Mounting, Scene, scene_of
from striplab.emsim.general.simulation import SimulatedBoard, simulate_boards
from striplab.emsim.settings import DEFAULT_SETTINGS, Resolution, Settings, resolution
from striplab.extraction.devices.correction import parameter_names
from striplab.extraction.touchstone_writer import touchstone_text
from striplab.kits.file.connectors import ConnectorSource, load_connector
from striplab.kits.file.stackups import StackupSource, load_stackup
from striplab.kits.launch_geometry import soldered_contact
from striplab.result import Result
from striplab.results.board import BoardSimulation
from striplab.results.records import Reason, ReliableGamma
from striplab.workflows.board import describe
from striplab.workflows.board.measured import PermittivityFit, compared, read_traces
from striplab.workflows.board.responses import level_db, peaks_of
from striplab.workflows.board.stackup import under_first_port, varied, with_stackup
from striplab.workflows.board.survey import survey_of
from striplab.workflows.publishing import Publisher

_LOWEST, _HIGHEST = 1e3, 300e9
_PLANES = {"connector": "the connector's flange face", "lead": "the strip", "lumped": "the strip, lumped"}


@quantities(er=NUMBER, tand=NUMBER, height=LENGTH)
def simulate_board(
    path: FilePath,
    ports: Sequence[str],
    band: tuple[float, float],
    out: FilePath | None = None,
    *,
    stackup: StackupSource | None = None,
    er: float | None = None,
    tand: float | None = None,
    height: float | None = None,
    reference: int | None = None,
    connector: ConnectorSource | None = None,
    parts: Sequence[str] = (),
    measured: Sequence[FilePath] = (),
    fit: str | None = None,
    fit_band: tuple[float, float] | None = None,
    converge: bool = False,
    settings: Settings = DEFAULT_SETTINGS,
    overwrite: bool = False,
) -> Result:
    """Simulate a KiCad board, or a folder or zip of Gerbers, between one to four ports.

    A port is a part (``"J1"``), a pad (``"U1.3"``) or millimetres as the board's editor shows them
    (``"12.5,30"``). Bands are in Hz. ``er``, ``tand`` and ``height``, in metres, hold under port 1.
    ``reference`` counts the ports' ground from the top copper, and ``parts`` are as ``"C1=2.2pF"``.
    ``fit="er"`` moves er until the simulation meets what was ``measured``, within any ``fit_band``. The
    S-parameters are the result's ``networks["board"]``. With ``out`` they go there too, with the report.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> result = simulate_board("filter.kicad_pcb", ["J1", "J2"], ("2 GHz", "5 GHz"))  # doctest: +SKIP
    >>> result.networks["board"].nports  # doctest: +SKIP
    2
    """
    ports, parts, measured, band = several(ports), several(parts), several(measured), _checked("--band", band)
    if settings.solver != "openems":
        raise InputError("a board has no circuit model, so it needs the solver openems")
    if fit is not None:
        with naming("--fit"):
            fit = read_choice(fit, ["er"])
        if not measured:
            raise InputError("--fit needs a measurement; give it with --measured")
    fit_band = band if fit_band is None else _checked("--fit-band", fit_band)
    if fit_band != band and (fit is None or fit_band[0] < band[0] or fit_band[1] > band[1]):
        raise InputError("--fit-band needs --fit, and must lie within --band")
    touchstone = f"board.s{len(ports)}p"
    publisher = Publisher(out, None, overwrite, {FileGroup.RESULT: [touchstone]}, [path, *measured])
    given = None if stackup is None else load_stackup(stackup)
    part = None if connector is None else load_connector(connector)
    mounting = Mounting(part, soldered_contact(part, 0.0)) if part else None
    design = read_design(Path(path))
    with naming(path):
        design = replace(design, chips=chips_of(design, parts))
        found = find_ports(design, ports, reference, for_connectors=part is not None)
        design = with_stackup(replace(design, ports=found), given, er, tand, height)
    traces, notes = read_traces(measured, len(ports), band)
    fitting = PermittivityFit(traces, fit_band) if fit else None
    made: list[SimulatedBoard] = []

    @functools.cache
    def simulated(own_er: float | None, mesh: Resolution) -> SimulatedBoard:
        reason = "" if own_er is None else f"Trying er = {own_er:g}"
        with naming(path):
            scene = scene_of(varied(design, er=own_er), band[1], mounting)
            made.extend(simulate_boards([scene], band, replace(settings, quality=mesh), reason=reason))
        return made[-1]

    fitted, fitted_er = None, None
    if fitting:
        fitted, doubts = fitting.run(
            under_first_port(design).er, lambda er: simulated(er, settings.resolution)
        )
        fitted_er, notes = fitted.er, [*notes, *doubts]
    meshes = _meshes_up_to(settings.resolution.refined()) if converge else [settings.resolution]
    boards = {mesh.name: simulated(fitted_er, mesh) for mesh in meshes}
    board = boards[meshes[-1].name]
    frequency = board.sweep(band)
    network, checks = board.network(frequency)
    s = {name: network.s[:, *place] for name, place in parameter_names(len(ports)).items()}

    inputs = {
        "file": str(path),
        "ports": list(ports),
        "band_ghz": [each / GHZ for each in band],
        "stackup": given.name if given else None,
        "er": er,
        "tand": tand,
        "height_mm": height and height / MM,
        "reference": reference,
        "connector": part.name if part else None,
        "parts": list(parts),
        "measured": [str(file) for file in measured],
        "fit": fit,
        "quality": settings.resolution.name,
        "converge": converge,
        "whole": settings.whole,
    }
    failed = [check for check in checks if not check.passed]
    unknown = np.full(frequency.shape, np.nan)
    record = survey_of(
        varied(design, er=fitted_er), inputs, describe.layer_pictures(design, board.plan)
    ).extended(
        BoardSimulation,
        passed=False if failed else None,
        reasons=tuple(
            Reason(cause="check", text=f"the check '{each.name}' failed: {each.detail}.") for each in failed
        ),
        frequency_ghz=frequency / GHZ,
        line=ReliableGamma(
            eps_eff=unknown, alpha_db_per_cm=unknown, beta_deg_per_cm=unknown, reliable=unknown > 0
        ),
        ports=describe.port_records(board.plan),
        s=s,
        peaks={name: peaks_of(name, frequency, level_db(each)) for name, each in s.items()},
        path_impedance=describe.path_records(board, band[1]),
        model=describe.model_record(board.plan),
        simulation=describe.solver_record(
            [*(each for each in made if each is not board), board], meshes[-1].name, checks
        ),
        convergence=describe.mesh_study(boards, frequency) if converge else None,
        measured={name: compared(name, trace, frequency, s[name]) for name, trace in traces.items()} or None,
        fit=fitted,
    )
    record = record.warning(
        *notes, *board.plan.scene.crop.warnings, *_port_warnings(design, board.plan.scene, band)
    )
    return publisher.publish(
        record, lambda: {FileGroup.RESULT: {touchstone: _touchstone(network, touchstone, record)}}
    )


def _checked(option: str, band: tuple[float, float]) -> tuple[float, float]:
    low, high = (float(to_si(option, each, FREQUENCY)) for each in band)
    within(option, [low, high], _LOWEST, _HIGHEST, "GHz", GHZ)
    if not low < high:
        raise InputError(f"{option} must rise, not run from {low / GHZ:g} to {high / GHZ:g} GHz")
    return low, high


def _meshes_up_to(finest: Resolution) -> list[Resolution]:
    meshes = [resolution("draft")]
    while meshes[-1].density < finest.density:
        meshes.append(meshes[-1].refined())
    return meshes


def _port_warnings(design: Design, scene: Scene, band: tuple[float, float]) -> Iterator[str]:
    for port, feed in zip(design.ports, scene.feeds, strict=True):
        if port.is_way_guessed:
            x, y = design.in_editor(port.at)
            yield (
                f"Port {port.name} could face either way. It faces {port.degrees:g}°, and "
                f"`--port {x:.2f},{y:.2f},{(port.degrees + 180) % 360:g}` turns it round."
            )
        if feed == "lumped":
            yield (
                f"Port {port.name} slants to port 1, or has the signal close behind it, so it is a lumped "
                "source from the strip to its plane. Its own inductance is part of the result."
            )
        elif scene.mounting and feed == "lead":
            yield (
                f"Port {port.name} is not at the board's edge, so it has no connector and lies on the strip."
            )
    if scene.mounting:
        connector = scene.mounting.connector
        for misfit in connector.mounting_misfits(scene.stackup, band[1]):
            yield f"Connector {connector.name}: {misfit}."


def _touchstone(network: skrf.Network, name: str, record: BoardSimulation) -> str:
    comments = [
        f"{record.name}, by striplab with {record.simulation.label}",
        *(
            f"Port {number}: {port.name}, at ({port.x_mm:g}, {port.y_mm:g}) mm on {_PLANES[port.feed]}"
            for number, port in enumerate(record.ports, 1)
        ),
        *(f"FAILED CHECK: {check.detail}" for check in record.simulation.checks if not check.passed),
    ]
    return touchstone_text(network, name, comments)
