"""Figures and axes that carry their own look, and so neither read it from matplotlib's settings nor put it there.

Matplotlib takes whatever a call leaves unsaid from `rcParams`, which all threads share. These classes say it instead.
"""

from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import ScalarFormatter

from allee.reports.lettering import FONT, as_typed

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
"""Okabe and Ito's, which colour-blind readers can tell apart."""

_TEXT: dict[str, Any] = {"fontsize": 11, "color": "black", "fontweight": "normal", "fontstyle": "normal"}
_LINE: dict[str, Any] = {
    "linewidth": 2,
    "markersize": 6,
    "markeredgewidth": 1,
    "solid_capstyle": "projecting",
    "antialiased": True,
}
_SHAPE = {"linewidth": 1, "antialiased": True}
_SPACING = ("borderpad", "labelspacing", "handlelength", "handleheight", "handletextpad", "borderaxespad")
_LEGEND = {"frameon": False, "shadow": False, "fontsize": 10, "title_fontsize": 10, "labelcolor": "black"} | {
    name: mpl.rcParamsDefault[f"legend.{name}"]  # type: ignore[index]
    for name in (*_SPACING, "columnspacing", "numpoints", "scatterpoints", "markerscale")
}


def _styled(method: Callable[..., Any], kind: type[Artist], **defaults: Any) -> Any:
    """`method` with these defaults, under whichever of their aliases a caller overrides them."""

    def with_defaults(self: Any, *arguments: Any, **options: Any) -> Any:
        return method(self, *arguments, **(defaults | normalize_kwargs(options, kind)))

    with_defaults.__doc__ = method.__doc__
    return with_defaults


class HouseAxes(Axes):
    """Axes whose drawing methods have the house's defaults."""

    plot = _styled(Axes.plot, Line2D, **_LINE)
    errorbar = _styled(Axes.errorbar, Line2D, **_LINE, capsize=0)
    axhline = _styled(Axes.axhline, Line2D, **_LINE, color=COLOURS[0])
    axvline = _styled(Axes.axvline, Line2D, **_LINE, color=COLOURS[0])
    hlines = _styled(Axes.hlines, Collection, linewidth=2)
    vlines = _styled(Axes.vlines, Collection, linewidth=2)
    fill_between = _styled(Axes.fill_between, Collection, **_SHAPE)
    fill_betweenx = _styled(Axes.fill_betweenx, Collection, **_SHAPE)
    scatter = _styled(Axes.scatter, Collection, **_SHAPE)
    axhspan = _styled(Axes.axhspan, Patch, **_SHAPE)
    axvspan = _styled(Axes.axvspan, Patch, **_SHAPE)
    bar = _styled(Axes.bar, Patch, **_SHAPE, edgecolor="none")
    imshow = _styled(Axes.imshow, AxesImage, cmap="cividis", interpolation="nearest", origin="upper")
    pcolormesh = _styled(Axes.pcolormesh, Artist, cmap="cividis")
    contour = _styled(Axes.contour, Artist, linewidths=2)
    text = _styled(Axes.text, Text, **_TEXT)
    annotate = _styled(Axes.annotate, Text, **_TEXT)
    set_title = _styled(Axes.set_title, Text, **_TEXT, loc="left", pad=6)
    legend = _styled(Axes.legend, Legend, **_LEGEND, loc="best")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.set_facecolor("white")
        self.set_prop_cycle(color=COLOURS)
        self.set_xmargin(0.05)
        self.set_ymargin(0.05)
        self.set_axisbelow("line")
        for side, spine in self.spines.items():
            spine.set_visible(side in ("left", "bottom"))
        self.tick_params(which="both", bottom=True, left=True, top=False, right=False, labeltop=False, labelright=False)
        _style_frame(self)

    def secondary_xaxis(self, *arguments: Any, **options: Any) -> Any:
        return _style_secondary(super().secondary_xaxis(*arguments, **options))

    def secondary_yaxis(self, *arguments: Any, **options: Any) -> Any:
        return _style_secondary(super().secondary_yaxis(*arguments, **options))


def _style_frame(axes: Any) -> None:
    """Set the look of the spines, ticks and axis labels."""
    axes.grid(False, which="both")
    for spine in axes.spines.values():
        spine.set(edgecolor="black", linewidth=0.8)
    axes.tick_params(which="both", direction="out", colors="black", labelsize=11, labelfontfamily=FONT)
    axes.tick_params(which="major", length=3.5, width=0.8, pad=3.5)
    axes.tick_params(which="minor", length=2, width=0.6, pad=3.4)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(**_TEXT)
        axis.offsetText.set(**_TEXT)
        axis.labelpad = 4
        if axis.get_scale() == "linear":
            axis.minorticks_off()


def _style_secondary(axes: Any) -> Any:
    _style_frame(axes)
    axes.tick_params(which="minor", length=0)  # it chooses its minor ticks anew when it is drawn
    return axes


def legend_key(**look: Any) -> Line2D:
    """A line or marker that stands only in a legend."""
    return Line2D([], [], **(_LINE | normalize_kwargs(look, Line2D)))


class HouseFigure(Figure):
    """A figure of this size in inches, whose axes are `HouseAxes`. Call `finish` once it is drawn."""

    legend = _styled(Figure.legend, Legend, **_LEGEND)
    text = _styled(Figure.text, Text, **_TEXT)
    suptitle = _styled(Figure.suptitle, Text, **_TEXT)
    supxlabel = _styled(Figure.supxlabel, Text, **_TEXT)
    supylabel = _styled(Figure.supylabel, Text, **_TEXT)
    add_subplot = _styled(Figure.add_subplot, Artist, axes_class=HouseAxes)
    add_axes = _styled(Figure.add_axes, Artist, axes_class=HouseAxes)

    def __init__(self, width: float, height: float) -> None:
        super().__init__(
            figsize=(width, height),
            dpi=100,
            facecolor="white",
            edgecolor="white",
            frameon=True,
            layout=ConstrainedLayoutEngine(h_pad=3 / 72, w_pad=3 / 72, hspace=0.02, wspace=0.02),
        )
        self.subplotpars.update(left=0.125, bottom=0.11, right=0.9, top=0.88, wspace=0.2, hspace=0.2)

    def finish(self) -> None:
        """Style the parts that matplotlib makes for itself, and that no argument reaches."""
        for legend in self.findobj(Legend):
            legend.get_title().set(color="black", fontweight="normal")
            for line in legend.get_lines():
                line.set_solid_capstyle("projecting")
        for axes in self.axes:
            if "outline" in axes.spines:  # a colour bar
                axes.spines["outline"].set(edgecolor="black", linewidth=0.8)
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
                    formatter.usetex = formatter.useOffset = formatter.useMathText = formatter.useLocale = False
                    formatter.set_powerlimits((-5, 6))
        as_typed(self, FONT)
