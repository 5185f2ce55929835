"""A device's file as the standards were taken: on its own sweep, without the analyser's switch terms."""

from dataclasses import dataclass

import numpy as np
import skrf

from striplab.core.arrays import Flags, Floats
from striplab.core.errors import InputError
from striplab.core.files import FilePath
from striplab.extraction.calibration.resampling import Interpolator
from striplab.extraction.readers import Measurement, align_grids, read_measurement
from striplab.extraction.session import without_switch_terms
from striplab.extraction.standard_files import MeasuredStandards, without_gain


@dataclass(frozen=True)
class MeasuredDevice:
    """``match_error`` is what interpolating the switch terms may have left at each point."""

    network: skrf.Network
    match_error: Floats


def read_device(path: FilePath, *, assume_symmetric: bool) -> Measurement:
    return read_measurement(path, assume_symmetric=assume_symmetric, device=True)


def prepare_device(
    forward: Measurement, flipped: Measurement | None, measured: MeasuredStandards, reliable: Flags
) -> MeasuredDevice:
    """``flipped`` is the sweep of a two-port that was turned round. The standards hold where ``reliable``."""
    standards, terms = measured.standards, measured.session.switch_terms
    network, ports = forward.network, forward.network.nports
    if ports > 2 and (standards.is_raw or standards.one_path):
        raise InputError(
            f"{network.name}: a {ports}-port needs an analyser that is calibrated at all its connectors, "
            "since the standards show only two of them"
        )
    if ports > 1 and not standards.lines:
        raise InputError(f"{network.name}: a {ports}-port needs the thru, and there is no file of that")
    if flipped:
        (network, turned), _ = align_grids([network, flipped.network])
        network.s[:, :, 1] = turned.s[:, ::-1, 0]
    is_one_path = forward.one_path or flipped is not None
    if terms is None or ports != 2 or (standards.one_path and not is_one_path):
        return MeasuredDevice(network, np.zeros(network.f.size))
    # Switch terms belong to the numbers as the instrument took them, whatever impedance labels them.
    network = network if standards.one_path or forward.raw else forward.stored
    source = standards.frequency
    # Port 2's match was found from the standards, and holds only where they do.
    holds = reliable if standards.one_path else np.ones(source.size, dtype=bool)
    interpolate = Interpolator(source, holds, network.f.clip(source[0], source[-1]))
    values, errors = zip(*map(interpolate.of_reflection, terms), strict=True)
    if standards.one_path and (own := standards.one_path.gain) is not None:
        gain, error = interpolate(own, interpolate.delay_of(own))
        network, errors = without_gain(network, gain), (*errors, error / np.abs(gain))
    return MeasuredDevice(
        without_switch_terms(network, np.nan_to_num(values)), np.fmin(np.max(errors, axis=0), 1)
    )
