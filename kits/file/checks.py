"""Values of a kit that are each in range but cannot stand together."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

from striplab.core.errors import InputError
from striplab.core.files import file_stem
from striplab.core.units import GHZ, MM
from striplab.kits.dimensions import widest_strip
from striplab.kits.file import schema
from striplab.kits.file.tables import TableValues
from striplab.kits.launch_geometry import has_grounds, launch_length, pad_length, why_a_fence_is_needed
from striplab.kits.model import Kit, KitLine
from striplab.kits.process import process_problems
from striplab.kits.standards import Dut, least_transistor_gap, synthesised_width
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.stackup import Board, Substrate

Found = Iterator[tuple[str, str]]

_SAME_LENGTH = 1e-6
_THINNEST_FILM = 0.1e-6


def band_problems(settings: dict[str, Any]) -> Found:
    if "band" not in settings:
        return
    low, high = settings["band"]
    if low >= high:
        yield "band", f"must go from low to high, not from {low / GHZ:g} to {high / GHZ:g} GHz"
    elif not low <= (frequency := settings.get("design_frequency", low)) <= high:
        yield (
            "design_frequency",
            f"{frequency / GHZ:g} GHz is outside the band, {low / GHZ:g} to {high / GHZ:g} GHz",
        )


def name_problems(standards: Sequence[TableValues]) -> Found:
    """Find names that would be one file on some system, where one standard's results replace another's."""
    owners: dict[str, str] = {}
    for standard in standards:
        if (name := standard.values.get("name")) is None:
            continue
        stem = unicodedata.normalize("NFC", file_stem(name).casefold())
        if stem in owners:
            alike = "" if owners[stem] == name else f": it gives the same file name as {owners[stem]!r}"
            yield f"{standard.place}.name", f"{name!r} is a duplicate name{alike}"
        owners.setdefault(stem, name)


def length_problems(lines: Sequence[TableValues]) -> Found:
    for first, second in combinations([line for line in lines if "length" in line.values], 2):
        if abs(first.values["length"] - second.values["length"]) < _SAME_LENGTH:
            yield (
                f"{second.place}.length",
                f"equal to the length of {first.place}; lines must differ in length",
            )


def board_problems(board: Board) -> Found:
    key = "substrate.copper" if isinstance(board, Substrate) else "stackup.copper"
    copper = board.stackup.signal.thickness
    if 0 < copper < _THINNEST_FILM:
        yield key, "is thinner than 0.1 um (a bare number is in mm); write 0 for an ideal sheet"
    if copper > board.stackup.height:
        yield key, "is thicker than the substrate's height"


def section_problems(section: KitLine) -> Found:
    if section.type in ("cpw", "stripline"):
        yield (
            "cross_section.type",
            f"striplab has no {section.type} kits yet, only microstrip and cpwg; `striplab line` does "
            f"calculate {section.type}",
        )
    elif section.type == "cpwg" and section.gap is None:
        yield "cross_section.gap", "missing: CPWG needs the gap between its strips and the pour"
    elif section.type == "microstrip" and section.gap is not None:
        yield "cross_section.gap", 'is for CPWG; write type = "cpwg", or leave it out'


def width_problem(line: LineType, impedance: float, frequency: float) -> str | None:
    """Return why no strip that could be made has this impedance, if none has."""
    try:
        width = synthesised_width(line, impedance, frequency)
    except InputError as error:
        return str(error)
    if not schema.WIDTH.low <= width <= schema.WIDTH.high:
        return (
            f"{impedance:g} ohm needs a strip {width / MM:.3g} mm wide on this board; the limits are "
            f"{schema.WIDTH.low / MM:g} and {schema.WIDTH.high / MM:g} mm"
        )
    return None


def shape_problems(kit: Kit) -> list[tuple[str, str]]:
    """Return the place and cause of everything that leaves a DUT or the launch with no shape."""
    duts = [(f"dut.{dut.name}.{key}", cause) for dut in kit.duts for key, cause in _dut_problems(kit, dut)]
    return [*duts, *_gap_problems(kit), *_launch_problems(kit)]


def geometry_problems(kit: Kit) -> list[tuple[str, str]]:
    """Return those, and every way in which the kit's parts do not fit together."""
    problems = shape_problems(kit)
    if not problems and kit.coupon_width is not None:
        needed = max(widest_strip(kit), kit.connector.width, kit.launch.pad_width or 0)
        if kit.coupon_width < needed:
            problems.append(
                ("coupon_width", f"is less than the {needed / MM:.4g} mm of the connector or a strip")
            )
    return [
        *problems,
        *_feed_problems(kit),
        *_pad_problems(kit),
        *((f"connector.{key}", cause) for key, cause in kit.connector.problems()),
        *((f"process.{key}", cause) for key, cause in process_problems(kit.process, kit.stackup)),
    ]


