"""A stack-up as a design file states it, which may be less than a model needs."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from striplab.boards.limits import MAX_COPPERS
from striplab.core.errors import InputError
from striplab.core.text import printable, shown
from striplab.core.units import MM
from striplab.synthesis.lines.models import Finish
from striplab.synthesis.stackup import Copper, Dielectric, Layer, Mask, Stackup, check_stackup

# Every gold finish lies on nickel, and it is the nickel that costs loss.
_FINISH_WORDS: dict[Finish, tuple[str, ...]] = {
    "enig": ("enig", "enepig", "gold", "nickel"),
    "hasl": ("hal", "hasl"),
    "silver": ("silver",),
    "osp": ("osp",),
}


class StatedLayer(NamedTuple):
    """``thickness`` is in millimetres. What the file does not state is ``None``."""

    kind: Literal["copper", "dielectric", "mask"]
    name: str
    thickness: float | None
    er: float | None = None
    tand: float | None = None
    material: str = ""


def stackup_of(stated: Sequence[StatedLayer], finish: str, name: str, remedy: str) -> Stackup:
    """Return the stack-up. ``remedy`` tells how the file comes to hold a value that it lacks."""
    if sum(layer.kind == "copper" for layer in stated) > MAX_COPPERS or len(stated) > 4 * MAX_COPPERS:
        raise InputError(f"a stack-up has at most {MAX_COPPERS} copper layers, and {4 * MAX_COPPERS} in all")
    # A mask of no thickness is how a board without one is written.
    present = [layer for layer in stated if layer.kind != "mask" or layer.thickness]
    layers = tuple(_layer(layer, remedy) for layer in present)
    stackup = Stackup(layers, finish=_finish(finish), name=printable(name)[:100])
    check_stackup(stackup)
    return stackup


def _layer(layer: StatedLayer, remedy: str) -> Layer:
    def needed(value: float | None, what: str) -> float:
        if value is None:
            raise InputError(f"the stack-up's layer {shown(layer.name)} has no {what}. {remedy}")
        return value

    thickness = round(needed(layer.thickness, "thickness") * MM, 12)
    if layer.kind == "copper":
        return Copper(thickness)
    if layer.kind == "mask":
        # KiCad writes a loss of zero for a mask whose loss nobody entered.
        usual = Mask(thickness)
        return Mask(thickness, layer.er or usual.er, layer.tand or usual.tand)
    er, tand = needed(layer.er, "permittivity"), needed(layer.tand, "loss tangent")
    return Dielectric(thickness, er, tand, name=printable(layer.material)[:100])


def _finish(stated: str) -> Finish:
    words = set(stated.casefold().replace("_", " ").replace("-", " ").split())
    return next((finish for finish, known in _FINISH_WORDS.items() if words.intersection(known)), "none")
