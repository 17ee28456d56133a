"""The linear program over all histories, and the exact Bellman recursion."""

import random
from fractions import Fraction as F
from itertools import product

import pytest

from verify import InputError
from verify.rules import SurvivalProcess, calibrate, complete
from verify.truncated import exact_bellman, lagrangian, tree_crossing, tree_frontier
from verify.truncated.histories import HistoryTree

COIN = "bernoulli:1/4", "bernoulli:1/2"
DIE = "categorical:0.5,0.3,0.2", "categorical:0.2,0.3,0.5"
ZERO_RATIO = "categorical:1/2,0,1/4,1/4", "categorical:1/4,0,0,3/4"


@pytest.mark.parametrize(
    ("laws", "risk", "order", "reference"),
    [(COIN, 2.5, 8, "4.3798142118"), (COIN, 3, 12, "5.9641230678"), (DIE, 2.2, 7, "4.4066932873")],
)
def test_reference_frontiers(laws, risk, order, reference):
    solution = tree_frontier(*laws, risk, order)
    assert abs(solution.value - F(reference)) < F(1, 10**10)
    assert isinstance(solution.value, F) and solution.value == solution.dual_value
    assert solution.process.is_feasible(risk) and solution.process.extinction_time <= order


def test_reference_crossing_gives_an_admissible_rule():
    found = tree_crossing(*COIN, 5, 8)
    assert found.upper - found.lower == F(1, 10**12)
    assert abs(found.upper - F("2.9100071903")) < F(1, 10**10)
    assert tree_frontier(*COIN, found.lower, 8).value < 5 <= found.solution.value
    rule = calibrate(complete(found.solution.process, found.upper), 5)
    assert (rule.arl, rule.risk) == (5, found.upper)
    assert found.to_dict()["upper"] in str(found)


@pytest.mark.parametrize(
    ("laws", "risk", "order"), [(COIN, 2.5, 7), (DIE, 2, 5), (ZERO_RATIO, 2, 5)]
)
def test_thresholds_and_the_tie_kernel_rebuild_the_optimal_rule(laws, risk, order):
    solution = tree_frontier(*laws, risk, order)
    kernel = solution.tie_kernel

    def continuation(history):
        below = solution.bellman.statistic(history) < solution.boundaries[len(history) - 1]
        return kernel.get(history, int(below))

    rule = SurvivalProcess.from_rule(*laws, continuation, order - 1)
    assert rule.arl == solution.value and rule.is_feasible(risk)
    assert all(rule.delay(nu) == F(str(risk)) for nu, w in enumerate(solution.weights) if w)
    assert any(0 < chance < 1 for chance in kernel.values())
    assert not solution.bellman.rule(tie=1).is_feasible(risk)
    assert len(solution.to_dict()["tie_kernel"]) == len(kernel)


@pytest.mark.parametrize("laws", [COIN, DIE, ZERO_RATIO])
def test_the_result_does_not_rest_on_highs(laws, monkeypatch):
    expected = tree_frontier(*laws, 2.2, 5).value
    monkeypatch.setattr(HistoryTree, "guessed_rules", lambda tree, risk: [])
    assert tree_frontier(*laws, 2.2, 5).value == expected


def test_a_suboptimal_answer_is_never_returned(monkeypatch):
    monkeypatch.setattr(HistoryTree, "guessed_rules", lambda tree, risk: [])
    monkeypatch.setattr(HistoryTree, "best_rule", lambda tree, risk, weights: tree.stop_at_once())
    with pytest.raises(ArithmeticError):
        tree_frontier(*COIN, 2, 4)


def test_the_ends_of_the_range():
    assert tree_frontier(*COIN, 3, 1).value == tree_frontier(*COIN, 1, 6).value == 1
    assert tree_frontier(*COIN, "1e300", 6).value == 6
    assert tree_crossing(*COIN, 5, 5).upper == 5
    # An outcome that is possible only before the change lets a rule go on at no cost.
    assert tree_frontier(*ZERO_RATIO, 1, 3).value == 1 + F(1, 4) + F(1, 16)
    free = tree_crossing(*ZERO_RATIO, "5/4", 3)
    assert free.lower == free.upper == 1


@pytest.mark.parametrize("seed", range(5))
def test_bellman_equals_its_definition(seed):
    rng = random.Random(seed)
    r, weights = F(rng.randint(4, 12), 4), [F(rng.randint(0, 5), 4) for _ in range(5)]
    atoms = [(F(1, 2), F(1, 2)), (0, F(1, 4)), (3, F(1, 4))]

    def advantage(n, m):
        later = (p * max(advantage(n + 1, weights[n + 1] + x * m), 0) for x, p in atoms if n < 4)
        return 1 + r * weights[n] - m + sum(later)

    found = exact_bellman(*ZERO_RATIO, r, weights)
    assert found.dual_value == advantage(0, weights[0])
    for n, m in product(range(1, 5), [0, F(1, 3), 2, 7]):
        assert found.advantage(n, m) == advantage(n, m)
        assert found.value(n, m) == max(advantage(n, m), 0)
    assert [advantage(n, b) for n, b in enumerate(found.boundaries, 1)] == [0] * 4
    assert found.value(5, 0) == 0
    assert lagrangian(found.rule("1/3"), r, weights) == found.dual_value
    assert lagrangian(SurvivalProcess.stationary(*ZERO_RATIO, 0.5), r, weights) < found.dual_value
    assert tree_frontier(*ZERO_RATIO, r, 5).value <= found.dual_value


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tree_frontier(*COIN, 3, 15), "allow order 14.*pollak frontier"),
        (lambda: tree_frontier(*COIN, 3, 10**12), "too large"),
        (lambda: tree_frontier("bernoulli:1e-300", COIN[1], 3, 14), "too large"),
        (lambda: tree_frontier(*COIN, 0.9, 4), "at least 1"),
        (lambda: tree_frontier(*COIN, 2, 0), "whole number"),
        (lambda: tree_frontier(*COIN, 2, 2.5), "whole number"),
        (lambda: tree_frontier("normal:0,1", "normal:1,1", 2, 4), "verify.frontier"),
        (lambda: tree_frontier(*ZERO_RATIO[::-1], 2, 4), "only after"),
        (lambda: tree_crossing(*COIN, 5.5, 5), "at least ceil.ARL. = 6"),
        (lambda: tree_crossing(*COIN, 1, 5), "above 1"),
        (lambda: exact_bellman(*COIN, 2, [1, -1]), "change time 1 is negative"),
        (lambda: exact_bellman(*COIN, 2, []), "empty"),
        (lambda: exact_bellman(*COIN, 2, "12"), "list"),
        (lambda: exact_bellman(*COIN, 2, [1, float("nan")]), "finite number"),
        (lambda: exact_bellman(*DIE, 50, [1] * 2000), "truncated.bellman"),
        (lambda: exact_bellman(*COIN, 2, [1, 1]).advantage(2, 1), "from 1 to 1"),
        (lambda: exact_bellman(*COIN, 2, [1, 1]).value(1, -1), "at least 0"),
        (lambda: exact_bellman(*COIN, 2, [1, 1]).statistic([0, 0]), "length"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
