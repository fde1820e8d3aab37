"""What follows the first screen of the report on a population: paragraphs, and the table of its mechanisms."""

import math

import numpy as np
import pandas as pd

from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import chance, listed, number, sentence
from allee.models.shared.population.counted import compared_counts
from allee.models.shared.population.findings import AGREE, DISAGREE
from allee.models.shared.population.parts import COUNTS
from allee.reports.systems.population.answer import CLEARLY_MORE, NEGLIGIBLE, chance_that_first_leads, signed
from allee.reports.systems.population.facts import Facts
from allee.reports.systems.population.notes import yearly
from allee.reports.wording.phrases import value
from allee.reports.wording.rounding import rounded, whole
from allee.reports.wording.treatments import in_state

_WORTH_TELLING = 0.002  # a difference between two growth factors


def paragraphs(facts: Facts) -> list[str]:
    """Every paragraph that has something to say."""
    tellers = (_rates, _treatments, _drivers, _combination, _settling, _years, _counts)
    return list(filter(None, (tell(facts) for tell in tellers)))


def tables(facts: Facts) -> dict[str, pd.DataFrame]:
    """The table of growth, threshold and risk without each mechanism, by its caption, if there are any."""
    if not facts.mechanisms:
        return {}
    suffixes = {"As things are": "", **{f"Without {name}": f"_without[{name}]" for name in facts.mechanisms}}
    rows = [
        [
            case,
            _growth_cell(facts.best(f"growth_factor{suffix}")),
            _threshold_cell(facts.best(f"allee_threshold{suffix}")),
            value(facts.best(f"extinction_probability{suffix}")),
        ]
        for case, suffix in suffixes.items()
    ]
    risk = f"Risk of falling below {number(facts.model.quasi_extinction)} within {facts.model.horizon} years"
    caption = f"What would change if one mechanism were gone altogether, with {facts.mass} intervals in brackets."
    return {caption: pd.DataFrame(rows, columns=["Case", "Yearly growth now", "Threshold (animals)", risk])}


def _rates(facts: Facts) -> str:
    """Survival and recruitment now and, if the trend is in doubt, which of them is the vaguer."""
    survival = facts.best("survival_now")
    recruits = 100 * facts.best("recruitment_now").estimate
    needed = 100 * (100 / max(100 * survival.estimate, 1e-9) - 1)
    text = (
        f"At today's size, {value(survival)} of adult females survive a typical year. Every "
        f"100 survivors add {whole(recruits)} young females, and need {whole(needed)} to replace the dead."
    )
    if not facts.fit.can_advise or facts.verdicts["declining"] != "cannot tell":
        return text
    # Log growth is the sum of these two logs.
    is_survival_vaguer = np.log(facts.values("survival_now")).std() > np.log1p(facts.values("recruitment_now")).std()
    vaguer = "survival" if is_survival_vaguer else "recruitment"
    return f"{text} Most of the doubt is in {vaguer}, so more data on that would do most to settle the trend."


def _treatments(facts: Facts) -> str:
    """Sentences on the growth and the risk with each treatment stopped or started.

    `facts.other_states` pairs each treatment with the state that it is not assumed to be in.
    """
    sentences = []
    for assumed, state in facts.other_states:
        herd = facts.herd_under({"at": {assumed.header: state}})
        # Growth has a value for each of the `parts.count` joint draws. `paths` has shape (years + 1, runs, draws).
        growth = float(np.median(herd.growth(herd.size)))
        risk = float(np.mean(herd.paths.min(axis=0) < facts.model.quasi_extinction))
        sentences.append(
            f"{sentence(in_state(assumed, state))}, there would be {yearly(growth)}, and the risk of falling below "
            f"{number(facts.model.quasi_extinction)} animals would be {chance(risk, herd.parts.count)}."
        )
    if sentences:
        sentences.append("That credits it with whatever else changed in the same years.")
    return " ".join(sentences)


def _drivers(facts: Facts) -> str:
    """What each mechanism takes from growth, now and in a large population."""
    sentences = [_cost_of(facts, name) for name in facts.mechanisms]
    if len(facts.mechanisms) > 1 and chance_that_first_leads(facts) < CLEARLY_MORE:
        sentences.append("No one mechanism clearly costs most.")
    return " ".join(sentences)


