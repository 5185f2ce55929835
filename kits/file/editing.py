"""Changing a kit by dotted keys, in its file's text or as an object.

A key is written as errors name it: ``tolerance``, ``substrate.er``, ``launch.pad_width``,
``dut.R25.width``, ``dut.R25.feed1.length``. A number is in SI; text is read as in a kit file
(``"62 mil"``); ``None`` takes the key out.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from striplab.core.errors import InputError
from striplab.core.text import suggestion
from striplab.kits.dimensions import coupon_width
from striplab.kits.file import schema
from striplab.kits.file.fields import Field, Rows, TomlTable
from striplab.kits.file.reading import KitSource, as_kit, kit_from_document, parse_kit
from striplab.kits.file.schema import kit_to_document
from striplab.kits.launch_geometry import has_grounds
from striplab.kits.model import Kit
from striplab.kits.standards import Dut, Feed, Standard
from striplab.synthesis.stackup import Stackup, Substrate

Route = tuple[str | int, ...]


def edit_kit_text(text: str, changes: Mapping[str, Any], origin: str = "kit") -> str:
    """Return a kit file's text with keys set, and its comments and all else as they were.

    A number is in SI, text is read as in a kit file, and ``None`` takes the key out.

    >>> parse_kit(edit_kit_text(kit_source_text("fr4"), {"substrate.copper": "1oz"})).substrate.copper
    3.5e-05
    """
    kit = parse_kit(text, origin)
    try:
        document: Any = tomlkit.parse(text.removeprefix("\ufeff"))
        for key, value in changes.items():
            route, spec = _locate(kit, key)
            if route[:2] == ("connector", "sections") and "sections" not in document["connector"]:
                # They are the preset's, and a list is replaced only as a whole.
                document["connector"]["sections"] = kit_to_document(kit)["connector"]["sections"]
            _set(document, route, spec, value)
        edited = tomlkit.dumps(document)
    except TOMLKitError as error:
        raise InputError(f"{origin}: cannot be edited: {error}") from None
    parse_kit(edited, origin)
    return edited


def vary_kit(kit: KitSource, key: str, value: Any) -> Kit:
    """Return the kit with one value changed, checked as a file is.

    Synthesised widths follow the change. To keep the copper as it is, vary ``as_drawn(kit)``.

    ``kit`` is a kit, a path or a built-in name. A number is in SI, and text is read as in a kit file.

    >>> vary_kit("fr4", "dut.R25.length", "9 mm").duts[0].length
    0.009
    """
    kit = kit if isinstance(kit, Kit) else as_kit(kit)
    document = kit_to_document(kit)
    _set(document, *_locate(kit, key), value)
    return kit_from_document(document, kit.name)


def kit_value(kit: KitSource, key: str) -> Any:
    """Return what a key holds, in SI: ``None`` where striplab chooses the value.

    ``kit`` is a kit, a path or a built-in name.

    >>> kit_value("fr4", "substrate.height")
    0.0016
    """
    kit = kit if isinstance(kit, Kit) else as_kit(kit)
    route = _locate(kit, key)[0]
    if route[0] == "stackup" and route[1] in schema.LAYER_CHANGES:
        return getattr(Substrate.of(kit.stackup), str(route[1]))
    held: Any = kit
    for depth, step in enumerate(route):
        if isinstance(step, int):
            held = held[step]
        elif held is not None:
            held = getattr(held, f"{step}s" if depth == 0 and step in schema.STANDARDS else step)
    return held


def kit_field(kit: Kit, key: str) -> Field:
    """Return how a key's values are read and written."""
    return _locate(kit, key)[1]


def as_designed(kit: KitSource) -> Kit:
    """Return the kit without its as-built sizes. The lines keep their lengths.

    ``kit`` is a kit, a path or a built-in name.

    >>> as_designed("fr4-2012-built").lines[0].width is None
    True
    """
    kit = as_kit(kit, "drawing")
    designed: dict[str, Any] = {
        f"{kind}s": [each._as_designed() for each in getattr(kit, f"{kind}s")] for kind in schema.STANDARDS
    }
    return replace(kit, **designed)


