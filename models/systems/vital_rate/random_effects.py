"""Which groupings of the rows get a random effect: populations, years, months, occasions and the user's own labels."""

import numpy as np
import pandas as pd

from allee.data.errors import InputError
from allee.models.arrays import Flags, Floats, Integers
from allee.models.shared.regression.covariates import independent
from allee.models.shared.regression.engine import clustered
from allee.models.systems.vital_rate.observations import Observations

OCCASION = "population_year"
"""The random effect of one population at one time."""

_MOST_CROSSED = 2000  # levels besides those of the largest factor; time goes as their cube
_MOST_WITH_OCCASIONS = 500


def levels_of(seen: Observations, frame: pd.DataFrame, occasions: list[str]) -> pd.DataFrame:
    """Each row's level of each random effect, in a column for each.

    An effect is left out if the rows of `frame` cannot tell it from the intercept, the covariates, another effect or
    the scatter of single rows. Every combination of the columns in `occasions` is a level of OCCASION.
    """
    groupings = {name: pd.factorize(frame[name])[0] for name in _grouping_columns(frame)}
    if occasions and has_room_for(frame, occasions):
        groupings[OCCASION] = _combined(frame, occasions)
    # A single yes or no cannot show scatter of its own, and an estimate with no error has a residual already.
    rows_need_none = (seen.is_binary or seen.lacks_errors) and frame["effort"].max() <= 1
    covariates = {term.name: frame[term.name] for term in seen.terms}
    found: dict[str, Integers] = {}
    for name, codes in groupings.items():
        is_each_row = codes.max() + 1 == len(frame)
        if (is_each_row and rows_need_none) or _is_explained_by(covariates, codes):
            continue
        if not any(np.array_equal(codes, other) for other in found.values()):
            found[name] = codes
    return pd.DataFrame(found)


def in_clusters(frame: pd.DataFrame, levels: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The rows and their `levels` sorted by the effect that all others are nested in, and its name, if there is one."""
    cluster = clustered(levels)
    order = np.arange(len(frame))
    if cluster:
        order = np.argsort(levels[cluster].to_numpy(), kind="stable")
    levels = pd.DataFrame({name: pd.factorize(codes.to_numpy()[order])[0] for name, codes in levels.items()})
    _require_few_crossed(levels, cluster)
    return frame.iloc[order].reset_index(drop=True), levels, cluster


def has_room_for(frame: pd.DataFrame, occasions: list[str]) -> bool:
    """Whether a fit would still be quick with a random effect for each combination of these columns."""
    counts = [_combined(frame, occasions).max() + 1, *(frame[name].nunique() for name in _grouping_columns(frame))]
    return bool(sum(counts) - max(counts) <= _MOST_WITH_OCCASIONS)


def between_levels(terms: Floats, codes: Integers) -> Flags:
    """For each column of the (rows, terms) matrix, whether most of its variation is between the levels in `codes`."""
    rows_in_level = np.maximum(np.bincount(codes), 1)
    found = []
    for term in terms.T:
        level_means = np.bincount(codes, term) / rows_in_level
        found.append(level_means[codes].var() > term.var() / 2)
    return np.array(found, dtype=bool)


def _grouping_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name in ("population", "year", "month") or name.startswith("sd[")]


def _combined(frame: pd.DataFrame, columns: list[str]) -> Integers:
    """For each row, the number of its combination of the values in these columns."""
    codes = np.zeros(len(frame), dtype=np.int64)
    for name in columns:
        codes = pd.factorize(codes * len(frame) + pd.factorize(frame[name])[0])[0]
    return codes


def _is_explained_by(covariates: dict[str, pd.Series], codes: Integers) -> bool:
    """Whether the intercept and the covariates already give every level in `codes` a rate of its own."""
    levels = codes.max() + 1
    if levels > len(covariates) + 1:
        return False
    indicators = {str(level): codes == level for level in range(levels)}
    return indicators.keys().isdisjoint(independent(covariates | indicators))


def _require_few_crossed(levels: pd.DataFrame, cluster: str) -> None:
    """Refuse random effects that would take too long to integrate. Each cluster is integrated apart."""
    if levels.size <= _MOST_CROSSED:
        return
    if cluster:
        counts = levels.groupby(levels[cluster].to_numpy()).nunique().max()
    else:
        counts = levels.nunique()
    besides_largest = counts.sum() - counts.max()
    if besides_largest > _MOST_CROSSED:
        raise InputError(
            f"The random effects besides the largest have {besides_largest:,} levels, and the limit is "
            f"{_MOST_CROSSED:,}. Leave out a `--random`, or join rare labels."
        )
