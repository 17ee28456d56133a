"""Solving for the quotas and prices on one ladder, by Anderson's mixing of coarse steps."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.search.front.coarse import Coarse
from verify.search.front.equations import Equations
from verify.search.moving.finishing import FEW_SURVIVE

_RIDGE = 0.05
_PRICE_SHARE = 0.25  # an error in a price counts for less than one in a delay
_MEMORY = 7  # steps that are mixed
_SHYNESS = 0.01  # of the mixing, where the residual has not changed: it may be flat there
_SETBACK = 5  # a step is taken back if it leaves this many times the least error
_LONGEST_WEIGHT_STEP = 0.4  # on average
_LONGEST_LOG_STEP = 0.2


class Point(NamedTuple):
    error: float
    unknowns: Floats
    residual: Floats


def iterates(equations: Equations, start: Floats, coarse: Coarse) -> Iterator[Point]:
    """The best point so far: `start`, and then one after each step, without end."""
    horizon, scales = coarse.horizon, equations.scales(start)
    reached = np.minimum(np.exp(start[horizon:-2]) / FEW_SURVIVE, 1)
    matters = np.concatenate([reached, reached, [1, reached[-1]]])
    norm = np.full(len(start), 1 / math.sqrt(horizon))
    norm[[0, -2, -1]] = 0.3
    norm *= matters.clip(0.1)

    def tried(unknowns: Floats) -> Point:
        residual = equations.residuals(unknowns[:, None])[:, 0]
        # Prices that are wrong only briefly cost little, and firm quotas make up for them.
        prices = residual if equations.firm else _PRICE_SHARE * coarse.smoothed(residual)
        sizes = np.abs(np.append(prices[:horizon], residual[horizon:])) * matters
        return Point(float(np.nan_to_num(sizes.max(), nan=np.inf)), unknowns, residual)

    best = last = tried(start)
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    ridge, trust = _RIDGE, 1.0
    while True:
        yield best
        plain = coarse.step(last.residual, ridge)
        history.append((last.unknowns + scales * plain, norm * plain))
        trial = tried(_toward(last.unknowns, _mixed(history), horizon, trust))
        best = min(best, trial, key=lambda point: point.error)
        if trial.error < _SETBACK * best.error:
            last, trust = trial, min(2 * trust, 1)
        else:
            history.pop()
            ridge, trust = ridge if history else 3 * ridge, trust / 3


def _mixed(history: deque[tuple[Floats, Floats]]) -> Floats:
    """Of pairs of a target and the step to it: the mean of targets whose mean step is least."""
    targets, steps = (np.array(part).T for part in zip(*history, strict=True))
    changes, step = np.diff(steps), steps[:, -1]
    gram = changes.T @ changes
    ridge = _SHYNESS * (step @ step + np.diag(gram) / 10)
    mix = np.linalg.solve(gram + np.diag(ridge), changes.T @ step)
    return targets[:, -1] - np.diff(targets) @ mix


def _toward(unknowns: Floats, target: Floats, horizon: int, trust: float) -> Floats:
    step = target - unknowns
    logs = np.append(step[-2:], step[0] / unknowns[0])
    longest = max(
        np.abs(step[1:horizon]).mean() / _LONGEST_WEIGHT_STEP,
        np.abs(logs).max() / _LONGEST_LOG_STEP,
    )
    moved = unknowns + step * trust / max(longest, 1)
    moved[:horizon] = moved[:horizon].clip(0)
    return moved
