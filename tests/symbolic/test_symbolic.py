"""The derivations: all proved, all able to fail, and in agreement with independent numbers."""

import doctest
import json
import math
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import mpmath
import pytest
import sympy as sp

import verify
from verify import InputError, symbolic
from verify.symbolic import Range

c, u, p, q, gamma, beta, a, b, A = sp.symbols("c u p q gamma beta a b A")

DERIVATIONS = {
    **{
        name: getattr(symbolic, name)
        for name in symbolic.__all__
        if name.islower() and name not in ("prove", "family_floor", "finite_floor")
    },
    **{name: partial(symbolic.family_floor, name) for name in symbolic.FAMILIES},
}
each_derivation = pytest.mark.parametrize("derive", DERIVATIONS.values(), ids=DERIVATIONS)


def own_claims(derivation):
    return {name: claim for name, claim in derivation.claims.items() if "." not in name}


@each_derivation
def test_every_claim_is_proved(derive):
    derivation = derive()
    assert derivation.claims
    assert [name for name, claim in derivation.claims.items() if not claim.verdict] == []
    assert json.loads(json.dumps(derivation.to_dict()))["proved"] is True
    assert str(derivation).splitlines()[0].endswith("): proved")


@each_derivation
def test_every_claim_has_a_false_variant_that_is_refuted(derive):
    for name, claim in own_claims(derive()).items():
        wrong = claim.against(claim.right + sp.Rational(1, 1000))
        verdict = (wrong if claim.relation == "=" else claim.flipped()).verdict
        assert verdict.status == "refuted", name
        assert claim.domain.contains(verdict.counterexample), name


@pytest.mark.parametrize(
    ("derive", "name", "widened"),
    [
        (symbolic.extremal_sequence, "ratio_below_one", (u, 1, sp.oo)),
        (symbolic.floor_bound, "above_one", (c, 0, 1, "[)")),
        (symbolic.sharp_rule, "continuation_at_most_one", (gamma, 1, sp.oo)),
        (symbolic.bernoulli_optimum, "eta_nonnegative", (gamma, 1, sp.oo)),
        (symbolic.bernoulli_mirror, "eta_nonnegative", (gamma, 1, 1 / p)),
        (symbolic.bernoulli_optimum, "floor_is_least", (q, 0, 1)),
        (symbolic.gsr_separation, "gap_positive", (gamma, 1, 4, "(]")),
        (symbolic.gsr_general, "zero_is_silent", (A, 0, sp.oo)),
        (symbolic.gsr_general, "plain_sr_attains", (p, 0, q)),
        (symbolic.calibration, "keep_at_most_one", (a, 1, sp.oo)),
        (symbolic.exponential_rules, "covered", (A, 0, 3)),
        (partial(symbolic.family_floor, "exponential"), "rises_0", (b, 0, sp.oo)),
    ],
)
def test_a_dropped_hypothesis_is_refuted(derive, name, widened):
    assert derive().claims[name].where(*widened).verdict.status == "refuted"


def test_a_failed_claim_shows_in_the_derivation():
    derivation = symbolic.floor_bound()
    wrong = {"bound": derivation.compare("bound", gamma / (1 + (1 - c) * gamma))}
    broken = symbolic.Derivation("Wrong", "a test", derivation.domain, derivation.results, wrong)
    assert not broken.proved
    assert "NOT proved" in str(broken)
    assert "refuted: at c = " in str(broken)


def test_own_symbols_and_expressions():
    k, g = sp.symbols("kappa g", positive=True)
    derivation = symbolic.floor_bound(k, g)
    assert derivation["bound"].expression.free_symbols == {k, g}
    assert r"\kappa" in derivation["bound"].latex
    assert derivation.compare("bound", 1 / (1 - k * (1 - 1 / g))).verdict
    assert derivation["bound"].evaluate(kappa="1/2", g=3) == 1.5

    exchanged = symbolic.bernoulli_optimum(p=q, q=p)
    assert exchanged.compare("c", (1 - p) / (1 - q)).verdict

    rate = sp.Symbol("p", positive=True)
    doubled = symbolic.bernoulli_optimum(q=2 * rate)
    assert doubled["c"].expression.free_symbols == {rate}
    point = doubled.compare("c", 1 - rate).verdict.counterexample
    assert point[rate] < sp.Rational(1, 2)


