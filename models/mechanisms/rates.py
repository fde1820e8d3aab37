"""Fitted survival and recruitment, and counts, as the parts of one population."""

import numpy as np

from allee.data.errors import InputError, unknown_name
from allee.data.text import label_key
from allee.models.arrays import Floats
from allee.models.mechanisms.options import Study
from allee.models.shared.population.parts import SLOPE, Census, Effect, FittedRate, RateName, interpolated
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.counts.outlook import outlook_of, past_log_sizes
from allee.models.systems.counts.rows import RELEASED, REMOVED, YEAR
from allee.models.systems.counts.structure import structure_of
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.observations import SIZE
from allee.models.systems.vital_rate.rates import Rates

FEMALE_CALVES = 0.5
_KNOTS = 257
_LEAST_SIZE = 0.5
_BEYOND = 100  # times the largest size seen


def rates_in(study: Study, name: RateName, settings: PopulationSettings) -> Rates:
    """Refuses a fit of anything but that rate."""
    seen = design_of(study.data).seen
    focal = settings.focal_population if len(seen.labels("population")) > 1 else None
    rates = study.model.rates(study.draws, study.data, focal)
    if name == "survival" and (rates.kind in ("calves", "offspring", "establishment") or not rates.is_proportion):
        raise InputError("Its table holds no share of animals that survived. Check that the two rates are not swapped.")
    if name == "recruitment" and rates.kind in ("survival", "establishment"):
        raise InputError(f"Its table holds {rates.kind}, and not young. Check that the two rates are not swapped.")
    if name == "recruitment" and rates.kind != "calves" and settings.recruitment_factor is None:
        raise InputError(
            "Its rate is not calves per cow, so say how many female recruits one unit of it stands for. For young of "
            "both sexes per female, of which 60% live to be recruited, recruitment_factor is 0.5 × 0.6 = 0.3."
        )
    return rates


def year_start(study: Study) -> int | None:
    """The month in which its years begin, if its table has months."""
    if not {"year", "month"} <= set(study.table.frame):
        return None
    notes = design_of(study.data).seen.notes
    return next((note.values["month"] for note in notes if note.code == "vital_rate.year_start"), 1)


def year_weights(study: Study, rates: Rates) -> Floats:
    """How much each of its years counts in the fitted rate, of shape (years, draws).

    It is one over the sum of the year's sampling variance and the variance between years, both on the scale of the
    link. Samples are often largest when the population is, so equal weights would flatter a small one.
    """
    seen = design_of(study.data).seen
    if seen.is_estimated:
        return np.ones((len(rates.years), 1))
    rows = seen.frame[seen.frame["population"] == rates.population] if rates.population else seen.frame
    pooled = seen.frame["response"].sum() / seen.frame["effort"].sum()
    information = rows.groupby("year")["effort"].sum().to_numpy() * pooled * (1 - pooled if rates.is_proportion else 1)
    return 1 / (1 / information[:, None] + rates.year_sd**2)


def fitted_rate(rates: Rates) -> FittedRate:
    link = rates.link()
    return FittedRate(
        typical=rates.from_link(link),
        in_random_years=lambda deviates: np.maximum(rates.from_link(link + rates.year_sd * deviates), 0.0),
        varies=len(rates.years) > 1,
        years=tuple(rates.years),
        in_year=lambda year: rates.at(year=year),
        factor=FEMALE_CALVES if rates.kind == "calves" else 1.0,
    )


def own_slope(study: Study, rates: Rates, name: RateName) -> Effect:
    """The rate's fitted curve, as a loss from its best over the sizes seen. Beyond them it may fall, but never rise."""
    seen = design_of(study.data).seen.frame[SIZE]
    low, high = float(seen.min()), float(seen.max())
    sizes = np.union1d(np.geomspace(min(1.0, low), _BEYOND * high, _KNOTS), [low, high, rates.measured_at() or low])
    curve, within = np.maximum(rates.at(sizes).T, 1e-12), (low <= sizes) & (sizes <= high)
    curve[sizes < low] = np.minimum(curve[sizes < low], curve[within][0])
    curve[sizes > high] = np.minimum(curve[sizes > high], curve[within][-1])
    table, knots = np.log(curve[within].max(axis=0) / curve), np.log(sizes)

    def loss(at: Floats, removed: float) -> Floats:
        return interpolated(table, knots, np.log(at))

    counted = loss(np.array(rates.measured_at()), 0.0)
    return Effect(f"the effect of size on {name}", SLOPE, name, loss, counted, (low, high))


def counted_population(study: Study, focal: str | None) -> int:
    labels = structure_of(study.data).labels
    if len(labels) == 1:
        return 0
    if focal is None:
        raise InputError(f"It holds {len(labels)} populations. Name this one with focal_population.")
    keys = [label_key(label) for label in labels]
    if label_key(focal) not in keys:
        raise unknown_name("population", focal, labels)
    return keys.index(label_key(focal))


def census_of(study: Study, focal: str | None) -> Census:
    """One true number for each year of the table, given all the counts. Its error is drawn anew for each year."""
    outlook = outlook_of(study.model, study.draws, study.data, counted_population(study, focal))
    assert outlook.rows is not None
    years, first, year_of_row = np.unique(outlook.rows[:, YEAR], return_index=True, return_inverse=True)
    means, sds = (each.T[first] for each in past_log_sizes(outlook, study.draws.source))
    noise = 0.0 if study.draws.is_point else study.draws.rng("past sizes").standard_normal(means.shape)
    sizes = np.clip(np.exp(np.nan_to_num(means + sds * noise)), _LEAST_SIZE, 1e12)
    moves = np.bincount(year_of_row, outlook.rows[:, RELEASED] - outlook.rows[:, REMOVED])
    return Census(years, sizes, np.maximum(sizes + moves[:, None], _LEAST_SIZE))


def size_counted(study: Study, focal: str | None) -> float | str:
    """The number at the last count, with its standard error."""
    sizes = outlook_of(study.model, study.draws, study.data, counted_population(study, focal)).size_now
    lower, middle, upper = np.quantile(sizes, [0.16, 0.5, 0.84])
    if not middle >= 1:
        raise InputError("The counts end with no animals. Give the size to start from.")
    return f"{middle:.0f} ± {(upper - lower) / 2:.2g}"
