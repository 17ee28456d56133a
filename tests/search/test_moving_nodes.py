"""The search on moving nodes reaches its width, in agreement with the fixed grid."""

from fractions import Fraction

import numpy as np
import pytest

import verify
from verify.models.pairs import parse_model
from verify.search.moving.jacobian import jacobian
from verify.search.moving.outcomes import Outcomes
from verify.search.moving.solver import Setting, Solver


@pytest.mark.parametrize(
    ("pre", "post", "arl", "rtol", "low", "high"),
    [  # the ends are certified by the fixed grid
        ("bernoulli:0.01", "bernoulli:0.02", 1000, "3e-3", "219.58249", "219.63449"),
        ("bernoulli:0.01", "bernoulli:0.02", 150, "3e-3", "69.898381", "70.035945"),
        ("poisson:0.02", "poisson:0.005", 200, "6e-3", "72.833088", "73.081671"),
        ("bernoulli:1/4", "bernoulli:1/2", 10, "1e-4", "3.6653711", "3.6656747"),
        ("poisson:1", "poisson:2", 100, "1e-4", "6.378323", "6.378685"),
    ],
)
def test_the_bracket_overlaps_the_fixed_grids(pre, post, arl, rtol, low, high):
    found = verify.bound(pre, post, arl, rtol=rtol, method="moving-nodes", time_limit=600)
    assert found.reached and verify.check(found).valid
    assert found.lower <= Fraction(high) and Fraction(low) <= found.upper


@pytest.mark.parametrize(
    ("pre", "post", "arl"),
    [
        ("poisson:98.7", "poisson:51.7", 1437),  # a large change
        ("binomial:45,0.187", "binomial:45,0.4507", 27),  # one node holds most of the mass
        ("poisson:16.2", "poisson:8.804", 63700),  # the first boundary tried is off the ladder
        ("bernoulli:0.0412", "bernoulli:0.08693", 42),  # runs linger longest below the anchor
        ("uniform:0,2", "uniform:0,1", 100),  # L is 0 or 2
    ],
)
def test_it_is_the_default_for_discrete_laws(pre, post, arl):
    found = verify.bound(pre, post, arl, time_limit=600)
    assert found.method.endswith("moving-nodes") and found.reached


def test_a_law_with_a_density_is_refused():
    with pytest.raises(verify.InputError, match="for discrete laws"):
        verify.bound("normal:0,1", "normal:1,1", 10, method="moving-nodes")


@pytest.mark.parametrize("post", ["poisson:0.3", "poisson:0.04"])
def test_the_jacobian_is_the_derivative_of_the_residual(post):
    solver = Solver(Outcomes.of(parse_model("poisson:0.1", post).discrete, 1e-9), 60)
    solved = solver.solve(Setting(0.08, 0.08), solver.first, 0.01, 1e-3, None)
    equations, unknowns = solved.equations, solved.guess.unknowns.copy()
    unknowns[:-2] += 0.01
    found = jacobian(equations.rule(unknowns), equations.basis, 0)
    here, steps = equations.residual(unknowns), 1e-6 * np.eye(len(unknowns))
    expected = np.array([equations.residual(unknowns + step) - here for step in steps]).T / 1e-6
    assert found == pytest.approx(expected, rel=0.02, abs=2e-3 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("pre", "post", "arl"),
    [
        ("categorical:0.5,0.3,0.2", "categorical:0.4,0.6,0", "1.3"),
        ("binomial:48,0.0034", "binomial:48,0.01261", 11200),
    ],
    ids=["stalled", "lost"],
)
def test_a_search_that_gets_nowhere_leaves_its_time_to_the_grid(pre, post, arl):
    result = verify.bound(pre, post, arl, rtol="3e-3")
    assert result.reached
    assert verify.check(result)


@pytest.mark.parametrize(
    "problem", [("bernoulli:1/4", "bernoulli:1/2", 5), ("poisson:1", "poisson:2", "1.7")], ids=str
)
def test_the_checker_accepts_the_rule_for_a_brief_run(problem):
    assert verify.bound(*problem, method="moving-nodes").reached


def test_a_second_try_sustains_a_tail_that_floats_left_a_few_units_short():
    assert verify.bound("bernoulli:0.01", "bernoulli:0.025", 30_000, method="moving-nodes").reached
