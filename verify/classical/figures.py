"""A rule's delays and the law of its run length, each refined until it has an error estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from verify.classical.delays import Profile
from verify.classical.rules import Rule
from verify.classical.run_length import quantiles
from verify.classical.schemes import LEVELS, MAX_MEAN_TIME, Estimate, Scheme, guarded


class Delays(NamedTuple):
    risk: Estimate
    worst_time: int | None
    limit: Estimate | None
    by_time: dict[int, Estimate | None]
    level: int  # the finest that was needed


@guarded()
def refined_delays(scheme: Scheme, rule: Rule, times: Sequence[int], miss: float) -> Delays:
    """Raise the resolution until every delay has settled.

    `miss` is how far, relatively, tuning left the ARL from its target. It counts as an error.
    """
    profiles: list[Profile] = []
    for level in range(LEVELS):
        profiles.append(scheme.profile(rule, level, times))
        if level:
            found = _estimates(scheme, profiles, times, bool(rule.start))
            figures = found.risk, found.limit, *found.by_time.values()
            if all(scheme.suffices(each, each.value) for each in figures if each is not None):
                break
    scheme = replace(scheme, floor=scheme.floor + miss)
    return _estimates(scheme, profiles, times, bool(rule.start), blurred=True)


def _estimates(
    scheme: Scheme,
    profiles: Sequence[Profile],
    times: Sequence[int],
    head_start: bool,
    blurred: bool = False,
) -> Delays:
    last = profiles[-1]

    def estimate(values: Sequence[float | None], time: float) -> Estimate | None:
        if values[-1] is None:
            return None
        value, error = scheme.estimate([each or 1.0 for each in values], last.risk)
        error += last.blur if time and blurred else 0
        return Estimate(value, error + (last.unsettled if time > last.followed else 0))

    risk = estimate([each.risk for each in profiles], math.inf if head_start else 0)
    assert risk is not None
    by_time = {
        time: estimate([each.delays[index] for each in profiles], time)
        for index, time in enumerate(times)
    }
    limit = estimate([each.limit for each in profiles], 0)
    return Delays(risk, last.worst_time, limit, by_time, len(profiles) - 1)


class RunLength(NamedTuple):
    mean: Estimate
    quantiles: dict[float, int]


@guarded()
def run_length(scheme: Scheme, rule: Rule) -> RunLength | None:
    """Under the scheme's second law from the start; None if the mean is past the limit."""
    mean, level = scheme.refined(partial(scheme.mean_time, rule, changed=True))
    if mean.value > MAX_MEAN_TIME:
        return None
    return RunLength(mean, quantiles(scheme.log_survival(rule, level, True)))


@guarded()
def alarm_within(scheme: Scheme, rule: Rule, count: int, arl: float) -> Estimate:
    """P_inf(T <= `count`)."""
    values: list[float] = []
    for level in range(LEVELS):
        values.append(max(0.0, -math.expm1(scheme.log_survival(rule, level, False)(count))))
        if level and scheme.suffices(found := scheme.estimate(values, arl), arl):
            break
    # It is 1 less a product of chances, each of which is rounded.
    return Estimate(found.value, found.error + 1e-15 * min(count + 1, arl))
