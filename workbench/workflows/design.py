"""A kit before any simulation: the presets, a plan saved, and a kit's sheet of dimensions."""

import json
import math
from pathlib import Path
from typing import Any

from striplab.core.errors import DesignRuleError, InputError
from striplab.core.files import check_target, write_atomically, write_together
from striplab.core.folders import Folder
from striplab.core.manifests import FileGroup
from striplab.core.text import read_choice
from striplab.core.units import GHZ, MM
from striplab.kits import presets
from striplab.kits.advice import advice_on
from striplab.kits.dimensions import coupon_width
from striplab.kits.file.connectors import CONNECTOR_FILES, load_connector
from striplab.kits.file.reading import KitSource, as_kit, builtin_kits, builtin_text, kit_digest
from striplab.kits.file.stackups import STACKUP_FILES
from striplab.kits.model import Kit
from striplab.kits.planning.planner import KitPlan
from striplab.kits.standards import Standard
from striplab.kits.standards.table import Strip
from striplab.kits.usable_band import margin_over_spread, usable_band
from striplab.layout.artwork import Coupon, draw_coupons
from striplab.layout.drawn_rules import drawn_warnings, via_count, wire_count
from striplab.layout.rules import check_buildable
from striplab.results.codec import to_json
from striplab.workflows.as_built.findings import describe_outlook
from striplab.workflows.assess import outlook_of_design


def design_sheet(kit: KitSource) -> dict[str, Any]:
    """Return the document of ``striplab design --json``: dimensions, band, built residual and warnings.

    ``kit`` is a kit, a path or a built-in name. The keys name their units.

    >>> design_sheet("fr4")["coupon_width_mm"]
    20.0
    """
    kit = as_kit(kit)
    coupons = _drawn(kit)
    outlook = outlook_of_design(kit) if coupons or kit.method == "trl" else None
    return {
        "name": kit.name,
        "design_frequency_ghz": kit.design_frequency / GHZ,
        "band_ghz": [edge / GHZ for edge in kit.band],
        "method": kit.method,
        "connector": kit.connector.name,
        "type": kit.cross_section.type,
        "gap_mm": kit.cross_section.gap and _mm(kit.cross_section.gap),
        "coupon_width_mm": _mm(coupon_width(kit)),
        "standards": [_entry(standard, kit.strips.get(standard.name)) for standard in kit.standards],
        **_phase_margin(kit),
        "as_built": outlook and to_json(describe_outlook(outlook)),
        "vias": via_count(kit, coupons) if coupons else None,
        "wires": wire_count(kit, coupons) if coupons else None,
        "warnings": [*advice_on(kit), *(drawn_warnings(kit, coupons) if coupons else ())],
    }


def _phase_margin(kit: Kit) -> dict[str, Any]:
    """Only TRL has one. Another method has no gap in its band."""
    if kit.method != "trl":
        margins = ("least_phase_margin_deg", "phase_margin_span_ghz", "phase_margin_over_spread_deg")
        return {"usable_bands_ghz": [[edge / GHZ for edge in kit.band]], **dict.fromkeys(margins)}
    band = usable_band(kit)
    return {
        "usable_bands_ghz": [[low / GHZ, high / GHZ] for low, high in band.usable],
        "least_phase_margin_deg": math.degrees(band.least),
        "phase_margin_span_ghz": [edge / GHZ for edge in band.span],
        "phase_margin_over_spread_deg": math.degrees(margin_over_spread(kit)),
    }


def _drawn(kit: Kit) -> tuple[Coupon, ...]:
    """Return nothing for a kit that cannot be drawn. Its dimensions still help to mend it."""
    try:
        return draw_coupons(kit)
    except DesignRuleError:
        return ()


def save_design(
    kit: Kit, out: Path | None, plot: Path | None, *, overwrite: bool = False
) -> tuple[list[Path], list[str]]:
    """Write the sheet and its picture in ``out``, or the picture to ``plot``; return paths and warnings."""
    from striplab.report.plot_files import is_plot_file, plot_file
    from striplab.report.sections.phase_margin import margin_figure

    if plot and len(kit.lines) < 2:
        raise InputError(f"{kit.name} has one line, and so no phase margin to draw")
    pictures = {plot: plot_file(lambda: margin_figure(kit), plot)} if plot else {}
    for path in pictures:
        check_target(path, overwrite=overwrite, is_ours=is_plot_file)
    if out is None:
        write_together(pictures)
        return list(pictures), []
    picture = Path("phase-margin.png")
    files: dict[str, str | bytes] = {"design.json": json.dumps(design_sheet(kit), indent=1)}
    if len(kit.lines) > 1:
        files = {picture.name: plot_file(lambda: margin_figure(kit), picture), **files}
    folder = Folder(out, kit_digest(kit), overwrite)
    warnings = folder.check({FileGroup.DESIGN: files})
    return [*pictures, *folder.write({FileGroup.DESIGN: files}, pictures)], warnings


