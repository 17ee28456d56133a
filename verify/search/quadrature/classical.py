"""Nodes and guesses with which the checker encloses a classical rule's ARL and delays."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import numpy as np
from flint import arb

from verify.certify.conditions import Rejected
from verify.certify.quadrature.classical import (
    Chart,
    CusumChart,
    RuleBounds,
    ShiryaevRobertsChart,
    Step,
    average_run_length,
    delays,
    rule_bounds,
)
from verify.certify.quadrature.tail import LateDelay
from verify.core.arrays import Floats
from verify.core.exact import ball, round_up
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.numerics.chains import explicit_resolvent
from verify.search.quadrature.guesses import decimal, run_length
from verify.search.quadrature.scheme import (
    Gauss,
    TooLarge,
    cheapest,
    precision_for,
    tail_depth,
)

_ATTEMPTS = 4
_FEWEST_STEPS = 20  # a kernel costs about this many steps to build


class _Evaluator:
    """SR-r on nodes whose epsilon is `error`. To be used at `precision_for(error)`."""

    def __init__(self, chart: Chart, error: float, seconds: float) -> None:
        self.chart, self._error, self._seconds = chart, error, seconds
        self._theta, self._top = float(chart.shift), float(chart.threshold)

    @cached_property
    def _gauss(self) -> Gauss:
        return self._cheapest(tail_depth(self._theta, self._top, self._error))

    def _cheapest(self, depth: float) -> Gauss:
        return cheapest(self._theta, self._error, max(depth, 0.01))

    def _matrix(self, states: Floats, changed: bool) -> Floats:
        """About W."""
        return self._moves(self._gauss.means(1 + states, self._top, changed=changed))

    def _moves(self, means: Floats) -> Floats:
        return np.pad(self._gauss.densities(means) * self._gauss.weights, ((0, 0), (0, 2)))

    @cached_property
    def _most_steps(self) -> int:
        return int(self._seconds / self._gauss.settling_seconds(precision_for(self._error)))

    def _step(self, changed: bool) -> Step:
        if self._most_steps < _FEWEST_STEPS:
            raise TooLarge
        scheme = self._gauss.scheme(precision_for(self._error))
        return Step(self.chart, scheme, self._gauss.count, changed=changed)

    @cached_property
    def _before(self) -> Step:
        return self._step(False)

    def _guess(self, step: Step, changed: bool) -> Sequence[Fraction]:
        ends = [float(self.chart.start), self._top, 0]
        matrix = self._matrix(np.append(self._top * self._gauss.ratios[:-1], ends), changed)
        return run_length(step.apply, len(matrix), explicit_resolvent(matrix))

    def arl(self) -> arb:
        if (mean := self.chart.geometric_mean(changed=False)) is not None:
            return mean
        return average_run_length(self._before, self._guess(self._before, False))

    def delays(self) -> Iterator[LateDelay]:
        if (mean := self.chart.geometric_mean(changed=True)) is not None:
            return iter([LateDelay(mean, mean, mean)])
        after = self._step(True)
        return islice(delays(self._before, after, self._guess(after, True)), self._most_steps)


class _CusumEvaluator(_Evaluator):
    @cached_property
    def _gauss(self) -> Gauss:
        depth = math.log(self._top) / self._theta
        gauss = self._cheapest(depth)
        return replace(gauss, half_width=depth / (2 * gauss.count))

    def _matrix(self, states: Floats, changed: bool) -> Floats:
        means = self._gauss.means(states.clip(1), self._top, changed=changed)
        matrix = self._moves(means)
        matrix[:, -1] = [math.erfc((z + self._gauss.depth) / math.sqrt(2)) / 2 for z in means]
        return matrix


def _evaluator(chart: Chart, error: float, seconds: float) -> _Evaluator:
    kinds = {ShiryaevRobertsChart: _Evaluator, CusumChart: _CusumEvaluator}
    return kinds[type(chart)](chart, error, seconds)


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
                best, settled = _bounds(_evaluator(chart, error, seconds), times, digits)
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
            evaluator = _evaluator(replace(chart, threshold=threshold), error, seconds)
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
