"""Warnings about the table, the fit and the settings of the population."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.draws import Draws
from allee.models.description.findings import HypothesisTest
from allee.models.description.settings import given
from allee.models.systems.fear import anova, mapping, tables
from allee.models.systems.fear.design import PREFIX, Design, design_of, moments, observed
from allee.models.systems.fear.settings import FearSettings

_ALARM = 0.01  # the P below which a feature of the residuals is warned of
_FEWEST_SPARE_VIALS = 30
_EXTINCTIONS_AT_TARGET = 100  # which give a risk to within a fifth of itself
_MOST_HELD = 0.05  # the share of draws
_RATES = ("growth_rate", "carry_over", "non_breeding_rate", "non_breeding_capacity")


def about_table(model: FearSettings, context: FitContext) -> Iterator[Note]:
    """Notes on what was guessed from the table, and on columns and settings that went unused."""
    table = context.table
    design = design_of(context.data)
    if model.control is None:
        yield Note.of("fear.control_guessed", "info", label=design.labels[0])
    if "block" in table.frame and model.block_effect is None and not tables.uses_blocks(model, table):
        yield Note.of("fear.block_unused", header=table.headers["block"])
    if tables.uses_offspring(table) and "females" not in table.frame:
        yield Note.of("fear.females_assumed", share=model.female_share)
    elif model.mapping == "rates" and given(model, ["female_share"]):
        yield Note.of("fear.female_share_unused")
    yield from _about_mass(model, context)
    if context.fixed:
        yield Note.of("fear.tests_hold_nothing")
    if model.compare_shapes and not tables.can_bend(context.data):
        yield Note.of("fear.shapes_not_compared")


def _about_mass(model: FearSettings, context: FitContext) -> Iterator[Note]:
    """Notes on offspring mass that is missing from some vials, or from the fit."""
    design = design_of(context.data)
    if design.has_mass:
        unweighed = int(np.isnan(context.data["offspring_mass"]).sum())
        if unweighed:
            yield Note.of("fear.mass_missing", "info", rows=unweighed)
        return
    if design.counts and given(model, ["variance"]):  # with no mass, no response is Gaussian
        yield Note.of("fear.variance_unused")
    if "offspring_mass" in context.table.frame:
        yield Note.of("fear.mass_unused")


def about_fit(
    model: FearSettings, values: Mapping[str, float], data: Dataset, tests: Mapping[str, HypothesisTest]
) -> Iterator[Note]:
    """Notes on scatter and bends that the fit at `values` misses, and on too few vials for the bootstrap."""
    design = design_of(data)
    for response in design.responses:
        if design.is_logged(response):
            continue
        fitted, _ = moments(values, data, response)
        trend, p = anova.variance_trend(observed(data, response) - fitted, data["log_density"])
        if model.variance == "constant" and p < _ALARM:
            yield Note.of("fear.unequal_scatter", response=response, correlation=trend)
        bend = tests.get(f"{PREFIX[response]}curvature")
        if model.shape == "linear" and bend and bend.p < _ALARM:
            yield Note.of("fear.bend_missed", response=response)
    spare = len(data) - len(design.coefficients["fecundity"])
    needed = _FEWEST_SPARE_VIALS if model.is_least_squares else 2 * _FEWEST_SPARE_VIALS
    if spare < needed:
        yield Note.of("fear.few_vials", about="mle", vials=len(data))


def about_mapping(model: FearSettings, design: Design, draws: Draws) -> Iterator[Note]:
    """A note if the ratios that carry fear into the population had to be kept within bounds in many draws."""
    held = float(mapping.multipliers(model, design, draws).was_held.mean())
    if held > _MOST_HELD:
        other = "fecundity" if model.mapping == "rates" else "rates"
        yield Note.of("fear.ratio_held", share=held, draws=len(draws), limit=mapping.LARGEST_FACTOR, other=other)


def about_population(model: FearSettings, design: Design | None) -> Iterator[Note]:
    """Notes on the settings of the seasonal population. `design` is None for stated values."""
    if not given(model, _RATES):
        yield Note.of("fear.fly_rates" if model.target is None else "fear.fly_rates_in_advice", names=_RATES)
    largest = max(model.typical("carrying_capacity"), model.typical("initial_size") / 3, model.grid_limit)
    if largest > model.largest_sound_capacity:
        yield Note.of("fear.overfull", limit=3 * model.largest_sound_capacity)
    if model.target is not None and model.target * model.runs < _EXTINCTIONS_AT_TARGET:
        error = 2 / math.sqrt(model.target * model.runs)  # two Poisson errors, relative to the risk
        wanted = math.ceil(_EXTINCTIONS_AT_TARGET / model.target)
        yield Note.of("fear.few_runs", runs=model.runs, error=error, wanted=wanted)
    if design is not None:
        seasons = mapping.seasons_of(model, design)
        if seasons.arbitrary:
            yield Note.of("fear.treatment_guessed", labels=design.labels[1:])
        if seasons.breeding is not None and model.mapping == "rates" and not design.has_mass:
            yield Note.of("fear.fecundity_for_mass")
