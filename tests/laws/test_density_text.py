"""The grammar of `density:LO,HI:EXPR`, and sympy expressions."""

import random
from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp
from flint import arb

from tests.support.written import encloses, random_expression
from verify import InputError
from verify.core.precision import working_precision
from verify.laws.density import grammar
from verify.laws.density.expression import Undefined
from verify.laws.density.ranges import RANGES, Range
from verify.laws.registry import parse_law

x, y = sp.symbols("x y")


def at(text, point):
    with working_precision(128):
        return RANGES.value(grammar.parse(text)[0], Range.of(point, point))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("(-x)^2", 9),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-x", 1 / 8),
        ("2^-x^2", 1 / 512),
        ("2^-x*4", 1 / 2),
        ("x-2-1/4", 3 / 4),
        ("x/3/2", 1 / 2),
        ("6/2*x", 9),
        ("x^1/2", 3 / 2),
        ("2*-x--x", -3),
        (" 1.5e1 + .5 \N{MINUS SIGN} 2.E0*x ", 9.5),
        ("sqrt(x+1)*abs(1-x)+cos(pi)+sin(0)+log(exp(x))", 6),
    ],
)
def test_precedence(text, value):
    low, high = at(text, Fraction(3))
    assert low <= value <= high and high - low < 1e-30


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0,1:2x", r"write \* between"),
        ("0,1:1 2", r"write \* between"),
        ("0,1:x**2", r"power with \^"),
        ("0,1:e^x", r"exp\(1\)"),
        ("0,1:tan(x)", "'tan' at its start"),
        ("0,1:__import__('os')", "use numbers, x"),
        ("0,1:exp x", "no bracket after exp"),
        ("0,1:(x", "close each bracket"),
        ("0,1:x)", "check the brackets"),
        ("0,1:x+", "ends too soon"),
        ("0,1:\N{ARABIC-INDIC DIGIT THREE}", "use numbers"),
        ("0,1:x+1/0", "every x: it divides by zero"),
        ("0,1:x*sqrt(-1)", "root of a negative"),
        ("0,1:(-2)^x", "logarithm"),
        ("0,1:9^9^9^9", "exponent past the limit"),
        ("0,1:x^1e300", "exponent past the limit"),
        ("0,1:(9^9999)^9999", "past the limits"),
        ("0,1:1e999999999", "too long"),
        ("0,1:exp(exp(exp(exp(9))))", "past the limits"),
        ("0,1:pi^pi^pi^pi^pi", "past the limits"),
        ("0,1:" + "(" * 400 + "x" + ")" * 400, "30 levels"),
        ("0,1:" + "-" * 900 + "x", "30 levels"),
        ("0,1:" + "x^" * 400 + "x", "30 levels"),
        ("0,1:" + "x+" * 10**5 + "x", "1,000 characters"),
        ("0,1", "needs a range and an expression"),
        ("x^2", "needs a range and an expression"),
        ("1,1:x", "LO must be below HI"),
        ("inf,inf:x", "LO must be below HI"),
        ("0,x:x", "an end of"),
        ("0,1e301:x", "an end of"),
        ("0,nan:x", "'nan'"),
    ],
    ids=lambda text: text[:24],
)
def test_bad_text_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_law(f"density:{text}")


def test_the_text_is_written_back_and_the_premise_is_stated():
    law = parse_law("Density: 0.50 , +INF : x * exp( -x )")
    assert str(law) == "density:0.5,inf:x*exp(-x)" and parse_law(str(law)) == law
    assert law.premise == "density:0.5,inf:x*exp(-x) integrates to 1"
    assert parse_law("density:0,1:" + "x+" * 499 + "x").premise is None


def test_an_irrational_end_lies_in_a_fringe():
    curve = parse_law("density:-pi,2*pi:2+cos(x)").curve
    (outer, low), (high, top) = curve.fringes
    assert (low, high) == (curve.low, curve.high)
    with mp.workdps(100):
        assert mp.mpf(str(outer)) < -mp.pi < mp.mpf(str(low))
        assert mp.mpf(str(high)) < 2 * mp.pi < mp.mpf(str(top))


