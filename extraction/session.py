"""A set of VNA files as networks that an extraction takes: one grid, one band, no switch terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import skrf
from numpy.typing import NDArray
from skrf.calibration import unterminate

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.core.units import GHZ, IMPEDANCE, LENGTH, SYSTEM_IMPEDANCE, quantities
from striplab.extraction.readers import Measurement, align_grids, read_measurement
from striplab.extraction.readers.grids import inside_band
from striplab.extraction.reciprocity import LARGEST_SWITCH_TERM, NONRECIPROCAL, nonreciprocity

# Of the two-ports, which start with the lines.
_MOST_TO_CHECK = 6


@quantities(length=LENGTH)
@dataclass(frozen=True)
class LineFile:
    """A reference line's file and its length in metres."""

    path: FilePath
    length: float


@quantities(length=LENGTH, impedance=IMPEDANCE, width=LENGTH)
@dataclass(frozen=True)
class DutFile:
    """A DUT's file, length (m) and expected impedance (Ω). DUTs of one ``width`` are fitted jointly."""

    path: FilePath
    length: float
    impedance: float
    width: float | None = None


@dataclass(frozen=True)
class ReadingOptions:
    """Those of ``read_session``."""

    switch_terms: tuple[FilePath, FilePath] | None = None
    band: tuple[float, float] | None = None
    assume_symmetric: bool = False


@dataclass(frozen=True)
class Session:
    """Two-ports in the order of their files, each reflect or load as one two-port, and warnings.

    ``measurements`` are the two-ports as their files have them. ``sweeps`` are the ends of each file's
    own sweep, by its path. ``causes`` are those of the warnings that would explain a wrong result.
    """

    networks: tuple[skrf.Network, ...]
    one_ports: tuple[skrf.Network, ...]
    measurements: tuple[Measurement, ...]
    sweeps: dict[str, tuple[float, float]]
    switch_terms: Complexes | None
    raw: bool
    causes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def one_path(self) -> tuple[bool, ...]:
        """Whether one direction of each two-port is a copy."""
        return tuple(each.one_path for each in self.measurements)

    def ordered(self, others: Sequence[str]) -> list[str]:
        """Return its warnings with an extraction's, the likeliest cause of a wrong result first."""
        return [*self.causes, *others, *(each for each in self.warnings if each not in self.causes)]


def read_session(
    two_ports: Sequence[FilePath],
    *,
    one_ports: Sequence[Sequence[FilePath]] = (),
    switch_terms: tuple[FilePath, FilePath] | None = None,
    band: tuple[float, float] | None = None,
    assume_symmetric: bool = False,
) -> Session:
    """Read the files of one measurement session.

    Each of ``one_ports`` is a reflect or a load: one two-port file, or the one-port files of port 1 and
    port 2, or with ``assume_symmetric`` one for both. ``switch_terms`` are the forward and the reverse term:
    two one-port files, or twice the two-port file that has them as S21 and S12. ``band`` is in Hz.
    """
    if band and not 0 <= band[0] <= band[1]:
        raise InputError(
            f"the band must rise from low to high, not {band[0] / GHZ:g} to {band[1] / GHZ:g} GHz"
        )
    lines = [read_measurement(path, ports=2, assume_symmetric=assume_symmetric) for path in two_ports]
    groups = [_read_one_port(paths, assume_symmetric) for paths in one_ports]
    standards = [*lines, *(each for group in groups for each in group)]
    terms = [_switch_term(path, port) for port, path in enumerate(switch_terms or ())]
    # Switch terms belong to the numbers as the instrument took them, whatever impedance labels them.
    networks = [each.stored if terms and not each.raw else each.network for each in standards + terms]
    aligned, grid_warnings = align_grids([_crop(network, band) for network in networks])
    coupons, rest = list(aligned[: len(lines)]), iter(aligned[len(lines) :])
    for group in groups:
        ports = [next(rest) for _ in group]
        coupons.append(ports[0] if len(ports) == 1 else skrf.network.two_port_reflect(*ports))
    causes, switched = about_mixing(standards), None
    if terms:
        switched = np.array([each.s[:, 0, 0] for each in aligned[-2:]])
        causes += _about_order(coupons[: len(lines)], *aligned[-2:])
        coupons = [without_switch_terms(network, switched) for network in coupons]
    paths = [*two_ports, *(paths[0] for paths in one_ports)]
    own_sweeps = [each.network.f for each in (*lines, *(group[0] for group in groups))]
    return Session(
        networks=tuple(coupons[: len(lines)]),
        one_ports=tuple(coupons[len(lines) :]),
        measurements=tuple(lines),
        sweeps={str(path): (f[0], f[-1]) for path, f in zip(paths, own_sweeps, strict=True)},
        switch_terms=switched,
        raw=bool(terms) or any(each.raw for each in standards),
        causes=tuple(causes),
        warnings=(*merged_notes(standards + terms), *causes, *dict.fromkeys(grid_warnings)),
    )


