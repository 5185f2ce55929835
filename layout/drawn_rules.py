"""The rules that are measured on a coupon as it is drawn, whatever made it so. In millimetres."""

import math
from collections.abc import Iterator, Sequence

import gdstk
import numpy as np

from striplab.boards.geometry import Shapes, bounds_of, box, combine, corners, distances_to_edge, resize
from striplab.core.arrays import Floats
from striplab.core.units import GHZ, MM
from striplab.kits.dimensions import sturdy_ear
from striplab.kits.launch_geometry import why_a_fence_is_needed
from striplab.kits.model import Kit
from striplab.kits.process import VIA_RING
from striplab.layout.artwork import Coupon
from striplab.layout.fence import ON_GRID
from striplab.layout.sheet import Via

# The narrowest laminate that survives being parted from the panel.
LEAST_NECK = 1.0
# In its own widths: thin copper that is shorter than this is the tip of a corner, and no sliver.
_SLIVER_LENGTH = 3.0
_RESIZING_ERROR = 1e-3
# Beyond this many wires, soldering them is most of the work of building the kit.
_MANY_WIRES = 100


def drawn_violations(kit: Kit, coupon: Coupon) -> Iterator[str]:
    for rule in (_rows, _twins, _counted_vias, _islands, _thin_copper, _thin_laminate):
        yield from rule(kit, coupon)


def drawn_warnings(kit: Kit, coupons: Sequence[Coupon]) -> Iterator[str]:
    root, sturdy = ear_root(coupons[0]), sturdy_ear(kit) / MM
    if root is not None and root < sturdy - 0.01:
        wide_enough = math.ceil(coupons[0].width + 2 * (sturdy - root) - 0.01)
        yield (
            f"The ears beside the connector's slot are {root:.2f} mm wide at their root, and may break off a "
            f"{kit.stackup.thickness / MM:.3g} mm board. Raise coupon_width to {wide_enough} mm, or leave "
            "it out."
        )
    leak = _drawn_leak(kit, coupons)
    if leak < kit.band[1] <= kit.fence.leaks_above(kit.stackup.dielectric.er):
        yield (
            f"The launch's vias are drawn up to {widest_fence_gap(coupons):.3g} mm apart, and leak above "
            f"{leak / GHZ:.3g} GHz. Lower via_diameter in [process], or end the band there."
        )
    wires = wire_count(kit, coupons)
    if wires > _MANY_WIRES:
        if kit.cross_section.gap:
            remedy = "A microstrip kit needs far fewer, and a board shop plates them"
        elif why_a_fence_is_needed(kit):
            remedy = "A connector with legs needs fewer, and a board shop plates them"
        else:
            remedy = "`striplab tune --vias` looks for the fewest that will do, and a board shop plates them"
        yield (
            f"A mill does not plate, so this kit needs {wires} wires, each soldered on both sides. {remedy}."
        )


def wire_count(kit: Kit, coupons: Sequence[Coupon]) -> int:
    """Return how many holes must be joined by wire: a mill's vias, but not a connector's screw holes."""
    return via_count(kit, coupons) if kit.is_milled else 0


def via_count(kit: Kit, coupons: Sequence[Coupon]) -> int:
    screw_holes = 4 * len(coupons) if kit.connector.holes else 0
    return sum(len(coupon.vias) for coupon in coupons) - screw_holes


def widest_fence_gap(coupons: Sequence[Coupon]) -> float:
    """Return the largest distance between two neighbours of any fence, or 0 if there is none."""
    gaps = (row.widest_gap(coupon.vias) for coupon in coupons for row in coupon.rows if row.is_fence)
    return max(gaps, default=0.0)


def ear_root(coupon: Coupon) -> float | None:
    """Return the narrowest board beside a connector's slot, if the coupon has one."""
    outline = corners(coupon.edge)
    inner = outline[(outline[:, 0] < 0) & (np.abs(outline[:, 1]) < coupon.width / 2 - ON_GRID)]
    return float(coupon.width / 2 - np.abs(inner[:, 1]).max()) if len(inner) else None


def webs_between(vias: Sequence[Via]) -> Floats:
    """Return how much board lies between each via and the nearest other. A lone one's is infinite."""
    x, y, radius = np.array([(via.x, via.y, via.diameter / 2) for via in vias]).T
    webs = np.hypot(x - x[:, None], y - y[:, None]) - radius - radius[:, None]
    np.fill_diagonal(webs, np.inf)
    return np.asarray(webs.min(axis=1))


def _drawn_leak(kit: Kit, coupons: Sequence[Coupon]) -> float:
    """Return the frequency above which the widest gap of a fence is over a quarter wave."""
    widest = widest_fence_gap(coupons) - 2 * ON_GRID
    if widest <= 0:
        return math.inf
    return kit.fence.leaks_above(kit.stackup.dielectric.er) * kit.fence.pitch / (widest * MM)


def _at(x: float, y: float) -> str:
    return f"X{x:z.2f} Y{y:z.2f}"


def _middle_of(shape: gdstk.Polygon) -> str:
    left, bottom, right, top = bounds_of([shape])
    return _at((left + right) / 2, (bottom + top) / 2)


