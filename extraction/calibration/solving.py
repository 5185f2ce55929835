"""Standards to a ``Solution``. Every command's choice of method, and of what to do without, is made here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from striplab.core.arrays import Complexes, Flags, Floats
from striplab.core.errors import InputError
from striplab.core.units import GHZ
from striplab.extraction import assumptions
from striplab.extraction.calibration.intervals import Allowance, Uncertainty
from striplab.extraction.calibration.methods import trl_terms, trm_terms
from striplab.extraction.calibration.scatter import Corrected, find_scatter, lines_contradict
from striplab.extraction.calibration.sensitivity import Sensitivity, share_of_lines
from striplab.extraction.calibration.sol import short_open_load, solve_sol
from striplab.extraction.calibration.solution import Solution
from striplab.extraction.calibration.standards import (
    BY_DEFINITIONS,
    Method,
    Standards,
    ideal_reflection,
    reflections,
)
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.calibration.two_x_thru import split_thru
from striplab.extraction.checks import load as loads
from striplab.extraction.checks import reflect as reflects
from striplab.extraction.checks.lines import CheckedLines, check_gain
from striplab.extraction.checks.outcome import Examined, StandardCheck, Subject
from striplab.extraction.gamma.waves import quietly
from striplab.extraction.inputs import LoadInput, ReflectInput
from striplab.extraction.outputs import LineResult
from striplab.synthesis.conditioning import is_usable

# Below the lines' band, a load that reflects this much more than it was taken to is no resistor.
_MOST_LOAD_DRIFT = 0.05


@dataclass(frozen=True)
class SolvedLines:
    checked: CheckedLines
    line: LineResult


@dataclass(frozen=True)
class _Draft:
    """A solution on its way: terms that hold ``where`` set, and what was found and allowed for so far."""

    method: str
    terms: ErrorTerms
    where: Flags
    reflect: ReflectInput
    load_share: Floats
    checks: tuple[StandardCheck, ...] = ()
    allowance: Allowance = Allowance()  # noqa: RUF009 (it is frozen)
    load: loads.LoadReading | None = None

    def noting(self, *checks: StandardCheck) -> "_Draft":
        return replace(self, checks=(*self.checks, *checks))

    def condemned(self) -> "_Draft":
        return replace(self, where=np.zeros_like(self.where))


def choose_method(standards: Standards, method: Method) -> Method:
    """Return ``method``, or 2x-thru for the thru alone. Refuse one whose standards are missing."""
    if method in BY_DEFINITIONS:
        short_open_load(standards)
        if method == "solr" and not standards.lines:
            raise InputError(
                "there is no file of the thru, which SOLR needs. SOL corrects one-ports without it"
            )
        return method
    if method == "2x-thru" or (
        method == "auto" and len((*standards.lines, *standards.reflects, *standards.loads)) == 1
    ):
        return "2x-thru"
    has_line, has_load = len(standards.lines) > 1, bool(standards.loads)
    needs = {"trl": ("a second line", has_line), "trm": ("a load", has_load)}
    what, is_there = needs.get(method, ("a second line or a load", has_line or has_load))
    if not (standards.reflects and is_there):
        raise InputError(
            f"there is no file of {'a short or an open' if is_there else what}, which this calibration "
            "needs. The method 2x-thru makes do with the thru"
        )
    return method


@quietly
def solve_calibration(standards: Standards, lines: SolvedLines | None, method: Method = "auto") -> Solution:
    """Return the calibration. ``lines`` are the standards' own, solved, if there are two or more."""
    method = choose_method(standards, method)
    if method in BY_DEFINITIONS:
        return solve_sol(standards)
    if method == "2x-thru":
        return split_thru(standards)
    return _Solver(lines.checked.standards if lines else standards, lines).solve(method)


