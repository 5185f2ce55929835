"""A simulated board as its record."""

import base64
import math
from collections.abc import Mapping, Sequence

import numpy as np

from striplab.boards.circuit.chips import value_words
from striplab.boards.design import Design
from striplab.core.arrays import Floats
from striplab.core.text import listed
from striplab.core.units import GHZ
from striplab.emsim.checks import Check
from striplab.emsim.general.builder import BoardPlan
from striplab.emsim.general.simulation import SimulatedBoard
from striplab.extraction.devices.correction import parameter_names
from striplab.report.board_drawing import Mark, crop_picture, mesh_picture
from striplab.report.sections.tdr import step_impedance
from striplab.results.board import MeshStudyRecord, ModelRecord, PathRecord, PortRecord, TypicalLineRecord
from striplab.results.kinds import SimulationRecord
from striplab.workflows.board.responses import frequency_scale, level_db, resonates
from striplab.workflows.convergence import mesh_error

_PATH_POINTS = 400
# What the boundaries and the end of a run add to S and to a frequency, which no mesh shows.
_S_FLOOR, _FREQUENCY_FLOOR = 0.005, 0.001
# In Ω. An open end is drawn as this.
_HIGHEST_IMPEDANCE = 1000.0


def port_records(plan: BoardPlan) -> tuple[PortRecord, ...]:
    scene, found = plan.scene, []
    design = scene.crop.design
    for port, drawn, feed in zip(scene.design.ports, design.ports, scene.feeds, strict=True):
        x, y = design.in_editor(scene.frame.to_board(port.at))
        found.append(
            PortRecord(
                name=port.name,
                x_mm=round(x, 3),
                y_mm=round(y, 3),
                degrees=drawn.degrees,
                layer=port.layer,
                reference=port.reference,
                width_mm=round(port.width, 4),
                feed=feed,
            )
        )
    return tuple(found)


def layer_pictures(design: Design, plan: BoardPlan) -> dict[str, bytes]:
    scene = plan.scene
    marks = [
        Mark(f"{number}: {port.name}", scene.frame.to_board(port.at), port.layer)
        for number, port in enumerate(scene.design.ports, 1)
    ]
    names = [design.layers[index].name for index in plan.features.levels.modelled]
    margin = max(3 * plan.features.reach, 3.0)
    return {name: crop_picture(design, scene.crop, name, marks, margin) for name in names}


def model_record(plan: BoardPlan) -> ModelRecord:
    design = plan.scene.design
    lines = (
        TypicalLineRecord(
            layer=design.layers[layer].name,
            width_mm=line.width,
            gap_mm=line.gap,
            height_mm=round(line.height, 4),
            under_mask=line.is_covered,
            static_z0_ohm=plan.fits[layer].impedance,
            static_eps_eff=plan.fits[layer].eps_eff,
        )
        for layer, line in plan.features.lines.items()
    )
    x, y, z = map(len, plan.mesh.lines)
    return ModelRecord(
        mesh_lines=(x, y, z),
        smallest_cell_mm=round(plan.mesh.smallest, 4),
        smallest_cell_cause=plan.mesh.cause,
        symmetry_walls=plan.walls,
        lines=tuple(lines),
        chips={chip.reference: value_words(chip) for chip in design.chips},
        left_out=_left_out(plan),
        picture=base64.b64encode(mesh_picture(plan)).decode(),
    )


def _left_out(plan: BoardPlan) -> tuple[str, ...]:
    scene, levels = plan.scene, plan.features.levels
    names = [layer.name for layer in scene.design.layers]
    left, bottom, right, top = scene.domain
    sentences = [
        f"The model spans {right - left:.0f} × {top - bottom:.0f} mm round the signal, and ends there."
    ]
    count = sum(map(len, scene.crop.left_out))
    if count:
        pieces = "One piece" if count == 1 else f"{count:,} pieces"
        sentences.append(f"Left out as other circuits' copper: {pieces.lower()}, with their vias.")
    for shield in sorted(levels.shields):
        beyond = names[shield + 1 :] if shield == levels.last else names[:shield]
        dropped = f", and {listed(beyond)} beyond it is left out" if beyond else ""
        sentences.append(
            f"The plane on {names[shield]} is solid near the signal, so it is taken as endless{dropped}. "
            "`--whole` keeps the board as it is."
        )
    return tuple(sentences)


def solver_record(
    boards: Sequence[SimulatedBoard], quality: str, checks: Sequence[Check]
) -> SimulationRecord:
    """Describe the last of all the simulations that were made."""
    cells = [job.model.cells for job in boards[-1].plan.runs.jobs.values()]
    return SimulationRecord(
        solver=boards[-1].solver,
        quality=quality,
        runs=len(cells),
        runs_started=sum(board.started for board in boards),
        most_cells=max(cells),
        checks=tuple(checks),
    )


def path_records(board: SimulatedBoard, top: float) -> tuple[PathRecord, ...]:
    """Return each port's impedance against time. The pulse holds all frequencies below the band too."""
    round_trip = board.plan.runs.model.round_trip
    count = max(_PATH_POINTS, math.ceil(8 * top * round_trip))
    frequency = np.linspace(top / count, top, count)
    s, records = board.network(frequency)[0].s, []
    for port in range(s.shape[1]):
        trace = step_impedance(frequency / GHZ, s[:, port, port], round_trip * GHZ)
        # A reflection just over 1 gives a negative impedance, where an open end is meant.
        impedance = np.where(trace.impedance < -_HIGHEST_IMPEDANCE, _HIGHEST_IMPEDANCE, trace.impedance)
        time = np.linspace(trace.time[0], trace.time[-1], _PATH_POINTS)
        thinned = np.interp(time, trace.time, impedance.clip(0, _HIGHEST_IMPEDANCE))
        records.append(PathRecord(time_ns=time.round(5), impedance_ohm=thinned.round(2)))
    return tuple(records)


def mesh_study(boards: Mapping[str, SimulatedBoard], frequency: Floats) -> MeshStudyRecord:
    """Return how a board's simulations on ever finer meshes, by quality, approach the last."""
    s = np.array([board.network(frequency)[0].s for board in boards.values()])
    names = parameter_names(s.shape[-1])
    name = "s21" if "s21" in names else "s11"
    magnitudes, shifts = np.abs(s[:, :, *names[name]]), [math.nan] * len(s)
    if resonates(name, frequency, level_db(magnitudes[-1])):
        shifts = [frequency_scale(frequency, magnitudes[-1], frequency, each) - 1 for each in magnitudes[:-1]]
        shifts.append(0.0)
    errors = mesh_error(s, _S_FLOOR)
    return MeshStudyRecord(
        qualities=tuple(boards),
        cells=tuple(max(job.model.cells for job in each.plan.runs.jobs.values()) for each in boards.values()),
        largest_difference=tuple(np.abs(s - s[-1]).max(axis=(1, 2, 3)).tolist()),
        frequency_shift=tuple(shifts),
        s_error={name: errors[:, *place] for name, place in names.items()},
        frequency_error=float(mesh_error(np.array(shifts), _FREQUENCY_FLOOR)),
    )
