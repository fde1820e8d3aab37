"""Records of single bears, classified by the rules of Molnár et al. 2008."""

import re
import unicodedata

import numpy as np
import pandas as pd

from allee.data.table import Exclusion

MATURE_AGE = {"male": 5, "female": 4}
YOUNG_REMEDY = (
    "write none, COY (cubs of the year), yearling or 2-year-old. A bare number could be a count or an age: "
    "if it is the age of the young, map it with `--column cub_age=HEADER`"
)
_YOUNG = {
    -1.0: r"|no|n|non|none|nil|alone|single|solitary|no (cubs?|young)|aucune?|seule?",
    0.0: r"(\d )?(coys?|c0|cubs? of (the )?year|oursons? de l annee)",
    1.0: r"(\d )?(yearlings?|yrlgs?|ylgs?|yrl|c1|(1|one) ?(yo|yr|y|year)s?( olds?)?|(oursons? d )?(1|un) an)",
    2.0: r"(\d )?(c2|(2|two) ?(yo|yr|y|year)s?( olds?)?|(oursons? de )?(2|deux) ans)",
}


def classify(frame: pd.DataFrame) -> pd.Series:
    """Each bear's status: "paired", "solitary", or the reason that it does not count.

    Males count from age 5 and females from 4, unless they have cubs of the year or yearlings. Bears are together
    when they share a date and a group, and are not marked as unpaired. There the oldest of each sex pair off, and
    the rest are solitary. Recaptures count.
    """
    female = frame["sex"] == "female"
    label, together = groups(frame)
    group = frame.assign(label=label).groupby(["date", "label"]).ngroup().where(together)

    unaged = frame["age"].isna()
    reasons = {
        "age missing": unaged,
        "immature (males under 5, females under 4)": frame["age"] < frame["sex"].map(MATURE_AGE),
        "female with cubs of the year or yearlings": with_cubs(frame),
        "with a bear whose age is missing": group.isin(group[unaged].dropna()) & (label != ""),
    }
    status = pd.Series(np.select(list(reasons.values()), list(reasons), "solitary"), index=frame.index, dtype=object)

    adults = frame.assign(group=group, female=female)[together & (status == "solitary")]
    adults = adults.sort_values("age", ascending=False, kind="stable")
    females = adults.groupby("group")["female"].transform("sum")
    pairs = np.minimum(females, adults.groupby("group")["female"].transform("size") - females)
    status[adults.index[adults.groupby(["group", "sex"]).cumcount() < pairs]] = "paired"
    return status


def groups(frame: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Each bear's group label ("" for none), and whether it was with others."""
    label = frame["group"] if "group" in frame else pd.Series("", index=frame.index)
    if "paired" not in frame:
        return label, label != ""
    return label, (frame["paired"] == 1) | ((label != "") & frame["paired"].isna())


def with_cubs(frame: pd.DataFrame) -> pd.Series:
    """Mark the females that have cubs of the year or yearlings."""
    cub_age = age_of_young(frame["young"]) if "young" in frame else pd.Series(-1.0, index=frame.index)
    if "cub_age" in frame:
        cub_age = frame["cub_age"].fillna(cub_age)
    return (frame["sex"] == "female") & cub_age.between(0, 2, inclusive="left")


def tally(frame: pd.DataFrame, status: pd.Series) -> tuple[pd.DataFrame, tuple[Exclusion, ...]]:
    """Counts in the form of a daily table, one row a bear, and the bears that were left out."""
    counted = status.isin(["paired", "solitary"])
    female, paired = frame["sex"] == "female", status == "paired"
    counts = {"solitary_males": ~female & ~paired, "solitary_females": female & ~paired, "pairs": female & paired}
    excluded = tuple(
        Exclusion(str(reason), tuple(map(int, rows.index)))
        for reason, rows in status[~counted].groupby(status[~counted])
    )
    return pd.DataFrame(counts, dtype=float).assign(date=frame["date"])[counted], excluded


def age_of_young(labels: pd.Series) -> pd.Series:
    """0, 1 or 2 years; -1 for no young; NaN for a label that is not understood."""
    return labels.map({label: _age(label) for label in labels.unique()}).astype(float)


def _age(label: str) -> float:
    plain = unicodedata.normalize("NFKD", label.replace("’", " ")).encode("ascii", "ignore").decode().lower()
    words = " ".join(re.findall(r"[a-z0-9]+", plain))
    if label and not words:
        return np.nan
    return next((age for age, pattern in _YOUNG.items() if re.fullmatch(pattern, words)), np.nan)
