"""Discrete models: a sparse chain whose states include both sides of every large jump.

The mean times are step functions of the state. They jump where some run of outcomes leads exactly
to the threshold, by about that run's probability. The small jumps are interpolated over. CuSum
often has so few that the chain is exact.

Where events are rare, one outcome comes thousands of times in a row, and interpolating at each step
would blur the statistic. There the other states lie along that outcome's orbits, so that it leads
from state to state exactly, and only the events are interpolated.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from verify.classical.chains import Chain
from verify.classical.rules import TIE, Rule
from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.numerics.chains import LeapingKernel, SparseKernel

_COARSE_STATES = 250  # of the grid that preconditions the equations
_MAX_STATES = 2**15
_MAX_ENTRIES = 4 * 10**6  # states x atoms
_RARE = 0.1  # the most that all outcomes but one may weigh, for orbits to pay
_VERY_RARE = 0.003  # below this, the jumps of a second event are within the error aimed at
_MAX_ORBIT = 150_000  # states
_CORE = 0.03  # of the resting point: nearer than this, the statistic all but stands still
_SLOW = 6e-4  # a usual log L below which laws are followed in leaps
_LEAP = 0.016  # the most that one moves the log of the statistic, at the first level


class Atoms(NamedTuple):
    logs: Floats  # rising
    pre: Floats
    post: Floats

    def likely(self) -> Atoms:
        keep = self.pre + self.post > 1e-17
        return Atoms(*(column[keep] for column in self))

    @property
    def usual(self) -> float | None:
        """log L of the outcome that nearly always comes, if there is one and it moves the rule."""
        log_ratio = float(self.logs[self.pre.argmax()])
        return log_ratio if self.pre.max() >= 1 - _RARE and 1e-9 < abs(log_ratio) < 1 else None


def _distinct(rising: Floats) -> NDArray[np.intp]:
    """Where each run of equal values begins."""
    begins = np.ones(len(rising), dtype=bool)
    begins[1:] = rising[1:] - rising[:-1] > TIE / 8
    return begins.nonzero()[0]


def _jumps(atoms: Atoms, rule: Rule, least: float, room: int) -> tuple[Floats, bool]:
    """States with a jump heavier than `least`, and whether they all found room."""
    heavy = (np.maximum(atoms.pre, atoms.post) > least) & np.isfinite(atoms.logs)
    logs, pre, post = (column[heavy] for column in atoms)
    targets, before, after = np.array([rule.log_threshold]), np.ones(1), np.ones(1)
    found: dict[int, float] = {}
    top, idle = rule.top, 0
    while len(targets) and idle < 30 + len(found) / 4:
        pulse()
        states = (targets[:, None] - logs).ravel()
        order = np.flatnonzero((states > TIE) & (states < top - TIE))
        order = order[np.argsort(states[order])]
        first = _distinct(states[order])
        before = np.add.reduceat((before[:, None] * pre).ravel()[order], first)
        after = np.add.reduceat((after[:, None] * post).ravel()[order], first)
        keep = before + after > least
        states, before, after = states[order[first[keep]]], before[keep], after[keep]
        known = len(found)
        found.update(zip((states / TIE).round().tolist(), states.tolist(), strict=True))
        if len(found) > room:
            return np.array(list(found.values())[:room]), False
        idle = 0 if len(found) > known else idle + 1
        targets = rule.log_statistic(states)
    return np.array(list(found.values())), True


def _largest_jumps(atoms: Atoms, rule: Rule, room: int) -> tuple[Floats, bool]:
    """As many as there is room for, and whether the rest are negligible."""
    if rule.renews:
        jumps, complete = _jumps(atoms, rule, 1e-13, room)
        # With two outcomes the weights fall with the run's length, so the first found are best.
        if complete or len(atoms.logs) == 2:
            return jumps, complete
    least = 30 / room
    jumps, _ = _jumps(atoms, rule, least, room)
    while least > 1e-13 and len(jumps) < room / 2:
        least /= max(min(room / (len(jumps) + 1) / 1.5, 100), 30 if rule.renews else 2)
        more, complete = _jumps(atoms, rule, least, room)
        if not complete:
            return (jumps if len(jumps) else more), False
        jumps = more
    return jumps, False


def _first_jumps(atoms: Atoms, rule: Rule, usual: float, room: int) -> Floats:
    """Where a run of the usual outcome and one more observation lead exactly to the threshold.

    With very rare events the other jumps are far smaller, and these have a closed form.
    """
    rest = -1 / math.expm1(usual)
    ends = rule.log_threshold - atoms.logs[np.maximum(atoms.pre, atoms.post) > usual**2]
    runs = np.exp(-usual * np.arange(room))
    factors = rest + np.outer(runs, np.exp(ends[(ends > 0) & (ends < rule.top)]) - rest).ravel()
    return np.log(factors[(factors > 1) & (factors < math.exp(rule.top - TIE))][:room])


class _Orbits(NamedTuple):
    states: Floats
    leap: int  # so many steps take the `kept` states to each other
    kept: Floats


def _orbits(log_ratio: float, top: float, count: int, level: int) -> _Orbits | None:
    """About `count` states or more, which Shiryaev-Roberts' step with this L maps among themselves.

    The step takes m = e^x to 1 + L m, so it multiplies the distance from 1 / (1 - L) by L.
    """
    rest, step = -1 / math.expm1(log_ratio), abs(log_ratio)
    core, low, high = _CORE * abs(rest), 1 - rest, math.exp(top) - rest
    sides = [(-1, max(-high, core), -low), (1, max(low, core), high)]
    spans = [(side, math.log(near), math.log(far)) for side, near, far in sides if near < far]
    length = sum(far - near for _, near, far in spans) / step
    if not 0 < length < _MAX_ORBIT:
        return None
    strands = max(round(count / length), 1)
    leap = 1 << max(int(math.log2(_LEAP / step)) - level, 0) if step < _SLOW else 1
    phase = (0.3 + 0.618 * level) % 1  # differs by level, so that they do not share their errors

    def states(spacing: float, in_core: int) -> Floats:
        parts = [
            side * np.exp(np.arange(near + phase * step / strands, far, spacing))
            for side, near, far in spans
        ]
        inside = np.concatenate([*parts, np.linspace(-core, core, 2 * in_core + 1)])
        inside = inside[(inside > low) & (inside < high)]
        return np.concatenate([[0], np.sort(np.log(rest + inside)), [top]])

    in_core = int(min(strands / step, count / 8 + 100)) // 4 + 1
    return _Orbits(states(step / strands, 4 * in_core), leap, states(step * leap, in_core))


class AtomChain(Chain):
    jagged = True

    def __init__(self, atoms: Atoms, rule: Rule, level: int) -> None:
        self.rule, self._atoms = rule, atoms
        self.least_increment = float(atoms.logs[0])
        size = min(_MAX_STATES, max(_MAX_ENTRIES // len(atoms.logs), 2048))
        # A run of rare events has thousands of jumps in step, so the first level must be fine too.
        usual = None if rule.renews else atoms.usual
        size >>= (3 - level) * (2 if usual is None else 1)
        if usual is not None and abs(usual) < _VERY_RARE and atoms.pre.max() > 1 - _VERY_RARE:
            jumps, complete = _first_jumps(atoms, rule, usual, _MAX_STATES // 4), False
        else:
            jumps, complete = _largest_jumps(atoms, rule, size // (2 if rule.renews else 3))
        jumps = np.sort(jumps)
        jumps = jumps[_distinct(jumps)]
        # The odd count keeps the levels from sharing states, and so from sharing errors.
        count = 2 + level if complete else size // 2 + 2 * level + 1
        self._orbits = None if complete or usual is None else _orbits(usual, rule.top, count, level)
        grid = self._orbits.states if self._orbits else np.linspace(0, rule.top, count)
        # A state on the left of a jump stands for the limit from the left, and so does the top.
        states = np.concatenate([grid[-1:], jumps, jumps, grid[:-1]])
        order = np.argsort(states, kind="stable")
        self.states, self._nudges = states[order], np.where(order <= len(jumps), -TIE, TIE)

    def rows(self, states: Floats, changed: bool) -> Floats:
        return self._sparse_rows(states, np.full(len(states), TIE), changed).toarray()

    def kernel(self, changed: bool) -> SparseKernel:
        matrix = self._sparse_rows(self.states, self._nudges, changed)
        coarse, orbits = self._from(np.linspace(0, self.rule.top, _COARSE_STATES)), self._orbits
        if orbits is None or orbits.leap == 1:
            return SparseKernel(matrix, coarse)
        kept = np.unique(np.searchsorted(self.states, orbits.kept - TIE / 8))
        return LeapingKernel(matrix, coarse, kept, self._from(self.states[kept]), orbits.leap)

    def _from(self, nodes: Floats) -> csr_array:
        ones = np.ones(len(self.states))
        return _interpolation(nodes, self.states, 0.0, ones, ones)

    def _sparse_rows(self, states: Floats, nudges: Floats, changed: bool) -> csr_array:
        logs = states[:, None] + self._atoms.logs
        goes_on = logs + nudges[:, None] < self.rule.log_threshold
        row, atom = np.nonzero(goes_on)
        reached = self.rule.state(logs[goes_on])
        weights = (self._atoms.post if changed else self._atoms.pre)[atom]
        return _interpolation(self.states, reached, nudges[row], weights, goes_on.sum(axis=1))


def _interpolation(
    nodes: Floats, points: Floats, nudges: Floats | float, weights: Floats, counts: Floats
) -> csr_array:
    """Rows of `counts` weighted points, each shared between two nodes so as to keep E e^x.

    Where nodes coincide, a point's nudge decides on which side of them it lies.
    """
    index = (np.searchsorted(nodes, points + nudges, side="right") - 1).clip(0, len(nodes) - 2)
    gaps = np.expm1(np.diff(nodes)).clip(1e-300)
    higher = weights * (np.expm1(points - nodes[index]) / gaps[index]).clip(0, 1)
    entries = np.column_stack([weights - higher, higher]).ravel()
    columns = np.column_stack([index, index + 1]).ravel()
    starts = np.append(0, 2 * np.cumsum(counts)).astype(np.intp)
    rows = csr_array((entries, columns, starts), shape=(len(counts), len(nodes)))
    rows.sum_duplicates()
    return rows
