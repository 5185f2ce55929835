"""A planned kit's DUTs: impedances that its board can make, and lengths at which they read well."""

import math
from collections.abc import Sequence

from striplab.core.errors import InputError
from striplab.core.units import GHZ, MM, SYSTEM_IMPEDANCE
from striplab.kits.file.fields import OHMS, checked
from striplab.kits.model import Kit
from striplab.kits.process import Process
from striplab.kits.standards import Dut
from striplab.kits.standards.base import synthesised_width, width_problem
from striplab.synthesis.conditioning import LEAST_MARGIN
from striplab.synthesis.discontinuities.models import discontinuities_of
from striplab.synthesis.lines.base import LineType

MAX_DUTS = 20
# Default DUTs, the boldest first: the first of each row that is a sound line on the board is taken.
_LOW_IMPEDANCES = (25.0, 30.0, 35.0, 40.0)
_HIGH_IMPEDANCES = (75.0, 70.0, 65.0, 60.0)
# 90° and 72° are never within 20° of a half wave together, below nine times the design frequency.
_SECOND_DUT_SHORTER = math.radians(18)
# A pour makes a wide strip's steps heavy. At 11° they put own-gamma's reading of the shorter DUT 3.7 % off.
_HEAVIEST_STEPS = math.radians(6)


def makeable_width(line: LineType, impedance: float, frequency: float, process: Process) -> float:
    finest = float(line.analyse(process.min_track, frequency).z0)
    if impedance > finest:
        raise InputError(
            f"{impedance:g} ohm needs a strip under the narrowest track, {process.min_track / MM:g} mm. "
            f"This board reaches {math.floor(finest)} ohm; a thicker one reaches more"
        )
    cause = width_problem(line, impedance, frequency)
    if cause:
        raise InputError(cause)
    return synthesised_width(line, impedance, frequency)


def default_impedances(kit: Kit) -> list[float]:
    def sound(impedance: float) -> bool:
        width = kit.width_for(impedance)
        steps = (
            2 * discontinuities_of(kit.line_type).delta_s(width, kit.strip_width) * kit.analyse(width).beta
        )
        if kit.cross_section.gap and steps > _HEAVIEST_STEPS:
            return False
        return bool(
            width >= 1.5 * kit.process.min_track and kit.line_type.transverse_resonance(width) > kit.band[1]
        )

    scale = kit.impedance / SYSTEM_IMPEDANCE
    rows = ([float(round(scale * each)) for each in row] for row in (_LOW_IMPEDANCES, _HIGH_IMPEDANCES))
    finest = float(kit.analyse(kit.process.min_track).z0)
    possible = ([each for each in row if 1 <= each <= finest] for row in rows)
    return [next(filter(sound, row), row[-1]) for row in possible if row]


def plan_duts(kit: Kit, impedances: Sequence[float]) -> tuple[Dut, ...]:
    if len(impedances) > MAX_DUTS:
        raise InputError(f"at most {MAX_DUTS} DUT impedances can be planned")
    distinct = dict.fromkeys(checked("DUT impedance", OHMS, each) for each in impedances)
    return tuple(
        Dut(f"R{impedance:g}{suffix}", impedance, length)
        for impedance in distinct
        for suffix, length in zip(("", "-B"), _dut_lengths(kit, impedance), strict=False)
    )


def _dut_lengths(kit: Kit, impedance: float) -> list[float]:
    """Return an odd number of quarter waves, and a second length if the first is a half wave in the band.

    At an odd quarter wave the steps' inductance drops out of ZL, and the half waves are furthest away.
    """
    line, frequency = kit.line_type, kit.design_frequency
    width = makeable_width(line, impedance, frequency, kit.process)
    if line.transverse_resonance(width) <= frequency:
        raise InputError(
            f"a {impedance:g} ohm DUT is {width / MM:.3g} mm wide and resonates across its width below the "
            f"design frequency. Use a higher impedance, a thinner board, or a design frequency under "
            f"{line.transverse_resonance(width) / GHZ:.2g} GHz"
        )
    low, beta, high = map(float, line.analyse(width, [kit.band[0], frequency, kit.band[1]]).beta)
    steps = 2 * discontinuities_of(line).delta_s(width, kit.strip_width)
    phase = math.pi / 2
    while (phase - _SECOND_DUT_SHORTER) / beta - steps < width:
        phase += math.pi
    below, above = phase - math.pi / 2, phase + math.pi / 2
    resonates = phase * high / beta > above - LEAST_MARGIN or (
        below and phase * low / beta < below + LEAST_MARGIN
    )
    phases = [phase, phase - _SECOND_DUT_SHORTER] if resonates else [phase]
    return [float(f"{each / beta - steps:.3g}") for each in phases]
