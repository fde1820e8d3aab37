"""What resightings give besides the quantities of any rate: survival by label, and detection by year."""

from functools import cache, partial

import numpy as np
from scipy.special import expit

from allee.models.arrays import Floats
from allee.models.description.draws import Quantity
from allee.models.description.units import PROPORTION
from allee.models.systems.recapture.design import effects_given_data, effects_on, study_in
from allee.models.systems.recapture.kernel import fill_links_of_draws
from allee.models.systems.recapture.likelihood import DETECTION
from allee.models.systems.recapture.steps import State
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.quantities import Answer, Recipes, year_label

_MOST_LISTED = 200
_DETECTION_SDS = ("detection_population_sd", "detection_year_sd")


def survivals(answer: Answer) -> Recipes:
    """The adults' survival in a typical year, at the size where it was measured: as assumed, and for each label."""
    of_whom = " of adults" if "young_survival" in design_of(answer.data).names else ""
    label = f"{answer.name}{of_whom}"
    usual = "at the usual size" if answer.seen.has_slope else "from one year to the next"
    if "trend" in design_of(answer.data).names:
        usual += ", in the latest conditions"

    def survival(at: dict[str, str], clause: str) -> Quantity:
        return Quantity(answer.rate_at(None, answer.rates.under(at)), PROPORTION, f"{label} {clause}")

    found: Recipes = {"survival": partial(survival, {}, usual)}
    for term in answer.seen.terms:
        if term.is_number:
            continue
        for state in (term.reference, term.label) if term.label else ("no", "yes"):
            clause = f"where {term.header} is {state}"
            found[f"survival[{term.header}={state}]"] = partial(survival, {term.header: state}, clause)
    return found


def yearly_detections(answer: Answer) -> Recipes:
    """The adults' detection in each year and population, where it can differ between them.

    If animals differ in detection by their own covariates, it is that of the largest stratum.
    """
    study = study_in(answer.data)
    names = design_of(answer.data).names
    if not any(name.startswith("detection_") for name in names):
        return {}
    steps = study.steps[(study.steps["searched"] > 0) & study.steps["state"].isin([State.ADULT, State.NEWCOMER])]
    steps = steps.loc[steps.groupby(["population", "year"])["released"].idxmax()]
    if len(steps) > _MOST_LISTED:
        return {}
    chances = cache(partial(_detection_in, answer, steps.index.to_numpy()))

    def detection(column: int, label: str) -> Quantity:
        return Quantity(chances()[:, column], PROPORTION, f"detection in {label}", minor=True)

    populations = study.histories.populations if len(study.histories.populations) > 1 else [""]
    found: Recipes = {}
    for column, (population, year) in enumerate(zip(steps["population"], steps["year"], strict=True)):
        label = year_label(populations[population], year + 1)
        found[f"yearly_detection[{label}]"] = partial(detection, column, label)
    return found


def _detection_in(answer: Answer, steps: np.ndarray) -> Floats:
    """The detection at the end of some `steps`, with their effects drawn given the data, of shape (draws, steps)."""
    data = answer.data
    names = design_of(data).names
    thetas = np.ascontiguousarray(answer.draws.matrix(names))
    both_links = np.empty((len(thetas), len(steps), 2))
    fill_links_of_draws(thetas, data.rows[steps], data.constants, both_links)
    links = both_links[:, :, DETECTION]
    sd_names = [name for name in _DETECTION_SDS if name in names]
    if sd_names:
        rng = None if answer.draws.is_point else answer.draws.rng("effects on detection")
        standardised = effects_given_data(thetas, data, rng)
        links += sum(effects_on(steps, name, thetas, data, standardised) for name in sd_names)
    return expit(links)
