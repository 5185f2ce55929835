"""A corrected two-terminal part as an impedance: its C or L, ESR, Q and self-resonance, with intervals.

Each interval is a bound: the S-parameters' own radii, each times its slope, added in full. The errors of one
calibration go together across the parameters and the sweep, so they do not average out.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.extraction.devices.correction import CorrectedDevice
from striplab.extraction.gamma.waves import quietly

Mount = Literal["series", "shunt", "one-port"]
PartKind = Literal["capacitor", "inductor", "other"]

_NUDGE = 1e-7
# A two-port is taken for a part in series if its shunt element is under this share of its series one, and
# the other way round. Each is in units of the reference impedance.
_OTHER_ELEMENT = 0.3
_FEWEST_POINTS = 5
# A part's model is fitted up to this multiple of its first resonance, beyond which it may have others.
_PAST_RESONANCE = 1.5
# At nine points in ten the model must come this near the reactance, as a share and beyond its interval.
_MODEL_ERROR = 0.05


class Estimate(NamedTuple):
    """A value in SI, and the ends of its interval. A value that the data do not resolve is ``None``."""

    value: float | None
    low: float
    high: float


class ReferenceImpedance(NamedTuple):
    """The impedance that a device is referred to, and how far that may be off beyond the device's intervals.

    ``size_doubt`` is a share, and ``phase_doubt`` is in radians at each of the device's points.
    """

    ohm: float
    size_doubt: float = 0.0
    phase_doubt: Floats | float = 0.0


@dataclass(frozen=True)
class PassivePart:
    """``impedance`` is in Ω, and the truth lies within ``radius`` of it 95 % of the time.

    A capacitor has ``inductance`` in series, and an inductor has ``capacitance`` in parallel. ``esr`` is that
    at ``esr_frequency``, where it is best known, and ``q`` that at ``q_frequency``.
    """

    mount: Mount
    frequency: Floats
    impedance: Complexes
    radius: Floats
    reliable: Flags
    kind: PartKind = "other"
    capacitance: Estimate | None = None
    inductance: Estimate | None = None
    self_resonance: Estimate | None = None
    esr: Estimate | None = None
    esr_frequency: float | None = None
    q: Estimate | None = None
    q_frequency: float | None = None

    @property
    def resistances(self) -> tuple[Floats, Floats, Floats]:
        """The ESR at each point, NaN where it reads as none, and the ends of its interval."""
        real = self.impedance.real
        return (
            np.where(real > 0, real, np.nan),
            np.maximum(real - self.radius, 0),
            np.maximum(real, 0) + self.radius,
        )

    @property
    def qualities(self) -> tuple[Floats, Floats, Floats]:
        """The same of Q."""
        (esr, low, high), size = self.resistances, np.abs(self.impedance.imag)
        with np.errstate(all="ignore"):
            return size / esr, np.maximum(size - self.radius, 0) / high, (size + self.radius) / low


def _series_element(s: Complexes) -> Complexes:
    """B of the ABCD matrix, which the pads' capacitance to ground leaves alone."""
    through = (s[:, 1, 0] + s[:, 0, 1]) / 2
    return np.asarray(((1 + s[:, 0, 0]) * (1 + s[:, 1, 1]) - through**2) / (2 * through))


def _shunt_element(s: Complexes) -> Complexes:
    """Z21, which a little line on either side of the part leaves alone."""
    return 1 / _series_element(s * np.array([[-1, 1], [1, -1]]))


def _to_ground(s: Complexes) -> Complexes:
    return np.asarray((1 + s[:, 0, 0]) / (1 - s[:, 0, 0]))


_FORMULAS = {"series": _series_element, "shunt": _shunt_element, "one-port": _to_ground}


