"""Everything a mill or a board shop needs, from a kit."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from striplab.core.errors import InputError
from striplab.core.files import distinct, file_stem
from striplab.core.folders import Files, Folder
from striplab.core.manifests import START_PAGE, FileGroup
from striplab.core.units import MM
from striplab.kits.advice import advice_on
from striplab.kits.file.editing import as_designed
from striplab.kits.file.reading import KitSource, as_kit, kit_digest
from striplab.kits.model import Kit
from striplab.kits.shops.limits import shop_warnings
from striplab.layout.drawn_rules import wire_count
from striplab.layout.formats.building import parts_csv, parts_of
from striplab.layout.formats.cad import FIXED_DATE, dxf_file, gds_file
from striplab.layout.formats.gerber import gerber_files
from striplab.layout.formats.kicad import kicad_files
from striplab.layout.formats.note import Program, fabrication_note
from striplab.layout.formats.photomask import photomask_pdf
from striplab.layout.formats.start_page import start_page
from striplab.layout.milling.cutters import copper_cut_depth
from striplab.layout.milling.gcode import gcode_program, machining_seconds, probe_program
from striplab.layout.milling.kept_programs import PROBE_SUFFIX, about_lost_levelling
from striplab.layout.milling.levelling import HeightMap, probe_grid, read_height_map
from striplab.layout.milling.toolpaths import plan_operations
from striplab.layout.panels.panel import Panel
from striplab.layout.preview import panel_svg, toolpaths_svg
from striplab.layout.rules import checked_panel, has_kicad_board, process_warnings
from striplab.layout.shop.forms import order_of

_UNIX = 3
_READABLE_FILE = 0o100644 << 16

_COUPON_FOLDER = "coupons"


@dataclass(frozen=True)
class Fabrication:
    """What was written. The panel's sides are in metres; ``svg`` is its picture.

    ``wires`` counts the vias of a milled board. ``levelling`` describes the height map, if there was one.
    """

    folder: Path
    files: tuple[Path, ...]
    warnings: tuple[str, ...]
    panel_length: float
    panel_width: float
    programs: tuple[Program, ...]
    svg: str = field(repr=False)
    wires: int = 0
    levelling: str | None = None

    @property
    def machining_seconds(self) -> float:
        return sum(program.seconds for program in self.programs)

    def _repr_svg_(self) -> str:
        return self.svg

    _repr_html_ = _repr_svg_


class FabricationFiles(NamedTuple):
    files: Files
    panel: Panel
    programs: list[Program]
    svg: str
    heights: HeightMap | None
    warnings: list[str]


def write_fabrication(
    kit: KitSource, folder: str | Path, *, overwrite: bool = False, height_map: str | Path | None = None
) -> Fabrication:
    """Write the panel's files in ``folder`` and each coupon's in its subfolder ``coupons``.

    ``kit`` is a kit, a path or a built-in name. The files replace those of an earlier run, and striplab's
    files of any other kit go. A broken design rule raises ``DesignRuleError``; after that or any other
    failure, the folder is as it was.
    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.
    ``height_map`` is the file of a probed blank, whose surface the G-code then follows.
    As-built sizes describe an earlier board, and are not drawn.

    >>> write_fabrication("ro4350b", "gerbers").files[0].name
    'ro4350b.gtl'
    """
    kit = as_kit(kit, "drawing")
    made = fabrication_files(kit, height_map)
    target = Folder(Path(folder), kit_digest(kit), overwrite, [height_map] if height_map else [])
    parts = {FileGroup.LAYOUT: made.files}
    warnings = [*made.warnings, *target.check(parts), *advice_on(kit)]
    warnings += made.heights.warnings if made.heights else about_lost_levelling(target.path)
    paths = tuple(target.write(parts))
    _, _, length, width = made.panel.sheet.bounds
    return Fabrication(
        target.path,
        paths,
        tuple(warnings),
        length * MM,
        width * MM,
        tuple(made.programs),
        made.svg,
        wire_count(kit, made.panel.coupons),
        made.heights.summary if made.heights else None,
    )


def layout_warnings(kit: Kit) -> list[str]:
    """Return what the user should know of a kit's fabrication files."""
    designed = as_designed(kit)
    warnings = list(process_warnings(designed))
    if designed != kit:
        warnings.append(
            "The kit's as-built sizes describe an earlier board, so the fabrication files have the "
            "designed ones."
        )
    return warnings


