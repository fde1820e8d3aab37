"""The notes of the vital-rate model."""

import calendar

from allee.models.shared.formatting import listed
from allee.reports.wording.notes import Wording


def _opposite(rises_within: bool) -> str:
    if rises_within:
        return "Each population does better as it grows, yet the large populations do worse than the small ones."
    return "The large populations do better than the small ones, yet each does worse as it grows."


def _year_start(month: int) -> str:
    return f"A year runs from {calendar.month_name[month]}, and is named by the calendar year in which it begins."


def _implied_samples(typical: int) -> str:
    text = "Each estimate is weighed by the sample that its standard error or limits imply."
    if not typical:
        return text
    return f"{text} A typical sample stands in where they imply none, as at 0% or 100% ({typical:,} of the rows)."


def _fates(header: str, died: list[str], alive: list[str]) -> str:
    deaths, others = (", ".join(map(repr, codes)) or "none" for codes in (died, alive))
    return f"The codes under {header!r} are read as dead ({deaths}) or alive ({others})."


def _risky_months(month: int, times: float) -> str:
    return (
        f"Deaths are seasonal: the risk is highest in {calendar.month_name[month]}, at {times:.1f} times the year's "
        "average. Days at risk are weighted by their month, so that part of a year can stand for the whole."
    )


def _months_unwatched(months: list[int]) -> str:
    names = listed([calendar.month_name[month] for month in months])
    return f"Few animals or none were followed in {names}, so yearly survival takes that time to be much like the rest."


