"""The warning that the data fit neither law."""

import numpy as np
import pytest
from scipy import stats

from verify.data.cautions import Cautions
from verify.detectors import fit
from verify.detectors.fit import Dispersion, Evidence, Fit, Tails
from verify.models.arguments import resolve_model

PAIRS = [
    ("normal:0,1", "normal:1,1"),
    ("cauchy:0,1", "cauchy:3,1"),
    ("pareto:3,1", "pareto:1.5,1"),
    ("uniform:0,1", "beta:0.5,1"),
    ("exponential:1", "uniform:0,2"),
    ("bernoulli:0.01", "bernoulli:0.6"),
    ("poisson:4", "poisson:40"),
    ("poisson:4", "negbinomial:4,2"),
    ("binomial:100000,0.5", "binomial:100000,0.51"),
    ("categorical:0.5,0,0.3,0.2", "categorical:0.1,0,0,0.9"),
]


def warnings_on(pre, post, xs, batches=1):
    cautions = Cautions()
    check = Fit(resolve_model(pre, post, None).laws, cautions)
    for batch in np.array_split(np.asarray(xs, float), batches):
        check.take(batch)
    return list(cautions)


@pytest.mark.parametrize("pair", PAIRS)
def test_each_factor_has_mean_at_most_1_under_both_laws(pair):
    laws = resolve_model(*pair, None).laws
    floats = [law.floats for law in laws]
    with np.errstate(all="ignore"):
        tails = Tails(floats, laws[0].counts)
    for law in floats:
        xs = law.ppf((np.arange(600) + 0.5) / 600).astype(float)
        assert 0.4 < np.exp(tails.log_factors(xs)).mean() <= 1
        if laws[0].counts:
            xs = np.arange(law.ppf(1e-9), law.isf(1e-9) + 1)
            pairs = np.stack(np.meshgrid(xs, xs), -1).ravel()
            factors = np.exp(Dispersion(floats).log_factors(pairs)).reshape(len(xs), -1)
            assert law.pmf(xs) @ factors @ law.pmf(xs) <= 1 + 1e-9


def test_the_error_is_spent_over_time():
    """Fair bets pass the limit in few long runs."""
    rng, level = np.random.default_rng(1), 0.1
    runs = (rng.normal(-0.125, 0.5, 3000) for _ in range(1000))
    passed = [Evidence(-np.log(level)).first_excess(run) is not None for run in runs]
    assert 0 < np.mean(passed) < level


@pytest.mark.parametrize("pair", PAIRS)
def test_the_stated_laws_give_no_warning(pair):
    rng = np.random.default_rng(2)
    before, after = (law.floats for law in resolve_model(*pair, None).laws)
    xs = np.append(before.ppf(rng.random(5001)), after.ppf(rng.random(5000)))
    assert warnings_on(*pair, xs) == []
    assert 2 * fit.LEVEL <= 1 / 1000


@pytest.mark.parametrize(
    ("pre", "post", "xs"),
    [
        ("normal:0,1", "normal:1,1", [1120]),
        ("normal:0,1", "normal:1,1", [0] * 10**6 + [-999]),
        ("normal:0,1", "normal:100,1", [50]),
        ("cauchy:0,1", "cauchy:3,1", [1120, 1160, 963, 1210]),
        ("uniform:0,1", "beta:2,1", [1e-4] * 6),
        ("poisson:400", "poisson:500", [4]),
    ],
)
def test_values_in_the_tails_of_both(pre, post, xs):
    (warning,) = warnings_on(pre, post, xs)
    assert "fits neither law" in warning


def test_a_rounded_zero_is_no_outlier():
    assert warnings_on("exponential:1/115", "exponential:1/400", [0, 157, 0, 2]) == []


@pytest.mark.parametrize("seed", range(5))
def test_dispersed_counts_whatever_the_batches(seed):
    xs = stats.nbinom(2, 1 / 3).rvs(300, random_state=seed).astype(float)
    xs[::7] = np.nan
    found = warnings_on("poisson:4", "poisson:6", xs)
    assert any("more dispersed" in warning for warning in found)
    assert sorted(warnings_on("poisson:4", "poisson:6", xs, batches=300)) == sorted(found)
    assert warnings_on("negbinomial:4,2", "negbinomial:6,2", xs) == []
