"""Pairs across families: which are accepted, which are the same, and where L has atoms."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

import verify
from tests.support.densities import scipy_law
from tests.support.reference import minimax_rows
from verify import InputError
from verify.core.exact import ball, rational_bounds
from verify.laws.arithmetic.balls import BALLS
from verify.laws.formula import log, log_gamma
from verify.models import continuous
from verify.models.logarithms import log_bounds
from verify.models.pairs import parse_model
from verify.models.precise import new_context, pooled_atoms, precise_atoms, smooth_law

POINTS = [Fraction(k, 7) for k in (-20, -3, 0, 2, 15)]
HAIR = Fraction(1, 10**60)


def model(pair):
    return parse_model(*pair.split())


def enclosures(pair, points=POINTS):
    with ctx.workprec(128):
        return [value for row in model(pair).enclose(points) for value in row]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("lognormal:1,0.5 lognormal:1.3,0.7", "normal:0,5 normal:3,7"),
        ("lognormal:1,2 lognormal:2,2", "normal:0,1 normal:0.5,1"),
        ("weibull:1.5,4 weibull:1.5,1", "exponential:1 exponential:8"),
        ("rayleigh:1 weibull:2,3", "exponential:1/2 exponential:1/9"),
        ("pareto:3,1 pareto:1.5,1", "uniform:0,1 beta:0.5,1"),
        ("laplace:3,1 laplace:3,2", "exponential:2 exponential:1"),
        ("cauchy:0,1 cauchy:1,1", "t:1,5,2 t:1,3,2"),
        ("cauchy:0,1 cauchy:0,2", "cauchy:0,1 cauchy:0,0.5"),  # by x -> 1 / x
        ("uniform:0,4 uniform:1,2", "categorical:3/4,1/4 categorical:0,1"),
        ("pareto:2,1 pareto:2,2", "uniform:0,4 uniform:1,2"),
        ("geometric:0.2 geometric:0.5", "negbinomial:4,1 negbinomial:1,1"),
    ],
)
def test_identities_across_families(monkeypatch, first, second):
    """With the reductions, and again without them, so that each family's own formulas count."""
    expected, found = enclosures(second), enclosures(first)
    monkeypatch.setattr(continuous, "reduced", lambda *laws: laws)
    for values in (found, enclosures(first), enclosures(second)):
        for value, truth in zip(values, expected, strict=True):
            assert value.overlaps(truth) and value.rad() < 1e-24


def test_exact_reductions_reach_the_special_methods():
    assert model("lognormal:1,2 lognormal:0,2").normal_shift == Fraction(1, 2)
    for pair in ("pareto:1,3 pareto:2,3", "uniform:0,1 beta:1,2", "rayleigh:1 weibull:2,1"):
        assert model(pair).uniform_ratio
    for pair in ("pareto:1,3 pareto:2,4", "uniform:0,2 beta:1,2", "beta:2,1 beta:1,4"):
        assert not model(pair).uniform_ratio
    assert model("lognormal:1,2 lognormal:0,1").normal_shift is None


@pytest.mark.parametrize(
    ("pair", "log_ratio", "mass"),
    [
        ("laplace:0,3 laplace:1,3", "-1/3", 1 / 2),
        ("laplace:0,3 laplace:1,3", "1/3", np.exp(-1 / 3) / 2),
        ("geometric:1/3 geometric:2/3", "0", 2 / 9),
        ("negbinomial:20/9,0.5 negbinomial:12/25,0.5", "0", 60 / 343),
        ("poisson:1/4 geometric:1/2", "1/4", np.exp(-1 / 4) / 4),
        ("poisson:1 poisson:4/3", "-1/3", np.exp(-1)),
        ("binomial:3000,0.49 binomial:3000,0.51", "0", scipy_law("binomial:3000,0.49").pmf(1500)),
    ],
)
def test_an_atom_on_a_node_counts_from_there_on(pair, log_ratio, mass):
    point = Fraction(log_ratio)
    before, _, at, _ = enclosures(pair, [point - HAIR, point])
    assert max(before.rad(), at.rad()) < 1e-25
    assert float(at - before) == pytest.approx(mass, abs=1e-12)


def test_an_atom_that_cannot_be_told_from_a_node_may_lie_on_either_side():
    """log L = log 2 - 1 where x > 1, and it is greater on (0, 1)."""
    with ctx.workprec(400):
        below, above = rational_bounds(arb(2).log() - 1)
        zero, atom = arb(-1).exp() / 2, arb(1) / 2
        pre_below, post_below, pre_above, post_above = enclosures(
            "laplace:1,1 exponential:1", [below, above]
        )
        assert pre_below.contains(zero) and post_below.contains(0)
        assert pre_above.contains(zero + atom) and post_above.contains(2 * zero)


@pytest.mark.parametrize("constant", [log(1 + HAIR), log_gamma(1 + HAIR), log(2) - log(2 + HAIR)])
def test_a_tiny_logarithm_is_not_taken_for_zero(constant):
    with ctx.workprec(128):
        least, most = log_bounds(constant)
    with ctx.workprec(400):
        assert ball(least) < constant.value(BALLS) < ball(most)


