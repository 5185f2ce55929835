"""A thru's two halves by IEEE 370, and the impedance correction for a device whose feeds differ from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import skrf
from scipy.interpolate import CubicSpline
from skrf.calibration.deembedding import IEEEP370_SE_NZC_2xThru

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.extraction.calibration.intervals import Allowance, Uncertainty
from striplab.extraction.calibration.methods import as_network, unwarned
from striplab.extraction.calibration.resampling import resample_terms
from striplab.extraction.calibration.scatter import assumed_scatter
from striplab.extraction.calibration.sensitivity import Sensitivity
from striplab.extraction.calibration.solution import OwnFeeds, Solution
from striplab.extraction.calibration.standards import Standards, reflections
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.outcome import Examined, StandardCheck
from striplab.extraction.gamma.uncertainty import trace_noise
from striplab.synthesis.discontinuities.chains import reciprocal_s, turned, uniform_line

# The largest |S11| of a thru that IEEE 370 lets 2x-thru split (its class C), and the least |S21|.
_MOST_REFLECTION, _LEAST_TRANSMISSION = 0.5, 0.178
# IEEE 370 asks for three wavelengths at the top frequency. Under one, the two launches' echoes are one.
_WAVELENGTHS, _FEWEST_WAVELENGTHS = 3.0, 1.0
# A cut in time rings at the end of the sweep, over this share of it or over half a turn of the thru.
_RINGING_SHARE, _RINGING_TURNS = 0.1, 0.5
_FEWEST_POINTS, _MOST_POINTS = 20, 10_000
# In turns of the thru: over a step, and over the span below the sweep, which has to be filled in.
_WIDEST_STEP, _WIDEST_START = 0.25, 0.2
# Feeds are corrected from a reflection of this size on, which is 1 % of impedance.
_LEAST_STEP = 0.005
# Where a device's sweep cannot show its feeds, they may reflect this much: 4 % of impedance.
_UNSEEN_STEP = 0.02
# In periods of the top frequency: how far a step spreads through a Hann window.
_SPREAD = 1.3
# Of the thru's delay: the launch's own echo has died away by then.
_PAST_THE_LAUNCH = 0.4
_OVERSAMPLING = 8


def split_thru(standards: Standards) -> Solution:
    """Return the solution whose fixtures are the thru's halves, cut by its impedance against time."""
    if standards.is_raw:
        raise InputError(
            "2x-thru needs data from a calibrated analyser, and these are raw; add a reflect and a line"
        )
    thru, frequency = standards.thru.network, standards.frequency
    delay = _delay(thru)
    cause = _why_not_harmonic(frequency, delay)
    if cause:
        raise InputError(f"2x-thru works in time, and the sweep of {standards.thru.name} {cause}")
    grid = _harmonic_grid(frequency, delay)
    harmonic = _on_harmonic_grid(thru, grid, delay)
    with unwarned():
        halves = IEEEP370_SE_NZC_2xThru(dummy_2xthru=as_network(grid, harmonic))
    split = ErrorTerms.of_fixtures(halves.s_side1.s, halves.s_side2.flipped().s)
    split = ErrorTerms.joined([_at_rest(split), split])
    terms = resample_terms(split, np.append(0, grid), split.known, frequency).terms

    wavelengths, largest = delay * frequency[-1], np.abs(reflections(thru.s)).max(axis=0)
    is_sound = (largest <= _MOST_REFLECTION) & (np.abs(thru.s[:, 1, 0]) >= _LEAST_TRANSMISSION)
    below_ringing = frequency <= frequency[-1] * (1 - max(_RINGING_SHARE, _RINGING_TURNS / wavelengths))
    reliable = is_sound & below_ringing & terms.known & (wavelengths >= _FEWEST_WAVELENGTHS)
    feeds = _Feeds(
        grid, harmonic, delay, float(getattr(halves, "z_x", SYSTEM_IMPEDANCE)), standards.impedance
    )
    # Each half's own echo is measured as a load would measure it, and the thru gives the rest as in TRM.
    one = np.ones(frequency.size)
    sensitivity = Sensitivity(one[None].astype(complex), one.astype(complex), one[None], load_share=one)
    uncertainty = _uncertainty(
        standards, sensitivity, largest.max() * frequency / frequency[-1] / wavelengths
    )
    solution = Solution(
        method="IEEE 370 2x-thru",
        frequency=frequency,
        terms=terms,
        reliable=reliable,
        uncertainty=uncertainty,
        impedance="",
        checks=_checks(standards, wavelengths, is_sound),
        by_load=np.zeros_like(reliable),
        thru_delay=delay,
        assumptions=(uncertainty.scatter.basis,),
        sensitivity=sensitivity,
        own_feeds=feeds.of_device,
    )
    words = f"{standards.impedance:g} ohm, from the analyser's calibration"
    return solution.renormalised(standards.impedance / SYSTEM_IMPEDANCE, words)


