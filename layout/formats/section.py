"""A picture of a kit's line, cut across and to scale."""

from dataclasses import astuple
from itertools import accumulate

import gdstk

from striplab.boards.geometry import Shapes, box, combine
from striplab.core.units import MM
from striplab.kits.model import Kit, describe_board
from striplab.layout.formats.svg import COPPER_COLOUR, TEXT_SHARE, Caption, fill, svg_picture
from striplab.synthesis.field.outline import Outline
from striplab.synthesis.lines.coplanar import Cpwg

_LAMINATES, _MASK, _VIA = ("#d9d6a8", "#c4c592"), "#2e7d4f", "#8a4a1c"
# The drawing's width, in its own units, and the most that its height takes of that.
_WIDTH, _TALLEST = 100.0, 0.3


def section_svg(kit: Kit) -> str:
    """Return the lines down to their ground, with the sizes written below."""
    line, board = kit.line_type, kit.stackup
    outline = line.outline(kit.strip_width)
    fence = line.fence if isinstance(line, Cpwg) else None
    via = outline.side + fence.offset - board.over_etch if fence else 0.0
    half = max(
        via + fence.diameter if fence else 0,
        outline.half_width + 2 * outline.height,
        outline.height / _TALLEST / 2,
    )
    scale = _WIDTH / 2 / half

    def drawn(shapes: Shapes) -> Shapes:
        """Return right halves, in metres, as whole shapes in the picture."""
        right = combine(
            [shape.copy().scale(scale) for shape in shapes], "and", [box((0, -_WIDTH, _WIDTH / 2, _WIDTH))]
        )
        return combine(right, "or", [shape.copy().mirror((0, 1)) for shape in right])

    recess = box((outline.half_width, -outline.recess, min(outline.side, half), 0))
    cut = drawn([recess]) if outline.recess else ()
    levels = [0.0, *accumulate(-slab.thickness for slab in outline.below)]
    paints = [fill(drawn(_mask(outline, half)), _MASK)]
    for number in range(len(outline.below)):
        slab = drawn([box((0, levels[number + 1], half, levels[number]))])
        paints.append(fill(combine(slab, "not", cut), _LAMINATES[number % 2]))
    plane = box((0, levels[-1] - board.ground.thickness, half, levels[-1]))
    paints.append(fill(drawn([plane, *_copper(outline, half, 0.0)]), COPPER_COLOUR))
    if fence:
        paints.append(
            fill(drawn([box((via - fence.diameter / 2, levels[-1], via + fence.diameter / 2, 0))]), _VIA)
        )
    bottom, pitch = scale * (levels[-1] - board.ground.thickness), 1.5 * _WIDTH * TEXT_SHARE
    captions = [Caption(text, -_WIDTH / 2, bottom - n * pitch) for n, text in enumerate(_sizes(kit), 1)]
    top = scale * (outline.copper + (outline.coat.on_copper if outline.coat else 0))
    return svg_picture(
        f"{kit.name}: cross-section", (-_WIDTH / 2, captions[-1].y, _WIDTH / 2, top), paints, captions
    )


def _copper(outline: Outline, half: float, coat: float) -> list[gdstk.Polygon]:
    """Return the strip and the pour, grown by a ``coat``."""
    top, foot, etch = outline.copper + coat, -outline.recess * bool(coat), outline.etch
    edges = [
        (0.0, outline.half_width + coat, -etch),
        *([(half, outline.side - coat, etch)] if outline.gap else []),
    ]
    return [
        gdstk.Polygon([(far, foot), (edge, foot), (edge + lean, top), (far, top)])
        for far, edge, lean in edges
    ]


def _mask(outline: Outline, half: float) -> list[gdstk.Polygon]:
    coat = outline.coat
    if not coat:
        return []
    return [
        box((0, -outline.recess, half, coat.on_laminate - outline.recess)),
        *_copper(outline, half, coat.on_copper),
    ]


def _sizes(kit: Kit) -> list[str]:
    line, board = kit.line_type, kit.stackup
    copper = [f"strip {kit.strip_width / MM:.3f} mm wide", f"copper {1e6 * board.signal.thickness:g} µm"]
    details = {
        "etch taper": board.etch,
        "over-etch": board.over_etch,
        "milled recess": board.recess,
        "roughness": board.signal.roughness,
    }
    copper += [f"{name} {1e6 * size:.3g} µm" for name, size in details.items() if size]
    texts = [describe_board(board), f"{line.name}: {', '.join(copper)}"]
    if isinstance(line, Cpwg):
        diameter, pitch, offset = (size / MM for size in astuple(line.fence))
        texts.append(
            f"gap {line.gap / MM:g} mm; vias of {diameter:g} mm every {pitch:g} mm, {offset:g} mm behind it"
        )
    mask = board.cover
    if mask:
        texts.append(
            f"mask {1e6 * mask.thickness:g} µm, and {1e6 * mask.over_copper:g} µm on copper, er {mask.er:g}"
        )
    return texts + [
        f"{each.name or 'dielectric'}: {each.thickness / MM:.4g} mm, er {each.er:g}, tan δ {each.tand:g}"
        for each in board.dielectrics
    ]
