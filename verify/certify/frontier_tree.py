"""Exact rules and dual values over all histories (docs/proof-truncated.md, part 5)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from verify.certify.conditions import Rejected, require
from verify.models.base import Model


@dataclass(frozen=True, eq=False)
class TreeRule:
    """y, the chance of going past each history. It is 0 if left out, and from time `order`."""

    order: int
    survival: Mapping[tuple[int, ...], Fraction]

    def evaluate(self, model: Model) -> tuple[Fraction, list[Fraction]]:
        """The ARL, and D_nu wherever q_nu > 0."""
        outcomes = _outcomes(model)
        alive, numerators = [fmpq(0)] * self.order, [fmpq(0)] * self.order  # q_nu and A_nu

        def visit(history: tuple[int, ...], chance: fmpq, y: fmpq) -> fmpq:
            """y times the mean delay, if the change comes just after this history."""
            time, delay = len(history), y
            for x, pre, post in outcomes if time + 1 < self.order else ():
                if value := self.survival.get((*history, x)):
                    later = fast_rational(value)
                    require(0 < later <= y, "T10: y is negative, or rises along a history")
                    delay += post * visit((*history, x), chance * pre, later)
            alive[time] += chance * y
            numerators[time] += chance * delay
            return delay

        visit((), fmpq(1), fmpq(1))
        delays = [plain_rational(a / q) for a, q in zip(numerators, alive, strict=True) if q > 0]
        return plain_rational(sum(alive, fmpq(0))), delays


def exact_dual_value(model: Model, risk: Fraction, weights: Sequence[Fraction]) -> Fraction:
    """D_N(omega) for N = len(weights), by the recursion of part 1 along every history."""
    require(min(weights) >= 0, "T1: a dual weight is negative")
    ratios = [(post / pre, pre) for _, pre, post in _outcomes(model)]
    r, omega = fast_rational(risk), [*map(fast_rational, weights)]

    def advantage(n: int, s: fmpq) -> fmpq:
        """U_n(s), before its positive part is taken."""
        total = 1 + (r - 1) * omega[n] - s
        for ratio, pre in ratios if n + 1 < len(omega) else ():
            total += pre * max(advantage(n + 1, ratio * (omega[n] + s)), fmpq(0))
        return total

    return plain_rational(advantage(0, fmpq(0)))


def fast_rational(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def plain_rational(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _outcomes(model: Model) -> list[tuple[int, fmpq, fmpq]]:
    """Each possible outcome, with its chance before the change and after it."""
    if model.finite is None:
        raise Rejected("a tree of histories needs a finite alphabet")
    laws = zip(model.finite.pre_probabilities, model.finite.post_probabilities, strict=True)
    return [(x, fast_rational(p), fast_rational(q)) for x, (p, q) in enumerate(laws) if p]
