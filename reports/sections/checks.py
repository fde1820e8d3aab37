"""The checks on a fit, in plain words."""

from collections.abc import Sequence

import numpy as np

from allee.inference.checks.convergence import LARGEST_R_HAT, SMALLEST_ESS
from allee.inference.checks.sensitivity import NOTABLE
from allee.inference.mle.bootstrap import Bootstrap
from allee.inference.mle.maximum import Mle
from allee.inference.posterior.sampling import Posterior
from allee.inference.result import FitResult
from allee.inference.summaries.estimates import Estimate
from allee.models.shared.formatting import chance, listed
from allee.reports.rendering.blocks import Grid


def checks_grid(fit: FitResult) -> Grid:
    """A row for each check that was made: its question, the result, and the figures behind that."""
    rows = []
    if fit.mle:
        rows.append(_search_row(fit.mle))
    if fit.bootstrap:
        rows.append(_bootstrap_row(fit.bootstrap))
    if fit.posterior:
        checked = [found for found in fit.estimates["posterior"].values() if found.r_hat is not None]
        rows.append(_sampler_row(fit.posterior, checked, fit.is_reliable("posterior")))
        rows.append(_priors_row(checked))
    rows.append(_predictive_row(fit))
    return Grid(["Check", "Result", "Detail"], rows)


def _search_row(mle: Mle) -> list[str]:
    if not mle.converged:
        result = "NO"
    elif mle.at_boundary or mle.singular or mle.unbounded:
        result = "Yes, with a caution"
    else:
        result = "Yes"
    return ["Did the search find the best estimate?", result, f"Log-likelihood {mle.loglik:.3f}; AIC {mle.aic:.2f}."]


def _bootstrap_row(refits: Bootstrap) -> list[str]:
    how = "simulated from the fit" if refits.resampling == "parametric" else "resampled from the observations"
    detail = f"{refits.failed:,} of {refits.requested:,} failed, on data {how}."
    return ["Did the bootstrap refits succeed?", "Not all" if refits.failed else "Yes", detail]


def _sampler_row(posterior: Posterior, checked: Sequence[Estimate], is_reliable: bool) -> list[str]:
    """The sampler's row, with the worst R-hat and effective draws among the `checked` estimates."""
    r_hat = np.max([found.r_hat or np.nan for found in checked])
    effective = np.min([[found.ess_bulk or np.nan, found.ess_tail or np.nan] for found in checked])
    if posterior.can_diverge:
        sampled = f"{posterior.divergences:,} divergences in {len(posterior.flat):,} draws"
    else:
        sampled = f"{len(posterior.flat):,} draws by Metropolis"
    detail = (
        f"{sampled}. R-hat at most {r_hat:.3f} (limit {LARGEST_R_HAT}); at least {effective:,.0f} effective draws "
        f"({SMALLEST_ESS} needed)."
    )
    return ["Did the sampler explore the whole posterior?", "Yes" if is_reliable else "NO", detail]


def _priors_row(checked: Sequence[Estimate]) -> list[str]:
    question = "Are the results free of the priors?"
    swayed = [found.label for found in checked if (found.prior_sensitivity or 0) >= NOTABLE and not found.minor]
    if swayed:
        return [question, "Not wholly", f"They affect {listed(swayed)}."]
    return [question, "Yes", "Strengthening or weakening them barely moves any result."]


def _predictive_row(fit: FitResult) -> list[str]:
    shares = "; ".join(f"{name} {chance(share, fit.predictive_replicates)}" for name, share in fit.predictive.items())
    detail = f"Share of {fit.predictive_replicates} simulated data sets that exceed the real one: {shares}."
    return ["Could the model have produced these data?", "Doubtful" if fit.misfits else "No misfit found", detail]
