"""Port signals: their extrapolated tails, their spectra, and the waves at the reference planes."""

from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import C0, MM, SYSTEM_IMPEDANCE
from striplab.emsim.model import VOLTAGE_CHANNELS, Model, Port

# Singular values below this share of the largest are noise, not resonances.
_PENCIL_FLOOR = 1e-4
_RINGING_FLOOR = 1e-5
_MOST_DELAYS = 120


@dataclass(frozen=True)
class Recording:
    """Samples by port, channel and time. Currents are taken ``lag`` after voltages."""

    samples: Floats
    interval: float
    lag: float

    @property
    def duration(self) -> float:
        return self.samples.shape[-1] * self.interval

    def first(self, count: int) -> "Recording":
        return Recording(self.samples[..., :count], self.interval, self.lag)


def decay_db(model: Model, recording: Recording) -> float:
    """Return how far below their peak the port voltages and currents have stayed since the last echo."""
    levels = np.abs(_in_volts(model, recording)).max(axis=(0, 1))
    recent = int(np.ceil(max(model.round_trip, model.pulse_duration) / recording.interval))
    return float(20 * np.log10(levels.max() / max(levels[-recent:].max(), 1e-12 * levels.max())))


def spectra(model: Model, recording: Recording, frequency: Floats) -> Complexes:
    """Return every channel's spectrum, by port, channel and frequency, the unrecorded tail included."""
    count = recording.samples.shape[-1]
    delay = np.exp(-2j * np.pi * frequency * recording.interval)
    start = max(int(1.2 * model.pulse_duration / recording.interval), count // 4)
    poles = _resonances(_in_volts(model, recording)[:, (1, 3), start:].reshape(-1, count - start))
    late = recording.samples[..., start:].reshape(-1, count - start)
    amplitudes = _amplitudes(poles, late)
    # Each resonance goes on as a geometric series.
    series = poles[:, None] ** (count - start) * delay**count / (1 - poles[:, None] * delay)
    total = recording.samples @ delay ** np.arange(count)[:, None]
    total += (amplitudes.T @ series).reshape(total.shape)
    total[:, VOLTAGE_CHANNELS:] *= np.exp(-2j * np.pi * frequency * recording.lag)
    return np.asarray(total)


def ringing(signals: Floats) -> tuple[Complexes, Complexes]:
    """Return the poles of signals that ring freely, and the amplitudes by pole and signal."""
    poles = _resonances(signals, _RINGING_FLOOR)
    return poles, _amplitudes(poles, signals)


def _amplitudes(poles: Complexes, signals: Floats) -> Complexes:
    powers = poles ** np.arange(signals.shape[1])[:, None]
    return np.asarray(np.linalg.lstsq(powers, signals.T, rcond=1e-10)[0], dtype=complex)


def _resonances(signals: Floats, floor: float = _PENCIL_FLOOR) -> Complexes:
    """Return the decaying exponentials that the signals share, by the matrix pencil method."""
    delays = min(signals.shape[1] // 2, _MOST_DELAYS)
    hankel = np.lib.stride_tricks.sliding_window_view(signals, delays + 1, axis=1).reshape(-1, delays + 1)
    _, strengths, rows = np.linalg.svd(hankel, full_matrices=False)
    basis = rows[: min(delays - 1, int(np.sum(strengths > floor * strengths[0])))].T
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]).astype(complex)
    # The fixture is passive: a growing term is an artefact of the fit.
    return np.asarray(poles / np.maximum(1, np.abs(poles)) ** 2)


def _in_volts(model: Model, recording: Recording) -> Floats:
    samples = recording.samples.copy()
    samples[:, VOLTAGE_CHANNELS:] *= model.ports[0].impedance
    return samples


def port_waves(model: Model, channels: Complexes, frequency: Floats) -> tuple[Complexes, Complexes]:
    """Return the 50 Ω waves into and out of the reference planes, by port and frequency."""
    waves = [_waves(port, own, frequency) for port, own in zip(model.ports, channels, strict=True)]
    return np.array([incident for incident, _ in waves]), np.array([scattered for _, scattered in waves])


def _waves(port: Port, channels: Complexes, frequency: Floats) -> tuple[Complexes, Complexes]:
    beta = _phase_constant(port, frequency)
    voltage = channels[1]
    current = (channels[3] + channels[4]) / 2 / np.cos(beta * port.spacing / 2)
    cos, sin = np.cos(beta * port.offset), np.sin(beta * port.offset)
    voltage, current = (
        voltage * cos - 1j * port.impedance * current * sin,
        current * cos - 1j * voltage / port.impedance * sin,
    )
    return voltage + SYSTEM_IMPEDANCE * current, voltage - SYSTEM_IMPEDANCE * current


def line_impedance(model: Model, channels: Complexes, frequency: Floats) -> float:
    """Return the impedance of the driven port's line from the telegrapher's equations, as a median."""
    u0, u1, u2, i0, i1 = channels[model.driven]
    omega = 2 * np.pi * frequency
    # Least squares over both cells, so that a null of the standing wave does no harm.
    series = ((u0 - u1) * i0.conj() + (u1 - u2) * i1.conj()) / (np.abs(i0) ** 2 + np.abs(i1) ** 2)
    shunt = (i0 - i1) / u1
    return float(np.sqrt(np.abs(np.median(series.imag / omega) / np.median(shunt.imag / omega))))


def _phase_constant(port: Port, frequency: Floats) -> Floats:
    """Per millimetre."""
    return 2 * np.pi * frequency * port.index / C0 * MM
