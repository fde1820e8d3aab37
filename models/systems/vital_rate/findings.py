"""All that a fit of a rate has to say besides its estimates."""

from collections.abc import Sequence
from functools import partial

import pandas as pd
from scipy import special

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.systems.vital_rate.averaging import choice_of_year
from allee.models.systems.vital_rate.collars.kaplan_meier import KAPLAN_MEIER
from allee.models.systems.vital_rate.design import Design, design_of, shaped
from allee.models.systems.vital_rate.evidence import allee_evidence
from allee.models.systems.vital_rate.quantities import rates_of
from allee.models.systems.vital_rate.settings import VitalRateSettings
from allee.models.systems.vital_rate.sizes import SIZE
from allee.models.systems.vital_rate.slopes import held_in

WEIGHTS = "support for each shape"
_FEW_YEARS = 5
_OVERDISPERSION_LEVEL = 0.01


def examine(model: VitalRateSettings, context: FitContext) -> Findings:
    """The verdict, the test of overdispersion, the weights of the shapes and the cautions about the table."""
    design = design_of(context.data)
    seen = design.seen
    parts = [Findings(notes=seen.notes)]
    if seen.follow_up and seen.follow_up.kaplan_meier is not None:
        parts.append(Findings(tables={KAPLAN_MEIER: seen.follow_up.kaplan_meier}))
    if seen.has_slope:
        maximise = partial(context.maximise, model)
        parts.append(allee_evidence(seen, model.shape == "log", context.fixed, context.interval, maximise))
    if not (model.overdispersion or seen.is_estimated or seen.is_implied or seen.is_binary):
        parts.append(_overdispersion_test(model, context))
    parts.append(weights_of_shapes(context))
    draws = context.draws()
    if draws:
        parts.append(choice_of_year(rates_of(model, draws, context.data)))
    parts.append(Findings(notes=(*notes_on_sizes(design), *_notes_on_scatter(model, design))))
    return joined(parts)


def weights_of_shapes(context: FitContext) -> Findings:
    """The table of the support for each shape, if several were weighed."""
    draws = context.draws()
    if not draws or not draws.forms:
        return Findings()
    weights = [(shape, float(form.weights[0])) for shape, form in draws.forms.items()]
    return Findings(tables={WEIGHTS: pd.DataFrame(weights, columns=["shape", "weight"])})


def notes_on_sizes(design: Design) -> list[Note]:
    """Why there is no verdict, or what the sizes must be for it to hold."""
    seen = design.seen
    notes = []
    if SIZE not in seen.frame:
        notes.append(Note.of("vital_rate.no_sizes"))
    elif not seen.has_slope:
        notes.append(Note.of("vital_rate.one_size", size=float(seen.scale.to_stated(seen.frame[SIZE].iloc[0]))))
    if seen.size_is == "denominator":
        notes.append(Note.of("vital_rate.size_must_be_exact", "warning" if "year" in seen.frame else "info"))
    return notes


def _notes_on_scatter(model: VitalRateSettings, design: Design) -> list[Note]:
    """On random effects and overdispersion that are poorly known, or were asked for to no purpose."""
    notes = []
    years = len(design.seen.labels("year"))
    if "year" in design.levels and years < _FEW_YEARS:
        notes.append(Note.of("vital_rate.few_years", years=years))
    left_out = [header for header in model.random if f"sd[{header}]" not in design.levels]
    if left_out:
        notes.append(Note.of("vital_rate.random_left_out", headers=left_out))
    scatters_anyway = design.seen.is_estimated or design.seen.is_implied
    if model.overdispersion and (scatters_anyway or "dispersion" not in design.names):
        notes.append(Note.of("vital_rate.no_dispersion"))
    return notes


def _overdispersion_test(model: VitalRateSettings, context: FitContext) -> Findings:
    """A likelihood-ratio test of whether counts vary by more than chance."""
    design = design_of(context.data)
    # Where shapes are weighed, the most flexible is used, so that a bend does not pass for scatter.
    shape = "hump" if "shapes" in context.data.extras else design.shape
    dispersed = shaped(design.seen, shape, overdispersion=True, guarded=model.shape == "weighed")
    if "dispersion" not in design_of(dispersed).names:
        return Findings()
    held = held_in(dispersed, context.fixed)
    null = context.maximise(model, dispersed, held | {"dispersion": 0.0})
    best = context.maximise(model, dispersed, held)
    statistic = max(2 * (best.loglik - null.loglik), 0.0)
    # Under the null the dispersion is on its boundary, which halves the P of χ² (Self & Liang 1987).
    p = float(special.chdtrc(1, statistic)) / 2
    test = HypothesisTest(statistic, (1,), p, "likelihood ratio, on a boundary")
    notes = (Note.of("vital_rate.overdispersed", p=p),) if p < _OVERDISPERSION_LEVEL else ()
    return Findings(tests={"overdispersion": test}, notes=notes)


def joined(parts: Sequence[Findings]) -> Findings:
    """Several findings as one."""
    return Findings(
        verdicts={name: found for part in parts for name, found in part.verdicts.items()},
        tests={name: found for part in parts for name, found in part.tests.items()},
        tables={name: found for part in parts for name, found in part.tables.items()},
        notes=tuple(note for part in parts for note in part.notes),
        arrays={name: found for part in parts for name, found in part.arrays.items()},
    )
