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
    none, every = matrices(rates, 0.0), matrices(rates, 1.0)
    return _leading(none + np.reshape(success, (-1, 1, 1)) * (every - none))


def critical_success(rates: Floats) -> Floats:
    """The mating success at which an unharvested population just holds its own. Above 1, none does.

    The matrix is A + success × B, which has an eigenvalue of 1 where 1 / success is that of (I - A)⁻¹ B.
    """
    none, every = matrices(rates, 0.0), matrices(rates, 1.0)
    lifetime = np.linalg.solve(np.eye(CLASSES) - none, every - none)[:, BREEDING_FEMALES][:, :, BREEDING_FEMALES]
    largest = np.linalg.eigvals(lifetime).real.max(axis=1)
    return np.divide(1, largest, out=np.full(len(rates), np.inf), where=largest > 0)


def breeders_in(shares: Floats) -> tuple[Floats, Floats]:
    return shares[:, PRIME_MALES] + shares[:, OLD_MALES], shares[:, BREEDING_FEMALES].sum(axis=1)


def starting_classes(shares: Floats, males: Floats, females: Floats) -> Floats:
    """The stable shares, scaled to the stated breeders. Immature males go with the females, as their brothers."""
    male_share, female_share = breeders_in(shares)
    state = shares * (females / female_share)[:, None]
    state[:, PRIME_MALES:] = shares[:, PRIME_MALES:] * (males / male_share)[:, None]
    return state


def _leading(matrix: Floats) -> tuple[Floats, Floats]:
    """By repeated squaring, which is far quicker than a full decomposition of each matrix."""
    power = matrix + np.eye(CLASSES)  # the shift damps the cycle of three years between litters
    for _ in range(_SQUARINGS):
        power = power @ power
        power /= power.max(axis=(1, 2), keepdims=True)
    shares = power[:, :, :YOUNG_MALES].sum(axis=2)
    shares /= shares.sum(axis=1, keepdims=True)
    return (matrix @ shares[..., None]).sum(axis=(1, 2)), shares
