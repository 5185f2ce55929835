"""Three public boards, simulated from their KiCad files and set against their measurements.

python benchmarks/public_boards.py [ring|filter|launch ...]

It needs $STRIPLAB_BOARD_DATA and $STRIPLAB_MEASURED_DATA, and takes about ten minutes.
"""

import os
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skrf

import striplab
from striplab.core.arrays import Floats
from striplab.core.units import DB_PER_NEPER

DRAFT = striplab.Settings(quality="draft")


class Board(NamedTuple):
    file: Path
    ports: tuple[str, str]
    band: tuple[float, float]
    measured: Path


class Passband(NamedTuple):
    """``centre`` and ``width`` are those of the span within 3 dB of the peak."""

    centre: float
    width: float
    db: float


def ring() -> Board:
    folder = Path(os.environ["STRIPLAB_BOARD_DATA"], "ring-resonator")
    file = folder / "Ring_Resonator_with_solder_mask.kicad_pcb"
    return Board(file, ("87.3,95", "182.7,95"), (1e9, 5e9), folder / "10M_6G_soldermask.s2p")


def band_pass() -> Board:
    folder = Path(os.environ["STRIPLAB_BOARD_DATA"], "antmicro-filter")
    file = folder / "si-simulation-test-board.kicad_pcb"
    return Board(file, ("J19", "J20"), (2e9, 5e9), folder / "vna" / "s21.s1p")


def passband(frequency: Floats, db: Floats, near: float) -> Passband:
    """Describe the highest peak within 20 % of a frequency."""
    kept = (np.abs(frequency / near - 1) < 0.2) & np.isfinite(db)
    fine = np.linspace(frequency[kept][0], frequency[kept][-1], 20001)
    levels = np.interp(fine, frequency[kept], db[kept])
    low, high = fine[levels > levels.max() - 3][[0, -1]]
    return Passband((low + high) / 2, high - low, float(levels.max()))


def levels_of(result: striplab.Result) -> tuple[Floats, Floats, Floats]:
    """Return the frequencies, and the simulated and the measured |S21| in dB."""
    measured = np.array(result.document["measured"]["s21"]["db"], dtype=float)
    return result.frequency.f, result.networks["board"].s_db[:, 1, 0], measured


def simulated(board: Board, **options: object) -> striplab.Result:
    return striplab.simulate_board(board.file, board.ports, board.band, measured=board.measured, **options)


def print_ring() -> None:
    result = simulated(ring(), fit="er", fit_band=(1.3e9, 1.8e9))
    fit, measured = result.document["fit"], result.document["measured"]["s21"]["peaks"]
    print(f"Ring, with er = {fit['er']} ± {fit['uncertainty']} from the first peak")
    for quality in ("draft", "normal", "fine"):
        result = simulated(ring(), er=fit["er"], settings=striplab.Settings(quality=quality))
        misses = [
            f"{own['ghz']:.3f} GHz ({own['ghz'] / real['ghz'] - 1:+.2%}), {own['db'] - real['db']:+.1f} dB"
            for own, real in zip(result.document["peaks"]["s21"], measured, strict=True)
        ]
        print(f"  {quality:7}" + "; ".join(misses), flush=True)
    print_ring_with_its_own_loss(fit["er"])


def print_ring_with_its_own_loss(er: float) -> None:
    """The file's tan δ is KiCad's default. The width of the first peak tells the board's own."""
    peaks, trials = (1.56e9, 3.1e9, 4.62e9), (0.016, 0.02)
    widths = []
    for tand in trials:
        frequency, own, real = levels_of(simulated(ring(), er=er, tand=tand, settings=DRAFT))
        widths.append(passband(frequency, own, peaks[0]).width)
    tand = round(
        float(np.polyval(np.polyfit(widths, trials, 1), passband(frequency, real, peaks[0]).width)), 4
    )
    print(f"  with tan δ = {tand} from the first peak's width")
    frequency, own, real = levels_of(simulated(ring(), er=er, tand=tand))
    for peak in peaks:
        print_passband("normal", passband(frequency, own, peak))
        print_passband("measured", passband(frequency, real, peak))


def print_filter() -> None:
    print("Filter, with nothing fitted")
    for quality in ("draft", "normal", "fine"):
        frequency, own, real = levels_of(simulated(band_pass(), settings=striplab.Settings(quality=quality)))
        print_passband(quality, passband(frequency, own, 3.4e9))
    print_passband("measured", passband(frequency, real, 3.4e9))
    print_loss_by_delay()


def print_loss_by_delay() -> None:
    """A matched filter loses ω τ tan δ / 2 nepers in its dielectric, times the share of the field in that."""
    measured = skrf.Network(band_pass().measured)["3.3-3.5ghz"]
    delay = -np.polyfit(measured.f, measured.s_rad_unwrap[:, 0, 0], 1)[0] / (2 * np.pi)
    line = striplab.simulate_board(*band_pass()[:3], settings=DRAFT).document["model"]["lines"][0]
    er, tand = 4.18, 0.02
    eps_eff = line["static_eps_eff"]
    share = er * (eps_eff - 1) / (eps_eff * (er - 1))
    db = DB_PER_NEPER * np.pi * 3.4e9 * delay * tand * share
    print(
        f"  Its measured delay of {1e9 * delay:.2f} ns would cost {db:.1f} dB in the stated dielectric alone."
    )


def print_passband(label: str, found: Passband) -> None:
    print(f"  {label:9}{found.centre / 1e9:.3f} GHz, {found.width / 1e6:.0f} MHz wide, {found.db:.2f} dB")


def print_launch() -> None:
    folder = Path(os.environ["STRIPLAB_MEASURED_DATA"], "six-layer-launch")
    board = Board(
        folder / "rosenberger_32K242-40ML5_testboard_v2.kicad_pcb",
        ("X1", "X2"),
        (0.5e9, 20e9),
        folder / "SMA_Rosenberger_32K242-40ML5v2_Aisler6LayerHD_meas.s2p",
    )
    _, own, real = levels_of(simulated(board, connector="rosenberger-32k242-40ml5"))
    print(f"Six-layer launch, with nothing fitted: |S21| within {np.nanmax(np.abs(own - real)):.2f} dB")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("ring", "filter", "launch"):
        {"ring": print_ring, "filter": print_filter, "launch": print_launch}[name]()
