"""From VNA files to a result, with no kit: the function behind ``striplab extract``."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from striplab.core.arrays import within
from striplab.core.errors import InputError
from striplab.core.files import FilePath, file_sha256
from striplab.core.manifests import FileGroup
from striplab.core.text import several
from striplab.core.units import FRACTION, FREQUENCY, IMPEDANCE, LENGTH, quantities, to_si
from striplab.extraction.inputs import (
    DeviceInput,
    DutInput,
    LineGeometry,
    check_counts,
)
from striplab.extraction.outputs import Extraction
from striplab.extraction.pipeline import extract_standards
from striplab.extraction.session import DutFile, LineFile, ReadingOptions
from striplab.extraction.standard_files import LoadFiles, ReflectFiles, StandardFiles, read_standards
from striplab.kits.file.stackups import load_stackup
from striplab.result import Result
from striplab.results.describe import describe
from striplab.results.kinds import ExtractArguments, ExtractInputs
from striplab.results.records import WRONG_Z0, Extracted, Reason
from striplab.results.verdict import judged, misread_duts, with_z0_error
from striplab.synthesis.conditioning import Estimator
from striplab.workflows.publishing import (
    STACKUP_FILE,
    Publisher,
    about_renaming,
    calibrated_names,
    measured_files,
    names_of,
    network_name,
)

# Z0 drifts by about this share between the frequency at which it is measured and the rest of a band.
_WORTH_A_WARNING = 0.01


@quantities(
    reflect_offset=LENGTH,
    load_resistance=IMPEDANCE,
    band=FREQUENCY,
    length_error=LENGTH,
    design_frequency=FREQUENCY,
    tolerance=FRACTION,
)
def extract_files(
    lines: Sequence[LineFile],
    duts: Sequence[DutFile] = (),
    *,
    devices: Sequence[FilePath] = (),
    reflect: Sequence[FilePath] = (),
    reflect_kind: Literal["short", "open"] = "short",
    reflect_offset: float = 0.0,
    switch_terms: tuple[FilePath, FilePath] | None = None,
    band: tuple[float, float] | None = None,
    assume_symmetric: bool = False,
    eps_guess: float | None = None,
    estimator: Estimator = "own-gamma",
    z0: float | Literal["fit", "measured"] = 50.0,
    cross_section: LineGeometry | None = None,
    length_error: float = 0.0,
    design_frequency: float | None = None,
    tolerance: float | None = None,
    out: FilePath | None = None,
    overwrite: bool = False,
    load: Sequence[FilePath] = (),
    load_resistance: float | None = None,
) -> Result:
    """Return γ, S21, S12 and ZL from measurement files. Lengths are in metres and frequencies in Hz.

    See ``read_session`` for the files and ``extraction.extract`` for the method's options. The DUTs are
    judged only if a ``tolerance`` (a fraction) is given. With ``out``, the result and report go there, and
    with a ``reflect`` also the calibrated two-ports, as ``calibrated/NAME.s2p``. A ``load`` adds TRM
    below the lines' band. With a ``cross_section`` the fitted board goes there as ``stackup.toml``.

    A file that striplab did not write, or that was edited, is replaced only with ``overwrite``.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> lines = [LineFile("vna/sparams/L0.s2p", "26 mm"), LineFile("vna/sparams/L2.s2p", "38 mm")]
    >>> dut = DutFile("vna/sparams/R75.s2p", "8 mm", 75)
    >>> extract_files(lines, dut, design_frequency="5 GHz", tolerance="3 %").passed
    True
    """
    lines, duts, devices, reflect = several(lines), several(duts), several(devices), several(reflect)
    z0 = z0 if z0 in ("fit", "measured") else to_si("z0", z0, IMPEDANCE)
    check_counts(len(lines), len(duts) + len(devices))
    if tolerance is not None:
        within("the tolerance", tolerance, 1e-6, 1, "%", 0.01)
    insert_paths = [*(dut.path for dut in duts), *devices]
    load = several(load)
    if load and not reflect:
        raise InputError("a load calibrates only together with a reflect; give that too")
    *names, reflect_name = names_of([*insert_paths, reflect[0] if reflect else "reflect"])
    files = named_standards(lines, reflect, reflect_kind, reflect_offset, load, load_resistance)
    # The reflect is saved beside the inserts, so it is named among them.
    reflects = tuple(replace(each, name=reflect_name) for each in files.reflects)
    files = replace(files, reflects=reflects, eps_guess=eps_guess)
    sources = [*(line.path for line in lines), *insert_paths, *reflect, *load, *(switch_terms or ())]
    drawn = cross_section and (
        cross_section.line(load_stackup(cross_section.stackup) if cross_section.stackup else None),
        cross_section.width,
    )
    calibrated = calibrated_names(reflect_name if reflect else None, names)
    publisher = Publisher(
        out,
        None,
        overwrite,
        {FileGroup.RESULT: [*calibrated, STACKUP_FILE] if drawn else calibrated},
        sources,
    )

    measured = read_standards(files, ReadingOptions(switch_terms, band, assume_symmetric), insert_paths)
    named = iter(zip(names, measured.inserts, strict=True))
    extraction = extract_standards(
        measured.standards,
        [DutInput(*next(named), dut.length, dut.impedance, dut.width) for dut in duts],
        [DeviceInput(*device) for device in named],
        cross_section=drawn,
        estimator=estimator,
        z0=z0,
        length_error=length_error,
    )
    extraction = replace(extraction, warnings=tuple(measured.session.ordered(extraction.warnings)))
    arguments = ExtractArguments(
        lines=lines, duts=duts, devices=devices, reflect_kind=reflect_kind, reflect_offset=reflect_offset,
        cross_section=cross_section, design_frequency=design_frequency, tolerance=tolerance, reflect=reflect,
        switch_terms=switch_terms, band=band, assume_symmetric=assume_symmetric, eps_guess=eps_guess,
        estimator=estimator, z0=z0, length_error=length_error, load=load, load_resistance=load_resistance,
    )  # fmt: skip
    inputs = ExtractInputs(arguments=arguments, sha256={str(path): file_sha256(path) for path in sources})
    record = replace(describe(extraction, "extract", design_frequency), inputs=inputs)
    record, reasons = _against_own_impedance(record, extraction, z0 == "measured", tolerance)
    if tolerance is not None:
        record = judged(record, tolerance, reasons)
    written = [network_name("calibrated", name) for name in names] if reflect and out is not None else names
    record = record.warning(*about_renaming(insert_paths, names, written))
    by_name = dict(zip(names, insert_paths, strict=True))
    return publisher.publish(record, lambda: {FileGroup.RESULT: measured_files(extraction, sources=by_name)})


def _against_own_impedance(
    record: Extracted, extraction: Extraction, is_used: bool, tolerance: float | None
) -> tuple[Extracted, list[Reason]]:
    """Return the record with what the lines' measured impedance says of its DUTs, and the reasons of that."""
    found = extraction.own_impedance.measured
    if found is None:
        return record, []
    if is_used:
        return with_z0_error(record, found), []
    taken = float(np.interp(found.frequency, extraction.frequency, extraction.line.z0))
    if not found.differs_from(taken, _WORTH_A_WARNING):
        return record, []
    scale = found.ohm / taken
    warning = (
        f"The lines measure {found}, but are taken as {taken:.4g} Ω. So every impedance is "
        f"{100 * abs(scale - 1):.1f} % {'above' if scale > 1 else 'below'} the one that is shown; "
        "--z0 measured corrects that."
    )
    misread = misread_duts(record, scale, tolerance) if tolerance else []
    text = "it reads on target only because the lines are off their impedance. Give `--z0 measured`."
    return record.warning(warning), [Reason(cause=WRONG_Z0, duts=(dut.name,), text=text) for dut in misread]


def named_standards(
    lines: Sequence[LineFile],
    reflect: Sequence[FilePath],
    kind: Literal["short", "open"],
    offset: float,
    load: Sequence[FilePath],
    resistance: float | None,
) -> StandardFiles:
    """Return standards that have no kit file, each named after its own file."""
    names = iter(names_of([*(line.path for line in lines), *reflect[:1], *load[:1]]))
    return StandardFiles(
        lines={next(names): line for line in lines},
        reflects=(ReflectFiles(next(names), tuple(reflect), kind, offset),) if reflect else (),
        loads=(LoadFiles(next(names), tuple(load), resistance),) if load else (),
    )