def _entry(standard: Standard, strip: Strip | None) -> dict[str, Any]:
    return {
        "name": standard.name,
        "kind": standard.kind,
        "width_mm": _mm(standard.width),
        "length_mm": _mm(standard.length),
        "delta_s_mm": _mm(standard.delta_s),
        "coupon_length_mm": _mm(standard.total_length),
        "strip_ohm": strip.impedance if strip else None,
        "electrical_length_deg": math.degrees(strip.phase) if strip else None,
    }


def _mm(length: float) -> float:
    return round(length / MM, 9)


def save_plan(plan: KitPlan, path: str | Path, *, overwrite: bool = False) -> Path:
    """Write the kit's file, unless the kit breaks a design rule or its panel does not fit its board.

    An existing file is replaced only with ``overwrite``.

    >>> save_plan(plan_kit("fr4", ("2 GHz", "4 GHz")), "planned.toml").name
    'planned.toml'
    """
    file = Path(path)
    check_target(file, overwrite=overwrite)
    try:
        check_buildable(plan.kit)
    except DesignRuleError as error:
        hint = (
            " On the command line those two are --board LENGTH WIDTH, and --dut 75 "
            "or none plans fewer coupons."
            if "board_length" in str(error)
            else ""
        )
        raise InputError(f"the planned kit cannot be made: {error}{hint}") from None
    return write_atomically(file, plan.text)


def preset_text(name: str) -> str:
    """Return the file of a built-in kit, a stack-up or a connector."""
    files = CONNECTOR_FILES.files() | STACKUP_FILES.files()
    name = read_choice(name, (*builtin_kits(), *files))
    return builtin_text(name) if name in builtin_kits() else files[name].read_bytes().decode(errors="replace")


def save_connector_drawing(source: str, path: Path, *, overwrite: bool = False) -> None:
    """Draw a connector preset or file with its dimensions, as PNG, SVG or PDF."""
    from striplab.report.connector_drawing import connector_figure
    from striplab.report.plot_files import is_plot_file, plot_file

    connector = load_connector(source)
    check_target(path, overwrite=overwrite, is_ours=is_plot_file)
    write_together({path: plot_file(lambda: connector_figure(connector), path)})


def list_presets() -> dict[str, list[dict[str, Any]]]:
    """Return the document of ``striplab presets --json``."""
    return {
        "substrates": [_substrate(preset) for preset in presets.SUBSTRATES.values()],
        "stackups": [_stackup(name) for name in STACKUP_FILES.files()],
        "connectors": [_connector(name) for name in CONNECTOR_FILES.files()],
        "shops": [_shop(name, preset) for name, preset in presets.SHOPS.items()],
        "kits": [
            {"name": name, "description": builtin_text(name).partition("\n")[0].removeprefix("# ")}
            for name in builtin_kits()
        ],
    }


def _substrate(preset: presets.SubstratePreset) -> dict[str, Any]:
    substrate = preset.substrate
    return {
        "name": substrate.name,
        "er": substrate.er,
        "tand": substrate.tand,
        "measured_at_ghz": substrate.measured_at / GHZ,
        "height_mm": round(substrate.height / MM, 6),
        "copper_mm": round(substrate.copper / MM, 6),
        "usual_heights_mm": [round(height / MM, 6) for height in preset.heights],
        "description": preset.description,
    }


def _stackup(name: str) -> dict[str, Any]:
    board, about = STACKUP_FILES.read(name)
    return {
        "name": name,
        "coppers": len(board.coppers),
        "thickness_mm": round(board.thickness / MM, 3),
        "height_mm": round(board.height / MM, 6),
        "er": round(board.dielectric.er, 3),
        "finish": board.finish,
        "description": about.description,
    }


def _connector(name: str) -> dict[str, Any]:
    connector, about = CONNECTOR_FILES.read(name)
    return {
        "name": name,
        "pin_mm": round(connector.coax.pin_diameter / MM, 6),
        "bore_mm": round(connector.coax.bore_diameter / MM, 6),
        "contact_mm": round(connector.contact.width / MM, 6),
        "jaw_mm": connector.jaw and _mm(connector.jaw),
        "highest_ghz": round(connector.highest_frequency / GHZ),
        "repeats_at_1_ghz": connector.repeats.at_1_ghz,
        "description": about.description,
    }


def _shop(name: str, preset: presets.ShopPreset) -> dict[str, Any]:
    sizes = ("min_track", "min_gap", "via_diameter", "edge_clearance", "mouse_bite")
    return {
        "name": name,
        **{f"{key}_mm": _mm(getattr(preset.process, key)) for key in sizes},
        "description": preset.description,
    }
