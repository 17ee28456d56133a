"""Rational functions of positive variables, and the signs that they can take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy as sp
from flint import fmpq_mpoly

Signs = frozenset[int]

POSITIVE, NEGATIVE, ZERO = frozenset({1}), frozenset({-1}), frozenset({0})
ANY_SIGN = frozenset({-1, 0, 1})
_MAX_ELEVATIONS = 12
_MAX_TERMS = 20_000


@dataclass(frozen=True)
class Ratio:
    """top / bottom, where bottom is nowhere 0."""

    top: fmpq_mpoly
    bottom: fmpq_mpoly

    def __add__(self, other: Ratio) -> Ratio:
        top = self.top * other.bottom + other.top * self.bottom
        return _reduced(top, self.bottom * other.bottom)

    def __sub__(self, other: Ratio) -> Ratio:
        return self + Ratio(-other.top, other.bottom)

    def __mul__(self, other: Ratio) -> Ratio:
        return _reduced(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, power: int) -> Ratio:
        """A negative power needs a `top` that is nowhere 0."""
        top, bottom = (self.top, self.bottom) if power >= 0 else (self.bottom, self.top)
        return Ratio(top ** abs(power), bottom ** abs(power))

    def signs(self) -> Signs:
        return _product(signs(self.top), signs(self.bottom) - ZERO)


def _reduced(top: fmpq_mpoly, bottom: fmpq_mpoly) -> Ratio:
    common = top.gcd(bottom)
    return Ratio(top / common, bottom / common)


def _product(first: Signs, second: Signs) -> Signs:
    return frozenset(a * b for a in first for b in second)


def signs(polynomial: fmpq_mpoly) -> Signs:
    """A set that holds the sign of the polynomial at every point with positive coordinates."""
    if (plain := _coefficient_signs(polynomial)) != ANY_SIGN:
        return plain
    content, factors = polynomial.factor()
    found = POSITIVE if content > 0 else NEGATIVE
    for factor, power in factors:
        found = _product(found, frozenset(sign ** int(power) for sign in _factor_signs(factor)))
    return found


def _coefficient_signs(polynomial: fmpq_mpoly) -> Signs:
    found = frozenset(1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs())
    return ANY_SIGN if len(found) == 2 else found or ZERO


def _factor_signs(factor: fmpq_mpoly) -> Signs:
    """For an irreducible factor: by its coefficients, roots, discriminant or Polya's multiplier."""
    if (plain := _coefficient_signs(factor)) != ANY_SIGN:
        return plain
    degrees = {index: int(degree) for index, degree in enumerate(factor.degrees()) if degree}
    if len(degrees) == 1:
        terms = {(int(sum(powers)),): sp.Rational(str(c)) for powers, c in factor.terms()}
        in_one = sp.Poly.from_dict(terms, sp.Dummy())
        return ANY_SIGN if in_one.count_roots(0) else frozenset({int(sp.sign(in_one.LC()))})
    for index in (index for index, degree in degrees.items() if degree == 2):
        slope = factor.derivative(index)
        curvature = slope.derivative(index)
        if signs(slope**2 - 2 * curvature * factor) == NEGATIVE:  # the discriminant
            return signs(curvature)
    variables = factor.context().gens()
    for elevation in range(1, _MAX_ELEVATIONS + 1):
        if math.prod(degree + elevation + 1 for degree in degrees.values()) > _MAX_TERMS:
            break
        for index in degrees:
            factor = factor * (1 + variables[index])
        if (plain := _coefficient_signs(factor)) != ANY_SIGN:
            return plain
    return ANY_SIGN
