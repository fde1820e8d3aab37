"""The tables of feeding trials, and their numeric form."""

from dataclasses import replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Kind, Layout
from allee.data.table import Exclusion, Table
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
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
_EXAMPLE = {
    "prey": [2, 2, 2, 4, 4, 4, 8, 8, 8, 16, 16, 16, 32, 32, 32, 64, 64, 64],
    "eaten": [1, 2, 2, 2, 3, 3, 4, 5, 6, 6, 8, 9, 8, 10, 13, 10, 12, 15],
}


def layouts(depleted: bool) -> list[Layout]:
    kind: Kind = "count" if depleted else "number"
    optional = (
        Column("predators", "number", "Predators in the trial.", required=False, minimum=0),
        Column("duration", "number", "The length of the trial, in one unit of time.", required=False, above=0),
        Column("group", "label", "A species, size or treatment with a curve of its own.", required=False),
    )

    def trials(numbered: bool) -> tuple[Column, ...]:
        prey = Column("prey", kind, "Prey at the start of the trial.", minimum=0, numbered=numbered)
        return prey, Column("eaten", "count", "Prey eaten by all the predators together.", numbered=numbered), *optional

    def means(numbered: bool, spread: str) -> tuple[Column, ...]:
        title, names = _SPREADS[spread]
        synonyms = (*names, *(f"{name} {what}" for name in (spread, *names) for what in _EATEN))
        return (
            Column("prey", "number", "Prey at the start of each trial.", minimum=0, numbered=numbered),
            Column("eaten", "number", "The mean number eaten.", synonyms=_MEANS, minimum=0, numbered=numbered),
            Column(spread, "number", title, synonyms=synonyms, minimum=0, numbered=numbered),
            Column("n", "count", "The trials behind the mean.", required=spread == "sd", synonyms=_REPLICATES),
            *optional,
        )

    return [
        Layout("trials", trials(False), example=_EXAMPLE),
        Layout("trials with several prey", trials(True)),
        Layout("means of trials", means(False, "se")),
        Layout("means of trials with SD", means(False, "sd")),
        Layout("means of trials with several prey", means(True, "se")),
        Layout("means of trials with several prey and SD", means(True, "sd")),
    ]


def prepare(model: Settings, table: Table) -> Dataset:
    if model.depleted is None:
        raise InputError(
            "Were prey replaced as they were eaten? Say `--replaced` if they were, or if kills hardly changed their "
            "density, and `--depleted` if not (in Python and study files, depleted is true or false). The two give "
            "different attack rates, and the table cannot tell which is right."
        )
    prey = sorted(roles(table, "prey"), key=lambda role: (len(role), role))
    eaten = [role.replace("prey", "eaten") for role in prey]
    _refuse_impossible(table, prey, eaten, model.depleted)

    errors = _errors_of_means(model, table, eaten) if roles(table, "se", "sd") else {}
    given = {"predators": model.predators, "duration": model.duration, **table.frame, **errors}
    names = ["predators", "duration", *prey, *eaten, *errors]
    columns = {name: np.broadcast_to(np.asarray(given[name], dtype=float), len(table.frame)) for name in names}
    hunted = columns["predators"] > 0
    if not hunted.any():
        raise InputError(f"No trial in {table.source} had a predator. Check the column {table.headers['predators']!r}.")
    excluded = () if hunted.all() else (Exclusion("no predator was present", tuple(table.frame.index[~hunted])),)
    codes, labels = pd.factorize(given["group"][hunted]) if "group" in given else (0, [""])
    data = Dataset.of({"group": codes, **{name: values[hunted] for name, values in columns.items()}})
    _refuse_uninformative(model, table, data, list(labels), eaten)

    present = [data[role][data[role] > 0] for role in prey]
    design = Design(
        groups=tuple(labels) if len(labels) > 1 else ("",),
        lowest=tuple(float(densities.min()) for densities in present),
        typical=tuple(float(np.median(densities)) for densities in present),
        highest=tuple(float(densities.max()) for densities in present),
        predators=float(np.median(data["predators"])),
        exposure=float(np.median(data["predators"] * data["duration"])),
        means=bool(errors),
    )
    model.focus(design)
    data = replace(data, rows=data.rows[np.lexsort(data.rows.T[::-1])], stratum="group", excluded=excluded)
    return with_design(data, model, design)


def roles(table: Table, *kinds: str) -> list[str]:
    """The table's roles of these kinds, numbered or not: `se_1` is of the kind "se"."""
    return [role for role in table.frame if role.partition("_")[0] in kinds]


def _errors_of_means(model: Settings, table: Table, eaten: list[str]) -> dict[str, Floats]:
    """The standard errors of each of `eaten`, then the degrees of freedom, which are 0 where n is not given.

    A standard error of 0 would make its mean exact. It becomes 1/n, which is what it would have been had one trial
    differed by one prey, or without n the smallest of the others.
    """
    if model.overdispersion:
        raise InputError(
            f"The rows of {table.source} are means, and their standard errors already hold the scatter between trials. "
            "Leave out `--overdispersion`."
        )
    if "n" in table.frame:
        remedy = "A mean with a standard error needs two trials or more. Correct the row, or remove it."
        table.refuse(table.frame["n"] < 2, "n", remedy)
    frame, columns = table.frame, {}
    trials = frame["n"].to_numpy() if "n" in frame else None
    for role in eaten:
        name, spread = role.replace("eaten", "se"), role.replace("eaten", "sd")
        errors = frame[name].to_numpy() if name in frame else frame[spread].to_numpy() / np.sqrt(frame["n"].to_numpy())
        if trials is None and not errors.any():
            raise InputError(
                f"Every standard error in the column {table.headers[name]!r} of {table.source} is 0. Give the real "
                "ones or, if each row is a single trial, remove the column."
            )
        columns[name] = np.where(errors > 0, errors, errors[errors > 0].min() if trials is None else 1 / trials)
    return columns | {"freedom": np.zeros(len(frame)) if trials is None else trials - 1}


def _refuse_impossible(table: Table, prey: list[str], eaten: list[str], depleted: bool) -> None:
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
