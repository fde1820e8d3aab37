"""How a fit is made."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from allee.data.limits import check_limit
from allee.models.description.optional.resampling import IntervalMethod, Resampling
from allee.models.description.settings import convert_settings, setting

Method = Literal["mle", "bayes", "both"]
CHAINS = 4


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    method: Method = setting("Maximum likelihood, the posterior, or both side by side.", default="both")
    bootstrap: int = setting("Bootstrap refits; 0 for none.", default=2000, minimum=0)
    resampling: Resampling | None = setting(
        "Simulate bootstrap data from the fit, or resample the observations. The model chooses by default.",
        default=None,
    )
    interval_method: IntervalMethod | None = setting(
        "The kind of bootstrap interval. The model chooses by default.", default=None
    )
    interval: float = setting("The probability that intervals hold.", default=0.95, minimum=0.5, maximum=0.999)
    draws: int = setting("Posterior draws in each of four chains.", default=1000, minimum=10)
    seed: int = setting("Makes the numbers repeatable. One is drawn if none is given.", minimum=0, maximum=2**53 - 1)

    def __post_init__(self) -> None:
        convert_settings(self)
        check_limit("resamples", self.bootstrap)
        check_limit("draws", self.draws)


@dataclass(frozen=True)
class Overrides:
    """The user's priors, as text, and held values, by parameter name."""

    priors: Mapping[str, str] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)


def seed_or_new(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed
