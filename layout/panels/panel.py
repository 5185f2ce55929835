"""The panel: every coupon in a frame with fiducials, and tooling holes unless it is diced. In mm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from striplab.boards.geometry import (
    Box,
    Points,
    Shapes,
    bounds_of,
    box,
    circle,
    combine,
    corners,
    moved,
    resize,
    separation,
    within,
)
from striplab.core.errors import DesignRuleError
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.process import KEEP_AWAY, SAW_BAND, is_ceramic
from striplab.kits.shops.terms import terms_of
from striplab.layout.artwork import Coupon
from striplab.layout.milling.cutters import narrowest_gap
from striplab.layout.panels import parting
from striplab.layout.panels.labels import (
    LABEL_CLEARING,
    SMALLEST_LETTER,
    coupon_labels,
    letter_height,
    panel_title,
)
from striplab.layout.panels.lettering import LINE_HEIGHT, lettering
from striplab.layout.panels.marks import plane_lines, plane_ticks
from striplab.layout.panels.packing import Cell, Packing, pack
from striplab.layout.sheet import Layer, Placement, Sheet, Via, copper_layer, flatten
from striplab.layout.shop.coatings import MASK_MARGIN, paste, top_openings

FIDUCIAL = 1.0
_FIDUCIAL_CLEARING = 3.0
_WEB = 3.0
_LABEL_MARGIN = 0.3
# From the frame's copper to a cut or a hole, where the process asks for no more.
_FRAME_CLEARANCE = 0.5


@dataclass(frozen=True)
class Panel:
    """The frame and the coupons placed in it, with the board's lower left corner at the origin.

    ``slots`` are the paths of the router's centre. ``cleared`` is where no copper may stay but what is
    drawn; a mill leaves the rest of the frame clad.
    """

    frame: Sheet
    placements: tuple[Placement, ...]
    slots: tuple[Points, ...]
    cleared: Shapes
    tooling_holes: tuple[Via, ...]
    coupons: tuple[Coupon, ...]

    @cached_property
    def sheet(self) -> Sheet:
        """The whole panel as one drawing."""
        return flatten(self.frame, self.placements)


def coupon_sheet(kit: Kit, coupon: Coupon) -> Sheet:
    """Return a coupon's artwork: its copper with the etch compensation, and its label if that fits."""
    edge, label = bounds_of([coupon.edge]), coupon_labels(kit)[coupon.name]
    opening = [box(edge, MASK_MARGIN)]
    # Ink under the ground plane is outside every field, so there a name always fits. It needs mask to lie on.
    name = lettering(label, SMALLEST_LETTER, coupon.length - 2 * LABEL_CLEARING)
    underside = moved([shape.mirror((0, 1)) for shape in name], coupon.length / 2, 0)
    patch = [box(bounds_of(underside), MASK_MARGIN)] if underside else []
    lines = combine(plane_lines(kit, coupon), "not", patch)
    patch += [box(bounds_of([line]), MASK_MARGIN) for line in lines]
    shapes = {
        **coupon.sheet.shapes,
        Layer.TOP: top_artwork(kit, coupon, coupon.sheet.on(Layer.TOP)),
        Layer.LABELS: _compensated(kit, _label_on_coupon(kit, coupon, label)) if kit.process.labels else (),
        Layer.MARKS: _compensated(kit, plane_ticks(kit, coupon)),
        Layer.MASK: top_openings(kit, coupon),
        Layer.PASTE: paste(kit, coupon),
        Layer.BOTTOM_MASK: combine(opening, "not", patch),
        Layer.BOTTOM_LEGEND: [*underside, *lines],
    }
    return Sheet(coupon.name, shapes, coupon.vias)


