"""The laws as scipy and mpmath know them: a second opinion that shares no code with the models."""

import math
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import stats

_SCIPY = {
    "normal": stats.norm,
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda k, rate: stats.gamma(k, scale=1 / rate),
    "beta": stats.beta,
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "weibull": lambda k, scale: stats.weibull_min(k, scale=scale),
    "rayleigh": lambda scale: stats.rayleigh(scale=scale),
    "laplace": stats.laplace,
    "logistic": stats.logistic,
    "cauchy": stats.cauchy,
    "t": stats.t,
    "pareto": lambda k, least: stats.pareto(k, scale=least),
    "uniform": lambda low, high: stats.uniform(low, high - low),
    "bernoulli": stats.bernoulli,
    "binomial": lambda n, p: stats.binom(int(n), p),
    "poisson": stats.poisson,
    "negbinomial": lambda mean, size: stats.nbinom(size, size / (size + mean)),
    "geometric": lambda p: stats.geom(p, loc=-1),
}


def _t_density(x, df, at, scale):
    return (1 + ((x - at) / scale) ** 2 / df) ** (-(df + 1) / 2) / (
        scale * mp.sqrt(df) * mp.beta(df / 2, 0.5)
    )


def _t_cdf(x, df, at, scale):
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + ((x - at) / scale) ** 2), regularized=True) / 2
    return tail if x < at else 1 - tail


_MPMATH = {  # the density and the distribution function, inside the support
    "normal": (mp.npdf, mp.ncdf),
    "exponential": (lambda x, r: r * mp.exp(-r * x), lambda x, r: -mp.expm1(-r * x)),
    "gamma": (
        lambda x, k, r: r**k * x ** (k - 1) * mp.exp(-r * x) / mp.gamma(k),
        lambda x, k, r: mp.gammainc(k, 0, r * x, regularized=True),
    ),
    "beta": (
        lambda x, a, b: x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b),
        lambda x, a, b: mp.betainc(a, b, 0, x, regularized=True),
    ),
    "lognormal": (
        lambda x, mu, s: mp.npdf(mp.log(x), mu, s) / x,
        lambda x, mu, s: mp.ncdf(mp.log(x), mu, s),
    ),
    "weibull": (
        lambda x, k, s: k / x * (x / s) ** k * mp.exp(-((x / s) ** k)),
        lambda x, k, s: -mp.expm1(-((x / s) ** k)),
    ),
    "rayleigh": (
        lambda x, s: x / s**2 * mp.exp(-((x / s) ** 2) / 2),
        lambda x, s: -mp.expm1(-((x / s) ** 2) / 2),
    ),
    "laplace": (
        lambda x, m, s: mp.exp(-abs(x - m) / s) / (2 * s),
        lambda x, m, s: (1 - mp.sign(x - m) * mp.expm1(-abs(x - m) / s)) / 2,
    ),
    "logistic": (
        lambda x, m, s: mp.sech((x - m) / (2 * s)) ** 2 / (4 * s),
        lambda x, m, s: (1 + mp.tanh((x - m) / (2 * s))) / 2,
    ),
    "cauchy": (lambda x, *p: _t_density(x, mp.mpf(1), *p), lambda x, *p: _t_cdf(x, mp.mpf(1), *p)),
    "t": (_t_density, _t_cdf),
    "pareto": (lambda x, k, m: k / x * (m / x) ** k, lambda x, k, m: 1 - (m / x) ** k),
    "uniform": (lambda x, a, b: 1 / (b - a), lambda x, a, b: (x - a) / (b - a)),
}


def scipy_law(text):
    family, numbers = text.split(":")
    return _SCIPY[family](*(float(Fraction(number)) for number in numbers.split(",")))


def to_mpf(value):
    return mp.mpf(value.numerator) / value.denominator


def mpmath_law(text):
    """The density and the distribution function. A support must end at exact floats."""
    family, numbers = text.split(":")
    p = [to_mpf(Fraction(number)) for number in numbers.split(",")]
    (density, cdf), (low, high) = _MPMATH[family], scipy_law(text).support()
    return (
        lambda x: density(x, *p) if low < x < high else mp.mpf(0),
        lambda x: cdf(x, *p) if low < x < high else mp.mpf(int(x >= high)),
    )


def mpmath_cdfs(pre, post, levels):
    """P(L <= t) under both laws for each log t, and the mass that was not scanned for crossings."""
    (old, old_cdf), (new, new_cdf) = mpmath_law(pre), mpmath_law(post)
    tails, laws = np.geomspace(1e-24, 0.5, 25), (scipy_law(pre), scipy_law(post))
    with np.errstate(all="ignore"):
        quantiles = [(*law.ppf([*tails, *np.linspace(0, 1, 25)]), *law.isf(tails)) for law in laws]
    points = {mp.mpf(x) for x in np.ravel(quantiles) if np.isfinite(x)}
    ends = {mp.mpf(x) for law in laws for x in law.support() if np.isfinite(x)}
    points |= {end + side * mp.mpf(10) ** -35 for end in ends for side in (-1, 1)}
    scan = sorted(x for x in points - ends if old(x) > 0)
    ratios = [new(x) / old(x) for x in scan]
    rows = []
    for level in levels:
        t = mp.exp(level)
        cuts = [
            _crossing(lambda x, t=t: new(x) <= t * old(x), *xs)
            for xs, (left, right) in zip(pairwise(scan), pairwise(ratios), strict=True)
            if (left <= t) != (right <= t)
        ]
        masses = (
            [b - a for a, b in pairwise([0, *map(cdf, cuts), 1])] for cdf in (old_cdf, new_cdf)
        )
        rows.append([sum(parts[ratios[0] > t :: 2]) for parts in masses])
    return rows, sum(cdf(scan[0]) + 1 - cdf(scan[-1]) for cdf in (old_cdf, new_cdf))


def _crossing(holds, left, right):
    at_left = holds(left)
    for _ in range(100):
        middle = (left + right) / 2
        left, right = (middle, right) if holds(middle) == at_left else (left, middle)
    return left
