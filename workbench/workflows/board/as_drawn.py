"""A kit's Gerbers read back and simulated, and how they differ from its design."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from striplab.boards.design import Design, Hole
from striplab.boards.geometry import Shapes, bounds_of, combine, resize
from striplab.boards.reading import read_design
from striplab.core.errors import InputError
from striplab.core.files import file_sha256, file_stem, on_disk
from striplab.core.manifests import FileGroup, read_manifest
from striplab.emsim.general.coupons import coupon_design, cut_from_panel
from striplab.emsim.networks import Simulation
from striplab.emsim.settings import Settings
from striplab.emsim.simulation import simulate_as_drawn
from striplab.extraction.outputs import Extraction
from striplab.kits.file.reading import kit_digest
from striplab.kits.model import Kit
from striplab.layout.fabrication import FabricationFiles
from striplab.results.kinds import AsDrawn
from striplab.results.records import NOT_AS_DESIGNED, Reason
from striplab.workflows.assess import design_readings, extract_simulation, simulate_and_extract

# In millimetres: copper or a via that lies within this of its place is as designed.
_SAME = 0.02
_COPPER_FILE = re.compile(r"\.(gtl|gbl|g\d+|gts|drl)")


class Change(NamedTuple):
    """``is_loss`` says that it takes away a part of the ground."""

    text: str
    is_loss: bool


def edited_gerbers(kit: Kit, out: Path) -> Path | None:
    """Return the zip or the folder in which this kit's Gerbers have been edited since they were written."""
    manifest, stem = read_manifest(out), file_stem(kit.name)
    if manifest.kit != kit_digest(kit):
        return None
    edited = [
        name
        for name, entry in manifest.files.items()
        if entry.part is FileGroup.LAYOUT and file_sha256(out / on_disk(name)) != entry.sha256
    ]
    if f"{stem}-gerber.zip" in edited:
        return out / on_disk(f"{stem}-gerber.zip")
    return out if any(_COPPER_FILE.fullmatch(name.removeprefix(stem)) for name in edited) else None


@dataclass(frozen=True)
class DrawnKit:
    """Each standard as the Gerbers have it. Their ``source`` is ``None`` if they are the kit's own."""

    designs: Mapping[str, Design]
    changes: tuple[Change, ...]
    source: Path | None

    @classmethod
    def read(cls, kit: Kit, made: FabricationFiles, source: Path | None) -> "DrawnKit":
        panel = _read_panel(kit, made, source)
        designs = {}
        changes: list[Change] = []
        for coupon, place in zip(made.panel.coupons, made.panel.placements, strict=True):
            designs[coupon.name] = cut_from_panel(kit, coupon, place, panel)
            changes += _changes(coupon_design(kit, coupon), designs[coupon.name], coupon.strips)
        return cls(designs, tuple(changes), source)

    def simulate(self, kit: Kit, settings: Settings) -> tuple[Simulation, Extraction]:
        try:
            simulation = simulate_as_drawn(kit, self.designs, settings, judging=True)
        except InputError as error:
            changed = " ".join(change.text for change in self.changes[:3])
            raise InputError(f"{self.source}: {error}. {changed}" if self.source else str(error)) from None
        return simulation, extract_simulation(kit, simulation)

    def reasons(self) -> list[Reason]:
        losses = [change.text for change in self.changes if change.is_loss]
        if not losses:
            return []
        more = f" There are {len(losses) - 1} more such places." if len(losses) > 1 else ""
        text = (
            f"the Gerbers lack a part of the kit's ground. {losses[0]}{more} Write them anew with "
            "`--force`, or give an edited launch as `footprint` in [launch]."
        )
        return [Reason(cause=NOT_AS_DESIGNED, text=text)]

    def compared(
        self, kit: Kit, settings: Settings, simulation: Simulation, extraction: Extraction
    ) -> AsDrawn:
        """Return the differences from the fast builder's model of the design."""
        s, zl = {}, {}
        if not kit.launch.footprint:
            fast, fast_extraction = simulate_and_extract(kit, settings)
            s = {
                name: float(np.abs(own.s - fast.networks[name].s).max())
                for name, own in simulation.networks.items()
                if name in fast.networks
            }
            drawn, designed = (design_readings(kit, each) for each in (extraction, fast_extraction))
            zl = {name: drawn[name].value / designed[name].value - 1 for name in drawn}
        changes = tuple(change.text for change in self.changes)
        return AsDrawn(
            gerbers=str(self.source) if self.source else None,
            changes=changes,
            s_difference=s,
            zl_difference=zl,
        )


def _read_panel(kit: Kit, made: FabricationFiles, source: Path | None) -> Design:
    if source is None:
        with tempfile.TemporaryDirectory(prefix="striplab-") as scratch:
            content, archive = made.files[f"{file_stem(kit.name)}-gerber.zip"], Path(scratch, "gerber.zip")
            archive.write_bytes(content if isinstance(content, bytes) else content.encode())
            return read_design(archive)
    panel = read_design(source)
    if [layer.name for layer in panel.layers] != list(kit.stackup.coppers):
        raise InputError(
            f"{source}: has {len(panel.layers)} copper layers, and the kit {len(kit.stackup.coppers)}"
        )
    if np.abs(np.subtract(panel.bounds, made.panel.sheet.bounds)).max() > 5 * _SAME:
        raise InputError(f"{source}: its outline is not that of the kit's panel, in size or in origin")
    return panel


def _changes(designed: Design, drawn: Design, strips: Shapes) -> Iterator[Change]:
    name = designed.name
    for first, second, words, is_loss in ((designed, drawn, "lacks", True), (drawn, designed, "has", False)):
        holes = _unmatched(first.holes, second.holes)
        if holes:
            count = f"{len(holes)} vias, the first" if len(holes) > 1 else "a via"
            added = "" if is_loss else ", beyond the design"
            yield Change(f"{name} {words} {count} at {designed.place(holes[0].path[0])} mm{added}.", is_loss)
        for own, other in zip(first.layers, second.layers, strict=True):
            pieces = resize(resize(combine(own.copper, "not", other.copper), -_SAME), _SAME)
            if pieces:
                left, bottom, right, top = bounds_of([max(pieces, key=lambda piece: piece.area())])
                area, place = (
                    sum(piece.area() for piece in pieces),
                    designed.place(((left + right) / 2, (bottom + top) / 2)),
                )
                is_ground = own is not first.layers[0] or bool(resize(combine(pieces, "not", strips), -_SAME))
                what = f"{area:.3g} mm² of copper" if is_loss else f"{area:.3g} mm² more copper"
                yield Change(f"{name} {words} {what} on {own.name}, round {place} mm.", is_loss and is_ground)


def _unmatched(holes: tuple[Hole, ...], others: tuple[Hole, ...]) -> list[Hole]:
    """Return the plated holes that none of the others is like."""
    known = [(*hole.path[0], hole.diameter) for hole in others if hole.plated]
    tree = KDTree(np.reshape(known, (-1, 3)))
    return [hole for hole in holes if hole.plated and tree.query((*hole.path[0], hole.diameter))[0] > _SAME]
