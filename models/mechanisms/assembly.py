"""Putting the studies and mechanisms of one population together, and refusing what does not fit."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations

import numpy as np

from allee.data.errors import InputError
from allee.data.notes import Note
from allee.data.text import label_key
from allee.models.arrays import Floats
from allee.models.description.draws import Draws
from allee.models.description.parameters import split_name
from allee.models.mechanisms import losses
from allee.models.mechanisms.census import census_of
from allee.models.mechanisms.losses import Site
from allee.models.mechanisms.options import OWN, Stated, Study
from allee.models.mechanisms.rates import fitted_rate, rates_in, year_start, year_weights
from allee.models.shared.population.parts import (
    COUNTS,
    PREDATION,
    RATES,
    Census,
    Effect,
    FittedRate,
    Parts,
    RateName,
    study_label,
)
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.vital_rate.rates import Rates

_SAME_AREA = 0.01  # a relative difference


def assemble(
    settings: PopulationSettings, studies: Mapping[str, Study], mechanisms: Sequence[Stated], draws: Draws
) -> tuple[Parts, list[Note]]:
    """The parts of a population in its joint `draws`, and notes on how they were put together.

    `studies` are by the part that they play: "survival", "recruitment", "counts", or the name of a mechanism.
    """
    site = Site(settings, _area(settings, studies, mechanisms))
    rates: dict[RateName, Rates] = {}
    for name in RATES:
        if name in studies:
            with about(name):
                rates[name] = rates_in(studies[name], name, settings)
    census = None
    if COUNTS in studies:
        with about(COUNTS):
            census = census_of(studies[COUNTS], settings)
    _refuse_double_counting(mechanisms, rates)
    _require_one_year([studies[name] for name in rates])

    fitted: dict[str, FittedRate] = {name: fitted_rate(studies[name], each, name) for name, each in rates.items()}
    effects = [rate.slope for rate in fitted.values() if rate.slope]
    notes = _about_rates(rates)
    if "survival" in studies and studies["survival"].model.name == "recapture":
        notes.append(Note.of("population.apparent_survival"))
    # What a study leaves unknown is summed up by its curve at a few sizes that matter to the decision.
    probes = np.array([[settings.quasi_extinction], [settings.typical_size], [3 * settings.typical_size]])
    unknowns = {
        study_label(name): np.column_stack([each.link(), each.year_sd, each.link(probes[:, 0])])
        for name, each in rates.items()
    }
    measured_at: dict[str, float] = {}
    for stated in mechanisms:
        sizes, on_sizes = _measured_at(stated.on, settings, rates.get(stated.on), census)
        weights = _weights_of_sizes(sizes, studies.get(stated.on), rates.get(stated.on))
        with about(stated.name):
            (loss, observed), own_unknowns = _curve(stated, studies.get(stated.study), site, draws, probes)
            counted = np.zeros(len(draws))
            if stated.options.included:
                counted = (weights * loss(sizes, 0.0)).sum(axis=0)
                measured_at[stated.on] = float(np.exp((weights * np.log(sizes)).sum(axis=0).mean()))
                notes += on_sizes
        effects.append(Effect(stated.name, stated.kind, stated.on, loss, counted, observed))
        unknowns |= own_unknowns
    notes += _about_mechanisms(settings, mechanisms, measured_at)
    return Parts(len(draws), fitted, tuple(effects), census, measured_at, unknowns), list(dict.fromkeys(notes))


@contextmanager
def about(name: str) -> Iterator[None]:
    """Say which part an error is about."""
    try:
        yield
    except InputError as error:
        error.args = (f"{name[:1].upper()}{name[1:]}: {error.text}",)
        raise


def _curve(
    stated: Stated, study: Study | None, site: Site, joint: Draws, probes: Floats
) -> tuple[losses.Curve, dict[str, Floats]]:
    """A mechanism's curve, and what is uncertain in it: each assumed value, and what its own study leaves open."""
    if study:
        draws = replace(study.draws, assumptions={})
    else:  # a seed of its own, so that two mechanisms with the same parameters' names do not move together
        draws = replace(joint, seed=zlib.crc32(f"{joint.seed} {stated.name}".encode()), assumptions={})

    def curve_for(draws: Draws) -> losses.Curve:
        if stated.kind == OWN:
            return losses.own(stated, study, draws)
        assert study is not None
        return losses.OF_FITS[stated.kind](replace(study, draws=draws), stated.options, site)

    curve = curve_for(draws)  # which records the values that it assumes in `draws.assumptions`
    assumed = {} if stated.kind == "mating" else dict(draws.assumptions)  # its numbers of breeders were fitted with it
    unknowns = {_assumed_label(key, stated.name): values for key, values in assumed.items()}
    if study:
        # With the assumed values at their medians, the spread that is left is the study's own.
        medians = {key: np.median(values, keepdims=True) for key, values in assumed.items()}
        loss, _ = curve_for(replace(draws, supplied=medians, assumptions={})) if assumed else curve
        unknowns[study_label(study.name)] = loss(probes, 0.0).T
    return curve, unknowns


