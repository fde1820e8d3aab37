"""A fitted rate, draw by draw: at any population size, in a typical year to come or a named year of the past.

    rates = fit.model.rates(fit.draws(), fit.data)     # or any other `Draws` of the fit, thinned or repeated
    rates.at()                                         # (draws,): a typical year, at the size where it was measured
    rates.at(40, year=1989)                            # (draws,)
    rates.at([20, 40, 80])                             # (draws, 3); sizes of shape (draws, n) give each draw its own
    rates.under({"cull": 0}).at(40)                    # a typical year without the cull
    rates.from_link(rates.link(40) + rates.year_sd * rng.standard_normal(len(rates)))     # a random year

Monthly survival comes as yearly survival. Each draw follows one of the weighed shapes, in proportion to their support.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from allee.data.errors import InputError, unknown_name
from allee.data.text import label_key
from allee.models.arrays import Flags, Floats
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws, stream
from allee.models.shared.regression.covariates import Assumed, assumed_states, future_values, stated_pairs
from allee.models.shared.regression.families import FAMILIES
from allee.models.systems.vital_rate.conditions import usual_conditions
from allee.models.systems.vital_rate.design import design_of, in_shape
from allee.models.systems.vital_rate.parameters import OF_SIZE
from allee.models.systems.vital_rate.random_effects import OCCASION
from allee.models.systems.vital_rate.responses import Kind
from allee.models.systems.vital_rate.sizes import SIZE
from allee.models.systems.vital_rate.spans import latest_size, of_population, span_of

_GOLDEN = (5**0.5 - 1) / 2
_FURTHEST_LINK = 30.0  # stands for a rate of exactly 0 or 1
_PER = {
    "survival": "animal",
    "success": "trial",
    "calves": "cow",
    "young": "adult",
    "offspring": "exposure",
    "establishment": "release",
}


@dataclass(frozen=True, eq=False)
class _Form:
    """One shape's data, which of the draws follow that shape, and their values."""

    data: Dataset
    chosen: Flags
    values: Mapping[str, Floats]


