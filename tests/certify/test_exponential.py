"""The closed form where L is uniform: its certificates, and each condition of their check."""

import json
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import verify
from verify import symbolic
from verify.certify.conditions import require
from verify.core.exact import number_text
from verify.models.pairs import parse_model
from verify.search.closed_forms.exponential import plans

PAIR = "exponential:1", "exponential:2"
AT_TWO = Fraction("1.316217747589460602059344487132"), Fraction("1.316217747589460602059344487133")


def exact(number):
    return number.man * Fraction(2) ** int(number.exp)


@pytest.mark.parametrize(
    "pair",
    [
        PAIR,
        ("exponential:3", "exponential:6"),
        ("gamma:1,0.1", "exponential:1/5"),
        ("beta:1,1", "beta:2,1"),
        ("beta:0.3,1", "beta:0.6,1"),
        ("beta:1,4", "beta:1,8"),
    ],
)
def test_every_pair_with_this_likelihood_ratio(pair):
    levels = np.linspace(0.01, 1.99, 9)
    before, after = parse_model(*pair).cdfs(np.log(levels))
    assert np.allclose(before, levels / 2) and np.allclose(after, levels**2 / 4)
    result = verify.bound(*pair, 2)
    assert (result.lower, result.upper) == AT_TWO
    assert verify.check(result)


@pytest.mark.parametrize(
    "pair",
    [
        ("exponential:2", "exponential:1"),
        ("exponential:1", "exponential:2.000001"),
        ("gamma:2,1", "gamma:2,2"),
        ("gamma:1,1", "gamma:2,2"),
        ("gamma:2,1", "gamma:1,2"),
        ("beta:1,2", "beta:2,1"),
        ("beta:2,1", "beta:1,2"),
        ("beta:1,2", "beta:2,2"),
        ("beta:2,1", "beta:1,1"),
        ("normal:0,1", "normal:1,1"),
    ],
)
def test_no_other_pair(pair):
    assert not parse_model(*pair).uniform_ratio
    for side in ("lower", "upper"):
        document = verify.bound(*PAIR, 2).certificate
        document["model"] = dict(zip(("pre", "post"), pair, strict=True))
        document["claim"] = {"lower": "1", "upper": "2", side: document["claim"][side]}
        assert "not uniform" in verify.check(document).reason


@pytest.mark.parametrize("arl", ["1.0000000000000000000001", "1.5", "15/7", "2.25", "2.281"])
def test_300_digits_agree_with_the_derivation(arl, tmp_path, pollak):
    path = tmp_path / "certificate.json"
    result = verify.bound(*PAIR, arl, rtol="1e-300", save=path)
    assert result.certified and result.reached
    value = symbolic.exponential_optimum(arl)["value"].evaluate(400)
    assert result.lower < exact(value) < result.upper
    status, output, _ = pollak("check", path, "--json")
    assert (status, json.loads(output)["valid"]) == (0, True)


def test_the_range_ends_exactly_at_the_largest_arl():
    largest = exact(symbolic.exponential_optimum()["largest_arl"].evaluate(120))
    below = Fraction(int(largest * 10**100), 10**100)
    result = verify.bound(*PAIR, number_text(below), rtol="1e-40")
    assert result.reached and result.tail_boundary == 2
    assert plans(parse_model(*PAIR), below + Fraction(1, 10**100), Fraction(1, 10**6)) is None


def test_the_grid_method_agrees_past_gamma_star():
    closed = verify.bound(*PAIR, "2.27")
    grid = verify.bound(*PAIR, "2.27", rtol="1e-4", method="grid", time_limit=10**4)
    assert grid.reached
    assert grid.lower < closed.lower < closed.upper < grid.upper


def test_past_its_range_the_formula_is_too_low():
    rules, threshold = symbolic.exponential_rules(), sp.Symbol("A")
    arl, risk = (
        sp.lambdify(threshold, rules[k].expression) for k in ("equalizer_arl", "srp_delay")
    )
    root = float(
        mpmath.findroot(lambda a: arl(float(a)) - 10, (3, 6), solver="anderson", tol=1e-20)
    )
    assert risk(root) < 3.472429  # the reference value of V_P(10)


def test_the_certified_rule_in_simulation():
    result = verify.bound(*PAIR, "2.25")
    generator, runs = np.random.default_rng(5), 200_000

    def run_lengths(change_time):
        shifted, lengths = np.full(runs, float(result.weights[0])), np.zeros(runs)
        alive = np.arange(runs)
        for time in range(1, 100):
            data = generator.exponential(1 if time <= change_time else 0.5, alive.size)
            statistic = shifted * 2 * np.exp(-data)
            lengths[alive] = time
            goes_on = statistic <= float(result.tail_boundary)
            alive, shifted = alive[goes_on], 1 + statistic[goes_on]
        return lengths

    samples = [(run_lengths(100), 2.25)]
    for change_time in (0, 1, 3):
        delays = run_lengths(change_time) - change_time
        samples.append((delays[delays > 0], float(result.upper)))
    for sample, mean in samples:
        assert abs(sample.mean() - mean) < 4 * sample.std() / sample.size**0.5


@pytest.mark.parametrize(
    ("arl", "side", "claim", "numbers", "reason"),
    [
        ("2", "lower", "1.31621775", {"threshold": "1.6648456"}, "dual value"),
        ("2", "lower", "1.9", {"threshold": "100"}, "threshold"),
        ("2", "lower", "1.9", {"threshold": "-0.8"}, "threshold"),
        ("2", "upper", "1.1", {"threshold": "-0.8", "weight": "-0.1"}, "threshold"),
        ("10", "upper", "3.01", {"threshold": "5", "weight": "2.5"}, "threshold"),
        ("3.46", "upper", "2.58", {"threshold": "2", "weight": "0.9"}, "first weight"),
        ("2", "upper", "1.2", {"threshold": "1", "weight": "1.4"}, "ARL"),
        ("2", "upper", "1.2", {"threshold": "1", "weight": "0.75"}, "time 0"),
        ("2", "upper", "1.3", {"threshold": "2", "weight": "2.2"}, "later delays"),
    ],
)
def test_each_condition_is_needed(arl, side, claim, numbers, reason, monkeypatch):
    """Each claim is false of its witness, and only the one condition stands in its way."""
    document = {
        "format_version": 1,
        "model": {"pre": PAIR[0], "post": PAIR[1]},
        "arl": arl,
        "claim": {"lower": "1", "upper": arl, side: claim},
        "witnesses": {"lower": None, "upper": None, side: {"kind": "exponential", **numbers}},
    }
    assert reason in verify.check(document).reason
    monkeypatch.setattr(
        "verify.certify.exponential.require",
        lambda holds, why: require(holds or reason in why, why),
    )
    assert verify.check(document)
