"""What ``calibrate`` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import skrf
from skrf.calibration import EightTerm

from striplab.core.arrays import Flags, Floats, spans
from striplab.extraction.checks.outcome import StandardCheck
from striplab.extraction.devices.passive import PassivePart
from striplab.extraction.zl.measured_z0 import MeasuredZ0


@dataclass(frozen=True)
class Calibration:
    """Corrected devices by name, each on its own sweep, and what corrected them.

    Use a device's point only where it is in ``device_reliable``. ``intervals`` have the shape of its S, and
    are the radii that hold the truth 95 % of the time. ``reliable`` runs over the standards' sweep, and is
    true where the calibration and every device hold.

    Without its switch terms, a measurement is ``fixtures[0] ** device ** fixtures[1]``. ``skrf`` is
    scikit-rf's calibration, whose ``apply_cal`` takes data as the standards' files have them. ``plane``
    and ``impedance`` say in words what the devices are referred to, and ``assumptions`` what was taken on
    trust. ``measured_z0`` is the lines' own impedance, if the data show it. ``parts`` are the devices
    that are one impedance, with their C or L, ESR, Q and self-resonance in SI.
    """

    method: str
    plane: str
    impedance: str
    reliable: Flags = field(repr=False)
    devices: Mapping[str, skrf.Network] = field(repr=False)
    fixtures: tuple[skrf.Network, skrf.Network] = field(repr=False)
    skrf: EightTerm = field(repr=False)
    warnings: tuple[str, ...] = ()
    files: tuple[Path, ...] = field(default=(), repr=False)
    assumptions: tuple[str, ...] = ()
    checks: tuple[StandardCheck, ...] = field(default=(), repr=False)
    intervals: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    device_reliable: Mapping[str, Flags] = field(default_factory=dict, repr=False)
    measured_z0: MeasuredZ0 | None = None
    parts: Mapping[str, PassivePart] = field(default_factory=dict, repr=False)

    @property
    def unreliable(self) -> list[tuple[float, float]]:
        """The spans, in Hz, that are not ``reliable``."""
        return list(spans(self.skrf.frequency.f, ~self.reliable))

    @property
    def passed(self) -> bool:
        """Whether no standard failed its check."""
        return not self.reasons

    @property
    def reasons(self) -> list[str]:
        """What each failed check found."""
        return [each.text for each in self.checks if each.verdict == "fail"]
