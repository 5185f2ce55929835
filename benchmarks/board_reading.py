"""The time to read and draw a four-layer board of 100 × 100 mm, over that of the imports alone.

python benchmarks/board_reading.py
"""

import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TRACKS, PADS, VIAS = 3000, 1500, 1000
IMPORTS = "import striplab.cli.main, striplab.workflows.board.survey, striplab.report.page"
HEADER = "%FSLAX33Y33*%%MOMM*%%ADD10C,0.15*%%ADD11R,0.9X0.6*%%ADD12C,0.6*%%ADD13C,0.55*%%ADD14C,1*%\n"
SQUARE = "X0Y0D02*X100000D01*Y100000D01*X0D01*Y0D01*\n"


def write_board(folder: Path) -> None:
    """Write a seeded board: tracks and pads in a pour on each side, and planes with a hole at each via."""
    draw = random.Random(0)

    def places(count: int) -> list[tuple[int, int]]:
        return [(draw.randrange(5000, 95000), draw.randrange(5000, 95000)) for _ in range(count)]

    def flashes(points: list[tuple[int, int]]) -> str:
        return "".join(f"X{x}Y{y}D03*\n" for x, y in points)

    vias = places(VIAS)
    for number, side in enumerate(("Top", "Inr", "Inr", "Bot"), 1):
        tracks = pads = ""
        if side != "Inr":
            pads = flashes(places(PADS // 2))
            for x, y in places(TRACKS // 2):
                right, up = draw.choice([(3000, 0), (0, 3000), (2000, 2000), (2000, -2000)])
                tracks += f"X{x}Y{y}D02*X{x + right}Y{y + up}D01*\n"
        cleared = f"%LPC*%D13*{tracks}D14*{flashes(vias)}{pads}"
        drawn = f"%LPD*%D10*{tracks}D11*{pads}D12*{flashes(vias)}"
        function = f"%TF.FileFunction,Copper,L{number},{side}*%"
        (folder / f"L{number}.gbr").write_text(f"{function}{HEADER}G36*{SQUARE}G37*{cleared}{drawn}M02*")
    (folder / "board.gko").write_text(f"{HEADER}D10*{SQUARE}M02*")
    holes = "".join(f"X{x / 1000:.3f}Y{y / 1000:.3f}\n" for x, y in vias)
    (folder / "board.drl").write_text(f"M48\nMETRIC\nT1C0.3\n%\nT1\n{holes}M30\n")


def seconds(*arguments: str) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as board, tempfile.TemporaryDirectory() as out:
        write_board(Path(board))
        imports = seconds("-c", IMPORTS)
        whole = seconds("-m", "striplab", "board", board, "--out", out)
    print(f"{TRACKS} tracks, {PADS} pads and {VIAS} vias take {whole / imports:.1f} times the imports.")


if __name__ == "__main__":
    main()
