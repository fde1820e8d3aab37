"""Prints the public surface of the installed `allee` as JSON: every name, with the arguments of all that is called.

Run it once on each release, into `tests/fixtures/signatures/`. The tests hold later code to those records.
"""

import inspect
import json
from collections.abc import Iterator
from typing import Any

import allee


def arguments(function: Any) -> list[str] | None:
    """Each argument as "name", with "*" before it if it is keyword-only and "=" after it if it is optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    found = []
    for parameter in parameters:
        if parameter.name == "self" or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        before = {parameter.KEYWORD_ONLY: "*", parameter.POSITIONAL_ONLY: "/"}.get(parameter.kind, "")
        after = "" if parameter.default is parameter.empty else "="
        found.append(f"{before}{parameter.name}{after}")
    return found


def members(name: str, thing: Any) -> Iterator[tuple[str, Any]]:
    """A public object, and the public members of a class or a module."""
    yield name, thing
    if inspect.ismodule(thing):
        inner = [each for each in dir(thing) if getattr(getattr(thing, each), "__module__", "").startswith("allee")]
        inner = getattr(thing, "__all__", inner)
    elif inspect.isclass(thing) and not issubclass(thing, BaseException):
        inner = dir(thing)
    else:
        return
    for each in inner:
        if not each.startswith("_"):
            yield f"{name}.{each}", getattr(thing, each)


def surface() -> dict[str, list[str] | None]:
    """The arguments of each public name, or None for one that is not called."""
    found = {}
    for public in allee.__all__:
        for name, thing in members(public, getattr(allee, public)):
            found[name] = arguments(thing) if callable(thing) else None
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(taken)}" for name, taken in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
