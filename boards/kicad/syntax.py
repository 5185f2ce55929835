"""The s-expressions of a KiCad file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from striplab.boards.limits import MAX_FILE_BYTES, MAX_NESTING, length, number
from striplab.core.errors import InputError
from striplab.core.files import read_text

_TOKEN = re.compile(r'[()\n]|"(?:[^"\\]++|\\.)*+"|[^\s()]+', re.DOTALL)
# The file versions of KiCad 4 and of KiCad 9.
OLDEST_VERSION, NEWEST_VERSION = 4, 20241229


class Node:
    """One list, such as ``(at 1 2)``. Its ``items`` follow its ``name``, and are words or further lists."""

    __slots__ = ("items", "line", "name")

    def __init__(self, name: str, line: int, items: list["str | Node"] | None = None) -> None:
        self.name, self.line = name, line
        self.items = items or []

    @property
    def words(self) -> list[str]:
        return [item for item in self.items if isinstance(item, str)]

    @property
    def children(self) -> list["Node"]:
        return [item for item in self.items if isinstance(item, Node)]

    def all(self, *names: str) -> list["Node"]:
        return [item for item in self.items if isinstance(item, Node) and item.name in names]

    def find(self, *names: str) -> "Node | None":
        return next((item for item in self.items if isinstance(item, Node) and item.name in names), None)

    def need(self, name: str) -> "Node":
        child = self.find(name)
        if child is None:
            raise InputError(f"({self.name} …) has no ({name} …)")
        return child

    def word(self, index: int = 0) -> str:
        words = self.words
        if index >= len(words):
            raise InputError(f"({self.name} …) lacks a value")
        return words[index]

    def text(self, name: str) -> str:
        """Return the first word of a child, or nothing."""
        child = self.find(name)
        return child.words[0] if child and child.words else ""

    def value(self, name: str) -> float | None:
        child = self.find(name)
        return number(child.word()) if child else None

    def size(self, name: str) -> float:
        return length(number(self.need(name).word()))

    def xy(self) -> tuple[float, float]:
        return length(number(self.word(0))), length(number(self.word(1)))

    def is_set(self, name: str) -> bool:
        """Return a flag, which older versions write bare and newer ones with yes or no."""
        return name in self.words or (self.find(name) is not None and self.text(name) != "no")


@contextmanager
def reading(path: Path, node: Node) -> Iterator[None]:
    """Give any fault of an element its file and line."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, line {node.line}: {error}") from None


def file_version(board: Node) -> float:
    return number(board.need("version").word())


def read_board_file(path: Path) -> Node:
    text = read_text(path, max_bytes=MAX_FILE_BYTES)
    if not re.match(r"\s*\(\s*kicad_pcb\s", text):
        raise InputError(f"{path}: not a KiCad board: it does not start with (kicad_pcb")
    board = parse_lists(path, text)
    with reading(path, board):
        if file_version(board) < OLDEST_VERSION:
            raise InputError("the board is older than KiCad 4. Save it with a newer KiCad")
    return board


def parse_lists(path: Path, text: str) -> Node:
    open_lists = [Node("file", 1)]
    line = 1
    for found in _TOKEN.finditer(text):
        token, current = found[0], open_lists[-1]
        if token == "\n":
            line += 1
        elif token == "(":
            if len(open_lists) > MAX_NESTING:
                raise InputError(f"{path}, line {line}: nested over {MAX_NESTING} deep, which is the limit")
            open_lists.append(Node("", line))
            current.items.append(open_lists[-1])
        elif token == ")":
            open_lists.pop()
            if len(open_lists) == 1:
                if text[found.end() :].strip():
                    raise InputError(f"{path}, line {line}: the board closes here, before the file's end")
                return current
        else:
            if token[0] == '"':
                line += token.count("\n")
                token = re.sub(r'\\(["\\])', r"\1", token[1:-1])
            if current.name:
                current.items.append(token)
            else:
                current.name = token
    raise InputError(f"{path}, line {open_lists[-1].line}: a bracket is never closed; the file is cut short")
