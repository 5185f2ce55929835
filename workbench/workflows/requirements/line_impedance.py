"""A built kit's lines at their measured impedance: carried to the design frequency, and judged."""

import math
from dataclasses import replace

from striplab.extraction.zl.measured_z0 import MeasuredZ0
from striplab.kits.model import Kit
from striplab.results.records import LINES_OFF, Extracted, Reason
from striplab.results.verdict import judge, with_z0_error


def at_design_frequency(kit: Kit, measured: MeasuredZ0) -> MeasuredZ0:
    """Return the impedance where the kit states its own."""
    low, design = kit.analyse(frequency=[measured.frequency, kit.design_frequency]).z0
    ohm = measured.ohm * float(design / low)
    # The usual definitions of a strip's impedance differ by as much as it disperses.
    interval = math.hypot(measured.interval, ohm - measured.ohm)
    return MeasuredZ0(ohm, interval, kit.design_frequency)


def with_lines_judged(kit: Kit, record: Extracted, found: MeasuredZ0) -> tuple[Extracted, list[Reason]]:
    """Return the record with the verdict on its lines, which are ``found`` at the design frequency.

    If its DUTs were read against that impedance, their intervals take in its own.
    """
    assert record.line.measured_z0
    verdict = judge(found.ohm, kit.impedance, kit.tolerance, reliable=True, uncertainty=found.interval)
    judged = replace(
        record.line.measured_z0,
        at_design_ohm=found.ohm,
        at_design_interval_ohm=found.interval,
        verdict=verdict,
    )
    record = replace(record, line=replace(record.line, measured_z0=judged))
    if not found.differs_from(kit.impedance):
        undecided = f"The lines are {found}, which may or may not be within the kit's tolerance."
        return (record if verdict == "pass" else record.warning(undecided)), []
    record = with_z0_error(record, found)
    fact = f"are {found}, which is {100 * (found.ohm / kit.impedance - 1):+.1f} % from {kit.impedance:g} Ω."
    if verdict != "fail":
        return record.warning(f"The lines {fact} Each ZL is read against that."), []
    text = (
        f"the lines {fact} Check the board's height and the strips' width. The kit still calibrates: "
        f"`striplab calibrate` can refer devices to {kit.impedance:g} Ω by the measured value."
    )
    return record, [Reason(cause=LINES_OFF, text=text)]
