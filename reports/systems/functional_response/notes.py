"""The notes of the functional and aggregative responses."""

from collections.abc import Sequence

from allee.data.text import row_list
from allee.models.shared.formatting import listed, sentence
from allee.models.systems.functional_response.findings import Obstacle
from allee.reports.wording.notes import Wording

TYPES = {
    "linear": "type I without a plateau",
    "holling1": "type I",
    "holling2": "type II",
    "holling3": "type III",
    "hassell": "Hassell's type III",
    "flexible": "the flexible curve",
}
_NO_VERDICT: dict[Obstacle, str] = {
    "one_density": "only one density of prey was offered",
    "all_eaten": "every prey was eaten in every trial",
    "type_assumed": "the types of response that were fitted cannot tell type II from type III",
    "better_type": "a type of response outside the average fits clearly better",
    "few_trials": "a bootstrap of fewer than 15 trials is not used, and there is no posterior",
    "not_measured": "there is neither a bootstrap nor a posterior",
    "type_unreliable": "the fit of a type of response with 5% of the weight or more is unreliable",
    "methods_disagree": "the bootstrap and the posterior give different verdicts",
    "no_levelling": "type II does not fit better than a straight line at the 5% level",
    "uncertain": "its chance lies between 5% and 95%, once any scatter that the model leaves out is allowed for",
}
_BETTER_TYPE = "A shape of curve that was left out fits these trials clearly better, and could change the answer."


def _no_verdict(reason: Obstacle, population: str) -> str:
    where = f" in {population}" if population else ""
    return f"There is no verdict on an Allee effect{where}, because {_NO_VERDICT[reason]}."


def _better_type(response: str) -> str:
    return f"{sentence(TYPES[response])} ({response}) fits clearly better than every type that the answer rests on."


def _type_unsettled(responses: Sequence[str]) -> str:
    return (
        f"The trials do not settle the parameters of {listed([TYPES[name] for name in responses])}, which the answer "
        "gives weight to. Refits then stop at arbitrary values, and so do the thresholds."
    )


def _means(spread: str, headers: Sequence[str], n: str) -> str:
    """The sentence on how means were read, with a `spread` of "se" or "sd" in the columns `headers`."""
    kind = "error" if spread == "se" else "deviation"
    return (
        f"Each row was read as the mean of the trials that {n!r} counts, with the standard {kind} in "
        f"{listed(list(map(repr, headers)))}."
    )


def _zero_error(rows: Sequence[int], has_n: bool) -> str:
    stand_in = "1/n, as if one trial had differed by one prey" if has_n else "the smallest of the others"
    return f"No mean is exact, so a standard error of 0 ({row_list(rows)}) was taken as {stand_in}."


