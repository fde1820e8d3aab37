"""The parameters of a model, and what users may say about them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from allee.data.errors import InputError, unknown_name
from allee.models.description.priors import Prior, parse_prior

Support = Literal["real", "positive", "nonnegative", "proportion"] | tuple[float, float]

_RANGES = {
    "real": (-math.inf, math.inf),
    "positive": (0.0, math.inf),
    "nonnegative": (0.0, math.inf),
    "proportion": (0.0, 1.0),
}


@dataclass(frozen=True)
class Parameter:
    """One number that a fit estimates or holds fixed.

    Attributes:
        name: The field's word for it. One value for each of several groups is written `name[group]`.
        support: "positive" leaves out 0. "nonnegative", "proportion" and a (lower, upper) pair include their
            ends, so that an estimate may lie exactly there.
        prior: The default prior. It also places the optimiser's starts and sets its scale, so it should suit the
            units of the data.
        reason: Why that prior or, for a held parameter, the source of its value.
        fixed: The value it is held at, unless the user gives another, or a prior.
        search: How far the optimiser may go towards an open end. The default is 1e8 times the prior's scale.
        latent: A standardised random effect. It is left out of tables, and its prior is part of the model.
    """

    name: str
    unit: str
    support: Support
    prior: Prior | str
    reason: str = ""
    label: str = ""
    fixed: float | None = None
    search: tuple[float, float] | None = None
    latent: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        return _RANGES[self.support] if isinstance(self.support, str) else self.support

    @property
    def distribution(self) -> Prior:
        """The prior, cut to the support."""
        return parse_prior(self.prior).within(*self.bounds, self.name)

    @property
    def title(self) -> str:
        return self.label or self.name.replace("_", " ")

    def checked(self, value: float | str) -> float:
        """`value` as a number that this parameter can take."""
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must be a number, not {value!r}.") from None
        if math.isfinite(number) and can_take(self, number):
            return number
        lower, upper = self.bounds
        allowed = "above 0" if self.support == "positive" else f"from {lower:g} to {upper:g}"
        raise InputError(f"{self.name} cannot be {value}. Give a finite number {allowed}.")


def can_take(parameter: Parameter, value: float) -> bool:
    """Whether a value lies within a parameter's support."""
    if parameter.support == "positive":
        return value > 0
    lower, upper = parameter.bounds
    return lower <= value <= upper


def split_name(name: str) -> tuple[str, str | None]:
    """`rate[north]` as ("rate", "north"), and `rate` as ("rate", None)."""
    base, bracket, rest = name.partition("[")
    return base, (rest[:-1] if bracket else None)


def stands_for(name: str, full_name: str) -> bool:
    """Whether `name` is that parameter, or all the groups of it, as `rate` is for `rate[north]`."""
    return name == full_name or full_name.startswith(f"{name}[")


def named(parameters: Sequence[Parameter], name: str) -> list[int]:
    """The positions that `name` stands for: one parameter, or all the groups of one."""
    found = [i for i, parameter in enumerate(parameters) if stands_for(name, parameter.name)]
    if not found:
        raise unknown_name("parameter", name, [parameter.name for parameter in parameters if not parameter.latent])
    return found


def customise(
    parameters: Sequence[Parameter], priors: Mapping[str, str], fixed: Mapping[str, float]
) -> tuple[Parameter, ...]:
    """Apply the user's priors and held values. A prior for a parameter that is held by default frees it."""
    for name in priors.keys() & fixed.keys():
        raise InputError(f"{name} has both a prior and a fixed value. Give one or the other.")
    result = list(parameters)
    # `rate` is applied before `rate[north]`, so that what is said of one group overrides what is said of all.
    for name in sorted({**priors, **fixed}, key=lambda name: name.count("[")):
        for i in named(parameters, name):
            if name in fixed:
                result[i] = replace(result[i], fixed=result[i].checked(fixed[name]), reason="Set by the user.")
            else:
                result[i] = _with_prior(result[i], priors[name], name)
    return tuple(result)


def _with_prior(parameter: Parameter, text: str, name: str) -> Parameter:
    """The parameter, freed and with the user's prior. `name` is what the user called it, for any error."""
    prior = parse_prior(text).within(*parameter.bounds, name)
    reason = "Chosen by the user."
    if prior.is_cut:
        reason += " Cut to the range that the parameter can take."
    return replace(parameter, prior=str(prior), fixed=None, reason=reason)
