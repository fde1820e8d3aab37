"""What the report says about predators gathering where prey are dense."""

from functools import partial

from allee.inference.result import FitResult
from allee.models.shared.formatting import number
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.functional_response.phrases import MEASURE_IT, SOURCE, compared, is_measured
from allee.reports.wording.phrases import best

# Limits on the ratio of predators. The curve cannot fall, so an interval just short of 1 is no evidence.
_CLEARLY_FEWER = 0.9
_NEARLY_AS_MANY = 0.8
_COMBINE = (
    "Combine these counts with feeding trials before you act: only together do they give the risk to scarce prey."
)


def story(fit: FitResult) -> Story:
    answer, next_step = _answer(fit)
    low, high = fit.data.extras["range"]
    per_prey = compared(fit, "predators_per_prey_ratio", (low, high))
    return Story(
        question="Do predators leave where prey are scarce?",
        answer=[
            answer,
            f"The number of predators for each prey is {per_prey}. Predators that leave scarce prey lessen an Allee "
            "effect and can remove it, but that also depends on how many prey each one kills.",
        ],
        premise=f"This covers prey densities from {number(low)} to {number(high)} only.",
        charts=partial(_charts, fit),
        key_figures=["predator_ratio", "predators_per_prey_ratio"],
        assumptions=["Counts are independent, and prey densities are exact."],
        limits=["The curve can only rise or stay level. It does not describe predators that avoid dense prey."],
        source=SOURCE,
        next_step=next_step,
    )


def _answer(fit: FitResult) -> tuple[str, str]:
    """The first paragraph, on whether predators are fewer where prey are scarce, and the next step to take."""
    ratio = best(fit, "predator_ratio")
    densities = fit.data.extras["range"]
    size = f"the number of predators is {compared(fit, 'predator_ratio', densities)}"
    if best(fit, "aggregation_exponent").role == "fixed":
        return (
            f"This fit cannot tell, because the shape of the curve was assumed. Under that shape, {size}.",
            "Have the fit run again with the shape left free. No new counts are needed for that.",
        )
    if not is_measured(fit):
        return (
            f"This fit cannot tell, because its uncertainty was not measured. At the best estimate, {size}.",
            MEASURE_IT,
        )
    if ratio.upper < _CLEARLY_FEWER:
        return f"Yes: {size}.", _COMBINE
    if ratio.lower > _NEARLY_AS_MANY:
        return f"Hardly, if at all: {size}.", f"Do not count on predators to leave scarce prey. {_COMBINE}"
    return (
        f"The data cannot tell, because the counts fit both steady and falling numbers. At the best estimate, {size}.",
        f"Count predators in more patches, above all where the prey density is near {number(densities[0])}.",
    )


def _charts(fit: FitResult) -> list[Chart]:
    # Imported here, so that the terminal need not wait for matplotlib.
    from allee.reports.systems.functional_response.figures import aggregation

    return [aggregation(fit)]
