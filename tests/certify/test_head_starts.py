"""The bound on every SR-r rule, and each condition of its proof."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import verify
from verify.certify.conditions import Rejected
from verify.certify.head_starts import HeadStartWitness, SrRClass
from verify.core.clock import Clock
from verify.models.pairs import parse_model
from verify.search.head_starts import bound_all_head_starts

LAWS, SHIFT, ARL = ("normal:0,1", "normal:0.5,1"), 0.5, Fraction(10)


def bounded(laws, arl, seconds=1e6, **options):
    value = verify.bound(*laws, arl, **options)
    return bound_all_head_starts(parse_model(*laws), value, Clock(seconds))


@pytest.fixture(scope="module")
def found():
    """The result, and the witness that gave it."""
    seen, least_risk = [], HeadStartWitness.least_risk
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            HeadStartWitness, "least_risk", lambda w, arl: seen.append(w) or least_risk(w, arl)
        )
        return bounded(LAWS, ARL), seen[-1]


def delays(threshold, start=None):
    """D_0..D_59 by a plain Gauss rule. With no start, from the one whose ARL is 10."""
    points, weights = np.polynomial.legendre.leggauss(120)
    half = (np.log(threshold) + 6) / 2
    nodes = np.log(threshold) + half * (points - 1)

    def moves(states, drift):
        return norm.pdf(nodes, np.log1p(states)[:, None] + drift, SHIFT) * weights * half

    drifts = -(SHIFT**2) / 2, SHIFT**2 / 2
    before, after = (moves(np.exp(nodes), drift) for drift in drifts)
    lengths, delay = (np.linalg.solve(np.eye(120) - m, np.ones(120)) for m in (before, after))
    if start is None:
        start = brentq(lambda x: 1 + moves(np.array([x]), drifts[0])[0] @ lengths - 10, 0, 1e6)
    law, first = (moves(np.array([start]), drift)[0] for drift in drifts)
    result = [1 + first @ delay]
    for _ in range(59):
        result.append(law @ delay / law.sum())
        law = law @ before
    return result


def test_no_rule_is_minimax_and_the_bound_is_near_the_best_rule(found):
    result, _ = found
    thresholds = [*np.geomspace(7.2, 300, 25), *np.linspace(10.2, 10.4, 21)]
    best = min(max(delays(threshold)) for threshold in thresholds)
    assert result.separated and result.note is None
    assert 0.85 < (result.lower - result.value.upper) / (best - result.value.upper) < 1
    assert result.to_dict()["excess_percent_at_least"].startswith("0.6")
    assert "none is minimax" in str(result)


def test_each_interval_bounds_the_rules_within_it(found):
    """The lemma, at the corners. Late cuts have caps above the threshold before them."""
    from verify.certify.head_starts import _least_delay, _Rule
    from verify.core.precision import working_precision

    _, witness = found
    for low, high in zip(witness.cuts[::3], witness.cuts[1::3], strict=False):
        with working_precision(witness.scheme.precision):
            rules = (_Rule(Fraction(SHIFT), witness.scheme, cut, ARL) for cut in (low, high))
            least = _least_delay(*rules)
        for threshold in (low.threshold, high.threshold):
            for start in (0, high.cap):
                assert least <= delays(float(threshold), float(start))[high.change_time]


def with_cut(witness, index, **changes):
    cuts = [*witness.cuts]
    cuts[index] = replace(cuts[index], **changes)
    return replace(witness, cuts=cuts)


@pytest.mark.parametrize(
    ("label", "damage"),
    [
        ("H1", lambda w: with_cut(w, 1, threshold=Fraction(-1))),
        ("H1", lambda w: with_cut(w, 1, cap=Fraction(-1, 2))),
        ("H3", lambda w: replace(w, cuts=w.cuts[-2:])),
        ("H4", lambda w: replace(w, cuts=w.cuts[:2])),
        ("H5", lambda w: with_cut(w, 1, cap=Fraction(10**6), change_time=1, **at_once(w.cuts[1]))),
        ("dual value", lambda w: replace(w, beyond=replace(w.beyond, lower=Fraction(9)))),
    ],
)
def test_each_condition_is_needed(found, label, damage):
    with pytest.raises(Rejected, match=label):
        damage(found[1]).least_risk(ARL)


def at_once(cut):
    """The guesses for a cap from which the rule all but surely stops at once."""
    return {
        name: [*guess[:-3], Fraction(1), *guess[-2:]]
        for name, guess in (("run_length", cut.run_length), ("delay", cut.delay))
    }


def test_the_caps_do_not_serve_a_shorter_arl(found):
    with pytest.raises(Rejected, match="H2"):
        found[1].least_risk(ARL - Fraction(1, 1000))


def test_the_last_cut_must_reach_the_longer_arl_from_its_threshold_and_not_from_zero(found):
    witness = found[1]
    *_, from_threshold, from_zero = witness.cuts[-1].run_length
    beyond = replace(witness.beyond, arl=(from_threshold + from_zero) / 2, lower=Fraction(1))
    with pytest.raises(Rejected, match="H4"):
        replace(witness, beyond=beyond).least_risk(ARL)


def test_the_rules_between_two_distant_cuts_count(found):
    result, witness = found
    ends = replace(witness, cuts=[witness.cuts[0], witness.cuts[-1]])
    assert ends.least_risk(ARL) < result.lower


def test_a_bound_that_only_touches_the_bracket_separates_nothing(found):
    value = found[0].value
    assert not SrRClass(value, value.upper).separated
    assert not SrRClass(replace(value, certified=False), 2 * value.upper).separated


def test_the_bound_beyond_the_last_cut_counts(found):
    weak = replace(found[1], beyond=replace(found[1].beyond, lower=Fraction(1)))
    assert weak.least_risk(ARL) == 1


def test_another_model_is_rejected(found):
    beyond = replace(found[1].beyond, model=parse_model("exponential:1", "exponential:2"))
    with pytest.raises(Rejected, match="normal mean shift"):
        replace(found[1], beyond=beyond).least_risk(ARL)


@pytest.mark.parametrize(
    ("laws", "arl", "options", "cause"),
    [
        (("exponential:1", "exponential:2"), 2, {}, "only a normal mean shift"),
        (("normal:0,1", "normal:1,1"), 1000, {"rtol": "1e-2"}, "lower rtol"),
        (LAWS, 10, {"seconds": 0}, "time limit"),
    ],
)
def test_where_it_cannot_separate_it_says_so(laws, arl, options, cause):
    result = bounded(laws, arl, **options)
    assert not result.separated and result.excess_percent_at_least is None
    assert result.value.lower <= result.lower <= result.value.upper
    assert cause in result.note and "NOT separated" in str(result)
