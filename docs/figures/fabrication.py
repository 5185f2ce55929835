"""Draw docs/images/panel.svg and toolpaths.svg, and print the manual's table of copper near a line."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from striplab.kits import load_kit
from striplab.layout import preview_svg
from striplab.synthesis import CrossSection, analyse_line
from striplab.synthesis.stackup import Substrate

IMAGES = Path(__file__).parents[1] / "images"
HEIGHT = 1e-3


def impedances(er: float, gap: float | None) -> np.ndarray:
    board, widths = Substrate(er, 0, HEIGHT, 0.02 * HEIGHT), np.array([0.1, 0.5, 1, 2, 4, 8]) * HEIGHT
    return analyse_line(board, widths, 0, "field", section=CrossSection(side_gap=gap)).z0


kit = load_kit("fr4")
(IMAGES / "panel.svg").write_text(preview_svg(kit, "panel"), encoding="utf-8")
two_coupons = replace(kit, lines=kit.lines[:1], duts=kit.duts[:1], shorts=())
side_by_side = replace(two_coupons, process=replace(kit.process, board_width=40e-3))
(IMAGES / "toolpaths.svg").write_text(preview_svg(side_by_side, "toolpaths"), encoding="utf-8")

for heights in (0.25, 1, 2, 3, 5):
    fall = max((1 - impedances(er, heights * HEIGHT) / impedances(er, None)).max() for er in (2.2, 4.3, 9.8))
    print(f"side copper at {heights} h lowers the impedance by up to {100 * fall:.2g} %")
