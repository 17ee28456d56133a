"""The delay D_nu = E_nu[T - nu | T > nu] at every change time, its limit and its supremum."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from verify.classical.chains import Chain
from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.core.exact import parse_number
from verify.numerics.chains import normalised

DEFAULT_CHANGE_TIMES = (0, 1, 2, 5, 10, 50, 200)
MAX_CHANGE_TIMES = 10_000
_PER_OCTAVE = 32  # change times visited between nu and 2 nu


def parse_change_times(value: object) -> tuple[int, ...]:
    """Distinct whole numbers in rising order, from a list or from text such as "0,5"."""
    if isinstance(value, str):
        value = value.split(",")
    items = list(islice(value, MAX_CHANGE_TIMES + 1)) if isinstance(value, Iterable) else [value]
    if len(items) > MAX_CHANGE_TIMES:
        raise InputError(f"there are more than {MAX_CHANGE_TIMES:,} change times; list fewer")
    times = [parse_number(item, "a change time") for item in items]
    for item, time in zip(items, times, strict=True):
        if time < 0 or time.denominator != 1:
            raise InputError(
                f"a change time counts the observations before the change: 0, 1, 2, ..., "
                f"not {quoted(item)}"
            )
    return tuple(sorted(set(map(int, times))))


class Profile(NamedTuple):
    """None marks a change time that the rule does not live to see."""

    risk: float
    worst_time: int | None  # None if the supremum is the limit
    limit: float | None
    delays: list[float | None]
    unsettled: float  # how far off a delay may be that lies past the last time followed
    followed: float  # that time
    blur: float = 0.0  # how far off leaps may put any delay but the first


def profile(chain: Chain, start: float | None, times: Sequence[int], rtol: float) -> Profile:
    """The delays from a state, or from the quasi-stationary law, to within a relative `rtol`."""
    first = chain.mean_time(start, True)
    if start is None:
        return Profile(first, 0, first, [first] * len(times), 0.0, math.inf)
    if chain.limit_law is None:  # survival is impossible, or so rare that the next step ends it
        limit = None if chain.dies_out else 1.0
    else:
        limit = _delay(chain, chain.limit_law)
    delays: dict[int, float | None] = {0: first}
    pending = sorted(set(times) - {0})
    risk, worst, before_worst, unsettled, followed = first, 0, None, 0.0, math.inf
    # From state 0 the first delay is the largest, as a higher state only hastens the alarm.
    horizon = math.inf if start > 0 else max(times, default=0)
    previous = None
    for time, law, gap in _laws(chain, start):
        if previous is not None:
            for wanted in pending[: bisect_right(pending, time - 1)]:
                moved = chain.pre.advance(previous[1], wanted - previous[0])
                delays[wanted] = limit if moved is None else _delay(chain, moved)
        delay = _delay(chain, law)
        if time in pending:
            delays[time] = delay
        pending = pending[bisect_right(pending, time) :]
        if start > 0 and delay > risk:
            risk, worst, before_worst = delay, time, previous
        previous = time, law
        if time >= horizon:
            break
        if limit is not None and not pending and limit + 2 * gap < risk:
            break
        if limit is not None and (gap < rtol * delay or time >= chain.pre.max_steps):
            unsettled, followed = gap, time
            break
    if before_worst is not None and worst - before_worst[0] > 1:
        risk, worst = _summit(chain, *before_worst, 3 * (worst - before_worst[0]))
    blur = 0.0
    if chain.pre.leap > 1:  # they put all the mass in one phase of a staircase with unit steps
        settled = chain.followed_limit
        bias = 0.25 if settled is None or limit is None else abs(_delay(chain, settled) - limit)
        blur = 0.1 + 2 * bias
    late = [delays.get(time, limit) for time in times]
    if start > 0 and limit is not None and limit > first and limit >= risk * (1 - rtol):
        return Profile(max(limit, risk), None, limit, late, unsettled, followed, blur)
    return Profile(risk, worst, limit, late, unsettled, followed, blur)


def _delay(chain: Chain, law: Floats) -> float:
    return max(float(law @ chain.post.mean_time), 1.0)


def _laws(chain: Chain, start: float) -> Iterator[tuple[int, Floats, float]]:
    """The state's law given T > nu, at ever rarer times, for as long as it exists.

    With each comes a distance to the limit that bounds the difference in delay.
    """
    time, last = 1, chain.last_change_time(start)
    law = normalised(chain.rows(np.array([start]), False)[0])
    slopes = np.abs(np.diff(chain.post.mean_time))
    limit = chain.followed_limit
    while law is not None and time <= last:
        stride = (
            1
            if last < math.inf and not chain.jagged
            else 1 << max((time // _PER_OCTAVE).bit_length() - 1, 0)
        )
        if limit is None:
            gap = _delay(chain, law) - 1
        elif time % stride:
            gap = math.inf
        else:
            gap = float(np.abs(np.cumsum(law - limit)[:-1]) @ slopes)
        yield time, law, gap
        stride = min(stride, chain.pre.leap) if chain.jagged else stride
        stride = int(max(min(stride, last - time), 1))
        time, law = time + stride, chain.pre.advance(law, stride)


def _summit(chain: Chain, time: int, law: Floats, span: int) -> tuple[float, int]:
    """The largest delay within `span` steps of `time`, where the curve has a single peak."""
    while True:
        stride = 1 << max((span // 8).bit_length() - 1, 0)
        laws = [law]
        while (
            len(laws) <= span // stride
            and (ahead := chain.pre.advance(laws[-1], stride)) is not None
        ):
            laws.append(ahead)
        delays = [_delay(chain, each) for each in laws]
        best = int(np.argmax(delays))
        if stride == 1:
            return delays[best], time + best
        back = max(best - 1, 0)
        time, law, span = time + back * stride, laws[back], 2 * stride
