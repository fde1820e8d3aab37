"""The report on one population: whether it is declining, what drives that, and where its threshold lies."""

import math
from functools import partial

import numpy as np
import pandas as pd

from allee.inference.joining import Joined
from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import listed, number, sentence
from allee.models.shared.population.counted import compared_counts
from allee.models.shared.population.findings import AGREE, DISAGREE
from allee.models.shared.population.model import PopulationModel
from allee.models.shared.population.parts import COUNTS, PREDATION, RATES, SLOPE
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.population import advice
from allee.reports.systems.population.notes import yearly
from allee.reports.wording.phrases import best, value
from allee.reports.wording.rounding import rounded, whole

_NEGLIGIBLE = 0.0005  # of yearly growth
_CLEARLY_MORE = 0.9  # the chance with which one mechanism must cost most, to be named as the driver


def story(fit: Joined) -> Story:
    model = fit.model
    assert isinstance(model, PopulationModel)
    told = _Told(fit, model)
    return Story(
        question="Is this population declining, and why?" if told.names else "Is this population declining?",
        answer=[f"{told.growth()} {told.threshold()}", *filter(None, told.details())],
        charts=told.charts,
        key_figures=["extinction_probability", "final_size"],
        tables={told.table_caption(): told.table()} if told.names else {},
        assumptions=told.assumptions(),
        limits=[
            "All adults are alike: there are no ages, and no animals come or go unless they are released.",
            "Years are independent of each other, with no catastrophes and no lasting change in the range.",
            "Actions work in full from the first year, and last until the end of the forecast.",
        ],
        baseline=advice.baseline(model),
        actions=advice.orders(model),
        recommend=partial(advice.recommend, fit, model),
        further_options=partial(advice.further_options, fit, model),
        speaks_of_risk=True,
    )


