"""Running a table: its files, resuming, failures, and each kind of worker."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path

import psutil
import pytest

import verify
from verify.search import minimax
from verify.tables.pool import Pool
from verify.tables.running import outcomes
from verify.tables.spec import load_spec

# V_P = 3 arl / (arl + 2) up to an ARL of 4 (Theorem 7.4), so these cells cost nothing.
COIN = {"pre": "bernoulli:1/4", "post": "bernoulli:1/2"}
EXACT = {"arl": [2, 3], "models": [COIN]}
VALUES = [Fraction(3, 2), Fraction(9, 5)]
NORMAL = {"arl": 10, "rtol": "1e-2", "models": [{"pre": "normal:0,1", "post": "normal:1,1"}]}

# Two quick cells, then one that takes minutes.
LONG = """arl = 3
rtol = 1e-9
[[models]]
pre = "bernoulli:1/4"
post = ["bernoulli:1/2", "bernoulli:3/4"]
[[models]]
pre = "gamma:2,1"
post = "gamma:2,1.02"
"""


class Inline(Executor):
    def submit(self, function, *arguments):
        future = Future()
        future.set_result(function(*arguments))
        return future


def inline(spec, out):
    return verify.table(spec, out, executor=Inline())


def assert_exact(table):
    assert [(cell.lower, cell.upper) for cell in table.cells] == [(v, v) for v in VALUES]


@pytest.fixture
def searches(monkeypatch):
    """The arguments of each call to `bound` in this process."""
    calls, bound = [], minimax.minimax_bound

    def counted(*arguments, **options):
        calls.append(arguments)
        return bound(*arguments, **options)

    monkeypatch.setattr(minimax, "minimax_bound", counted)
    return calls


def test_the_command_writes_tables_and_certificates(pollak, tmp_path):
    spec, out = tmp_path / "spec.toml", tmp_path / "new" / "folder"
    spec.write_text(
        'arl = [10, 0.5]\nrtol = 1e-2\n[[models]]\npre = "normal:0,1"\n'
        'post = ["normal:0,1", "normal:1,1"]\n'
    )
    status, output, errors = pollak("table", spec, "--out", out, "--jobs", 2, "--json")
    rows = json.loads(output)["rows"]
    assert status == 1
    assert [row["certified"] for row in rows] == [False, False, True, False]
    assert "identical" in rows[0]["error"] and "greater than 1" in rows[3]["error"]
    assert errors.count(" failed: ") == 3

    good = rows[2]
    assert Fraction(good["lower"]) < Fraction("2.330470696") < Fraction(good["upper"])
    checked = verify.check(out / good["certificate"]).to_dict()
    assert (checked["lower"], checked["upper"]) == (good["lower"], good["upper"])
    with open(out / "table.csv", newline="") as file:
        assert [row["upper"] for row in csv.DictReader(file)] == ["", "", good["upper"], ""]
    for name in ("table.md", "table.tex"):
        text = (out / name).read_text()
        assert good["lower"] in text and good["upper"] in text and "failed" in text


def test_the_published_table_has_its_spec_and_holds_the_values():
    """The first column is bracketed afresh, a hundred times more narrowly."""
    docs = Path(__file__).parents[2] / "docs"
    page, spec = (docs / "tables.md").read_text("utf-8"), docs / "normal-shifts.toml"
    assert spec.read_text() in page
    for change in load_spec(spec).changes:
        lower, upper = re.search(rf"\| {change.label} \| \[(\S+), (\S+)\]", page).groups()
        fresh = verify.bound(change.pre, change.post, 10, rtol="1e-8")
        assert Fraction(lower) <= fresh.upper and fresh.lower <= Fraction(upper)


def test_the_bar_counts_cells_and_a_repeated_model_is_solved_once(tmp_path, searches):
    lines, models = [], [COIN | {"label": "a"}, COIN | {"label": "b"}]
    table = verify.table(
        {"arl": [2, 1], "models": models}, tmp_path, executor=Inline(), progress=lines.append
    )
    assert [cell.label for cell in table.cells] == ["a", "a", "b", "b"]
    assert len(searches) == 1
    assert lines == [
        f"[{'.' * 24}] 0/2 cells",
        f"[{'#' * 12}{'.' * 12}] 1/2 cells",
        f"[{'#' * 24}] 2/2 cells, 1 failed",
    ]


def test_an_edited_spec_searches_only_for_its_new_cells(tmp_path, searches):
    inline(EXACT, tmp_path)
    respelled = {"pre": "Bernoulli: 0.25", "post": "bernoulli:0.5", "label": "coin"}
    table = inline({"arl": [4, "3.0", 2], "models": [respelled]}, tmp_path)
    assert [cell.resumed for cell in table.cells] == [False, True, True]
    assert len(searches) == 3


def claiming(**claim):
    return lambda own, other: json.dumps(json.loads(own) | {"claim": claim})


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (claiming(lower="1.6", upper="1.6"), "lower bound is not proved"),
        (claiming(lower="1.4", upper="1.4"), "upper bound is not proved"),
        (claiming(lower="-1", upper="1.5"), "lower"),
        (lambda own, other: other, "another model or ARL"),
        (lambda own, other: own[:50], "truncated"),
        (lambda own, other: "", "truncated"),
    ],
)
def test_a_saved_cell_is_not_trusted(tmp_path, damage, cause):
    own, other = (tmp_path / cell.certificate for cell in inline(EXACT, tmp_path).cells)
    own.write_text(damage(own.read_text(), other.read_text()))
    table = inline(EXACT, tmp_path)
    assert_exact(table)
    assert [cell.resumed for cell in table.cells] == [False, True]
    assert len(table.warnings) == 1 and cause in table.warnings[0]
    assert verify.check(own).lower == VALUES[0]


def test_a_saved_bracket_serves_a_wider_request_but_not_a_narrower_one(tmp_path):
    inline(NORMAL, tmp_path)
    assert inline(NORMAL | {"rtol": "0.1"}, tmp_path).cells[0].resumed
    cell = inline(NORMAL | {"rtol": "2e-5"}, tmp_path).cells[0]
    assert not cell.resumed
    assert cell.upper - cell.lower <= cell.lower * Fraction("2e-5")


def test_digits_reach_the_files(tmp_path):
    spec = {"arl": 2, "digits": 30, "models": [{"pre": "exponential:1", "post": "exponential:2"}]}
    assert inline(spec, tmp_path).cells[0].reached
    assert (tmp_path / "table.csv").read_text().count("1.31621774758946060205934448") == 2


def test_a_missed_width_is_kept_marked_and_never_replaced_by_a_wider_one(tmp_path, searches):
    good = inline(NORMAL | {"rtol": "1e-4"}, tmp_path).cells[0]
    hurried = NORMAL | {"rtol": "1e-300", "time_limit": "1e-6"}
    first, second = (inline(hurried, tmp_path).cells[0] for _ in range(2))
    assert len(searches) == 2
    assert first.upper - first.lower <= good.upper - good.lower
    assert (first.reached, second.reached, second.resumed) == (False, False, True)
    assert verify.check(tmp_path / second.certificate).upper == first.upper
    assert "†" in (tmp_path / "table.md").read_text(encoding="utf-8")
    assert "dagger" in (tmp_path / "table.tex").read_text()


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("how", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_run_loses_no_cell_and_leaves_no_worker(tmp_path, how, status):
    spec = tmp_path / "spec.toml"
    spec.write_text(LONG)
    program = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from verify.cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, "table", spec, "--out", tmp_path, "--jobs", "1"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: len(list(tmp_path.glob("certificates/*.json"))) == 2)
        (worker,) = psutil.Process(run.pid).children()
        run.send_signal(getattr(signal, how))
        wait_until(lambda: has_ended(worker))
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == status
    spec.write_text(LONG.rpartition("[[models]]")[0])
    assert [cell.resumed for cell in inline(spec, tmp_path).cells] == [True, True]


def test_a_dead_worker_fails_its_own_cell_only(tmp_path, monkeypatch):
    started, start = [], subprocess.Popen

    def first_one_dies(*arguments, **options):
        started.append(start(*arguments, **options))
        if len(started) == 1:
            started[0].kill()
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", first_one_dies)
    table = verify.table(EXACT, tmp_path, jobs=1)
    assert f"status {started[0].returncode}" in table.cells[0].error
    assert table.cells[1].lower == VALUES[1]
    assert_exact(inline(EXACT, tmp_path))


def test_an_executor_that_fails_fails_those_cells_only(tmp_path):
    class Unreliable(Inline):
        def submit(self, function, task):
            future = Future()
            if task["arl"] == "2":
                raise RuntimeError("queue full")
            elif task["arl"] == "2.5":
                future.set_exception(MemoryError())
            elif task["arl"] == "3":
                future.cancel()
            else:
                return super().submit(function, task)
            return future

    table = verify.table(EXACT | {"arl": [2, 2.5, 3, 4]}, tmp_path, executor=Unreliable())
    assert [cell.error for cell in table.cells] == [
        "RuntimeError: queue full",
        "it ran out of memory; run again, with fewer jobs or a wider rtol",
        "CancelledError: it was cancelled",
        None,
    ]


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_standard_executors_are_used_and_left_open(tmp_path, pool):
    with pool() as executor:
        assert_exact(verify.table(EXACT, tmp_path, executor=executor))
        assert executor.submit(abs, -1).result() == 1


def test_cells_that_died_together_run_again_alone():
    class SharedWorker(Pool):
        """The worker dies, with all that it holds, if the cell "guilty" is among them."""

        def __init__(self):
            self.held, self.alone = {}, False

        def submit(self, task):
            self.held[future := Future()] = task
            return future

        def watch(self):
            if len(self.held) == 3 or self.alone:
                self.alone, dies = True, "guilty" in self.held.values()
                while self.held:
                    self.held.popitem()[0].set_result({"blamed": dies})

    ended = dict(outcomes(SharedWorker(), ((name, name) for name in ("a", "guilty", "b"))))
    assert [name for name in sorted(ended) if not ended[name]["blamed"]] == ["a", "b"]
    assert len(ended) == 3


def test_no_library_in_a_worker_sees_the_stream_of_tasks():
    """On Windows, loading numpy hangs while a thread waits on standard input."""
    program = (
        "import sys; from verify.tables import solving, worker;"
        "solving.solve = lambda task: sys.stdin.read(); worker.serve()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as worker:
        print("{}\n{}", file=worker.stdin, flush=True)
        assert [worker.stdout.readline() for _ in range(2)] == ['""\n'] * 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"jobs": 0}, "whole number"),
        ({"jobs": 1.5}, "whole number"),
        ({"jobs": 2, "executor": Inline()}, "only one"),
        ({"executor": 4}, "concurrent.futures"),
        ({"out": "taken"}, "cannot make the folder"),
        ({"out": ""}, "path of a folder"),
    ],
)
def test_bad_arguments_are_refused_and_write_nothing(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(verify.InputError, match=cause):
        verify.table(EXACT, **{"out": "results"} | options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
