"""Files and their definitions to the ``Standards`` that a calibration takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats
from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.extraction.calibration.one_path import find_port_match
from striplab.extraction.calibration.sol import one_path_by_sol
from striplab.extraction.calibration.standards import Standards
from striplab.extraction.inputs import Definition, LineInput, LoadInput, ReflectInput
from striplab.extraction.readers import align_grids
from striplab.extraction.session import LineFile, ReadingOptions, Session, read_session, without_switch_terms
from striplab.synthesis.discontinuities.chains import matrix
from striplab.synthesis.repeatability import SOLDERED, Repeatability


@dataclass(frozen=True)
class ReflectFiles:
    """One two-port file, or the one-port files of ports 1 and 2."""

    name: str
    paths: tuple[FilePath, ...]
    kind: Literal["short", "open"] = "short"
    offset: float = 0.0


@dataclass(frozen=True)
class LoadFiles:
    name: str
    paths: tuple[FilePath, ...]
    resistance: float | None = None


@dataclass(frozen=True)
class StandardFiles:
    """``lines`` are by name, the thru first. ``by_sol`` says that the ``definitions`` are to calibrate."""

    lines: dict[str, LineFile]
    reflects: tuple[ReflectFiles, ...] = ()
    loads: tuple[LoadFiles, ...] = ()
    impedance: float = SYSTEM_IMPEDANCE
    eps_guess: float | None = None
    line_model: Callable[[Floats], Complexes] | None = None
    repeatability: Repeatability = SOLDERED
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    by_sol: bool = False

    @property
    def by_name(self) -> list[tuple[str, tuple[FilePath, ...]]]:
        return [
            *((name, (line.path,)) for name, line in self.lines.items()),
            *((each.name, each.paths) for each in self.reflects),
            *((each.name, each.paths) for each in self.loads),
        ]

    @property
    def paths(self) -> list[FilePath]:
        return [path for _, paths in self.by_name for path in paths]


@dataclass(frozen=True)
class MeasuredStandards:
    """``inserts`` are the further two-ports that were read with them, on the same sweep."""

    standards: Standards
    inserts: tuple[skrf.Network, ...]
    session: Session
    sweeps: dict[str, tuple[float, float]]


def read_standards(
    files: StandardFiles, options: ReadingOptions, inserts: Sequence[FilePath] = ()
) -> MeasuredStandards:
    """Return the standards without switch terms. Port 2's match stands for those on a one-path analyser."""
    count = len(files.lines)
    session = read_session(
        [*(line.path for line in files.lines.values()), *inserts],
        one_ports=[*(each.paths for each in files.reflects), *(each.paths for each in files.loads)],
        switch_terms=options.switch_terms,
        band=options.band,
        # With no thru there is no second port to miss.
        assume_symmetric=options.assume_symmetric or not count,
    )
    standards, one_path = _standards(files, session), None
    if count and all(session.one_path[:count]):
        if options.switch_terms:
            raise InputError("a one-path analyser has no switch terms; leave out one of the two")
        standards.check()
        one_path = one_path_by_sol(standards) if files.by_sol else find_port_match(standards)
    if one_path:
        terms = np.array([one_path.port_match] * 2)
        networks = [
            without_switch_terms(without_gain(each, one_path.gain), terms) if is_one_path else each
            for each, is_one_path in zip(session.networks, session.one_path, strict=True)
        ]
        session = replace(session, networks=tuple(networks), switch_terms=terms)
        standards = replace(standards, lines=_standards(files, session).lines, one_path=one_path)
    sweeps = {name: session.sweeps[str(paths[0])] for name, paths in files.by_name}
    return MeasuredStandards(standards, session.networks[count:], session, sweeps)


def without_gain(network: skrf.Network, gain: Complexes | None) -> skrf.Network:
    """Return a two-port with both its transmissions divided by a one-path analyser's gain."""
    if gain is None:
        return network
    corrected = network.copy()
    corrected.s = network.s / matrix(1, gain, gain, 1)
    return corrected


def _is_one_port(s: Complexes) -> bool:
    return np.array_equal(s[:, 0, 0], s[:, 1, 1])


def _standards(files: StandardFiles, session: Session) -> Standards:
    lines = zip(files.lines.items(), session.networks, strict=False)
    one_ports = iter(session.one_ports)
    return Standards(
        lines=tuple(LineInput(name, network, line.length) for (name, line), network in lines),
        reflects=tuple(ReflectInput(x.name, next(one_ports), x.kind, x.offset) for x in files.reflects),
        loads=tuple(LoadInput(x.name, next(one_ports), x.resistance) for x in files.loads),
        impedance=files.impedance,
        eps_guess=files.eps_guess,
        line_model=files.line_model,
        source="measured" if session.switch_terms is None else "switch-corrected",
        labelled_raw=session.raw,
        whole_sweeps=_whole_sweeps(files, session),
        repeatability=files.repeatability,
        definitions=files.definitions,
        has_one_port=bool(session.one_ports) and all(_is_one_port(each.s) for each in session.one_ports),
    )


def _whole_sweeps(files: StandardFiles, session: Session) -> dict[str, skrf.Network]:
    """Return the lines with their points outside the band, unless their grids cannot be joined there."""
    if not files.lines:
        return {}
    try:
        aligned = align_grids([each.network for each in session.measurements[: len(files.lines)]])[0]
    except InputError:
        return {}
    return dict(zip(files.lines, aligned, strict=True))
