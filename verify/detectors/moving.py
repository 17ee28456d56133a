"""Running the certified rule on moving nodes: thinned, completed and calibrated."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from verify.certify.certificate import Certificate
from verify.certify.fixed import COIN_BITS, ONE, SURE, Integers
from verify.certify.moving.nodes import POSITION_BITS
from verify.certify.moving.upper import Chances, MovingRule, Step
from verify.core.arrays import Floats
from verify.core.precision import working_precision
from verify.detectors.automaton import MAX_REMEMBERED, within_limit
from verify.detectors.rule import Coin, Rule, Run, ratio
from verify.detectors.step_tables import CELL_PRECISION, RARE
from verify.detectors.storage import stored
from verify.models.observations import Observations

_Move = tuple[int, int, float, float]


class MovingNodeRule(Rule):
    """A position is a node, and a score is a class (docs/proof-moving.md, part 3).

    Only the thinning coins are tabulated. A step computes its landing as the checker does.
    """

    def __init__(
        self, certificate: Certificate, witness: MovingRule, observations: Observations
    ) -> None:
        self._coins, self._nodes = witness.coins, witness.coins.nodes
        nodes, self._counts = self._nodes, observations.counts
        entries = within_limit((witness.settled + nodes.period) * nodes.size)
        with working_precision(CELL_PRECISION):
            self._atom_logs = observations.atom_logs()
        self._known: dict[float, int] = {}
        self._moves: dict[int, _Move] = {}
        self._frames = [frame.tolist() for frame in nodes.frames]
        self._weights, self._ratios = nodes.weights.tolist(), nodes.ratios.tolist()
        self._shifts = (nodes.anchors - nodes.origin).tolist()
        self._ramps = [ramp.tolist() for ramp in witness.coins.ramps]
        self._keeps = [*witness.coins.keeps.tolist(), SURE]
        self._unit = max(self._weights[-1], 1)
        self._boundaries = (witness.shown_boundaries / self._unit).tolist()

        self._arl = Fraction(0)  # of the thinned rule, in units of 1 / ONE
        self._thinning = stored(self._thinning_coins(certificate, witness), entries)
        steps = len(self._thinning)
        self._extra = [1.0] * steps  # by step, a coin that ignores the data
        self._extra[0] = float((certificate.arl - 1) / (self._arl / ONE - 1))  # Lemma 4.8
        self._late_go_on = float(1 - 1 / certificate.upper)
        if steps == witness.settled + nodes.period:
            self._again = witness.settled  # the time that follows the last step
        else:  # Lemma 4.7: a geometric tail for the sure stop, which leaves the mean time as it is
            self._again = steps
            self._extra[-1] /= float(certificate.upper)

    def _thinning_coins(self, certificate: Certificate, witness: MovingRule) -> Iterator[Floats]:
        """For each step that some runs survive, by the node after it."""
        chances = Chances(certificate.model, self._nodes.cuts)
        pre, earlier = chances.pre / ONE, None
        for time, (mass, factor) in enumerate(self._laws(witness, chances)):
            later = mass.astype(float) * float(factor)
            if not later.any():
                return
            if earlier is not None:
                yield _thinning(self._coins.step(time - 1), pre * earlier, later)
            earlier = later

    def _laws(self, witness: MovingRule, chances: Chances) -> Iterator[tuple[Integers, Fraction]]:
        """mu_0, ..., mu_{J+m}, each as a vector and a factor."""
        for time, mass in enumerate(witness.masses(chances)):
            if time < witness.settled:
                self._arl += int(mass.sum())
                yield mass, Fraction(1)
        share, tail = witness.tail_share(mass), witness.tail_masses(chances)[:-1]
        self._arl += share * sum(int(mass.sum()) for mass in tail) / (1 - witness.survival)
        yield from ((mass, share) for mass in tail)
        yield witness.mass, share * witness.survival

    def start(self, coin: Coin) -> int:
        return 0

    def score(self, x: float, log_ratio: float) -> int:
        if self._counts is None:
            return bisect_left(self._nodes.cuts, self._atom_logs.get(log_ratio, log_ratio))
        if (known := self._known.get(x)) is None:
            with working_precision(CELL_PRECISION):
                exact = self._counts.least_log(int(x))
            known = 0 if exact is None else bisect_left(self._nodes.cuts, exact)
            if len(self._known) < MAX_REMEMBERED:
                self._known[x] = known
        return known

    def scores(self, xs: Floats, log_ratios: Floats) -> list[int]:
        keys = log_ratios if self._counts is None else xs
        distinct = np.unique(keys)
        places, rows = np.searchsorted(distinct, keys), np.zeros(len(distinct), int)
        rows[places] = np.arange(len(keys))  # any row of each value serves
        classes = map(self.score, xs[rows].tolist(), log_ratios[rows].tolist())
        return np.fromiter(classes, int)[places].tolist()

    def scan(self, scores: Iterable[int], run: Run, coin: Coin, restart: bool) -> list[int]:
        time, node, alarms, moves = run.time, run.position, [], self._moves
        size, classes = self._nodes.size, len(self._ratios)
        for place, score in enumerate(scores, 1):
            earlier_time, earlier_node, toss = time, node, coin()
            key = (time * classes + score) * size + node
            time, node, higher, go_on = moves.get(key) or self._move(key, time, node, score)
            if toss < go_on:
                if toss < higher:
                    node += 1
            else:
                alarms.append(place)
                time, node = 0, 0
                if not restart:
                    break
        run.time, run.position = time, node
        run.earlier_time, run.earlier_position = earlier_time, earlier_node
        return alarms

    def _move(self, key: int, time: int, node: int, score: int) -> _Move:
        """The next time, and `_step`. A run meets the same few again and again."""
        steps = len(self._thinning)
        if time == steps:
            return time, node, 0.0, self._late_go_on
        move = (time + 1 if time + 1 < steps else self._again, *self._step(time, node, score))
        if len(self._moves) < MAX_REMEMBERED:
            self._moves[key] = move
        return move

    def _step(self, time: int, node: int, score: int) -> tuple[int, float, float]:
        """The node to move to, and the probabilities to go on one node higher, and at all."""
        last = len(self._keeps) - 1
        ramp = self._ramps[self._coins.place(time) * len(self._ratios) + score]
        index = node - ramp[0] + 1
        chance = SURE if index < 1 else ramp[index] if index < len(ramp) else 0
        go_on = (chance * self._keeps[min(time, last)] >> COIN_BITS) / SURE * self._extra[time]

        position = self._ratios[score] * self._state(time, node) >> POSITION_BITS
        frame, shift = (
            self._frames[(time + 1) % len(self._frames)],
            self._shifts[min(time + 1, last)],
        )
        below, thinning = bisect_right(frame, position - shift), self._thinning[time]
        if below == len(frame):
            return below, 0.0, go_on * thinning[below]
        left = max(frame[below - 1] + shift, 0) if below else 0
        share = ((position - left) << COIN_BITS) // (frame[below] + shift - left) / SURE
        higher = go_on * share * thinning[below + 1]
        return below, higher, higher + go_on * (1 - share) * thinning[below]

    def _state(self, time: int, node: int) -> int:
        """w_t + x_t(j)."""
        known, frame = min(time, len(self._keeps) - 1), self._frames[time % len(self._frames)]
        return int(self._weights[known] + (node and max(frame[node - 1] + self._shifts[known], 0)))

    def reading(self, time: int, position: int, log_ratio: float) -> tuple[float, float | None]:
        boundary = self._boundaries[min(time, len(self._boundaries) - 1)]
        statistic = ratio(log_ratio) * self._state(time, position) / self._unit
        return statistic, None if time == len(self._thinning) else boundary

    def has_state(self, time: int, position: object) -> bool:
        in_time = time < max(len(self._thinning), self._again + 1)
        return in_time and type(position) is int and 0 <= position < self._nodes.size


def _thinning(step: Step, flow: Floats, later: Floats) -> Floats:
    """By node, the coin that leaves the law `later` of this flow by class and node."""
    going_on, below, size = flow * (step.go_on / SURE), step.below.ravel(), len(later)
    higher = going_on * (step.higher / SURE)
    arriving = np.bincount(below, (going_on - higher).ravel(), size)
    arriving += np.bincount(below + 1, higher.ravel(), size + 1)[:size]
    # The checker rounds the rarest masses to 0, and an outlier that leads there is no alarm.
    common = arriving > RARE * later.sum() / size
    return np.minimum(np.divide(later, arriving, out=np.ones(size), where=common), 1)
