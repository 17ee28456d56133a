"""A derivation: results found from premises, and the claims that its argument rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from types import MappingProxyType
from typing import Any

import mpmath
import sympy as sp

from verify.core.errors import InputError, quoted
from verify.core.precision import exclusive
from verify.core.results import Readable
from verify.symbolic.claims import Claim
from verify.symbolic.domains import Domain
from verify.symbolic.numbers import Value, exact, to_mpmath
from verify.symbolic.signs import possible_signs


@dataclass(frozen=True)
class Formula:
    """A derived `expression`, valid on `domain`, beside the `stated` one if there is any."""

    expression: sp.Expr
    stated: sp.Expr | None
    domain: Domain

    @property
    def latex(self) -> str:
        return sp.latex(self.expression)

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"

    def __str__(self) -> str:
        return str(self.expression)

    def substituted(self, values: Mapping[sp.Symbol, sp.Expr]) -> Formula:
        domain = self.domain.substituted(values)
        stated = None if self.stated is None else self.stated.xreplace(values)
        return Formula(self.expression.xreplace(values), stated, domain)

    @exclusive()
    def evaluate(self, digits: int = 30, **values: Value) -> mpmath.mpf:
        """The value to `digits` significant digits, with each symbol given by its name."""
        symbols = self.expression.free_symbols | self.domain.symbols
        names = sorted({symbol.name for symbol in symbols})
        if unknown := values.keys() - names:
            raise InputError(
                f"there is no symbol {quoted(min(unknown))}; use {', '.join(names) or 'none'}"
            )
        point = {x: exact(values[x.name], x.name) for x in symbols if x.name in values}
        number = self.substituted(point).expression
        if missing := sorted(map(str, number.free_symbols)):
            raise InputError(f"give a number for {', '.join(missing)}")
        return to_mpmath(number, digits)


@dataclass(frozen=True, repr=False, eq=False)
class Derivation(Readable):
    """`results` in the caller's symbols, and the `claims` behind them in the paper's symbols.

    A result with a stated formula has a claim of the same name, that the two are equal.
    """

    title: str
    source: str
    domain: Domain
    results: Mapping[str, Formula]
    claims: Mapping[str, Claim]

    @property
    def proved(self) -> bool:
        """Whether every claim is proved."""
        return all(claim.verdict for claim in self.claims.values())

    def __getitem__(self, name: str) -> Formula:
        if name not in self.results:
            raise InputError(f"there is no result {quoted(name)}; use {', '.join(self.results)}")
        return self.results[name]

    def compare(self, name: str, formula: Value) -> Claim:
        """The claim that a result equals `formula`."""
        return Claim(self[name].expression, "=", formula, self[name].domain)

    @exclusive()
    def at(self, **values: Value | None) -> Derivation:
        """The results with symbols, expressions or numbers in place of the named symbols."""
        given = {name: exact(value, name) for name, value in values.items() if value is not None}
        own = self.domain.symbols.union(*(one.domain.symbols for one in self.results.values()))
        if unknown := given.keys() - {symbol.name for symbol in own}:
            names = ", ".join(sorted(map(str, own)))
            raise InputError(f"there is no symbol {quoted(min(unknown))}; use {names}")
        # A caller's Symbol("p", positive=True) inside another argument means our p.
        namesakes = {str(x): x for value in given.values() for x in value.free_symbols}
        meanings = namesakes | given
        point = {symbol: meanings[symbol.name] for symbol in own if symbol.name in meanings}
        if not point:
            return self
        domain = self.domain.substituted(point)
        results = {name: result.substituted(point) for name, result in self.results.items()}
        return replace(self, domain=domain, results=MappingProxyType(results))

    def headline(self) -> str:
        return f"{self.title} ({self.source}): {'proved' if self.proved else 'NOT proved'}"

    def rows(self) -> list[tuple[str, str]]:
        rows = [("for", str(self.domain))] if self.domain.ranges else []
        rows += [(name, str(result)) for name, result in self.results.items()]
        return rows + [
            (f"claim {name}", str(claim.verdict))
            for name, claim in self.claims.items()
            if not claim.verdict
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "source": self.source,
            "proved": self.proved,
            "domain": str(self.domain),
            "results": {
                name: {"expression": str(result), "latex": result.latex}
                for name, result in self.results.items()
            },
            "claims": {
                name: {"meaning": c.meaning, "claim": str(c), "status": c.verdict.status}
                for name, c in self.claims.items()
            },
        }


class Draft:
    """A derivation being written. Results and claims hold on `domain` unless told otherwise."""

    def __init__(self, title: str, source: str, domain: Domain) -> None:
        self._title, self._source, self.domain = title, source, domain
        self._results: dict[str, Formula] = {}
        self._claims: dict[str, Claim] = {}

    def claim(
        self,
        name: str,
        meaning: str,
        left: Value,
        relation: str,
        right: Value,
        on: Domain | None = None,
    ) -> None:
        assert name not in self._claims, name
        self._claims[name] = Claim(left, relation, right, on or self.domain, meaning)

    def result(
        self, name: str, derived: sp.Expr, stated: Value | None = None, on: Domain | None = None
    ) -> sp.Expr:
        """Record and return `derived`. Nothing is ever computed from `stated`."""
        derived = _with_positive_factors(derived, on or self.domain)
        if stated is not None:
            self.claim(name, "the derived formula is the stated one", derived, "=", stated, on)
            stated = self._claims[name].right
        self._results[name] = Formula(derived, stated, on or self.domain)
        return derived

    def include(self, prefix: str, lemma: Derivation) -> None:
        """Rest on another derivation: its claims become `prefix.name`."""
        self._claims |= {f"{prefix}.{name}": claim for name, claim in lemma.claims.items()}

    def geometric_sum(self, name: str, ratio: sp.Expr, on: Domain | None = None) -> sp.Expr:
        """The sum of ratio^k over k >= 0, with the claims that make it converge."""
        self.claim(f"{name}_nonnegative", "the series has no negative term", ratio, ">=", 0, on)
        self.claim(f"{name}_below_one", "the geometric series converges", ratio, "<", 1, on)
        return geometric_series(ratio)

    def finished(self) -> Derivation:
        results, claims = MappingProxyType(self._results), MappingProxyType(self._claims)
        return Derivation(self._title, self._source, self.domain, results, claims)


def _with_positive_factors(expression: sp.Expr, domain: Domain) -> sp.Expr:
    """The same expression as people write it: 1 / (1 - p), not -1 / (p - 1)."""
    if expression.is_Add or isinstance(expression, sp.Max):
        return expression.func(*(_with_positive_factors(x, domain) for x in expression.args))
    if expression.free_symbols and expression.is_polynomial():
        return expression
    factors = []
    for factor in sp.Mul.make_args(expression):
        base, power = factor.as_base_exp()
        negative = base.is_Add and power.is_Integer and 1 not in possible_signs(base, domain)
        factors += [(-1) ** power, (-base) ** power] if negative else [factor]
    return sp.Mul(*factors)


@cache
def _series() -> sp.Lambda:
    """The sum solves s = 1 + x s: take out its first term."""
    x, s = sp.symbols("x s", cls=sp.Dummy)
    return sp.Lambda(x, only_root(1 + x * s - s, s))


def geometric_series(ratio: sp.Expr) -> sp.Expr:
    """The sum of ratio^k over k >= 0, for 0 <= ratio < 1."""
    return _series()(ratio)


def only_root(expression: sp.Expr, unknown: sp.Symbol) -> sp.Expr:
    """The zero of a ratio whose numerator is linear in `unknown`."""
    slope, offset = sp.Poly(sp.numer(sp.cancel(expression)), unknown).all_coeffs()
    return sp.factor(-offset / slope)
