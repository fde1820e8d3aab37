"""The kernel of the recapture model: from parameters to the links of each step, and back again for the gradient.

After the columns of `likelihood`, the rows have one column for each parameter. The constants say what it holds:

| form of the parameter | what it adds to a link | its column |
|---|---|---|
| COEFFICIENT | value × column | the term |
| PROBABILITY | logit(value) × column | 1 where it applies |
| HALF_SATURATION | -ln(1 + value × column), or its mirror image for a negative value | 1 / N |
| SD | value × a standard normal effect | the effect's place among its population's, or -1 |
"""

import math
from collections.abc import Sequence

import numpy as np

from allee.models.arrays import Flags, Floats
from allee.models.kernels import compiled
from allee.models.systems.recapture.blocks import substitute_back
from allee.models.systems.recapture.laplace import RandomEffects, fill_derivatives, find_mode
from allee.models.systems.recapture.likelihood import (
    CHANCES,
    COLUMNS,
    POPULATION,
    fill_chances,
    fill_score,
    log_likelihood,
)

COEFFICIENT, PROBABILITY, HALF_SATURATION, SD = range(4)

_FIRST_TERM = len(COLUMNS)
_OWN_EFFECTS, _ALL_EFFECTS, _FIRST_PARAMETER = range(3)
_MARGIN = 1e-10  # keeps a probability off 0 and 1, where it has no logit
_LEAST_SD = 1e-6  # below which rounding would swamp the derivative by an SD


def constants_of(own: int, shared: int, forms: Sequence[int], links: Sequence[int]) -> Floats:
    """The kernel's constants, given the numbers of effects in a population and each parameter's form and link."""
    return np.concatenate([[own, own + shared], np.column_stack([forms, links]).ravel()]).astype(float)


def standard_effects(count: int, rows: Floats, constants: Floats, rng: np.random.Generator | None) -> Floats:
    """`count` sets of standard normal effects, of shape (count, populations, size). With no `rng`, they are 0."""
    shape = (count, int(rows[-1, POPULATION]) + 1, int(constants[_ALL_EFFECTS]))
    if rng is None:
        return np.zeros(shape)
    effects = rng.standard_normal(shape)
    own = int(constants[_OWN_EFFECTS])
    effects[:, :, own:] = effects[:, :1, own:]
    return effects


@compiled
def kernel(theta: Floats, free: Flags, rows: Floats, constants: Floats, pointwise: Floats, gradient: Floats) -> None:
    """The log-likelihood of the histories, with any random effects integrated out."""
    links = fixed_links(theta, rows, constants)
    random = random_effects(theta, rows, constants)
    by_link = np.empty_like(links)
    by_sd = np.empty(len(random.sds))
    if random.size:
        mode = find_mode(rows, links, random)
        pointwise[0] = mode.log_integral
        if not (free.any() and math.isfinite(mode.log_integral)):
            return
        fill_derivatives(rows, random, mode, by_link, by_sd)
    else:
        chances = np.empty((len(rows), CHANCES))
        fill_chances(rows, links, chances)
        log_likelihood(rows, chances, pointwise)
        if not free.any():
            return
        fill_score(rows, chances, by_link, np.empty(len(rows)))
    _add_gradient(theta, rows, constants, by_link, by_sd, gradient)


@compiled
def fixed_links(theta: Floats, rows: Floats, constants: Floats) -> Floats:
    """The logits of survival and detection without their random effects, of shape (steps, 2)."""
    links = np.zeros((len(rows), 2))
    for j, value in enumerate(theta):
        form, link = _form_and_link(constants, j)
        if form == SD:
            continue
        if form == PROBABILITY:
            value = np.log(value + _MARGIN) - np.log(1 - value + _MARGIN)
        for i in range(len(rows)):
            term = rows[i, _FIRST_TERM + j]
            if form == HALF_SATURATION:
                links[i, link] -= math.copysign(math.log1p(abs(value) * term), value)
            else:
                links[i, link] += value * term
    return links


@compiled
def fill_links_of_draws(thetas: Floats, rows: Floats, constants: Floats, links: Floats) -> None:
    """Fill `links`, of shape (rows of `thetas`, steps, 2), with the `fixed_links` of each draw."""
    for n in range(len(thetas)):
        of_draw = fixed_links(thetas[n], rows, constants)
        for i in range(len(rows)):
            for link in range(2):
                links[n, i, link] = of_draw[i, link]


@compiled
def random_effects(theta: Floats, rows: Floats, constants: Floats) -> RandomEffects:
    """The random effects, with a factor for each parameter that is an SD."""
    factors = 0
    for j in range(len(theta)):
        factors += _form_and_link(constants, j)[0] == SD
    places = np.empty((len(rows), factors), dtype=np.int64)
    acts_on = np.empty(factors, dtype=np.int64)
    sds = np.empty(factors)
    k = 0
    for j in range(len(theta)):
        form, link = _form_and_link(constants, j)
        if form == SD:
            for i in range(len(rows)):
                places[i, k] = int(rows[i, _FIRST_TERM + j])
            acts_on[k] = link
            sds[k] = max(theta[j], _LEAST_SD)
            k += 1
    populations = int(rows[-1, POPULATION]) + 1
    return RandomEffects(places, acts_on, sds, populations, int(constants[_OWN_EFFECTS]), int(constants[_ALL_EFFECTS]))


@compiled
def fill_effects_given_data(thetas: Floats, rows: Floats, constants: Floats, effects: Floats) -> None:
    """Turn `standard_effects` for each row of `thetas` into standardised effects given the data. Zeros give modes."""
    for n in range(len(thetas)):
        random = random_effects(thetas[n], rows, constants)
        mode = find_mode(rows, fixed_links(thetas[n], rows, constants), random)
        drawn = effects[n]
        if not math.isfinite(mode.log_integral):
            continue  # the data cannot place the effects at these values, so they are left as their prior has them
        substitute_back(mode.factor, drawn, random.size)
        for population in range(random.populations):
            for place in range(random.size):
                drawn[population, place] += mode.effects[population, place]


@compiled
def _add_gradient(
    theta: Floats, rows: Floats, constants: Floats, by_link: Floats, by_sd: Floats, gradient: Floats
) -> None:
    """Carry the derivatives by the links and by the factors' SDs to the parameters, by the chain rule."""
    factor = 0
    for j, value in enumerate(theta):
        form, link = _form_and_link(constants, j)
        if form == SD:
            # The likelihood depends on the square of an SD, so its slope falls in a straight line to 0 at 0.
            gradient[j] += by_sd[factor] * min(value / _LEAST_SD, 1.0)
            factor += 1
            continue
        total = 0.0
        for i in range(len(rows)):
            term = rows[i, _FIRST_TERM + j]
            if form == HALF_SATURATION:
                term = -term / (1 + abs(value) * term)
            total += by_link[i, link] * term
        if form == PROBABILITY:
            total *= 1 / (value + _MARGIN) + 1 / (1 - value + _MARGIN)
        gradient[j] += total


@compiled
def _form_and_link(constants: Floats, j: int) -> tuple[int, int]:
    """The form of parameter `j`, and whether it acts on SURVIVAL or DETECTION."""
    return int(constants[_FIRST_PARAMETER + 2 * j]), int(constants[_FIRST_PARAMETER + 2 * j + 1])
