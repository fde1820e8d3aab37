"""What the commands print."""

import json
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from allee.cli.main import DONE, UNRELIABLE

if TYPE_CHECKING:
    from allee.reports.chapter import Chapter


def print_json(result: dict[str, Any]) -> None:
    """Print a result as one strict JSON object on standard output, and its warnings on standard error too."""
    for warning in result["warnings"]:
        print(f"Warning: {warning}", file=sys.stderr)
    print(json.dumps(result, allow_nan=False, indent=1))


def print_chapter(chapter: "Chapter", verbose: bool) -> None:
    """Print a fit's answer in the terminal."""
    from allee.reports.brief import brief
    from allee.reports.rendering.terminal import show

    show(brief(chapter, verbose))


def status(results: Iterable[Any]) -> int:
    """The exit status for these results, which says whether all are reliable."""
    return DONE if all(result.reliable for result in results) else UNRELIABLE
