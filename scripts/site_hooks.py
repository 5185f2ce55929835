"""What MkDocs needs in order to show the manual's Markdown as GitHub does."""

import re
from typing import Any


def on_page_markdown(markdown: str, **_: Any) -> str:
    """GitHub wants a bar escaped even in a table's code, and MkDocs would show that backslash."""
    lines = markdown.split("\n")
    for number, line in enumerate(lines):
        if line.startswith("|"):
            lines[number] = re.sub(r"`[^`]*`", lambda code: code[0].replace(r"\|", "|"), line)
    return "\n".join(lines)
