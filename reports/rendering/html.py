"""A document as one HTML file that needs nothing else."""

import base64
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from allee.models.runtime.progress import progress
from allee.reports.rendering.blocks import Document, Picture
from allee.reports.rendering.what_if import drawing


def to_html(document: Document) -> str:
    """The whole page, from the template `page.html`, which escapes all text."""
    environment = Environment(
        loader=PackageLoader("allee.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Any] = {"kind": lambda block: type(block).__name__, "embedded": _embedded, "drawing": drawing}
    environment.filters |= filters
    with progress("Drawing the report"):
        return environment.get_template("page.html").render(document=document)


def _embedded(picture: Picture) -> str:
    """A picture as a data URL, so that the page needs no other file."""
    return "data:image/png;base64," + base64.b64encode(picture.png).decode()
