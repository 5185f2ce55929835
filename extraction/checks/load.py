"""Each port of a load, as the lines measure it or, with no lines, as the other standards show it."""

from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.extraction.calibration.standards import Standards, reflections, without_leak
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.outcome import Examined, StandardCheck
from striplab.extraction.inputs import LoadInput, ReflectInput
from striplab.synthesis.conditioning import HANDOVER

# In reflection. Two resistors of 1 % differ by up to the first. A board's lines may be 10 % off, and with
# a resistor of 5 % that makes the second. From the third on, it is no resistor to calibrate by.
_PORTS_APART, _OFF_VALUE, _NO_LOAD = 0.015, 0.075, 0.6
# What a resistor of 1 % reflects, and the inductance of a 0402 chip with its via, in henry.
RESISTOR_TOLERANCE, _CHIP_INDUCTANCE = 0.005, 0.7e-9
# A thru that reflects under the first and transmits over the second hides little of what lies behind it.
_CLEAR_REFLECTION, _CLEAR_TRANSMISSION = 0.1, 0.7
# Per GHz: what a launch may reflect although the thru does not, its two launches cancelling.
_UNSEEN_LAUNCH = 0.02


@dataclass(frozen=True)
class LoadReading:
    """``impedances`` are each port's over the reference impedance, at every frequency of the sweep.

    ``doubt`` is the 95 % radius of the reflection that they stand for.
    """

    load: LoadInput
    impedances: Complexes
    doubt: Floats
    checks: tuple[StandardCheck, ...]
    is_usable: bool


def reflection_of(impedance: Complexes | Floats | float, reference: float = 1.0) -> Complexes:
    return np.asarray((impedance - reference) / (impedance + reference), complex)


def impedance_of(reflection: Complexes) -> Complexes:
    """Return it in units of the reference impedance."""
    return (1 + reflection) / (1 - reflection)


def referred(reflection: Complexes, own: Complexes | Floats, reference: float) -> Complexes:
    """Return a reflection against its ``own`` impedance as one against another ``reference``."""
    step = reflection_of(own, reference)
    return (reflection + step) / (1 + step * reflection)


def lowest_span(frequency: Floats, usable: Flags) -> Flags:
    return usable & (frequency <= HANDOVER * frequency[usable][0])


def as_stated(standards: Standards, load: LoadInput) -> LoadReading:
    """Return a load that is taken on trust, as its definition or else as its resistance alone."""
    if load.name in standards.definitions:
        defined = standards.definitions[load.name].at(standards.frequency)
        reflection = defined.reflection[[0, 0]] if standards.has_one_port else defined.reflection
        return LoadReading(load, impedance_of(reflection), defined.doubt, (), is_usable=True)
    frequency, resistance = standards.frequency, standards.resistance_of(load)
    doubt = np.hypot(RESISTOR_TOLERANCE, np.pi * frequency * _CHIP_INDUCTANCE / resistance)
    impedances = np.full((2, frequency.size), resistance / standards.impedance, complex)
    return LoadReading(load, impedances, doubt, (), is_usable=True)


def read_by_lines(
    standards: Standards, load: LoadInput, trl: ErrorTerms, where: Flags, radius: Floats
) -> LoadReading:
    """Return the load as a resistor and an inductor at each port, fitted ``where`` TRL measures it.

    ``radius`` is that of a reflection near zero through TRL.
    """
    frequency = standards.frequency
    examined = Examined("load", load.name, frequency, where)
    seen = reflections(trl.correct(without_leak(load.network.s)))[:, where]
    checks = _no_load(examined, np.mean(seen, axis=1), np.median(np.abs(seen), axis=1))
    if checks:
        return LoadReading(load, np.ones((2, frequency.size), complex), radius, checks, is_usable=False)
    measured, kept = impedance_of(seen), frequency[where]
    resistances = measured.real.mean(axis=1)
    slopes = measured.imag @ kept / (kept @ kept)
    impedances = resistances[:, None] + 1j * slopes[:, None] * frequency
    misfit = float(np.sqrt(np.mean(np.abs(reflection_of(impedances[:, where]) - seen) ** 2)))
    # A reactance that is not one inductor also moves the resistance, by about its own square.
    reactive = float(np.mean(reflection_of(impedances[:, where] / resistances[:, None]).imag ** 2))
    doubt = float(np.mean(radius[where])) + 2 * misfit + reactive
    ohms = standards.impedance * resistances
    checks = _about_resistances(examined, ohms, standards.resistance_of(load), doubt)
    consequence = "The calibration takes each port as it was measured."
    checks = checks or (examined.found("pass", f"{_reading(load.name, ohms)} against the lines."),)
    return LoadReading(
        load, impedances, np.full(frequency.size, doubt), _adding(checks, consequence), is_usable=True
    )


