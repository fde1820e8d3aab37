"""Reading a study file. Everything in it is checked before anything is fitted."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from allee.data.conditions import check_where
from allee.data.errors import InputError, unknown_name
from allee.data.table import ReadOptions
from allee.inference.changes import split_changes
from allee.inference.decisions.scenarios import RISK_TOLERANCE, check_risk_tolerance
from allee.inference.options import FitOptions, Overrides, seed_or_new
from allee.models.catalogue import find_model
from allee.models.description.decisions import Objective
from allee.models.description.model import Model
from allee.models.description.settings import build, settings_of
from allee.models.mechanisms.options import OWN, Options, check_model, kind_of
from allee.models.shared.population.model import PopulationModel, checked_costs
from allee.models.shared.population.parts import COUNTS, RATES

FORMAT_VERSION = 3
WITHOUT_POPULATION = 1
WITH_POPULATION = 2
"""Version 2 adds [population], and 3 adds `join`. A file says the least that it needs, so earlier releases run it."""
POPULATION = "population"

# The keys of a [fits.NAME] table
_REQUIRED = {"model": "name of the model", "data": "path of the table"}
_OPTIONS = tuple(settings_of(FitOptions))
_READING = ("sheet", "date_order", "decimal", "encoding")
_TABLES = ("settings", "priors", "fixed", "columns", "objective", "scenarios")

_GOALS = ("at_least", "at_most")


@dataclass(frozen=True)
class Analysis:
    """One `[fits.NAME]` table of a study file.

    Attributes:
        data: The path of its table, relative to the study file.
        seed_given: Whether the file gives a seed. If not, `options` has a new one.
        objective: None for the model's usual one, and likewise `risk_tolerance`.
        asks_for_decision: Whether it has an `objective` table or any scenario.
    """

    name: str
    title: str
    model: Model
    data: str
    reading: ReadOptions
    options: FitOptions
    seed_given: bool
    overrides: Overrides
    objective: Objective | None
    risk_tolerance: float | None
    scenarios: Mapping[str, Mapping[str, Any]]
    asks_for_decision: bool


@dataclass(frozen=True)
class Joining:
    """The `[population]` table of a study file, which joins several fits into one population.

    Attributes:
        fits: For those of "survival", "recruitment" and "counts" that are fitted, the name of the fit.
        mechanisms: For each, the name of its fit or None, and the other arguments of `allee.Mechanism`.
        arguments: The rest of those of `allee.Population`.
    """

    title: str
    fits: Mapping[str, str]
    mechanisms: tuple[tuple[str | None, Mapping[str, Any]], ...]
    arguments: Mapping[str, Any]
    objective: Objective | None
    risk_tolerance: float | None
    scenarios: Mapping[str, Mapping[str, Any]]

    def uses(self, fit: str) -> bool:
        """Whether the fit of this name is a part of the population."""
        return fit in self.fits.values() or any(name == fit for name, _ in self.mechanisms)


@dataclass(frozen=True)
class Study:
    """A study file that has been read and checked."""

    path: Path
    title: str
    analyses: tuple[Analysis, ...]
    population: Joining | None = None


def read_study(path: Path) -> Study:
    """Read a study file and check all that can be checked without its data. An error says where in it the fault is."""
    with located(path):
        content = _parsed(path)
        _check_outline(content)
    fits = _table(content, "fits")
    seed = content.get("seed")
    analyses = []
    for name in fits:
        with located(path, name):
            analyses.append(_analysis(name, _table(fits, name), seed))
    population = None
    if POPULATION in content:
        with located(path, section=POPULATION):
            models = {analysis.name: analysis.model.name for analysis in analyses}
            population = _joining(_table(content, POPULATION), models, seed)
    return Study(path, str(content.get("title", "")), tuple(analyses), population)


@contextmanager
def located(path: Path, fit: str = "", section: str = "") -> Iterator[None]:
    """Put the study file, and the table of a `fit` or another `section`, at the head of any error raised within."""
    try:
        yield
    except InputError as error:
        if fit:
            section = f"fits.{fit}"
        place = f"{path}, [{section}]" if section else str(path)
        error.args = (f"{place}: {error}",)
        raise


def _parsed(path: Path) -> dict[str, Any]:
    """The content of a TOML file, which may be UTF-16 or have a byte-order mark, as Windows editors write them."""
    try:
        raw = path.read_bytes()
        is_utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read it ({error.strerror}). Give the path of a study file.") from None
    except UnicodeDecodeError:
        raise InputError("It is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"It is not valid TOML: {error}. Text needs quotes, and paths are safest with / in them."
        ) from None


def _check_outline(content: dict[str, Any]) -> None:
    """Refuse a study whose version, top-level keys or names of fits are wrong."""
    version = content.get("format_version")
    if isinstance(version, bool) or not isinstance(version, int) or version < 1:
        raise InputError(f"Begin the file with the line: format_version = {WITHOUT_POPULATION}")
    if version > FORMAT_VERSION:
        raise InputError(f"It has format version {version}; this allee reads up to {FORMAT_VERSION}. Upgrade allee.")
    _known_keys(content, ("format_version", "title", "seed", "fits", POPULATION))
    if POPULATION in content and version == WITHOUT_POPULATION:
        raise InputError(f"A study with [population] must begin with the line: format_version = {WITH_POPULATION}")
    fits = _table(content, "fits")
    if not fits and POPULATION not in content:
        raise InputError("It names no fit. Add a [fits.NAME] table; `allee template MODEL` writes an example.")
    if len({name.lower() for name in fits}) < len(fits):
        raise InputError("Two fits have names that differ only in case, and would overwrite each other's files.")


def _analysis(name: str, entry: dict[str, Any], seed: Any) -> Analysis:
    """Read one `[fits.NAME]` table. `seed` is that of the whole study, or None."""
    if not re.fullmatch(r"\w[\w-]*", name):
        raise InputError(
            "The name of a fit becomes a file name. Use letters, digits, - and _, and put the rest in `title`."
        )
    _known_keys(entry, ("title", *_REQUIRED, *_OPTIONS, *_READING, "where", "join", *_TABLES))
    for key, meaning in _REQUIRED.items():
        if not isinstance(entry.get(key), str):
            raise InputError(f'Add the line {key} = "..." with the {meaning}.')
    tables = {key: _table(entry, key) for key in _TABLES}
    where = entry.get("where", {})
    check_where(where)
    seed = entry.get("seed", seed)
    objective = tables["objective"]
    reading: dict[str, Any] = {key: str(entry[key]) for key in _READING if key in entry}
    options = {key: entry[key] for key in _OPTIONS if key in entry}
    return Analysis(
        name=name,
        title=str(entry.get("title", name)),
        model=build(find_model(entry["model"]), tables["settings"]),
        data=entry["data"],
        reading=ReadOptions(tables["columns"], where, join=_joined_files(entry), **reading),
        options=FitOptions(**{**options, "seed": seed_or_new(seed)}),
        seed_given=seed is not None,
        overrides=Overrides({name: str(prior) for name, prior in tables["priors"].items()}, tables["fixed"]),
        objective=read_objective(objective),
        risk_tolerance=objective.get("risk_tolerance"),
        scenarios=_scenarios(entry),
        asks_for_decision=bool(objective or tables["scenarios"]),
    )


def _joined_files(entry: dict[str, Any]) -> tuple[str, ...]:
    """The paths under a fit's `join`, which is one path or a list of them."""
    given = entry.get("join", [])
    paths = given if isinstance(given, list) else [given]
    if not all(isinstance(path, str) for path in paths):
        raise InputError(f'join must be a path or a list of paths, as join = ["counts.csv"], not {given!r}.')
    return tuple(paths)


