"""What the report says about yearly counts."""

import math
from functools import cached_property, partial

from allee.inference.estimates import Estimate
from allee.inference.propagation import main_source
from allee.inference.result import FitResult
from allee.models.counts.evidence import LEVEL
from allee.models.counts.findings import EVIDENCE
from allee.models.counts.model import Counts
from allee.models.counts.quantities import CRITERION_E, criterion_years
from allee.models.counts.structure import counts_in, rows_of, structure_of
from allee.models.wording import listed, number, sentence
from allee.reports.grids import p_value
from allee.reports.phrases import best, interval, phrase, stated, value
from allee.reports.story import Chart, Story

_MOST_TOLD = 6
_GROWTH = {
    "exponential": "Growth does not depend on numbers.",
    "ricker": "Growth falls in a straight line as numbers rise (Ricker).",
    "gompertz": "Growth falls with the log of numbers (Gompertz).",
    "allee": "Growth falls with crowding, and with scarcity by the factor N/(N + θ).",
}
_POOLING = {
    "none": "Each population is fitted apart from the others.",
    "partial": "The populations are alike enough to borrow from each other, and vary independently from year to year.",
    "complete": "The populations share every parameter, and vary independently from year to year.",
}


def story(fit: FitResult) -> Story:
    model, count = fit.model, len(structure_of(fit.data).labels)
    assert isinstance(model, Counts)
    told = sorted((_Population(fit, model, n) for n in range(count)), key=lambda each: -each.risk.estimate)
    if count == 1:
        answer = [f"{_verdict(fit, model)} {told[0].threshold()}".strip(), told[0].outlook()]
        answer += [told[0].criterion()] * (fit.can_advise and not told[0].is_never_above)
    else:
        answer = [f"{_verdict(fit, model)} The greatest risk is to {told[0].label}, at {value(told[0].risk)}."]
        answer += [each.paragraph() for each in told[:_MOST_TOLD]]
        answer += [_criteria(model, told)] * fit.can_advise
        answer += [f"The table of estimates has the {count - _MOST_TOLD} populations at less risk."] * (
            count > _MOST_TOLD
        )
    return Story(
        question="Is there a number below which the population cannot recover, and how great is the risk?",
        answer=answer,
        charts=partial(_charts, fit, model, told[:_MOST_TOLD]),
        assumptions=[
            _GROWTH[model.growth],
            *[_POOLING[model.pooling]] * (count > 1),
            "Good and bad years come independently, and the future is like the years that were surveyed.",
            "Counts are right on average. If they always miss the same share, every size is in counted animals.",
            "Removals and releases follow that year's count, and released animals fare as well as residents.",
        ],
        limits=[
            "There are no catastrophes, no ages or sexes, and no extra luck in births and deaths among very few "
            "animals. Each would add to the risk.",
            "Counts cannot say why growth was poor. A bad spell that came while numbers were low looks like an Allee "
            "effect.",
            "The comparison with IUCN criterion E is arithmetic under this model. It assigns no status.",
        ],
        provisos={each.structure.named("lowest_size", each.n): _only(each, told[0]) for each in told if count > 1},
    )


def _only(subject: "_Population", worst: "_Population") -> str:
    text = f"That is for {subject.label} alone."
    if worst.risk.estimate <= subject.risk.estimate:
        return text
    name = worst.structure.named("lowest_size", worst.n)
    return (
        f"{text} The risk to {worst.label} is greater, at {value(worst.risk)}: a study can make {name} its objective."
    )


def _animals(size: float) -> str:
    return f"{size:,.0f}" if size >= 10 else number(size, 2) if size >= 0.01 else "0"


def _verdict(fit: FitResult, model: Counts) -> str:
    if model.growth != "allee":
        return (
            f"This fit cannot tell: {sentence(model.growth)} growth has no Allee effect to test (use --growth allee)."
        )
    verdicts, test = fit.findings.verdicts, fit.findings.tests.get("allee_effect")
    evidence = fit.findings.tables[EVIDENCE]
    p = f" (P {'= ' * (0.001 <= test.p <= 0.99)}{p_value(test.p)})" if test else ""
    if verdicts["allee_effect"] == "not supported":
        size = number(evidence["size_of_concern"].max())
        return f"An Allee effect is not supported{p}: a threshold of {size} animals or more is ruled out."
    if verdicts["allee_effect"] == "cannot tell":
        return f"The data cannot tell whether there is an Allee effect: they neither show one{p} nor rule one out."
    if len(evidence) == 1:
        return f"An Allee effect is supported{p}: growth is poorer when numbers are low."
    shown = evidence["population"][evidence["p"] <= LEVEL].tolist()
    where = f"It shows in {listed(shown)}." if shown else "No one of them shows it alone."
    return f"An Allee effect is supported in these populations taken together{p}. {where}"


