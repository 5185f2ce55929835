"""Values of a kit that are each in range but cannot stand together."""

import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from striplab.core.errors import InputError
from striplab.core.files import file_stem
from striplab.core.text import listed
from striplab.core.units import GHZ, MM
from striplab.kits.dimensions import site_reach, widest_strip
from striplab.kits.file.tables import TableValues
from striplab.kits.launch_geometry import has_grounds, launch_length, pad_length, why_a_fence_is_needed
from striplab.kits.model import METHOD_NAMES, Kit, KitLine
from striplab.kits.process import process_problems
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
        name = standard.values.get("name")
        if name is None:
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


def method_problems(method: str, standards: Mapping[str, Sequence[TableValues]]) -> Found:
    """Find what a kit lacks for the method that it is to be judged by."""
    counts = {kind: len(tables) for kind, tables in standards.items()}
    if method == "trl":
        if counts["line"] < 2:
            yield "line", "a kit needs at least two [[line]] tables, of different lengths"
        return
    needs = {
        "trm": {"[[short]] or [[open]]": counts["short"] + counts["open"], "[[load]]": counts["load"]},
        "sol": {f"[[{kind}]]": counts[kind] for kind in ("short", "open", "load")},
    }
    lacking = [table for table, count in needs.get(method, {}).items() if not count]
    if lacking:
        yield "method", f"{METHOD_NAMES[method]} needs a table that this kit lacks: {listed(lacking)}"
    if counts["dut"] and counts["line"] < 2:
        yield "dut", "a test line is read against two lines or more. Add a [[line]], or take it out"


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


def shape_problems(kit: Kit) -> list[tuple[str, str]]:
    """Return the place and cause of everything that leaves a standard or the launch with no shape."""
    of_standards = [
        (f"{entry.kind}.{entry.name}.{key}", cause)
        for entry in kit.entries
        for key, cause in entry._problems(kit.basis)
    ]
    return [*of_standards, *_launch_problems(kit)]


def geometry_problems(kit: Kit) -> list[tuple[str, str]]:
    """Return those, and every way in which the kit's parts do not fit together."""
    problems = shape_problems(kit)
    if not problems and kit.coupon_width is not None:
        needed = max(widest_strip(kit), kit.connector.width, kit.launch.pad_width or 0, 2 * site_reach(kit))
        if kit.coupon_width < needed:
            problems.append(
                (
                    "coupon_width",
                    f"is less than the {needed / MM:.4g} mm of the connector, a strip or a fixture",
                )
            )
    return [
        *problems,
        *_feed_problems(kit),
        *_pad_problems(kit),
        *_frame_problems(kit),
        *((f"connector.{key}", cause) for key, cause in kit.connector.problems()),
        *((f"process.{key}", cause) for key, cause in process_problems(kit.process, kit.stackup)),
    ]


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


def _frame_problems(kit: Kit) -> Found:
    if kit.connector.notch and not kit.process.frame:
        yield "process.frame", "the slots of this connector need a panel with a frame"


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
