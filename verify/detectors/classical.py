"""CuSum, SR, SR-r and SRP, as `evaluate` defines them."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from verify.classical.chart import ControlChart
from verify.classical.design import no_quasi_stationary_law
from verify.classical.evaluation import Evaluation
from verify.classical.rules import RULES, TIE, ShiryaevRoberts
from verify.classical.schemes import scheme_for
from verify.core.arrays import Floats
from verify.detectors.guarantee import Guarantee, fingerprint
from verify.detectors.rule import Coin, Rule, Run
from verify.detectors.threshold import ThresholdRule
from verify.models.base import Model

_HUGE = 10**300  # stands for any larger score
_CELLS = 2**14
_NEGLIGIBLE_LOG = -20.0  # of a statistic that is added to 1


def classical_rule(model: Model, evaluation: Evaluation) -> tuple[Rule, Guarantee]:
    name, threshold, head_start = evaluation.rule, evaluation.threshold, evaluation.head_start
    kind = RULES[name]()
    rule: Rule
    if isinstance(chart := evaluation._rule, ControlChart):
        kind, rule = replace(chart, head_start=0.0), ChartRule(chart)
        description = f"{chart.label} with {chart.terms(None)}"
    else:
        start = QuasiStationaryStart(model, threshold) if head_start is None else head_start
        # A discrete statistic can equal the threshold, and rounding must not hide that.
        rule = ThresholdRule([(1.0, threshold)] * 2, start, kind.renews, TIE)
        description = f"{kind.label} with threshold {threshold:.9g}"
    if head_start not in (None, kind.initial_statistic):
        description += f" and head start {head_start:.9g}"
    errors = evaluation.errors
    return rule, Guarantee(
        model.pre,
        model.post,
        name,
        description,
        fingerprint(model.pre, model.post, description),
        evaluation.arl,
        evaluation.risk,
        max(errors["arl"] / evaluation.arl, errors["risk"] / evaluation.risk),
        threshold,
        evaluation.note,
    )


class ChartRule(Rule):
    """Page's chart. A position is S, which on counts is a whole number of parts, and so exact."""

    linear = True

    def __init__(self, chart: ControlChart) -> None:
        self._counts, self._shown = chart.counts, chart.threshold
        self._parts = parts = chart.denominator if chart.counts else 1
        number = int if chart.counts else float
        self._slope, self._offset, self._first = (
            number(parts * value) for value in (chart.slope, chart.offset, chart.first)
        )
        self._limit = math.ceil(parts * chart.h) if chart.counts else chart.threshold * (1 - TIE)

    def start(self, coin: Coin) -> Any:
        return self._first

    def score(self, x: float, log_ratio: float) -> Any:
        return self._slope * (int(x) if self._counts else x) + self._offset

    def scores(self, xs: Floats, log_ratios: Floats) -> list[Any]:
        if self._counts:
            return [self._slope * int(x) + self._offset for x in xs.tolist()]
        return (self._slope * xs + self._offset).tolist()

    def scan(self, scores: Iterable[Any], run: Run, coin: Coin, restart: bool) -> list[int]:
        time, total, limit, alarms = run.time, run.position, self._limit, []
        for place, score in enumerate(scores, 1):
            time, total = 1, total + score
            if total < 0:
                total = 0
            reached = total
            if total >= limit:
                alarms.append(place)
                time, total = 0, self._first
                if not restart:
                    break
        # log L does not tell the score, so the last value of S is kept for `reading`.
        run.time, run.position, run.earlier_position = time, total, reached
        return alarms

    def reading(self, time: int, position: Any, log_ratio: float) -> tuple[float, float | None]:
        return min(position, _HUGE * self._parts) / self._parts, self._shown

    def has_state(self, time: int, position: Any) -> bool:
        kinds = (int,) if self._counts else (int, float)
        return time <= 1 and type(position) in kinds and 0 <= position < self._limit


class QuasiStationaryStart:
    """The map from a uniform number to SRP's R_0, from a table of the law of log R_0.

    One step from the quasi-stationary law leaves it unchanged, and fills the gaps between the
    states that it is known on. On a uniform grid, that step is a convolution.
    """

    def __init__(self, model: Model, threshold: float) -> None:
        top = math.log(threshold)
        chain = scheme_for(model).chain(ShiryaevRoberts().at(top), 2)
        if (law := chain.limit_law) is None:
            raise no_quasi_stationary_law(threshold)
        trials = np.linspace(min(_NEGLIGIBLE_LOG, top - 1), top, 200)[:-1]
        low = trials[max(int((model.cdfs(trials)[0] < 1e-12).sum()) - 1, 0)]
        step = (max(top, chain.rule.top) - min(low, 0)) / _CELLS
        count = math.ceil((top - low) / step)

        below, share = np.divmod(chain.states / step, 1)
        places = below.astype(np.intp)
        spread = np.bincount(
            np.append(places, places + 1), np.append(law - law * share, law * share)
        )
        cdf = model.cdfs(top - TIE - step * np.arange(count + len(spread))[::-1])[0]
        mass_below = np.maximum.accumulate(np.convolve(cdf, spread, "valid").clip(0))
        self._levels = (mass_below / mass_below[-1]).tolist()
        self._values = np.exp(top - step * (np.arange(count + 1)[::-1] + 0.5)).tolist()

    def __call__(self, uniform: float) -> float:
        return self._values[bisect_right(self._levels, uniform)]
