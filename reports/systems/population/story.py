"""The report on one population: whether it is declining, what drives that, and where its threshold lies."""

from functools import partial

from allee.inference.joining import Joined
from allee.models.shared.formatting import listed, sentence
from allee.models.shared.population.model import PopulationModel
from allee.models.shared.population.parts import SLOPE
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.population import advice, answer, details
from allee.reports.systems.population.facts import Facts
from allee.reports.wording.rounding import whole

_LIMITS = (
    "All adults are alike: there are no ages, and no animals come or go unless they are released.",
    "Years are independent of each other, with no catastrophes and no lasting change in the range.",
    "Actions work in full from the first year, and last until the end of the forecast.",
)


def story(fit: Joined) -> Story:
    """The words and figures of a joined population."""
    model = fit.model
    assert isinstance(model, PopulationModel)
    facts = Facts(fit, model)
    return Story(
        question="Is this population declining, and why?" if facts.mechanisms else "Is this population declining?",
        answer=[f"{answer.growth(facts)} {answer.threshold(facts)}", *details.paragraphs(facts)],
        premise=answer.premise(facts),
        charts=partial(_charts, facts),
        key_figures=["extinction_probability", "final_size"],
        tables=details.tables(facts),
        assumptions=[*_on_the_rates(facts), *_on_the_mechanisms(facts), *_on_the_future(model)],
        limits=_LIMITS,
        baseline=advice.baseline(model),
        actions=advice.orders(model),
        recommend=partial(advice.recommend, facts),
        further_options=partial(advice.further_options, fit, model),
        speaks_of_risk=True,
    )


def _charts(facts: Facts) -> list[Chart]:
    from allee.reports.systems.population.figures import charts  # matplotlib is slow to import

    return charts(facts.fit, facts.herd)


def _on_the_rates(facts: Facts) -> list[str]:
    model = facts.model
    found = [
        "Each year, adult females survive and then add their female recruits. Males keep in proportion, so that "
        f"{model.female_share:.0%} of the animals are female."
    ]
    if model.recruitment is None and model.recruitment_factor is None:
        female = facts.herd.rates["recruitment"].factor
        share = "Half" if female == 0.5 else f"{female:.0%}"
        found.append(f"{share} of the calves are female, and from when they are counted they survive as adults do.")
    return found


def _on_the_mechanisms(facts: Facts) -> list[str]:
    parts = facts.herd.parts
    found = [
        f"{sentence(rate)} was measured at about {whole(size)} animals, and already includes the mechanisms as "
        "they were then. Only their change from that size is added."
        for rate, size in parts.measured_at.items()
    ]
    left_out = [effect.name for effect in parts.effects if effect.kind != SLOPE and not effect.counted.any()]
    if left_out:
        found.append(f"The stated rates leave out {listed(left_out)}, so the whole effect is applied.")
    if parts.has_predators:
        found.append(
            "Animals that are spared by predators die no sooner of other causes. Removing predators is credited "
            "with adult survival only, and not with more young or less fear."
        )
    return found


def _on_the_future(model: PopulationModel) -> list[str]:
    if model.ceiling:
        found = [f"The range holds at most {model.ceiling:,.0f} animals, which is an assumed ceiling."]
    else:
        found = ["No ceiling was given, so a growing population grows without limit."]
    if model.release_success == 1:
        found.append("Released animals all settle, have the same sex ratio as residents, and live as they do.")
    return [*found, "The studies are independent of each other, and describe this population."]
