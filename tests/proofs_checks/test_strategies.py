"""The default number of draws reaches the extremes, and a seed repeats them."""

import importlib
import sys

import pytest
from hypothesis import strategies as st

import verify
from proofs_checks import check, for_all, strategies
from verify.rules import SurvivalProcess
from verify.symbolic import floor_bound


def draws(strategy, seed=0):
    seen = []
    collect = for_all("it", lambda x: not seen.append(x), x=strategy)
    assert verify.theorems(check("mine")(lambda: collect), seed=seed)
    return seen


@pytest.mark.parametrize("seed", range(3))
def test_rules_reach_the_extremes(seed):
    rules = draws(strategies.survival_processes(admissible=True), seed)
    assert max(y.arl for y in rules) >= 10**4
    assert max(y.risk for y in rules) > 1000
    assert max(y.horizon for y in rules) >= 50
    assert min(y.laws.floor for y in rules) < 0.01
    assert max(y.laws.floor for y in rules) > 0.99
    least = (floor_bound(y.laws.floor, y.arl)["bound"].expression for y in rules)
    assert any(y.risk - 1 < 1.01 * (r - 1) for y, r in zip(rules, least, strict=True))


def test_a_drawn_rule_prints_as_the_call_that_rebuilds_it():
    for y in draws(strategies.survival_processes(admissible=True)):
        rebuilt = eval(str(y), {"SurvivalProcess": SurvivalProcess})
        assert 1 < rebuilt.arl == y.arl < float("inf")
        assert rebuilt.risk == y.risk < float("inf")


@pytest.mark.parametrize("horizon", [1, 9])
def test_drawn_rules_can_be_made_to_die_out(horizon):
    models = strategies.rational_models(6)
    for y in draws(strategies.survival_processes(models, horizon=horizon, admissible=False)):
        assert 2 <= y.extinction_time <= y.horizon + 1 <= horizon + 1


def test_a_seed_repeats_its_draws_whatever_is_imported(tmp_path, monkeypatch):
    numbers = st.lists(st.integers() | st.floats(allow_nan=False) | st.text(), min_size=10)
    first = draws(numbers, 1)
    constants = [*range(10**6, 10**6 + 5000), *(f"word{k}" for k in range(500))]
    (tmp_path / "many_constants.py").write_text(f"VALUES = {constants}")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("many_constants")
    try:
        assert first == draws(numbers, 1) != draws(numbers, 2)
    finally:
        del sys.modules["many_constants"]
