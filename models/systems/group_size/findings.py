"""The group-size model's tests, tables and verdicts, and its warnings about a fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.findings import Findings, verdict
from allee.models.systems.group_size.classical import Line, among_means, mean_intervals, ordinary
from allee.models.systems.group_size.curve import Shape, covariate
from allee.models.systems.group_size.predation import Herd
from allee.models.systems.group_size.quantities import herd_of
from allee.models.systems.group_size.settings import GroupSizeSettings
from allee.models.systems.group_size.tables import POOLED, Clusters, is_tally, labelled

# The titles of the tables, by which saved fits hold them.
CLASSICAL = "classical regression"
SLOPES = "slopes compared"
SURVEYS = "mean group size by survey"

FEW_UNITS = 8
"""Fewer herds or surveys than this say little of how much they differ."""
_MANY_UNITS = 40  # from which a 95% profile interval covers over 93.5%
_UNKNOWN = "cannot tell"
_OPPOSITE = {"supported", "not supported"}
_METHODS = {
    "between_surveys": "F test of the slope through the means of surveys",
    "between_herds": "F test of the slope through the means of herds",
    "within_herds": "F test of the slope through the means of surveys, with an intercept for each herd",
}


class _Turn(NamedTuple):
    """The `line` through the surveys of herds up to the size `largest`, which goes against the trend through all."""

    largest: float
    line: Line


def examine(model: GroupSizeSettings, context: FitContext) -> Findings:
    """Test the slope in each way that the table allows, and say whether groups shrink with the herd."""
    draws = context.draws()
    assert draws is not None
    clusters = Clusters.of(context.data)
    frame = labelled(context.table)
    surveys = _surveys(frame)

    classical, classical_table = _classical_line(frame, model.shape)
    lines = _clustered_lines(surveys, model.shape, clusters)
    tests = {"classical": classical.test("F test of the slope on all rows, as if they were independent")}
    tests |= {name: line.test(_METHODS[name]) for name, line in lines.items()}
    tables = {CLASSICAL: classical_table}
    if lines:
        tables[SLOPES] = _slopes({"all rows, as if independent": classical, **lines}, context.interval)
    if clusters.surveys_repeat:
        tables[SURVEYS] = _survey_table(frame, surveys, context)

    verdicts = {"allee_effect": _verdict_on_slope(context, len(surveys), clusters, classical, lines)}
    notes = list(_about_design(context, len(surveys), clusters))
    if "within_herds" in lines:
        verdicts["within_herds"] = verdict(lines["within_herds"].rising)
        verdicts["allee_effect"], on_herds = _allowing_for_herds(verdicts["allee_effect"], context, classical, lines)
        notes += on_herds
    turn = _turn_among_the_smallest(surveys, model.shape, verdicts["allee_effect"])
    if turn:
        verdicts["allee_effect"] = _UNKNOWN
        verdicts["smallest_herds"] = verdict(turn.line.rising)
        notes.append(Note.of("group_size.smallest_herds_differ", largest=turn.largest, slope=turn.line.slope))
    notes += _about_curve(herd_of(model, draws), context.data.extras["range"])
    return Findings(verdicts, tests, tables, tuple(notes))


def _verdict_on_slope(
    context: FitContext, surveys: int, clusters: Clusters, classical: Line, lines: dict[str, Line]
) -> str:
    """Whether the one curve through all the data rises: by its draws or, if there are none, by least squares."""
    draws = context.draws()
    assert draws is not None
    if "slope" in context.fixed or surveys < 3:
        return _UNKNOWN
    if not draws.is_point:
        return verdict(float(np.mean(draws["slope"] > 0))) if context.can_advise else _UNKNOWN
    if context.fixed:  # least squares knows nothing of held values
        return _UNKNOWN
    line: Line | None = classical
    if clusters.by_herd:
        line = lines.get("between_herds")
    elif clusters.surveys_repeat:
        line = lines.get("between_surveys")
    return verdict(line.rising) if line else _UNKNOWN


def _allowing_for_herds(
    conclusion: str, context: FitContext, classical: Line, lines: dict[str, Line]
) -> tuple[str, list[Note]]:
    """The `conclusion` from one curve, withdrawn if the slopes within and between herds conflict, and any note."""
    within = lines["within_herds"]
    between = lines.get("between_herds")
    within_herds = verdict(within.rising)
    if {conclusion, within_herds} != _OPPOSITE and not _conflicts(within, classical, between, context.interval):
        return conclusion, []
    note = Note.of(
        "group_size.differs_within_herds",
        mass=context.interval,
        pooled=classical.slope,
        within=within.slope,
        ends=within.interval(context.interval),
    )
    must_agree = [within_herds]
    # Unless the slope is the pooled one, the herds' own levels take up the differences between them. It is then
    # mostly a slope within herds, and cannot by itself speak of sizes that no one herd spans.
    if not context.data.constants[POOLED]:
        must_agree.append(verdict((between or classical).rising))
    if any(other != conclusion for other in must_agree):
        return _UNKNOWN, [note]
    return conclusion, [note]


def _surveys(frame: pd.DataFrame) -> pd.DataFrame:
    """One row a survey, with its `mean` group size and the `noise`: a sampling variance from the scatter within all."""
    surveys = frame.groupby("survey").agg(
        population=("population", "first"),
        herd=("herd", "first"),
        population_size=("population_size", "first"),
        groups=("group_size", "size"),
        mean=("group_size", "mean"),
    )
    residuals = frame["group_size"].to_numpy() - surveys["mean"].to_numpy()[frame["survey"]]
    within = residuals @ residuals / max(len(frame) - len(surveys), 1)
    return surveys.assign(noise=within / surveys["groups"])


def _survey_table(frame: pd.DataFrame, surveys: pd.DataFrame, context: FitContext) -> pd.DataFrame:
    """Each survey's mean with its bootstrap interval. `frame` has the groups, in the order of the `surveys`."""
    samples = np.split(frame["group_size"].to_numpy(), np.cumsum(surveys["groups"])[:-1])
    ends = mean_intervals(samples, context.resamples, context.interval, context.seed)
    columns = ["population_size", "groups", "mean"]
    if "population" in context.table.frame:
        columns.insert(0, "population")
    return surveys[columns].assign(lower=ends[:, 0], upper=ends[:, 1]).reset_index(drop=True)