NOTES = {
    # The table
    "vital_rate.year_start": Wording(_year_start, "Change that with `--year-start`.", stake="method"),
    "vital_rate.monthly": Wording(
        "Each row is taken as one month. Yearly survival is that of a typical month, to the 12th power.",
        "If the rows are not months of survival, use `--no-monthly`.",
        stake="method",
    ),
    "vital_rate.seasons": Wording(
        "Deaths differ much between months, so the typical month has the average odds of dying over all the months.",
        stake="method",
    ),
    "vital_rate.part_of_year": Wording(
        "Yearly survival takes the whole year to be like the {months} {months:month/months} in the table.",
        "For the survival of one row's period, use `--no-monthly`.",
    ),
    "vital_rate.uncertain_deaths": Wording(
        "{deaths:,} uncertain {deaths:death is/deaths are} counted among the deaths.",
        "To count those animals as alive, add `--column uncertain_deaths=`.",
    ),
    "vital_rate.twins": Wording(
        "The young outnumber the adults in some rows, so they are fitted as counts, and not as a proportion.",
        stake="method",
    ),
    "vital_rate.no_errors": Wording(
        "The estimates have no standard errors, so all count alike, however few animals lie behind them.",
        "If the table has them, add `--column se=HEADER`, or `--column trials=HEADER` for sample sizes.",
    ),
    "vital_rate.implied_samples": Wording(_implied_samples, stake="method"),
    "vital_rate.errors_filled": Wording(
        "A typical weight stands in for {rows:,} standard {rows:error that is/errors that are} 0 or missing.",
        "Where you have the counts behind the estimates, fit those.",
    ),
    "vital_rate.higher_is_worse": Wording(
        "A higher value of {header!r} is taken to be better. If it is worse, as deaths are, the answer is the wrong "
        "way round.",
        "Name a count of deaths with `--column deaths=HEADER`, or give survival in place of mortality.",
        stake="decision",
    ),
    "vital_rate.size_is_distance": Wording(
        "A higher value of {header!r} is taken for a larger population. If it is the distance to a neighbour, the "
        "answer is the wrong way round.",
        "Name a distance with `--column distance=HEADER`. If it is a size, give it a header that says so.",
        stake="decision",
    ),
    "vital_rate.distance_taken": Wording(
        "The column {header!r} is taken for the distance to the nearest neighbour.",
        "If it is, say so with `--column distance=HEADER`. If not, add `--column distance=`.",
    ),
    "vital_rate.distance_unused": Wording(
        "The column {header!r} is not used.",
        "To set the rate against the distance to a neighbour, add `--column distance=HEADER`.",
        stake="method",
    ),
    "vital_rate.zeros_kept": Wording(
        "Rows with 0 for {header!r} are kept. Since 0 has no logarithm, the curve is fitted to that column plus "
        "{shift:number}.",
        "If a 0 means that the value is unknown, leave its cell empty.",
        stake="method",
    ),
    "vital_rate.may_be_releases": Wording(
        "If {header!r} is whether a release established, larger releases succeed more often even with no Allee effect, "
        "and this answer does not allow for that.",
        "Name that column with `--column established=HEADER`.",
        stake="decision",
    ),
    "vital_rate.no_occasions": Wording(
        "There are too many populations and years to let each population have its own good and bad years, so rows from "
        "one population and year count as independent, and the answer may be too sure.",
        "Add up the rows of each population and year, and use `--overdispersion`.",
        stake="decision",
    ),
    "vital_rate.no_sizes": Wording(
        "The table has no population sizes, so these rates hold no verdict on an Allee effect.",
        "If a column holds them, name it with `--column population_size=HEADER`.",
        stake="method",
    ),
    "vital_rate.one_size": Wording(
        "The table has a single population size ({size:number}), so these rates hold no verdict on an Allee effect.",
        "Add other populations, or years in which this one was larger or smaller.",
        stake="method",
    ),
    "vital_rate.few_years": Wording("With only {years} years, how much good and bad years differ is poorly known."),
    # Collars
    "vital_rate.time_at_risk": Wording(
        "Deaths are set against the days for which animals were at risk, and survival is for a year of 365.25 days.",
        "For the share that died, whatever the time, add `--column start=` or `--column days=`.",
        stake="method",
    ),
    "vital_rate.fates": Wording(_fates, "Change that with `--died` and `--alive`.", stake="method"),
    "vital_rate.codes_absent": Wording(
        "No row in use has {codes:quoted} under {header!r}.", "Check `--died` and `--alive`.", stake="method"
    ),
    "vital_rate.deaths_at_capture": Wording(
        "Deaths with no time at risk are left out, as being caused by capture ({rows:rows}).",
        "If an animal died later, mend its dates or its days.",
    ),
    "vital_rate.numbers_reused": Wording(
        "A number under {header!r} comes again after its animal's death ({rows:rows}). It is taken for a collar that "
        "went on to another animal.",
        "If the numbers are those of animals, add `--column animal=HEADER` and mend the rows.",
    ),
    "vital_rate.one_size_for_years": Wording(
        "One value of {header!r} stands for all the years of {records:,} long {records:record/records}, though the "
        "population changed. Survival may be set against the wrong sizes.",
        "Give each year's size in a table of its own, with `--join FILE`.",
        stake="decision",
    ),
    "vital_rate.years_left_out": Wording(
        "Years with {reason} are left out. They hold {share:percent} of the time at risk, and {deaths:,} "
        "{deaths:death/deaths}.",
        "Fill in those years, or fit without that column to use them all.",
    ),
    "vital_rate.risky_months": Wording(_risky_months, stake="method"),
    "vital_rate.months_unwatched": Wording(
        _months_unwatched, "Follow animals through the whole year.", stake="decision"
    ),
    "vital_rate.seasons_follow_size": Wording(
        "Animals were followed in different months when numbers were low than when they were high, so seasons could "
        "pass for an effect of size. The verdict allows for that, but the fitted curve is too sure.",
        "Go by the table of slopes.",
        stake="decision",
    ),
    "vital_rate.times_unused": Wording(
        "Each row counts as one whole period, though {headers:quoted} may show that the animals were followed for "
        "different times. Survival is then for no stated time, and too high if some were lost early.",
        "Name the dates with `--column start=HEADER` and `--column end=HEADER`, or the days with "
        "`--column days=HEADER`, and the outcome with `--column deaths=HEADER` or `--column fate=HEADER`. If all were "
        "followed alike, add `--column start=`.",
        stake="decision",
    ),
    # Options that do nothing
    "vital_rate.no_fates": Wording(
        "{names:options} {names:has/have} no effect without the dates or the days at risk of collars.", stake="method"
    ),
    "vital_rate.not_for_collars": Wording("{names:options} {names:has/have} no effect on collars.", stake="method"),
    "vital_rate.no_months": Wording(
        "{names:options} has no effect without columns of years and months.", stake="method"
    ),
    "vital_rate.no_classified_groups": Wording(
        "{names:options} {names:has/have} no effect without groups of cows and calves.", stake="method"
    ),
    "vital_rate.no_slope": Wording(
        "{names:options} {names:has/have} no effect, since the table cannot show how the rate depends on size.",
        plain="The table cannot show how the rate depends on population size, so another size changes nothing.",
    ),
    "vital_rate.no_release_by_distance": Wording(
        "`--released` has no effect, since the table has distances and no population sizes.",
        "Give another distance with `--current-size`.",
        plain="The table has distances and no population sizes, so it cannot show what a release would do.",
    ),
    "vital_rate.no_dispersion": Wording(
        "`--overdispersion` has no effect: each row has scatter of its own already, or is a single yes or no.",
        stake="method",
    ),
    "vital_rate.random_left_out": Wording(
        "`--random` adds no effect for {headers:and}: the labels are all alike, belong to single rows, or group the "
        "rows as another column does.",
        stake="method",
    ),
    "vital_rate.curve_held": Wording(
        "With {names:and} held, there is no test of an Allee effect.",
        plain="Part of the curve was assumed, so these figures are no test of an Allee effect.",
        stake="decision",
    ),
    # The verdict
    "vital_rate.trend_in_time": Wording(
        "The rate rises with population size, but not once a trend in time is allowed for. Worsening conditions could "
        "have lowered both.",
        stake="decision",
    ),
    "vital_rate.only_between": Wording(
        "Small populations do worse than large ones, but no population is shown to do worse as it shrinks. They may "
        "differ for other reasons.",
        stake="decision",
    ),
    "vital_rate.may_bend": Wording(
        "The rate does not rise over all the sizes, but it may among the smaller ones, where the records are too few.",
        stake="decision",
    ),
    "vital_rate.too_few_sizes": Wording(
        "There are too few independent populations or years to tell an effect of size from their other differences.",
        stake="decision",
    ),
    "vital_rate.may_be_totals": Wording(
        "The table does not say how many parents had these young. A larger population has more young in all, even "
        "where each parent does no better.",
        "Name the parents with `--column exposure=HEADER`. If each row is one parent's, add a column `parents` of 1s.",
        stake="decision",
    ),
    "vital_rate.size_is_outcome": Wording(
        "The population size includes the same young or survivors that make up the rate, so the two rise together "
        "whatever the truth.",
        "Give the size before the event, or use last year's with `--size-lag 1`.",
        stake="decision",
    ),
    "vital_rate.size_is_denominator": Wording(
        "The rate does not rise with size, but errors in counting could hide a rise, since the same count is both the "
        "size and what the rate is out of.",
        "Use a separate count, or last year's with `--size-lag 1`.",
        stake="decision",
    ),
    "vital_rate.size_must_be_exact": Wording(
        "The same number is the population size and what the rate is out of. Unless it is exact, its errors make large "
        "populations look worse than they are.",
    ),
    "vital_rate.between_populations": Wording(
        "The answer compares different populations, most seen at one size only. Any other way in which the small ones "
        "differ would pass for an effect of size.",
        stake="decision",
    ),
    "vital_rate.replicates": Wording(
        "Rows at the same size are taken to be separate populations, as in an experiment. If they are all from one, "
        "the answer is too sure.",
        "In that case, name it with `--column population=HEADER`.",
    ),
    "vital_rate.opposite_slopes": Wording(_opposite),
    "vital_rate.overdispersed": Wording(
        "The rows vary by more than chance allows (P = {p:.2g}), so the intervals are too narrow.",
        "Fit again with `--overdispersion`. Any verdict allows for it already.",
        plain="The records vary by more than this fit allows for, so its intervals are too narrow.",
        stake="decision",
    ),
    "vital_rate.beyond_sizes": Wording(
        "A value of {size:number} lies outside the sizes or distances seen ({seen:range}), so the rate there "
        "rests on the shape of the curve."
    ),
    "vital_rate.beyond_one_population": Wording(
        "The curve comes from changes within populations, and none changed by enough to support it beyond "
        "{reach:range}. The rate at {size:number} rests on its shape."
    ),
}
