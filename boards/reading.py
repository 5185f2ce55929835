"""A path to a board's design."""

from pathlib import Path

from striplab.boards.design import Design, all_copper
from striplab.boards.gerber.board import read_gerbers
from striplab.boards.kicad.board import read_kicad
from striplab.core.errors import InputError


def read_design(path: Path) -> Design:
    """Return the board of a KiCad file, or of a folder or zip of Gerbers."""
    if path.is_dir() or path.suffix.lower() == ".zip":
        design = read_gerbers(path)
    elif path.suffix.lower() == ".kicad_pcb":
        design = read_kicad(path)
    elif not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    else:
        raise InputError(f"{path}: give a .kicad_pcb file, or the folder or zip that holds all the Gerbers")
    if not all_copper(design.layers):
        raise InputError(f"{path}: the board has no copper. {' '.join(design.warnings)}".rstrip())
    return design
