"""Whether the sampler did its job. Limits follow Vehtari et al. 2021, as ArviZ applies them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from allee.data.notes import Note
from allee.inference.stack import array_statistics
from allee.models.arrays import Floats
from allee.models.runtime.progress import check_cancelled

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """Rank-normalised R-hat and effective sample sizes. They are NaN where chains are too short or never moved."""

    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def passed(self) -> bool:
        return self.r_hat <= LARGEST_R_HAT and self.ess_bulk >= SMALLEST_ESS and self.ess_tail >= SMALLEST_ESS


def convergence(values: Floats) -> Convergence:
    """R-hat and the effective sample sizes of one quantity, from draws of shape (chains, draws)."""
    check_cancelled()
    statistics = array_statistics()
    values = finite_stand_in(values)
    if np.ptp(values) == 0:
        return Convergence(np.nan, np.nan, np.nan)
    with np.errstate(all="ignore"):
        bulk = float(statistics.ess(values, method="bulk"))
        tails = [float(statistics.ess(values, method="quantile", prob=level)) for level in (0.05, 0.95)]
        r_hats = [statistics.rhat(values, method=method) for method in ("z_scale", "folded")]
    # The worse of each pair counts. `fmax` and `fmin` pass over a NaN, as from a tail that never moved.
    return Convergence(float(np.fmax.reduce(r_hats)), bulk, float(np.fmin.reduce(tails)))


def finite_stand_in(values: Floats) -> Floats:
    """The same draws in the same order of size, with the infinite and the missing moved just past the others."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        finite = np.zeros(1)
    low = finite.min()
    high = finite.max()
    margin = (high - low) / 100 or 1.0
    return np.nan_to_num(values, nan=low - 2 * margin, neginf=low - margin, posinf=high + margin)


def convergence_notes(checks: Mapping[str, Convergence], titles: Mapping[str, str], divergences: int) -> list[Note]:
    """A failure for any divergences, and one for all quantities whose chains did not mix. `titles` are their labels."""
    notes = []
    if divergences:
        notes.append(Note.of("fit.diverged", "failure", "posterior", times=divergences))
    failed = {name: check for name, check in checks.items() if not check.passed}
    if failed:
        notes.append(
            Note.of(
                "fit.chains_unsettled",
                "failure",
                "posterior",
                labels=[titles[name] for name in failed],
                r_hat=np.max([check.r_hat for check in failed.values()]),
                ess=np.min([[check.ess_bulk, check.ess_tail] for check in failed.values()]),
                r_hat_limit=LARGEST_R_HAT,
                ess_limit=SMALLEST_ESS,
            )
        )
    return notes
