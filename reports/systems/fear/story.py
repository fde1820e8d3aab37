"""What the report says about the cost of fear."""

from functools import partial

from allee.inference.result import FitResult
from allee.models.systems.fear.design import Design, design_of
from allee.models.systems.fear.evidence import RULED_OUT, SUPPORTED, UNKNOWN
from allee.models.systems.fear.model import Fear
from allee.reports.rendering.blocks import Chart
from allee.reports.story import Story
from allee.reports.systems.fear import costs, outlook

_MOST_LINES = 3  # treatments in the lead figure
_ANY_COST = {
    SUPPORTED: "Fear has a cost.",
    RULED_OUT: "Fear has little or no cost.",
    UNKNOWN: "No cost of fear is clear.",
}
_MAPPINGS = {
    "rates": "Fear outside the breeding season changes the population's growth, and the after-effect of crowding, as "
    "much as it changed offspring in the experiment. Fear during breeding slows growth as much as it cut their mass.",
    "fecundity": "Fear cuts each season's offspring by the share that it cost in the experiment at that density, or "
    "at the nearest density tried.",
}


def story(fit: FitResult) -> Story:
    model = fit.model
    assert isinstance(model, Fear)
    design = design_of(fit.data)
    return Story(
        question="Does fear of predators cost more when numbers are low?",
        answer=[
            costs.verdict(fit, design),
            costs.any_cost_and_decline(fit, design),
            outlook.extinction(fit, model, design),
            outlook.stability(fit, model),
        ],
        premise=outlook.premise(model, design),
        charts=partial(_charts, fit, model, design),
        key_figures=("extinction_risk", "extinction_risk_without_fear"),
        tables=costs.table(fit, design),
        assumptions=[
            "Vials or plots are independent, and were assigned to treatments at random. Given its treatment and "
            "density, the mass of a vial's offspring is independent of their number.",
            f"{_MAPPINGS[model.mapping]} That link was not measured.",
            "The population has a breeding and a non-breeding season, each good or bad by chance, and is extinct below "
            "one animal. Luck in single births and deaths and a shortage of mates are left out, so the risk at very "
            "low numbers is understated.",
        ],
        limits=[
            "The experiment measures the cost of a treatment. That cost is fear only if the predator could not kill.",
            "Yes-or-no answers allow for the number of comparisons made. Each interval stands alone, and does not.",
            "Extinction, booms and busts are predictions of a model with assumed rates; they were not observed. The "
            "model does not reproduce all the published figures for fruit flies, and in it fear can lower the risk.",
        ],
        source="Elliott, Betini & Norris 2017, Proc. R. Soc. B",
        baseline=outlook.baseline(model),
        actions=outlook.orders(model),
        recommend=partial(outlook.recommend, fit, model, design),
        next_step=outlook.next_step(fit, model, design),
    )


def _charts(fit: FitResult, model: Fear, design: Design) -> list[Chart]:
    """The experiment first, and then the population."""
    bands = "" if fit.draws().is_point else f" Bands are {100 * fit.options.interval:g}% intervals."
    return _charts_of_experiment(fit, design, bands) + _charts_of_population(fit, model, design, bands)


def _charts_of_experiment(fit: FitResult, design: Design, bands: str) -> list[Chart]:
    """The costs of fear and the measurements. `bands` is the sentence that ends a caption."""
    from allee.reports.systems.fear import experiment  # here, so that the terminal need not wait for matplotlib

    response, leading_arm = costs.leading(fit, design)
    arms = design.treated if len(design.treated) <= _MOST_LINES else [leading_arm]
    charts = [
        Chart(
            "ratios",
            f"Below the grey line, animals do worse than without predators. Points are observed means.{bands}",
            "The change from the control, against density.",
            partial(experiment.ratios, fit, response, arms),
        )
    ]
    if design.has_mass or len(arms) < len(design.treated):  # the first chart leaves something out
        caption = f"Each treatment against the control. Below the grey line, it does worse.{bands}"
        alt = "The change from the control against density, in one panel for each treatment."
        charts.append(Chart("treatments", caption, alt, partial(experiment.each_treatment, fit)))
    caption = (
        f"{_ANY_COST[fit.findings.verdicts['fear_effect']]} Points are means with their standard errors, and lines the "
        f"fit.{bands} At one density, treatments that share a letter do not differ clearly in the fit."
    )
    alt = "What was measured, against density, by treatment."
    charts.append(Chart("responses", caption, alt, partial(experiment.responses, fit)))
    return charts


def _charts_of_population(fit: FitResult, model: Fear, design: Design, bands: str) -> list[Chart]:
    """The seasonal population with and without fear. `bands` is the sentence that ends a caption."""
    from allee.reports.systems.fear import population

    projected = population.Population(fit, model)
    return [
        Chart(
            "extinction",
            f"{outlook.across_grid(fit, model, design)} Risks are of extinction within {model.horizon} generations. "
            "Where few simulated populations died out there is a bound or a blank; the appendix gives the intervals.",
            "Extinction risk over starting number and carrying capacity: without fear, with it, their difference and "
            "their ratio.",
            projected.extinction,
        ),
        Chart(
            "growth",
            "Slower growth need not mean more risk: a fast-growing population can overshoot a small habitat and "
            "crash. The curves change the growth rate alone, without fear's other effects.",
            "Extinction risk against a factor on the growth rate, for this population and for a very small one.",
            projected.growth,
        ),
        Chart(
            "bifurcation",
            "Where a curve splits, at the dotted line, steady numbers give way to booms and busts. Carry-over is the "
            "after-effect of one season's crowding on the next. The last panel is for the best estimate of fear.",
            "Long-run numbers against the growth rate: without carry-over, with it, and with fear too.",
            projected.bifurcation,
        ),
        Chart(
            "trajectories",
            f"The number left after each non-breeding season, if every season were an average one.{bands}",
            "Numbers by generation, with and without fear.",
            projected.trajectories,
        ),
    ]
