"""Coupled pairs against published formulas: python benchmarks/coupled_lines.py"""

import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

# The reference formulas stand once, with the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "synthesis"))
import test_coupled_references as known

# Kirschning and Jansen state 0.1 to 10 for W/h and S/h, er 1 to 18, and 25 GHz·mm for eps_eff.
SHARES = (0.1, 0.2, 0.5, 1, 2, 5, 10)
PERMITTIVITIES = (1, 2.2, 4.4, 9.8, 18)
GRID = list(product(SHARES, SHARES, PERMITTIVITIES))
GHZ_MM = (5, 10, 25)
NAMES = ("W/h", "S/h", "er", "GHz·mm")


def show(title: str, cases: Sequence[tuple], found: list, wanted: list, limit: float) -> None:
    """Print each mode's span of errors, the worst case, and how many cases are beyond the limit."""
    errors = np.divide(found, wanted) - 1
    for mode, column in zip(("even", "odd"), errors.T, strict=True):
        worst = cases[int(np.argmax(np.abs(column)))]
        place = ", ".join(f"{name} {value:g}" for name, value in zip(NAMES, worst, strict=False))
        beyond = np.count_nonzero(np.abs(column) > limit)
        print(
            f"{title}, {mode}: {column.min():+.3%} to {column.max():+.3%}, worst at {place}; "
            f"{beyond} of {len(cases)} beyond {limit:.1%}",
            flush=True,
        )


def stripline() -> None:
    found = [[mode.z0 for mode in known.solved_stripline(*case)] for case in GRID]
    show("Cohn, Z", GRID, found, [known.cohn(*case) for case in GRID], 0.005)


def coplanar() -> None:
    cases = list(product(SHARES, SHARES))
    found = [[mode.z0 for mode in known.solved_coplanar(*case)] for case in cases]
    show("Exact CPW in air, Z", cases, found, [known.mapped_coplanar(*case) for case in cases], 0.005)


def static_microstrip() -> None:
    pairs = [known.solved_microstrip(*case) for case in GRID]
    found = [[mode.z0 for mode in pair] for pair in pairs]
    wanted = [known.kirschning_jansen_z0(*case) for case in GRID]
    show("Kirschning-Jansen, static Z", GRID, found, wanted, 0.02)
    found = [[mode.eps_eff for mode in pair] for pair in pairs]
    wanted = [known.kirschning_jansen_eps(*case) for case in GRID]
    show("Kirschning-Jansen, static eps_eff", GRID, found, wanted, 0.02)


def dispersed_microstrip() -> None:
    # Air has no dispersion. The frequency varies fastest, so that each mode is followed up only once.
    cases = list(product(SHARES, SHARES, PERMITTIVITIES[1:], GHZ_MM))
    found = {case: [mode.eps_eff for mode in known.solved_microstrip(*case)] for case in cases}
    for fh in GHZ_MM:
        chosen = [case for case in cases if case[-1] == fh]
        wanted = [known.kirschning_jansen_dispersed_eps(*case) for case in chosen]
        title = f"Kirschning-Jansen, eps_eff at {fh} GHz·mm"
        show(title, chosen, [found[case] for case in chosen], wanted, 0.02)


if __name__ == "__main__":
    stripline()
    coplanar()
    static_microstrip()
    dispersed_microstrip()
