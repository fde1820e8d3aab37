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


def rerun_command(fit: FitResult) -> str:
    """A shell command where the fit came from a file and a bundled model; otherwise Python."""
    settings, options = _changed(fit.model), _changed(fit.options)
    if isinstance(fit, Joined):
        fits = [f"{name}={name}" for name in fit.studies if name in (*RATES, COUNTS)]
        return f"allee.Population({', '.join([*fits, f'mechanisms=[{fit.recipe}]', _keywords(settings | options)])})"
    reading = {name: value for name, value in asdict(fit.table.options).items() if value}
    overrides = {name: dict(value) for name, value in vars(fit.overrides).items() if value}
    if fit.model.name not in BUNDLED or fit.table.source == "DataFrame":
        prefix = "allee." if fit.model.name in BUNDLED else ""
        data = "your_dataframe" if fit.table.source == "DataFrame" else repr(fit.table.source)
        keywords = _keywords(options | overrides | reading)
        model = f"{prefix}{type(fit.model).__name__}({_keywords(settings)})"
        return f"model = {model}\nfit = allee.fit(model, {data}, {keywords})"
    words = ["allee", "fit", fit.model.name, fit.table.source]
    pairs = {"priors": "--prior", "fixed": "--set", "columns": "--column"}
    known = settings_of(type(fit.model))
    for name, value in (settings | options | overrides | reading).items():
        flag = "--" + name.replace("_", "-")
        if name == "where":
            for text in (text for entry in value.items() for text in as_typed(*entry)):
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
        elif isinstance(value, dict):
            words += [word for key, item in value.items() for word in (pairs[name], f"{key}={_plain(item)}")]
        elif isinstance(value, bool):
            words.append(flag if value else f"--{known[name].off or 'no-' + flag[2:]}")
        else:
            for text in map(_plain, value if isinstance(value, tuple) else [value]):
                words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return command_line([*words, "--out", "results"])


def _changed(owner: Any) -> dict[str, Any]:
    return {
        name: getattr(owner, name)
        for name, entry in settings_of(type(owner)).items()
        if getattr(owner, name) != entry.default
    }


def _keywords(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def _plain(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
