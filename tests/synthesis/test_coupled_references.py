"""Coupled pairs against published formulas. benchmarks/coupled_lines.py runs the same over a full grid.

``u`` is W/h and ``g`` is S/h, with h from the strips down to the plane. The short names are the papers'.
"""

from math import atan, exp, log, pi, sqrt, tanh

import pytest
from scipy.special import ellipk, ellipkm1

from striplab.core.units import ETA0, GHZ, MM
from striplab.synthesis import Cpw, Dielectric, Microstrip, Stripline, Substrate
from striplab.synthesis.lines.closed_form import air_impedance, thin_eps_eff
from striplab.synthesis.lines.coupled import PairMode


def cohn(u, g, er):
    """Return the exact even and odd impedance of thin strips midway between planes 2h apart.

    Cohn, "Shielded coupled-strip transmission line", IRE Trans. MTT 3, 1955. His 30π is η0/4.
    """
    strip, pitch = tanh(pi * u / 4), tanh(pi * (u + g) / 4)
    return [ETA0 / 4 / sqrt(er) * ellipkm1(k**2) / ellipk(k**2) for k in (strip * pitch, strip / pitch)]


def mapped_coplanar(u, g):
    """Return the exact even and odd impedance of thin strips in air, with grounds h beyond their outer edges.

    Squaring maps a quarter of the plane to a half, with both electrodes on its edge. Their cross-ratio is
    then the parameter of the elliptic integrals. The odd mode's wall adds to the ground.
    """
    inner, outer, ground = (g / 2) ** 2, (g / 2 + u) ** 2, (g / 2 + u + 1) ** 2
    even = (outer - inner) / (ground - inner)
    return [ETA0 / 2 * ellipkm1(m) / ellipk(m) for m in (even, even * ground / outer)]


def kirschning_jansen_eps(u, g, er):
    """Return the static even and odd eps_eff of thin microstrip, for u and g 0.1 to 10 and er to 18.

    Kirschning and Jansen, IEEE Trans. MTT 32, 1984. They build on Hammerstad and Jensen's single strip.
    """
    single, mean = thin_eps_eff(u, er), (er + 1) / 2
    v = u * (20 + g**2) / (10 + g**2) + g * exp(-g)
    a = 0.7287 * (single - mean) * (1 - exp(-0.179 * u))
    b = 0.747 * er / (0.15 + er)
    c = b - (b - 0.207) * exp(-0.414 * u)
    d = 0.593 + 0.694 * exp(-0.562 * u)
    return [thin_eps_eff(v, er), single + (mean + a - single) * exp(-c * g**d)]


def kirschning_jansen_z0(u, g, er):
    """Return the static even and odd impedance, from the same paper."""
    q1 = 0.8695 * u**0.194
    q2 = 1 + 0.7519 * g + 0.189 * g**2.31
    q3 = 0.1975 + (16.6 + (8.4 / g) ** 6) ** -0.387 + log(g**10 / (1 + (g / 3.4) ** 10)) / 241
    q4 = 2 * q1 / q2 / (exp(-g) * u**q3 + (2 - exp(-g)) / u**q3)
    q5 = 1.794 + 1.14 * log(1 + 0.638 / (g + 0.517 * g**2.43))
    q6 = 0.2305 + log(g**10 / (1 + (g / 5.8) ** 10)) / 281.3 + log(1 + 0.598 * g**1.154) / 5.1
    q7 = (10 + 190 * g**2) / (1 + 82.3 * g**3)
    q8 = exp(-6.5 - 0.95 * log(g) - (g / 0.15) ** 5)
    q9 = log(q7) * (q8 + 1 / 16.5)
    q10 = q4 - q5 / q2 * u ** (q6 / u**q9)
    in_air = air_impedance(u)
    even, odd = kirschning_jansen_eps(u, g, er)
    return [in_air / sqrt(eps) / (1 - q * in_air / ETA0) for eps, q in ((even, q4), (odd, q10))]


def kirschning_jansen_dispersed_eps(u, g, er, fh):
    """Return the even and odd eps_eff at a frequency times height of up to 25 GHz·mm, from the same paper."""
    p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * fh) ** 20) * u - 0.065683 * exp(-8.7513 * u)
    p2 = 0.33622 * (1 - exp(-0.03442 * er))
    p3 = 0.0363 * exp(-4.6 * u) * (1 - exp(-((fh / 38.7) ** 4.97)))
    p4 = 1 + 2.751 * (1 - exp(-((er / 15.916) ** 8)))
    p5 = 0.334 * exp(-3.3 * (er / 15) ** 3) + 0.746
    p6 = p5 * exp(-((fh / 18) ** 0.368))
    p7 = 1 + 4.069 * p6 * g**0.479 * exp(-1.347 * g**0.595 - 0.17 * g**2.5)
    p8 = 0.7168 * (1 + 1.076 / (1 + 0.0576 * (er - 1)))
    p9 = p8 - 0.7913 * (1 - exp(-((fh / 20) ** 1.424))) * atan(2.481 * (er / 8) ** 0.946)
    p10 = 0.242 * (er - 1) ** 0.55
    p11 = 0.6366 * (exp(-0.3401 * fh) - 1) * atan(1.263 * (u / 3) ** 1.629)
    p12 = p9 + (1 - p9) / (1 + 1.183 * u**1.376)
    p13 = 1.695 * p10 / (0.414 + 1.605 * p10)
    p14 = 0.8928 + 0.1072 * (1 - exp(-0.42 * (fh / 20) ** 3.215))
    p15 = abs(1 - 0.8928 * (1 + p11) * p12 * exp(-p13 * g**1.092) / p14)
    f_even = p1 * p2 * ((p3 * p4 + 0.1844 * p7) * fh) ** 1.5763
    f_odd = p1 * p2 * ((p3 * p4 + 0.1844) * p15 * fh) ** 1.5763
    even, odd = kirschning_jansen_eps(u, g, er)
    return [er - (er - even) / (1 + f_even), er - (er - odd) / (1 + f_odd)]


def thin_board(er):
    """Return 1 mm of dielectric under perfect copper of no thickness, as the formulas assume."""
    return Substrate(er, 0, MM, 0, conductivity=1e30)


def solved(line, u, g, fh=0):
    return [PairMode(line, g * MM, odd).analyse(u * MM, fh * GHZ) for odd in (False, True)]


def solved_stripline(u, g, er):
    return solved(Stripline(thin_board(er), [Dielectric(MM, er, 0)]), u, g)


def solved_coplanar(u, g):
    return solved(Cpw(thin_board(1), MM), u, g)


def solved_microstrip(u, g, er, fh=0):
    return solved(Microstrip(thin_board(er)), u, g, fh)


def test_stripline_is_cohns():
    case = 0.8, 0.3, 2.2
    assert [mode.z0 for mode in solved_stripline(*case)] == pytest.approx(cohn(*case), rel=0.005)


def test_microstrip_is_kirschning_and_jansens():
    """So tight a pair's odd mode changes faster with frequency than the mode solver's usual step follows."""
    u, g, er, fh = 2, 0.1, 9.8, 25
    modes = solved_microstrip(u, g, er, fh)
    assert [mode.static_z0 for mode in modes] == pytest.approx(kirschning_jansen_z0(u, g, er), rel=0.02)
    assert [mode.static_eps_eff for mode in modes] == pytest.approx(kirschning_jansen_eps(u, g, er), rel=0.02)
    dispersed = kirschning_jansen_dispersed_eps(u, g, er, fh)
    assert [mode.eps_eff for mode in modes] == pytest.approx(dispersed, rel=0.02)
