"""What an extraction gives. Arrays run over frequency, in SI; a point with no value holds NaN.

Every uncertainty is the half-width of a 95 % interval.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.core.units import GHZ
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.inputs import Definition, DutInput
from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.synthesis.conditioning import Estimator
from striplab.synthesis.lines.base import LineType
from striplab.synthesis.stackup import Substrate


@dataclass(frozen=True)
class Reading:
    """One real impedance in Ω. ``value`` is NaN where there is none."""

    value: float
    uncertainty: float
    reliable: bool


NO_READING = Reading(np.nan, np.nan, reliable=False)


@dataclass(frozen=True)
class Impedance:
    """ZL by one estimator. ``uncertainty`` is that of the real part; ``median`` is of the reliable points."""

    zl: Complexes
    uncertainty: Floats
    reliable: Flags
    median: Reading

    def at(self, index: int | None) -> Reading:
        """Return Re ZL at one point of the sweep or, without one, the median."""
        if index is None:
            return self.median
        return Reading(float(self.zl[index].real), float(self.uncertainty[index]), bool(self.reliable[index]))


@dataclass(frozen=True)
class Rlgc:
    """Resistance, inductance, conductance and capacitance per metre."""

    resistance: Floats
    inductance: Floats
    conductance: Floats
    capacitance: Floats

    @classmethod
    def of_line(cls, frequency: Floats, gamma: Complexes, impedance: Complexes | Floats) -> "Rlgc":
        """Return R + jωL = γ ZL and G + jωC = γ / ZL."""
        omega = 2 * np.pi * frequency
        with np.errstate(all="ignore"):
            series, shunt = gamma * impedance, gamma / impedance
        return cls(series.real, series.imag / omega, shunt.real, shunt.imag / omega)


@dataclass(frozen=True)
class LineResult:
    """The reference lines. ``z0`` is the impedance taken for them: only ZL/Z0 is measured.

    ``noise`` is the rms error of one measured S-parameter, as the lines show it. ``repeatability`` is
    that of the launches alone, with an allowance for how few they are, and ``trace_noise`` that of the
    analyser alone. ``negative_loss`` is how far α is known to be too low.
    """

    gamma: Complexes
    eps_eff: Floats
    z0: Floats
    reliable: Flags
    alpha_uncertainty: Floats
    beta_uncertainty: Floats
    noise: Floats
    repeatability: Floats | float = 0.0
    trace_noise: Floats | float = 0.0
    negative_loss: Floats | float = 0.0


@dataclass(frozen=True)
class StepFit:
    """A line between two equal steps, fitted up to ``top_frequency`` to the DUTs named in ``members``.

    ``residual`` is the rms misfit in units of S-parameters.
    """

    inductance: float
    capacitance: float
    residual: float
    top_frequency: float
    good: bool
    members: tuple[str, ...]


@dataclass(frozen=True)
class DeviceResult:
    """Transmission of an inserted two-port, referred to the lines' Z0 at the middle of the thru."""

    name: str
    s21: Complexes
    s12: Complexes
    reliable: Flags


@dataclass(frozen=True)
class DutResult:
    """A DUT. ``gamma`` and ``rlgc`` are those of the extraction's estimator.

    ``electrical_length`` is that of the whole insert, in radians. ``doubt`` says why the insert is not
    one uniform line, if it is not; then no ZL is reliable. Nor is one after a ``mistake`` in what the
    extraction was told. ``feed_sensitivity`` is the change of the estimator's Re ZL with the two feeds' total
    length, in Ω/m.
    """

    source: DutInput
    s21: Complexes
    s12: Complexes
    impedances: Mapping[Estimator, Impedance]
    gamma: Complexes
    eps_eff: Floats
    rlgc: Rlgc
    electrical_length: Floats
    feed_sensitivity: Floats
    step_fit: StepFit | None
    doubt: str | None
    mistake: str | None = None

    @property
    def name(self) -> str:
        return self.source.name

    def condemned(self, mistake: str | None = None) -> "DutResult":
        """Return it with no ZL reliable."""
        impedances = {
            name: replace(each, reliable=np.zeros_like(each.reliable), median=NO_READING)
            for name, each in self.impedances.items()
        }
        return replace(self, impedances=impedances, mistake=mistake)


@dataclass(frozen=True)
class TrlResult:
    """Full S-parameters by name, referred to the lines' Z0 at the middle of the thru.

    ``differences`` is |S21 by TRL - S21 by determinants| of each DUT and device. ``reliable`` says where each
    network holds. A 2x-thru has no ``reflect``.
    """

    networks: Mapping[str, skrf.Network]
    reflect: skrf.Network | None
    differences: Mapping[str, Floats]
    reliable: Mapping[str, Flags]
    solution: Solution

    @property
    def method(self) -> str:
        return self.solution.method

    @property
    def terms(self) -> ErrorTerms:
        return self.solution.terms


@dataclass(frozen=True)
class SubstrateFit:
    """The substrate that gives the measured γ, with the rms relative misfits of β and α.

    ``line`` lies on the whole fitted board. ``told`` names the values that were fitted, and ``intervals``
    hold what two standard deviations allow of each, in SI. ``missed_z0`` is the board's impedance where the
    lines' was measured, if no likely size explains that measurement.
    """

    substrate: Substrate
    z0: Floats
    eps_eff: Floats
    alpha: Floats
    beta_residual: float
    alpha_residual: float
    line: LineType
    told: tuple[str, ...]
    intervals: Mapping[str, tuple[float, float]]
    missed_z0: float | None = None


@dataclass(frozen=True)
class TwoPort:
    """A two-port as it entered the extraction, launches included."""

    name: str
    kind: str
    s: Complexes


@dataclass(frozen=True)
class OwnImpedance:
    """The lines' impedance as ``measured``, or ``why_not``. ``thru`` is its whole sweep, unless it is raw."""

    measured: MeasuredZ0 | None = None
    why_not: str | None = None
    thru: skrf.Network | None = None

    @property
    def sentence(self) -> str:
        if self.measured:
            return f"The lines measure {self.measured}, with the analyser's own reference taken as true."
        return f"The lines' own impedance is not measured: {self.why_not}."


@dataclass(frozen=True)
class Extraction:
    """All that was found. ``warnings`` are sentences for the user, the likeliest cause first.

    ``assumptions`` say what was taken on trust. ``left_out`` names a line that disagreed with the rest.
    ``checks`` and ``own_impedance`` are those of measured standards, and ``definitions`` those
    that simulated lines give the reflects and loads. By their load, those lines have ``lines_over_model``
    times the line model's impedance. ``trl`` is by the kit's ``method``.
    """

    frequency: Floats
    estimator: Estimator
    line: LineResult
    duts: tuple[DutResult, ...]
    devices: tuple[DeviceResult, ...]
    standards: tuple[TwoPort, ...]
    trl: TrlResult | None
    substrate: SubstrateFit | None
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    checks: tuple[StandardCheck, ...] = ()
    own_impedance: OwnImpedance = OwnImpedance()
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    method: str = "trl"
    lines_over_model: float = 1.0

    def nearest_point(self, frequency: float) -> int:
        """Return the index of the point nearest a frequency in Hz, which must lie within the sweep."""
        low, high = self.frequency[[0, -1]]
        if not low * (1 - 1e-6) <= frequency <= high * (1 + 1e-6):
            raise InputError(
                f"the design frequency, {frequency / GHZ:g} GHz, is outside the sweep ({low / GHZ:g} "
                f"to {high / GHZ:g} GHz)"
            )
        return int(np.abs(self.frequency - frequency).argmin())
