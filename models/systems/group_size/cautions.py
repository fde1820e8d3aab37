"""Warnings about a prediction, and the features of the data that are checked against the fit."""

from collections.abc import Iterator, Mapping

import numpy as np

from allee.data.notes import Note
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Misfit
from allee.models.description.settings import given
from allee.models.systems.group_size.curve import curve
from allee.models.systems.group_size.settings import GroupSizeSettings
from allee.models.systems.group_size.tables import COUNTED, GROUPS, POWER, SIZE, X, surveys


def cautions(model: GroupSizeSettings, fitted: GroupSizeSettings | None, data: Dataset | None) -> Iterator[Note]:
    """Cautions about a prediction at the settings of `model`, from a fit that was made at those of `fitted`."""
    if data is not None:
        low, high = data.extras["range"]
        outside = [size for size in dict.fromkeys(model.herd_sizes(data)) if not low <= size <= high]
        if outside:
            yield Note.of("group_size.extrapolated", sizes=outside, observed=[low, high])
    yield from _about_predators(model, data)
    # Rates that change after the fit have usually come from a functional response, in its own units.
    if fitted and (model.search_rate, model.handling_time) != (fitted.search_rate, fitted.handling_time):
        yield Note.of("group_size.units")
    of_primary_prey = given(model, ["primary_group_size", "primary_prey_removed"])
    if of_primary_prey and not model.has_primary_prey:
        yield Note.of("group_size.no_primary_prey", names=of_primary_prey)
    if model.recruitment is None and given(model, ["predation_days"]):
        yield Note.of("group_size.no_growth")


def _about_predators(model: GroupSizeSettings, data: Dataset | None) -> Iterator[Note]:
    """Notes on a setting that the numerical response ignores, and on those left at the paper's illustrative values."""
    if model.numerical_response == "linear":
        used = "groups_per_predator"
        idle = "predators"
    else:
        used = "predators"
        idle = "groups_per_predator"
    if given(model, [idle]):
        yield Note.of("group_size.other_response", idle=[idle], used=[used], response=model.numerical_response)
    needed = ("search_rate", "handling_time", used, "primary_prey", "area")
    illustrative = [name for name in needed if not given(model, [name])]
    if illustrative:
        gives_advice = model.objective(data) is not None
        code = "group_size.illustrative_advice" if gives_advice else "group_size.illustrative"
        yield Note.of(code, names=illustrative)


def discrepancies(values: Mapping[str, float], data: Dataset) -> dict[str, float]:
    """Features for the predictive check: of the survey means about the curve and, for counts, of the sizes."""
    rows = surveys(data)
    fitted, _ = curve(values["intercept"], values["slope"], rows[:, X], bool(data.constants[POWER]))
    residuals = rows[:, SIZE] - fitted
    residuals *= np.sqrt(np.minimum(rows[:, GROUPS], np.median(rows[:, GROUPS])))  # a few groups give a loose mean
    found: dict[str, float] = {"misfit of the survey furthest from the curve": Misfit(np.abs(residuals).max())}

    x = rows[:, X] - rows[:, X].mean()
    # The part of x² that a straight line cannot follow. With only two population sizes there is none.
    bend = x**2 - np.mean(x**2) - x * np.mean(x**3) / np.mean(x**2)
    if np.ptp(bend) > 1e-9 * np.mean(x**2):
        found["upward bend of group size"] = float(residuals @ bend)
        found["growth of the scatter with population size"] = float(np.abs(residuals) @ x)
    if data.constants[COUNTED]:
        found["number of lone animals"] = float(data["tally"] @ (data["group_size"] == 1))
        found["largest group"] = float(data["group_size"].max())
    return found
