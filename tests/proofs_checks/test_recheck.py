"""The second checker: its enclosures, its verdicts, and its agreement with the first."""

import ast
import json
import random
import re
import shlex
import shutil
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import mpmath
import pytest

from proofs_checks import recheck
from proofs_checks.recheck import exact
from tests.benchmarks import alterations
from tests.benchmarks.alterations import EXAMPLES, first_outcome, second_outcome
from tests.support.reference import DATA

SAVED = DATA / "certificates"
VALID = (EXAMPLES / "valid.json").read_text()
BITS = 100


def page(name):
    return (EXAMPLES.parent / name).read_text(encoding="utf-8")


LABELS = re.findall(r"^\| ([A-Z]\d) \|", page("certificate.md"), re.MULTILINE) + re.findall(
    r"\*\*([A-Z]\d)\.\*\*", page("proof-moving.md") + page("proof-two-grids.md")
)


def real(x):
    return mpmath.mpf(x.numerator) / x.denominator


def assert_encloses(interval, value):
    slack = abs(value) * mpmath.mpf(2) ** -300  # mpmath's own rounding
    assert real(interval.lo) - slack <= value <= real(interval.hi) + slack
    assert real(interval.hi - interval.lo) <= max(1, abs(value)) * 2**-85


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workprec(400):
        yield


def test_the_enclosures_hold_the_functions():
    rng = random.Random(0)
    drawn = [
        Fraction(rng.randint(-(10**9), 10**9), 7 * 10 ** rng.randint(6, 12)) for _ in range(150)
    ]
    for x in [*drawn, Fraction(0), Fraction(12), Fraction(-13), Fraction(400)]:
        assert_encloses(recheck.exp(x, BITS), mpmath.exp(real(x)))
        assert_encloses(recheck.decay(exact(x), BITS), mpmath.exp(-max(0, real(x))))
        assert_encloses(recheck.normal_cdf(exact(x), BITS), mpmath.ncdf(real(x)))
        assert_encloses(recheck.sqrt(exact(abs(x)), BITS), mpmath.sqrt(abs(real(x))))
        if x:
            assert_encloses(recheck.log(abs(x), BITS), mpmath.log(abs(real(x))))


def model(pre, post):
    return recheck.read_model(recheck.Fields({"pre": pre, "post": post}, "model"))


def count_chances(law):
    family, (*trials, p) = law.split(":")[0], [Fraction(x) for x in law.split(":")[1].split(",")]
    if family == "poisson":
        return [mpmath.exp(-real(p)) * real(p) ** k / mpmath.factorial(k) for k in range(200)]
    n, p = int(trials[0]), real(p)
    return [mpmath.binomial(n, k) * p**k * (1 - p) ** (n - k) for k in range(n + 1)]


@pytest.mark.parametrize(
    "laws",
    [
        ("poisson:4", "poisson:7"),
        ("poisson:30", "poisson:0.5"),
        ("binomial:9,0.3", "binomial:6,0.6"),
        ("binomial:2002,0.49", "binomial:2002,0.51"),
        ("binomial:2001,0.003", "binomial:2001,0.001"),
    ],
)
def test_the_law_of_the_ratio_for_counts_is_the_sum_over_outcomes(laws):
    cdfs, (pre, post) = model(*laws).cdfs(BITS), map(count_chances, laws)
    outcomes = [(q / p, p, q) for p, q in zip(pre, post + [0] * len(pre), strict=False)]
    for log_t in map(Fraction, ["-40", "-3", "-0.7", "0", "0.3", "4", "29.5"]):
        t = mpmath.exp(real(log_t)) * (1 + mpmath.mpf(2) ** -300)  # a tie counts
        for law, enclosure in enumerate(cdfs(log_t), 1):
            assert_encloses(enclosure, mpmath.fsum(row[law] for row in outcomes if row[0] <= t))


@pytest.mark.parametrize(("mean", "sd"), [(-2, 2), (1, 5), (3, 1), (4, 1)])
def test_the_law_of_the_ratio_for_normal_laws_is_the_mass_between_its_crossings(mean, sd):
    cdfs, laws = model("normal:1,2", f"normal:{mean},{sd}").cdfs(BITS), [(1, 2), (mean, sd)]

    def log_ratio(x):
        return mpmath.log(mpmath.npdf(x, mean, sd) / mpmath.npdf(x, 1, 2))

    for log_t in map(Fraction, ["-3", "-0.7", "0.3", "4"]):
        left, c, right = (log_ratio(x) - real(log_t) for x in (-1, 0, 1))
        a, b = (left + right) / 2 - c, (right - left) / 2
        roots = [-c / b] if sd == 2 else mpmath.polyroots([a, b, c], extraprec=400)
        ends = [-1000, *sorted(x for x in roots if not mpmath.im(x)), 1000]
        parts = [(x, y) for x, y in pairwise(ends) if log_ratio((x + y) / 2) <= real(log_t)]
        for law, enclosure in zip(laws, cdfs(log_t), strict=True):
            mass = mpmath.fsum(mpmath.ncdf(y, *law) - mpmath.ncdf(x, *law) for x, y in parts)
            assert_encloses(enclosure, mass)


def test_the_law_of_the_ratio_for_exponential_laws_is_a_power():
    for log_t in map(Fraction, ["-3", "-0.5", "0.3", "4"]):
        t = mpmath.exp(real(log_t))
        uniform, pareto = min(1, t / 2), min(1, 1 / (2 * t))
        found = [model("exponential:2", f"exponential:{b}").cdfs(BITS)(log_t) for b in (4, 1)]
        values = [uniform, uniform**2, 1 - pareto**2, 1 - pareto]
        for enclosure, value in zip([*found[0], *found[1]], values, strict=True):
            assert_encloses(enclosure, value)


