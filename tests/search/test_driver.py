"""The loop that every search shares: what it keeps, and how it ends."""

import json
from dataclasses import replace

import numpy as np
import pytest

import verify
from verify.certify.conditions import Rejected
from verify.core.clock import Clock, OutOfTime
from verify.search.driver import Rated, Search, Stage, first_proved
from verify.search.endings import FINISHED, OUT_OF_TIME, REJECTED, PastLimit

NUMERICAL = [RuntimeError, ValueError, np.linalg.LinAlgError, ZeroDivisionError, IndexError]
PASSING = [verify.InputError, MemoryError, KeyboardInterrupt]


class Scripted(Search):
    """Yields the given brackets, and raises the given errors. A candidate is its check's time."""

    def __init__(self, *script, goal=0.0):
        super().__init__((1.0, 100.0), goal, Clock(1000))
        self.script = script

    def stages(self):
        for step in self.script:
            if isinstance(step, BaseException):
                raise step
            lower, upper, seconds = (*step, 0)[:3]
            yield Stage(Rated(lower, seconds), Rated(upper, seconds), "")

    def check_seconds(self, lower, upper):
        return lower + upper


def test_each_side_keeps_its_best_and_the_goal_ends_the_search():
    search = Scripted((2, 9), (5, 20), (3, 6), AssertionError("searched past the goal"), goal=0.25)
    assert search.run() == FINISHED
    assert search.bracket == (5, 6)


def test_a_candidate_that_cannot_be_checked_in_time_is_not_kept():
    search = Scripted((2, 9, 10), (5, 6, 600))
    assert search.run() == OUT_OF_TIME
    assert search.bracket == (2, 9) and search.clock.reserved >= 20


@pytest.mark.parametrize(
    ("failure", "words"),
    [(error(), "broke down") for error in NUMERICAL]
    + [(OutOfTime(), "time limit"), (PastLimit("7 nodes"), "limit of 7 nodes")],
)
def test_a_failure_ends_in_the_best_bracket_and_is_named(failure, words):
    search = Scripted((2, 9), failure)
    assert words in search.run().note
    assert search.bracket == (2, 9)


@pytest.mark.parametrize("error", PASSING)
def test_other_errors_pass(error):
    def prove(candidate, caution):
        raise error

    with pytest.raises(error):
        Scripted((2, 9), error()).run()
    with pytest.raises(error):
        first_proved([1], prove, [1])


def test_the_best_candidate_that_is_accepted_wins():
    def prove(candidate, caution):
        if candidate > caution:
            raise Rejected("too bold")
        return candidate

    assert first_proved([1, 2], prove, [2]) == (2, FINISHED)
    assert first_proved([1, 2, 3], prove, [1, 2]) == (2, REJECTED)
    assert first_proved([3], prove, [1, 2]) == (None, REJECTED)


@pytest.mark.parametrize("error", NUMERICAL)
@pytest.mark.parametrize("method", ["grid", "quadrature", "truncated"])
def test_a_model_that_fails_in_floats_leaves_a_valid_bracket(monkeypatch, method, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(np, "exp", fail)
    result = verify.bound("normal:0,1", "normal:1,1", 5, method=method)
    monkeypatch.undo()
    assert "broke down" in result.note
    assert verify.check(result)


def test_a_bound_says_how_it_was_found_outside_its_certificate():
    first, second = (verify.bound("normal:0,1", "normal:2,1", 20, rtol="1e-3") for _ in range(2))
    assert first == second == replace(first, method="another")
    assert json.dumps(first.certificate) == json.dumps(second.certificate)
    printed = first.to_dict()
    assert printed["method"] == first.method == "quadrature"
    assert printed["search_seconds"] == round(first.search_seconds, 3) and first.check_seconds > 0
    assert verify.bound("bernoulli:0.5", "bernoulli:0.75", "1.5").method == "closed form"


def test_a_goal_that_time_has_relaxed_is_well_above_the_width_asked_for():
    """So no bracket that reaches its width depends on the speed of the computer."""
    search = Scripted(goal=1e-6)
    assert search.affordable_goal(1e-6, lambda goal: 1) == 1e-6
    assert 2e-6 <= search.affordable_goal(1e-6, lambda goal: 1e9 * (goal < 1.1e-6)) < 3e-6
    assert search.affordable_goal(1e-6, lambda goal: 1) == 2e-6
