"""The verdict: whether the rate rises with size once all that could imitate that has been allowed for.

It is the same whatever the shape and the method of the fit. ln N is split into each population's mean, each
population's trend in time, and the rest, and only the slope on the rest counts as evidence. Rows and occasions may
scatter by more than chance, and years may come in runs. Crowding can hide a rise, so the smaller sizes are also tested
alone, which unlike a fitted hump cannot make a rise out of a level curve that falls later.
`benchmarks/vital_rate_evidence.py` counts the errors.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress

import numpy as np
import pandas as pd
from scipy import special

from allee.data.notes import Note
from allee.models.arrays import Floats
from allee.models.description.dataset import Dataset
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.shared.regression.kernel import kernel
from allee.models.systems.vital_rate.design import (
    OF_SIZE,
    between_levels,
    changes_within,
    design_of,
    has_room_for,
    independent,
    population_means,
    regression_of,
    typical_link,
)
from allee.models.systems.vital_rate.observations import SIZE, Observations

VERDICT, SLOPES, LARGE_SIZE = "allee_effect", "slopes on population size", "large_size"
OVERALL, WITHIN, BETWEEN = "overall", "within populations", "between populations"
DETRENDED, HALF, QUARTER = "apart from trends in time", "smaller half of sizes", "smallest quarter of sizes"

_LEVEL = 0.025
_SMALLER = {HALF: (0.5, 0.01), QUARTER: (0.25, 0.005)}  # the share of sizes, and the level; all three add up to 4%
_NEGLIGIBLE = 0.1  # a change in the link over all the sizes: a tenth of the odds or of the rate
_GENTLE = 0.25  # a slope that the smaller sizes must also rule out: a fifth more for twice the size
_OVERDISPERSION_LEVEL = 0.01
_YEARS_FOR_A_TREND = 4
_SIZES_AS_OCCASIONS = 5
_LONGEST_RUNS = 0.8


@dataclass(frozen=True)
class Slope:
    """Beyond that of no Allee effect. It is NaN if the rows cannot show it.

    `t` is from the likelihood ratio, and `top` the largest size among the rows.
    """

    estimate: float = math.nan
    se: float = math.nan
    t: float = math.nan
    df: float = math.nan
    top: float = math.nan

    @property
    def p(self) -> float:
        """One-sided, against a rate that is worse at small sizes."""
        return float(special.stdtr(self.df, -self.t))

    def limits(self, mass: float) -> tuple[float, float]:
        half = float(special.stdtrit(self.df, (1 + mass) / 2)) * self.se
        return self.estimate - half, self.estimate + half


def judge(seen: Observations, straight: bool, fixed: Mapping[str, float], mass: float) -> Findings:
    """`straight` is for a user who has ruled out a bend, and `fixed` has the values that are held."""
    if held := [name for name in ("intercept", *OF_SIZE) if name in fixed]:
        return Findings(notes=(Note.of("vital_rate.curve_held", names=held),))
    frame, several = _with_smoothed_errors(seen), len(seen.labels("population")) > 1
    tests = _Tests(seen, fixed, within=changes_within(frame))
    slopes = {OVERALL: tests.overall(frame)}
    if several:
        slopes |= {WITHIN: tests.apart(frame, "within"), BETWEEN: tests.apart(frame, "between")}
    plain = slopes[WITHIN if several and tests.within else OVERALL]
    if len(seen.labels("year")) > 1:
        slopes[DETRENDED] = tests.guarded(frame)
    guarded = slopes.get(DETRENDED, plain)
    looks = [(guarded, _LEVEL)]
    for name, (share, level) in {} if straight else _SMALLER.items():
        smaller = frame[frame[SIZE] <= np.quantile(frame[SIZE].unique(), share)]
        if smaller[SIZE].nunique() > 1:
            slopes[name] = tests.guarded(smaller)
            looks.append((slopes[name], level))
    rising = next((slope for slope, level in looks if slope.p < level), None)
    verdict, notes = _verdict(seen, slopes, plain, guarded, rising is not None)
    occasions = _occasions(seen)
    if not occasions and seen.kind != "establishment" and verdict != "cannot tell" and frame.duplicated(SIZE).any():
        notes.append(Note.of("vital_rate.replicates"))
    if occasions and frame.duplicated(occasions).any() and not has_room_for(frame, occasions):
        notes.append(Note.of("vital_rate.no_occasions"))
    if several and not tests.within and verdict != "cannot tell":
        notes.append(Note.of("vital_rate.between_populations"))
    if several and slopes[WITHIN].t * slopes[BETWEEN].t < 0 and min(abs(slopes[WITHIN].t), abs(slopes[BETWEEN].t)) > 2:
        notes.append(Note.of("vital_rate.opposite_slopes", rises_within=slopes[WITHIN].t > 0))
    known = {name: slope for name, slope in slopes.items() if slope.df > 0}
    method = f"likelihood ratio as Student's t, one-sided, against a slope of {seen.null_slope:g}"
    rows = [(name, *np.add([s.estimate, *s.limits(mass)], seen.null_slope), s.p) for name, s in known.items()]
    return Findings(
        verdicts={VERDICT: verdict},
        tests={f"slope, {name}": HypothesisTest(s.t, (s.df,), s.p, method) for name, s in known.items()},
        tables={SLOPES: pd.DataFrame(rows, columns=["slope", "estimate", "lower", "upper", "p"])} if rows else {},
        notes=tuple(notes),
        arrays={LARGE_SIZE: np.array([rising.top])} if rising and verdict == "supported" else {},
    )


def overdispersion_test(data: Dataset, fixed: Mapping[str, float]) -> Findings:
    """The dispersion is on its boundary under the null, which halves the P of χ²."""
    plain, loglik = _maximum(data, {**fixed, "dispersion": 0.0})
    statistic = max(2 * (_maximum(data, fixed, plain)[1] - loglik), 0.0)
    test = HypothesisTest(statistic, (1,), float(special.chdtrc(1, statistic)) / 2, "likelihood ratio, on a boundary")
    notes = (Note.of("vital_rate.overdispersed", p=test.p),) if test.p < _OVERDISPERSION_LEVEL else ()
    return Findings(tests={"overdispersion": test}, notes=notes)


def _verdict(
    seen: Observations, slopes: Mapping[str, Slope], plain: Slope, guarded: Slope, rises: bool
) -> tuple[str, list[Note]]:
    """With the one reason, where the data cannot tell."""
    if seen.may_be_totals and (rises or plain.p < _LEVEL):
        return "cannot tell", [Note.of("vital_rate.may_be_totals")]
    if rises and seen.size_is == "outcome":
        return "cannot tell", [Note.of("vital_rate.size_is_outcome")]
    if rises:
        return "supported", []
    unit = float(seen.frame["response"].std()) if seen.family == "normal" else 1.0
    negligible = _NEGLIGIBLE * unit / float(np.ptp(np.log(seen.frame[SIZE].to_numpy())))
    half, quarter = slopes.get(HALF, Slope()), slopes.get(QUARTER, Slope())
    if guarded.limits(0.95)[1] < negligible:
        if half.limits(0.95)[1] > _GENTLE * unit or (quarter.estimate > negligible and quarter.t > 1):
            return "cannot tell", [Note.of("vital_rate.may_bend")]
        if seen.size_is == "denominator" and "year" in seen.frame:
            return "cannot tell", [Note.of("vital_rate.size_is_denominator")]
        return "not supported", []
    if plain.p < _LEVEL:
        return "cannot tell", [Note.of("vital_rate.trend_in_time")]
    if slopes[OVERALL].p < _LEVEL or slopes.get(BETWEEN, Slope()).p < _LEVEL:
        return "cannot tell", [Note.of("vital_rate.only_between")]
    return "cannot tell", [] if guarded.df > 0 else [Note.of("vital_rate.too_few_sizes")]


def _occasions(seen: Observations) -> list[str]:
    """What rows must share to be of one population at one time. Releases, and vials at a few densities, never are."""
    shared = [name for name in ("population", "year", SIZE) if name in seen.frame]
    is_experiment = shared == [SIZE] and len(seen.labels(SIZE)) < _SIZES_AS_OCCASIONS
    return [] if is_experiment or seen.kind == "establishment" else shared


def _with_smoothed_errors(seen: Observations) -> pd.DataFrame:
    """A low proportion has a small standard error, and would weigh most where samples are small. A line prevents it."""
    frame = seen.frame
    if not seen.is_estimated or not frame["effort"].any():
        return frame
    x = np.log(frame[SIZE])
    return frame.assign(effort=np.exp(np.polyval(np.polyfit(x, np.log(frame["effort"]), 1), x)))


@dataclass(frozen=True)
class _Tests:
    """`within` is whether the evidence must come from changes within populations."""

    seen: Observations
    fixed: Mapping[str, float] = field(default_factory=dict)
    within: bool = True

    def overall(self, frame: pd.DataFrame) -> Slope:
        return self._slope(frame, np.log(frame[SIZE]), {})

    def apart(self, frame: pd.DataFrame, which: str) -> Slope:
        x = np.log(frame[SIZE])
        parts = {"between": population_means(frame, x), "within": x - population_means(frame, x)}
        return self._slope(frame, parts.pop(which), parts)

    def guarded(self, frame: pd.DataFrame) -> Slope:
        x, others = np.log(frame[SIZE]), {}
        if "year" in frame:
            others["trend"] = frame["year"]
        if self.within:
            others["between"] = population_means(frame, x)
            x = x - others["between"]
        if self.within and "year" in frame and "population" in frame:
            time = frame["year"] - population_means(frame, frame["year"])
            is_long = frame.groupby("population")["year"].transform("nunique") >= _YEARS_FOR_A_TREND
            own = time * population_means(frame, time * x) / population_means(frame, time**2)
            others["own_trend"] = own.where(is_long, 0.0)
            x = x - others["own_trend"]
        return self._slope(frame, x, others)

    def _slope(self, frame: pd.DataFrame, tested: pd.Series, others: dict[str, pd.Series]) -> Slope:
        terms = {term.name: frame[term.name] for term in self.seen.terms} | others | {"tested": tested}
        terms = {name: np.round(values.to_numpy() - values.mean(), 10) for name, values in terms.items()}
        kept = independent(terms)
        if "tested" not in kept:
            return Slope()
        offset = self.seen.null_slope * (np.log(frame[SIZE]) - np.log(frame[SIZE]).mean())
        data = regression_of(self.seen, frame.assign(**terms, offset=offset), kept, True, _occasions(self.seen))
        units, df = _replication(data, "between" in others)
        if df < 1:
            return Slope()
        null, null_loglik = _maximum(data, {**self.fixed, "tested": 0.0})
        theta, loglik = _maximum(data, self.fixed, null)
        null_loglik = max(null_loglik, _maximum(data, {**self.fixed, "tested": 0.0}, theta)[1])
        estimate, ratio = float(theta[len(kept)]), max(2 * (loglik - null_loglik), 0.0)
        t = math.copysign(math.sqrt(df * math.expm1(min(ratio / units, 100))), estimate)  # exact in a linear model
        se = _standard_error(data, theta, len(kept)) * math.sqrt(units / df)
        stretch = math.sqrt(_inflation_by_runs(data, theta))
        return Slope(estimate, se * stretch, t / stretch, df, float(frame[SIZE].max()))


def _replication(data: Dataset, within: bool) -> tuple[int, int]:
    """The independent units behind the tested term, and its degrees of freedom.

    They are the levels of the coarsest random effect that holds most of the term's variation, or else the rows.
    """
    design = design_of(data)
    names = design.regression.terms[1:]
    terms, units, counted = np.column_stack([data[name] for name in names]), len(data), set(names)
    for factor in design.regression.factors:
        codes = data.codes(factor)
        between = set(compress(names, between_levels(terms, codes)))
        if "tested" in between and codes.max() + 1 < units:
            units, counted = int(codes.max()) + 1, between
    if within and "population" in design.levels and "between" in counted:
        units, counted = units - int(data["population"].max()), counted - {"between"}
    return units, units - 1 - len(counted)


def _inflation_by_runs(data: Dataset, theta: Floats) -> float:
    """Bartlett's factor on the variance of a slope, where sizes and residuals both carry over from year to year."""
    design = design_of(data)
    if "year" not in design.frame:
        return 1.0
    mean, variance = design.regression.moments(theta, data)
    years = design.frame["year"].to_numpy()
    population = pd.factorize(design.frame["population"])[0] if "population" in design.frame else 0 * years
    cells, cell = np.unique(np.column_stack([population, years]), axis=0, return_inverse=True)
    own, follows = cells[:, 0].astype(np.intp), (np.diff(cells, axis=0) == [0, 1]).all(axis=1)
    if follows.sum() < _YEARS_FOR_A_TREND:
        return 1.0

    def autocorrelation(values: Floats) -> float:
        means = np.bincount(cell, values) / np.bincount(cell)
        means -= (np.bincount(own, means) / np.bincount(own))[own]
        return float(np.mean((means[1:] * means[:-1])[follows]) / max(np.mean(means**2), 1e-300))

    carried = autocorrelation((data["response"] - mean) / np.sqrt(np.maximum(variance, 1e-12)))
    carried += (2 + 4 * carried) * (own.max() + 1) / len(cells)  # the bias from fitting a mean and a trend
    product = min(max(carried, 0.0) * max(autocorrelation(data["tested"]), 0.0), _LONGEST_RUNS)
    return (1 + product) / (1 - product)