def test_a_kernel_is_the_plain_sum_even_at_the_largest_entries():
    rng, top = random.Random(1), recheck.M
    for n in (2, 3, 7) * 20:
        a, v = ([rng.choice([0, 0, 10**18, top]) for _ in range(k)] for k in (2 * n - 1, n))
        sums = [sum(a[n - 1 + i - j] * v[j] for j in range(n)) // top for i in range(n)]
        assert recheck.Kernel(a)(v) == sums


def test_the_specification_the_examples_and_the_code_have_the_same_conditions():
    in_code = re.findall(r'"([A-Z]\d)"', Path(recheck.__file__).read_text())
    assert set(LABELS) == set(in_code) == {path.stem for path in EXAMPLES.iterdir()} - {"valid"}


@pytest.mark.parametrize("label", LABELS)
def test_both_checkers_reject_an_example_by_its_label(label, capsys):
    path = EXAMPLES / f"{label}.json"
    assert first_outcome(path) == label
    assert recheck.main([str(path)]) == 1
    assert f" {label}:" in capsys.readouterr().out


def test_both_checkers_accept_the_small_certificates():
    for certificate in alterations.small_certificates():
        assert first_outcome(certificate) == second_outcome(certificate) == "valid"


@pytest.mark.parametrize(
    "name", ["bernoulli-ramps", "floor", "moving-fall", "moving-rise", "normal", "two-grids"]
)
def test_saved_certificates_are_valid(name):
    assert recheck.main([str(SAVED / f"v1-{name}.json")]) == 0


def test_the_command_that_it_names_makes_a_covered_certificate(
    pollak, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert recheck.main([str(SAVED / "v1-exponential.json")]) == 2
    pollak(*shlex.split(capsys.readouterr().err.splitlines()[-1])[1:])
    assert recheck.main(["covered.json"]) == 0


def test_another_family_is_not_covered(capsys):
    assert recheck.main([str(SAVED / "v1-gamma-no-tail.json")]) == 2
    assert capsys.readouterr().err.startswith("not covered: the law 'gamma:2,1'")


def test_a_trivial_sides_witness_is_read_but_not_checked():
    certificate = json.loads((EXAMPLES / "L2.json").read_text())
    certificate["claim"]["lower"] = "1"
    assert first_outcome(certificate) == second_outcome(certificate) == "valid"
    certificate["witnesses"]["lower"]["tail_value"] = "0"
    assert first_outcome(certificate) == second_outcome(certificate) == "refused"


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 10**5,
        VALID[:100],
        VALID.replace('"arl"', '"arl": "2", "arl"'),
        VALID.replace('"3"', '"1e999999999"'),
        VALID.replace('"3"', '"\\ud800"'),
        VALID.replace('"size": 4', '"size": ' + "9" * 5000),
        VALID.replace("5500000", "\N{ARABIC-INDIC DIGIT FIVE}"),
        VALID.replace("5500000", str(2**61)),
        VALID.replace("bernoulli:1/2", "categorical:3/4,1/4"),
        VALID.replace("bernoulli:1/2", "binomial:2,1/2"),
    ],
    ids=lambda text: str(len(text)),
)
def test_a_malformed_file_has_one_line_and_status_2(text, tmp_path, capsys):
    (path := tmp_path / "cert.json").write_text(text, encoding="utf-8")
    assert recheck.main([str(path)]) == 2
    assert re.fullmatch(r"(malformed|cannot read).*\n", capsys.readouterr().err)


def test_a_copy_runs_in_bare_python(tmp_path):
    shutil.copy(recheck.__file__, tmp_path)
    (tmp_path / "cert.json").write_text(VALID, encoding="utf-16")
    command = [sys.executable, "-I", "-S", "recheck.py", "cert.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.startswith("valid: 1.75 <= V_P(3) <= 1.81")


def test_no_float_is_written_or_computed():
    tree = ast.parse(Path(recheck.__file__).read_text())
    assert not any(isinstance(getattr(node, "value", None), float) for node in ast.walk(tree))
    types = set()

    def watch(frame, event, result):
        if event == "return" and frame.f_code.co_filename == recheck.__file__:
            types.update(map(type, [result, *frame.f_locals.values()]))

    recheck.tabulate.cache_clear()
    sys.setprofile(watch)
    try:
        for certificate in alterations.small_certificates():
            recheck.check(certificate)
    finally:
        sys.setprofile(None)
    assert Fraction in types and float not in types


def test_altered_certificates_get_one_verdict_and_no_false_claim_is_accepted():
    outcomes, faults = alterations.run(range(400), searched=False)
    assert not faults
    assert outcomes["both: valid", False] > 40
    assert sum(count for (_, false), count in outcomes.items() if false) > 150


def test_the_alterations_catch_a_checker_that_skips_a_condition(monkeypatch):
    require = recheck.require
    monkeypatch.setattr(
        recheck, "require", lambda holds, label, text: require(holds or label == "U4", label, text)
    )
    faults = "\n".join(alterations.run(range(2, 25), searched=False)[1])
    assert "a false claim is accepted" in faults and "unexplained" in faults


def test_a_disagreement_is_explained_only_within_a_unit_of_rounding():
    certificate = json.loads((DATA / "small_certificates" / "ramps.json").read_text())
    assert alterations.explanation(certificate, "U1") is None
    tail = certificate["witnesses"]["upper"]["tail"]
    tail["survival"] = str(Fraction(3, 4) * int(tail["ramp"]) / recheck.C)  # with no margin
    assert second_outcome(certificate) == "valid"
    assert "one unit" in alterations.explanation(certificate, "U1")