def _dut_problems(kit: Kit, dut: Dut) -> Found:
    if cause := width_problem(kit.line_type, dut.impedance, kit.design_frequency):
        yield "impedance", cause
    elif dut.taper == "none" and dut.taper_length:
        yield "taper", 'missing, though taper_length is given; write "linear" or "klopfenstein"'
    elif dut.taper != "none" and not dut.taper_length:
        yield "taper_length", f"a {dut.taper} taper needs a length"
    elif dut.taper != "none" and dut.compensation != "none":
        yield "compensation", "is for steps, and a tapered DUT has none; keep one of the two"
    elif 1 in (lengths := (len(dut.profile1), len(dut.profile2))):
        yield f"profile{1 + lengths.index(1)}", "needs at least two numbers, one for each end of the taper"
    elif any(lengths) and dut.taper == "none":
        yield "taper", "missing, though a profile is given"
    else:
        yield from _drawing_problems(kit, dut)


def _drawing_problems(kit: Kit, dut: Dut) -> Found:
    try:
        drawn = kit.design(dut)
    except InputError as error:
        yield "width" if dut.taper == "none" else "taper", str(error)
        return
    if drawn.length < schema.STRIP_LENGTH.low / 2:
        yield "length", f"compensation takes {2 * drawn.delta_s / MM:.3g} mm off it, which leaves too little"
    narrowed = dut.compensation == "width" and drawn.delta_s and not (dut.width or dut.built.width)
    if narrowed and drawn.width <= kit.strip_width:
        yield "compensation", 'would leave the strip no wider than its feeds; use "length" or "none"'


def _gap_problems(kit: Kit) -> Found:
    least = least_transistor_gap(kit.process.via_diameter)
    for gap in kit.gaps:
        if gap.length is None and gap.device == "none":
            yield f"gap.{gap.name}.length", 'missing; give it, or a device such as "0402"'
        elif gap.device == "transistor" and (gap.length or least) < least:
            yield (
                f"gap.{gap.name}.length",
                f"must be at least {least / MM:.3g} mm, for the vias of its ground",
            )


def _feed_problems(kit: Kit) -> Found:
    reach = launch_length(kit)
    reason = f"the launch takes {reach / MM:.4g} mm at the board's edge"
    for line in kit.lines:
        if line.length <= 2 * reach:
            yield f"line.{line.name}.length", f"must be more than {2 * reach / MM:.4g} mm: {reason}"
    for kind, standards in (("dut", kit.duts), ("short", kit.shorts)):
        for standard in standards:
            for key, feed in (("feed1", standard.feed1), ("feed2", standard.feed2)):
                if feed.length is not None and feed.length <= reach:
                    yield f"{kind}.{standard.name}.{key}.length", f"is too short: {reason}"


def _launch_problems(kit: Kit) -> Found:
    launch, board = kit.launch, kit.stackup
    for key in ("via_pitch", "via_offset"):
        if getattr(kit.cross_section, key) is not None and not has_grounds(kit):
            yield (
                f"cross_section.{key}",
                'is for CPWG, or a launch with a gap; write type = "cpwg", or leave it out',
            )
    try:
        if kit.launch.gap:
            kit.fence.check()
    except InputError as error:
        yield "cross_section", str(error)
    if any(each.gap for each in launch.sections) and not has_grounds(kit):
        yield "launch.gap", "missing, though a section has one"
    for key in ("cutout_width", "cutout_to"):
        if getattr(launch, key) and not launch.cutout_length:
            yield "launch.cutout_length", f"missing, though {key} is given"
    if launch.cutout_length and len(board.planes) < 2:
        yield (
            "launch.cutout_length",
            "a cut-out needs a copper layer below the lines' ground; this board has none",
        )
    elif launch.cutout_to and not board.reference < launch.cutout_to <= len(board.coppers):
        yield "launch.cutout_to", f"must be from {board.reference + 1} to {len(board.coppers)} on this board"
    if launch.vias is not None and (cause := why_a_fence_is_needed(kit)):
        yield "launch.vias", f"{cause}; leave it out"
    if launch.solder_width and not kit.connector.soldered:
        yield "launch.solder_width", "is for a soldered connector"
    if launch.ring_length and kit.connector.family != "edge-mount":
        yield "launch.ring_length", "a ring stands on the legs of an edge-mount connector"


def _pad_problems(kit: Kit) -> Found:
    contact = kit.connector.contact.length
    for key, bare in (
        ("launch.setback", kit.launch.setback),
        ("process.edge_clearance", kit.process.edge_clearance),
    ):
        if bare >= contact:
            yield key, f"leaves no copper under the connector's {contact / MM:.3g} mm contact"
        elif bare >= pad_length(kit):
            yield (
                "launch.pad_length",
                f"is measured from the board's edge, so it must be more than the {key.partition('.')[2]}",
            )
