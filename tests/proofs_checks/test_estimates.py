"""`compare` takes mpmath's numbers at their own precision, and estimates with their error."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp

import verify
from proofs_checks import compare
from proofs_checks.comparisons import Enclosure, value_text
from proofs_checks.paper.instances import Estimate
from verify import truncated

with mpmath.workdps(50):
    THIRD, ROOT = mpmath.mpf(1) / 3, mpmath.sqrt(2)
    NEARLY = {digit: THIRD + mpmath.mpf(10) ** -digit for digit in (11, 45)}
    ROUNDED, ABOVE_ONE = ROOT * ROOT / 6, 1 + mpmath.mpf(10) ** -30
TINY, TINIER = mpmath.mpf("6.8e-666"), mpmath.mpf(10) ** -(10**15)
TAU = truncated.transfer_modulus("bernoulli:1/4", "bernoulli:1/2", 1, "1/3", digits=30)  # 1/6


@pytest.mark.parametrize(
    ("computed", "relation", "claimed", "holds"),
    [
        (TINY, ">", 0, True),
        (TINY, "==", 0.0, False),
        (TINIER, ">", 0, True),
        (TINIER, "<", TINY, True),
        (1 / TINIER, "<", float("inf"), True),
        (THIRD, "==", NEARLY[11], False),
        (THIRD, "==", NEARLY[45], False),
        (THIRD, "<", NEARLY[45], True),
        (THIRD, "==", ROUNDED, True),
        (THIRD, "==", "1/3", True),
        (THIRD, ">=", Fraction(1, 3), True),
        (THIRD, "<", Fraction(1, 3), None),
        (THIRD, "==", 1 / 3, True),
        (mpmath.mpf(1), "==", ABOVE_ONE, False),
        (mpmath.mpf(1), "<", 1, False),
        (ROOT, "==", sp.sqrt(2), True),
        (ROOT, "==", sp.sqrt(2) + sp.Rational(1, 10**45), False),
        (TAU, "==", "1/6", True),
        (TAU, "!=", Fraction(1, 6) + Fraction(1, 10**28), True),
        ([TAU, TAU], "<", THIRD, True),
        (Estimate(1.0, 0.1), "==", 1.05, True),
        (Estimate(1.0, 0.1), "<", 1.05, None),
        (Estimate(1.0, 0.1), ">=", 1.2, False),
        (Estimate(1.0, 5.0), "==", 3, None),
        (Enclosure(0, 1), "meets", THIRD, True),
        (Enclosure(0, 1), "==", THIRD, None),
        (Enclosure(0, 1), "<=", THIRD, None),
        (Enclosure(TINY, THIRD), ">", 0, True),
    ],
)
def test_compare(computed, relation, claimed, holds):
    comparison = compare("it", computed, relation, claimed)
    assert (comparison.holds, comparison.evidence) == (holds, "numerical")


@pytest.mark.parametrize("other", [mpmath.nan, sp.Symbol("x"), None, Estimate("a", 1)])
def test_compare_refuses(other):
    with pytest.raises(verify.InputError):
        compare("it", THIRD, "==", other)


def test_values_print_with_their_digits():
    assert value_text(TINY) == "6.8e-666"
    assert value_text(THIRD) == "0." + "3" * 50
    assert value_text(Estimate(1.23456, 0.001)) == "1.23 +/- 7.5e-3"
