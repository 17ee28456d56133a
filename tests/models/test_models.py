from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.densities import mpmath_law, scipy_law, to_mpf
from tests.support.random_models import random_case
from verify.laws.registry import parse_law
from verify.models.base import signal_strength
from verify.models.branches import Branch
from verify.models.pairs import parse_model

PAIRS = [
    ("normal:10,2", "normal:7,2"),
    ("normal:0,1", "normal:0,2"),
    ("normal:1,3", "normal:2,1.5"),
    ("exponential:1", "exponential:3"),
    ("exponential:1/115", "exponential:1/400"),
    ("gamma:2,1", "gamma:3.5,1"),
    ("gamma:2,1", "gamma:5,2"),
    ("gamma:5,2", "exponential:1/3"),
    ("beta:2,1", "beta:1,2"),
    ("beta:1,1", "beta:2.5,3"),
    ("beta:4,6", "beta:1.5,2"),
]


def mpmath_cdfs(pre, post, log_t):
    """P(L <= t) under both laws, from the densities: find every crossing, and add up the pieces."""
    (pre_density, pre_cdf), (post_density, post_cdf) = mpmath_law(pre), mpmath_law(post)

    def excess(x):
        return post_density(x) - pre_density(x) - log_t

    tails = np.geomspace(1e-14, 0.5, 40)
    laws = scipy_law(pre), scipy_law(post)
    scan = sorted({mp.mpf(x) for law in laws for x in (*law.ppf(tails), *law.isf(tails))})
    cuts = [
        mp.findroot(excess, ends, solver="anderson")
        for ends in pairwise(scan)
        if excess(ends[0]) * excess(ends[1]) < 0
    ]
    first_piece = 0 if excess(scan[0]) < 0 else 1
    return [
        sum([b - a for a, b in pairwise([0, *map(cdf, cuts), 1])][first_piece::2])
        for cdf in (pre_cdf, post_cdf)
    ]


@pytest.mark.parametrize(("pre", "post"), PAIRS)
def test_enclosures_are_tight_and_hold_the_true_value(pre, post):
    model, points = parse_model(pre, post), [Fraction(-9, 10), Fraction(0), Fraction(7, 20)]
    floats = np.transpose(model.cdfs(np.array(points, dtype=float)))
    with ctx.workprec(128), mp.workdps(45):
        for point, balls, estimates in zip(points, model.enclose(points), floats, strict=True):
            truths = mpmath_cdfs(pre, post, to_mpf(point))
            for enclosure, estimate, truth in zip(balls, estimates, truths, strict=True):
                assert enclosure.overlaps(arb(str(truth), 1e-40))
                assert enclosure.rad() < 1e-24
                assert estimate == pytest.approx(float(truth), abs=1e-13)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(12, 90), st.fractions(-4, 4, max_denominator=50))
def test_low_precision_only_widens_an_enclosure(seed, precision, point):
    model = parse_model(*random_case(seed).laws)
    with ctx.workprec(160):
        (sharp,) = model.enclose([point])
    with ctx.workprec(precision):
        (rough,) = model.enclose([point])
    assert all(a.overlaps(b) for a, b in zip(sharp, rough, strict=True))


@pytest.mark.parametrize("wrong_guess", [lambda a, b: a, lambda a, b: b, lambda a, b: (a + b) / 2])
def test_a_wrong_guess_only_widens_an_enclosure(monkeypatch, wrong_guess):
    model, point = parse_model("gamma:2,1", "gamma:5,2"), [Fraction(1, 10)]
    with ctx.workprec(128):
        (sharp,) = model.enclose(point)
        monkeypatch.setattr(
            Branch, "_guesses", lambda b, t: 0 * t + float(wrong_guess(b._start, b._end))
        )
        (rough,) = model.enclose(point)
    assert all(a.overlaps(b) for a, b in zip(sharp, rough, strict=True))


def test_strength_is_the_shift_for_normal_means():
    assert signal_strength(parse_model("normal:5,10", "normal:4,10")) == pytest.approx(
        0.1, rel=1e-3
    )


@pytest.mark.parametrize("text", [" Normal: -1e-300 , 1e300", "gamma:1/3,0.25", "normal:120,1e30"])
def test_a_law_is_written_back_exactly(text):
    law = parse_law(text)
    assert parse_law(str(law)) == law
    assert len(str(law)) < 40
