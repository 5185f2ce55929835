"""One device through a calibration: on its own sweep, with its interval, and checked for gain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import skrf
from scipy.ndimage import label

from striplab.core.arrays import Complexes, Flags, Floats, spans
from striplab.core.errors import InputError
from striplab.core.text import band_words, listed
from striplab.core.units import GHZ
from striplab.extraction.calibration.resampling import Resampled
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.readers.grids import inside_band

# A device is reciprocal if S21 and S12 are this near each other, beyond their intervals, at most points.
_RECIPROCAL = 0.05
# A passive device may seem to gain this much beyond its interval, which is 0.1 dB.
_LEAST_GAIN = 0.012


@dataclass(frozen=True)
class CorrectedDevice:
    """``s`` between the reference planes, and the 95 % ``radius`` of each of its values.

    ``sides`` are the fixtures behind which its ports lay, 0 or 1. ``assumptions`` and ``warnings`` name it.
    """

    name: str
    frequency: Floats
    s: Complexes
    radius: Floats
    reliable: Flags
    sides: tuple[int, ...]
    warnings: tuple[str, ...] = ()
    assumptions: tuple[str, ...] = ()
    noise: NoiseParameters | None = None

    def network(self, impedance: float) -> skrf.Network:
        grid = skrf.Frequency.from_f(self.frequency, unit="Hz")
        network = skrf.Network(frequency=grid, s=self.s, z0=impedance, name=self.name)
        noise = self.noise
        if noise:
            network.set_noise_a(
                skrf.Frequency.from_f(noise.frequency, unit="Hz"),
                noise.minimum_figure_db,
                noise.optimum_reflection(impedance),
                noise.resistance,
            )
        return network


def parameter_names(ports: int) -> dict[str, tuple[int, int]]:
    """Return ``s11``, ``s21`` and so on down the matrix's columns, each with its row and column."""
    between = "_" if ports > 9 else ""
    return {
        f"s{row + 1}{between}{column + 1}": (row, column) for column in range(ports) for row in range(ports)
    }


class Corrector:
    """Corrects devices, and keeps the terms of the last sweep, which the next device mostly shares."""

    def __init__(self, solution: Solution, band: tuple[float, float] | None = None) -> None:
        self.solution = solution
        self.band = band
        self._last: tuple[Floats, Resampled] | None = None

    def terms_at(self, frequency: Floats) -> Resampled:
        if self._last is None or not np.array_equal(self._last[0], frequency):
            self._last = frequency, self.solution.resampled(frequency)
        return self._last[1]

    def covered(self, name: str, frequency: Floats) -> tuple[Flags, list[str]]:
        """Return the points of a sweep that can be corrected, and a warning of those that are lost."""
        own = self.solution.frequency
        wanted = inside_band(frequency, self.band) if self.band else np.ones(frequency.size, dtype=bool)
        kept = wanted & inside_band(frequency, (own[0], own[-1]))
        standards = f"the standards' sweep of {own[0] / GHZ:.6g} to {own[-1] / GHZ:.6g} GHz"
        if not kept.any():
            raise InputError(
                f"{name}: its sweep of {frequency[0] / GHZ:.6g} to {frequency[-1] / GHZ:.6g} GHz has no "
                f"point in {standards}{' and the band' if self.band else ''}"
            )
        lost = wanted & ~kept
        if lost.any():
            where = band_words(spans(frequency / GHZ, lost))
            return kept, [f"{name}: its points {where} lie outside {standards}, and are left out."]
        return kept, []

    @quietly
    def correct(
        self,
        name: str,
        network: skrf.Network,
        sides: Sequence[int] = (0, 1),
        match_error: Floats | None = None,
    ) -> CorrectedDevice:
        """Return a device that has no switch terms left, but for a ``match_error`` at each of its points."""
        kept, warnings = self.covered(name, network.f)
        frequency = network.f[kept]
        resampled = self.terms_at(frequency)
        if match_error is not None:
            resampled = resampled.with_match_error(match_error[kept])
        warnings += self._about_steps(name, frequency, resampled)
        s = resampled.terms.correct_ports(network.s[kept], sides)
        uncertainty = self.solution.uncertainty.at(resampled.points).allowing(resampled.allowance)
        assumptions = list(_about_sides(name, tuple(sides)))
        if self.solution.own_feeds:
            feeds = self.solution.own_feeds(network, tuple(sides), frequency)
            s = feeds.terms.correct(s) if feeds.terms else s
            uncertainty = uncertainty.allowing(feeds.allowance)
            assumptions.append(f"{name}: {feeds.text}")
        radius = uncertainty.radius(s, sides)
        reliable = resampled.reliable & np.isfinite(radius).all(axis=(1, 2))
        device = CorrectedDevice(
            name, frequency, s, radius, reliable, tuple(sides), tuple(warnings), tuple(assumptions)
        )
        return _checked_for_gain(device)

    def _about_steps(self, name: str, frequency: Floats, resampled: Resampled) -> list[str]:
        if not resampled.too_coarse.any():
            return []
        where = band_words(spans(frequency / GHZ, resampled.too_coarse))
        fact = (
            f"{name}: its sweep differs from the standards', whose {self.solution.frequency.size} points are "
            f"too coarse to interpolate {where}"
        )
        if resampled.too_coarse.sum() > resampled.reliable.sum():
            raise InputError(f"{fact}. Measure the standards with more points, or on the device's sweep")
        return [f"{fact}. Those points are unreliable."]


