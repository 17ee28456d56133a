"""Discrete models: a sparse chain whose states include both sides of every large jump.

The mean times are step functions of the state. They jump where some run of outcomes leads exactly
to the threshold, by about that run's probability. The small jumps are interpolated over. CuSum
often has so few that the chain is exact.

Where events are rare, the other states lie along the orbits of the usual outcome.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from verify.classical.chains import Chain
from verify.classical.orbits import first_jumps, orbit_grid
from verify.classical.rules import TIE, Rule
from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.numerics.chains import LeapingKernel, SparseKernel

_COARSE_STATES = 250  # of the grid that preconditions the equations
_MAX_STATES = 2**15
_MAX_ENTRIES = 4 * 10**6  # states x atoms
_FIRST_ATOMS = 400  # the most at the first level
_RARE = 0.1  # the most that all outcomes but one may weigh, for orbits to pay
_VERY_RARE = 0.003  # below this, the jumps of a second event are within the error aimed at


class Atoms(NamedTuple):
    logs: Floats  # rising
    pre: Floats
    post: Floats

    def likely(self) -> Atoms:
        keep = self.pre + self.post > 1e-17
        return Atoms(*(column[keep] for column in self))

    def merged(self, most: int) -> Atoms:
        """At most about `most` atoms. Neighbours merge where they are both light and close."""
        finite = self.logs[np.isfinite(self.logs)]
        if len(finite) <= most:
            return self
        mass = (self.pre + self.post) / 2
        places = (self.logs.clip(finite[0], finite[-1]) - finite[0]) / (finite[-1] - finite[0])
        cells = np.floor(most / 2 * (np.cumsum(mass) - mass / 2 + places)) + np.sign(
            self.logs
        ) * np.isinf(self.logs)
        first = _distinct(cells)
        pre, post, moment = (
            np.add.reduceat(x, first) for x in (self.pre, self.post, mass * self.logs)
        )
        return Atoms(2 * moment / (pre + post), pre, post)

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


class AtomChain(Chain):
    jagged = True

    def __init__(self, atoms: Atoms, rule: Rule, level: int) -> None:
        self.rule, self.least_increment = rule, float(atoms.logs[0])
        self._atoms = atoms = atoms.merged(_FIRST_ATOMS << level)
        size = min(_MAX_STATES, max(_MAX_ENTRIES // len(atoms.logs), 2048))
        # A run of rare events has thousands of jumps in step, so the first level must be fine too.
        usual = None if rule.renews else atoms.usual
        size >>= (3 - level) * (2 if usual is None else 1)
        if usual is not None and abs(usual) < _VERY_RARE and atoms.pre.max() > 1 - _VERY_RARE:
            likely = atoms.logs[np.maximum(atoms.pre, atoms.post) > usual**2]
            jumps, complete = first_jumps(rule, usual, likely, _MAX_STATES // 4), False
        else:
            jumps, complete = _largest_jumps(atoms, rule, size // (2 if rule.renews else 3))
        jumps = np.sort(jumps)
        jumps = jumps[_distinct(jumps)]
        # The odd count keeps the levels from sharing states, and so from sharing errors.
        count = 2 + level if complete else size // 2 + 2 * level + 1
        self._orbits = None if complete or usual is None else orbit_grid(rule, usual, count, level)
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
        kept = np.unique(np.searchsorted(self.states, orbits.kept - 100 * TIE))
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
