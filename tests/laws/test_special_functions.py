"""Arb's gamma and beta distribution functions stay narrow at every shape, and at first try."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from scipy import stats

from verify.laws.arithmetic import balls
from verify.laws.arithmetic.precise import Precise
from verify.models.precise import new_context

LEVELS = [1e-20, 1e-4, 0.3, 0.5, 0.9, 1 - 1e-9]


def assert_narrow_and_true(make, points):
    precise = Precise(new_context(70))
    for y in points:
        with ctx.workprec(128):
            enclosure = make(balls.BALLS)(arb(y))
            assert enclosure.rad() < 2.0**-92
            assert enclosure.overlaps(arb(str(make(precise)(precise.number(Fraction(y)))), 1e-50))


@pytest.mark.parametrize(
    "shapes", ["60,80", "100,100", "1000,2000", "10000,7000", "3000,9000.5", "0.5,5000", "300,0.01"]
)
def test_large_beta_shapes_need_no_second_try(monkeypatch, shapes):
    a, b = map(Fraction, shapes.split(","))
    monkeypatch.setattr(balls, "working_precision", None)
    x = stats.beta(float(a), float(b)).ppf(LEVELS).clip(1e-300, 1 - 1e-15)
    assert_narrow_and_true(lambda m: m.beta_cdf(a, b), [*np.log(x / (1 - x)).tolist(), -900, 900])


@pytest.mark.parametrize("shape", ["0.01", "1", "100", "3000.3", "10000"])
def test_gamma_shapes(shape):
    x = stats.gamma(float(shape)).ppf(LEVELS).clip(1e-300)
    assert_narrow_and_true(lambda m: m.gamma_cdf(Fraction(shape)), [*np.log(x).tolist(), -900, 30])


@pytest.mark.parametrize(
    ("make", "middle"),
    [
        (lambda m: m.gamma_cdf(Fraction(1, 100)), -5),
        (lambda m: m.beta_cdf(Fraction(1, 100), Fraction(3)), -5),
        (lambda m: m.beta_cdf(Fraction(30), Fraction(1, 100)), 8),
        (lambda m: m.symmetric_cdf(lambda size: m.exp(-size) / 2), 0),
    ],
)
def test_a_wide_argument_holds_the_values_at_its_ends(make, middle):
    """At these points each density is within a tenth of its bound."""
    with ctx.workprec(128):
        cdf = make(balls.BALLS)
        wide = cdf(arb(middle, 0.125))
        assert all(wide.contains(cdf(arb(middle + side))) for side in (-0.125, 0.125))
