"""A kit's usable band: where its lines, by the line model, determine γ."""

import math
from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import Complexes, Floats, spans
from striplab.core.text import band_words
from striplab.kits.model import Kit
from striplab.kits.tolerances import tolerances_of
from striplab.synthesis.conditioning import HANDOVER, LEAST_MARGIN, eigenvalue_and_margin

_POINTS_PER_HALF_WAVE = 60
_LEAST_POINTS = 400
_MOST_POINTS = 6000


@dataclass(frozen=True)
class UsableBand:
    """A kit's effective phase margin (rad) over its band, and the spans where it is at least 20°.

    A load and a reflect cover all that lies below the first span, up to ``load_top``. The kit's own margin is
    the least from the point ``first`` on.
    """

    frequency: Floats
    margin: Floats
    usable: tuple[tuple[float, float], ...]
    load_top: float = 0.0
    first: int = 0

    @property
    def is_whole(self) -> bool:
        return bool(self.margin[self.frequency >= self.load_top].min() >= LEAST_MARGIN)

    @property
    def least(self) -> float:
        return float(self.margin[self.first :].min())

    @property
    def least_at(self) -> float:
        return float(self.frequency[self.first + self.margin[self.first :].argmin()])

    @property
    def span(self) -> tuple[float, float]:
        """Over which ``least`` holds."""
        return float(self.frequency[self.first]), float(self.frequency[-1])


def margin_sentence(degrees: float, span_ghz: tuple[float, float], *, has_load_below: bool) -> str:
    below = " Below that the load takes over." if has_load_below else ""
    return f"The lines keep {degrees:.1f}° of phase margin {band_words([span_ghz])}.{below}"


def band_of_lines(kit: Kit, frequency: Floats, exponents: Complexes, has_load: bool) -> UsableBand:
    """Return the margin of lines whose γl are these, on the first axis."""
    margin = eigenvalue_and_margin(exponents)[1]
    usable = spans(frequency, margin >= LEAST_MARGIN)
    if not (has_load and usable):
        return UsableBand(frequency, margin, usable)
    asked = kit.requirements.phase_margin if kit.requirements else LEAST_MARGIN
    load_top = usable[0][0] if margin[0] < LEAST_MARGIN else 0.0
    return UsableBand(frequency, margin, usable, load_top, _first_counted(frequency, margin, asked))


def _first_counted(frequency: Floats, margin: Floats, asked: float) -> int:
    """Return where the lines' margin starts to count, if a load covers the low end.

    The margin rises from nothing at 0 Hz, and that flank is no weakness of such a kit. So the least is sought
    beyond the flank, and holds from where the flank first reaches it.
    """
    reached = int((margin >= asked).argmax())
    if margin[reached] < asked:
        reached = int((margin >= LEAST_MARGIN).argmax())
    if reached == 0:
        return 0
    is_past = (np.diff(margin, append=0) < 0) | (frequency >= HANDOVER * frequency[reached])
    beyond = reached + int(is_past[reached:].argmax())
    return int((margin >= margin[beyond:].min()).argmax()) if margin[beyond:].min() >= asked else reached


def margin_grid(band: tuple[float, float], top_phase: float) -> Floats:
    """Return frequencies fine enough to follow a phase that reaches ``top_phase`` at the band's top."""
    points = min(_LEAST_POINTS + _POINTS_PER_HALF_WAVE * top_phase / math.pi, _MOST_POINTS)
    return np.linspace(*band, round(points))


def usable_band(kit: Kit, slowness: float = 1.0) -> UsableBand:
    """Return the phase margin of a kit's lines by the line model, with γ times ``slowness``."""
    return _scaled_band(kit, *_line_model(kit), slowness)


def _scaled_band(kit: Kit, frequency: Floats, gamma: Complexes, slowness: float) -> UsableBand:
    exponents = np.outer([line.length for line in kit.lines], slowness * gamma)
    return band_of_lines(kit, frequency, exponents, bool(kit.loads and kit.reflects))


def slowness_range(kit: Kit) -> tuple[float, float]:
    """Return the least and the most that a built board's β may be, over the nominal one.

    β goes with less than the root of er, which leaves room for what the height and the etch add.
    """
    spread = tolerances_of(kit).limits.er
    return math.sqrt(1 - spread), math.sqrt(1 + spread)


def margin_over_spread(kit: Kit) -> float:
    """Return the kit's least phase margin on any board that its laminate's tolerance allows."""
    frequency, gamma = _line_model(kit)
    return min(
        _scaled_band(kit, frequency, gamma, each).least for each in np.linspace(*slowness_range(kit), 5)
    )


def _line_model(kit: Kit) -> tuple[Floats, Complexes]:
    lengths = [line.length for line in kit.lines]
    top_beta = float(kit.analyse(frequency=kit.band[1]).beta)
    frequency = margin_grid(kit.band, top_beta * (max(lengths) - min(lengths)))
    frequency = np.union1d(frequency, [*np.geomspace(*kit.band, 200)[1:-1], kit.design_frequency])
    return frequency, kit.analyse(frequency=frequency).gamma


def why_the_load_is_idle(kit: Kit, lines_work: bool) -> str | None:
    """Return why a kit's load does not cover the band's low end, with the remedy."""
    if not kit.loads:
        return None
    if not kit.reflects:
        return "The load does not count without a reflect: add a [[short]] or an [[open]]."
    if not lines_work:
        return (
            "The load counts only below a band in which the lines work, since they give its value, and these "
            "work nowhere in the kit's band. Add a longer line, or end the band higher."
        )
    return None
