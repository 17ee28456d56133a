"""The search on two grids reaches its width, and agrees with the other methods."""

import numpy as np
import pytest

import verify
from verify.api.check import load
from verify.search.grid.start import coarse_tail
from verify.search.two_grids.equaliser import _nearest
from verify.search.two_grids.handover import EarlySteps, performance
from verify.search.two_grids.plans import HandoverPlan

NO_HURRY = {"time_limit": 10**6}


@pytest.mark.parametrize(
    ("pre", "post", "arl", "other"),
    [
        ("normal:0,1", "normal:0.4,1", 2000, "quadrature"),
        ("exponential:1", "exponential:1.3", 300, "grid"),
        ("normal:0,1", "normal:0,1.2", 20, "grid"),
    ],
)
def test_the_bracket_overlaps_another_methods(pre, post, arl, other):
    found, known = (
        verify.bound(pre, post, arl, rtol="2e-4", method=method, **NO_HURRY)
        for method in ("two-grids", other)
    )
    kinds = [witness["kind"] for witness in found.certificate["witnesses"].values()]
    assert kinds == ["two_grid_chords", "handover"]
    assert found.reached and known.reached
    assert found.lower <= known.upper and known.lower <= found.upper


def test_floats_follow_the_rule_that_the_checker_does():
    result = verify.bound("exponential:1", "exponential:1.5", 30, rtol="0.5")
    model = load(result).model
    tail = coarse_tail(model, 0.4, 30)
    steps = EarlySteps(np.array([5, 0, 2, 1.0]), np.array([0, 20, 10, 25.0]))
    unused = np.ones(1)
    plan = HandoverPlan(
        tail, steps.weights, steps.boundaries[1:], 0, unused, unused, 1e-6, late=tail
    )
    document = result.certificate | {"witnesses": {"lower": None, "upper": plan.witness(1)[1]}}
    arl, delays = load(document).upper_witness.evaluate(model)
    exact = np.array([*delays[:-1], arl], dtype=float)
    assert np.exp(performance(tail.chain, steps, tail)) == pytest.approx(exact, rel=1e-7)


def test_the_nearest_point_that_meets_the_constraints():
    rows, least = np.array([[1.0, 1], [1, 0], [0, -1]]), np.array([5.0, 0, -9])
    assert _nearest(np.zeros(2), np.array([1.0, 2]), rows, least) == pytest.approx([4, 1])
    assert _nearest(np.array([6.0, 1]), np.ones(2), rows, least) == pytest.approx([6, 1])
