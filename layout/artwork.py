"""Each standard as designed polygons, from which both its fabrication files and its 3D model start."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import gdstk

from striplab.boards.geometry import Shapes, Stations, about_axis, bounds_of, box, combine, moved, resize
from striplab.core.errors import DesignRuleError
from striplab.core.units import MM
from striplab.kits.connectors.footprint import DrawnLaunch, drawn_launch
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.reading import KitSource, as_kit
from striplab.kits.launch_geometry import launch_stations
from striplab.kits.model import Kit
from striplab.kits.standards.base import Fittings, Resistor, Standard
from striplab.layout.fence import Row
from striplab.layout.formats.svg import coupons_svg
from striplab.layout.grounds import around_site, draw_grounds
from striplab.layout.sheet import Layer, Sheet, Via, copper_layer
from striplab.synthesis.stackup import TOP

_ROUNDING = 1e-9
# In millimetres: more than any etch compensation.
_SEAM = 0.2


@dataclass(frozen=True)
class Coupon:
    """One standard's board, in millimetres.

    Port 1 is at x = 0 and port 2 at x = ``length``; all but a fixture's site is symmetric about y = 0.
    ``strips`` is the copper along the axis, pads included, and ``lands`` are the four rectangles
    under the connectors' top legs. Both lie on ``layer``. ``planes`` is the ground, by layer. Coplanar
    grounds lie outside the ``clearances``. The board reaches beyond the ports only round a connector's slot.
    ``rows`` are the lines along which a pour needs its vias.
    """

    name: str
    length: float
    width: float
    strips: tuple[gdstk.Polygon, ...]
    lands: tuple[gdstk.Polygon, ...]
    vias: tuple[Via, ...]
    layer: str = TOP
    planes: Mapping[str, Shapes] = field(default_factory=dict, hash=False)
    clearances: tuple[gdstk.Polygon, ...] = ()
    board: gdstk.Polygon | None = None
    resistors: tuple[Resistor, ...] = ()
    rows: tuple[Row, ...] = field(default=(), compare=False, repr=False)
    fittings: Fittings = field(default=Fittings(), compare=False, repr=False)

    @property
    def bias(self) -> Shapes:
        """The tracks that join nothing on the board."""
        return self.fittings.site.bias if self.fittings.site else ()

    @property
    def grounds(self) -> Shapes:
        """The grounded copper on its own layer."""
        pour = self.planes.get(self.layer)
        return combine(self.lands, "or", pour) if pour else self.lands

    @property
    def copper(self) -> dict[str, Shapes]:
        """All its copper, by the name of the stack-up's layer."""
        return {**self.planes, self.layer: (*self.strips, *self.grounds, *self.bias)}

    @property
    def edge(self) -> gdstk.Polygon:
        return self.board or box((0.0, -self.width / 2, self.length, self.width / 2))

    @property
    def sheet(self) -> Sheet:
        """Its copper and its edge as a drawing."""
        shapes = {copper_layer(name): each for name, each in self.copper.items()}
        return Sheet(self.name, {**shapes, Layer.COUPON: [self.edge]}, self.vias)

    def _repr_svg_(self) -> str:
        return coupons_svg(self.name, [self.sheet])


def draw_kit(kit: KitSource) -> tuple[Coupon, ...]:
    """Return every standard as designed, in the kit's order, with no labels and no etch compensation.

    ``kit`` is a kit, a path or a built-in name. A coupon's sizes are in millimetres.

    >>> draw_kit("fr4")[0].length
    26.0
    """
    return draw_coupons(as_kit(kit, "drawing"))


def draw_coupons(kit: Kit) -> tuple[Coupon, ...]:
    """Draw a kit that has been checked."""
    width = coupon_width(kit) / MM
    coupons = tuple(_draw_coupon(kit, standard, width) for standard in kit.standards)
    if not kit.launch.footprint:
        return coupons
    launch = drawn_launch(kit.launch.footprint, len(kit.stackup.coppers))
    return tuple(_with_drawn_launch(kit, coupon, launch) for coupon in coupons)


