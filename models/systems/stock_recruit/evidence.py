"""The verdict on depensation, which must hold under both curves, and the cautions that go with it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from allee.data.notes import Note
from allee.models.description.dataset import Dataset
from allee.models.systems.stock_recruit.curves import Shape
from allee.models.systems.stock_recruit.families import scatter_is_uneven
from allee.models.systems.stock_recruit.stocks import Stock

Verdict = Literal["supported", "not supported", "cannot tell"]

EVIDENCE = "chances under each curve"
"""The title of the table of `chances` among a fit's findings."""

_SURE = 0.975
_RULED_OUT = 0.05
_SHORT = 20  # pairs: four for each parameter of the lognormal family


def chances(stock: Stock, shapes: Mapping[str, Shape | None]) -> pd.DataFrame:
    """A row for each curve in `shapes`, with two chances that recruits per spawner fall in a small stock.

    `depensation` is the chance of a fall near zero, and `fall_within_the_data` of one at the sizes seen. Both are NaN
    for a curve with no draws, or whose exponent does not vary because it is held or its uncertainty unmeasured.
    """
    rows = []
    for curve, shape in shapes.items():
        near_zero = within = math.nan
        if shape is not None and np.ptp(shape.c) > 0:
            near_zero = float(np.mean(shape.c > 1))
            within = float(np.mean(shape.shortfall(stock.smallest, stock.largest) > 0))
        rows.append((stock.label, curve, near_zero, within))
    return pd.DataFrame(rows, columns=["stock", "curve", "depensation", "fall_within_the_data"])


def both_curves_show_a_fall(evidence: pd.DataFrame) -> bool:
    """Whether the `chances` of one stock support depensation under each curve."""
    return bool((evidence["depensation"] >= _SURE).all())


def verdict(evidence: pd.DataFrame, stocks: Sequence[Stock], unconfirmed: Collection[Stock] = ()) -> Verdict:
    """Whether any of the `stocks` has depensation, given the `chances` of them all.

    A stock is `unconfirmed` if both curves show a fall that its small stocks alone do not.
    """
    # Looking at many stocks raises the bar for any one (Bonferroni's correction).
    bar = 1 - (1 - _SURE) / len(stocks)
    passes_under_both_curves = (evidence["depensation"] >= bar).groupby(evidence["stock"]).all()
    if any(passes_under_both_curves[stock.label] and stock not in unconfirmed for stock in stocks):
        return "supported"
    shows_no_fall = (evidence["fall_within_the_data"] <= _RULED_OUT).all()
    # A stock that was never low cannot rule depensation out.
    if shows_no_fall and all(stock.has_been_low for stock in stocks):
        return "not supported"
    return "cannot tell"


def curves_disagree(evidence: pd.DataFrame) -> bool:
    """Whether the `chances` of one stock support depensation under one curve alone."""
    return bool(evidence["depensation"].max() >= _SURE > evidence["depensation"].min())


def notes_on_pairing(data: Dataset, lag: int) -> list[Note]:
    """How the rows were paired, and whether the pairs were taken as independent."""
    notes = []
    if lag:
        notes.append(Note.of("stock_recruit.lagged", "info", pairs=len(data), lag=lag))
    if not data.ordered:
        notes.append(Note.of("stock_recruit.years_independent"))
    return notes


def notes_on_evidence(stock: Stock, evidence: pd.DataFrame, pairs: pd.DataFrame, by_bootstrap: bool) -> list[Note]:
    """Reasons to doubt one stock's verdict, given its `chances` and its `pairs`."""
    notes = []
    if curves_disagree(evidence):
        notes.append(Note.of("stock_recruit.curves_disagree", population=stock.label))
    if stock.pairs < _SHORT and by_bootstrap:
        notes.append(Note.of("stock_recruit.short_series", about="mle", population=stock.label, pairs=stock.pairs))
    rests_on_logs = not stock.is_counted and both_curves_show_a_fall(evidence)
    if rests_on_logs and scatter_is_uneven(pairs["stock"].to_numpy(), pairs["recruits"].to_numpy()):
        notes.append(Note.of("stock_recruit.uneven_scatter", population=stock.label))
    return notes


def notes_on_counts(stock: Stock) -> list[Note]:
    """What was made of one stock's recruits, if they were fitted as counts."""
    if not stock.is_counted:
        return []
    notes = [Note.of("stock_recruit.counted", "info", population=stock.label, unit=stock.unit)]
    if stock.stand_in:
        notes.append(Note.of("stock_recruit.zeros_restored", population=stock.label, stand_in=stock.stand_in))
    if stock.unexplained:
        notes.append(Note.of("stock_recruit.outside_recruits", population=stock.label, pairs=stock.unexplained))
    return notes
