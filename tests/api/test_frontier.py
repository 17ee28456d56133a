"""`frontier` and `crossing`, against the exact linear program, closed forms and V_P."""

import doctest
import itertools
import json
import math
from fractions import Fraction
from unittest.mock import Mock

import mpmath
import pytest
from scipy.special import ndtr

import verify
from tests.support.reference import minimax_rows
from verify.certify import truncated_error
from verify.certify.frontier import CrossingProof, FrontierProof
from verify.core.clock import Clock, OutOfTime
from verify.core.pulse import on_pulse
from verify.models.pairs import parse_model
from verify.search.truncated.sandwich import narrow_crossing, narrow_frontier
from verify.search.truncated.targets import FrontierStages
from verify.truncated import tree_crossing, tree_frontier
from verify.truncated.histories import HistoryTree

COIN = "bernoulli:1/4", "bernoulli:1/2"
TERNARY = "categorical:0.5,0.3,0.2", "categorical:0.2,0.3,0.5"
ZERO_RATIO = "categorical:0.5,0.3,0.2", "categorical:0,0.5,0.5"
NORMAL = "normal:0,1", "normal:1,1"
EXPONENTIAL = "exponential:1", "exponential:2"
PATIENT = {"time_limit": 10**6}


def holds(result, value, slack=0):
    inside = result.lower - slack <= value <= result.upper + slack
    return result.certified and result.reached and inside


def on_a_grid(proof, rtol):
    narrow = narrow_frontier if isinstance(proof, FrontierProof) else narrow_crossing
    narrow(proof, rtol, Clock(1e6))
    return proof.bracket


def reference(laws, arl):
    (row,) = (row for row in minimax_rows() if (row.pre, row.post, row.arl) == (*laws, str(arl)))
    return row


@pytest.mark.parametrize(
    ("command", "laws", "level", "order", "value"),
    [
        (verify.frontier, COIN, "2.5", 8, "4.3798142118"),
        (verify.frontier, COIN, 3, 12, "5.9641230678"),
        (verify.frontier, TERNARY, "2.2", 7, "4.4066932873"),
        (verify.crossing, COIN, 5, 8, "2.9100071903"),
    ],
)
def test_small_trees_give_the_reference_values(command, laws, level, order, value):
    result = command(*laws, level, order)
    assert result.certified
    assert max(abs(end - Fraction(value)) for end in (result.lower, result.upper)) < 1e-9


@pytest.mark.parametrize(
    ("laws", "order"), [(COIN, 10), (COIN[::-1], 9), (TERNARY, 6), (ZERO_RATIO, 6)]
)
def test_the_grid_brackets_the_exact_linear_program(laws, order):
    model, rtol = parse_model(*laws), Fraction(1, 1000)
    lower, upper = on_a_grid(FrontierProof(model, Fraction(5, 2), order), rtol)
    assert lower <= tree_frontier(*laws, "2.5", order).value <= upper <= lower * (1 + rtol)
    lower, upper = on_a_grid(CrossingProof(model, Fraction(9, 2), order), rtol)
    exact = tree_crossing(*laws, "4.5", order)
    assert lower <= exact.lower and exact.upper <= upper <= lower * (1 + rtol)


def test_order_two_is_the_neyman_pearson_test():
    """Going on while X <= x gives the ARL 1 + Phi(x) and the delay 1 + Phi(x - 1)."""
    assert holds(verify.frontier(*NORMAL, "1.5", 2, **PATIENT), 1 + ndtr(1))
    assert holds(verify.crossing(*NORMAL, "1.5", 2, **PATIENT), 1 + ndtr(-1))


@pytest.mark.parametrize(("laws", "rtol"), [(NORMAL, "1e-4"), (COIN, "2e-3")])
def test_a_high_order_gives_the_minimax_value(laws, rtol):
    result = verify.crossing(*laws, 10, 200, rtol=rtol, **PATIENT)
    assert result.certified and result.reached
    assert reference(laws, 10).overlaps(result.lower, result.upper)


