"""What an engineer should know about a kit before making it."""

import math
from collections.abc import Iterator

from striplab.core.units import C0, GHZ, MM, SYSTEM_IMPEDANCE
from striplab.kits.connectors.choice import is_placeholder, misfits
from striplab.kits.dimensions import LEAST_SIDE_BOARD, coupon_width, widest_strip
from striplab.kits.file.reading import KitSource, as_kit
from striplab.kits.launch_geometry import THIN_BOARD, collision
from striplab.kits.model import Kit
from striplab.kits.shops.limits import shop_warnings
from striplab.kits.standards import Dut
from striplab.kits.standards.table import Strip
from striplab.kits.usable_band import UsableBand, usable_band, why_the_load_is_idle
from striplab.synthesis.conditioning import LEAST_MARGIN, too_wide_for_a_line

_COAX_TOLERANCE = 0.05
_MOST_SPANS = 4
# The highest band of docs/method/validation.md, and the rating of the fastest preset.
HIGHEST_CHECKED = 50 * GHZ


def design_warnings(kit: KitSource) -> list[str]:
    """Return, as sentences, what in a kit's sizes could spoil a measurement.

    ``design_sheet`` adds the warnings that need the drawn coupons.

    ``kit`` is a kit, a path or a built-in name.

    >>> design_warnings(vary_kit("ro4350b", "estimator", "shared-gamma"))[-1][:26]
    'The shared-gamma estimator'
    """
    return advice_on(as_kit(kit))


def advice_on(kit: Kit) -> list[str]:
    """Return the warnings of a kit that has been checked."""
    warnings = [*kit.notes, *_band_warnings(kit), *_board_warnings(kit), *_connector_warnings(kit)]
    warnings += shop_warnings(kit)
    for dut in kit.duts:
        strip = kit.strips[dut.name]
        warnings += [*_shape_warnings(kit, dut, strip), *_width_warnings(kit, dut, strip)]
    if kit.estimator == "shared-gamma" and kit.duts:
        warnings.append(
            "The shared-gamma estimator gives each DUT the γ of the reference lines, which biases ZL for a "
            "strip of another width. own-gamma has no such bias."
        )
    return [*warnings, *_range_warnings(kit)]


def why_too_wide(kit: Kit, dut: Dut) -> str | None:
    """Return why no impedance read from this DUT at the design frequency can be trusted, or ``None``."""
    drawn = kit.design(dut)
    reasons = list(filter(None, [too_wide_for_a_line(drawn.width, drawn.length)]))
    resonance = kit.line_type.transverse_resonance(drawn.width)
    if resonance <= kit.design_frequency:
        reasons.append(
            f"it resonates across its width at {resonance / GHZ:.3g} GHz, below the design frequency"
        )
    if not reasons:
        return None
    return f"{dut.name} is hardly a line: {' and '.join(reasons)}. Lengthen it, or use a thinner board."


def why_lines_are_off(kit: Kit) -> str | None:
    """Return a sentence if a reference line misses the kit's impedance by more than its tolerance."""
    impedances = (kit.strips[line.name].impedance for line in kit.lines)
    worst = max(impedances, key=lambda each: abs(each - kit.impedance))
    return lines_off_sentence(kit, worst) if abs(worst / kit.impedance - 1) > kit.tolerance else None


def lines_off_sentence(kit: Kit, impedance: float) -> str:
    key = "their width" if kit.line_width is None else "line_width"
    return (
        f"Only ZL/Z0 is measured, and the lines are {impedance:.1f} Ω, not {kit.impedance:g} Ω. "
        f"Correct {key}, or the kit's impedance."
    )


def radiation_warnings(kit: Kit) -> list[str]:
    """Return what a simulated residual error does not show of a launch that has few vias."""
    if kit.launch.vias is None or kit.stackup.height <= THIN_BOARD * C0 / kit.band[1]:
        return []
    return [
        "With few vias on so thick a board the launches radiate, and the residual error holds only for "
        "devices about as long as the kit's lines. One that is two wavelengths longer than the thru may "
        "keep 11 dB more. For such a device leave out vias in [launch], or take a thinner board."
    ]


def describe_spans(band: UsableBand) -> str:
    """Return the usable band in words."""
    spans = [f"{low / GHZ:.3g} to {high / GHZ:.3g} GHz" for low, high in band.usable]
    if len(spans) > _MOST_SPANS:
        spans[_MOST_SPANS:] = [f"and {len(spans) - _MOST_SPANS} more"]
    return (", ".join(spans) or "none") + (", and all below by the load" if band.load_top else "")


def _band_warnings(kit: Kit) -> Iterator[str]:
    if kit.method != "trl":
        return
    band = usable_band(kit)
    if not any(low <= kit.design_frequency <= high for low, high in band.usable) and band.usable:
        yield "The lines have under 20° of phase margin at the design frequency."
    if band.is_whole:
        return
    idle = why_the_load_is_idle(kit, bool(band.usable))
    if not band.usable:
        yield (
            "The lines have under 20° of phase margin across the whole band. "
            f"{idle or '`striplab new` plans a set.'}"
        )
        return
    if band.margin[0] >= LEAST_MARGIN or band.load_top:
        remedy = "Add a line of another length; `striplab new` plans a set."
    else:
        remedy = idle or "Add a longer line or a load; `striplab new` plans a set."
    yield f"The lines keep 20° of phase margin over part of the band only ({describe_spans(band)}). {remedy}"


