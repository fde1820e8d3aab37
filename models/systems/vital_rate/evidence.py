"""The verdict: whether the rate rises with size once all that could imitate that has been allowed for.

It is the same whatever the shape and the method of the fit. ln N is split into each population's mean, each
population's trend in time, and the rest, and only the slope on the rest counts as evidence. Crowding can hide a rise,
so the smaller sizes are also tested alone, which unlike a fitted hump cannot make a rise out of a level curve that
falls later. `slopes` has the tests, and `benchmarks/vital_rate_evidence.py` counts the errors.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.description.findings import Findings, HypothesisTest
from allee.models.systems.vital_rate.observations import Observations
from allee.models.systems.vital_rate.parameters import OF_SIZE
from allee.models.systems.vital_rate.random_effects import has_room_for
from allee.models.systems.vital_rate.sizes import SIZE
from allee.models.systems.vital_rate.slopes import (
    Maximise,
    Slope,
    SlopeTests,
    StandardError,
    occasion_columns,
    regression_error,
)

# The keys of the findings: the verdict, the table of slopes, and the size up to which the rate was found to rise.
VERDICT = "allee_effect"
SLOPES = "slopes on population size"
LARGE_SIZE = "large_size"

SUPPORTED = "supported"
NOT_SUPPORTED = "not supported"
CANNOT_TELL = "cannot tell"

# The rows of the table of slopes.
OVERALL = "overall"
WITHIN = "within populations"
BETWEEN = "between populations"
DETRENDED = "apart from trends in time"
HALF = "smaller half of sizes"
QUARTER = "smallest quarter of sizes"

# The one-sided levels of the tests of all the sizes and of the smaller ones add up to 4%.
_LEVEL = 0.025
_LEVELS_OF_SMALLER = {HALF: 0.01, QUARTER: 0.005}
_SHARES_OF_SIZES = {HALF: 0.5, QUARTER: 0.25}
_NEGLIGIBLE = 0.1  # a change in the link over all the sizes: a tenth of the odds or of the rate
_GENTLE = 0.25  # a slope that the smaller sizes must also rule out: a fifth more for twice the size
_CLEAR_T = 2
_OF_AN_ERROR = 0.4  # a further error of this share of the standard error takes a 95% interval down to 93%


def allee_evidence(
    seen: Observations,
    is_straight: bool,
    fixed: Mapping[str, float],
    mass: float,
    maximise: Maximise,
    standard_error: StandardError = regression_error,
) -> Findings:
    """The verdict on an Allee effect, with the slopes behind it and its cautions.

    Args:
        is_straight: Whether the user has ruled out a bend, so that the smaller sizes are not tested alone.
        fixed: The values that the user holds.
        mass: The level of the intervals in the table of slopes.
        maximise, standard_error: A model with a likelihood of its own gives both for that likelihood.
    """
    held = [name for name in ("intercept", *OF_SIZE) if name in fixed]
    if held:
        return Findings(notes=(Note.of("vital_rate.curve_held", names=held),))
    tests = SlopeTests(seen, fixed, maximise, standard_error)
    frame = _with_smoothed_errors(seen)
    slopes = _slopes_over_all_sizes(seen, tests, frame)
    if not is_straight:
        slopes |= _slopes_over_smaller_sizes(tests, frame)

    plain = slopes[WITHIN] if WITHIN in slopes and tests.is_within else slopes[OVERALL]
    guarded = slopes.get(DETRENDED, plain)
    rise = _first_rise(guarded, slopes)
    verdict, reason = _verdict(seen, slopes, plain, guarded, rises=rise is not None)
    notes = [reason] if reason else []
    notes += _cautions(seen, slopes, tests.is_within, is_settled=verdict != CANNOT_TELL)

    known = {name: slope for name, slope in slopes.items() if slope.df > 0}
    method = f"likelihood ratio as Student's t, one-sided, against a slope of {seen.null_slope:g}"
    return Findings(
        verdicts={VERDICT: verdict},
        tests={f"slope, {name}": HypothesisTest(each.t, (each.df,), each.p, method) for name, each in known.items()},
        tables={SLOPES: _table(known, seen.null_slope, mass)} if known else {},
        notes=tuple(notes),
        arrays={LARGE_SIZE: np.array([rise.largest_size])} if rise and verdict == SUPPORTED else {},
    )


def _with_smoothed_errors(seen: Observations) -> pd.DataFrame:
    """The rows, with any standard errors replaced by a line against size, so that no weight follows its estimate."""
    frame = seen.frame
    if not seen.is_estimated or seen.lacks_errors:
        return frame
    log_size = np.log(frame[SIZE])
    line = np.polyfit(log_size, np.log(frame["effort"]), 1)
    return frame.assign(effort=np.exp(np.polyval(line, log_size)))


def _slopes_over_all_sizes(seen: Observations, tests: SlopeTests, frame: pd.DataFrame) -> dict[str, Slope]:
    slopes = {OVERALL: tests.overall(frame)}
    if len(seen.labels("population")) > 1:
        slopes[WITHIN] = tests.within(frame)
        slopes[BETWEEN] = tests.between(frame)
    if len(seen.labels("year")) > 1:
        slopes[DETRENDED] = tests.guarded(frame)
    return slopes


def _slopes_over_smaller_sizes(tests: SlopeTests, frame: pd.DataFrame) -> dict[str, Slope]:
    slopes = {}
    for name, share in _SHARES_OF_SIZES.items():
        smaller = frame[frame[SIZE] <= np.quantile(frame[SIZE].unique(), share)]
        if smaller[SIZE].nunique() > 1:
            slopes[name] = tests.guarded(smaller)
    return slopes


def _first_rise(guarded: Slope, slopes: Mapping[str, Slope]) -> Slope | None:
    """The slope over the widest range of sizes that passes its test, if any does."""
    if guarded.p < _LEVEL:
        return guarded
    for name, level in _LEVELS_OF_SMALLER.items():
        if name in slopes and slopes[name].p < level:
            return slopes[name]
    return None


def _verdict(
    seen: Observations, slopes: Mapping[str, Slope], plain: Slope, guarded: Slope, rises: bool
) -> tuple[str, Note | None]:
    """The verdict, and the reason if there is a particular one why the data cannot tell.

    `guarded` is the slope that counts as evidence, and `plain` the same without allowing for trends in time.
    """
    if seen.may_be_totals and (rises or plain.p < _LEVEL):
        return CANNOT_TELL, Note.of("vital_rate.may_be_totals")
    if rises and seen.size_is == "outcome":
        return CANNOT_TELL, Note.of("vital_rate.size_is_outcome")
    if rises:
        return SUPPORTED, None
    negligible = _NEGLIGIBLE * seen.link_unit / float(np.ptp(np.log(seen.frame[SIZE].to_numpy())))
    if guarded.limits(0.95)[1] < negligible:
        doubt = _doubt_of_no_effect(seen, slopes, negligible)
        return (CANNOT_TELL if doubt else NOT_SUPPORTED), doubt
    if plain.p < _LEVEL:
        return CANNOT_TELL, Note.of("vital_rate.trend_in_time")
    if slopes[OVERALL].p < _LEVEL or slopes.get(BETWEEN, Slope()).p < _LEVEL:
        return CANNOT_TELL, Note.of("vital_rate.only_between")
    if guarded.df > 0:
        return CANNOT_TELL, None
    return CANNOT_TELL, Note.of("vital_rate.too_few_sizes")


def _doubt_of_no_effect(seen: Observations, slopes: Mapping[str, Slope], negligible: float) -> Note | None:
    """Why an effect may remain although the slope over all the sizes is below a `negligible` one."""
    half = slopes.get(HALF, Slope())
    quarter = slopes.get(QUARTER, Slope())
    if half.limits(0.95)[1] > _GENTLE * seen.link_unit or (quarter.estimate > negligible and quarter.t > 1):
        return Note.of("vital_rate.may_bend")
    if seen.size_is == "denominator" and "year" in seen.frame:
        return Note.of("vital_rate.size_is_denominator")
    return None


def _cautions(seen: Observations, slopes: Mapping[str, Slope], is_within: bool, is_settled: bool) -> list[Note]:
    """What the verdict takes for granted, and what is odd about the slopes."""
    notes = []
    frame = seen.frame
    occasions = occasion_columns(seen)
    may_be_one_population = not occasions and seen.kind != "establishment" and not seen.scale.is_distance
    if is_settled and may_be_one_population and frame.duplicated(SIZE).any():
        notes.append(Note.of("vital_rate.replicates"))
    if occasions and frame.duplicated(occasions).any() and not has_room_for(frame, occasions):
        notes.append(Note.of("vital_rate.no_occasions"))
    if any(slope.from_seasons > _OF_AN_ERROR * slope.se for slope in (slopes[OVERALL], slopes.get(DETRENDED, Slope()))):
        notes.append(Note.of("vital_rate.seasons_follow_size"))
    if WITHIN not in slopes:
        return notes
    if is_settled and not is_within:
        notes.append(Note.of("vital_rate.between_populations"))
    within = slopes[WITHIN].t
    between = slopes[BETWEEN].t
    if within * between < 0 and min(abs(within), abs(between)) > _CLEAR_T:
        notes.append(Note.of("vital_rate.opposite_slopes", rises_within=within > 0))
    return notes


def _table(slopes: Mapping[str, Slope], null_slope: float, mass: float) -> pd.DataFrame:
    """The slopes with their limits, as whole slopes and no longer as the excess over `null_slope`."""
    rows = [(name, each.estimate, *each.limits(mass), each.p) for name, each in slopes.items()]
    table = pd.DataFrame(rows, columns=["slope", "estimate", "lower", "upper", "p"])
    table[["estimate", "lower", "upper"]] += null_slope
    return table
