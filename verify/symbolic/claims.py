"""An identity or inequality on a domain: proved everywhere, refuted at a point, or undecided."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp

from verify.core.errors import InputError, quoted
from verify.core.memo import cached_property
from verify.core.precision import exclusive
from verify.symbolic.domains import Domain, Range
from verify.symbolic.numbers import Value, exact, sign_of_number
from verify.symbolic.polynomials import POSITIVE, ZERO
from verify.symbolic.signs import possible_signs

Point = dict[sp.Symbol, sp.Expr]

_ALLOWED_SIGNS = {"=": {0}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "!=": {-1, 1}}
_FLIPPED = {"=": "!=", "!=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LATEX = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}
_TRIALS = 300
_ODDS = tuple(sp.Integer(k) ** sign for k in (2, 3, 9, 99, 9999) for sign in (1, -1))


@dataclass(frozen=True)
class Verdict:
    """`status` is "proved", "refuted" or "undecided". True in an `if` only when proved."""

    status: str
    argument: str
    counterexample: Mapping[sp.Symbol, sp.Expr] | None = None

    def __bool__(self) -> bool:
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.argument}"


@dataclass(frozen=True)
class Claim:
    """`left relation right` at every point of `domain`; `meaning` says it in words."""

    left: sp.Expr
    relation: str
    right: sp.Expr
    domain: Domain = field(default_factory=Domain)
    meaning: str = ""

    def __post_init__(self) -> None:
        if self.relation not in _ALLOWED_SIGNS:
            raise InputError(
                f"a relation is one of {' '.join(_ALLOWED_SIGNS)}, not {quoted(self.relation)}"
            )
        if not isinstance(self.domain, Domain):
            raise InputError("give the domain as Domain(Range(p, 0, 1), ...)")
        for side in ("left", "right"):
            object.__setattr__(self, side, exact(getattr(self, side), f"the {side} side"))

    def flipped(self) -> Claim:
        """The claim with its inequality reversed."""
        return replace(self, relation=_FLIPPED[self.relation])

    def against(self, right: Value) -> Claim:
        """The claim with another right side."""
        return replace(self, right=right)

    def where(self, variable: sp.Symbol, low: Value, high: Value, ends: str = "()") -> Claim:
        """The claim with another range for one variable, as when a hypothesis is dropped."""
        return replace(self, domain=self.domain.where(variable, low, high, ends))

    @cached_property
    @exclusive()
    def verdict(self) -> Verdict:
        difference, allowed = self.left - self.right, _ALLOWED_SIGNS[self.relation]
        if self.relation == "=":
            if _cancels(difference):
                return Verdict("proved", "the difference of the two sides cancels")
        # Terms on both sides are kept, so that they too must be defined everywhere.
        elif possible_signs(sp.Add(self.left, -self.right, evaluate=False), self.domain) <= allowed:
            return Verdict("proved", "by the signs of the factors, on every face of the domain")
        for trial, point in enumerate(self._trial_points()):
            sign = sign_of_number(difference.xreplace(point))
            if sign is not None and sign not in allowed and self.domain.contains(point):
                return self._refutation(point)
            # Simplifying is slow, and the first point refutes most false identities.
            if trial == 0 and self.relation == "=" and _simplifies_to_zero(difference, self.domain):
                return Verdict("proved", "the difference of the two sides simplifies to 0")
        return Verdict("undecided", "neither a proof nor a counterexample was found")

    def _trial_points(self) -> Iterator[Point]:
        """Where to look for a counterexample. These can refute a claim, never prove it."""
        ranges = self.domain.coordinates(
            self.left.free_symbols | self.right.free_symbols | self.domain.symbols
        )
        generator = random.Random(0)
        for trial in range(_TRIALS if ranges else 1):
            point: Point = {}
            for one in ranges:
                point[one.variable] = _trial_value(one, point, trial, generator)
            yield point

    def _refutation(self, point: Point) -> Verdict:
        left, right = (side.xreplace(point).evalf(8) for side in (self.left, self.right))
        place = ", ".join(f"{symbol} = {value}" for symbol, value in point.items())
        sides = f"the left side is {left} and the right side is {right}"
        return Verdict("refuted", f"at {place} {sides}" if place else sides, point)

    def __str__(self) -> str:
        scope = f" for {self.domain}" if self.domain.ranges else ""
        return f"{self.left} {self.relation} {self.right}{scope}"

    @property
    def latex(self) -> str:
        relation = _LATEX.get(self.relation, self.relation)
        return f"{sp.latex(self.left)} {relation} {sp.latex(self.right)}"


def prove(statement: sp.Rel, *ranges: Range) -> Verdict:
    """The verdict on a sympy relation, such as `x < 1` or `Eq(x, y)`, over the given ranges.

    For example, the gap of section 9.1 is positive:

    >>> gamma = sp.Symbol("gamma")
    >>> prove(3 * gamma / (gamma + 2) < 2, Range(gamma, 1, 4)).status
    'proved'
    """
    if statement is sp.true or statement is sp.false:
        return Verdict("proved" if statement else "refuted", "by the symbols' own assumptions")
    if not isinstance(statement, sp.Rel):
        raise InputError(
            f"give a sympy relation such as x < 1 or Eq(x, y), not {quoted(statement)}"
        )
    relation = "=" if statement.rel_op == "==" else statement.rel_op
    return Claim(statement.lhs, relation, statement.rhs, Domain(*ranges)).verdict


def _trial_value(one: Range, point: Point, trial: int, generator: random.Random) -> sp.Expr:
    """The middle first, then the ends and simple places near them, then any place."""
    low, high = one.low.xreplace(point), one.high.xreplace(point)
    if trial and one.closed_ends and generator.random() < 0.3:
        return generator.choice(one.closed_ends).xreplace(point)
    if trial > _TRIALS // 2:
        odds = sp.Rational(generator.randint(1, 60), generator.randint(1, 60))
    else:
        odds = generator.choice(_ODDS) if trial else sp.S.One
    if low == -sp.oo:
        value = odds - 1 / odds if high == sp.oo else high - odds
    else:
        value = low + (odds if high == sp.oo else (high - low) * odds / (1 + odds))
    return sp.ceiling(value) if one.integer else value


def _cancels(difference: sp.Expr) -> bool:
    top, bottom = difference.as_numer_denom()
    return bool(sp.expand(top) == 0 and sp.expand(bottom) != 0)


def _simplifies_to_zero(difference: sp.Expr, domain: Domain) -> bool:
    if possible_signs(difference, domain) == ZERO:
        return True
    known = {
        symbol: sp.Dummy(positive=True)
        if possible_signs(symbol, domain) == POSITIVE
        else sp.Dummy(real=True)
        for symbol in difference.free_symbols
    }
    return bool(sp.simplify(difference.xreplace(known)) == 0)
