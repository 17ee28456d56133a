"""`bound --digits`, the choice of method, and the two checkers against each other."""

import json
import random
from fractions import Fraction

import pytest

import verify
from tests.support.reference import minimax_rows
from verify.certify.conditions import Rejected
from verify.certify.quadrature.upper import QuadratureRule
from verify.search.forecasts import Problem

UNIT = "normal:0,1", "normal:1,1"
FLAGS = "--pre", UNIT[0], "--post", UNIT[1], "--arl", 10


def kinds(result):
    return [witness["kind"] for witness in result.certificate["witnesses"].values()]


def test_twenty_digits_are_certified_and_lie_inside_a_coarser_bracket(pollak, tmp_path):
    file = tmp_path / "cert.json"
    status, output, _ = pollak("bound", *FLAGS, "--digits", 20, "--json", "--save", file)
    result = json.loads(output)
    lower, upper = Fraction(result["lower"]), Fraction(result["upper"])
    assert (status, result["certified"], result["reached"]) == (0, True, True)
    assert 0 < upper - lower <= lower / 10**20
    coarse = verify.bound(*UNIT, 10, digits=11)  # found in floating point alone
    assert coarse.lower < lower < upper < coarse.upper
    assert verify.check(file).lower == lower


@pytest.mark.parametrize(
    "row",
    [row for row in minimax_rows() if row.post in ("normal:1,1", "normal:2,1", "normal:0.2,1")],
    ids=lambda row: f"{row.post}-{row.arl}",
)
def test_nine_digits_meet_the_reference_values(row):
    result = verify.bound(row.pre, row.post, row.arl, digits=9, time_limit=1e6)
    assert result.reached
    assert kinds(result) == ["quadrature"] * 2
    assert row.overlaps(result.lower, result.upper)


@pytest.mark.parametrize("seed", range(8))
def test_the_two_checkers_overlap(seed):
    draw = random.Random(seed)
    post = f"normal:{draw.choice([-1, 1]) * 0.4 * 10 ** draw.random():.3f},1"
    arl = f"{1 + 10 ** draw.uniform(-1, 3):.3f}"
    grid = verify.bound("normal:0,1", post, arl, digits=4, method="grid", time_limit=1e6)
    fine = verify.bound("normal:0,1", post, arl, digits=8, method="quadrature", time_limit=1e6)
    assert (grid.reached, fine.reached) == (True, True)
    assert "quadrature" not in kinds(grid)
    assert max(grid.lower, fine.lower) <= min(grid.upper, fine.upper)


def test_some_optimal_weights_vanish():
    result = verify.bound(
        "normal:0,1", "normal:0.2,1", 200, digits=4, method="quadrature", time_limit=1e6
    )
    assert result.reached
    assert min(result.weights) == 0


def test_units_and_direction_do_not_matter():
    plain, other = (
        verify.bound(*laws, 10, digits=9) for laws in (UNIT, ("normal:7,0.25", "normal:6.75,0.25"))
    )
    assert (plain.lower, plain.upper) == (other.lower, other.upper)


def test_a_rejected_witness_falls_back_on_the_grid(monkeypatch):
    def reject(*_):
        raise Rejected("as a test")

    monkeypatch.setattr(QuadratureRule, "prove", reject)
    result = verify.bound(*UNIT, 10, digits=4)
    assert result.reached
    assert kinds(result)[1] == "automaton"
    assert verify.check(result)
    forced = verify.bound(*UNIT, 10, digits=4, method="quadrature")
    assert (forced.reached, forced.upper) == (False, 10)


@pytest.mark.parametrize(
    ("strength", "arl", "shift", "width", "quickest"),
    [
        (1, 1000, True, 1e-6, "quadrature"),
        (0.1, 1000, True, 1e-10, "quadrature"),
        (0.05, 1e4, True, 1e-6, "two-grids"),
        (0.1, 1e4, False, 1e-6, "two-grids"),
        (0.05, 1e6, True, 1e-3, "grid"),
        (0.01, 1.5, True, 1e-6, "grid"),
        (3, 1000, False, 1e-6, "grid"),
    ],
)
def test_the_quickest_method_goes_first(strength, arl, shift, width, quickest):
    assert Problem(strength, arl, shift).by_speed(width)[0] == quickest


def test_a_width_out_of_reach_is_preceded_by_a_safer_one():
    assert Problem(1, 10, True).safer_width(1e-30, 300) is None
    assert 1e-6 < Problem(0.1, 1e5, True).safer_width(1e-9, 10) < 0.1


def test_a_breakdown_of_the_search_leaves_a_valid_bracket():
    """This ARL is 1 in floating point."""
    result = verify.bound(*UNIT, "1.0000000000000000001", digits=25, method="quadrature")
    assert not result.reached
    assert verify.check(result)


def test_a_time_limit_leaves_a_valid_bracket_of_fewer_digits():
    result = verify.bound(*UNIT, 10, digits=100, time_limit=1)
    assert not result.reached
    assert "time limit" in result.note
    assert verify.check(result)


@pytest.mark.parametrize(
    "problem", [("exponential:1", "exponential:2", 2), ("poisson:1", "poisson:2", "1.5")]
)
def test_closed_forms_give_any_number_of_digits(problem):
    result = verify.bound(*problem, digits=300)
    assert result.relative_width <= Fraction(1, 10**300)
    assert "e-3" in result.to_dict()["relative_width"]
    assert verify.check(result)


def test_other_models_say_what_width_is_reachable():
    result = verify.bound("beta:2,1", "beta:1,2", 10, digits=20, time_limit="0.01")
    assert (result.certified, result.reached) == (True, False)
    assert "about 1e-8" in result.note
    assert result.relative_width < 1


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        *((("--digits", bad), "whole number from 1 to 300") for bad in ("0", "2.5", "301")),
        (("--digits", "many"), "finite number"),
        (("--digits", 5, "--rtol", "1e-5"), "not both"),
        (("--method", "quadrature", "--post", "normal:1,2"), "normal mean shift"),
    ],
)
def test_bad_input_is_refused(pollak, flags, message):
    status, output, error = pollak("bound", *FLAGS, *flags)
    assert (status, output) == (2, "")
    assert message in error


def test_a_long_run_needs_fewer_weights(monkeypatch):
    lifted = verify.bound("normal:0,1", "normal:2,1", "1e6", digits=9)
    monkeypatch.setattr("verify.search.quadrature.search._LONG_RUN", 10**9)
    plain = verify.bound("normal:0,1", "normal:2,1", "1e6", digits=9)
    assert lifted.reached and len(lifted.weights) < len(plain.weights)
    assert lifted.lower <= plain.upper and plain.lower <= lifted.upper
