"""What the report says about one population of a fit to counts."""

import math
from functools import cached_property

import numpy as np

from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.description.draws import Draws
from allee.models.shared.formatting import chance, listed, number
from allee.models.shared.regression.covariates import Term
from allee.models.systems.counts.conditions import usual_values
from allee.models.systems.counts.forecast import HINDCAST
from allee.models.systems.counts.model import Counts
from allee.models.systems.counts.quantities import CRITERION_E, EITHER_WAY
from allee.models.systems.counts.reading.preparation import is_index
from allee.models.systems.counts.rows import YEAR, counted, counts_in, last_seen, year_now
from allee.models.systems.counts.settings import WITH_EFFECT, WITHOUT_EFFECT
from allee.models.systems.counts.structure import each_rows, structure_of
from allee.reports.wording.phrases import best, interval, stated
from allee.reports.wording.rounding import change, rounded, whole

_MATERIAL = 0.05  # a difference between two risks
_ASSUMED = {WITH_EFFECT: "an Allee effect", WITHOUT_EFFECT: "no Allee effect"}


class PopulationStory:
    """The facts of one population, and sentences about it. Every risk is from the `futures` that a decision weighs."""

    def __init__(self, fit: FitResult, model: Counts, futures: Draws, n: int) -> None:
        self.fit, self.model, self.futures, self.n, self.structure = fit, model, futures, n, structure_of(fit.data)
        self.label, self.rows = self.structure.labels[n], each_rows(fit.data)[n]
        self.counts, self.year, self.is_index = counts_in(self.rows), year_now(self.rows), is_index(self.rows)
        self.size, self.is_weighed = self.best("current_size").estimate, len(futures.forms) > 1
        verdicts = fit.findings.verdicts
        self.verdict = verdicts.get(self.named("allee_effect"), verdicts["allee_effect"])
        self.last_seen = last_seen(self.rows) if model.current_size is None else None
        self.is_never_above = bool(model.current_size is None and self.counts.max() < model.quasi_extinction)
        self.is_assessed = not self.last_seen and not self.is_never_above
        lowest = model.outcome(self.named("lowest_size"), futures, fit.data).values
        self.risk = 1 - float(np.mean(lowest >= model.quasi_extinction))

    def named(self, name: str) -> str:
        return self.structure.named(name, self.n)

    def best(self, name: str) -> Estimate:
        return best(self.fit, self.named(name))

    def probability(self, name: str) -> float:
        """Unlike an estimate, it exists for a fit with no bootstrap too."""
        return float(self.fit.derived[self.futures.source][self.named(name)].values.mean())

    def chance(self, share: float) -> str:
        return chance(share, len(self.futures if self.futures.is_point else np.unique(self.futures.index)))

    def amount(self, size: float) -> str:
        """Whole animals. An index, whose values are small, keeps two digits."""
        if self.is_index and size < 10:
            return number(size, 2) if size >= 0.01 else "0"
        return whole(size)

    def animals(self, size: float) -> str:
        if self.is_index:
            return self.amount(size)
        return "1 animal" if size < 1.5 else f"{whole(size)} animals"

    @property
    def level(self) -> str:
        """The number that counts as lost."""
        level = self.model.quasi_extinction
        return stated(level) if self.is_index or level % 1 or level == 1 else f"{stated(level)} animals"

    @property
    def falling(self) -> str:
        """What the risk is the chance of."""
        horizon = self.model.horizon
        return f"falling below {self.level} within {'a year' if horizon == 1 else f'{horizon} years'}"

    @property
    def threshold(self) -> float:
        """The estimate, where an Allee effect is supported, and otherwise infinity."""
        return self.best("allee_threshold").estimate if self.verdict == "supported" else math.inf

    @property
    def either_way(self) -> list[float]:
        """The risk with an Allee effect and without, where the counts leave that open and the forecast weighs both."""
        is_open = self.is_weighed and self.verdict == "cannot tell" and self.model.assume == "either"
        return [self.probability(name) for name in EITHER_WAY] if is_open else []

    @cached_property
    def criteria_met(self) -> list[str]:
        """The thresholds of IUCN criterion E that are met, the gravest first."""
        return [name for name, (least, *_) in CRITERION_E.items() if self.probability(f"criterion_e_{name}") >= least]

    def about(self, name: str) -> str:
        """A size with its interval."""
        found, mass = self.best(name), f"{100 * self.fit.options.interval:g}%"
        text = f"about {self.animals(found.estimate)}"
        if not found.upper > found.lower:
            return text
        upper = "upwards" if math.isinf(found.upper) else f"to {self.amount(found.upper)}"
        return f"{text} ({mass} interval {self.amount(found.lower)} {upper})"

    def outlook(self) -> str:
        """One sentence: the number now, and the risk."""
        subject, model = self.label or "The population", self.model
        if self.last_seen:
            later = np.sum(np.unique(counted(self.rows)[:, YEAR]).astype(int) > self.last_seen)
            return f"{subject} appears to be gone: none has been seen since {self.last_seen}, in {later} later surveys."
        if self.is_never_above:
            return f"No risk can be given, because every count is below the level of {self.level} that counts as lost."
        now = f"{subject} stood at about {self.animals(self.size)} in {self.year}"
        if model.current_size is not None:
            now = f"{subject} is taken to stand at about {self.animals(self.size)} in {self.year}"
        if self.size + model.released < model.quasi_extinction:
            return f"{now}, already below the level of {stated(model.quasi_extinction)} that counts as lost."
        risk = f"chance of {self.falling} is {self.chance(self.risk)}"
        if self.futures.is_point:
            return f"{now}, and by the best estimates alone its {risk}."
        if model.released or model.removed or model.at or model.assume in _ASSUMED:
            return f"{now}, and in the stated scenario its {risk}."
        return f"{now}, and its {risk}."

    def scenario(self) -> str:
        """What the forecast takes for granted of the years to come."""
        model, found = self.model, []
        if model.released:
            years = f"a year for {model.release_years} years" if model.release_years > 1 else "now"
            found.append(f"a release of {stated(model.released)} {years}")
        if model.removed:
            found.append(f"the removal of {stated(model.removed)} a year")
        if model.assume in _ASSUMED:
            found.append(_ASSUMED[model.assume])
        found += self._conditions()
        return f"The forecast assumes {listed(found)}." if found else ""

    def on_the_threshold(self) -> str:
        """A fit that weighs the forms speaks of a threshold only where the counts show an effect."""
        if self.structure.growth != "allee" or (self.is_weighed and self.verdict != "supported"):
            return ""
        estimate = self.best("allee_threshold").estimate
        if math.isinf(estimate):
            return "By the best estimate the population declines at every size, so no number of animals is safe."
        if estimate < self.structure.floor:
            return "By the best estimate there is no threshold: the population can grow from the smallest numbers."
        text = "The threshold is the size at which births just balance deaths in an average year."
        if self.verdict != "supported":
            text += f" If there is one, it is at {self.about('allee_threshold')}."
        if self.futures.is_point:
            return text
        below = self.probability("probability_below_threshold")
        side = "is almost certainly" if max(below, 1 - below) > 0.95 else "is probably"
        if 0.25 < below < 0.75:
            text += " The population could now be on either side of it."
        else:
            text += f" The population {side} {'below' if below > 0.5 else 'above'} it now."
        if self.size < 2 * estimate:
            text += " Being just above it is not safe, since a few bad years could push numbers back under."
        return text

    def on_removals(self) -> str:
        if not self.model.removed:
            return ""
        if math.isinf(self.best("threshold_with_removals").estimate):
            return "By the best estimate, no number of animals can replace the removals."
        return f"To replace the removals, the population must number {self.about('threshold_with_removals')}."

    def on_the_risk(self) -> str:
        """How much of the risk is due to what the counts leave open."""
        if self.either_way:
            return self._with_and_without(*self.either_way)
        ends = interval(self.best("extinction_risk"))
        if self.futures.is_point or len(set(ends.split(" to "))) < 2:
            return ""
        return (
            f"The risk allows for all that the counts leave uncertain. Better data could put it anywhere from {ends}."
        )

    def effects(self) -> list[str]:
        """What each covariate does to numbers a year later."""
        sentences = []
        for term, spread in zip(self.structure.terms, self.structure.populations[self.n].spreads, strict=True):
            if spread:
                name = self.named(term.name) if self.structure.pooling == "none" else term.name
                sentences.append(_effect(term, best(self.fit, name), spread, self.fit.options.interval))
        return sentences

    def hindcast(self) -> str:
        verdict = self.fit.findings.verdicts.get(self.named("hindcast"))
        if verdict is None:
            return ""
        table = self.fit.findings.tables[HINDCAST]
        table = table[table["population"] == self.label] if self.label else table
        last, outcome = table.iloc[-1], "held" if verdict == "held" else "did not hold"
        median, lower, upper, count = (self.amount(last[name]) for name in ("median", "lower", "upper", "count"))
        return (
            f"A forecast made without the last {self.model.hindcast} years {outcome}: {table['inside'].sum()} of "
            f"{len(table)} later counts fell within its {100 * self.fit.options.interval:g}% intervals. For "
            f"{last['year']:.0f} it gave {median} ({lower} to {upper}), and the count was {count}."
        )

    def _with_and_without(self, present: float, absent: float) -> str:
        if abs(present - absent) < _MATERIAL:
            return "Whether there is an Allee effect makes little difference to the risk."
        risks = self.chance(present), self.chance(absent)
        text = f"The risk is {risks[0]} if there is an Allee effect and {risks[1]} if there is none."
        if present < absent:
            return (
                f"{text} It is lower with one because an Allee effect fits these counts only if numbers recover "
                "strongly from their present level, while other explanations allow a lasting decline."
            )
        return (
            f"{text} The two differ because an Allee effect would make a decline feed on itself. The overall figure "
            "weighs each by how well it fits the counts."
        )

    def _conditions(self) -> list[str]:
        """The value of each covariate in the years to come."""
        terms, at = self.structure.terms, self.model.stated_covariates
        usual = usual_values(terms, self.rows) + self.structure.populations[self.n].centres
        found = {}
        for term, level in zip(terms, usual.tolist(), strict=True):
            if term.header in at:
                found[term.header] = f"staying at {at[term.header]}"
            elif term.is_number:
                found[term.header] = f"varying about its past average of {rounded(level)}"
            elif not term.label:
                found[term.header] = "going on" if level else "staying absent"
            elif level or term.header not in found:
                found[term.header] = f"staying at {term.label if level else term.reference}"
        return [f"{header} {text}" for header, text in found.items()]


def _effect(term: Term, found: Estimate, spread: float, mass: float) -> str:
    """A number's effect is told for a round step near its standard deviation, so that it is neither tiny nor vast."""
    step = 10.0 ** round(math.log10(spread)) if term.is_number else 1.0
    subject = f"A rise of {stated(step)} in {term.header}" if term.is_number else f"A year with {term.header}"
    if term.label:
        subject = f"A year with {term.header} at {term.label}, and not {term.reference},"
    ends = found.lower, found.estimate, found.upper
    lower, centre, upper = (change(math.exp(min(step * end, 50)), "fewer", "more") for end in ends)
    if found.role == "fixed":
        return f"{subject} is assumed to give {centre} animals a year later."
    text = f"{subject} goes with {centre} animals a year later"
    if not math.isfinite(found.upper - found.lower):
        return f"{text}, but the counts put no limit on that."
    text += f" ({100 * mass:g}% interval {lower} to {upper})"
    return f"{text}, which the counts cannot tell from no effect." if found.lower < 0 < found.upper else f"{text}."
