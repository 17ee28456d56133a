"""The check within `bound`: its deadline, its limit, and its second process."""

import sys
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest

import verify
from verify.certify import grid
from verify.certify.cost import Cost
from verify.certify.upper import RuleWitness
from verify.core.clock import Clock, OutOfTime
from verify.core.memo import fresh_memory, provide
from verify.core.pulse import pulse
from verify.models.pairs import parse_model
from verify.search import proving, second_core
from verify.search.grid.check_time import CheckTime
from verify.search.grid.dual import DualPlan

PROBLEM = "normal:0,1", "normal:0,2", 20


def bound(**options):
    return verify.bound(*PROBLEM, **{"rtol": "1e-4", "time_limit": 10**6} | options)


@pytest.fixture
def aside(monkeypatch):
    """Sends every lower bound to the second process, and lists those checked here as well."""
    here, prove = [], proving.prove_lower
    monkeypatch.setattr(proving, "_pays", lambda _: True)
    monkeypatch.setattr(proving, "prove_lower", lambda read: here.append(prove(read)))
    return here


def test_a_second_process_gives_the_same_certificate(request):
    alone = bound()
    here = request.getfixturevalue("aside")
    assert bound().certificate == alone.certificate
    assert not here


def test_the_second_process_is_not_fooled(aside, monkeypatch):
    honest = DualPlan.witness

    def boastful(plan, caution):
        claim, witness = honest(plan, caution)
        return claim * (2 if caution == 1 else 1), witness

    monkeypatch.setattr(DualPlan, "witness", boastful)
    result = bound()
    assert aside and 1 < result.lower <= result.upper and verify.check(result)


@pytest.mark.parametrize("fault", ["no interpreter", "it says nothing"])
def test_without_a_second_process_the_check_runs_here(aside, monkeypatch, tmp_path, fault):
    if fault == "no interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
    else:
        monkeypatch.setattr(second_core, "_PROGRAM", "pass")
    assert bound().reached and aside


@pytest.mark.parametrize(
    "program",
    [second_core._PROGRAM, "pass", "print('done\\n0\\n1234567')"],
    ids=["works", "says nothing", "is cut short"],
)
def test_tables_from_a_second_process_are_those_made_here(monkeypatch, program):
    model, step, size = parse_model(*PROBLEM[:2]), Fraction(1, 50), 300
    monkeypatch.setattr(second_core, "_PROGRAM", program)
    with fresh_memory(), closing(second_core.EarlyTables()) as early:
        early.start(model, step, size)
        early.collect(model)
        with mock.patch.object(grid, "_rows", wraps=grid._rows) as made_here:
            given, other = (grid.tabulate(model, step, n) for n in (size, size - 1))
    assert made_here.call_count == (2 if "main" in program else 4)
    assert len(other.ramp) == len(given.ramp) - 2
    for name, column in vars(grid.tabulate(model, step, size)).items():
        assert np.array_equal(column, getattr(given, name))


@pytest.mark.parametrize("method", ["grid", "two-grids"])
def test_early_tables_give_the_same_certificate(monkeypatch, method):
    problem, provided = ("normal:0,1", "normal:0.5,1", 100), []
    alone = verify.bound(*problem, rtol="1e-3", method=method)
    monkeypatch.setattr(CheckTime, "pays_aside", lambda *_: True)
    monkeypatch.setattr(second_core, "provide", lambda *given: provided.append(provide(*given)))
    assert verify.bound(*problem, rtol="1e-3", method=method).certificate == alone.certificate
    assert len(provided) == 1


def test_a_stalled_second_process_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(CheckTime, "pays_aside", lambda *_: True)
    monkeypatch.setattr(second_core, "_PROGRAM", "import time; time.sleep(10**6)")
    assert bound(method="grid", rtol="1e-3").reached


def test_a_caller_that_fills_the_cores_gets_no_second_process(monkeypatch):
    model = parse_model(*PROBLEM[:2])
    monkeypatch.setattr(second_core, "cores", lambda: 2)
    with second_core.second_core_allowed(False):
        assert not second_core.has_second_core(model)
    assert second_core.has_second_core(model)


def test_a_lower_bound_is_dropped_if_its_process_is_cut_off(aside, monkeypatch):
    def cut_off(_):
        raise OutOfTime

    monkeypatch.setattr(second_core.LowerCheck, "failed", cut_off)
    result = bound()
    assert result.lower == 1 and result.upper < 20 and "time limit" in result.note


def test_a_check_that_is_cut_off_leaves_a_rougher_bracket(monkeypatch):
    """Every check is forecast to take most of the time, and the finest rule's takes all of it."""
    finest = bound(rtol="4e-7", method="grid").certificate["witnesses"]["upper"]["grid"]["size"]
    prove = RuleWitness.prove

    def slow(witness, *claim):
        if witness.grid.size == finest:
            monkeypatch.setattr(Clock, "remaining", -1e9)
            monkeypatch.setattr(Clock, "_computed", 1e9)
        prove(witness, *claim)

    monkeypatch.setattr(RuleWitness, "prove", slow)
    monkeypatch.setattr("verify.search.driver._FORECAST_ERROR", 1e12)
    result = bound(rtol="4e-7", method="grid")
    assert "time limit" in result.note and result.relative_width < Fraction(1, 2)
    monkeypatch.undo()
    assert verify.check(result)


def test_the_clock_ends_work_only_after_its_grace(monkeypatch):
    clock = Clock(100)
    monkeypatch.setattr(Clock, "_computed", 100)
    with clock.enforced():
        monkeypatch.setattr(Clock, "remaining", -5)
        pulse()
        monkeypatch.setattr(Clock, "remaining", -7)
        with pytest.raises(OutOfTime):
            pulse()
    pulse()


def test_no_witness_is_kept_that_check_would_refuse_by_default(monkeypatch):
    monkeypatch.setattr(RuleWitness, "cost", lambda *_: replace(Cost(), nanoseconds=901 * 10**9))
    result = bound(time_limit=None)
    assert result.upper == 20 and "limit of 750 s" in result.note
    assert bound().reached
