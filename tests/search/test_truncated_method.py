"""`bound --method truncated`, and each condition of its witness."""

import copy
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from scipy import stats

import verify
from verify.api.check import load
from verify.certify import truncated_error
from verify.certify.conditions import Rejected
from verify.certify.grid import Grid
from verify.certify.truncated import dual_value_above
from verify.certify.truncated_error import enclose_transfer
from verify.certify.upper import evaluate_rule
from verify.models.pairs import parse_model
from verify.truncated import tree_frontier

COIN = "bernoulli:1/4", "bernoulli:1/2"
NORMAL = "normal:0,1", "normal:0.5,1"
GRID = Grid(Fraction(1, 500), -2000, 4000, 50)


@pytest.fixture(scope="module", params=[NORMAL, COIN], ids=["normal", "bernoulli"])
def result(request):
    return verify.bound(*request.param, 5, rtol="1e-3", method="truncated", time_limit=10**6)


def test_the_bracket_is_checked_and_agrees_with_the_default_method(result, tmp_path):
    default = verify.bound(result.pre, result.post, 5, rtol="1e-3", time_limit=10**6)
    assert result.certified and result.reached
    assert result.lower <= default.upper and default.lower <= result.upper
    assert result.certificate["witnesses"]["lower"]["kind"] == "truncated"
    result.save(tmp_path / "cert.json")
    assert verify.check(tmp_path / "cert.json")


def test_the_rule_is_finite_and_calibrated(result):
    certificate = load(result)
    arl, delays = evaluate_rule(certificate.model, certificate.upper_witness)
    assert certificate.upper_witness.tail is None
    assert 5 <= arl <= 5 + 1e-7
    assert max(delays) <= result.upper


def test_a_claim_above_the_value_is_rejected(result):
    document = copy.deepcopy(result.certificate)
    document["claim"]["lower"] = document["claim"]["upper"]
    assert "not below the ARL" in verify.check(document).reason


def test_the_truncation_error_is_needed(result):
    """D_N alone stays below gamma at a low order, even for a risk above V_P."""
    certificate = load(result)
    witness = replace(certificate.lower_witness, weights=certificate.lower_witness.weights[:3])
    false_claim = result.upper + Fraction(1, 100)
    assert dual_value_above(certificate.model, witness.grid, false_claim, witness.weights) < 5
    with pytest.raises(Rejected, match="truncation error"):
        witness.prove(certificate.model, certificate.arl, false_claim)


def test_too_many_weights_are_refused(result):
    document = copy.deepcopy(result.certificate)
    document["witnesses"]["lower"]["weights"] = ["1"] * 100_001
    with pytest.raises(verify.InputError, match="limits"):
        verify.check(document)


def test_the_chords_bound_the_exact_dual_value_closely():
    exact = tree_frontier(*COIN, 3, 9)
    value = dual_value_above(parse_model(*COIN), GRID, Fraction(3), exact.weights)
    assert exact.dual_value <= value <= exact.dual_value * Fraction(1001, 1000)


def test_a_negative_weight_is_rejected():
    with pytest.raises(Rejected, match="negative"):
        dual_value_above(parse_model(*COIN), GRID, Fraction(3), [Fraction(-1), Fraction(1)])


def test_a_grid_that_cuts_the_values_off_is_rejected():
    with pytest.raises(Rejected, match="vanish"):
        dual_value_above(parse_model(*COIN), replace(GRID, size=2100), Fraction(3), [1] * 9)


def test_a_dual_value_bounds_the_whole_frontier_only_once_it_has_settled():
    model, grid = parse_model(*COIN), Grid(Fraction(1, 50), -100, 250, 30)
    weights = [Fraction(3, 2)] + [Fraction(1, 2)] * 400
    whole_frontier = 3  # Gamma(9/5), by Theorem 7.3
    assert dual_value_above(model, grid, Fraction(9, 5), weights[:2]) < whole_frontier
    with pytest.raises(Rejected, match="settle"):
        dual_value_above(model, grid, Fraction(9, 5), weights[:2], forever=True)
    assert dual_value_above(model, grid, Fraction(9, 5), weights, forever=True) >= whole_frontier


@pytest.mark.parametrize(
    ("laws", "block", "delta"),
    [
        (NORMAL, 9, stats.norm.cdf(-1.5)),
        (COIN, 5, stats.binom.sf(2, 5, 1 / 4)),
        (COIN[::-1], 1, 1 / 3),
        (("exponential:1", "exponential:2"), 7, stats.gamma.cdf(stats.gamma.median(7) / 2, 7)),
        (("exponential:2", "exponential:1"), 3, stats.gamma.sf(stats.gamma.median(3) * 2, 3)),
    ],
)
def test_delta_is_that_of_the_neyman_pearson_test(laws, block, delta):
    least, most = enclose_transfer(parse_model(*laws), block)
    assert delta * (1 - 1e-4) <= least <= delta * (1 + 1e-13)
    assert delta * (1 - 1e-13) <= most <= delta * 1.03


@pytest.mark.parametrize("laws", [COIN, ("poisson:1", "poisson:2"), ("poisson:3", "poisson:1")])
def test_the_lattice_encloses_what_the_listed_outcomes_give(laws, monkeypatch):
    listed = enclose_transfer(parse_model(*laws), 6)
    monkeypatch.setattr(truncated_error, "_listed_law", lambda *_: None)
    least, most = enclose_transfer(parse_model(*laws), 6)
    assert 0.97 * listed[0] <= least <= listed[0] <= listed[1] <= most


def test_an_order_out_of_reach_is_named(pollak):
    model = "--pre", "normal:0,1", "--post", "normal:1,1"
    status, output, errors = pollak("bound", *model, "--arl", 1000, "--method", "truncated")
    assert (status, output) == (2, "")
    order = int(re.search(r"order N of about ([\d,]+)", errors)[1].replace(",", ""))
    assert 5 * 10**7 < order < 8 * 10**7
    assert "default method" in errors


def test_a_change_too_large_for_any_order_is_refused():
    with pytest.raises(verify.InputError, match="far past the limit"):
        verify.bound("normal:0,1", "normal:40,1", 10, method="truncated")
