"""A long list of treatments, with a row for each population, year and name, as one yes or no for each name."""

import pandas as pd

from allee.data.grid import shown
from allee.data.headers.lookup import find_header
from allee.data.headers.names import fit
from allee.data.joining.further import Further
from allee.data.schema import Column
from allee.data.text import label_key

NAME = Column("treatment", "label", synonyms=("name", "treatment name", "action", "intervention", "management"))
APPLIED = Column("applied", "flag", required=False, keep_missing=True, synonyms=("done", "treated", "active"))


def names_listed(further: Further, stated_header: str) -> list[str]:
    """The names of the treatments in a further table, or nothing if it is no such list.

    `stated_header` is the column that the user said holds them, or "".
    """
    if stated_header:
        places = find_header(stated_header, further.headers)
    else:
        places = [place for place, header in enumerate(further.headers) if fit(header, NAME)]
    if not places or places[0] >= len(further.columns):
        return []
    return [shown(cell) for cell in further.columns[places[0]].values if cell != ""]


def is_listed(name: str, names: list[str]) -> bool:
    """Whether a covariate's name is that of a treatment, however it is cased or spaced."""
    return label_key(name) in map(label_key, names)


def lists_only_treated(rows: pd.DataFrame) -> bool:
    """Whether a list never says no. Whatever it leaves out was then not done."""
    return APPLIED.role not in rows or not (rows[APPLIED.role] == 0).any()


def yes_or_no(rows: pd.DataFrame, whole_list: pd.DataFrame, name: str, keys: list[str]) -> pd.Series:
    """Whether the treatment `name` was applied, for each of the `keys` that the `whole_list` has under any name.

    It is 1 if any of its `rows` says yes, NaN if all leave that blank, and otherwise 0.
    """
    own = rows[rows[NAME.role].map(label_key) == label_key(name)]
    if APPLIED.role not in own:
        own = own.assign(**{APPLIED.role: 1.0})
    applied = own.groupby(keys)[APPLIED.role].max()
    if lists_only_treated(whole_list):
        applied = applied.fillna(0.0)
    every_key = whole_list.groupby(keys).size().index
    return applied.reindex(every_key, fill_value=0.0)