def build_panel(kit: Kit, coupons: Sequence[Coupon]) -> Panel:
    """Return the panel, or raise ``DesignRuleError`` if the coupons do not fit the board."""
    packing, origins = arrange(kit, coupons)
    placements = tuple(
        Placement(coupon_sheet(kit, coupon), *origin) for coupon, origin in zip(coupons, origins, strict=True)
    )
    edges = [bounds_of(moved(place.sheet.profile, place.x, place.y)) for place in placements]
    if not kit.process.frame:
        return _without_a_frame(kit, coupons, placements, edges)
    diced, frame = is_ceramic(kit.stackup), _frame(kit, packing)
    slots = () if diced else tuple(slot for edge in edges for slot in parting.slots(kit, edge))
    names = []
    if not diced:
        texts = coupon_labels(kit)
        names = [_name_above(kit, texts[each.name], edge) for each, edge in zip(coupons, edges, strict=True)]
    labels = [
        _compensated(kit, name)
        for name, place in zip(names, placements, strict=False)
        if name and kit.process.labels and not place.sheet.on(Layer.LABELS)
    ]
    shapes = {
        **frame.shapes,
        **_planes(kit, frame, placements, edges),
        Layer.OUTLINE: [*frame.profile, *(parting.slot_outline(kit, slot) for slot in slots)],
        Layer.DICING: parting.streets(kit, edges, packing.length) if diced else (),
        Layer.LABELS: [shape for label in labels for shape in label],
        Layer.LEGEND: [*frame.on(Layer.LEGEND), *(shape for name in names for shape in name)],
    }
    cleared = [
        *(box(edge) for edge in edges),
        *(tab for edge in edges for tab in parting.tabs(kit, edge)),
        *(box(bounds_of(label), LABEL_CLEARING) for label in labels),
        *frame.on(Layer.MASK),
    ]
    if kit.is_ordered:
        shapes[Layer.BALANCE] = _balance(kit, frame, edges, cleared)
    bites = (bite for edge in edges for bite in parting.mouse_bites(kit, edge) if not diced)
    whole = replace(frame, shapes=shapes, holes=(*frame.holes, *bites))
    return Panel(whole, placements, slots, combine(cleared, "or", []), frame.holes, tuple(coupons))


def _without_a_frame(
    kit: Kit, coupons: Sequence[Coupon], placements: tuple[Placement, ...], edges: Sequence[Box]
) -> Panel:
    """Return the coupons as one piece, whose outline follows their ends."""
    bands = [
        box((0.0, lower[3], min(upper[2], lower[2]), upper[1]))
        for lower, upper in pairwise(sorted(edges, key=lambda edge: edge[1]))
    ]
    outline = combine([box(edge) for edge in edges], "or", bands)
    shapes: dict[int, Shapes] = {Layer.OUTLINE: outline}
    for layer in map(copper_layer, list(kit.stackup.coppers)[1:]):
        shapes[layer] = [
            shape for each in placements for shape in moved(each.sheet.on(layer), each.x, each.y)
        ]
    round_it = corners(within(outline, kit.process.router / MM / 2)[0])
    slot = np.vstack([round_it, round_it[:1]])
    return Panel(Sheet(kit.name, shapes), placements, (slot,), outline, (), tuple(coupons))


def _balance(kit: Kit, frame: Sheet, edges: Sequence[Box], cleared: Shapes) -> Shapes:
    """Return the frame's top copper. With a plane on one side only, a panel warps and plates unevenly."""
    clearance = max(kit.process.edge_clearance / MM, _FRAME_CLEARANCE)
    voids = [
        *cleared,
        *(box(edge, kit.process.router / MM + clearance) for edge in edges),
        *(circle(hole.x, hole.y, hole.diameter + 2 * clearance) for hole in frame.holes),
    ]
    copper = combine(resize(frame.profile, -clearance), "not", voids)
    # Shrinking and growing again takes every sliver away.
    return resize(resize(copper, -_FRAME_CLEARANCE / 2), _FRAME_CLEARANCE / 2)


