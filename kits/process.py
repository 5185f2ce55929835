"""How the kit is made: the ``[process]`` and ``[tolerances]`` tables."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Literal

from striplab.core.units import FEED, FRACTION, LENGTH, MM, parse_quantity, quantities
from striplab.kits.file.fields import Field
from striplab.synthesis.stackup import Mask, Stackup

# Copper round a via's hole. From its wall to a routed edge or to the next hole, as board shops ask.
VIA_RING, _VIA_SPACING = 0.15 * MM, 0.3 * MM
# Between two coupons of a panel with no frame: a hacksaw's kerf, and room to guide it.
SAW_BAND = 1.2 * MM
# From a strip to copper that is to leave it alone, in substrate heights. By the field solver, even endless
# grounded copper this far away on both sides lowers the impedance by only about 0.5 %.
KEEP_AWAY = 3.0


def _key(default: Any, spec: Field) -> Any:
    """Return a field that tells the kit file's reader what it holds and within which limits."""
    return field(default=default, metadata={"spec": spec})


def _length(default: float | None, low: float, high: float) -> Any:
    """Return a length field from millimetres."""
    return _key(None if default is None else round(default * MM, 12), Field("length", low * MM, high * MM))


def _feed(default: float) -> Any:
    """Return a feed field from millimetres a minute."""
    return _key(parse_quantity(default, FEED), Field("feed", FEED.scale, 20_000 * FEED.scale))


@dataclass(frozen=True)
class Process:
    """The mill or board shop, in SI. docs/reference/fabrication.md explains each key.

    The board's length runs along the lines; ``None`` makes that side just big enough. Tools are given
    by their diameter, a V-bit by its tip and its full angle. ``etch_compensation`` moves every edge of
    the top copper outwards in the artwork. ``cut_depth`` is how far a cutter goes below the copper.
    ``edge_clearance`` pulls all copper back from the coupons' edges. ``spindle_wait`` is in seconds.
    A panel in ``one_piece`` is routed at the coupons' ends only, and its user saws along their sides.
    With no ``frame`` the panel is the coupons alone, side by side with a band for the saw between them.
    ``thickest_board`` is the greatest finished thickness that the order allows.
    """

    method: Literal["mill", "etch"] = _key("mill", Field("choice", choices=("mill", "etch")))
    board_width: float | None = _length(None, 5, 2000)
    board_length: float | None = _length(None, 5, 2000)
    min_track: float = _length(0.1, 0.005, 5)
    min_gap: float = _length(0.1, 0.005, 5)
    via_diameter: float = _length(0.6, 0.05, 3)
    etch_compensation: float = _length(0.0, -0.5, 0.5)
    tooling_hole: float = _length(3.0, 0.5, 6.5)
    tab_width: float = _length(2.0, 0.3, 10)
    labels: bool = _key(True, Field("flag"))
    photomask_mirror: bool = _key(False, Field("flag"))
    photomask_negative: bool = _key(False, Field("flag"))

    edge_tool: float = _length(0.25, 0.02, 3)
    edge_tool_angle: float = _key(0.0, Field("angle", 0.0, math.radians(120)))
    clearing_tool: float = _length(1.0, 0.1, 6.5)
    router: float = _length(2.0, 0.3, 6.5)
    stepover: float = _key(0.7, Field("number", 0.1, 0.9))
    cut_depth: float = _length(0.01, 0.001, 0.5)
    pass_depth: float = _length(0.5, 0.02, 5)
    breakthrough: float = _length(0.2, 0.01, 3)
    safe_height: float = _length(2.0, 0.2, 50)
    edge_feed: float = _feed(150)
    clearing_feed: float = _feed(400)
    router_feed: float = _feed(200)
    plunge_feed: float = _feed(60)
    rapid_feed: float = _feed(1500)
    spindle_rpm: int = _key(12_000, Field("count", 1000, 200_000))
    tool_change_height: float = _length(15.0, 0.2, 200)
    clamp_margin: float = _length(0.0, 0, 50)
    path_tolerance: float = _length(0.0, 0, 0.1)

    shop: str = _key("", Field("text"))
    edge_clearance: float = _length(0.0, 0, 2)
    mouse_bite: float = _length(0.0, 0, 2)
    dicing_street: float = _length(0.2, 0.02, 2)
    spindle_wait: float = _key(3.0, Field("number", 0, 120))
    thickest_board: float | None = _length(None, 0.02, 12)
    one_piece: bool = _key(False, Field("flag"))
    frame: bool = _key(True, Field("flag"))


