"""What a calibration is given: measured or simulated standards, each with its definition."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.units import C0, SYSTEM_IMPEDANCE
from striplab.extraction.inputs import (
    Definition,
    Input,
    LineInput,
    LoadInput,
    ReflectInput,
    Source,
    check_lengths,
    check_load,
    check_networks,
    check_reflect,
)
from striplab.extraction.reciprocity import is_raw
from striplab.synthesis.repeatability import SOLDERED, Repeatability

Method = Literal["auto", "trl", "trm", "2x-thru", "sol", "solr"]
BY_DEFINITIONS = ("sol", "solr")
# A short, an open and a load.
Trio = tuple[ReflectInput, ReflectInput, LoadInput]

# With no second line and no guess, this eps_eff turns a reflect's offset. It only has to pick a sign.
_USUAL_EPS_EFF = 3.0


@dataclass(frozen=True)
class OnePath:
    """What a one-path analyser's port 2 reflects, and the 95 % radius that it leaves in the match.

    Its transmissions are ``gain`` times what a calibrated analyser would show.
    """

    port_match: Complexes
    doubt: Floats
    gain: Complexes | None = None


@dataclass(frozen=True)
class Standards:
    """Networks on one sweep, without switch terms. The first line is the thru, which only SOL may lack.

    Of several reflects or loads the first sound one is used, and all are checked. ``impedance`` is what the
    lines are taken as. ``repeatability`` stands in where the lines cannot show their own, and ``line_model``
    gives γ against frequency where they cannot measure it. ``whole_sweeps`` are the lines by name, with
    their points outside the band too. ``definitions`` are those of reflects and loads, by name. With
    ``has_one_port``, their port 2 is a copy of port 1.
    """

    lines: tuple[LineInput, ...]
    reflects: tuple[ReflectInput, ...] = ()
    loads: tuple[LoadInput, ...] = ()
    impedance: float = SYSTEM_IMPEDANCE
    eps_guess: float | None = None
    source: Source = "measured"
    labelled_raw: bool = False
    one_path: OnePath | None = None
    repeatability: Repeatability = SOLDERED
    line_model: Callable[[Floats], Complexes] | None = None
    whole_sweeps: Mapping[str, skrf.Network] = field(default_factory=dict)
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    has_one_port: bool = False

    @property
    def thru(self) -> LineInput:
        return self.lines[0]

    @property
    def frequency(self) -> Floats:
        return next(iter(self.networks.values())).f

    @property
    def thru_delay(self) -> float:
        """From one connector to the other, by the guessed γ."""
        length = self.thru.length if self.lines else 0.0
        return length * float(np.median(self.guessed_gamma.imag / self.frequency)) / (2 * np.pi)

    @property
    def offsets(self) -> Floats:
        """Each line's length beyond the thru."""
        return np.array([line.length - self.thru.length for line in self.lines])

    @property
    def networks(self) -> dict[str, skrf.Network]:
        every: list[Input] = [*self.lines, *self.reflects, *self.loads]
        return {each.name: each.network for each in every}

    @property
    def widest_lines(self) -> list[skrf.Network]:
        """The lines with every point that their files share."""
        return [self.whole_sweeps.get(line.name, line.network) for line in self.lines]

    @property
    def is_measured(self) -> bool:
        return self.source != "simulated"

    @property
    def is_raw(self) -> bool:
        """Whether the data hold the analyser's own paths too, and so show nothing of the launches alone."""
        is_said = self.labelled_raw or self.source == "switch-corrected"
        return is_said or (bool(self.lines) and is_raw(self.thru.network))

    @cached_property
    def guessed_gamma(self) -> Complexes:
        if self.line_model:
            return self.line_model(self.frequency)
        return 2j * np.pi * self.frequency * np.sqrt(self.eps_guess or _USUAL_EPS_EFF) / C0

    def gamma_through(self, measured: Complexes, reliable: Flags) -> Complexes:
        """Return the measured γ where it is reliable, and elsewhere the guessed one, scaled to meet it."""
        frequency, guess = self.frequency, self.guessed_gamma
        if not reliable.any():
            return guess
        return guess * np.interp(frequency, frequency[reliable], (measured / guess)[reliable])

    def check(self, inserts: Sequence[Input] = ()) -> None:
        """Refuse what cannot be a standard, or an insert on another sweep."""
        check_networks([*self.lines, *inserts, *self.reflects, *self.loads])
        check_lengths(self.lines)
        for reflect in self.reflects:
            check_reflect(reflect)
        for load in self.loads:
            check_load(load)

    def resistance_of(self, load: LoadInput) -> float:
        return load.resistance or self.impedance


class ReflectDefinition(Protocol):
    """A measured reflect, or one of a kit."""

    @property
    def kind(self) -> str: ...

    @property
    def offset(self) -> float: ...


def ideal_reflection(reflect: ReflectDefinition, gamma: Complexes) -> Complexes:
    """Return a perfect short or open behind the reflect's offset."""
    sign = -1 if reflect.kind == "short" else 1
    return np.asarray(sign * np.exp(-2 * gamma * reflect.offset))


def reflections(s: Complexes) -> Complexes:
    """Return S11 and S22 on a new first axis."""
    return np.array([s[..., 0, 0], s[..., 1, 1]])


def without_leak(s: Complexes) -> Complexes:
    """What leaks past a reflect or a load is no part of the model."""
    return s * np.eye(2)
