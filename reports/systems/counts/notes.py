"""The notes of a fit to yearly counts. `populations` names those of several that a note is about."""

from collections.abc import Sequence

from allee.data.text import row_list
from allee.reports.wording.notes import Wording, few

_ERRORS = {
    "none": "Counts are taken as exact. If they are not, their error will pass for density dependence and for risk.",
    "estimated": "Counts are lognormal about the true number, with a variance that is estimated.",
    "given": "Counts are lognormal about the true number, with the standard errors in the table.",
    "poisson": "Counts are Poisson about the true number.",
    "negative-binomial": "Counts are negative binomial about the true number, which allows zeros.",
}
_STARTS = {
    "diffuse": "The likelihood is conditional on the first count (a diffuse start).",
    "estimated": "The number a year before the first count is a parameter.",
    "stationary": "The first number is drawn from the stationary distribution.",
}
_USE_POSTERIOR = "Go by the posterior (`--method bayes`)."
_ADD_OR_NAME = (
    "If they are its parts, such as sexes or sites, add them up. If they are of several populations, name the column "
    "that tells them apart with `--column population=HEADER`."
)


def _likelihood(error: str, mixed: bool, start: str) -> str:
    exception = ["In populations with no zero they are lognormal."] if mixed else []
    return " ".join([_ERRORS[error], *exception, _STARTS[start]])


def _blank_covariate(treatment: str) -> Wording:
    def says(header: str, years: Sequence[int]) -> str:
        return f"{header!r} has no value for {few(years, 8)}. {treatment}"

    return Wording(says, "If a blank means none, write that.")


