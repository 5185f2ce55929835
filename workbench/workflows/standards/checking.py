"""Built reflects and loads against their definitions, as the built lines measure them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from striplab.core.units import GHZ
from striplab.extraction.calibration.standards import reflections, without_leak
from striplab.extraction.checks.load import referred
from striplab.extraction.inputs import Definition
from striplab.results.standards import DefinitionRecord, MeasuredDefinition
from striplab.workflows.requirements.evidence import Evidence
from striplab.workflows.standards.definitions import line_impedance
from striplab.workflows.standards.polynomials import describe_definition

# A definition holds if the built standard is within both their intervals at this share of the points.
_MOST_POINTS = 0.9


def checked_definitions(
    evidence: Evidence, definitions: Mapping[str, Definition]
) -> Iterator[DefinitionRecord]:
    """Yield each definition whose standard was measured, with how far that lies from it."""
    kit, solution, frequency = evidence.kit, evidence.solution, evidence.frequency
    if solution is None or solution.sensitivity is None:
        return
    measures = solution.reliable & evidence.extraction.line.reliable & (solution.sensitivity.load_share == 0)
    # The lines are referred to their own impedance, of which only a measurement tells the size.
    measured = evidence.extraction.own_impedance.measured
    lines_z0 = line_impedance(kit, frequency) * evidence.z0 / kit.impedance
    unknown = (
        (abs(measured.ohm - evidence.z0) + measured.interval) / measured.ohm if measured else kit.tolerance
    )
    for entry in (
        each for each in kit.one_ports if each.name in evidence.networks and each.name in definitions
    ):
        where = measures & definitions[entry.name].covers(frequency)
        if not where.any():
            continue
        s = solution.terms.correct(without_leak(evidence.networks[entry.name].s))
        seen, defined = reflections(s), definitions[entry.name].at(frequency)
        difference = np.abs(referred(seen, lines_z0, kit.impedance) - defined.reflection)[:, where]
        of_lines = solution.uncertainty.radius(s, (0, 1))[:, (0, 1), (0, 1)].T + unknown / 2 * np.abs(
            1 - seen**2
        )
        allowed = (of_lines + defined.doubt)[:, where]
        port, point = np.unravel_index(difference.argmax(), difference.shape)
        found = MeasuredDefinition(
            largest_difference=float(difference[port, point]),
            allowed=float(allowed[port, point]),
            at_ghz=float(frequency[where][point] / GHZ),
            port=int(port) + 1,
            holds=bool((difference <= allowed).mean(axis=1).min() >= _MOST_POINTS),
        )
        yield replace(describe_definition(kit, entry, definitions[entry.name]), measured=found)
