"""The short forms of a residual's error against its general one."""

import numpy as np

from striplab.extraction.calibration.sensitivity import Residual
from striplab.synthesis.discontinuities.chains import matrix


def test_a_reflect_and_a_line_have_the_error_of_their_two_ports():
    random = np.random.default_rng(0).normal
    residual = Residual(*(random(size=(4, 2, 9)) + 1j * random(size=(4, 2, 9))))
    wave = random(size=9) + 1j * random(size=9)
    of_reflect, of_line = residual.error(matrix(wave, 0, 0, wave)), residual.error(matrix(0, wave, wave, 0))
    assert np.allclose(residual.of_reflect(wave), of_reflect[:, (0, 1), (0, 1)].T)
    assert np.allclose(residual.of_line(wave), [of_line[:, (0, 1), (0, 1)].T, of_line[:, (0, 1), (1, 0)].T])
