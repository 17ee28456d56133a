"""The exact optimum of the linear program over histories, by column generation.

A survival process is a mixture of pure rules, so the program needs only N + 1 rows: one for each
change time, and one that makes the shares sum to 1. HiGHS supplies the first columns, and the
Bellman recursion any that it missed. Its tolerances therefore cannot affect the result.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from verify.certify.frontier_tree import fast_rational, plain_rational
from verify.core.pulse import pulse
from verify.truncated.histories import HistoryTree, PureRule


class Optimum(NamedTuple):
    value: Fraction
    weights: tuple[Fraction, ...]
    shares: list[tuple[Fraction, PureRule]]


class _Column(NamedTuple):
    arl: fmpq
    entries: list[fmpq]
    rule: PureRule | None  # None for a slack variable


def optimum(tree: HistoryTree, risk: Fraction) -> Optimum:
    def column(rule: PureRule) -> _Column:
        arl, excess = tree.performance(rule, risk)
        return _Column(fast_rational(arl), [*map(fast_rational, excess), fmpq(1)], rule)

    size = tree.order + 1
    slacks = [_Column(fmpq(0), [fmpq(i == j) for i in range(size)], None) for j in range(size - 1)]
    basis = [*slacks, column(tree.stop_at_once())]
    pool = [*basis, *map(column, tree.guessed_rules(risk))]
    while True:
        pulse()
        inverse = fmpq_mat([member.entries for member in basis]).transpose().inv()
        prices = (fmpq_mat([[member.arl for member in basis]]) * inverse).entries()
        gain, entering = max(((_gain(c, prices), c) for c in pool), key=lambda pair: pair[0])
        if gain <= 0:
            *weights, value = map(plain_rational, prices)
            entering = column(tree.best_rule(risk, weights))
            if _gain(entering, prices) <= 0:
                shares = [
                    (plain_rational(inverse[i, size - 1]), c.rule) for i, c in enumerate(basis)
                ]
                return Optimum(value, tuple(weights), [(s, y) for s, y in shares if s and y])
            pool.append(entering)
        basis[_leaving(inverse, entering)] = entering


def _gain(column: _Column, prices: list[fmpq]) -> fmpq:
    return column.arl - sum(p * entry for p, entry in zip(prices, column.entries, strict=True))


def _leaving(inverse: fmpq_mat, entering: _Column) -> int:
    """The lexicographic ratio test, which cannot cycle. The last column holds the shares."""
    steps = (inverse * fmpq_mat([entering.entries]).transpose()).entries()
    rows = inverse.tolist()
    return min(
        (i for i, step in enumerate(steps) if step > 0),
        key=lambda i: [entry / steps[i] for entry in (rows[i][-1], *rows[i][:-1])],
    )
