"""What a tuning found, as the ``tuning`` key of its result and as sentences for the user."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from striplab.core.text import counted
from striplab.core.units import MM
from striplab.emsim.networks import Simulation
from striplab.kits.advice import why_lines_are_off, why_too_wide
from striplab.kits.launch_geometry import pad_length
from striplab.kits.model import Kit
from striplab.kits.standards import Dut
from striplab.results.tuning import (
    ConfirmedLaunch,
    LineMatch,
    SearchedLaunch,
    TunedDut,
    TunedLaunch,
    WidthTrial,
)
from striplab.workflows.tune.candidates import as_laid_out
from striplab.workflows.tune.launch import (
    LEAST_GAIN_DB,
    Confirmation,
    LaunchSearch,
    LaunchTrial,
    worst_return_loss,
)
from striplab.workflows.tune.width_model import FARTHEST, strip_impedance
from striplab.workflows.tune.widths import Trial, WidthSearch

# A launch is good at this return loss, and its tuning worth while at this gain.
GOOD_RETURN_LOSS_DB, GOOD_GAIN_DB = 20.0, 6.0
# About the accuracy of the closed form, which gives the strip's own impedance.
_STRIP_NOTICED = 0.01
_MESH_NOTICED_DB = 3.0
_SIZES = ("pad_width", "pad_length", "taper_length", "setback", "ring_length", "gap", "cutout_length")


def describe_search(kit: Kit, name: str, search: WidthSearch, trusted: bool) -> TunedDut:
    def state(trial: Trial) -> WidthTrial:
        strip = float(strip_impedance(kit, trial.width))
        return WidthTrial(
            width_mm=round(trial.width / MM, 9),
            zl_ohm=trial.reading,
            strip_ohm=strip,
            reliable=trial.reliable,
        )

    return TunedDut(
        name=name,
        target_ohm=search.model.target,
        outcome="unreadable" if why_lines_are_off(kit) else search.outcome,
        trusted=trusted,
        before=state(search.trials[0]),
        after=state(search.best),
        simulations=tuple(map(state, search.trials)),
    )


def width_warnings(kit: Kit, searches: Mapping[str, WidthSearch]) -> Iterator[str]:
    """Yield why a target was missed, and what a reached one does not mean. ``kit`` is the tuned one."""
    sentence = why_lines_are_off(kit)
    if sentence:
        yield f"No width was changed. {sentence}"
        return
    moved = []
    for dut in kit.duts:
        search, target = searches[dut.name], dut.impedance
        if search.outcome != "reached":
            yield _why_missed(dut.name, search)
        elif not search.best.reliable:
            yield _what_it_means(kit, dut, search.best.reading)
        before, after = (float(strip_impedance(kit, each.width)) for each in (search.trials[0], search.best))
        if abs(after - target) > max(abs(before - target), _STRIP_NOTICED * target):
            moved.append(f"{dut.name} from {before:.1f} to {after:.1f} Ω")
    if moved:
        yield (
            "Tuning moves the strip's own impedance, by the closed form, away from the target: "
            f"{', '.join(moved)}. {_why_strip_differs(kit)}"
        )


def _what_it_means(kit: Kit, dut: Dut, reading: float) -> str:
    reason = why_too_wide(kit, dut) or f"{dut.name} is not one uniform line."
    return (
        f"{reason} Its tuned reading means only that {kit.estimator} gives {reading:.2f} Ω for this shape at "
        "the design frequency. That is not the strip's impedance, need not hold at another frequency or by "
        f"another estimator, and does not make {dut.name} a {dut.impedance:g} Ω standard: its verdict stays "
        "inconclusive."
    )


def _why_strip_differs(kit: Kit) -> str:
    if kit.estimator == "step-corrected":
        return "The step-corrected fit aims at that same impedance, so confirm the width on a finer mesh."
    cause = "the estimator's bias and the steps" if kit.estimator == "shared-gamma" else "the steps"
    return (
        f"A tuned width offsets {cause}, so that {kit.estimator} reads the target at the design frequency. "
        'For a strip of the target impedance, keep the synthesised width or set estimator = "step-corrected".'
    )


def _why_missed(name: str, search: WidthSearch) -> str:
    model, best = search.model, search.best
    kept = f"{best.width / MM:.4g} mm" + (f", which reads {best.reading:.2f} Ω" if best.reliable else "")
    if search.outcome == "unreadable":
        return (
            f"{name} cannot be tuned to {model.target:g} Ω: its reading is unreliable there. It is left at "
            f"{kept}. Change its length or the design frequency."
        )
    if search.outcome == "unsettled":
        return (
            f"{name} is not within {100 * search.within:g} % of {model.target:g} Ω after "
            f"{counted(len(search.trials), 'simulation')}. The best width was {kept}. "
            "Allow more with --max-simulations, or a larger error with --within."
        )
    return (
        f"{name} cannot reach {model.target:g} Ω with a width from {model.widths[0] / MM:.4g} to "
        f"{model.widths[-1] / MM:.4g} mm, which are those that pass the design rules, fit the coupon "
        f"and keep the strip within a factor {FARTHEST:g} of the target. The nearest is {kept}. "
        "Change the target, "
        "the board or the limits in [process]."
    )


def describe_launch(kit: Kit, search: LaunchSearch, confirmed: Confirmation, quality: str) -> TunedLaunch:
    before = _confirmed(kit, search.trials[0], confirmed.before)
    found = _confirmed(kit, search.best, confirmed.found)
    return TunedLaunch(
        before=before,
        found=found,
        after=found if confirmed.is_better else before,
        search_quality=quality,
        confirmed_quality=confirmed.found.quality,
        cell_mm=search.cell / MM,
        probe_lengths_mm=tuple(line.length / MM for line in search.probes),
        simulations=tuple(
            SearchedLaunch(**_sizes(kit, each), trusted=each.trusted) for each in search.trials
        ),
    )


def launch_is_good(launch: TunedLaunch) -> bool:
    return launch.after.return_loss_db >= min(
        GOOD_RETURN_LOSS_DB, launch.before.return_loss_db + GOOD_GAIN_DB
    )


def launch_warnings(launch: TunedLaunch, confirmed: Confirmation, ring: bool) -> Iterator[str]:
    before, found, after = launch.before, launch.found, launch.after
    if confirmed.refusal:
        yield f"The launch is not confirmed on a finer mesh, which could not be run: {confirmed.refusal}"
    if not confirmed.is_better:
        flaw = "fails the solver's checks" if confirmed.found.failed_checks else "does not"
        yield (
            f"The launch is left as it was. A new one must gain {LEAST_GAIN_DB:g} dB on the kit's lines, and "
            f"the best found {flaw}: {found.return_loss_db:.1f} dB against "
            f"{before.return_loss_db:.1f} dB."
        )
    elif (lost := found.search_return_loss_db - found.return_loss_db) > _MESH_NOTICED_DB:
        yield (
            f"The search's {found.search_return_loss_db:.1f} dB is {lost:.1f} dB more than the kit's "
            f"lines give at {launch.confirmed_quality} quality. Trust the lower figure: lengths snap to "
            f"the search's {launch.cell_mm:.2g} mm cells. A finer --quality may find a better one."
        )
    if after.return_loss_db < GOOD_RETURN_LOSS_DB:
        more = ", and so may a gap in [launch]" + ("" if ring else " or --ring")
        yield (
            f"The lines do not reach {GOOD_RETURN_LOSS_DB:g} dB of return loss across the band, only "
            f"{after.return_loss_db:.1f} dB. A connector that suits the board better, a thinner board or "
            f"a lower band may{'' if after.gap_mm else more}."
        )
    if after.ring_length_mm and not before.ring_length_mm:
        yield (
            f"The launch needs a metal ring, {after.ring_length_mm:g} mm long, soldered over each "
            "transition. The fabrication files hold only its lands."
        )


def _confirmed(kit: Kit, trial: LaunchTrial, simulation: Simulation) -> ConfirmedLaunch:
    lines = (
        LineMatch(name=name, return_loss_db=-20 * np.log10(np.maximum(np.abs(network.s[:, 0, 0]), 1e-15)))
        for name, network in simulation.networks.items()
    )
    return ConfirmedLaunch(
        **_sizes(kit, trial), return_loss_db=worst_return_loss(simulation), lines=tuple(lines)
    )


def _sizes(kit: Kit, trial: LaunchTrial) -> dict[str, float]:
    """Return the fields of ``LaunchSizes``: the launch as drawn, with its defaults filled in."""
    drawn = replace(
        as_laid_out(kit, trial.launch),
        pad_width=trial.launch.pad_width or kit.strip_width,
        pad_length=pad_length(replace(kit, launch=trial.launch)),
    )
    sizes = {
        f"{key}_mm": round(value / MM, 9) for key in _SIZES if (value := getattr(drawn, key)) is not None
    }
    return {**sizes, "search_return_loss_db": trial.return_loss}
