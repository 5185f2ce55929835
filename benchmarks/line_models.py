"""The figures of docs/method/validation.md: python benchmarks/line_models.py [MEASURED_FOLDER]"""

import math
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy.special import ellipk

from striplab.core.units import DB_PER_CM, DB_PER_NEPER, ETA0, GHZ, MM
from striplab.synthesis import Copper, Cpw, Cpwg, Dielectric, Mask, Microstrip, Stackup, Stripline, Substrate
from striplab.synthesis.field.solver import solve_statics

# The reference values stand once, with the tests.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import line_support as known

JLC = Substrate(4.4, 0.02, 0.2104 * MM, 35e-6).stackup
MASKED = JLC.covered_by(Mask(30e-6, on_copper=15e-6))
LINE = "line --er 4.4 --tand 0.02 --height 0.2104 --z0 50 --freq 10"
COMMANDS = (
    "",
    "--model field",
    "--type cpwg --gap 0.2",
    "--type cpwg --gap 0.2 --mask 25um",
    "--type cpwg --gap 0.5 --height 1.6",
)


def show(title: str, found: object, wanted: object) -> None:
    errors = np.ravel(np.divide(np.asarray(found), np.asarray(wanted))) - 1
    spread = f"{errors.min():+.2%} to {errors.max():+.2%}"
    print(f"{title}: {', '.join(f'{each:+.2%}' for each in errors) if errors.size < 8 else spread}")


def other_solvers() -> None:
    show("Polar", [known.polar_impedance(*row[:-1]) for row in known.POLAR], [row[-1] for row in known.POLAR])
    air, w = Substrate(1, 0, MM, 0), np.geomspace(0.1, 8, 12)
    m = 1 / np.cosh(math.pi * w / 4) ** 2
    show(
        "Exact stripline",
        Stripline(air, [Dielectric(MM, 1, 0)]).analyse(w * MM, 0).z0,
        ETA0 / 4 * ellipk(m) / ellipk(1 - m),
    )
    m = (w / (w + 0.6)) ** 2
    show("Exact CPW", Cpw(air, 0.3 * MM).analyse(w * MM, 0).z0, ETA0 / 4 * ellipk(1 - m) / ellipk(m))
    for name, board, values in (("bare", JLC, (52.6, 2.868)), ("masked", MASKED, (50.0, 3.18))):
        line = Cpwg(board, 0.2 * MM).analyse(0.291 * MM, GHZ)
        show(f"FEM, {name} CPWG, static Z and eps_eff", (line.static_z0, line.static_eps_eff), values)
    line = Stripline(Substrate(4.1, 0.02, 0.2 * MM, 35e-6), [Dielectric(0.235 * MM, 4.1, 0.02)]).analyse(
        0.15 * MM, GHZ
    )
    show(
        "HFSS stripline, Z and both losses",
        (line.z0, line.alpha_dielectric * DB_PER_NEPER, line.alpha_conductor * DB_PER_NEPER),
        (50.2, 3.685, 3.1),
    )


def own_models() -> None:
    outline = Cpwg(MASKED.varied(etch=6e-6), 0.2 * MM).outline(0.3 * MM)
    show("Capacitance on half the cells", solve_statics(outline).in_air, solve_statics(outline, 2).in_air)
    widths = np.geomspace(0.05, 20, 25) * MM
    pairs = [
        [Microstrip(Substrate(er, 0, MM, 0), model).analyse(widths, 0) for model in (None, "field")]
        for er in (1, 2.2, 4.3, 9.8, 13)
    ]
    show("Hammerstad-Jensen's Z against the field's", *([pair[n].z0 for pair in pairs] for n in (0, 1)))
    pairs = [
        [
            Microstrip(Substrate(4, 0, MM, t * MM), model)
            .analyse(widths[widths > t * MM], GHZ)
            .alpha_conductor
            for model in (None, "field")
        ]
        for t in (0.003, 0.02, 0.15, 0.35)
    ]
    show("Its copper loss", *(np.concatenate([pair[n] for pair in pairs]) for n in (0, 1)))
    rises = [
        [
            Microstrip(board.varied(recess=0.05 * MM), model).analyse(widths[7:], 0).z0
            / Microstrip(board, model).analyse(widths[7:], 0).z0
            for model in (None, "field")
        ]
        for board in (Substrate(er, 0, MM, 0.05 * MM).stackup for er in (2.2, 10))
    ]
    show("Its Z with a recess of h/20", *([rise[n] for rise in rises] for n in (0, 1)))
    half, foil, band = Dielectric(0.8 * MM, 4.3, 0), Copper(35e-6), np.linspace(1, 15, 15) * GHZ
    solved = Microstrip(Stackup((foil, half, half, foil))).analyse(3.2 * MM, band)
    formula = Microstrip(Substrate(4.3, 0, 1.6 * MM, 35e-6)).analyse(3.2 * MM, band)
    show("Mode solver against Kirschning-Jansen, eps_eff", solved.eps_eff, formula.eps_eff)
    show("  and Z", solved.z0, formula.z0)


def measurements(folder: Path | None) -> None:
    line = Cpwg(known.MILLED_BOARD, 0.5 * MM).analyse(1.7 * MM, np.array(known.MILLED_GHZ) * GHZ)
    show("Milled CPWG, eps_eff", line.eps_eff, known.MILLED_EPS_EFF)
    show("  and loss", line.alpha * DB_PER_CM, known.MILLED_DB_PER_CM)
    for finish in ("none", "enig") if folder else ():
        model, width, (f, eps_eff, loss) = known.astra(folder, finish)
        at = np.array(known.ASTRA_GHZ) * GHZ
        show(f"Astra, finish {finish}, eps_eff", model.analyse(width, at).eps_eff, np.interp(at, f, eps_eff))
        show("  and loss", model.analyse(width, at).alpha * DB_PER_CM, np.interp(at, f, loss))


def speed() -> None:
    def seconds(options: str) -> float:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "striplab", *f"{LINE} {options}".split()], capture_output=True, check=True
        )
        return time.perf_counter() - start

    times = [statistics.median(seconds(options) for _ in range(3)) for options in COMMANDS]
    for options, taken in zip(COMMANDS, times, strict=True):
        print(f"line {options}: {taken:.2f} s, {taken / times[0]:.1f} times the closed form's")


if __name__ == "__main__":
    other_solvers()
    own_models()
    measurements(Path(sys.argv[1]) if sys.argv[1:] else None)
    speed()