def test_fuzzed_text_is_read_or_refused():
    rng, read = random.Random(1), 0
    pieces = [*"x+-*/^().,:e019 \n\0'|é²", "pi", "exp(", "log(", "sqrt(", "inf", "1e400", "9^9999"]
    for _ in range(4000):
        text = list(f"0,2:{random_expression(rng, 3)[0]}")
        for _ in range(rng.randrange(4)):
            place = rng.randrange(len(text))
            text[place : place + rng.randrange(2)] = [rng.choice(pieces)]
        try:
            law = parse_law("density:" + "".join(text))
        except InputError as error:
            assert "\n" not in str(error) and len(str(error)) < 300
        else:
            assert parse_law(str(law)) == law
            read += 1
    assert 500 < read < 3500


def test_random_expressions_mean_what_mpmath_makes_of_them():
    rng, compared = random.Random(2), 0
    for _ in range(600):
        (text, function), point = random_expression(rng, 4), Fraction(rng.randrange(1, 300), 97)
        with mp.workdps(70):
            if (value := function(point)) is None:
                continue
            try:
                values = at(text, point)
            except (InputError, Undefined):
                continue
            assert encloses(*values, value), text
            compared += values.high - values.low < arb(1e-20)
    assert compared > 300


@pytest.mark.parametrize(
    ("law", "text"),
    [
        ((x * sp.exp(-x), (x, 0, sp.oo)), "0,inf:x*exp(-x)"),
        ((1 - y**2, -1, 1), "-1,1:1-x^2"),
        ((sp.sin(x), x, 0, sp.pi), "0,pi:sin(x)"),
        ((sp.exp(-abs(x)) / 2, (-sp.oo, float("inf"))), "-inf,inf:1/2*exp(-abs(x))"),
        ((0.1 * sp.sqrt(x), sp.Interval(0, sp.Rational(1, 3))), "0,1/3:0.1*sqrt(x)"),
        ((sp.S.One, (x, 0.5, Fraction(3, 2))), "0.5,1.5:1"),
    ],
    ids=str,
)
def test_sympy_becomes_text(law, text):
    assert str(parse_law(law)).replace("0.5*", "1/2*") == f"density:{text}"


@pytest.mark.parametrize(
    "expression",
    [
        (-x) ** 3 + 2 ** (-x) * sp.E,
        x ** sp.Rational(-2, 3) / (1 - 3 * x) ** 2,
        (x**x) ** x - x ** (x**x),
        sp.Rational(2, 3) ** x - (x - 5) * sp.log(x, 2) * sp.cos(sp.pi * x / 7),
        sp.Mul(-1, x - 2, sp.Pow(-2, 2, evaluate=False), evaluate=False),
    ],
    ids=str,
)
def test_sympy_keeps_its_value(expression):
    text = str(parse_law((expression, 1, 2))).rpartition(":")[2]
    with mp.workdps(70):
        value = mp.mpf(str(expression.subs(x, sp.Rational(7, 5)).evalf(70)))
        assert encloses(*at(text, Fraction(7, 5)), value)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (x**2, "needs its range"),
        ((x * y, 0, 1), "one symbol"),
        ((x, (y, 0, 1)), "one symbol"),
        ((x, 0, x), "an end of"),
        ((sp.gamma(x), 0, 1), "'gamma'"),
        ((sp.I * x, 0, 1), "'ImaginaryUnit'"),
        ((sp.Function("exp")(x), 0, 1), "cannot hold"),
        ((sp.Integer(10) ** 5000 * x, 0, 1), "too long"),
        ((sp.Float("1e100000") * x, 0, 1), "too large"),
        ((x, 0, "1:x"), "finite number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_sympy_is_refused(law, words):
    with pytest.raises(InputError, match=words):
        parse_law(law)