def test_the_crossing_falls_from_the_arl_as_the_order_grows():
    weak = "normal:0,1", "normal:0.05,1"
    first, second, third = (verify.crossing(*weak, 10, n, rtol="1e-3") for n in (10, 11, 30))
    assert first.lower == first.upper == 10
    assert second.reached and third.reached
    assert second.upper < 10 and second.lower > third.upper > Fraction("8.7285171")


def test_an_arl_just_below_the_order():
    assert verify.crossing(*NORMAL, "9.9999", 10, rtol="1e-3", **PATIENT).reached


def test_the_truncation_error_covers_the_rest_of_the_frontier():
    whole = verify.frontier(*EXPONENTIAL, "1.3", rtol="1e-4", **PATIENT)
    cut = verify.frontier(*EXPONENTIAL, "1.3", 6, rtol="1e-4", **PATIENT)
    assert whole.truncation_error is None
    assert cut.upper < whole.lower and whole.upper < cut.lower + cut.truncation_error


def test_the_truncation_error_has_the_digits_asked_for():
    """m = 5, and delta = 53/512 is the chance of three or more heads in five."""
    result = verify.frontier(*COIN, 3, 12, digits=25)
    exact = 5 / Fraction(53, 512) * Fraction(459, 512) ** 2
    assert exact <= result.truncation_error <= exact * (1 + Fraction(1, 10**25))
    assert holds(result, tree_frontier(*COIN, 3, 12).value)


@pytest.mark.parametrize(("laws", "arl", "rtol"), [(NORMAL, 1000, "1e-3"), (COIN, 10, "3e-3")])
def test_the_frontier_inverts_the_minimax_value(laws, arl, rtol):
    row = reference(laws, arl)
    result = verify.frontier(*laws, (row.low + row.high) / 2, rtol=rtol, **PATIENT)
    slack = 10 * (row.high - row.low) / row.low  # the row's own uncertainty, in the ARL
    assert result.reached
    assert result.lower <= arl * (1 + slack) and arl * (1 - slack) <= result.upper


@pytest.mark.parametrize("width", [{"digits": 25}, {"rtol": "1e-4"}])
def test_the_frontier_inverts_the_exponential_closed_form(width):
    value = verify.bound(*EXPONENTIAL, 2, digits=60)
    assert holds(verify.frontier(*EXPONENTIAL, value.lower, **width, **PATIENT), 2)


@pytest.mark.parametrize(
    ("command", "laws", "arguments", "value"),
    [
        (verify.frontier, COIN, ["9/5"], 3),
        (verify.frontier, COIN, [2], 4),
        (verify.frontier, NORMAL, [1], 1),
        (verify.frontier, NORMAL, [1, 50], 1),
        (verify.frontier, NORMAL, [7, 5], 5),
        (verify.frontier, NORMAL, [2, 1], 1),
        (verify.frontier, ZERO_RATIO, [1], 2),
        (verify.frontier, ZERO_RATIO, [1, 30], 2 - Fraction(1, 2**29)),
        (verify.crossing, ZERO_RATIO, ["1.9", 50], 1),
    ],
)
def test_exact_values(command, laws, arguments, value):
    result = command(*laws, *arguments)
    assert result.lower == result.upper == value


def test_outcomes_that_rule_out_the_change_under_continuous_laws():
    """L = 0 above 2. Up to time 2, the best rule goes on there, and where X < 1 too."""
    laws = "exponential:1", "uniform:0,2"
    assert holds(verify.frontier(*laws, 1), Fraction(1 / -math.expm1(-2)), slack=1e-15)
    assert holds(verify.frontier(*laws, "1.5", 2, **PATIENT), 2 + math.exp(-2) - math.exp(-1))
    assert verify.crossing(*laws, "1.15", 10).upper == 1


def test_atoms_beside_a_density():
    """L is 1/e below 0, with chance 1/2. Going on while X <= x gives the ARL 2 - exp(-x) / 2."""
    laws = "laplace:0,1", "laplace:1,1"
    at_half = 1 + math.exp(-0.5) / 2
    assert holds(verify.frontier(*laws, at_half, 2, **PATIENT), 2 - math.exp(-0.5) / 2)
    assert holds(verify.crossing(*laws, "1.25", 2, **PATIENT), 1 + math.exp(-1) / 4)
    assert holds(verify.frontier(*laws, "1.1"), 1.1 / (1.1 - 0.1 * math.e), slack=1e-15)


