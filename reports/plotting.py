"""The look of every figure, and the marks that they share. Nothing here touches pyplot or global settings."""

import io
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter
from numpy.typing import ArrayLike
from PIL import Image

from allee.inference.summaries.intervals import equal_tailed
from allee.models.arrays import Floats
from allee.reports.house_style import COLOURS as COLOURS, HouseFigure, legend_key as legend_key
from allee.reports.lettering import as_typed

BLUE, ORANGE, GREEN, PURPLE, GOLD = COLOURS[:5]
GREY = "#555555"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
"""Pair them with `COLOURS`, for print in grey."""

_WIDTH = 6.2
_DOTS_PER_INCH = 200


def panels(rows: int = 1, columns: int = 1, height: float = 3.8, **options: Any) -> tuple[Figure, Any]:
    """A figure and its axes. It is narrow enough to read on a phone, so stack panels in rows where you can."""
    figure = HouseFigure(_WIDTH, height)
    return figure, figure.subplots(rows, columns, **options)


def band(
    axes: Axes, x: ArrayLike, draws: Floats, mass: float, colour: str = BLUE, label: str = "", dash: Any = "-"
) -> Floats:
    """The median of `draws`, of shape (draws, len(x)), within its interval. Returns (lower, median, upper)."""
    summary = equal_tailed(draws, mass)
    lower, median, upper = summary
    if len(draws) > 1:
        axes.fill_between(x, lower, upper, color=colour, alpha=0.18, linewidth=0)
    axes.plot(x, median, color=colour, linestyle=dash, label=label)
    return summary


def as_percent(axes: Axes, axis: Literal["x", "y"] = "y") -> None:
    getattr(axes, f"{axis}axis").set_major_formatter(PercentFormatter(1, is_latex=True))  # so % is never escaped


def log_scale(axes: Axes, axis: Literal["x", "y"] = "x", narrow: bool = False) -> None:
    """A logarithmic axis with plain numbers, and few of them if it is `narrow`. Call it once the data are drawn."""
    getattr(axes, f"set_{axis}scale")("log")
    ruler = getattr(axes, f"{axis}axis")
    low, high = sorted(ruler.get_view_interval())
    base = 100 if narrow and high > 1000 * low else 10
    has_room_between_powers = high < (30 if narrow else 300) * low
    multiples = (1.0, 2.0, 5.0) if has_room_between_powers else (1.0,)
    ruler.set_major_locator(LogLocator(base, subs=multiples))
    ruler.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ruler.set_minor_formatter(NullFormatter())


def drawn(draw: Callable[[], Figure], stamp: str) -> Figure:
    """Draw a chart, with its text as it was typed. `stamp` travels with the figure wherever it is pasted."""
    figure = draw()
    if stamp:
        figure.suptitle(stamp, x=0.99, ha="right", fontsize=10, color="#A33A00", fontweight="bold")
    if isinstance(figure, HouseFigure):
        figure.finish()
    else:
        as_typed(figure)
    return figure


def rendered(figure: Figure) -> bytes:
    """A figure as PNG, for the page, Word and Markdown alike. `savefig` would draw twice, and obey global settings."""
    canvas = FigureCanvasAgg(figure)
    dots = figure.dpi
    figure.set_dpi(_DOTS_PER_INCH)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba()))
    figure.set_dpi(dots)
    if isinstance(figure, HouseFigure):  # which is never transparent
        picture = picture.convert("RGB")
    buffer = io.BytesIO()
    picture.save(buffer, "png", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH), compress_level=3)  # twice as quick, no larger
    return buffer.getvalue()
