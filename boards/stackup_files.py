"""The stack-up alone of a KiCad board or a Gerber job file. Nothing here loads the polygon library."""

from pathlib import Path

from striplab.boards.gerber.job import read_job
from striplab.boards.kicad.stackup import kicad_stackup
from striplab.boards.kicad.syntax import read_board_file
from striplab.boards.limits import MAX_FILE_BYTES
from striplab.core.files import read_text
from striplab.synthesis.stackup import Stackup


def is_design_file(source: object) -> bool:
    return isinstance(source, str | Path) and str(source).lower().endswith((".kicad_pcb", ".gbrjob"))


def read_design_stackup(path: Path) -> Stackup:
    if path.suffix.lower() == ".gbrjob":
        return read_job(str(path), read_text(path, max_bytes=MAX_FILE_BYTES)).stackup()
    return kicad_stackup(read_board_file(path), path)
