"""What each file of a set is: by its attributes, by the job file, or else by CAD programs' usual names."""

import re
from pathlib import PurePosixPath
from typing import Literal, NamedTuple

from striplab.boards.gerber.job import JobFile

Kind = Literal["top", "inner", "bottom", "top mask", "bottom mask", "outline", "drill", "other", "unknown"]

# Attributes and comments that tell a file's role stand at its start.
_HEAD = 20_000
_OTHER_EXTENSION = re.compile(r"g[tb][sopa]|gp[tb]|g[dg]\d+|st[cs]|pl[cs]|cr[cs]|s[mps][tb]")
_OTHER_WORD = re.compile(
    r"mask|resist|silk|legend|overlay|paste|cream|stencil|assembly|assy|adhes|glue|fab\b|courtyard|crtyd|"
    r"drawing|dwgs|comments|cmts|user|margin|drill|drl|map\b|document|\bpads?\b|\bstop\b"
)
_BY_EXTENSION: dict[str, Kind] = {
    **dict.fromkeys(("gtl", "cmp", "top"), "top"),
    **dict.fromkeys(("gbl", "sol", "bot"), "bottom"),
    **dict.fromkeys(("gts", "stc", "smt"), "top mask"),
    **dict.fromkeys(("gbs", "sts", "smb"), "bottom mask"),
    **dict.fromkeys(("gko", "gm1", "gml", "dim", "oln"), "outline"),
}
_BY_WORD: dict[Kind, str] = {
    "outline": r"outl+ine|edge ?cuts|profile|contour|dimension|boundary",
    "top": r"\b(top|front|f cu)\b|toplayer",
    "bottom": r"\b(bottom|bot|back|b cu)\b|bottomlayer",
}
_INNER_EXTENSION = re.compile(r"(?:g|gl|in|ly)(\d{1,2})l?")
_INNER_WORD = re.compile(r"\b(?:in|inner|internal|mid|group|layer|l) ?(?:layer|plane)? ?(\d{1,2})\b")


class Role(NamedTuple):
    """A copper's ``number`` counts from 1 at the top if ``stated``, and is otherwise that in its name."""

    kind: Kind
    number: int | None = None
    stated: bool = False
    negative: bool = False


def role_of(name: str, text: str, job: JobFile | None) -> Role | None:
    """Return a file's role, or ``None`` if it is neither Gerber nor Excellon."""
    head, path = text[:_HEAD], PurePosixPath(name)
    if path.suffix.lower() == ".gbrjob":
        return None
    if not re.search(r"[%*]\s*FS[LTD]?[AI]", text):
        if re.search(r"^ *(M48|T\d+(F\d+|S\d+)*C[\d.]+)\b", head, re.MULTILINE):
            return Role("drill")
        # A failed export leaves an empty layer, which nothing else would show to be missing.
        if not text.strip() and _by_name(path, head).kind == "inner":
            return Role("unknown")
        # Coordinates with nothing to say how they are meant: a drill file without a header, or RS-274-D.
        return Role("unknown") if re.search(r"^X[-+]?[\d.]+Y[-+]?\d", head, re.MULTILINE) else None
    function, polarity = (_attribute(head, key) for key in ("FileFunction", "FilePolarity"))
    if job:
        function = function or job.functions.get(path.name, "")
        polarity = polarity or job.polarities.get(path.name, "")
    role = _by_function(function) or _by_name(path, head)
    return role._replace(negative=polarity.casefold() == "negative") if polarity else role


def _attribute(head: str, key: str) -> str:
    found = re.search(rf"TF\.{key},([^*]*)", head)
    return found[1].strip() if found else ""


def _by_function(function: str) -> Role | None:
    function = function.casefold()
    copper = re.match(r"copper,l(\d{1,3}),(top|inr|bot)", function)
    if copper:
        sides: dict[str, Kind] = {"top": "top", "inr": "inner", "bot": "bottom"}
        return Role(sides[copper[2]], int(copper[1]), stated=True)
    if function.startswith(("plated", "nonplated")):
        # Holes in Gerber form are not read, and must not go missing unsaid.
        return Role("unknown")
    mask = re.match(r"soldermask,(top|bot)", function)
    if mask:
        return Role("top mask" if mask[1] == "top" else "bottom mask")
    if not function or function.startswith("copper"):
        return None
    return Role("outline" if function.startswith("profile") else "other")


def _by_name(path: PurePosixPath, head: str) -> Role:
    extension = path.suffix.lower().lstrip(".")
    # Altium's planes are drawn as what is cleared from them.
    is_plane = bool(re.fullmatch(r"gp\d+", extension))
    order = re.search(r"Layer_Physical_Order=(\d{1,3})", head)
    kind, number = _named_kind(extension, path.stem)
    if is_plane:
        kind, number = "inner", None
    if order and kind in ("top", "inner", "bottom"):
        return Role(kind, int(order[1]), stated=True, negative=is_plane)
    return Role(kind, number, negative=is_plane)


def _named_kind(extension: str, stem: str) -> tuple[Kind, int | None]:
    if extension in _BY_EXTENSION:
        return _BY_EXTENSION[extension], None
    inner = _INNER_EXTENSION.fullmatch(extension)
    if inner:
        return "inner", int(inner[1])
    if _OTHER_EXTENSION.fullmatch(extension) or re.fullmatch(r"gm\d+", extension):
        return "other", None
    words = re.sub(r"[^a-z0-9]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", stem).lower()).split()
    mask = _mask_kind(" ".join(words[-3:]))
    if mask:
        return mask, None
    # The project's own name comes first and may hold any word, so the layer's is sought in the last two.
    # A word such as "mask" just before a side, as in soldermask_top, still counts.
    for count in (1, 2):
        ending = " ".join(words[-count:])
        found: tuple[Kind, int | None] | None = None
        inner = _INNER_WORD.search(ending)
        if inner:
            found = "inner", int(inner[1])
        for kind, pattern in _BY_WORD.items():
            if not found and re.search(pattern, ending):
                found = kind, None
        says_copper = re.search(r"\b(cu|copper|etch)\b", ending)
        context = " ".join(words[-count - 1 :]) if found and not says_copper else ending
        if _OTHER_WORD.search(context):
            return "other", None
        if found:
            return found
    return "unknown", None


def _mask_kind(ending: str) -> Kind | None:
    if "paste" in ending:
        return None
    sides: dict[Kind, str] = {"top mask": "top|front|f", "bottom mask": "bottom|bot|back|b"}
    mask = "(solder ?)?(mask|resist)"
    for kind, side in sides.items():
        if re.search(rf"\b(({side}) ?{mask}|{mask} ?({side}))$", ending):
            return kind
    return None
