import random
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.densities import mpmath_cdfs, to_mpf
from tests.support.random_models import random_case
from verify import InputError
from verify.laws.arithmetic.balls import BALLS
from verify.laws.base import ContinuousLaw
from verify.laws.parameters import Role
from verify.laws.registry import FAMILIES, parse_law
from verify.models import branches, continuous, monotone
from verify.models.base import signal_strength
from verify.models.branches import Branch
from verify.models.coordinates import stretched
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
    ("laplace:0,1", "laplace:1,1"),
    ("laplace:1,1", "exponential:1"),
    ("normal:0,1", "laplace:0,1"),
    ("logistic:0,1", "logistic:1,1"),
    ("cauchy:0,2", "logistic:0,1"),  # the slope has a triple zero
    ("cauchy:0,1", "cauchy:0,2"),
    ("cauchy:0,2", "pareto:1,12"),  # the tails cancel
    ("t:5,0,1", "t:5,1,1"),
    ("weibull:1.5,100", "weibull:2.5,80"),
    ("weibull:0.5,1", "beta:0.5,0.5"),  # two infinite densities
    ("lognormal:15,0.5", "gamma:4,1e-6"),
    ("exponential:1", "uniform:0,2"),
    ("uniform:0,3", "uniform:1,2"),
]
DENSITIES = [name for name, family in FAMILIES.items() if issubclass(family, ContinuousLaw)]


def assert_contained(pre, post, points, precision=128):
    model = parse_model(pre, post)
    floats = np.transpose(model.cdfs(np.array(points, dtype=float)))
    with ctx.workprec(precision):
        enclosures = model.enclose(points)
    with ctx.workprec(200), mp.workdps(50):
        truths, unscanned = mpmath_cdfs(pre, post, map(to_mpf, points))
        assert unscanned < 1e-9
        for rows in zip(enclosures, floats, truths, strict=True):
            for enclosure, estimate, truth in zip(*rows, strict=True):
                assert enclosure.overlaps(arb(str(truth), 1e-27 + float(unscanned)))
                assert precision < 128 or enclosure.rad() < 1e-26
                assert estimate == pytest.approx(float(truth), abs=1e-13 + float(unscanned))


@pytest.mark.parametrize(("pre", "post"), PAIRS)
def test_enclosures_are_tight_and_hold_the_true_value(pre, post):
    assert_contained(pre, post, [Fraction(-9, 10), Fraction(0), Fraction(7, 20)])


def random_law(rng, family):
    values = [
        Fraction(
            rng.randint(-8, 8) if p.role in (Role.LOCATION, Role.REAL) else rng.randint(4, 30), 8
        )
        for p in FAMILIES[family].signature
    ]
    return f"{family}:{','.join(map(str, values))}"


@pytest.mark.parametrize("post_family", DENSITIES)
def test_random_pairs_at_random_precisions(post_family):
    rng, tried = random.Random(post_family), 0
    while tried < 2:
        laws = random_law(rng, rng.choice(DENSITIES)), random_law(rng, post_family)
        try:
            parse_model(*laws)
        except InputError:
            continue
        points = [Fraction(rng.randint(-2000, 2000), 997) for _ in range(2)]
        assert_contained(*laws, points, rng.choice([20, 64, 128, 300]))
        tried += 1


@settings(max_examples=20)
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


@pytest.mark.parametrize("steps", [0, 1, 2])
def test_an_unfinished_crossing_only_widens_an_enclosure(monkeypatch, steps):
    model, point = parse_model("gamma:2,1", "gamma:5,2"), [Fraction(1, 10)]
    with ctx.workprec(128):
        (sharp,) = model.enclose(point)
        monkeypatch.setattr(branches, "_MAX_STEPS", steps)
        (rough,) = model.enclose(point)
    assert all(b.overlaps(a) and b.rad() > 1e-22 for a, b in zip(sharp, rough, strict=True))


def test_an_unfinished_proof_of_slopes_only_widens_an_enclosure(monkeypatch):
    model, point = parse_model("t:5,0,1", "t:5,1,1"), [Fraction(1, 10)]
    with ctx.workprec(128):
        (sharp,) = model.enclose(point)
        monkeypatch.setattr(continuous, "_branches", continuous._branches.__wrapped__)
        for cells in (0, 15, 60):
            monkeypatch.setattr(monotone, "_MAX_CELLS", cells)
            (rough,) = model.enclose(point)
            assert all(b.contains(a) and b.rad() > 1e-20 for a, b in zip(sharp, rough, strict=True))


def test_no_run_holds_a_turning_point(monkeypatch):
    """Under a Cauchy shift they are at (1 +- sqrt 5) / 2. Another user's series length is moot."""
    monkeypatch.setattr(ctx, "cap", 1)
    pieces, turns = parse_model("cauchy:0,1", "cauchy:1,1").pieces, []
    with ctx.workprec(200):
        for piece in pieces:
            x = stretched(BALLS, piece.low, piece.high).x
            runs = monotone.monotone_runs(piece, -9, 9)
            turns += [(x(max(a)), x(min(b))) for a, b in pairwise(runs)]
        for (left, right), sign in zip(turns, (-1, 1), strict=True):
            assert left < (1 + sign * arb(5).sqrt()) / 2 < right < left + 1e-28
    assert ctx.cap == 1


def test_strength_is_the_shift_for_normal_means():
    assert signal_strength(parse_model("normal:5,10", "normal:4,10")) == pytest.approx(
        0.1, rel=1e-3
    )


@pytest.mark.parametrize("text", [" Normal: -1e-300 , 1e300", "gamma:1/3,0.25", "normal:120,1e30"])
def test_a_law_is_written_back_exactly(text):
    law = parse_law(text)
    assert parse_law(str(law)) == law
    assert len(str(law)) < 40
