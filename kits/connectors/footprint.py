"""A launch whose copper is a KiCad footprint. In millimetres from the flange, with x into the board."""

import functools
from pathlib import Path
from typing import NamedTuple

from striplab.boards.design import Hole
from striplab.boards.geometry import Shapes, bounds_of
from striplab.boards.kicad.footprint import footprint_source, in_short_lines, read_footprint
from striplab.core.errors import InputError
from striplab.synthesis.stackup import TOP

_SIGNAL_PAD = "1"


class DrawnLaunch(NamedTuple):
    """``grounds`` and ``keepouts`` are by layer."""

    signal: Shapes
    grounds: dict[str, Shapes]
    keepouts: dict[str, Shapes]
    vias: tuple[Hole, ...]

    @property
    def reach(self) -> float:
        """Where its signal ends, and the kit's own strip takes over."""
        return bounds_of(self.signal)[2]


def footprint_text(source: str, folder: Path, coppers: int) -> str:
    """Return a footprint's checked text in short lines, given that text or its file."""
    path, text = footprint_source(source, folder)
    drawn_launch(text, coppers, path)
    return in_short_lines(text)


@functools.lru_cache(maxsize=8)
def drawn_launch(text: str, coppers: int, path: Path = Path("the footprint")) -> DrawnLaunch:
    design, keepouts = read_footprint(path, text, coppers)
    pins = [pad.at for pad in design.pads if pad.number == _SIGNAL_PAD and pad.layer == TOP]
    signal = [piece for piece in design.copper_on(TOP) if any(piece.contain(pin) for pin in pins)]
    if len(signal) != 1:
        raise InputError(f"{path}: pad {_SIGNAL_PAD} on F.Cu must be the signal, and one piece of copper")
    if any(
        pad.number != _SIGNAL_PAD and pad.layer == TOP and signal[0].contain(pad.at) for pad in design.pads
    ):
        raise InputError(f"{path}: pad {_SIGNAL_PAD} touches another pad, which would short the signal")
    left, _, right, _ = bounds_of(signal)
    if left < -1e-3 or not signal[0].contain((right - 1e-3, 0.0)):
        raise InputError(
            f"{path}: the origin must be at the board's edge, and pad {_SIGNAL_PAD} must end on the x axis, "
            "to the right of it"
        )
    if any(not hole.plated or len(hole.path) > 1 for hole in design.holes):
        raise InputError(f"{path}: a launch can have only round, plated holes")
    grounds: dict[str, Shapes] = {
        layer.name: [piece for piece in layer.copper if piece is not signal[0]] for layer in design.layers
    }
    return DrawnLaunch(signal, grounds, keepouts, design.holes)
