"""The one description of a model from which fitting, checking, saving and reporting all follow."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import repeat
from typing import Any, ClassVar, Literal, Self, dataclass_transform

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
from allee.data.reader import read_table
from allee.data.schema import Layout
from allee.data.table import Table
from allee.models import catalogue
from allee.models.dataset import Dataset
from allee.models.decisions import Lever, Objective
from allee.models.draws import Draws, Quantity
from allee.models.findings import Findings, Note, Workbench
from allee.models.forms import Form
from allee.models.hierarchy import Hierarchy
from allee.models.kernels import Kernel
from allee.models.parameters import Parameter
from allee.models.priors import Floats
from allee.models.settings import build, convert_settings, setting, settings_of
from allee.models.slips import MissingMethod, guard_methods, is_own

Values = Mapping[str, float]
Resampling = Literal["parametric", "resample"]
IntervalMethod = Literal["percentile", "bca"]


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(setting,))
class Model:
    """A mechanism, and the facts about one population that it needs. Every subclass is a frozen dataclass.

    A model must give `name`, `layouts`, `parameters`, `simulate`, and either `log_likelihood` or `kernel`. It
    will want `derive`. Everything else has a default.
    """

    name: ClassVar[str]
    refit_starts: ClassVar[int] = 1
    """Starts for each bootstrap refit. Raise it for a likelihood with several maxima."""
    decision_draws: ClassVar[int] = 4000
    """The most draws that decisions use. Lower it where `outcome` is slow, since they call it some 200 times."""
    outcome_is_luck: ClassVar[bool] = False
    """Whether `outcome` gives one random future a draw. Decisions then repeat few draws up to `decision_draws`."""

    sampler: ClassVar[Literal["nuts", "metropolis"]] = "nuts"
    """Metropolis needs a kernel and no gradient. It suits a few parameters whose posterior has corners or ridges."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)
        if is_own(cls):
            guard_methods(cls, Model)
        if "name" in vars(cls):
            catalogue.register(cls)

    def __post_init__(self) -> None:
        convert_settings(self)

    # The data

    def layouts(self) -> Sequence[Layout]:
        """The forms of table that the model reads. The first is the template."""
        raise MissingMethod(f"{type(self).__name__} must define layouts().")

    def prepare(self, table: Table) -> Dataset:
        """Turn a table into numbers, or refuse it. By default, every role becomes a column."""
        return Dataset.of_frame(table.frame)

    # The likelihood

    def parameters(self, data: Dataset) -> Sequence[Parameter]:
        raise MissingMethod(f"{type(self).__name__} must define parameters().")

    def kernel(self) -> Kernel | None:
        """The compiled log-likelihood with its exact gradient, in the form that `allee.models.kernels` states."""
        return None

    def log_likelihood(self, values: Values, data: Dataset) -> Floats:
        """Each row's log-likelihood, for a model with no kernel. Its gradient is taken by central differences."""
        raise MissingMethod(f"{type(self).__name__} must define log_likelihood() or kernel().")

    def simulate(self, values: Values, data: Dataset, rng: np.random.Generator) -> Mapping[str, ArrayLike]:
        """New values of the response columns, at the design of `data`."""
        raise MissingMethod(f"{type(self).__name__} must define simulate().")

    def starts(self, data: Dataset) -> Sequence[Values]:
        """Starts to try besides those spread over the default priors. Each may name only some parameters."""
        return ()

    def parts(self, data: Dataset) -> Sequence[Dataset]:
        """Groups of rows that share no parameter, and so can be fitted apart, each with the constants that it needs.

        `parameters(part)` names some of `parameters(data)`, and the parts' log-likelihoods add up to the whole's.
        """
        return ()

    def hierarchy(self, data: Dataset) -> Hierarchy | None:
        """For the Metropolis sampler: which parameters belong to one cluster alone, if there are many such."""
        return None

    def forms(self, data: Dataset) -> Mapping[str, Form]:
        """The forms to weigh, by name, that of `data` first. `derive` finds their draws in `Draws.forms`."""
        return {}

    def weighed_apart(self, data: Dataset) -> Sequence[Dataset]:
        """The groups of rows in each of which the forms get weights of their own."""
        return self.parts(data) or [data]

    def why_no_mle(self, data: Dataset) -> str:
        """A sentence, if these settings can be fitted by the posterior only."""
        return ""

    # The bootstrap and the checks

    def bootstrap_defaults(self, data: Dataset) -> tuple[Resampling, IntervalMethod]:
        return "parametric", "percentile"

    def bootstrap_values(
        self, values: Values, data: Dataset, held: Collection[str], rng: np.random.Generator
    ) -> Iterator[Values]:
        """Without end, the values from which the parametric bootstrap simulates each data set, given the estimate.

        Override it to allow for the error in an estimated variance, which a small sample makes large. The `held`
        parameters keep their values whatever this gives.
        """
        return repeat(values)

    def resample(self, data: Dataset, rng: np.random.Generator) -> Dataset:
        return data.resampled(rng)

    def discrepancies(self, values: Values, data: Dataset) -> Mapping[str, float]:
        """Features to compare between the data and data simulated from the fit, by plain names.

        Each name completes "the ... in the data is higher than expected". One with "misfit" in it is flagged only
        when high. With none, the check takes the overall misfit and the spread and extremes of each response.
        """
        return {}

    def companions(self, data: Dataset) -> Mapping[str, "Model"]:
        """Rival models to fit by the same methods and rank against this one, by their variant names."""
        return {}

    def restated_like(self, other: "Model") -> "Model":
        """This companion in the parameters of the fitted model, so that held values and priors can bind it too."""
        return self

    def why_unbound(self, name: str) -> str:
        """A clause, if this companion has that parameter but would undo what is stated of it. It is then left out."""
        return ""

    def observed(self, data: Dataset) -> str:
        """What the likelihood is the probability of. Only fits that agree on it, and on the table, are compared."""
        return ""

    def variant_name(self) -> str:
        """A few words that tell this model from others of its class."""
        return self.name

    def examine(self, bench: Workbench) -> Findings:
        """The model's own tests, tables, verdicts and warnings about a fit."""
        return Findings()

    # Predictions and decisions

    def derive(self, draws: Draws, data: Dataset | None) -> Mapping[str, Quantity]:
        """What a manager wants to know, for each draw, at this model's settings. Stated values have no `data`."""
        return {}

    def outcome(self, name: str, draws: Draws, data: Dataset | None) -> Quantity:
        """One quantity of `derive`. Override it where that can be had faster, since decisions ask many times."""
        found = self.derive(draws, data)
        if name not in found:
            raise unknown_name(f"quantity of {type(self).__name__}.derive()", name, found)
        return found[name]

    def cautions(self, fitted: Self | None, data: Dataset | None) -> Sequence[Note]:
        """Warnings about predicting at these settings from a fit that was made at those of `fitted`."""
        return ()

    def is_uncertain(self) -> bool:
        """Whether `derive` draws random numbers for a reason other than a setting given as a distribution."""
        return False

    def objective(self, data: Dataset | None) -> Objective | None:
        """The usual aim of management, if the settings allow one."""
        return None

    def check_objective(self, objective: Objective) -> None:
        """Raise an `InputError` for an objective that `outcome` cannot judge."""

    def levers(self, data: Dataset | None) -> Sequence[Lever]:
        return ()

    def variations(self, draws: Draws) -> Mapping[str, Mapping[str, Any]]:
        """Changes of setting under which a decision is checked, by name, in place of weaker and stronger priors."""
        return {}

    def headlines(self, data: Dataset) -> Mapping[str, float | None]:
        """The quantities or parameters that calibration and survey planning follow, the chief one first.

        Each has the value that a survey sets out to exclude, such as 1 for a ratio, or None. Power is the chance
        that an interval does exclude it. By default they follow every derived quantity.
        """
        return {}

    def effort(self, data: Dataset) -> tuple[int, str]:
        """How much field work the data are, and a plural noun for it."""
        return len(data.unit_starts), "rows" if data.cluster is None else "groups of rows"

    def designs(self, data: Dataset, effort: int) -> Mapping[str, Dataset]:
        """Ways to spend `effort`, by name, that of `data` first. `simulate` replaces their responses."""
        return {"As now": data.resized(effort)}

    def scenario(self, **changes: Any) -> Self:
        """This model with some settings changed, to predict from a fit of it."""
        known = settings_of(type(self))
        changed = build(type(self), {**self.settings(), **changes})
        for name in changes:
            if known[name].structural and getattr(changed, name) != getattr(self, name):
                raise InputError(f"{name} shapes the fit, so a prediction cannot change it. Fit again with it changed.")
        return changed

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """The parameters that a prediction without a fit needs, given the names that the user stated."""
        if not self.layouts()[0].example:
            raise MissingMethod(
                f"A prediction without a fit needs {type(self).__name__}.stated_parameters(), or an `example` in the "
                "first of its layouts()."
            )
        return self.parameters(self.prepare(read_table(pd.DataFrame(self.layouts()[0].example), self.layouts())))

    def settings(self) -> dict[str, Any]:
        return asdict(self)  # type: ignore[call-overload]

    @classmethod
    def example_settings(cls) -> dict[str, Any]:
        """Made-up settings under which the template table fits."""
        return {}
