"""The tables of feeding trials: their layouts, what is refused, and their numeric form."""

from dataclasses import replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Kind, Layout
from allee.data.table import Exclusion, Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.systems.functional_response import means
from allee.models.systems.functional_response.design import Design, predators_vary
from allee.models.systems.functional_response.parameters import with_design
from allee.models.systems.functional_response.settings import Settings

_MOST_GROUPS = 30
_VERBS = ("eaten", "killed", "consumed")
_EATEN = (*_VERBS, *(f"prey {verb}" for verb in _VERBS), "number eaten", "kills", "nconsumed")
_MEANS = tuple(f"{mean} {what}" for mean in ("mean", "average") for what in _EATEN)
_SPREADS = {
    "se": ("The standard error of that mean.", ("sem", "stderr", "standard error")),
    "sd": ("The standard deviation among the trials.", ("stdev", "std dev", "standard deviation", "écart type")),
}
_REPLICATES = ("replicates", "reps", "nrep", "nreps", "trials", "sample size", "répétitions", "réplicats")
_OPTIONAL = (
    Column("predators", "number", "Predators in the trial.", required=False, minimum=0),
    Column("duration", "number", "The length of the trial, in one unit of time.", required=False, above=0),
    Column("group", "label", "A species, size or treatment with a curve of its own.", required=False),
)
_EXAMPLE = {
    "prey": [2, 2, 2, 4, 4, 4, 8, 8, 8, 16, 16, 16, 32, 32, 32, 64, 64, 64],
    "eaten": [1, 2, 2, 2, 3, 3, 4, 5, 6, 6, 8, 9, 8, 10, 13, 10, 12, 15],
}


def layouts(depleted: bool) -> list[Layout]:
    """Single trials or their means, each with one kind of prey or with several in numbered columns."""
    return [
        Layout("trials", _columns_of_trials(depleted, numbered=False), example=_EXAMPLE),
        Layout("trials with several prey", _columns_of_trials(depleted, numbered=True)),
        Layout("means of trials", _columns_of_means("se", numbered=False)),
        Layout("means of trials with SD", _columns_of_means("sd", numbered=False)),
        Layout("means of trials with several prey", _columns_of_means("se", numbered=True)),
        Layout("means of trials with several prey and SD", _columns_of_means("sd", numbered=True)),
    ]


def _columns_of_trials(depleted: bool, numbered: bool) -> tuple[Column, ...]:
    # Prey that are replaced stand at a density, which need not be a whole number.
    kind: Kind = "count" if depleted else "number"
    return (
        Column("prey", kind, "Prey at the start of the trial.", minimum=0, numbered=numbered),
        Column("eaten", "count", "Prey eaten by all the predators together.", numbered=numbered),
        *_OPTIONAL,
    )


def _columns_of_means(spread: str, numbered: bool) -> tuple[Column, ...]:
    """The columns of a table of means whose `spread` is given as "se" or as "sd"."""
    meaning, names = _SPREADS[spread]
    synonyms = (*names, *(f"{name} {what}" for name in (spread, *names) for what in _EATEN))
    return (
        Column("prey", "number", "Prey at the start of each trial.", minimum=0, numbered=numbered),
        Column("eaten", "number", "The mean number eaten.", synonyms=_MEANS, minimum=0, numbered=numbered),
        Column(spread, "number", meaning, synonyms=synonyms, minimum=0, numbered=numbered),
        Column("n", "count", "The trials behind the mean.", required=spread == "sd", synonyms=_REPLICATES),
        *_OPTIONAL,
    )


def prepare(model: Settings, table: Table) -> Dataset:
    """Check the table, and give its trials that had a predator in the rows that `likelihood` describes."""
    if model.depleted is None:
        raise InputError(
            "Were prey replaced as they were eaten? Say `--replaced` if they were, or if kills hardly changed their "
            "density, and `--depleted` if not (in Python and study files, depleted is true or false). The two give "
            "different attack rates, and the table cannot tell which is right."
        )
    prey, eaten = prey_and_eaten(table)
    _refuse_impossible(table, prey, eaten, model.depleted)
    are_means = bool(roles(table, "se", "sd"))
    errors = _errors_of_means(model, table, eaten) if are_means else {}

    # A column of the table takes the place of the setting of the same name.
    every_trial = pd.DataFrame({"predators": model.predators, "duration": model.duration, **table.frame, **errors})
    hunted = every_trial["predators"] > 0
    if not hunted.any():
        raise InputError(f"No trial in {table.source} had a predator. Check the column {table.headers['predators']!r}.")
    trials = every_trial[hunted]

    codes = 0
    labels = [""]
    if "group" in trials:
        codes, labels = pd.factorize(trials["group"])
    columns = {"group": codes, **trials[["predators", "duration", *prey, *eaten, *errors]]}
    if are_means:
        columns |= _weights_of_means(trials, prey, eaten, list(errors), model.depleted)
    data = Dataset.of(columns, stratum="group")
    _refuse_uninformative(model, table, data, list(labels), eaten)
    design = replace(_design(data, list(labels), prey, are_means), shares_ends=table.earlier_rules)
    model.focus(design)  # refuses a focal group or prey that the table lacks

    # The kernel solves a run of replicates once, so they are put next to one another.
    data = data.with_rows(data.rows[np.lexsort(data.rows.T[::-1])])
    if not hunted.all():
        controls = Exclusion("no predator was present", tuple(table.frame.index[~hunted]), expected=True)
        data = replace(data, excluded=(controls,))
    return with_design(data, model, design)


