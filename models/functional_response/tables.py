"""The tables of feeding trials, and their numeric form."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.schema import Column, Kind, Layout
from allee.data.table import Exclusion, Table
from allee.models.dataset import Dataset
from allee.models.functional_response.design import Design
from allee.models.functional_response.parameters import constants

if TYPE_CHECKING:
    from allee.models.functional_response.model import FunctionalResponse

_MOST_GROUPS = 30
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

    def columns(numbered: bool) -> tuple[Column, ...]:
        prey = Column("prey", kind, "Prey at the start of the trial.", minimum=0, numbered=numbered)
        return prey, Column("eaten", "count", "Prey eaten by all the predators together.", numbered=numbered), *optional

    return [Layout("trials", columns(False), example=_EXAMPLE), Layout("trials with several prey", columns(True))]


def prepare(model: "FunctionalResponse", table: Table) -> Dataset:
    if model.depleted is None:
        raise InputError(
            "Were prey replaced as they were eaten? Say --replaced if they were, or if kills hardly changed their "
            "density, and --depleted if not (in Python and study files, depleted is true or false). The two give "
            "different attack rates, and the table cannot tell which is right."
        )
    prey = [role for role in table.frame if role.partition("_")[0] == "prey"]
    prey.sort(key=lambda role: (len(role), role))
    eaten = [role.replace("prey", "eaten") for role in prey]
    _refuse_impossible(table, prey, eaten, model.depleted)

    frame = pd.DataFrame({"group": "", "predators": model.predators, "duration": model.duration, **table.frame})
    controls = frame["predators"] == 0
    excluded = (Exclusion("no predator was present", tuple(frame.index[controls])),) * bool(controls.any())
    frame = frame[~controls]
    codes, labels = pd.factorize(frame["group"])
    _refuse_uninformative(model, table, frame, prey, eaten)

    present = [frame[role][frame[role] > 0] for role in prey]
    design = Design(
        groups=tuple(labels) if len(labels) > 1 else ("",),
        lowest=tuple(float(densities.min()) for densities in present),
        typical=tuple(float(densities.median()) for densities in present),
        highest=tuple(float(densities.max()) for densities in present),
        predators=float(frame["predators"].median()),
        exposure=float(np.median(frame["predators"] * frame["duration"])),
    )
    model.focus(design)
    order = ["group", "predators", "duration", *prey]
    rows = frame.assign(group=codes)[order + eaten].sort_values(order + eaten, kind="stable")
    return Dataset.of(
        dict(rows.items()), constants(model, design), stratum="group", excluded=excluded, extras={"design": design}
    )


def _refuse_impossible(table: Table, prey: list[str], eaten: list[str], depleted: bool) -> None:
    frame = table.frame
    for offered, taken in zip(prey, eaten, strict=True):
        header = table.headers.get(offered, offered)
        if depleted:
            remedy = (
                f"More were eaten than {header!r} offered. Correct the row or, if prey were topped up, use --replaced."
            )
            table.refuse(frame[taken] > frame[offered], taken, remedy)
        else:
            remedy = f"Prey were eaten although {header!r} is 0. Correct one of the two."
            table.refuse((frame[taken] > 0) & (frame[offered] == 0), taken, remedy)


def _refuse_uninformative(
    model: "FunctionalResponse", table: Table, frame: pd.DataFrame, prey: list[str], eaten: list[str]
) -> None:
    source, groups = table.source, frame.groupby("group", sort=False)
    if frame.empty:
        raise InputError(f"No trial in {source} had a predator. Check the column {table.headers['predators']!r}.")
    if len(groups) > _MOST_GROUPS:
        raise InputError(
            f"The column {table.headers['group']!r} of {source} has {len(groups):,} groups, and each would get a curve "
            f"of its own; the limit is {_MOST_GROUPS}. If it only numbers the trials, rename or remove it."
        )
    if len(prey) > 1 and model.response == "holling1":
        raise InputError("Type I with a plateau is for one kind of prey. Use --response linear or holling2.")
    for label, trials in groups:
        where = f"the group {label!r} of {source}" if len(groups) > 1 else source
        for role in eaten:
            if not trials[role].any():
                raise InputError(
                    f"Nothing was eaten in {where} (column {table.headers.get(role, role)!r}), so there is no curve to "
                    "fit. Check the column, or choose other rows with --where."
                )
        if model.interference and trials["predators"].clip(lower=1).nunique() < 2:
            raise InputError(
                f"Interference shows only when trials differ in their number of predators, and those in {where} do "
                "not. Name the column with --column predators=HEADER, or leave out --interference."
            )
