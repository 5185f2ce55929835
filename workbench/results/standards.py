"""What a result says of single standards. The fields are the keys of result.json."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from striplab.results.codec import ComplexCurve, Curve, Number, Numbers

# Of an open's and a short's polynomial, and of a load's resistor with its inductance and capacitance.
TERM_UNITS = {
    "C0": "fF",
    "C1": "1e-27 F/Hz",
    "C2": "1e-36 F/Hz^2",
    "C3": "1e-45 F/Hz^3",
    "L0": "pH",
    "L1": "1e-24 H/Hz",
    "L2": "1e-33 H/Hz^2",
    "L3": "1e-42 H/Hz^3",
    "R": "ohm",
    "L": "pH",
    "C": "fF",
}


@dataclass(frozen=True, kw_only=True)
class MeasuredDefinition:
    """How far the built standard lies from its definition at worst, and what both intervals allow there."""

    largest_difference: Number
    allowed: Number
    at_ghz: Number
    port: int
    holds: bool


@dataclass(frozen=True, kw_only=True)
class DefinitionRecord:
    """``terms`` are in ``TERM_UNITS``, behind a lossless offset. ``polynomial_error`` is their largest miss.

    A built standard lies within ``interval`` of ``reflection`` 95 % of the time.
    """

    name: str
    kind: Literal["short", "open", "load"]
    file: str
    impedance_ohm: Number
    delay_ps: Number
    terms: Mapping[str, Number]
    polynomial_error: Number
    frequency_ghz: Numbers
    reflection: ComplexCurve
    interval: Curve
    measured: MeasuredDefinition | None = None

    @property
    def about_measurement(self) -> str:
        assert self.measured
        found = self.measured
        fact = (
            f"By the lines, {self.name} lies up to {found.largest_difference:.2g} from its definition, at "
            f"{found.at_ghz:.3g} GHz on port {found.port}, where {found.allowed:.2g} is allowed."
        )
        if found.holds:
            return fact
        return f"{fact} A calibration by that definition would be off as much. TRL does not use it."


@dataclass(frozen=True, kw_only=True)
class FixtureRecord:
    """An empty fixture between its reference planes.

    ``stray_db`` is its largest |S21| in the band, or in shunt its largest |S11|. ``capacitance_ff`` lies
    across a series gap. ``ground_inductance_nh`` is that with straps of copper in the part's place.
    """

    name: str
    mount: Literal["series", "shunt", "one-port", "package"]
    file: str
    planes_from_edge_mm: Number
    planes_apart_mm: Number
    stray_db: Number
    stray_at_ghz: Number
    capacitance_ff: Number | None = None
    ground_inductance_nh: Number | None = None

    @property
    def sentence(self) -> str:
        what = "reflects" if self.mount == "shunt" else "couples"
        facts = [f"Empty, {self.name} {what} up to {self.stray_db:.0f} dB".replace("up to -", "up to −")]
        if self.capacitance_ff is not None:
            facts.append(f"with {self.capacitance_ff:.2g} fF across its gap")
        sentence = f"{', '.join(facts)}."
        if self.ground_inductance_nh is None:
            return sentence
        return f"{sentence} Its way to ground has {self.ground_inductance_nh:.2g} nH."
