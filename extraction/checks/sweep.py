"""The sweep against the band that the kit was made for."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from striplab.core.arrays import Floats
from striplab.core.text import band_words, listed
from striplab.core.units import GHZ
from striplab.extraction.checks.outcome import Examined, StandardCheck

Band = tuple[float, float]

# A sweep may stop short of an edge by one step, or by this share of the edge's frequency.
_NEAR_THE_EDGE = 0.02
# A step is a hole if it is so many times its neighbours' and spans this share of the band.
_HOLE_STEPS, _HOLE_SHARE = 5.0, 0.1


def check_coverage(frequency: Floats, band: Band, sweeps: Mapping[str, Band]) -> StandardCheck:
    """Return whether the common sweep covers the band. ``sweeps`` are the ends of each standard's own."""
    examined = Examined("sweep", None, frequency, (frequency >= band[0]) & (frequency <= band[1]))
    wanted = band_words([(band[0] / GHZ, band[1] / GHZ)])
    missing = _unmeasured(frequency, band)
    if not missing:
        return examined.found("pass", f"The sweep covers the band {wanted}.")
    # A standard is to blame if the others reach further than it does.
    reach = {name: min(high, band[1]) - max(low, band[0]) for name, (low, high) in sweeps.items()}
    short = [name for name, span in reach.items() if span < (1 - _NEAR_THE_EDGE) * max(reach.values())]
    subject = f"{listed(short)} {'was' if len(short) == 1 else 'were'}" if short else "The kit was"
    spans_ghz = tuple((low / GHZ, high / GHZ) for low, high in missing)
    text = f"{subject} not measured {band_words(spans_ghz)}, although the band is {wanted}."
    found = examined.found("remark", text)
    return replace(found, spans_ghz=spans_ghz, standard=short[0] if len(short) == 1 else None)


def _unmeasured(frequency: Floats, band: Band) -> list[Band]:
    low, high = band
    steps = np.diff(frequency)
    first_step, last_step = steps[[0, -1]] if steps.size else (0.0, 0.0)
    missing = []
    if frequency[0] - low > max(first_step, _NEAR_THE_EDGE * low):
        missing.append((low, min(float(frequency[0]), high)))
    beside = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))[: steps.size]
    for at in np.flatnonzero((steps > _HOLE_STEPS * beside) & (beside > 0)):
        start, stop = max(float(frequency[at]), low), min(float(frequency[at + 1]), high)
        if stop - start > _HOLE_SHARE * (high - low):
            missing.append((start, stop))
    if high - frequency[-1] > max(last_step, _NEAR_THE_EDGE * high):
        missing.append((max(float(frequency[-1]), low), high))
    return missing


def against_band(checks: Iterable[StandardCheck], frequency: Floats, band: Band) -> tuple[StandardCheck, ...]:
    """Return the checks as they count for a kit of this band, with one of the data outside it."""
    return (*(_forgiven_outside(each, band) for each in checks), _check_band(frequency, band))


def _check_band(frequency: Floats, band: Band) -> StandardCheck:
    outside = (frequency < band[0] * (1 - _NEAR_THE_EDGE)) | (frequency > band[1] * (1 + _NEAR_THE_EDGE))
    own = f"the kit's band of {band[0] / GHZ:.3g} to {band[1] / GHZ:.3g} GHz"
    if not outside.any():
        return Examined("band", None, frequency, ~outside).found("pass", f"All the data lie in {own}.")
    examined = Examined("band", None, frequency, outside)
    text = (
        f"The data {examined.band} lie outside {own}. Its launches may resonate or radiate there, which the "
        "intervals hold only as far as the standards show it."
    )
    return examined.found("remark", text)


def _forgiven_outside(check: StandardCheck, band: Band) -> StandardCheck:
    """Return a line's fault as a remark if it lies wholly where the kit promises nothing."""
    is_inside = any(low <= band[1] / GHZ and high >= band[0] / GHZ for low, high in check.spans_ghz)
    if check.verdict == "fail" and check.subject in ("resonance", "gain") and not is_inside:
        return replace(check, verdict="remark")
    return check