def _planes(
    kit: Kit, frame: Sheet, placements: Sequence[Placement], edges: Sequence[Box]
) -> dict[int, Shapes]:
    """Return the panel's copper below the top. Where it may reach an edge, it runs on through the cut."""
    clearance = kit.process.edge_clearance / MM
    cut = (kit.process.dicing_street if is_ceramic(kit.stackup) else kit.process.router) / MM
    holes = [circle(hole.x, hole.y, hole.diameter + 2 * clearance) for hole in frame.holes if clearance]
    planes = {}
    for name in list(kit.stackup.coppers)[1:]:
        layer, runs_on = copper_layer(name), name in kit.stackup.planes and not clearance
        voids = [*holes]
        for place, edge in zip(placements, edges, strict=True):
            room = moved(place.sheet.profile, place.x, place.y) if runs_on else [box(edge, cut + clearance)]
            voids += combine(room, "not", moved(place.sheet.on(layer), place.x, place.y))
        planes[layer] = combine(resize(frame.profile, -clearance), "not", voids) if voids else frame.profile
    return planes


def top_artwork(kit: Kit, coupon: Coupon, copper: Shapes) -> Shapes:
    """Return top copper as it is drawn: compensated, but no nearer the coupon's edge than allowed."""
    shapes, clearance = _compensated(kit, copper), kit.process.edge_clearance / MM
    if not clearance or kit.process.etch_compensation <= 0:
        return shapes
    return [each for shape in shapes for each in combine([shape], "and", resize([coupon.edge], -clearance))]


def _compensated(kit: Kit, shapes: Shapes) -> Shapes:
    return [each for shape in shapes for each in resize([shape], kit.process.etch_compensation / MM)]


def _label_on_coupon(kit: Kit, coupon: Coupon, text: str) -> Shapes:
    """Return the name at the place along the coupon's edge that is farthest from the strips, if any is."""
    label = lettering(text, letter_height(kit), coupon.length - 2 * _LABEL_MARGIN)
    if not label or kit.cross_section.gap:
        return ()
    _, _, half_length, half_height = bounds_of(label)
    land_gap = _LABEL_MARGIN + narrowest_gap(kit) + 2 * abs(kit.process.etch_compensation) / MM
    y = coupon.width / 2 - max(_LABEL_MARGIN, kit.process.edge_clearance / MM) - half_height
    spare = max(0.0, coupon.length / 2 - half_length - _LABEL_MARGIN)
    clearances, grounds = {}, [*coupon.grounds, *coupon.bias, *plane_ticks(kit, coupon)]
    for shift in sorted(np.linspace(-spare, spare, 21).tolist(), key=abs):
        x = coupon.length / 2 + shift
        area = box((x - half_length, y - half_height, x + half_length, y + half_height))
        if all(separation(area, land) >= land_gap for land in grounds):
            clearances[x] = round(min(separation(area, strip) for strip in coupon.strips), 3)
    if max(clearances.values(), default=0.0) < max(KEEP_AWAY * kit.stackup.height / MM, land_gap):
        return ()
    return moved(label, max(clearances, key=lambda x: clearances[x]), y)


def _label_web(kit: Kit) -> float:
    """Return the width of the frame between two rows, which carries the names."""
    return max(_WEB, LINE_HEIGHT * letter_height(kit) + 2 * _LABEL_MARGIN)


def _name_above(kit: Kit, name: str, edge: Box) -> Shapes:
    left, _, right, top = edge
    label = lettering(name, letter_height(kit), right - left + 2 * kit.process.router / MM)
    return moved(label, (left + right) / 2, top + kit.process.router / MM + _label_web(kit) / 2)


def _rail(kit: Kit) -> float:
    """Return the width of the band round the coupons that holds the tooling holes and the fiducials."""
    return max(_WEB + (0 if is_ceramic(kit.stackup) else kit.process.tooling_hole / MM), _label_web(kit))


def _border(kit: Kit) -> float:
    return kit.process.clamp_margin / MM + _rail(kit)


