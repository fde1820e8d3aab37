"""The notes of the fear model."""

from allee.models.shared.formatting import chance
from allee.models.systems.fear.design import TITLE, Response
from allee.reports.wording.notes import Wording

_NO_VERDICT = "No verdict can be given on “{label}”, because "
_FLY_RATES = (
    "The risks of extinction rest on birth and death rates of laboratory fruit flies, taken as exact. The measured "
    "costs of fear do not."
)
_OWN_RATES = "For another population, give your own {names:options}, as numbers or distributions."


def _unequal_scatter(response: Response, correlation: float) -> str:
    """The sentence on scatter that changes with density, by the `correlation` of squared residuals with it."""
    end = "low" if correlation < 0 else "high"
    return (
        f"The scatter of {TITLE[response]} is greater at {end} density, but this "
        "model takes it as constant. The F tests and the posterior are too sure of themselves there; the verdicts and "
        "the default bootstrap allow for it."
    )


def _ratio_held(share: float, draws: int, limit: float, **_: object) -> str:
    """The sentence on ratios that were kept from 0 to `limit`, in this `share` of the `draws`."""
    where = "At the best estimate" if draws == 1 else f"In {chance(share, draws)} of draws"
    return (
        f"{where}, a ratio that carries fear into the population model had to be held between 0 and {limit:g}, because "
        "the control's slope or level is near zero or the treatment reverses it."
    )


NOTES = {
    # The table
    "fear.control_guessed": Wording("“{label}” was taken as the control.", "Change it with `--control`."),
    "fear.block_unused": Wording(
        "The column {header!r} was not used, so differences between blocks are not allowed for.",
        "To allow for them, add `--block-effect`.",
    ),
    "fear.females_assumed": Wording(
        "No column gives the number of females, so it is taken as {share:.0%} of the density. The ratios and F tests "
        "do not depend on that.",
        "If density counts females only, give `--female-share 1`.",
        stake="method",
    ),
    "fear.female_share_unused": Wording(
        "The table gives fecundity or the number of females.",
        "So `--female-share` has no effect under `--mapping rates`.",
        stake="method",
    ),
    "fear.variance_unused": Wording(
        "The variance of counts follows from the negative binomial.", "So `--variance` has no effect.", stake="method"
    ),
    "fear.mass_unused": Wording(
        "Offspring mass was not analysed: it has too few different values across treatments and densities."
    ),
    "fear.mass_missing": Wording("Rows with no offspring mass ({rows:,}) count towards fecundity only."),
    "fear.tests_hold_nothing": Wording(
        "The F tests are the ordinary analysis of variance of the table, in which nothing can be held. The estimates, "
        "the comparisons and the verdicts use the values that you hold.",
        stake="method",
    ),
    "fear.shapes_not_compared": Wording(
        "The shapes were not compared: a hump needs three densities in every treatment, and spare vials.",
        stake="method",
    ),
    "fear.no_shared_density": Wording(
        _NO_VERDICT + "it and the control were not tried over a common range of densities.", stake="decision"
    ),
    "fear.few_shared_densities": Wording(
        _NO_VERDICT + "it and the control were both tried only at densities from {shared:range}.",
        "Its ratios outside that range rest on the shape of the line. Remove the vials outside it.",
        stake="decision",
    ),
    "fear.unlike_densities": Wording(
        _NO_VERDICT + "its vials are at other densities than the control's, and a bend could pass for an effect.",
        "Use `--shape hump`, or keep only the densities that they share.",
        stake="decision",
    ),
    # The fit
    "fear.unequal_scatter": Wording(
        _unequal_scatter,
        "Fit again with `--variance by-density`.",
        plain="Vials vary more at some densities than at others, so some intervals may be too narrow.",
    ),
    "fear.bend_missed": Wording(
        lambda response: f"Straight lines miss a bend in {TITLE[response]}, which can bias the costs of fear.",
        "Try `--shape hump`.",
        stake="decision",
    ),
    "fear.few_vials": Wording(
        "With only {vials} vials, bootstrap intervals tend to be too narrow.",
        "Go by the verdicts, which allow for that, or by the posterior.",
        plain="With only {vials} vials, the intervals may be too narrow. The yes-or-no answer allows for that.",
    ),
    # The population
    "fear.ratio_held": Wording(
        _ratio_held,
        "Compare the extinction risks with those of `--mapping {other}`.",
        plain="The experiment says little about how fear changes crowding or growth, so the risks of extinction are "
        "rough.",
    ),
    "fear.fly_rates": Wording(_FLY_RATES, _OWN_RATES),
    "fear.fly_rates_in_advice": Wording(_FLY_RATES, _OWN_RATES, stake="decision"),
    "fear.overfull": Wording(
        "Above {limit:whole} animals, the model wrongly makes an overfull population grow faster. This population, or "
        "some of those charted, can get there, so their risk of extinction may be an artefact.",
        "Scale `--carry-over` down and `--non-breeding-capacity` up with the carrying capacity.",
        stake="decision",
    ),
    "fear.few_runs": Wording(
        "With {runs:,} runs, a risk near the target is simulated only to within about {error:.0%} of itself, which the "
        "chance of meeting it leaves out.",
        "Use `--runs {wanted}` or more.",
    ),
    "fear.treatment_guessed": Wording(
        "The risk of extinction is for “{labels[0]}”, as fear outside the breeding season, only because it is the "
        "first treatment.",
        "Choose among {labels:and} with `--non-breeding LABEL` and `--breeding LABEL`.",
    ),
    "fear.fecundity_for_mass": Wording(
        "With no offspring mass, fear in the breeding season acts by its ratio of fecundity instead.", stake="method"
    ),
}
