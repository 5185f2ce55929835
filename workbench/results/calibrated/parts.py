"""What `calibrate` says of a passive part. The fields are the keys of result.json."""

import math
from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import spread_indices
from striplab.core.units import GHZ
from striplab.extraction.devices.passive import Estimate, Mount, PartKind, PassivePart
from striplab.results.codec import Curve, FlagCurve, Number, Numbers

_PICO, _NANO = 1e-12, 1e-9
_COLUMNS = (
    "frequency_ghz",
    "reliable",
    "magnitude_ohm",
    "reactance_ohm",
    "interval_ohm",
    "esr_ohm",
    "esr_low_ohm",
    "esr_high_ohm",
    "q",
    "q_low",
    "q_high",
    "capacitance_pf",
    "inductance_nh",
)


@dataclass(frozen=True)
class Figure:
    """A value and the ends of its 95 % interval. What is not resolved, or has no upper end, is null."""

    value: Number | None
    low: Number
    high: Number | None

    @classmethod
    def of(cls, estimate: Estimate | None, unit: float = 1.0) -> "Figure | None":
        if estimate is None:
            return None
        value, low, high = estimate
        return cls(value and value / unit, low / unit, high / unit if math.isfinite(high) else None)

    def words(self, unit: str = "") -> str:
        if self.high is None:
            return f"over {self.low:.3g} {unit}".rstrip()
        if self.value is None:
            return f"under {self.high:.2g} {unit}".rstrip()
        return f"{self.value:.3g} {unit}".rstrip() + f" ({self.low:.3g} to {self.high:.3g})"


@dataclass(frozen=True, kw_only=True)
class PartRecord:
    """A device as one impedance. ``esr_curve_ohm`` is null wherever the resistance reads as none."""

    mount: Mount
    kind: PartKind
    file: str
    capacitance_pf: Figure | None = None
    inductance_nh: Figure | None = None
    self_resonance_ghz: Figure | None = None
    esr_ohm: Figure | None = None
    esr_at_ghz: Number | None = None
    q: Figure | None = None
    q_at_ghz: Number | None = None
    frequency_ghz: Numbers
    reliable: FlagCurve
    reactance_ohm: Curve
    esr_curve_ohm: Curve
    interval_ohm: Curve

    @classmethod
    def of(cls, part: PassivePart, file: str, most_points: int) -> "PartRecord":
        kept = spread_indices(part.frequency.size, most_points)
        return cls(
            mount=part.mount,
            kind=part.kind,
            file=file,
            capacitance_pf=Figure.of(part.capacitance, _PICO),
            inductance_nh=Figure.of(part.inductance, _NANO),
            self_resonance_ghz=Figure.of(part.self_resonance, GHZ),
            esr_ohm=Figure.of(part.esr),
            esr_at_ghz=part.esr_frequency and part.esr_frequency / GHZ,
            q=Figure.of(part.q),
            q_at_ghz=part.q_frequency and part.q_frequency / GHZ,
            frequency_ghz=part.frequency[kept] / GHZ,
            reliable=part.reliable[kept],
            reactance_ohm=part.impedance.imag[kept],
            esr_curve_ohm=part.resistances[0][kept],
            interval_ohm=part.radius[kept],
        )

    @property
    def figures(self) -> list[tuple[str, str]]:
        """Each figure's name, and its value in words."""
        if not (
            self.capacitance_pf and self.inductance_nh and self.self_resonance_ghz and self.esr_ohm and self.q
        ):
            return []
        capacitance, inductance = self.capacitance_pf.words("pF"), self.inductance_nh.words("nH")
        own = [("Capacitance", capacitance), ("Inductance in series", inductance)]
        if self.kind == "inductor":
            own = [("Inductance", inductance), ("Capacitance in parallel", capacitance)]
        resonance = self.self_resonance_ghz.words("GHz")
        if (self.self_resonance_ghz.value or 0.0) > self.frequency_ghz[-1]:
            resonance += ", beyond the sweep"
        return [
            *own,
            ("Self-resonance", resonance),
            (f"ESR at {self.esr_at_ghz:.3g} GHz", self.esr_ohm.words("Ω")),
            (f"Q at {self.q_at_ghz:.3g} GHz", self.q.words()),
        ]

    def heading(self, name: str) -> str:
        place = {"series": "in series", "shunt": "in shunt", "one-port": "on one port"}[self.mount]
        if self.kind == "other":
            return f"{name}, {place}, is no plain capacitor or inductor. Its impedance is in {self.file}."
        return f"{name} is {'an' if self.kind == 'inductor' else 'a'} {self.kind} {place}."


def impedance_path(stem: str) -> str:
    return f"impedance/{stem}.csv"


def impedance_table(part: PassivePart) -> str:
    """Return a part's impedance as CSV. A cell is empty where its quantity has no value."""
    omega, reactance = 2 * np.pi * part.frequency, part.impedance.imag
    with np.errstate(all="ignore"):
        capacitance = np.where(reactance < -part.radius, -1 / (omega * reactance) / _PICO, np.nan)
    inductance = np.where(reactance > part.radius, reactance / omega / _NANO, np.nan)
    columns = (np.abs(part.impedance), reactance, part.radius, *part.resistances, *part.qualities)
    rows = np.column_stack([*columns, capacitance, inductance]).tolist()
    lines = [
        ",".join([f"{f / GHZ:.12g}", f"{holds:d}", *(f"{x:.6g}" if math.isfinite(x) else "" for x in row)])
        for f, holds, row in zip(part.frequency.tolist(), part.reliable.tolist(), rows, strict=True)
    ]
    return "\n".join([",".join(_COLUMNS), *lines, ""])
