"""α, β, eps_eff and RLGC."""

from typing import Any

import numpy as np

from striplab.report import plots
from striplab.report.parts import UNRELIABLE, Picture, Table, interval, number, percent
from striplab.report.sections.curves import drawn, look_of, set_axis
from striplab.results.records import Extracted

_GAMMA = {
    "alpha_db_per_cm": ("Attenuation", "α (dB/cm)", ".4f"),
    "beta_deg_per_cm": ("Phase constant", "β (°/cm)", ".2f"),
    "eps_eff": ("Effective permittivity", "eps_eff", ".4f"),
}
_RLGC = {
    "r_ohm_per_m": ("Resistance", "R (Ω/m)", 1.0),
    "l_h_per_m": ("Inductance", "L (nH/m)", 1e9),
    "g_s_per_m": ("Conductance", "G (mS/m)", 1e3),
    "c_f_per_m": ("Capacitance", "C (pF/m)", 1e12),
}
_LINES = "reference lines"
_TABLE_ROWS = 5


def propagation_sections(record: Extracted) -> dict[str, Any]:
    return {
        "gamma_picture": _gamma_picture(record),
        "gamma_table": _gamma_table(record),
        "substrate_table": _substrate_table(record),
        "fit_table": fit_table(record),
        "rlgc_picture": _rlgc_picture(record),
        "rlgc_table": _rlgc_table(record),
    }


def _gamma_picture(record: Extracted) -> Picture:
    line, substrate = record.line, record.substrate
    figure, panels = plots.panels(3, columns=3)
    for axes, (key, (title, unit, _)) in zip(panels, _GAMMA.items(), strict=True):
        values, spread = getattr(line, key), getattr(line.uncertainty, key)
        plots.flagged_curve(
            axes, record.frequency_ghz, values, record.line.reliable, color=plots.COLOURS[0], label=_LINES
        )
        plots.ribbon(
            axes,
            record.frequency_ghz,
            np.where(record.line.reliable, values, np.nan),
            spread,
            label="95 % interval",
        )
        fitted = getattr(substrate, key, None)
        if fitted is not None:
            plots.curve(
                axes,
                record.frequency_ghz,
                fitted,
                color=plots.COLOURS[1],
                linestyle="--",
                label="fitted substrate",
            )
        set_axis(axes, record, record.line.reliable, title, unit)
        plots.fit_range(axes, values[record.line.reliable], keep=[] if key == "eps_eff" else [0.0])
    return plots.picture(figure, "α, β and eps_eff of the reference lines against frequency")


def _gamma_table(record: Extracted) -> Table:
    line, design = record.line, record.design_index
    usable = np.flatnonzero(record.line.reliable)
    indices = set(usable[np.linspace(0, usable.size - 1, min(usable.size, _TABLE_ROWS)).astype(int)].tolist())
    if design is not None:
        indices.add(design)
    rows = [
        [number(record.frequency_ghz[index], ".4g") + (" (design)" if index == design else "")]
        + [
            interval(getattr(line, key)[index], getattr(line.uncertainty, key)[index], form)
            if record.line.reliable[index]
            else UNRELIABLE
            for key, (_, _, form) in _GAMMA.items()
        ]
        for index in sorted(indices)
    ]
    return Table(("Frequency (GHz)", *(unit for _, unit, _ in _GAMMA.values())), rows)


def _substrate_table(record: Extracted) -> Table | None:
    fit = record.substrate
    if not fit:
        return None
    z0 = fit.z0_ohm
    row = (
        f"at {fit.measured_at_ghz:g} GHz",
        number(fit.er, ".3f"),
        number(fit.tand, ".4f"),
        f"{z0.min():.2f} to {z0.max():.2f}",
        percent(fit.beta_residual, ".2f"),
        percent(fit.alpha_residual, ".1f"),
    )
    headings = ("Fitted substrate", "er", "tan δ", "Lines' Z0 (Ω)", "Misfit of β", "Misfit of α")
    return Table(
        headings, [row], "The substrate for which the line model gives this γ, at the stated cross-section."
    )


def fit_table(record: Extracted) -> Table | None:
    """Return each value of the board with what the data allow of it. An older result has no intervals."""
    fit = record.substrate
    if not (fit and fit.intervals):
        return None
    values = {
        "er": (f"er at {fit.measured_at_ghz:g} GHz", fit.er, ".3f"),
        "tand": ("tan δ", fit.tand, ".4f"),
        "roughness_um": ("Roughness (µm rms)", fit.roughness_um, ".2f"),
        "over_etch_um": ("Over-etch of each edge (µm)", fit.over_etch_um, "z.1f"),
    }
    trusted = "height and copper"
    if "height_um" in fit.intervals:
        values["height_um"], trusted = ("Height (µm)", fit.height_um, ".0f"), "copper"
    rows = [
        (
            title,
            number(value, form),
            " to ".join(number(end, form) for end in fit.intervals.get(key, ()))
            or "needs DUTs of two widths",
            "fitted" if key in (fit.fitted or ()) else "as given: the data do not tell it",
        )
        for key, (title, value, form) in values.items()
    ]
    caption = f"The board as measured, with its {trusted} taken on trust."
    return Table(("Board", "Value", "The data allow (2σ)", "Source"), rows, caption, text_columns=(0, 3))


def _rlgc_picture(record: Extracted) -> Picture:
    duts, left_out = drawn([dut for dut in record.strips if record.trusts(dut)])
    lines = (record.line.rlgc, record.line.reliable, {"color": plots.GREY, "linewidth": 2.2, "label": _LINES})
    series = [lines, *((dut.rlgc, record.reliable_points(dut), look_of(record, dut.name)) for dut in duts)]
    figure, panels = plots.panels(4, height=2.2)
    for axes, (key, (title, unit, scale)) in zip(panels, _RLGC.items(), strict=True):
        curves = [np.where(where, scale * getattr(rlgc, key), np.nan) for rlgc, where, _ in series]
        for values, (_, _, look) in zip(curves, series, strict=True):
            plots.curve(axes, record.frequency_ghz, values, **look)
        set_axis(axes, record, record.line.reliable, title, unit)
        plots.fit_range(axes, curves)
    return plots.picture(
        figure, "R, L, G and C per metre against frequency", f"Reliable points only.{left_out}"
    )


def _rlgc_table(record: Extracted) -> Table:
    series = [(_LINES, record.line.rlgc, record.line.reliable)]
    series += [
        (dut.name, dut.rlgc, record.reliable_points(dut)) for dut in record.strips if record.trusts(dut)
    ]
    rows = [
        [name]
        + [
            number(record.headline(scale * getattr(rlgc, key), reliable), ".1f")
            for key, (_, _, scale) in _RLGC.items()
        ]
        for name, rlgc, reliable in series
    ]
    return Table(("Strip", *(unit for _, unit, _ in _RLGC.values())), rows, f"Read {record.where}.")
