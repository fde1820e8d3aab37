"""Records of single bears, classified by the rules of Molnár et al. 2008. A `frame` has one row a bear."""

import re
import unicodedata

import numpy as np
import pandas as pd

from allee.data.table import Exclusion

PAIRED = "paired"
SOLITARY = "solitary"
MATURE_AGE = {"male": 5, "female": 4}
YOUNG_REMEDY = (
    "write none, COY (cubs of the year), yearling or 2-year-old. A bare number could be a count or an age: "
    "if it is the age of the young, map it with `--column cub_age=HEADER`"
)
_IMMATURE = "immature (males under 5, females under 4)"
_WITH_CUBS = "female with cubs of the year or yearlings"
_BY_RULE = (_IMMATURE, _WITH_CUBS)  # these bears are no breeders, so nothing is lost with them
_NO_YOUNG = -1.0
# The English and French labels for young of each age, once in plain lower case. A leading digit is their number.
_LABELS_OF_AGE = {
    _NO_YOUNG: r"|no|n|non|none|nil|alone|single|solitary|no (cubs?|young)|aucune?|seule?",
    0.0: r"(\d )?(coys?|c0|cubs? of (the )?year|oursons? de l annee)",
    1.0: r"(\d )?(yearlings?|yrlgs?|ylgs?|yrl|c1|(1|one) ?(yo|yr|y|year)s?( olds?)?|(oursons? d )?(1|un) an)",
    2.0: r"(\d )?(c2|(2|two) ?(yo|yr|y|year)s?( olds?)?|(oursons? de )?(2|deux) ans)",
}


def classify(frame: pd.DataFrame) -> pd.Series:
    """Each bear's status: `PAIRED`, `SOLITARY`, or the reason that it does not count.

    Males count from age 5 and females from 4, unless they have cubs of the year or yearlings. Bears are together
    when they share a date and a group, and are not marked as unpaired. There the oldest of each sex pair off, and
    the rest are solitary. Recaptures count.
    """
    label, together = groups(frame)
    group = group_numbers(frame, label).where(together)
    unaged = frame["age"].isna()
    reasons = {
        "age missing": unaged,
        _IMMATURE: frame["age"] < frame["sex"].map(MATURE_AGE),
        _WITH_CUBS: with_cubs(frame),
        "with a bear whose age is missing": group.isin(group[unaged].dropna()) & (label != ""),
    }
    first_reason = np.select(list(reasons.values()), list(reasons), SOLITARY)
    status = pd.Series(first_reason, index=frame.index, dtype=object)

    adults = frame.assign(group=group)[together & (status == SOLITARY)]
    oldest_first = adults.sort_values("age", ascending=False, kind="stable")
    status[oldest_first.index[has_partner(oldest_first, within="group")]] = PAIRED
    return status


def is_counted(status: pd.Series) -> pd.Series:
    """Mark the bears whose `status` is paired or solitary."""
    return status.isin([PAIRED, SOLITARY])


def has_partner(frame: pd.DataFrame, within: str) -> pd.Series:
    """Mark the bears that pair off, in the order of the rows, among those with one value in the column `within`."""
    is_female = (frame["sex"] == "female").groupby(frame[within])
    females = is_female.transform("sum")
    males = is_female.transform("size") - females
    return frame.groupby([within, "sex"]).cumcount() < np.minimum(females, males)


def groups(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each bear's group label ("" for none), and whether it was with others."""
    label = frame["group"] if "group" in frame else pd.Series("", index=frame.index)
    if "paired" not in frame:
        return label, label != ""
    return label, (frame["paired"] == 1) | ((label != "") & frame["paired"].isna())


def group_numbers(frame: pd.DataFrame, label: pd.Series) -> pd.Series:
    """A number that the bears with the same date and the same `label` share."""
    return frame.assign(label=label).groupby(["date", "label"]).ngroup()


def with_cubs(frame: pd.DataFrame) -> pd.Series:
    """Mark the females that have cubs of the year or yearlings."""
    cub_age = pd.Series(_NO_YOUNG, index=frame.index)
    if "young" in frame:
        cub_age = age_of_young(frame["young"])
    if "cub_age" in frame:
        cub_age = frame["cub_age"].fillna(cub_age)
    return (frame["sex"] == "female") & cub_age.between(0, 2, inclusive="left")


def tally(frame: pd.DataFrame, status: pd.Series) -> tuple[pd.DataFrame, tuple[Exclusion, ...]]:
    """Counts in the form of a daily table, one row a bear, and the bears that were left out."""
    is_female = frame["sex"] == "female"
    is_paired = status == PAIRED
    counts = {
        "solitary_males": ~is_female & ~is_paired,
        "solitary_females": is_female & ~is_paired,
        "pairs": is_female & is_paired,  # a pair counts once, in the row of its female
    }
    counted = is_counted(status)
    reasons = status[~counted]
    excluded = tuple(
        Exclusion(str(reason), tuple(map(int, rows.index)), expected=reason in _BY_RULE)
        for reason, rows in reasons.groupby(reasons)
    )
    return pd.DataFrame(counts, dtype=float).assign(date=frame["date"])[counted], excluded


def age_of_young(labels: pd.Series) -> pd.Series:
    """The age that each label gives: 0, 1 or 2 years; -1 for no young; NaN for a label that is not understood."""
    return labels.map({label: _age(label) for label in labels.unique()}).astype(float)


def _age(label: str) -> float:
    unaccented = unicodedata.normalize("NFKD", label.replace("’", " ")).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[a-z0-9]+", unaccented.lower()))
    if label and not words:  # such as "?", which must not pass for a blank
        return np.nan
    for age, pattern in _LABELS_OF_AGE.items():
        if re.fullmatch(pattern, words):
            return age
    return np.nan
