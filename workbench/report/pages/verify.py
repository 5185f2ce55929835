"""The report of ``striplab verify``."""

from typing import Any

from striplab.kits.file.reading import parse_kit
from striplab.report.pages.extract import sweep_sections
from striplab.report.parts import Table, number, percent
from striplab.report.sections.answers import summary
from striplab.report.sections.calibration import as_built_sections, calibration_sections
from striplab.report.sections.files import files_by_reader
from striplab.report.sections.fixture import (
    check_table,
    convergence_table,
    fixture_sections,
    layout_sections,
    model_pictures,
)
from striplab.report.sections.impedance import impedance_picture
from striplab.report.sections.verdict import (
    requirement_table,
    verdict_table,
)
from striplab.results.kinds import AsDrawn, Verification


def brief(record: Verification) -> dict[str, Any]:
    caption = "A DUT passes if its whole interval is allowed, and fails if none of it is."
    return {
        "summary": summary(record),
        "requirement_table": requirement_table(record),
        "verdicts": verdict_table(record, caption),
        "glance": impedance_picture(record),
    }


def content(record: Verification) -> dict[str, Any]:
    kit, inputs, quality = (
        parse_kit(record.inputs.kit, "inputs.kit"),
        record.inputs,
        record.simulation.quality,
    )
    flags = {"--converge": inputs.converge, "--whole": inputs.whole, "--as-drawn": inputs.as_drawn}
    options = [inputs.options, *(flag for flag, is_given in flags.items() if is_given)]
    has_half_model = quality and not inputs.as_drawn and not kit.launch.footprint
    is_joined = bool(record.simulation.joined)
    return {
        **brief(record),
        "files": files_by_reader(record.files or ()),
        **as_built_sections(record),
        **calibration_sections(record),
        **layout_sections(kit),
        **fixture_sections(kit, record),
        **sweep_sections(record, lone_thru=len(kit.lines) == 1),
        "model_pictures": model_pictures(kit, quality, is_joined) if quality and has_half_model else [],
        "as_drawn": _as_drawn_table(record.as_drawn) if record.as_drawn else None,
        "checks": check_table(record.simulation),
        "convergence": convergence_table(record),
        "command": f"striplab verify kit.toml {' '.join(options)}",
    }


def _as_drawn_table(found: AsDrawn) -> Table:
    rows = [
        (name, number(difference, ".3f"), percent(found.zl_difference.get(name)))
        for name, difference in found.s_difference.items()
    ]
    return Table(
        ("Standard", "Largest difference in S", "Difference in ZL"), rows, "As drawn, less the fast model."
    )