class Rates:
    """A fitted rate, with one value for each draw. Sizes are in the table's own unit, and may be distances.

    Attributes:
        kind: "survival"; "calves" of both sexes per cow; "young" per adult; "offspring" per unit of exposure; "success"
            per trial; an "estimate" in the table's own unit; or "establishment" of a release.
        monthly: Whether the table held monthly survival. The rates here are yearly all the same.
        has_slope: Whether the rate has its own fitted dependence on population size. If not, size changes nothing.
        is_distance: Whether the sizes are distances to a neighbour.
        female_share_of_calves: The fit's `sex_ratio`.
        population: The one that the rates are for, or an empty name for a typical one of several.
        populations, years: Those in the table; the years are those of `population`.
        covariates: Their headers.
    """

    def __init__(
        self, draws: Draws, data: Dataset, population: str | None, at: Mapping[str, str], like: str = ""
    ) -> None:
        """`at` has the stated covariates. A typical population is of middling size, or else of the size of `like`."""
        self._draws = draws
        self._data = data
        self._at = at
        self._design = design_of(data)
        self._seen = seen = self._design.seen
        self.kind: Kind = seen.kind
        self.monthly = seen.monthly
        self.has_slope = seen.has_slope
        self.is_distance = seen.scale.is_distance
        self.female_share_of_calves = seen.calf_female_share
        self.populations = seen.labels("population")
        self.population = named(population, self.populations)
        self.covariates = tuple(dict.fromkeys(term.header for term in seen.terms))
        self._like = self.population or like
        self._usual = usual_conditions(self._design, self.population)[None]
        future = future_values(seen.terms, self._usual, at)
        self._future = {term.name: value for term, value in zip(seen.terms, future, strict=True)}

    def __len__(self) -> int:
        return len(self._draws)

    @property
    def per(self) -> str:
        """What the rate is for one of: "animal", "cow", "adult", "exposure", "trial" or "release"; or else empty."""
        return _PER.get(self.kind, "")

    @property
    def is_proportion(self) -> bool:
        return self._seen.is_proportion

    @cached_property
    def years(self) -> list[float]:
        if "year" not in self._seen.frame:
            return []
        return sorted(self._rows(None)["year"].unique().tolist())

    @property
    def assumed(self) -> list[Assumed]:
        """What each covariate is taken to be in the years to come."""
        return assumed_states(self._seen.terms, self._usual, self._at)

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The least and greatest size at which the data support the curve. None if the rate has no slope."""
        if not self.has_slope:
            return None
        latest = latest_size(self._seen, self.population)
        start = latest.size if latest else _typical_size(self._rows(None))
        return self._seen.scale.stated_range(*span_of(self._seen, self._like, start).reach(start))

    def under(self, at: Mapping[str, object]) -> "Rates":
        """The same draws, with the covariates in `at` at other values in the years to come."""
        changed = {**self._at, **stated_pairs(at, self.covariates)}
        return Rates(self._draws, self._data, self.population or None, changed, self._like)

    def stated_in(self, year: float) -> dict[str, str]:
        """The covariates of a past `year`, as `under` takes them. Of several labels in that year, the last is taken."""
        terms = self._seen.terms
        past = self._rows(year)[[term.name for term in terms]].to_numpy()
        return {each.header: str(each.value) for each in assumed_states(terms, past, {})}

    def measured_at(self, year: float | None = None) -> float | None:
        """The geometric mean of the population sizes in all years or in one `year`. None if the table has no sizes."""
        rows = self._rows(year)
        return float(self._seen.scale.to_stated(_typical_size(rows))) if SIZE in rows else None

    def at(self, size: ArrayLike | None = None, year: float | None = None) -> Floats:
        """The rate for each draw.

        Args:
            size: One population size, several, or a row of them for each draw. By default, `measured_at(year)`.
            year: One of the past, with the covariates that it had. By default a typical year to come, with the
                covariates as `assumed` and any trend as it stood in the last.
        """
        return self.from_link(self.link(size, year))

    def link(self, size: ArrayLike | None = None, year: float | None = None) -> Floats:
        """The rate at a `size` and `year` on the scale of the link, on which years differ by `year_sd`."""
        rows = self._rows(year)
        sizes = np.atleast_1d(_typical_size(rows) if size is None else self._seen.scale.to_size(size))
        found = np.empty((len(self), sizes.shape[-1]))
        for form in self._forms:
            own_sizes = sizes[form.chosen] if sizes.ndim == 2 else sizes
            curve = design_of(form.data).curve(form.values, np.maximum(own_sizes, 1e-12))
            found[form.chosen] = self._level(form, rows, year)[:, None] + curve
        return found[:, 0] if size is None or np.ndim(size) == 0 else found

    def from_link(self, link: Floats) -> Floats:
        """The rate for values of the `link`."""
        return FAMILIES[self._seen.family].rate(link) ** self._seen.rows_a_year

    def to_link(self, rate: ArrayLike) -> Floats:
        """The link for values of the `rate`."""
        return FAMILIES[self._seen.family].linked(np.asarray(rate) ** (1 / self._seen.rows_a_year))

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
        """The draws, divided among the shapes by their weights. The one best estimate takes the best shape."""
        draws = self._draws
        if not draws.forms:
            return [_Form(self._data, np.ones(len(draws), dtype=bool), draws.values)]
        weights = np.maximum([float(form.weights[0]) for form in draws.forms.values()], 1e-300)
        # Multiples of the golden ratio spread evenly from 0 to 1, however the draws are thinned.
        shape_of_draw = np.searchsorted(np.cumsum(weights) / weights.sum(), (0.5 + _GOLDEN * draws.index) % 1)
        if draws.is_point:
            shape_of_draw[:] = weights.argmax()
        return [self._form(shape, shape_of_draw == k) for k, shape in enumerate(draws.forms) if k in shape_of_draw]

    def _form(self, shape: str, chosen: Flags) -> _Form:
        """The `chosen` draws of one shape. The first shape has no values of its own, since they are the fit's."""
        draws = self._draws
        own = draws.forms[shape].values
        if not own:
            return _Form(self._data, chosen, {name: values[chosen] for name, values in draws.values.items()})
        picked = {name: values[draws.index[chosen] % len(values)] for name, values in own.items()}
        return _Form(in_shape(self._data, shape), chosen, picked)

    def _rows(self, year: float | None) -> pd.DataFrame:
        """This population's rows of the design, in one `year` or in all. Every shape has its rows in the same order."""
        rows = of_population(self._design.frame, self.population)
        if year is None:
            return rows
        if year not in self.years:
            raise unknown_name("year", f"{year:g}", [f"{each:g}" for each in self.years])
        return rows[rows["year"] == year]

    def _level(self, form: _Form, rows: pd.DataFrame, year: float | None) -> Floats:
        """All of the link but the curve against size, for each of the form's draws."""
        if year is not None and self._design.years_are_as_given:
            estimate = FAMILIES[self._seen.family].linked(rows["response"].mean())
            if self._seen.family != "normal":
                estimate = np.clip(estimate, -_FURTHEST_LINK, _FURTHEST_LINK)
            return estimate - design_of(form.data).curve(form.values, np.array([_typical_size(rows)]))[:, 0]
        return self._conditions(form, rows, year) + self._effects(form, rows, year) + self._season_errors(form)

    def _season_errors(self, form: _Form) -> Floats | float:
        """For collars, what each draw adds to the link because some months were watched less than others."""
        follow_up = self._seen.follow_up
        if follow_up is None or follow_up.seasons is None or self._draws.is_point:
            return 0.0
        errors = follow_up.seasons.errors
        return errors[self._draws.index[form.chosen] % len(errors)]

    def _conditions(self, form: _Form, rows: pd.DataFrame, year: float | None) -> Floats:
        """What the intercept, the covariates and the guards add to the link, in a past `year` or in the future."""
        frame = design_of(form.data).frame
        names = _other_terms(form)
        terms = dict(zip(names, frame[names].to_numpy()[rows.index].mean(axis=0), strict=True))
        if year is None:
            terms |= self._future
        if year is None and "trend" in terms:
            terms["trend"] = frame["trend"][rows.index].max()
        if "extra_slope_between" in terms and not self.population:
            terms["extra_slope_between"] = self._usual_size(form)
        return np.sum([form.values[name] * value for name, value in terms.items()], axis=0)

    def _usual_size(self, form: _Form) -> float:
        """The term for this population's usual size. It is 0 for one of middling size."""
        if not self._like:
            return 0.0
        return float(of_population(design_of(form.data).frame, self._like)["extra_slope_between"].iloc[0])

    def _effects(self, form: _Form, rows: pd.DataFrame, year: float | None) -> Floats:
        """What the random effects add to the link: those of a named population and `year`, and of the seasons."""
        design = design_of(form.data)
        wanted = ["population"] if self.population else []
        if year is not None:
            wanted += ["year", OCCASION] if self.population else ["year"]
        factors = [name for name in wanted if name in design.levels]
        has_seasons = self._seen.is_seasonal and "month" in design.levels
        total = np.zeros(form.chosen.sum())
        if not factors and not has_seasons:
            return total
        thetas = np.column_stack([form.values[name] for name in design.names]).tobytes()
        seed = None if self._draws.is_point else self._draws.seed
        effects = _drawn_effects(form.data, thetas, seed, yearly=year is not None)
        for name in factors:
            total += effects[name][:, design.levels[name][rows.index[0]]]
        if has_seasons:
            # A year's deaths are those of all its months, so it is the odds of dying that are averaged.
            total -= np.log(np.exp(-effects["month"]).mean(axis=1))
        return total


