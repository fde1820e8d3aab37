"""The command, or the Python, that makes a fit again."""

from dataclasses import asdict
from typing import Any

from allee.data.conditions import as_typed
from allee.data.shell import command_line
from allee.inference.joining import Joined
from allee.inference.result import FitResult
from allee.models.catalogue import BUNDLED
from allee.models.description.settings import settings_of
from allee.models.shared.population.parts import COUNTS, RATES

_FLAGS_OF_PAIRS = {"priors": "--prior", "fixed": "--set", "columns": "--column"}


def rerun_command(fit: FitResult) -> str:
    """How to make a fit again: a shell command if it came from a file and a bundled model, and otherwise Python."""
    if isinstance(fit, Joined):
        return _population_in_python(fit)
    if fit.model.name not in BUNDLED or fit.table.source == "DataFrame":
        return _fit_in_python(fit)
    words = ["allee", "fit", fit.model.name, fit.table.source]
    for name, value in (_changed(fit.model) | _fit_arguments(fit)).items():
        words += _option_words(name, value, fit)
    return command_line([*words, "--out", "results"])


def _population_in_python(fit: Joined) -> str:
    fits = [f"{name}={name}" for name in fit.studies if name in (*RATES, COUNTS)]
    keywords = _keywords(_changed(fit.model) | _changed(fit.options))
    return f"allee.Population({', '.join([*fits, f'mechanisms=[{fit.recipe}]', keywords])})"


def _fit_in_python(fit: FitResult) -> str:
    prefix = "allee." if fit.model.name in BUNDLED else ""
    model = f"{prefix}{type(fit.model).__name__}({_keywords(_changed(fit.model))})"
    data = "your_dataframe" if fit.table.source == "DataFrame" else repr(fit.table.source)
    return f"model = {model}\nfit = allee.fit(model, {data}, {_keywords(_fit_arguments(fit))})"


def _fit_arguments(fit: FitResult) -> dict[str, Any]:
    """The keywords of `allee.fit` that were not at their defaults."""
    overrides = {name: dict(value) for name, value in vars(fit.overrides).items() if value}
    reading = {name: value for name, value in asdict(fit.table.options).items() if value}
    return _changed(fit.options) | overrides | reading


def _option_words(name: str, value: Any, fit: FitResult) -> list[str]:
    """The words on the command line that give one setting or keyword its value."""
    flag = "--" + name.replace("_", "-")
    if isinstance(value, bool):
        if value:
            return [flag]
        off = settings_of(type(fit.model))[name].off
        return [f"--{off or 'no-' + flag[2:]}"]
    if name == "where":
        return _repeated(flag, [text for entry in value.items() for text in as_typed(*entry)])
    if isinstance(value, dict):
        return _repeated(_FLAGS_OF_PAIRS[name], [f"{key}={_plain(item)}" for key, item in value.items()])
    items = value if isinstance(value, tuple) else [value]
    return _repeated(flag, list(map(_plain, items)))


def _repeated(flag: str, texts: list[str]) -> list[str]:
    """The flag before each text. One that starts with a minus is joined to it, or it would be taken for a flag."""
    words = []
    for text in texts:
        words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _changed(owner: Any) -> dict[str, Any]:
    """The settings of a model, or the options of a fit, that are not at their defaults."""
    return {
        name: getattr(owner, name)
        for name, entry in settings_of(type(owner)).items()
        if getattr(owner, name) != entry.default
    }


def _keywords(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def _plain(value: Any) -> str:
    """A value as a user would type it, with no .0 after a whole number."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