NOTES = {
    # The settings
    "functional_response.type_assumed": Wording(
        "These results take the type of response ({response}) as known. Types I and II can only make prey safer in "
        "numbers, and type III always gives the rarest a refuge, so one alone is no evidence either way.",
        "Use `--compare-responses usual`.",
        plain="Only one shape of curve was fitted, and its shape alone decides whether scarce prey look worse off.",
        stake="decision",
    ),
    "functional_response.unused_without_aggregation": Wording(
        "What was stated about how predators gather was not used, because here they do not follow the prey.",
        "{names:options} {names:has/have} no effect while `--aggregation-exponent` is 0.",
    ),
    "functional_response.unused_without_population": Wording(
        "What was stated about predators in the field was not used, because the prey's growth is not described.",
        "{names:options} {names:has/have} no effect without `--growth-rate` and `--carrying-capacity`.",
    ),
    "functional_response.unused_with_one_prey": Wording(
        "The densities stated for other prey were not used, because there is only one kind.",
        "In place of `--prey-densities`, use `--low-density` and `--high-density`.",
    ),
    "functional_response.column_overrules": Wording(
        "The column {header!r} of the table was used in place of the value stated.", "Leave out {names:options}."
    ),
    "functional_response.beyond_trials": Wording(
        "The trials offered densities from {tried:range}, but the answer compares {low:number} with {high:number}. "
        "Beyond the trials it rests on the shape of the curve alone.",
        stake="decision",
    ),
    "functional_response.beyond_group": Wording(
        "{population} was offered only densities from {tried:range}, so its result rests on the shape of the curve.",
        "Set `--low-density` and `--high-density` within them.",
        stake="decision",
    ),
    "functional_response.trials_stand_for_field": Wording(
        "The thresholds assume that predators feed in the field as they did in the trials, none of which had a density "
        "below {lowest:number}.",
        "Check that the growth rate is in the trials' unit of time, and prey and predators per the trials' area.",
    ),
    # The table
    "functional_response.unit_of_time": Wording(
        "The unit of time is the length of one trial.", "`--duration` sets another."
    ),
    "functional_response.lost_without_predators": Wording(
        "Some prey were lost in trials with no predator. Every loss is put down to predators, so their kills are "
        "overstated."
    ),
    "functional_response.all_eaten": Wording(
        "Every prey was eaten in every trial, so the curve could have any shape.",
        "Offer more, or for less time.",
        stake="decision",
    ),
    "functional_response.few_trials": Wording(
        "With only {trials} trials for a curve, intervals from resampling them are too narrow.",
        "Use `--method bayes` with `--overdispersion`.",
        plain="With only {trials} trials for a curve, the intervals are somewhat too narrow.",
    ),
    "functional_response.dispersion_interval": Wording(
        "A percentile interval of the dispersion is a little narrow: at 95%, it held the truth in 91% of simulated "
        "experiments. No answer uses it.",
        "If you need it, take the posterior's, or use `--interval-method bca`.",
    ),
    "functional_response.means": Wording(_means),
    "functional_response.means_of_few": Wording(
        "Most means are of fewer than {limit} trials, so their standard errors are rough and the intervals may be too "
        "narrow.",
        "Fit the single trials if you have them.",
    ),
    "functional_response.means_without_n": Wording(
        "Each row was read as a mean of trials, with its error in the {headers:column/columns} {headers:and}. No "
        "column says how many trials, so those errors are taken as exact, and the intervals may be too narrow.",
        "Add a column n.",
    ),
    "functional_response.zero_error": Wording(_zero_error),
    "functional_response.means_look_single": Wording(
        "The rows look like single trials, but the {headers:column/columns} {headers:and} made them means.",
        "If they are not means, remove {headers:it/them}.",
        stake="decision",
    ),
    # The fit
    "functional_response.overdispersed": Wording(
        "The trials are overdispersed: they vary {variance:.1f} times as much as this model expects. Standard errors "
        "and profile and posterior intervals should be about {spread:.1f} times as wide, and the ranking of types is "
        "too sure; a bootstrap that resamples trials allows for it.",
        "Add `--overdispersion`.",
        plain="The trials vary more than the model expects, so intervals may need to be {spread:.1f} times as wide.",
    ),
    "functional_response.means_off_curve": Wording(
        "The means lie {spread:.1f} times as far from this curve as their standard errors allow. Either the curve has "
        "the wrong shape, or the errors are understated and the intervals too narrow."
    ),
    "functional_response.interference": Wording(
        "Each predator eats less when there are more of them, which this fit leaves out. If predators were more "
        "numerous where prey were dense, the extra risk to scarce prey is overstated.",
        "Add `--interference`.",
        stake="decision",
    ),
    "functional_response.better_type": Wording(
        _better_type, "Fit again with `--compare-responses all`.", plain=_BETTER_TYPE, stake="decision"
    ),
    "functional_response.better_type_barred": Wording(
        _better_type,
        "What you hold or state leaves it out, and may not suit these trials. Compare with a fit without it.",
        plain=_BETTER_TYPE,
        stake="decision",
    ),
    "functional_response.type_unsettled": Wording(
        _type_unsettled,
        "Use the posterior (`--method bayes`).",
        plain="The trials do not settle the shape of the curve, so the thresholds could lie far from those given.",
        stake="decision",
    ),
    "functional_response.groups_under_poor_type": Wording(
        "Groups are compared under {response}, which fits poorly. If they were offered different densities, that alone "
        "can make them differ.",
        "Compare them with `--response {best}`.",
        plain="The groups were compared under a shape of curve that fits poorly, which alone can make them differ.",
    ),
    "functional_response.no_verdict": Wording(_no_verdict),
    "functional_response.counts_alone": Wording(
        "Predator counts alone do not give the prey's risk.",
        "Predict from a fit of feeding trials, and give this fit as `--using`.",
    ),
}
