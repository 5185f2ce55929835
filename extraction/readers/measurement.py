"""Any measurement file as networks, or as clean 50 Ω Touchstone."""

import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from skrf import Frequency, Network

from striplab.core.errors import InputError
from striplab.core.files import check_target, read_text, write_atomically
from striplab.core.text import several
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.readers.balanced import check_single_ended
from striplab.extraction.readers.citifile import is_citifile, parse_citifile
from striplab.extraction.readers.csv_export import parse_csv
from striplab.extraction.readers.csv_titles import is_csv
from striplab.extraction.readers.foreign import refuse_foreign
from striplab.extraction.readers.mdif import is_mdif, parse_mdif
from striplab.extraction.readers.parameters import to_system_impedance
from striplab.extraction.readers.readout import Readout, tidy_rows
from striplab.extraction.readers.text import MAX_BYTES, Document, split_document
from striplab.extraction.readers.touchstone.rows import parse_touchstone
from striplab.extraction.readers.unmeasured import complete_two_port, recognise_mirrored
from striplab.extraction.touchstone_writer import touchstone_text

_HEAD_LINES = 200
_CHECKSUM = "! CRC-32 of the other lines: "
_CONVERTED = "! Converted by striplab"
_WRITTEN_HERE = re.compile(r"!.* by striplab")
_FIRST_FORM = re.compile(rb"! Converted by striplab from .*\n(! Note: .*\n)*# Hz S RI R 50\n[-+.e\d \n]*")
_TOUCHSTONE_START = re.compile(r"\[version\]|#\s*([kmgt]?hz|[syzhg]|ri|ma|db|r)(\s|$)", re.IGNORECASE)


# How each format is told by its first lines, and read. What none of them claims is Touchstone.
_FORMATS: tuple[tuple[Callable[[Document], bool], Callable[[Document], Readout]], ...] = (
    (
        lambda document: is_citifile(document.lines[:_HEAD_LINES]),
        lambda document: parse_citifile(document.lines),
    ),
    (is_mdif, parse_mdif),
    (lambda document: not _has_option_line(document) and is_csv(document), parse_csv),
)


@dataclass(frozen=True)
class Measurement:
    """A file's S-parameters on a rising frequency grid. Both networks are named after the file.

    ``network`` is referred to 50 Ω. ``stored`` has the numbers as they stand in the file, with the
    references that it states: switch terms apply to these. Raw ratios (``raw``) are never
    renormalised, so both networks then hold the same numbers. ``notes`` are sentences for the user.
    Of ``one_path`` data, one direction is a copy of the other.
    """

    network: Network
    stored: Network
    raw: bool
    notes: tuple[str, ...]
    one_path: bool = False
    noise: NoiseParameters | None = None


def read_measurement(
    path: str | Path,
    *,
    ports: int | None = None,
    assume_symmetric: bool = False,
    reflect: bool = False,
    select: int | Sequence[int] | None = None,
    raw: bool | None = None,
    device: bool = False,
) -> Measurement:
    """Read a one- or two-port from Touchstone, CITIfile, MDIF or CSV, or raise ``InputError``.

    Args:
        ports: The number of ports that the measurement must have.
        assume_symmetric: Copy an unmeasured S12 and S22 from S21 and S11, or the reverse.
        reflect: The file is a reflect standard, so it needs no S21 or S12.
        select: One or two ports of the file to keep, counted from 1. The others stay terminated in
            their reference impedances.
        raw: Whether the numbers are raw ratios, whose stated reference is only a label. By default
            they are if the file has S-parameters at ``R 1``.
        device: The file is a device, so it may have any number of ports, and keeps its noise parameters.

    The networks' frequencies are in Hz.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> read_measurement("vna/sparams/L0.s2p").network.nports
    2
    """
    path = Path(path)
    try:
        text = read_text(path, max_bytes=MAX_BYTES)
    except InputError:
        refuse_foreign(path)
        raise
    try:
        # Overflow and the like leave values that are not finite, and those are refused by row.
        with np.errstate(all="ignore"):
            sweep = _parse(text, path.name)
            if select is not None or ports or not device:
                sweep = _keep_ports(sweep, None if select is None else several(select), ports)
            if sweep.noise and (select is not None or not device):
                sweep = replace(sweep, noise=None).noting("the noise parameters are not used")
            is_raw = sweep.labelled_raw if raw is None else raw
            sweep = tidy_rows(_with_a_reference(sweep, is_raw))
            if sweep.ports == 2:
                sweep = complete_two_port(sweep, assume_symmetric=assume_symmetric, reflect=reflect)
            # Of striplab's own files, only a conversion can hold an analyser's copies, and was told to.
            is_converted = text.startswith(_CONVERTED)
            if is_converted or not _WRITTEN_HERE.match(text):
                sweep = recognise_mirrored(
                    sweep, assume_symmetric=assume_symmetric, may_be_copies=is_converted
                )
            converted = _at_system_impedance(sweep, is_raw)
    except InputError as error:
        refuse_foreign(path)
        raise InputError(f"{path}: {error}") from None
    notes = tuple(f"{path}: {note}." for note in converted.notes)
    return Measurement(
        _network(converted, path), _network(sweep, path), is_raw, notes, sweep.one_path, sweep.noise
    )


