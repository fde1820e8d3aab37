"""The checks on a fit, in plain words."""

import numpy as np

from allee.inference.checks.convergence import LARGEST_R_HAT, SMALLEST_ESS
from allee.inference.checks.sensitivity import NOTABLE
from allee.inference.result import FitResult
from allee.models.shared.formatting import chance, listed
from allee.reports.rendering.blocks import Grid


def checks_grid(fit: FitResult) -> Grid:
    rows = []
    if mle := fit.mle:
        doubtful = mle.at_boundary or mle.singular or mle.unbounded
        result = "NO" if not mle.converged else "Yes, with a caution" if doubtful else "Yes"
        rows.append(
            ["Did the search find the best estimate?", result, f"Log-likelihood {mle.loglik:.3f}; AIC {mle.aic:.2f}."]
        )
    if refits := fit.bootstrap:
        how = "simulated from the fit" if refits.resampling == "parametric" else "resampled from the observations"
        detail = f"{refits.failed:,} of {refits.requested:,} failed, on data {how}."
        rows.append(["Did the bootstrap refits succeed?", "Not all" if refits.failed else "Yes", detail])
    if posterior := fit.posterior:
        checked = [found for found in fit.estimates["posterior"].values() if found.r_hat is not None]
        r_hat = np.max([found.r_hat or np.nan for found in checked])
        ess = np.min([[found.ess_bulk or np.nan, found.ess_tail or np.nan] for found in checked])
        sampled = f"{len(posterior.flat):,} draws"
        sampled = (
            f"{posterior.divergences:,} divergences in {sampled}"
            if posterior.can_diverge
            else f"{sampled} by Metropolis"
        )
        detail = (
            f"{sampled}. R-hat at most {r_hat:.3f} (limit "
            f"{LARGEST_R_HAT}); at least {ess:,.0f} effective draws ({SMALLEST_ESS} needed)."
        )
        rows.append(
            ["Did the sampler explore the whole posterior?", "Yes" if fit.is_reliable("posterior") else "NO", detail]
        )
        swayed = [found.label for found in checked if (found.prior_sensitivity or 0) >= NOTABLE and not found.minor]
        detail = (
            f"They affect {listed(swayed)}." if swayed else "Strengthening or weakening them barely moves any result."
        )
        rows.append(["Are the results free of the priors?", "Not wholly" if swayed else "Yes", detail])
    shares = "; ".join(f"{name} {chance(share, fit.predictive_replicates)}" for name, share in fit.predictive.items())
    detail = f"Share of {fit.predictive_replicates} simulated data sets that exceed the real one: {shares}."
    rows.append(["Could the model have produced these data?", "Doubtful" if fit.misfits else "No misfit found", detail])
    return Grid(["Check", "Result", "Detail"], rows)
