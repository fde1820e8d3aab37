"""The columns of a stock-recruit `Dataset` and the order of a stock's parameters, which compiled code reads by place.

A row is one pair of stock and recruits. Rows are sorted by population, and then by year.

| column | |
|---|---|
| population | the number of the stock, from 0 |
| gap | the years since the row before, or 0 where the two are independent |
| stock | the spawners |
| typical_stock | the size at which that stock's curve is anchored |
| log_recruits | ln R in the lognormal family, and NaN in the other |
| recruits | R as a whole number of units in the negative binomial family, and NaN in the other |
| unit | the recruits that one such unit stands for, and 0 in the lognormal family |
| fewness | the smallest stock over this one: the share of that stock's scatter among parents that this one has |
| first_parameter | where that stock's parameters begin, among those of all the stocks |
"""

from allee.models.arrays import Floats
from allee.models.kernels import inlined

COLUMNS = (
    "population",
    "gap",
    "stock",
    "typical_stock",
    "log_recruits",
    "recruits",
    "unit",
    "fewness",
    "first_parameter",
)
POPULATION, GAP, STOCK, TYPICAL_STOCK, LOG_RECRUITS, RECRUITS, UNIT, FEWNESS, FIRST_PARAMETER = range(len(COLUMNS))

# The constants are 1 or 0: whether the curve is the sigmoid, and whether any stock is of the negative binomial family.
IS_SIGMOID, HAS_COUNTS = range(2)

# The first three parameters shape the curve. Only the negative binomial family has the last two.
LEVEL, DEPENSATION, BEND, SD, AUTOCORRELATION, EXTRA_SCATTER, OUTSIDE_RECRUITS = range(7)
CURVE_PARAMETERS = 3
LOGNORMAL_PARAMETERS = 5
COUNT_PARAMETERS = 7


@inlined
def is_counted(rows: Floats, row: int) -> bool:
    """Whether this row belongs to the negative binomial family."""
    return rows[row, UNIT] > 0


@inlined
def years_since_last(rows: Floats, row: int) -> int:
    """The years since the row before, or 0 if this row begins a stock or is independent of that one."""
    if row == 0 or rows[row, POPULATION] != rows[row - 1, POPULATION]:
        return 0
    return int(rows[row, GAP])