def test_a_premise_is_stated():
    result = verify.frontier("exponential:1", "density:0,inf:x*exp(-x)", 3, 2)
    assert "integrate" in result.to_dict()["premises"][0] and "premise" in str(result)


def test_an_irrational_floor_is_enclosed():
    with mpmath.workdps(60):
        c, risk = mpmath.exp(-1), mpmath.mpf(11) / 10
        value = Fraction(str(c * risk / (1 - (1 - c) * risk)))
    assert holds(verify.frontier("poisson:1", "poisson:2", "1.1", digits=40), value)


def test_a_model_without_enclosures_gets_an_estimate():
    model = verify.CustomModel(
        "shift", lambda t: ndtr(math.log(t) + 0.5), lambda t: ndtr(math.log(t) - 0.5)
    )
    result = verify.frontier(model=model, risk="1.5", order=2, rtol="1e-4")
    assert not result.certified and result.truncation_error is None
    assert str(result).startswith("estimate")
    assert result.lower <= 1 + ndtr(1) <= result.upper


def test_a_candidate_of_another_order_is_not_believed(monkeypatch):
    """The search is not trusted to have solved the problem that it was given."""
    model, risk, rtol = parse_model(*COIN), Fraction(5, 2), Fraction(1, 100)
    run = FrontierStages.run
    for solved_order in (4, 16):

        def run_at_another_order(search, solved_order=solved_order):
            search.order = solved_order
            return run(search)

        monkeypatch.setattr(FrontierStages, "run", run_at_another_order)
        lower, upper = on_a_grid(FrontierProof(model, risk, 8), rtol)
        assert lower <= Fraction("4.3798142118") <= upper


def test_the_manual_is_true():
    failed, attempted = doctest.testfile("../../docs/truncated.md")
    assert attempted > 0 and failed == 0


def test_the_commands_print_json(pollak):
    model = "--pre", COIN[0], "--post", COIN[1]
    status, output, errors = pollak("frontier", *model, "--risk", 2.5, "--order", 8, "--json")
    answer = json.loads(output)
    assert (status, errors, answer["certified"], answer["reached"]) == (0, "", True, True)
    assert answer["lower"] == answer["upper"] == str(tree_frontier(*COIN, 2.5, 8).value)
    assert 0 <= Fraction(answer["truncation_error"]) - Fraction("18.225") < 1e-9
    assert "truncation_error" not in json.loads(
        pollak("frontier", *model, "--risk", 2, "--json")[1]
    )
    assert "<= r_{5,8} <= 2.91000719" in pollak("crossing", *model, "--arl", 5, "--order", 8)[1]


def test_a_width_that_is_not_reached_is_said(pollak):
    arguments = "--pre", NORMAL[0], "--post", NORMAL[1], "--arl", 10, "--order", 200
    status, output, errors = pollak("crossing", *arguments, "--time-limit", "1e-9", "--json")
    answer = json.loads(output)
    assert (status, answer["reached"]) == (0, False)
    assert "time limit" in errors
    assert reference(NORMAL, 10).overlaps(answer["lower"], answer["upper"])


def at_pulse(count, failure):
    """Every pulse from this one on raises `failure`."""
    pulses = itertools.count()

    def listener():
        if next(pulses) >= count:
            raise failure

    return on_pulse(listener)


@pytest.mark.parametrize("count", [0, 30, 100])
@pytest.mark.parametrize(
    ("command", "laws", "arguments", "value"),
    [
        (verify.frontier, NORMAL, ("1.5", 2), 1 + ndtr(1)),
        (verify.frontier, NORMAL, (3,), Fraction("18.31919")),
        (verify.frontier, COIN, ("2.5", 8), Fraction(2858532767, 652660736)),
        (verify.crossing, NORMAL, ("1.5", 2), 1 + ndtr(-1)),
        (verify.crossing, COIN, (5, 8), Fraction("2.9100071903015")),
    ],
)
def test_time_may_run_out_in_any_phase(command, laws, arguments, value, count):
    with at_pulse(count, OutOfTime):
        result = command(*laws, *arguments, rtol="1e-4", **PATIENT)
    assert result.certified and result.lower <= value <= result.upper
    assert result.reached or "time limit" in result.note


