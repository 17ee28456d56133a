"""The checks of the paper: each passes, and each can fail."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from functools import partial
from html.parser import HTMLParser
from pathlib import Path

import pytest

import verify
from proofs_checks.page import page
from proofs_checks.paper import STATEMENTS, duality, survival
from proofs_checks.paper.instances import BERNOULLI, TERNARY, truncation_error
from proofs_checks.sampling import Sampling, sample
from proofs_checks.template import Property
from verify import truncated
from verify.rules import complete

IDS = [
    "3.3",
    *(f"4.{k}" for k in range(2, 12)),
    *("5.1", "5.2", "5.3", "5.4", "6.2", "7.2", "7.3", "7.4"),
    *("M.1", "M.2", "N.1", "P", "Q.1", "Q.2", "Q.3"),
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
    assert outcome.evidence in ("symbolic", "exact")
    assert outcome.statement.text and outcome.statement.source and outcome.statement.scope
    assert outcome.false_variants


def test_compactness_is_not_checkable(result):
    assert (result["4.3"].status, result["4.3"].evidence) == ("not-checkable", "none")
    assert not result["4.3"]


@pytest.mark.parametrize(("id", "variant"), VARIANTS)
def test_false_variant_is_refuted_whatever_the_seed(result, id, variant):
    (line,) = [item.line for item in result[id].false_variants if item.variant == variant]
    assert line.holds is False
    assert line.evidence != "sampled"


@pytest.mark.parametrize(
    ("id", "overrides"),
    [
        ("3.3", {"lag": 1}),
        ("3.3", {"go_on": lambda y, history: y.value(history)}),
        ("4.2", {"level": lambda risk: 1 + (risk - 1) / 9}),
        ("4.4", {"relation": ">"}),
        ("4.5", {"factor": lambda m, delta: 1}),
        ("4.7", {"changed": 0}),
        ("4.8", {"first_kept": 0}),
        ("5.1", {"relation": ">="}),
        ("5.2", {"least_order": int}),
        ("5.3", {"cost": lambda lost: 0}),
        ("6.2", {"weighted": False}),
        ("7.2", {"floor": lambda c: (1 + c) / 2}),
        ("7.3", {"delay": lambda c, rho: 1 / (1 - c)}),
        ("M.1", {"relation": "<="}),
        ("M.2", {"bound": lambda c, u: c / (1 - (1 - c) * u)}),
    ],
)
def test_random_draws_alone_refute_a_false_variant(id, overrides):
    properties = [step for step in BY_ID[id].body(**overrides) if isinstance(step, Property)]
    lines = (sample(step, Sampling(100, 0, shrink=False)) for step in properties)
    assert any(line.holds is False for line in lines)


def test_a_wrong_construction_fails_its_check(monkeypatch):
    monkeypatch.setattr(survival, "complete", lambda y, r: complete(y, r + 1))
    assert verify.theorems("4.7", examples=1)["4.7"].reason == "refuted: Late delays"


def test_a_wrong_lagrangian_fails_the_gap_identity(monkeypatch):
    monkeypatch.setattr(duality, "lagrangian", lambda y, r, w: truncated.lagrangian(y, r + 1, w))
    assert not verify.theorems("6.2", examples=1)


def test_a_false_statement_gives_exit_status_1(pollak, monkeypatch):
    false = replace(BY_ID["M.1"], body=partial(BY_ID["M.1"].body, relation="<="))
    monkeypatch.setattr("verify.api.theorems.STATEMENTS", [false])
    status, out, _ = pollak("theorems")
    assert status == 1
    assert "0 passed, 1 failed" in out
    assert "SurvivalProcess.from_rule(" in out


def test_errata_carry_computed_counterexamples(result):
    assert [outcome.id for outcome in result.checks if outcome.errata] == ["3.3", "P", "Q.2"]
    risk = result["P"].errata[0].counterexample[-1]
    assert (risk.computed, risk.relation, risk.claimed, risk.holds) == ("3/2", "<", "2", True)
    assert result.commentary(in_full=False).count("Erratum") == 3


@pytest.mark.parametrize("laws", [BERNOULLI, TERNARY])
def test_exact_truncation_error_agrees_with_mpmath(laws):
    other = truncated.truncation_error(*laws, "5/2", 30)
    assert float(truncation_error(laws, Fraction(5, 2), 30)) == pytest.approx(float(other), 1e-12)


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


def test_report_is_self_contained_and_all_its_formulas_are_mathml(result):
    text = page(result)
    parsed = _Tags(text)
    assert parsed.links == [f"#check-{id}" for id in IDS]
    assert not {"script", "link", "img", "mfenced"} & set(parsed.tags)
    assert "url(" not in text
    assert parsed.tags.count("math") > 300
    assert not re.search(r"[\\$]", parsed.text)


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
    assert lines[-1].computed == "held in all 7 examples"
