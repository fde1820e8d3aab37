"""Commands and text as the user's own shell and console can take them."""

import codecs
import io
import os
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable
from typing import Literal

Shell = Literal["posix", "cmd", "powershell"]

_SIGNS = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "x", "±": "+-", "∞": "inf", "·": ".", "²": "^2", "⁻": "^-"}
_SIGNS |= {"‘": "'", "’": "'", "′": "'", "“": '"', "”": '"', "–": "-", "—": "-"}


def users_shell() -> Shell:
    """A guess at the shell that the user types in.

    On Windows, cmd.exe sets PROMPT and Git Bash sets MSYSTEM. Most words are quoted alike for cmd and PowerShell.
    """
    if sys.platform != "win32" or "MSYSTEM" in os.environ:
        return "posix"
    return "cmd" if "PROMPT" in os.environ else "powershell"


def command_line(words: Iterable[str | os.PathLike[str]]) -> str:
    """What to type for a program to get these words."""
    return " ".join(quoted(os.fspath(word)) for word in words)


def quoted(word: str) -> str:
    """A word as it must be typed for the user's shell to pass it on unchanged."""
    shell = users_shell()
    if shell == "posix":
        return shlex.quote(word)
    if re.fullmatch(r"[\w+=:./\\-]+", word) and not re.match(r"-\w.*[.:]", word):  # PowerShell parts -a.b in two
        return word
    if shell == "powershell":
        return _for_powershell(word)
    return _for_cmd(word)


def _for_powershell(word: str) -> str:
    """A word in double quotes or, if it has a sign that is read within those, in single ones."""
    if re.search('[$`"“”„]', word):
        return "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"  # PowerShell takes curly quotes for straight ones
    return f'"{word}"'


def _for_cmd(word: str) -> str:
    """A word in double quotes. No quotes keep cmd from filling in %NAME%, so each such % is escaped outside them."""
    pieces = word.split("%") if re.search(r"%\w+%", word) else [word]
    quoted_pieces = []
    for piece in pieces:
        escaped = re.sub(r'(\\+)(?="|$)', r"\1\1", piece)  # a backslash before a quote would escape it
        quoted_pieces.append('"' + escaped.replace('"', '""') + '"')
    return "^%".join(quoted_pieces)


def tolerate_any_console() -> None:
    """Have a character that the console's encoding lacks written as near as it allows, and never stop the program."""
    codecs.register_error("allee-nearest", _nearest)
    for output in (sys.stdout, sys.stderr):
        if isinstance(output, io.TextIOWrapper):
            output.reconfigure(errors="allee-nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """A handler of encoding errors: the text to write in place of the characters at fault, and where to go on."""
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    """The nearest to a character in ASCII: a like sign, the name of a Greek letter, a letter without accents, or ?."""
    if character in _SIGNS:
        return _SIGNS[character]
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek:
        name = greek[2].replace("LAMDA", "LAMBDA")  # Unicode spells it without the b
        return name.lower() if greek[1] == "SMALL" else name.title()
    return unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or "?"
