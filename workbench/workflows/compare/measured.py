"""A built kit's files as an extraction, with what is wrong with the files."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import skrf

from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.extraction.checks.sweep import against_band, check_coverage
from striplab.extraction.diagnoses import about_substrate
from striplab.extraction.outputs import Extraction
from striplab.extraction.session import ReadingOptions
from striplab.extraction.standard_files import read_standards
from striplab.kits.advice import why_too_wide
from striplab.kits.model import Kit
from striplab.results.records import UNMEASURED, Reason, check_reasons
from striplab.workflows.assess import extract_kit
from striplab.workflows.compare.files import KitFiles, standard_files
from striplab.workflows.compare.swaps import find_copies, find_swaps
from striplab.workflows.compare.variants import fit_material
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.requirements.line_impedance import at_design_frequency


@dataclass(frozen=True)
class MeasuredKit:
    """``swapped`` gives the standard that a file seems to hold. ``reasons`` are the files' faults."""

    evidence: Evidence
    swapped: dict[str, str]
    reasons: tuple[Reason, ...]


def measure_kit(kit: Kit, found: KitFiles, reading: ReadingOptions, length_error: float) -> MeasuredKit:
    """Read and extract the files as they are named, over a band that ``reading`` must give."""
    files = standard_files(kit, found)
    inserts = [each.name for each in kit.standards if each.is_insert and each.name in found.paths]
    measured = read_standards(files, reading, [found.paths[name][0] for name in inserts])
    networks = measured.standards.networks | dict(zip(inserts, measured.inserts, strict=True))
    swapped, copies, doubts = about_files(kit, found, networks)
    try:
        extraction = extract_kit(kit, networks, measured.standards, length_error)
    except InputError as error:
        raise InputError(" ".join([*doubts, str(error)])) from None
    own = extraction.own_impedance.measured
    if own and (z0 := at_design_frequency(kit, own)).differs_from(kit.impedance):
        extraction = extract_kit(kit, networks, measured.standards, length_error, z0.ohm)
    wrong = list(dict.fromkeys([*swapped, *(name for pair in copies for name in pair)]))
    # Everything leans on every line.
    doubted = set(networks) if any(line.name in wrong for line in kit.lines) else set(wrong)
    untrusted = doubted | {dut.name for dut in kit.duts if why_too_wide(kit, dut)}
    reasons = []
    if wrong:
        text = f"the files of {listed(wrong)} appear to be swapped or copied. Check them."
        reasons.append(
            Reason(cause="file", duts=tuple(x.name for x in kit.duts if x.name in doubted), text=text)
        )
    missing = [dut.name for dut in kit.duts if dut.name in found.missing]
    if missing:
        reasons.append(Reason(cause="file", text=f"there is no file for {listed(missing)}."))
    assert reading.band
    checks = against_band(extraction.checks, extraction.frequency, kit.band)
    coverage = check_coverage(extraction.frequency, reading.band, measured.sweeps)
    reasons += check_reasons(checks)
    if coverage.verdict != "pass":
        remedy = "Measure the rest, or give the band that you need with `--band`."
        reasons.append(Reason(cause=UNMEASURED, text=f"{coverage.text} {remedy}"))
    extraction = _distrusting(extraction, untrusted, lines_too=kit.lines[0].name in untrusted)
    fit = fit_material(kit, extraction)
    warnings = (
        *doubts,
        *found.warnings,
        *measured.session.ordered(extraction.warnings),
        *(each.text for each in checks if each.subject == "band" and each.verdict != "pass"),
        *(about_substrate(fit) if fit else ()),
    )
    extraction = replace(extraction, substrate=fit, warnings=warnings, checks=(*checks, coverage))
    evidence = Evidence(kit, networks, extraction, measured.standards.is_raw)
    return MeasuredKit(evidence, swapped, tuple(reasons))


def _distrusting(extraction: Extraction, names: Collection[str], *, lines_too: bool) -> Extraction:
    """Return the extraction with no reliable point in what the named standards give."""
    nowhere = np.zeros(extraction.frequency.size, dtype=bool)
    trl = extraction.trl
    if trl:
        trl = replace(
            trl,
            reliable={name: nowhere if name in names else own for name, own in trl.reliable.items()},
            solution=replace(trl.solution, reliable=nowhere) if lines_too else trl.solution,
        )
    return replace(
        extraction,
        trl=trl,
        line=replace(extraction.line, reliable=nowhere) if lines_too else extraction.line,
        duts=tuple(dut.condemned() if dut.name in names else dut for dut in extraction.duts),
        devices=tuple(replace(x, reliable=nowhere) if x.name in names else x for x in extraction.devices),
    )


def about_files(
    kit: Kit, found: KitFiles, networks: Mapping[str, skrf.Network]
) -> tuple[dict[str, str], list[tuple[str, str]], list[str]]:
    """Return the standards whose files seem to be swapped, those that are copies, and a sentence on each."""
    swapped, copies = find_swaps(kit, networks), find_copies(networks)
    held = "; ".join(
        f"{found.paths[name][0]} looks like {other}, not {name}" for name, other in swapped.items()
    )
    sentences = []
    if held:
        sentences.append(
            f"Files appear to be swapped: {held}. Rename them, or assign them with --file NAME=FILE."
        )
    for first, second in copies:
        sentences.append(
            f"{found.paths[first][0]} and {found.paths[second][0]} hold the same data: one is a copy."
        )
    return swapped, copies, sentences
