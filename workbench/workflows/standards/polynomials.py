"""A definition in the form that analysers ask for: an offset, and a polynomial or a lumped load.

The model and its units are those of Keysight's application note 1287-11, with an offset of no loss.
"""

import numpy as np
from scipy.optimize import least_squares

from striplab.core.arrays import Complexes, Floats, spread_indices
from striplab.core.units import GHZ
from striplab.extraction.checks.load import impedance_of, reflection_of
from striplab.extraction.inputs import Definition
from striplab.kits.model import Kit
from striplab.kits.standards import Load, Open, Short
from striplab.results.standards import DefinitionRecord
from striplab.workflows.standards.definition_files import definition_name

_PS, _PICO, _FEMTO = 1e-12, 1e-12, 1e-15
_DEGREE = 3
# Each term's unit, in pH or fF per power of GHz.
_TERM_SCALES = (1, 1e-3, 1e-3, 1e-3)
# A polynomial that misses by more than this goes behind a longer delay, if that halves its error.
_FAIR_ERROR = 0.02
_MOST_POINTS = 101


def describe_definition(kit: Kit, entry: Short | Open | Load, definition: Definition) -> DefinitionRecord:
    """Return a definition's record. The fit is to the mean of both ports, over the kit's band and below."""
    frequency, reflection = definition.frequency, definition.reflection.mean(axis=0)
    if isinstance(entry, Load):
        delay, (terms, fitted) = 0.0, _lumped_load(frequency, reflection, kit.impedance)
    else:
        delay, terms, fitted = _offset_and_polynomial(kit, entry, frequency, reflection)
    kept = spread_indices(frequency.size, _MOST_POINTS)
    return DefinitionRecord(
        name=entry.name,
        kind=entry.kind,
        file=definition_name(entry.name),
        impedance_ohm=kit.impedance,
        delay_ps=delay / _PS,
        terms=terms,
        polynomial_error=float(np.abs(fitted - definition.reflection).max()),
        frequency_ghz=frequency[kept] / GHZ,
        reflection=reflection[kept],
        interval=definition.doubt[kept],
    )


def _offset_and_polynomial(
    kit: Kit, entry: Short | Open, frequency: Floats, reflection: Complexes
) -> tuple[float, dict[str, float], Complexes]:
    omega, sign = 2 * np.pi * frequency, -1 if isinstance(entry, Short) else 1
    drawn = entry.offset * float(kit.analyse(frequency=kit.band[1]).beta) / omega[-1]
    whole = float(-np.unwrap(np.angle(sign * reflection)) @ omega / (2 * omega @ omega))
    fits = []
    for delay in (drawn, max(whole, drawn)):
        turn = sign * np.exp(-2j * omega * delay)
        # The end reflects (1 − jx)/(1 + jx), where x is ωC·Z0 of an open and ωL/Z0 of a short.
        x = np.tan(-np.angle(reflection / turn) / 2)
        per_unit = omega * (_PICO / kit.impedance if isinstance(entry, Short) else _FEMTO * kit.impedance)
        basis = per_unit[:, None] * (frequency[:, None] / frequency[-1]) ** np.arange(_DEGREE + 1)
        weights = 1 / (1 + x**2)
        scaled = np.linalg.lstsq(basis * weights[:, None], x * weights)[0]
        fitted = turn * (1 - 1j * basis @ scaled) / (1 + 1j * basis @ scaled)
        values = scaled * (GHZ / frequency[-1]) ** np.arange(_DEGREE + 1) / _TERM_SCALES
        letter = "L" if isinstance(entry, Short) else "C"
        terms = {f"{letter}{power}": float(f"{value:.6g}") for power, value in enumerate(values)}
        fits.append((float(np.abs(fitted - reflection).max()), delay, terms, fitted))
    as_drawn, delayed = fits
    needs_delay = as_drawn[0] > _FAIR_ERROR and delayed[0] < as_drawn[0] / 2
    _, delay, terms, fitted = delayed if needs_delay else as_drawn
    return delay, terms, fitted


def _lumped_load(frequency: Floats, reflection: Complexes, z0: float) -> tuple[dict[str, float], Complexes]:
    """Return a capacitance at the plane, with the resistance and its inductance behind it."""
    resistance = z0 * float(impedance_of(reflection[0]).real)
    jw = 2j * np.pi * frequency

    def model(values: Floats) -> Complexes:
        picohenries, femtofarads = values
        impedance = 1 / (1 / (resistance + jw * picohenries * _PICO) + jw * femtofarads * _FEMTO)
        return reflection_of(impedance, z0)

    fit = least_squares(
        lambda values: (model(values) - reflection).view(float), (100, 40), bounds=(0, np.inf)
    )
    terms = {"R": resistance, "L": fit.x[0], "C": fit.x[1]}
    return {name: round(float(value), 3) for name, value in terms.items()}, model(fit.x)