def _at_rest(terms: ErrorTerms) -> ErrorTerms:
    """Return the terms at 0 Hz, where they are real, from the first two points of a harmonic grid."""
    values = terms.directivity.real, terms.match.real, np.abs(terms.tracking), np.abs(terms.k)
    return ErrorTerms(*((2 * each[..., :1] - each[..., 1:2]).astype(complex) for each in values))


def _uncertainty(standards: Standards, sensitivity: Sensitivity, leak: Floats) -> Uncertainty:
    """``leak`` is how much of one launch's echo the cut may give to the other."""
    frequency, s = standards.frequency, standards.thru.network.s
    everywhere = np.ones(frequency.size, dtype=bool)
    noise = trace_noise(frequency, s[:, 0, 1] / s[:, 1, 0], everywhere) / np.sqrt(2)
    scatter = assumed_scatter(standards, noise, "The thru alone")
    return Uncertainty.of(sensitivity, scatter, Allowance(directivity=leak, match=leak))


def _checks(standards: Standards, wavelengths: float, is_sound: Flags) -> tuple[StandardCheck, ...]:
    name, frequency = standards.thru.name, standards.frequency
    whole = Examined("thru", name, frequency, np.ones_like(is_sound))
    fact = f"{name} is {wavelengths:.1f} wavelengths long at {frequency[-1] / GHZ:.3g} GHz"
    remedy = f"Sweep to {_WAVELENGTHS / wavelengths * frequency[-1] / GHZ:.3g} GHz, or use a longer thru."
    if wavelengths >= _WAVELENGTHS:
        checks = [whole.found("pass", f"{fact}, which is long enough to split.")]
    elif wavelengths >= _FEWEST_WAVELENGTHS:
        text = (
            f"{fact}, which is too short for IEEE 370: it asks for 3. The intervals allow for that. {remedy}"
        )
        checks = [whole.found("remark", text)]
    else:
        checks = [whole.found("fail", f"{fact}, too short to tell its two launches apart. {remedy}")]
    if not is_sound.all():
        poor = Examined("thru", name, frequency, ~is_sound)
        text = f"{name} has over 15 dB of loss or under 6 dB of return loss {poor.band}, which is unreliable."
        checks.append(poor.found("remark", text))
    return tuple(checks)


def _delay(thru: skrf.Network) -> float:
    """Return the phase delay. A thru cannot lead, so each step is taken as a lag."""
    if thru.f.size < 2:
        return 0.0
    steps = np.angle(thru.s[1:, 1, 0] * thru.s[:-1, 1, 0].conj())
    lags = np.where(steps > np.pi / 2, 2 * np.pi - steps, -steps)
    return max(float(lags.sum() / (2 * np.pi * np.ptp(thru.f))), 1e-15)


def _why_not_harmonic(frequency: Floats, delay: float) -> str | None:
    """Return why a sweep cannot be put on multiples of one step."""
    if frequency.size <= _FEWEST_POINTS:
        return f"has {frequency.size} points; it needs over {_FEWEST_POINTS}"
    widest = np.diff(frequency).max()
    if widest * delay > _WIDEST_STEP:
        return f"has steps of {widest / GHZ:.3g} GHz; it needs under {_WIDEST_STEP / delay / GHZ:.3g} GHz"
    if frequency[0] * delay > _WIDEST_START and frequency[0] > 1.01 * (frequency[1] - frequency[0]):
        return (
            f"starts at {frequency[0] / GHZ:.3g} GHz; it must start by {_WIDEST_START / delay / GHZ:.3g} GHz"
        )
    return None


def _harmonic_grid(frequency: Floats, delay: float) -> Floats:
    step = float(np.median(np.diff(frequency)))
    points = int(np.clip(round(frequency[-1] / step), frequency[-1] * delay / _WIDEST_STEP, _MOST_POINTS))
    # scikit-rf compares the first point with the step exactly, and whole hertz have no rounding.
    return np.arange(1, points + 1) * np.ceil(frequency[-1] / points - 1e-6)


def _on_harmonic_grid(network: skrf.Network, grid: Floats, delay: float) -> Complexes:
    """Interpolate through 0 Hz too, where S(−f) is the conjugate of S(f). Echoes centre on ``delay``."""
    f = network.f
    level = network.s * np.exp(2j * np.pi * f * delay)[:, None, None]
    # Points much closer together than the gap at 0 Hz would carry their noise across it, magnified.
    spacing = min(f[0], grid[0]) if f[0] <= grid[0] else f[0] / 2
    coarse = np.unique(np.searchsorted(f, f[0] + spacing * np.arange(8)).clip(max=f.size - 1))
    mirrored = CubicSpline(
        np.append(-f[coarse][::-1], f[coarse]), [*level[coarse][::-1].conj(), *level[coarse]]
    )
    values = np.where((grid < f[0])[:, None, None], mirrored(grid), CubicSpline(f, level)(grid))
    return np.asarray(values * np.exp(-2j * np.pi * grid * delay)[:, None, None])