def roles(table: Table, *kinds: str) -> list[str]:
    """The table's roles of these kinds, numbered or not: `se_1` is of the kind "se"."""
    return [role for role in table.frame if role.partition("_")[0] in kinds]


def prey_and_eaten(table: Table) -> tuple[list[str], list[str]]:
    """The roles of the prey offered and of those eaten, each with one for every kind of prey, in order."""
    prey = sorted(roles(table, "prey"), key=lambda role: (len(role), role))  # prey_10 comes after prey_9
    return prey, [role.replace("prey", "eaten") for role in prey]


def _design(data: Dataset, labels: list[str], prey: list[str], are_means: bool) -> Design:
    """The design of the trials in `data`, whose columns `prey` hold the densities."""
    present = [data[role][data[role] > 0] for role in prey]
    spans = []
    for code in range(len(labels)):
        in_group = data["group"] == code
        own = [data[role][in_group & (data[role] > 0)] for role in prey]
        spans.append(tuple((float(densities.min()), float(densities.max())) for densities in own))
    return Design(
        groups=tuple(labels) if len(labels) > 1 else ("",),
        lowest=tuple(float(densities.min()) for densities in present),
        typical=tuple(float(np.median(densities)) for densities in present),
        highest=tuple(float(densities.max()) for densities in present),
        predators=float(np.median(data["predators"])),
        exposure=float(np.median(data["predators"] * data["duration"])),
        means=are_means,
        spans=tuple(spans),
    )


def _errors_of_means(model: Settings, table: Table, eaten: list[str]) -> dict[str, Floats]:
    """The standard errors of each of the columns `eaten`, by their roles: `se`, or `se_1` and so on."""
    if model.overdispersion:
        raise InputError(
            f"The rows of {table.source} are means, and their standard errors already hold the scatter between trials. "
            "Leave out `--overdispersion`."
        )
    if "n" in table.frame:
        remedy = "A mean with a standard error needs two trials or more. Correct the row, or remove it."
        table.refuse(table.frame["n"] < 2, "n", remedy)
    names = [role.replace("eaten", "se") for role in eaten]
    return {name: _standard_errors(table, name) for name in names}


def _standard_errors(table: Table, role: str) -> Floats:
    """One column of standard errors, as given or from the standard deviations.

    An error of 0 would make its mean exact. It becomes 1/n, which is what it would have been had one trial differed by
    one prey, or without n the smallest of the others.
    """
    frame = table.frame
    if role in frame:
        errors = frame[role].to_numpy()
    else:
        errors = frame[role.replace("se", "sd")].to_numpy() / np.sqrt(frame["n"].to_numpy())
    if "n" in frame:
        return np.where(errors > 0, errors, 1 / frame["n"].to_numpy())
    if not errors.any():
        raise InputError(
            f"Every standard error in the column {table.headers[role]!r} of {table.source} is 0. Give the real "
            "ones or, if each row is a single trial, remove the column."
        )
    return np.where(errors > 0, errors, errors[errors > 0].min())


def _weights_of_means(
    rows: pd.DataFrame, prey: list[str], eaten: list[str], errors: list[str], depleted: bool
) -> dict[str, Floats]:
    """The last columns of a `Dataset` of means: each prey's effective trials, then n (0 if unknown) and `freedom`."""
    trials = rows["n"].to_numpy() if "n" in rows else None
    weights = means.weigh(rows[prey].to_numpy(), rows[eaten].to_numpy(), rows[errors].to_numpy(), trials, depleted)
    names = [role.replace("eaten", "effective_trials") for role in eaten]
    columns = dict(zip(names, weights.effective_trials.T, strict=True))
    columns["n"] = np.zeros(len(rows)) if trials is None else trials
    columns["freedom"] = weights.freedom
    return columns


def _refuse_impossible(table: Table, prey: list[str], eaten: list[str], depleted: bool) -> None:
    """Refuse rows in which prey were eaten that were not there."""
    frame = table.frame
    for offered, taken in zip(prey, eaten, strict=True):
        header = table.headers.get(offered, offered)
        if depleted:
            remedy = (
                f"More were eaten than {header!r} offered. Correct it or, if prey were topped up, say `--replaced`."
            )
            table.refuse(frame[taken] > frame[offered], taken, remedy)
        else:
            remedy = f"Prey were eaten although {header!r} is 0. Correct one of the two."
            table.refuse((frame[taken] > 0) & (frame[offered] == 0), taken, remedy)


def _refuse_uninformative(model: Settings, table: Table, data: Dataset, labels: list[str], eaten: list[str]) -> None:
    """Refuse a table that cannot give each of its groups a curve under these settings."""
    if len(labels) > _MOST_GROUPS:
        raise InputError(
            f"The column {table.headers['group']!r} of {table.source} has {len(labels):,} groups, and each would get a "
            f"curve of its own; the limit is {_MOST_GROUPS}. If it only numbers the trials, rename or remove it."
        )
    if len(eaten) > 1 and model.response == "holling1":
        raise InputError("Type I with a plateau is for one kind of prey. Use `--response linear` or another.")
    for code, label in enumerate(labels):
        own = data.with_rows(data.rows[data["group"] == code])
        where = f"the group {label!r} of {table.source}" if len(labels) > 1 else table.source
        for role in eaten:
            if not own[role].any():
                raise InputError(
                    f"Nothing was eaten in {where} (column {table.headers.get(role, role)!r}), so there is no curve to "
                    "fit. Check the column, or choose other rows with `--where`."
                )
        if model.interference and not predators_vary(own):
            raise InputError(
                f"Interference shows only when trials differ in their number of predators, and those in {where} do "
                "not. Name the column with `--column predators=HEADER`, or leave out `--interference`."
            )
