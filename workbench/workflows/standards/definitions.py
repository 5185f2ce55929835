"""Each reflect's and load's definition, from a simulation of its whole coupon.

The simulated lines calibrate the simulated coupon by TRL. So a definition also holds what its standard
radiates into the launch, as the built one will. Below the lines' band each is a resistor and an inductor,
or a capacitor, which is fitted to the lowest octave that they cover.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import skrf
from numpy.polynomial import Polynomial

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.calibration.sensitivity import share_of_lines
from striplab.extraction.calibration.standards import ideal_reflection, reflections, without_leak
from striplab.extraction.checks.load import (
    RESISTOR_TOLERANCE,
    impedance_of,
    lowest_span,
    referred,
    reflection_of,
)
from striplab.extraction.inputs import Definition
from striplab.extraction.outputs import Extraction
from striplab.kits.model import Kit
from striplab.kits.standards import Load, Open, Short

OnePort = Short | Open | Load

_POINTS = 200
_FEWEST_TO_FIT = 5
# The first point stands for 0 Hz, which many programs refuse.
_LOWEST = 1e3
# Assumed: a built standard's vias, end and solder are within this share of the simulated ones, as a board's
# height is within 10 %. A chip's own inductance is within the second, in henry, of a film on the board.
_PARASITIC_SHARE, _CHIP_INDUCTANCE = 0.15, 0.1e-9
# A short's vias are about one cell thick. On `demo`, its inductance moves by this share on the fine mesh.
_MESHED_SHORT_SHARE = 0.25
# In reflection: what an ohmmeter leaves of a load, at 0.1 Ω. It also stands for a joint's resistance.
_MEASURED_RESISTANCE = 0.001


def line_impedance(kit: Kit, frequency: Floats) -> Complexes:
    """Return the lines' impedance, which their losses make complex. It does not disperse above its design."""
    line = kit.analyse(frequency=frequency)
    real = kit.analyse(frequency=np.minimum(frequency, kit.design_frequency)).z0
    # R/ωL and G/ωC are twice the conductor's and the dielectric's attenuation over β.
    series = 1 - 2j * (line.alpha_conductor + line.alpha_roughness) / line.beta
    return np.asarray(real * np.sqrt(series / (1 - 2j * line.alpha_dielectric / line.beta)))


def with_definitions(
    kit: Kit, networks: Mapping[str, skrf.Network], extraction: Extraction, source: str
) -> Extraction:
    """Return the extraction with each simulated one-port's definition. There are none if TRL fails."""
    if extraction.trl is None:
        return extraction
    solution, frequency = extraction.trl.solution, extraction.frequency
    works = extraction.line.reliable & solution.reliable
    # Where a load has a share in the calibration, that load is taken on trust.
    by_lines = works & (solution.sensitivity is not None and solution.sensitivity.load_share == 0)
    if by_lines.sum() > 1:
        works = by_lines
    if works.sum() < 2:
        return extraction
    seen = {
        each: reflections(solution.terms.correct(without_leak(networks[each.name].s)))
        for each in kit.one_ports
        if each.name in networks
    }
    scale = _lines_by_their_load(kit, frequency, seen, works)
    lines_z0 = scale * line_impedance(kit, frequency)
    grid = np.append(min(_LOWEST, kit.band[0] / 2), np.linspace(0, kit.band[1], _POINTS + 1)[1:])
    definitions = {}
    for entry, own in seen.items():
        ports = referred(own, lines_z0, kit.impedance)
        reflection = np.array([_down_to_dc(kit, entry, frequency, port, works, grid) for port in ports])
        # The calibration's own error can lift a short or an open just past what is passive.
        passive = reflection / np.maximum(1, np.abs(reflection))
        definitions[entry.name] = defined_as(kit, entry, grid, passive, source)
    return replace(extraction, definitions=as_measured(kit, definitions), lines_over_model=scale)


