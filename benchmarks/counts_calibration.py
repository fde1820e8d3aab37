"""Whether the default forecast of counts is calibrated: its intervals, and the risk that advice rests on.

    python benchmarks/counts_calibration.py [DATA SETS]

Each data set has the design of the bundled study, and comes from a form of growth and parameters drawn from the priors.
With 200, the first table has the rows "counts, weighed" of `benchmarks/calibration.py`.
"""

import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
from calibration import EXAMPLES, line

import allee
from allee.inference.simulation.calibration import WEIGHED, CalibrationOptions, ranked_rows, weighed_surveys
from allee.inference.simulation.surveys import MEAN, TRUTH
from allee.study import read_study

BANDS = (0.0, 0.1, 0.5, 0.9, 1.0 + 1e-9)


def main(count: int) -> None:
    study = read_study(EXAMPLES / "counts.toml").analyses[0]
    fit = allee.fit(study.model, EXAMPLES / study.data, method="mle", bootstrap=0, seed=1)
    fit = replace(fit, options=replace(fit.options, bootstrap=200, draws=CalibrationOptions().draws))
    names = list(fit.model.weighed_headlines(fit.data))
    found = weighed_surveys(fit, count)
    print(f"{len(found)} of {count} data sets were fitted.\n")
    for row in ranked_rows(fit, WEIGHED, names, found):
        print(line("counts, weighed", row))

    reported = found[:, names.index("extinction_risk"), MEAN]
    true_risk = found[:, names.index("extinction_risk"), TRUTH]
    is_lost = found[:, names.index("lowest_size"), TRUTH] == 0
    print("\n| risk reported | data sets | its mean | mean true risk | lost in one future |\n|---|---|---|---|---|")
    for low, high in pairwise(BANDS):
        within = (low <= reported) & (reported < high)
        if not within.any():
            continue
        error = np.std(true_risk[within] - reported[within]) / np.sqrt(within.sum())
        print(
            f"| {low:.0%} to {high:.0%} | {within.sum()} | {reported[within].mean():.1%} | "
            f"{true_risk[within].mean():.1%} ± {100 * error:.1f} | {is_lost[within].sum()} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