@pytest.mark.parametrize(
    "pair",
    [
        "poisson:4 negbinomial:4,2",
        "negbinomial:4,0.3 geometric:0.3",
        "poisson:4 binomial:6,0.5",
        "binomial:1e6,0.0001 binomial:999000,0.00012",
    ],
)
def test_counts_against_scipy(pair):
    counts = np.arange(3000)
    old, new = (scipy_law(law).logpmf(counts) for law in pair.split())
    expected = [np.exp(law[new - old <= t]).sum() for t in map(float, POINTS) for law in (old, new)]
    assert list(map(float, enclosures(pair))) == pytest.approx(expected, abs=1e-8)
    assert max(value.rad() for value in enclosures(pair)) < 1e-25
    atoms = precise_atoms(new_context(30), model(pair))
    assert float(sum(ratio * p for ratio, p in atoms)) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize(
    ("pair", "zero", "floor", "mass"),
    [
        ("exponential:1 uniform:0,2", lambda: arb(-2).exp(), lambda: 0, np.exp(-2)),
        ("poisson:1 bernoulli:0.5", lambda: 1 - 2 * arb(-1).exp(), lambda: 0, 1 - 2 / np.e),
        ("laplace:0,2 laplace:-1,2", lambda: 0, lambda: arb(-0.5).exp(), 1 / 2),
        ("laplace:0,2 laplace:0,1", lambda: 0, lambda: 0, 0),
        ("laplace:1,1 exponential:1", lambda: arb(-1).exp() / 2, lambda: 0, 1 / (2 * np.e)),
        ("laplace:0,1 uniform:0,2", lambda: (1 + arb(-2).exp()) / 2, lambda: 0, (1 + np.e**-2) / 2),
        ("exponential:2 exponential:1", lambda: 0, lambda: 0, 0),  # log L = x - log 2
        ("geometric:0.5 geometric:0.25", lambda: 0, lambda: 0.5, 0.5),
        ("geometric:0.25 geometric:0.5", lambda: 0, lambda: 0, 0),
        ("binomial:2500,0.5 binomial:2500,0.25", lambda: 0, lambda: arb(2) ** -2500, 0),
        ("poisson:4 negbinomial:4,2", lambda: 0, lambda: 0, 0),
    ],
)
def test_the_mass_at_zero_and_the_floor(pair, zero, floor, mass):
    found = model(pair)
    with ctx.workprec(3000):
        for (least, most), truth in ((found.zero_mass(), zero()), (found.floor()[:2], floor())):
            assert ball(least) <= truth <= ball(most)
            assert most - least <= most / 10**30
    assert float(found.floor().mass) == pytest.approx(mass)


def test_a_block_of_counts_is_pooled_only_if_its_total_is_sufficient():
    pooled = model("geometric:0.2 geometric:0.5").pooled(3)
    assert pooled == model("negbinomial:12,3 negbinomial:3,3")
    for pair in ("negbinomial:4,2 negbinomial:4,3", "binomial:3000,0.1 binomial:2999,0.1"):
        assert model(pair).pooled(3) is None
        assert pooled_atoms(new_context(20), model(pair), 3, print) is None


@pytest.mark.parametrize(
    ("pair", "line"),
    [
        ("normal:10,2 normal:7,2", (-3 / 4, 51 / 8)),
        ("exponential:2 weibull:1,1", (1, -np.log(2))),
        ("geometric:0.5 geometric:0.75", (-np.log(2), np.log(1.5))),
        ("laplace:0,1 laplace:1,1", None),
        ("exponential:1 uniform:0,2", None),
        ("lognormal:0,1 lognormal:1,1", None),
    ],
)
def test_an_affine_log_ratio(pair, line):
    with ctx.workprec(128):
        found = model(pair).affine_log_ratio()
    assert (found and tuple(map(float, found))) == (line and pytest.approx(line))


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        ("uniform:0,2 exponential:1", r"values in \(2, inf\) are possible only after"),
        ("beta:2,2 laplace:0,1", r"\(-inf, 0\) and \(1, inf\)"),
        ("uniform:0,1 uniform:2,3", r"values in \(2, 3\)"),
        ("pareto:2,3 pareto:2,1", r"values in \(1, 3\)"),
        ("binomial:3,0.5 geometric:0.5", "outcomes 4 and up are"),
        ("binomial:3000,0.5 binomial:4000,0.5", "outcomes 3001 to 4000 are"),
        ("categorical:0.5,0,0.5 binomial:3,0.5", "outcomes 1, 3 are"),
        ("categorical:0.5,0,0.5 bernoulli:0.5", "outcome 1 is"),
        ("uniform:0,9 poisson:1", "different supports"),
        ("weibull:1,4 exponential:1/4", "identical"),
        ("t:1,2,3 cauchy:2,3", "identical"),
        ("beta:1,1 uniform:0,1", "identical"),
        ("geometric:1/2 negbinomial:1,1", "identical"),
        ("binomial:1e6,0.5 binomial:1000001,0.5", "past the limits"),
        ("geometric:1e-300 geometric:0.5", "past the limits"),
        ("negbinomial:1e5,1 poisson:1e5", "limit of 500,000"),
        ("t:0.01,0,1 normal:0,1", "past the limits"),
        ("weibull:3,1 gamma:2,1e-9", "check their units"),
        ("laplace:0,1 logistic:1e9,1", "check their units"),
        ("normal:0,1 uniform:100,101", "all but impossible"),
    ],
)
def test_a_refused_pair_says_why(pair, cause):
    with pytest.raises(InputError, match=cause):
        model(pair)


def test_many_digits_are_for_pairs_of_one_exponential_family():
    context = new_context(20)
    assert smooth_law(context, model("pareto:1,3 pareto:2,3")).pre_cdf([0]) == [pytest.approx(0.5)]
    with pytest.raises(InputError, match="does not cover"):
        smooth_law(context, model("normal:0,1 laplace:0,1"))


@pytest.mark.parametrize("row", minimax_rows("pairs.csv")[::3], ids=lambda row: row.post)
def test_reference_pairs(row):
    result = verify.bound(row.pre, row.post, row.arl, rtol="1e-3")
    assert result.certified and result.reached
    assert row.overlaps(result.lower, result.upper)