def _lines_by_their_load(
    kit: Kit, frequency: Floats, seen: Mapping[OnePort, Complexes], works: Flags
) -> float:
    """Return the simulated lines' impedance over the line model's, from a resistance that is known.

    The model has an endless board, and a narrow coupon's lines lie about 1 % above it.
    """
    loads = [each for each in seen if isinstance(each, Load)]
    lowest = lowest_span(frequency, works)
    if not loads or lowest.sum() < _FEWEST_TO_FIT:
        return 1.0
    reflection = seen[loads[0]].mean(axis=0)[lowest]
    read = (line_impedance(kit, frequency[lowest]) * impedance_of(reflection)).real
    # A chip's inductance and capacitance move its resistance by the square of the frequency.
    at_dc = Polynomial.fit(frequency[lowest] ** 2, read, 1)(0.0)
    return float((loads[0].resistance or kit.impedance) / at_dc)


def defined_as(kit: Kit, entry: OnePort, frequency: Floats, reflection: Complexes, source: str) -> Definition:
    """Return a definition with how far a built standard may be from it. ``reflection`` is by port."""
    parasitic = np.abs(reflection - _ideal(kit, entry, frequency)).max(axis=0)
    share = np.hypot(_PARASITIC_SHARE, _MESHED_SHORT_SHARE if entry.kind == "short" else 0.0)
    doubt = np.hypot(share * np.maximum.accumulate(parasitic), _MEASURED_RESISTANCE)
    if isinstance(entry, Load):
        of_chip = np.pi * frequency * _CHIP_INDUCTANCE / entry.resistors / kit.impedance
        doubt = np.hypot(doubt, np.hypot(of_chip, RESISTOR_TOLERANCE))
    return Definition(frequency, reflection, doubt, source)


def as_measured(kit: Kit, definitions: Mapping[str, Definition]) -> dict[str, Definition]:
    """Return the definitions with each load's measured resistance in place of its nominal one."""
    changed = dict(definitions)
    for load in (each for each in kit.loads if each.dc_resistance and each.name in definitions):
        own = definitions[load.name]
        more = np.resize(load.dc_resistance, 2)[:, None] - (load.resistance or kit.impedance)
        impedance = kit.impedance * impedance_of(own.reflection) + more
        doubt = np.sqrt(own.doubt**2 - RESISTOR_TOLERANCE**2)
        changed[load.name] = replace(own, reflection=reflection_of(impedance, kit.impedance), doubt=doubt)
    return changed


def _ideal(kit: Kit, entry: OnePort, frequency: Floats) -> Complexes:
    if isinstance(entry, Load):
        return np.full(frequency.size, reflection_of(entry.resistance or kit.impedance, kit.impedance))
    return ideal_reflection(entry, kit.analyse(frequency=frequency).gamma)


def _down_to_dc(
    kit: Kit, entry: OnePort, frequency: Floats, seen: Complexes, works: Flags, grid: Floats
) -> Complexes:
    """Return a reflection on the grid: lumped at first, and then as it was seen where the lines work."""
    lowest = lowest_span(frequency, works)
    sign = -1 if isinstance(entry, Open) else 1

    def offset(at: Floats) -> Complexes:
        length = 0.0 if isinstance(entry, Load) else entry.offset
        return np.exp(-2 * kit.analyse(frequency=at).gamma * length)

    # Without its offset, and with an open's admittance in place of an impedance, each is nearly linear in f.
    own = sign * seen / offset(frequency)
    at_dc = (entry.resistance or kit.impedance) / kit.impedance if isinstance(entry, Load) else 0.0
    kept, extra = frequency[lowest], impedance_of(own[lowest]) - at_dc
    reactive, lossy = extra.imag @ kept / (kept @ kept), extra.real @ kept**2 / (kept**2 @ kept**2)
    if not isinstance(entry, Load):
        lossy = np.maximum(lossy, 0.0)
    lumped = reflection_of(at_dc + lossy * grid**2 + 1j * reactive * grid)
    share = share_of_lines(grid, kept[0], kept[-1]) if kept[0] > frequency[0] else 1.0 * (grid >= kept[0])
    blended = lumped + share * (np.interp(grid, frequency[works], own[works]) - lumped)
    return np.asarray(sign * blended * offset(grid))
