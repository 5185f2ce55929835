"""An amplifier's noise parameters without the fixtures' loss and mismatch."""

from dataclasses import replace

import numpy as np
from skrf.network import s2a

from striplab.core.arrays import Complexes, Flags, Floats, spans
from striplab.core.text import band_words
from striplab.core.units import GHZ, SYSTEM_IMPEDANCE
from striplab.extraction.calibration.resampling import Interpolator
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.devices.correction import CorrectedDevice
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.noise_parameters import NoiseParameters
from striplab.extraction.readers.grids import inside_band, nearest_points


@quietly
def correct_noise(
    device: CorrectedDevice, noise: NoiseParameters, solution: Solution, impedance: float, temperature: float
) -> CorrectedDevice:
    """Return a device that is referred to ``impedance`` with its own noise, given that of the whole coupon.

    The data must be a calibrated analyser's, so that the fixtures are passive two-ports at ``temperature``.
    """
    found = noise.only(inside_band(noise.frequency, (device.frequency[0], device.frequency[-1])))
    resampled = solution.resampled(found.frequency)
    s, is_known = _device_at(device, found.frequency)
    is_known &= resampled.reliable
    found = found.only(is_known)
    if is_known.any():
        first, second = resampled.terms.at(np.flatnonzero(is_known)).fixtures(found.frequency)
        if device.sides == (1, 0):
            first, second = second[:, ::-1, ::-1], first[:, ::-1, ::-1]
        found = found.without(
            s2a(first, _references(first, SYSTEM_IMPEDANCE, impedance)),
            s2a(s[is_known], _references(first, impedance, impedance)),
            s2a(second, _references(first, impedance, SYSTEM_IMPEDANCE)),
            temperature,
        )
        found = found.only(found.is_physical)
    if found.frequency.size:
        said = f"{device.name}: its noise parameters are corrected for passive fixtures at {temperature:g} K."
        device = replace(device, noise=found, assumptions=(*device.assumptions, said))
    lost = ~np.isin(noise.frequency, found.frequency)
    if lost.any():
        warning = (
            f"{device.name}: its noise parameters {band_words(spans(noise.frequency / GHZ, lost))} are left "
            "out. The calibration does not hold there, or the fixtures alone make more noise than was "
            "measured."
        )
        device = replace(device, warnings=(*device.warnings, warning))
    return device


def _references(s: Complexes, first: float, second: float) -> Complexes:
    return np.tile([complex(first), second], (len(s), 1))


def _device_at(device: CorrectedDevice, frequency: Floats) -> tuple[Complexes, Flags]:
    """The device's S only weighs the second fixture's noise, which its gain makes small."""
    interpolate = Interpolator(device.frequency, device.reliable, frequency)
    columns = [interpolate(each, interpolate.delay_of(each))[0] for each in device.s.reshape(-1, 4).T]
    s = np.transpose(columns).reshape(-1, 2, 2)
    is_reliable = device.reliable[nearest_points(device.frequency, frequency)[0]]
    return s, is_reliable & np.isfinite(s).all(axis=(1, 2)) & (s[:, 1, 0] != 0)
