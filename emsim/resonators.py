"""γ and Z0 of a uniform strip on a kit's own cross-section, from resonators that are two cells long.

Between two electric walls, a strip of two cells Δx resonates where its phase constant is √2/Δx, whatever
their size. So one mesh plane gives γ at one frequency, with every error of the mesh across the strip, and
the ringing's pole gives the loss. A few such runs span the band.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import C0, MM
from striplab.emsim.geometry.fixture import resonator_model
from striplab.emsim.geometry.symmetry import without_buried
from striplab.emsim.meshing.mesh import StripsMesh
from striplab.emsim.openems.signals import ringing
from striplab.emsim.openems.solver import Job, Run
from striplab.emsim.settings import Resolution
from striplab.kits.model import Kit

# In octaves below the band's top. Dispersion is strong there; further down one an octave will do.
_TOP_OCTAVES = (0, 0.5, 1, 1.5)
# A run lasts this many pulses, for the board's other modes to fade, and then one period.
_PULSES = 4
_SAMPLES_PER_PERIOD = 40
# How far from the closed form the strip's own resonance may lie.
_MOST_DETUNING = 0.12


@dataclass(frozen=True)
class MeshedLine:
    """γ per millimetre, and Z0 as voltage over current."""

    gamma: Complexes
    z0: Complexes

    def transmission(self, millimetres: float) -> Complexes:
        return np.exp(-self.gamma * millimetres)


@dataclass(frozen=True)
class Resonators:
    """``frequencies`` are where the closed form expects the resonances of a strip ``width`` mm wide."""

    kit: Kit
    width: float
    frequencies: tuple[float, ...]
    jobs: tuple[Job, ...]

    @classmethod
    def of(
        cls,
        kit: Kit,
        mesh: StripsMesh,
        board_width: float,
        width: float,
        resolution: Resolution,
        lowest: float | None = None,
    ) -> "Resonators":
        """Plan them from the band's top to its bottom, or to ``lowest``. Widths are in millimetres."""
        low, top = kit.band
        span = max(2.0, math.log2(top / (lowest or low)))
        octaves = (*_TOP_OCTAVES, *np.linspace(2, span, 1 + round(span - 2)))
        frequencies = tuple(float(top / 2**octave) for octave in octaves)
        jobs = []
        for frequency in frequencies:
            beta = float(kit.analyse(width * MM, frequency).gamma.imag) * MM
            model = without_buried(resonator_model(kit, mesh, board_width, width, math.sqrt(2) / beta))
            jobs.append(Job(model, resolution, low, duration=_PULSES * model.pulse_duration + 1 / frequency))
        return cls(kit, width, frequencies, tuple(jobs))

    def line(self, runs: Sequence[Run], frequency: Floats) -> MeshedLine | None:
        """Return the strip as its mesh has it, or nothing if a resonance is missing."""
        resonances = list(map(read_resonance, self.jobs, runs, self.frequencies))
        if None in resonances:
            return None
        found = np.array(resonances[::-1])
        # A lossy resonance lies at a complex frequency. Each value is moved from there to the real axis.
        place, values = np.log(found[:, 0] / (2j * np.pi)), found[:, 1:]
        on_axis = values
        for _ in range(3):
            on_axis = values - 1j * place.imag[:, None] * CubicSpline(place.real, on_axis)(place.real, 1)
        spanned = np.maximum(frequency, self.frequencies[-1])
        index, z0 = CubicSpline(place.real, on_axis)(np.log(spanned)).T
        # Below the last resonator the copper's loss changes both alike, and the line model says by how much.
        gamma_below, gamma_above = (self.kit.analyse(self.width * MM, f).gamma for f in (frequency, spanned))
        change = gamma_below / gamma_above * spanned / frequency
        return MeshedLine(2j * np.pi * frequency * index * change / C0 * MM, z0 * change)


def read_resonance(job: Job, run: Run, expected: float) -> tuple[complex, complex, complex] | None:
    """Return the pole in the s plane, and the strip's refractive index and impedance there."""
    model, recording = job.model, run.recording
    signals = recording.samples[0, (1, 3), int(1.5 * model.pulse_duration / recording.interval) :]
    # Sums of neighbours keep the poles, and make a slow ringing short enough to fit.
    step = max(1, int(1 / (expected * _SAMPLES_PER_PERIOD * recording.interval)))
    signals = signals[:, : signals.shape[1] // step * step].reshape(2, -1, step).sum(axis=2)
    poles, amplitudes = ringing(signals * [[1], [model.ports[0].impedance]])
    s = np.log(poles + 1e-300) / (step * recording.interval)
    near = np.abs(np.abs(s) / (2 * np.pi * expected) - 1) < _MOST_DETUNING
    strength = np.where(near & (np.abs(s.real) < s.imag), np.abs(amplitudes[:, 1]), 0)
    if not strength.max(initial=0) > 0:
        return None
    pole, (voltage, current) = s[strength.argmax()], amplitudes[strength.argmax()]
    current *= np.exp(-pole * recording.lag) / model.ports[0].impedance
    spacing = model.ports[0].spacing
    gamma, shunt = 1j * math.sqrt(2) / spacing, 2 * current / voltage / spacing
    return pole, gamma * C0 / MM / pole, gamma / shunt
