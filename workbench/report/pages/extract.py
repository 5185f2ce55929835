"""The report of ``striplab extract``."""

import math
import shlex
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from striplab.core.text import listed
from striplab.core.units import GHZ, MM
from striplab.report.parts import Summary, Tone, interval, number
from striplab.report.sections.impedance import estimator_sections, impedance_picture
from striplab.report.sections.propagation import propagation_sections
from striplab.report.sections.scattering import scattering_sections
from striplab.report.sections.tdr import about_own_impedance
from striplab.report.sections.verdict import (
    band_sentence,
    basis,
    estimator_at_fault,
    grouped_advice,
    headline,
    interval_too_wide,
    verdict_table,
)
from striplab.results.kinds import ExtractArguments, FileExtraction
from striplab.results.records import DutRecord, Extracted


def brief(record: FileExtraction) -> dict[str, Any]:
    judged = record.passed is not None
    tone, sentence = headline(record, "The measured kit") if judged else _finding(record)
    details = [*band_sentence(record), _coverage(record), *about_own_impedance(record.line)]
    if record.strips:
        details += [basis(record) + ("" if judged else " No `--tolerance` was given, so nothing is judged.")]
    advice = grouped_advice(record, lambda dut: _advise(record, dut))
    caption = "Intervals are 95 %, from what the data show of their own error and from `--length-error`."
    return {
        "summary": Summary(tone, sentence, details, advice),
        "verdicts": verdict_table(record, caption),
        "glance": impedance_picture(record),
    }


def content(record: FileExtraction) -> dict[str, Any]:
    inputs = record.inputs
    arguments = inputs.arguments
    return {
        **brief(record),
        **sweep_sections(record),
        "name": record.name or (arguments and _title(arguments)),
        "command": arguments and " \\\n  ".join(["striplab extract", *map(shlex.join, _options(arguments))]),
        "digests": [f"{digest}  {path}" for path, digest in inputs.sha256.items() if digest],
    }


def _title(arguments: ExtractArguments) -> str:
    paths = [*(dut.path for dut in arguments.duts), *arguments.devices]
    # This kind of path takes both slashes, whichever system the result came from.
    names = [PureWindowsPath(path).name for path in paths or [line.path for line in arguments.lines]]
    return listed(list(dict.fromkeys(names)), 3)


def _finding(record: Extracted) -> tuple[Tone, str]:
    """Return the headline of a result that was not judged."""
    if not record.line.reliable.any():
        return "inconclusive", "These measurements give no reliable result."
    doubtful = [dut.name for dut in record.strips if not record.trusts(dut)]
    if doubtful:
        return "inconclusive", f"There is no reliable impedance for {listed(doubtful)}."
    if len(record.strips) > 1:
        return "neutral", f"All {len(record.strips)} DUTs have a reliable impedance."
    for dut in record.strips:
        return (
            "neutral",
            f"{dut.name} measures {interval(dut.zl_ohm, dut.uncertainty_ohm, unit='Ω')}.",
        )
    eps_eff = record.headline(record.line.eps_eff, record.line.reliable)
    if math.isnan(eps_eff):
        return "inconclusive", f"The lines give no reliable γ {record.where}."
    return "neutral", f"The lines have an eps_eff of {number(eps_eff, '.3f')}, read {record.where}."


def _coverage(record: Extracted) -> str:
    return (
        f"The reference lines are reliable at {record.line.reliable.sum():,} of "
        f"{record.frequency_ghz.size:,} points from {record.frequency_ghz[0]:.4g} to "
        f"{record.frequency_ghz[-1]:.4g} GHz."
    )


def _advise(record: Extracted, dut: DutRecord) -> str:
    advice = estimator_at_fault(record, dut)
    if advice:
        return advice
    if dut.verdict == "fail":
        return (
            "measure the strip's width and the board's height, and check the stated lengths. An error in Z0 "
            "scales every ZL: `--z0 measured` takes it from calibrated data, and `--z0 fit` with `--width` "
            "and `--height` from the measured γ."
        )
    wide = interval_too_wide(dut)
    return (
        f"the interval {'is wider than the tolerance' if wide else 'straddles a limit'}. To narrow it, add "
        "lines, reseat the connectors and measure again, or read ZL with `--freq` where the DUT is near a "
        "quarter wave."
    )


def _options(arguments: ExtractArguments) -> Iterator[list[str]]:
    """Yield the options of the command that gives this result again."""
    for line in arguments.lines:
        yield ["--line", f"{line.path}:{_typed(line.length, MM)}"]
    for dut in arguments.duts:
        sizes = ((dut.length, MM), (dut.impedance, 1.0), (dut.width, MM))
        yield ["--dut", ":".join([str(dut.path), *(_typed(*size) for size in sizes if size[0])])]
    yield from (["--device", str(path)] for path in arguments.devices)
    yield from (["--reflect", str(path)] for path in arguments.reflect)
    if arguments.reflect:
        yield ["--reflect-kind", arguments.reflect_kind]
    yield from (["--load", str(path)] for path in arguments.load)
    if arguments.switch_terms:
        yield ["--switch-terms", *map(str, arguments.switch_terms)]
    if arguments.band:
        yield ["--band", *(_typed(edge, GHZ) for edge in arguments.band)]
    if arguments.assume_symmetric:
        yield ["--assume-symmetric"]
    section = arguments.cross_section
    if section:
        lengths = {
            "--width": section.width,
            "--height": section.height,
            "--thickness": section.copper,
            "--roughness": section.roughness,
            "--gap": section.gap,
            "--height-above": section.height_above,
            "--mask": section.mask,
            "--mask-on-copper": section.mask_on_copper,
        }
        yield [
            word
            for option, size in lengths.items()
            if size is not None
            for word in (option, _typed(size, MM))
        ]
        words = {"--type": section.type, "--finish": section.finish, "--stackup": section.stackup}
        yield from ([option, word] for option, word in words.items() if word)
    for option, value, unit in (
        ("--mask-er", section and section.mask_er, 1.0),
        ("--mask-tand", section and section.mask_tand, 1.0),
        ("--eps-guess", arguments.eps_guess, 1.0),
        ("--z0", arguments.z0, 1.0),
        ("--length-error", arguments.length_error, MM),
        ("--reflect-offset", arguments.reflect_offset, MM),
        ("--load-resistance", arguments.load_resistance, 1.0),
        ("--freq", arguments.design_frequency, GHZ),
    ):
        if value:
            yield [option, _typed(value, unit)]
    yield ["--estimator", arguments.estimator]
    if arguments.tolerance:
        yield ["--tolerance", f"{_typed(arguments.tolerance, 0.01)}%"]


def _typed(value: float | str | None, unit: float) -> str:
    """Return a value as it is typed. Only a band's open top is null, and any high frequency stands for it."""
    return (
        value
        if isinstance(value, str)
        else "1e6"
        if value is None or math.isnan(value)
        else f"{value / unit:.12g}"
    )


def sweep_sections(record: Extracted, lone_thru: bool = False) -> dict[str, Any]:
    """Of a kit with a ``lone_thru``, only a line that is no coupon tells γ, so that is left out."""
    sections = estimator_sections(record) | scattering_sections(record) | {"lone_thru": lone_thru}
    return sections if lone_thru else sections | propagation_sections(record)
