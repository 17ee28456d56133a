"""The search on moving nodes reaches its width, in agreement with the fixed grid."""

from fractions import Fraction

import numpy as np
import pytest

import verify
from verify.certify.certificate import read_certificate
from verify.models.pairs import parse_model
from verify.search.moving import ladder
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


def test_a_search_that_gets_nowhere_leaves_its_time_to_the_grid():
    result = verify.bound("categorical:0.5,0.3,0.2", "categorical:0.4,0.6,0", "1.3", rtol="3e-3")
    assert result.reached
    assert verify.check(result)


def test_a_rise_at_a_large_arl_reaches_its_width():
    result = verify.bound("binomial:48,0.0034", "binomial:48,0.01261", 11200, rtol="3e-3")
    assert result.reached
    assert verify.check(result)


def test_many_outcomes_of_a_weak_change_go_to_the_grid():
    assert verify.bound("poisson:17.9", "poisson:21.3", 300, rtol="1e-3").method == "grid"


@pytest.mark.parametrize(
    ("pre", "post", "arl"),
    [
        ("binomial:48,0.0034", "binomial:48,0.01261", 11200),
        ("bernoulli:0.0126", "bernoulli:0.03919", 26700),
        ("bernoulli:0.0085", "bernoulli:0.0221", 63200),
    ],
)
def test_the_first_guess_stays_on_its_ladder(pre, post, arl):
    solver = Solver(Outcomes.of(parse_model(pre, post).discrete, 1e-12), arl)
    solved = solver.solve(Setting(0.08, 0.08), solver.first, 0.01, 1e-3, None)
    assert solved.error < 1e-3
    assert solver.first.risk == pytest.approx(solved.guess.risk, rel=0.05)


@pytest.mark.parametrize(
    ("pre", "post", "arl", "rtol"),
    [
        ("binomial:72,0.222", "binomial:72,0.6416", 19800, "1e-4"),  # the tail's law has a hole
        ("poisson:0.586", "poisson:0.4578", 37, "2e-3"),  # the least outcomes are lumped
        ("poisson:0.246", "poisson:0.1519", "3.53", "5e-3"),
    ],
)
def test_the_checker_accepts_the_first_witnesses(pre, post, arl, rtol, caplog):
    with caplog.at_level("INFO", "verify.search.endings"):
        assert verify.bound(pre, post, arl, rtol=rtol, method="moving-nodes").reached
    assert not caplog.records


def test_no_mass_sinks_below_the_anchor_of_a_saved_tail():
    result = verify.bound("bernoulli:0.03", "bernoulli:0.06", 333, rtol="3e-3")
    rule = read_certificate(result.certificate).upper_witness
    nodes, anchor = rule.coins.nodes, len(ladder._BELOW_ANCHOR)
    for phase in range(nodes.period):
        landing = nodes.landing(nodes.horizon + phase)
        assert (landing.below[0, anchor], landing.higher[0, anchor]) == (anchor, 0)
    assert rule.mass[anchor] and not rule.mass[:anchor].any()


@pytest.mark.parametrize(
    "problem", [("bernoulli:1/4", "bernoulli:1/2", 5), ("poisson:1", "poisson:2", "1.7")], ids=str
)
def test_the_checker_accepts_the_rule_for_a_brief_run(problem):
    assert verify.bound(*problem, method="moving-nodes").reached


def test_a_long_run_on_rare_events_reaches_the_default_width():
    assert verify.bound("bernoulli:0.01", "bernoulli:0.025", 30_000, method="moving-nodes").reached
