"""The notes of the stock-recruit model."""

from allee.models.shared.formatting import number
from allee.reports.wording.notes import Wording

_YEARS = ("one year", "two years", "three years", "four years", "five years", "six years", "seven years")


def years_apart(lag: int) -> str:
    """'two years apart', for a lag of 1 or more."""
    years = _YEARS[lag - 1] if lag <= len(_YEARS) else f"{lag} years"
    return f"{years} apart"


def _lagged(pairs: int, lag: int) -> str:
    return f"The rows make {pairs:,} pairs of stock and recruits, {years_apart(lag)}."


def _counted(population: str, unit: float) -> str:
    whose = f" of {population}" if population else ""
    in_units = "" if unit == 1 else f", in units of {number(unit)}"
    return f"The recruits{whose} were fitted as negative binomial counts{in_units}, so the curve is their mean."


NOTES = {
    "stock_recruit.lagged": Wording(_lagged, stake="method"),
    "stock_recruit.counted": Wording(
        _counted, "If they are large numbers in a large unit, such as millions, see `--family`.", stake="method"
    ),
    "stock_recruit.zeros_restored": Wording(
        "The fraction {stand_in:g} among whole numbers of recruits was taken to stand for 0.",
        "Give the counts as they were made, or keep the fraction with `--family lognormal`.",
    ),
    "stock_recruit.outside_recruits": Wording(
        "In {pairs} of the records there are recruits but no spawners, so some recruits are taken to come from "
        "elsewhere in every year. If spawners were missed instead, the smallest stocks are larger than they seem.",
        "Check those rows, and `--lag`.",
        stake="decision",
    ),
    "stock_recruit.uneven_scatter": Wording(
        "Recruits per spawner scatter more in a small stock, which alone can pass for a fall in their average.",
        "Compare with `--family negative-binomial`, which allows for that.",
        stake="decision",
    ),
    "stock_recruit.curves_disagree": Wording(
        lambda population: f"Only one of the two usual curves shows a fall in {population or 'this stock'}.",
        stake="decision",
    ),
    "stock_recruit.years_independent": Wording(
        "Each pair of numbers is taken as independent. If they are successive years, a run of poor ones can pass for "
        "an effect of the small stock.",
        "Give a year column, and leave `--autocorrelation` on.",
    ),
    "stock_recruit.short_series": Wording(
        "With only {pairs} years, this quick method can overstate how sure the answer is.",
        "Use the posterior (`--method both`).",
        stake="decision",
    ),
    "stock_recruit.below_data": Wording(
        "The stock judged ({size:number}) is smaller than any whose recruits are known ({smallest:number}), so the "
        "advice rests on the shape of the curve.",
        stake="decision",
    ),
    "stock_recruit.needs_one_stock": Wording(
        "{names:options} {names:has/have} no effect without a fit to one stock.",
        "Choose one with `--where`.",
        stake="method",
    ),
}
