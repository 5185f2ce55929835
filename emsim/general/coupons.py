"""A kit's coupons as designs between its connectors, for the builder that takes copper of any shape."""

from collections.abc import Sequence
from dataclasses import replace

from striplab.boards.design import BoardPort, Chip, CopperLayer, Design, Hole
from striplab.boards.geometry import Shapes, bounds_of, combine, cut_to, grown, moved, resize
from striplab.core.errors import naming
from striplab.core.units import MM
from striplab.emsim.general.scene import Mounting, board_wavelength, scene_of
from striplab.emsim.general.simulation import SimulatedBoard, simulate_boards
from striplab.emsim.settings import Settings
from striplab.kits.launch_geometry import contact_steps, cutout, launch_length, strip_setback
from striplab.kits.model import Kit
from striplab.layout.artwork import Coupon
from striplab.layout.panels.panel import coupon_sheet
from striplab.layout.sheet import Layer, Placement
from striplab.synthesis.stackup import TOP

# In millimetres: how far a chip's body lies on each pad, and the room that is cleared round a label.
_ON_PAD, _ROUND_A_LABEL = 0.05, 0.02
# Of a wavelength: the coupons' meshes part this far before the middle of the thru, where their inserts begin.
_BEFORE_INSERT = 1 / 12


def coupon_design(kit: Kit, coupon: Coupon) -> Design:
    """Return a coupon as it is designed."""
    names, copper = list(kit.stackup.coppers), coupon.copper
    layers = tuple(CopperLayer(name, "", combine(copper.get(name, []), "or", [])) for name in names)
    holes = tuple(Hole(((via.x, via.y),), via.diameter, plated=True) for via in coupon.vias)
    chips = tuple(
        Chip(
            f"R{n}",
            "R",
            each.ohms,
            ((each.start - _ON_PAD, each.aside), (each.stop + _ON_PAD, each.aside)),
            each.width,
            TOP,
        )
        for n, each in enumerate(coupon.resistors, 1)
    )
    design = Design(coupon.name, layers, [coupon.edge], holes, (), kit.stackup, (), chips=chips)
    openings = {TOP: coupon_sheet(kit, coupon).on(Layer.MASK)} if kit.stackup.cover else {}
    return replace(design, mask_openings=openings, ports=_ports(kit, coupon))


def _ports(kit: Kit, coupon: Coupon) -> tuple[BoardPort, ...]:
    """Each port is taken under its contact, over the deepest plane that the launch has."""
    cut, names = cutout(kit), list(kit.stackup.coppers)
    reference = names[(cut.to if cut else kit.stackup.reference) - 1]
    inset = (strip_setback(kit) + kit.connector.contact.length) / 2 / MM
    width = (kit.launch.pad_width or kit.strip_width) / MM
    return tuple(
        BoardPort(str(number), (x, 0.0), (direction, 0.0), TOP, reference, width, inset, to_edge=0.0)
        for number, (x, direction) in enumerate(((0.0, 1.0), (coupon.length, -1.0)), 1)
    )


def cut_from_panel(kit: Kit, coupon: Coupon, place: Placement, panel: Design) -> Design:
    """Return a coupon with the copper, the vias and the mask that a panel's files have in its place."""
    designed, edge = coupon_design(kit, coupon), [coupon.edge]
    window = grown(bounds_of(moved(edge, place.x, place.y)), 1.0)

    def own(shapes: Shapes) -> Shapes:
        return moved(cut_to(shapes, window), -place.x, -place.y)

    layers = []
    for layer in panel.layers:
        copper = own(layer.copper)
        if layer.name == TOP:
            # The etch takes back what the artwork added for it. A label lies clear of every field.
            copper = combine(copper, "not", resize(place.sheet.on(Layer.LABELS, Layer.MARKS), _ROUND_A_LABEL))
            copper = resize(copper, -kit.process.etch_compensation / MM)
        layers.append(replace(layer, copper=combine(copper, "and", edge)))
    holes = []
    for hole in panel.holes:
        path = tuple((round(x - place.x, 6), round(y - place.y, 6)) for x, y in hole.path)
        # The row of holes that weakens a tab lies on the edge.
        if any(each.contain(path[0]) for each in (edge if hole.plated else resize(edge, -hole.diameter))):
            holes.append(replace(hole, path=path, span=None if hole.span == (1, len(layers)) else hole.span))
    openings = {side: own(panel.mask_openings.get(side, [])) for side in designed.mask_openings}
    return replace(designed, layers=tuple(layers), holes=tuple(holes), mask_openings=openings)


def simulate_coupons(kit: Kit, designs: Sequence[Design], settings: Settings) -> list[SimulatedBoard]:
    """Simulate coupons with the launches' mesh in common. The first must be the thru."""
    mounting = Mounting(kit.connector, contact_steps(kit), kit.launch.ring_length)
    scenes = []
    for design in designs:
        with naming(design.name):
            scenes.append(scene_of(design, kit.band[1], mounting))
    shared = kit.lines[0].length / 2 / MM - _BEFORE_INSERT * board_wavelength(kit.stackup, kit.band[1])
    return simulate_boards(scenes, kit.band, settings, max(shared, launch_length(kit) / MM))
