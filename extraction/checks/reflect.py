"""A reflect against its definition, against the other port, and against the kit's other reflects.

TRL and TRM take a reflect as equal at both ports, and solve for the geometric mean of the two. If the ports
differ, S11 of every device is too large and S22 too small by the same share, and nothing else shows it.
"""

from dataclasses import dataclass

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.units import MM
from striplab.extraction.calibration.standards import Standards, ideal_reflection, reflections, without_leak
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.outcome import Examined, StandardCheck
from striplab.extraction.inputs import ReflectInput

# A reflect that gives back less has no phase to speak of, and halves the accuracy of S11 and S22.
WEAKEST_REFLECT = 0.5
# No passive reflect gives back more, with all that real launches add.
_STRONGEST = 1.3
# A short at one port and an open at the other are solved as ±j, 90° from either.
_MIXED_KINDS = np.radians(55)
# A short's vias, or an open's fringing field, move it by about this much line, and by this phase at the top
# of a band that suits the board. They may hide an equal error of the other sign, so no less is allowed for.
_HIDDEN_LENGTH, _HIDDEN_PHASE = 0.15 * MM, 0.1
# A reflect that is out of place by this much line and this phase is worth a remark if the ports differ too.
_REMARKABLE_LENGTH, _REMARKABLE_PHASE = 0.3 * MM, np.radians(7)
# In nepers. Radiation grows with frequency, so a loss of this size throughout is a joint's resistance.
_RESISTIVE_LOSS = 0.04
# Two reflects that differ between the ports by less agree, whatever the launches do.
_LEAST_DIFFERENCE = 0.03
KIND_WORDS = {"short": "a short", "open": "an open"}


@dataclass(frozen=True)
class ReflectView:
    """One reflect through a calibration's terms, to be judged ``where`` those hold."""

    standards: Standards
    reflect: ReflectInput
    terms: ErrorTerms
    gamma: Complexes
    where: Flags

    @property
    def ratios(self) -> Complexes:
        """Each port's corrected reflection over the ideal one."""
        corrected = reflections(self.terms.correct(without_leak(self.reflect.network.s)))
        return corrected / ideal_reflection(self.reflect, self.gamma)

    @property
    def examined(self) -> Examined:
        return Examined("reflect", self.reflect.name, self.standards.frequency, self.where)

    def typical(self, values: Floats) -> float:
        chosen = values[self.where & np.isfinite(values)]
        return float(np.median(chosen)) if chosen.size else np.nan


def is_no_reflect(view: ReflectView) -> Flags:
    """Return where the reflect gives back too little to calibrate by, or more than it can."""
    size = np.abs(view.ratios[0] * ideal_reflection(view.reflect, view.gamma))
    return ~((size >= WEAKEST_REFLECT) & (size <= _STRONGEST))


@dataclass(frozen=True)
class Fault:
    """What keeps a reflect from being used, as a clause, and the port at fault if that shows."""

    view: ReflectView
    fact: str
    port: int | None = None
    remedy: str = "Check its file and its solder"

    def check(self, outcome: str) -> StandardCheck:
        text = f"{self.fact} {self.view.examined.band}. {outcome}. {self.remedy}."
        return self.view.examined.found("fail", text, self.port)


def kind_sign(view: ReflectView) -> int:
    """Return −1 if both ports start as the other kind, through terms that another reflect gave."""
    lowest = view.ratios[:, view.where & np.isfinite(view.ratios).all(axis=0)][:, :1]
    return -1 if lowest.size and (lowest.real < 0).all() else 1


def why_unusable(view: ReflectView, sign: int) -> Fault | None:
    """Return a gross fault. ``sign`` is −1 if the reflect is known to be of the other kind."""
    reflect, product = view.reflect, view.ratios.prod(axis=0)
    own, other = KIND_WORDS[reflect.kind], KIND_WORDS["open" if reflect.kind == "short" else "short"]
    size = view.typical(np.sqrt(np.abs(product)) * np.abs(ideal_reflection(reflect, view.gamma)))
    port = _odd_port(view)
    if not WEAKEST_REFLECT <= size <= _STRONGEST:
        amount = "more than a passive standard can" if size > 1 else "too little to calibrate by"
        place = f" at port {port}" if port else ""
        return Fault(view, f"{reflect.name} reflects {amount}{place}: {np.nan_to_num(size):.2g}", port)
    if abs(_phase_at_rest(view, product)) > 2 * _MIXED_KINDS:
        place = f"port {port}" if port else "one port"
        return Fault(view, f"{reflect.name} reads as {other} at {place}, and as {own} at the other,", port)
    if sign < 0:
        fact = f"{reflect.name} is stated to be {own}, but it looks like {other} at both ports"
        return Fault(view, fact, remedy="Correct its kind or its offset, or check its file and its solder")
    return None