def link_in_rows(rates: Rates, rows: pd.DataFrame, of_each_population: bool) -> Floats:
    """The link of a typical year at the sizes, dates and covariates of some `rows` of the design: (draws, rows).

    With `of_each_population`, each row's population has its own usual size, and not that of the `rates`.
    """
    found = np.empty((len(rates), len(rows)))
    for form in rates._forms:
        design = design_of(form.data)
        terms = design.frame.loc[rows.index, _other_terms(form)]
        if "extra_slope_between" in terms and not of_each_population:
            terms = terms.assign(extra_slope_between=rates._usual_size(form))
        level = np.column_stack([form.values[name] for name in terms]) @ terms.to_numpy().T
        sizes = rows[SIZE].to_numpy() if SIZE in rows else np.ones(len(rows))
        found[form.chosen] = level + design.curve(form.values, sizes) + rates._effects(form, rows, None)[:, None]
    return found


def named(population: str | None, populations: Sequence[str]) -> str:
    """The population as the table spells it. With none asked for, the only one, or else an empty name."""
    if population is None:
        return populations[0] if len(populations) == 1 else ""
    if not populations:
        raise InputError("`--focal-population` needs a column that names the populations.")
    for name in populations:
        if label_key(name) == label_key(population):
            return name
    raise unknown_name("population in `--focal-population`", population, populations)


def _typical_size(rows: pd.DataFrame) -> float:
    """The geometric mean of N. Where there are no sizes, any will do."""
    return float(np.exp(np.log(rows[SIZE]).mean())) if SIZE in rows else 1.0


def _other_terms(form: _Form) -> list[str]:
    """The terms that are no part of the curve against size."""
    return [name for name in design_of(form.data).regression.terms if name not in OF_SIZE]


@lru_cache(maxsize=12)
def _drawn_effects(data: Dataset, thetas: bytes, seed: int | None, yearly: bool) -> dict[str, Floats]:
    """The random effects given the data, each of shape (draws, levels). With no `seed`, their modes.

    They are kept, since every year, population and scenario asks for the same ones.
    """
    design = design_of(data)
    # The data are in the name of the stream, so that two fits with one seed do not share their noise.
    rng = None if seed is None else stream(seed, "random effects", data.rows[:100].tobytes().hex())
    only = ("population", "month", "year", OCCASION) if yearly else ("population", "month")
    return design.regression.effects(np.frombuffer(thetas).reshape(-1, len(design.names)), data, rng, only)