def _cost_of(facts: Facts, name: str) -> str:
    lost = facts.best(f"growth_lost_to[{name}]").estimate
    lost_by_size = facts.best(f"growth_lost_by_being_small[{name}]").estimate
    if lost < NEGLIGIBLE:
        return f"At today's size, {name} takes nothing from yearly growth."
    if lost_by_size < NEGLIGIBLE:
        when_large = "no less"
    elif lost - lost_by_size < NEGLIGIBLE:
        when_large = "none"
    else:
        when_large = _points(lost - lost_by_size)
    large = facts.model.size_when_large
    observed = next(effect.observed for effect in facts.herd.effects if effect.name == name)
    beyond = f" (its study stops at {whole(observed[1])})" if observed and large > observed[1] else ""
    return (
        f"{sentence(name)} takes {_points(lost)} from yearly growth, and would take {when_large} with {whole(large)} "
        f"animals{beyond}."
    )


def _combination(facts: Facts) -> str:
    """How the threshold of several mechanisms together stands to those that each would make alone."""
    together = facts.best("allee_threshold").estimate
    if len(facts.mechanisms) < 2 or together == 0:
        return ""
    alone = {name: facts.best(f"allee_threshold_alone[{name}]").estimate for name in facts.mechanisms}
    if not any(alone.values()):
        outcome = "a threshold" if math.isfinite(together) else "a decline at every size"
        return f"No one of these mechanisms would make a threshold alone. It takes them together to make {outcome}."
    if not math.isfinite(together + sum(alone.values())):
        return ""
    clauses = []
    for name, size in alone.items():
        where = f"{whole(size)} animals" if size else "absent"
        clauses.append(f"{where} with {name} alone")
    text = f"The threshold would be {listed(clauses)}."
    if together > 1.05 * sum(alone.values()):
        text += " Together they put it higher than the sum of their separate thresholds."
    return text


def _settling(facts: Facts) -> str:
    """Where a decline would stop, if in most draws it would."""
    if not facts.mechanisms:
        return ""
    found = facts.best("settling_size")
    if found.share_missing > 0.5 or math.isnan(found.estimate):
        return ""
    return f"The decline would probably stop at about {value(found)} animals, since the rates improve as numbers fall."


def _years(facts: Facts) -> str:
    """Growth over good and bad years, where it differs from that of a typical one."""
    long_run = facts.best("long_run_growth_factor").estimate
    if abs(facts.best("growth_factor").estimate - long_run) < _WORTH_TELLING:
        return ""
    return (
        f"Growth is given for a typical year. Over a run of good and bad years it comes to {yearly(long_run)} at "
        "today's size, and the risks allow for that."
    )


def _counts(facts: Facts) -> str:
    """Whether the counts bear out the rates."""
    census = facts.herd.parts.census
    if census is None or facts.verdicts[COUNTS] not in (AGREE, DISAGREE):
        return ""
    by_counts = facts.best("growth_factor_by_counts").estimate
    by_rates = facts.best("growth_factor_by_rates").estimate
    years = census.years[compared_counts(facts.herd.parts, census)]
    text = (
        f"From {years[0]:.0f} to {years[-1]:.0f}, apart from any removals and releases, the counts show "
        f"{yearly(by_counts)}. For those years, and the sizes that the population had then, the rates imply "
        f"{yearly(by_rates)}."
    )
    if facts.verdicts[COUNTS] == DISAGREE:
        return f"{text} That gap is more than chance explains, so one of the two is misleading."
    gap = facts.best("growth_gap")
    hidden = _points(max(abs(gap.lower), abs(gap.upper)))
    return f"{text} The two agree within their errors, though a gap of up to {hidden} could go unseen."


def _points(share: float) -> str:
    points = round(100 * share, 1)
    return f"{rounded(points, 100)} percentage {'point' if points == 1 else 'points'}"


def _growth_cell(found: Estimate) -> str:
    lower, middle, upper = (signed(each - 1) for each in (found.lower, found.estimate, found.upper))
    if math.isnan(found.lower) or lower == upper:
        return middle
    return f"{middle} ({lower} to {upper})"


def _threshold_cell(found: Estimate) -> str:
    def size(animals: float) -> str:
        if animals == 0:
            return "none"
        return "never grows" if math.isinf(animals) else whole(animals)

    if math.isnan(found.lower) or size(found.lower) == size(found.upper):
        return size(found.estimate)
    return f"{size(found.estimate)} ({size(found.lower)} to {size(found.upper)})"
