"""Options that the commands share. A model's own options are made from its settings."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NoReturn, get_args, get_origin

from allee.cli.main import COMMANDS, models_help
from allee.data.errors import InputError, unknown_name
from allee.models.catalogue import BUNDLED, find_model
from allee.models.description.settings import Setting, settings_of

if TYPE_CHECKING:
    from allee.models.description.model import Model

_OWN = "own:"  # keeps a model's settings apart from the command's options


class Parser(argparse.ArgumentParser):
    """The parser of one command, which raises `InputError` and can add the options that commands share.

    Abbreviations are off, so that a later option can never change what an old command means.
    """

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
        """Parse the words. An unknown option is refused with the nearest one that is known."""
        parsed, rest = self.parse_known_args(words)
        for word in rest:
            if word.startswith("--"):
                known = [flag for flag in self._option_string_actions if flag.startswith("--")]
                raise unknown_name("option", word.partition("=")[0], known)
        if rest:
            self.error(f"did not expect {rest[0]!r}")
        return parsed

    def add_settings(self, owner: type, title: str, only: Collection[str] | None = None, own: bool = True) -> None:
        """Add an option for each setting of the dataclass `owner`. Values stay text, for it to convert and check.

        Args:
            title: The heading of these options in the help.
            only: The names of the settings to add, if not all.
            own: Whether they are a model's, which `own_settings` then collects.
        """
        group = self.add_argument_group(title)
        for entry in settings_of(owner).values():
            if only is not None and entry.name not in only:
                continue
            destination = _OWN + entry.name if own else entry.name
            if entry.kind is bool:
                _add_switch(group, entry, destination)
            else:
                _add_valued_option(group, entry, destination)

    def add_pairs(self, flag: str, metavar: str, text: str) -> None:
        """Add an option that may be repeated, whose values are kept as a list of texts."""
        self.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{text} May be repeated.")

    def add_reading(self) -> None:
        """Add the options on how a table is read, which `reading` collects."""
        self.add_pairs(
            "--column",
            "ROLE=HEADER",
            "Say which header or column number plays a role. A list of them is stacked, "
            "and none keeps the role from being read.",
        )
        self.add_pairs(
            "--where", "CONDITION", 'Use only the rows that meet it: "herd=Alder,Birch", "herd!=Cedar", "year>=2013".'
        )
        self.add_argument(
            "--join",
            action="append",
            metavar="FILE",
            help="Take sizes, covariates or treatments from another table, or FILE:SHEET, by population and year.",
        )
        self.add_argument("--sheet", metavar="NAME", help="The sheet of a workbook.")
        self.add_argument("--date-order", choices=["dmy", "mdy", "ymd"], help="Where the file leaves it open.")
        self.add_argument("--decimal", choices=[".", ","], metavar="MARK", help=". or , where the file leaves it open.")
        self.add_argument("--encoding", metavar="NAME", help="Such as cp1252, where the file leaves it open.")

    def add_parameters(self) -> None:
        """Add the options that replace priors and hold parameters."""
        self.add_pairs("--prior", "NAME=DIST", 'Replace a prior, as "NAME=LogNormal(1, 1.5)".')
        self.add_pairs("--set", "NAME=VALUE", "Hold a parameter fixed.")

    def add_spreading(self) -> None:
        """Add the options on where the work runs."""
        self.add_argument("--cores", type=int, metavar="N", help="Local cores to use. Default: all.")
        self.add_argument("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")

    def add_verbose(self) -> None:
        self.add_argument("--verbose", action="store_true", help="Also print every caution, estimate and test.")

    def add_json(self) -> None:
        self.add_argument("--json", action="store_true", help="Print one JSON object and nothing else.")


def _add_switch(group: argparse._ArgumentGroup, entry: Setting, destination: str) -> None:
    """Add the flag that says yes to a setting, and one that says no unless that is its default and has no name."""
    shared: dict[str, Any] = {"dest": destination, "default": argparse.SUPPRESS}
    either = group.add_mutually_exclusive_group()
    either.add_argument(entry.flag, action="store_true", help=_escaped(entry.meaning), **shared)
    if entry.off or entry.default is not False:
        opposite = entry.off or f"no-{entry.flag.removeprefix('--')}"
        either.add_argument(f"--{opposite}", action="store_false", help=f"The opposite of {entry.flag}.", **shared)


def _add_valued_option(group: argparse._ArgumentGroup, entry: Setting, destination: str) -> None:
    """Add the option that gives a setting its value, with its choices and its default in the help."""
    takes_several = get_origin(entry.kind) is tuple
    text = _escaped(entry.meaning)
    if get_origin(entry.kind) is Literal:
        text += f" One of: {', '.join(map(str, get_args(entry.kind)))}."
    if not entry.required and entry.default not in (None, ()):
        text += f" Default: {entry.default}."
    if takes_several:
        text += " Repeat it for each value."
    action = "append" if takes_several else "store"
    group.add_argument(
        entry.flag, action=action, metavar="VALUE", help=text, dest=destination, default=argparse.SUPPRESS
    )


def _escaped(text: str) -> str:
    """Help for argparse, which would take a % for a placeholder."""
    return text.replace("%", "%%")


def first_word(command: str, words: Sequence[str]) -> str:
    """The model or saved fit that decides which options a command has. With `--help` there, print it and exit."""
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
    """The class of the model that the first word names, and a parser that has its settings as options."""
    kind = find_model(first_word(command, words))
    parser = Parser(command, kind.name, "\n".join(line.strip() for line in (kind.__doc__ or "").splitlines()))
    parser.add_settings(kind, f"options of {kind.name}")
    return kind, parser


def own_settings(parsed: argparse.Namespace) -> dict[str, Any]:
    """The model's settings that were given, by name."""
    return {name.removeprefix(_OWN): value for name, value in vars(parsed).items() if name.startswith(_OWN)}


def given(parsed: argparse.Namespace, names: Collection[str]) -> dict[str, Any]:
    """The values of those of the named options that were given."""
    return {name: getattr(parsed, name) for name in names if getattr(parsed, name, None) is not None}


def reading(parsed: argparse.Namespace) -> dict[str, Any]:
    """The options on how to read the table, as fields of `ReadOptions`, which are also keywords of `allee.fit`."""
    chosen = {"columns": pairs("--column", parsed.column), "where": parsed.where}
    return chosen | given(parsed, ("sheet", "date_order", "decimal", "encoding", "join"))


def pairs(flag: str, items: Sequence[str]) -> dict[str, Any]:
    """The NAME=VALUE items of a repeated option, as a mapping. `flag` names that option in an error."""
    result = {}
    for item in items:
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or not name:
            raise InputError(f"{flag} needs NAME=VALUE, but got {item!r}.")
        if name in result:
            raise InputError(f"{flag} names {name!r} twice. Give it once.")
        result[name] = value
    return result
