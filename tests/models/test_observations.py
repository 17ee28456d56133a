"""log L in the user's units, against scipy's densities."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from tests.support.densities import scipy_law
from verify import InputError
from verify.models.observations import Impossible, observations_of
from verify.models.pairs import parse_model

PAIRS = [
    ("normal:1100,130", "normal:850,130", stats.norm(1100, 130), stats.norm(850, 130)),
    ("normal:3,2", "normal:4,0.5", stats.norm(3, 2), stats.norm(4, 0.5)),
    ("exponential:1/115", "exponential:1/400", stats.expon(0, 115), stats.expon(0, 400)),
    ("exponential:4", "gamma:2.5,5", stats.expon(0, 0.25), stats.gamma(2.5, 0, 0.2)),
    ("beta:2,5", "beta:0.5,3", stats.beta(2, 5), stats.beta(0.5, 3)),
    ("bernoulli:1/4", "bernoulli:1/2", stats.bernoulli(0.25), stats.bernoulli(0.5)),
    ("binomial:9,0.5", "binomial:7,0.3", stats.binom(9, 0.5), stats.binom(7, 0.3)),
    ("poisson:7", "poisson:2.5", stats.poisson(7), stats.poisson(2.5)),
]
PAIRS += [
    (*laws, *map(scipy_law, laws))
    for laws in map(
        str.split,
        [
            "laplace:100,2 laplace:103,2",
            "logistic:5,2 t:4,6,1",
            "t:3,50,2 cauchy:49,1",
            "weibull:1.5,100 lognormal:4,0.5",
            "lognormal:2,1 lognormal:2.5,1",
            "rayleigh:2 pareto:3,1",
            "normal:1,2 uniform:0,2",
            "uniform:0,3 uniform:1,2",
            "cauchy:0,1 beta:2,3",
            "poisson:4 negbinomial:4,2",
            "poisson:4 binomial:6,0.5",
            "geometric:0.1 geometric:0.2",
            "binomial:5000,0.01 binomial:5000,0.02",
        ],
    )
]


def observations(pre, post):
    return observations_of(parse_model(pre, post), None)


def many(found, xs):
    with np.errstate(all="ignore"):
        return found.many(np.array(xs, dtype=float)).tolist()


@pytest.mark.parametrize(("pre", "post", "before", "after"), PAIRS)
def test_log_ratio_is_that_of_the_densities(pre, post, before, after):
    xs = before.rvs(2000, random_state=1).astype(float)
    density = "logpmf" if hasattr(before.dist, "pmf") else "logpdf"
    found = observations(pre, post)
    logs = [found.one(x) for x in xs.tolist()]
    assert logs == many(found, xs)
    expected = getattr(after, density)(xs) - getattr(before, density)(xs)
    np.testing.assert_allclose(logs, expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    ("pre", "post", "x", "sign"),
    [
        ("normal:0,1e-200", "normal:1e-200,1e-200", -1.7e308, -1),
        ("normal:0,1", "normal:1,1", 1.7e308, 1),
        ("normal:0,1", "normal:5,2", -1e200, 1),
        ("normal:0,1", "normal:5,0.5", 1e200, -1),
        ("gamma:2,1e200", "gamma:3,1e200", 1e308, 1),
        ("exponential:1", "gamma:2,1", 0.0, -1),
        ("exponential:1", "gamma:0.5,1", 0.0, 1),
        ("beta:1,1", "beta:1,2", 1.0, -1),
        ("poisson:1", "poisson:1000", 1.7e308, 1),
        ("weibull:50,1", "weibull:60,1", 1e300, -1),
        ("normal:0,1", "cauchy:0,1", -1.7e308, 1),
        ("logistic:0,1", "logistic:0,2", -1.7e308, 1),
        ("exponential:1", "lognormal:0,1", 0.0, -1),
        ("poisson:4", "negbinomial:4,2", 1.7e308, 1),
    ],
)
def test_extreme_values_keep_their_sign(pre, post, x, sign):
    found = observations(pre, post)
    assert sign * found.one(x) > 700
    assert many(found, [x]) == [found.one(x)]


@pytest.mark.parametrize(
    ("pre", "post", "xs"),
    [
        ("exponential:1", "exponential:2", [-1e-300]),
        ("gamma:2,1", "gamma:3,1", [0, -1]),
        ("beta:2,2", "beta:3,2", [0, 1, 1.5, -0.5]),
        ("poisson:1", "poisson:2", [339.08, -1]),
        ("pareto:2,3", "pareto:1,4", [2.999, -1]),
        ("uniform:0,3", "uniform:1,2", [-0.1, 3.1]),
        ("lognormal:0,1", "rayleigh:1", [0]),
        ("binomial:5000,0.5", "binomial:5000,0.6", [5001, 0.5, -1]),
        ("categorical:0.5,0,0.5", "categorical:0.1,0,0.9", [1, 3, -1, 0.5, 1e200]),
    ],
)
def test_impossible_values(pre, post, xs):
    found = observations(pre, post)
    assert all(map(math.isnan, many(found, xs)))
    for x in xs:
        with pytest.raises(Impossible):
            found.one(float(x))


@pytest.mark.parametrize(
    ("pre", "post"),
    [("exponential:1e-390", "exponential:2e-390"), ("normal:1e20,1", "normal:1e20,2")],
)
def test_units_that_floats_cannot_hold_are_refused(pre, post):
    with pytest.raises(InputError, match="floating-point data"):
        observations(pre, post)


def test_an_atom_has_an_exact_logarithm():
    found = observations("laplace:5,3", "laplace:6,3")
    exact = found.atom_logs()
    assert [exact[found.one(x)] for x in (-40.0, 6.1)] == [Fraction(-1, 3), Fraction(1, 3)]
    assert found.floor_log() == found.one(4.9)


def test_log_ratio_is_exactly_0_halfway_between_two_means():
    assert observations("normal:1100,130", "normal:850,130").one(975.0) == 0


@pytest.mark.parametrize(("pre", "post"), [pair[:2] for pair in PAIRS[1::4]])
def test_observations_survive_pickling(pre, post):
    found = observations(pre, post)
    assert pickle.loads(pickle.dumps(found)).one(1.0) == found.one(1.0)
