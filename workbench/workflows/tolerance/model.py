"""Many built kits at once on the circuit model, and the ZL that the extraction reads from each."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import SYSTEM_IMPEDANCE
from striplab.emsim.circuit import step_between
from striplab.extraction.gamma.waves import calibrate, deembed
from striplab.extraction.outputs import Extraction
from striplab.extraction.zl.pointwise import own_gamma_ratio, shared_gamma_ratio
from striplab.kits.launch_circuit import launch_chain
from striplab.kits.model import Kit
from striplab.kits.standards import Dut, Line
from striplab.kits.tolerances import COMMON, FRACTIONS
from striplab.synthesis.discontinuities.chains import (
    matrix,
    reciprocal_s,
    series,
    shunt,
    turned,
    uniform_line,
)
from striplab.synthesis.lines.base import LineProperties, LineType
from striplab.synthesis.lines.many_boards import nominal_values, on_many_boards
from striplab.workflows.as_built.draws import Deviations, Variable, launch_error, of_standard
from striplab.workflows.assess import design_readings, extract_kit

# Re ZL at the design frequency, shaped (DUT, trial).
Reader = Callable[[Deviations], Floats]


@dataclass(frozen=True)
class Correction:
    """What the 3D simulation knows and the closed forms do not, as ratios where the lines are usable.

    ``gamma`` is the lines'. ``reflections`` are each DUT's with its steps, in the even and the odd mode:
    these have a size near 1 at every frequency, so their ratio never blows up as that of ZL does.
    """

    frequency: Floats
    gamma: Complexes
    reflections: Mapping[str, Complexes]

    def gamma_ratio(self, frequency: Floats) -> Complexes:
        return np.interp(frequency, self.frequency, self.gamma)

    def reflection_ratios(self, name: str, frequency: Floats) -> Complexes:
        return np.array([np.interp(frequency, self.frequency, mode) for mode in self.reflections[name]])


@dataclass(frozen=True)
class BuiltKits:
    """A kit's lines and DUTs as built. ``frequency`` and the deviations broadcast against each other."""

    kit: Kit
    correction: Correction | None
    deviations: Deviations
    frequency: Floats

    def scattering(self) -> dict[str, Complexes]:
        chains = {line.name: self._line(line) for line in self.kit.lines}
        chains |= {dut.name: self._dut(dut) for dut in self.kit.duts}
        connector = launch_chain(self.kit, self.frequency)
        launched = (
            self._launch(connector, name, 1) @ chain @ turned(self._launch(connector, name, 2))
            for name, chain in chains.items()
        )
        return dict(zip(chains, map(reciprocal_s, launched), strict=True))

    @property
    def boards(self) -> dict[str, Floats]:
        return board_values(self.kit, {key: self._off(key) for key in FRACTIONS})

    def strip(self, standard: Line | Dut, part: str = "strip") -> tuple[Floats, LineProperties]:
        """Return the width and the line model's properties of a standard's own strip, or of its feeds."""
        drawn = self.kit.strip_width
        if isinstance(standard, Dut) and part == "strip":
            drawn = self.kit.design(standard).width
        wider, gap = (
            self._off("width") + self._off("width_scatter", standard.name, part),
            self.kit.cross_section.gap,
        )
        # An etch that widens the strip by some amount narrows each gap by as much.
        values = self.boards | ({"gap": gap - wider} if gap else {})
        return drawn + wider, on_many_boards(self.kit.line_type, values)(drawn + wider, self.frequency)

    def _off(self, *variable: str) -> Floats:
        return self.deviations.get(Variable(*variable), np.zeros(_trials(self.deviations)))

    def _alike(self, strip: LineProperties, drawn_width: float) -> Floats:
        """Return where the nominal strip has this one's wavelength. The correction goes by wavelength."""
        return self.frequency * strip.beta / self.kit.analyse(drawn_width, self.frequency).beta

    def _feed(self, strip: LineProperties, length: Floats) -> Complexes:
        ratio = (
            self.correction.gamma_ratio(self._alike(strip, self.kit.strip_width)) if self.correction else 1
        )
        return uniform_line(strip.z0, ratio * strip.gamma * length)

    def _line(self, line: Line) -> Complexes:
        return self._feed(self.strip(line)[1], line.length + self._off("length", line.name, "strip"))

    def _dut(self, dut: Dut) -> Complexes:
        drawn = self.kit.design(dut)
        (feed_width, feed), (width, strip) = self.strip(dut, "feeds"), self.strip(dut)
        length = drawn.length + self._off("length", dut.name, "strip")
        reflections = mode_reflections(
            self.kit.line_type.varied(**self.boards),
            (feed_width, width),
            (feed, strip),
            length,
            self.frequency,
        )
        if self.correction:
            reflections = reflections * self.correction.reflection_ratios(
                dut.name, self._alike(strip, drawn.width)
            )
        first, second = (
            self._feed(feed, self.kit.lines[0].length / 2 + self._off("length", dut.name, part))
            for part in ("feed1", "feed2")
        )
        return first @ symmetric_chain(reflections, feed.z0) @ second

    def _launch(self, connector: Complexes, name: str, port: int) -> Complexes:
        inductance, capacitance = (self._off("connector", name, f"{part}{port}") for part in "LC")
        reflection, turn = launch_error(
            inductance, capacitance, self.kit.connector.repeats.growth(self.frequency)
        )
        # A small reactance x Z0 reflects x / 2, a susceptance x / Z0 the opposite, and each turns by x / 2.
        reactance, susceptance = turn + reflection, turn - reflection
        return connector @ series(reactance * SYSTEM_IMPEDANCE) @ shunt(susceptance / SYSTEM_IMPEDANCE)


