"""Many built copies of a kit, each correcting one more line with its own standards."""

from dataclasses import dataclass, replace

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.emsim.assembly import check_line
from striplab.extraction.calibration.sensitivity import Residual, Sensitivity, StandardErrors
from striplab.extraction.calibration.standards import reflections
from striplab.extraction.checks.load import lowest_span
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON, FRACTIONS
from striplab.synthesis.discontinuities.chains import matrix
from striplab.synthesis.lines.many_boards import on_many_boards
from striplab.workflows.tolerance.model import Deviations, Variable, board_values, of_standard

# Stand for the coupons that are no lines. No standard can have a name with a line break.
_REFLECT, _LOAD, _DEVICE = "\nreflect", "\nload", "\ndevice"
_WIDTH_PROBE = 0.01


def calibration_variables(kit: Kit) -> list[Variable]:
    """The device's own width and length are the device's, and no error of the calibration."""
    return [
        *map(Variable, COMMON),
        *of_standard(_DEVICE, (), ()),
        *(each for name in (_REFLECT, _LOAD) for each in of_standard(name, ("strip",), ("feed1", "feed2"))),
        *(each for line in kit.lines for each in of_standard(line.name, ("strip",), ("strip",))),
    ]


@dataclass(frozen=True)
class BuiltCalibrations:
    """``sensitivity`` is that of the perfect kit's calibration at these frequencies."""

    kit: Kit
    frequency: Floats
    sensitivity: Sensitivity

    def residual(self, deviations: Deviations) -> Floats:
        """Return the largest error in any S-parameter of the corrected line, by trial and frequency."""
        kit, boards = self.kit, _Boards(self.kit, self.frequency, deviations)
        thru, gamma = kit.lines[0].length, boards.gamma
        transmissions = np.exp([-gamma * (line.length - thru) for line in kit.lines])
        lines = np.array(
            [boards.line_error(x.name, own) for x, own in zip(kit.lines, transmissions, strict=True)]
        )
        reflection = self.sensitivity.reflection
        errors = StandardErrors(
            lines=reflections(lines),
            thru=np.array([lines[0, ..., 0, 1], lines[0, ..., 1, 0]]),
            reflect=reflections(boards.coupon(_REFLECT).error(matrix(reflection, 0, 0, reflection))),
            load=boards.coupon(_LOAD).directivity,
        )
        sensitivity = replace(
            self.sensitivity, transmissions=transmissions, used=np.ones(transmissions.shape)
        )
        left = sensitivity.residual(self._with_load_measured(sensitivity, errors)) + boards.coupon(_DEVICE)
        device = np.exp(-gamma * (check_line(kit).length - thru))
        return np.asarray(np.abs(left.error(matrix(0, device, device, 0))).max(axis=(-2, -1)))

    def _with_load_measured(self, sensitivity: Sensitivity, errors: StandardErrors) -> StandardErrors:
        """The lines measure the load's resistance, so its tolerance drops out and their own error goes in."""
        share = sensitivity.load_share
        if not share.any() or (share == 1).all():
            return errors
        first = np.flatnonzero(share == 1)[-1] if share[0] == 1 else 0
        both = lowest_span(self.frequency, np.arange(share.size) >= first)
        seen = errors.load - sensitivity.fit_lines(errors.lines)[0]
        return replace(errors, load=errors.load - seen[..., both].real.mean(axis=-1, keepdims=True))


class _Boards:
    """Each trial's board and coupons. Arrays are by trial and frequency."""

    def __init__(self, kit: Kit, frequency: Floats, deviations: Deviations) -> None:
        self.kit, self.frequency, self.deviations = kit, frequency, deviations
        self.trials = max(map(len, deviations.values()), default=1)
        wider, gap = self._off("width"), kit.cross_section.gap
        values = board_values(kit, {key: self._off(key) for key in FRACTIONS})
        # An etch that widens the strip by some amount narrows each gap by as much.
        values |= {"gap": gap - wider} if gap else {}
        self.gamma = on_many_boards(kit.line_type, values)(kit.strip_width + wider, frequency).gamma
        self.feed = np.exp(-self.gamma * kit.lines[0].length)
        probe = _WIDTH_PROBE * kit.strip_width
        low, high = kit.analyse([[kit.strip_width], [kit.strip_width + probe]], frequency).z0
        self.step_per_width = (high - low) / (high + low) / probe

    def _off(self, *variable: str) -> Floats:
        return self.deviations.get(Variable(*variable), np.zeros(self.trials))[:, None]

    def _step(self, name: str) -> Floats:
        """Return what a coupon's strip reflects against the mean strip."""
        return np.asarray(self._off("width_scatter", name, "strip") * self.step_per_width)

    def coupon(self, name: str) -> Residual:
        """Return how a coupon's two launches and feeds differ from the mean, seen at the reference planes."""
        scale = 1j * self.frequency / self.kit.design_frequency
        inductance, capacitance = (
            scale * np.array([self._off("connector", name, f"{part}{port}") for port in (1, 2)])
            for part in "LC"
        )
        longer = np.array([self._off("length", name, part) for part in ("feed1", "feed2")])
        longer = longer + self._off("length", name, "strip") / 2
        launch, step = inductance - capacitance, self._step(name)
        turn = -(inductance + capacitance) - self.gamma * longer
        return Residual(
            directivity=(launch + step) / self.feed - step,
            match=(launch - step) * self.feed + step,
            receive=turn,
            source=turn,
        )

    def line_error(self, name: str, transmission: Complexes) -> Complexes:
        between_planes = self._step(name) * (1 - transmission**2)
        own = self.coupon(name).error(matrix(0, transmission, transmission, 0))
        return own + matrix(between_planes, 0, 0, between_planes)
