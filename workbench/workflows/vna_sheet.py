"""The standards' definitions, to type into an analyser."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version

import numpy as np

from striplab.core.arrays import Complexes, spans
from striplab.core.text import one_line, spreadsheet_text
from striplab.core.units import C0, DB_PER_NEPER, GHZ, MM
from striplab.results.calibration import SheetRow, VnaSheet
from striplab.results.files import CALKIT_FILE, SHEET_FILE
from striplab.results.standards import DefinitionRecord
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.return_loss import decibels

_PS = 1e-12
# IEEE 370-2020, FER1 to FER3, in dB: the most insertion loss, the least return loss, and the least between.
_THRU_CLASSES = {"A": (10, 20, 5), "B": (15, 10, 0), "C": (15, 6, 0)}
# Columns are only ever added at the end.
_COLUMNS = (
    "name",
    "kind",
    "length_mm",
    "delay_ps",
    "loss_db",
    "phase_deg",
    "at_ghz",
    "from_ghz",
    "to_ghz",
    "impedance_ohm",
    "reference_plane",
    "source",
    "span",
    "keysight_loss_gohm_s",
    "rs_length_mm",
    "rs_loss_db_sqrt_ghz",
)


def vna_sheet(evidence: Evidence, source: str) -> VnaSheet | None:
    """Return the sheet, or nothing if the lines give no γ."""
    if np.isnan(evidence.gamma).any():
        return None
    kit, (low, high) = evidence.kit, evidence.frequency[[0, -1]]
    thru, *lines = evidence.lines
    rows = [_row(evidence, thru.name, "thru", 0.0, (low, high))]
    for line, length in zip(lines, evidence.lengths[1:], strict=True):
        bands = _line_bands(evidence, abs(length)) or [(math.nan, math.nan)]
        for span, band in enumerate(bands, 1):
            # An analyser needs a name for each definition.
            name = line.name if span == 1 else f"{line.name} span {span}"
            rows.append(replace(_row(evidence, name, "line", length, band), span=span))
    reflect, load = (evidence.solution.reflect, evidence.solution.load) if evidence.solution else (None, None)
    if reflect and evidence.reflection and evidence.method != "sol":
        rows.append(
            _row(evidence, reflect.name, reflect.kind, reflect.offset, (low, high), evidence.reflection.delay)
        )
    if load and evidence.by_load.any():
        top = evidence.frequency[evidence.extraction.line.reliable][0]
        rows.append(
            _row(evidence, load.name, "load", 0.0, (low, top), impedance=load.resistance or kit.impedance)
        )
    by_lines = f"that of the lines, taken as {evidence.z0:.4g} ohm"
    is_trl = evidence.method == "trl"
    return VnaSheet(
        source=source,
        reference_plane=f"the middle of the thru, {thru.length / 2 / MM:g} mm in from each edge",
        reference_impedance=by_lines if is_trl or not evidence.solution else evidence.solution.impedance,
        thru_class=None if evidence.raw else thru_class(evidence.networks[thru.name].s),
        standards=tuple(rows),
        multiline_only_ghz=_multiline_only(evidence, rows) if is_trl else (),
    )


def thru_class(s: Complexes) -> str:
    """Return the best class of IEEE 370 that a thru's losses keep over its sweep, or ``"none"``."""
    insertion, back = decibels(np.abs(s[:, 1, 0])), decibels(np.abs(s[:, (0, 1), (0, 1)]).max(axis=1))
    kept = (
        name
        for name, (most, least, between) in _THRU_CLASSES.items()
        if insertion.max() <= most and back.min() >= least and (back - insertion).min() >= between
    )
    return next(kept, "none")


def _line_bands(evidence: Evidence, length: float) -> list[tuple[float, float]]:
    """Return each span of the sweep in which this line alone is a TRL line."""
    phase, bands = evidence.gamma.imag * length, []
    for turn in range(math.floor(phase[0] / math.pi), math.ceil(phase[-1] / math.pi)):
        ends = turn * math.pi + LEAST_MARGIN, (turn + 1) * math.pi - LEAST_MARGIN
        low, high = np.interp(ends, phase, evidence.frequency).tolist()
        if low < high:
            bands.append((low, high))
    return bands


