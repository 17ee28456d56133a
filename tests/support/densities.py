"""The laws as scipy and mpmath know them: a second opinion that shares no code with the models."""

from fractions import Fraction

import mpmath as mp
from scipy import stats


def scipy_law(text):
    family, numbers = text.split(":")
    p = [float(Fraction(number)) for number in numbers.split(",")]
    return {
        "normal": lambda: stats.norm(*p),
        "exponential": lambda: stats.expon(scale=1 / p[0]),
        "gamma": lambda: stats.gamma(p[0], scale=1 / p[1]),
        "beta": lambda: stats.beta(*p),
        "bernoulli": lambda: stats.bernoulli(*p),
        "poisson": lambda: stats.poisson(*p),
    }[family]()


def to_mpf(value):
    return mp.mpf(value.numerator) / value.denominator


def mpmath_law(text):
    """The log density and the distribution function."""
    family, numbers = text.split(":")
    p = [to_mpf(Fraction(number)) for number in numbers.split(",")]
    a, b = (1, p[0]) if family == "exponential" else p
    if family == "normal":
        return lambda x: mp.log(mp.npdf(x, a, b)), lambda x: mp.ncdf(x, a, b)
    if family == "beta":
        return (
            lambda x: (a - 1) * mp.log(x) + (b - 1) * mp.log(1 - x) - mp.log(mp.beta(a, b)),
            lambda x: mp.betainc(a, b, 0, x, regularized=True),
        )
    return (
        lambda x: a * mp.log(b) + (a - 1) * mp.log(x) - b * x - mp.loggamma(a),
        lambda x: mp.gammainc(a, 0, b * x, regularized=True),
    )
