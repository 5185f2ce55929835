"""A kit's launch with every size settled: what is drawn, soldered and simulated. In SI."""

import math
from typing import NamedTuple

from striplab.core.units import MM
from striplab.kits.connectors.base import SOLDER_BEYOND, BaseConnector, Footprint
from striplab.kits.model import Kit
from striplab.kits.process import KEEP_AWAY, VIA_RING, via_to_edge

# Copper wider than this share of the bore is held back from the flange, by at least this far.
BORE_FILL = 0.9
_FLANGE_GAP = 0.1 * MM
# In wavelengths in air. On a higher board, a return current that goes round by the connector's legs radiates.
THIN_BOARD = 1 / 40
# A round post has the capacitance of a square one whose side is this share of its diameter.
SQUARE_OF_ROUND = 1 / 1.18
_ROUNDING = 1e-9


class Station(NamedTuple):
    """A place along the launch, the strip's width there, and the y of any coplanar ground's edge."""

    x: float
    width: float
    edge: float | None


class Cutout(NamedTuple):
    """What is cut from the planes at each port. Its floor is the copper layer ``to``."""

    length: float
    width: float
    to: int


class Solder(NamedTuple):
    """The joints that the assembly note asks for and the 3D model has.

    ``width`` is the solder's on the pad, up to the contact's axis. A bead joins the flange to the bottom
    ground, and any ``fillets`` join it to the top grounds outside the bore.
    """

    width: float
    fillets: bool


def has_grounds(kit: Kit) -> bool:
    """Return whether coplanar grounds lie beside the launch, and not only the connector's lands."""
    return bool(kit.launch.gap or kit.cross_section.gap)


def pad_length(kit: Kit) -> float:
    """Return how far from the board's edge the launch's pad ends."""
    return kit.launch.pad_length or kit.connector.contact.length


def taper_end(kit: Kit) -> float:
    launch = kit.launch
    return pad_length(kit) + sum(each.length for each in launch.sections) + launch.taper_length


def launch_length(kit: Kit) -> float:
    """Return how far from the board's edge the connector and every part of the launch reach."""
    launch = kit.launch
    parts = kit.connector.reach, taper_end(kit), launch.ring_length, launch.cutout_length
    return max(*parts, ground_length(kit) if launch.gap else 0.0)


def lands(kit: Kit) -> Footprint:
    """Return the connector's lands, made large enough for a via and for the launch's ring."""
    length, width, offset = kit.connector.footprint
    diameter = kit.process.via_diameter
    one_via = via_to_edge(kit.process, kit.stackup) + diameter + VIA_RING
    return Footprint(
        max(length, kit.launch.ring_length + SOLDER_BEYOND, one_via),
        max(width, diameter + 2 * VIA_RING),
        offset,
    )


def ground_length(kit: Kit) -> float:
    """Return how far from the board's edge a microstrip's coplanar grounds end: a via beyond the launch."""
    via = kit.process.via_diameter / 2 + VIA_RING
    return max(lands(kit).length, max(taper_end(kit), kit.launch.cutout_length) + via)


def why_a_fence_is_needed(kit: Kit) -> str | None:
    """Return why the connector and a few vias cannot join the launch's grounds, if they cannot."""
    if kit.cross_section.gap:
        return "a CPWG needs its whole fence, which via_pitch in [cross_section] sets"
    if len(kit.stackup.coppers) > 2:
        return "a connector's legs do not reach inner planes, so this board needs its whole fence"
    if not kit.connector.legs:
        return "this connector has no legs that join the grounds"
    return None


def narrow_grounds_edge(kit: Kit) -> float | None:
    """Return how far out the grounds reach if no fence ties them down. Wider ones would resonate."""
    if kit.launch.vias is None or not kit.launch.gap:
        return None
    land, fence = lands(kit), kit.fence
    # Beside a taper, a via stands further out than its offset.
    via = max(each.edge or 0.0 for each in launch_stations(kit)) + fence.offset + fence.diameter + VIA_RING
    return max(land.offset + land.width / 2, via)