def read_without_lines(
    standards: Standards,
    load: LoadInput,
    reflect: ReflectInput,
    consequence: str = "The intervals allow for that.",
) -> LoadReading:
    """Return a load as stated, checked as far as the thru and the reflect allow.

    ``consequence`` is what follows if it is off its value.
    """
    frequency, thru, stated = standards.frequency, standards.thru.network.s, as_stated(standards, load)
    lowest = lowest_span(frequency, np.ones(frequency.size, dtype=bool))
    examined = Examined("load", load.name, frequency, lowest)
    is_clear = (
        not standards.is_raw
        and np.abs(reflections(thru[lowest])).max() < _CLEAR_REFLECTION
        and np.abs(thru[lowest, 1, 0]).min() > _CLEAR_TRANSMISSION
    )
    if not is_clear:
        checks = _against_the_reflect(examined, standards, load, reflect)
        return LoadReading(load, stated.impedances, stated.doubt, checks, checks[0].verdict != "fail")
    # Each launch is half of the thru, and at low frequencies little more than a delay.
    seen = reflections(load.network.s[lowest]) / thru[lowest, 1, 0]
    checks = _no_load(examined, np.mean(seen, axis=1), np.median(np.abs(seen), axis=1))
    if checks:
        return LoadReading(load, stated.impedances, stated.doubt, checks, is_usable=False)
    ohms = SYSTEM_IMPEDANCE * impedance_of(seen).real.mean(axis=1)
    doubt = float(np.abs(reflections(thru[lowest])).max() + _UNSEEN_LAUNCH * frequency[lowest].mean() / GHZ)
    resistance = standards.resistance_of(load)
    checks = _about_resistances(examined, ohms, resistance, doubt)
    checks = checks or (examined.found("pass", f"{_reading(load.name, ohms)} against the analyser."),)
    off = float(np.abs(reflection_of(ohms, resistance)).max())
    return LoadReading(
        load,
        stated.impedances,
        stated.doubt + (off if off > doubt else 0.0),
        _adding(checks, consequence),
        is_usable=True,
    )


def _against_the_reflect(
    examined: Examined, standards: Standards, load: LoadInput, reflect: ReflectInput
) -> tuple[StandardCheck, ...]:
    """A match lies 1 from any reflect. The thru alone scales the product of both ports' distances."""
    thru = standards.thru.network.s[examined.where]
    apart = np.abs(reflections((load.network.s - reflect.network.s)[examined.where]))
    product = float(np.median(apart.prod(axis=0) / np.abs(thru[:, 1, 0] * thru[:, 0, 1])))
    if abs(product - 1) < _NO_LOAD:
        text = f"{load.name} is a match as far as {reflect.name} shows. Only a line could check its value."
        return (examined.found("pass", text),)
    like = "like" if product < 1 else "as the opposite of"
    text = (
        f"{load.name} reads {like} {reflect.name} at one port or both {examined.band}, so one of the two is "
        "not what it should be. Check their files and their solder."
    )
    return (examined.found("fail", text),)


def _no_load(examined: Examined, mean: Complexes, size: Floats) -> tuple[StandardCheck, ...]:
    """Return a failed check for each port that is nothing like a match, or one for both if they are alike."""
    kinds = {
        port: "a short" if mean[port - 1].real < 0 else "an open"
        for port in (1, 2)
        if not size[port - 1] < _NO_LOAD
    }
    places: list[tuple[int | None, str]] = list(kinds.items())
    if len(kinds) == 2 and kinds[1] == kinds[2]:
        places = [(None, kinds[1])]
    return tuple(
        examined.found(
            "fail",
            f"{examined.standard} reads as {kind} at {f'port {port}' if port else 'both ports'} "
            f"{examined.band}, so it is not used. Check its file and its resistor's solder.",
            port,
        )
        for port, kind in places
    )


def _reading(name: str, ohms: Floats) -> str:
    return f"{name} reads {ohms[0]:.1f} Ω at port 1 and {ohms[1]:.1f} Ω at port 2"


def _about_resistances(
    examined: Examined, ohms: Floats, stated: float, doubt: float
) -> tuple[StandardCheck, ...]:
    name, off = str(examined.standard), np.abs(reflection_of(ohms, stated))
    reading = f"{_reading(name, ohms)} {examined.band}, where it should be {stated:g} Ω."
    if abs(reflection_of(ohms[0], ohms[1])) > _PORTS_APART + np.sqrt(2) * doubt:
        port = 1 + int(off.argmax())
        return (examined.found("fail", f"{reading} Check the resistor at port {port}.", port),)
    if off.min() > _OFF_VALUE + doubt:
        return (examined.found("fail", f"{reading} Check its resistors, and the lines' impedance."),)
    return ()


def _adding(checks: tuple[StandardCheck, ...], consequence: str) -> tuple[StandardCheck, ...]:
    return tuple(
        replace(each, text=f"{each.text} {consequence}") if each.verdict == "fail" else each
        for each in checks
    )
