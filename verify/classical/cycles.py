"""CuSum on counts, with no grid: sums over Page's cycles.

A cycle ends when the statistic returns to 0 or raises the alarm. Within it, the statistic is fixed
by the number of steps and the total count, and only a few totals keep it going. Cycles from 0 are
alike, so renewal equations give every figure. The one approximation is where a cycle is cut off.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from verify.classical.delays import Profile
from verify.classical.rules import Rule
from verify.classical.run_length import LogSurvival
from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse
from verify.numerics.roots import rising_root

Integers = NDArray[np.int64]

_CUTOFFS = (1e-11, 1e-15, 1e-17, 1e-19)  # by level, the share of a cycle that is left out
_MAX_ENTRIES = 2 * 10**7  # steps x totals, which are all stored
_MAX_WORK = 3 * 10**9  # multiplications in one cycle: about a second
_STEP_WORK = 4000  # what Python's own time for a step is worth
_SMALLEST = 1e-280


class Lattice(NamedTuple):
    """The score is `step` (j - `drift`), where j = 0, 1, ... has these chances under each law."""

    step: Fraction
    drift: Fraction
    pre: Floats
    post: Floats

    @classmethod
    def of(cls, line: tuple[Fraction, Fraction], atoms: Sequence[Floats]) -> Lattice:
        """From the score's slope and offset in the count, and its values with their chances."""
        step, offset, finite = abs(line[0]), line[1], np.isfinite(atoms[0])
        places = np.rint((atoms[0][finite] - float(offset)) / float(step)).astype(np.int64)
        pre, post = (
            np.bincount(places - places[0], chances[finite]).astype(float) for chances in atoms[1:]
        )
        return cls(step, -offset / step - int(places[0]), pre, post)

    def moments(self, changed: bool) -> tuple[float, float]:
        """The mean and variance of the score, in steps."""
        chances = self.post if changed else self.pre
        moves = np.arange(len(chances)) - float(self.drift)
        mean = float(chances @ moves)
        return mean, max(float(chances @ (moves - mean) ** 2), 1e-300)

    def likely_length(self, height: float, changed: bool, cutoff: float) -> float:
        """How long a cycle lasts, by the decay of a Brownian motion between two walls."""
        mean, variance = self.moments(changed)
        width = max(height / self.step, 0) + min(math.sqrt(variance), 1) + math.sqrt(variance)
        rate = mean**2 / (2 * variance) + variance * math.pi**2 / (2 * width**2)
        return 20 + width / max(abs(mean), variance / width) - math.log(cutoff) / rate

    def affordable(self, height: float) -> bool:
        """Whether cycles up to this threshold are short and narrow enough to sum."""
        steps = max(self.likely_length(height, changed, _CUTOFFS[1]) for changed in (False, True))
        width = height / self.step + 4
        turns = 4 * float(min(self.drift % 1, -self.drift % 1))  # of the window, in a step
        work = steps * (width**2 + _STEP_WORK * min(turns, 1))
        return height > 0 and steps * width < _MAX_ENTRIES and work < _MAX_WORK


class Cycle(NamedTuple):
    """By step, the chance of each total that goes on, then of a return and of the alarm."""

    table: Floats
    keys: Integers  # which matrix leads from each row to the next

    @property
    def alive(self) -> Floats:
        return self.table[:, :-2].sum(axis=1)

    @property
    def returns(self) -> Floats:
        return self.table[:, -2]

    @property
    def alarm(self) -> float:
        return float(self.table[:, -1].sum())


