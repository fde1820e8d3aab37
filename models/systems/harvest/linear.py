"""What follows from the expected year at a fixed mating success, where the model is linear. Rows are draws."""

import numpy as np

from allee.models.arrays import Floats
from allee.models.systems.harvest.life_cycle import (
    BREEDING_FEMALES,
    CLASSES,
    OLD_MALES,
    PRIME_MALES,
    YOUNG_MALES,
    matrices,
)

_SQUARINGS = 12


def growth(rates: Floats, success: Floats | float) -> tuple[Floats, Floats]:
    """The yearly growth factor and the stable shares of the classes: the leading eigenvalue and its vector."""
    without_births, births = _survival_and_births(rates)
    return _leading(without_births + np.reshape(success, (-1, 1, 1)) * births)


def stable_shares(rates: Floats, success: Floats | float) -> Floats:
    """The share of the bears in each class once these have settled. Shape (draws, CLASSES)."""
    _, shares = growth(rates, success)
    return shares


def critical_success(rates: Floats) -> Floats:
    """The mating success at which an unharvested population just holds its own. Above 1, none does.

    The matrix is A + success × B, which has an eigenvalue of 1 where 1 / success is that of (I - A)⁻¹ B.
    """
    without_births, births = _survival_and_births(rates)
    lifetime = np.linalg.solve(np.eye(CLASSES) - without_births, births)
    # Only breeding females have a column in B, so the other classes add no eigenvalue but 0.
    among_breeders = lifetime[:, BREEDING_FEMALES][:, :, BREEDING_FEMALES]
    largest = np.linalg.eigvals(among_breeders).real.max(axis=1)
    return np.divide(1, largest, out=np.full(len(rates), np.inf), where=largest > 0)


def breeders_in(shares: Floats) -> tuple[Floats, Floats]:
    """The mature males and the females free to breed, from `shares` of shape (draws, CLASSES)."""
    return shares[:, PRIME_MALES] + shares[:, OLD_MALES], shares[:, BREEDING_FEMALES].sum(axis=1)


def starting_classes(shares: Floats, males: Floats, females: Floats) -> Floats:
    """The stable shares, scaled to the stated breeders. Immature males go with the females, as their brothers."""
    male_share, female_share = breeders_in(shares)
    state = shares * (females / female_share)[:, None]
    state[:, PRIME_MALES:] = shares[:, PRIME_MALES:] * (males / male_share)[:, None]
    return state


def _survival_and_births(rates: Floats) -> tuple[Floats, Floats]:
    """The year's matrix if no female mates, and what is added to it if all do. Shapes (draws, CLASSES, CLASSES)."""
    without_births = matrices(rates, 0.0)
    return without_births, matrices(rates, 1.0) - without_births


def _leading(matrix: Floats) -> tuple[Floats, Floats]:
    """The leading eigenvalue of each matrix and its vector, which sums to 1.

    This is the power method with repeated squaring, which is far quicker than a full decomposition of each matrix.
    """
    power = matrix + np.eye(CLASSES)  # the shift damps the cycle of three years between litters
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= power.max(axis=(1, 2), keepdims=True)
    # Start from the females' classes, since males alone found no population.
    shares = power[:, :, :YOUNG_MALES].sum(axis=2)
    shares /= shares.sum(axis=1, keepdims=True)
    next_year = matrix @ shares[..., None]
    return next_year.sum(axis=(1, 2)), shares