def _about_sides(name: str, sides: tuple[int, ...]) -> Iterator[str]:
    if len(sides) == 1:
        yield f"{name} is taken to have been measured behind fixture {sides[0] + 1}; --fixtures chooses that."
    elif sides != (0, 1):
        ports = listed([f"port {port} behind fixture {side + 1}" for port, side in enumerate(sides, 1)])
        yield f"{name} is taken with {ports}, so its launches must be like those; --fixtures chooses that."


def _checked_for_gain(device: CorrectedDevice) -> CorrectedDevice:
    """A reciprocal device is passive. Where it is not, its launches are not those of the standards."""
    s, radius = (np.where(device.reliable[:, None, None], each, 0) for each in (device.s, device.radius))
    one_way = (np.abs(s - s.mT) - 2 * radius).max(axis=(1, 2))[device.reliable]
    if not one_way.size or np.quantile(one_way, 0.75) > _RECIPROCAL:
        return device
    gain = np.sqrt(np.linalg.eigvalsh(s.conj().mT @ s)[:, -1].clip(0))
    is_proven = gain > 1 + _LEAST_GAIN + np.linalg.norm(radius, axis=(1, 2))
    if not is_proven.any():
        return device
    # The error does not end where it stops being provable, so the whole stretch with any gain goes.
    stretches = label(gain > 1)[0]
    spoilt = np.isin(stretches, stretches[is_proven])
    peak = int(gain.argmax())
    kind = "a passive one-port" if len(device.sides) == 1 else "a reciprocal device"
    warning = (
        f"{device.name} shows gain {band_words(spans(device.frequency / GHZ, spoilt))}, up to "
        f"{20 * np.log10(gain[peak]):.1f} dB at {device.frequency[peak] / GHZ:.3g} GHz, which {kind} cannot "
        "have. Its launches differ from the standards' there, so those points are unreliable, and the "
        "others' intervals are wider."
    )
    # Elsewhere the same difference is too small to show. A resonance's skirts fall with the distance from it.
    frequency, excess = device.frequency, gain[peak] - 1
    width = np.ptp(frequency[(stretches == stretches[peak]) & (gain - 1 >= excess / 4)]) / 2
    apart = np.maximum(np.abs(frequency - frequency[peak]), max(width, 1.0))
    skirts = excess * width / apart * np.minimum(frequency / frequency[peak], 1)
    radius = device.radius + skirts[:, None, None]
    return replace(
        device, radius=radius, reliable=device.reliable & ~spoilt, warnings=(*device.warnings, warning)
    )
