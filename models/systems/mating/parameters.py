"""The parameters of the mating model, with the reasons for their priors."""

import math
from dataclasses import replace

from allee.models.description.parameters import Parameter
from allee.models.systems.mating import dynamics

INPUT_OF = {
    "pair_formation_rate": dynamics.RATE,
    "pair_duration": dynamics.DURATION,
    "male_mating_ability": dynamics.ABILITY,
    "initial_pair_share": dynamics.SHARE,
    "male_rest": dynamics.REST,
    "renewed_search": dynamics.RENEWAL,
    "oestrus_delay": dynamics.DELAY,
    "true_males": dynamics.MALES,
    "true_females": dynamics.FEMALES,
}

_DAYS = (0.05, 10_000.0)  # how far the search for any span of time may go
OF_VARIANT = {
    "initial-pairs": Parameter(
        "initial_pair_share",
        "proportion",
        "proportion",
        "Beta(1, 4)",
        "Pairs are seen before April, but the season peaks later: 95% of the weight is below about a half.",
        label="share of the scarcer sex paired on day 0",
    ),
    "male-rest": Parameter(
        "male_rest",
        "days",
        "positive",
        "LogNormal(1.1, 1)",
        "No measurements exist. A rest of half a day to three weeks spans negligible to a third of the season.",
        label="males' rest after pairing",
        search=_DAYS,
    ),
    "renewed-search": Parameter(
        "renewed_search",
        "proportion",
        "proportion",
        "Beta(1, 2)",
        "Females do take several males, at an unknown rate. Oestrus lasts four weeks at most, so lower is likelier.",
        label="chance that a female searches again",
    ),
    "staggered-oestrus": Parameter(
        "oestrus_delay",
        "days",
        "positive",
        "LogNormal(1.1, 1)",
        "No measurements exist. A mean wait of half a day to three weeks keeps most oestrus within the season.",
        label="mean wait for oestrus",
        search=_DAYS,
    ),
}


def could_be_polar_bears(males: float, females: float, area: float) -> bool:
    """Whether the density is 0.1 to 50 breeders in 1,000 km². Lancaster Sound has 3.94."""
    return 0.1 <= 1000 * (males + females) / area <= 50


def base_parameters(males: float, females: float, area: float) -> list[Parameter]:
    """The parameters that every variant has, with a polar bear's priors if the density could be a polar bear's.

    At the density of voles, a bear's rate pairs everyone at once. The likelihood is flat there, and a bear's prior
    would hold the posterior on that plateau.
    """
    daily = area / (24 * max(males, females))  # the rate at which a mate is found in a day
    rate = Parameter(
        "pair_formation_rate",
        "km²/h",
        "positive",
        "LogNormal(1, 1.5)",
        "A bear that walks a few km an hour and notices tracks within about a km searches a few km² an hour. "
        "95% of the weight lies from 0.14 to 51. Replace it for another species.",
        search=(1e-6 * daily, 200 * daily),  # from no mate in a thousand seasons to one within minutes
    )
    duration = Parameter(
        "pair_duration",
        "days",
        "positive",
        "LogNormal(2.7, 0.7)",
        "Polar bear pairs have been seen to last one to four weeks. 95% of the weight lies from 4 to 59 days.",
        search=_DAYS,
    )
    if not could_be_polar_bears(males, females, area):
        rate = replace(
            rate,
            prior=f"LogNormal({math.log(daily / 7):.2f}, 2)",
            reason="These are not a polar bear's densities, so it is centred on finding a mate in a week. 95% of the "
            "weight lies from three hours to a year.",
        )
        duration = replace(
            duration,
            prior="LogNormal(1.5, 1.5)",
            reason="For an unknown species: 95% of the weight lies from six hours to 85 days.",
        )
    return [
        rate,
        duration,
        Parameter(
            "male_mating_ability",
            "proportion",
            "proportion",
            "Uniform(0, 1)",
            "Every male searches again after a pairing, as Molnár et al. 2008 assume. Pairing counts cannot "
            "estimate it, and a lower value lowers mating success.",
            fixed=1.0,
        ),
    ]


def true_number(sex: str, stated: float, log_sd: float) -> Parameter:
    """The true number of "males" or "females", where the `stated` one has an error of `log_sd` on the log scale."""
    return Parameter(
        f"true_{sex}",
        sex,
        "positive",
        f"LogNormal({math.log(stated):.4f}, {10 * log_sd:.4g})",
        "Ten times as wide as the standard error of the stated number, which enters as an observation.",
        label=f"true number of {sex}",
    )