class Cycles:
    def __init__(self, lattice: Lattice, rule: Rule, level: int) -> None:
        self._lattice, self._cutoff, self._top = lattice, _CUTOFFS[level], rule.log_threshold
        self._start, self._height = (end / lattice.step for end in rule.exact_range)
        self._width = max(math.ceil(self._height), 1)
        self._starts = list(dict.fromkeys([Fraction(0), self._start]))  # the rule's own is last

    def mean_time(self, changed: bool) -> float:
        cycles = self._post if changed else self._pre
        fresh = cycles[0].alive.sum() / max(cycles[0].alarm, _SMALLEST)
        return float(cycles[-1].alive.sum() + cycles[-1].returns.sum() * fresh)

    def profile(self, times: Sequence[int], rtol: float) -> Profile:
        cycles, rate = self._pre, _decay_rate(self._pre[0])
        steps = max(len(cycle.keys) for cycle in (*self._pre, *self._post))
        # Given no alarm, long cycles are likelier by the factor e^(rate n).
        while True:
            cycles = [self._cycle(start, False, steps) for start in self._starts]
            rate = _decay_rate(cycles[0])
            if all(_tilted(cycle.alive, rate)[-1] < 1e3 * self._cutoff for cycle in cycles):
                break
            steps += steps // 2
        fresh = self._post[0].alive.sum() / self._post[0].alarm
        sums = [self._delay_sums(cycle, fresh) for cycle in cycles]
        survival = _renewed(cycles, [cycle.alive for cycle in cycles], rate)
        delays = (_renewed(cycles, sums, rate) / survival).clip(1)
        delays[0], limit = self.mean_time(True), float(delays[-1])
        listed: list[float | None] = [float(delays[min(time, len(delays) - 1)]) for time in times]
        worst = int(delays.argmax()) if self._start else 0
        risk = float(delays[worst])
        in_limit = worst > 0 and limit >= risk * (1 - rtol)
        return Profile(risk, None if in_limit else worst, limit, listed, 0.0, math.inf)

    def log_survival(self, changed: bool) -> LogSurvival:
        cycles = self._post if changed else self._pre
        rate, steps = _decay_rate(cycles[0]), max(len(cycle.keys) for cycle in cycles)
        alive = [cycle.alive for cycle in cycles]
        if rate * steps < 8:
            logs = np.log(_renewed(cycles, alive, rate).clip(_SMALLEST))
            return lambda time: float(logs[min(time, len(logs) - 1)]) - rate * time
        # Runs last only a few cycles' lengths, so they can be followed to their end.
        size = fft.next_fast_len(6 * steps, real=True)
        fresh = fft.rfft(alive[0], size) / (1 - fft.rfft(cycles[0].returns, size))
        whole = fft.rfft(alive[-1], size) + fft.rfft(cycles[-1].returns, size) * fresh
        logs = np.log(fft.irfft(whole, size).clip(_SMALLEST))
        return lambda time: float(logs[time]) if time < size else -math.inf

    @cached_property
    def _pre(self) -> list[Cycle]:
        return [self._whole_cycle(start, False) for start in self._starts]

    @cached_property
    def _post(self) -> list[Cycle]:
        return [self._whole_cycle(start, True) for start in self._starts]

    def _whole_cycle(self, start: Fraction, changed: bool) -> Cycle:
        steps = int(self._lattice.likely_length(self._top, changed, self._cutoff))
        while True:
            cycle = self._cycle(start, changed, steps)
            if cycle.table[-1, :-2].sum() <= self._cutoff * max(cycle.alarm, 1e-20):
                return cycle
            steps += steps // 2

    def _cycle(self, start: Fraction, changed: bool, steps: int) -> Cycle:
        if steps * (self._width + 2) > 4 * _MAX_ENTRIES:
            raise OverflowError("the cycle is too long")
        drift = self._lattice.drift
        stops = -_floors(start - self._height, -drift, steps)  # the least total that alarms
        lowest = np.minimum(_floors(-start, drift, steps) + 1, stops)  # and that goes on
        keys = np.diff(lowest, prepend=0) * (self._width + 1) + stops - lowest
        first = np.eye(1, self._width + 2)[0]
        return Cycle(_products(first, keys, lambda key: self._step(key, changed)), keys)

    def _step(self, key: int, changed: bool) -> Floats:
        """One row of a cycle's table to the next, as the window of totals moves and resizes."""
        chances, width = self._lattice.post if changed else self._lattice.pre, self._width
        move, kept = divmod(key, width + 1)
        least = move - np.arange(width)  # by total, the least j that avoids a return
        matrix = np.zeros((width + 2, width + 2))
        places = least[:, None] + np.arange(kept) + 1
        matrix[:width, :kept] = np.pad(chances, 1).take(places, mode="clip")
        matrix[:width, -2] = np.append(0, np.cumsum(chances)).take(least, mode="clip")
        tails = np.append(np.cumsum(chances[::-1])[::-1], 0)
        matrix[:width, -1] = tails.take(least + kept, mode="clip")
        return matrix

    def _delay_sums(self, cycle: Cycle, fresh: float) -> Floats:
        """By step, the mean delay of a change then, summed over the runs still in the cycle."""

        def backward(key: int) -> Floats:
            """On the delays by total, then `fresh` for a return, then the constant 1."""
            matrix = self._step(key, True)
            matrix[:-2, -1], matrix[-2, -2], matrix[-1, -1] = 1, 1, 1
            return matrix.T

        last = np.append(np.full(self._width + 1, fresh), 1)
        delays = _products(last, cycle.keys[::-1], backward)[::-1]
        return np.einsum("nj,nj->n", cycle.table[:, :-2], delays[:, :-2])