class _Told:
    def __init__(self, fit: Joined, model: PopulationModel) -> None:
        self.fit, self.model, self.herd = fit, model, model.herd(fit.draws(), fit.data)
        self.values, self.verdicts = fit.derived[fit.draws().source], fit.findings.verdicts
        self.mass = f"{100 * fit.options.interval:g}%"
        names = [effect.name for effect in self.herd.parts.effects]
        self.names = sorted(names, key=lambda name: -best(fit, f"growth_lost_to[{name}]").estimate)

    def charts(self) -> list[Chart]:
        from allee.reports.systems.population.figures import charts  # matplotlib is slow to import

        return charts(self.fit, self.herd)

    def growth(self) -> str:
        found, these = best(self.fit, "growth_factor"), f"These {whole(float(np.median(self.herd.size)))} animals"
        pace, cause = f"{_percent(abs(found.estimate - 1))} a year", self._cause()
        if not self.fit.can_advise:
            return f"{these} appear to be {'declining' if found.estimate < 1 else 'increasing'} by about {pace}."
        if self.verdicts["declining"] == "cannot tell":
            odds = value(best(self.fit, "probability_declining"))
            return (
                f"The data cannot tell whether {these.lower()} are declining: the chance is {odds}, with yearly growth "
                f"from {_signed(found.lower - 1)} to {_signed(found.upper - 1)}."
            )
        if abs(found.estimate - 1) < _NEGLIGIBLE:
            return f"{these} just replace themselves."
        if found.lower < 1 < found.upper:
            return f"{these} are very probably {'declining' if found.estimate < 1 else 'increasing'}, by about {pace}."
        ends = sorted(abs(end - 1) for end in (found.lower, found.upper))
        if _percent(ends[0]) != _percent(ends[1]):
            pace += f" ({self.mass} interval {_percent(ends[0])} to {_percent(ends[1])})"
        return (
            f"{these} are declining by {pace}{cause}." if found.estimate < 1 else f"{these} are increasing by {pace}."
        )

    def threshold(self) -> str:
        if not self.names:
            return "No effect of size was measured, so no threshold can be given."
        found, exists = best(self.fit, "allee_threshold"), best(self.fit, "probability_threshold")
        reach = f"{self.model.largest_size:,.0f}"
        if math.isinf(found.estimate):
            limit = f"the ceiling of {reach}" if self.model.ceiling else f"{reach} animals"
            return f"They would {self._surely(found.share_infinite)}decline at every size up to {limit}."
        if found.lower == 0 and math.isinf(found.upper):
            return f"The data cannot tell whether there is a threshold: the chance of one is {value(exists)}."
        if found.estimate == 0:
            if np.mean(self.values["allee_threshold"].values > 0) > 0.05:
                return "There is probably no threshold below which they are doomed, but one cannot be ruled out."
            return "There is no threshold below which being small would doom them."
        text = f"Decline turns to growth at about {value(found)} animals{self._range(found)}"
        only = best(self.fit, "probability_threshold_only_in_combination").estimate if self.names[1:] else 0.0
        if only > 0.5:
            return f"{text}, a threshold that {self._surely(only)}exists only because the mechanisms combine."
        return f"{text}."

    def details(self) -> list[str]:
        return [self._rates(), self._drivers(), self._combination(), self._settling(), self._years(), self._counts()]

    def table_caption(self) -> str:
        return f"What would change if one mechanism were gone altogether, with {self.mass} intervals in brackets."

    def table(self) -> pd.DataFrame:
        cases = {"As things are": "", **{f"Without {name}": f"_without[{name}]" for name in self.names}}
        rows = [
            [
                case,
                _growth_cell(best(self.fit, f"growth_factor{suffix}")),
                _threshold_cell(best(self.fit, f"allee_threshold{suffix}")),
                value(best(self.fit, f"extinction_probability{suffix}")),
            ]
            for case, suffix in cases.items()
        ]
        risk = f"Risk of falling below {number(self.model.quasi_extinction)} within {self.model.horizon} years"
        return pd.DataFrame(rows, columns=["Case", "Yearly growth now", "Threshold (animals)", risk])

    def assumptions(self) -> list[str]:
        model, parts = self.model, self.herd.parts
        found = [
            "Each year, adult females survive and then add their female recruits. Males keep in proportion, so that "
            f"{model.female_share:.0%} of the animals are female."
        ]
        if model.recruitment is None and model.recruitment_factor is None:
            found.append("Half of the calves are female, and from when they are counted they survive as adults do.")
        found += [
            f"{sentence(rate)} was measured at about {whole(size)} animals, and already includes the mechanisms as "
            "they were then. Only their change from that size is added."
            for rate, size in parts.measured_at.items()
        ]
        if whole_effects := [each.name for each in parts.effects if each.kind != SLOPE and not each.counted.any()]:
            found.append(f"The stated rates leave out {listed(whole_effects)}, so the whole effect is applied.")
        if any(effect.kind in PREDATION for effect in parts.effects):
            found.append(
                "Animals that are spared by predators die no sooner of other causes. Removing predators is credited "
                "with adult survival only, and not with more young or less fear."
            )
        if model.ceiling:
            found.append(f"The range holds at most {model.ceiling:,.0f} animals, which is an assumed ceiling.")
        else:
            found.append("No ceiling was given, so a growing population grows without limit.")
        if model.release_success == 1:
            found.append("Released animals all settle, have the same sex ratio as residents, and live as they do.")
        return [*found, "The studies are independent of each other, and describe this population."]

    def _cause(self) -> str:
        """The chief mechanism is named only where the decline would stop without it."""
        if not self.names or best(self.fit, f"growth_factor_without[{self.names[0]}]").estimate < 1:
            return ""
        if len(self.names) == 1:
            return f", and would not be without {self.names[0]}"
        return f", and {self.names[0]} costs them most" if self._leads() >= _CLEARLY_MORE else ""

    def _leads(self) -> float:
        """The chance that the first mechanism costs more growth than any other."""
        losses = [self.values[f"growth_lost_to[{name}]"].values for name in self.names]
        return float(np.mean(losses[0] > np.max(losses[1:], axis=0)))

    def _rates(self) -> str:
        survival, recruitment = (100 * best(self.fit, f"{rate}_now").estimate for rate in RATES)
        needed = 100 * (100 / max(survival, 1e-9) - 1)
        text = (
            f"At today's size, {value(best(self.fit, 'survival_now'))} of adult females survive a typical year. Every "
            f"100 survivors add {whole(recruitment)} young females, and need {whole(needed)} to replace the dead."
        )
        if not self.fit.can_advise or self.verdicts["declining"] != "cannot tell":
            return text
        spreads = [
            np.log1p(self.values["recruitment_now"].values).std(),
            np.log(self.values["survival_now"].values).std(),
        ]
        vaguer = "survival" if spreads[1] > spreads[0] else "recruitment"
        return f"{text} Most of the doubt is in {vaguer}, so more data on that would do most to settle the trend."

    def _drivers(self) -> str:
        if not self.names:
            return ""
        said, large = [], whole(self.model.size_when_large)
        for name in self.names:
            lost, by_size = (
                best(self.fit, f"{what}[{name}]").estimate for what in ("growth_lost_to", "growth_lost_by_being_small")
            )
            takes = f"{sentence(name)} takes {_points(lost)} from yearly growth"
            if lost < _NEGLIGIBLE:
                said.append(f"At today's size, {name} takes nothing from yearly growth.")
            elif by_size < _NEGLIGIBLE:
                said.append(f"{takes}, and would take no less with {large} animals.")
            elif lost - by_size < _NEGLIGIBLE:
                said.append(f"{takes}, and would take none with {large} animals.")
            else:
                said.append(f"{takes}, and would take {_points(lost - by_size)} with {large} animals.")
        if self.names[1:] and self._leads() < _CLEARLY_MORE:
            said.append("No one mechanism clearly costs most.")
        return " ".join(said)

    def _combination(self) -> str:
        together = best(self.fit, "allee_threshold").estimate
        if len(self.names) < 2 or together == 0:
            return ""
        alone = {name: best(self.fit, f"allee_threshold_alone[{name}]").estimate for name in self.names}
        if not any(alone.values()):
            outcome = "a threshold" if math.isfinite(together) else "a decline at every size"
            return f"No one of these mechanisms would make a threshold alone. It takes them together to make {outcome}."
        if not math.isfinite(together + sum(alone.values())):
            return ""
        each = [f"{f'{whole(size)} animals' if size else 'absent'} with {name} alone" for name, size in alone.items()]
        text = f"The threshold would be {listed(each)}."
        if together > 1.05 * sum(alone.values()):
            text += " Together they put it higher than the sum of their separate thresholds."
        return text

    def _settling(self) -> str:
        found = best(self.fit, "settling_size") if self.names else None
        if found is None or found.share_missing > 0.5 or math.isnan(found.estimate):
            return ""
        return (
            f"The decline would probably stop at about {value(found)} animals, since the rates improve as numbers fall."
        )

    def _years(self) -> str:
        typical, long_run = (best(self.fit, name).estimate for name in ("growth_factor", "long_run_growth_factor"))
        if abs(typical - long_run) < 0.002:
            return ""
        return (
            f"Growth is given for a typical year. Over a run of good and bad years it comes to {yearly(long_run)} at "
            "today's size, and the risks allow for that."
        )

    def _counts(self) -> str:
        if self.verdicts.get(COUNTS) not in (AGREE, DISAGREE):
            return ""
        counts, rates = (best(self.fit, f"growth_factor_by_{by}").estimate for by in ("counts", "rates"))
        gap, census = best(self.fit, "growth_gap"), self.herd.parts.census
        assert census is not None
        first, last = census.years[compared_counts(self.herd.parts, census)[[0, -1]]]
        text = (
            f"From {first:.0f} to {last:.0f}, apart from any removals and releases, the counts show {yearly(counts)}. "
            f"For those years, and the sizes that the population had then, the rates imply {yearly(rates)}."
        )
        if self.verdicts[COUNTS] == DISAGREE:
            return f"{text} That gap is more than chance explains, so one of the two is misleading."
        hidden = _points(max(abs(gap.lower), abs(gap.upper)))
        return f"{text} The two agree within their errors, though a gap of up to {hidden} could go unseen."

    def _range(self, found: Estimate) -> str:
        if math.isnan(found.lower) or whole(found.lower) == whole(min(found.upper, 1e12)):
            return ""
        if math.isinf(found.upper):
            return f", though it could be as low as {whole(found.lower)}, or never come"
        if found.lower == 0:
            return f", but possibly as high as {whole(found.upper)}, or there may be no threshold"
        return f" ({whole(found.lower)} to {whole(found.upper)})"

    @staticmethod
    def _surely(probability: float) -> str:
        return "" if probability >= 0.95 else "probably "


def _percent(share: float) -> str:
    return f"{100 * share:.{1 if share < 0.0095 else 0}f}%"


def _signed(share: float) -> str:
    if abs(share) < _NEGLIGIBLE:
        return "0%"
    return f"{'−' if share < 0 else '+'}{_percent(abs(share))}"


def _points(share: float) -> str:
    return f"{rounded(round(100 * share, 1), 100)} percentage point{'' if round(100 * share, 1) == 1 else 's'}"


def _growth_cell(found: Estimate) -> str:
    lower, middle, upper = (_signed(each - 1) for each in (found.lower, found.estimate, found.upper))
    return middle if math.isnan(found.lower) or lower == upper else f"{middle} ({lower} to {upper})"


def _threshold_cell(found: Estimate) -> str:
    def size(number: float) -> str:
        return "none" if number == 0 else "never grows" if math.isinf(number) else whole(number)

    if math.isnan(found.lower) or size(found.lower) == size(found.upper):
        return size(found.estimate)
    return f"{size(found.estimate)} ({size(found.lower)} to {size(found.upper)})"
