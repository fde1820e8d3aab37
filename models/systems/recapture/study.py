"""All that is known of a marking study before a model is chosen, with its survival stated as a vital rate.

The adults' survival has the regression of any vital rate: the same shapes, guards, covariates and random effects. To
get it, each population-year is written as a row of survivors out of a sample, by rough arithmetic. Those rough numbers
centre the priors, weigh the years and are drawn in figures. The likelihood never sees them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.table import Table
from allee.models.arrays import Flags
from allee.models.shared.regression.covariates import role_of
from allee.models.systems.recapture.conditions import Conditions, conditions_of
from allee.models.systems.recapture.histories import Histories, histories_of
from allee.models.systems.recapture.returns import returns_by_year
from allee.models.systems.recapture.searches import searched_years
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.recapture.steps import State, steps_of
from allee.models.systems.recapture.year_lists import written
from allee.models.systems.vital_rate.observations import Observations, observations
from allee.models.systems.vital_rate.rows import among
from allee.models.systems.vital_rate.settings import VitalRateSettings
from allee.models.systems.vital_rate.sizes import SIZE

RATE_ROW = "rate_row"
"""The column, in the steps and in the frame of the rate, that says which of its rows a step's survival follows."""

_PLAUSIBLE = (0.05, 0.95)
_LEAST_SAMPLE = 0.1  # for a year in which adults were at large, but none was let go


@dataclass(frozen=True, eq=False)
class MarkingStudy:
    """A table of resightings, ready to be fitted.

    Attributes:
        searched: Shape (populations, years).
        steps: As `steps_of` gives them, with RATE_ROW, which is -1 for the young.
        survival: The adults' survival as a vital rate. It lacks the years that have no size or covariate.
    """

    settings: RecaptureSettings
    histories: Histories
    conditions: Conditions
    searched: Flags
    steps: pd.DataFrame
    survival: Observations
    notes: tuple[Note, ...]


def study_of(table: Table, settings: RecaptureSettings) -> MarkingStudy:
    """Prepare a table of any of the layouts."""
    histories, conditions = conditions_of(table, histories_of(table, settings), settings)
    searched, notes = searched_years(histories, settings)
    steps = steps_of(histories, conditions.of_animals, searched, settings.transients, settings.trap_response)
    _require_adults(steps, settings)

    keys = ["population", "year", *among(steps, *map(role_of, settings.covariate))]
    adults = steps[steps["state"] != State.YOUNG]
    groups = adults.groupby(keys, sort=False)
    steps[RATE_ROW] = groups.ngroup().reindex(steps.index, fill_value=-1)
    returns = returns_by_year(histories, searched, without_newcomers=settings.transients).dropna()
    rows = _with_rough_survival(groups[["released", "lost"]].sum().reset_index(), returns)
    survival = _as_vital_rate(table, rows, histories, conditions, settings)
    notes += _notes_on_other_years(rows.drop(survival.frame[RATE_ROW]), histories)
    return MarkingStudy(settings, histories, conditions, searched, steps, survival, (*histories.notes, *notes))


def _require_adults(steps: pd.DataFrame, settings: RecaptureSettings) -> None:
    if not steps.loc[steps["state"] != State.YOUNG, "survived"].any():
        raise InputError(
            "No animal is known to have lived through a year as an adult, so the survival of adults cannot be "
            "estimated. To take all ages together, add `--column young=`."
        )
    if settings.young_covariate and not (steps["state"] == State.YOUNG).any():
        raise InputError(
            "`--young-covariate` needs animals marked as young. Name their column: `--column young=HEADER`."
        )


def _with_rough_survival(rows: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """Add to the `rows` of the rate their raw `events` and `sample`, and the `successes` and `trials` that stand in.

    The trials are the sample of known fates that would show survival about as well as these releases do.
    """
    seen_again = np.clip(1 - rows["lost"].sum() / max(rows["released"].sum(), 1.0), *_PLAUSIBLE)
    pooled = returns["survivors"].sum() / max(returns["released"].sum(), 1.0)
    pooled = float(np.clip(pooled, seen_again, _PLAUSIBLE[1]))
    yearly = (returns["survivors"] / returns["released"]).clip(upper=1.0).rename("rate")
    rate = rows.join(yearly, on=["population", "year"])["rate"]

    worth_of_a_release = seen_again * (1 - pooled) / (pooled * (1 - seen_again))
    trials = np.maximum(rows["released"] * worth_of_a_release, _LEAST_SAMPLE)
    sample = rows["released"].where(rate.notna(), 0.0)
    successes = trials * rate.fillna(pooled).clip(0.01, 0.99)
    return rows.assign(events=(sample * rate).fillna(0.0), sample=sample, successes=successes, trials=trials)


def _as_vital_rate(
    table: Table, rows: pd.DataFrame, histories: Histories, conditions: Conditions, settings: RecaptureSettings
) -> Observations:
    """Let the vital-rate model prepare the `rows`, as if they were its table."""
    # Years with no interval come too, as rows of no trials, for their sizes and for the last state of a covariate.
    yearly = conditions.of_years.reset_index()
    frame = rows.reset_index(names=RATE_ROW).merge(yearly, how="outer", on=["population", "year"])
    frame = frame.fillna({"successes": 0.0, "trials": 0.0})
    # The answer is for the last label that it meets, so the largest stratum of each year is put last.
    frame = frame.sort_values(["population", "year", "released"], kind="stable", ignore_index=True)
    frame["population"] = np.array(histories.populations, dtype=object)[frame["population"]]
    frame["year"] = frame["year"].astype(float)
    roles = [*among(table.frame, "population"), "year", "successes", "trials", *among(frame, SIZE)]
    roles += map(role_of, settings.covariate)

    stand_in = Table(frame[roles], "successes", table.source, {**table.headers, "successes": "survived"})
    seen = observations(stand_in, VitalRateSettings(covariate=settings.covariate, size_lag=settings.size_lag))
    used = frame.loc[seen.table_rows.index]
    return replace(
        seen,
        frame=seen.frame.assign(**{RATE_ROW: used[RATE_ROW].to_numpy(dtype=int)}),
        table_rows=seen.table_rows.join(used[["events", "sample"]]),
        size_is="separate",
        excluded=histories.excluded,
    )


def _notes_on_other_years(rows: pd.DataFrame, histories: Histories) -> list[Note]:
    """Name the years of the `rows` that the rate has left out, for want of a size or a covariate."""
    if rows.empty:
        return []
    lacking = np.zeros((len(histories.populations), len(histories.years)), dtype=bool)
    lacking[rows["population"], rows["year"] - histories.years[0]] = True
    return [Note.of("recapture.other_years", years=written(lacking, histories.populations, histories.years))]