def _with_drawn_launch(kit: Kit, coupon: Coupon, launch: DrawnLaunch) -> Coupon:
    """Return a coupon with a footprint's copper, vias and cut-outs in place of its own at both ends."""
    if launch.reach > (room := kit.lines[0].length / 2 / MM) + _ROUNDING:
        raise DesignRuleError(
            f"the launch's footprint is {launch.reach:.2f} mm long, and half the thru is {room:.2f} mm. "
            "Lengthen the lines."
        )

    def at_both_ends(shapes: Shapes) -> Shapes:
        return [*shapes, *(shape.copy().rotate(math.pi, (coupon.length / 2, 0)) for shape in shapes)]

    def etched(shapes: Shapes) -> Shapes:
        """A footprint is artwork, and so holds the etch compensation everywhere but where it was cut off."""
        beyond = moved(
            combine(shapes, "and", [box((launch.reach - _SEAM, -width, launch.reach, width))]), _SEAM, 0
        )
        shrunk = resize(combine(shapes, "or", beyond), -kit.process.etch_compensation / MM)
        return combine(at_both_ends(combine(shrunk, "and", [own])), "and", inside)

    width = coupon.width
    own = box((-coupon.length, -width, launch.reach, width))
    ends, inside = at_both_ends([own]), resize([coupon.edge], -kit.process.edge_clearance / MM)
    strips = combine(combine(coupon.strips, "not", ends), "or", etched(launch.signal))
    planes = {TOP: combine(combine(coupon.grounds, "not", ends), "or", etched(launch.grounds[TOP]))}
    for name in kit.stackup.planes:
        whole = combine(combine(inside, "and", ends), "not", at_both_ends(launch.keepouts.get(name, [])))
        drawn = combine(at_both_ends(launch.grounds[name]), "and", inside)
        planes[name] = combine(combine(coupon.planes[name], "not", ends), "or", [*whole, *drawn])
    lands = [combine([land], "and", planes[TOP]) for land in coupon.lands]
    if not all(lands):
        raise DesignRuleError("the launch's footprint has no ground on F.Cu where the connector is soldered")
    vias = [via for via in coupon.vias if launch.reach < via.x < coupon.length - launch.reach]
    for hole in launch.vias:
        x, y = hole.path[0]
        vias += [Via(x, y, hole.diameter), Via(round(coupon.length - x, 6), -y, hole.diameter)]
    return replace(
        coupon,
        strips=_from_port_1(strips),
        lands=tuple(max(pieces, key=gdstk.Polygon.area) for pieces in lands),
        vias=tuple(dict.fromkeys(vias)),
        planes=planes,
        # The footprint's vias are its author's, and the simulation judges them.
        rows=tuple(
            filter(None, (row.between(launch.reach, coupon.length - launch.reach) for row in coupon.rows))
        ),
    )


def _draw_coupon(kit: Kit, standard: Standard, width: float) -> Coupon:
    length, runs, fittings = standard.total_length / MM, _runs(kit, standard), standard.fittings
    ground, strips = draw_grounds(kit, runs, length, width), tuple(map(about_axis, runs))
    own_vias = [Via(x, y, kit.process.via_diameter / MM) for x, y in fittings.vias]
    site = fittings.site
    if site:
        ground = around_site(kit, ground, site, own_vias)
        strips = _from_port_1(combine(strips, "or", site.signal))
    return Coupon(
        standard.name,
        length,
        width,
        strips,
        ground.lands,
        (*ground.vias, *own_vias),
        TOP,
        ground.planes,
        ground.clearances,
        ground.board,
        fittings.resistors,
        ground.rows,
        fittings,
    )


def draw_insert(kit: Kit, standard: Standard, lead: float, width: float) -> Coupon:
    """Return a standard with no launch and no fence, whose feeds end ``lead`` before the reference planes."""
    shift = lead - kit.lines[0].length / 2 / MM
    length, runs = standard.total_length / MM + 2 * shift, _plain_runs(standard)
    runs = [[(x + shift, each) for x, each in run] for run in runs]
    runs[0][0], runs[-1][-1] = (0.0, runs[0][0][1]), (length, runs[-1][-1][1])
    clearances: Shapes = ()
    gap = kit.cross_section.gap
    if gap:
        opening = resize([about_axis([station for run in runs for station in run])], gap / MM)
        clearances = combine(opening, "and", [box((0.0, -length - width, length, length + width))])
    fittings = standard.fittings
    return Coupon(
        standard.name,
        length,
        width,
        strips=tuple(map(about_axis, runs)),
        lands=(),
        vias=tuple(Via(x + shift, y, kit.process.via_diameter / MM) for x, y in fittings.vias),
        clearances=tuple(clearances),
        resistors=tuple(
            each._replace(start=each.start + shift, stop=each.stop + shift) for each in fittings.resistors
        ),
    )


def _from_port_1(strips: Shapes) -> tuple[gdstk.Polygon, ...]:
    return tuple(sorted(strips, key=lambda strip: bounds_of([strip])[0]))


def _plain_runs(standard: Standard) -> list[Stations]:
    """Return the stations of each unbroken piece of strip."""
    runs: list[Stations] = [[]]
    x = 0.0
    for section in standard.sections:
        start, x = x, x + section.length / MM
        if not section.width:
            runs.append([])
        else:
            runs[-1] += [(start, section.width / MM), (x, section.end_width / MM)]
    return runs


def _runs(kit: Kit, standard: Standard) -> list[Stations]:
    """Return those with the launch at both ports."""
    runs = _plain_runs(standard)
    x = runs[-1][-1][0]
    first, last = _launch(kit, runs[0][0][1]), _launch(kit, runs[-1][-1][1])
    room = min(standard.sections[0].length / MM, standard.sections[-1].length / MM, x / 2)
    reach = max(first[-1][0], last[-1][0])
    if reach > room + _ROUNDING:
        raise DesignRuleError(
            f"{standard.name}: the launch needs {reach:.2f} mm of plain strip at each port and has "
            f"{room:.2f} mm. Lengthen the lines, or shorten the launch's pad_length or taper_length."
        )
    runs[0][:1] = first
    runs[-1][-1:] = [(x - place, width) for place, width in reversed(last)]
    return runs


def _launch(kit: Kit, strip_width: float) -> Stations:
    return [(each.x / MM, each.width / MM) for each in launch_stations(kit, strip_width * MM)]