class _Population:
    """Sentences about one population."""

    def __init__(self, fit: FitResult, model: Counts, n: int) -> None:
        self.fit, self.model, self.n, self.structure = fit, model, n, structure_of(fit.data)
        self.label, self.is_point = self.structure.labels[n], fit.sources == ["mle"]
        self.centre = "Most likely" if fit.method == "posterior" else "At the best estimate"
        self.risk = self.best("extinction_risk" if self.is_point else "extinction_probability")
        verdicts = fit.findings.verdicts
        self.verdict = verdicts.get(self.structure.named("allee_effect", n), verdicts["allee_effect"])

    def best(self, name: str) -> Estimate:
        return best(self.fit, self.structure.named(name, self.n))

    def phrase(self, name: str) -> str:
        return phrase(self.fit, self.structure.named(name, self.n))

    @property
    def is_never_above(self) -> bool:
        largest = counts_in(rows_of(self.fit.data, self.n)).max()
        return bool(self.model.current_size is None and largest < self.model.quasi_extinction)

    def paragraph(self) -> str:
        verdict = f"Allee effect: {self.verdict}. " * (self.model.growth == "allee")
        return " ".join(f"{self.label}. {verdict}{self.threshold()} {self.outlook()}".split())

    def threshold(self) -> str:
        now = f"There are now about {_animals(self.best('current_size').estimate)}"
        if self.model.growth != "allee":
            return f"{now} animals."
        found, counts = self.best("allee_threshold"), counts_in(rows_of(self.fit.data, self.n))
        if math.isinf(found.estimate):
            text = f"{self.centre}, the population declines at every size."
        elif found.estimate == 0:
            text = "The best estimate has no threshold" + f" (interval {interval(found)})" * bool(interval(found)) + "."
        elif self.verdict == "supported":
            text = f"The threshold is {self.phrase('allee_threshold')}."
        else:
            text = f"If there is a threshold, it is at {self.phrase('allee_threshold')}."
        if 0 < found.estimate < counts.min() or counts.max() < found.estimate < math.inf:
            text += " That lies outside the counts observed, so it is an extrapolation."
        if self.is_point:
            return f"{text} {now}."
        doomed = ", or of declining at every size," * (found.share_infinite >= 0.01)
        below = value(self.best("probability_below_threshold")) + " without removals" * bool(self.model.removed)
        return f"{text} {now}, and the chance of being below the threshold{doomed} is {below}."

    def outlook(self) -> str:
        model, release = self.model, self.best("release_needed").estimate
        if self.is_never_above:
            return (
                f"Every count is below the quasi-extinction level of {stated(model.quasi_extinction)}, so its risk "
                "means nothing. Set a level that suits these counts with --quasi-extinction."
            )
        plan = [f"{stated(model.released)} released"] * bool(model.released)
        plan += [f"{stated(model.removed)} removed each year"] * bool(model.removed)
        text = (
            f"{f'With {listed(plan)}, the' if plan else 'The'} chance of falling below "
            f"{stated(model.quasi_extinction)} animals within {model.horizon} years is {value(self.risk)}"
        )
        if self.is_point:
            text += ", at the best estimates and with no allowance for their error."
        elif len(set(ends := interval(self.best("extinction_risk")).split(" to "))) > 1:
            text += f". Better data could put it anywhere from {' to '.join(ends)}."
        else:
            text += "."
        if model.removed and math.isinf(self.best("threshold_with_removals").estimate):
            text += f" {self.centre}, no number of animals can replace those removals."
        elif model.removed:
            text += f" With those removals, it declines below {self.phrase('threshold_with_removals')}."
        target = stated(model.risk_tolerance, "proportion")
        if not self.fit.can_advise:
            return text
        if math.isinf(release):
            return f"{text} No release in the range examined brings it down to {target}."
        if release == 0:
            return f"{text} No release is needed to keep it to {target}."
        when = f"a year for {model.release_years} years" if model.release_years > 1 else "now"
        return f"{text} To keep it to {target} takes a release of {number(release)} {when}."

    @cached_property
    def chances(self) -> dict[str, float]:
        """Within the period of each threshold of criterion E."""
        derived = self.fit.derived[main_source(self.fit.method, self.fit.sources)]
        names = {name: self.structure.named(f"criterion_e_{name}", self.n) for name in CRITERION_E}
        return {name: float(derived[key].values.mean()) for name, key in names.items()}

    @property
    def met(self) -> list[str]:
        """The thresholds of criterion E that are met, the gravest first."""
        return [
            name for name, chance in self.chances.items() if chance >= CRITERION_E[name][0] and not self.is_never_above
        ]

    def criterion(self) -> str:
        spans, chances, met = criterion_years(self.model), self.chances, self.met
        name = met[0] if met else "vulnerable"
        rule = f"{stated(CRITERION_E[name][0], 'proportion')} within {spans[name]} years"
        here = "" if self.is_point else f"; here {value(self.best(f'criterion_e_{name}'))}"
        text = _under(self.model)
        if met:
            text += f"the numerical threshold of IUCN criterion E for {name.replace('_', ' ').title()} is met"
        else:
            text += "no numerical threshold of IUCN criterion E is met"
        text += f" ({'' if met else 'the mildest is '}{rule}{here}). That assigns no status."
        if self.model.generation_time is None and met[:1] != ["critically_endangered"] and chances["vulnerable"] >= 0.2:
            text += " With a generation time (--generation-time), a graver one may be met."
        return text


