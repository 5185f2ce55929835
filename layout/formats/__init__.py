"""A drawing as files: one module for each format, and here the templates that some of them fill."""

import textwrap
from typing import Any

import jinja2

from striplab.core.text import one_line
from striplab.core.units import MM

_ENVIRONMENT = jinja2.Environment(
    loader=jinja2.PackageLoader("striplab.layout"),
    autoescape=jinja2.select_autoescape(["svg", "html"]),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    # Markup is a template's own output, which is not to be escaped again.
    finalize=lambda value: one_line(value) if type(value) is str else value,
)
_ENVIRONMENT.filters["mm"] = lambda metres: f"{metres / MM:.3f}"
_ENVIRONMENT.filters["wrapped"] = lambda text: textwrap.wrap(one_line(text), 110, break_on_hyphens=False)
_ENVIRONMENT.filters["g"] = lambda number: f"{number:g}"


def render(template: str, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(values)
