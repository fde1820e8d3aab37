"""The curvature H of the standardised random effects, as a sparse matrix that can be factorised, solved and inverted.

All the levels of all the factors are numbered in one run, those of the first factor first. A row has one level of each
factor, so the first factor's block of H is diagonal:

    H = | diagonal  cross |
        | cross'    dense |

Gaussian elimination of that block, level by level, leaves only the other factors' dense block (its Schur complement).
"""

from typing import NamedTuple

import numpy as np

from allee.models.arrays import Floats, Integers
from allee.models.kernels import compiled


class Hessian(NamedTuple):
    """The blocks of H. After `factorise`, `dense` holds the upper triangle that Gaussian elimination leaves.

    Attributes:
        diagonal: Shape (levels of the first factor,).
        cross: The entries that join such a level to another effect. Level j's are from `starts[j]` to `starts[j + 1]`.
        dense: Shape (other effects, other effects).
        partners: For each entry of `cross`, the other effect's position in `dense`.
        entries: Shape (rows, factors). For each factor but the first, the entry of `cross` that the row adds to.
    """

    diagonal: Floats
    cross: Floats
    dense: Floats
    starts: Integers
    partners: Integers
    entries: Integers


@compiled
def empty_hessian(place: Integers, first_levels: int, effects: int) -> Hessian:
    """Room for H, with its pattern of entries. `place` has shape (rows, factors): the numbers of each row's effects."""
    rows, factors = place.shape
    # Each level's rows as a linked list, which avoids a sort. Rows are counted from 1, and 0 ends a list.
    last_row = np.zeros(first_levels, np.int64)
    row_before = np.empty(rows, np.int64)
    for i in range(rows):
        row_before[i] = last_row[place[i, 0]]
        last_row[place[i, 0]] = i + 1

    starts = np.zeros(first_levels + 1, np.int64)
    partners = np.empty(rows * (factors - 1), np.int64)
    entries = np.empty_like(place)
    last_entry = np.zeros(effects, np.int64)  # of each other effect, also counted from 1
    count = 0
    for j in range(first_levels):
        i = last_row[j] - 1
        while i >= 0:
            for k in range(1, factors):
                other = place[i, k]
                if last_entry[other] <= starts[j]:  # level j has not met this effect yet
                    partners[count] = other - first_levels
                    count += 1
                    last_entry[other] = count
                entries[i, k] = last_entry[other] - 1
            i = row_before[i] - 1
        starts[j + 1] = count
    others = effects - first_levels
    return Hessian(np.empty(first_levels), np.empty(count), np.empty((others, others)), starts, partners, entries)


@compiled
def factorise(hessian: Hessian) -> float:
    """Reduce H to a triangle in place, and give its log determinant: NaN if it is not positive definite.

    `dense` comes without the identity matrix, which is added here.
    """
    diagonal, cross, dense, starts, partners, _ = hessian
    log_determinant = 0.0
    for j in range(len(diagonal)):
        log_determinant += np.log(diagonal[j])
        for a in range(starts[j], starts[j + 1]):
            share = cross[a] / diagonal[j]
            for b in range(a, starts[j + 1]):
                dense[min(partners[a], partners[b]), max(partners[a], partners[b])] -= share * cross[b]
    for r in range(len(dense)):
        dense[r, r] += 1
        log_determinant += np.log(dense[r, r])
        for s in range(r + 1, len(dense)):
            share = dense[r, s] / dense[r, r]
            # A loop over two slices is one that the compiler can vectorise.
            source = dense[r, s:]
            target = dense[s, s:]
            for t in range(len(target)):
                target[t] -= share * source[t]
    return log_determinant


@compiled
def solve(hessian: Hessian, x: Floats) -> None:
    """Replace x by H⁻¹ x, for a factorised H: forward elimination, then back-substitution."""
    diagonal, cross, dense, starts, partners, _ = hessian
    first_levels = len(diagonal)
    for j in range(first_levels):
        for a in range(starts[j], starts[j + 1]):
            x[first_levels + partners[a]] -= cross[a] * x[j] / diagonal[j]
    for r in range(len(dense)):
        share = x[first_levels + r] / dense[r, r]
        for s in range(r + 1, len(dense)):
            x[first_levels + s] -= dense[r, s] * share
    back_substitute(hessian, x)


@compiled
def back_substitute(hessian: Hessian, x: Floats) -> None:
    """Replace x by U⁻¹ x, where U is the upper triangle of a factorised H."""
    diagonal, cross, dense, starts, partners, _ = hessian
    first_levels = len(diagonal)
    for r in range(len(dense) - 1, -1, -1):
        for s in range(r + 1, len(dense)):
            x[first_levels + r] -= dense[r, s] * x[first_levels + s]
        x[first_levels + r] /= dense[r, r]
    for j in range(first_levels):
        for a in range(starts[j], starts[j + 1]):
            x[j] -= cross[a] * x[first_levels + partners[a]]
        x[j] /= diagonal[j]


@compiled
def selected_inverse(hessian: Hessian) -> tuple[Floats, Floats, Floats]:
    """The `diagonal`, `cross` and whole `dense` blocks of H⁻¹, for a factorised H, by Takahashi's recurrences.

    Only the entries at which H itself has one are needed, and they can be found without the others.
    """
    diagonal, cross, triangle, starts, partners, _ = hessian
    dense = _dense_inverse(triangle)
    own = np.empty(len(diagonal))
    between = np.empty(len(cross))
    for j in range(len(diagonal)):
        own[j] = 1 / diagonal[j]
        for a in range(starts[j], starts[j + 1]):
            total = 0.0
            for b in range(starts[j], starts[j + 1]):
                total += dense[partners[a], partners[b]] * cross[b]
            between[a] = -total / diagonal[j]
            own[j] -= between[a] * cross[a] / diagonal[j]
    return own, between, dense


@compiled
def _dense_inverse(triangle: Floats) -> Floats:
    """The inverse of the symmetric matrix that was reduced to this upper `triangle`, from its last row to its first."""
    size = len(triangle)
    inverse = np.zeros((size, size))
    for r in range(size - 1, -1, -1):
        target = inverse[r, r + 1 :]
        for s in range(r + 1, size):
            share = triangle[r, s] / triangle[r, r]
            source = inverse[s, r + 1 :]
            for t in range(len(target)):
                target[t] -= share * source[t]
        inverse[r, r] = 1 / triangle[r, r]
        for s in range(r + 1, size):
            inverse[s, r] = inverse[r, s]
            inverse[r, r] -= triangle[r, s] * inverse[r, s] / triangle[r, r]
    return inverse