PROCESS_KEYS: dict[str, Field] = {each.name: each.metadata["spec"] for each in fields(Process)}
quantities(**{key: spec.dimension for key, spec in PROCESS_KEYS.items() if spec.dimension})(Process)


@quantities(width=LENGTH, height=FRACTION, er=FRACTION, copper=FRACTION, width_scatter=LENGTH, length=LENGTH)
@dataclass(frozen=True)
class StatedTolerances:
    """The ``[tolerances]`` table, as in ``Tolerances``. ``None`` leaves one to the shop or the laminate.

    >>> StatedTolerances(er="2 %").er
    0.02
    """

    width: float | None = None
    height: float | None = None
    er: float | None = None
    copper: float | None = None
    width_scatter: float | None = None
    length: float | None = None


def is_ceramic(stackup: Stackup) -> bool:
    """Tell a fired ceramic from a filled laminate of the same permittivity by its far lower loss."""
    core = stackup.dielectric
    return "alumina" in core.name.casefold() or (core.er >= 9 and core.tand <= 5e-4)


def is_milled(process: Process, stackup: Stackup) -> bool:
    """Return whether a cutter, rather than an etch, shapes the copper."""
    return process.method == "mill" and not is_ceramic(stackup)


def is_ordered(process: Process, stackup: Stackup) -> bool:
    """Return whether a board shop makes it, with plated holes and solder mask."""
    has_shop_layers = len(stackup.coppers) > 2 or any(isinstance(each, Mask) for each in stackup.layers)
    return process.method == "etch" and not is_ceramic(stackup) and bool(process.shop or has_shop_layers)


def via_spacing(process: Process, stackup: Stackup) -> float:
    """Return the least board between two holes. Thin-film shops want a ceramic's thickness, or it cracks."""
    return max(_VIA_SPACING, stackup.height if is_ceramic(stackup) else 0.0)


def via_to_edge(process: Process, stackup: Stackup) -> float:
    """Return the least board between a hole and a coupon's edge."""
    return max(via_spacing(process, stackup), process.edge_clearance + VIA_RING)


def edge_tool_width(process: Process, above_tip: float) -> float:
    """Return the edge tool's width at a height above its tip. Only a V-bit's grows."""
    return process.edge_tool + 2 * above_tip * math.tan(process.edge_tool_angle / 2)


def narrowest_gap(process: Process, stackup: Stackup) -> float:
    """Return the narrowest gap in the artwork that the process can open."""
    if not is_milled(process, stackup):
        return process.min_gap
    return max(process.min_gap, edge_tool_width(process, stackup.signal.thickness + process.cut_depth))


def process_problems(process: Process, stackup: Stackup) -> list[tuple[str, str]]:
    """Return the key and the cause of each setting that contradicts another, or the board."""
    problems = []
    if process.method == "mill" and process.clearing_tool < process.edge_tool:
        problems.append(("clearing_tool", "must be at least as wide as edge_tool"))
    if process.method == "mill" and (len(stackup.coppers) > 2 or stackup.cover):
        problems.append(("method", 'a mill makes neither inner layers nor solder mask; write "etch"'))
    if process.mouse_bite and 3 * process.mouse_bite > process.tab_width:
        problems.append(("mouse_bite", "leaves no tab: tab_width must be at least three times as much"))
    if not process.frame and is_ceramic(stackup):
        problems.append(("frame", "a ceramic is diced from a plate, which needs its frame"))
    if not process.frame and process.clamp_margin:
        problems.append(("clamp_margin", "a panel with no frame has no room for clamps; write 0"))
    return problems
