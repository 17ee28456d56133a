"""The template, as a researcher uses it for a conjecture."""

import re
from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import assume

import verify
from proofs_checks import check, compare, for_all, strategies
from proofs_checks.comparisons import Enclosure
from proofs_checks.template import Finding
from verify.report.formulas import plain, rich
from verify.symbolic import Domain, Range

X = sp.Symbol("x")
WRONG_FINDING = Finding("error", "", "", "", (compare("b", 2, "<", 1),))
EXAMPLES = re.findall(
    r"```python\n(.*?)```",
    (Path(__file__).parents[2] / "docs" / "theorems.md").read_text(encoding="utf-8"),
    re.DOTALL,
)


def outcome(body, seed=0, **options):
    return verify.theorems(check("mine", **options)(body), seed=seed)["mine"]


@pytest.mark.parametrize(
    ("computed", "relation", "claimed", "holds", "evidence"),
    [
        (Fraction(1, 3), "==", "1/3", True, "exact"),
        (Fraction(1, 3), "==", Fraction(1, 3) + Fraction(1, 10**30), False, "exact"),
        (1, "<", 1, False, "exact"),
        (1, "!=", 2, True, "exact"),
        (float("inf"), ">=", 2, True, "exact"),
        (0.1 + 0.2, "==", "0.3", True, "numerical"),
        (0.3001, "==", 0.3, False, "numerical"),
        ([1, 2], "<=", 2, True, "exact"),
        ([1, 3], "<=", [2, 2.5], False, "numerical"),
        (Enclosure(1, 2), "<", 3, True, "certified"),
        (Enclosure(1, 2), "<", 2, None, "certified"),
        (Enclosure(1, 2), "==", 1, None, "certified"),
        (Enclosure(1, 2), "!=", 1, None, "certified"),
        (Enclosure(1, 2), "==", 3, False, "certified"),
        (Enclosure(1, 2), "meets", sp.sqrt(2), True, "certified"),
        (Enclosure(1, 2), "meets", Enclosure(3, 4), False, "certified"),
        (sp.pi, "<", "22/7", True, "certified"),
        (sp.Integer(1), "==", 1.0, True, "numerical"),
        ((X + 1) ** 2, "==", X**2 + 2 * X + 1, True, "symbolic"),
        (X**2, "<", X, False, "symbolic"),
    ],
)
def test_compare(computed, relation, claimed, holds, evidence):
    comparison = compare("it", computed, relation, claimed)
    assert (comparison.holds, comparison.evidence) == (holds, evidence)


def test_compare_on_a_domain():
    assert compare("it", X**2, "<", X, on=Domain(Range(X, 0, 1)))


@pytest.mark.parametrize(
    "arguments",
    [([], "==", 0), ([1], "==", [1, 2]), (1, "~", 1), (None, "==", 1), (float("nan"), "!=", 1)],
)
def test_compare_refuses(arguments):
    with pytest.raises(verify.InputError):
        compare("it", *arguments)


@pytest.mark.parametrize(
    ("body", "options", "reason"),
    [
        (lambda: [], {}, "compared nothing"),
        (lambda: True, {}, "yields results of compare"),
        (lambda: 1 / 0, {}, "ZeroDivisionError"),
        (lambda: compare("it", Enclosure(1, 3), "<", 2), {}, "undecided: it"),
        (lambda: compare("it", 1, "<", 2), {"evidence": "symbolic"}, "has none"),
        (lambda: [compare("a", 1, "<", 2), WRONG_FINDING], {}, ": b"),
        (lambda: for_all("it", lambda r: [], r=strategies.risks()), {}, "no example"),
        (lambda: for_all("it", lambda r: None, r=strategies.risks()), {}, "undecided"),
        (lambda: for_all("it", lambda r: assume(False), r=strategies.risks()), {}, "Unsatisfiable"),
    ],
)
def test_a_check_that_shows_nothing_fails(body, options, reason):
    result = outcome(body, **options)
    assert result.status == "fail"
    assert reason in result.reason


@pytest.mark.parametrize(
    ("limit", "status"), [(0, "pass"), (5, "fail"), (Enclosure(0, 2), "fail"), (None, "fail")]
)
def test_only_a_certain_refutation_counts(limit, status):
    variants = {"other": {"limit": limit}}
    result = outcome(lambda limit=2: compare("it", 1, "<", limit), false_variants=variants)
    assert result.status == status


def test_evidence_defaults_to_the_weakest():
    steps = [compare("a", X, "==", X), for_all("b", lambda r: r > 1, r=strategies.risks())]
    assert outcome(lambda: steps).evidence == "sampled"


def test_counterexample_is_shrunk():
    (line,) = outcome(lambda: for_all("it", lambda r: r < 2, r=strategies.risks())).comparisons
    assert (line.holds, line.counterexample) == (False, {"r": "2"})


def test_a_variant_falls_however_few_examples_are_asked_for():
    def body(most=5):
        return for_all("it", lambda r: r < most, r=strategies.risks())

    statement = check("mine", false_variants={"lower": {"most": 3}})(body)
    assert verify.theorems(statement, examples=1)


def test_long_properties_report_progress():
    lines = []
    rules = for_all("it", lambda y: y.arl > 1, y=strategies.survival_processes(horizon=1))
    verify.theorems(check("mine")(lambda: rules), examples=25, progress=lines.append)
    assert lines == ["checking mine (1 of 1)", "checking mine (1 of 1): example 25 of 25"]


@pytest.mark.parametrize(("index", "id", "status"), [(0, "first-is-worst", 1), (1, "half", 0)])
def test_documented_checks(pollak, tmp_path, index, id, status):
    file = tmp_path / "conjectures.py"
    file.write_text(EXAMPLES[index] + "print('noise')")
    found, out, err = pollak("theorems", "--load", file, id, "--json")
    assert (found, err) == (status, "noise\n")
    assert '"counterexample": {' in out


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def f(:", "SyntaxError"),
        ("\nraise SystemExit(0)", "line 2"),
        ("x = 1", "defines no check"),
        ("from proofs_checks import *\nf = check('P')(lambda: [])", "two checks have the id P"),
        ("from proofs_checks import *\nf = check(lambda: [])", "@check"),
        ("from proofs_checks import *\nf = check('a')(lambda x: [])", "a default"),
    ],
)
def test_bad_file_is_refused(pollak, tmp_path, source, cause):
    (tmp_path / "checks.py").write_text(source)
    status, out, err = pollak("theorems", "--load", tmp_path / "checks.py")
    assert (status, out) == (2, "")
    assert cause in err


def test_report_never_replaces_the_loaded_file(pollak, tmp_path):
    file = tmp_path / "checks.py"
    file.write_text(EXAMPLES[1])
    assert pollak("theorems", "--load", file, "--html", file)[0] == 2
    assert file.read_text() == EXAMPLES[1]


def test_markup_in_a_check_stays_text(tmp_path):
    text = r"<b>1</b> $\text{<b>2</b>}$ $\href{other.html}{x}$ $\frac{<b>$"

    def body():
        return compare(text, 1, "<", 0)

    body.__doc__ = text
    verify.theorems(check("mine", text, source=text)(body), html=tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<b>" not in report
    assert 'href="other.html"' not in report
    assert "&lt;b&gt;1" in report


def test_formulas():
    assert plain(r"So $r_{\gamma,N} \ge \lceil x \rceil$.") == "So r_(gamma,N) >= ceil(x)."
    assert rich("a < $x^2$") == "a &lt; <math><mrow><msup><mi>x</mi><mn>2</mn></msup></mrow></math>"