def _phase_at_rest(view: ReflectView, product: Complexes) -> float:
    """Return the phase at the lowest point, or at 0 Hz if that is less, as it is behind an untold offset."""
    kept = view.where & np.isfinite(product)
    frequency, phase = view.standards.frequency[kept], np.unwrap(np.angle(product[kept]))
    if frequency.size < 3:
        return float(phase[0])
    at_rest = np.angle(np.exp(1j * np.polyfit(frequency / frequency[-1], phase, 1)[1]))
    return float(min(phase[0], at_rest, key=abs))


def _odd_port(view: ReflectView) -> int | None:
    """Return the port that is far from the definition, taking each launch as half of the thru."""
    if view.standards.is_raw:
        return None
    seen = reflections(view.reflect.network.s) - view.terms.directivity
    ratios = seen / view.standards.thru.network.s[:, 1, 0] / ideal_reflection(view.reflect, view.gamma)
    misses = np.array([view.typical(np.abs(each - 1)) for each in ratios])
    return 1 + int(misses.argmax()) if misses.max() > 2 * misses.min() else None


def check_reflect(
    view: ReflectView, others: list[ReflectView], radius: Floats
) -> tuple[StandardCheck, Floats]:
    """Return the check of the reflect in use, and by what share its two ports may differ from their mean.

    ``others`` are further sound reflects, and ``radius`` is what the launches' scatter does to a reflection.
    """
    check, allowance = (
        _against_another(view, others[0], radius) if others else _against_its_place(view, radius)
    )
    loss = -np.log(np.abs(view.ratios[0]))[view.where]
    if check.verdict == "fail" or not (loss - radius[view.where]).min() > max(
        _RESISTIVE_LOSS, loss.max() / 3
    ):
        return check, allowance
    port = _odd_port(view)
    text = (
        f"{view.reflect.name} gives back only {np.exp(-np.median(loss)):.2f} {view.examined.band}, as if it "
        f"had a resistive joint{f' at port {port}' if port else ''}. The intervals of S11 and S22 allow for "
        "that. Check its solder."
    )
    return view.examined.found("fail", text, port), allowance


def _against_its_place(view: ReflectView, radius: Floats) -> tuple[StandardCheck, Floats]:
    """One port may be as stated and the other the cause of all that the solved reflect departs by."""
    name, frequency, beta = view.reflect.name, view.standards.frequency, view.gamma.imag
    hidden = np.minimum(2 * beta * _HIDDEN_LENGTH, _HIDDEN_PHASE * frequency / frequency[-1])
    allowance = np.maximum(np.abs(np.log(view.ratios[0])), hidden)
    shift = view.typical(-np.angle(view.ratios[0]) / (2 * beta))
    place = f"{name} lies {abs(shift) / MM:.2f} mm {'beyond' if shift > 0 else 'short of'} its stated place"
    if view.standards.is_raw:
        text = (
            f"{place}. Raw data cannot show that both ports are alike in that, so S11 and S22 allow for it."
        )
        return view.examined.found("pass", text), allowance
    # Launches that are alike have one tracking, so the solved trackings differ only by the reflect.
    unlike = np.abs(np.log(view.terms.likeness))
    of_launches = 2 * np.abs(view.terms.directivity[0] - view.terms.directivity[1])
    allowance = np.minimum(allowance, unlike + of_launches)
    is_out_of_place = abs(shift) > max(_REMARKABLE_LENGTH, _REMARKABLE_PHASE / (2 * beta[view.where].max()))
    if is_out_of_place and view.typical(unlike / np.maximum(beta * abs(shift), 2 * radius)) > 1:
        text = (
            f"{place} {view.examined.band}, and the two ports differ. If one port of it is the cause, S11 "
            "and S22 are off by that much line, so their intervals allow for it. Check its length and its "
            "solder."
        )
        return view.examined.found("remark", text), allowance
    text = f"{place}, as vias or a fringing field make it. S11 and S22 allow for its two ports to differ."
    return view.examined.found("pass", text), allowance


def _against_another(view: ReflectView, other: ReflectView, radius: Floats) -> tuple[StandardCheck, Floats]:
    """A second reflect is a device that should come out equal at both ports."""
    first, second = other.ratios
    difference = np.abs(np.log(first / second)) / 2
    names = f"{view.reflect.name} and {other.reflect.name}"
    if view.typical(difference / (_LEAST_DIFFERENCE + 2 * radius)) < 1:
        return view.examined.found("pass", f"{names} agree that each is alike at both ports."), difference
    degrees = np.degrees(2 * np.nanmax(difference[view.where]))
    text = (
        f"One of {names} differs between its ports, by up to {degrees:.0f}° {view.examined.band}. The "
        "intervals of S11 and S22 allow for it. Check their lengths and their solder."
    )
    return view.examined.found("fail", text), difference
