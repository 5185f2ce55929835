"""A short, an open and a load against the thru, and against what a fixture can be."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from striplab.core.arrays import Flags, Floats
from striplab.core.text import listed
from striplab.extraction.calibration.intervals import Uncertainty
from striplab.extraction.calibration.standards import Standards, Trio, reflections
from striplab.extraction.calibration.terms import ErrorTerms
from striplab.extraction.checks.load import lowest_span, read_without_lines
from striplab.extraction.checks.outcome import Examined, StandardCheck, Subject
from striplab.extraction.inputs import LoadInput

# No usable fixture or analyser reflects this much towards the device. A wrong standard makes it about 1.
_MOST_MATCH = 0.6
# Through a calibrated analyser at its lowest frequencies, a fixture loses less than this of an echo, and
# reflects less than that. One resistor of a pair that is missing reflects 0.33.
_LEAST_TRACKING, _MOST_DIRECTIVITY = 0.7, 0.1
# In intervals, each of which holds a sound thru 95 % of the time.
_THRU_REMARK, _THRU_FAULT = 1.5, 3.0


def check_sol(
    standards: Standards, trio: Trio, terms: ErrorTerms, uncertainty: Uncertainty, where: Flags
) -> tuple[StandardCheck, ...]:
    """Return what the standards show of each other. A fault that explains the rest comes alone."""
    unlike = tuple(_distinct(standards, trio, terms))
    if unlike:
        return unlike
    swapped = tuple(_short_and_open(standards, trio, terms, where))
    if swapped:
        return swapped
    if not where.any():
        return ()
    # A one-path analyser's thru is used up by port 2, and does not show whether the analyser is calibrated.
    if not standards.lines or standards.one_path:
        return (_load_by_the_analyser(standards, trio[2], terms, where),)
    of_load = read_without_lines(standards, trio[2], trio[0], "No point is reliable.").checks
    return (*of_load, _thru(standards, trio, terms, uncertainty, where))


def check_coverage(frequency: Floats, covered: Flags) -> Iterator[StandardCheck]:
    if not covered.all():
        examined = Examined("band", None, frequency, ~covered)
        text = (
            f"The standards have no definitions {examined.band}, so those points are unreliable. Widen the "
            "kit's band, and verify it again."
        )
        yield examined.found("remark", text)


def _distinct(standards: Standards, trio: Trio, terms: ErrorTerms) -> Iterator[StandardCheck]:
    """Two standards that read alike, or a load in a reflect's place, make a fixture reflect everything."""
    frequency = standards.frequency
    for port in range(1 if standards.has_one_port else 2):
        match = np.where(np.isfinite(terms.match[port]), np.abs(terms.match[port]), np.inf)
        seen = {each.name: reflections(each.network.s)[port] for each in trio}
        apart = {pair: np.median(np.abs(seen[pair[0]] - seen[pair[1]])) for pair in combinations(seen, 2)}
        nearest, furthest = min(apart, key=apart.__getitem__), max(apart, key=apart.__getitem__)
        are_alike = apart[nearest] <= apart[furthest] / 10
        if are_alike:
            fact, culprit = f"{listed(nearest)} read alike", nearest[1]
        elif np.median(match) >= _MOST_MATCH:
            fact, culprit = f"{listed(list(seen))} cannot all be what they are defined as", None
        else:
            continue
        text = (
            f"{fact} at port {port + 1}, so no point is reliable. Check the files, the vias and the solder."
        )
        subject: Subject = "load" if culprit == trio[2].name else "reflect"
        yield Examined(subject, culprit, frequency, frequency > 0).found("fail", text, port + 1)


def _short_and_open(
    standards: Standards, trio: Trio, terms: ErrorTerms, where: Flags
) -> Iterator[StandardCheck]:
    """Behind a calibrated analyser a fixture's echo is a delay, whose phase starts from 0 and not 180°."""
    if standards.is_raw or where.sum() < 3:
        return
    frequency = standards.frequency[where]
    for port in range(1 if standards.has_one_port else 2):
        tracking = terms.tracking[port, where]
        phase = np.polynomial.Polynomial.fit(frequency, np.unwrap(np.angle(tracking)), 1)
        # The phase is carried down to 0 Hz, which a narrow band does not allow.
        is_clear = abs(tracking[0]) > _LEAST_TRACKING and frequency[-1] > 1.5 * frequency[0]
        if (
            is_clear
            and abs(terms.directivity[port, where][0]) < 2 * _MOST_DIRECTIVITY
            and np.cos(phase(0)) < -0.7
        ):
            text = (
                f"{trio[0].name} reads as an open at port {port + 1}, and {trio[1].name} as a short, so no "
                "point is reliable. Their files seem to be swapped."
            )
            yield Examined("reflect", trio[0].name, standards.frequency, where).found("fail", text, port + 1)


def _load_by_the_analyser(
    standards: Standards, load: LoadInput, terms: ErrorTerms, where: Flags
) -> StandardCheck:
    examined = Examined("load", load.name, standards.frequency, lowest_span(standards.frequency, where))
    off = float(np.abs(terms.directivity[:, examined.where]).mean(axis=1).max())
    if off < _MOST_DIRECTIVITY:
        return examined.found(
            "pass", f"{load.name} is within {off:.2g} of its definition against the analyser."
        )
    text = (
        f"{load.name} is {off:.2g} from its definition against the analyser {examined.band}. That is "
        "harmless if the analyser has no calibration of its own. If it has, check the load with an ohmmeter."
    )
    return examined.found("remark", text)


def _thru(
    standards: Standards, trio: Trio, terms: ErrorTerms, uncertainty: Uncertainty, where: Flags
) -> StandardCheck:
    name, flush = standards.thru.name, np.broadcast_to(np.eye(2)[::-1] + 0j, standards.thru.network.s.shape)
    errors = np.abs(terms.correct(standards.thru.network.s) - flush)
    excess = (errors / uncertainty.radius(flush, (0, 1))).max(axis=(1, 2))
    largest, examined = errors[where].max(), Examined("thru", name, standards.frequency, where)
    typical = float(np.quantile(excess[where], 0.75))
    if typical <= _THRU_REMARK:
        return examined.found("pass", f"Corrected, {name} is within {largest:.2g} of a perfect thru.")
    fact = (
        f"Corrected, {name} is up to {largest:.2g} from a perfect thru, which is {typical:.1f} times its "
        f"interval. Either it or one of {listed([each.name for each in trio])} is not as it is defined"
    )
    if typical <= _THRU_FAULT:
        return examined.found("remark", f"{fact}, and the intervals may be too narrow by as much.")
    return examined.found("fail", f"{fact}, so no point is reliable. Check their vias and their solder.")
