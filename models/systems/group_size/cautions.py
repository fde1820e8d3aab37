"""Warnings about a prediction, and the features of the data that are checked against the fit."""

from collections.abc import Mapping

import numpy as np

from allee.data.notes import Note
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.description.settings import given
from allee.models.systems.group_size.curve import curve
from allee.models.systems.group_size.settings import GroupSizeSettings
from allee.models.systems.group_size.tables import COUNTED, GROUPS, POWER, SIZE, X, surveys


def cautions(model: GroupSizeSettings, fitted: GroupSizeSettings | None, data: Dataset | None) -> list[Note]:
    notes = []
    if data is not None:
        low, high = data.extras["range"]
        if outside := [size for size in dict.fromkeys(model.herd_sizes(data)) if not low <= size <= high]:
            notes.append(Note.of("group_size.extrapolated", sizes=outside, observed=[low, high]))
    used, idle = "predators", "groups_per_predator"
    if model.numerical_response == "linear":
        used, idle = idle, used
    if given(model, [idle]):
        notes.append(Note.of("group_size.other_response", idle=[idle], used=[used], response=model.numerical_response))
    needed = ("search_rate", "handling_time", used, "primary_prey", "area")
    if left := [name for name in needed if not given(model, [name])]:
        advises = model.objective(data) is not None
        notes.append(Note.of("group_size.illustrative_advice" if advises else "group_size.illustrative", names=left))
    if fitted and (model.search_rate, model.handling_time) != (fitted.search_rate, fitted.handling_time):
        notes.append(Note.of("group_size.units"))
    if not model.has_primary_prey and (names := given(model, ["primary_group_size", "primary_prey_removed"])):
        notes.append(Note.of("group_size.no_primary_prey", names=names))
    if model.recruitment is None and given(model, ["predation_days"]):
        notes.append(Note.of("group_size.no_growth"))
    return notes


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """Features of the survey means about the curve and, for counts, of the sizes themselves."""
    rows = surveys(data)
    x = rows[:, X] - rows[:, X].mean()
    apart = rows[:, SIZE] - curve(values["intercept"], values["slope"], rows[:, X], bool(data.constants[POWER]))[0]
    apart *= np.sqrt(np.minimum(rows[:, GROUPS], np.median(rows[:, GROUPS])))  # a few groups give a loose mean
    bend = x**2 - np.mean(x**2) - x * np.mean(x**3) / np.mean(x**2)
    found: dict[str, float] = {"misfit of the survey furthest from the curve": Misfit(np.abs(apart).max())}
    if np.ptp(bend) > 1e-9 * np.mean(x**2):
        found["upward bend of group size"] = float(apart @ bend)
        found["growth of the scatter with population size"] = float(np.abs(apart) @ x)
    if data.constants[COUNTED]:
        found["number of lone animals"] = float(data["tally"] @ (data["group_size"] == 1))
        found["largest group"] = float(data["group_size"].max())
    return found