def test_a_tree_that_there_is_no_time_for_is_left_to_the_grid(monkeypatch):
    monkeypatch.setattr(HistoryTree, "seconds", 1e9)
    result = verify.crossing(*COIN, 5, 8, rtol="1e-2", **PATIENT)
    assert holds(result, Fraction("2.9100071903")) and result.relative_width > 1e-9


def test_the_rough_truncation_error_stands_if_time_runs_out(monkeypatch):
    fine = verify.frontier(*EXPONENTIAL, 2, 3, rtol="1e-2", **PATIENT)
    monkeypatch.setattr(truncated_error, "_listed_law", Mock(side_effect=OutOfTime))
    rough = verify.frontier(*EXPONENTIAL, 2, 3, rtol="1e-2", **PATIENT)
    assert fine.truncation_error < rough.truncation_error < 2 * fine.truncation_error
    assert "rough, as the time limit" in rough.note


@pytest.mark.parametrize("failure", [RuntimeError, ValueError, FloatingPointError])
@pytest.mark.parametrize(
    "place", ["search.truncated.start.coarse_tail", "search.truncated.descent.jacobian"]
)
def test_a_numerical_failure_ends_in_a_valid_bracket(monkeypatch, place, failure):
    monkeypatch.setattr(f"verify.{place}", Mock(side_effect=failure))
    for result, value in (
        (verify.frontier(*NORMAL, "1.5", 2), 1 + ndtr(1)),
        (verify.crossing(*NORMAL, "1.5", 2), 1 + ndtr(-1)),
        (verify.bound(*NORMAL, 10, rtol="1e-3", method="truncated"), Fraction("2.330471")),
    ):
        assert result.lower <= value <= result.upper and "broke down" in result.note
    assert Fraction("18.31919") <= verify.frontier(*NORMAL, 3, rtol="1e-2").upper


@pytest.mark.parametrize(
    ("laws", "arguments", "cause"),
    [
        (NORMAL, "frontier --risk 0.99", "at least 1"),
        (NORMAL, "frontier --risk 1.00000000000000000001", "too near 1"),
        (NORMAL, "frontier --risk nan", "finite number"),
        (NORMAL, "frontier --risk 1e9", "limit"),
        (NORMAL, "frontier --risk 100", "limit of 100,000,000"),
        (NORMAL, "frontier --risk 2 --order 0", "whole number"),
        (NORMAL, "frontier --risk 2 --order 2.5", "whole number"),
        (NORMAL, "frontier --risk 2 --order 100001", "100,000"),
        (NORMAL, "frontier --risk 2 --digits 0", "digits"),
        (NORMAL, "frontier --risk 2 --digits 5 --rtol 0.1", "not both"),
        (NORMAL, "crossing --arl 10.5 --order 10", "at least ceil(ARL) = 11"),
        (NORMAL, "crossing --arl 1 --order 10", "greater than 1"),
        (NORMAL, "crossing --arl 10", "--order"),
        (NORMAL, "crossing --arl 1000 --order 50000", "limited to 2,500"),
        (("bernoulli:0", COIN[1]), "crossing --arl 2 --order 5", "between 0 and 1"),
        (("categorical:0.5,0.4", "categorical:0.5,0.5"), "frontier --risk 2", "sum"),
        (ZERO_RATIO[::-1], "frontier --risk 2 --order 4", "only after the change"),
    ],
)
def test_bad_input_gets_one_message(pollak, laws, arguments, cause):
    status, output, errors = pollak(*arguments.split(), "--pre", laws[0], "--post", laws[1])
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


def test_a_risk_just_above_one_where_an_outcome_rules_out_the_change():
    result = verify.frontier(*ZERO_RATIO, "1.01", rtol="3e-3", **PATIENT)
    assert result.reached and 2 < result.lower < result.upper < 2.05
