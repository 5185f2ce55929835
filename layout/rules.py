"""Design rules: whether the process can make the coupons and the connectors can sit on them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import gdstk
import numpy as np

from striplab.boards.circuit.edges import Edges
from striplab.boards.geometry import (
    GRID,
    bounds_of,
    box,
    circle,
    combine,
    corners,
    grown,
    overlap,
    resize,
    separation,
)
from striplab.core.errors import DesignRuleError, InputError
from striplab.core.text import one_line
from striplab.core.units import MM
from striplab.kits.launch_geometry import collision, lands
from striplab.kits.model import DEEPEST_CUT, Kit
from striplab.kits.process import VIA_RING, is_ceramic, process_problems, via_spacing, via_to_edge
from striplab.layout.artwork import Coupon, draw_coupons
from striplab.layout.drawn_rules import LEAST_NECK, drawn_violations, drawn_warnings, webs_between
from striplab.layout.milling.cutters import edge_cut_width, narrowest_gap
from striplab.layout.panels.labels import about_labels
from striplab.layout.panels.panel import Panel, arrange, build_panel
from striplab.layout.panels.parting import tab_span
from striplab.synthesis.lines.coplanar import Cpwg

# A size typed equal to its limit must pass, whatever the rounding.
_SLACK = 10 * GRID
_RESIZING_ERROR = 1e-3
# A fence's vias lie on a grid of 0.1 µm.
_ROUNDED = 3e-4
# The share of the substrate's height beyond which a cut's depth weighs on the impedance.
_DEEP_CUT = 0.1


def checked_panel(kit: Kit) -> Panel:
    """Return the kit's panel, or raise ``DesignRuleError`` if it breaks a rule or does not fit the board."""
    coupons = draw_coupons(kit)
    check_rules(kit, coupons)
    return build_panel(kit, coupons)


def check_buildable(kit: Kit) -> None:
    """Raise as ``checked_panel`` does, without the time that its lettering takes."""
    coupons = draw_coupons(kit)
    check_rules(kit, coupons)
    arrange(kit, coupons)


def is_buildable(kit: Kit) -> bool:
    try:
        check_buildable(kit)
    except DesignRuleError:
        return False
    return True


def check_rules(kit: Kit, coupons: Sequence[Coupon]) -> None:
    """Raise ``DesignRuleError`` with every violation, each after the standards that it concerns."""
    problems = process_problems(kit.process, kit.stackup)
    if problems:
        raise InputError("; ".join(f"process.{key}: {cause}" for key, cause in problems))
    offenders: dict[str, list[str]] = {}
    rules = _tracks, _gaps, _vias, _holes, _pour, _outline, _lands, _contacts, _mounting, _bore, _depth
    for coupon in coupons:
        violations = [violation for rule in rules for violation in rule(kit, coupon)]
        # These know which size to change. The others would only find the same faults again, by their places.
        for violation in dict.fromkeys(violations or drawn_violations(kit, coupon)):
            offenders.setdefault(violation, []).append(coupon.name)
    if offenders:
        lines = (f"{_listed(names)}: {violation}" for violation, names in offenders.items())
        raise DesignRuleError("\n  ".join(["the kit breaks its design rules:", *lines]))


def has_kicad_board(kit: Kit) -> bool:
    return len(kit.stackup.coppers) % 2 == 0


def process_warnings(kit: Kit) -> Iterator[str]:
    """Yield what the user should know before making a kit that passes its rules."""
    if kit.process.method == "mill" and is_ceramic(kit.stackup):
        yield (
            "A PCB mill cannot cut a ceramic such as alumina, so no G-code is written. Send the GDS or DXF "
            'to a thin-film shop, and set method = "etch" in [process].'
        )
    share = kit.process.cut_depth / kit.stackup.height
    if kit.is_milled and share > _DEEP_CUT:
        yield (
            f"The cutters take {share:.0%} of the substrate's height away beside the strips. The widths "
            "allow for that, so the impedances now rest on the cut's true depth; lower cut_depth "
            "in [process]."
        )
    if not has_kicad_board(kit):
        yield "KiCad has no board with an odd number of copper layers, so none is written."
    yield from about_labels(kit)
    yield from drawn_warnings(kit, draw_coupons(kit))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(one_line, names))


def _tracks(kit: Kit, coupon: Coupon) -> Iterator[str]:
    # The limit holds both for the finished copper and for the artwork.
    shrinkage = min(0.0, 2 * kit.process.etch_compensation / MM)
    narrowest = min(2 * abs(corners(strip)[:, 1]).min() for strip in coupon.strips)
    if kit.launch.footprint or coupon.fittings.site:
        edges = Edges(coupon.strips)
        narrowest = edges.widths(edges.samples(kit.process.min_track / MM + _ROUNDED), coupon.width).min()
    narrowest = min(narrowest, lands(kit).width / MM) + shrinkage
    if narrowest < kit.process.min_track / MM - _SLACK:
        yield (
            f"a track is {narrowest:.3f} mm wide{' after etch compensation' if shrinkage else ''}, under "
            f"min_track ({kit.process.min_track / MM:g} mm). Use a lower impedance or a thicker board, or "
            "lower min_track in [process] if the process can do it."
        )


