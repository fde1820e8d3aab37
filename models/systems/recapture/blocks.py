"""Cholesky's factorisation H = U'U, for a matrix with a block for each population and a border that they all share.

A vector has shape (populations, size). In each row the first `own` entries are that population's, and the rest are the
shared ones. A matrix likewise has shape (populations, size, size), and only its upper triangles are read. On the way
in, each population holds its *part* of the shared entries, which are added up here. On the way out, each holds all of
them. The work so grows in proportion to the number of populations, and not as its cube.
"""

import math

import numpy as np

from allee.models.arrays import Floats
from allee.models.kernels import compiled


@compiled
def factorise(matrix: Floats, own: int) -> float:
    """Replace H by U, and give the log of the determinant of H. That is NaN unless H is positive definite."""
    populations, size, _ = matrix.shape
    log_determinant = 0.0
    for population in range(populations):
        log_determinant += _eliminate(matrix[population], 0, own)
    for row in range(own, size):
        _add_up_shared(matrix[:, row], own)
    log_determinant += _eliminate(matrix[0], own, size)
    for population in range(1, populations):
        for row in range(own, size):
            for column in range(row, size):
                matrix[population, row, column] = matrix[0, row, column]
    return log_determinant


@compiled
def solve(factor: Floats, own: int, vector: Floats) -> None:
    """Replace the `vector` x by H⁻¹ x."""
    size = vector.shape[1]
    _substitute_forward(factor, vector, 0, own)
    _add_up_shared(vector, own)
    _substitute_forward(factor, vector, own, size)
    substitute_back(factor, vector, size)


@compiled
def substitute_back(factor: Floats, vector: Floats, length: int) -> None:
    """Replace x by U⁻¹ x, where x is 0 after its first `length` entries. Standard normal x get the covariance H⁻¹."""
    for population in range(len(vector)):
        for row in range(length - 1, -1, -1):
            left = vector[population, row]
            for column in range(row + 1, length):
                left -= factor[population, row, column] * vector[population, column]
            vector[population, row] = left / factor[population, row, row]


@compiled
def _eliminate(block: Floats, start: int, stop: int) -> float:
    """Turn the rows from `start` to `stop` into those of U, and take them out of the rest. Gives Σ ln(pivot)."""
    size = len(block)
    total = 0.0
    for row in range(start, stop):
        pivot = block[row, row]
        if not pivot > 0:
            return math.nan
        total += math.log(pivot)
        scale = 1 / math.sqrt(pivot)
        for column in range(row, size):
            block[row, column] *= scale
        for below in range(row + 1, size):
            share = block[row, below]
            if share:
                # An index that cannot be negative lets the compiler do several numbers at a time.
                for k in range(np.uint64(below), np.uint64(size)):
                    block[below, k] -= share * block[row, k]
    return total


@compiled
def _substitute_forward(factor: Floats, vector: Floats, start: int, stop: int) -> None:
    for population in range(len(vector)):
        for row in range(start, stop):
            solved = vector[population, row] / factor[population, row, row]
            vector[population, row] = solved
            for column in range(row + 1, vector.shape[1]):
                vector[population, column] -= factor[population, row, column] * solved


@compiled
def _add_up_shared(vector: Floats, own: int) -> None:
    """Give every population the sum of all their parts of the shared entries."""
    for column in range(own, vector.shape[1]):
        total = 0.0
        for population in range(len(vector)):
            total += vector[population, column]
        for population in range(len(vector)):
            vector[population, column] = total
