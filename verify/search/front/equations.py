"""The optimality conditions for a rule that stops from the top, as much as the delays allow.

To stop high states raises the delay of those that are left. So D_n <= r sets a *quota* A_n / r
for q_n. The rule stops down to that quota, but no state that is worth keeping at w_n = 0. The
last state stopped is the *front*, and w_n must be its *price*: the weight that makes it a tie.

The unknowns are w_0..w_{K-1}, the logs of the K quotas, log(lambda + r - 1) and log(r - 1).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.search.front.tail import TINY, EvenTail, cell_edges
from verify.search.front.walk import Walk
from verify.search.moving.equations import Lagrangian
from verify.search.moving.ladder import Ladder, Step

_FIRM = 1000  # times as stiff


@dataclass(eq=False)
class Equations:
    """A quota gives way by the share (price - w_n) / `stiffness`, so that all is continuous.

    `firm` quotas all but hold: then the delays are met, whatever the error in the prices.
    """

    ladder: Ladder
    arl: float
    horizon: int
    stiffness: float
    firm: bool = False
    guess: Floats | None = None  # of the tail's future value

    @property
    def cells(self) -> int:
        """Steps times nodes times events."""
        return self.horizon * self.ladder.size * self.ladder.outcomes.quiet

    def scales(self, unknowns: Floats) -> Floats:
        """A change of each unknown that would alone change its own residual by about 1."""
        scales = np.ones(len(unknowns))
        scales[0], scales[1 : self.horizon] = unknowns[0], self.stiffness
        return scales

    def residuals(self, unknowns: Floats) -> Floats:
        """For a batch, by column. The first member should lie among the others."""
        return Cut(self, unknowns).residuals


class Cut:
    """The rule of each column of `unknowns`. Arrays are by time, then member, then rung."""

    def __init__(self, equations: Equations, unknowns: Floats) -> None:
        ladder, horizon = equations.ladder, equations.horizon
        self._equations, self._quotas = equations, np.exp(unknowns[horizon:-2])
        self._stiffness = equations.stiffness * (_FIRM if equations.firm else 1)
        self.reward, self.risk = np.exp(unknowns[-2]), 1 + np.exp(unknowns[-1])
        weights = np.vstack([unknowns[:horizon], np.ones_like(self.risk)])
        self._walk = walk = Walk(ladder, weights)
        future, delay, run_length, delay_sum, inside = self._ending()
        self._first, prices = self._prices(future)
        masses, self._keeps = self._stopped(prices, inside)
        survival, totals = masses.sum(axis=2), np.empty_like(self._quotas)
        quiet = float(ladder.outcomes.post[-1])
        for n in reversed(range(horizon)):
            pulse()
            delay[:, self._first :] *= self._keeps[n + 1]
            events = walk.over_events(n, delay, walk.tilts)
            events += 1
            delay = quiet * walk.carried_back(n, delay)
            delay += events
            np.vecdot(delay, masses[n], out=totals[n])

        late, late_total = np.vecdot(masses[-1], [run_length, delay_sum])
        wanted = np.log(totals / self.risk)
        slack = survival[:-1] / self._quotas - 1
        unmet = np.minimum(weights[:-1] / self._stiffness, slack)
        unmet[0] = -wanted[0]
        miss = np.log((survival[:-1].sum(axis=0) + late) / equations.arl)
        self.residuals = np.vstack(
            [unmet, unknowns[horizon:-2] - wanted, miss, np.log(self.risk * late / late_total)]
        )

    def _ending(self) -> Floats:
        """The tail's `ending` and `inside`. Members of one reward share a tail, up to scale."""
        walk, equations = self._walk, self._equations
        unit, phase = float(walk.unit[0]), walk.horizon % walk.ladder.period
        ending, scales = np.empty((5, *walk.shape)), walk.unit / unit
        for reward in np.unique(self.reward):
            tail = EvenTail(walk.ladder, unit, unit * reward, None, equations.guess)
            if reward == self.reward[0] and 0 < tail.delay[0, 0] < np.inf:
                equations.guess = tail.future
            parts = [*tail.ending(walk.horizon), tail.inside[phase]]
            for member in np.flatnonzero(self.reward == reward):
                nodes = (walk.rungs[-1] + walk.anchors[-1, member]) / scales[member]
                ending[:, member] = [np.interp(nodes, tail.nodes[phase], part) for part in parts]
        ending[0] *= scales[:, None]
        return ending

    def _prices(self, future: Floats) -> tuple[int, Floats]:
        """The lowest rung that may be stopped, and the prices from it up.

        A front that does not tie now will not gain later, so its price weighs one step's reward
        and the events alone.
        """
        walk, quiet = self._walk, float(self._walk.ladder.outcomes.pre[-1])
        rewards = (self.reward + (self.risk - 1) * (walk.weights - 1)) * walk.unit
        gains = (rewards - walk.anchors)[:, :, None] - walk.rungs[:, None, :]
        value = np.maximum(gains[-1] + future, 0)
        for n in reversed(range(walk.horizon)):
            pulse()
            gain = gains[n]
            gain += walk.over_events(n, value, walk.ones)
            value = quiet * walk.carried_back(n, value)
            value += gain
            np.maximum(value, 0, out=value)
        slopes, weights = (self.risk * walk.unit)[:, None], walk.weights[:, :, None]
        priced = (gains[1:-1] < weights[1:-1] * slopes).any(axis=(0, 1))
        # A whole period's rise lies below them, so that fresh rungs come in uncut.
        rise = walk.ladder.rise
        first = max(min(int(priced.argmax()), len(priced) - rise) - rise - 3, 0)
        return first, weights - gains[:, :, first:] / slopes

    def _stopped(self, prices: Floats, inside: Floats) -> tuple[Floats, Floats]:
        """The masses, and the shares kept from the first priced rung up.

        The mass on a node is spread evenly over what is `left` of its cell, so the price and q_n
        both rise linearly with the share kept. That share makes the price meet the quota's *bid*,
        w_n + stiffness (1 - q_n / quota), unless the price is negative.
        """
        walk, first, stiffness = self._walk, self._first, self._stiffness
        edges = cell_edges(prices)
        widths = np.diff(edges) + TINY
        keeps = (-edges[..., :-1] / widths).clip(0, 2)  # for now, the shares that have no price
        # The run with no event lies on its rung, and not in a cell.
        times = np.arange(walk.horizon)
        rungs = walk.start - first + walk.ladder.rise * (times // walk.ladder.period)
        there = (rungs >= 0) & (rungs < prices.shape[2])
        atom = times[there], slice(None), rungs[there]
        edges[atom], widths[atom] = prices[atom], TINY
        bids = (walk.weights[:-1] + stiffness)[:, :, None] - edges[:-1, :, :-1]
        # Survivors cannot be won back, so firm quotas also provide for all later ones.
        highest = np.maximum.accumulate(self._quotas[::-1])[::-1]
        rates = (stiffness / (highest if self._equations.firm else self._quotas))[:, :, None]

        masses, left = np.zeros((walk.horizon + 1, *walk.shape)), np.ones(prices.shape[1:])
        masses[0, :, walk.start] = 1
        for n in range(1, walk.horizon + 1):
            pulse()
            masses[n] = mass = walk.advance(n - 1, masses[n - 1])
            left, keep = walk.carried(n - 1, left, 1), keeps[n]
            if n < walk.horizon:
                cost = rates[n] * mass[:, first:]
                room = bids[n] - rates[n] * mass.cumsum(axis=1)[:, first:]
                room += cost
                cost += widths[n] * left
                keep /= left
                np.maximum(keep, room / cost, out=keep)
            else:
                keep[:] = inside[:, first:] / left
            np.minimum(keep, 1, out=keep)
            left = np.maximum(left * keep, 1e-50)
            masses[n, :, first:] *= keep
        return masses, keeps

    def problem(self) -> Lagrangian:
        """The first member's, on the checker's nodes."""
        equations, weights = self._equations, self._walk.weights[:-1, 0]
        problem = _Stopped(equations.ladder, weights, self.reward[0], None, equations.guess)
        problem.keeps = self._keeps[:, 0]
        return problem


class _Stopped(Lagrangian):
    """Its steps keep the shares `keeps` of the highest nodes, in place of the best ones."""

    kind_of_tail = EvenTail
    keeps: Floats

    def backward(self, risk: float) -> Iterator[tuple[Step, Floats]]:
        keep = np.ones(self.ladder.size)
        for highest, (step, future) in zip(self.keeps[:0:-1], super().backward(risk), strict=True):
            keep[-len(highest) :] = highest
            yield step._replace(go_on=step.read(keep)), future
