"""Many built copies of a kit, each correcting one more line with its own standards."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.extraction.calibration.sensitivity import Residual, Sensitivity, StandardErrors
from striplab.extraction.calibration.standards import reflections
from striplab.extraction.checks.load import lowest_span
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON
from striplab.synthesis.discontinuities.chains import matrix
from striplab.workflows.as_built.draws import Deviations, Variable, launch_error, of_standard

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
class Nominal:
    """The kit as it is designed, at a few frequencies.

    ``reflection`` is the reflect's, ``load_share`` as in ``Sensitivity``, and ``residual`` what a perfect
    build leaves. A strip reflects ``step_per_width`` for each metre that it is too wide. The line that is
    corrected is up to ``longest_device`` longer than the thru.
    """

    frequency: Floats
    gamma: Complexes
    step_per_width: Floats
    reflection: Complexes
    load_share: Floats
    residual: Floats
    longest_device: float


def step_per_width(kit: Kit, frequency: Floats) -> Floats:
    probe = _WIDTH_PROBE * kit.strip_width
    low, high = kit.analyse([[kit.strip_width], [kit.strip_width + probe]], frequency).z0
    return np.asarray((high - low) / (high + low) / probe)


def filling(kit: Kit) -> float:
    """Return d ln eps_eff / d ln er of the lines, as if the rest of their field were in air."""
    eps_eff, er = float(kit.analyse().eps_eff), kit.stackup.dielectric.er
    return min((eps_eff - 1) / eps_eff * er / (er - 1), 1.0) if er > 1 else 1.0


@dataclass(frozen=True)
class BuiltCalibrations:
    """Arrays are by trial and frequency. Of the board's own tolerances, only er moves γ enough to matter."""

    kit: Kit
    nominal: Nominal
    deviations: Deviations

    @cached_property
    def slowness(self) -> Floats:
        """Each board's γ over the nominal one."""
        return np.sqrt(1 + filling(self.kit) * self._off("er"))

    @cached_property
    def residual(self) -> Floats:
        """The largest error in any S-parameter of the corrected line. The perfect build's adds in power."""
        return np.hypot(self.of_scatter, self.nominal.residual)

    @cached_property
    def of_scatter(self) -> Floats:
        kit, reflection = self.kit, self.nominal.reflection
        transmissions = np.exp([-self._gamma * (line.length - kit.lines[0].length) for line in kit.lines])
        lines = [self._line_error(x.name, own) for x, own in zip(kit.lines, transmissions, strict=True)]
        errors = StandardErrors(
            lines=np.stack([reflected for reflected, _ in lines], axis=1),
            thru=lines[0][1],
            reflect=reflections(self._coupon(_REFLECT).error(matrix(reflection, 0, 0, reflection))),
            load=self._coupon(_LOAD).directivity,
        )
        sensitivity = Sensitivity(
            transmissions, reflection, np.ones(transmissions.shape), self.nominal.load_share
        )
        left = sensitivity.residual(self._with_load_measured(sensitivity, errors)) + self._coupon(_DEVICE)
        # What is left depends on the device's length, so each trial has another.
        device = np.exp(-self._gamma * np.linspace(0, self.nominal.longest_device, len(self._gamma))[:, None])
        return np.asarray(np.abs(left.of_line(device)).max(axis=(0, 1)))

    def line_reflection(self, name: str, s: Complexes) -> Floats:
        """Return the larger of |S11| and |S22| of a built line, launches included, given its nominal S."""
        # Z0 follows the width over the height, and falls with the root of eps_eff.
        width = self._off("width") - self._off("height") * self.kit.strip_width
        step = self._step(name) + width * self.nominal.step_per_width - (self.slowness - 1) / 2
        first, second = self._launches(name)[0]
        echo = s[:, 1, 0] ** 2
        own = reflections(s)[:, None] + step * (1 - echo)
        return np.asarray(np.abs(own + np.array([first + second * echo, second + first * echo])).max(axis=0))

    def _with_load_measured(self, sensitivity: Sensitivity, errors: StandardErrors) -> StandardErrors:
        """The lines measure the load's resistance, so its tolerance drops out and their own error goes in."""
        share = sensitivity.load_share
        if not share.any() or (share == 1).all():
            return errors
        first = np.flatnonzero(share == 1)[-1] if share[0] == 1 else 0
        both = lowest_span(self.nominal.frequency, np.arange(share.size) >= first)
        seen = errors.load - sensitivity.fit_lines(errors.lines)[0]
        return replace(errors, load=errors.load - seen[..., both].real.mean(axis=-1, keepdims=True))

    @cached_property
    def _gamma(self) -> Complexes:
        return self.nominal.gamma * self.slowness

    @cached_property
    def _feeds(self) -> Complexes:
        """What half the thru does to an echo, there and back."""
        return np.exp(-self._gamma * self.kit.lines[0].length)

    def _off(self, *variable: str) -> Floats:
        trials = max(map(len, self.deviations.values()), default=1)
        return self.deviations.get(Variable(*variable), np.zeros(trials))[:, None]

    def _step(self, name: str) -> Floats:
        """Return what a coupon's strip reflects against the mean strip."""
        return np.asarray(self._off("width_scatter", name, "strip") * self.nominal.step_per_width)

    def _launches(self, name: str) -> tuple[Complexes, Complexes]:
        inductance, capacitance = (
            np.array([self._off("connector", name, f"{part}{port}") for port in (1, 2)]) for part in "LC"
        )
        return launch_error(
            inductance, capacitance, self.kit.connector.repeats.growth(self.nominal.frequency)
        )

    def _coupon(self, name: str) -> Residual:
        """Return how a coupon's two launches and feeds differ from the mean, seen at the reference planes."""
        longer = np.array([self._off("length", name, part) for part in ("feed1", "feed2")])
        longer = longer + self._off("length", name, "strip") / 2
        (launch, turn), step = self._launches(name), self._step(name)
        tracking = -turn - self._gamma * longer
        return Residual(
            directivity=(launch + step) / self._feeds - step,
            match=(launch - step) * self._feeds + step,
            receive=tracking,
            source=tracking,
        )

    def _line_error(self, name: str, transmission: Complexes) -> tuple[Complexes, Complexes]:
        reflected, transmitted = self._coupon(name).of_line(transmission)
        return reflected + self._step(name) * (1 - transmission**2), transmitted
