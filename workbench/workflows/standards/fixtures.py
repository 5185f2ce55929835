"""What each empty fixture adds to the part that it will hold."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import skrf

from striplab.core.arrays import Complexes, Floats
from striplab.core.units import GHZ, MM, SYSTEM_IMPEDANCE
from striplab.emsim.checks import Check
from striplab.emsim.openems.batch import run_batch
from striplab.emsim.settings import Settings
from striplab.extraction.touchstone_writer import touchstone_text
from striplab.kits.model import Kit
from striplab.kits.standards import Gap, Package
from striplab.results.standards import FixtureRecord
from striplab.workflows.publishing import network_name

_POINTS = 200
# In Hz times metres of height. A capacitance or an inductance is read over the octave below the band's top,
# or below this, where the board is a hundredth of a wave high and the fixture is still lumped.
_LUMPED_HEIGHT_HZ = 3e6
_NANO, _FEMTO = 1e-9, 1e-15


@dataclass(frozen=True)
class EmptyFixtures:
    records: tuple[FixtureRecord, ...]
    files: Mapping[str, str]
    failed_checks: tuple[Check, ...]

    @property
    def warnings(self) -> list[str]:
        return [
            f"The empty fixture {check.standard} failed the check '{check.name}', so its figures are rough: "
            f"{check.detail}."
            for check in self.failed_checks
        ]


def fixture_names(kit: Kit) -> list[str]:
    """Return every name of the files that ``simulate_fixtures`` may give."""
    return [network_name("fixtures", each.name) for each in _for_parts(kit)]


def simulate_fixtures(kit: Kit, settings: Settings) -> EmptyFixtures:
    """Simulate each fixture that is drawn for a part. The circuit model knows none of them."""
    entries = _for_parts(kit)
    if not entries or settings.solver == "circuit":
        return EmptyFixtures((), {}, ())
    # Kits that need none of this are spared its imports.
    from striplab.emsim.pieces.fixtures import FixturePlan

    frequency = np.linspace(kit.band[0], kit.band[1], _POINTS + 1)
    plan = FixturePlan.of(kit, [each.name for each in entries], settings)
    batch = run_batch(plan.jobs, settings, "The empty fixtures are simulated between their reference planes")
    found, checks = plan.fixtures(iter(batch.runs), frequency)
    records, files = [], {}
    for entry, path in zip(entries, fixture_names(kit), strict=True):
        own = found[entry.name]
        records.append(_record(kit, entry, path, frequency, own.empty, own.strapped))
        comments = [
            f"{entry.name} of kit {kit.name} with no part on it, by striplab with {batch.solver_version}",
            "Reference planes: the fixture's own, half the thru's length in from each edge",
        ]
        network = skrf.Network(f=frequency, f_unit="Hz", s=own.empty, z0=SYSTEM_IMPEDANCE)
        files[path] = touchstone_text(network, path, comments)
    return EmptyFixtures(tuple(records), files, tuple(check for check in checks if not check.passed))


def _for_parts(kit: Kit) -> list[Gap | Package]:
    return [each for each in kit.fixtures if isinstance(each, Package) or each.device != "none"]


def _record(
    kit: Kit, entry: Gap | Package, path: str, frequency: Floats, empty: Complexes, strapped: Complexes | None
) -> FixtureRecord:
    mount = "package" if isinstance(entry, Package) else entry.mount
    top = max(frequency[0], min(frequency[-1], _LUMPED_HEIGHT_HZ / kit.stackup.height))
    read = (frequency >= top / 2) & (frequency <= top)
    omega, inductance, capacitance = 2 * np.pi * frequency[read], None, None
    if strapped is not None:
        z = skrf.network.s2z(strapped[read], SYSTEM_IMPEDANCE)
        to_ground = z[:, 0, 0] if mount == "one-port" else z[:, 1, 0]
        inductance = float(np.median(to_ground.imag / omega)) / _NANO
    if mount == "series":
        across = -skrf.network.s2y(empty[read], SYSTEM_IMPEDANCE)[:, 1, 0]
        capacitance = float(np.median(across.imag / omega)) / _FEMTO
    # An empty shunt fixture is a thru, so what it adds is an echo.
    stray = np.abs(empty[:, 0, 0] if mount == "shunt" else empty[:, 1, 0])
    planes = kit.design(entry).fittings.planes
    return FixtureRecord(
        name=entry.name,
        mount=mount,
        file=path,
        planes_from_edge_mm=kit.lines[0].length / 2 / MM,
        planes_apart_mm=round(planes[-1] - planes[0], 6),
        stray_db=float(20 * np.log10(max(stray.max(), 1e-9))),
        stray_at_ghz=float(frequency[stray.argmax()] / GHZ),
        capacitance_ff=capacitance,
        ground_inductance_nh=inductance,
    )
