"""Guesses of the tail's fixed points, as accurate as the checker's nodes allow.

Each is solved in floating point, then corrected with residuals from the checker's own kernel.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from verify.certify.quadrature.kernel import Balls, Kernel, Panels, Scheme
from verify.certify.quadrature.tail import TOP, Tail
from verify.core.arrays import Floats
from verify.core.exact import rational_bounds, round_down
from verify.core.memo import cached_property
from verify.numerics.chains import Inverse
from verify.search.quadrature.scheme import Gauss
from verify.search.quadrature.tail import FloatTail

_MAX_CORRECTIONS = 60


def decimal(value: arb) -> Fraction:
    """The midpoint, to the digits of the current precision."""
    if not value.is_finite():
        raise ArithmeticError("a ball is unbounded")
    return round_down(rational_bounds(value.mid())[0], ctx.prec * 3 // 10)


def floats(values: Iterable[arb]) -> Floats:
    return np.array([float(value) for value in values])


def corrected(
    size: int, residual: Callable[[Balls], Balls], solve: Callable[[Floats], Floats]
) -> tuple[Fraction, ...]:
    """The zero of an affine `residual`; `solve` gives about the step that removes a residual."""
    values, previous = [arb(0)] * size, np.inf
    for _ in range(_MAX_CORRECTIONS):
        misses = floats(residual(values))
        if not (worst := np.abs(misses).max()) < previous / 10:
            break
        values = [(old + step).mid() for old, step in zip(values, solve(misses), strict=True)]
        previous = worst
    return tuple(map(decimal, values))


def run_length(apply: Callable[[Balls], Balls], size: int, visits: Inverse) -> tuple[Fraction, ...]:
    """The solution of f = 1 + W f, where `visits` is about (I - W)^-1."""
    return corrected(
        size,
        lambda values: [1 + new - old for new, old in zip(apply(values), values, strict=True)],
        visits,
    )


class TailGuesses:
    """To be made and used at the scheme's precision."""

    def __init__(self, shift: Fraction, scheme: Scheme, gauss: Gauss, boundary: Fraction) -> None:
        self._tail = Tail(Panels.of(shift, scheme, gauss.count), boundary)
        self._floats = FloatTail(gauss, float(boundary))

    @cached_property
    def _before(self) -> Kernel:
        return self._tail.kernel(changed=False)

    def run_length(self) -> tuple[Fraction, ...]:
        return run_length(self._before.apply, len(self._tail.states), self._floats.visits_before)

    def delay(self) -> tuple[Fraction, ...]:
        after = self._tail.kernel(changed=True)
        return run_length(after.apply, len(self._tail.states), self._floats.visits_after)

    def advantage(self) -> tuple[Fraction, tuple[Fraction, ...]]:
        """The reward c and the advantage a. While solving, c takes the place of a(B) = 0."""

        def residual(unknowns: Balls) -> Balls:
            values = [*unknowns[:TOP], arb(0), unknowns[-1]]
            rows = zip(self._tail.states, self._before.apply(values), values, strict=True)
            return [unknowns[TOP] - s + new - old for s, new, old in rows]

        found = corrected(len(self._tail.states), residual, self._floats.balancing)
        return found[TOP], (*found[:TOP], Fraction(0), found[-1])
