"""Long lines, assembled from the simulated launch and the same mesh's γ.

A line's run costs the square of its length, yet beyond the thru it is a uniform strip. Half a line is half
the thru, closed by a strip that reflects g = ±exp(−γ·ℓ), with ℓ its length beyond the thru. So its even
and odd reflections follow from the thru's S11 and S21, and from e, the launch's reflection as the strip
sees it:

    Γ = S11 + S21 · (g − e) / (1 − e·g)

The short lines, which are simulated, give e. They also show whether this holds: it leaves out what one launch
radiates to the other.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.files import distinct
from striplab.core.units import MM, SYSTEM_IMPEDANCE
from striplab.emsim.checks import MISFIT_ALLOWED, Check, assembly_checks
from striplab.emsim.meshing.mesh import KitMesh
from striplab.emsim.meshing.profile import read_profile
from striplab.emsim.openems.solver import Run
from striplab.emsim.plan import even_and_odd, symmetric_two_port
from striplab.emsim.resonators import Resonators
from striplab.emsim.settings import Resolution, Settings
from striplab.kits.model import Kit
from striplab.kits.standards import Line
from striplab.layout.artwork import Coupon
from striplab.synthesis.conditioning import LEAST_SINE

# Phase beyond the thru at the band's top. A shorter line costs little more than the resonators.
_LONG = math.radians(720)
# One line must turn by this much at the band's top, so that it tells e and has no null in the band.
_SHORT_PHASES = (math.radians(60), math.radians(160))
_ADDED_PHASE = math.radians(135)
# No ratio of small whole numbers is near it, so the check line shares no resonance with its neighbours.
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2


def long_lines(kit: Kit, settings: Settings) -> list[str]:
    """Return the lines to assemble: long, and as wide as the thru."""
    if settings.whole or not settings.assemble:
        return []
    return [name for name, phase in _phases(kit).items() if phase > _LONG]


def with_short_line(kit: Kit) -> Kit:
    """Return the kit, with one more line if it has none from which to learn its launch."""
    if any(_SHORT_PHASES[0] <= phase <= _SHORT_PHASES[1] for phase in _phases(kit).values()):
        return kit
    thru = kit.lines[0]
    name = distinct([*(each.name for each in kit.standards), "short line"])[-1]
    return replace(kit, lines=(*kit.lines, Line(name, thru.length + _ADDED_PHASE / _beta(kit), thru.width)))


def helper_line(kit: Kit) -> Line | None:
    """Return the line that is simulated to go with a lone thru. The two give γ, and define its one-ports."""
    if len(kit.lines) > 1:
        return None
    name = distinct([*(each.name for each in kit.standards), "helper line"])[-1]
    return replace(with_short_line(kit).lines[1], name=name)


def check_line(kit: Kit) -> Line:
    """Return a line to test a calibration on: short, and as unlike every one of the kit's as can be.

    It is sought up to a wavelength at least, since a device may well be longer than a narrow band's lines.
    """
    kit = with_short_line(kit) if len(kit.lines) == 1 else kit
    phases = sorted(phase for phase in _phases(kit).values() if 0 <= phase <= _LONG)
    low, high = max(pairwise([*phases, max(phases[-1], 2 * math.pi)]), key=lambda pair: pair[1] - pair[0])
    thru, name = kit.lines[0], distinct([*(each.name for each in kit.standards), "check line"])[-1]
    return Line(name, thru.length + (low + _GOLDEN_SECTION * (high - low)) / _beta(kit), thru.width)


def source_lines(kit: Kit) -> list[str]:
    """Return the simulated lines that the long ones rest on, the thru first."""
    return [name for name, phase in _phases(kit).items() if phase <= _LONG]


def _phases(kit: Kit) -> dict[str, float]:
    """Return each line's phase beyond the thru at the band's top, if it is as wide as the thru."""
    thru, *_ = lines = [each for each in kit.standards if each.kind == "line"]
    beta = _beta(kit)
    return {each.name: beta * (each.length - thru.length) for each in lines if each.width == thru.width}


def _beta(kit: Kit) -> float:
    return float(kit.analyse(kit.standards[0].width, kit.band[1]).gamma.imag)


@dataclass(frozen=True)
class Assembly:
    """``cells`` are the sizes along half of each line, in millimetres; ``sources`` start with the thru."""

    lines: tuple[str, ...]
    sources: tuple[str, ...]
    cells: Mapping[str, Floats]
    thru_length: float
    resonators: Resonators

    @classmethod
    def of(
        cls, kit: Kit, mesh: KitMesh, coupons: Sequence[Coupon], lines: Collection[str], level: Resolution
    ) -> "Assembly":
        sources, thru = source_lines(kit), coupons[0]
        cells = {
            coupon.name: half_cells(mesh.x_lines(read_profile(coupon)))
            for coupon in coupons
            if coupon.name in (*sources, *lines)
        }
        resonators = Resonators.of(kit, mesh, thru.width, kit.standards[0].width / MM, level)
        return cls(tuple(lines), tuple(sources), cells, thru.length, resonators)

    def two_ports(
        self, simulated: Mapping[str, Complexes], runs: Sequence[Run], frequency: Floats
    ) -> tuple[dict[str, Complexes], list[Check]] | None:
        """Return each long line's S and the checks on it, or nothing if one fails.

        ``runs`` are the resonators'.
        """
        line = self.resonators.line(runs, frequency)
        if line is None:
            return None
        gamma, z0 = line.gamma, line.z0
        thru, *shorts = self.sources
        g = {name: beyond_thru(gamma, cells, self.cells[thru]) for name, cells in self.cells.items()}
        s11, s21 = simulated[thru][:, 0].T
        seen = np.concatenate([(even_and_odd(simulated[name]) - s11) / s21 for name in shorts])
        offered = np.concatenate([g[name] for name in shorts])
        e = _launch_reflection(offered, seen, even_and_odd(simulated[thru]), z0, gamma * self.thru_length / 2)
        s = {name: behind_launches(simulated[thru], e, each) for name, each in g.items()}
        misfit = max(float(np.abs(s[name] - simulated[name]).max()) for name in shorts)
        checks = [
            check
            for name in self.lines
            for check in assembly_checks(name, runs, s[name], misfit, "a short line", MISFIT_ALLOWED)
        ]
        return (
            ({name: s[name] for name in self.lines}, checks) if all(each.passed for each in checks) else None
        )


def half_cells(x: Sequence[float]) -> Floats:
    return np.diff([*x[: len(x) // 2], (x[0] + x[-1]) / 2])


def beyond_thru(gamma: Complexes, cells: Floats, thru_cells: Floats) -> Complexes:
    """Return a line's even and odd g, as its own cells would give them.

    Along the strip the mesh is a ladder of π sections, whose phase and impedance depend a little on their
    size. The walk goes from the line's middle to the port, and back to the thru's middle.
    """
    voltage, current = np.eye(2, dtype=complex)[..., None] * np.ones_like(gamma)
    for cell in (*cells[::-1], *-thru_cells):
        current = current + gamma * cell / 2 * voltage
        voltage = voltage + gamma * cell * current
        current = current + gamma * cell / 2 * voltage
    return np.asarray((voltage - current) / (voltage + current))


def behind_launches(thru: Complexes, e: Complexes, g: Complexes) -> Complexes:
    """Return the two-port of a standard whose halves reflect ``g`` at the middle of the ``thru``."""
    s11, s21 = thru[:, 0].T
    return symmetric_two_port(*(s11 + s21 * (g - e) / (1 - e * g)))


def _launch_reflection(
    g: Complexes, seen: Complexes, thru: Complexes, z0: Complexes, half_thru: Complexes
) -> Complexes:
    """Return e by least squares, from ``seen`` = (g − e)/(1 − e·g).

    At the band's low end the short lines hardly differ from the thru. There the thru and Z0 fix e, but for
    A/D of the half thru's ABCD matrix. For a small launch on a strip of ``half_thru`` = γ·ℓ, the logarithm
    of that grows as γℓ·tanh(γℓ), and its size is taken from where the short lines begin to tell.
    """
    slope = g * seen - 1
    weight = np.sum(np.abs(slope) ** 2, axis=0)
    e = np.sum(slope.conj() * (seen - g), axis=0) / weight
    # 1 where the best line has the margin that a calibration needs, or the half thru nears a quarter wave.
    margin = np.abs(g**2 - 1).max(axis=0) / 2 / LEAST_SINE
    progress = np.maximum.accumulate(np.maximum(margin, half_thru.imag))
    low = progress < 1
    if not low.any():
        return np.asarray(e)
    symmetric = SYSTEM_IMPEDANCE * (1 + thru[0, low]) / (1 - thru[1, low]) / z0[low]
    measured = np.log(symmetric * (1 - e[low]) / (1 + e[low]))
    shape = (half_thru * np.tanh(half_thru))[low]
    size = np.sum(weight[low] * shape.conj() * measured) / np.sum(weight[low] * np.abs(shape) ** 2)
    trust = np.clip(2 * progress[low] - 1, 0, 1)
    ratio = symmetric * np.exp(-(trust * measured + (1 - trust) * size * shape))
    e[low] = (ratio - 1) / (ratio + 1)
    return np.asarray(e)
