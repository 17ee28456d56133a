"""Survival processes, against sums over histories written out in full."""

import math
import random
from fractions import Fraction as F
from itertools import count, product

import pytest

from verify import InputError
from verify.rules import (
    SurvivalProcess,
    calibrate,
    complete,
    mix,
    shift,
    shifted_mixture,
    truncate,
)

COIN = "bernoulli:1/4", "bernoulli:1/2"
DIE = "categorical:1/2,1/3,1/6", "categorical:1/4,0,3/4"
DIE_LAWS = [F(1, 2), F(1, 3), F(1, 6)], [F(1, 4), F(0), F(3, 4)]


def random_rule(seed, tail=0, horizon=3):
    rng = random.Random(seed)
    chances = {
        history: F(rng.randint(0 if any(history) else 1, 4), 4)
        for n in range(1, horizon + 1)
        for history in product(range(3), repeat=n)
    }
    return chances, SurvivalProcess.from_rule(*DIE, chances, tail=tail)


def survival_by_histories(process, nu, n):
    """P_nu(T > n)."""
    return sum(
        process.value(history) * math.prod(DIE_LAWS[i >= nu][x] for i, x in enumerate(history))
        for history in product(range(3), repeat=n)
    )


@pytest.mark.parametrize("seed", range(6))
def test_quantities_equal_their_definitions(seed):
    chances, y = random_rule(seed)
    for history in chances:
        assert y.value(history) == math.prod(chances[history[: n + 1]] for n in range(len(history)))
    for nu in range(5):
        assert y.survival(nu) == survival_by_histories(y, nu, nu)
        assert y.delay_numerator(nu) == sum(survival_by_histories(y, nu, n) for n in range(nu, 5))
    assert y.arl == sum(y.survival(n) for n in range(5))
    assert (y.extinction_time, y.risk) == (4, math.inf)
    assert y.worst_delay == max(y.delay(nu) for nu in range(4))
    assert y.is_feasible(y.worst_delay) and not y.is_feasible(y.worst_delay - F(1, 10**30))


@pytest.mark.parametrize("seed", range(3))
def test_rule_to_process_and_back(seed):
    chances, y = random_rule(seed)
    again = SurvivalProcess.from_values(*DIE, y.value, horizon=3)
    for history, chance in chances.items():
        assert again.continuation(history) == (chance if y.value(history[:-1]) else 0)


def test_running_the_rule_gives_its_survival_process():
    y = mix(*(SurvivalProcess.stationary(*COIN, c) for c in (1, 0)), F(3, 4))
    y = mix(truncate(y, 2), truncate(y, 3), F(1, 2))
    grid = [F(2 * k + 1, 8) for k in range(4)]
    times = [y.stopping_time([0, 1, 0], uniforms) for uniforms in product(grid, repeat=3)]
    assert [F(sum(t > n for t in times), 64) for n in (1, 2, 3)] == [F(1, 4), F(1, 8), 0]
    assert y.stopping_time([0], [0]) is None
    assert y.stopping_time(count(0), iter(lambda: 0.5, None)) == 1


def test_the_floor_rule_is_summed_exactly():
    y = SurvivalProcess.stationary(*COIN, ["8/9", 0])
    assert (y.arl, y.risk, y.delay(500), y.survival(500)) == (3, F(9, 5), F(9, 5), F(2, 3) ** 500)
    assert truncate(y, 1375).arl == 3 - 3 * F(2, 3) ** 1375
    assert y.to_dict()["risk"] == "9/5" and "ARL 3" in str(y)


def test_rules_that_may_never_stop():
    never = SurvivalProcess.stationary(*COIN, 1)
    assert never.arl == never.risk == never.delay(3) == math.inf
    assert mix(SurvivalProcess.stationary(*COIN, "1/2"), never, 0).risk == 2
    deaf_after_change = SurvivalProcess.stationary(*DIE, [1, 0, 1])
    assert (deaf_after_change.arl, deaf_after_change.risk) == (3, math.inf)


def test_the_risk_is_a_supremum_over_all_change_times():
    slow, middle, fast = (
        SurvivalProcess.stationary(*COIN, c) for c in ([1, 0], ["3/5", 1], ["1/10", "1/10"])
    )
    rising = mix(slow, fast, "1/2")
    assert rising.delay(50) < rising.risk == slow.risk == 2
    peaked = mix(mix(slow, middle, "1/2"), fast, "999/1000")
    delays = [peaked.delay(nu) for nu in range(40)]
    assert peaked.risk == max(delays) > max(delays[0], delays[1], delays[-1])


