"""Distributions that users write as text, such as `LogNormal(1, 1.5)`. The text is parsed, never evaluated."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from allee.data.errors import InputError, unknown_name
from allee.models.arrays import Floats


@dataclass(frozen=True)
class _Family:
    """A family of distributions that users may name.

    Attributes:
        arguments: Their names, which are PyMC's.
        positive: Those that must be above 0.
        quantile: Takes a probability and the arguments. It avoids `scipy.stats`, whose import would slow every command.
        in_scipy: Takes the module `scipy.stats` and the arguments, and gives the frozen distribution.
    """

    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    support: tuple[float, float]
    quantile: Callable[..., Any]
    in_scipy: Callable[..., Any]


_REAL = (-math.inf, math.inf)
_POSITIVE = (0.0, math.inf)
_FAMILIES = {
    "Normal": _Family(
        ("mu", "sigma"), ("sigma",), _REAL, lambda p, m, s: m + s * special.ndtri(p), lambda st, m, s: st.norm(m, s)
    ),
    "StudentT": _Family(
        ("nu", "mu", "sigma"),
        ("nu", "sigma"),
        _REAL,
        lambda p, n, m, s: m + s * special.stdtrit(n, p),
        lambda st, n, m, s: st.t(n, m, s),
    ),
    "LogNormal": _Family(
        ("mu", "sigma"),
        ("sigma",),
        _POSITIVE,
        lambda p, m, s: np.exp(m + s * special.ndtri(p)),
        lambda st, m, s: st.lognorm(s, scale=np.exp(m)),
    ),
    "HalfNormal": _Family(
        ("sigma",), ("sigma",), _POSITIVE, lambda p, s: s * special.ndtri((1 + p) / 2), lambda st, s: st.halfnorm(0, s)
    ),
    "HalfCauchy": _Family(
        ("beta",), ("beta",), _POSITIVE, lambda p, b: b * np.tan(np.pi * p / 2), lambda st, b: st.halfcauchy(0, b)
    ),
    "Exponential": _Family(
        ("lam",), ("lam",), _POSITIVE, lambda p, r: -np.log1p(-p) / r, lambda st, r: st.expon(0, 1 / r)
    ),
    "Gamma": _Family(
        ("alpha", "beta"),
        ("alpha", "beta"),
        _POSITIVE,
        lambda p, a, b: special.gammaincinv(a, p) / b,
        lambda st, a, b: st.gamma(a, scale=1 / b),
    ),
    "Beta": _Family(
        ("alpha", "beta"),
        ("alpha", "beta"),
        (0.0, 1.0),
        lambda p, a, b: special.betaincinv(a, b, p),
        lambda st, a, b: st.beta(a, b),
    ),
    "Uniform": _Family(
        ("lower", "upper"), (), _REAL, lambda p, a, b: a + (b - a) * p, lambda st, a, b: st.uniform(a, b - a)
    ),
}


@dataclass(frozen=True)
class Prior:
    """A distribution, which may be cut to the range from `lower` to `upper` that its quantity can take."""

    family: str
    arguments: tuple[float, ...]
    lower: float = -math.inf
    upper: float = math.inf

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{argument:.12g}' for argument in self.arguments)})"

    @property
    def named_arguments(self) -> dict[str, float]:
        return dict(zip(_FAMILIES[self.family].arguments, self.arguments, strict=True))

    @property
    def whole_support(self) -> tuple[float, float]:
        """The range of the distribution before any cut."""
        if self.family == "Uniform":
            return self.arguments[0], self.arguments[1]
        return _FAMILIES[self.family].support

    @property
    def support(self) -> tuple[float, float]:
        return max(self.lower, self.whole_support[0]), min(self.upper, self.whole_support[1])

    @property
    def is_cut(self) -> bool:
        return self.support != self.whole_support

    @property
    def weight_kept(self) -> float:
        """The probability that the uncut distribution gives to the range."""
        low, high = self._kept()
        return high - low

    def within(self, lower: float, upper: float, name: str) -> "Prior":
        """This distribution cut to a range. It is an error if next to none of it lies there."""
        cut = replace(self, lower=lower, upper=upper)
        if cut.weight_kept < 1e-3:
            raise InputError(
                f"{self} puts almost no weight where {name} can lie, from {lower:g} to {upper:g}. "
                "Give a distribution that lies within that range."
            )
        return cut

    def quantile(self, probability: ArrayLike) -> Floats:
        """The values below which the cut distribution has each `probability`."""
        low, high = self._kept()
        return np.asarray(
            _FAMILIES[self.family].quantile(low + (high - low) * np.asarray(probability), *self.arguments)
        )

    def at_normal_score(self, score: Floats) -> Floats:
        """The quantile that a standard normal `score` has. Only a normal or a lognormal goes on past ±8."""
        if self.family in ("Normal", "LogNormal") and not self.is_cut:
            value = self.arguments[0] + self.arguments[1] * score
            return value if self.family == "Normal" else np.exp(np.clip(value, -700, 700))
        return self.quantile(special.ndtr(np.clip(score, -8, 8)))

    def log_density(self, value: ArrayLike) -> Floats:
        """The log density of the cut distribution, by SciPy, at values within its support."""
        return self._in_scipy().logpdf(value) - math.log(self.weight_kept)

    def probability_below(self, value: ArrayLike) -> Floats:
        """The cumulative probability, by SciPy. It is the inverse of `quantile`."""
        low, high = self._kept()
        return (self._in_scipy().cdf(value) - low) / (high - low)

    def _kept(self) -> tuple[float, float]:
        """The cumulative probabilities at the two cuts."""
        return _at_cuts(self) if self.is_cut else (0.0, 1.0)

    def _in_scipy(self) -> Any:
        from scipy import stats

        return _FAMILIES[self.family].in_scipy(stats, *self.arguments)


@lru_cache(maxsize=1024)
def _at_cuts(prior: Prior) -> tuple[float, float]:
    """The cumulative probabilities at a prior's two cuts. Cached, as SciPy takes 1 ms to make a distribution."""
    return tuple(prior._in_scipy().cdf([prior.lower, prior.upper]))


