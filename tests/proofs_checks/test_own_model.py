"""The statements on a user's own model."""

import json
from fractions import Fraction

import pytest

import verify
from proofs_checks.own_model import Case
from verify.core.bracket import Interval
from verify.laws.registry import reading_rows
from verify.models.pairs import parse_model

COIN, NORMAL = ("bernoulli:1/5", "bernoulli:3/5"), ("normal:3,2", "normal:0,2")
SLOWER, GAP = ("exponential:3", "exponential:1"), ("categorical:0.5,0.5", "categorical:0,1")


def run(ids, laws, arl):
    return verify.theorems(ids, pre=laws[0], post=laws[1], arl=arl, examples=3)


def test_every_statement_gets_a_verdict_or_a_reason():
    result = run(None, COIN, 2)
    others = {x.id: x.status for x in result.checks if x.status != "pass"}
    assert others == {
        **dict.fromkeys(("4.3", "4.6", "4.9", "Q.4"), "not-checkable"),
        **dict.fromkeys(("5.4", "9.2", "9.3"), "not-applicable"),
    }
    assert all(result[id].reason for id in others)


@pytest.mark.parametrize(
    ("id", "laws", "arl", "status", "cause"),
    [
        ("7.4", COIN, 6, "not-applicable", "is 5 here"),
        ("7.3", COIN, 6, "not-applicable", "0.8"),
        ("7.2", NORMAL, 5, "not-applicable", "no floor"),
        ("7.3", SLOWER, 5, "not-applicable", "= 0$"),
        ("4.10", GAP, 2, "not-applicable", "equivalent laws"),
        ("4.10", ("normal:0,1", "normal:0.0001,1"), 2, "not-checkable", "too close"),
        ("7.3", GAP, 2, "pass", ""),
        ("5.4", NORMAL, 50, "pass", ""),
        ("4.7", NORMAL, 50, "pass", ""),
        ("9.3", NORMAL, 50, "pass", ""),
    ],
)
def test_what_applies(id, laws, arl, status, cause):
    result = run(id, laws, arl)
    assert (result.passed, result[id].status) == (True, status)
    assert cause in (result[id].reason or "")


@pytest.mark.parametrize(
    ("laws", "c"), [(SLOWER, 1 / 3), (("normal:0,1", "normal:0,2"), 1 / 2), (COIN, 1 / 2)]
)
def test_the_floor_is_found(laws, c):
    assert Case(parse_model(*laws), Fraction(5)).floor.least == pytest.approx(c, rel=1e-8)


def test_rounded_laws_are_not_called_exact():
    assert run("8", NORMAL, 5)["8"].evidence == "numerical"


@pytest.mark.parametrize(
    ("value", "status"),
    [(Interval(1, Fraction(11, 10)), "fail"), (Interval(1, 9), "not-checkable")],
)
def test_a_wrong_value_fails_and_a_wide_one_does_not(monkeypatch, value, status):
    monkeypatch.setattr(Case, "value", lambda *_: value)
    assert run("N.1", COIN, 6)["N.1"].status == status


def test_the_reading_of_the_laws_is_printed():
    laws = "gamma:2,1", "gamma:2,3"
    rows = reading_rows(*laws)
    assert rows and run("7.4", laws, 5).rows()[1:-2] == rows


def test_command(pollak, tmp_path):
    model, file = ["--pre", NORMAL[0], "--post", NORMAL[1], "--arl", "5"], tmp_path / "report.html"
    status, out, _ = pollak("theorems", "4.10", "7.4", *model, "--json", "--html", file)
    printed = json.loads(out)
    assert (status, printed["model"]["arl"]) == (0, "5")
    assert [x["status"] for x in printed["checks"]] == ["pass", "not-applicable"]
    assert "It is about Bernoulli laws" in file.read_text(encoding="utf-8")