def _trials(deviations: Deviations) -> int:
    return max(map(len, deviations.values()), default=1)


def reader(kit: Kit, nominal: Extraction, *, anchored: bool) -> Reader:
    """Return the function from deviations to readings by the kit's estimator, centred on ``nominal``."""
    correction = find_correction(kit, nominal) if anchored else None
    read: Reader = partial(_pointwise_readings, kit, correction)
    if kit.estimator == "step-corrected":
        read = partial(_fitted_readings, kit, correction, nominal.frequency)
    # The correction leaves nothing to scale, but for the fit's small dependence on the points it left out.
    scale = readings(kit, nominal)[:, None] / read({})
    return lambda deviations: scale * read(deviations)


def readings(kit: Kit, extraction: Extraction) -> Floats:
    """Return Re ZL of the kit's DUTs at the design frequency."""
    found = design_readings(kit, extraction)
    return np.array([found[dut.name].value for dut in kit.duts])


def _pointwise_readings(kit: Kit, correction: Correction | None, deviations: Deviations) -> Floats:
    built = BuiltKits(kit, correction, deviations, np.array([kit.design_frequency]))
    s = built.scattering()
    # The extraction is told the drawn lengths, as it would be by a user. A sweep would find γ's branch.
    estimate = built.strip(kit.lines[0])[1].gamma
    lines = np.stack([s[line.name] for line in kit.lines])
    calibration = calibrate(lines, [line.length for line in kit.lines], estimate)
    ratios = []
    for dut in kit.duts:
        insert, expected = deembed(calibration, s[dut.name]), dut.impedance / kit.impedance
        if kit.estimator == "own-gamma":
            ratios.append(own_gamma_ratio(insert, expected))
        else:
            exponent = calibration.gamma * kit.design(dut).length
            ratios.append(shared_gamma_ratio(insert, exponent, expected))
    return kit.impedance * np.array(ratios).real


def _fitted_readings(
    kit: Kit, correction: Correction | None, sweep: Floats, deviations: Deviations
) -> Floats:
    """Run the whole extraction on each trial. The fit weighs data by its misfit, so it has no linear form."""
    found = []
    for trial in range(_trials(deviations)):
        built = BuiltKits(kit, correction, {key: off[[trial]] for key, off in deviations.items()}, sweep)
        networks = {
            name: skrf.Network(f=sweep, f_unit="Hz", s=s, z0=SYSTEM_IMPEDANCE)
            for name, s in built.scattering().items()
        }
        found.append(readings(kit, extract_kit(kit, networks)))
    return np.transpose(found)


def find_correction(kit: Kit, extraction: Extraction) -> Correction:
    """Return the corrections with which the circuit model gives the extraction's own γ and DUTs."""
    kept = extraction.line.reliable
    f, gamma = extraction.frequency[kept], extraction.line.gamma[kept]
    s = {each.name: each.s[kept] for each in extraction.standards}
    lines = np.stack([s[line.name] for line in kit.lines])
    calibration = calibrate(lines, [line.length for line in kit.lines], gamma)
    feed = kit.analyse(frequency=f)
    ratios = {}
    for dut in kit.duts:
        drawn, seen = kit.design(dut), deembed(calibration, s[dut.name])
        strips = feed, kit.analyse(drawn.width, f)
        closed_form = mode_reflections(kit.line_type, (kit.strip_width, drawn.width), strips, drawn.length, f)
        s21, s11 = 1 / seen.t22, np.sqrt(1 - seen.t11 * seen.t22) / seen.t22
        # The lines alone do not give the sign of S11.
        s11 *= np.where((s11 * closed_form.sum(axis=0).conj()).real < 0, -1, 1)
        ratios[dut.name] = np.array([s11 + s21, s11 - s21]) / closed_form
    return Correction(f, gamma / feed.gamma, ratios)


def mode_reflections(
    line: LineType,
    widths: tuple[Floats | float, Floats | float],
    strips: tuple[LineProperties, LineProperties],
    length: Floats | float,
    f: Floats,
) -> Complexes:
    """Return S11 ± S21 of a strip between two steps, referred to its feeds. Each pair has the feed first."""
    half = step_between(line, widths, strips, f) @ uniform_line(strips[1].z0, strips[1].gamma * length / 2)
    # Open and shorted in the middle.
    voltage, current = np.moveaxis(half, (-2, -1), (0, 1))
    return (voltage - strips[0].z0 * current) / (voltage + strips[0].z0 * current)


def symmetric_chain(reflections: Complexes, z0: Floats) -> Complexes:
    """Return the ABCD matrix of the two-port with these even and odd reflections."""
    even, odd = reflections
    diagonal = 1 - even * odd
    chain = matrix(diagonal, z0 * (1 + even) * (1 + odd), (1 - even) * (1 - odd) / z0, diagonal)
    return chain / (even - odd)[..., None, None]


def variables(kit: Kit) -> list[Variable]:
    return [
        *map(Variable, COMMON),
        *(each for line in kit.lines for each in of_standard(line.name, ("strip",), ("strip",))),
        *(
            each
            for dut in kit.duts
            for each in of_standard(dut.name, ("strip", "feeds"), ("strip", "feed1", "feed2"))
        ),
    ]


def board_values(kit: Kit, fractions: Mapping[str, Any]) -> dict[str, Any]:
    """Return the board's height, er and copper, off nominal by these fractions or arrays of them."""
    nominal = nominal_values(kit.line_type)
    varied = {
        key: value * (1 + fractions.get(key, 0.0)) for key, value in nominal.items() if key in FRACTIONS
    }
    return varied | {"er": np.maximum(varied["er"], 1.0)}
