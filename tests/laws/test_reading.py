"""Laws as users give them: by named parameters, and as frozen laws of scipy.stats."""

import numpy as np
import pytest
from scipy import stats

import verify
from verify import InputError
from verify.laws.registry import parse_law, reading_rows


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ("gamma:shape=2,scale=3", "gamma:2,1/3"),
        ("gamma: Rate = 3 , SHAPE = 2", "gamma:2,3"),
        ("gamma:2,scale=4", "gamma:2,0.25"),
        ("exponential:mean=115", "exponential:1/115"),
        ("normal:sd=1,mean=0", "normal:0,1"),
        ("t:scale=2,df=5,loc=-1", "t:5,-1,2"),
        ("negbinomial:size=2,mean=4", "negbinomial:4,2"),
        (stats.norm(), "normal:0,1"),
        (stats.norm(scale=np.float64(0.1), loc=np.int64(3)), "normal:3,0.1"),
        (stats.expon(scale=115), "exponential:1/115"),
        (stats.gamma(a=2, scale=3), "gamma:2,1/3"),
        (stats.beta(2, b=3), "beta:2,3"),
        (stats.lognorm(0.5), "lognormal:0,0.5"),
        (stats.weibull_min(1.5, 0, 100), "weibull:1.5,100"),
        (stats.rayleigh(scale=2), "rayleigh:2"),
        (stats.laplace(1, 2), "laplace:1,2"),
        (stats.logistic(1, 2), "logistic:1,2"),
        (stats.cauchy(1), "cauchy:1,1"),
        (stats.t(5, scale=2), "t:5,0,2"),
        (stats.pareto(3, scale=2), "pareto:3,2"),
        (stats.uniform(0.1, 0.2), "uniform:0.1,0.3"),
        (stats.bernoulli(0.3), "bernoulli:0.3"),
        (stats.binom(p=0.3, n=10), "binomial:10,0.3"),
        (stats.poisson(4), "poisson:4"),
        (stats.nbinom(2, 0.3), "negbinomial:14/3,2"),
        (stats.geom(0.2, loc=-1), "geometric:0.2"),
        (stats.rv_discrete(values=([0, 2], [0.3, 0.7])), "categorical:0.3,0,0.7"),
    ],
)
def test_other_ways_to_give_a_law(given, law):
    assert str(parse_law(given)) == law


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("gamma:rate=2,scale=3", "the rate twice"),
        ("gamma:2,shape=3", "the shape twice"),
        ("gamma:scale=2,3", "bare number after a named one"),
        ("normal:mean=0,variance=4", "no parameter 'variance'.*sd or"),
        ("lognormal:mean=0,sd=4", "no parameter 'mean'"),
        ("exponential:mean=0", "the mean in .* must be positive"),
        ("exponential:mean=", "finite number"),
        ("normal:=0,1", "no parameter ''"),
        ("gamma:shape=2", "write gamma:SHAPE,RATE"),
        ("uniform:2,2", "LOW must be below HIGH"),
        ("student:5,0,1", "did you mean t:DF,LOCATION,SCALE"),
        ("chi2:5", "gamma:SHAPE,RATE"),
        (stats.geom(0.2), "write 'geometric:0.2', and subtract 1 from the data"),
        (stats.expon(3), "loc=3.*write 'exponential:1', and subtract 3"),
        (stats.poisson(4, 1), "loc=1"),
        (stats.beta(2, 3, scale=10), "divide the data by 10"),
        (stats.lognorm(0.5, scale=np.exp(0.3)), "write 'lognormal:0.3,0.5'"),
        (stats.chi2(4), "write 'gamma:shape=DF/2,scale=2'"),
        (stats.gumbel_r(), "gumbel_r.*density:"),
        (stats.hypergeom(9, 3, 4), "categorical:"),
        (stats.multivariate_normal([0, 0]), "Mahalanobis"),
        (stats.norm, "no parameters yet"),
        (stats.norm([0, 1]), "loc of scipy's norm must be a finite number"),
        (stats.gamma(2, scale=0), "scale of scipy's gamma must be positive"),
        (stats.binom(2.5, 0.5), "whole number"),
        (stats.nbinom(2, 1), "must be positive"),
        (stats.geom(1.5, -1), "between 0 and 1"),
        (stats.rv_discrete(values=([0.5, 2], [0.3, 0.7])), "whole numbers"),
        (stats.rv_discrete(values=([0, 2], [0.3, 0.7]))(loc=1), "categorical:"),
    ],
)
def test_a_refused_law_says_what_to_write(given, cause):
    with pytest.raises(InputError, match=cause):
        parse_law(given)


def test_a_scipy_pair_is_certified_under_its_own_name():
    result = verify.bound(stats.expon(scale=2), "exponential:mean=1", 2, rtol="1e-3")
    assert (result.pre, result.post) == ("exponential:0.5", "exponential:1")
    for shown in (result, verify.check(result)):
        assert "rate 0.5 (mean 2) -> rate 1 (mean 1)" in str(shown)


def test_the_reading_is_shown_only_where_it_is_in_doubt():
    assert reading_rows("gamma:2,1/3", "weibull:2,3") == [
        ("read as", "shape 2, rate 1/3 (scale 3) -> shape 2, scale 3")
    ]
    assert reading_rows("normal:0,1", "normal:1,1") == reading_rows("custom:a", "custom:a") == []