NOTES = {
    # How the table was read
    "counts.likelihood": Wording(_likelihood),
    "counts.moves_after": Wording(
        "Removals and releases are taken as coming after that year's count.", "If not, use `--moves before-count`."
    ),
    "counts.moves_before": Wording(
        "Removals and releases are taken as coming before that year's count.", "If not, use `--moves after-count`."
    ),
    "counts.blank_moves": Wording(
        lambda role, rows: (
            f"Where the number of animals {role} is blank, it is assumed that none were ({row_list(rows)})."
        )
    ),
    "counts.idle_moves": Wording(
        "No removal or release after the first count was read.",
        "So `--moves before-count` has nothing to act on.",
        stake="method",
    ),
    "counts.idle_pooling": Wording(
        "The table has one population.", "So `--pooling complete` has nothing to act on.", stake="method"
    ),
    "counts.blank_errors": Wording(
        lambda rows: (
            f"Counts with no standard error ({row_list(rows)}) are given the median relative error of the rest."
        ),
        stake="method",
    ),
    "counts.errors_evened": Wording(
        "{populations:among}The CVs rise or fall with each count's own error, so weighting by them as they stand would "
        "bias the numbers. Each is moved to what it would be for a count in line with its neighbours.",
        stake="method",
    ),
    "counts.index_by_header": Wording(
        "{header!r} is taken as an index, and not as a number of animals. So it has no chance in single births and "
        "deaths, and no release is advised.",
        "If it does count animals, use `--measure animals`.",
    ),
    "counts.index_by_values": Wording(
        "The values of {header!r} are small fractions, so they are taken as an index, and no release is advised. The "
        "level that counts as lost is in their unit.",
        "Set that level with `--quasi-extinction`. Say what they are with `--measure index` or `--measure animals`.",
    ),
    "counts.fractions_as_animals": Wording(
        "The values of {header!r} are not whole, but are taken as numbers of animals. If they are biomass, density or "
        "an index, the risk is wrong.",
        "Say what they are with `--measure animals` or `--measure index`.",
    ),
    "counts.se_proportion": Wording("{header!r} is taken as a proportion of the count, and not as animals."),
    "counts.se_percent": Wording("{header!r} is taken as a percentage of the count, and not as animals."),
    "counts.confidence_assumed": Wording(
        "The confidence limits are assumed to be {confidence:.0%} limits.", "If not, set `--confidence-level`."
    ),
    "counts.errors_from_limits": Wording("Standard errors are worked out from the {confidence:.0%} confidence limits."),
    "counts.blank_sightability": Wording(
        lambda rows: f"Counts with no sightability ({row_list(rows)}) are given the mean of the others."
    ),
    "counts.sightability_used": Wording(
        "{counts!r} is taken as the number seen, and is divided by {header!r}.",
        "If it allows for sightability already, leave that column out with `--column sightability=`.",
    ),
    "counts.sightability_unused": Wording(
        "{counts!r} is taken to allow for sightability already, so it is not divided by {header!r}.",
        "If it is the number seen, name that column with `--column sightability=HEADER`.",
    ),
    "counts.minimum_share": Wording(
        "A minimum count is taken to find a share of the animals, which is estimated and varies between surveys."
    ),
    "counts.minimum_above_estimate": Wording(
        lambda rows: (
            f"The minimum count is above the estimate beside it ({row_list(rows)}). The estimate is used, although it "
            "must be too low."
        ),
        "Check both, or raise it to the minimum.",
    ),
    "counts.only_minimums": Wording(
        "{populations:among}Every count is a minimum, so every size and threshold is in animals counted."
    ),
    "counts.ends_in_minimum": Wording(
        "{populations:among}The last count is only a minimum. It is taken as an uncertain share of the animals, so the "
        "interval of the present number may reach below it."
    ),
    "counts.zero_is_few": Wording(
        "A count of 0 is taken to mean fewer than {floor:number}.",
        "If animals can be present and missed, `--observation-error negative-binomial` suits better.",
        plain="A count of 0 is taken to mean that no animals were there, although some could have been missed.",
    ),
    "counts.sudden_zero": Wording(
        "{populations:among}A count of 0 follows one of {before:number} or more. The model has no catastrophes, so "
        "the risk rests heavily on that one count.",
        "If there was no survey, leave the cell blank.",
        stake="decision",
    ),
    "counts.repeats": Wording(
        "{populations:among}Counts in one year are taken as repeated surveys of the whole population.", _ADD_OR_NAME
    ),
    "counts.repeats_disagree": Wording(
        "{populations:among}Some counts in one year differ more than tenfold, yet they are taken as repeated surveys "
        "of the whole population.",
        _ADD_OR_NAME,
        stake="decision",
    ),
    "counts.ends_early": Wording(
        "{populations:among}The counts end more than {years} years before {latest}, the latest in the table. Each "
        "forecast starts from its own last year, so the risks are for different periods."
    ),
    "counts.carried_forward": Wording(
        "{populations:among}The table goes on after the last count, so the present number is itself a forecast. It "
        "allows for the removals, releases and conditions that were recorded since."
    ),
    "counts.left_out_short": Wording(
        "{population} is left out: too few years have a count ({years}, where {fewest} are needed)."
    ),
    "counts.left_out_zero": Wording("{population} is left out: every count is 0."),
    "counts.left_out_constant": Wording("{population} is left out: every count is the same."),
    # Covariates
    "counts.covariate_carried": _blank_covariate("Such years keep the last value before them, or else take the next."),
    "counts.covariate_interpolated": _blank_covariate("Such years are filled in along a straight line."),
    "counts.covariate_averaged": _blank_covariate("Such years are given its mean."),
    "counts.effect_left_out": Wording(
        "{populations:among}The effect of {term} cannot be estimated and is left out, since it never changes there, or "
        "only in step with other conditions.",
        "With `--pooling partial`, all populations share one effect.",
    ),
    "counts.stated_without_effect": Wording(
        "{populations:among}The effect of {header} could not be estimated, so setting it to {value} changes nothing "
        "in the forecast. That does not show that it would do nothing.",
        stake="decision",
    ),
    "counts.stated_beyond_data": Wording(
        "{populations:among}In the years surveyed, {header} was never {value}, so this forecast is an extrapolation."
    ),
    # The estimates
    "counts.few_years": Wording(
        "{populations:among}With counts in fewer than {years} years, maximum likelihood understates the variation, and "
        "its intervals and risks are too optimistic.",
        _USE_POSTERIOR,
        plain="{populations:among}With counts in fewer than {years} years, this method makes the risk look too low.",
        stake="decision",
    ),
    "counts.no_process_variance": Wording(
        "{populations:among}Maximum likelihood puts all the variation down to errors in counting, so it projects no "
        "good or bad years and its risks are too sure.",
        _USE_POSTERIOR,
        plain="{populations:among}This method found no good or bad years in the counts, so its forecast is too sure.",
        stake="decision",
    ),
    "counts.noiseless": Wording(
        "{populations:among}The counts follow a smooth curve to within 0.1%, as real counts never do, so the intervals "
        "and risks leave out all chance.",
        "If they come from a model or were interpolated, fit the original counts.",
        stake="decision",
    ),
    "counts.gompertz_bias": Wording(
        "With a few decades of counts, maximum likelihood overstates density dependence under Gompertz growth. In "
        "simulations, its 95% bootstrap intervals held the truth about 88% of the time.",
        _USE_POSTERIOR,
        plain="This method overstates how quickly numbers recover from a fall, so the risk may be higher than it says.",
    ),
    "counts.no_capacity": Wording(
        "{populations:among}The growth rate is estimated to be negative at every size. The carrying capacity is then "
        "only the size at which the decline doubles, and numbers do not settle there.",
        stake="method",
    ),
    "counts.threshold_below_counts": Wording(
        "{populations:among}The threshold lies below the lowest count, so it is an extrapolation to sizes that were "
        "never seen."
    ),
    "counts.threshold_above_counts": Wording(
        "{populations:among}The threshold lies above the highest count, so it is an extrapolation. Nothing in the "
        "counts shows that the population would grow at that size."
    ),
    "counts.declines_at_every_size": Wording(
        "{populations:among}A decline at every size is an extrapolation above the highest count. A larger population "
        "might grow."
    ),
    "counts.never_above_threshold": Wording(
        "{populations:among}The population was never seen well above the threshold, so a run of bad years cannot be "
        "told from a high threshold. A release may do more than this report says."
    ),
    # The test for an Allee effect
    "counts.untested_held": Wording("{populations:among}No test was made, because θ is held.", stake="method"),
    "counts.untested_short": Wording(
        "{populations:among}No test was made, because there are too few different counts.", stake="method"
    ),
    "counts.untested_exact": Wording(
        "{populations:among}No test was made, because the counts fit exactly without an Allee effect.", stake="method"
    ),
    "counts.support_provisional": Wording(
        "This fit leaves out spells of bad years or chance in single births and deaths, and either can pass for an "
        "Allee effect. Without both, the test found one in 20 of 300 simulated series that had none, and in half of "
        "those that died out by chance.",
        "Leave out `--growth`, `--no-wandering` and `--demographic-variance`: the default fit allows for both.",
        plain="A run of bad years or bad luck can pass for an Allee effect, and this analysis does not allow for both. "
        "Have the finding confirmed by the default analysis, which does.",
        stake="decision",
    ),
    "counts.support_of_index": Wording(
        "An index cannot allow for chance in single births and deaths, which can pass for an Allee effect. If only a "
        "few dozen animals were left at its lowest, the finding may be due to that.",
        "If the number of animals is known, fit that.",
        stake="decision",
    ),
    "counts.effect_open": Wording(
        "{populations:among}The counts neither show an Allee effect nor rule one out. The threshold and the risk allow "
        "for one of any strength that fits; a posterior keeps the threshold above 0 only because its prior does.",
        "For the risk without one, leave out `--growth`.",
        plain="{populations:among}This forecast assumes an Allee effect that the counts do not show. Without one, the "
        "risk could be quite different.",
        stake="decision",
    ),
    "counts.borderline": Wording(
        "{populations:among}P is within simulation error of {limit}, so another seed could change the verdict.",
        "The evidence is borderline either way; a larger `--bootstrap` sharpens P.",
        plain="{populations:among}The evidence for an Allee effect is borderline, and another run could judge it "
        "otherwise.",
    ),
    "counts.lone_support": Wording(
        "{populations:among}The sign of an Allee effect may be chance, since {tested} populations were tested and "
        "together they do not show one."
    ),
    # The forecast
    "counts.already_below": Wording(
        "{populations:among}The last count is already below {size:number}, the number that counts as lost. If that "
        "count is right, the population is lost by this measure, whatever risk is shown.",
        "If that level does not suit these counts, set `--quasi-extinction`.",
        stake="decision",
    ),
    "counts.one_size_for_all": Wording("The current size that was given applies to every population."),
    "counts.removals_stop": Wording(
        "{populations:among}Animals were removed in the last {years} years, but the projection removes none. If "
        "removals go on, the risk will be higher.",
        "To include them, set `--removed`.",
        stake="decision",
    ),
    "counts.hindcast_missed": Wording(
        "{populations:among}A forecast made without the last {years} years missed what followed. Something has changed "
        "that the model lacks, so the present forecast may be too sure as well.",
        stake="decision",
    ),
    "counts.hindcast_few_counts": Wording(
        "{populations:among}There are too few counts for a hindcast.", stake="method"
    ),
    "counts.hindcast_impossible": Wording(
        "No hindcast can be made, so try fewer years. In the table less its last {years} years: {error}",
        plain="The forecast could not be checked against the last {years} years of counts.",
    ),
    "counts.hindcast_unreliable": Wording(
        "No hindcast is given: the fit without the last {years} years is unreliable.",
        plain="The forecast could not be checked against the last {years} years of counts.",
    ),
}
