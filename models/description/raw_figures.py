"""A main figure worked out twice: by the model, and by arithmetic that a biologist could do on the sheet."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# The raw figure and the fitted one come from the same rows, so they should be far closer than the fit's own interval
# is wide. A raw figure in the outer 1% of the draws is therefore not bad luck.
_USUAL_TAILS = (0.005, 0.995)
_FEWEST_DRAWS = 50


@dataclass(frozen=True, eq=False)
class RawFigure:
    """What `Model.raw_figures` gives for one figure, such as the pooled survival or the last count.

    Attributes:
        label: What the figure is, to follow "the": "yearly survival".
        raw: Its value by plain arithmetic on the table. NaN if the table cannot give one.
        fitted: The model's value of the same figure: one number, or one for each draw, whose median is taken.
        arithmetic: How to get `raw` from the sheet: "170 survivors out of 200".
        unit: "proportion" is shown to readers as a percentage.
        agrees_within: The lowest and highest `raw` that the method explains, as by chance, shrinkage or errors of
            counting. By default, the range of 99% of the draws. With neither, the two values are only shown.
        population: Whose figure it is, where the table has several populations.
    """

    label: str
    raw: float
    fitted: ArrayLike
    arithmetic: str = ""
    unit: str = ""
    agrees_within: tuple[float, float] | None = None
    population: str = ""


@dataclass(frozen=True, kw_only=True)
class RawCheck:
    """A `RawFigure` as a fit keeps it. `lower` and `upper` bound the raw values that agree, and are NaN if unknown."""

    label: str
    raw: float
    fitted: float
    lower: float
    upper: float
    arithmetic: str = ""
    unit: str = ""
    population: str = ""

    @classmethod
    def of(cls, figure: RawFigure) -> "RawCheck":
        """The `figure` with its draws reduced to a median and a range."""
        draws = np.ravel(np.asarray(figure.fitted, dtype=float))
        draws = draws[~np.isnan(draws)]
        fitted = lower = upper = math.nan
        if len(draws):
            fitted = float(np.median(draws))
        if figure.agrees_within is not None:
            lower, upper = map(float, figure.agrees_within)
        elif len(draws) >= _FEWEST_DRAWS:
            # Taking actual draws avoids arithmetic on infinite ones.
            lower, upper = np.quantile(draws, _USUAL_TAILS, method="nearest").tolist()
        return cls(
            label=figure.label,
            raw=float(figure.raw),
            fitted=fitted,
            lower=lower,
            upper=upper,
            arithmetic=figure.arithmetic,
            unit=figure.unit,
            population=figure.population,
        )

    @property
    def agrees(self) -> bool | None:
        """Whether the method explains the difference, or None where that cannot be judged."""
        if any(map(math.isnan, (self.raw, self.lower, self.upper))):
            return None
        # A figure that the model reproduces exactly may differ from it in the last digits.
        rounding = 1e-9 * abs(self.raw)
        return self.lower - rounding <= self.raw <= self.upper + rounding
