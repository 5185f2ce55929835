"""The standards' definitions, to type into an analyser."""

import csv
import io
import math
from dataclasses import astuple, fields

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.text import one_line
from striplab.core.units import DB_PER_NEPER, GHZ, MM
from striplab.results.calibration import SheetRow, VnaSheet
from striplab.results.files import SHEET_FILE
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.return_loss import decibels

_PS = 1e-12
# IEEE 370-2020, FER1 to FER3, in dB: the most insertion loss, the least return loss, and the least between.
_THRU_CLASSES = {"A": (10, 20, 5), "B": (15, 10, 0), "C": (15, 6, 0)}


def vna_sheet(evidence: Evidence, source: str) -> VnaSheet | None:
    """Return the sheet, or nothing if the lines give no γ."""
    if np.isnan(evidence.gamma).any():
        return None
    kit, (low, high) = evidence.kit, evidence.frequency[[0, -1]]
    thru, *lines = evidence.lines
    rows = [_row(evidence, thru.name, "thru", 0.0, (low, high))]
    for line, length in zip(lines, evidence.lengths[1:], strict=True):
        rows.append(_row(evidence, line.name, "line", length, _line_band(evidence, abs(length))))
    reflect, load = (evidence.solution.reflect, evidence.solution.load) if evidence.solution else (None, None)
    if reflect and evidence.reflection:
        rows.append(
            _row(evidence, reflect.name, reflect.kind, reflect.offset, (low, high), evidence.reflection.delay)
        )
    if load and evidence.by_load.any():
        top = evidence.frequency[evidence.extraction.line.reliable][0]
        rows.append(
            _row(evidence, load.name, "load", 0.0, (low, top), impedance=load.resistance or kit.impedance)
        )
    return VnaSheet(
        source=source,
        reference_plane=f"the middle of the thru, {thru.length / 2 / MM:g} mm in from each edge",
        reference_impedance=f"that of the lines, taken as {evidence.z0:.4g} ohm",
        thru_class=None if evidence.raw else thru_class(evidence.networks[thru.name].s),
        standards=tuple(rows),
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


def _line_band(evidence: Evidence, length: float) -> tuple[float, float]:
    """Return the first span of the sweep in which this line alone is a TRL line."""
    phase = evidence.gamma.imag * length
    start = math.pi * math.floor((phase[0] + LEAST_MARGIN) / math.pi)
    low, high = np.interp([start + LEAST_MARGIN, start + math.pi - LEAST_MARGIN], phase, evidence.frequency)
    return (low, high) if low < high else (math.nan, math.nan)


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
        impedance_ohm=impedance or evidence.z0,
    )


def sheet_files(sheet: VnaSheet | None) -> dict[str, str]:
    """Return the sheet as a CSV file, by its name."""
    if sheet is None:
        return {}
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow([*(each.name for each in fields(SheetRow)), "reference_plane", "source"])
    for row in sheet.standards:
        name, kind, *numbers = astuple(row)
        # The apostrophe keeps a spreadsheet from taking a name for a formula.
        text = "'" * name.lstrip().startswith(("=", "+", "-", "@")) + one_line(name)
        cells = ("" if math.isnan(each) else f"{each:z.6g}" for each in numbers)
        writer.writerow([text, kind, *cells, sheet.reference_plane, sheet.source])
    return {SHEET_FILE: table.getvalue()}
