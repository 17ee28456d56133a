import math

import numpy as np
import pytest

from verify.numerics import newton
from verify.numerics.roots import NoRoot, nearby_root, rising_root


@pytest.mark.parametrize("guess", [-30, 0.9, 50])
def test_a_root_is_bracketed_from_either_side_without_repeating_a_point(guess):
    seen = []
    root = rising_root(lambda x: seen.append(x) or math.atan(x - 1), guess, 0.1, 1e-10)
    assert root == pytest.approx(1, abs=1e-9)
    assert len(seen) == len(set(seen))


def test_a_jump_counts_as_a_root():
    assert rising_root(lambda x: (x > 3) - 0.5, 0, 1, 1e-6) == pytest.approx(3, abs=1e-5)


def test_a_missing_root_names_the_end_that_was_reached():
    with pytest.raises(NoRoot) as failure:
        rising_root(lambda x: x - 9, 0, 1, 1e-6, within=(-2, 5))
    assert failure.value.nearest == 5


def test_the_secant_method_corrects_a_wrong_slope_and_reports_a_breakdown():
    assert nearby_root(lambda x: math.exp(x) - 2, 0.6, 5, 1e-12) == pytest.approx(math.log(2))
    assert math.isnan(nearby_root(lambda x: math.nan, 0.6, 5, 1e-12))


def test_newton_leaves_at_zero_a_weight_whose_residual_is_positive():
    def residual(x):
        return np.array([x[0] + 1, x[1] ** 3 - 8 + x[0], x[2] - x[1], np.exp(x[3]) - 3])

    def differentiate(x):
        return np.array([(residual(x + 1e-7 * e) - residual(x)) / 1e-7 for e in np.eye(4)]).T

    found = newton.solve(residual, differentiate, np.ones(4), None, 1e-10)
    assert found.error <= 1e-10
    assert found.unknowns == pytest.approx([0, 2, 2, math.log(3)])