def _classical_line(frame: pd.DataFrame, shape: Shape) -> tuple[Line, pd.DataFrame]:
    """The paper's regression on every row, and its table. For the power shape it is of ln(group size)."""
    sizes = frame["group_size"].to_numpy()
    x = covariate(shape, frame["population_size"].to_numpy())
    return ordinary(x, np.log(sizes) if shape == "power" else sizes)


def _clustered_lines(surveys: pd.DataFrame, shape: Shape, clusters: Clusters) -> dict[str, Line]:
    """Those of the lines in `_METHODS` that the clusters call for and the surveys allow."""
    x, means, noise = _as_straight_line(surveys, shape)
    if not clusters.surveys_repeat:
        noise = np.zeros(len(x))
    lines = {}
    if clusters.by_herd:
        herd = surveys["herd"].to_numpy()
        count = np.bincount(herd)
        herd_x = np.bincount(herd, x) / count
        herd_means = np.bincount(herd, means) / count
        herd_noise = np.bincount(herd, noise) / count / count
        lines["between_herds"] = among_means(herd_x, herd_means, herd_noise)
        lines["within_herds"] = among_means(x, means, noise, herd)
    elif clusters.surveys_repeat:
        lines["between_surveys"] = among_means(x, means, noise)
    return {name: line for name, line in lines.items() if line}


def _as_straight_line(surveys: pd.DataFrame, shape: Shape) -> tuple[Floats, Floats, Floats]:
    """The covariate, the means and their sampling variances, on the scales on which the curve is straight."""
    x = covariate(shape, surveys["population_size"].to_numpy())
    means = surveys["mean"].to_numpy()
    noise = surveys["noise"].to_numpy()
    if shape != "power":
        return x, means, noise
    # The delta method, at the mean of all. At each survey's own, those that are high by chance would weigh more.
    return x, np.log(means), noise / np.mean(means) ** 2


