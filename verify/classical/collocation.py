"""Any continuous model: collocation with piecewise polynomials in the state.

A bounded or singular L gives the mean times corners, at the states from which a corner of its law
leads to the threshold. Panels end there, and are split wherever the polynomials fit badly.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev, legendre

from verify.classical.chains import Chain
from verify.classical.increments import Increments
from verify.classical.normal import gauss_rule
from verify.classical.rules import TIE, Rule
from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.core.pulse import pulse
from verify.numerics.chains import DenseKernel

LEVELS = ((6, 1e-4), (8, 3e-6), (10, 1e-7), (12, 3e-9))  # nodes per panel, misfit allowed
_MAX_STATES = 1500
_WITH_ATOMS = 10  # times the misfit allowed
_BLOCK = 6000  # pieces integrated at once


@lru_cache
def _to_legendre(order: int) -> Floats:
    """From values at a panel's nodes to Legendre coefficients."""
    values = legendre.legvander(2 * gauss_rule(order)[0] - 1, order - 1)
    return np.asarray(np.linalg.inv(values), dtype=float)


class PanelChain(Chain):
    def __init__(self, law: Increments, rule: Rule, edges: Floats, order: int) -> None:
        self.rule, self.edges, self._law, self._order = rule, edges, law, order
        self.least_increment = law.least
        self._widths = np.diff(edges)
        nodes = edges[:-1, None] + self._widths[:, None] * gauss_rule(order)[0]
        self.states = np.append(0.0, nodes)
        self._cuts = np.minimum(rule.log_statistic(edges), rule.log_threshold)
        self._cuts[-1] = rule.log_threshold

    def rows(self, states: Floats, changed: bool) -> Floats:
        return self._both_rows(states)[int(changed)]

    def kernel(self, changed: bool) -> DenseKernel:
        return DenseKernel(self._kernels[int(changed)])

    @cached_property
    def _kernels(self) -> Floats:
        pieces = len(self.states) * (len(self._cuts) + len(self._law.edges))
        blocks = np.array_split(self.states, min(pieces // _BLOCK + 1, len(self.states)))
        return np.concatenate([self._both_rows(block) for block in blocks], axis=1)

    def _both_rows(self, states: Floats) -> Floats:
        """Integrate over the pieces of log L on which both G and the solution are polynomials."""
        pulse()
        law, order, panels = self._law, self._order, len(self._widths)
        cuts = self._cuts - states[:, None]
        ends = np.hstack([cuts, np.broadcast_to(law.edges, (len(states), len(law.edges)))])
        ranks = np.argsort(ends, axis=1, kind="stable")
        ends = np.take_along_axis(ends, ranks, axis=1)
        panel = np.cumsum(ranks <= panels, axis=1)[:, :-1] - 1  # -1 is state 0; the last, an alarm
        source = np.cumsum(ranks > panels, axis=1)[:, :-1] - 1
        used = (source >= 0) & (source < len(law.edges) - 1)
        used &= ends[:, 1:] > ends[:, :-1]
        row, panel, source = np.nonzero(used)[0], panel[used], source[used]
        low, length = ends[:, :-1][used], ends[:, 1:][used] - ends[:, :-1][used]

        nodes, weights = (part[:, None] for part in gauss_rule(order // 2 + 6))
        left, width = law.edges[source], np.diff(law.edges)[source]
        place = 2 * (low - left + length * nodes) / width - 1
        density = chebyshev.chebval(place, law.slopes[:, :, None, source], tensor=False)
        log_ratio = low + length * nodes
        masses = law.by_law(density * weights * (2 * length / width), log_ratio)
        # Totals of exactly 1 keep the table's error from being multiplied by the ARL.
        totals = law.below[0] + law.above + np.bincount(row, masses[0].sum(axis=0), len(states))

        goes_on = panel < panels
        row, panel = row[goes_on], panel[goes_on]
        log_ratio, masses = log_ratio[:, goes_on], masses[:, :, goes_on]
        inside = np.maximum(panel, 0)
        reached = self.rule.state(states[row] + log_ratio) - self.edges[inside]
        basis = legendre.legvander((2 * reached / self._widths[inside] - 1).clip(-1, 1), order - 1)
        moments = np.einsum("lqp,qpk->lkp", masses, basis)
        slot, slots = row * (panels + 1) + panel + 1, len(states) * (panels + 1)
        sums = np.array([[np.bincount(slot, part, slots) for part in parts] for parts in moments])
        sums = sums.transpose(0, 2, 1).reshape(2, len(states), panels + 1, order)
        on_nodes = (sums[:, :, 1:] @ _to_legendre(order)).reshape(2, len(states), -1)
        rows = np.concatenate([sums[:, :, :1, 0], on_nodes], axis=2)
        rows[:, :, 0] += law.below[:, None] * (cuts[:, -1] > law.edges[0])
        rows[0] /= totals[:, None]
        return rows

    def misfits(self) -> Floats:
        """By panel, about the relative error in the mean times that its polynomials cause."""
        order = self._order
        starts = np.append(1.0, np.repeat(self._widths / self.edges[-1] / order, order))
        total = np.zeros(len(self._widths))
        for kernel in (self.pre, self.post):
            times = kernel.mean_time
            last = np.abs(times[1:].reshape(-1, order) @ _to_legendre(order)[-2:].T).sum(axis=1)
            visits = np.abs(kernel.resolvent(starts, True)[1:]).reshape(-1, order).sum(axis=1)
            total += (last / abs(times[0]) - 1e-14).clip(0) * visits
        return total


class FittedChains:
    """Chains by rule and level. Each level's panels are fitted once, from those of the last."""

    def __init__(self, law: Increments, strength: float) -> None:
        self._law, self._strength = law, strength
        self._edges: dict[tuple[float, float, int], Floats] = {}

    def __call__(self, rule: Rule, level: int) -> PanelChain:
        tie = TIE if self._law.has_atoms else 0
        return self._fitted(rule.at(rule.log_threshold - tie), level)

    def _fitted(self, rule: Rule, level: int) -> PanelChain:
        (order, allowed), law = LEVELS[level], self._law
        if (known := self._edges.get((rule.floor, rule.log_threshold, level))) is not None:
            return PanelChain(law, rule, known, order)
        corners = _corners(law, rule, 4 + 2 * level)
        if level:
            coarser = self._edges.get((rule.floor, rule.log_threshold, level - 1))
            edges = np.union1d(
                self._fitted(rule, level - 1).edges if coarser is None else coarser, corners
            )
            edges = edges[np.diff(edges, prepend=-1) > 1e-12]
        else:
            edges = _first_edges(self._strength, rule.top, corners)
        # Atoms put jumps everywhere, which no panels can all follow.
        allowed *= _WITH_ATOMS if law.has_atoms and not rule.renews else 1
        for _ in range(10):
            chain = PanelChain(law, rule, edges, order)
            misfits = chain.misfits()
            room = (_MAX_STATES * (level + 2) // 5 // order - len(misfits)) // 2
            worst = np.argsort(-misfits)[: max(room, 0)]
            worst = worst[(misfits[worst] > allowed) & (np.diff(edges)[worst] > 1e-9)]
            if not len(worst) or not 0 < chain.pre.mean_time[0] < 1e13:
                break
            low, high = edges[worst], edges[worst + 1]
            near_low, near_high = low + (high - low) / 8, high - (high - low) / 8
            cuts = (
                (low + high) / 2,
                near_low[np.isin(low, corners)],
                near_high[np.isin(high, corners)],
            )
            edges = np.unique(np.concatenate([edges, *cuts]))
        self._edges[rule.floor, rule.log_threshold, level] = chain.edges
        return chain


def _corners(law: Increments, rule: Rule, generations: int) -> Floats:
    """The states where the mean times are least smooth. Each generation is smoother."""
    found = np.empty(0)
    # Atoms can put the statistic exactly on a corner from the floor, so those are set off a little.
    targets = np.array([rule.log_threshold, rule.floor + 3e-9 * law.has_atoms])
    for _ in range(generations):
        states = np.unique(targets[:, None] - law.corners)
        states = states[(states > 1e-9) & (states < rule.top - 1e-9)]
        if len(found) + len(states) > 6 * generations:
            break
        found, targets = np.append(found, states), rule.log_statistic(states)
    found.sort()
    return found[np.diff(found, prepend=0) > 1e-9]


def _first_edges(strength: float, top: float, corners: Floats) -> Floats:
    """Panels a few steps wide: wider ones would lose touch with their neighbours."""
    width = min(max(top / 40, 3 * strength), 14 * strength, 1.5)
    layer = 3 * strength * np.array([1.0, 2.5])
    layer = layer[(layer < width) & (3 * layer < top)]
    fixed = np.unique(np.concatenate([[0, top], corners, layer, top - layer]))
    parts = [
        np.linspace(low, high, math.ceil((high - low) / width), endpoint=False)
        for low, high in pairwise(fixed)
    ]
    return np.concatenate([*parts, [top]])
