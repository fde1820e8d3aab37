"""The notes and the conclusions of a calibration and of a survey plan."""

import math

import pandas as pd

from allee.models.shared.formatting import listed, number
from allee.reports.wording.notes import Wording

_METHODS = {"mle": "by maximum likelihood", "posterior": "by the sampler", "weighed posterior": "in every form"}


def _failed(failed: int, requested: int, many: bool, method: str = "", effort: str = "", design: str = "") -> str:
    how = _METHODS[method] if method else f"with {effort} (“{design}”)"
    text = f"{failed:,} of {requested:,} simulated data sets could not be fitted reliably {how}."
    return f"{text} That is many, and the coverage is that of the others only." if many else text


NOTES = {
    "simulation.failed": Wording(_failed),
    "simulation.truth_for_bootstrap": Wording(
        "The stated true values are for the bootstrap. The posterior's are drawn from the priors."
    ),
    "simulation.posterior_only": Wording("{reason} Only the posterior is calibrated."),
    "simulation.truth_taken_as_known": Wording(
        "The plan takes the true values as known.", "Try others within their intervals (`--truth`) before you commit."
    ),
    "simulation.truth_arbitrary": Wording(
        "The table does not settle {names:and}, so this plan rests on an arbitrary value."
    ),
    "simulation.too_narrow": Wording(
        "In some rows the intervals miss the truth too often, so their width and power flatter."
    ),
}
_VERDICTS = {
    ("too narrow", "biased"): "Do not trust the intervals of {} at this design.",
    ("too wide",): "Those of {} are wider than they need be, which is safe.",
    ("cannot tell",): "Too few data sets were fitted to judge {}.",
}


def calibration_conclusion(table: pd.DataFrame, interval: float) -> str:
    sentences = []
    for verdicts, template in _VERDICTS.items():
        if names := [f"{row.label} ({row.method})" for row in table[table["verdict"].isin(verdicts)].itertuples()]:
            sentences.append(template.format(listed(names)))
    if (table["verdict"] == "holds").any():
        sentences.append(f"{'The other' if sentences else 'The'} {100 * interval:g}% intervals hold at this design.")
    return " ".join(sentences)


def plan_conclusion(table: pd.DataFrame, unit: str, power: float) -> str:
    def way(row: pd.Series) -> str:
        return f"{row['effort']:,} {unit}, in the design “{row['design']}”"

    chief = table[table["quantity"] == table["quantity"].iloc[0]]
    label = chief["label"].iloc[0]
    sound = chief[~chief["too_narrow"] & chief["width"].notna()]
    if sound.empty:
        return f"No design tried gives a sound interval for {label}. Try more effort (`--effort`)."
    best = sound.loc[sound["width"].idxmin()]
    width = (
        f"The narrowest interval, typically {number(best['width'], 2)} wide, comes from {way(best)}."
        if math.isfinite(best["width"])
        else "In every design the interval is typically open."
    )
    if chief["power"].isna().all():
        return f"This plan is for {label}. {width}"
    aim = (
        f"This plan is for {label}, taken to be {number(best['truth'])}. A clear result is an interval wholly on "
        f"that side of {number(best['threshold'])}."
    )
    enough = sound[sound["power"] >= power].sort_values(["effort", "power"], ascending=[True, False])
    if enough.empty:
        return f"{aim} No design tried gives one {100 * power:g}% of the time. {width}"
    least = enough.iloc[0]
    ends = f"{100 * least['power_lower']:.0f} to {min(100 * least['power_upper'], 99):.0f}%"
    return (
        f"{aim} The least effort tried that gives one {100 * power:g}% of the time is {way(least)}; "
        f"allowing for simulation error, its power is {ends}. {width}"
    )
