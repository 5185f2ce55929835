"""The reference lines solved, with their noise: what every DUT is measured against."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.extraction.gamma.agreement import length_scatter
from striplab.extraction.gamma.propagation import Propagation, effective_permittivity
from striplab.extraction.gamma.uncertainty import COVERAGE, estimate_noise, noise_gain, repeatability
from striplab.extraction.gamma.waves import LineWaves, calibrate, quietly
from striplab.extraction.outputs import LineResult

# Lines amplify if α is below zero by this share of β, beyond its interval, at this share of the points.
_LEAST_GAIN, _SOME_POINTS = 1e-4, 0.1


@dataclass(frozen=True)
class Reference:
    """The lines' data and solution. ``stated_error`` is the standard deviation of each length, as told.

    Where a line is not ``used``, ``s`` holds what the others predict of it. Only ``measured`` lines have
    launches and lengths that may not repeat.
    """

    frequency: Floats
    s: Complexes
    lengths: Floats
    stated_error: float
    solved: Propagation
    used: Flags
    measured: bool = False

    @property
    def calibration(self) -> LineWaves:
        return self.solved.calibration

    @cached_property
    def length_error(self) -> float:
        return (
            length_scatter(self.lengths, self.solved, self.stated_error)
            if self.measured
            else self.stated_error
        )

    def noise_gain(self, function: Callable[[LineWaves], Complexes]) -> Floats:
        """Return the variance of a function's results for unit noise on the lines' S-parameters."""
        return noise_gain(lambda s: function(calibrate(s, self.lengths, self.calibration.gamma)), self.s)

    @property
    def scale_error(self) -> Floats:
        """The relative standard deviation of γ that the lengths' errors cause."""
        return self.length_error * np.linalg.norm(self.calibration.weights, axis=0)


@quietly
def describe_lines(reference: Reference, gamma_gain: Floats, z0: Floats) -> LineResult:
    """Return γ with its uncertainty, given its variance for unit noise."""
    gamma = reference.calibration.gamma
    of_analyser, in_transmission, noise = estimate_noise(
        reference.frequency, reference.s, reference.lengths, reference.solved, gamma_gain
    )
    launches = (
        repeatability(reference.frequency, reference.s, reference.solved, in_transmission)
        * reference.measured
    )
    # Circular noise puts half its variance in each part.
    scatter = in_transmission * np.sqrt(gamma_gain / 2) * _lost_lever(reference)
    alpha_uncertainty = COVERAGE * np.hypot(scatter, gamma.real * reference.scale_error)
    negative_loss = _negative_loss(gamma, alpha_uncertainty, reference.solved.reliable)
    # No line amplifies, so α is wrong by more than it lies below zero.
    wrong_by = 2 * np.maximum(negative_loss, np.where(gamma.real < -alpha_uncertainty, -gamma.real, 0))
    return LineResult(
        gamma=gamma,
        eps_eff=effective_permittivity(reference.frequency, gamma),
        z0=z0,
        reliable=reference.solved.reliable,
        alpha_uncertainty=np.maximum(alpha_uncertainty, wrong_by),
        beta_uncertainty=COVERAGE * np.hypot(scatter, gamma.imag * reference.scale_error),
        noise=noise,
        repeatability=launches,
        trace_noise=of_analyser,
        negative_loss=negative_loss,
    )


def _lost_lever(reference: Reference) -> Floats:
    """Return by what factor γ is less certain where a line is left out."""
    used, lengths = reference.used, reference.lengths[:, None]
    middle = (used * lengths).sum(axis=0) / used.sum(axis=0)
    return np.sqrt(lengths.size * lengths.var() / (used * (lengths - middle) ** 2).sum(axis=0))


def _negative_loss(gamma: Complexes, uncertainty: Floats, reliable: Flags) -> Floats:
    """Return how far α is known to be too low. A launch that causes this does so where it is hidden, too."""
    gaining = reliable & (gamma.real + uncertainty < -_LEAST_GAIN * gamma.imag)
    if gaining.sum() <= _SOME_POINTS * reliable.sum():
        return np.zeros(gamma.size)
    return np.maximum(np.where(gaining, -gamma.real, 0), np.median(-gamma.real[gaining]))
