"""What a time-domain reflectometer would show, from a sweep of S-parameters."""

from typing import NamedTuple

import numpy as np
import skrf
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

from striplab.core.arrays import Floats
from striplab.report import plots
from striplab.report.parts import Picture
from striplab.results.records import LinesWithZ0

# Turns of the farthest echo across a gap of the sweep, the one down to 0 Hz included, that a spline bridges.
_WIDEST_GAP = 0.3
_FEWEST_POINTS = 16
_STEPS = 1000
# The 10 to 90 % rise of a step under a Hamming window, times the top frequency (from its sine integrals).
RISE = 0.91


class TdrTrace(NamedTuple):
    """Impedance in Ω against the time there and back in ns."""

    time: Floats
    impedance: Floats


def reflectogram(
    ghz: Floats, s11: NDArray[np.complex128], s21: NDArray[np.complex128], z0: float = 50.0
) -> TdrTrace | None:
    """Return the impedance along a two-port that passes DC, or ``None`` if the sweep cannot show it.

    That needs points down to near 0 Hz, close enough together to follow the echo of the far end.
    """
    known = np.isfinite(s11) & np.isfinite(s21) & (ghz > 0)
    ghz, s11, s21 = ghz[known], s11[known], s21[known]
    if ghz.size < _FEWEST_POINTS:
        return None
    phase = np.unwrap(np.angle(s21))
    round_trip = (phase[0] - phase[-1]) / (np.pi * (ghz[-1] - ghz[0]))
    if not 0 < round_trip * np.diff(ghz, prepend=0).max() < _WIDEST_GAP:
        return None
    return step_impedance(ghz, s11, round_trip, z0)


def step_impedance(ghz: Floats, s11: NDArray[np.complex128], round_trip: float, z0: float = 50.0) -> TdrTrace:
    """Return the impedance that a step meets for ``round_trip`` nanoseconds. The sweep starts near 0 Hz."""
    # A real echo has S(-f) = S*(f), which carries the spline through 0 Hz.
    spline = CubicSpline(np.concatenate([-ghz[::-1], ghz]), np.concatenate([s11[::-1].conj(), s11]))
    even = np.linspace(0, ghz[-1], _STEPS + 1)
    network = skrf.Network(frequency=skrf.Frequency.from_f(even, unit="GHz"), s=spline(even))
    # By its name, the window would come from scipy.signal, whose import takes longer than all the plots.
    seconds, step = network.step_response(window=lambda count: np.hamming(count + 1)[:-1], pad=7 * _STEPS)
    time, rise = seconds * 1e9, RISE / ghz[-1]
    shown = (time > -1.5 * rise) & (time < round_trip + 2 * rise)
    return TdrTrace(time[shown], z0 * (1 + step[shown]) / (1 - step[shown]))


def about_own_impedance(lines: LinesWithZ0) -> list[str]:
    """Return a sentence on the lines' measured impedance, or on why there is none."""
    if lines.measured_z0:
        return [f"The lines' own impedance measures {lines.measured_z0.words}."]
    return [f"The lines' own impedance is not measured: {lines.why_no_z0}."] if lines.why_no_z0 else []


def thru_picture(lines: LinesWithZ0) -> Picture | None:
    """Return the impedance along the measured thru from each port, if its sweep can show that."""
    thru = lines.whole_thru
    if thru is None:
        return None
    ports = (thru.s11, thru.s21), (thru.s22, thru.s12)
    traces = [reflectogram(thru.frequency_ghz, *each) for each in ports]
    if not all(traces):
        return None
    figure, (axes,) = plots.panels()
    for port, trace in enumerate(filter(None, traces), 1):
        plots.curve(axes, trace.time, trace.impedance, label=f"from port {port}")
    found = lines.measured_z0
    if found:
        ends = found.ohm - found.interval_ohm, found.ohm + found.interval_ohm
        axes.axhspan(*ends, color=plots.GREY, alpha=0.25, linewidth=0, label="the lines' measured impedance")
    axes.set(xlabel="Time there and back (ns)", ylabel="Impedance (Ω)")
    caption = (
        "The thru as a TDR shows it, with a step that rises in about "
        f"{1000 * RISE / thru.frequency_ghz[-1]:.0f} ps. A peak is an inductive launch, and a dip a "
        "capacitive one. The strip's loss makes its level creep."
    )
    return plots.picture(figure, "The impedance along the thru", caption)