def test_any_precision_leaves_mpmath_alone():
    value = symbolic.family_floor("poisson", 1, 2.5)["c"].evaluate(1000)
    assert mpmath.mp.dps == 15
    with mpmath.workdps(1100):
        assert abs(value / mpmath.exp(-1.5) - 1) < mpmath.mpf(10) ** -1000
    assert symbolic.gsr_separation(4)["gap"].evaluate() == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: symbolic.floor_bound(c=1), "0 <= c < 1"),
        (lambda: symbolic.floor_bound(c=sp.I), "0 <= c < 1"),
        (lambda: symbolic.floor_bound(gamma=sp.oo), "1 < gamma"),
        (lambda: symbolic.floor_bound(c="__import__('os')"), "sympy expression"),
        (lambda: symbolic.bernoulli_optimum("1/2", "1/4"), "p < q < 1"),
        (lambda: symbolic.bernoulli_optimum(p, p), "p < q < 1"),
        (lambda: symbolic.bernoulli_optimum("1/4", gamma="4.01"), "gamma <= 1/p"),
        (lambda: symbolic.gsr_separation()["gap"].evaluate(gamma=5), "gamma <= 4"),
        (lambda: symbolic.exponential_optimum("2.2811"), "1 < gamma <="),
        (lambda: symbolic.gaussian_constants(theta=0), "0 < theta"),
        (lambda: symbolic.family_floor("binomial", n="2.5"), "whole"),
        (lambda: symbolic.family_floor("cauchy"), "one of bernoulli"),
        (lambda: symbolic.family_floor("poisson", n=3), "no symbol 'n'"),
        (lambda: symbolic.floor_bound()["value"], "use bound"),
        (lambda: symbolic.floor_bound()["bound"].evaluate(c=0.5), "a number for gamma"),
        (lambda: symbolic.floor_bound(0.5, 2)["bound"].evaluate(0), "digits is"),
        (lambda: symbolic.lagrangian_of_order(1000), "covers every order"),
        (lambda: symbolic.finite_floor([0.5, 0.5], [0.5, 0.6]), "sum 1"),
        (lambda: symbolic.finite_floor([0.5, 0.5], [0, 1]), "positive"),
        (lambda: symbolic.finite_floor([p, 1 - p], [q, 1 - q]), "not settled"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_floors_on_a_finite_alphabet():
    tied = symbolic.finite_floor(["1/4", "1/4", "1/2"], ["3/4", "1/12", "1/6"])
    assert (tied["c"].expression, tied["beta"].expression) == (sp.S(1) / 3, sp.S(3) / 4)
    mirror = symbolic.finite_floor([1 - p, p], [1 - q, q], Range(p, 0, 1), Range(q, 0, p))
    assert (mirror["c"].expression, mirror["beta"].expression) == (q / p, p)


@pytest.mark.parametrize(
    ("derive", "before", "after"),
    [(symbolic.bernoulli_optimum, "0.1", "0.7"), (symbolic.bernoulli_mirror, "0.8", "0.3")],
)
def test_bernoulli_values_are_the_certified_ones(derive, before, after):
    certified = verify.bound(f"bernoulli:{before}", f"bernoulli:{after}", "4.5")
    assert derive(before, after, "4.5")["value"].expression == certified.lower == certified.upper


@pytest.mark.parametrize(("before", "after"), [("1/4", "1/2"), ("1/5", "3/10"), ("1/10", "2/3")])
def test_the_least_head_start_on_every_short_path(before, after):
    found = symbolic.gsr_general(before, after)
    threshold, least = (Fraction(str(found[name])) for name in ("fixed_point", "least_head_start"))
    ratios = (1 - Fraction(after)) / (1 - Fraction(before)), Fraction(after) / Fraction(before)

    def stops_at_the_first_one(start):
        for path in product((0, 1), repeat=6):
            statistic = start
            for outcome in path:
                statistic = (1 + statistic) * ratios[outcome]
                if (statistic >= threshold) != outcome:
                    return False
                if outcome:
                    break
        return True

    assert stops_at_the_first_one(least)
    assert (least == 0) == (Fraction(after) ** 2 >= Fraction(before))
    assert least == 0 or not stops_at_the_first_one(least * Fraction(999, 1000))


def test_gaussian_constants():
    found = symbolic.gaussian_constants(5, -0.5, "0.01")
    assert (found["m"].expression, found["order"].expression) == (9, 1375)
    assert float(found["delta"].evaluate()) == pytest.approx(math.erfc(1.5 / 2**0.5) / 2)
    assert found["error_bound"].evaluate(N=1374) > 0.01 > found["error_bound"].evaluate(N=1375)
    order = symbolic.gaussian_constants(1000, 1, "1e-3")["order"].evaluate(20)
    with mpmath.workdps(40):
        blocks = 1999 / mpmath.ncdf(-mpmath.sqrt(1999))
        assert abs(order / (blocks * mpmath.log(2000 * blocks)) - 1) < 1e-20


def test_the_examples_in_the_manual():
    page = Path(__file__).parents[2] / "docs" / "symbolic.md"
    outcome = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert outcome.attempted and not outcome.failed
