"""What the plots of an extraction share: the frequency axis, and one look for each standard."""

from collections.abc import Sequence
from typing import Any, TypeVar

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from striplab.core.text import listed
from striplab.report import plots
from striplab.results.records import DeviceRecord, DutRecord, Extracted, NetworkRecord

MOST_DRAWN = 12

_Named = TypeVar("_Named", bound=DutRecord | DeviceRecord | NetworkRecord)


def set_axis(axes: Axes, record: Extracted, reliable: ArrayLike | None, title: str, unit: str) -> None:
    plots.frequency_axis(axes, record.frequency_ghz, reliable, record.design_frequency_ghz)
    axes.set(title=title, ylabel=unit)


def look_of(record: Extracted, name: str) -> dict[str, Any]:
    """Return a standard's colour, dashes and label, the same in every plot."""
    turn, colour = divmod(_names(record).index(name), len(plots.COLOURS))
    dashes = ("-", "--", "-.", ":")[turn % 4]
    return {"color": plots.COLOURS[colour], "linestyle": dashes, "label": label_of(record, name)}


def label_of(record: Extracted, name: str) -> str:
    """Return a name short enough to draw, numbered if it would then read as another does."""
    short = plots.label(name)
    alike = [each for each in _names(record) if plots.label(each) == short]
    return short if len(alike) == 1 else f"{short} #{alike.index(name) + 1}"


def _names(record: Extracted) -> list[str]:
    networks = [*record.standards]
    if record.trl:
        networks += filter(None, (record.trl.reflect, *record.trl.networks))
    return list(dict.fromkeys([*(each.name for each in record.duts), *(each.name for each in networks)]))


def drawn(items: Sequence[_Named]) -> tuple[list[_Named], str]:
    """Return as many as a plot can hold, those that did not pass first, and a sentence on the others."""
    passed = [isinstance(each, DutRecord) and each.verdict == "pass" for each in items]
    ranks = sorted(range(len(items)), key=passed.__getitem__)
    left_out = [items[index].name for index in ranks[MOST_DRAWN:]]
    note = f" Not drawn: {listed(left_out)}; see result.json." if left_out else ""
    return [items[index] for index in sorted(ranks[:MOST_DRAWN])], note
