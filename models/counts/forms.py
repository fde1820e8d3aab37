"""The forms of growth that the default weighs, and which of them each future follows."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from allee.data.errors import InputError
from allee.models.counts.structure import Structure
from allee.models.draws import Draws
from allee.models.priors import Floats

OWN_FORM = "Allee"
FORMS = {
    OWN_FORM: ("allee", 1 / 2),
    "Ricker": ("ricker", 1 / 6),
    "exponential": ("exponential", 1 / 6),
    "Gompertz": ("gompertz-level", 1 / 6),
}
"""By name: the growth of its `Structure`, and its weight before the data are seen.

An Allee effect has even odds, and the other forms share the rest. `benchmarks/counts_forecasts.py` scores the result.
"""

WITH_EFFECT, WITHOUT_EFFECT = "allee-effect", "no-allee-effect"
_GOLDEN = (5**0.5 - 1) / 2


@lru_cache(maxsize=16)
def structure_as(structure: Structure, form: str) -> Structure:
    return replace(structure, growth=FORMS[form][0])


def weights_of(draws: Draws, population: int) -> dict[str, float]:
    """Each form's share of the support in one population."""
    found = {name: form.weights[population % len(form.weights)] for name, form in draws.forms.items()}
    shares = np.maximum(list(found.values()), 1e-300)
    return dict(zip(found, (shares / shares.sum()).tolist(), strict=True)) or {OWN_FORM: 1.0}


def chosen_forms(draws: Draws, population: int, assume: str) -> dict[str, np.ndarray]:
    """By form, which draws follow it. They are spread evenly, in proportion to the weights. One draw takes the best."""
    weights = weights_of(draws, population)
    if assume == WITH_EFFECT:
        weights = {OWN_FORM: 1.0}
    elif assume == WITHOUT_EFFECT:
        del weights[OWN_FORM]
        if not weights:
            raise InputError(
                "No form of growth without an Allee effect was fitted, or has the parameters that are stated, so "
                "none can be assumed. Fit with --growth ricker."
            )
    shares: Floats = np.array(list(weights.values()))
    places = np.searchsorted(np.cumsum(shares) / shares.sum(), (0.5 + _GOLDEN * np.arange(len(draws))) % 1)
    if draws.is_point:
        places[:] = shares.argmax()
    return {name: places == k for k, name in enumerate(weights) if (places == k).any()}