def _floors(first: Fraction, slope: Fraction, count: int) -> Integers:
    """floor(first + slope n) for n = 1..count, exactly: near ties are decided in integers."""
    times, (whole, part) = np.arange(1, count + 1), divmod(slope, 1)
    values = float(first) + float(part) * times
    floors = np.floor(values).astype(np.int64)
    near = np.abs(values - np.rint(values)) < 1e-7
    scale = math.lcm(first.denominator, part.denominator)
    floors[near] = (int(first * scale) + int(part * scale) * times[near].astype(object)) // scale
    return floors + whole * times


def _products(first: Floats, keys: Integers, matrix: Callable[[int], Floats]) -> Floats:
    """The rows first, first M(keys[0]), .... A long run of one key is crossed by squaring."""
    rows = np.empty((len(keys) + 1, len(first)))
    rows[0] = first
    starts = np.flatnonzero(np.diff(keys, prepend=keys[0] - 1))
    powers: dict[int, list[Floats]] = {}
    lengths = np.diff(starts, append=len(keys)).tolist()
    for at, key, length in zip(starts.tolist(), keys[starts].tolist(), lengths, strict=True):
        pulse()
        known = powers.get(key) or powers.setdefault(key, [matrix(key)])
        if length <= len(first):
            for time in range(at, at + length):
                np.dot(rows[time], known[0], out=rows[time + 1])
            continue
        for bit in range(length.bit_length()):
            if bit == len(known):
                known.append(known[-1] @ known[-1])
            done, count = 1 << bit, min(1 << bit, length + 1 - (1 << bit))
            np.dot(rows[at : at + count], known[bit], out=rows[at + done : at + done + count])
    return rows


def _tilted(terms: Floats, rate: float) -> Floats:
    return (terms > _SMALLEST) * np.exp(
        (np.log(terms.clip(_SMALLEST)) + rate * np.arange(len(terms))).clip(max=700)
    )


def _decay_rate(cycle: Cycle) -> float:
    """The theta with P(T > n) ~ e^(-theta n): the root of sum returns_n e^(theta n) = 1."""
    times = np.arange(len(cycle.returns))
    if cycle.returns.sum() < _SMALLEST:
        return math.inf

    def excess(log_rate: float) -> float:
        """Written against the chance of an alarm, it keeps its digits when that is small."""
        rate = math.exp(log_rate)
        gain = -_tilted(cycle.returns, rate) @ np.expm1(-rate * times)
        return math.log(min(max(gain, _SMALLEST), 1 / _SMALLEST) / cycle.alarm)

    return math.exp(rising_root(excess, math.log(cycle.alarm / cycle.alive.sum()), 0.1, 1e-14))


def _renewed(cycles: Sequence[Cycle], rewards: Sequence[Floats], rate: float) -> Floats:
    """By time n, e^(rate n) times the mean reward in whichever cycle is then under way.

    The last value is the limit. Tilted returns add up to 1, so 1 - r(z) = (1 - z) R(z) with R the
    series of their tail sums, and 1 / R(z) has coefficients that die out as a cycle does.
    """
    size = fft.next_fast_len(3 * max(map(len, rewards)), real=True)
    tails = np.cumsum(_tilted(cycles[0].returns, rate)[:0:-1])[::-1]
    series = fft.rfft(_tilted(rewards[0], rate), size) / fft.rfft(tails, size)
    if len(cycles) == 1:
        return np.cumsum(fft.irfft(series, size))
    series *= fft.rfft(_tilted(cycles[1].returns, rate), size)
    totals = np.cumsum(fft.irfft(series, size))
    totals[: len(rewards[1])] += _tilted(rewards[1], rate)
    return totals
