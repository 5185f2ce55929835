"""A board shop's order form, filled in, and what it will charge extra for.

Shops do not read the notes in a zip, so all that matters stands in a field.
The fields' names are second-hand.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from striplab.boards.geometry import combine
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.kits.shops.limits import design_count
from striplab.kits.shops.terms import ShopTerms, terms_of
from striplab.layout.formats.gerber import FINISH_NAMES
from striplab.layout.panels.panel import Panel
from striplab.layout.sheet import Layer
from striplab.synthesis.stackup import Copper, Dielectric

# In millimetres. A board within this share of a usual thickness is ordered as that.
_USUAL_THICKNESSES, _NEAR = (0.4, 0.6, 0.8, 1.0, 1.2, 1.6, 2.0), 0.07
_OUNCE = 35e-6
_MM2_PER_SQUARE_INCH, _MM2_PER_M2 = 25.4**2, 1e6


class FormField(NamedTuple):
    name: str
    value: str
    reason: str = ""


@dataclass(frozen=True)
class Order:
    shop: str
    fields: tuple[FormField, ...]
    extras: tuple[str, ...]


def order_of(kit: Kit, panel: Panel) -> Order | None:
    """Return nothing for a board that no shop makes."""
    if not kit.is_ordered:
        return None
    terms = terms_of(kit.process)
    fields = _oshpark_fields(kit) if terms.name == "OSH Park" else _usual_fields(kit, panel, terms)
    return Order(terms.name, tuple(fields), tuple(_extras(kit, panel, terms)))


def _ordered_thickness(kit: Kit) -> float:
    own = kit.stackup.thickness / MM
    nearest = min(_USUAL_THICKNESSES, key=lambda each: abs(each - own))
    return nearest if abs(nearest - own) <= _NEAR * nearest else round(own, 2)


def _weight(copper: Copper) -> str:
    return f"{max(0.5, round(2 * copper.thickness / _OUNCE) / 2):g} oz"


def _usual_fields(kit: Kit, panel: Panel, terms: ShopTerms) -> Iterator[FormField]:
    """Yield JLCPCB's fields, which most shops' forms have under like names."""
    board, (_, _, length, width) = kit.stackup, panel.sheet.bounds
    names = (each.name for each in board.layers if isinstance(each, Dielectric) and each.name)
    material = " and ".join(dict.fromkeys(names)) or f"a laminate of er {board.dielectric.er:g}"
    is_shops_own = board.name.casefold().startswith("jlc") or board.name == "fr4"
    yield FormField("Base Material", "FR-4" if is_shops_own else material, "The widths are made for it.")
    yield FormField("Layers", str(len(board.coppers)))
    yield FormField("Dimensions", f"{length:g} x {width:g} mm")
    yield FormField("PCB Qty", "the fewest", "Each panel is a whole kit. Do not mix coupons of two panels.")
    yield FormField("Different Design", str(design_count(kit)), "Each coupon that can be parted counts.")
    yield FormField("Delivery Format", "Single PCB" if design_count(kit) == 1 else "Panel by Customer")
    jaw = kit.connector.jaw
    yield FormField(
        "PCB Thickness",
        f"{_ordered_thickness(kit):g} mm",
        f"The connector takes at most {jaw / MM:.3f} mm." if jaw else "",
    )
    colour = ("Green", "The mask is part of the lines.") if board.cover else ("any", "The lines are bare.")
    yield FormField("PCB Color", *colour)
    yield FormField("Surface Finish", FINISH_NAMES[board.finish], "The lines' loss is simulated with it.")
    outer, *others = board.coppers.values()
    yield FormField("Outer Copper Weight", _weight(outer))
    if len(others) > 1:
        yield FormField("Inner Copper Weight", _weight(others[0]))
        code = board.name.upper() if is_shops_own else "as the fabrication note lists it"
        yield FormField("Specify Stackup", code, "With any other, the lines have another impedance.")
    yield FormField("Impedance Control", "No", "The shop would change the widths.")
    yield FormField("Via Covering", "Tented" if board.cover else "Untented")
    if panel.sheet.vias:
        yield FormField("Min via hole size", f"{min(via.diameter for via in panel.sheet.vias):g} mm")
    yield FormField("Mark on PCB", "Remove Mark", "Ink on a line changes it.")
    needs_plating = board.depth and not kit.process.edge_clearance
    yield FormField("Edge Plating", "Yes, at the coupons' ends" if needs_plating else "No")
    yield FormField("Confirm Production file", "Yes", "Check that no width or copper was changed.")
    yield FormField("PCB Remark", _remark(kit), "The shop does not read the note in the zip.")


def _oshpark_fields(kit: Kit) -> Iterator[FormField]:
    layers = len(kit.stackup.coppers)
    yield FormField("Service", f"{layers} Layer Prototype", "Take no other thickness, copper or substrate.")
    yield FormField("Quantity", "3", "Each panel is a whole kit. Do not mix coupons of two panels.")
    yield FormField("Preview", "check that the slots show", "The form takes no remark.")


def _remark(kit: Kit) -> str:
    sentences = ["RF test board. Keep all widths and mask openings as drawn, and add no copper or tabs."]
    if kit.process.etch_compensation:
        sentences.append("Etch compensation is in the artwork.")
    if not kit.process.edge_clearance:
        sentences.append("Copper meets the edges on purpose.")
    limits = list(filter(None, (kit.connector.jaw, kit.process.thickest_board)))
    if limits:
        sentences.append(f"Finished thickness {min(limits) / MM:g} mm at most.")
    return " ".join(sentences)


def _extras(kit: Kit, panel: Panel, terms: ShopTerms) -> Iterator[str]:
    sheet, (_, _, length, width) = panel.sheet, panel.sheet.bounds
    area = length * width
    if terms.most_designs and (designs := design_count(kit)) > 1:
        sentence = f"The {designs} different designs are each charged for."
        if designs <= terms.designs_in_one_piece:
            sentence += " With one_piece = true in [process] they count as one, and you saw them apart."
        yield sentence
    if terms.cheap_side is None:
        yield f"The price goes by the panel's area: {area / _MM2_PER_SQUARE_INCH:.1f} square inches."
    elif max(length, width) > terms.cheap_side:
        yield f"The panel is larger than the cheap size of {terms.cheap_side:g} x {terms.cheap_side:g} mm."
    if kit.stackup.finish == "enig" and terms.most_gold:
        sides = ((sheet.top_copper, Layer.MASK), (sheet.on(Layer.BOTTOM), Layer.BOTTOM_MASK))
        bare = sum(each.area() for copper, mask in sides for each in combine(copper, "and", sheet.on(mask)))
        more = f", and more still for over {terms.most_gold:.0%}" if bare / area > terms.most_gold else ""
        yield f"ENIG costs more than HASL{more}: both sides' gold is {bare / area:.0%} of the panel's area."
    density = (len(sheet.vias) + len(sheet.holes)) / area * _MM2_PER_M2
    if terms.most_holes_per_m2 and density > terms.most_holes_per_m2:
        yield (
            f"It has {density:,.0f} holes a square metre, and over {terms.most_holes_per_m2:,} are charged "
            "for."
        )
    if terms.smallest_drill and any(via.diameter < terms.smallest_drill for via in sheet.vias):
        yield f"Holes under {terms.smallest_drill:g} mm are charged for."