def _read_one_port(paths: Sequence[FilePath], assume_symmetric: bool) -> list[Measurement]:
    """Return a reflect's or a load's two-port, or its two one-ports."""
    if len(paths) > 2:
        raise InputError(
            f"a reflect or a load is one two-port file or two one-port files, not {len(paths)} files"
        )
    if len(paths) == 2:
        return [read_measurement(path, ports=1) for path in paths]
    found = read_measurement(paths[0], reflect=True, assume_symmetric=assume_symmetric)
    if found.network.nports == 2:
        return [found]
    if not assume_symmetric:
        raise InputError(
            f"{paths[0]}: holds 1-port data, where 2-port data are needed. Give the other port's file too "
            "or, on a one-path analyser, use --assume-symmetric"
        )
    return [replace(found, notes=(*found.notes, f"{paths[0]}: its one port is taken for both."))] * 2


def _switch_term(path: FilePath, driven: int) -> Measurement:
    """Return the term that applies while a port is driven. A two-port has it in that port's column."""
    found = read_measurement(path, reflect=True)
    if found.network.nports == 1:
        return found
    other = 1 - driven
    column, notes = driven, found.notes
    if not found.stored.s[:, (0, 1), (1, 0)].any():
        column = other
        notes += (
            f"{path}: it has no S21 or S12, so S22 is taken as the forward switch "
            "term and S11 as the reverse.",
        )
    if np.median(np.abs(found.stored.s[:, other, column])) > LARGEST_SWITCH_TERM:
        raise InputError(
            f"{path}: S{other + 1}{column + 1} is too large for a switch term; is this a coupon's file?"
        )
    # A switch term is a ratio of waves as they stand, whatever impedance labels it.
    term = skrf.Network(
        frequency=found.stored.frequency, s=found.stored.s[:, other, column], z0=50, name=str(path)
    )
    return replace(found, network=term, stored=term, notes=notes)


def _about_order(coupons: Sequence[skrf.Network], forward: skrf.Network, reverse: skrf.Network) -> list[str]:
    """Warn if the coupons are far more reciprocal with the terms exchanged. A device need not be at all."""
    given, exchanged = (
        np.array(nonreciprocity([unterminate(each, *terms) for each in coupons[:_MOST_TO_CHECK]]))
        for terms in ((forward, reverse), (reverse, forward))
    )
    if ((given > NONRECIPROCAL / 2) & (given > 3 * exchanged)).any():
        return ["The switch terms seem to be exchanged: the lines are reciprocal only the other way round."]
    return []


def without_switch_terms(network: skrf.Network, terms: Complexes) -> skrf.Network:
    """Return a two-port at 50 Ω, given the forward and the reverse term at each of its points."""
    forward, reverse = (skrf.Network(frequency=network.frequency, s=each) for each in terms)
    corrected = unterminate(network, forward, reverse)
    if (corrected.z0 != SYSTEM_IMPEDANCE).any():
        corrected.renormalize(SYSTEM_IMPEDANCE)
    return corrected


def crop_points(network: skrf.Network, band: tuple[float, float] | None) -> NDArray[np.intp]:
    """Return the points of a sweep that lie in a band, or refuse a band that has none."""
    frequency = network.f
    if band is None:
        return np.arange(frequency.size)
    inside = np.flatnonzero(inside_band(frequency, band))
    if not inside.size:
        raise InputError(
            f"{network.name}: no point lies in the band of {band[0] / GHZ:g} to {band[1] / GHZ:g} GHz; "
            f"the file runs from {frequency[0] / GHZ:g} to {frequency[-1] / GHZ:g} GHz"
        )
    return inside


def _crop(network: skrf.Network, band: tuple[float, float] | None) -> skrf.Network:
    if band is None:
        return network
    inside = crop_points(network, band)
    cropped = network[inside[0] : inside[-1] + 1]
    cropped.name = network.name
    return cropped


def merged_notes(measurements: Sequence[Measurement]) -> list[str]:
    """Return the readers' notes, one that several files share only once."""
    files: dict[str, list[str]] = {}
    for each in {each.network.name: each for each in measurements}.values():
        for note in each.notes:
            files.setdefault(note.removeprefix(each.network.name), []).append(note)
    return [
        first + (f" So too for {len(others)} more of the files." if others else "")
        for first, *others in files.values()
    ]


def about_mixing(measurements: Sequence[Measurement]) -> list[str]:
    kinds = {each.raw: each.network.name for each in measurements}
    if len(kinds) < 2:
        return []
    return [f"{kinds[True]} holds raw ratios and {kinds[False]} does not; all must be measured alike."]