def _assumed_label(key: str, mechanism: str) -> str:
    name, item = split_name(key)
    label = f"the {name} assumed for {mechanism}"
    return f"{label}[{item}]" if item else label


def _weights_of_sizes(sizes: Floats, study: Study | None, rates: Rates | None) -> Floats:
    """The share of the weight in each row of `sizes`: as in the fitted rate if they are its years, else equal."""
    weights = np.ones((len(sizes), 1))
    if study and rates and len(sizes) == len(rates.years):
        weights = year_weights(study, rates)
    return weights / weights.sum(axis=0)


def _measured_at(
    name: RateName, settings: PopulationSettings, rates: Rates | None, census: Census | None
) -> tuple[Floats, list[Note]]:
    """The sizes at which a rate was measured, one to a row: as stated, in its table, counted, or else today's."""
    stated = getattr(settings, f"{name}_measured_at")
    if stated:
        return np.array(stated)[:, None], []
    in_table = rates.measured_at() if rates else None
    if in_table:
        return np.array([[in_table]]), []
    if rates and census and any(census.years[0] <= year <= census.years[-1] for year in rates.years):
        return np.maximum(census.sizes_in(rates.years), 1.0), [Note.of("population.sizes_counted", "info", rate=name)]
    size = settings.typical_size
    return np.array([[size]]), [Note.of("population.measured_now", rate=name, size=size)]


def _area(settings: PopulationSettings, studies: Mapping[str, Study], mechanisms: Sequence[Stated]) -> float | None:
    """The population's area in km², if anything states one. Areas that differ are refused."""
    areas = {"the population": settings.area} if settings.area else {}
    areas |= {each.name: studies[each.study].model.area for each in mechanisms if each.kind in ("mating", "group-size")}
    for (one, first), (other, second) in combinations(areas.items(), 2):
        if not math.isclose(first, second, rel_tol=_SAME_AREA):
            raise InputError(
                f"The area is {first:,g} km² for {one}, but {second:,g} km² for {other}. One population has one range. "
                'Mend the wrong one. For a fit from another range, give its mechanism settings={"area": ...}, with '
                "this range's own numbers of animals."
            )
    return next(iter(areas.values()), None)


def _require_one_year(studies: Sequence[Study]) -> None:
    """Refuse rates whose years begin in different months."""
    starts = [year_start(study) for study in studies]
    if len(set(starts) - {None}) > 1:
        raise InputError(
            f"The year begins in month {starts[0]} for survival, but in month {starts[1]} for recruitment, so their "
            "years cannot be paired. Fit both with the same year_start."
        )


def _refuse_double_counting(mechanisms: Sequence[Stated], rates: Mapping[RateName, Rates]) -> None:
    """Refuse a mechanism whose effect a rate's own curve, or another mechanism, already holds."""
    for each in mechanisms:
        if each.on in rates and rates[each.on].has_slope:
            raise InputError(
                f"The fit of {each.on} has its own curve against population size, which already holds any effect of "
                f"{each.name}, so adding that would count it twice. Leave the mechanism out. Or fit {each.on} without "
                f'its sizes (columns={{"population_size": ""}}), and give them as {each.on}_measured_at.'
            )
    for one, other in combinations(mechanisms, 2):
        predators = {label_key(each.options.predator or "") for each in (one, other)}
        if one.kind in PREDATION and other.kind in PREDATION:
            if len(predators) == 1 or "" in predators:
                raise InputError(
                    f"Both {one.name} and {other.name} are deaths from predators, and would count the same kills "
                    'twice. Keep one. If the predators differ, name each, as predator="wolves".'
                )
        elif one.kind == other.kind != OWN:
            raise InputError(f"Two {one.kind} fits would count one effect twice. Keep one.")


def _about_mechanisms(
    settings: PopulationSettings, mechanisms: Sequence[Stated], measured_at: Mapping[str, float]
) -> list[Note]:
    """Notes on mechanisms that may overlap, and on a size of measurement that nothing uses."""
    notes = []
    for name in RATES:
        acting = [each for each in mechanisms if each.on == name]
        if len(acting) > 1 and any(each.kind == OWN for each in acting):
            notes.append(Note.of("population.may_overlap", "info", names=[each.name for each in acting], rate=name))
        if getattr(settings, f"{name}_measured_at") and name not in measured_at:
            notes.append(Note.of("population.measured_at_unused", rate=name))
    return notes


def _about_rates(rates: Mapping[RateName, Rates]) -> list[Note]:
    """Notes on fitted rates that may not describe this population, or the same years."""
    notes = [
        Note.of("population.typical_of_several", rate=name, populations=len(each.populations))
        for name, each in rates.items()
        if len(each.populations) > 1 and not each.population
    ]
    if len(rates) < len(RATES):
        return notes
    survival = rates["survival"]
    recruitment = rates["recruitment"]
    names = [survival.population, recruitment.population]
    if all(names) and label_key(names[0]) != label_key(names[1]):
        notes.append(Note.of("population.different_populations", names=names))
    if survival.years and recruitment.years and not set(survival.years) & set(recruitment.years):
        notes.append(Note.of("population.no_year_in_common"))
    return notes
