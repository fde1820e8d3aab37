"""Text in a figure is shown as it was typed: a $ is a dollar sign, and any installed font may lend a letter."""

from functools import cache

from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text
from matplotlib.ticker import FixedFormatter, FormatStrFormatter, FuncFormatter, StrMethodFormatter

FONT = "DejaVu Sans"
"""It comes with matplotlib."""
_WORDED = (FixedFormatter, FormatStrFormatter, FuncFormatter, StrCategoryFormatter, StrMethodFormatter)
"""The formatters that pass on somebody's text. The others write their own mathematics, as for powers of ten."""
_MOST_TICKS = 20
_NO_GLYPH = "□"


def as_typed(figure: Figure, font: str = "") -> None:
    """Make all the text of a complete figure show as it was typed. With `font`, all of it is set in that."""
    numerals = set()
    for axis in figure.findobj(Axis):
        if isinstance(axis.get_major_formatter(), _WORDED):
            _prepare_labels(axis)
        numerals.update(_numerals(axis))
    for text in figure.findobj(Text):
        text.set(usetex=False, parse_math=text in numerals)
        if font:
            text.set_fontfamily(font)
        if not _is_plain(text.get_text()):
            text.set_text(_legible(text.get_text()))
            text.set_fontfamily([*text.get_fontfamily(), *_further_fonts(text)])


def _numerals(axis: Axis) -> list[Text]:
    """The labels of an axis that matplotlib words itself, which alone may hold mathematics."""
    texts = [axis.offsetText]
    for formatter, ticks in (
        (axis.get_major_formatter(), axis.get_major_ticks()),
        (axis.get_minor_formatter(), axis.get_minor_ticks()),
    ):
        if not isinstance(formatter, _WORDED):
            texts += [label for tick in ticks for label in (tick.label1, tick.label2)]
    return texts


def _prepare_labels(axis: Axis) -> None:
    """Make the tick labels of an axis stay as typed, although they are made and worded anew at each drawing."""
    labels = "".join(label.get_text() for label in axis.get_majorticklabels())
    if "$" in labels:
        for tick in axis.get_major_ticks(_MOST_TICKS):
            tick.label1.set_parse_math(False)
            tick.label2.set_parse_math(False)
    if _legible(labels) != labels:
        formatter = axis.get_major_formatter()
        axis.set_major_formatter(FuncFormatter(lambda value, position: _legible(formatter(value, position))))


def _is_plain(text: str) -> bool:
    return text.isascii() and text.replace("\n", "").isprintable()


def _legible(text: str) -> str:
    """The text with a box for each letter that no installed font has, and a space for each control character."""
    return text if _is_plain(text) else "".join(map(_shown_as, text))


def _shown_as(character: str) -> str:
    if _is_plain(character):
        return character
    if not character.isprintable():
        return " "
    return character if _font_with(character) else _NO_GLYPH


def _further_fonts(text: Text) -> list[str]:
    """The fonts that must lend the letters which a text's own font lacks."""
    own = get_font(findfont(text.get_fontproperties()))
    lacking = [
        character for character in text.get_text() if character != "\n" and not own.get_char_index(ord(character))
    ]
    return list(dict.fromkeys(map(_font_with, lacking)))


@cache
def _font_with(character: str) -> str:
    """The name of an installed font that has it, or "". Matplotlib's Last Resort has only a placeholder for each."""
    names = sorted({entry.name for entry in fontManager.ttflist if entry.style == "normal" and entry.weight == 400})
    for name in (FONT, *(name for name in names if "Last Resort" not in name)):
        if get_font(findfont(FontProperties(family=[name], weight=400))).get_char_index(ord(character)):
            return name
    return ""