def _under(model: Counts) -> str:
    return f"Under this model, and counting fewer than {stated(model.quasi_extinction)} animals as extinct, "


def _criteria(model: Counts, every: list[_Population]) -> str:
    groups = {name: [each.label for each in every if each.met[:1] == [name]] for name in CRITERION_E}
    met = [f"for {name.replace('_', ' ').title()} in {listed(labels)}" for name, labels in groups.items() if labels]
    found = f"a numerical threshold of IUCN criterion E is met {'; '.join(met)}"
    found = found if met else "none meets a numerical threshold of IUCN criterion E"
    return f"{_under(model)}{found}. That assigns no status."


def _charts(fit: FitResult, model: Counts, told: list[_Population]) -> list[Chart]:
    from allee.reports.systems.counts_figures import Figures

    figures, first = Figures(fit, model, [each.n for each in told]), told[0]
    mass, level = f"{100 * fit.options.interval:g}%", stated(model.quasi_extinction)
    which = f"{first.label}: " * bool(first.label)
    if model.growth != "allee":
        growth = _GROWTH[model.growth].removesuffix(".") + ", by assumption."
    elif math.isinf(first.best("allee_threshold").estimate):
        growth = f"{which}Growth is likely to be negative at every size."
    elif first.verdict == "supported":
        growth = f"{which}Growth turns negative below about {value(first.best('allee_threshold'))} animals."
    else:
        growth = f"{which}The counts do not show that growth turns negative at low numbers."
    release = first.best("release_needed").estimate
    needed = (
        "no release examined is enough"
        if math.isinf(release)
        else f"it takes a release of {release:,.0f} to make it acceptable"
    )
    return [
        Chart(
            "projection",
            f"{which}The chance of falling below {level} within {model.horizon} years is {value(first.risk)}. Points "
            "are counts. The line through them is the estimate from the counts up to each year. The fan holds half and "
            f"{mass} of futures. Those that are lost lie along the dotted line.",
            "Counts and estimated numbers through time, then a fan of projected numbers.",
            figures.projection,
        ),
        Chart(
            "growth",
            f"{growth} Points are the changes between counts, net of removals and releases; errors in counting tilt "
            "them downwards to the right. The line is the model"
            + f", with its {mass} interval." * (not first.is_point)
            + "." * first.is_point,
            "Yearly growth against population size, observed and fitted.",
            figures.growth,
        ),
        Chart(
            "risk",
            f"{which}The risk reaches {value(first.risk)} by year {model.horizon}, and "
            f"{needed if release else 'is acceptable with no release'}. In the upper panel, squares mark the "
            "numerical thresholds of IUCN criterion E: a line that passes above one meets it.",
            "The chance of quasi-extinction against years ahead, and against the number released.",
            figures.risk,
        ),
    ]
