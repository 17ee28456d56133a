"""Each route through the chain solver, against numpy's inverse and eigenvectors."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from verify.numerics.chains import DenseKernel, SparseKernel, refined_law, resolvent, solve

SIZE = 60
START = np.eye(SIZE)[0]


def walk(up, leak=0.0):
    """A lazy walk that rests at 0 and stops past the top, or anywhere with the chance `leak`."""
    matrix = up * np.eye(SIZE, k=1) + 0.2 * np.eye(SIZE) + (0.8 - up) * np.eye(SIZE, k=-1)
    matrix[0, 0] = 1 - up
    return (1 - leak) * matrix


def sparse(matrix):
    return SparseKernel(csr_array(matrix), csr_array(np.repeat(np.eye(SIZE // 6), 6, axis=0)))


def leading_law(matrix):
    values, vectors = np.linalg.eig(matrix.T)
    law = vectors[:, values.real.argmax()].real
    return law / law.sum()


@pytest.mark.parametrize("kind", [DenseKernel, sparse])
@pytest.mark.parametrize("matrix", [walk(0.38), walk(0.42), walk(0.4, leak=0.2)])
def test_sums_steps_and_the_limit(kind, matrix):
    kernel, inverse = kind(matrix), np.linalg.inv(np.eye(SIZE) - matrix)
    assert kernel.mean_time == pytest.approx(inverse.sum(axis=1), rel=1e-8)
    assert kernel.resolvent(START, True) == pytest.approx(inverse[0], abs=1e-8 * inverse[0].sum())
    later = np.linalg.matrix_power(matrix, 37)[0]
    assert kernel.advance(START, 37) == pytest.approx(later / later.sum())
    assert kernel.limit_law(START) == pytest.approx(leading_law(matrix), abs=1e-8)


@pytest.mark.parametrize("kind", [DenseKernel, sparse])
def test_a_chain_that_surely_stops_has_no_late_law(kind):
    kernel = kind(np.eye(SIZE, k=1))
    assert kernel.mean_time[0] == pytest.approx(SIZE)
    assert kernel.advance(START, SIZE) is None


def test_a_kernel_known_by_its_action():
    matrix, near = walk(0.38), resolvent(csr_array(walk(0.381)))
    total = solve(lambda x: x - matrix @ x, np.ones(SIZE), near, 1e-11)
    assert total == pytest.approx(DenseKernel(matrix).mean_time, rel=1e-9)
    law = refined_law(lambda x: x @ matrix, leading_law(walk(0.381)), lambda x: near(x, True))
    assert law == pytest.approx(leading_law(matrix), abs=1e-10)
