"""A simulated kit calibrated by its own method, if that is not TRL."""

from collections.abc import Mapping
from dataclasses import replace

import skrf

from striplab.core.arrays import Complexes
from striplab.extraction.calibration.solving import solve_calibration
from striplab.extraction.calibration.standards import Standards, without_leak
from striplab.extraction.devices.correction import Corrector
from striplab.extraction.outputs import DeviceResult, Extraction, TrlResult
from striplab.extraction.session import crop_points
from striplab.kits.model import Kit


def by_own_method(
    kit: Kit, standards: Standards, networks: Mapping[str, skrf.Network], by_lines: Extraction
) -> Extraction:
    """Return the extraction with another calibration. Its γ stays that of the simulated lines.

    ``standards`` and ``networks`` are on the whole simulated sweep, which a 2x-thru needs.
    """
    if kit.method != "2x-thru" and not by_lines.definitions:
        return replace(by_lines, trl=None, method=kit.method)
    thru_only = replace(standards, lines=standards.lines[:1], definitions=by_lines.definitions)
    whole = solve_calibration(thru_only, None, kit.method)
    points = crop_points(standards.thru.network, kit.band)
    solution, corrector = whole.at(points), Corrector(whole, kit.band)
    inserts = [*(each.name for each in by_lines.duts), *(each.name for each in by_lines.devices)]
    found = {name: corrector.correct(name, networks[name]) for name in inserts}

    def network(name: str, s: Complexes) -> skrf.Network:
        grid = skrf.Frequency.from_f(solution.frequency, unit="Hz")
        return skrf.Network(frequency=grid, s=s, z0=kit.impedance, name=name)

    reflect = None
    if solution.reflect:
        measured = without_leak(solution.reflect.network.s[points])
        reflect = network(solution.reflect.name, solution.terms.correct(measured))
    calibrated = TrlResult(
        networks={name: network(name, each.s) for name, each in found.items()},
        reflect=reflect,
        differences={},
        reliable={name: each.reliable for name, each in found.items()},
        solution=solution,
    )
    devices = (found[each.name] for each in by_lines.devices)
    return replace(
        by_lines,
        trl=calibrated,
        devices=tuple(DeviceResult(x.name, x.s[:, 1, 0], x.s[:, 0, 1], x.reliable) for x in devices),
        # With one line, those are all about the line that was simulated to go with it.
        warnings=by_lines.warnings if len(kit.lines) > 1 else (),
        method=kit.method,
    )
