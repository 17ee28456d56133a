"""The ARL and delays of CuSum and SR-r: part 6 of docs/proof-quadrature.md.

A vector lists the nodes, then the rule's start, its threshold, and its lowest state.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb

from verify.certify.conditions import require
from verify.certify.quadrature.kernel import Balls, Kernel, Panels, Scheme, within
from verify.certify.quadrature.tail import BOTTOM, TOP, LateDelay, run_length, survivors
from verify.core.bracket import Interval
from verify.core.exact import ball, number_text, round_down

START = -3


@dataclass(frozen=True)
class Chart(ABC):
    """A rule from the statistic `start`, stopped at `threshold`, under a shift theta."""

    shift: Fraction
    threshold: Fraction
    start: Fraction

    @abstractmethod
    def kernel(self, scheme: Scheme, count: int, *, changed: bool) -> tuple[Kernel, Balls, Balls]:
        """The moves to `count` panels; by state, their slack and the chance of the lowest state."""

    def geometric_mean(self, *, changed: bool) -> arb | None:
        """The mean run length, if the chart forgets everything at each step."""
        return None


class ShiryaevRobertsChart(Chart):
    def kernel(self, scheme: Scheme, count: int, *, changed: bool) -> tuple[Kernel, Balls, Balls]:
        top, panels = ball(self.threshold), Panels.of(self.shift, scheme, count)
        sources = [1 + s for s in (*panels.nodes(top), ball(self.start), top, arb(0))]
        kernel = Kernel(panels, sources, top, changed=changed)
        return kernel, kernel.slack, [arb(0)] * len(sources)


class CusumChart(Chart):
    def kernel(self, scheme: Scheme, count: int, *, changed: bool) -> tuple[Kernel, Balls, Balls]:
        require(self.threshold > 1, "there is no room for panels below the threshold")
        top = ball(self.threshold)
        half_width = top.log() / ball(2 * count * self.shift)
        panels = Panels(self.shift, scheme.order, half_width, scheme.height, count)
        sources = [*panels.nodes(top), ball(max(self.start, Fraction(1))), top, arb(1)]
        kernel = Kernel(panels, sources, top, changed=changed)
        # What falls below the panels is not lost: it moves to the state 1.
        resets = [_normal_cdf(-z - count * panels.width) for z in kernel.means]
        return kernel, [panels.error] * len(sources), resets

    def geometric_mean(self, *, changed: bool) -> arb | None:
        if self.threshold > 1:
            return None
        require(0 <= self.start <= 1, "a memoryless chart cannot start above 1")
        theta = ball(self.shift)
        drift = theta / 2 if changed else -theta / 2
        return 1 / _normal_cdf(drift - ball(self.threshold).log() / theta)


class Step:
    """One step of a chart that is not memoryless, as a square matrix W with its slack."""

    def __init__(self, chart: Chart, scheme: Scheme, count: int, *, changed: bool) -> None:
        require(0 <= chart.start < chart.threshold, "the start is not below the threshold")
        self._kernel, self.slack, self._resets = chart.kernel(scheme, count, changed=changed)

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


def interval(low: arb, high: arb) -> Interval:
    require(low > 0 and high.is_finite(), "an enclosure is too wide")
    return Interval.around(low, high)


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

    def to_dict(self) -> dict[str, Any]:
        return {
            "threshold": number_text(self.threshold),
            "head_start": number_text(self.head_start),
            "arl": _ends(self.arl),
            "risk": _ends(self.risk),
            "delays": {str(time): _ends(delay) for time, delay in self.delays.items()},
            "steady_state_delay": _ends(self.steady_state_delay),
        }


def rule_bounds(
    chart: Chart, arl: arb, seen: Sequence[LateDelay], times: Sequence[int], digits: int
) -> RuleBounds:
    """From the first few results of `delays`, rounded outward to `digits` significant digits."""
    early = [interval(late.delay, late.delay).rounded(digits) for late in seen]
    later = interval(seen[-1].floor, seen[-1].ceiling).rounded(digits)
    return RuleBounds(
        chart.threshold,
        chart.start,
        interval(arl, arl).rounded(digits),
        Interval(*map(max, zip(later, *early, strict=True))),
        {time: early[time] if time < len(early) else later for time in times},
        later,
    )


class Gap(NamedTuple):
    """The rule of `bounds` is at least `percent` per cent worse than the best rule of its ARL."""

    percent: Fraction
    bounds: RuleBounds

    def to_dict(self) -> dict[str, Any]:
        return {"excess_percent_at_least": number_text(self.percent)} | self.bounds.to_dict()


def gap(bounds: RuleBounds, arl: Fraction, upper: Fraction) -> Gap | None:
    """A positive lower bound on risk / V_P - 1, if one follows from V_P(`arl`) <= `upper`.

    V_P rises with the ARL, so `upper` bounds the optimum at the rule's own ARL if that is no more.
    """
    percent = round_down(100 * (bounds.risk.lower / upper - 1), 4)
    return Gap(percent, bounds) if bounds.arl.upper <= arl and percent > 0 else None


def _ends(bracket: Interval) -> dict[str, str]:
    return {"lower": number_text(bracket.lower), "upper": number_text(bracket.upper)}


def _normal_cdf(z: arb) -> arb:
    return (-z / arb(2).sqrt()).erfc() / 2
