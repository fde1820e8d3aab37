"""The group-size model's tests, tables and verdicts, and its warnings about a fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.findings import Findings, verdict
from allee.models.systems.group_size.classical import Line, among_means, mean_intervals, ordinary
from allee.models.systems.group_size.curve import Shape, covariate
from allee.models.systems.group_size.predation import Herd
from allee.models.systems.group_size.quantities import herd_of
from allee.models.systems.group_size.settings import GroupSizeSettings
from allee.models.systems.group_size.tables import HERD_SLOT, SURVEY_SLOT, labelled

CLASSICAL, SLOPES, SURVEYS = "classical regression", "slopes compared", "mean group size by survey"
FEW_UNITS = 8
_MANY_UNITS = 40  # from which a 95% profile interval covers over 93.5%
_OPPOSITE = {"supported", "not supported"}
_METHODS = {
    "between_surveys": "F test of the slope through the means of surveys",
    "between_herds": "F test of the slope through the means of herds",
    "within_herds": "F test of the slope through the means of surveys, with an intercept for each herd",
}


def examine(model: GroupSizeSettings, context: FitContext) -> Findings:
    data, draws, frame = context.data, context.draws(), labelled(context.table)
    assert draws is not None
    by_herd, by_survey = bool(data.constants[HERD_SLOT]), bool(data.constants[SURVEY_SLOT] or data.extras["copies"])
    sizes, surveys = frame["group_size"].to_numpy(), _surveys(frame)
    x = covariate(model.shape, frame["population_size"].to_numpy())
    classical, table = ordinary(x, np.log(sizes) if model.shape == "power" else sizes)
    lines = _clustered_lines(surveys, model.shape, by_survey, by_herd)
    tests = {"classical": classical.test("F test of the slope on all rows, as if they were independent")}
    tests |= {name: line.test(_METHODS[name]) for name, line in lines.items()}
    tables = {CLASSICAL: table}
    if lines:
        tables[SLOPES] = _slopes({"all rows, as if independent": classical, **lines}, context.interval)
    if by_survey:
        samples = np.split(sizes, np.cumsum(surveys["groups"])[:-1])
        ends = mean_intervals(samples, context.resamples, context.interval, context.seed)
        shown = surveys[[*context.table.frame.filter(["population"]), "population_size", "groups", "mean"]]
        tables[SURVEYS] = shown.assign(lower=ends[:, 0], upper=ends[:, 1]).reset_index(drop=True)

    if "slope" in context.fixed or len(surveys) < 3:
        conclusion = "cannot tell"
    elif not draws.is_point:
        conclusion = verdict(float(np.mean(draws["slope"] > 0))) if context.can_advise else "cannot tell"
    else:  # least squares knows nothing of held values
        line = lines.get("between_herds" if by_herd else "between_surveys") if by_herd or by_survey else classical
        conclusion = verdict(line.rising) if line and not context.fixed else "cannot tell"
    verdicts, notes = {"allee_effect": conclusion}, list(_about_design(context, len(surveys), by_survey, by_herd))
    if within := lines.get("within_herds"):
        verdicts["within_herds"] = verdict(within.rising)
        opposed = set(verdicts.values()) == _OPPOSITE
        if opposed or _conflicts(within, classical, lines.get("between_herds"), context.interval):
            slopes = {"pooled": classical.slope, "within": within.slope, "ends": within.interval(context.interval)}
            notes.append(Note.of("group_size.differs_within_herds", mass=context.interval, **slopes))  # type: ignore[arg-type]
            if verdicts["within_herds"] != conclusion:
                verdicts["allee_effect"] = "cannot tell"
    if turn := _turn_among_the_smallest(surveys, model.shape, verdicts["allee_effect"]):
        verdicts |= {"allee_effect": "cannot tell", "smallest_herds": verdict(turn[1].rising)}
        notes.append(Note.of("group_size.smallest_herds_differ", largest=turn[0], slope=turn[1].slope))
    return Findings(verdicts, tests, tables, (*notes, *_about_curve(herd_of(model, draws), data.extras["range"])))


def _surveys(frame: pd.DataFrame) -> pd.DataFrame:
    """Each survey's mean, with a sampling variance from the scatter within all surveys."""
    first = {name: (name, "first") for name in ("population", "herd", "population_size")}
    surveys = frame.groupby("survey").agg(**first, groups=("group_size", "size"), mean=("group_size", "mean"))
    apart = frame["group_size"].to_numpy() - surveys["mean"].to_numpy()[frame["survey"]]
    return surveys.assign(noise=apart @ apart / max(len(frame) - len(surveys), 1) / surveys["groups"])


