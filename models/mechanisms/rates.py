"""Fitted survival and recruitment, as the parts of one population."""

import numpy as np

from allee.data.errors import InputError
from allee.models.arrays import Floats
from allee.models.mechanisms.options import Study
from allee.models.shared.population.parts import SLOPE, Effect, FittedRate, RateName, RawRate, Sizes, interpolated
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.rates import Rates
from allee.models.systems.vital_rate.raw_figures import raw_by_year

_KNOTS = 257
_BEYOND = 100  # times the largest size seen


def rates_in(study: Study, name: RateName, settings: PopulationSettings) -> Rates:
    """The focal population's rate from a fit. A fit of anything but the rate called `name` is refused."""
    has_several = len(design_of(study.data).seen.labels("population")) > 1
    rates = study.model.rates(study.draws, study.data, settings.focal_population if has_several else None)
    if rates.is_distance:
        raise InputError(
            "Its curve is against distance to a neighbour, which says nothing of the number of animals. Fit it without "
            'the distances (columns={"distance": ""}), or give the curve as a mechanism of your own.'
        )
    if name == "survival":
        if rates.kind in ("calves", "young", "offspring", "establishment") or not rates.is_proportion:
            raise InputError(
                "Its table holds no share of animals that survived. Check that the two rates are not swapped."
            )
    elif rates.kind in ("survival", "establishment"):
        raise InputError(f"Its table holds {rates.kind}, and not young. Check that the two rates are not swapped.")
    elif rates.kind != "calves" and settings.recruitment_factor is None:
        raise InputError(
            "Its rate is not calves per cow, so say how many female recruits one unit of it stands for. For young of "
            "both sexes per female, of which 60% live to be recruited, recruitment_factor is 0.5 × 0.6 = 0.3."
        )
    return rates


def fitted_rate(study: Study, rates: Rates, name: RateName) -> FittedRate:
    """A fit's `rates` in the plain form that a population takes."""
    link = rates.link()
    return FittedRate(
        typical=rates.from_link(link),
        in_random_years=lambda deviates: np.maximum(rates.from_link(link + rates.year_sd * deviates), 0.0),
        varies=len(rates.years) > 1,
        years=tuple(rates.years),
        in_year=lambda year: rates.at(year=year),
        factor=rates.female_share_of_calves if rates.kind == "calves" else 1.0,
        raw=_raw_rate(study, rates),
        slope=_own_slope(rates, name) if rates.has_slope else None,
        population=rates.population,
        is_typical_of_several=len(rates.populations) > 1 and not rates.population,
        terms=tuple(design_of(study.data).seen.terms),
        assumed=tuple(rates.assumed),
        past={year: rates.stated_in(year) for year in rates.years} if rates.covariates else {},
        remade=lambda at: fitted_rate(study, rates.under(at), name),
    )


def year_start(study: Study) -> int | None:
    """The month in which a study's years begin, if its table has months or dates."""
    roles = set(study.table.frame)
    if not {"year", "month"} <= roles and "start" not in roles:
        return None
    notes = design_of(study.data).seen.notes
    return next((note.values["month"] for note in notes if note.code == "vital_rate.year_start"), 1)


def year_weights(study: Study, rates: Rates) -> Floats:
    """How much each of a study's years counts in the fitted rate, of shape (years, draws).

    It is one over the sum of the year's sampling variance and the variance between years, both on the scale of the
    link. Samples are often largest when the population is, so equal weights would flatter a small one.
    """
    seen = design_of(study.data).seen
    if seen.is_estimated:
        return np.ones((len(rates.years), 1))
    rows = seen.frame[seen.frame["population"] == rates.population] if rates.population else seen.frame
    # The pooled rate stands in for each year's own, so that no year's weight depends on its estimate.
    pooled = seen.frame["response"].sum() / seen.frame["effort"].sum()
    information = rows.groupby("year")["effort"].sum().to_numpy() * pooled
    if rates.is_proportion and not seen.counts_deaths:
        information = information * (1 - pooled)
    return 1 / (1 / information[:, None] + rates.year_sd**2)


def _raw_rate(study: Study, rates: Rates) -> RawRate:
    table = raw_by_year(study.table, study.data, rates.population)
    sizes = [rates.measured_at(None if np.isnan(year) else year) for year in table["year"]]
    return RawRate(
        years=table["year"].to_numpy(dtype=float),
        rates=table["rate"].to_numpy(dtype=float),
        samples=table["sample"].to_numpy(dtype=float),
        sizes=np.array(sizes, dtype=float),
    )


def _own_slope(rates: Rates, name: RateName) -> Effect:
    """The rate's fitted curve, as a loss from its best over the sizes seen. Beyond them it may fall, but never rise."""
    assert rates.span is not None
    smallest, largest = rates.span
    smallest = smallest or min(1.0, largest / 2)  # a size of 0 has no log
    measured_at = rates.measured_at() or smallest
    sizes = np.union1d(np.geomspace(min(1.0, smallest), _BEYOND * largest, _KNOTS), [smallest, largest, measured_at])
    curve = np.maximum(rates.at(sizes).T, 1e-12)  # (sizes, draws)
    within = curve[(smallest <= sizes) & (sizes <= largest)]
    curve[sizes < smallest] = np.minimum(curve[sizes < smallest], within[0])
    curve[sizes > largest] = np.minimum(curve[sizes > largest], within[-1])
    losses = np.log(within.max(axis=0) / curve)
    knots = np.log(sizes)

    def loss(at: Sizes, removed: float) -> Floats:
        return interpolated(losses, knots, np.log(at))

    return Effect(f"the effect of size on {name}", SLOPE, name, loss, loss(measured_at, 0.0), (smallest, largest))
