"""A folder's files, by who needs them."""

import re
from collections.abc import Sequence
from urllib.parse import quote

# The first pattern that a name ends in decides.
_READERS = (
    (
        "The board shop",
        r"-gerber\.zip",
        "Upload this alone. It holds the Gerber and drill files and the note.",
    ),
    ("The mill", r"\.nc|-toolpaths\.svg", "Run them in their order. The probing program is optional."),
    (
        "Whoever orders and solders",
        r"-START-HERE\.html|-parts\.csv|-fabrication\.txt|-preview\.svg",
        "The first has the shop's form, the parts, and how to solder and measure.",
    ),
    (
        "The analyser",
        r"^vna\.(csv|calkit)|^definitions/",
        "The standards' definitions, and the same for LibreVNA.",
    ),
    (
        "Your own layout",
        r"\.kicad_\w+|^striplab\.pretty/|^fp-lib-table",
        "The panel for KiCad, and the launch as a footprint.",
    ),
    (
        "A circuit simulator",
        r"^(sparams|calibrated|fixtures)/",
        "Touchstone files, with the launches and without.",
    ),
    ("Your scripts", r"^result\.(json|csv)", "Every number on this page."),
    ("openEMS", r"^models/", "The 3D models, to view or to run."),
    (
        "Other ways to make it",
        r"\.(gds|dxf|pdf)|^coupons/",
        "For thin film, CAD or an etching tank; and each coupon alone.",
    ),
    ("A Gerber viewer", r"\.(g\w+|drl)", "What is in the ZIP file, unpacked."),
)


def files_by_reader(names: Sequence[str]) -> list[tuple[str, list[tuple[str, str]], str]]:
    """Return each reader, their files with a relative address, and what to do with those."""
    rows, left = [], list(names)
    for reader, pattern, use in _READERS:
        theirs = [name for name in left if re.search(f"(?:{pattern})$", name)]
        if theirs:
            rows.append((reader, [(name, quote(name, errors="replace")) for name in theirs], use))
            left = [name for name in left if name not in theirs]
    return rows
