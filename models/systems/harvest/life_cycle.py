"""One year in the life of a population, counted at the start of the mating season.

Bears mate, are harvested, then survive and give birth. Females mate from age 4 and males from 5. A female with cubs
or yearlings does not mate and is not harvested; she is free again a year after she loses her cubs, or when they are
two. Published survival of young includes the loss of the mother, so it is applied whatever becomes of her.
Cubs are known only through their mothers, and count in no total.

A `state` is the number in each class, of shape (CLASSES,), and is changed in place. `luck` has a standard normal
deviate for each random event of the year, or NaN where each is to take its expected number.
"""

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled, inlined
from allee.models.shared.population.chance import binomial_quantile

# Where each group of classes begins in a state.
YOUNG_FEMALES = 0  # four classes, of ages 1 to 4
PRIME = 4  # females of 5 to 20, in the four conditions below
OLD = 8  # females of 21 and over, likewise
YOUNG_MALES = 12  # four classes, of ages 1 to 4
PRIME_MALES = 16
OLD_MALES = 17
CLASSES = 18
FREE, ONE_CUB, TWO_CUBS, YEARLINGS = range(4)
_AGED_FOUR = 3  # the last class of the young
_PRIME_YEARS = 16

BREEDING_FEMALES = (YOUNG_FEMALES + _AGED_FOUR, PRIME + FREE, OLD + FREE)
_HUNTED_FEMALES = np.array([YOUNG_FEMALES + 1, YOUNG_FEMALES + 2, *BREEDING_FEMALES])
_HUNTED_MALES = np.arange(YOUNG_MALES + 1, CLASSES)

CUB, SUBADULT, ADULT, SENIOR, MALE_SUBADULT, MALE_ADULT, MALE_SENIOR, LITTER_SIZE, LITTER_PRODUCTION = range(9)
"""Positions in a vector of vital rates."""

# Where each event's deviate is in `luck`. Each keeps its own, so that scenarios share their luck.
_OF_PRIME = 0  # eight events of the prime females, in the order below
_OF_OLD = 8  # and the same eight of the old ones
_SINGLE_LIVES, _BOTH_LIVE, _ONE_TWIN_LIVES, _FREE_LIVE, _MOTHERS_LIVE, _FREED_LIVE, _LITTERS, _TWINS = range(8)
_FEMALES_AGE = 16  # three events, one for each condition
_FEMALES_MATURE = 19
_PRIME_MALES_LIVE = 20
_MALES_AGE = 21
_OLD_MALES_LIVE = 22
_MALES_MATURE = 23
_YOUNG_FEMALES_LIVE = 24  # three events, one for each age
_YOUNG_MALES_LIVE = 27  # likewise
_YEARLINGS_ARE_FEMALE = 30
_FEMALES_CROWDED_OUT = 31
_FEMALES_TAKEN = 32  # five events, one for each hunted class
_MALES_TAKEN = 37  # likewise
_MALES_CROWDED_OUT = 42
EVENTS = 43

# Between survival and births no female has cubs, so this class holds those that have just lost or weaned their young.
_JUST_FREED = ONE_CUB


@compiled
def breeders(state: Floats) -> tuple[float, float]:
    """Mature males, and females free to breed."""
    males = state[PRIME_MALES] + state[OLD_MALES]
    females = state[YOUNG_FEMALES + _AGED_FOUR] + state[PRIME + FREE] + state[OLD + FREE]
    return males, females


@compiled
def ageing(rates: Floats) -> tuple[float, float]:
    """The shares of the prime females and of the prime males that turn old each year, at these vital `rates`."""
    return _share_aged_20(rates[ADULT]), _share_aged_20(rates[MALE_ADULT])


@compiled
def harvest(state: Floats, males: float, females: float, luck: Floats) -> None:
    """Take bears of two and over at random within each sex. A sex that runs out is not made up from the other."""
    _take(state, _HUNTED_FEMALES, females, luck, _FEMALES_TAKEN)
    _take(state, _HUNTED_MALES, males, luck, _MALES_TAKEN)


@compiled
def advance(state: Floats, rates: Floats, turning_old: tuple[float, float], success: float, luck: Floats) -> None:
    """A year's survival, ageing and births, at this mating `success`. `ageing` gives `turning_old`."""
    yearlings = _survive_as_families(state, PRIME, rates[CUB], rates[ADULT], luck, _OF_PRIME)
    yearlings += _survive_as_families(state, OLD, rates[CUB], rates[SENIOR], luck, _OF_OLD)
    _age_adult_females(state, rates, turning_old[0], luck)
    _give_birth(state, PRIME, rates, success, luck, _OF_PRIME)
    _give_birth(state, OLD, rates, success, luck, _OF_OLD)
    _age_adult_males(state, rates, turning_old[1], luck)
    _age_the_young(state, rates, yearlings, luck)


@compiled
def crowd_out(state: Floats, ceiling: float, luck: Floats) -> None:
    """Where bears of one and over number more than the ceiling, the excess is lost from among the yearlings."""
    yearlings = state[YOUNG_FEMALES] + state[YOUNG_MALES]
    excess = min(state.sum() - ceiling, yearlings)
    if excess > 0:
        for sex, event in ((YOUNG_FEMALES, _FEMALES_CROWDED_OUT), (YOUNG_MALES, _MALES_CROWDED_OUT)):
            state[sex] -= binomial_quantile(state[sex], excess / yearlings, luck[event])


