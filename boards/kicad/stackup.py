"""The stack-up that KiCad 6 and later keep in a board."""

from pathlib import Path

from striplab.boards.kicad.syntax import Node, reading
from striplab.boards.stated_stackup import StatedLayer, stackup_of
from striplab.core.errors import InputError
from striplab.synthesis.stackup import Stackup

_REMEDY = "Enter it in KiCad 6 or later, under Board Setup, Physical Stackup, or give a stack-up of your own"


def stackup_node(board: Node) -> Node | None:
    setup = board.find("setup")
    return setup.find("stackup") if setup else None


def kicad_stackup(board: Node, path: Path) -> Stackup:
    node = stackup_node(board)
    if node is None:
        raise InputError(f"{path}: the board states no stack-up. {_REMEDY}")
    with reading(path, node):
        stated = [each for layer in node.all("layer") for each in _stated(layer)]
        return stackup_of(stated, node.text("copper_finish"), path.stem, _REMEDY)


def _stated(layer: Node) -> list[StatedLayer]:
    name, kind = layer.word(), layer.text("type").casefold()
    if kind == "copper":
        return [StatedLayer("copper", name, layer.value("thickness"))]
    is_mask = name.endswith(".Mask")
    if not is_mask and kind not in ("core", "prepreg") and not name.startswith("dielectric"):
        return []
    # A dielectric of several sheets lists their values in turn, with a word between them.
    sheets = [Node("layer", layer.line)]
    for item in layer.items:
        if item == "addsublayer":
            sheets.append(Node("layer", layer.line))
        else:
            sheets[-1].items.append(item)
    return [
        StatedLayer(
            "mask" if is_mask else "dielectric",
            name,
            sheet.value("thickness"),
            sheet.value("epsilon_r"),
            sheet.value("loss_tangent"),
            sheet.text("material"),
        )
        for sheet in sheets
    ]
