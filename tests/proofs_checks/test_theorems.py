"""The checks of the paper: each passes, and each can fail."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import pytest

import verify
from proofs_checks.page import page
from proofs_checks.paper import STATEMENTS, duality, figures, repairs
from proofs_checks.sampling import Sampling, isolated, sample
from proofs_checks.template import Property
from verify import truncated
from verify.rules import complete

IDS = [
    "3.3",
    *(f"4.{k}" for k in range(2, 12)),
    *("5.1", "5.2", "5.3", "5.4", "6.2", "7.2", "7.3", "7.4", "8", "9.2", "9.3"),
    *("M.1", "M.2", "N.1", "P", "Q.1", "Q.2", "Q.3", "Q.4"),
]
BY_ID = {statement.id: statement for statement in STATEMENTS}
VARIANTS = [(x.id, name) for x in STATEMENTS for name in x.false_variants]


@pytest.fixture(scope="module")
def result():
    return verify.theorems()


def test_every_statement_is_listed_in_order(result):
    assert [outcome.id for outcome in result.checks] == IDS
    assert result


@pytest.mark.parametrize("id", [id for id in IDS if id != "4.3"])
def test_check_passes_on_the_template(result, id):
    outcome = result[id]
    assert outcome.status == "pass", str(outcome)
    assert outcome.statement.text and outcome.statement.source and outcome.statement.scope
    assert outcome.false_variants


def test_compactness_is_not_checkable(result):
    assert (result["4.3"].status, result["4.3"].evidence) == ("not-checkable", "none")
    assert not result["4.3"]


@pytest.mark.parametrize(("id", "variant"), VARIANTS)
def test_false_variant_is_refuted(result, id, variant):
    (line,) = [item.line for item in result[id].false_variants if item.variant == variant]
    assert line.holds is False


def test_property_tests_refute_some_variants(result):
    by_property = {
        x.id for x in result.checks for item in x.false_variants if item.line.evidence == "sampled"
    }
    assert by_property >= {"3.3", "4.7", "4.8", "5.3", "7.2", "M.1"}


def test_labels_are_no_stronger_than_the_weakest_step(result):
    assert {x.id for x in result.checks if x.evidence == "symbolic"} == {"4.7", "4.8", "5.4", "M.2"}
    assert {result[id].evidence for id in ("4.6", "4.9", "4.11")} == {"partial"}
    assert result["7.2"].evidence == result["M.1"].evidence


@pytest.mark.parametrize(
    ("id", "variant"),
    [("4.2", 1), ("4.4", 0), ("4.5", 1), ("5.2", 0), ("6.2", 1), ("7.3", 0), ("M.2", 0)],
)
def test_random_draws_alone_refute_a_false_variant(id, variant):
    overrides = list(BY_ID[id].false_variants.values())[variant]
    properties = [step for step in BY_ID[id].body(**overrides) if isinstance(step, Property)]
    with isolated():
        assert sample(properties[-1], Sampling(200, 0, shrink=False)).holds is False


def test_a_wrong_construction_fails_its_check(monkeypatch):
    monkeypatch.setattr(repairs, "complete", lambda y, r: complete(y, r + 1))
    assert verify.theorems("4.7", examples=1)["4.7"].reason == "refuted: Random rules: Late delays"


def test_a_wrong_lagrangian_fails_the_gap_identity(monkeypatch):
    monkeypatch.setattr(duality, "lagrangian", lambda y, r, w: truncated.lagrangian(y, r + 1, w))
    assert not verify.theorems("6.2", examples=1)


def test_a_false_statement_gives_exit_status_1(pollak, monkeypatch):
    false = replace(BY_ID["M.1"], body=partial(BY_ID["M.1"].body, relation="<="))
    monkeypatch.setattr("verify.api.theorems.STATEMENTS", [false])
    status, out, _ = pollak("theorems")
    assert status == 1
    assert "0 passed, 1 failed" in out
    assert "y = SurvivalProcess." in out


def test_findings_are_graded_and_only_an_error_gets_a_badge(result):
    grades = [(id, finding.grade) for id, finding in result.findings]
    assert grades == [
        ("Q.4", "error"),
        *(("3.3", "gap"), ("4.3", "gap"), ("6.2", "wording"), ("P", "wording")),
    ]
    assert [x["id"] for x in result.to_dict()["checks"] if x["errata"]] == ["Q.4"]
    assert [id for id, text in result.rows() if "error in the paper" in text] == ["Q.4"]
    risk = result["P"].findings[0].counterexample[-1]
    assert (risk.computed, risk.relation, risk.claimed, risk.holds) == ("3/2", "<", "2", True)
    assert "If neither test is decisive" in result.commentary(in_full=False)


class _Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.text += data


def test_report_is_self_contained_and_opens_with_the_findings(result):
    text = page(result)
    parsed = _Tags(text)
    assert set(parsed.links) == {f"#check-{id}" for id in IDS}
    assert not {"script", "link", "mfenced"} & set(parsed.tags)
    assert "url(" not in text
    assert text.index("If neither test is decisive") < text.index("Weak-* compactness")


def test_report_has_no_mathematics_in_ascii(result):
    text = re.sub(r"<(style|details|head)>.*?</\1>", "", page(result), flags=re.DOTALL)
    leaks = r"[\\$_^]|[<>=!]=|->|\*\*|\+/-|\de-\d|\b(gamma|beta|theta|omega|delta|eta|inf|sqrt)\b"
    assert re.findall(leaks, _Tags(text).text) == []
    assert not re.findall(r"\d/\d{4,}\b(?!&nbsp;<small>≈)", text)


def test_report_draws_the_four_figures(result, monkeypatch):
    for name, points in {"_ARLS": [2, 3], "_ORDERS": (23, 30), "_SHIFTS": ("0.1", "2")}.items():
        monkeypatch.setattr(figures, name, points)
    steps = []
    drawn = list(figures.pictures(IDS, steps.append))
    assert [b"<svg" in picture.svg for picture in drawn] == [True] * 4
    assert page(result, drawn).count('src="data:image/svg+xml') == 4
    assert steps[-1] == "drawing figure 4: point 2 of 2"


def test_report_needs_no_matplotlib(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    verify.theorems("P", html=tmp_path / "report.html")
    assert "Install matplotlib" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_terminal_text_is_ascii_with_no_latex(result):
    text = f"{result}\n{result.commentary(in_full=True)}"
    assert text.isascii()
    assert not re.search(r"[\\$]", text)


def test_command_prints_json_writes_html_and_leaves_nothing_else(tmp_path):
    root = str(Path(verify.__file__).parent.parent)
    code = (
        f"import sys; sys.path.insert(0, {root!r}); sys.modules['pytest'] = None; "
        "from verify.cli.main import main; sys.exit(main())"
    )
    arguments = ["theorems", "m.1", "4.3", "--json", "--html", "report.html", "--seed", "7"]
    done = subprocess.run(
        [sys.executable, "-c", code, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    printed = json.loads(done.stdout)
    assert printed["seed"] == 7
    assert [(x["id"], x["status"], x["evidence"]) for x in printed["checks"]] == [
        ("M.1", "pass", "exact"),
        ("4.3", "not-checkable", "none"),
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_unknown_id_lists_the_ids(pollak):
    status, out, err = pollak("theorems", "7.2", "9.9")
    assert (status, out) == (2, "")
    assert "'9.9'" in err
    assert ", ".join(IDS) in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--profile", "slow"], "quick or thorough"),
        (["--examples", "0"], "whole number"),
        (["--examples", "1e9"], "whole number"),
        (["--seed", "1.5"], "whole number"),
        (["--seed", "x"], "whole number"),
        (["--html", "missing/report.html"], "cannot write"),
        (["--load", "missing.py"], "not a file"),
        (["--arl", "10"], "give both pre and post"),
        (["--pre", "normal:0,1", "--post", "normal:1,1"], "give arl"),
        (["--pre", "normal:0,1", "--post", "normal:1,1", "--arl", "1"], "ARL"),
    ],
)
def test_bad_options_are_refused(pollak, arguments, cause):
    status, out, err = pollak("theorems", *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_a_number_is_not_taken_for_an_id():
    with pytest.raises(verify.InputError, match="a string"):
        verify.theorems(4.10)


def test_profile_and_examples_set_the_number_of_draws():
    assert verify.theorems("4.3", profile="thorough").examples == 500
    lines = verify.theorems("M.1", profile="thorough", examples=7)["M.1"].comparisons
    assert lines[0].computed == "held in all 7 examples"
