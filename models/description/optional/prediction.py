"""Predicting with other settings, or with no fit."""

from collections.abc import Sequence
from typing import Any, Self

import pandas as pd

from allee.data.errors import InputError, MissingMethod
from allee.data.reader import read_table
from allee.models.description.core import Core
from allee.models.description.parameters import Parameter
from allee.models.description.settings import build, settings_of


class Predicting(Core):
    def scenario(self, **changes: Any) -> Self:
        """This model with some `changes` of setting, to predict from a fit of it."""
        known = settings_of(type(self))
        changed = build(type(self), {**self.settings(), **changes})
        for name in changes:
            if known[name].structural and getattr(changed, name) != getattr(self, name):
                raise InputError(f"{name} shapes the fit, so a prediction cannot change it. Fit again with it changed.")
        return changed

    def stated_parameters(self, names: Sequence[str]) -> Sequence[Parameter]:
        """The parameters that a prediction without a fit needs, given the `names` that the user stated."""
        if not self.layouts()[0].example:
            raise MissingMethod(
                f"A prediction without a fit needs {type(self).__name__}.stated_parameters(), or an `example` in the "
                "first of its layouts()."
            )
        return self.parameters(self.prepare(read_table(pd.DataFrame(self.layouts()[0].example), self.layouts())))

    def is_uncertain(self) -> bool:
        """Whether `derive` draws random numbers for a reason other than a setting given as a distribution."""
        return False
