"""What to tell of built kits: their residual, what causes it, and what would help."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from striplab.core.files import distinct
from striplab.core.units import GHZ, MM
from striplab.extraction.checks.load import RESISTOR_TOLERANCE
from striplab.kits.connectors.choice import body_misfits, real_parts
from striplab.kits.standards import Line
from striplab.kits.tolerances import Tolerances, tolerances_of
from striplab.results.calibration import AsBuilt, Cause, CauseSource, Help
from striplab.workflows.as_built.outlook import MOST_BUILDS, Outlook, level, likely_coupling
from striplab.workflows.as_built.trials import BuiltCalibrations

# What is common to a whole board is calibrated out.
_SCATTERS: tuple[CauseSource, ...] = ("connector", "length", "width_scatter")
# Changes are tried on the same few kits, which tells their gain far better than their level.
_FEW_TRIALS = 250
# In dB. A smaller gain is not worth a sentence.
_LEAST_GAIN = 0.3
# What one more line is tried at, in radians beyond the thru where the kit is at its worst.
_LINE_PHASES = np.radians([55, 90, 125, 270])
# What cutting all coupons in one set-up, or facing their ends, may reach.
_FINE_LENGTH = 0.05 * MM


def describe_outlook(outlook: Outlook) -> AsBuilt:
    errors, repeats = level(outlook.built.residual), outlook.kit.connector.repeats
    few = replace(outlook, trials=_FEW_TRIALS)
    gains = sorted(
        ((few.of_most_builds - changed.of_most_builds, text) for text, changed in _changes(few)), reverse=True
    )
    return AsBuilt(
        median_db=float(np.median(outlook.worst)),
        p90_db=outlook.of_most_builds,
        at_ghz=outlook.nominal.frequency / GHZ,
        median_curve_db=np.median(errors, axis=0),
        p90_curve_db=np.quantile(errors, MOST_BUILDS, axis=0),
        causes=_causes(few),
        helps=tuple(
            Help(change=text, p90_db=outlook.of_most_builds - gain)
            for gain, text in gains
            if gain >= _LEAST_GAIN
        ),
        trials=outlook.trials,
        has_coupling=outlook.has_coupling,
        connector_rms_at_1_ghz=np.sqrt(2) * outlook.tolerances.limits.sigma("connector"),
        connector_exponent=repeats.exponent,
        connector_source=outlook.tolerances.origins["connector"],
    )


def _causes(outlook: Outlook) -> tuple[Cause, ...]:
    """Return each source's share of the worst error's power, when it acts alone."""
    powers: dict[CauseSource, float] = {"coupling": float(outlook.nominal.residual.max() ** 2)}
    for source in _SCATTERS if outlook.nominal.doubts is None else (*_SCATTERS, "definition"):
        alone = {key: off for key, off in outlook.deviations.items() if key.source == source}
        errors = BuiltCalibrations(outlook.kit, outlook.nominal, alone).of_scatter
        powers[source] = float(np.mean(errors.max(axis=1) ** 2))
    total = sum(powers.values()) or 1.0
    ranked = sorted(powers, key=powers.__getitem__, reverse=True)
    return tuple(Cause(source=source, share=powers[source] / total) for source in ranked)


def _changes(outlook: Outlook) -> Iterator[tuple[str, Outlook]]:
    """Yield each change that a user could make, as a phrase, and the trials with it."""
    kit, limits, nominal = outlook.kit, outlook.tolerances.limits, outlook.nominal
    clamps = (each for each in real_parts() if not each.soldered)
    clamp = next((each for each in clamps if not any(body_misfits(each, kit.stackup, kit.band[1]))), None)
    if clamp and kit.connector.soldered:
        screwed = replace(kit, connector=clamp)
        own = tolerances_of(screwed, Tolerances(distribution=limits.distribution)).limits.connector
        coupled = replace(
            nominal, residual=np.maximum(nominal.residual, likely_coupling(screwed, nominal.frequency))
        )
        yield "screw-on connectors", replace(outlook, kit=screwed, nominal=coupled).with_limits(connector=own)
    if limits.length > _FINE_LENGTH:
        yield f"coupons cut to ±{_FINE_LENGTH / MM:g} mm in length", outlook.with_limits(length=_FINE_LENGTH)
    yield (
        "strips that are twice as alike in width",
        outlook.with_limits(width_scatter=limits.width_scatter / 2),
    )
    if nominal.residual.any():
        quieter = replace(nominal, residual=nominal.residual / 2)
        yield "half the coupling, as on a thinner board", replace(outlook, nominal=quieter)
    if kit.method == "trl":
        longer = min(with_another_line(outlook), key=lambda each: each.of_most_builds)
        yield f"one more line of {longer.kit.lines[-1].length / MM:g} mm", longer
    if nominal.doubts is not None and not kit.loads[0].dc_resistance:
        doubts = nominal.doubts.copy()
        doubts[2] = np.sqrt(doubts[2] ** 2 - RESISTOR_TOLERANCE**2)
        yield "the load's dc_resistance measured", replace(outlook, nominal=replace(nominal, doubts=doubts))


def with_another_line(outlook: Outlook) -> Iterator[Outlook]:
    """Yield the trials with each of a few lines added, which suit the frequency at which the kit is worst."""
    kit = outlook.kit
    worst = np.quantile(outlook.built.residual, MOST_BUILDS, axis=0).argmax()
    name = distinct([*(line.name for line in kit.lines), "another"])[-1]
    for phase in _LINE_PHASES:
        length = round(kit.lines[0].length + phase / outlook.nominal.gamma[worst].imag, 4)
        longer = replace(kit, lines=(*kit.lines, Line(name, length)))
        yield replace(outlook, kit=longer)
