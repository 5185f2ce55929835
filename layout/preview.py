"""Pictures of a kit's coupons, its panel and its tool paths."""

from collections.abc import Sequence
from typing import Literal

from striplab.core.errors import InputError
from striplab.kits.file.reading import KitSource, as_kit
from striplab.layout.artwork import draw_coupons
from striplab.layout.formats.section import section_svg
from striplab.layout.formats.svg import (
    AIR_COLOUR,
    BOARD_COLOUR,
    COPPER_COLOUR,
    COUPON_COLOUR,
    LEGEND_COLOUR,
    PIXELS,
    TEXT_SHARE,
    Caption,
    Paint,
    coupons_svg,
    dots,
    fill,
    path_data,
    svg_picture,
)
from striplab.layout.milling.toolpaths import Operation, plan_operations
from striplab.layout.panels.panel import Panel
from striplab.layout.rules import checked_panel
from striplab.layout.sheet import Layer, Via

_COVERED_COPPER = "#cfd6b0"
_TOOL_COLOURS = {"edges": "#c2185b", "clearing": "#1976d2", "drill": "#000000", "outline": "#2e7d32"}


def preview_svg(kit: KitSource, view: Literal["coupons", "panel", "toolpaths", "section"] = "coupons") -> str:
    """Return a picture of the coupons as designed, the panel, its tool paths, or the lines' cross-section.

    The panel and its tool paths exist only for a kit that passes its design rules.

    ``kit`` is a kit, a path or a built-in name.

    >>> "<svg" in preview_svg("fr4")
    True
    """
    if view not in ("coupons", "panel", "toolpaths", "section"):
        raise InputError(f"view {view!r} is none of 'coupons', 'panel', 'toolpaths' and 'section'")
    kit = as_kit(kit, "drawing")
    if view == "section":
        return section_svg(kit)
    if view == "coupons":
        coupons = draw_coupons(kit)
        planes = [coupon.fittings.planes for coupon in coupons]
        return coupons_svg(kit.name, [coupon.sheet for coupon in coupons], planes)
    panel = checked_panel(kit)
    return panel_svg(panel) if view == "panel" else toolpaths_svg(panel, plan_operations(kit, panel))


def panel_svg(panel: Panel) -> str:
    sheet = panel.sheet
    paints = [
        *_board(panel),
        fill(sheet.on(Layer.BALANCE), _COVERED_COPPER),
        fill(sheet.on(Layer.LEGEND), LEGEND_COLOUR),
        fill(sheet.on(Layer.TOP, Layer.LABELS, Layer.MARKS, Layer.FIDUCIALS), COPPER_COLOUR),
    ]
    paints.append(dots((*sheet.vias, *sheet.holes), AIR_COLOUR))
    _, _, length, width = sheet.bounds
    return _framed(panel, "panel", paints, [(f"{length:g} × {width:g} mm", LEGEND_COLOUR)])


def toolpaths_svg(panel: Panel, operations: Sequence[Operation]) -> str:
    """Return the path of each tool's centre over the copper that is to stay."""
    paints = [*_board(panel), fill(panel.sheet.top_copper, "#e3bd9c")]
    pen = panel.sheet.bounds[2] / PIXELS
    for operation in operations:
        colour = _TOOL_COLOURS[operation.kind]
        if operation.kind == "drill":
            paints.append(
                dots([Via(cut[0, 0], cut[0, 1], operation.cut_width) for cut in operation.cuts], colour)
            )
        else:
            paints.append(Paint(path_data(operation.cuts), colour, pen))
    key = [
        (f"{n}. {each.kind}: {each.tool}", _TOOL_COLOURS[each.kind]) for n, each in enumerate(operations, 1)
    ]
    # The router runs outside a panel that has no frame.
    overhang = -min(float(cut.min()) for each in operations for cut in each.cuts)
    return _framed(panel, "tool paths", paints, key, margin=max(0.0, overhang))


def _board(panel: Panel) -> list[Paint]:
    edge, *slots = panel.frame.profile
    return [
        fill([edge], BOARD_COLOUR),
        fill(panel.sheet.on(Layer.COUPON), COUPON_COLOUR),
        fill([*slots, *panel.sheet.on(Layer.DICING)], AIR_COLOUR),
    ]


def _framed(
    panel: Panel, view: str, paints: list[Paint], lines: list[tuple[str, str]], margin: float = 0.0
) -> str:
    """Return the panel with a margin round it, and coloured lines of text under that."""
    _, _, length, width = panel.sheet.bounds
    pitch = 1.4 * max(length, width) * TEXT_SHARE
    captions = [Caption(text, 0, -margin - n * pitch, colour) for n, (text, colour) in enumerate(lines, 1)]
    bounds = -margin, -margin - len(lines) * pitch, length + margin, width + margin
    return svg_picture(f"{panel.sheet.name}: {view}", bounds, paints, captions)
