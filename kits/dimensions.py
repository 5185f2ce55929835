"""The sizes that all of a kit's coupons share."""

import math

from striplab.boards.geometry import bounds_of
from striplab.core.units import MM
from striplab.kits.launch_geometry import (
    has_grounds,
    lands,
    launch_length,
    launch_stations,
    narrow_grounds_edge,
)
from striplab.kits.model import Kit
from striplab.kits.process import via_to_edge

# Board beside the widest strip, in substrate heights: what is given, and the least that is kept.
_SIDE_BOARD = 3.0
LEAST_SIDE_BOARD = 2.0
_LAND_TO_EDGE = 0.5 * MM
# Assumed, with no test of strength behind it: an ear's root on the usual board. A thinner board's is wider.
_STURDY_EAR, _USUAL_BOARD = 2 * MM, 1.6 * MM
_COUPON_STEP = 2 * MM
# Plain strip between the launch and the middle of the thru: in substrate heights, and at the least.
SETTLING_HEIGHTS, _LEAST_SETTLING = 5, 3 * MM


def coupon_width(kit: Kit) -> float:
    """Return the one width of all the kit's coupons.

    It follows the widths that the target impedances call for, not the drawn ones, so that tuning a
    width does not move the board's edge. It grows only when a drawn strip comes too near that edge.
    """
    if kit.coupon_width is not None:
        return kit.coupon_width
    height = kit.stackup.height
    called_for = (kit.width_for(dut.impedance) for dut in kit.duts)
    needed = max(
        kit.connector.width + 2 * _LAND_TO_EDGE,
        max([kit.strip_width, *called_for]) + 2 * _SIDE_BOARD * height,
        widest_strip(kit) + 2 * LEAST_SIDE_BOARD * height,
        2 * _ground_reach(kit),
        2 * site_reach(kit),
    )
    notch = kit.connector.notch
    if notch:
        # The router cuts half its width past each corner of the slot.
        needed = max(needed, notch.width + kit.process.router + 2 * sturdy_ear(kit))
    return round(math.ceil(round(needed / _COUPON_STEP, 6)) * _COUPON_STEP, 6)


def shortest_thru(kit: Kit) -> float:
    """Return the thru, in whole millimetres a side, in whose middle the launches' stray fields have died."""
    feed = launch_length(kit) + max(SETTLING_HEIGHTS * kit.stackup.height, _LEAST_SETTLING)
    return 2 * math.ceil(round(feed / MM, 6)) * MM


def sturdy_ear(kit: Kit) -> float:
    """Return how wide the board beside a connector's slot should be at its root."""
    return _STURDY_EAR * max(1.0, math.sqrt(_USUAL_BOARD / kit.stackup.thickness))


def _ground_reach(kit: Kit) -> float:
    """Return how far from the axis the lands, the fences and their holes need board."""
    land, fence, holes = lands(kit), kit.fence, kit.connector.holes
    walls = [land.offset + fence.diameter / 2, *([holes.offset + holes.diameter / 2] if holes else [])]
    edges = [each.edge or 0.0 for each in launch_stations(kit)] if has_grounds(kit) else []
    edges += [widest_strip(kit) / 2 + gap] if (gap := kit.cross_section.gap) else []
    walls += [edge + fence.offset + fence.diameter / 2 for edge in edges]
    walls += filter(None, [narrow_grounds_edge(kit)])
    return max(
        max(walls) + via_to_edge(kit.process, kit.stackup),
        land.offset + land.width / 2 + kit.process.edge_clearance,
    )


def site_reach(kit: Kit) -> float:
    """Return how far from the axis the fixtures' own copper needs board."""
    sites = [standard.fittings.site for standard in kit.standards if standard.fittings.site]
    copper = [shape for site in sites for shape in (*site.signal, *site.grounds, *site.bias)]
    if not copper:
        return 0.0
    _, bottom, _, top = bounds_of(copper)
    return max(top, -bottom) * MM + via_to_edge(kit.process, kit.stackup)


def widest_strip(kit: Kit) -> float:
    """Return the width of the widest copper along the axis of any coupon."""
    sections = (section for standard in kit.standards for section in standard.sections)
    return max(max(section.width, section.end_width) for section in sections)
