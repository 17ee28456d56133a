from fractions import Fraction

import numpy as np
import pytest

import verify
from tests.support.random_models import faults, random_case
from tests.support.reference import minimax_rows
from verify.search.grid.dual import DualPlan
from verify.search.grid.rule import RulePlan


@pytest.mark.parametrize("row", minimax_rows(), ids=lambda row: f"{row.post}@{row.arl}")
def test_brackets_overlap_the_reference_values(row):
    result = verify.bound(row.pre, row.post, row.arl, rtol="1e-3", method="grid")
    assert result.certified
    assert result.reached
    assert row.overlaps(result.lower, result.upper)


def test_the_default_width_and_the_optimal_rule():
    result = verify.bound(pre="normal:0,1", post="normal:1,1", arl=10, method="grid")
    assert (
        result.lower
        <= Fraction("2.330470696")
        <= result.upper
        <= result.lower * Fraction("1.000001")
    )
    assert [float(w) for w in result.weights[:3]] == pytest.approx(
        [2.404, 0.95045, 0.99791], abs=1e-3
    )
    assert float(result.tail_boundary) == pytest.approx(5.918127, rel=1e-5)
    assert len(result.boundaries) == len(result.weights) - 1
    verdict = verify.check(result)
    assert (verdict.valid, verdict.lower, verdict.upper) == (True, result.lower, result.upper)


@pytest.mark.parametrize("seed", [1, 2, 7, 44, 57, 62, 156])
def test_random_models_are_consistent(seed):
    assert faults(random_case(seed), "1e-3") == []


@pytest.mark.parametrize(
    ("post", "arl", "rtol"),
    [
        ("normal:0.02,1", "1e7", "1e-2"),
        ("normal:0.02,1", "1.01", "1e-4"),
        ("normal:40,1", "1e7", "1e-6"),
        ("normal:0,1e-6", "1000", "1e-6"),
        ("normal:0,1.5", "1.01", "1e-4"),
        ("normal:1,1", "1.0000001", "1e-6"),
    ],
)
def test_the_corners_of_the_stated_range(post, arl, rtol):
    result = verify.bound("normal:0,1", post, arl, rtol=rtol)
    assert result.reached
    assert verify.check(result).valid


def test_the_likelihood_floor_bound_is_respected():
    """Theorem 7.2: L >= c gives V_P >= gamma / (c + (1 - c) gamma). Here c = 1/2."""
    result, floor_bound = verify.bound("exponential:2", "exponential:1", "1.05"), Fraction(42, 41)
    assert floor_bound < result.lower < floor_bound * Fraction("1.001")


def test_out_of_time_gives_a_valid_wider_bracket():
    result = verify.bound("normal:0,1", "normal:1,1", 1000, time_limit="1e-6", method="grid")
    assert not result.reached
    assert "time limit" in result.note
    assert 9.5 < result.lower < 9.6444897 < result.upper < 9.8
    assert verify.check(result).valid


@pytest.mark.parametrize(("plan", "factor"), [(DualPlan, "1.1"), (RulePlan, "0.9")])
def test_a_search_that_overclaims_is_not_believed(monkeypatch, plan, factor):
    honest = plan.witness

    def boastful(self, caution):
        claim, witness = honest(self, caution)
        return claim * Fraction(factor), witness

    monkeypatch.setattr(plan, "witness", boastful)
    result = verify.bound("normal:0,1", "normal:1,1", 10, rtol="1e-3", method="grid")
    assert not result.reached
    assert result.lower <= Fraction("2.330470696") <= result.upper


def test_a_width_far_out_of_reach_still_gives_a_useful_bracket():
    result = verify.bound(
        "normal:0,1", "normal:0.1,1", "1e5", digits=9, time_limit="1e-6", method="grid"
    )
    assert result.relative_width < 0.2


def test_the_callers_numpy_settings_do_not_matter():
    with np.errstate(all="raise"):
        result = verify.bound("gamma:2,1", "gamma:5,2", 20, rtol="1e-3")
        assert result.reached
        assert verify.check(result).valid


def test_progress_is_reported():
    lines = []
    verify.bound("normal:0,1", "normal:1,1", 10, rtol="1e-4", progress=lines.append, method="grid")
    assert lines[0].startswith("searching")
    assert lines[-1] == "proving the upper bound"


def test_results_print_their_exact_bounds(normal_bound):
    shown = normal_bound.to_dict()
    assert (Fraction(shown["lower"]), Fraction(shown["upper"])) == (
        normal_bound.lower,
        normal_bound.upper,
    )
    assert repr(normal_bound).startswith(f"{shown['lower']} <= V_P(10) <= {shown['upper']}\n")
    assert f"{shown['lower']} &lt;= V_P(10)" in normal_bound._repr_html_()