@pytest.mark.parametrize("seed", range(4))
def test_completion_and_calibration(seed):
    _, y = random_rule(seed)
    r = y.worst_delay + F(1, 7)
    done = complete(y, r)
    assert (done.arl, done.risk, done.extinction_time) == (y.arl, r, None)
    assert [done.delay(nu) for nu in range(7)] == [*map(y.delay, range(3)), r, r, r, r]
    assert complete(done, 5) is done
    gamma = (1 + y.arl) / 2
    lowered = calibrate(done, gamma)
    assert lowered.arl == gamma and lowered.delay(0) == (1 + done.delay(0)) / 2
    assert all(lowered.delay(nu) == done.delay(nu) for nu in range(1, 7))


@pytest.mark.parametrize("seed", range(4))
def test_shift_mixture_and_truncation(seed):
    (_, y), (_, z) = random_rule(seed, ["1/2", 1, 0]), random_rule(seed + 9, "1/3", horizon=2)
    mixed, shifted, cut = mix(y, z, "1/5"), shift(y), truncate(y, 5)
    for history in product(range(3), repeat=4):
        assert mixed.value(history) == (4 * y.value(history) + z.value(history)) / 5
        assert shifted.value((1, *history)) == cut.value(history) == y.value(history)
        assert cut.value((*history, 0)) == 0
    restored, lost = shifted_mixture(y, 5), y.arl - cut.arl
    assert (restored.arl, restored.extinction_time) == (y.arl, 6)
    assert restored.delay(0) == cut.delay(0) + lost
    assert restored.is_feasible(y.risk + lost)


HALF = SurvivalProcess.stationary(*COIN, "1/2")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: SurvivalProcess.stationary("bernoulli:1.5", COIN[1], 0), "between 0 and 1"),
        (lambda: SurvivalProcess.stationary("categorical:.5,.4", COIN[1], 0), "sum to"),
        (lambda: SurvivalProcess.stationary("categorical:1,0", COIN[1], 0), "only after"),
        (lambda: SurvivalProcess.stationary("poisson:1", "poisson:2", 0), "finite alphabet"),
        (lambda: SurvivalProcess.stationary(*COIN, [1, 1, 1]), "each of 2 outcomes"),
        (lambda: SurvivalProcess.stationary(*COIN, -0.1), "between 0 and 1"),
        (lambda: SurvivalProcess.from_values(*COIN, {(0,): 0.5, (0, 1): 0.6}), "never rises"),
        (lambda: SurvivalProcess.from_values(*COIN, {(0, 0, 1): 0.6}), "never rises"),
        (lambda: SurvivalProcess.from_values(*COIN, {(): 0.5}), "must be 1"),
        (lambda: SurvivalProcess.from_values(*COIN, {(2,): 1}), "from 0 to 1"),
        (lambda: SurvivalProcess.from_values(*COIN, {0: 1}), "tuple"),
        (lambda: SurvivalProcess.from_values(*COIN, [1]), "dict or a function"),
        (lambda: SurvivalProcess.from_rule(*COIN, lambda h: 1), "needs a horizon"),
        (lambda: SurvivalProcess.from_rule(*COIN, lambda h: 1, 10**9), "horizon must be"),
        (lambda: truncate(HALF, 2).delay(2), "not defined"),
        (lambda: HALF.survival(-1), "whole number"),
        (lambda: HALF.stopping_time([0, 0], [0]), "ran out"),
        (lambda: HALF.is_feasible(0.5), "at least 1"),
        (lambda: complete(truncate(HALF, 2), 1), "above 1"),
        (lambda: complete(truncate(HALF, 1), 2), "stops at time 1"),
        (lambda: complete("rule", 2), "SurvivalProcess"),
        (lambda: calibrate(HALF, 3), "only lowers"),
        (lambda: calibrate(HALF, 1), "above 1"),
        (lambda: calibrate(SurvivalProcess.stationary(*COIN, 1), 3), "infinite"),
        (lambda: mix(HALF, SurvivalProcess.stationary(*DIE, 0), 0.5), "different laws"),
        (lambda: shifted_mixture(SurvivalProcess.stationary(*COIN, 0.9), 2), "raise the order"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_too_many_histories_are_refused(monkeypatch):
    monkeypatch.setattr("verify.rules.descriptions.MAX_HISTORIES", 100)
    with pytest.raises(InputError, match="lower the horizon"):
        SurvivalProcess.from_rule(*COIN, lambda history: 1, 40)


def test_a_schedule_is_the_rule_that_sees_the_time_and_the_latest_outcome():
    laws, schedule = ("bernoulli:1/4", "bernoulli:1/2"), [[1, "1/2"], ["1/3", 0], [1, "1/5"]]
    quick = SurvivalProcess.scheduled(*laws, schedule, tail="1/2")
    plain = SurvivalProcess.from_rule(*laws, lambda h: schedule[len(h) - 1][h[-1]], 3, "1/2")
    assert quick.to_dict() == plain.to_dict()
    assert [quick.delay(nu) for nu in range(5)] == [plain.delay(nu) for nu in range(5)]
    assert SurvivalProcess.scheduled(*laws, [1, 0, 1], tail="1/2").extinction_time == 2
