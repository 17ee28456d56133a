"""The ARL at a threshold, the threshold for an ARL, and the best head start."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial

import numpy as np

from verify.classical.chains import Chain
from verify.classical.delays import profile
from verify.classical.rules import Rule, ShiryaevRoberts
from verify.classical.schemes import MAX_MEAN_TIME, Estimate, Scheme, guarded
from verify.core.errors import InputError
from verify.core.exact import round_up
from verify.numerics.roots import NoRoot, rising_root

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
    if scheme.discrete:
        return 1e-4
    return scheme.erratic * min(max(10 * scheme.rtol, 1e-6), 1e-4) + scheme.rounding(arl)


@guarded()
def calibrate(scheme: Scheme, rule: Rule, arl: float) -> tuple[float, Estimate]:
    """The threshold with the least ARL that is at least `arl`, and that ARL."""
    point, solved_at = _first_guess(scheme, rule, arl), 0
    scheme = scheme.suited(rule.at(max(point, 0.1)))
    curve = cache(partial(scheme.mean_time, changed=False))

    def stopped(log_threshold: float) -> Rule:
        """As the result will hold it, so that its chains serve for the delays too."""
        found = rule.at(log_threshold)
        return rule.stopped_at(found.threshold) if scheme.erratic else found

    def excess(log_threshold: float, level: int) -> float:
        return math.log(curve(stopped(log_threshold), level) / arl)

    tolerance = _rough_tolerance(scheme, arl)
    while True:
        point = _crossing(partial(excess, level=solved_at), point, tolerance)
        reached, level = _refined(scheme, curve, stopped(point))
        near = not scheme.discrete and abs(reached.value - arl) <= reached.error
        if near or level <= solved_at:
            break
        least = 2e-6 if scheme.discrete else scheme.rounding(arl) + scheme.erratic * scheme.rtol / 2
        solved_at, tolerance = level, min(max(reached.error / arl / 10, least), 1e-4)
    threshold = rule.at(point).threshold
    if scheme.discrete or reached.value > arl * (1 + 1e-4) + reached.error:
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


class _HeadStarts:
    """SR-r by its first state log(1 + r), with the threshold tuned to `arl` for each."""

    def __init__(self, scheme: Scheme, arl: float, level: int) -> None:
        self._scheme, self._arl, self._level = scheme, arl, level
        self._offsets: dict[float, float] = {}  # by state, the log threshold less its first guess
        self._risks: dict[float, float] = {}
        self._tuned = lru_cache(1)(self._tune)

    def _tune(self, start: float) -> Chain | None:
        """None if the head start would not be below the threshold."""
        scheme, rule, known = (
            self._scheme,
            ShiryaevRoberts(math.expm1(start)),
            sorted(self._offsets),
        )
        guess = _first_guess(scheme, rule, self._arl)
        offset = float(np.interp(start, known, [self._offsets[x] for x in known])) if known else 0.0

        def excess(point: float) -> float:
            return math.log(scheme.mean_time(rule.at(point), self._level, False) / self._arl)

        point = _crossing(excess, guess + offset, _rough_tolerance(scheme, self._arl))
        self._offsets[start] = point - guess
        allowed = start == 0 or rule.head_start < math.exp(point) * (1 - 1e-3)
        return scheme.kept_chain(rule.at(point), self._level) if allowed else None

    def ends(self, start: float) -> tuple[float, float]:
        """The first delay and the limit, which need no law to be followed."""
        if (chain := self._tuned(start)) is None:
            return 1.0, self._arl * (1 + start)  # worse than any rule, and the worse the further
        return chain.mean_time(start, True), chain.mean_time(None, True)

    def risk(self, start: float) -> float:
        """Or a lower bound on it, where that is already well above the least risk so far."""
        if start not in self._risks:
            found, chain = max(self.ends(start)), self._tuned(start)
            if chain is not None and found < 1.001 * min(self._risks.values(), default=math.inf):
                rtol = self._scheme.rtol / (2 if self._scheme.rare else 10)
                found = profile(chain, start, (), rtol).risk
            self._risks[start] = found
        return self._risks[start]


@guarded()
def best_head_start(scheme: Scheme, arl: float) -> float:
    """The r that minimises SR-r's Pollak risk, with the threshold tuned to `arl` for each r."""
    from scipy.optimize import minimize_scalar

    jumpy = scheme.discrete and not scheme.rare  # whether the risk has many local minima
    rules = _HeadStarts(scheme, arl, 1 if jumpy or not scheme.erratic else 0)
    # The best r is near the quasi-stationary mean, of order 1 / strength^2 times a logarithm.
    top = math.log1p((4 + 2 * math.log(arl)) * max(scheme.strength**-2, 1))
    scan = np.linspace(0, top, 17 if jumpy else 7).tolist()
    if scheme.rare:
        # The first delay falls with r and the limit rises, so no r beats the larger of the two
        # where they meet. That is often the risk itself, and else the best r is not far off.
        with suppress(NoRoot):
            met = rising_root(lambda x: np.diff(rules.ends(x))[0], top - 3, 0.5, 1e-4, (0, top), 8)
            if rules.risk(met) <= max(rules.ends(met)) * (1 + scheme.rtol):
                return float(f"{math.expm1(met):.6g}")
            scan = [met, *(x for x in met + np.array([-1, -0.3, 0.3, 1]) if x > 0)]
    best = min(scan, key=rules.risk)
    bounds = (
        max((x for x in scan if x < best), default=best),
        min((x for x in scan if x > best), default=best),
    )
    xatol = (
        2e-3 if jumpy else 1e-3 if scheme.rare else 100 * scheme.rtol if scheme.erratic else 1e-8
    )
    found = minimize_scalar(rules.risk, bounds=bounds, method="bounded", options={"xatol": xatol})
    start = min(best, float(found.x), key=rules.risk)
    return float(f"{math.expm1(start):.{6 if scheme.erratic else 9}g}")


def no_quasi_stationary_law(threshold: float) -> InputError:
    return InputError(
        f"SRP does not exist at the threshold {threshold:.6g}: the statistic passes it within a "
        "fixed time whatever the data, so it has no quasi-stationary law; raise the threshold"
    )
