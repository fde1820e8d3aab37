"""A fitted rate, draw by draw: at any population size, in a typical year or a named one.

    rates = fit.model.rates(fit.draws(), fit.data)     # or any other `Draws` of the fit, thinned or repeated
    rates.at()                                         # (draws,): a typical year, at the size where it was measured
    rates.at(40, year=1989)                            # (draws,)
    rates.at([20, 40, 80])                             # (draws, 3); sizes of shape (draws, n) give each draw its own
    rates.from_link(rates.link(40) + rates.year_sd * rng.standard_normal(len(rates)))     # a random year

Monthly survival comes as yearly survival. Each draw follows one of the weighed shapes, in proportion to their support.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from allee.data.errors import InputError, unknown_name
from allee.data.text import label_key
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, stream
from allee.models.shared.regression.covariates import Assumed, assumed_states, future_values, stated_pairs
from allee.models.shared.regression.families import FAMILIES
from allee.models.systems.vital_rate.design import OCCASION, OF_SIZE, design_of
from allee.models.systems.vital_rate.observations import SIZE, Kind

_GOLDEN = (5**0.5 - 1) / 2
_PER = {"survival": "animal", "success": "trial", "calves": "cow", "offspring": "exposure", "establishment": "release"}


@dataclass(frozen=True, eq=False)
class _Form:
    """One shape, the draws that follow it, and their values."""

    data: Dataset
    chosen: NDArray[np.bool_]
    values: Mapping[str, Floats]


class Rates:
    """Attributes:
    kind: "survival"; "calves" of both sexes per cow; "offspring" per unit of exposure; "success" per trial; an
        "estimate" in the table's own unit; or "establishment" of a release.
    monthly: Whether the table held monthly survival. The rates here are yearly all the same.
    has_slope: Whether the rate has its own fitted dependence on population size. If not, size changes nothing.
    population: The one that the rates are for, or an empty name for a typical one of several.
    populations, years: Those in the table; the years are those of `population`.
    """

    def __init__(self, draws: Draws, data: Dataset, population: str | None, at: Mapping[str, str]) -> None:
        self._draws, self._data, self._design = draws, data, design_of(data)
        self._seen = seen = self._design.seen
        self.kind: Kind = seen.kind
        self.monthly, self.has_slope, self.populations = seen.monthly, seen.has_slope, seen.labels("population")
        self.population = named(population, self.populations)
        self.covariates = tuple(dict.fromkeys(term.header for term in seen.terms))
        self._at, names = at, [term.name for term in seen.terms]
        rows = seen.frame[seen.frame["population"] == self.population] if self.population else seen.frame
        past = (rows.sort_values("year", kind="stable") if "year" in rows else rows)[names].to_numpy()
        self._stated = dict(zip(names, future_values(seen.terms, past, at), strict=True))
        self.assumed: list[Assumed] = assumed_states(seen.terms, past, at)

    def under(self, at: Mapping[str, object]) -> "Rates":
        """The same draws, with the covariates in `at` at other values in the years to come."""
        changed = {**self._at, **stated_pairs(at, self.covariates)}
        return Rates(self._draws, self._data, self.population or None, changed)

    def __len__(self) -> int:
        return len(self._draws)

    @property
    def per(self) -> str:
        """What the rate is for one of: "animal", "cow", "exposure", "trial" or "release". Empty for an estimate."""
        return _PER.get(self.kind, "")

    @property
    def is_proportion(self) -> bool:
        return self._seen.family in ("binomial", "binomial-cloglog", "normal-logit")

    @cached_property
    def years(self) -> list[float]:
        return sorted(self._rows(None)["year"].unique().tolist()) if "year" in self._seen.frame else []

    def measured_at(self, year: float | None = None) -> float | None:
        """The geometric mean of the population sizes in all years or in one `year`. None if the table has no sizes."""
        rows = self._rows(year)
        return float(np.exp(np.log(rows[SIZE]).mean())) if SIZE in rows else None

    def at(self, size: ArrayLike | None = None, year: float | None = None) -> Floats:
        """The rate for each draw.

        Args:
            size: One population size, several, or a row of them for each draw. By default, `measured_at(year)`.
            year: By default a typical one, with any trend as it stood in the last.
        """
        return self.from_link(self.link(size, year))

    def link(self, size: ArrayLike | None = None, year: float | None = None) -> Floats:
        """The rate at a `size` and `year` on the scale of the link, on which years differ by `year_sd`."""
        rows = self._rows(year)
        sizes = np.atleast_1d(np.asarray((self.measured_at(year) or 1.0) if size is None else size, dtype=float))
        found = np.empty((len(self), sizes.shape[-1]))
        for form in self._forms:
            own = np.maximum(sizes[form.chosen] if sizes.ndim == 2 else sizes, 1e-12)
            level = self._conditions(form, rows.index, year) + self._effects(form, rows.index, year)
            found[form.chosen] = level[:, None] + design_of(form.data).curve(form.values, own)
        return found[:, 0] if size is None or np.ndim(size) == 0 else found

    def from_link(self, link: Floats) -> Floats:
        """The rate for values of the `link`."""
        return FAMILIES[self._seen.family].rate(link) ** (12 if self.monthly else 1)

    def to_link(self, rate: ArrayLike) -> Floats:
        """The link for values of the `rate`."""
        return FAMILIES[self._seen.family].linked(np.asarray(rate) ** (1 / 12 if self.monthly else 1))

    @cached_property
    def year_sd(self) -> Floats:
        """For each draw, the SD of one population's link from year to year. It is 0 if the table cannot show it."""
        found = np.zeros(len(self))
        for form in self._forms:
            variances = [form.values[name] ** 2 for name in ("year_sd", f"{OCCASION}_sd") if name in form.values]
            found[form.chosen] = np.sqrt(sum(variances))
        return found

    @cached_property
    def _forms(self) -> list[_Form]:
        """Draws are spread evenly over the shapes by their weights. The one best estimate takes the best shape."""
        draws = self._draws
        weights = {name: float(form.weights[0]) for name, form in draws.forms.items()} or {"": 1.0}
        shares = np.maximum(list(weights.values()), 1e-300)
        places = np.searchsorted(np.cumsum(shares) / shares.sum(), (0.5 + _GOLDEN * draws.index) % 1)
        if draws.is_point:
            places[:] = shares.argmax()
        found = []
        for k, name in enumerate(weights):
            chosen, other = places == k, draws.forms[name].values if name else {}
            if other and chosen.any():
                values = {key: each[draws.index[chosen] % len(each)] for key, each in other.items()}
                found.append(_Form(self._data.extras["shapes"][name], chosen, values))
            elif chosen.any():
                found.append(_Form(self._data, chosen, {key: each[chosen] for key, each in draws.values.items()}))
        return found

    def _rows(self, year: float | None) -> pd.DataFrame:
        """Every shape has its rows in the same order."""
        rows = self._design.frame
        if self.population:
            rows = rows[rows["population"] == self.population]
        if year is not None and year not in self.years:
            raise unknown_name("year", f"{year:g}", [f"{each:g}" for each in self.years])
        return rows if year is None else rows[rows["year"] == year]

    def _conditions(self, form: _Form, rows: pd.Index, year: float | None) -> Floats:
        design = design_of(form.data)
        terms = [name for name in design.regression.terms if name not in OF_SIZE]
        means = dict(zip(terms, design.frame[terms].to_numpy()[rows].mean(axis=0), strict=True))
        if year is None:
            means |= self._stated
        if "trend" in means and year is None:
            means["trend"] = design.frame["trend"][rows].max()
        if "extra_slope_between" in means and not self.population:
            means["extra_slope_between"] = 0.0
        return np.sum([form.values[name] * value for name, value in means.items()], axis=0)

    def _effects(self, form: _Form, rows: pd.Index, year: float | None) -> Any:
        design, wanted = design_of(form.data), ["population"] if self.population else []
        if year is not None:
            wanted += ["year", OCCASION] if self.population else ["year"]
        if not (factors := [name for name in wanted if name in design.levels]):
            return 0.0
        thetas = np.column_stack([form.values[name] for name in design.names]).tobytes()
        effects = _effects(form.data, thetas, None if self._draws.is_point else self._draws.seed, year is not None)
        return sum(effects[name][:, design.levels[name][rows[0]]] for name in factors)


@lru_cache(maxsize=12)
def _effects(data: Dataset, thetas: bytes, seed: int | None, yearly: bool) -> dict[str, Floats]:
    """Kept, since every year, population and scenario asks for the same ones. Two fits never share their noise."""
    design = design_of(data)
    rng = None if seed is None else stream(seed, "random effects", data.rows[:100].tobytes().hex())
    only = ("population", "year", OCCASION) if yearly else ("population",)
    return design.regression.effects(np.frombuffer(thetas).reshape(-1, len(design.names)), data, rng, only)


def named(population: str | None, populations: list[str]) -> str:
    """The population as the table spells it. With none asked for, the only one, or else an empty name."""
    if population is None:
        return populations[0] if len(populations) == 1 else ""
    if not populations:
        raise InputError("`--focal-population` needs a column that names the populations.")
    for name in populations:
        if label_key(name) == label_key(population):
            return name
    raise unknown_name("population in `--focal-population`", population, populations)