def _board_warnings(kit: Kit) -> Iterator[str]:
    yield from kit.line_type.mode_warnings(kit.strip_width, kit.band[1])
    leak = kit.fence.leaks_above(kit.stackup.dielectric.er)
    has_fence = kit.launch.gap and kit.launch.vias is None
    if has_fence and not kit.cross_section.gap and leak < kit.band[1]:
        yield (
            f"The launch's vias, {kit.fence.pitch / MM:.3g} mm apart, leak above {leak / GHZ:.3g} GHz, "
            "where its grounds may resonate. Lower via_diameter, use a thinner board, or end the band there."
        )
    if kit.band[1] > HIGHEST_CHECKED:
        yield (
            f"The band ends at {kit.band[1] / GHZ:g} GHz, and striplab's connectors "
            "and 3D model are checked up "
            f"to {HIGHEST_CHECKED / GHZ:g} GHz only."
        )
    if coupon_width(kit) < widest_strip(kit) + 2 * LEAST_SIDE_BOARD * kit.stackup.height - 1e-9:
        yield "coupon_width leaves under two substrate heights of board beside the widest strip."
    sentence = why_lines_are_off(kit)
    if sentence:
        yield sentence
    for package in (each for each in kit.packages if not kit.design(each).fittings.straps):
        yield (
            f"{package.name} has no exposed pad, and none is named as a ground, so all its other pads are "
            "brought out for bias. Name its ground pads, and they get vias beside them."
        )


def _connector_warnings(kit: Kit) -> Iterator[str]:
    name = kit.connector.name
    if is_placeholder(kit.connector):
        yield (
            f"The connector {name} is a placeholder: no such part can be bought, and "
            "its lands fit none. Take a "
            "real one from `striplab presets`, or enter yours from its drawing."
        )
    causes = misfits(kit)
    if causes:
        yield (
            f"The connector {name} does not fit: {'; '.join(causes)}. `striplab new` "
            "chooses one, with its launch."
        )
    cause = collision(kit)
    if cause:
        yield f"The connector {name} cannot be mounted: {cause}."
    impedance = kit.connector.coax.impedance
    if abs(impedance / SYSTEM_IMPEDANCE - 1) > _COAX_TOLERANCE:
        yield f"The connector's pin, bore and er make a coax of {impedance:.1f} Ω, not 50 Ω."


def _shape_warnings(kit: Kit, dut: Dut, strip: Strip) -> Iterator[str]:
    reason = why_too_wide(kit, dut)
    if reason:
        yield reason
        return
    drawn = strip.standard
    if drawn.width > drawn.length:
        yield (
            f"{dut.name} is wider than long ({drawn.width / MM:.3g} × {drawn.length / MM:.3g} mm), so its "
            "steps weigh on its reading."
        )
    resonance = kit.line_type.transverse_resonance(drawn.width)
    if resonance < kit.band[1]:
        yield f"{dut.name} has a transverse resonance at {resonance / GHZ:.3g} GHz, inside the band."
    if dut.taper != "none":
        yield f"{dut.name} is tapered: the extraction reads the tapers and the strip as one line."
        return
    phase = strip.phase + 2 * strip.beta * drawn.delta_s
    if abs(math.sin(phase)) < math.sin(LEAST_MARGIN):
        yield (
            f"{dut.name} is {math.degrees(phase):.0f}° long at the design frequency, steps included. "
            "So near a multiple of 180° it hides its impedance; a quarter wave is "
            f"{math.pi / 2 / strip.beta / MM:.3g} mm."
        )


def _width_warnings(kit: Kit, dut: Dut, strip: Strip) -> Iterator[str]:
    size = f"{strip.standard.width / MM:.4g} mm"
    if dut.compensation == "width" and dut.width is None and strip.standard.delta_s:
        yield (
            f"Width compensation narrows {dut.name} to {size}, which makes the strip itself "
            f"{strip.impedance:.1f} Ω, not {dut.impedance:g} Ω. The factor is empirical, and mostly "
            "offsets the bias of the shared-gamma estimator."
        )
    elif abs(strip.impedance / dut.impedance - 1) > kit.tolerance:
        yield f"At {size} wide, {dut.name}'s strip is {strip.impedance:.1f} Ω, not {dut.impedance:g} Ω."


def _range_warnings(kit: Kit) -> list[str]:
    """Return each of the line model's doubts once, with the standards it concerns."""
    concerned: dict[str, list[str]] = {}
    for name, strip in kit.strips.items():
        for warning in kit.line_type.range_warnings(strip.standard.width, kit.band[1]):
            concerned.setdefault(warning, []).append(name)
    return [f"{', '.join(names)}: {warning}" for warning, names in concerned.items()]
