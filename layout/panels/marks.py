"""Where a fixture's reference planes are marked on its coupon. In millimetres."""

import gdstk
import numpy as np

from striplab.boards.geometry import Shapes, box, combine, resize
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon
from striplab.layout.milling.cutters import narrowest_gap

_TICK_LENGTH, _TICK_WIDTH, _FROM_THE_EDGE, _SEARCH_STEP = 0.8, 0.25, 0.3, 0.2
_LINE_WIDTH = 0.15


def plane_ticks(kit: Kit, coupon: Coupon) -> Shapes:
    """Return a tick of copper on each side of each plane, as far out as there is room. A pour leaves none."""
    if not coupon.fittings.planes or kit.cross_section.gap:
        return ()
    process, growth = kit.process, 2 * abs(kit.process.etch_compensation) / MM
    half, gap = (max(_TICK_WIDTH, process.min_track / MM) + growth) / 2, 1.5 * narrowest_gap(kit) + growth
    taken = [
        *resize([*coupon.grounds, *coupon.bias], gap),
        *resize(coupon.strips, max(kit.stackup.height / MM, gap)),
    ]
    outermost = coupon.width / 2 - max(_FROM_THE_EDGE, process.edge_clearance / MM + growth)
    ticks: list[gdstk.Polygon] = []
    for x in coupon.fittings.planes:
        for side in (1, -1):
            for outer in np.arange(outermost, _TICK_LENGTH, -_SEARCH_STEP).tolist():
                low, high = sorted((side * outer, side * (outer - _TICK_LENGTH)))
                tick = box((x - half, low, x + half, high))
                if not combine([tick], "and", [*taken, *resize(ticks, gap)]):
                    ticks.append(tick)
                    break
    return ticks


def plane_lines(kit: Kit, coupon: Coupon) -> Shapes:
    """Return a line of ink across the underside at each plane."""
    reach = coupon.width / 2 - 2 * _FROM_THE_EDGE - kit.process.edge_clearance / MM
    return [box((x - _LINE_WIDTH / 2, -reach, x + _LINE_WIDTH / 2, reach)) for x in coupon.fittings.planes]
