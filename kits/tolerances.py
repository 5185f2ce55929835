"""What varies from one built kit to the next, and by how much."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, get_args

from striplab.core.arrays import within
from striplab.core.errors import InputError
from striplab.core.units import FRACTION, LENGTH, MM, quantities
from striplab.kits.file.fields import Field
from striplab.kits.model import Kit
from striplab.kits.presets import KNOWN_TOLERANCES
from striplab.kits.standards.base import Section
from striplab.synthesis.lines.many_boards import nominal_values

Source = Literal["width", "height", "er", "copper", "width_scatter", "length", "connector"]
Distribution = Literal["normal", "uniform"]
# One value for the whole board, and one for each strip or connector.
COMMON: tuple[Source, ...] = ("width", "height", "er", "copper")
INDEPENDENT: tuple[Source, ...] = ("width_scatter", "length", "connector")
SOURCES = (*COMMON, *INDEPENDENT)
FRACTIONS = ("height", "er", "copper")
# In tolerances: where a normal distribution is cut off, so that no size turns negative.
CUT_OFF = 1.5
_LARGEST_FRACTION = 0.5
_SIGMAS = {"normal": 3.0, "uniform": math.sqrt(3)}
# A laminate of this permittivity and at least this loss is FR-4, whatever it is called.
_FR4_ER, _FR4_TAND = (3.9, 5.2), 0.012


class _Assumed(float):
    """A round default, which whatever is known of a kit replaces."""


@quantities(width=LENGTH, height=FRACTION, er=FRACTION, copper=FRACTION, width_scatter=LENGTH, length=LENGTH)
@dataclass(frozen=True)
class Tolerances:
    """Each value is a ± limit: three standard deviations, or the edge of a ``"uniform"`` distribution.

    Common to the whole board are ``width`` (in metres, added to every strip), and ``height``, ``er`` and
    ``copper`` (fractions). Independent are ``width_scatter`` (metres; each line, each DUT's strip and
    each DUT's pair of feeds), ``length`` (metres; each line, feed and DUT) and ``connector``: the
    reflection at 1 GHz of a change in each connector's inductance, and of one in its capacitance.

    A value that is left out is the kit's own: that of its file, its shop, its laminate or its connector. The
    defaults stand only where nothing is known.
    """

    width: float = _Assumed(25e-6)
    height: float = _Assumed(0.05)
    er: float = _Assumed(0.05)
    copper: float = _Assumed(0.2)
    width_scatter: float = _Assumed(10e-6)
    length: float = _Assumed(100e-6)
    connector: float = _Assumed(0.01)
    distribution: Distribution = "normal"

    def __post_init__(self) -> None:
        if self.distribution not in get_args(Distribution):
            raise InputError(f"the distribution is normal or uniform, not {self.distribution!r}")
        for source in FRACTIONS:
            within(f"the tolerance on {source}", self.limit(source), 0, _LARGEST_FRACTION, "%", 0.01)
        for source in ("width", "width_scatter", "length"):
            within(f"the tolerance on {source}", self.limit(source), 0, 10 * MM, "mm", MM)
        within("the connectors' reflection", self.connector, 0, 0.3)

    def limit(self, source: str) -> float:
        return float(getattr(self, source))

    def sigma(self, source: str) -> float:
        """Return a source's standard deviation."""
        return self.limit(source) / self.sigmas

    @property
    def sigmas(self) -> float:
        """How many standard deviations a limit is."""
        return _SIGMAS[self.distribution]


DEFAULT_TOLERANCES = Tolerances()


class KitTolerances(NamedTuple):
    """Every limit settled, and where each comes from."""

    limits: Tolerances
    origins: dict[str, str]


def tolerances_of(kit: Kit, given: Tolerances = DEFAULT_TOLERANCES) -> KitTolerances:
    """Return the tolerances with all that was left out taken from the kit."""
    found: dict[str, tuple[float, str]] = {source: (given.limit(source), "assumed") for source in SOURCES}
    found |= _known(kit, given)
    # No tolerance that the user did not state may leave nothing of a strip.
    for size, (smallest, _) in _smallest_sizes(kit).items():
        sources = [source for source in SOURCES if source.startswith(size)]
        excess = sum(found[source][0] for source in sources) / _most_for(smallest)
        if excess > 1:
            found |= {
                source: (0.99 * found[source][0] / excess, "what the copper allows") for source in sources
            }
    found |= {
        key: (limit, "the kit file") for key, limit in vars(kit.tolerances).items() if limit is not None
    }
    for source in SOURCES:
        if not isinstance(getattr(given, source), _Assumed):
            found[source] = given.limit(source), "given"
    limits: dict[str, Any] = {source: limit for source, (limit, _) in found.items()}
    return KitTolerances(replace(given, **limits), {source: origin for source, (_, origin) in found.items()})


def _known(kit: Kit, given: Tolerances) -> dict[str, tuple[float, str]]:
    """Return each limit that the kit's parts and process tell, with its source."""
    core, process, repeats = kit.stackup.dielectric, kit.process, kit.connector.repeats
    is_fr4 = _FR4_ER[0] <= core.er <= _FR4_ER[1] and core.tand >= _FR4_TAND
    laminate = "fr4" if is_fr4 else core.name.casefold()
    known: dict[str, tuple[float, str]] = {}
    for entry in KNOWN_TOLERANCES:
        if laminate in entry.laminates or process.shop in entry.shops:
            known |= {key: (x, entry.source) for key, x in vars(entry.limits).items() if x is not None}
    # A V-bit's cut widens with its depth, which may be off by as much as it goes below the copper.
    of_cutter = process.cut_depth * math.tan(process.edge_tool_angle / 2) + process.path_tolerance
    if kit.is_milled and of_cutter:
        known["width"] = (
            DEFAULT_TOLERANCES.width + 2 * of_cutter,
            "assumed runout, with the mill's own settings",
        )
    # A launch's rms reflection is that of its inductance and its capacitance together.
    known["connector"] = repeats.at_1_ghz / math.sqrt(2) * _SIGMAS[given.distribution], repeats.source
    return known


def read_limit(kit: Kit, source: str, text: str) -> float:
    """Return a typed tolerance, such as ``±10%``, ``2 mil`` or ``-24dB@5GHz``, as ``Tolerances`` holds it."""
    text = text.strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
    if source == "connector" and "@" in text:
        limit, _, frequency = text.partition("@")
        at = Field("frequency", 1e6, 300e9).read(frequency)
        return read_limit(kit, source, limit) / float(kit.connector.repeats.growth(at))
    if source == "connector" and text.lower().endswith("db"):
        # Return loss is quoted with either sign.
        return 10 ** (-abs(Field("number").read(text[:-2])) / 20)
    if text.endswith("%") and source in (*FRACTIONS, "connector"):
        return Field("fraction", 0).read(text)
    size = Field({"er": "number", "connector": "number", "copper": "copper"}.get(source, "length"), 0).read(
        text
    )
    if source not in FRACTIONS or not size:
        return size
    nominal = nominal_values(kit.line_type)[source]
    if size > _LARGEST_FRACTION * nominal:
        raise InputError(f"±{text} is more than half the board's {source}; for a percentage, add %")
    return size / nominal


def check_tolerances(kit: Kit, tolerances: Tolerances) -> None:
    """Refuse tolerances that would leave nothing of a strip."""
    limits = {"width": tolerances.width + tolerances.width_scatter, "length": tolerances.length}
    for size, (smallest, name) in _smallest_sizes(kit).items():
        if limits[size] > _most_for(smallest):
            raise InputError(
                f"a tolerance on {size} of ±{limits[size] / MM:g} mm in all is too large for the "
                f"{smallest / MM:.3g} mm {size} of {name}: give at most {_most_for(smallest) / MM:.3g} mm"
            )


def _most_for(size: float) -> float:
    return 0.9 * size / CUT_OFF


def _smallest_sizes(kit: Kit) -> dict[str, tuple[float, str]]:
    """Return the least width and length of the lines and DUTs, and whose they are. Tapers are not varied."""
    sections = [
        (each.name, section)
        for each in kit.standards
        for section in each.sections
        if each.is_strip and section.role != "taper"
    ]
    gap = kit.cross_section.gap
    if gap:
        sections.append(("the gap to the pour", Section("gap", math.inf, gap, gap)))
    return {
        size: min((getattr(section, size), name) for name, section in sections)
        for size in ("width", "length")
    }
