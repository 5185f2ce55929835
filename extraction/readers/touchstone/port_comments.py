"""Reference impedances that Touchstone writers put in comments, where they may override the option line.

HFSS (and scikit-rf) follow each row with ``! Port Impedance 46 0 57 0``. R&S and Keysight analysers
write ``! PortZ Port1:100+j0 Port2:50+j0`` once. A comment of any other shape is only a comment.
"""

import re
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.extraction.readers.readout import Readout
from striplab.extraction.readers.text import TextLine, is_number, parse_numbers, quoted

_PER_ROW = re.compile(r"port impedance(.*)", re.IGNORECASE)
_PORT_Z = re.compile(r"portz\s+port\s*\d+\s*:(.*)", re.IGNORECASE)
_NUMBER = r"\d+(?:[.,]\d*)?(?:e[+-]?\d+)?"
_IMPEDANCE = re.compile(rf"({_NUMBER})(?:([+-])j([+-]?)({_NUMBER}))?(?:ohms?|ω)?")
_WAVES = re.compile(r"S-parameter uses the (power|pseudo|traveling) definition")


def apply_port_comments(
    sweep: Readout, comments: list[TextLine], parameter: str, *, states_reference: bool
) -> Readout:
    """Return the sweep with the references that its comments give, if they give any."""
    per_row = _per_row(sweep, comments)
    found = per_row or _port_z(sweep, comments)
    if not found:
        if not states_reference and any(line.text.lower() == "data is not renormalized" for line in comments):
            return sweep.noting(
                "says that it is not renormalised but gives no port impedances; 50 Ω is assumed"
            )
        return sweep
    if np.array_equal(found.references, sweep.references):
        # A solver that states 1 Ω with every row means it.
        return replace(sweep, labelled_raw=sweep.labelled_raw and not per_row)
    if parameter != "s":
        raise InputError(
            f"the normalisation of {parameter.upper()}-parameters with port impedances in comments "
            "is unclear; export S-parameters"
        )
    if (
        not states_reference
        or sweep.labelled_raw
        or (per_row and (sweep.references == SYSTEM_IMPEDANCE).all())
    ):
        return replace(found, labelled_raw=False)
    conflict = (
        f"its option line says {sweep.stated_references}, but its {'Port Impedance' if per_row else 'PortZ'} "
        f"comment {found.stated_references}"
    )
    # 50 Ω is what a program writes when it was told nothing.
    if not per_row and (found.references == SYSTEM_IMPEDANCE).all():
        return sweep.noting(f"{conflict}; the option line is followed")
    return found.noting(f"{conflict}; the comment is followed")


def _per_row(sweep: Readout, comments: list[TextLine]) -> Readout | None:
    ports, rows = sweep.ports, len(sweep.frequency)
    entries = [
        line for line in _impedance_lines(comments) if len(line.text.split()) in (2 * ports, 2 * ports**2)
    ]
    if len(entries) != rows:
        # Programs write theirs among the rows, so those in the header are somebody's remarks.
        entries = [line for line in entries if line.number > sweep.line_numbers[0]]
    if not entries:
        return None
    if len(entries) != rows or len({len(line.text.split()) for line in entries}) > 1:
        raise InputError(f"has {rows} data rows, but whole 'Port Impedance' comments for {len(entries)}")
    values = parse_numbers(entries).view(complex).reshape(rows, -1)
    stated = next(filter(None, (_WAVES.match(line.text) for line in comments)), None)
    references = values if values.shape[1] == ports else _diagonal(values.reshape(rows, ports, ports))
    return replace(sweep, references=references, waves=stated[1] if stated else "traveling")


def _impedance_lines(comments: list[TextLine]) -> list[TextLine]:
    """Return the numbers of each ``Port Impedance`` comment, with those of the lines that continue it."""
    entries: list[list[TextLine]] = []
    for line in comments:
        match = _PER_ROW.match(line.text)
        if match:
            if _all_numbers(match[1]):
                entries.append([TextLine(line.number, match[1])])
        elif entries and entries[-1][-1].number == line.number - 1 and _all_numbers(line.text):
            entries[-1].append(line)
    return [TextLine(parts[0].number, " ".join(part.text for part in parts)) for parts in entries]


def _all_numbers(text: str) -> bool:
    return all(map(is_number, text.split()))


def _diagonal(matrices: Complexes) -> Complexes:
    """HFSS's terminal solutions give a whole impedance matrix."""
    if (matrices * (1 - np.eye(matrices.shape[1]))).any():
        raise InputError("its port impedances are coupled; export it renormalised to 50 Ω")
    return matrices.diagonal(axis1=1, axis2=2)


def _port_z(sweep: Readout, comments: list[TextLine]) -> Readout | None:
    for line in comments:
        match = _PORT_Z.match(line.text)
        if match:
            words = re.split(r"port\d+:", "".join(match[1].lower().split()))
            impedances = [_impedance(line, word) for word in words]
            if len(impedances) != sweep.ports and len(set(impedances)) > 1:
                raise line.error(f"gives {len(impedances)} port impedances for {sweep.ports}-port data")
            if any(impedance.imag for impedance in impedances):
                sweep = sweep.noting("its complex port impedances are taken to define power waves")
            return replace(sweep, references=np.resize(impedances, sweep.references.shape))
    return None


def _impedance(line: TextLine, word: str) -> complex:
    match = _IMPEDANCE.fullmatch(word)
    if not match:
        raise line.error(f"{quoted(word)} is not a port impedance such as 50+j0")
    real, imaginary = parse_numbers([TextLine(line.number, f"{match[1]} {match[4] or 0}")])
    return complex(real, -imaginary if (match[2] == "-") != (match[3] == "-") else imaginary)
