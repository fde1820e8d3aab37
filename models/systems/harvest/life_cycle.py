"""One year in the life of a population, counted at the start of the mating season.

Bears mate, are harvested, then survive and give birth. Females mate from age 4 and males from 5. A female with cubs
or yearlings does not mate and is not harvested; she is free again a year after she loses her cubs, or when they are
two. Published survival of young includes the loss of the mother, so it is applied whatever becomes of her.
Cubs are known only through their mothers, and count in no total.
"""

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled
from allee.models.shared.population.chance import some

# Each sex has classes for ages 1 to 4. Females of 5 to 20, and of 21 and over, have four states each.
YOUNG_FEMALES, PRIME, OLD, YOUNG_MALES, PRIME_MALES, OLD_MALES, CLASSES = 0, 4, 8, 12, 16, 17, 18
FREE, ONE_CUB, TWO_CUBS, YEARLINGS = range(4)
BREEDING_FEMALES = (YOUNG_FEMALES + 3, PRIME + FREE, OLD + FREE)
_HUNTED_FEMALES = np.array([YOUNG_FEMALES + 1, YOUNG_FEMALES + 2, *BREEDING_FEMALES])
_HUNTED_MALES = np.arange(YOUNG_MALES + 1, CLASSES)

CUB, SUBADULT, ADULT, SENIOR, MALE_SUBADULT, MALE_ADULT, MALE_SENIOR, LITTER_SIZE, LITTER_PRODUCTION = range(9)
"""Positions in a vector of vital rates."""
EVENTS = 43
"""The random events of a year. Each has its own normal deviate, so that scenarios share their luck."""

_PRIME_YEARS = 16


@compiled
def breeders(state: Floats) -> tuple[float, float]:
    """Mature males, and females free to breed."""
    return state[PRIME_MALES] + state[OLD_MALES], state[YOUNG_FEMALES + 3] + state[PRIME] + state[OLD]


@compiled
def ageing(survival: float) -> float:
    """The share of a steady class of 5- to 20-year-olds that is 20."""
    return survival ** (_PRIME_YEARS - 1) * (1 - survival) / (1 - survival**_PRIME_YEARS)


@compiled
def harvest(state: Floats, males: float, females: float, luck: Floats) -> None:
    """Take bears of two and over at random within each sex. A sex that runs out is not made up from the other."""
    for sex in range(2):
        classes, wanted = (_HUNTED_MALES, males) if sex else (_HUNTED_FEMALES, females)
        left = 0.0
        for i in classes:
            left += state[i]
        for k in range(len(classes)):
            present = state[classes[k]]
            if present > 0 and wanted > 0:
                taken = some(wanted, min(present / left, 1.0), luck[32 + 5 * sex + k])
                taken = min(max(taken, wanted - (left - present)), present)
                state[classes[k]], wanted = present - taken, wanted - taken
            left -= present


@compiled
def advance(state: Floats, rates: Floats, ages: tuple[float, float], success: float, luck: Floats) -> None:
    """Survival, ageing and births, in place. `ages` is `ageing` for females and for males."""
    cub, yearlings = rates[CUB], 0.0
    for group in (PRIME, OLD):
        z, survival = 2 * (group - PRIME), rates[ADULT if group == PRIME else SENIOR]
        single = some(state[group + ONE_CUB], cub, luck[z])
        both = some(state[group + TWO_CUBS], cub * cub, luck[z + 1])
        single += some(state[group + TWO_CUBS] - both, 2 * cub / (1 + cub), luck[z + 2])
        yearlings += single + 2 * both
        freed = state[group + ONE_CUB] + state[group + TWO_CUBS] - single - both + state[group + YEARLINGS]
        state[group + FREE] = some(state[group + FREE], survival, luck[z + 3])
        state[group + YEARLINGS] = some(single + both, survival, luck[z + 4])
        state[group + ONE_CUB] = some(freed, survival, luck[z + 5])  # held here until the births below
    for k, held in enumerate((FREE, ONE_CUB, YEARLINGS)):
        aged = some(state[PRIME + held], ages[0], luck[16 + k])
        state[PRIME + held], state[OLD + held] = state[PRIME + held] - aged, state[OLD + held] + aged
    state[PRIME + FREE] += some(state[YOUNG_FEMALES + 3], rates[SUBADULT], luck[19])
    for group in (PRIME, OLD):
        z = 2 * (group - PRIME)
        litters = some(state[group + FREE], success * rates[LITTER_PRODUCTION], luck[z + 6])
        twins = some(litters, rates[LITTER_SIZE] - 1, luck[z + 7])
        state[group + FREE] += state[group + ONE_CUB] - litters
        state[group + ONE_CUB], state[group + TWO_CUBS] = litters - twins, twins

    prime = some(state[PRIME_MALES], rates[MALE_ADULT], luck[20])
    aged = some(prime, ages[1], luck[21])
    state[OLD_MALES] = some(state[OLD_MALES], rates[MALE_SENIOR], luck[22]) + aged
    state[PRIME_MALES] = prime - aged + some(state[YOUNG_MALES + 3], rates[MALE_SUBADULT], luck[23])
    for age in (3, 2, 1):
        state[YOUNG_FEMALES + age] = some(state[YOUNG_FEMALES + age - 1], rates[SUBADULT], luck[23 + age])
        state[YOUNG_MALES + age] = some(state[YOUNG_MALES + age - 1], rates[MALE_SUBADULT], luck[26 + age])
    state[YOUNG_FEMALES] = some(yearlings, 0.5, luck[30])
    state[YOUNG_MALES] = yearlings - state[YOUNG_FEMALES]


@compiled
def crowd_out(state: Floats, ceiling: float, luck: Floats) -> None:
    """Where bears of one and over number more than the ceiling, the excess is lost from among the yearlings."""
    yearlings = state[YOUNG_FEMALES] + state[YOUNG_MALES]
    excess = min(state.sum() - ceiling, yearlings)
    if excess > 0:
        for sex, event in ((YOUNG_FEMALES, 31), (YOUNG_MALES, 42)):
            state[sex] -= some(state[sex], excess / yearlings, luck[event])


@compiled
def matrices(rates: Floats, success: float) -> Floats:
    """For each row of `rates`, the expected year without harvest at a fixed mating success, as a matrix."""
    result, no_luck = np.zeros((len(rates), CLASSES, CLASSES)), np.full(EVENTS, np.nan)
    for i in range(len(rates)):
        ages = ageing(rates[i, ADULT]), ageing(rates[i, MALE_ADULT])
        for j in range(CLASSES):
            result[i, j, j] = 1.0
            advance(result[i, j], rates[i], ages, success, no_luck)
    return result.transpose(0, 2, 1)
