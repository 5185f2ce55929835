"""A KiCad footprint as copper about its own origin."""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from striplab.boards import shapes
from striplab.boards.design import Design
from striplab.boards.geometry import Shapes
from striplab.boards.kicad.board import design_of
from striplab.boards.kicad.graphics import points_of
from striplab.boards.kicad.syntax import parse_lists, reading
from striplab.core.errors import InputError
from striplab.core.files import read_text
from striplab.synthesis.stackup import copper_names

MAX_FOOTPRINT_BYTES = 100_000
_LINE_LENGTH = 200


class KicadFootprint(NamedTuple):
    """``keepouts`` holds, by layer, where no pour may go."""

    design: Design
    keepouts: dict[str, Shapes]


def footprint_source(source: str, folder: Path) -> tuple[Path, str]:
    """Return a name for errors and a footprint's text, given that text or its file."""
    if source.lstrip().startswith("("):
        return Path("the footprint"), source
    return folder / source, read_text(folder / source, max_bytes=MAX_FOOTPRINT_BYTES)


def in_short_lines(text: str) -> str:
    """Return a footprint's text as a kit file holds it."""
    return textwrap.fill(" ".join(text.split()), _LINE_LENGTH, break_on_hyphens=False, break_long_words=False)


def read_footprint(path: Path, text: str, coppers: int) -> KicadFootprint:
    """Return a footprint on a board of this many copper layers. ``path`` only names it in errors."""
    if not re.match(r"\s*\(\s*(footprint|module)\s", text):
        raise InputError(f"{path}: not a KiCad footprint: it does not start with (footprint")
    footprint = parse_lists(path, text)
    footprint.items = [item for item in footprint.items if isinstance(item, str) or item.name != "at"]
    layers = ["F.Cu", *(f"In{number}.Cu" for number in range(1, coppers - 1)), "B.Cu"]
    listed = " ".join(f"({number} {layer} signal)" for number, layer in enumerate(layers))
    board = parse_lists(path, f"(kicad_pcb (version 20211014) (layers {listed}))")
    board.items.append(footprint)

    keepouts: dict[str, Shapes] = {}
    for zone in footprint.all("zone"):
        rules, stated = zone.find("keepout"), zone.find("layers", "layer")
        if rules and stated and rules.text("copperpour") == "not_allowed":
            with reading(path, zone):
                outlines = [[(x, -y) for x, y in points_of(border)] for border in zone.all("polygon")]
            drawn = [shape for outline in outlines for shape in shapes.filled(outline)]
            for layer, name in zip(layers, copper_names(coppers), strict=True):
                outer = ["F&B.Cu"] if layer in ("F.Cu", "B.Cu") else []
                if {layer, "*.Cu", *outer}.intersection(stated.words):
                    keepouts[name] = [*keepouts.get(name, []), *drawn]
    return KicadFootprint(design_of(path, board), keepouts)
