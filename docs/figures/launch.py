"""Draw docs/images/launch.svg: a four-layer launch from above and in section, with its parts named."""

from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon, Rectangle

from striplab.core.units import MM
from striplab.kits import plan_kit
from striplab.kits.launch_geometry import cutout
from striplab.layout import draw_kit

BOARD, COPPER, METAL, MARK, PTFE = "#dfe6c8", "#c8742f", "#9ca3af", "#0072b2", "#f3f4f6"
BODY = 2.6
# The section's heights are not to scale: those of the four coppers, and of the coax's axis.
LEVELS, AXIS = (0.0, -0.45, -1.4, -1.85), 0.2

kit = plan_kit("jlc04161h-7628", (1e9, 12e9), impedances=()).kit
thru, connector, cut = draw_kit(kit)[0], kit.connector, cutout(kit)
assert cut and connector.legs
middle, contact, bare = thru.length / 2, connector.contact.length / MM, kit.process.edge_clearance / MM

matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "striplab", "font.size": 10})
figure = Figure(figsize=(8.4, 8.6))
above = figure.add_axes((0, 0.3, 1, 0.7), xlim=(-5.4, 14.6), ylim=(-6.4, 7.9), aspect="equal")
section = figure.add_axes((0, 0, 1, 0.3), xlim=(-5.4, 14.6), ylim=(-3.7, 2.4), aspect="equal")


def block(axes: Axes, x: tuple[float, float], y: tuple[float, float], colour: str, **look: object) -> None:
    axes.add_patch(Rectangle((x[0], y[0]), x[1] - x[0], y[1] - y[0], **{"facecolor": colour, **look}))


def name(axes: Axes, text: str, at: tuple[float, float], place: tuple[float, float]) -> None:
    axes.annotate(text, at, place, va="center", arrowprops={"arrowstyle": "-", "linewidth": 0.8})


right = middle + 1
board = Rectangle((0, -thru.width / 2), right, thru.width, facecolor=BOARD)
above.add_patch(board)
for shape in thru.copper[thru.layer]:
    above.add_patch(Polygon(shape.points, facecolor=COPPER)).set_clip_path(board)
for via in (each for each in thru.vias if each.x < middle):
    above.add_patch(Circle((via.x, via.y), via.diameter / 2, facecolor="white"))
flange, legs = connector.flange.width / MM / 2, connector.legs
block(above, (-BODY, 0), (-flange, flange), METAL)
block(above, (0, contact), (-connector.contact.width / MM / 2, connector.contact.width / MM / 2), METAL)
for side in (1, -1):
    centre, half = side * legs.offset / MM, legs.width / MM / 2
    block(above, (0, legs.length / MM), (centre - half, centre + half), METAL, alpha=0.85)
opening = (-cut.width / MM / 2, cut.width / MM / 2)
block(above, (0, cut.length / MM), opening, "none", edgecolor="black", linestyle=":")
for x, text in (
    (0, "flange face:\nthe simulated port"),
    (middle, "middle of the thru:\nthe reference plane"),
):
    above.plot([x, x], [-6.2, 6.5], color=MARK, linestyle="--", linewidth=1.2)
    above.text(x, 6.6, text, color=MARK, ha="center")
above.text(-BODY / 2, 0, "connector's flange", rotation=90, ha="center", va="center")
name(above, "leg, on its land", (3.0, legs.offset / MM), (10.4, 4.6))
name(above, "coplanar ground\nwith its vias", (2.6, 1.9), (10.4, 2.8))
name(above, "strip of the feed", (7.0, 0.0), (10.4, 1.0))
name(above, "taper", (contact + 0.35, -0.15), (10.4, -1.0))
name(above, "pad, under the contact", (contact - 0.3, -0.45), (10.4, -2.4))
name(above, "gap", (1.2, -0.67), (10.4, -3.8))
name(above, "edge\nclearance", (bare / 2, -5.4), (-4.6, -5.6))

block(section, (0, right), (LEVELS[-1], 0), BOARD)
for level, start in zip(LEVELS, (bare, cut.length / MM, bare, bare), strict=True):
    block(section, (start, right), (level - 0.05, level + 0.05), COPPER)
block(section, (-BODY, 0), (-2.7, 2.2), METAL)
block(section, (-BODY, 0), (AXIS - 1.3, AXIS + 1.3), PTFE)
block(section, (-BODY, 0), (AXIS - 0.4, AXIS + 0.4), METAL)
block(section, (0, contact), (0.05, 0.3), METAL)
section.add_patch(Polygon([(0, LEVELS[-1]), (0.9, LEVELS[-1] - 0.05), (0, -2.6)], facecolor="#6b7280"))
section.plot([middle, middle], [-2.4, 1.0], color=MARK, linestyle="--", linewidth=1.2)
name(section, "bore", (-2.0, 1.1), (-4.6, 1.5))
name(section, "pin", (-2.0, AXIS), (-4.6, 0.2))
name(section, "contact", (1.0, 0.25), (1.6, 1.5))
name(section, "strip", (9.6, 0.0), (10.4, 0.6))
name(section, "the lines' ground", (9.6, LEVELS[1]), (10.4, -0.6))
name(section, "cut-out (dotted above)", (1.5, LEVELS[1]), (3.6, -2.6))
name(section, "bead of solder", (0.25, -2.1), (0.8, -3.3))

for axes in (above, section):
    axes.set_axis_off()
figure.savefig(Path(__file__).parents[1] / "images" / "launch.svg", metadata={"Date": None, "Creator": None})
