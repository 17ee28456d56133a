"""The ARL and delays of CuSum and SR-r: part 6 of docs/proof-quadrature.md.

A vector lists the nodes, then the rule's start, its threshold, and its lowest state.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from verify.certify.fixed import require
from verify.certify.quadrature.kernel import Balls, Kernel, Panels, Scheme, within
from verify.certify.quadrature.tail import BOTTOM, TOP, LateDelay, run_length, survivors
from verify.core.exact import ball, rational_bounds, round_down, round_up

START = -3


@dataclass(frozen=True)
class Chart:
    """CuSum or SR from the statistic `start`, stopped at `threshold`, under a shift theta."""

    shift: Fraction
    cusum: bool
    threshold: Fraction
    start: Fraction

    @property
    def memoryless(self) -> bool:
        """A CuSum statistic that goes on only below 1 forgets everything at each step."""
        return self.cusum and self.threshold <= 1

    def geometric_mean(self, *, changed: bool) -> arb:
        """The mean run length of a memoryless chart."""
        require(0 <= self.start <= 1, "a memoryless chart cannot start above 1")
        theta = ball(self.shift)
        drift = theta / 2 if changed else -theta / 2
        return 1 / _normal_cdf(drift - ball(self.threshold).log() / theta)


class Step:
    """One step of a chart that is not memoryless, as a square matrix W with its slack."""

    def __init__(self, chart: Chart, scheme: Scheme, count: int, *, changed: bool) -> None:
        require(0 <= chart.start < chart.threshold, "the start is not below the threshold")
        top = ball(chart.threshold)
        if chart.cusum:
            half_width = top.log() / ball(2 * count * chart.shift)
            panels = Panels(chart.shift, scheme.order, half_width, scheme.height, count)
            sources = [*panels.nodes(top), ball(max(chart.start, Fraction(1))), top, arb(1)]
        else:
            panels = Panels.of(chart.shift, scheme, count)
            sources = [1 + s for s in (*panels.nodes(top), ball(chart.start), top, arb(0))]
        self._kernel = kernel = Kernel(panels, sources, top, changed=changed)
        self.slack, self._resets = kernel.slack, [arb(0)] * len(sources)
        if chart.cusum:  # what falls below the panels is not lost: it moves to the state 1
            self.slack = [panels.error] * len(sources)
            self._resets = [_normal_cdf(-z - count * panels.width) for z in kernel.means]

    def apply(self, values: Balls) -> list[arb]:
        moves = zip(self._kernel.apply(values), self._resets, strict=True)
        return [mean + reset * values[BOTTOM] for mean, reset in moves]

    def expect(self, values: Balls, size: arb) -> list[arb]:
        means = zip(self.apply(values), self.slack, strict=True)
        return [mean + within(slack * size) for mean, slack in means]


def average_run_length(before: Step, guess: Sequence[Fraction]) -> arb:
    return run_length(before.apply, before.slack, guess)[0].values[START]


def delays(before: Step, after: Step, guess: Sequence[Fraction]) -> Iterator[LateDelay]:
    """For the change times 0, 1, 2, and so on without end."""
    first, _ = run_length(after.apply, after.slack, guess)
    for delay, alive in survivors(before.expect, first):
        yield LateDelay(*(delay.values[at] / alive.values[at] for at in (START, TOP, BOTTOM)))


class Interval(NamedTuple):
    """lower <= the true value <= upper, proved."""

    lower: Fraction
    upper: Fraction

    @classmethod
    def between(cls, low: arb, high: arb) -> Interval:
        require(low > 0 and high.is_finite(), "an enclosure is too wide")
        return cls(rational_bounds(low)[0], rational_bounds(high)[1])

    @property
    def relative_width(self) -> Fraction:
        return (self.upper - self.lower) / self.lower

    def rounded(self, digits: int) -> Interval:
        return Interval(round_down(self.lower, digits), round_up(self.upper, digits))


@dataclass(frozen=True)
class RuleBounds:
    """Proved intervals for the rule with exactly this threshold and head start."""

    threshold: Fraction
    head_start: Fraction
    arl: Interval
    risk: Interval
    delays: dict[int, Interval]
    steady_state_delay: Interval

    @property
    def relative_width(self) -> Fraction:
        figures = self.arl, self.risk, self.steady_state_delay, *self.delays.values()
        return max(figure.relative_width for figure in figures)


def rule_bounds(
    chart: Chart, arl: arb, seen: Sequence[LateDelay], times: Sequence[int], digits: int
) -> RuleBounds:
    """From the first few results of `delays`, rounded outward to `digits` significant digits."""
    early = [Interval.between(late.delay, late.delay).rounded(digits) for late in seen]
    later = Interval.between(seen[-1].floor, seen[-1].ceiling).rounded(digits)
    return RuleBounds(
        chart.threshold,
        chart.start,
        Interval.between(arl, arl).rounded(digits),
        Interval(*map(max, zip(later, *early, strict=True))),
        {time: early[time] if time < len(early) else later for time in times},
        later,
    )


def _normal_cdf(z: arb) -> arb:
    return (-z / arb(2).sqrt()).erfc() / 2
