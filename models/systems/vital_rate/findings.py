"""All that a fit of a rate has to say besides its estimates."""

import pandas as pd

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.findings import Findings
from allee.models.systems.vital_rate import evidence
from allee.models.systems.vital_rate.design import design_of, shaped
from allee.models.systems.vital_rate.observations import SIZE
from allee.models.systems.vital_rate.settings import VitalRateSettings

WEIGHTS = "support for each shape"
_FEW_YEARS = 5


def examine(settings: VitalRateSettings, context: FitContext) -> Findings:
    design = design_of(context.data)
    seen = design.seen
    parts = [Findings(notes=seen.notes)]
    notes = []
    if seen.has_slope:
        parts.append(evidence.judge(seen, settings.shape == "log", context.fixed, context.interval))
    elif SIZE in seen.frame:
        notes.append(Note.of("vital_rate.one_size", size=seen.frame[SIZE].iloc[0]))
    else:
        notes.append(Note.of("vital_rate.no_sizes"))
    if seen.size_is == "denominator":
        notes.append(Note.of("vital_rate.size_must_be_exact", "warning" if "year" in seen.frame else "info"))
    if "year" in design.levels and len(seen.labels("year")) < _FEW_YEARS:
        notes.append(Note.of("vital_rate.few_years", years=len(seen.labels("year"))))
    if lost := [header for header in settings.random if f"sd[{header}]" not in design.levels]:
        notes.append(Note.of("vital_rate.random_left_out", headers=lost))
    if settings.overdispersion and "dispersion" not in design.names:
        notes.append(Note.of("vital_rate.no_dispersion"))
    if not settings.overdispersion and not seen.is_estimated and not seen.is_binary:
        parts.append(_overdispersion(settings, context))
    if (draws := context.draws()) and draws.forms:
        weights = [(shape, float(form.weights[0])) for shape, form in draws.forms.items()]
        parts.append(Findings(tables={WEIGHTS: pd.DataFrame(weights, columns=["shape", "weight"])}))
    return Findings(
        verdicts={name: found for part in parts for name, found in part.verdicts.items()},
        tests={name: found for part in parts for name, found in part.tests.items()},
        tables={name: found for part in parts for name, found in part.tables.items()},
        notes=(*(note for part in parts for note in part.notes), *notes),
        arrays={name: found for part in parts for name, found in part.arrays.items()},
    )


def _overdispersion(settings: VitalRateSettings, context: FitContext) -> Findings:
    """Where shapes are weighed, it is judged about the most flexible, so that a bend does not pass for scatter."""
    design = design_of(context.data)
    shape = "hump" if "shapes" in context.data.extras else design.shape
    dispersed = shaped(design.seen, shape, True, guarded=settings.shape == "weighed")
    if "dispersion" not in design_of(dispersed).names:
        return Findings()
    return evidence.overdispersion_test(dispersed, context.fixed)