def arrange(kit: Kit, coupons: Sequence[Coupon]) -> tuple[Packing, list[tuple[float, float]]]:
    """Return the board and each coupon's origin, with room round it for the router and the flanges."""
    process, connector = kit.process, kit.connector
    if not process.frame:
        return _side_by_side(kit, coupons)
    ear, web = -bounds_of([coupons[0].edge])[0], _label_web(kit)
    end_room = ear + max(process.router, 0 if ear else connector.flange.length) / MM + _WEB / 2
    slotted_width = max(coupons[0].width + 2 * process.router / MM, connector.flange.width / MM)
    if is_ceramic(kit.stackup):
        end_room, slotted_width, web = (
            process.dicing_street / MM / 2,
            coupons[0].width + process.dicing_street / MM,
            0,
        )
    row_width = slotted_width + web
    cells = [Cell(coupon.name, coupon.length + 2 * end_room) for coupon in coupons]
    length, width = (side and side / MM for side in (process.board_length, process.board_width))
    cheap_side = terms_of(process).cheap_side if kit.is_ordered else None
    packing = pack(cells, row_width, _border(kit), length, width, cheap_side)
    origins = {}
    for row_number, row in enumerate(packing.rows):
        x = _border(kit)
        y = _border(kit) + (len(packing.rows) - 1 - row_number) * row_width + slotted_width / 2
        for index in row:
            # Diced coupons share their streets, so those stay exactly where they are.
            origins[index] = (round(x + end_room, 2 if web else 6), round(y, 2 if web else 6))
            x += cells[index].length
    return packing, [origins[index] for index in range(len(coupons))]


def _side_by_side(kit: Kit, coupons: Sequence[Coupon]) -> tuple[Packing, list[tuple[float, float]]]:
    """The longest lies lowest, so that the router meets no narrow bay."""
    order = sorted(range(len(coupons)), key=lambda index: -coupons[index].length)
    pitch = coupons[0].width + SAW_BAND / MM
    length, width = coupons[order[0]].length, round(len(coupons) * pitch - SAW_BAND / MM, 6)
    sides = {
        "board_length": (length, kit.process.board_length),
        "board_width": (width, kit.process.board_width),
    }
    for key, (needed, given) in sides.items():
        if given and needed > given / MM + 1e-6:
            raise DesignRuleError(
                f"with no frame, the {len(coupons)} coupons need a board {length:.4g} mm long and "
                f"{width:.4g} mm wide. Raise {key} in [process], or take a coupon out."
            )
    origins = [
        (0.0, round(order.index(index) * pitch + coupons[0].width / 2, 6)) for index in range(len(order))
    ]
    return Packing(length, width, tuple((index,) for index in order)), origins


def _frame(kit: Kit, packing: Packing) -> Sheet:
    """Return the board with its title, four tooling holes, and three fiducials that show its way up."""
    board = box((0.0, 0.0, packing.length, packing.width))
    step, inset = _rail(kit), _border(kit) - _rail(kit) / 2
    left, right, bottom, top = inset, packing.length - inset, inset, packing.width - inset
    holes = tuple(Via(x, y, kit.process.tooling_hole / MM) for x in (left, right) for y in (bottom, top))
    marks = [(left, bottom + step), (right, bottom + step), (left + step, top)]
    title = lettering(panel_title(kit), letter_height(kit), packing.length - 2 * _border(kit))
    shapes: dict[int, Shapes] = {
        Layer.OUTLINE: [board],
        Layer.FIDUCIALS: _compensated(kit, [circle(x, y, FIDUCIAL) for x, y in marks]),
        Layer.MASK: [circle(x, y, _FIDUCIAL_CLEARING) for x, y in marks],
        Layer.LEGEND: moved(title, packing.length / 2, bottom),
    }
    return Sheet(kit.name, shapes, holes=() if is_ceramic(kit.stackup) else holes)