def _gaps(kit: Kit, coupon: Coupon) -> Iterator[str]:
    growth = 2 * kit.process.etch_compensation / MM
    needed = max(kit.process.min_gap / MM, narrowest_gap(kit) + growth)
    if kit.is_milled and edge_cut_width(kit) >= kit.process.min_gap / MM:
        limit, key = f"the edge tool's {edge_cut_width(kit):.3f} mm cut", "a finer edge_tool"
    else:
        limit, key = f"min_gap ({kit.process.min_gap / MM:g} mm)", "a smaller min_gap"
    limit += f" plus {growth:g} mm of etch compensation" if growth > 0 else ""
    pairs: list[tuple[str, Iterable[Sequence[gdstk.Polygon]], str]] = [
        ("between the strip's ends", combinations(coupon.strips, 2), "Widen the gap"),
        ("between two connector lands", combinations(coupon.lands, 2), "Lengthen the lines"),
        (
            "between the strip and a connector land",
            ((strip, land) for strip in coupon.strips for land in coupon.lands),
            "Lengthen the thru, take a connector whose legs are farther apart",
        ),
        (
            "between the strip and the pour",
            ((strip, pour) for strip in coupon.strips for pour in coupon.planes.get(coupon.layer, ())),
            "Widen the gap in [cross_section] or [launch]",
        ),
    ]
    if coupon.fittings.site:
        pieces = combine(coupon.copper[coupon.layer], "or", [])
        # It does no harm if two grounds run together.
        grounds = [each for each in pieces if gdstk.any_inside([(via.x, via.y) for via in coupon.vias], each)]
        near = (
            pair
            for pair in combinations(pieces, 2)
            if overlap(grown(bounds_of(pair[:1]), needed), bounds_of(pair[1:]))
            and not all(each in grounds for each in pair)
        )
        pairs = [
            ("between two pads or tracks of the fixture", near, "Take a coarser package, lengthen the thru")
        ]
    for place, shapes, remedy in pairs:
        gap = min((separation(*pair) for pair in shapes), default=math.inf)
        if gap < _SLACK:
            yield f"no gap is left {place}. {remedy}, or use a smaller part."
        elif gap < needed - _SLACK:
            yield f"the gap {place} is {gap:.3f} mm, under {limit}. {remedy}, or set {key} in [process]."
    # A cutter may leave a fillet where a lead meets the rounded corner of a package's pad.
    for strip in () if coupon.fittings.site else coupon.strips:
        # Growing and shrinking again fills every notch that is narrower than twice the step.
        step = needed / 2 - _SLACK
        if combine(resize(resize([strip], step), -step), "not", resize([strip], _RESIZING_ERROR)):
            yield f"a notch in the strip is narrower than {limit}. Lengthen it, or set {key} in [process]."


def _vias(kit: Kit, coupon: Coupon) -> Iterator[str]:
    rings = [circle(via.x, via.y, via.diameter + 2 * VIA_RING / MM - _ROUNDED) for via in coupon.vias]
    if combine(rings, "not", coupon.copper[coupon.layer]):
        needed = (kit.process.via_diameter + 2 * VIA_RING) / MM
        more = ""
        if coupon.clearances:
            more = " For the fence, raise via_offset in [cross_section], or coupon_width."
        yield (
            f"a pad is too small for its vias, which need {needed:g} mm each way. Enlarge pad_width and "
            f"pad_length, or lower via_diameter in [process].{more}"
        )


def _holes(kit: Kit, coupon: Coupon) -> Iterator[str]:
    """Without a fence, a shop or a ceramic, a via may come as near the edge as its ring allows."""
    if not coupon.vias or not (coupon.clearances or kit.process.edge_clearance or is_ceramic(kit.stackup)):
        return
    y, radius = np.array([(via.y, via.diameter / 2) for via in coupon.vias]).T
    if (coupon.width / 2 - np.abs(y) - radius).min() < (
        edge := via_to_edge(kit.process, kit.stackup) / MM
    ) - _ROUNDED:
        yield f"a via is under {edge:g} mm from the coupon's edge. Raise coupon_width or leave it out."
    if is_ceramic(kit.stackup):
        web = via_spacing(kit.process, kit.stackup) / MM
        if webs_between(coupon.vias).min() < web - _ROUNDED:
            yield (
                f"two vias leave under {web:g} mm of ceramic between them. Raise "
                "via_pitch, or lower via_diameter."
            )


