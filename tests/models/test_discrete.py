"""Discrete models: their enclosures, the floor theorem, and brackets where ties carry mass."""

import ast
import inspect
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from flint import arb, ctx

import verify
from tests.certify.test_soundness import altered
from tests.cli.test_cli import assert_refused, bound_arguments
from tests.support.random_models import faults, random_discrete_case
from verify.certify import conditions, floor
from verify.core.clock import Clock
from verify.models.base import signal_strength
from verify.models.pairs import parse_model
from verify.search.grid.basis import Basis
from verify.search.grid.ramped_rules import SoftEquations
from verify.search.grid.start import coarse_tail

COIN = "bernoulli:1/4", "bernoulli:1/2"


def test_an_atom_counts_from_its_own_place_on():
    """L is 0, 1/2, 1 or 2."""
    model = parse_model("categorical:1/4,1/4,1/8,3/8", "categorical:0,1/8,1/8,3/4")
    points = [Fraction(-9), Fraction(-1, 10**30), Fraction(0), Fraction(1)]
    expected = [(1 / 4, 0), (1 / 2, 1 / 8), (5 / 8, 1 / 4), (1, 1)]
    with ctx.workprec(128):
        assert [tuple(map(float, balls)) for balls in model.enclose(points)] == expected
    assert np.transpose(model.cdfs(np.array(points, dtype=float))).tolist() == list(
        map(list, expected)
    )


@pytest.mark.parametrize("count", [0, 3, 60, 200])
def test_poisson_enclosures_bound_the_tail(count):
    """log L = k log 2 - 1. The last two counts lie beyond the listed outcomes."""
    point = count * Fraction(7, 10) - 1
    with ctx.workprec(400), mp.workdps(150):
        (balls,) = parse_model("poisson:1", "poisson:2").enclose([point])
        last = int(count * mp.mpf(7) / 10 / mp.log(2))
        for enclosure, rate in zip(balls, (1, 2), strict=True):
            assert enclosure.overlaps(
                arb(str(mp.gammainc(last + 1, rate, regularized=True)), 1e-140)
            )
            assert enclosure.rad() < 1e-30


@pytest.mark.parametrize(
    ("pre", "post", "arl", "value"),
    [
        (*COIN, 3, "9/5"),
        (*COIN, 4, "2"),
        ("bernoulli:3/4", "bernoulli:1/2", 3, "9/5"),
        ("binomial:1,1/4", "categorical:1/2,1/2", "1.5", "9/7"),
        ("categorical:0.5,0.3,0.2", "categorical:0,0.5,0.5", 2, "1"),
    ],
)
def test_the_floor_theorem_gives_exact_values(pre, post, arl, value):
    result = verify.bound(pre, post, arl)
    assert result.lower == result.upper == Fraction(value)
    assert verify.check(result).valid


def test_an_irrational_floor_gives_many_digits():
    result = verify.bound("poisson:1", "poisson:2", "1.5", rtol="1e-60")
    with mp.workdps(80):
        value = Fraction(str(mp.mpf(1.5) / (1.5 - mp.exp(-1) / 2)))
    assert result.lower < value < result.upper
    assert result.reached


FLOOR_FORGERIES = {
    "it is above the floor bound": {"claim.lower": "1.8000000000000000001", "claim.upper": "2"},
    "it is below the floor rule's delay": {
        "claim.lower": "1",
        "claim.upper": "1.7999999999999999999",
    },
    "the floor holds too little mass for this ARL": {"arl": "10", "claim.upper": "2.5"},
}


@pytest.mark.parametrize("reason", FLOOR_FORGERIES)
def test_each_floor_condition_stops_a_false_claim(monkeypatch, reason):
    forged = altered(verify.bound(*COIN, 3).certificate, FLOOR_FORGERIES[reason])
    assert verify.check(forged).reason.endswith(reason)
    monkeypatch.setattr(
        floor, "require", lambda holds, why: conditions.require(holds or why.endswith(reason), why)
    )
    assert verify.check(forged).valid


def test_every_floor_condition_has_a_forgery():
    calls = [
        node for node in ast.walk(ast.parse(inspect.getsource(floor))) if isinstance(node, ast.Call)
    ]
    assert {
        c.args[1].value.partition(": ")[2] for c in calls if getattr(c.func, "id", "") == "require"
    } == set(FLOOR_FORGERIES)


def test_a_model_with_no_floor_gives_no_floor_bound():
    forged = altered(
        verify.bound(*COIN, 3).certificate, {"model.pre": "normal:0,1", "model.post": "normal:1,1"}
    )
    assert "F1" in verify.check(forged).reason
    assert "F2" in verify.check(altered(forged, {"claim.lower": "1"})).reason


def test_the_value_leaves_the_floor_bound_continuously():
    result = verify.bound(*COIN, "4.01", rtol="1e-3")
    assert result.reached
    assert floor.floor_value(Fraction(2, 3), result.arl) < result.upper < Fraction("2.02")


def test_an_outcome_possible_only_before_the_change():
    """The floor c = 0 is sharp up to an ARL of 5/4, and the search takes over from there."""
    laws = "categorical:0.5,0.3,0.2", "categorical:0.4,0.6,0"
    values = [verify.bound(*laws, arl, rtol="1e-3") for arl in ("1.25", "1.3", "20")]
    assert all(value.reached for value in values)
    assert 1 == values[0].upper < values[1].lower < values[2].lower


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6])
def test_random_models_are_consistent(seed):
    assert faults(random_discrete_case(seed), "1e-3") == []


@pytest.mark.parametrize("arl", [3, 20])
def test_the_soft_jacobian_matches_finite_differences(arl):
    model = parse_model("poisson:1", "poisson:2")
    guide = coarse_tail(model, signal_strength(model), arl)
    equations = SoftEquations(guide.chain, guide, Basis((0, 1, 2, 5)), arl, 0.05, Clock(1e6))
    point = np.array([2.1, 0.9, 1.1, np.log(guide.boundary), np.log(guide.limiting_delay - 1)])
    differences = [
        equations.residual(point + step) - equations.residual(point - step)
        for step in 1e-6 * np.eye(5)
    ]
    assert equations.jacobian(point) == pytest.approx(np.transpose(differences) / 2e-6, abs=5e-3)


@pytest.mark.parametrize(
    ("pre", "post", "cause"),
    [
        ("bernoulli:0", "bernoulli:0.5", "strictly between 0 and 1"),
        ("bernoulli:0.5", "bernoulli:1.2", "strictly between 0 and 1"),
        ("binomial:2.5,0.5", "binomial:2,0.4", "whole number"),
        ("binomial:1e9,0.5", "binomial:1e9,0.4", "limits"),
        ("categorical:0.5,0.4", "categorical:0.5,0.5", "sum to 0.9"),
        ("categorical:1.5,-0.5", "categorical:0.5,0.5", "between 0 and 1"),
        ("categorical:1", "categorical:1", "from 2 to"),
        ("categorical:0.5,0.5,0", "categorical:0.5,0.3,0.2", "only after the change"),
        ("categorical:0.5,0.5", "categorical:0.5,0.3,0.2", "same number of categories"),
        ("binomial:3,0.5", "binomial:4,0.5", "only after the change"),
        ("binomial:3,0.5", "poisson:1", "only after the change"),
        ("poisson:1", "poisson:1e9", "limits"),
        ("poisson:1", "exponential:1", "different supports"),
        ("bernoulli:1/4", "categorical:3/4,1/4", "identical"),
    ],
)
def test_bad_laws_get_one_message(pollak, pre, post, cause):
    assert_refused(pollak(*bound_arguments(pre=pre, post=post)), cause)
