"""A report as a list of blocks of plain text, which each writer escapes in its own way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Chart:
    """A figure of a report.

    Attributes:
        name: The key in `Fit.figures()`, and the file's name.
        caption: The finding first, then how to read the figure.
        alt: What is drawn, for a reader who cannot see it.
        draw: Makes the figure. Start from `matplotlib.figure.Figure`, and not from pyplot.
    """

    name: str
    caption: str
    alt: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["", "lead", "action", "banner", "small"] = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Callout:
    """A box with a title and a list, coloured by its tone."""

    title: str
    items: Sequence[str]
    tone: Literal["good", "caution", "bad"]


@dataclass(frozen=True)
class Grid:
    """A table of text."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    """A chart in a report, which is drawn only when it is first asked for.

    Attributes:
        stamp: Words to print on the figure, such as that its data are simulated.
        leads: Whether it is the figure of the first screen.
    """

    chart: Chart
    stamp: str = ""
    leads: bool = False

    @cached_property
    def figure(self) -> "Figure":
        from allee.reports.plotting import drawn

        return drawn(self.chart.draw, self.stamp)

    @cached_property
    def png(self) -> bytes:
        """Rendered once, however many forms it is written in."""
        from allee.reports.plotting import rendered

        return rendered(self.figure)


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Slider:
    """One lever of a what-if panel: the text of each of its `positions`, and the one at which it starts."""

    label: str
    positions: Sequence[str]
    start: int


@dataclass(frozen=True)
class Sweep:
    """The outcome along a panel's first slider.

    Attributes:
        values: The number at each of that slider's positions.
        curves: For each position of the second slider, the outcome's (lower, estimate, upper) at each of `values`.
        limits: The range of the outcome that is drawn.
        whole: Whether `values` count animals.
        across_text: Words a tick on the slider's axis, as `up_text` does on the outcome's.
    """

    values: Sequence[float]
    curves: Sequence[Sequence[tuple[float, float, float]]]
    target: float
    limits: tuple[float, float]
    title: str
    whole: bool
    across_text: Callable[[float], str]
    up_text: Callable[[float], str]


@dataclass(frozen=True)
class Panel:
    """A what-if panel of one or two sliders.

    Attributes:
        cells: The text of each reading at every setting, the last slider varying fastest.
        still: The figure that stands for it where nothing can move.
    """

    sliders: Sequence[Slider]
    readings: Sequence[str]
    cells: Sequence[Sequence[str]]
    sweep: Sweep
    still: Picture

    @property
    def second_start(self) -> int:
        """The position at which the second slider starts, or 0 if there is none."""
        return self.sliders[1].start if len(self.sliders) > 1 else 0

    def cell_at(self, position: int) -> int:
        """Where in `cells` the first slider is at `position`, and the second has not been moved."""
        return position * len(self.sweep.curves) + self.second_start

    @property
    def table(self) -> Grid:
        """The readings along the first slider, with any second one left as it is now."""
        first, *second = self.sliders
        rows = [[text, *self.cells[self.cell_at(i)]] for i, text in enumerate(first.positions)]
        held = [f"{slider.label}: {slider.positions[slider.start]}, as now." for slider in second]
        return Grid([first.label, *self.readings], rows, "".join(held))


@dataclass(frozen=True)
class Link:
    text: str
    target: str


@dataclass(frozen=True)
class Card:
    """One answer among several: its words, and beside them its figure, if it has one."""

    words: Sequence["Block"]
    picture: Picture | None


Block = Heading | Paragraph | Bullets | Callout | Grid | Picture | Code | Panel | Link | Card


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]


def on_paper(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks for a form in which nothing moves or stands side by side."""
    for block in blocks:
        if isinstance(block, Panel):
            yield from (block.still, block.table)
        elif isinstance(block, Card):
            yield from block.words
            if block.picture:
                yield block.picture
        else:
            yield block