def _pour(kit: Kit, coupon: Coupon) -> Iterator[str]:
    if not coupon.clearances:
        return
    # The line's models take its fence as a wall, so they would not show the leak.
    line = kit.line_type
    if isinstance(line, Cpwg) and (leak := line.fence_leak).frequency < kit.band[1]:
        yield f"{leak.sentence[0].lower()}{leak.sentence[1:]}. Lower via_pitch in [cross_section]."
    # The contact, and the end of the pin behind it.
    contact, pin = kit.connector.contact, kit.connector.pin_diameter / MM / 2
    parts = [
        box((0.0, -contact.width / MM / 2, contact.length / MM, contact.width / MM / 2)),
        box((-1, -pin, 0, pin)),
    ]
    nearest = min(separation(part, pour) for part in parts for pour in coupon.planes[coupon.layer])
    if nearest < kit.process.min_gap / MM - _SLACK:
        yield (
            "the pour reaches the connector's contact or pin. Widen the gap or the launch's pad, or take a "
            "thinner contact."
        )


def _outline(kit: Kit, coupon: Coupon) -> Iterator[str]:
    for part, shapes in (("strip", coupon.strips), ("connector's lands", coupon.lands)):
        needed = 2 * (bounds_of(shapes)[3] + kit.process.edge_clearance / MM)
        if needed > coupon.width + _SLACK:
            yield (
                f"the {coupon.width:g} mm coupon is narrower than the {part} ({needed:.2f} mm). "
                "Raise coupon_width or leave it out."
            )
    notch = kit.connector.notch
    if notch and is_ceramic(kit.stackup):
        yield "a ceramic cannot be diced with the connector's slot. Take a connector that needs none."
    elif notch and kit.process.router >= min(
        notch.width / 2, coupon.width * MM - notch.width - 2 * LEAST_NECK * MM
    ):
        yield (
            f"the router is too wide for the connector's {notch.width / MM:g} mm slot. Lower router in "
            "[process], or raise coupon_width."
        )
    if (
        tab_span(kit) > coupon.length
        and kit.process.frame
        and not (is_ceramic(kit.stackup) or kit.process.one_piece)
    ):
        yield (
            f"a tab takes {tab_span(kit):g} mm and would reach the connectors' edges. Lower tab_width or "
            "router in [process], or lengthen the line."
        )


def _lands(kit: Kit, coupon: Coupon) -> Iterator[str]:
    if lands(kit).inner_edge < (kit.connector.contact.width + kit.process.min_gap) / 2:
        yield (
            "the lands reach the connector's contact. Take a connector whose legs are farther apart, or "
            "lower via_diameter in [process]."
        )


def _contacts(kit: Kit, coupon: Coupon) -> Iterator[str]:
    contact = kit.connector.contact.length / MM
    if max(kit.launch.setback, kit.process.edge_clearance) / MM >= contact:
        yield (
            f"the {contact:g} mm contact ends before the copper begins. Lower the launch's "
            "setback, or edge_clearance."
        )
    first, last = bounds_of(coupon.strips[:1]), bounds_of(coupon.strips[-1:])
    if contact > min(first[2], coupon.length - last[0], coupon.length / 2):
        yield f"the {contact:g} mm contact is longer than the strip under it. Lengthen the lines."


def _mounting(kit: Kit, coupon: Coupon) -> Iterator[str]:
    cause = collision(kit)
    if cause:
        yield (
            f"the connector {kit.connector.name} cannot be mounted: {cause}. Take one with a thinner pin, "
            "or pull the plane back with a cut-out or an edge_clearance."
        )


def _bore(kit: Kit, coupon: Coupon) -> Iterator[str]:
    """Find copper that meets the flange or the ring, which are ground everywhere outside the bore."""
    opening = kit.connector.opening / MM
    reach = kit.launch.ring_length / MM + _SLACK
    ends = [box((x - reach, -coupon.width, x + reach, coupon.width)) for x in (0.0, coupon.length)]
    touching = combine(coupon.strips, "and", ends)
    if touching and (width := 2 * bounds_of(touching)[3]) >= opening:
        part, remedy = (
            ("ring", "a pad_width under that and a pad_length that covers the ring")
            if kit.launch.ring_length
            else ("flange", "a setback, or a pad_width under that")
        )
        yield (
            f"the {width:.2f} mm strip would short to the connector's {part}, whose bore is {opening:.2f} mm "
            f"wide at the copper. Give [launch] {remedy}."
        )


def _depth(kit: Kit, coupon: Coupon) -> Iterator[str]:
    if kit.is_milled and kit.process.cut_depth > DEEPEST_CUT * kit.stackup.height:
        yield "the cutters would take more than half the substrate away. Lower cut_depth in [process]."