def _clustered_lines(surveys: pd.DataFrame, shape: Shape, by_survey: bool, by_herd: bool) -> dict[str, Line]:
    x, means = covariate(shape, surveys["population_size"].to_numpy()), surveys["mean"].to_numpy()
    noise, herd = surveys["noise"].to_numpy() if by_survey else np.zeros(len(x)), surveys["herd"].to_numpy()
    if shape == "power":
        means, noise = np.log(means), noise / np.mean(means) ** 2
    lines = {"between_surveys": among_means(x, means, noise)} if by_survey and not by_herd else {}
    if by_herd:
        count = np.bincount(herd)
        centres, levels, noises = (np.bincount(herd, values) / count for values in (x, means, noise))
        lines["between_herds"] = among_means(centres, levels, noises / count)
        lines["within_herds"] = among_means(x, means, noise, herd)
    return {name: line for name, line in lines.items() if line}


def _turn_among_the_smallest(surveys: pd.DataFrame, shape: Shape, conclusion: str) -> tuple[float, Line] | None:
    """The largest herd and the slope of the smaller third or half of the surveys, if it reverses the conclusion."""
    ordered = surveys.sort_values("population_size")
    for part in (ordered.iloc[: len(ordered) // share] for share in (3, 2)):
        line = _clustered_lines(part, shape, True, False).get("between_surveys") if len(part) > 3 else None
        if line and {conclusion, verdict(line.rising)} == _OPPOSITE:
            return float(part["population_size"].max()), line
    return None


def _slopes(lines: dict[str, Line], mass: float) -> pd.DataFrame:
    rows = [(name.replace("_", " "), line.slope, *line.interval(mass), line.freedom) for name, line in lines.items()]
    return pd.DataFrame(rows, columns=["comparison", "slope", "lower", "upper", "degrees_of_freedom"])


def _conflicts(within: Line, pooled: Line, between: Line | None, mass: float) -> bool:
    """Whether the slope within herds differs from that between them or, with only two herds, from the pooled one."""
    if between is None:
        low, high = within.interval(mass)
        return not low <= pooled.slope <= high
    variance = within.se**2 + between.se**2 + 1e-100
    freedom = variance**2 / (within.se**4 / within.freedom + between.se**4 / between.freedom + 1e-200)  # Welch
    low, high = Line(within.slope - between.slope, variance**0.5, max(round(freedom), 1)).interval(mass)
    return not low <= 0 <= high


def _about_design(context: FitContext, surveys: int, by_survey: bool, by_herd: bool) -> Iterator[Note]:
    frame, units = context.table.frame, len(context.data.unit_starts)
    if "slope" in context.fixed:
        yield Note.of("group_size.slope_held")
    elif surveys < 3:
        yield Note.of("group_size.two_surveys")
    if (by_survey or by_herd) and units < FEW_UNITS:
        yield Note.of("group_size.few_herds" if by_herd else "group_size.few_surveys", rows=len(frame), units=units)
    elif by_survey or by_herd:
        yield Note.of("group_size.herds" if by_herd else "group_size.surveys", "info", rows=len(frame), units=units)
    elif surveys < len(frame) or ("population" in frame and 1 < frame["population"].nunique() < len(frame)):
        yield Note.of("group_size.chance_ties", "info")
    if context.data.extras["copies"]:
        yield Note.of("group_size.copies")
    if context.fixed:
        yield Note.of("group_size.tests_hold_nothing")
    if not context.resamples and context.draws("mle") and units < _MANY_UNITS:
        yield Note.of("group_size.narrow_profile", about="mle")


def _about_curve(herd: Herd, observed: tuple[float, float]) -> Iterator[Note]:
    for size in observed:
        fitted = float(np.median(herd.fitted(size)))
        if not 1 <= fitted <= size:
            yield Note.of("group_size.impossible_size", size=size, fitted=fitted)