def fabrication_files(given: Kit, height_map: str | Path | None = None) -> FabricationFiles:
    """Return every file by name, or raise ``DesignRuleError``."""
    kit = as_designed(given)
    panel, stem = checked_panel(kit), file_stem(kit.name)
    heights = None if height_map is None else _height_map(kit, panel, height_map)
    machining, programs = _machining_files(kit, panel, stem, heights)
    order, warnings = order_of(kit, panel), layout_warnings(given)
    for_shop = {
        **gerber_files(kit, panel.sheet, stem),
        f"{stem}-fabrication.txt": fabrication_note(kit, panel, order, programs, from_built=kit != given),
    }
    svg = panel_svg(panel)
    files: Files = {
        **for_shop,
        f"{stem}-gerber.zip": _zip(for_shop),
        START_PAGE: start_page(kit, panel, order, programs, svg, [*warnings, *shop_warnings(kit)]),
        f"{stem}-parts.csv": parts_csv(parts_of(kit, panel)),
        f"{stem}.gds": gds_file(panel),
        f"{stem}.dxf": dxf_file(panel.sheet),
        f"{stem}-photomask.pdf": photomask_pdf(kit, panel),
        f"{stem}-preview.svg": svg,
        **(kicad_files(kit, panel, stem) if has_kicad_board(kit) else {}),
        **machining,
        **_coupon_files(kit, panel),
    }
    return FabricationFiles(files, panel, programs, svg, heights, warnings)


def _height_map(kit: Kit, panel: Panel, path: str | Path) -> HeightMap:
    if not kit.is_milled:
        raise InputError(f"{path}: a height map is for milling the copper, and this kit's is etched")
    return read_height_map(path, panel, copper_cut_depth(kit))


def _machining_files(
    kit: Kit, panel: Panel, stem: str, heights: HeightMap | None
) -> tuple[dict[str, str], list[Program]]:
    operations, (columns, rows) = plan_operations(kit, panel), probe_grid(panel)
    files, programs = {stem + PROBE_SUFFIX: probe_program(kit, columns, rows)} if kit.is_milled else {}, []
    for number, operation in enumerate(operations, 1):
        size = f"-{operation.cut_width:g}mm" if operation.kind == "drill" else ""
        name = f"{stem}-{number}-{operation.kind}{size}.nc"
        files[name] = (
            gcode_program(kit, heights.levelled(operation), heights.zero)
            if heights
            else gcode_program(kit, operation)
        )
        programs.append(Program(name, operation.tool, machining_seconds(kit.process, operation)))
    if operations:
        files[f"{stem}-toolpaths.svg"] = toolpaths_svg(panel, operations)
    return files, programs


def _coupon_files(kit: Kit, panel: Panel) -> dict[str, str]:
    sheets = [place.sheet for place in panel.placements]
    files: dict[str, str] = {}
    for sheet, stem in zip(sheets, distinct(file_stem(sheet.name) for sheet in sheets), strict=True):
        files |= {**gerber_files(kit, sheet, stem), f"{stem}.dxf": dxf_file(sheet)}
    return {f"{_COUPON_FOLDER}/{name}": content for name, content in files.items()}


def _zip(files: Mapping[str, str]) -> bytes:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bundle:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name, FIXED_DATE.timetuple()[:6])
            entry.create_system, entry.external_attr = _UNIX, _READABLE_FILE
            bundle.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return archive.getvalue()
