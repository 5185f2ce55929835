"""The whole loop, from a kit to its verdict: the function behind ``striplab verify``."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from striplab.core.errors import InputError
from striplab.core.manifests import FileGroup
from striplab.emsim.settings import DEFAULT_SETTINGS, Settings
from striplab.kits.advice import radiation_warnings
from striplab.kits.file.editing import as_designed
from striplab.kits.file.reading import KitSource, as_kit, kit_digest
from striplab.kits.model import Kit
from striplab.layout.milling.kept_programs import keeping_levelling, levelled_programs
from striplab.result import Result
from striplab.results.files import RESULT_FILE, SHEET_FILES, TABLE_FILE
from striplab.results.kinds import SimulationRecord, Verification, VerifyInputs
from striplab.workflows.publishing import Publisher, calibrated_files, calibrated_names, publish_again
from striplab.workflows.repeats import Repeat


def verify(
    kit: KitSource,
    out: Path | str | None = None,
    *,
    settings: Settings = DEFAULT_SETTINGS,
    converge: bool = False,
    overwrite: bool = False,
    as_drawn: bool = False,
    gerbers: Path | str | None = None,
) -> Result:
    """Simulate a kit, judge it by its requirements and its DUTs, and say what its built copies will give.

    ``kit`` is a kit, a path or a built-in name. ``converge`` refines the mesh until ZL settles, and counts
    what is left in the verdict. With ``out``, the fabrication files, the simulation's files, the result and
    its report go there. A kit that cannot be built raises ``DesignRuleError``.
    ``as_drawn`` judges the kit's Gerbers instead, via by via: those in ``out`` if they were edited there, or
    any folder or zip of ``gerbers``. A file that striplab did not write, or that was edited, is replaced only
    with ``overwrite``. Levelled programs of this kit in ``out`` stay as they are.

    >>> result = verify("fr4", settings=Settings(solver="circuit"))
    >>> result.passed, round(result["R75"].impedance)  # in Ω
    (True, 75)
    """
    kit = as_kit(kit)
    if as_drawn or gerbers is not None:
        if kit != as_designed(kit):
            raise InputError(
                f"{kit.name}: its as-built sizes are in no Gerber. Leave them out, or --as-drawn"
            )
        source = None if gerbers is None else Path(gerbers)
        return _verify(kit, out, settings, converge, overwrite, None, as_drawn=True, gerbers=source)
    # What the cache keeps has flat programs.
    may_repeat = out is not None and not levelled_programs(Path(out))
    kept = Repeat.of(kit, settings, "verify", converge) if may_repeat else None
    if kept and out is not None and (result := publish_again(kept, out, kit, overwrite)):
        return result
    return _verify(kit, out, settings, converge, overwrite, kept)


def _verify(
    kit: Kit,
    out: Path | str | None,
    settings: Settings,
    converge: bool,
    overwrite: bool,
    keep: Repeat | None,
    *,
    as_drawn: bool = False,
    gerbers: Path | None = None,
) -> Result:
    # A repeat needs none of the libraries that draw.
    from striplab.layout.fabrication import fabrication_files, layout_warnings
    from striplab.layout.rules import check_buildable
    from striplab.workflows.assess import assess, kit_inputs, outlook_of, simulate_and_extract
    from striplab.workflows.convergence import refine_mesh
    from striplab.workflows.requirements.return_loss import return_loss
    from striplab.workflows.simulate import simulation_files, simulation_names
    from striplab.workflows.standards.definition_files import definition_files, definition_names
    from striplab.workflows.standards.fixtures import fixture_names, simulate_fixtures
    from striplab.workflows.standards.polynomials import describe_definition
    from striplab.workflows.vna_sheet import sheet_files

    # All that can be refused is, before the solver is paid for.
    check_buildable(kit)
    made = fabrication_files(kit) if out is not None or as_drawn else None
    layout, drawn = made.files if made else {}, None
    if made and as_drawn:
        from striplab.workflows.board.as_drawn import DrawnKit, edited_gerbers

        if gerbers is None and out is not None and not overwrite:
            gerbers = edited_gerbers(kit, Path(out))
        drawn = DrawnKit.read(kit, made, gerbers)
    about_levelling: list[str] = []
    if out is not None and not gerbers:
        layout, about_levelling = keeping_levelling(layout, Path(out), kit_digest(kit))
    simulated = [each for each in kit.standards if each.is_on_axis or as_drawn]
    inserts = [each.name for each in simulated if each.is_insert]
    names = {
        FileGroup.LAYOUT: list(layout),
        FileGroup.SIMULATION: simulation_names([each.name for each in simulated], settings),
        FileGroup.RESULT: [
            *calibrated_names(
                kit.reflects[0].name if kit.reflects else None, inserts, by_the_thru=kit.method == "2x-thru"
            ),
            *definition_names(kit),
            *(fixture_names(kit) if settings.solver == "openems" else ()),
            *SHEET_FILES,
        ],
    }
    if gerbers:
        # The verdict is not about the files that striplab would write.
        del names[FileGroup.LAYOUT]
    publisher = Publisher(out, kit, overwrite, names)

    simulate = drawn.simulate if drawn else simulate_and_extract
    study = refine_mesh(kit, settings, simulate) if converge else None
    simulation, extraction = study.runs[-1] if study else simulate(kit, settings)
    differences = drawn.compared(kit, settings, simulation, extraction) if drawn else None
    fixtures, defined = simulate_fixtures(kit, settings), extraction.definitions
    definitions = [
        describe_definition(kit, each, defined[each.name]) for each in kit.one_ports if each.name in defined
    ]
    record = assess(
        kit,
        simulation,
        extraction=extraction,
        outlook=outlook_of(kit, simulation, extraction),
        mesh_errors=study.errors() if study else None,
        reflection_error=study.reflection_error() if study else None,
        objections=[*(drawn.reasons() if drawn else ()), *(study.reasons() if study else ())],
    ).extended(
        Verification,
        inputs=VerifyInputs(
            **kit_inputs(kit, settings), whole=settings.whole, converge=converge, as_drawn=as_drawn or None
        ),
        as_drawn=differences,
        definitions=tuple(definitions) or None,
        fixtures=fixtures.records or None,
        simulation=SimulationRecord.of(simulation),
        convergence=study.record() if study else None,
        return_loss=return_loss(kit, simulation, study.reflection_error() if study else None),
    )
    if out is not None:
        absent = [*(() if record.vna_sheet else SHEET_FILES), *(() if definitions else definition_names(kit))]
        record = replace(record, files=_listing(names, absent))
    return publisher.publish(
        record.warning(
            *(study.warnings() if study else ()),
            *(differences.warnings if differences else ()),
            *(made.warnings if made else layout_warnings(kit)),
            *about_levelling,
            *fixtures.warnings,
            *(radiation_warnings(kit) if simulation.quality else ()),
        ),
        lambda: {
            **({} if gerbers else {FileGroup.LAYOUT: layout}),
            FileGroup.SIMULATION: simulation_files(kit, simulation),
            FileGroup.RESULT: {
                **calibrated_files(extraction),
                **definition_files(kit, defined, definitions),
                **fixtures.files,
                **sheet_files(record.vna_sheet, definitions),
            },
        },
        keep=keep,
    )


def _listing(names: Mapping[FileGroup, list[str]], absent: list[str]) -> tuple[str, ...]:
    every = (*(name for part in names.values() for name in part), RESULT_FILE, TABLE_FILE)
    return tuple(dict.fromkeys("".join(name.partition("/")[:2]) for name in every if name not in absent))
