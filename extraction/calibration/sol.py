"""Error terms from a short, an open and a load whose definitions are known, and from any thru.

The thru need only be reciprocal: Ferrero and Pisani, "Two-Port Network Analyzer Calibration Using an Unknown
'Thru'", IEEE Microwave and Guided Wave Letters 2(12), 1992. So it is free to check the other three.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from skrf.calibration import OnePort, UnknownThru

from striplab.core.arrays import Complexes
from striplab.core.errors import InputError
from striplab.core.text import listed
from striplab.extraction.calibration.intervals import Allowance, Uncertainty
from striplab.extraction.calibration.methods import as_network, solved
from striplab.extraction.calibration.scatter import assumed_scatter
from striplab.extraction.calibration.sensitivity import Sensitivity, StandardErrors
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.standards import OnePath, Standards, Trio, reflections, without_leak
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks import defined as checks
from striplab.extraction.gamma.uncertainty import trace_noise
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.inputs import Definition
from striplab.synthesis.discontinuities.chains import matrix

_FLUSH = np.eye(2)[::-1] + 0j


def check_sol_kinds(kinds: Sequence[str]) -> None:
    """Refuse one-ports of these kinds if SOL cannot do with them."""
    needed = {"short": "a short", "open": "an open", "load": "a load"}
    lacking = [words for kind, words in needed.items() if kind not in kinds]
    if lacking:
        raise InputError(f"SOL needs a short, an open and a load, and there is no file of {listed(lacking)}")


def short_open_load(standards: Standards) -> Trio:
    """Return the first of each kind, or refuse standards that lack one or its definition."""
    check_sol_kinds([*(each.kind for each in standards.reflects), *("load" for _ in standards.loads)])
    short, open_ = (next(x for x in standards.reflects if x.kind == kind) for kind in ("short", "open"))
    load = standards.loads[0]
    undefined = [each.name for each in (short, open_, load) if each.name not in standards.definitions]
    if undefined:
        raise InputError(f"SOL needs a definition of {listed(undefined)}, which only a kit file can give")
    return short, open_, load


@quietly
def solve_sol(standards: Standards) -> Solution:
    """Without a thru the terms hold for one-ports only."""
    trio, frequency = short_open_load(standards), standards.frequency
    definitions = _definitions(standards, trio)
    thru = standards.thru.network.s if standards.lines else None
    terms = _sol_terms(standards, trio, definitions, thru)
    defined = np.array([each.reflection.mean(axis=0) for each in definitions])
    sensitivity = Sensitivity.of_sol(defined)
    covered = np.all([standards.definitions[each.name].covers(frequency) for each in trio], axis=0)
    reliable = terms.known & covered
    # Nothing is left over in three standards, so only roughness shows the noise. A free thru is smoothest.
    smooth = terms.match[0] if thru is None or standards.one_path else terms.correct(thru)[:, 0, 0]
    noise = trace_noise(frequency, smooth, reliable)
    scatter = assumed_scatter(standards, noise, "A short, an open and a load")
    allowance = Allowance()
    if standards.one_path:
        # Port 2's match and the transmission are then those of the thru's own coupon.
        allowance = Allowance(match=scatter.reflection, tracking=np.sqrt(2) * scatter.transmission)
    uncertainty = Uncertainty.of(sensitivity, scatter, allowance, _errors_of(definitions))
    found = checks.check_sol(standards, trio, terms, uncertainty, reliable) if standards.is_measured else ()
    for check in found:
        reliable = reliable & (check.verdict != "fail")
    source = definitions[0].source
    assumed = f"The short, the open and the load are taken to be as {source} defines them."
    return Solution(
        method="SOL with an unknown thru" if standards.lines and not standards.one_path else "SOL",
        frequency=frequency,
        terms=terms,
        reliable=reliable,
        uncertainty=uncertainty,
        impedance=f"{standards.impedance:g} ohm, from the definitions of the short, the open and the load",
        checks=(*found, *checks.check_coverage(frequency, covered)),
        by_load=np.zeros_like(reliable),
        thru_delay=standards.thru_delay,
        assumptions=(assumed, scatter.basis) if standards.is_measured else (),
        sensitivity=sensitivity,
        reflect=trio[0],
        load=trio[2],
    )


@quietly
def one_path_by_sol(standards: Standards) -> OnePath:
    """Return port 2 of a one-path analyser as the thru shows it, once port 1 is known.

    The thru has no length between its planes. So it reflects what port 2 does, and passes everything.
    """
    trio, thru = short_open_load(standards), standards.thru.network.s
    terms = _sol_terms(standards, trio, _definitions(standards, trio), None)
    directivity, match, tracking = terms.directivity[0], terms.match[0], terms.tracking[0]
    beyond = terms.correct_ports(thru[:, :1, :1], (0,))[:, 0, 0]
    # Port 2 is described as port 1's fixture with a termination behind it, which any match can be.
    termination = (beyond - match) / (tracking + directivity * (beyond - match))
    expected = tracking / (1 - directivity * termination) / (1 - match * beyond)
    gain = np.nan_to_num(thru[:, 1, 0] / expected, nan=1, posinf=1, neginf=1)
    return OnePath(np.nan_to_num(termination), np.zeros(gain.size), np.where(gain == 0, 1, gain))


def _definitions(standards: Standards, trio: Trio) -> list[Definition]:
    found = [standards.definitions[each.name].at(standards.frequency) for each in trio]
    if standards.has_one_port:
        # Port 1's data stand for both, so its definitions must too.
        return [replace(each, reflection=each.reflection[[0, 0]]) for each in found]
    return found


def _sol_terms(
    standards: Standards, trio: Trio, definitions: Sequence[Definition], thru: Complexes | None
) -> ErrorTerms:
    frequency = standards.frequency
    measured = [without_leak(each.network.s) for each in trio]
    ideals = [matrix(each.reflection[0], 0, 0, each.reflection[1]) for each in definitions]

    def with_thru(run: slice) -> ErrorTerms:
        assert thru is not None
        taken = [as_network(frequency[run], s[run]) for s in (*measured, thru)]
        known = [as_network(frequency[run], s[run]) for s in (*ideals, np.broadcast_to(_FLUSH, thru.shape))]
        return ErrorTerms.of(UnknownThru(taken, known))

    def each_port(run: slice) -> ErrorTerms:
        ports = []
        for port in range(2):
            taken, known = (
                [as_network(frequency[run], reflections(s[run])[port]) for s in each]
                for each in (measured, ideals)
            )
            ports.append(OnePort(taken, known).coefs)
        return ErrorTerms.of_ports(*ports)

    return solved(each_port if thru is None else with_thru, slice(0, frequency.size))


def _errors_of(definitions: Sequence[Definition]) -> Iterator[StandardErrors]:
    """Yield each definition's own doubt. Both ports of a coupon are built alike, and so err alike."""
    perfect = StandardErrors.none(1, definitions[0].frequency.size)
    for field, definition in zip(("reflect", "second_reflect", "load"), definitions, strict=True):
        yield replace(perfect, **{field: perfect.load + definition.doubt})
