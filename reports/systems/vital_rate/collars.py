"""What a report adds where survival is from collars."""

import pandas as pd

from allee.models.shared.formatting import sentence
from allee.models.systems.vital_rate.collars.kaplan_meier import KAPLAN_MEIER
from allee.models.systems.vital_rate.quantities import year_label
from allee.models.systems.vital_rate.spans import of_population
from allee.reports.systems.vital_rate.facts import Facts
from allee.reports.wording.phrases import interval, value

_WHOLE_YEAR = 0.95  # the share of a year's days that must have an animal at risk


def yearly_table(facts: Facts) -> dict[str, pd.DataFrame]:
    """The fitted survival of each year beside its Kaplan-Meier estimate, if the answer is for one population."""
    population = facts.answer.rates.population
    if KAPLAN_MEIER not in facts.fit.findings.tables or (facts.has_several and not population):
        return {}
    years = of_population(facts.fit.findings.tables[KAPLAN_MEIER], population)
    table = pd.DataFrame(
        {
            "Year": years["year"].astype(str),
            "Deaths": years["deaths"].map("{:,}".format),
            "Days at risk": years["days"].map("{:,}".format),
            "Kaplan-Meier": years["estimate"].map(facts.rate),
        }
    )
    table.loc[years["share_of_year"] < _WHOLE_YEAR, "Kaplan-Meier"] += " (part of the year)"
    # The same estimate in every row would pass for a finding about each year.
    if facts.years and (facts.has_several or not facts.years_look_alike):
        fitted = [facts.years.get(year_label(population if facts.has_several else "", year)) for year in years["year"]]
        table["Best estimate"] = [value(each) if each else "not fitted" for each in fitted]
        table[f"{facts.mass} interval"] = [interval(each) if each else "" for each in fitted]
    title = f"{sentence(facts.name)} by year{facts.whose}"
    if (years["deaths"] == 0).any():
        title += ". A year in which no collared animal died is not certain to have been safe"
    return {title: table.reset_index(drop=True)}


def assumptions(facts: Facts) -> list[str]:
    """What survival from collars takes for granted."""
    follow_up = facts.seen.follow_up
    if follow_up is None:
        return []
    found = [
        "An animal whose record ends alive, as when its collar fails, was no likelier to die then than the others."
    ]
    if follow_up.seasons is None:
        found.append("All seasons were watched alike, or are equally dangerous: the table does not show the months.")
    return found