def _multiline_only(evidence: Evidence, rows: Sequence[SheetRow]) -> tuple[tuple[float, float], ...]:
    """Return the spans in which the lines calibrate together, but no line and no load does alone."""
    alone = sorted(
        (row.from_ghz, row.to_ghz) for row in rows if row.kind in ("line", "load") and row.to_ghz > 0
    )
    found = []
    for reached, end in spans(evidence.frequency / GHZ, evidence.extraction.line.reliable):
        for low, high in (*alone, (end, end)):
            if reached < min(low, end):
                found.append((reached, min(low, end)))
            reached = max(reached, high)
    return tuple(found)


def _row(
    evidence: Evidence,
    name: str,
    kind: str,
    length: float,
    band: tuple[float, float],
    delay: float | None = None,
    impedance: float | None = None,
) -> SheetRow:
    at = float(np.nan_to_num(np.mean(band), nan=evidence.frequency.mean()))
    exponent = complex(np.interp(at, evidence.frequency, evidence.gamma)) * length
    delay = exponent.imag / (2 * math.pi * at) if delay is None else delay
    z0, per_root_ghz = impedance or evidence.z0, exponent.real / math.sqrt(at / GHZ)
    # Rohde & Schwarz state a one-port's loss there and back.
    passes = 1 if kind in ("thru", "line") else 2
    return SheetRow(
        name=name,
        kind=kind,
        length_mm=length / MM,
        delay_ps=delay / _PS,
        loss_db=exponent.real * DB_PER_NEPER,
        phase_deg=360 * at * delay,
        at_ghz=at / GHZ,
        from_ghz=band[0] / GHZ,
        to_ghz=band[1] / GHZ,
        impedance_ohm=z0,
        # One way, Keysight's offset loses loss × delay / (2 Z0) nepers at 1 GHz (application note 1287-11).
        keysight_loss_gohm_s=2 * z0 * per_root_ghz / delay / 1e9 if delay else 0.0,
        rs_length_mm=delay * C0 / MM,
        rs_loss_db_sqrt_ghz=passes * per_root_ghz * DB_PER_NEPER,
    )


def sheet_files(sheet: VnaSheet | None, definitions: Sequence[DefinitionRecord] = ()) -> dict[str, str]:
    """Return the sheet as a CSV file and as LibreVNA's kit file, by their names."""
    return {SHEET_FILE: _table(sheet), CALKIT_FILE: _librevna_kit(sheet, definitions)} if sheet else {}


def _table(sheet: VnaSheet) -> str:
    shared = {"reference_plane": sheet.reference_plane, "source": sheet.source}
    rows = [asdict(row) for row in sheet.standards]
    rows += [
        {"name": "no single line", "kind": "multiline only", "from_ghz": low, "to_ghz": high}
        for low, high in sheet.multiline_only_ghz
    ]
    table = io.StringIO()
    writer = csv.DictWriter(table, _COLUMNS)
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in (row | shared).items()} for row in rows)
    return table.getvalue()


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    return "" if value is None or math.isnan(value) else f"{value:z.6g}"


def _librevna_kit(sheet: VnaSheet, definitions: Sequence[DefinitionRecord]) -> str:
    """Return the standards of its TRL and its SOL. The keys and units are those of its calstandard.cpp."""
    standards: dict[str, tuple[str, dict[str, float | bool]]] = {}
    for row in sheet.standards:
        if row.kind == "thru":
            standards[row.name] = "Through", {"Z0": row.impedance_ohm, "delay": 0.0, "loss": 0.0}
        elif row.kind == "line" and row.span == 1:
            # It works out a line's first span from this delay, which alone is in seconds.
            standards[row.name] = "Line", {"delay": float(f"{row.delay_ps * _PS:.6g}")}
        elif row.kind in ("short", "open"):
            standards[row.name] = "Reflect", {"isShort": row.kind == "short"}
    for each in definitions:
        values: dict[str, float | bool] = {"Z0": each.impedance_ohm, "delay": each.delay_ps, "loss": 0.0}
        if each.kind == "load":
            lumped = {
                "Lseries": each.terms["L"] * 1e-12,
                "Cparallel": each.terms["C"] * 1e-15,
                "Cfirst": True,
            }
            values |= {"resistance": each.terms["R"], **lumped}
        else:
            values |= each.terms
        name = f"{each.name} (defined)" if each.name in standards else each.name
        standards[name] = each.kind.capitalize(), values
    document = {
        "Description": f"By striplab, from {sheet.source}. The reference plane is {sheet.reference_plane}.",
        "version": f"striplab {version('striplab')}",
        "standards": [
            {"type": kind, "params": {"name": one_line(name), "id": number, **values}}
            for number, (name, (kind, values)) in enumerate(standards.items(), 1)
        ],
    }
    return json.dumps(document, indent=2) + "\n"