@dataclass(frozen=True)
class _Solver:
    standards: Standards
    lines: SolvedLines | None

    @property
    def frequency(self) -> Floats:
        return self.standards.frequency

    @cached_property
    def gamma(self) -> Complexes:
        if self.lines is None:
            return self.standards.guessed_gamma
        return self.standards.gamma_through(self.lines.line.gamma, self.lines.line.reliable)

    def solve(self, method: Method) -> Solution:
        has_load = bool(self.standards.loads) and method != "trl"
        if self.lines and (self.lines.line.reliable.any() or not has_load):
            draft = self._with_loads(self._by_lines(self.lines), method)
        else:
            draft = self._with_idle_lines(self._by_load_alone())
        if self.lines:
            checks, gain = check_gain(self.lines.checked, self.lines.line)
            draft = replace(
                draft,
                where=draft.where & self.lines.checked.thru_holds,
                checks=(*self.lines.checked.checks, *checks, *draft.checks),
                # A resistance in the thru reflects as much as it loses.
                allowance=draft.allowance + Allowance(directivity=gain, match=gain, tracking=gain),
            )
        return self._finished(draft)

    def _by_lines(self, lines: SolvedLines) -> _Draft:
        method = "TRL" if len(self.standards.lines) == 2 else "multiline TRL"
        drafts = []
        for reflect in self.standards.reflects:
            terms = trl_terms(lines.checked.reference, lines.line, reflect, self.gamma)
            drafts.append(_Draft(method, terms, lines.line.reliable, reflect, np.zeros(self.frequency.size)))
            if not self._fault_of(drafts[-1], reflect):
                return drafts[-1]
        return drafts[0]

    def _by_load_alone(self) -> _Draft:
        drafts = []
        for reflect in self.standards.reflects:
            readings = [self._read_alone(each, reflect) for each in self.standards.loads]
            usable = next((each for each in readings if each.is_usable), None)
            draft = self._trm(reflect, usable or readings[0])
            drafts.append(draft.noting(*(check for each in readings for check in each.checks)))
            if usable is None:
                drafts[-1] = drafts[-1].condemned()
            elif not self._fault_of(draft, reflect):
                return drafts[-1]
        return drafts[0]

    def _with_idle_lines(self, draft: _Draft) -> _Draft:
        """Lines that should calibrate and do not have a fault, which may be the thru's."""
        standards = self.standards
        if not (self.lines and self.lines.checked.thru_holds.any() and standards.is_measured):
            return draft
        # Half the phase still has margin, so that a rough guess of γ raises no alarm.
        phases = np.outer(standards.offsets, standards.guessed_gamma.imag)
        should_work = is_usable(phases) & is_usable(phases / 2)
        if not should_work.any():
            return draft
        examined = Examined("lines", None, self.frequency, should_work)
        text = (
            f"The lines give no γ {examined.band}, where their lengths say that they should. The thru may be "
            "at fault, so no point is reliable. Check their files and their lengths."
        )
        return draft.condemned().noting(examined.found("fail", text))

    def _read_alone(self, load: LoadInput, reflect: ReflectInput) -> loads.LoadReading:
        if self.standards.is_measured:
            return loads.read_without_lines(self.standards, load, reflect)
        return loads.as_stated(self.standards, load)

    def _trm(self, reflect: ReflectInput, reading: loads.LoadReading) -> _Draft:
        thru = self.standards.thru.network
        terms = trm_terms(thru, reflect, reading.load.network, self.gamma, reading.impedances)
        allowance = Allowance.of_impedance(reading.doubt)
        return _Draft("TRM", terms, terms.known, reflect, np.ones(thru.f.size), (), allowance, reading)

    def _with_loads(self, trl: _Draft, method: Method) -> _Draft:
        """Check every load by the lines, and use the first sound one where ``method`` calls for it."""
        measures = trl.where & trl.terms.known
        if not (self.standards.loads and measures.any()) or self._fault_of(trl, trl.reflect):
            return trl
        both, radius = loads.lowest_span(self.frequency, measures), self._uncertainty(trl).of_a_match
        readings = [
            loads.read_by_lines(self.standards, each, trl.terms, both, radius)
            for each in self.standards.loads
        ]
        if self.standards.is_measured:
            trl = trl.noting(*(check for each in readings for check in each.checks))
        usable = next((each for each in readings if each.is_usable), None)
        if method == "trm":
            if usable is None:
                raise InputError(" ".join([*(x.text for x in readings[0].checks), "TRM needs a sound load"]))
            return self._trm(trl.reflect, loads.as_stated(self.standards, usable.load)).noting(*trl.checks)
        if usable is None or method == "trl" or trl.where[0]:
            return trl
        return self._handed_over(self._trm(trl.reflect, usable), trl, both)

    def _handed_over(self, trm: _Draft, trl: _Draft, both: Flags) -> _Draft:
        """Return TRM below the lines' band and TRL in it, with a gradual change where ``both`` work."""
        start, end = self.frequency[both][[0, -1]]
        share = share_of_lines(self.frequency, start, end)
        assert trm.load
        return replace(
            trl,
            method=f"TRM up to {start / GHZ:.3g} GHz, handing over to {trl.method} by {end / GHZ:.3g} GHz",
            terms=trm.terms.blended(trl.terms, share),
            where=trl.where | (self.frequency < start),
            load_share=1 - share,
            allowance=Allowance.of_impedance(trm.load.doubt * (1 - share)),
            load=trm.load,
        )

    def _view(self, draft: _Draft, reflect: ReflectInput) -> reflects.ReflectView:
        return reflects.ReflectView(self.standards, reflect, draft.terms, self.gamma, draft.where)

    def _fault_of(self, draft: _Draft, reflect: ReflectInput) -> reflects.Fault | None:
        if not (self.standards.is_measured and draft.where.any()):
            return None
        return reflects.why_unusable(self._view(draft, reflect), self._sign(draft))

    def _sign(self, draft: _Draft) -> int:
        return assumptions.reflect_sign(draft.terms, self.frequency, draft.where)

    def _corrected(self, draft: _Draft) -> Corrected:
        reference = self.lines.checked.reference if self.lines else None
        lines = draft.terms.correct(reference.s if reference else self.standards.thru.network.s[None])
        ratio = self._view(draft, draft.reflect).ratios[0]
        sensitivity = Sensitivity(
            transmissions=np.nan_to_num((lines[..., 1, 0] + lines[..., 0, 1]) / 2, nan=1),
            reflection=ratio * ideal_reflection(draft.reflect, self.gamma),
            used=reference.used.astype(float) if reference else np.ones(lines.shape[:2]),
            load_share=draft.load_share,
        )
        return Corrected(lines, ratio, self.gamma, sensitivity, draft.where & draft.terms.known)

    def _uncertainty(self, draft: _Draft) -> Uncertainty:
        seen = self._corrected(draft)
        # The lines' noise is in the analyser's units, which the launches' loss makes larger at the planes.
        tracking = np.sqrt(np.abs(draft.terms.tracking.prod(axis=0)))
        noise = np.nan_to_num(self.lines.line.trace_noise / tracking) if self.lines else 0.0
        allowance = draft.allowance
        one_path = self.standards.one_path
        if one_path:
            allowance += Allowance(match=one_path.doubt)
        return Uncertainty.of(seen.sensitivity, find_scatter(self.standards, seen, noise), allowance)

    def _with_reflects_checked(self, draft: _Draft, radius: Floats) -> _Draft:
        own = self._view(draft, draft.reflect)
        fault = self._fault_of(draft, draft.reflect)
        if fault:
            return draft.condemned().noting(fault.check("S11 and S22 need it, so no point is reliable"))
        others = []
        for view in (
            self._view(draft, each) for each in self.standards.reflects if each is not draft.reflect
        ):
            fault = reflects.why_unusable(view, reflects.kind_sign(view))
            if not fault:
                others.append(view)
            elif reflects.kind_sign(view) < 0 and not self._sign(draft):
                outcome = f"It may as well be {draft.reflect.name} that is wrong, so no point is reliable"
                return draft.condemned().noting(fault.check(outcome))
            else:
                draft = draft.noting(fault.check("It is not used"))
        check, asymmetry = reflects.check_reflect(own, others, radius)
        allowance = draft.allowance + Allowance(asymmetry=asymmetry)
        return replace(draft, allowance=allowance).noting(check)

    def _with_load_confirmed(self, draft: _Draft, uncertainty: Uncertainty) -> _Draft:
        """Even lines too short to calibrate by reflect if the load is off, and clean data show that."""
        if not (self.lines and draft.load):
            return draft
        seen, load = self._corrected(draft), draft.load
        by_lines = replace(seen.sensitivity, load_share=np.zeros(self.frequency.size))
        radius = Uncertainty.of(by_lines, uncertainty.scatter, Allowance()).of_a_match
        off = np.abs(by_lines.fit_lines(reflections(seen.lines))[0])
        shown = np.where(seen.where & (draft.load_share == 1) & (off > 2 * radius), off, 0)
        # Lower down the lines show less and less, so what they last showed is carried down.
        drift = (
            np.maximum.accumulate(shown.max(axis=0)[::-1])[::-1] if draft.method != "TRM" else shown.max(0)
        )
        extra = np.maximum(drift - load.doubt, 0)
        draft = replace(draft, allowance=draft.allowance + Allowance.of_impedance(1.5 * extra))
        is_lost = extra > _MOST_LOAD_DRIFT
        if draft.method == "TRM" or not is_lost.any():
            return draft
        name, port = load.load.name, 1 + int(shown.max(axis=1).argmax())
        examined = Examined("load", name, self.frequency, is_lost)
        text = (
            f"{name} is no resistor at port {port} {examined.band}, where the lines show it to reflect up to "
            f"{drift.max():.2f} more. Those points are unreliable. Check for a cracked chip or a dry joint."
        )
        return replace(draft, where=draft.where & ~is_lost).noting(examined.found("fail", text, port))

    def _without_contradictions(self, draft: _Draft) -> _Draft:
        """Near a higher mode, or a resonance of the launches, single points have no error terms at all."""
        by_reflect = draft.where & reflects.is_no_reflect(self._view(draft, draft.reflect))
        by_lines = draft.where & lines_contradict(self._corrected(draft))
        for subject, name, where, fact in (
            (
                "reflect",
                draft.reflect.name,
                by_reflect,
                f"{draft.reflect.name} shows gain, or reflects under a half,",
            ),
            ("lines", None, by_lines, "No common launches explain the lines"),
        ):
            if where.any():
                examined = Examined(cast(Subject, subject), name, self.frequency, where)
                draft = draft.noting(
                    examined.found("remark", f"{fact} {examined.band}. Those points are unreliable.")
                )
        return replace(draft, where=draft.where & ~by_reflect & ~by_lines)

    def _finished(self, draft: _Draft) -> Solution:
        standards, sign = self.standards, self._sign(draft)
        if standards.is_measured and not self._fault_of(draft, draft.reflect):
            draft = self._without_contradictions(draft)
        uncertainty = self._uncertainty(draft)
        if standards.is_measured and draft.where.any():
            checked = self._with_reflects_checked(
                replace(draft, allowance=uncertainty.allowance), uncertainty.of_a_match
            )
            draft = self._with_load_confirmed(checked, uncertainty)
            uncertainty = replace(uncertainty, allowance=draft.allowance)
        impedance = f"that of the lines, taken as {standards.impedance:g} ohm"
        if draft.method == "TRM" and draft.load:
            resistance = standards.resistance_of(draft.load.load)
            impedance = (
                f"{standards.impedance:g} ohm, with the load taken as {resistance:g} ohm and no reactance"
            )
            definition = standards.definitions.get(draft.load.load.name)
            if definition:
                impedance = f"{standards.impedance:g} ohm, with the load as {definition.source} defines it"
                draft = replace(draft, where=draft.where & definition.covers(self.frequency))
        stated = (assumptions.stated_reflect(draft.reflect, sign), uncertainty.scatter.basis)
        return Solution(
            method=draft.method,
            frequency=self.frequency,
            terms=draft.terms,
            reliable=draft.where & draft.terms.known,
            uncertainty=uncertainty,
            impedance=impedance,
            checks=draft.checks,
            by_load=(draft.load_share == 1) & draft.where,
            thru_delay=standards.thru.length
            * float(np.median(self.gamma.imag / self.frequency))
            / (2 * np.pi),
            assumptions=stated if standards.is_measured else (),
            gamma=self.gamma if self.lines and self.lines.line.reliable.any() else None,
            sensitivity=self._corrected(draft).sensitivity,
            reflect=draft.reflect,
            load=draft.load.load if draft.load else None,
        )