def _rows(kit: Kit, coupon: Coupon) -> Iterator[str]:
    for row in coupon.rows:
        for x, y in row.vacancies(coupon.vias)[:1]:
            yield f"a row of vias, {row.pitch:g} mm apart, lacks one at {_at(x, y)}."
    # The line's models take its fence as a wall, so they would not show the leak.
    if kit.cross_section.gap and (leak := _drawn_leak(kit, [coupon])) < kit.band[1]:
        yield (
            f"the via fence leaks above {leak / GHZ:.3g} GHz, where its widest gap of "
            f"{widest_fence_gap([coupon]):.3g} mm is a quarter wave. Lower via_pitch in [cross_section] or "
            "via_diameter in [process], or end the band there."
        )


def _twins(kit: Kit, coupon: Coupon) -> Iterator[str]:
    if kit.launch.footprint or coupon.fittings.site:
        return
    places = {(via.x, via.y) for via in coupon.vias}
    for x, y in sorted(places):
        if (x, -y) not in places:
            yield f"a via is missing at {_at(x, -y)}, and the simulation takes both sides of a line as alike."


def _counted_vias(kit: Kit, coupon: Coupon) -> Iterator[str]:
    if kit.launch.vias is None or kit.launch.footprint:
        return
    places = [(via.x, via.y) for via in coupon.vias if (via.x, via.y) not in coupon.fittings.vias]
    grounded = gdstk.inside(places, coupon.grounds) if places else ()
    drawn = sum(grounded) // 4 - bool(kit.connector.holes)
    if drawn < kit.launch.vias:
        yield (
            f"each side of the launch has room for {drawn} of its {kit.launch.vias} vias. Lower vias in "
            "[launch]."
        )


def _holds_a_via(shape: gdstk.Polygon, vias: Sequence[Via]) -> bool:
    return bool(vias) and gdstk.any_inside([(via.x, via.y) for via in vias], shape)


def _islands(kit: Kit, coupon: Coupon) -> Iterator[str]:
    """Copper that nothing ties down resonates. The signal has its contact, and a land may have its leg."""
    reach, half = kit.connector.contact.length / MM, kit.connector.contact.width / MM / 2
    contacts = [box((start, -half, start + reach, half)) for start in (0.0, coupon.length - reach)]
    by_legs = kit.launch.vias is not None or kit.launch.footprint is not None
    for layer, shapes in coupon.copper.items():
        for piece in combine(shapes, "or", []):
            if _holds_a_via(piece, coupon.vias) or (
                layer == coupon.layer and combine([piece], "and", coupon.bias)
            ):
                continue
            if layer == coupon.layer and combine([piece], "and", contacts):
                if coupon.fittings.is_grounded:
                    yield f"the short's pad has no via, on the copper round {_middle_of(piece)}."
            elif not (by_legs and combine([piece], "and", coupon.lands)) and not kit.launch.footprint:
                yield f"the copper on {layer} round {_middle_of(piece)} is an island with no via."


def _thin_parts(shapes: Shapes, least: float) -> Iterator[gdstk.Polygon]:
    """Yield each sliver, and each neck that alone holds two parts together."""
    radius = least / 2 - _RESIZING_ERROR
    for shape in shapes:
        cores = resize([shape], -radius)
        stout = resize(cores, radius + _RESIZING_ERROR)
        for part in combine([shape], "not", stout):
            left, bottom, right, top = bounds_of([part])
            is_long = math.hypot(right - left, top - bottom) > _SLIVER_LENGTH * least
            touched = [each for each in stout if combine(resize([part], _RESIZING_ERROR), "and", [each])]
            if is_long or len(touched) != 1:
                yield part


def _thin_copper(kit: Kit, coupon: Coupon) -> Iterator[str]:
    least = kit.process.min_track / MM
    for layer, shapes in coupon.copper.items():
        for part in _thin_parts(combine(shapes, "or", []), least):
            yield (
                f"the copper on {layer} at {_middle_of(part)} is a sliver or a neck under min_track "
                f"({least:g} mm), which may lift or etch through. Change the sizes that meet there."
            )
            break


def _thin_laminate(kit: Kit, coupon: Coupon) -> Iterator[str]:
    for part in _thin_parts([coupon.edge], LEAST_NECK):
        yield (
            f"the board is under {LEAST_NECK:g} mm wide at {_middle_of(part)}, and would break. Raise "
            "coupon_width, or lower router in [process]."
        )
        break
    if not coupon.vias:
        return
    x, y, radius = np.array([(via.x, via.y, via.diameter / 2) for via in coupon.vias]).T
    to_edge = distances_to_edge(np.column_stack([x, y]), corners(coupon.edge)) - radius
    # A kit may set a fence's pitch nearer than that, and then answers for it.
    least = min(VIA_RING, kit.fence.pitch - kit.fence.diameter) / MM
    webs = np.minimum(webs_between(coupon.vias), to_edge)
    if webs.min() < least - 2 * ON_GRID:
        yield (
            f"the hole at {_at(x[webs.argmin()], y[webs.argmin()])} leaves under {least:g} mm of board to "
            "the next one or to the edge. Move it, or lower via_diameter in [process]."
        )