def _joining(entry: dict[str, Any], models: Mapping[str, str], seed: Any) -> Joining:
    """Read the `[population]` table. `models` has the model of each fit by its name, and `seed` is the study's."""
    if POPULATION in map(str.lower, models):
        raise InputError("A fit called population would overwrite the population's tables. Give it another name.")
    settings = settings_of(PopulationModel)
    _known_keys(
        entry, ("title", COUNTS, "mechanisms", "costs", "interval", "seed", "objective", "scenarios", *settings)
    )
    fits = _fitted_parts(entry, models)
    stated = {name: value for name, value in entry.items() if name in settings and name not in fits}

    # A model is built only to check the settings and scenarios. Counts will give its size, so any will do for now.
    stand_ins = {"size": 1} if COUNTS in fits else {}
    model = build(PopulationModel, stand_ins | stated)
    scenarios = _scenarios(entry)
    for changes in scenarios.values():
        split_changes(model, (), changes)

    options = FitOptions(interval=entry.get("interval", FitOptions.interval), seed=seed_or_new(entry.get("seed", seed)))
    costs = checked_costs(_table(entry, "costs"))
    mechanisms = entry.get("mechanisms", [])
    if not isinstance(mechanisms, list):
        mechanisms = [mechanisms]
    return Joining(
        title=str(entry.get("title", POPULATION)),
        fits=fits,
        mechanisms=tuple(_mechanism(each, models) for each in mechanisms),
        arguments=stated | {"costs": costs, "interval": options.interval, "seed": options.seed},
        objective=read_objective(_table(entry, "objective")),
        risk_tolerance=_table(entry, "objective").get("risk_tolerance"),
        scenarios=scenarios,
    )


