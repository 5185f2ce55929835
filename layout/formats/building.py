"""What to buy for a kit, how to put it together, and how to measure it so that its launches repeat."""

import csv
import io
from collections.abc import Iterator
from typing import NamedTuple

from striplab.core.files import file_stem
from striplab.core.text import spreadsheet_text
from striplab.core.units import GHZ, MM
from striplab.kits.launch_geometry import solder
from striplab.kits.model import Kit
from striplab.kits.process import is_ceramic
from striplab.kits.standards.base import Purchase
from striplab.layout.drawn_rules import via_count, wire_count
from striplab.layout.panels.labels import about_labels
from striplab.layout.panels.panel import Panel
from striplab.layout.sheet import Layer
from striplab.layout.shop.coatings import has_solder_dams

# In millimetres: how much thinner than its hole a wire is, and how much longer than the board is thick.
_WIRE_PLAY, _WIRE_ENDS = 0.1, 3


class PartRow(NamedTuple):
    quantity: int
    part: str
    description: str
    used_on: str


def parts_of(kit: Kit, panel: Panel) -> list[PartRow]:
    """Return what one kit needs. A device's fixture has a row for the user's own part."""
    launches, connector, (_, _, length, width) = 2 * len(kit.standards), kit.connector, panel.sheet.bounds
    board = f"{length:g} x {width:g} x {kit.stackup.thickness / MM:.3g} mm, {len(kit.stackup.coppers)} layers"
    rows = [PartRow(1, "Panel" if kit.process.method == "etch" else "Copper-clad blank", board, "all")]
    if connector.soldered:
        rows.append(
            PartRow(launches, connector.name, "Connector, all of one lot", "both ends of every coupon")
        )
    else:
        about = f"Screw-on connector with its screws. Two will do if you move them, or else {launches}"
        rows.append(PartRow(2, connector.name, about, "both ends of every coupon"))
    if kit.launch.ring_length:
        rows.append(PartRow(launches, "Ring", "Metal arch, as the fabrication note has it", "every launch"))
    users: dict[Purchase, list[str]] = {}
    for standard in kit.standards:
        for purchase in standard.fittings.purchases:
            users.setdefault(purchase, []).append(standard.name)
    for (quantity, part, description), names in users.items():
        rows.append(PartRow(quantity * len(names), part, description, ", ".join(names)))
    wires = wire_count(kit, panel.coupons)
    if wires:
        hole, piece = kit.process.via_diameter / MM, kit.stackup.thickness / MM + _WIRE_ENDS
        about = f"Tinned copper, {max(hole - _WIRE_PLAY, hole / 2):.2g} mm thick and {piece:.0f} mm long"
        rows.append(PartRow(wires, "Wire", about, "the vias"))
    return rows


def parts_csv(rows: list[PartRow]) -> str:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(PartRow._fields)
    writer.writerows([row.quantity, *map(spreadsheet_text, row[1:])] for row in rows)
    return table.getvalue()


def assembly_steps(kit: Kit, panel: Panel) -> Iterator[str]:
    ceramic, connector = is_ceramic(kit.stackup), kit.connector
    yield from about_labels(kit)
    unlabelled = [place.sheet.name for place in panel.placements if not place.sheet.on(Layer.LABELS)]
    if unlabelled:
        yield (
            "These coupons have no copper label. Without a bottom legend, mark their undersides before "
            f"parting them: {', '.join(unlabelled)}."
        )
    if connector.jaw:
        yield f"Measure the board's thickness. The connector takes at most {connector.jaw / MM:.3f} mm."
    if not kit.process.frame:
        yield "Saw along the bare band between each two coupons. Leave the routed ends as they are."
    elif kit.process.one_piece and not ceramic:
        yield "Saw along the bare band on each side of every coupon. Leave the routed ends as they are."
    elif not ceramic:
        yield "Cut the tabs; do not snap them. Remove any copper burr from the ends."
    wires = wire_count(kit, panel.coupons)
    if wires or (via_count(kit, panel.coupons) and not (ceramic or kit.is_ordered)):
        vias = f"each of the {wires} vias" if wires else "every unplated via to ground"
        yield f"Join {vias} with wire, soldered on both sides and filed flat under the legs."
    for standard in kit.standards:
        if standard.fittings.assembly:
            yield f"{standard.name}: {standard.fittings.assembly}"
    if kit.fixtures:
        yield about_reference_planes(kit)
    if kit.stackup.depth and not kit.process.edge_clearance:
        yield (
            "The inner ground must meet each flange. Have the coupons' ends plated below it, or bridge them "
            "with solder."
        )
    yield connector.mounting
    if kit.launch.vias is not None:
        yield "The legs stand in for vias, so each must lie on its ground along its whole length."
    yield from _joints(kit)
    yield "That is what was simulated. Do it alike on every coupon, at one sitting."


def about_reference_planes(kit: Kit) -> str:
    """Return where a fixture's reference planes lie, and how the board shows them."""
    place = f"A fixture's reference planes lie {kit.lines[0].length / 2 / MM:g} mm in from each end"
    if not kit.cross_section.gap:
        return f"{place}, between the ticks of copper at its sides."
    return f"{place}, where the legend has a line on its underside." if kit.is_ordered else f"{place}."


def _joints(kit: Kit) -> Iterator[str]:
    joints = solder(kit)
    if not joints:
        yield "Use no solder on it." + (
            " Tighten gently: a ceramic cracks." if is_ceramic(kit.stackup) else ""
        )
        return
    yield "Run a bead of solder between the flange and the bottom ground, right across."
    if joints.fillets:
        yield "Run a fillet between the flange and each top ground, from the bore outwards."
    dam = " It must stop at the dam of mask." if has_solder_dams(kit) else ""
    yield (
        f"Solder the contact along its whole pad, {joints.width / MM:.3f} mm wide and up to its middle. Do "
        f"this last, with an equal length of solder wire for each. Wick off any more.{dam}"
    )
    yield "Wash off the flux, and look for a gap between each flange and the board."


def measuring_steps(kit: Kit) -> list[str]:
    low, high = (edge / GHZ for edge in kit.band)
    sweep = f"Use one sweep for all, from well below {low:g} GHz to {high:g} GHz, with a narrow IF bandwidth."
    warm_up = "Let the analyser warm up."
    last = "Run striplab calibrate with the kit file, that folder and your devices' files."
    if len(kit.lines) > 1:
        warm_up += " If you calibrate it at the cables' ends, the lines' impedance is measured too."
        last = "Run striplab compare with the kit file and that folder. It names any launch that is unlike "
        last += "the others."
    elif kit.method == "2x-thru":
        warm_up += " Calibrate it at the cables' ends: 2x-thru cannot do without that."
        sweep = (
            f"Use one linear sweep for all, from the analyser's lowest frequency to "
            f"{kit.sweep_top / GHZ:.3g} GHz or more, since the top of a 2x-thru's sweep is unreliable."
        )
    elif kit.loads:
        warm_up += " Meanwhile measure each load with an ohmmeter, and enter that as its dc_resistance."
    return [
        warm_up,
        sweep,
        "Hold the connector's body, turn only the nut, and use a torque wrench. Never lever on the board.",
        "Keep port 1 at the end that is on the left of the panel, and move the cables as little as you can.",
        "Hold each coupon in the air, clear of metal and of your hands.",
        f"Save each coupon under its name, such as {file_stem(kit.lines[0].name)}.s2p, in one folder.",
        "Measure the thru again at the end. If it has changed, so has a cable or a joint.",
        last,
    ]
