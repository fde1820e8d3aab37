"""An option, spelled as its reader would give it.

A message names an option once, in backticks and in the form of the command line: "Use `--method bayes`." Someone at a
terminal reads --method bayes, a Python program's author method="bayes", and a user of a page “method: bayes”.
An option that holds a user's text, such as a header, is written by `option`.
"""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from allee.data.shell import quoted, users_shell

Audience = Literal["python", "command line", "page"]

_audience: ContextVar[Audience] = ContextVar("audience", default="python")

# An option in backticks. The groups are its flag, and all that follows the flag.
_OPTION = re.compile(r"(?<!['`])`--([a-z][a-z-]*)(?: ((?:[^`]|``)+))?`")
# One word of a POSIX shell, quoted or not
_WORD = r"""(?:"[^"]*"|'[^']*')+|[^\s"']+"""
# A setting with its own flag after it, as in: season_days (`--season-days`)
_BESIDE_ITS_NAME = re.compile(r"\b(\w+) \(`--([a-z-]+)`\)")

# The keyword in Python of each flag that takes NAME=VALUE
_DICTIONARIES = {"set": "fixed", "prior": "priors", "column": "columns", "truth": "truth", "at": "at"}
_ON_A_PAGE = {"set": "held values", "prior": "priors", "column": "columns", "where": "rows to use"}
_OPPOSITES = {"replaced": "no-depleted"}
# Keywords that are also everyday words, and so keep their backticks in Python
_LOST_IN_A_SENTENCE = ("column", "where", "sheet", "decimal", "encoding")


@contextmanager
def addressing(audience: Audience) -> Iterator[None]:
    """Spell the options in every message for this audience."""
    token = _audience.set(audience)
    try:
        yield
    finally:
        _audience.reset(token)


def option(flag: str, *values: str) -> str:
    """The option `flag`, once for each value, quoted for a shell and marked for `spelled`."""
    return marked(" ".join(f"--{flag} {_quoted(value)}" for value in values))


def marked(typed: str) -> str:
    """An option as it is typed, put in backticks. A backtick within it is doubled."""
    return "`" + typed.replace("`", "``") + "`"


def spelled(text: str, audience: Audience | None = None) -> str:
    """`text` with its options spelled for an audience: by default, the one being addressed."""
    audience = audience or _audience.get()
    if audience == "command line":
        return _OPTION.sub(_in_a_shell, text)
    text = _BESIDE_ITS_NAME.sub(_without_own_flag, text)
    spell = _in_python if audience == "python" else _on_a_page
    return _OPTION.sub(lambda found: spell(found[1], _values(found[1], found[2] or "")), text)


def _without_own_flag(found: re.Match[str]) -> str:
    """A setting's name alone, if the flag in brackets after it would only say that name again."""
    name, flag = found.groups()
    return name if name == flag.replace("-", "_") else found[0]


def _quoted(value: str) -> str:
    """A value quoted for a POSIX shell: in double quotes, unless it holds a sign that is read within them."""
    if shlex.quote(value) == value or re.search(r'["`$\\]|!(?!=)', value):
        return shlex.quote(value)
    return f'"{value}"'


def _values(flag: str, typed: str) -> list[str]:
    """What follows the flag, and each repeat of it, without a shell's quotes."""
    typed = typed.replace("``", "`")
    if not re.fullmatch(rf"(?:{_WORD})(?: --{flag} (?:{_WORD}))*", typed):
        return [typed] if typed else []
    values = re.findall(_WORD, typed)[::2]  # every other word is the flag again
    return [shlex.split(word)[0] if word[0] in "\"'" else word for word in values]


def _in_a_shell(found: re.Match[str]) -> str:
    """An option as it is typed in the user's own shell.

    Messages are kept with a POSIX shell's quotes, since a fit saved on one system is opened on another.
    """
    typed = found[0][1:-1].replace("``", "`")
    if users_shell() == "posix" or not re.fullmatch(rf"(?:{_WORD})(?: (?:{_WORD}))*", typed):
        return typed
    return " ".join(quoted(shlex.split(word)[0]) if word[0] in "\"'" else word for word in re.findall(_WORD, typed))


def _in_python(flag: str, values: list[str]) -> str:
    """An option as a keyword argument, such as method="bayes" or fixed={"rate": 2}."""
    flag = _OPPOSITES.get(flag, flag)
    name = _DICTIONARIES.get(flag, flag.replace("-", "_"))
    if not values:
        if flag.startswith("no-"):
            return f"{name.removeprefix('no_')}=False"
        return f"`{name}`" if flag in _LOST_IN_A_SENTENCE else name
    if flag in _DICTIONARIES and all("=" in value for value in values):
        pairs = (value.split("=", 1) for value in values)
        return name + "={" + ", ".join(f"{_string(key)}: {_literal(flag, item)}" for key, item in pairs) + "}"
    literals = ", ".join(_literal(flag, value) for value in values)
    return f"{name}=[{literals}]" if flag == "where" or len(values) > 1 else f"{name}={literals}"


def _literal(flag: str, value: str) -> str:
    """A value as Python code: a number as it is, and anything else as a string.

    VALUE and N stand for a number that the user must fill in, except that a header may well be N.
    """
    unquoted = r"[1-9][0-9]*" if flag == "column" else r"-?\d+(\.\d+)?|VALUE|N"
    return value if re.fullmatch(unquoted, value) else _string(value)


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _on_a_page(flag: str, values: list[str]) -> str:
    """An option as the page of the app names its field, with any values."""
    name = _ON_A_PAGE.get(flag, flag.replace("-", " "))
    return f"“{name}: {'; '.join(values)}”" if values else f"“{name}”"
