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
from allee.models.mechanisms.losses import Site
from allee.models.mechanisms.options import OWN, Stated, Study
from allee.models.mechanisms.rates import census_of, fitted_rate, own_slope, rates_in, year_start, year_weights
from allee.models.shared.population.parts import (
    COUNTS,
    PREDATION,
    RATES,
    Census,
    Effect,
    FittedRate,
    Loss,
    Parts,
    RateName,
    study_label,
)
from allee.models.shared.population.settings import PopulationSettings
from allee.models.systems.vital_rate.rates import Rates

_SAME_AREA = 0.01


def assemble(
    settings: PopulationSettings, studies: Mapping[str, Study], mechanisms: Sequence[Stated], draws: Draws
) -> tuple[Parts, list[Note]]:
    """`studies` are by the part that they play: "survival", "recruitment", "counts", or the name of a mechanism."""
    site, rates, census = Site(settings, _area(settings, studies, mechanisms)), {}, None
    for name in RATES:
        if name in studies:
            with about(name):
                rates[name] = rates_in(studies[name], name, settings)
    if COUNTS in studies:
        with about(COUNTS):
            census = census_of(studies[COUNTS], settings.focal_population)
    _refuse_double_counting(mechanisms, rates)
    _require_one_year([studies[name] for name in rates])
    effects = [own_slope(studies[name], each, name) for name, each in rates.items() if each.has_slope]
    notes = _about_rates(rates)
    measured_at: dict[str, float] = {}
    probes = np.array([[settings.quasi_extinction], [settings.typical_size], [3 * settings.typical_size]])
    unknowns: dict[str, Floats] = {}
    for name, each in rates.items():
        unknowns[study_label(name)] = np.column_stack([each.link(), each.year_sd, each.link(probes[:, 0])])

    for stated in mechanisms:
        sizes, note = _measured_at(stated.on, settings, rates.get(stated.on), census)
        weights = np.ones((len(sizes), 1))
        if stated.on in rates and len(sizes) == len(rates[stated.on].years):
            weights = year_weights(studies[stated.on], rates[stated.on])
        weights /= weights.sum(axis=0)
        with about(stated.name):
            (loss, observed), own_unknowns = _curve(stated, studies.get(stated.study), site, draws, probes)
            counted = (weights * loss(sizes, 0.0)).sum(axis=0) if stated.options.included else np.zeros(len(draws))
        effects.append(Effect(stated.name, stated.kind, stated.on, loss, counted, observed))
        unknowns |= own_unknowns
        if stated.options.included:
            notes += note
            measured_at[stated.on] = float(np.exp((weights * np.log(sizes)).sum(axis=0).mean()))
    for name in RATES:
        acting = [each for each in mechanisms if each.on == name]
        if len(acting) > 1 and any(each.kind == OWN for each in acting):
            notes.append(Note.of("population.may_overlap", "info", names=[each.name for each in acting], rate=name))
        if getattr(settings, f"{name}_measured_at") and name not in measured_at:
            notes.append(Note.of("population.measured_at_unused", rate=name))
    fitted: dict[str, FittedRate] = {name: fitted_rate(each) for name, each in rates.items()}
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
    """With what is uncertain in it: each assumed value, and apart from those, what its own study leaves open."""
    seed = zlib.crc32(f"{joint.seed} {stated.name}".encode())
    draws = replace(study.draws if study else replace(joint, seed=seed), assumptions={})

    def curve_for(draws: Draws) -> losses.Curve:
        if stated.kind == OWN:
            return losses.own(stated, study, draws)
        assert study is not None
        return losses.OF_FITS[stated.kind](replace(study, draws=draws), stated.options, site)

    curve = curve_for(draws)
    assumed = {} if stated.kind == "mating" else dict(draws.assumptions)  # its numbers of breeders were fitted with it
    unknowns = {_assumed_label(key, stated.name): values for key, values in assumed.items()}
    if study:
        medians = {key: np.median(values, keepdims=True) for key, values in assumed.items()}
        loss: Loss = curve_for(replace(draws, supplied=medians, assumptions={}))[0] if assumed else curve[0]
        unknowns[study_label(study.name)] = loss(probes, 0.0).T
    return curve, unknowns


def _assumed_label(key: str, mechanism: str) -> str:
    name, item = split_name(key)
    return f"the {name} assumed for {mechanism}" + (f"[{item}]" if item else "")


def _measured_at(
    name: RateName, settings: PopulationSettings, rates: Rates | None, census: Census | None
) -> tuple[Floats, list[Note]]:
    """The sizes at which a rate was measured, one to a row: as stated, in its table, counted, or else today's."""
    if stated := getattr(settings, f"{name}_measured_at"):
        return np.array(stated)[:, None], []
    if rates and (in_table := rates.measured_at()):
        return np.array([[in_table]]), []
    if rates and census and any(census.years[0] <= year <= census.years[-1] for year in rates.years):
        return np.maximum(census.sizes_in(rates.years), 1.0), [Note.of("population.sizes_counted", "info", rate=name)]
    size = settings.typical_size
    return np.array([[size]]), [Note.of("population.measured_now", rate=name, size=size)]


def _area(settings: PopulationSettings, studies: Mapping[str, Study], mechanisms: Sequence[Stated]) -> float | None:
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
    starts = [year_start(study) for study in studies]
    if len(set(starts) - {None}) > 1:
        raise InputError(
            f"The year begins in month {starts[0]} for survival, but in month {starts[1]} for recruitment, so their "
            "years cannot be paired. Fit both with the same year_start."
        )


def _refuse_double_counting(mechanisms: Sequence[Stated], rates: Mapping[RateName, Rates]) -> None:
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


def _about_rates(rates: Mapping[RateName, Rates]) -> list[Note]:
    notes = [
        Note.of("population.typical_of_several", rate=name, populations=len(each.populations))
        for name, each in rates.items()
        if len(each.populations) > 1 and not each.population
    ]
    if len(rates) < len(RATES):
        return notes
    survival, recruitment = rates["survival"], rates["recruitment"]
    names = [survival.population, recruitment.population]
    if all(names) and label_key(names[0]) != label_key(names[1]):
        notes.append(Note.of("population.different_populations", names=names))
    if survival.years and recruitment.years and not set(survival.years) & set(recruitment.years):
        notes.append(Note.of("population.no_year_in_common"))
    return notes