@quietly
def likely_mount(device: CorrectedDevice) -> Mount | None:
    """Return how a two-terminal part is mounted, or nothing if the device is no such part."""
    s, radius = device.s[device.reliable], device.radius[device.reliable]
    if len(s) < _FEWEST_POINTS or s.shape[1] > 2:
        return None
    if s.shape[1] == 1:
        return "one-port"
    lower = slice(max(len(s) // 2, _FEWEST_POINTS))
    s, radius = s[lower], radius[lower]
    is_one_way = np.abs(s[:, 1, 0] - s[:, 0, 1]) > radius[:, 1, 0] + radius[:, 0, 1] + 0.05
    # A large capacitor in series is nearly a thru, and shows only where it reflects beyond its interval.
    shows = np.abs(s[:, 0, 0]) > 2 * radius[:, 0, 0]
    if np.mean(is_one_way) > 0.25 or shows.sum() < _FEWEST_POINTS:
        return None
    # One element in series has S11 + S21 = 1, and one in shunt has S21 − S11 = 1.
    transmission, reflections = s[shows, 1, 0, None], s[shows][:, (0, 1), (0, 1)]
    not_series = np.abs(transmission + reflections - 1).max(axis=1)
    not_shunt = np.abs(transmission - reflections - 1).max(axis=1)
    ratio = np.median(not_series / not_shunt)
    if ratio < _OTHER_ELEMENT:
        return "series"
    return "shunt" if ratio > 1 / _OTHER_ELEMENT else None


@quietly
def passive_part(device: CorrectedDevice, mount: Mount, reference: ReferenceImpedance) -> PassivePart:
    """Return a device as one impedance, and as a capacitor or an inductor if it is one."""
    ports = device.s.shape[1]
    if ports > 2 or (mount != "one-port" and ports != 2):
        raise InputError(f"{device.name}: a {ports}-port cannot be a part whose mount is {mount}")
    formula = _FORMULAS[mount]
    impedance, radius = reference.ohm * formula(device.s), np.zeros(device.frequency.size)
    for place in np.ndindex(ports, ports):
        nudge = np.zeros((ports, ports))
        nudge[place] = _NUDGE
        slope = np.abs(reference.ohm * formula(device.s + nudge) - impedance) / _NUDGE
        radius = radius + slope * device.radius[:, *place]
    radius = radius + np.abs(impedance) * reference.phase_doubt
    # A passive part cannot give power, so where it seems to, more is wrong than the interval says.
    reliable = device.reliable & np.isfinite(radius) & (impedance.real + radius >= 0)
    part = PassivePart(mount, device.frequency, impedance, radius, reliable)
    if reliable.sum() < _FEWEST_POINTS:
        return part
    return _with_losses(_with_model(part, reference.size_doubt), reference.size_doubt)


def _with_model(part: PassivePart, size_doubt: float) -> PassivePart:
    """Fit X = ωL − 1/ωC to a capacitor. An inductor's susceptance is the same, with L and C exchanged."""
    omega = 2 * np.pi * part.frequency[part.reliable]
    impedance, radius = part.impedance[part.reliable], part.radius[part.reliable]
    is_reactive = np.abs(impedance.imag) > np.maximum(2 * radius, impedance.real)
    if is_reactive.sum() < _FEWEST_POINTS:
        return part
    first = int(is_reactive.argmax())
    is_capacitor = bool(impedance.imag[first] < 0)
    values, errors = (
        (impedance.imag, radius) if is_capacitor else ((1 / impedance).imag, radius / np.abs(impedance) ** 2)
    )
    beyond = np.flatnonzero((values > errors) & (omega > omega[first]))
    # Where the radius nears the value itself, it says nothing of the value's inverse.
    kept = radius < np.abs(impedance) / 2 if not is_capacitor else np.ones(omega.size, dtype=bool)
    if beyond.size:
        kept &= omega <= _PAST_RESONANCE * omega[beyond[0]]
    if kept.sum() < _FEWEST_POINTS:
        return part
    omega, values, errors = omega[kept], values[kept], errors[kept]
    basis = np.column_stack([-omega[-1] / omega, omega / omega[-1]])
    estimator = np.linalg.pinv(basis / errors[:, None]) / errors
    terms, doubts = estimator @ values, np.abs(estimator) @ errors
    misses = np.abs(basis @ terms - values) - errors - _MODEL_ERROR * np.abs(basis) @ np.abs(terms)
    if np.mean(misses > 0) > 0.1 or not terms[0] > doubts[0]:
        return part
    (falling, rising), (falling_doubt, rising_doubt) = (
        each * [omega[-1], 1 / omega[-1]] for each in (terms, doubts)
    )
    main = Estimate(1 / falling, 1 / (falling + falling_doubt), 1 / (falling - falling_doubt))
    parasitic = _not_negative(rising, rising_doubt)
    main, parasitic = _widened(main, size_doubt), _widened(parasitic, size_doubt)
    return replace(
        part,
        kind="capacitor" if is_capacitor else "inductor",
        capacitance=main if is_capacitor else parasitic,
        inductance=parasitic if is_capacitor else main,
        self_resonance=_resonance(falling, rising, estimator, errors, omega[-1]),
    )


def _resonance(falling: float, rising: float, estimator: Floats, errors: Floats, scale: float) -> Estimate:
    """The two terms err together, so the interval is that of their ratio. It may have no upper end."""
    of_falling, of_rising = estimator[0] * scale / falling, estimator[1] / scale / falling
    inverse = _not_negative(
        rising / falling, float(np.abs(of_rising - rising / falling * of_falling) @ errors)
    )
    value, high, low = (1 / (2 * np.pi * np.sqrt(np.float64(each or 0.0))) for each in inverse)
    return Estimate(float(value) if inverse.low else None, float(low), float(high))


def _with_losses(part: PassivePart, size_doubt: float) -> PassivePart:
    if part.kind == "other":
        return part
    # Beyond its resonance a part is no longer what it is named for.
    is_own = (part.impedance.imag < 0) if part.kind == "capacitor" else (part.impedance.imag > 0)
    for_esr = part.reliable if part.kind == "capacitor" else part.reliable & is_own
    at = int(np.where(for_esr, part.radius, np.inf).argmin())
    esr = _widened(_not_negative(part.impedance[at].real, part.radius[at]), size_doubt)
    value, low, high = part.qualities
    best = int(np.where(part.reliable & is_own, part.radius / np.abs(part.impedance.imag), np.inf).argmin())
    q = Estimate(float(value[best]) if np.isfinite(high[best]) else None, float(low[best]), float(high[best]))
    return replace(
        part, esr=esr, esr_frequency=float(part.frequency[at]), q=q, q_frequency=float(part.frequency[best])
    )


def _not_negative(value: float, doubt: float) -> Estimate:
    """Return what cannot be below zero. If it reads so, only its upper bound is known."""
    return Estimate(
        float(value) if value > 0 else None, float(max(value - doubt, 0.0)), float(max(value, 0.0) + doubt)
    )


def _widened(estimate: Estimate, share: float) -> Estimate:
    return Estimate(estimate.value, estimate.low * (1 - share), estimate.high * (1 + share))
