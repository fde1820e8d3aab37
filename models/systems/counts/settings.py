"""The settings of a fit to counts, and of its projections."""

from typing import Literal

from allee.data.errors import InputError
from allee.models.description.model import Model
from allee.models.description.settings import Uncertain, setting
from allee.models.shared.regression.covariates import stated_pairs

Growth = Literal["weighed", "exponential", "ricker", "gompertz", "allee"]
ObservationError = Literal["auto", "none", "estimated", "given", "poisson", "negative-binomial"]
WITH_EFFECT = "allee-effect"
WITHOUT_EFFECT = "no-allee-effect"
USUAL_DEMOGRAPHIC_VARIANCE = 0.5
_WEIGHED_FUTURES = 16_000  # with fewer, the release that is advised would depend on the seed
_CHOICE = "a choice for the manager"


class _Unstated(float):
    """A default that can be told from the same number given by the user."""


class CountsSettings(Model):
    """Every setting of `Counts`. A structural one shapes the fit, and any other may be changed in a prediction."""

    outcome_is_luck = True

    growth: Growth = setting(
        "How growth depends on numbers. weighed fits all four forms, and averages the forecast by their support.",
        default="weighed",
        structural=True,
    )
    observation_error: ObservationError = setting(
        "How counts stray from the true number. auto takes standard errors if there are any, a negative binomial if "
        "there are zeros, and otherwise estimates a lognormal error.",
        default="auto",
        structural=True,
    )
    start: Literal["auto", "diffuse", "estimated", "stationary"] = setting(
        "What is known of the first number. auto is diffuse, or stationary for Gompertz growth with no strong trend, "
        "moves or covariates.",
        default="auto",
        structural=True,
    )
    pooling: Literal["none", "partial", "complete"] = setting(
        "Whether several populations are fitted apart, borrow from each other, or share every parameter.",
        default="none",
        structural=True,
    )
    compare_growth: bool = setting("Also fit each form of growth alone, and rank them.", default=False, structural=True)
    quasi_extinction: float = setting(
        "The number below which the population counts as lost. For an index, give it in the index's own unit.",
        default=_Unstated(10.0),
        unit="animals",
        above=0,
        source=_CHOICE,
    )
    horizon: int = setting("The years to project.", default=50, unit="years", minimum=1, maximum=1000, source=_CHOICE)
    risk_tolerance: float = setting(
        "The highest acceptable chance of quasi-extinction, as a proportion.",
        default=0.1,
        unit="proportion",
        minimum=0.001,
        maximum=0.999,
        source=_CHOICE,
    )
    released: float = setting(
        "Animals to release into each population, now and in each further year of releases.",
        default=0.0,
        unit="animals",
        minimum=0,
        maximum=1e13,
        label="animals to release into each population",
    )
    release_years: int = setting(
        "For how many years releases go on.", default=1, unit="years", minimum=1, label="years for which releases go on"
    )
    removed: float = setting(
        "Animals to remove from each population, now and every year.",
        default=0.0,
        unit="animals",
        minimum=0,
        label="animals to remove from each population",
    )
    current_size: Uncertain | None = setting(
        "The number to project from, in place of the fit's estimate.",
        default=None,
        unit="animals",
        above=0,
        label="number to project from",
    )
    generation_time: float | None = setting(
        "The length of a generation, for IUCN criterion E.", default=None, unit="years", above=0, maximum=1000
    )
    runs: int = setting(
        "Futures simulated for each draw.",
        default=100,
        minimum=10,
        maximum=10_000,
        label="futures simulated for each draw",
    )
    covariate: tuple[str, ...] = setting(
        "The header of a column that acts on growth: numbers, yes and no, or labels.", default=(), structural=True
    )
    at: tuple[str, ...] = setting(
        'The value of a covariate in the years to come, as HEADER=VALUE, or as "HEADER=about VALUE" for the mean of '
        "one that varies. Otherwise a number varies as it has, and a treatment stays as it last was.",
        default=(),
        label="value of a covariate in the years to come",
    )
    wandering: bool | None = setting(
        "Let growth wander through good and bad spells. It does by default only when the forms are weighed.",
        default=None,
        structural=True,
    )
    demographic_variance: float | None = setting(
        "Chance in single births and deaths: this over the number of animals adds to the process variance. By default "
        f"{USUAL_DEMOGRAPHIC_VARIANCE} when the forms are weighed, and otherwise 0.",
        default=None,
        structural=True,
        minimum=0,
        maximum=100,
    )
    moves: Literal["after-count", "before-count"] = setting(
        "Whether the table's removals and releases came after that year's count, or before it.",
        default="after-count",
        structural=True,
    )
    confidence_level: float | None = setting(
        "The level of the confidence limits in the table. By default it is read from their header, or else is 0.95.",
        default=None,
        unit="proportion",
        structural=True,
        minimum=0.5,
        maximum=0.999,
    )
    hindcast: int | None = setting(
        "Also fit without this many last years, and check whether that forecast held.",
        default=None,
        unit="years",
        structural=True,
        minimum=1,
    )
    assume: Literal["either", "allee-effect", "no-allee-effect"] = setting(
        "Forecast from all the weighed forms of growth, or only from those with an Allee effect or without one.",
        default="either",
        label="form of growth that the forecast assumes",
    )
    measure: Literal["auto", "animals", "index"] = setting(
        "Whether the counts are numbers of animals, or an index such as biomass or density. auto goes by their header, "
        "and takes small fractions as an index.",
        default="auto",
        structural=True,
    )

    def __post_init__(self) -> None:
        # The base class converts each setting to its annotated type, so two things must be done before it runs. It
        # would turn the default level into a plain number, which could then not be told from a stated one.
        object.__setattr__(self, "_states_level", not isinstance(self.quasi_extinction, _Unstated))
        # And it would not take `at` as a dictionary. `stated_pairs` takes that or texts, refuses a header that is no
        # covariate, and spells each header as `covariate` does.
        headers = [self.covariate] if isinstance(self.covariate, str) else list(map(str, self.covariate))
        pairs = stated_pairs(self.at or (), headers)
        object.__setattr__(self, "at", tuple(f"{header}={value}" for header, value in pairs.items()))
        super().__post_init__()
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        if self.assume != "either" and self.growth != "weighed":
            raise InputError(f"`--assume` chooses among weighed forms, but growth is {self.growth}. Leave one out.")
        if self.confidence_level is not None and self.observation_error not in ("auto", "given"):
            raise InputError(
                "`--confidence-level` is for limits in the table, which this `--observation-error` ignores."
            )
        if self.start == "stationary" and (self.growth != "gompertz" or self.compare_growth):
            raise InputError("A stationary start is for Gompertz growth alone. Use `--start diffuse`.")
        if self.compare_growth and self.pooling == "partial":
            raise InputError("Forms of growth are ranked by AIC, which partial pooling lacks. Use `--pooling none`.")

    @property
    def decision_draws(self) -> int:  # type: ignore[override]
        return _WEIGHED_FUTURES if self.growth == "weighed" else Model.decision_draws

    @property
    def states_level(self) -> bool:
        """Whether `quasi_extinction` was given, even as its default. A copy of a model gives every setting."""
        return vars(self)["_states_level"]

    @property
    def stated_covariates(self) -> dict[str, str]:
        """The values in `at`, by header."""
        return stated_pairs(self.at, self.covariate)

    def variant_name(self) -> str:
        """The parameters that a weighed fit reports are those of its Allee form."""
        return "allee" if self.growth == "weighed" else self.growth
