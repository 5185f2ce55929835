"""What a result says of a kit as a calibration. The fields are the keys of result.json."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from striplab.core.arrays import Flags
from striplab.core.errors import InputError
from striplab.core.text import band_words
from striplab.results.codec import Curve, Number, Numbers, Share

Requirement = Literal[
    "phase_margin",
    "return_loss",
    "reflect_phase",
    "residual",
    "built_residual",
    "load_return_loss",
    "reflect_separation",
    "thru_wavelengths",
]
CauseSource = Literal["connector", "length", "width_scatter", "coupling", "definition"]

# Of these the limit is the least that is allowed; of the others, the most.
_LEAST = ("phase_margin", "return_loss", "load_return_loss", "reflect_separation", "thru_wavelengths")
_TITLES = {
    "phase_margin": "Lines' phase margin",
    "return_loss": "Lines' return loss",
    "reflect_phase": "Reflect's phase error",
    "residual": "Residual error",
    "built_residual": "Residual error in 90 % of builds",
    "load_return_loss": "Load's return loss",
    "reflect_separation": "Angle between the short and the open",
    "thru_wavelengths": "Thru's length at the band's top",
}
_CAUSES = {
    "connector": "how the connectors differ from one coupon to the next",
    "length": "the coupons' lengths, which their cut edges set",
    "width_scatter": "how the strips differ in width",
    "coupling": "what the launches couple past the line",
    "definition": "how the built standards differ from their definitions",
}


@dataclass(frozen=True, kw_only=True)
class RequirementRecord:
    """``values`` are NaN where it does not apply. If it is not judged at all, ``why_not`` says why.

    One that passes by less than its ``numerical_error`` is ``marginal``. ``worst`` is that over ``span_ghz``.
    """

    name: Requirement
    unit: str
    limit: Number
    values: Curve
    worst: float
    worst_at_ghz: float
    verdict: Literal["pass", "fail", "not judged"]
    why_not: str | None = None
    span_ghz: tuple[Number, Number] | None = None
    numerical_error: Number | None = None
    marginal: bool = False

    @property
    def title(self) -> str:
        return _TITLES[self.name]

    @property
    def spaced_unit(self) -> str:
        """As it follows a number."""
        return self.unit if self.unit == "°" else f" {self.unit}"

    @property
    def is_least(self) -> bool:
        return self.name in _LEAST

    @property
    def missed(self) -> Flags:
        return np.asarray(self.values < self.limit if self.is_least else self.values > self.limit)


@dataclass(frozen=True, kw_only=True)
class Cause:
    source: CauseSource
    share: Share

    @property
    def words(self) -> str:
        return _CAUSES[self.source]


@dataclass(frozen=True, kw_only=True)
class Help:
    """A change, as a phrase that follows "with", and what ``p90_db`` it would give."""

    change: str
    p90_db: Number


@dataclass(frozen=True, kw_only=True)
class AsBuilt:
    """Each built kit's worst residual error over the band, in dB: its median, and what 90 % stay under.

    The curves give the same at each of ``at_ghz``. ``causes`` and ``helps`` start with the largest.
    """

    median_db: Number
    p90_db: Number
    at_ghz: Numbers
    median_curve_db: Numbers
    p90_curve_db: Numbers
    causes: tuple[Cause, ...]
    helps: tuple[Help, ...]
    trials: int
    has_coupling: bool
    connector_rms_at_1_ghz: Number
    connector_exponent: Number
    connector_source: str

    def __post_init__(self) -> None:
        if not (self.at_ghz.size == self.median_curve_db.size == self.p90_curve_db.size > 0 and self.causes):
            raise InputError("a value is missing")

    @property
    def expectation(self) -> str:
        return (
            f"Expect a built kit to leave a residual error of {_in_db(self.median_db)} at its worst "
            f"{band_words([(self.at_ghz[0], self.at_ghz[-1])])}, and under {_in_db(self.p90_db)} in 90 % of "
            "builds."
        )

    @property
    def explanation(self) -> str:
        """What causes most of it, and what would help most."""
        cause = f"Most of it comes from {self.causes[0].words}."
        if not self.helps:
            return f"{cause} Only a band that ends lower would help much."
        return f"{cause} With {self.helps[0].change}, 90 % would stay under {_in_db(self.helps[0].p90_db)}."

    @property
    def basis(self) -> str:
        coupling = "" if self.has_coupling else " What the launches couple past the line is not simulated."
        return (
            f"The figures for built kits are from {self.trials:,} trials. Each launch differs from the "
            f"others by an rms reflection of {self.connector_rms_at_1_ghz:.2g} at 1 GHz, which rises as "
            f"f^{self.connector_exponent:g} (source: {self.connector_source}).{coupling}"
        )


def _in_db(level: float) -> str:
    return f"{level:.1f}\N{NO-BREAK SPACE}dB".replace("-", "−")


@dataclass(frozen=True, kw_only=True)
class SheetRow:
    """One standard beyond the middle of the thru, one way. Its loss and phase are those ``at_ghz``.

    ``span`` counts a line's rows. The last three are the same in the units of Keysight and of
    Rohde & Schwarz; early results lack them.
    """

    name: str
    kind: str
    length_mm: float
    delay_ps: float
    loss_db: float
    phase_deg: float
    at_ghz: float
    from_ghz: float
    to_ghz: float
    impedance_ohm: float
    span: int = 1
    keysight_loss_gohm_s: float | None = None
    rs_length_mm: float | None = None
    rs_loss_db_sqrt_ghz: float | None = None


@dataclass(frozen=True, kw_only=True)
class VnaSheet:
    """What to type into an analyser. ``thru_class`` is by IEEE 370, and unknown for raw data.

    A line has a row for each span in which it can be used alone. ``multiline_only_ghz`` is where none can,
    although the lines together calibrate there.
    """

    source: str
    reference_plane: str
    reference_impedance: str
    thru_class: str | None
    standards: tuple[SheetRow, ...]
    multiline_only_ghz: tuple[tuple[float, float], ...] = ()

    @property
    def about_gaps(self) -> list[str]:
        if not self.multiline_only_ghz:
            return []
        return [
            f"No single line keeps 20° of phase margin {band_words(self.multiline_only_ghz)}. Only multiline "
            "TRL, as in `striplab calibrate`, covers that; an analyser that takes one line at a time does "
            "not."
        ]