def _parse(text: str, file_name: str) -> Readout:
    document = split_document(text)
    if not document.lines:
        raise InputError("no data rows: the file is empty or has only comments")
    notes = check_single_ended(document)
    parse = next((parse for recognises, parse in _FORMATS if recognises(document)), None)
    sweep = parse(document) if parse else parse_touchstone(document, file_name)
    return replace(sweep, notes=(*sweep.notes, *notes))


def _has_option_line(document: Document) -> bool:
    return any(_TOUCHSTONE_START.match(line.text) for line in document.lines[:_HEAD_LINES])


def _with_a_reference(sweep: Readout, is_raw: bool) -> Readout:
    if sweep.references.any():
        return sweep
    if not is_raw:
        raise InputError(
            "a reference resistance must be positive, and R 0 does not say what the numbers refer to. Export "
            "at 50 Ω, or keep them as they stand with 'striplab convert --raw'"
        )
    return replace(sweep, references=sweep.references + SYSTEM_IMPEDANCE).noting(
        "its reference of 0 Ω is taken as a mere label, and the numbers are kept as they stand"
    )


def _keep_ports(sweep: Readout, select: Sequence[int] | None, needed: int | None) -> Readout:
    if select is not None:
        kept = [port - 1 for port in select]
        if len(set(kept)) != len(kept) or not 1 <= len(kept) <= 2 or not set(kept) <= set(range(sweep.ports)):
            raise InputError(f"choose one or two different ports from 1 to {sweep.ports}, not {list(select)}")
        sweep = replace(sweep, s=sweep.s[:, kept][:, :, kept], references=sweep.references[:, kept])
    if sweep.ports > (needed or 2):
        example = "1" if needed == 1 else "1,2"
        raise InputError(
            f"holds {sweep.ports}-port data; choose its ports with 'striplab convert --ports {example}'"
        )
    if needed not in (None, sweep.ports):
        raise InputError(f"holds {sweep.ports}-port data, where {needed}-port data are needed")
    return sweep


def _at_system_impedance(sweep: Readout, is_raw: bool) -> Readout:
    if (sweep.references == SYSTEM_IMPEDANCE).all():
        return sweep
    relabelled = replace(sweep, references=np.full_like(sweep.references, SYSTEM_IMPEDANCE), waves="power")
    stated = sweep.stated_references
    if is_raw:
        return relabelled.noting(
            f"its reference of {stated} is taken as a label on raw ratios, which are kept as they stand"
        )
    return replace(relabelled, s=to_system_impedance(sweep)).noting(f"renormalised from {stated} to 50 Ω")


def _network(sweep: Readout, path: Path) -> Network:
    # Arrays only: given a path, scikit-rf would try to unpickle the file.
    frequency = Frequency.from_f(sweep.frequency, unit="Hz")
    return Network(
        frequency=frequency, s=sweep.s.copy(), z0=sweep.references.copy(), s_def=sweep.waves, name=str(path)
    )


def convert_measurement(
    source: str | Path,
    target: str | Path,
    *,
    assume_symmetric: bool = False,
    select: int | Sequence[int] | None = None,
    raw: bool | None = None,
    overwrite: bool = False,
) -> Measurement:
    """Write ``source`` to ``target`` (.s1p or .s2p) and return it. The options are ``read_measurement``'s.

    Any ``target`` but an unedited conversion is replaced only with ``overwrite``.

    >>> _ = simulate("fr4", "vna", settings=Settings(solver="circuit"))
    >>> convert_measurement("vna/sparams/CC.s2p", "short.s1p", select=1).network.nports
    1
    """
    source, target = Path(source), Path(target)
    measurement = read_measurement(source, assume_symmetric=assume_symmetric, select=select, raw=raw)
    if _is_same_file(source, target):
        raise InputError(f"{target}: is the file being converted; choose another name for the result")
    ports = measurement.network.nports
    if target.suffix.lower() != f".s{ports}p":
        raise InputError(f"{target}: {source} holds {ports}-port data, so the name must end in .s{ports}p")
    notes = [note.removeprefix(f"{source}: ").replace("Ω", "ohm") for note in measurement.notes]
    comments = [f"Converted by striplab from {source.name}", *(f"Note: {note}" for note in notes)]
    text = touchstone_text(measurement.network, target, comments)
    check_target(target, overwrite=overwrite, is_ours=_is_unedited_conversion)
    heading, rest = text.split("\n", 1)
    write_atomically(target, f"{heading}\n{_checksum(heading, rest)}\n{rest}")
    return measurement


def _checksum(heading: str, rest: str) -> str:
    return f"{_CHECKSUM}{zlib.crc32((heading + rest).encode()):08x}"


def _is_unedited_conversion(content: bytes) -> bool:
    """Those of the first release have no checksum, so only their form tells."""
    heading, second, rest = (*content.decode(errors="replace").split("\n", 2), "", "")[:3]
    if second.startswith(_CHECKSUM):
        return second == _checksum(heading, rest)
    return bool(_FIRST_FORM.fullmatch(content))


def _is_same_file(source: Path, target: Path) -> bool:
    try:
        # Resolving sees through "new/../", a folder that writing would create.
        return target.resolve().samefile(source)
    except (OSError, RuntimeError):
        return False
