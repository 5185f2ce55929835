"""What to buy for a kit, how to put it together, and how to measure it so that its launches repeat."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from striplab.core.files import file_stem
from striplab.core.text import spreadsheet_text
from striplab.core.units import GHZ, MM
from striplab.kits.launch_geometry import solder
from striplab.kits.model import Kit
from striplab.kits.process import is_ceramic
from striplab.layout.drawn_rules import via_count, wire_count
from striplab.layout.panel import Panel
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
    resistors = Counter((load.resistance or kit.impedance, load.size) for load in kit.loads)
    for (ohms, size), count in resistors.items():
        names = (
            load.name for load in kit.loads if (load.resistance or kit.impedance, load.size) == (ohms, size)
        )
        about = f"Thin-film resistor, 1 % or better, good to {kit.band[1] / GHZ:g} GHz"
        rows.append(PartRow(2 * count, f"{ohms:g} ohm {size}", about, ", ".join(names)))
    rows += [PartRow(1, gap.device, "Your own device", gap.name) for gap in kit.gaps if gap.device != "none"]
    if wires := wire_count(kit, panel.coupons):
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
    if unlabelled := [place.sheet.name for place in panel.placements if not place.sheet.on(Layer.LABELS)]:
        yield (
            "These coupons have no copper label. Without a bottom legend, mark their undersides before "
            f"parting them: {', '.join(unlabelled)}."
        )
    if connector.jaw:
        yield f"Measure the board's thickness. The connector takes at most {connector.jaw / MM:.3f} mm."
    if kit.process.one_piece and not ceramic:
        yield "Saw along the bare band on each side of every coupon. Leave the routed ends as they are."
    elif not ceramic:
        yield "Cut the tabs; do not snap them. Remove any copper burr from the ends."
    if wires := wire_count(kit, panel.coupons):
        yield (
            f"Join each of the {wires} vias with wire, soldered on both sides and filed flat under the legs."
        )
    elif not (ceramic or kit.is_ordered) and via_count(kit, panel.coupons):
        yield (
            "Join every unplated via to ground with wire, soldered on both sides and filed flat under the "
            "legs."
        )
    for load in kit.loads:
        yield (
            f"{load.name}: solder a {load.resistance or kit.impedance:g} ohm thin-film resistor, size "
            f"{load.size}, across the narrow gap at each port."
        )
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


def _joints(kit: Kit) -> Iterator[str]:
    if not (joints := solder(kit)):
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
    return [
        "Let the analyser warm up. If you calibrate it at the cables' ends, the lines' impedance is "
        "measured too.",
        f"Use one sweep for all, from well below {low:g} GHz to {high:g} GHz, with a narrow IF bandwidth.",
        "Hold the connector's body, turn only the nut, and use a torque wrench. Never lever on the board.",
        "Keep port 1 at the end that is on the left of the panel, and move the cables as little as you can.",
        "Hold each coupon in the air, clear of metal and of your hands.",
        f"Save each coupon under its name, such as {file_stem(kit.lines[0].name)}.s2p, in one folder.",
        "Measure the thru again at the end. If it has changed, so has a cable or a joint.",
        "Run striplab compare with the kit file and that folder. It names any launch that is unlike the "
        "others.",
    ]
