"""The small tables of the answer: one population's forecast, or the ranking of several. Each is by its caption."""

import math
from collections.abc import Sequence

import pandas as pd

from allee.models.systems.counts.forecast import FORECAST
from allee.reports.systems.counts import advice, paragraphs, premise
from allee.reports.systems.counts.population import PopulationStory
from allee.reports.systems.counts.verdict import is_provisional
from allee.reports.wording.phrases import stated

_YEARS_SHOWN = (1, 2, 3, 5, 10, 20, 30, 50, 100, 200, 500)
_LARGEST_SHOWN = 100  # times the largest count


def forecast(one: PopulationStory) -> dict[str, pd.DataFrame]:
    """Some years of the forecast. A fit that was saved without one has none."""
    if FORECAST not in one.fit.findings.tables or one.last_seen:
        return {}
    table = one.fit.findings.tables[FORECAST]
    before_the_last = [year for year in _YEARS_SHOWN if year < len(table) - 1]
    table = table.iloc[[*before_the_last, -1]]
    most = float(f"{_LARGEST_SHOWN * one.counts.max():.1g}")

    def to_two_digits(size: float) -> str:
        return one.amount(float(f"{size:.2g}")) if size <= most else f"over {one.amount(most)}"

    sizes = table[["median", "lower", "upper", "lower_80", "upper_80"]].map(to_two_digits)
    columns = {
        "Year": table["year"].map("{:.0f}".format),
        "Middle forecast": sizes["median"],
        "80% interval": sizes["lower_80"] + " to " + sizes["upper_80"],
        f"{one.mass} interval": sizes["lower"] + " to " + sizes["upper"],
    }
    if not one.is_assessed:
        return {"Numbers in the years to come.": pd.DataFrame(columns)}
    # The last risk is that of the first screen, whose futures differ a little from those of the table.
    risks = [*table["extinction_probability"].iloc[:-1], one.risk]
    columns["Risk by then"] = [one.chance(risk) for risk in risks]
    caption = f"Numbers in the years to come, and the risk of having fallen below {one.level}, even if they recover."
    return {caption: pd.DataFrame(columns)}


def ranking(every: Sequence[PopulationStory]) -> dict[str, pd.DataFrame]:
    """A row for each population and, if each has effects of its own, a table of those."""
    first = every[0]
    caption = f"The populations, ranked by their risk of {first.falling}."
    if _advises_releases(first):
        caption += f" The release is the least that keeps it to {stated(first.model.risk_tolerance, 'proportion')}."
    tables = {caption: pd.DataFrame(map(_ranking_row, every))}
    effects = [{"Population": each.label, "Effect": text} for each in every for text in paragraphs.effects(each)]
    if effects and first.structure.pooling == "none":
        tables["What the recorded conditions do to each population."] = pd.DataFrame(effects)
    return tables


def _advises_releases(one: PopulationStory) -> bool:
    return one.fit.can_advise and not one.is_index


def _ranking_row(one: PopulationStory) -> dict[str, str]:
    row = {"Population": one.label, "Latest number": f"{one.amount(one.size)} ({one.year})", "Risk": _risk(one)}
    if one.assumed:
        row["Assumes"] = ", ".join(premise.covariates(one))
    if _advises_releases(one):
        row["Release needed"] = _release_needed(one)
    if one.structure.growth == "allee":
        row["Allee effect"] = _finding(one)
    if one.model.hindcast:
        row["Past forecast"] = one.fit.findings.verdicts.get(one.named("hindcast"), "–")
    return row


def _risk(one: PopulationStory) -> str:
    if one.is_assessed:
        return one.chance(one.risk)
    return "appears gone" if one.last_seen else "not assessed"


def _release_needed(one: PopulationStory) -> str:
    if not one.is_assessed:
        return "–"
    needed = one.release_needed
    if math.isinf(needed):
        return "none is enough"
    if needed and advice.release_range(one):
        return f"{needed:,.0f} (roughly)"
    return f"{needed:,.0f}"


def _finding(one: PopulationStory) -> str:
    if one.verdict != "supported":
        return "ruled out" if one.verdict == "not supported" else "cannot tell"
    shown = "provisional" if is_provisional(one) else "shown"
    return f"{shown}, threshold {one.amount(one.threshold)}" if math.isfinite(one.threshold) else shown
