"""Tables 1 and 2 of Gascoigne & Lipcius 2004, restated."""

import pandas as pd

from allee.models.systems.functional_response.framework import ALLEE_EFFECT

# Table 1 grades an Allee effect once by the functional response, and once by the aggregative. Type III gives none.
_BY_FUNCTIONAL = {"I": "weak", "II": "yes"}
_BY_AGGREGATIVE = {"constant": "strong", "I": "weak", "II": "yes"}

_CASES = (
    ("quokka", "introduced foxes and cats", "demographic", "100 to 150 animals",
     "Smaller populations die out.", "Sinclair et al. 1998"),
    ("black-footed rock wallaby", "introduced foxes", "demographic", "5 to 10 animals",
     "Smaller populations die out.", "Sinclair et al. 1998"),
    ("eastern barred bandicoot", "introduced foxes and cats", "demographic", "",
     "The decline quickens as numbers fall.", "Sinclair et al. 1998"),
    ("Hutton's and sooty shearwaters", "introduced pigs and stoats", "demographic", "about 600 pairs",
     "Only large colonies hold their numbers.", "Cuthbert 2002"),
    ("thick-billed murre", "gulls", "demographic", "",
     "Only large, dense colonies hold their numbers.", "Gilchrist 1999"),
    ("migrating salmonids", "mergansers", "component", "", "A small run loses a greater share.", "Wood 1987"),
    ("cod", "commercial fishing", "demographic", "",
     "The same effort took a growing share of a shrinking stock.", "Rose & Kulka 1999"),
    ("four lake fishes", "anglers", "demographic", "", "As for cod, in one stock after another.", "Post et al. 2002"),
    ("soft-shelled clam", "blue crab", "demographic", "",
     "It vanishes seasonally from mud (type II) and lasts in sand (type III).",
     "Eggleston et al. 1992; Seitz et al. 2001"),
    ("crown-of-thorns starfish", "reef fishes", "demographic", "about 250 per km² of reef",
     "Sparse populations shrink and dense ones grow.", "Dulvy et al. 2004"),
    ("meerkat", "jackals, eagles and others", "component", "",
     "Young survive worse in small groups, but only where predators are many.", "Clutton-Brock et al. 1999"),
)  # fmt: skip


def cases() -> pd.DataFrame:
    """The eleven field cases in table 2 of Gascoigne & Lipcius 2004. Each study is named as they cite it."""
    return pd.DataFrame(_CASES, columns=["prey", "predator", "allee_effect", "threshold", "finding", "study"])


def beside_table_1(pairings: pd.DataFrame, convention: str) -> pd.DataFrame:
    """The table of `pairings`, with the columns `table_1`, `agrees` and `why` added."""
    rows = [_in_table_1(row.functional, row.aggregative, row.verdict, convention) for row in pairings.itertuples()]
    return pairings.join(pd.DataFrame(rows, columns=["table_1", "agrees", "why"]))


def _in_table_1(functional: str, aggregative: str, found: str, convention: str) -> tuple[str, bool, str]:
    """What table 1 of Gascoigne & Lipcius says of a pairing, whether our result agrees, and any reason why not.

    Args:
        functional: The type of the functional response, such as "III", and `aggregative` that of the aggregative one.
        found: Our result, which is `ALLEE_EFFECT` or another.
        convention: "mechanistic" if the risk is multiplied by the number of predators. Otherwise it is multiplied by
            the predators for each prey, as in the paper. In the reasons, N is the density of prey, and γ the
            constant of the type III response.
    """
    has_effect_there = "III" not in (functional, aggregative)
    stated = ["no"]
    if has_effect_there:
        stated = list(dict.fromkeys([_BY_FUNCTIONAL[functional], _BY_AGGREGATIVE[aggregative]]))
    agrees = (found == ALLEE_EFFECT) == has_effect_there
    if not agrees and convention == "mechanistic":
        why = "The paper counts predators per prey. Counting predators, risk vanishes as they leave scarce prey."
    elif not agrees:
        why = "Dividing constant predators by N cancels the refuge of type III, and leaves the risk 1/(1 + γN²)."
    elif len(stated) > 1:
        why = "Two rows of table 1 cover this pairing, and grade it differently."
    else:
        why = ""
    return " / ".join(stated), agrees, why
