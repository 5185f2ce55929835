"""What a kit's standards show when they calibrate each other."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import skrf
from numpy.polynomial import Polynomial

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.emsim.assembly import check_line
from striplab.emsim.networks import Simulation
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.outputs import Extraction
from striplab.extraction.session import crop_points
from striplab.kits.model import Kit
from striplab.kits.standards import Line
from striplab.synthesis.discontinuities.chains import reciprocal_s, uniform_line
from striplab.workflows.standards.definitions import line_impedance

# Of γ over the line model's, against √f: enough for a wrong er, dispersion and loss, but no ripple.
_DEGREE = 4


def in_band(kit: Kit, network: skrf.Network) -> skrf.Network:
    """Return a simulated network without the points beyond the kit's band, which only a 2x-thru has."""
    points = crop_points(network, kit.band)
    return network if points.size == network.f.size else network[points[0] : points[-1] + 1]


@dataclass(frozen=True)
class Reflection:
    """The calibrated reflect over an ideal one at the plane. NaN is where nothing calibrates.

    ``delay`` is the one-way offset that fits it best, and ``error`` the phase that is left. At the first
    point ``error`` is from the drawn offset if that is larger, since there a calibration chooses its sign.
    """

    size: Floats
    delay: float
    error: Floats


@dataclass(frozen=True)
class Evidence:
    """``raw`` networks hold the analyser's own errors too, so they show nothing of the launches."""

    kit: Kit
    networks: Mapping[str, skrf.Network]
    extraction: Extraction
    raw: bool = False

    @classmethod
    def of_simulation(cls, kit: Kit, simulation: Simulation, extraction: Extraction) -> "Evidence":
        return cls(kit, {name: in_band(kit, each) for name, each in simulation.networks.items()}, extraction)

    @property
    def method(self) -> str:
        """The kit's own, if it is simulated. A measured kit is judged by its lines."""
        return self.extraction.method

    @property
    def frequency(self) -> Floats:
        return self.extraction.frequency

    @property
    def z0(self) -> float:
        """What the lines are taken as: the kit's impedance, or their measured one if that differs."""
        return float(self.extraction.line.z0[0])

    @property
    def lines(self) -> list[Line]:
        """Those that the extraction rests on."""
        used = self.networks.keys() - set(self.extraction.left_out)
        return [line for line in self.kit.lines if line.name in used]

    @property
    def lengths(self) -> Floats:
        """Beyond the thru."""
        return np.array([line.length - self.lines[0].length for line in self.lines])

    @cached_property
    def gamma(self) -> Complexes:
        """The lines' γ as a smooth curve, which carries none of the calibration's own ripple."""
        model, line = self.kit.analyse(frequency=self.frequency).gamma, self.extraction.line
        kept = line.reliable
        if not kept.any():
            return np.full(model.shape, complex(np.nan, np.nan))
        x, ratio = np.sqrt(self.frequency), (line.gamma / model)[kept]
        if ratio.size <= _DEGREE:
            return np.asarray(model * ratio.mean())
        fit = Polynomial.fit(x[kept], ratio, _DEGREE, w=np.abs(model[kept]))
        return np.asarray(model * fit(np.clip(x, x[kept][0], x[kept][-1])))

    @property
    def solution(self) -> Solution | None:
        """The kit's calibration, or ``None`` without a reflect."""
        return self.extraction.trl.solution if self.extraction.trl else None

    @cached_property
    def by_load(self) -> Flags:
        """Where TRM calibrates below the lines' band. With no such band, nothing refers it to the lines."""
        lines = self.extraction.line.reliable
        if self.solution is None or self.method != "trl" or not lines.any():
            return np.zeros_like(lines)
        return self.solution.by_load & ~lines

    @property
    def works(self) -> Flags:
        if self.method == "trl":
            return self.extraction.line.reliable | self.by_load
        return self.solution.reliable if self.solution else np.zeros(self.frequency.size, dtype=bool)

    @cached_property
    def reflection(self) -> Reflection | None:
        if self.solution is None or self.solution.reflect is None:
            return None
        kept = self.works & self.solution.terms.known
        if not kept.any():
            return None
        reflect, terms = self.solution.reflect, self.solution.terms
        found = terms.correct(reflect.network.s * np.eye(2))[kept, 0, 0] * (
            -1 if reflect.kind == "short" else 1
        )
        if not self.raw and np.median(terms.likeness[kept].real) < 0:
            found = -found
        drawn = -2 * self.gamma[kept].imag * reflect.offset
        beyond = np.unwrap(np.angle(found * np.exp(-1j * drawn)))
        turn = -4 * np.pi * self.frequency[kept]
        delay = float(turn @ (drawn + beyond) / (turn @ turn))
        left = np.abs(drawn + beyond - turn * delay)
        left[0] = max(left[0], abs(beyond[0]))
        size, error = np.full((2, kept.size), np.nan)
        size[kept], error[kept] = np.abs(found), left
        return Reflection(size, delay, error)

    def residual_of(self, simulation: Simulation) -> Floats:
        """Return the residual error of a simulation that has a check line."""
        assert self.solution and simulation.check_line is not None
        if simulation.joined_check_line is None:
            return self.residual(simulation.check_line)
        # Joined lines calibrate a joined line perfectly, so all that differs in the whole one is coupling.
        joined, length = simulation.joined_check_line
        whole, pieces = (self.solution.terms.correct(each.s) for each in (simulation.check_line, joined))
        coupling = np.abs(whole - pieces).max(axis=(1, 2))
        by_lines = self.extraction.line.reliable & (self.method == "trl")
        return np.where(by_lines, coupling, self.residual(simulation.check_line, length))

    def residual(self, line: skrf.Network, length: float | None = None) -> Floats:
        """Return the largest error in any S-parameter of a corrected line: the check line, by default.

        Against its own impedance, which is TRL's reference, a bare line reflects nothing and transmits
        exp(−γℓ). Whatever else is left came round it from launch to launch, or is the calibration's own.
        """
        assert self.solution
        beyond = (length or check_line(self.kit).length) - self.kit.lines[0].length
        ratio = np.ones(self.frequency.size, dtype=complex)
        if self.method != "trl":
            # The other methods refer to the kit's impedance, from which a line's own differs a little.
            own = self.extraction.lines_over_model * line_impedance(self.kit, self.frequency)
            ratio = own / self.kit.impedance
        bare = reciprocal_s(uniform_line(SYSTEM_IMPEDANCE * ratio, self.gamma * beyond))
        corrected = self.solution.terms.correct(
            (in_band(self.kit, line) if self.method == "2x-thru" else line).s
        )
        return np.where(self.works, np.abs(corrected - bare).max(axis=(1, 2)), np.nan)
