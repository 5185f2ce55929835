"""Many built copies of a kit, each correcting one more line with its own standards."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from striplab.core.arrays import Complexes, Floats
from striplab.extraction.calibration.scatter import coverage
from striplab.extraction.calibration.sensitivity import Residual, Sensitivity, StandardErrors
from striplab.extraction.calibration.standards import reflections
from striplab.extraction.checks.load import lowest_span
from striplab.kits.model import Kit
from striplab.kits.tolerances import COMMON
from striplab.workflows.as_built.draws import DEFINITION, Deviations, Variable, launch_error, of_standard

# Stand for the coupons that are no lines. No standard can have a name with a line break.
_REFLECT, _OPEN, _LOAD, _DEVICE = "\nreflect", "\nopen", "\nload", "\ndevice"
_WIDTH_PROBE = 0.01


def calibration_variables(kit: Kit) -> list[Variable]:
    """The device's own width and length are the device's, and no error of the calibration."""
    of_any_kit = [
        *map(Variable, COMMON),
        *of_standard(_DEVICE, (), ()),
        *(each for name in (_REFLECT, _LOAD) for each in of_standard(name, ("strip",), ("feed1", "feed2"))),
        *(each for line in kit.lines for each in of_standard(line.name, ("strip",), ("strip",))),
    ]
    if kit.method not in ("sol", "trm"):
        return of_any_kit
    return [
        *of_any_kit,
        *of_standard(_OPEN, ("strip",), ("feed1", "feed2")),
        *(Variable(DEFINITION, name, part) for name in (_REFLECT, _OPEN, _LOAD) for part in ("re", "im")),
    ]


@dataclass(frozen=True)
class Nominal:
    """The kit as it is designed, at a few frequencies.

    ``reflection`` is the reflect's, ``load_share`` as in ``Sensitivity``, and ``residual`` what a perfect
    build leaves. A strip reflects ``step_per_width`` for each metre that it is too wide. The line that is
    corrected is up to ``longest_device`` longer than the thru. ``defined`` is as in ``Sensitivity``, and
    ``doubts`` are the 95 % radii of the definitions of the reflect, the open and the load.
    """

    frequency: Floats
    gamma: Complexes
    step_per_width: Floats
    reflection: Complexes
    load_share: Floats
    residual: Floats
    longest_device: float
    defined: Complexes | None = None
    doubts: Floats | None = None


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
        own = self._left_by_halves() if self.kit.method == "2x-thru" else self._left_by_standards()
        left = own + self._coupon(_DEVICE)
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

    def _left_by_standards(self) -> Residual:
        nominal, lines = self.nominal, self.kit.lines if self.kit.method == "trl" else self.kit.lines[:1]
        transmissions = np.exp([-self._gamma * (line.length - lines[0].length) for line in lines])
        of_lines = [self._line_error(x.name, own) for x, own in zip(lines, transmissions, strict=True)]
        errors = StandardErrors(
            lines=np.stack([reflected for reflected, _ in of_lines], axis=1),
            thru=of_lines[0][1],
            reflect=self._reflect_error(_REFLECT, nominal.reflection),
            load=self._coupon(_LOAD).directivity + self._definition_error(_LOAD),
        )
        if nominal.defined is not None:
            errors = replace(errors, second_reflect=self._reflect_error(_OPEN, nominal.defined[1]))
        used = np.ones(transmissions.shape)
        sensitivity = Sensitivity(
            transmissions, nominal.reflection, used, nominal.load_share, nominal.defined
        )
        return sensitivity.residual(self._with_load_measured(sensitivity, errors))

    def _left_by_halves(self) -> Residual:
        """A 2x-thru takes its own two launches away, and shares its transmission evenly between them."""
        thru = self._coupon(self.kit.lines[0].name)
        tracking = np.broadcast_to(-thru.receive.mean(axis=0), thru.receive.shape)
        return Residual(-thru.directivity, -thru.match, tracking, tracking)

    def _reflect_error(self, name: str, reflection: Complexes) -> Complexes:
        return self._coupon(name).of_reflect(reflection) + self._definition_error(name)

    def _definition_error(self, name: str) -> Complexes | float:
        if self.nominal.doubts is None:
            return 0.0
        rms = self.nominal.doubts[(_REFLECT, _OPEN, _LOAD).index(name)] / coverage()
        return rms * (self._off(DEFINITION, name, "re") + 1j * self._off(DEFINITION, name, "im")) / np.sqrt(2)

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

    @cached_property
    def _inverse_feeds(self) -> Complexes:
        return 1 / self._feeds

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
            directivity=(launch + step) * self._inverse_feeds - step,
            match=(launch - step) * self._feeds + step,
            receive=tracking,
            source=tracking,
        )

    def _line_error(self, name: str, transmission: Complexes) -> tuple[Complexes, Complexes]:
        reflected, transmitted = self._coupon(name).of_line(transmission)
        return reflected + self._step(name) * (1 - transmission**2), transmitted