def parse_prior(text: str | Prior) -> Prior:
    """Read `Family(a, b)` or `Family(mu=a, sigma=b)`, with PyMC's names and parameterisations."""
    if isinstance(text, Prior):
        return text
    match = re.fullmatch(r"\s*(\w+)\s*\(([^()]*)\)\s*", str(text))
    if not match:
        raise InputError(f"Cannot read {text!r} as a distribution. Write it with plain numbers, as LogNormal(1, 1.5).")
    name = next((family for family in _FAMILIES if family.lower() == match[1].lower()), None)
    if name is None:
        raise unknown_name("distribution", match[1], _FAMILIES)
    family = _FAMILIES[name]
    given = _arguments(match[2], family.arguments)
    if given is None:
        raise InputError(f"Cannot read {text!r}. Write {name}({', '.join(family.arguments)}) with plain numbers.")
    for argument in family.positive:
        if given[argument] <= 0:
            raise InputError(f"In {text!r}, {argument} must be above 0.")
    if name == "Uniform" and given["lower"] >= given["upper"]:
        raise InputError(f"In {text!r}, lower must be below upper.")
    return Prior(name, tuple(given[argument] for argument in family.arguments))


def _arguments(text: str, names: tuple[str, ...]) -> dict[str, float] | None:
    """The numbers in a text such as "1, sigma=2" by their names, or None unless each name has one finite number."""
    parts = [part.rpartition("=") for part in text.split(",")]
    try:
        given = {key.strip() or name: float(value) for name, (key, _, value) in zip(names, parts, strict=True)}
    except ValueError:
        return None
    return given if set(given) == set(names) and all(map(math.isfinite, given.values())) else None