def _turn_among_the_smallest(surveys: pd.DataFrame, shape: Shape, conclusion: str) -> _Turn | None:
    """The line through the smallest third or half of the surveys, if it clearly reverses the `conclusion`."""
    ordered = surveys.sort_values("population_size")
    for count in (len(ordered) // 3, len(ordered) // 2):
        if count <= 3:
            continue
        smallest = ordered.iloc[:count]
        line = among_means(*_as_straight_line(smallest, shape))
        if line and {conclusion, verdict(line.rising)} == _OPPOSITE:
            return _Turn(float(smallest["population_size"].max()), line)
    return None


def _slopes(lines: dict[str, Line], mass: float) -> pd.DataFrame:
    """The table of each line's slope, with an interval of this `mass`."""
    rows = [(name.replace("_", " "), line.slope, *line.interval(mass), line.freedom) for name, line in lines.items()]
    return pd.DataFrame(rows, columns=["comparison", "slope", "lower", "upper", "degrees_of_freedom"])


def _conflicts(within: Line, pooled: Line, between: Line | None, mass: float) -> bool:
    """Whether the slope within herds differs from that between them or, with only two herds, from the pooled one."""
    if between is None:
        low, high = within.interval(mass)
        return not low <= pooled.slope <= high
    # Welch's t test, with Satterthwaite's degrees of freedom. The tiny terms allow for lines that fit exactly.
    variance = within.se**2 + between.se**2 + 1e-100
    freedom = variance**2 / (within.se**4 / within.freedom + between.se**4 / between.freedom + 1e-200)
    difference = Line(within.slope - between.slope, variance**0.5, max(round(freedom), 1))
    low, high = difference.interval(mass)
    return not low <= 0 <= high


def _about_design(context: FitContext, surveys: int, clusters: Clusters) -> Iterator[Note]:
    """Notes on what the table, the held values and the method leave unknown."""
    if "slope" in context.fixed:
        yield Note.of("group_size.slope_held")
    elif surveys < 3:
        yield Note.of("group_size.two_surveys")
    yield from _about_clusters(context, surveys, clusters)
    if clusters.copies:
        yield Note.of("group_size.copies")
    if "frequency" in context.table.frame and not is_tally(context.table):
        yield Note.of("group_size.frequency_unused", "info", header=context.table.headers["frequency"])
    if context.fixed:
        yield Note.of("group_size.tests_hold_nothing")
    if not context.resamples and context.draws("mle") and len(context.data.unit_starts) < _MANY_UNITS:
        yield Note.of("group_size.narrow_profile", about="mle")


def _about_clusters(context: FitContext, surveys: int, clusters: Clusters) -> Iterator[Note]:
    """A note on rows that are not independent, if there are any. It is a warning where the clusters are few."""
    frame = context.table.frame
    rows = len(frame)
    units = len(context.data.unit_starts)
    if not clusters.surveys_repeat and not clusters.by_herd:
        some_share_a_herd = "population" in frame and 1 < frame["population"].nunique() < rows
        if surveys < rows or some_share_a_herd:
            yield Note.of("group_size.chance_ties", "info")
    elif units < FEW_UNITS:
        yield Note.of("group_size.few_herds" if clusters.by_herd else "group_size.few_surveys", rows=rows, units=units)
    else:
        yield Note.of("group_size.herds" if clusters.by_herd else "group_size.surveys", "info", rows=rows, units=units)


def _about_curve(herd: Herd, observed: tuple[float, float]) -> Iterator[Note]:
    """A note for each end of the `observed` herd sizes at which the curve gives a group size that cannot be."""
    for size in observed:
        fitted = float(np.median(herd.fitted(size)))
        if not 1 <= fitted <= size:
            yield Note.of("group_size.impossible_size", size=size, fitted=fitted)