class _Step(NamedTuple):
    """A feed reflects ``size`` ± ``doubt`` more than the thru's, over the last ``share`` of its length."""

    size: float
    share: float
    doubt: float


@dataclass(frozen=True)
class _Feeds:
    """The thru on its harmonic grid, with the ``impedance`` at its middle. Devices are at ``reference``."""

    grid: Floats
    thru: Complexes
    delay: float
    impedance: float
    reference: float

    def of_device(self, device: skrf.Network, sides: tuple[int, ...], frequency: Floats) -> OwnFeeds:
        """Compare the impedance along a device's feeds with the thru's, and correct what differs.

        IEEE 370's own correction peels the device's coupon up to the plane, and with it the start of the
        device. The difference from the thru is read well before the plane, so the device stays whole.
        """
        steps = self._steps(device) if sides == (0, 1) else None
        if steps is None:
            text = "its sweep or its ports cannot show its feeds' impedance, which is taken as the thru's."
            return OwnFeeds(None, Allowance.of_impedance(2 * _UNSEEN_STEP), text)
        largest, doubt = max(abs(each.size) for each in steps), max(each.doubt for each in steps)
        if largest < max(_LEAST_STEP, 3 * doubt):
            text = "its feeds have the thru's impedance, so no impedance correction is applied."
            return OwnFeeds(None, Allowance.of_impedance(2 * (largest + doubt)), text)
        exponent = -np.log(np.abs(self.thru[:, 1, 0])) - 1j * np.unwrap(np.angle(self.thru[:, 1, 0]))
        half = np.interp(frequency, np.append(0, self.grid), np.append(0, exponent)) / 2
        ohms = [self._impedance_of(each) for each in steps]
        scale = SYSTEM_IMPEDANCE / self.reference
        first, second = (
            uniform_line(self.impedance * scale, -half * step.share)
            @ uniform_line(own * scale, half * step.share)
            for step, own in zip(steps, ohms, strict=True)
        )
        text = (
            f"its feeds are {ohms[0]:.1f} Ω at port 1 and {ohms[1]:.1f} Ω at port 2, and the thru's are "
            f"{self.impedance:.1f} Ω, so the impedance-corrected method is used."
        )
        terms = ErrorTerms.of_fixtures(reciprocal_s(first), reciprocal_s(turned(second)))
        return OwnFeeds(terms, Allowance.of_impedance(largest / 2 + 2 * doubt), text)

    def _impedance_of(self, step: _Step) -> float:
        reflection = (self.impedance - SYSTEM_IMPEDANCE) / (self.impedance + SYSTEM_IMPEDANCE) + step.size
        return SYSTEM_IMPEDANCE * (1 + reflection) / (1 - reflection)

    def _steps(self, device: skrf.Network) -> list[_Step] | None:
        kept = self.grid <= device.f[-1] * (1 + 1e-6)
        if _why_not_harmonic(device.f, self.delay) or not kept.any():
            return None
        grid = self.grid[kept]
        spread = _SPREAD / grid[-1]
        if self.delay - spread <= _PAST_THE_LAUNCH * self.delay:
            return None
        differences = reflections(_on_harmonic_grid(device, grid, self.delay) - self.thru[kept])
        return [self._step(grid, each, spread) for each in differences]

    def _step(self, grid: Floats, difference: Complexes, spread: float) -> _Step:
        count = 2 * _OVERSAMPLING * grid.size
        window = np.cos(np.pi / 2 * grid / grid[-1]) ** 2
        response = np.cumsum(np.fft.fftshift(np.fft.irfft(np.append(0, window * difference), count)))
        time = (np.arange(count) - count // 2) / (count * grid[0])
        # Nothing returns before the start. What seems to is the missing 0 Hz point, which adds a ramp.
        before = (time < -spread) & (time > -spread - self.delay)
        response -= np.polynomial.Polynomial.fit(time[before], response[before], 1)(time)
        end = self.delay - spread
        plateau = response[(time >= _PAST_THE_LAUNCH * self.delay) & (time <= end)]
        size = float(plateau.mean()) if plateau.size else 0.0
        area = response[(time >= -spread) & (time <= end)].sum() / (count * grid[0])
        start = float(np.clip(end - area / size, 0, _PAST_THE_LAUNCH * self.delay)) if size else 0.0
        doubt = float(np.ptp(response[before]) + np.std(plateau)) if plateau.size else _UNSEEN_STEP
        return _Step(size, 1 - start / self.delay, doubt)
