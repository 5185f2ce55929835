"""A board in openEMS as its tutorials do it. board_speed.py runs this under Debian's python3-openems.

/usr/bin/python3 plain_openems.py BOARD.json RESULT.json
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from CSXCAD import ContinuousStructure
from openEMS import openEMS

# The bindings of openEMS 0.0.35 use names that numpy has dropped.
np.float, np.int = float, int
POINTS = 2001


def transmission(board: dict[str, Any]) -> np.ndarray:
    """Return |S21|, with port 1 driven."""
    low, high = board["band"]
    solver = openEMS(EndCriteria=1e-4)
    solver.SetGaussExcite((low + high) / 2, (high - low) / 2)
    solver.SetBoundaryCond(["PML_8"] * 6)
    structure = ContinuousStructure()
    solver.SetCSX(structure)
    grid = structure.GetGrid()
    grid.SetDeltaUnit(1e-3)
    for axis, lines in zip("xyz", board["lines"], strict=True):
        grid.SetLines(axis, lines)

    for number, ply in enumerate(board["plies"]):
        material = structure.AddMaterial(f"ply{number}", epsilon=ply["er"], kappa=ply["kappa"])
        material.AddBox(*ply["box"], priority=1)
    copper = structure.AddConductingSheet("copper", conductivity=5.8e7, thickness=board["copper"])
    for level, points in board["polygons"]:
        copper.AddPolygon(np.transpose(points), "z", level, priority=10)
    vias = structure.AddMetal("vias")
    for start, stop, radius in board["vias"]:
        vias.AddCylinder(start, stop, radius, priority=10)
    ports = [
        solver.AddLumpedPort(number + 1, 50, start, stop, "z", excite=int(number == 0), priority=20)
        for number, (start, stop) in enumerate(board["ports"])
    ]

    with tempfile.TemporaryDirectory() as folder:
        solver.Run(folder)
        for port in ports:
            port.CalcPort(folder, np.linspace(low, high, POINTS))
    return np.abs(ports[1].uf_ref / ports[0].uf_inc)


if __name__ == "__main__":
    board_file, result_file = (Path(name).resolve() for name in sys.argv[1:])
    result_file.write_text(json.dumps(transmission(json.loads(board_file.read_text())).tolist()))
