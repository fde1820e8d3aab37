"""The verdict on an Allee effect. It is that of any vital rate, with each slope fitted to the histories."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from allee.models.arrays import Floats
from allee.models.description.context import FitContext
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings, Optimum
from allee.models.systems.recapture.design import on_steps
from allee.models.systems.recapture.kernel import kernel
from allee.models.systems.recapture.settings import RecaptureSettings
from allee.models.systems.recapture.study import MarkingStudy
from allee.models.systems.vital_rate.design import design_of
from allee.models.systems.vital_rate.evidence import allee_evidence
from allee.models.systems.vital_rate.sampling import theta_of
from allee.models.systems.vital_rate.slopes import held_in

_NUDGE = 1e-4


def evidence_on_size(model: RecaptureSettings, study: MarkingStudy, context: FitContext) -> Findings:
    """The verdict, with the slopes behind it and its cautions. The study must have several sizes."""
    histories = _OnHistories(model, study, context)
    is_straight = model.shape == "log"
    return allee_evidence(
        study.survival, is_straight, context.fixed, context.interval, histories.maximise, histories.error
    )


@dataclass(frozen=True, eq=False)
class _OnHistories:
    """Fits the regressions that the verdict asks for by the likelihood of the histories.

    They always have effects of years, even if the fit has none: a good year is one piece of evidence, and not many.
    """

    model: RecaptureSettings
    study: MarkingStudy
    context: FitContext

    def maximise(self, regression: Dataset, held: Mapping[str, float]) -> Optimum:
        data = on_steps(self.study, regression, constant=False)
        best = self.context.maximise(self.model, data, held_in(data, {**self.context.fixed, **held}))
        # A regression of counts may have a dispersion, whose work is done here by the effects of years.
        return replace(best, values={"dispersion": 0.0, **best.values})

    def error(self, regression: Dataset, best: Optimum) -> float:
        """The standard error of the regression's last coefficient, from the observed information.

        It allows for the error in detection and in all other rates, but takes the SDs as known.
        """
        data = on_steps(self.study, regression, constant=False)
        theta = theta_of(best.values, data)
        parameters = design_of(data).parameters
        estimated = [
            k
            for k, each in enumerate(parameters)
            if each.name not in self.context.fixed
            and each.support != "nonnegative"
            and each.bounds[0] < theta[k] - _NUDGE < theta[k] + _NUDGE < each.bounds[1]
        ]
        information = np.array([_information_row(theta, k, data)[estimated] for k in estimated])
        tested = estimated.index(design_of(data).names.index(design_of(regression).regression.terms[-1]))
        if not np.isfinite(information).all():
            return math.inf
        others = np.delete(np.arange(len(estimated)), tested)
        with_others = information[tested, others]
        explained = with_others @ np.linalg.pinv(information[np.ix_(others, others)]) @ with_others
        left = information[tested, tested] - explained
        return 1 / math.sqrt(left) if left > 0 else math.inf


def _information_row(theta: Floats, k: int, data: Dataset) -> Floats:
    """Minus the derivative of the gradient by parameter `k`, by central differences."""
    step = _NUDGE / max(data[design_of(data).names[k]].std(), 1.0)
    gradients = np.zeros((2, len(theta)))
    for gradient, change in zip(gradients, (-step, step), strict=True):
        nudged = theta.copy()
        nudged[k] += change
        kernel(nudged, np.ones(len(theta), dtype=bool), data.rows, data.constants, np.zeros(len(data)), gradient)
    return (gradients[0] - gradients[1]) / (2 * step)
