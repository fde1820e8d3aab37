"""All that a fit of resightings has to say besides its estimates: the verdict on size, and the tests of fit."""

import math

import numpy as np
from scipy import special

from allee.data.notes import Note
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.shared.regression.covariates import role_of
from allee.models.systems.recapture import goodness
from allee.models.systems.recapture.design import on_steps, study_in
from allee.models.systems.recapture.evidence import evidence_on_size
from allee.models.systems.recapture.goodness import Contrast
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.recapture.study import MarkingStudy
from allee.models.systems.vital_rate.averaging import choice_of_year
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.findings import joined, notes_on_sizes, weights_of_shapes
from allee.models.systems.vital_rate.quantities import rates_of
from allee.models.systems.vital_rate.sizes import SIZE

_LEVEL = 0.01  # of each test of fit, so that together they seldom raise a false alarm
_FEW_YEARS = 5
_FEW_RESIGHTINGS = 30
_MOST_GROUPS = 12
_MANTEL_HAENSZEL = "Mantel-Haenszel z, two-sided"


def examine(model: RecaptureSettings, context: FitContext) -> Findings:
    """The verdict, the weights of the shapes, the tests of fit and the cautions about the table."""
    study = study_in(context.data)
    seen = study.survival
    parts = [Findings(notes=(*study.notes, *seen.notes, Note.of("recapture.apparent", "info")))]
    if seen.has_slope:
        parts.append(evidence_on_size(model, study, context))
    parts += [weights_of_shapes(context), _transients(study), _trap_response(study), _groups(study, context)]
    draws = context.draws()
    if model.constant:
        parts.append(_test_of_years(model, context))
    elif draws:
        parts.append(choice_of_year(rates_of(model, draws, context.data)))
    parts.append(Findings(notes=_notes_on_sample(model, context.data)))
    return joined(parts)


def _transients(study: MarkingStudy) -> Findings:
    found = goodness.transients(study)
    notes = []
    if found.p < _LEVEL and not study.settings.transients:
        notes.append(Note.of("recapture.transients", old=found.first, new=found.second, p=found.p))
    return _as_findings("transients (3.SR)", found, notes)


def _trap_response(study: MarkingStudy) -> Findings:
    found = goodness.trap_response(study)
    notes = []
    if found.p < _LEVEL and not study.settings.trap_response:
        notes.append(Note.of("recapture.trap_response", seen=found.first, missed=found.second, p=found.p))
    return _as_findings("trap response (2.CT)", found, notes)


def _as_findings(name: str, found: Contrast, notes: list[Note]) -> Findings:
    if math.isnan(found.z):
        return Findings(notes=(Note.of("recapture.untested", "info", test=name),))
    return Findings(tests={name: HypothesisTest(found.z, (), found.p, _MANTEL_HAENSZEL)}, notes=tuple(notes))


def _groups(study: MarkingStudy, context: FitContext) -> Findings:
    """Say that the table's groups are pooled, and warn if they are seen again at different rates."""
    animals = study.histories.animals
    if "group" not in animals or not 1 < animals["group"].nunique() <= _MOST_GROUPS:
        return Findings()
    header = context.table.headers["group"]
    headers_in_use = [context.table.headers.get(role_of(each)) for each in study.settings.all_covariates]
    if header in headers_in_use:
        return Findings()
    contrasts = [each for each in goodness.groups(study).values() if not math.isnan(each.z)]
    # The correction of Bonferroni. Two groups make only one comparison.
    comparisons = len(contrasts) if len(contrasts) > 2 else 1
    differ = any(each.p * comparisons < _LEVEL for each in contrasts)
    if differ:
        return Findings(notes=(Note.of("recapture.groups_differ", header=header),))
    return Findings(notes=(Note.of("recapture.groups_pooled", "info", header=header),))


def _test_of_years(model: RecaptureSettings, context: FitContext) -> Findings:
    """A likelihood-ratio test of whether years differ, for a fit that takes them to be alike."""
    varying = on_steps(study_in(context.data), context.data.extras["regression"], constant=False)
    null = context.maximise(model, context.data, context.fixed)
    best = context.maximise(model, varying, context.fixed)
    sds = best.free - null.free
    statistic = max(2 * (best.loglik - null.loglik), 0.0)
    # Each SD is on its boundary under the null, which gives a binomial mixture of χ² (Self & Liang 1987).
    degrees = np.arange(1, sds + 1)
    p = float(special.binom(sds, degrees) @ special.chdtrc(degrees, statistic)) / 2**sds
    test = HypothesisTest(statistic, (sds,), p, "likelihood ratio, on a boundary")
    notes = (Note.of("recapture.years_differ", p=p),) if p < _LEVEL else ()
    return Findings(tests={"differences between years": test}, notes=notes)


def _notes_on_sample(model: RecaptureSettings, data: Dataset) -> tuple[Note, ...]:
    """On what the table has too little of."""
    design = design_of(data)
    notes = notes_on_sizes(design) if SIZE in design.seen.frame else [Note.of("recapture.no_sizes")]
    years = len(design.seen.labels("year"))
    if not model.constant and years < _FEW_YEARS:
        notes.append(Note.of("vital_rate.few_years", years=years))
    resightings = int(data["seen"].sum())
    if resightings < _FEW_RESIGHTINGS:
        notes.append(Note.of("recapture.few_resightings", resightings=resightings))
    return tuple(notes)
