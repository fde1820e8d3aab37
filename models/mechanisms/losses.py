"""What each kind of mechanism takes from its rate at any population size, with its units checked."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, replace
from typing import Any

import numpy as np

from allee.data.cells.units import BRACKETED, measure
from allee.data.errors import InputError, ModelError
from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.description.settings import Setting, Uncertain, distribution, is_distribution, typical
from allee.models.mechanisms.options import Options, Stated, Study
from allee.models.shared.population.parts import Loss, Sizes, interpolated
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.fear import mapping
from allee.models.systems.fear.design import design_of
from allee.models.systems.functional_response import dynamics
from allee.models.systems.functional_response.curves import Curves
from allee.models.systems.group_size.quantities import herd_of
from allee.models.systems.mating.success import success_with

Curve = tuple[Loss, tuple[float, float] | None]
"""A loss, and the population sizes that its study covers."""

_LEAST_LEFT = 1e-9  # of a rate, so that every loss is finite
_FAR_OUTSIDE = 100  # times beyond the densities tried, which only a slip of units explains
_SAME_DENSITY = 2.0  # a ratio
_SAME_NUMBER = 1.25  # two estimates of one number may differ by this much
_MATING_STEP = 0.6  # in ln N
_MATING_REACH = 30  # times today's size


@dataclass(frozen=True)
class Site:
    """The population that the mechanisms act on. `area` is in km², and None if nothing states it."""

    settings: PopulationSettings
    area: float | None


def mate_finding(study: Study, options: Options, site: Site) -> Curve:
    """The loss of recruits to females that find no mate. Breeders of each sex keep their shares of the population."""
    from scipy.interpolate import PchipInterpolator  # which is slow to import

    model = study.model
    size = site.settings.typical_size
    breeders = model.males + model.females
    if breeders > _SAME_NUMBER * size:
        raise InputError(
            f"Its fit has {breeders:g} breeding males and females, but the population has {size:g} animals in all. "
            'Give this population\'s own, as settings={"males": ..., "females": ..., "area": ...}.'
        )
    # The equations of pairing are slow, so they are solved at a few sizes. Between those, a monotone cubic is drawn
    # through the complementary log-log of success, which is nearly straight in ln N.
    reach = math.log(_MATING_REACH * size)
    nodes = np.linspace(0, reach, math.ceil(reach / _MATING_STEP) + 1)
    males, females = (np.exp(nodes)[:, None] / size * each for each in model.numbers(study.draws, study.data))
    success = success_with(study.draws.values, males, females, model.area, model.season_days)
    success = np.clip(np.nan_to_num(success), _LEAST_LEFT, 1 - _LEAST_LEFT)
    log_hazards = np.log(-np.log1p(-success))
    knots = np.linspace(0, reach, 8 * len(nodes))
    table = _loss(-np.expm1(-np.exp(PchipInterpolator(nodes, log_hazards)(knots))))
    return lambda sizes, removed: interpolated(table, knots, np.log(sizes)), None


def grouped_predation(study: Study, options: Options, site: Site) -> Curve:
    """The yearly hazard from predators that hunt groups, which shrink with the population."""
    herd = herd_of(study.model, study.draws)
    periods = study.model.predation_days / study.model.period
    return lambda sizes, removed: herd.predation_rate(sizes) * (periods * (1 - removed)), study.data.extras["range"]


def predation(study: Study, options: Options, site: Site) -> Curve:
    """The yearly hazard from predators that feed in the field as they did in the trials."""
    model = study.model
    curves = Curves.of(model, study.draws, study.data)
    if model.field_predators is None:
        raise InputError(
            'It needs the predators in the field, per the area of a trial: settings={"field_predators": ...}.'
        )
    per_animal = _trial_share(options, site)
    observed = _covered(curves.design.comparable_span(*model.focus(curves.design)), per_animal, site)
    if model.current_density is not None:
        stated = typical(model, "current_density")
        implied = site.settings.typical_size * per_animal
        if not 1 / _SAME_DENSITY <= stated / implied <= _SAME_DENSITY:
            raise InputError(
                f"Its fit has a current_density of {stated:g}, but the population's size and area give {implied:.3g} "
                f"per {options.trial_area}. Check the area, which is in km², and trial_area."
            )
    field = curves.field()
    periods = options.predation_days * 24 / _hours(study, options)  # the trials' units of time in a year

    def loss(sizes: Sizes, removed: float) -> Floats:
        left = field.copy()
        left[:, dynamics.PREDATORS] *= 1 - removed
        densities = per_animal * np.asarray(sizes) * np.ones(len(field))
        risks = dynamics.risks(left, np.atleast_2d(densities).T).T.reshape(densities.shape)
        return periods * risks

    return loss, observed


def fear(study: Study, options: Options, site: Site) -> Curve:
    """The loss of recruits to fear: fecundity with it over that without, held level beyond the densities tried."""
    model = replace(study.model, mapping="fecundity")
    design = design_of(study.data)
    per_animal = _trial_share(options, site) * site.settings.female_share / model.female_share
    observed = _covered(design.ends, per_animal, site)
    ratios = 1 + model.fear_level * (mapping.multipliers(model, design, study.draws).values.T - 1)
    knots = np.linspace(observed[0] ** 0.5, observed[1] ** 0.5, len(ratios))
    return lambda sizes, removed: _loss(interpolated(ratios, knots, np.sqrt(sizes))), observed


OF_FITS: dict[str, Callable[[Study, Options, Site], Curve]] = {
    "mating": mate_finding,
    "group-size": grouped_predation,
    "functional-response": predation,
    "fear": fear,
}


def own(stated: Stated, study: Study | None, draws: Draws) -> Curve:
    """The loss to a user's own mechanism: a function, or floor + (1 - floor) N / (N + half_saturation).

    `draws` serves this mechanism alone.
    """
    if stated.function is None:
        half, floor = (draws.assumed(stated.options, name) for name in ("half_saturation", "floor"))
        return lambda sizes, removed: _loss(floor + (1 - floor) * sizes / (sizes + half)), None
    function = stated.function
    values = study.draws.values if study else _drawn(stated.parameters, draws)
    takes_values = bool(values) or _required_arguments(function) > 1

    def loss(sizes: Sizes, removed: float) -> Floats:
        sizes = np.asarray(sizes, dtype=float) * np.ones(len(draws))
        try:
            found = function(sizes, values) if takes_values else function(sizes)
            factors = np.broadcast_to(np.asarray(found, dtype=float), sizes.shape)
        except Exception as error:
            raise ModelError(
                f"The function of {stated.name} failed ({type(error).__name__}: {error}). It must take an array of "
                "sizes, and then any parameters as one dictionary, and return an array of the same shape."
            ) from error
        bad = ~(np.isfinite(factors) & (factors >= 0))
        if bad.any():
            raise ModelError(
                f"The function of {stated.name} gives {factors[bad][0]:g} at a size of {sizes[bad][0]:.3g}. It must "
                f"give what {stated.on} is multiplied by: a finite number from 0 up, and 1 for no effect."
            )
        return _loss(factors)

    return loss, None


def _required_arguments(function: Callable[..., Any]) -> int:
    try:
        return sum(each.default is each.empty for each in inspect.signature(function).parameters.values())
    except ValueError:  # a built-in with no signature
        return 1


def _drawn(parameters: Mapping[str, Any], draws: Draws) -> dict[str, Floats]:
    """The `parameters` of a user's function, with one value for each draw.

    Arrays of draws share one order, so that those from one analysis stay joint.
    """
    found = {}
    for name, value in parameters.items():
        text = str(value).replace("+/-", "±").replace("+-", "±")
        if np.ndim(value) == 0 and is_distribution(text):
            found[name] = distribution(text, Setting(name, Uncertain, MISSING)).quantile(draws.uniform(name))
        else:
            numbers = _numbers(name, value)
            order = draws.rng("supplied").permutation(len(numbers))
            found[name] = np.median(numbers, keepdims=True) if draws.is_point else numbers[np.resize(order, len(draws))]
        draws.assumptions[name] = found[name]
    return found


def _numbers(name: str, value: Any) -> Floats:
    try:
        numbers = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.ndim > 1 or not numbers.size or not np.isfinite(numbers).all():
        raise InputError(
            f'The parameter {name} must be a number, a distribution such as "2 ± 0.5", or a list of draws.'
        )
    return numbers


def _loss(factors: Floats) -> Floats:
    """The loss that multiplies a rate by these `factors`."""
    return -np.log(np.maximum(factors, _LEAST_LEFT))


def _trial_share(options: Options, site: Site) -> float:
    """The density, per the area of a trial, that one animal in the range makes."""
    if options.trial_area is None:
        raise InputError('Its densities are per the area of a trial. Give that area, as trial_area="2 ha".')
    if site.area is None:
        raise InputError("It acts through density, so the population needs its area, in km².")
    return (measure(options.trial_area, "area") or 0.0) / site.area


def _covered(densities: tuple[float, float], per_animal: float, site: Site) -> tuple[float, float]:
    """The population sizes that the densities in the trials stand for."""
    low, high = densities
    density = site.settings.typical_size * per_animal
    if not low / _FAR_OUTSIDE <= density <= high * _FAR_OUTSIDE:
        raise InputError(
            f"The population has {density:.3g} animals in the area of one trial, but the trials had {low:g} to "
            f"{high:g}. The two cannot be joined. Check trial_area, and the population's area, which is in km²."
        )
    return low / per_animal, high / per_animal


def _hours(study: Study, options: Options) -> float:
    """The hours in the trials' unit of time. One that is stated must agree with any that their header names."""
    header = study.table.headers.get("duration", "")
    in_brackets = [round_ or square for round_, square in BRACKETED.findall(header)]
    named = in_brackets or header.replace("_", " ").split()[-1:]
    in_header = next(filter(None, (measure(unit, "time") for unit in named)), None)
    stated = measure(options.time_unit, "time") if options.time_unit else in_header
    if stated is None:
        raise InputError('Its rates are per the trials\' own unit of time. Give that unit, as time_unit="hour".')
    if in_header and not math.isclose(stated, in_header):
        raise InputError(f"time_unit is {options.time_unit!r}, but the trials' column is {header!r}. Mend one of them.")
    return stated
