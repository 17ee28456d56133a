"""The ARL at a threshold, the threshold for an ARL, and the best head start."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from verify.classical.delays import profile
from verify.classical.rules import Rule, ShiryaevRoberts
from verify.classical.schemes import MAX_MEAN_TIME, Estimate, Scheme, guarded
from verify.core.errors import InputError
from verify.core.exact import round_up

MAX_LOG_THRESHOLD = 40 * math.log(10)  # in either direction

Curve = Callable[[Rule, int], float]  # the ARL, by stopped rule and level


def _refined(scheme: Scheme, arl: Curve, rule: Rule) -> tuple[Estimate, int]:
    estimate, level = scheme.refined(partial(arl, rule))
    if estimate.value > MAX_MEAN_TIME:
        raise InputError(
            f"the ARL at the threshold {rule.threshold:.6g} is above the limit of "
            f"{MAX_MEAN_TIME:g}, or infinite; choose a lower threshold or a smaller ARL"
        )
    return estimate, level


@guarded()
def arl_at(scheme: Scheme, rule: Rule) -> Estimate:
    if rule.starts_in_alarm:
        raise InputError(
            f"the head start {rule.head_start:g} is not below the threshold {rule.threshold:g}, so "
            "the rule would start in alarm; lower the head start"
        )
    if rule.start is None and scheme.kept_chain(rule, 0).dies_out:
        raise no_quasi_stationary_law(rule.threshold)
    scheme = scheme.suited(rule)
    return _refined(scheme, partial(scheme.mean_time, changed=False), rule)[0]


def _crossing(excess: Callable[[float], float], guess: float, tolerance: float) -> float:
    """Where a rising function reaches 0: at most `tolerance` above it, or just past a jump.

    Brent's method must first bracket the root, which makes tuning a third slower.
    """
    low, high, xtol = -math.inf, math.inf, tolerance / 4
    point, slope, reach = guess, 1.0, 1.0
    previous: tuple[float, float] | None = None
    while True:
        value = excess(point)
        if 0 <= value <= tolerance:
            return point
        low, high = (point, high) if value < 0 else (low, point)
        if high - low <= xtol:
            return high
        if abs(point) >= MAX_LOG_THRESHOLD and math.isinf(high - low):
            raise InputError(
                "no threshold from 1e-40 to 1e40 gives this ARL, as the change is too large "
                "for it; give a threshold, or another ARL"
            )
        value -= tolerance / 2
        slow = previous is not None and not abs(value) < abs(previous[1]) / 2
        if previous is not None and value != previous[1] and math.isfinite(value - previous[1]):
            slope = max((value - previous[1]) / (point - previous[0]), 1e-6)
        step = min(max(-value / slope, -reach), reach)
        if slow and previous is not None:
            step = math.copysign(min(max(abs(step), 3 * abs(point - previous[0])), reach), step)
        previous, reach = (point, value), 2 * reach
        point += math.copysign(max(abs(step), xtol / 2), step)
        if math.isfinite(high - low) and (slow or not low < point < high):
            point = (low + high) / 2
        point = min(max(point, -MAX_LOG_THRESHOLD), MAX_LOG_THRESHOLD)


def _first_guess(scheme: Scheme, rule: Rule, arl: float) -> float:
    """From a normal mean shift of the same strength."""
    return rule.first_guess(min(scheme.strength, 4.0), arl)


def _rough_tolerance(scheme: Scheme, arl: float) -> float:
    """The relative miss in the ARL that is good enough on a coarse chain."""
    return 1e-4 if scheme.discrete else scheme.erratic * 1e-6 + scheme.rounding(arl)


@guarded()
def calibrate(scheme: Scheme, rule: Rule, arl: float) -> tuple[float, Estimate]:
    """The threshold with the least ARL that is at least `arl`, and that ARL."""
    point, solved_at = _first_guess(scheme, rule, arl), 0
    scheme = scheme.suited(rule.at(max(point, 0.1)))
    curve = cache(partial(scheme.mean_time, changed=False))

    def excess(log_threshold: float, level: int) -> float:
        return math.log(curve(rule.at(log_threshold), level) / arl)

    tolerance = _rough_tolerance(scheme, arl)
    while True:
        point = _crossing(partial(excess, level=solved_at), point, tolerance)
        reached, level = _refined(scheme, curve, rule.at(point))
        near = not scheme.discrete and abs(reached.value - arl) <= reached.error
        if near or level <= solved_at:
            break
        least = 2e-6 if scheme.discrete else scheme.rounding(arl)
        solved_at, tolerance = level, min(max(reached.error / arl / 10, least), 1e-4)
    threshold = rule.at(point).threshold
    if scheme.discrete:
        threshold = _short_threshold(curve, rule.at(point), solved_at, arl)
        reached = _refined(scheme, curve, rule.stopped_at(threshold))[0]
    if rule.stopped_at(threshold).starts_in_alarm:
        raise InputError(
            f"with the head start {rule.head_start:g}, the ARL {arl:g} needs a threshold of "
            f"{threshold:.6g}, which is not above it; lower the head start or raise the ARL"
        )
    return threshold, reached


def _short_threshold(curve: Curve, rule: Rule, level: int, arl: float) -> float:
    """A short decimal with the same ARL, so that no jump is crossed in copying it."""
    reached = curve(rule, level)
    for threshold in rule.rounder_thresholds() if reached > arl * (1 + 1e-4) else ():
        if abs(curve(rule.stopped_at(threshold), level) / reached - 1) < 1e-8:
            return threshold
    return float(round_up(rule.threshold, 9))


def best_head_start(scheme: Scheme, arl: float) -> float:
    """The r that minimises SR-r's Pollak risk, with the threshold tuned to `arl` for each r."""
    from scipy.optimize import minimize_scalar

    level = 1 if scheme.discrete or not scheme.erratic else 0
    offsets: dict[float, float] = {}  # by log(1 + r), the log threshold less its first guess
    chain = cache(lambda point: scheme.chain(ShiryaevRoberts().at(point), level))

    @cache
    def risk(start: float) -> float:
        rule = ShiryaevRoberts(math.expm1(start))
        guess, known = _first_guess(scheme, rule, arl), sorted(offsets)
        offset = float(np.interp(start, known, [offsets[x] for x in known])) if known else 0.0
        chain.cache_clear()

        def excess(point: float) -> float:
            time = chain(point).mean_time(start, False)
            return math.log(time / arl) if 0.5 < time < MAX_MEAN_TIME else math.inf

        point = _crossing(excess, guess + offset, _rough_tolerance(scheme, arl))
        offsets[start] = point - guess
        if start > 0 and rule.head_start >= math.exp(point) * (1 - 1e-3):
            return risk(0.0) + start  # not allowed, and the worse the further
        return profile(chain(point), start, (), scheme.rtol / 10).risk

    # The best r is near the quasi-stationary mean, of order 1 / strength^2 times a logarithm.
    top = math.log1p((4 + 2 * math.log(arl)) * max(scheme.strength**-2, 1))
    with guarded():
        scan = [float(start) for start in np.linspace(0, top, 17 if scheme.discrete else 7)]
        best = min(range(len(scan)), key=lambda index: risk(scan[index]))
        bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
        xatol = 2e-3 if scheme.discrete else 1e-5 if scheme.erratic else 1e-8
        found = minimize_scalar(risk, bounds=bounds, method="bounded", options={"xatol": xatol})
        start = min(scan[best], float(found.x), key=risk)
    return float(f"{math.expm1(start):.{6 if scheme.erratic else 9}g}")


def no_quasi_stationary_law(threshold: float) -> InputError:
    return InputError(
        f"SRP does not exist at the threshold {threshold:.6g}: the statistic passes it within a "
        "fixed time whatever the data, so it has no quasi-stationary law; raise the threshold"
    )