def strip_setback(kit: Kit) -> float:
    """Return the bare board before the strip: the launch's, or more for the shop or to clear the flange."""
    wanted = max(kit.launch.setback, kit.process.edge_clearance)
    if (kit.launch.pad_width or kit.strip_width) <= BORE_FILL * kit.connector.opening:
        return wanted
    return max(wanted, min(max(_FLANGE_GAP, kit.stackup.height / 8), kit.connector.contact.length / 4))


def launch_stations(kit: Kit, strip_width: float | None = None) -> list[Station]:
    """Return the stations from the start of the copper to where the plain strip begins."""
    launch, strip = kit.launch, strip_width or kit.strip_width
    gap, setback, pad = launch.gap or kit.cross_section.gap, strip_setback(kit), launch.pad_width or strip

    def station(x: float, width: float, gap: float | None) -> Station:
        return Station(x, width, gap and width / 2 + gap)

    if math.isclose(pad, strip) and not launch.sections and not launch.gap:
        return [station(setback, strip, gap)]
    stations = [station(x, pad, gap) for x in (setback, max(setback, pad_length(kit)))]
    for each in launch.sections:
        start = stations[-1].x
        stations += [station(x, each.width, gap and (each.gap or gap)) for x in (start, start + each.length)]
    last = station(stations[-1].x + launch.taper_length, strip, kit.cross_section.gap)
    if gap and not last.edge:
        # A microstrip's grounds open out, as far as any lands beside it allow.
        away, land = strip / 2 + KEEP_AWAY * kit.stackup.height, lands(kit)
        away = min(away, land.offset if stations[-1].x >= land.length - _ROUNDING else land.inner_edge)
        last = last._replace(edge=max(away, strip / 2 + gap, stations[-1].edge or 0.0))
    # A pad of no length would leave a spike of no area.
    return [*stations, last] if last.x > setback else [last]


def cutout(kit: Kit) -> Cutout | None:
    launch = kit.launch
    if not launch.cutout_length:
        return None
    pad = launch_stations(kit)[0]
    width = launch.cutout_width or 2 * (pad.edge or lands(kit).inner_edge)
    return Cutout(launch.cutout_length, width, launch.cutout_to or kit.stackup.reference + 1)


def solder(kit: Kit) -> Solder | None:
    if not kit.connector.soldered:
        return None
    contact, pad = kit.connector.contact.width, kit.launch.pad_width or kit.strip_width
    return Solder(max(contact, min(kit.launch.solder_width or 0.0, pad)), has_grounds(kit))


def contact_steps(kit: Kit) -> tuple[tuple[float, float], ...]:
    """Return the contact with its solder as blocks on the pad: each one's half-width and height."""
    joint = solder(kit)
    return soldered_contact(kit.connector, joint.width if joint else 0.0)


def soldered_contact(connector: BaseConnector, solder_width: float) -> tuple[tuple[float, float], ...]:
    share = SQUARE_OF_ROUND if connector.contact_shape == "round" else 1.0
    own = share * connector.contact_width / 2, connector.axis_height + share * connector.contact_height / 2
    return (own, (solder_width / 2, connector.axis_height)) if solder_width > 2 * own[0] else (own,)


def collision(kit: Kit) -> str | None:
    """Return why the connector cannot be mounted at all, or ``None``."""
    connector, cut = kit.connector, cutout(kit)
    floor = (
        kit.stackup.varied(reference=cut.to) if cut and cut.width > connector.pin_diameter else kit.stackup
    )
    if kit.process.edge_clearance or connector.pin_diameter / 2 - connector.axis_height < floor.height:
        return None
    return (
        f"its {connector.pin_diameter / MM:.3g} mm pin reaches down to the ground plane, "
        f"{floor.height / MM:.3g} mm under the strip"
    )