def _log_likelihood(data: Dataset, theta: Floats) -> tuple[float, Floats]:
    pointwise, gradient = np.zeros(len(data)), np.zeros(len(theta))
    kernel(theta, np.ones(len(theta), dtype=bool), data.rows, data.constants, pointwise, gradient)
    return float(pointwise.sum()), gradient


def _maximum(data: Dataset, fixed: Mapping[str, float], near: Floats | None = None) -> tuple[Floats, float]:
    """One search is enough for a regression, where the search of a fit makes many. Spreads move as square roots."""
    from scipy.optimize import minimize

    design = design_of(data)
    parameters = design.parameters
    scale = np.array([np.ptp(each.distribution.quantile([0.25, 0.75])) for each in parameters])
    scale[0] = scale[1:].max(initial=1.0) if design.seen.family == "normal" else 1.0
    is_spread = np.array([each.support != "real" for each in parameters])
    free = np.array([each.name not in fixed for each in parameters])
    theta = np.where(is_spread, scale / 4, 0.0)
    theta[0] = typical_link(design.seen)
    if near is not None:
        theta = np.where(is_spread, np.maximum(near, theta / 4), near)
    theta = np.where(free, theta, [float(fixed.get(each.name, 0.0)) for each in parameters])

    def loss(z: Floats) -> tuple[float, Floats]:
        theta[free] = scale[free] * np.where(is_spread[free], z**2, z)
        value, gradient = _log_likelihood(data, theta)
        gradient = gradient[free] * scale[free] * np.where(is_spread[free], 2 * z, 1.0)
        return (-value, -gradient) if np.isfinite(value + gradient.sum()) else (1e15, np.zeros(len(z)))

    start = np.where(is_spread, np.sqrt(np.abs(theta) / scale), theta / scale)[free]
    found = minimize(loss, start, jac=True, method="BFGS", options={"gtol": 1e-3}).x if free.any() else start
    return theta, -loss(found)[0]


def _standard_error(data: Dataset, theta: Floats, last: int) -> float:
    """Of the last coefficient, from the information about the coefficients alone."""
    steps = 1e-4 * np.eye(len(theta))[: last + 1] / np.maximum(data.rows[:, 2 : last + 3].std(axis=0), 1)[:, None]
    at = _log_likelihood(data, theta)[1]
    information = np.array([(at - _log_likelihood(data, theta + step)[1])[: last + 1] / step.max() for step in steps])
    explained = information[last, :last] @ np.linalg.pinv(information[:last, :last]) @ information[:last, last]
    left = information[last, last] - explained
    return 1 / math.sqrt(left) if left > 0 else math.inf
