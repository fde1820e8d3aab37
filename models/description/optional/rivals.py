"""Other models, and other forms of this one, to set against it."""

from collections.abc import Mapping, Sequence
from typing import Self

from allee.models.description.dataset import Dataset
from allee.models.description.forms import Form
from allee.models.description.optional.fitting import Fitting


class Rivals(Fitting):
    def rival_models(self, data: Dataset) -> Mapping[str, Self]:
        """Rival models to fit by the same methods and rank against this one, by their variant names."""
        return {}

    companions = rival_models  # its first name; `Model` keeps the two alike in every subclass

    def restated_like(self, other: Self) -> Self:
        """This rival in the parameters of the fitted model, `other`, so that held values and priors can bind it."""
        return self

    def why_unbound(self, name: str) -> str:
        """A clause, if this rival has the parameter `name` but would undo what is stated of it. It is then left out."""
        return ""

    def observed(self, data: Dataset) -> str:
        """What the likelihood is the probability of. Only fits that agree on it, and on the table, are compared."""
        return ""

    def variant_name(self) -> str:
        """A few words that tell this model from others of its class."""
        return self.name

    def forms(self, data: Dataset) -> Mapping[str, Form]:
        """The forms to weigh, by name, that of `data` first. `derive` finds their draws in `Draws.forms`."""
        return {}

    def weighed_apart(self, data: Dataset) -> Sequence[Dataset]:
        """The groups of rows in each of which the forms get weights of their own."""
        return self.parts(data) or [data]
