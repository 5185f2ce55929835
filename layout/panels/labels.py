"""What is written on each coupon: its name, or a number where that would not tell it from the others."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

from striplab.core.text import listed
from striplab.core.units import MM
from striplab.kits.model import Kit
from striplab.layout.milling.cutters import narrowest_gap
from striplab.layout.panels.lettering import STROKES_PER_CAPITAL, can_be_drawn, shortened

# In millimetres.
SMALLEST_LETTER = 1.0
LABEL_CLEARING = 0.8
_PLAIN_TITLE = "calibration kit"


def letter_height(kit: Kit) -> float:
    """Return the height of a capital in copper, in millimetres."""
    feature = max(kit.process.min_track / MM, narrowest_gap(kit))
    return max(SMALLEST_LETTER, STROKES_PER_CAPITAL * (feature + 2 * abs(kit.process.etch_compensation) / MM))


@lru_cache(maxsize=8)
def coupon_labels(kit: Kit) -> Mapping[str, str]:
    """Return each standard's label by its name, remembered because every coupon asks."""
    height, names = letter_height(kit), [each.name for each in kit.standards]
    labels = {}
    for number, standard in enumerate(kit.standards, 1):
        label, room = standard.name, standard.total_length / MM - 2 * LABEL_CLEARING
        as_they_would_fit = [shortened(name, height, room) for name in names]
        if not can_be_drawn(label) or as_they_would_fit.count(shortened(label, height, room)) > 1:
            label = f"#{number} {standard.kind}"
            while label in names:
                label = f"#{label}"
        labels[standard.name] = label
    return labels


def panel_title(kit: Kit) -> str:
    return kit.name if can_be_drawn(kit.name) else _PLAIN_TITLE


def about_labels(kit: Kit) -> Iterator[str]:
    """Yield a sentence on the coupons that do not carry their names, and one on the title."""
    others = [f'{name} is labelled "{label}"' for name, label in coupon_labels(kit).items() if label != name]
    if others:
        yield (
            "Some names cannot be drawn on the board, or would be cut short until they look alike. So "
            f"{listed(others, len(others))}."
        )
    if panel_title(kit) != kit.name:
        yield f'The name {kit.name} cannot be drawn on the board, so the frame says "{_PLAIN_TITLE}".'
