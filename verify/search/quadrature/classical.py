"""Nodes and guesses with which the checker encloses a classical rule's ARL and delays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np
from flint import arb

from verify.certify.fixed import Rejected
from verify.certify.quadrature.classical import (
    Chart,
    RuleBounds,
    Step,
    average_run_length,
    delays,
    rule_bounds,
)
from verify.certify.quadrature.tail import LateDelay
from verify.core.arrays import Floats
from verify.core.exact import ball, round_up
from verify.core.precision import working_precision
from verify.search.quadrature.guesses import decimal, run_length
from verify.search.quadrature.scheme import TooLarge, cheapest, inverse, precision_for, tail_depth

_ATTEMPTS = 4


class _Evaluator:
    """A chart on nodes whose epsilon is `error`. To be used at `precision_for(error)`."""

    def __init__(self, chart: Chart, error: float, seconds: float) -> None:
        self.chart, self.most_steps = chart, 1
        if chart.memoryless:
            return
        theta, top = float(chart.shift), float(chart.threshold)
        depth = math.log(top) / theta if chart.cusum else tail_depth(theta, top, error)
        self._gauss = gauss = cheapest(theta, error, max(depth, 0.01))
        self._scheme = gauss.scheme(precision_for(error))
        if chart.cusum:
            self._gauss = replace(gauss, half_width=depth / (2 * gauss.count))
        self.most_steps = int(seconds / gauss.settling_seconds(self._scheme.precision))
        if self.most_steps < 20:
            raise TooLarge

    @cached_property
    def _before(self) -> Step:
        return Step(self.chart, self._scheme, self._gauss.count, changed=False)

    def arl(self) -> arb:
        if self.chart.memoryless:
            return self.chart.geometric_mean(changed=False)
        guess = run_length(self._before.apply, self._visits(changed=False))
        return average_run_length(self._before, guess)

    def delays(self) -> Iterator[LateDelay]:
        if self.chart.memoryless:
            return iter([LateDelay(*[self.chart.geometric_mean(changed=True)] * 3)])
        after = Step(self.chart, self._scheme, self._gauss.count, changed=True)
        guess = run_length(after.apply, self._visits(changed=True))
        return islice(delays(self._before, after, guess), self.most_steps)

    def _visits(self, *, changed: bool) -> Floats:
        """About (I - W)^-1."""
        chart, gauss, top = self.chart, self._gauss, float(self.chart.threshold)
        states = np.append(top * gauss.ratios[:-1], [float(chart.start), top, 0])
        means = gauss.means(states.clip(1) if chart.cusum else 1 + states, top, changed=changed)
        matrix = np.pad(gauss.densities(means) * gauss.weights, ((0, 0), (0, 2)))
        if chart.cusum:
            matrix[:, -1] = [math.erfc((mean + gauss.depth) / math.sqrt(2)) / 2 for mean in means]
        return inverse(np.eye(len(states)) - matrix)


def enclose(
    chart: Chart, arl: float, times: Sequence[int], digits: int, seconds: float
) -> RuleBounds:
    """Intervals of relative width 10^-digits, or wider ones after about `seconds`.

    `arl` is an estimate. Past the limits on nodes, this raises `TooLarge`.
    """
    width, best = 10.0**-digits, None
    error = _first_error(width, arl)
    for _ in range(_ATTEMPTS):
        try:
            with working_precision(precision_for(error)):
                best, settled = _bounds(_Evaluator(chart, error, seconds), times, digits)
        except Rejected:
            error *= 1e-20
            continue
        except TooLarge:
            break
        if not settled or best.relative_width <= Fraction(1, 10**digits):
            break
        error *= width / float(best.relative_width) / 1000
    if best is None:
        raise TooLarge
    return best


def _first_error(width: float, arl: float) -> float:
    return 1e-6 * width * min(arl - 1 + 1e-16, 1) / arl


def _bounds(evaluator: _Evaluator, times: Sequence[int], digits: int) -> tuple[RuleBounds, bool]:
    """The intervals, and whether the delays settled within the steps allowed."""
    seen = []
    for late in evaluator.delays():
        seen.append(late)
        if settled := float(late.ceiling / late.floor - 1) < 10.0**-digits / 4:
            break
    return rule_bounds(evaluator.chart, evaluator.arl(), seen, times, digits + 3), settled


def tuned(chart: Chart, arl: Fraction, digits: int, seconds: float) -> Chart:
    """From a close threshold, one whose ARL is above `arl` by less than 10^-digits of it."""
    width = 10.0**-digits
    error = _first_error(width, float(arl))
    with working_precision(precision_for(error)):

        def miss(threshold: Fraction) -> Fraction:
            evaluator = _Evaluator(replace(chart, threshold=threshold), error, seconds)
            return decimal(evaluator.arl() / ball(arl * (1 + Fraction(width) / 4)) - 1)

        old, new = chart.threshold * (1 + Fraction(1, 10**9)), chart.threshold
        old_miss = miss(old)
        for _ in range(20):
            new_miss = miss(new)
            if abs(new_miss) < width / 10 or new_miss == old_miss:
                break
            step = new_miss * (new - old) / (new_miss - old_miss)
            old, old_miss, new = new, new_miss, round_up(new - step, digits + 6)
    return replace(chart, threshold=new)
