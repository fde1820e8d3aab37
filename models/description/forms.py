"""Several forms of one model, weighed against each other so that a forecast does not rest on one of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset


@dataclass(frozen=True, eq=False)
class Form:
    """One form that a model may take.

    Attributes:
        data: The table as this form's likelihood reads it. `Model.parameters` of it are the form's parameters.
        prior_weight: Its share of the support before the data are seen.
    """

    data: Dataset
    prior_weight: float


@dataclass(frozen=True, eq=False)
class FormDraws:
    """One form as it was fitted by one method.

    Attributes:
        values: The draws of each of its parameters. Empty for the form whose draws are the fit's own.
        weights: Its share of the support in each of `Model.weighed_apart`.
    """

    values: Mapping[str, Floats]
    weights: Floats
