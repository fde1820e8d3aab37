"""The `allee` command.

Each of `COMMANDS` is the module of that name in this folder. Its `command(words)` takes the words after the name,
and returns the exit status. Nothing heavy is imported until the options have been parsed, so that help is instant.
"""

import gc
import sys
from collections.abc import Sequence
from importlib import import_module

from allee.data.errors import InputError, unknown_name
from allee.data.shell import tolerate_any_console
from allee.data.spelling import addressing
from allee.models.catalogue import BUNDLED

COMMANDS = {
    "app": ("[--port N]", "open a page in your browser that does the rest without commands"),
    "demo": ("[--out DIR]", "run the bundled studies end to end, to reports"),
    "examples": ("[--out DIR]", "copy the example tables and study files here"),
    "check": ("FILE", "show how a table is read, and which models it suits"),
    "fit": ("MODEL FILE", "fit a model to a table"),
    "predict": ("MODEL|FIT.nc", "predict from stated values or from a saved fit"),
    "report": ("FIT.nc...", "write a report on saved fits"),
    "run": ("STUDY.toml", "run a study file: fits, tables and one report"),
    "template": ("MODEL", "write a table to fill in and a commented study file"),
    "calibrate": ("MODEL FILE", "check by simulation that intervals hold at your design"),
    "plan": ("MODEL FILE", "find how much field work an answer needs"),
}
"""The usage and the summary of each command."""

# Exit statuses
DONE = 0
BAD_INPUT = 2
UNRELIABLE = 3
INTERRUPTED = 130


def program() -> int:
    """Run `main` as a process of its own, which the installed command is."""
    # Imports make millions of lasting objects, which need no sweeping for cycles, either now or on exit.
    gc.set_threshold(200_000, 20, 100)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that `arguments` name, or else `sys.argv` does, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    tolerate_any_console()
    try:
        if not words or words[0] in ("-h", "--help"):
            print(_help())
            return DONE
        if words[0] == "--version":
            print(f"allee {import_module('allee').__version__}")
            return DONE
        if words[0] not in COMMANDS:
            raise unknown_name("command", words[0], COMMANDS)
        with addressing("command line"):
            return import_module(f"allee.cli.{words[0]}").command(words[1:])
    except SystemExit:  # a command has printed its help
        return DONE
    except InputError as error:
        with addressing("command line"):
            print(f"allee: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt as error:
        print("allee: interrupted. Files written earlier are whole.", *getattr(error, "__notes__", ()), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        return DONE


def models_help() -> str:
    return "\n".join(["models:", *(f"  {name:<22}{entry.summary}" for name, entry in BUNDLED.items())])


def _help() -> str:
    return "\n".join(
        [
            "usage: allee COMMAND [options]\n",
            "Is a small population worse off for being small? From field data to a decision.\n",
            "commands:",
            *(f"  {f'{name} {usage}':<22}{summary}" for name, (usage, summary) in COMMANDS.items()),
            f"\n{models_help()}\n",
            "`allee COMMAND --help` and `allee fit MODEL --help` list the options.",
            "Exit status: 0 done, 2 bad input, 3 results written but not reliable.",
        ]
    )
