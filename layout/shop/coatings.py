"""Where a coupon's solder mask is open, and where paste goes. In millimetres."""

import math

from striplab.boards.geometry import Shapes, bounds_of, box, circle, combine, resize
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.process import VIA_RING
from striplab.layout.artwork import Coupon

MASK_MARGIN = 0.2
# Round a package's pads, which leaves a dam of mask between them.
_PAD_MARGIN = 0.05
# Bare strip beyond a contact.
_SOLDER_ROOM = 0.5
# Wider than the least bridge of mask that shops hold, and too short for a wave to notice.
DAM_LENGTH = 0.25


def has_solder_dams(kit: Kit) -> bool:
    """Return whether a band of mask crosses each bare strip. Under covered lines the mask itself is one."""
    return kit.is_ordered and kit.connector.soldered and not kit.stackup.cover


def dam_start(kit: Kit) -> float:
    """Return how far from the board's edge solder may run along the strip."""
    return kit.connector.contact.length / MM + _SOLDER_ROOM


def top_openings(kit: Kit, coupon: Coupon) -> Shapes:
    if kit.stackup.cover:
        return _solder_openings(kit, coupon)
    whole = [box(bounds_of([coupon.edge]), MASK_MARGIN)]
    if not has_solder_dams(kit):
        return whole
    # Solder that wicks along a bare strip changes each launch by another amount.
    starts = dam_start(kit), coupon.length - dam_start(kit) - DAM_LENGTH
    bands = [box((start, -coupon.width, start + DAM_LENGTH, coupon.width)) for start in starts]
    return combine(whole, "not", combine(bands, "and", resize(coupon.strips, _margin(kit))))


def _margin(kit: Kit) -> float:
    """Half a gap at the most, so that no solder bridges from a contact to the pour."""
    return min(MASK_MARGIN, (kit.launch.gap or kit.cross_section.gap or math.inf) / MM / 2)


def _solder_openings(kit: Kit, coupon: Coupon) -> Shapes:
    """Return the lands, the strip under each contact, and its two ends at a device or a resistor."""
    spans = [(0.0, dam_start(kit)), (coupon.length - dam_start(kit), coupon.length)]
    spans += coupon.fittings.soldered
    pads = (
        combine(coupon.strips, "and", [box((start, -coupon.width, stop, coupon.width))])
        for start, stop in spans
    )
    lands = [box(bounds_of(each), _margin(kit)) for each in (*pads, *([land] for land in coupon.lands))]
    site = coupon.fittings.site
    if site:
        lands += resize(site.exposed, _PAD_MARGIN)
    # Solder runs along the flange outside the bore, and along a slot.
    room = kit.process.edge_clearance / MM + _SOLDER_ROOM
    bore = kit.connector.bore_diameter / MM / 2
    middle = box((room, -coupon.width, coupon.length - room, coupon.width))
    ends = combine([coupon.edge], "not", [middle, box((0.0, -bore, coupon.length, bore))])
    return combine(lands, "or", combine(coupon.planes.get(coupon.layer, []), "and", ends))


def paste(kit: Kit, coupon: Coupon) -> Shapes:
    """Return the lands of its parts, clear of the vias that would drain them. Connectors take an iron."""
    lands = combine(coupon.fittings.lands, "and", coupon.copper[coupon.layer])
    if not lands:
        return []
    drains = [circle(via.x, via.y, via.diameter + VIA_RING / MM) for via in coupon.vias]
    return combine(combine(lands, "not", drains), "and", top_openings(kit, coupon))