def _fitted_parts(entry: dict[str, Any], models: Mapping[str, str]) -> dict[str, str]:
    """The name of the fit that gives each vital rate or the counts, for those that a fit gives.

    A fit of the wrong model is refused, and so is a vital rate that is neither fitted nor stated.
    """
    fits = {part: entry[part] for part in (*RATES, COUNTS) if _names_a_fit(part, entry.get(part), models)}
    for part, name in fits.items():
        check_model(part, models[name])
    for rate in RATES:
        if rate not in entry:
            raise InputError(f'Add the line {rate} = "..." with the name of a fit, or with a number or a distribution.')
    return fits


def _names_a_fit(part: str, value: Any, models: Mapping[str, str]) -> bool:
    """Whether the value for a part of the population is the name of a fit. One that looks mistyped is refused."""
    if value is None:
        return False
    if isinstance(value, str) and value in models:
        return True
    # A rate may be a number or a distribution instead, but neither of those is a bare word. Counts must be a fit.
    is_bare_word = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w-]*", value)
    if part == COUNTS or is_bare_word:
        raise unknown_name(f"fit for {part}", str(value), models)
    return False


def _mechanism(entry: Any, models: Mapping[str, str]) -> tuple[str | None, dict[str, Any]]:
    """Read one item of `mechanisms`, which is the name of a fit or a table.

    Returns the name of its fit, or None if it has none, and the other arguments of `allee.Mechanism`.
    """
    table = dict(entry) if isinstance(entry, dict) else {"fit": entry}
    _known_keys(table, ("fit", "settings", *settings_of(Options)))
    fit = str(table.pop("fit")) if "fit" in table else None
    if fit is not None and fit not in models:
        raise unknown_name("fit for a mechanism", fit, models)
    _table(table, "settings")  # only to check that it is one
    options = Options(**{name: value for name, value in table.items() if name != "settings"})
    options.check_for(OWN if fit is None else kind_of(models[fit]))
    return fit, table


def read_objective(entry: dict[str, Any]) -> Objective | None:
    """The objective that an `objective` table states, or None if it leaves that to the model."""
    _known_keys(entry, ("quantity", *_GOALS, "risk_tolerance"))
    check_risk_tolerance(entry.get("risk_tolerance", RISK_TOLERANCE))
    goals = [goal for goal in _GOALS if goal in entry]
    if not goals and "quantity" not in entry:
        return None
    if len(goals) != 1 or "quantity" not in entry:
        raise InputError(
            'An objective needs a quantity and one of at_least and at_most: quantity = "...", at_least = 0.9.'
        )
    return Objective(str(entry["quantity"]), goals[0], entry[goals[0]])  # type: ignore[arg-type]


def _scenarios(entry: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The changes of each scenario of a fit or a population, by the scenario's name."""
    scenarios = _table(entry, "scenarios")
    return {name: _table(scenarios, name) for name in scenarios}


def _table(parent: dict[str, Any], key: str) -> dict[str, Any]:
    """The TOML table under `key`, which is empty if there is none. Any other kind of value is refused."""
    value = parent.get(key, {})
    if not isinstance(value, dict):
        raise InputError(f"{key!r} must be a table of NAME = VALUE lines under its own [heading], not {value!r}.")
    return value


def _known_keys(table: dict[str, Any], known: tuple[str, ...]) -> None:
    """Refuse any key that is not `known`, and suggest the nearest that is."""
    for key in table:
        if key not in known:
            raise unknown_name("key", key, known)
