"""Results in the terminal. Users' text is never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from allee.reports.rendering.blocks import Block, Bullets, Callout, Grid, Heading, Paragraph

_TONES = {"good": "", "caution": "yellow", "bad": "bold red"}
_PARAGRAPH_STYLES = {"lead": "bold", "action": "bold", "banner": "red", "small": "dim"}
_LEAST_PIPED_WIDTH = 110  # where output goes to a file or a pipe, so that tables are not folded


def show(blocks: Iterable[Block]) -> None:
    """Print the blocks that are text or tables. Any other kind, such as a picture, is passed over."""
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = max(console.width, _LEAST_PIPED_WIDTH)
    for block in blocks:
        match block:
            case Heading(text):
                console.print(Text(f"\n{text}", style="bold"))
            case Paragraph(text, style):
                console.print(Text(text, style=_PARAGRAPH_STYLES.get(style, "")))
            case Bullets(items):
                _bullets(console, items)
            case Callout(title, items, tone):
                console.print(Text(title, style=_TONES[tone]))
                _bullets(console, items)
            case Grid():
                _table(console, block)


def _table(console: Console, grid: Grid) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in grid.header:
        table.add_column(Text(name), overflow="fold")
    for row in grid.rows:
        table.add_row(*map(Text, row))
    console.print(table)
    if grid.caption:
        console.print(Text(f"{grid.caption}\n", style="dim"))


def _bullets(console: Console, items: Iterable[str]) -> None:
    for item in items:
        console.print(Padding(Text(f"- {item}"), (0, 0, 0, 2), expand=False))
