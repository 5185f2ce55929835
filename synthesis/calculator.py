"""The line calculator: one line or a sweep, with its warnings, in the units that people read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from striplab.core.arrays import Floats, within
from striplab.core.errors import InputError
from striplab.core.text import read_choice
from striplab.core.units import (
    ANGLE,
    DB_PER_CM,
    DB_PER_NEPER,
    DEG_PER_CM,
    FREQUENCY,
    GHZ,
    IMPEDANCE,
    LENGTH,
    MM,
    quantities,
)
from striplab.synthesis.lines.base import LineProperties, LineType, checked_frequency
from striplab.synthesis.lines.coplanar import Cpw, Cpwg, Fence
from striplab.synthesis.lines.functions import PLAIN, CrossSection, line_with
from striplab.synthesis.lines.microstrip import Microstrip
from striplab.synthesis.lines.models import DEFAULT_MODEL, LINE_KINDS, CopperLoss, LineModel
from striplab.synthesis.lines.stripline import Stripline
from striplab.synthesis.stackup import Stackup, Substrate


@dataclass(frozen=True)
class LineCalculation:
    """A calculated line, in SI. ``length`` is ``None`` unless a length or an angle was given.

    ``first_higher_mode`` is the frequency at which the widest strip has one.
    """

    model: LineModel
    frequency: Floats
    width: Floats
    length: Floats | None
    line: LineProperties
    warnings: tuple[str, ...]
    type: str = "microstrip"
    first_higher_mode: float | None = None

    def as_json(self) -> dict[str, Any]:
        """Return the document of ``striplab line --json``. In a sweep every number is a list."""
        line = self.line
        numbers = {
            "frequency_ghz": self.frequency / GHZ,
            "width_mm": self.width / MM,
            "z0_ohm": line.z0,
            "eps_eff": line.eps_eff,
            "alpha_db_per_cm": line.alpha * DB_PER_CM,
            "alpha_conductor_db_per_cm": line.alpha_conductor * DB_PER_CM,
            "alpha_roughness_db_per_cm": line.alpha_roughness * DB_PER_CM,
            "alpha_dielectric_db_per_cm": line.alpha_dielectric * DB_PER_CM,
            "beta_deg_per_cm": line.beta * DEG_PER_CM,
            "wavelength_mm": line.physical_length(2 * np.pi) / MM,
            "static_z0_ohm": line.static_z0,
            "static_eps_eff": line.static_eps_eff,
        }
        if self.length is not None:
            numbers["length_mm"] = self.length / MM
            numbers["angle_deg"] = np.degrees(line.electrical_angle(self.length))
            numbers["loss_db"] = line.alpha * self.length * DB_PER_NEPER
        columns = (column.tolist() for column in np.broadcast_arrays(*numbers.values()))
        document = dict(zip(numbers, columns, strict=True))
        mode = self.first_higher_mode and self.first_higher_mode / GHZ
        return {
            "model": self.model.value,
            "type": self.type,
            **document,
            "first_higher_mode_ghz": mode,
            "warnings": list(self.warnings),
        }


@quantities(
    frequency=FREQUENCY, width=LENGTH, impedance=IMPEDANCE, length=LENGTH, angle=ANGLE, sweep=FREQUENCY
)
def calculate_line(
    substrate: Substrate | LineType,
    frequency: float,
    model: LineModel | str = DEFAULT_MODEL,
    *,
    width: ArrayLike | None = None,
    impedance: ArrayLike | None = None,
    length: ArrayLike | None = None,
    angle: float | None = None,
    sweep: ArrayLike | None = None,
    section: CrossSection = PLAIN,
) -> LineCalculation:
    """Return a line given by its width or its impedance, and optionally its length or angle in radians.

    The impedance and the angle are met at ``frequency``. With ``sweep``, the line so found is then analysed
    at those frequencies. A line such as ``Cpwg(board, gap)`` may stand in the place of ``substrate``.

    Frequencies are in Hz, ``width`` and ``length`` in metres, and ``impedance`` in Ω.

    >>> board = Substrate(er=4.3, tand=0.026, height="1.6 mm", copper="36 um")
    >>> round(calculate_line(board, "5 GHz", impedance=50, angle="90 deg").as_json()["length_mm"], 1)
    8.3
    """
    if isinstance(substrate, LineType) and (model, section) != (DEFAULT_MODEL, PLAIN):
        raise InputError("a line has its own model and cross-section: give no others")
    line = substrate if isinstance(substrate, LineType) else line_with(substrate, model, section)
    checked_frequency(frequency, lowest=1)
    if length is not None and angle is not None:
        raise InputError("give a length or an angle, not both")
    if impedance is not None and width is None:
        width = line.width_for(impedance, frequency)
    elif impedance is not None or width is None:
        raise InputError("give either a width or an impedance")

    extent = None if length is None else within("the length", length, 0, 1e3, "mm", MM)
    if angle is not None:
        within("the angle", np.degrees(angle), 0, 1e6, "deg")
        extent = line.analyse(width, frequency).physical_length(angle)

    frequencies = checked_frequency(frequency if sweep is None else sweep, lowest=1)
    return LineCalculation(
        LineModel(line.method),
        frequencies,
        np.asarray(width, dtype=float),
        extent,
        line.analyse(width, frequencies),
        line.warnings(width, frequencies),
        line.name.lower(),
        min(mode.frequency for mode in line.higher_modes(float(np.max(width)))),
    )


def line_of(
    kind: str,
    stackup: Stackup,
    *,
    model: LineModel | None = None,
    loss: CopperLoss = "causal",
    gap: float | None = None,
    fence: Fence | None = None,
    above: Mapping[str, Any] | None = None,
) -> LineType:
    """Return a line by its type's name, refusing what that type does not have.

    ``above`` is how a stripline's upper dielectric differs from the lower, its ``thickness`` counted from the
    strip's foot. Without it the stripline lies on the stack-up's second copper.
    """
    kind = read_choice(kind, LINE_KINDS)
    owners = {
        "gap": (gap, ("cpwg", "cpw")),
        "via fence": (fence, ("cpwg",)),
        "dielectric above it": (above, ("stripline",)),
    }
    for part, (given, kinds) in owners.items():
        if given is not None and kind not in kinds:
            raise InputError(f"a {kind} has no {part}; that is for the type {' or '.join(kinds)}")
    if kind == "microstrip":
        return Microstrip(stackup, model, loss=loss)
    if model not in (None, LineModel.FIELD):
        raise InputError(f"the {model} model is for microstrip; a {kind} has only the field model")
    if kind == "stripline":
        if above is None and len(stackup.coppers) > 2:
            return Stripline.inside(stackup, loss=loss)
        if above is None or "thickness" not in above:
            raise InputError("a stripline needs its height above, from the strip's foot to the upper plane")
        return Stripline(stackup, (replace(stackup.dielectric, **above),), loss=loss)
    if gap is None:
        raise InputError(f"a {kind} needs its gap, from the strip to the ground beside it")
    return Cpw(stackup, gap, loss=loss) if kind == "cpw" else Cpwg(stackup, gap, fence or Fence(), loss=loss)
