"""Parts 2 to 4 of docs/proof-densities.md against mpmath, and the refusal of what is no density."""

import random
import re
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
from flint import arb
from scipy import stats

from tests.support.densities import to_mpf
from tests.support.written import encloses, holds, random_expression
from verify import InputError
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.laws.density import integral, taylor
from verify.laws.density.ends import Growth, Growths, mass_beside
from verify.laws.density.expression import Undefined
from verify.laws.density.grammar import parse
from verify.laws.density.ranges import RANGES, Range
from verify.laws.registry import parse_law


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(90), working_precision(192):
        yield


def curve(text):
    return parse_law(f"density:{text}").curve


def expressions(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        text, function = random_expression(rng, 4)
        try:
            yield rng, text, parse(text)[0], function
        except InputError:
            continue


def test_a_range_holds_every_value_that_is_defined():
    compared = 0
    for rng, text, tree, function in expressions(3, 700):
        low = Fraction(rng.randrange(-8, 8), 4)
        high = low + Fraction(rng.choice([1, 16, 64, 400]), 64)
        values = [function(low + (high - low) * Fraction(k, 11)) for k in (1, 3, 6, 10)]
        values = [value for value in values if value is not None]
        try:
            bounds = RANGES.value(tree, Range.of(low, high))
        except Undefined:
            assert not values, text
        else:
            assert all(encloses(*bounds, value) for value in values), text
            compared += len(values) * (bounds.high - bounds.low).is_finite()
    assert compared > 1000


def test_a_growth_holds_every_value_beside_an_end():
    compared = 0
    for rng, text, tree, function in expressions(4, 1200):
        end, sign = Fraction(rng.randrange(2)), rng.choice([1, 1, -1])
        width = Fraction(1, rng.choice([1, 3, 8, 1000]))
        x = Growth(end, Fraction(1), RANGES.number(Fraction(sign)))
        try:
            constant, order, factor = Growths(ball(width)).value(tree, x)
        except Undefined:
            constant = None
        for u in (width * Fraction(96, 97), width / 7, width / 10**5):
            if (value := function(end + sign * u)) is not None:
                assert constant is not None, text
                scaled = (value - to_mpf(constant)) / to_mpf(u) ** to_mpf(order)
                assert order > 5 or encloses(*factor, scaled, "1e-30"), text
                compared += (factor.high - factor.low).is_finite()
    assert compared > 1500


@pytest.mark.parametrize(
    ("text", "end", "function"),
    [
        ("x^-0.5", 0, lambda u: u**-0.5),
        ("-log(x)", 0, lambda u: -mp.log(u)),
        ("log(x)^2/sqrt(x)", 0, lambda u: mp.log(u) ** 2 / mp.sqrt(u)),
        ("x/(exp(x)-1)", 0, lambda u: u / mp.expm1(u)),
        ("(1-cos(x))/x^2", 0, lambda u: 2 * (mp.sin(u / 2) / u) ** 2),
        ("sin(x)/x^1.5", 0, lambda u: mp.sin(u) / u**1.5),
        ("exp(-1/x)/x^7", 0, lambda u: mp.exp(-1 / u) / u**7),
        ("1/sqrt(1-x^2)", 1, lambda u: 1 / mp.sqrt(u * (2 - u))),
        ("(-log(x))^-0.5", 1, lambda u: (-mp.log1p(-u)) ** -0.5),
    ],
)
def test_the_mass_beside_an_end_is_bounded_closely(text, end, function):
    width = Fraction(1, 1024)
    most = mass_beside(parse(text)[0], Fraction(end), abs(end - width))
    with mp.workdps(25):
        mass = mp.quad(function, [0, to_mpf(width) / 2, to_mpf(width)])
    assert holds((most / 40).union(most * (1 + 1e-6)), mass, "0")


@pytest.mark.parametrize("text", ["1/x", "x^-1.5", "exp(1/x)", "1/sin(x)"])
def test_a_divergent_end_has_no_bound(text):
    assert not mass_beside(parse(text)[0], Fraction(0), Fraction(1, 32)).is_finite()


@pytest.mark.parametrize("degree", [2, taylor.DEGREE])
def test_a_taylor_model_holds_the_value_the_slope_and_the_integral(degree, monkeypatch):
    """The cell is so wide that the remainder matters."""
    monkeypatch.setattr(taylor, "DEGREE", degree)
    model = curve("0,9:sin(9*x)+1/(1+x)").model(Fraction(1), Fraction(3))
    for s in (-1, -0.5, 0.75, 1):
        x = 2 + mp.mpf(s)
        area = (mp.cos(18) - mp.cos(9 * x)) / 9 + mp.log((1 + x) / 3)
        assert holds(model(arb(s)), mp.sin(9 * x) + 1 / (1 + x))
        assert holds(model.derivative()(arb(s)), 9 * mp.cos(9 * x) - 1 / (1 + x) ** 2)
        assert holds(model.integral()(arb(s)), area)


@pytest.mark.parametrize("text", ["abs(x)", "sqrt(x^2)", "0*log(x)", "(1/x)^0", "x/x", "sin(1/x)"])
def test_there_is_no_taylor_model_across_a_singularity(text):
    assert curve(f"-1,2:{text}").model(Fraction(-1), Fraction(2)) is None


INTEGRALS = {
    "-1,1:1-x^2": lambda: mp.mpf(4) / 3,
    "0,1:x^-0.5": lambda: mp.mpf(2),
    "0,1:abs(x^2-0.5)": lambda: (2 * mp.sqrt(2) - 1) / 6,
    "0,2*pi:1+cos(x)": lambda: 2 * mp.pi,
    "0,7:exp(-1e12*(x-pi)^2)": lambda: mp.sqrt(mp.pi) / 10**6,
}


@pytest.mark.parametrize("text", INTEGRALS)
def test_the_integral_is_enclosed(text):
    total = integral.integral_of(curve(text)).total
    assert holds(total, INTEGRALS[text]()) and total.rad() < 1e-20 * total


def test_a_fringe_and_a_dip_count_in_the_integral(monkeypatch):
    monkeypatch.setattr(integral, "WIDEST", 9)
    assert holds(integral.Integral(curve("0,1e-50*pi:1")).total, mp.pi / 10**50, "1e-80")
    monkeypatch.setattr(integral.Integral, "_probe", lambda self, x: None)
    monkeypatch.setattr(integral, "_TOLERANCE", 9)
    assert holds(integral.Integral(curve("0,1:x-0.25")).total, mp.mpf(9) / 32)


def test_the_premise_bounds_what_the_cells_leave_out(monkeypatch):
    monkeypatch.setattr(integral, "_TOLERANCE", -50)
    table = integral.Integral(curve("0,inf:1/(1+x)^2"))
    for low in (0, 3, 2**70, 2**300):
        assert ball(Fraction(1, 1 + low)) <= table.most_mass(Fraction(low), None)
    assert table.most_mass(Fraction(2**300), None) < 1e-12


@pytest.mark.parametrize(
    ("text", "fails"),
    [
        ("-1,2:1-x^2", lambda x: 1 < x < 2),
        ("0,3.1416:sin(x)", lambda x: 3.14159266 < x < 3.1416),
        ("0,1:x-1e-30", lambda x: 0 < x < 1e-30),
        ("0,1:(x-0.3)^2-1e-25", lambda x: abs(x - 0.3) < 3e-13),
        ("0,1:1-2*exp(-1e30*(x-0.3)^2)", lambda x: abs(x - 0.3) < 8e-16),
        ("0,inf:(100-x)*exp(-x)/99", lambda x: 100 < x < 1000),
        ("-1,1:sqrt(x)", lambda x: -1 < x < 0),
        ("0,1:2+log(x-0.01)^2", lambda x: 0 < x <= 0.01),
        ("0,1:1/abs(x-0.3)", lambda x: x == 0.3),
        ("-1,1:1/x^2", lambda x: x == 0),
        ("0,1:1/(1-x)", lambda x: x == 1),
    ],
)
def test_a_refusal_names_a_point(text, fails):
    with pytest.raises(InputError, match=r"negative|undefined|no finite integral") as refusal:
        integral.integral_of(curve(text))
    assert fails(float(re.search(r"at x = ([-+.e\d]+)", str(refusal.value))[1]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("-inf,inf:exp(-x^2)", "found is 1.772453851"),
        ("0,inf:exp(-2*x)", "found is 0.5"),
        ("-inf,inf:0.3989422804*exp(-x^2/2)", "found is 0.999999999996"),
        ("0,inf:exp(-x)+exp(-(x-1e30)^2)", "found is 2.772453851"),
        ("0,inf:1/(1+x)", "found is infinite"),
        ("0,1:0*x", "is 0"),
    ],
)
def test_a_refusal_gives_the_integral(text, words):
    with pytest.raises(InputError, match=words):
        integral.integral_of(curve(text))


def test_work_is_limited(monkeypatch):
    monkeypatch.setattr("verify.laws.density.partition._WORK", 2000)
    with pytest.raises(InputError, match="limit on work"):
        integral.Integral(curve("0,1:2+sin(1e6*x)"))


def test_floats_agree_with_scipy():
    ours, theirs = parse_law("density:0,inf:x*exp(-x)").floats, stats.gamma(2)
    xs, levels = np.array([-1, 1e-3, 1, 30, 900]), np.array([1e-9, 0.3, 0.99])
    for name, points in (("cdf", xs), ("sf", xs), ("logpdf", xs), ("ppf", levels), ("isf", levels)):
        assert getattr(ours, name)(points) == pytest.approx(getattr(theirs, name)(points), 1e-9)
    for name in ("mean", "std", "median"):
        assert getattr(ours, name)() == pytest.approx(getattr(theirs, name)())
    assert np.isnan(parse_law("density:0,inf:1/(1+x)^2").floats.mean())
