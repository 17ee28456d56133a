"""`check` says what it will cost, keeps its time limit, and never takes a limit for a verdict."""

import json
import re

import pytest

import verify
from tests.certify.test_soundness import altered
from tests.support.reference import DATA
from verify.api.check import load
from verify.certify import checker, timed
from verify.certify.cost import Cost

HUGE_GRID = {"step": "1e-9", "first": 0, "size": 2**19, "scale": 50}
SAVED = sorted(DATA.glob("certificates/*.json"))


def saved(name):
    return json.loads((DATA / "certificates" / f"v1-{name}.json").read_text())


def idle_rule(pre, post, steps):
    """A few bytes for each step, and a huge grid."""
    rule = {"kind": "automaton", "offset": "0.5", "tail": None, "grid": HUGE_GRID}
    rule |= {"weights": ["1"] * steps, "boundaries": ["1"] * (steps - 1)}
    return {
        "format_version": 1,
        "model": {"pre": pre, "post": post},
        "arl": "2",
        "claim": {"lower": "1", "upper": "1.9"},
        "witnesses": {"lower": None, "upper": rule},
    }


@pytest.fixture
def never_checked(monkeypatch):
    monkeypatch.setattr(timed, "rejection", lambda _: pytest.fail("the check was started"))


@pytest.mark.parametrize(
    ("document", "limit"),
    [
        (idle_rule("beta:100,100", "beta:110,100", 1), 40),
        (idle_rule("poisson:1", "poisson:2", 190), 100),
        (altered(saved("normal"), {"witnesses.upper.tail.settling_steps": 10**6}), 30),
        (altered(saved("quadrature"), {"witnesses.upper.tail.settling_steps": 20_000}), 0.2),
    ],
    ids=["a slow model", "many weights", "many settling steps", "quadrature"],
)
def test_a_long_check_is_refused_unstarted(pollak, tmp_path, never_checked, document, limit):
    (path := tmp_path / "slow.json").write_text(json.dumps(document))
    status, output, error = pollak("check", path, "--time-limit", limit)
    assert (status, output) == (2, "")
    assert re.search(r"forecast to take about [\d,.]+ s and [\d,]+ MB", error)
    assert "--time-limit" in error


def test_the_default_limit_is_half_an_hour(monkeypatch, never_checked):
    monkeypatch.setattr(timed, "forecast", lambda _: Cost(1801 * 10**9))
    with pytest.raises(verify.InputError, match="past the time limit of 1800 s"):
        verify.check(saved("floor"))


def test_a_check_that_would_fill_the_memory_is_refused(monkeypatch, never_checked):
    monkeypatch.setattr(timed, "memory_limit", lambda: 2**29)
    with pytest.raises(verify.InputError, match="only 512 MB of memory"):
        verify.check(idle_rule("poisson:1", "poisson:2", 190))


@pytest.mark.parametrize("name", ["normal", "quadrature", "truncated"])
def test_a_wrong_forecast_ends_at_the_limit_with_no_verdict(monkeypatch, name):
    monkeypatch.setattr(timed, "forecast", lambda _: Cost())
    with pytest.raises(verify.InputError, match="with no verdict"):
        verify.check(saved(name), time_limit="1e-9")


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_every_kind_of_witness_has_a_forecast(path):
    assert 0 <= checker.forecast(load(path)).nanoseconds < timed.DEFAULT_TIME_LIMIT * 10**9


def test_progress_shows_the_forecast(monkeypatch):
    monkeypatch.setattr(timed, "_BETWEEN_REPORTS", 0)
    lines = []
    assert verify.check(saved("normal"), progress=lines.append)
    assert sum(bool(re.fullmatch(r"checking: \d+ s of about .* MB", line)) for line in lines) > 5


@pytest.mark.parametrize(
    ("target", "command"),
    [
        ("verify.certify.grid.ball", ["check", DATA / "certificates/v1-normal.json"]),
        (
            "verify.certify.grid.ball",
            ["bound", "--pre=poisson:1", "--post=poisson:2", "--arl=20", "--method=grid"],
        ),
        ("proofs_checks.runner._line", ["theorems", "7.2"]),
    ],
    ids=["check", "bound", "theorems"],
)
def test_running_out_of_memory_is_no_rejection(pollak, monkeypatch, target, command):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(target, exhausted)
    status, output, error = pollak(*command)
    assert (status, output) == (2, "")
    assert error.startswith("pollak: error: out of memory")
