"""The prover never proves what is false, and its counterexamples are real."""

import random

import pytest
import sympy as sp

from verify import InputError
from verify.symbolic import Claim, Domain, Range, prove
from verify.symbolic.numbers import sign_of_number
from verify.symbolic.signs import possible_signs

x, y = sp.symbols("x y")
n = sp.Symbol("n", integer=True)
UNIT, POSITIVE = Range(x, 0, 1), Range(x, 0)
TINY = sp.Rational(1, 10**30)


@pytest.mark.parametrize(
    ("statement", "ranges"),
    [
        (x * (1 - x) <= sp.S(1) / 4, [Range(x, 0, 1, "[]")]),
        (x**4 - 3 * x + 3 > 0, []),
        (x**2 - x * y + y**2 > 0, [POSITIVE]),
        (x / (1 + x) < y / (1 + y), [POSITIVE, Range(y, x, float("inf"))]),
        (sp.log(1 + x) <= x, [Range(x, 0, sp.oo, "[)")]),
        (sp.exp(x) >= 1 + x, []),
        (sp.log(x) <= x - 1, [POSITIVE]),
        (sp.sqrt(1 + x) < 1 + x / 2, [POSITIVE]),
        (1 / sp.sqrt(x) > 1, [UNIT]),
        (x**n < 1, [UNIT, Range(n, 0)]),
        (sp.pi * x < sp.Rational(22, 7), [UNIT]),
        (sp.Eq(sp.sqrt(x**2), x), [POSITIVE]),
        (sp.Eq(sp.log(x * y), sp.log(x) + sp.log(y)), [POSITIVE, Range(y, 0)]),
    ],
    ids=str,
)
def test_true_statements_are_proved(statement, ranges):
    assert prove(statement, *ranges).status == "proved"


@pytest.mark.parametrize(
    ("statement", "ranges"),
    [
        (x * (1 - x) < sp.S(1) / 4, [UNIT]),
        (x > 0, [Range(x, 0, 1, "[)")]),
        (x < 1, [Range(x, 0, 1, "(]")]),
        (x**2 > 0, []),
        (sp.log(x) < x - 1, [POSITIVE]),
        (sp.exp(x) > 1 + x, []),
        (sp.sqrt(x) < (1 + x) / 2, [POSITIVE]),
        (x**n < 1, [UNIT, Range(n, 0, sp.oo, "[)")]),
        (sp.Eq(sp.sqrt(x**2), x), []),
        (sp.Eq(x + TINY, x * (1 + TINY)), [UNIT]),
    ],
    ids=str,
)
def test_false_statements_are_refuted_at_a_real_counterexample(statement, ranges):
    verdict = prove(statement, *ranges)
    assert verdict.status == "refuted"
    assert not verdict
    assert statement.subs(verdict.counterexample) == sp.false


@pytest.mark.parametrize(
    ("statement", "ranges"),
    [
        ((x - sp.Rational(1234, 98765)) ** 2 > TINY, [UNIT]),
        ((x**2 - 2) ** 2 > 0, [POSITIVE]),
        (1 / x > 0, [Range(x, 0, 1, "[]")]),
        (1 / (x**2 - 2) ** 2 > 0, [POSITIVE]),
        (sp.log(x) + 1 > sp.log(x), [Range(x, -1, 0)]),
        (sp.Function("f")(x) > 0, [UNIT]),
        (sp.Eq(sp.Function("f")(x), 0), [UNIT]),
    ],
    ids=str,
)
def test_what_holds_at_every_trial_point_is_not_thereby_proved(statement, ranges):
    assert prove(statement, *ranges).status == "undecided"


def test_a_counterexample_respects_whole_numbers():
    assert prove(n * (n - 1) >= 0, Range(n, 0, 1, "[]")).status != "refuted"


def random_expression(generator, depth):
    if depth == 0:
        return generator.choice([x, y, x, y, sp.S.Half, sp.S.One, sp.Integer(-2)])
    first, second = (random_expression(generator, generator.randrange(depth)) for _ in range(2))
    return generator.choice(
        [
            lambda: first + second,
            lambda: first - second,
            lambda: first * second,
            lambda: first / second,
            lambda: first**second - 1,
            lambda: first ** sp.Rational(generator.choice([-3, -1, 1, 5]), 2) - second,
            lambda: generator.choice([sp.log, sp.exp, sp.erf, sp.erfc, sp.Abs])(first) - second,
        ]
    )()


def test_the_possible_signs_hold_the_sign_at_every_point():
    generator, decided = random.Random(1), 0
    shares = [sp.Rational(k, 12) for k in (0, 1, 4, 6, 11, 12)]
    for _ in range(400):
        expression = random_expression(generator, 3)
        low, ends = generator.choice([-2, -1, 0, 1]), generator.choice(["()", "[]"])
        domain = Domain(Range(x, low, low + 1, ends), Range(y, x, x + 1, ends))
        possible = possible_signs(expression, domain)
        if len(possible) < 3:
            decided += 1
            for _ in range(8):
                s, t = generator.choices(shares if ends == "[]" else shares[1:-1], k=2)
                value = expression.xreplace({x: low + s, y: low + s + t})
                assert sign_of_number(value) in possible, (expression, str(domain), s, t)
    assert decided > 100


@pytest.mark.parametrize(
    "call",
    [
        lambda: prove("x < 1"),
        lambda: prove(x == y),
        lambda: prove(x < 1, (x, 0, 1)),
        lambda: Range(x, 1, 0),
        lambda: Range(x, 0, 1, "[["),
        lambda: Claim(x, "=>", 0),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
