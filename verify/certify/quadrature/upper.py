"""The ARL and every delay of a threshold rule: part 5 of docs/proof-quadrature.md."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from flint import arb

from verify.certify.conditions import Rejected, require
from verify.certify.cost import Cost
from verify.certify.quadrature.kernel import (
    Balls,
    Kernel,
    Panels,
    dot,
    shift_of,
    within,
)
from verify.certify.quadrature.rule import Rule
from verify.certify.quadrature.tail import (
    BOTTOM,
    TOP,
    Enclosed,
    LateDelay,
    Tail,
    run_length,
    survivors,
)
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model


@dataclass(frozen=True)
class QuadratureRule(Rule):
    delay: tuple[Fraction, ...]  # a guess of the tail's run length after the change
    settling_steps: int  # the most change times from K on that are checked one by one

    def cost(self, risk: Fraction) -> Cost:
        steps, settling = 2 * len(self.weights), 2 * self.settling_steps
        return self._cost(self.panels, steps, steps) + self._cost(self.tail_panels, 4, settling + 4)

    def prove(self, model: Model, arl: Fraction, risk: Fraction) -> None:
        with working_precision(self.scheme.precision):
            found, claim = Performance(self, shift_of(model)), ball(risk)
            require(found.arl >= ball(arl), "the rule's ARL is not shown to reach the target")
            for time, delay in enumerate(found.early_delays):
                require(delay <= claim, f"the delay at change time {time} may exceed the claim")
            for late in islice(found.late_delays(), self.settling_steps):
                if late.ceiling <= claim:
                    return
                require(late.delay <= claim, "a delay in the tail may exceed the claim")
            raise Rejected("the delays have not settled below the claim")


@dataclass(frozen=True)
class _Law:
    """The law of S_n on {T > n}: masses at the nodes, exact to `error` times a function's size."""

    masses: Balls
    error: arb

    def mean(self, function: Enclosed) -> arb:
        return dot(self.masses, function.values) + within(self.error * function.size)

    def survival(self) -> arb:
        return sum(self.masses, within(self.error))


class Performance:
    """Enclosures of a rule's `arl`, of its `early_delays` D_0..D_{K-1}, and of the later ones."""

    def __init__(self, rule: QuadratureRule, shift: Fraction) -> None:
        rule.require_signs()
        self._rule, self._early = rule, Panels.of(shift, rule.scheme, rule.panels)
        self._tail = Tail(Panels.of(shift, rule.scheme, rule.tail_panels), rule.tail_boundary)
        self._before, after = self._tail.kernel(changed=False), self._tail.kernel(changed=True)
        length, _ = run_length(self._before.apply, self._before.slack, rule.run_length)
        self._delay, _ = run_length(after.apply, after.slack, rule.delay)

        laws = [_Law([arb(1)], arb(0))]
        for n in range(len(rule.weights)):
            kernel, law = self._step_from(n, changed=False), laws[-1]
            laws.append(_Law(kernel.push(law.masses), law.error + dot(law.masses, kernel.slack)))
        self._last = laws.pop()
        self.arl = sum((law.survival() for law in laws), self._last.mean(length))

        delay, delays = self._delay, []
        for n, law in reversed(list(enumerate(laws))):
            means = self._step_from(n, changed=True).expect(delay.values, delay.size)
            delay = Enclosed([1 + mean for mean in means], 1 + delay.size)
            delays.append(law.mean(delay) / law.survival())
        self.early_delays = delays[::-1]

    def late_delays(self) -> Iterator[LateDelay]:
        """For nu = K, K + 1, and so on without end."""
        for delay, alive in survivors(self._before.expect, self._delay):
            yield LateDelay(
                self._last.mean(delay) / self._last.mean(alive),
                delay.values[TOP] / alive.values[TOP],
                delay.values[BOTTOM] / alive.values[BOTTOM],
            )

    def _step_from(self, n: int, *, changed: bool) -> Kernel:
        """From the states at time n < K to the nodes at time n + 1."""
        rule, weight = self._rule, ball(self._rule.weights[n])
        states = self._early.nodes(ball(rule.boundaries[n - 1])) if n else [arb(0)]
        sources = [weight + s for s in states]
        if n < len(rule.boundaries):
            return Kernel(self._early, sources, ball(rule.boundaries[n]), changed=changed)
        return Kernel(self._tail.panels, sources, self._tail.boundary, changed=changed)
