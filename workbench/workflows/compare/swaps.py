"""Files that hold another standard than the one they are named after.

Behind the same launches and cables, the trace of T_i T_j⁻¹ depends only on what coupons i and j have
between them. So raw data can be held against the circuit model.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats, spread_indices
from striplab.emsim.circuit import circuit_networks
from striplab.extraction.gamma.waves import quietly
from striplab.kits.launch_geometry import launch_length
from striplab.kits.model import Kit

_POINTS = 32
# The board's β is searched this far from the kit's, which covers a third of er either way.
_BETA_SCALES = np.linspace(0.8, 1.2, 81)
# An exchange must lower the two files' misfit to this share, and by more than launches differ.
_CLEARLY_BETTER = 0.6
_LEAST_GAIN = 0.02
_CLEARLY_WEAKER = 0.5


def find_swaps(kit: Kit, networks: Mapping[str, skrf.Network]) -> dict[str, str]:
    """Return, for each standard whose file seems to hold another, the name of that other."""
    shorts = [short.name for short in kit.reflects if short.name in networks]
    strips = [
        name for name in (*(x.name for x in kit.lines), *(x.name for x in kit.duts)) if name in networks
    ]
    swaps = _swapped_shorts(networks, shorts, strips)
    return swaps | _swapped_strips(kit, {name: networks[name] for name in strips if name not in swaps})


def find_copies(networks: Mapping[str, skrf.Network]) -> list[tuple[str, str]]:
    """Return the pairs of standards whose files hold the very same numbers."""
    return [(a, b) for a, b in combinations(networks, 2) if np.array_equal(networks[a].s, networks[b].s)]


def _swapped_shorts(
    networks: Mapping[str, skrf.Network], shorts: list[str], strips: list[str]
) -> dict[str, str]:
    """A short transmits less than any strip."""
    level = {name: np.median(np.abs(networks[name].s[:, 1, 0])) for name in (*shorts, *strips)}
    swaps: dict[str, str] = {}
    for short, strip in zip(
        sorted(shorts, key=lambda name: -level[name]), sorted(strips, key=level.__getitem__), strict=False
    ):
        if level[strip] < _CLEARLY_WEAKER * level[short]:
            swaps |= {strip: short, short: strip}
    return swaps


@quietly
def _swapped_strips(kit: Kit, networks: Mapping[str, skrf.Network]) -> dict[str, str]:
    names = list(networks)
    if len(names) < 3:
        return {}
    frequency = networks[names[0]].f
    points = spread_indices(frequency.size, _POINTS)
    measured = _traces(np.stack([networks[name].s[points] for name in names]))
    expected = _expected_traces(kit, names, frequency[points], measured)
    order = _best_order(measured, expected)
    return {names[file]: names[held] for file, held in enumerate(order) if file != held}


def _traces(s: Complexes) -> Complexes:
    """Return trace(T_i T_j⁻¹) by i, j and frequency, from S by coupon and frequency."""
    s11, s12, s21, s22 = s[..., 0, 0], s[..., 0, 1], s[..., 1, 0], s[..., 1, 1]
    minus_det = s12 * s21 - s11 * s22
    mixed = minus_det[:, None] + s11[:, None] * s22
    return (mixed + mixed.swapaxes(0, 1)) / (s21[:, None] * s12)


def _expected_traces(kit: Kit, names: list[str], frequency: Floats, measured: Complexes) -> Complexes:
    """Return the model's traces at the β that fits best. Once sorted, no swap changes them."""
    grid, places = np.unique(np.outer(_BETA_SCALES, frequency), return_inverse=True)
    model = circuit_networks(_drawable(kit), grid)
    s = np.stack([model[name].s for name in names])

    def ranked(traces: Complexes) -> Floats:
        return np.sort(traces.real.reshape(-1, frequency.size), axis=0)

    seen = ranked(measured)
    candidates = (_traces(s[:, row]) for row in places.reshape(_BETA_SCALES.size, -1))
    return min(candidates, key=lambda traces: np.fmin(np.abs(ranked(traces) - seen), 1).mean())


def _drawable(kit: Kit) -> Kit:
    """A bought kit's thru may be too short for any launch. The traces depend only on the differences."""
    if kit.lines[0].length > 2 * launch_length(kit):
        return kit
    more = 4 * launch_length(kit)
    lines = tuple(replace(line, length=line.length + more) for line in kit.lines)
    return replace(kit.only_strips(), lines=lines)


def _best_order(measured: Complexes, expected: Complexes) -> list[int]:
    """Return the standard that each file holds, making the best exchange for as long as one is clear."""
    count = len(measured)

    def misfit(order: list[int], files: list[int]) -> float:
        rows = expected[[order[file] for file in files]][:, order]
        return float(np.fmin(np.abs(measured[files] - rows), 1).mean())

    order = list(range(count))
    for _ in range(count):
        exchanges = []
        for a, b in combinations(range(count), 2):
            tried = order.copy()
            tried[a], tried[b] = order[b], order[a]
            before, after = misfit(order, [a, b]), misfit(tried, [a, b])
            if after < min(_CLEARLY_BETTER * before, before - _LEAST_GAIN):
                exchanges.append((before - after, tried))
        if not exchanges:
            break
        order = max(exchanges)[1]
    return order
