"""The Shiryaev-Roberts tail: its fixed points, enclosed from the residuals of guesses.

This is part 3 of docs/proof-quadrature.md. A vector lists the nodes, then s = B, then s = 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from verify.certify.conditions import require
from verify.certify.quadrature.kernel import Balls, Kernel, Panels, largest, within
from verify.core.exact import ball

TOP, BOTTOM = -2, -1
REACH = 24  # above e^pi: regularity looks at |s| up to this many times B


@dataclass(frozen=True)
class Enclosed:
    """Balls for a regular function's values at the states, and a bound on its size."""

    values: Balls
    size: arb


class LateDelay(NamedTuple):
    """D_nu for one change time. It and every later delay lie between `floor` and `ceiling`."""

    delay: arb
    floor: arb
    ceiling: arb


class Tail:
    """The step s -> L (1 + s), which stops above `boundary`."""

    def __init__(self, panels: Panels, boundary: Fraction) -> None:
        require(boundary > 0, "the tail's boundary is not positive")
        self.panels, self.boundary = panels, ball(boundary)
        self.states = [*panels.nodes(self.boundary), self.boundary, arb(0)]

    def kernel(self, *, changed: bool) -> Kernel:
        return Kernel(self.panels, [1 + s for s in self.states], self.boundary, changed=changed)


def run_length(
    apply: Callable[[Balls], Balls], slack: Balls, guess: Sequence[Fraction]
) -> tuple[Enclosed, arb]:
    """The mean time to stop, f = 1 + E f, and Lambda, a bound on the row sums of (I - W)^-1."""
    require(min(guess) > 0, "a guessed run length is not positive")
    values = [ball(value) for value in guess]
    residual = largest(1 + new - old for new, old in zip(apply(values), values, strict=True))
    require(residual < 1, "a guessed run length is too far from its equation")
    gain, error = largest(values) / (1 - residual), largest(slack)
    size = _self_bound(1 + values[BOTTOM] + residual * gain, error * gain)
    radius = within((residual + error * size) * gain)
    return Enclosed([value + radius for value in values], size), gain


def advantage(
    tail: Tail, lengths: Sequence[Fraction], reward: Fraction, guess: Sequence[Fraction]
) -> tuple[Enclosed, arb]:
    """a = c - s + E[a(L (1 + s)); L (1 + s) <= B], and the reward c for which a(B) = 0."""
    require(guess[TOP] == 0, "the guessed advantage is not 0 at the tail's boundary")
    kernel = tail.kernel(changed=False)
    _, gain = run_length(kernel.apply, kernel.slack, lengths)
    values, c = [ball(value) for value in guess], ball(reward)
    residual = largest(
        c - s + new - old
        for s, new, old in zip(tail.states, kernel.apply(values), values, strict=True)
    )
    error = largest(kernel.slack)
    size = _self_bound(
        REACH * tail.boundary + 2 * values[BOTTOM] + 4 * residual * gain, 4 * error * gain
    )
    radius = within(residual + error * size)
    return Enclosed([value + 2 * gain * radius for value in values], size), c + radius


def survivors(
    expect: Callable[[Balls, arb], Balls], delay: Enclosed
) -> Iterator[tuple[Enclosed, Enclosed]]:
    """P^j d and P^j 1 for j = 0, 1, 2, and so on without end. Both are largest at s = 0."""

    def earlier(falling: Enclosed) -> Enclosed:
        return Enclosed(expect(falling.values, falling.size), largest([falling.values[BOTTOM]]))

    alive = Enclosed([arb(1)] * len(delay.values), arb(1))
    while True:
        yield delay, alive
        delay, alive = earlier(delay), earlier(alive)


def _self_bound(constant: arb, slope: arb) -> arb:
    """A bound on any finite G that satisfies G <= constant + slope G."""
    require(slope < 1, "the quadrature is too coarse for the tail's run length")
    return largest([constant / (1 - slope)])
