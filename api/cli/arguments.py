"""Options that the commands share. A model's own options are made from its settings."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NoReturn, get_args, get_origin

from allee.cli.main import COMMANDS, models_help
from allee.data.errors import InputError, unknown_name
from allee.models.catalogue import BUNDLED, find_model
from allee.models.description.settings import settings_of

if TYPE_CHECKING:
    from allee.models.description.model import Model

_OWN = "own:"  # keeps a model's settings apart from the command's options


class Parser(argparse.ArgumentParser):
    """Abbreviations are off, so that a later option can never change what an old command means."""

    def __init__(self, command: str, target: str = "", description: str = "") -> None:
        super().__init__(
            prog=f"allee {command} {target}".strip(),
            description=description or f"{COMMANDS[command][1].capitalize()}.",
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def parse(self, words: Sequence[str]) -> argparse.Namespace:
        parsed, rest = self.parse_known_args(words)
        if flags := [word.partition("=")[0] for word in rest if word.startswith("--")]:
            raise unknown_name(
                "option", flags[0], [flag for flag in self._option_string_actions if flag.startswith("--")]
            )
        if rest:
            self.error(f"did not expect {rest[0]!r}")
        return parsed

    def add_settings(self, owner: type, title: str, only: Collection[str] | None = None, own: bool = True) -> None:
        """One option for each setting of a dataclass. Values stay text here; the dataclass converts and checks them."""
        group, prefix = self.add_argument_group(title), _OWN if own else ""
        for entry in settings_of(owner).values():
            if only is not None and entry.name not in only:
                continue
            shared: dict[str, Any] = {"dest": prefix + entry.name, "default": argparse.SUPPRESS}
            text = entry.meaning.replace("%", "%%")
            if entry.kind is bool:
                either = group.add_mutually_exclusive_group()
                either.add_argument(entry.flag, action="store_true", help=text, **shared)
                if entry.off or entry.default is not False:
                    opposite = f"--{entry.off or 'no-' + entry.flag[2:]}"
                    either.add_argument(opposite, action="store_false", help=f"The opposite of {entry.flag}.", **shared)
                continue
            several = get_origin(entry.kind) is tuple
            if get_origin(entry.kind) is Literal:
                text += f" One of: {', '.join(map(str, get_args(entry.kind)))}."
            if not entry.required and entry.default not in (None, ()):
                text += f" Default: {entry.default}."
            if several:
                text += " Repeat it for each value."
            group.add_argument(
                entry.flag, action="append" if several else "store", metavar="VALUE", help=text, **shared
            )

    def add_pairs(self, flag: str, metavar: str, text: str) -> None:
        self.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{text} May be repeated.")

    def add_reading(self) -> None:
        self.add_pairs(
            "--column",
            "ROLE=HEADER",
            "Say which header or column number plays a role. A list of them is stacked, "
            "and none keeps the role from being read.",
        )
        self.add_pairs(
            "--where", "CONDITION", 'Use only the rows that meet it: "herd=Alder,Birch", "herd!=Cedar", "year>=2013".'
        )
        self.add_argument("--sheet", metavar="NAME", help="The sheet of a workbook.")
        self.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="Where the file leaves it open.")
        self.add_argument("--decimal", choices=[".", ","], metavar="MARK", help=". or , where the file leaves it open.")
        self.add_argument("--encoding", metavar="NAME", help="Such as cp1252, where the file leaves it open.")

    def add_parameters(self) -> None:
        self.add_pairs("--prior", "NAME=DIST", 'Replace a prior, as "NAME=LogNormal(1, 1.5)".')
        self.add_pairs("--set", "NAME=VALUE", "Hold a parameter fixed.")

    def add_spreading(self) -> None:
        self.add_argument("--cores", type=int, metavar="N", help="Local cores to use. Default: all.")
        self.add_argument("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")

    def add_verbose(self) -> None:
        self.add_argument("--verbose", action="store_true", help="Also print every caution, estimate and test.")

    def add_json(self) -> None:
        self.add_argument("--json", action="store_true", help="Print one JSON object and nothing else.")


def first_word(command: str, words: Sequence[str]) -> str:
    """The model or saved fit that decides which options a command has."""
    usage = f"allee {command} {COMMANDS[command][0]} [options]"
    if words and words[0] in ("-h", "--help"):
        print(f"usage: {usage}\n\n{COMMANDS[command][1].capitalize()}.\n\n{models_help()}\n")
        print(f"`allee {command} MODEL --help` lists the options for one model.")
        raise SystemExit(0)
    if not words or words[0].startswith("-"):
        raise InputError(f"Name the model first: {usage}\n{models_help()}")
    return words[0]


def names_a_file(command: str, words: Sequence[str]) -> bool:
    """Whether the first word is a saved fit and not a model."""
    target = first_word(command, words)
    return target not in BUNDLED and (Path(target).exists() or Path(target).suffix != "")


def model_parser(command: str, words: Sequence[str]) -> tuple[type["Model"], Parser]:
    kind = find_model(first_word(command, words))
    parser = Parser(command, kind.name, "\n".join(line.strip() for line in (kind.__doc__ or "").splitlines()))
    parser.add_settings(kind, f"options of {kind.name}")
    return kind, parser


def own_settings(parsed: argparse.Namespace) -> dict[str, Any]:
    return {name.removeprefix(_OWN): value for name, value in vars(parsed).items() if name.startswith(_OWN)}


def given(parsed: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    return {name: getattr(parsed, name) for name in names if getattr(parsed, name, None) is not None}


def reading(parsed: argparse.Namespace) -> dict[str, Any]:
    """The fields of `ReadOptions`, which are also keywords of `allee.fit`."""
    chosen = {"columns": pairs("--column", parsed.column), "where": parsed.where}
    return chosen | given(parsed, ("sheet", "date_order", "decimal", "encoding"))


def pairs(flag: str, items: Sequence[str]) -> dict[str, Any]:
    result = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not name:
            raise InputError(f"{flag} needs NAME=VALUE, but got {item!r}.")
        if name in result:
            raise InputError(f"{flag} names {name!r} twice. Give it once.")
        result[name] = value
    return result
