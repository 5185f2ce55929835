"""A connector from above and from the side, with each size under the name of its key."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from striplab.core.units import GHZ, MM
from striplab.kits.connectors.base import BaseConnector, CoaxSection
from striplab.kits.file.schema import connector_to_document

_METAL, _PIN, _FILLING, _BOARD, _LAND = "#b4bac1", "#e2b93b", "#f6f1dc", "#cfe3cf", "#dba373"
_ANY_BOARD = 1.6 * MM

_Span = tuple[float, float]


def connector_figure(connector: BaseConnector) -> Figure:
    figure = Figure(figsize=(13, 7), layout="constrained")
    top, side, table = figure.subplots(1, 3, width_ratios=(3, 3, 1.9))
    _from_above(top, connector)
    _from_the_side(side, connector)
    for axes, title in ((top, "From above"), (side, "Cut along the axis")):
        axes.set(aspect="equal", title=title, xlabel="From the board's edge (mm)")
        axes.autoscale()
        axes.margins(0.08)
    rows = [
        f"{key} = {value}"
        for key, value in connector_to_document(connector).items()
        if key not in ("name", "sections")
    ]
    table.set_axis_off()
    table.text(0, 0.5, "\n".join(rows), va="center", family="monospace", size=9, parse_math=False)
    title = f"{connector.name}: {connector.family}, to {connector.highest_frequency / GHZ:.3g} GHz"
    figure.suptitle(title, parse_math=False)
    return figure


def _from_above(axes: Axes, connector: BaseConnector) -> None:
    flange, contact, lands, legs, notch = (
        connector.flange,
        connector.contact,
        connector.footprint,
        connector.legs,
        connector.notch,
    )
    half, end = lands.offset + lands.width / 2 + MM, max(connector.reach, lands.length) + MM
    _block(axes, (0, end), (-half, half), _BOARD)
    for sign in (-1, 1):
        if notch:
            _block(axes, (-notch.depth, 0), (sign * notch.width / 2, sign * half), _LAND)
        for part, colour in ((lands, _LAND), (legs, _METAL)):
            if part:
                _block(axes, (0, part.length), _about(sign * part.offset, part.width), colour)
        holes = connector.holes
        if holes:
            centre = holes.setback / MM, sign * holes.offset / MM
            axes.add_patch(
                Circle(centre, holes.diameter / MM / 2, facecolor="white", edgecolor="black", linewidth=0.5)
            )
    back = _body(axes, connector, 0.0, flange.width)
    _block(axes, (0, contact.length), _about(0, contact.width), _PIN)
    _dimension(axes, _about(0, flange.width), back - MM, "flange_width", upright=True)
    _dimension(axes, (-flange.length, 0), -half - MM, "flange_thickness")
    if legs:
        own = "leg" if connector.soldered else "clamp"
        _dimension(axes, (0, legs.length), half + MM, f"{own}_length")
    holes = connector.holes
    if holes:
        _dimension(axes, _about(0, 2 * holes.offset), end + 2.5 * MM, "hole_spacing", upright=True)
        _dimension(
            axes,
            _about(0, 2 * legs.offset - legs.width if legs else 0),
            end + MM,
            "clamp_opening",
            upright=True,
        )
    elif legs:
        _dimension(axes, (0, legs.offset), end + MM, "leg_offset", upright=True)
    elif notch:
        _dimension(axes, _about(0, notch.width), end + MM, "slot_width", upright=True)
        _dimension(axes, (-notch.depth, 0), half + MM, "slot_depth")


def _from_the_side(axes: Axes, connector: BaseConnector) -> None:
    axis, board, contact = connector.axis_height, connector.jaw or _ANY_BOARD, connector.contact
    end, height = connector.reach + MM, connector.flange.height
    _block(axes, (0, end), (-board, 0), _BOARD)
    for legs, level, sign in ((connector.legs, 0.0, 1), (connector.lower_legs, -board, -1)):
        if legs:
            _block(axes, (0, legs.length), (level, level + sign * legs.height), _METAL)
    back = _body(axes, connector, axis, height)
    _block(axes, (0, contact.length), _about(axis, contact.height), _PIN)
    _dimension(axes, _about(axis, connector.bore_diameter), back - MM, "bore_diameter", upright=True)
    _dimension(axes, _about(axis, height), back - 2.5 * MM, "flange_height", upright=True)
    _dimension(axes, (0, contact.length), axis + height / 2 + MM, "contact_length")
    if connector.jaw:
        _dimension(axes, (-board, 0), end + MM, "jaw", upright=True)


def _body(axes: Axes, connector: BaseConnector, axis: float, size: float) -> float:
    """Draw the flange and the coax in it, and return where they end."""
    coax, length, end = connector.coax, connector.flange.length, 0.0
    _block(axes, (-length, 0), _about(axis, size), _METAL)
    for section in connector.sections or (CoaxSection(length, *coax),):
        along, end = (end - section.length, end), end - section.length
        _block(axes, along, _about(axis, section.bore_diameter), _FILLING if section.er > 1 else "white")
        _block(axes, along, _about(axis, section.pin_diameter), _PIN)
    return min(end, -length)


def _about(centre: float, size: float) -> _Span:
    return centre - size / 2, centre + size / 2


def _block(axes: Axes, x: _Span, y: _Span, colour: str) -> None:
    corner, sides = (x[0] / MM, y[0] / MM), ((x[1] - x[0]) / MM, (y[1] - y[0]) / MM)
    axes.add_patch(Rectangle(corner, *sides, facecolor=colour, edgecolor="black", linewidth=0.5))


def _dimension(axes: Axes, span: _Span, beside: float, key: str, *, upright: bool = False) -> None:
    along, across = [end / MM for end in span], [beside / MM] * 2
    x, y = (across, along) if upright else (along, across)
    axes.plot(x, y, color="black", linewidth=0.7, marker="_" if upright else "|")
    axes.annotate(
        f"{key} {along[1] - along[0]:.3g}",
        (sum(x) / 2, sum(y) / 2),
        (-6, 0) if upright else (0, 7),
        textcoords="offset points",
        rotation=90 * upright,
        ha="center",
        va="center",
        size=8,
    )