def as_drawn(kit: KitSource) -> Kit:
    """Return the kit with its widths and lengths written out, so that the material can vary under them.

    ``kit`` is a kit, a path or a built-in name. Sizes are in metres.

    >>> round(vary_kit(as_drawn("fr4"), "substrate.er", 4.6).line_width, 5)
    0.00318
    """
    kit = as_kit(kit)
    drawn = {standard.name: standard for standard in kit.standards}
    duts = (
        replace(
            dut,
            width=drawn[dut.name].width,
            length=drawn[dut.name].length,
            compensation="none",
            built=Feed(),
            **_profiles(dut, drawn[dut.name]),
        )
        for dut in kit.duts
    )
    shorts = (
        replace(short, pad_width=drawn[short.name].width, pad_length=drawn[short.name].length)
        for short in kit.shorts
    )
    fixed = replace(
        kit,
        duts=tuple(duts),
        shorts=tuple(shorts),
        line_width=kit.strip_width,
        coupon_width=coupon_width(kit),
    )
    if has_grounds(kit):
        fixed = replace(fixed, cross_section=replace(kit.cross_section, via_pitch=kit.fence.pitch))
    # Through the file's rounding, so that saving and varying the result move nothing.
    return kit_from_document(kit_to_document(fixed), kit.name)


def _profiles(dut: Dut, drawn: Standard) -> dict[str, Any]:
    """Return the shape of each Klopfenstein taper, which would otherwise follow the material."""
    if dut.taper != "klopfenstein":
        return {}
    at = [section.role for section in drawn.sections].index("dut")
    sides = {
        "profile1": [(each.width, each.end_width) for each in drawn.sections[:at]],
        "profile2": [(each.end_width, each.width) for each in drawn.sections[:at:-1]],
    }
    profiles = {}
    for key, ((feed, _), *pieces) in sides.items():
        widths, change = [pieces[0][0], *(end for _, end in pieces)], drawn.width - feed
        profiles[key] = tuple(
            min(max((width - feed) / change, 0.0), 1.0) if change else 0.0 for width in widths
        )
    return profiles


def _locate(kit: Kit, key: str) -> tuple[Route, Field]:
    known = {name: (route, spec) for name, route, spec in _all_keys(kit)}
    if key not in known and key.endswith(".preset"):
        raise InputError(
            f"{key!r} is filled in when the file is read, so it cannot be varied; vary its values"
        )
    if key not in known:
        hint = suggestion(key, known)
        board = next(name for name in known if name.endswith(".tand"))
        example = f"keys look like {board.replace('tand', 'er')} or dut.NAME.width"
        raise InputError(f"{key!r} is not a key of this kit; {hint if hint.endswith('?') else example}")
    return known[key]


def _all_keys(kit: Kit) -> Iterator[tuple[str, Route, Field]]:
    yield from _keys(schema.SETTINGS, "", (), kit)
    board = "stackup" if isinstance(kit.substrate, Stackup) else "substrate"
    connector = schema.CONNECTORS[kit.connector.family]
    tables = {board: schema.BOARDS[board], "connector": connector, "requirements": schema.REQUIREMENTS}
    for name, table in (tables | schema.TABLES).items():
        yield from _keys(table, f"{name}.", (name,), getattr(kit, name))
    for kind, table in schema.STANDARDS.items():
        for index, standard in enumerate(getattr(kit, f"{kind}s")):
            yield from _keys(table, f"{kind}.{standard.name}.", (kind, index), standard)


def _keys(table: TomlTable, prefix: str, route: Route, held: Any) -> Iterator[tuple[str, Route, Field]]:
    for key, spec in table.keys.items():
        if isinstance(spec, Rows):
            for index, row in enumerate(getattr(held, key)):
                yield from _keys(spec, f"{prefix}{key}.{index + 1}.", (*route, key, index), row)
        elif isinstance(spec, TomlTable):
            yield from _keys(spec, f"{prefix}{key}.", (*route, key), getattr(held, key))
        else:
            yield prefix + key, (*route, key), spec


def _set(document: Any, route: Route, spec: Field, value: Any) -> None:
    parent = table = document
    for step in route[:-1]:
        if isinstance(step, str) and step not in table:
            if value is None:
                return
            _put(table, step, {} if table is document else tomlkit.inline_table())
        parent, table = table, table[step]
    if value is None:
        table.pop(route[-1], None)
        if isinstance(table, tomlkit.items.InlineTable) and not table:
            del parent[route[-2]]
    else:
        _put(table, route[-1], spec.write(value))


def _put(table: Any, key: str | int, value: Any) -> None:
    """Set a key. A new one goes above the comments that end its table, which are about the next table."""
    body = table.value.body if isinstance(table, tomlkit.items.Table) and key not in table else []
    trailing = []
    while body and body[-1][0] is None and not isinstance(body[-1][1], tomlkit.items.Null):
        trailing.append(body.pop())
    table[key] = value
    body.extend(reversed(trailing))
