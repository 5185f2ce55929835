"""A result as one HTML page, or as one plot."""

import json
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from striplab.core.errors import InputError, naming
from striplab.core.folders import Folder
from striplab.core.manifests import FileGroup
from striplab.report import plots
from striplab.report.pages import board, calibrate, compare, extract, parameter_sweep, tolerance, tune, verify
from striplab.report.parts import Table, render
from striplab.report.sections.fixture import section_picture
from striplab.report.sections.impedance import draw_duts
from striplab.results.board import BoardSurvey, board_record
from striplab.results.calibrated.record import Calibrated
from striplab.results.files import REPORT_FILE, Document, described_kit, read_as, read_document, result_file
from striplab.results.kinds import Comparison, FileExtraction, Verification
from striplab.results.records import DeviceRecord, DutRecord, Extracted, Record, require
from striplab.results.studies import ParameterSweep, ToleranceStudy
from striplab.results.tuning import Tuning


class Saved(Protocol):
    """A ``striplab.Result``, of which a report needs only the document."""

    @property
    def document(self) -> Document: ...


class _Page(NamedTuple):
    """The record that a kind of result is read as, and what draws all of it, or its verdict alone."""

    record: type[Record]
    content: Callable[[Any], dict[str, Any]]
    brief: Callable[[Any], dict[str, Any]] | None = None


PAGES = {
    "board": _Page(BoardSurvey, board.content),
    "calibrate": _Page(Calibrated, calibrate.content),
    "compare": _Page(Comparison, compare.content, compare.brief),
    "extract": _Page(FileExtraction, extract.content, extract.brief),
    "parameter_sweep": _Page(ParameterSweep, parameter_sweep.content),
    "tolerance": _Page(ToleranceStudy, tolerance.content),
    "tune": _Page(Tuning, tune.content),
    "verify": _Page(Verification, verify.content, verify.brief),
}


def render_report(result: Saved) -> str:
    """Return the report: one HTML page with no script, which loads nothing from outside itself.

    >>> result = verify("fr4", settings=Settings(solver="circuit"))
    >>> "the kit passes" in render_report(result)
    True
    """
    return _render(result.document, notebook=False)


def render_card(result: Saved) -> str | None:
    """Return the report's verdict as a piece of HTML for a notebook, or ``None`` for a kind with none."""
    return _render(result.document, notebook=True) if str(result.document.get("kind")) in PAGES else None


def write_report(result: Saved, folder: Path | str, *, overwrite: bool = False) -> Path:
    """Write ``report.html`` in ``folder``, whole or not at all, and return its path.

    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> result = verify("fr4", settings=Settings(solver="circuit"))
    >>> write_report(result, "kept").name
    'report.html'
    """
    target = Folder(Path(folder), described_kit(result.document), overwrite, adding=True)
    return target.write({FileGroup.RESULT: {REPORT_FILE: render_report(result)}})[0]


def redraw_report(path: Path | str, *, overwrite: bool = False) -> Path:
    """Write ``report.html`` beside a saved ``result.json``, given the file or its folder.

    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> result = verify("fr4", settings=Settings(solver="circuit"))
    >>> _ = result.save("kept")
    >>> redraw_report("kept").name
    'report.html'
    """
    file = result_file(path)
    document = read_document(file)
    with naming(file):
        page = _render(document, notebook=False)
    return Folder(file.parent, None, overwrite, [file], adding=True).write(
        {FileGroup.RESULT: {REPORT_FILE: page}}
    )[0]


def plot_record(record: Record, duts: Sequence[DutRecord | DeviceRecord] | None, axes: Axes | None) -> Axes:
    """Draw these DUTs, or all, on one panel: by default pyplot's current one, as scikit-rf does."""
    with matplotlib.rc_context({"text.parse_math": False}), np.errstate(all="ignore"):
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.gca()
        if isinstance(record, ParameterSweep) and (swept := record.sweep.points[0].duts):
            parameter_sweep.draw_readings(axes, record.sweep, range(len(swept)))
        elif isinstance(record, Extracted):
            draw_duts(axes, record, record.duts if duts is None else duts)
        else:
            raise InputError(f"this {record.kind} result has no DUT to plot")
        entries = {text: handle for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)}
        axes.legend(entries.values(), entries.keys())
    return axes


def _render(document: Document, *, notebook: bool) -> str:
    """Damage shows as the record is read, so whatever goes wrong in drawing is no fault of the file's."""
    kind = str(document.get("kind"))
    if kind not in PAGES:
        raise InputError(f"kind {kind!r} has no report; there is one for {', '.join(PAGES)}")
    page = PAGES[kind]
    record = read_as(board_record(document) if kind == "board" else page.record, document)
    _check_verdict(record)
    with plots.style():
        content = (page.brief if notebook and page.brief else page.content)(record)
    frame = _frame(record, document.get("inputs", {}))
    section = section_picture(frame["kit_text"]) if frame["kit_text"] and not notebook else None
    return render(f"{kind}.html", **frame | content, cross_section=section, notebook=notebook)


def _check_verdict(record: Record) -> None:
    """A page must never show a pass that its own table denies."""
    if record.passed and isinstance(record, Extracted):
        passes = all(dut.verdict == "pass" and record.trusts(dut) for dut in record.strips)
        require(
            passes
            and not record.reasons
            and all(each.verdict != "fail" for each in record.requirements or ()),
            "the result is damaged: passed is true, but not every DUT has a trusted pass",
        )


def _frame(record: Record, inputs: Document) -> dict[str, Any]:
    """Return what the base template shows of every kind. The inputs are listed as they were saved."""
    inputs, versions = dict(inputs), dict(record.versions)
    if versions.get("striplab") != version("striplab"):
        versions["drawn by striplab"] = version("striplab")
    return {
        "record": record,
        "name": record.name,
        "circuit_model": inputs.get("solver") == "circuit",
        "command": None,
        "glance": None,
        "kit_text": inputs.pop("kit", None),
        "inputs": Table(("Input", "Value"), list(_flattened(inputs)), text_columns=(0, 1)),
        "versions": ", ".join(f"{name} {number}" for name, number in versions.items()),
    }


def _flattened(inputs: Document, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in inputs.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key} ")
        elif value is not None and value != []:
            yield prefix + key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