@compiled
def matrices(rates: Floats, success: float) -> Floats:
    """The expected year without harvest at a fixed mating success, as a matrix for each row of `rates`.

    Shape (draws, class next year, class now). Each column is what becomes of one bear of that class.
    """
    futures = np.zeros((len(rates), CLASSES, CLASSES))
    no_luck = np.full(EVENTS, np.nan)
    for draw in range(len(rates)):
        turning_old = ageing(rates[draw])
        for start in range(CLASSES):
            futures[draw, start, start] = 1.0
            advance(futures[draw, start], rates[draw], turning_old, success, no_luck)
    return futures.transpose(0, 2, 1)


@inlined
def _share_aged_20(survival: float) -> float:
    """The share of a steady class of 5- to 20-year-olds that is 20."""
    return survival ** (_PRIME_YEARS - 1) * (1 - survival) / (1 - survival**_PRIME_YEARS)


@inlined
def _take(state: Floats, classes: Integers, wanted: float, luck: Floats, first_event: int) -> None:
    """Take `wanted` bears from these `classes`. Each in turn gives a binomial share of those still wanted."""
    left = 0.0
    for hunted in classes:
        left += state[hunted]
    for k in range(len(classes)):
        present = state[classes[k]]
        if present > 0 and wanted > 0:
            taken = binomial_quantile(wanted, min(present / left, 1.0), luck[first_event + k])
            beyond_later_classes = wanted - (left - present)
            taken = min(max(taken, beyond_later_classes), present)
            state[classes[k]] = present - taken
            wanted -= taken
        left -= present


@inlined
def _survive_as_families(state: Floats, group: int, cub: float, survival: float, luck: Floats, events: int) -> float:
    """Let the females of one `group` and their cubs live or die. Returns the cubs that become yearlings.

    `cub` and `survival` are the chances that a cub and a female live, and `events` is where the group's luck begins.
    """
    with_one = binomial_quantile(state[group + ONE_CUB], cub, luck[events + _SINGLE_LIVES])
    with_two = binomial_quantile(state[group + TWO_CUBS], cub * cub, luck[events + _BOTH_LIVE])
    one_lives_if_not_both = 2 * cub / (1 + cub)
    not_with_two = state[group + TWO_CUBS] - with_two
    with_one += binomial_quantile(not_with_two, one_lives_if_not_both, luck[events + _ONE_TWIN_LIVES])
    freed = state[group + ONE_CUB] + state[group + TWO_CUBS] - with_one - with_two + state[group + YEARLINGS]

    state[group + FREE] = binomial_quantile(state[group + FREE], survival, luck[events + _FREE_LIVE])
    state[group + YEARLINGS] = binomial_quantile(with_one + with_two, survival, luck[events + _MOTHERS_LIVE])
    state[group + _JUST_FREED] = binomial_quantile(freed, survival, luck[events + _FREED_LIVE])
    return with_one + 2 * with_two


@inlined
def _age_adult_females(state: Floats, rates: Floats, turning_old: float, luck: Floats) -> None:
    """Move some prime females on to the old, and the four-year-olds that live into the prime."""
    for k, condition in enumerate((FREE, _JUST_FREED, YEARLINGS)):
        aged = binomial_quantile(state[PRIME + condition], turning_old, luck[_FEMALES_AGE + k])
        state[PRIME + condition] -= aged
        state[OLD + condition] += aged
    state[PRIME + FREE] += binomial_quantile(state[YOUNG_FEMALES + _AGED_FOUR], rates[SUBADULT], luck[_FEMALES_MATURE])


@inlined
def _give_birth(state: Floats, group: int, rates: Floats, success: float, luck: Floats, events: int) -> None:
    """Give litters to the free females of one `group`. Those just freed did not mate, and join the free afterwards."""
    litters = binomial_quantile(state[group + FREE], success * rates[LITTER_PRODUCTION], luck[events + _LITTERS])
    twins = binomial_quantile(litters, rates[LITTER_SIZE] - 1, luck[events + _TWINS])
    state[group + FREE] += state[group + _JUST_FREED] - litters
    state[group + ONE_CUB] = litters - twins
    state[group + TWO_CUBS] = twins


@inlined
def _age_adult_males(state: Floats, rates: Floats, turning_old: float, luck: Floats) -> None:
    """Let the mature males live or die, move some on to the old, and the four-year-olds that live into the prime."""
    prime = binomial_quantile(state[PRIME_MALES], rates[MALE_ADULT], luck[_PRIME_MALES_LIVE])
    aged = binomial_quantile(prime, turning_old, luck[_MALES_AGE])
    matured = binomial_quantile(state[YOUNG_MALES + _AGED_FOUR], rates[MALE_SUBADULT], luck[_MALES_MATURE])
    state[OLD_MALES] = binomial_quantile(state[OLD_MALES], rates[MALE_SENIOR], luck[_OLD_MALES_LIVE]) + aged
    state[PRIME_MALES] = prime - aged + matured


@inlined
def _age_the_young(state: Floats, rates: Floats, yearlings: float, luck: Floats) -> None:
    """Move the young that live up a class, oldest first, and share the new `yearlings` between the sexes."""
    for k in range(_AGED_FOUR - 1, -1, -1):
        females = binomial_quantile(state[YOUNG_FEMALES + k], rates[SUBADULT], luck[_YOUNG_FEMALES_LIVE + k])
        males = binomial_quantile(state[YOUNG_MALES + k], rates[MALE_SUBADULT], luck[_YOUNG_MALES_LIVE + k])
        state[YOUNG_FEMALES + k + 1] = females
        state[YOUNG_MALES + k + 1] = males
    state[YOUNG_FEMALES] = binomial_quantile(yearlings, 0.5, luck[_YEARLINGS_ARE_FEMALE])
    state[YOUNG_MALES] = yearlings - state[YOUNG_FEMALES]
