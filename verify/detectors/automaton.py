"""Running the certified automaton: thinned, completed and calibrated."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np

from verify.certify.certificate import Certificate
from verify.certify.upper import RuleWitness
from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.core.precision import working_precision
from verify.detectors.rule import Coin, Rule, Run, finite, ratio
from verify.detectors.step_tables import CELL_PRECISION, Thinning
from verify.detectors.storage import stored
from verify.models.observations import Observations

MAX_NODE_STEPS = 2 * 10**8  # the tables take up to 24 bytes for each
MAX_REMEMBERED = 100_000  # outcomes of a discrete law, or moves


def node_steps(witness: RuleWitness) -> int:
    """The most cells in all of a rule's tables, or `InputError` if they are too many."""
    steps = len(witness.weights) + (witness.tail.settling_steps if witness.tail else 0)
    return within_limit(steps * (witness.grid.size + 1))


def within_limit(cells: int) -> int:
    if cells > MAX_NODE_STEPS:
        raise InputError(
            f"the rule has more than the limit of {MAX_NODE_STEPS:,} nodes x steps for a "
            "detector; use a certificate with a wider rtol"
        )
    return cells


class AutomatonRule(Rule):
    """A position is a node j. A score is k = ceiling(log L / h), so that L x_j is in cell j + k."""

    def __init__(
        self, certificate: Certificate, witness: RuleWitness, observations: Observations
    ) -> None:
        self._grid, self._step = witness.grid, float(witness.grid.step)
        self._counts = observations.counts
        self._known: dict[float, int] = {}
        with working_precision(CELL_PRECISION):  # an atom can lie on a cell's edge
            self._atoms = {
                log: self._cell(exact) for log, exact in observations.atom_logs().items()
            }
        thinning = Thinning(certificate.model, witness)
        start = np.cumsum(thinning.start())
        self._start = (start / start[-1]).tolist()
        tables = stored(chain.from_iterable(thinning.stages()), 3 * node_steps(witness))
        self._stages: list[tuple[Any, ...]] = [
            (len(tables[i]) - 1, *tables[i : i + 3]) for i in range(0, len(tables), 3)
        ]
        self._boundaries: list[float | None] = [finite(b) for b in witness.boundaries]
        self._finish(certificate, witness, thinning)

    def _finish(self, certificate: Certificate, witness: RuleWitness, thinning: Thinning) -> None:
        """Say what follows the last step, and bring the ARL down to gamma."""
        if thinning.dies_out:
            self._complete(certificate.upper)
        elif len(self._stages) == 1:  # the calibration is for the first step alone
            self._stages *= 2
        self._scale(0, (certificate.arl - 1) / (thinning.arl - 1))  # Lemma 4.8

        later = None if witness.tail is None else finite(witness.tail.boundary)
        self._boundaries = (self._boundaries + [later] * len(self._stages))[: len(self._stages)]
        if thinning.dies_out:
            self._boundaries[-1] = None

    def _complete(self, risk: Fraction) -> None:
        """Lemma 4.7: for the sure stop, a geometric tail that leaves the mean time as it is."""
        self._scale(len(self._stages) - 1, 1 / risk)
        self._stages.append((0, [0], [0.0], [float(1 - 1 / risk)]))

    def _scale(self, time: int, go_on: Fraction) -> None:
        """Add a coin to the step from `time`."""
        top, nodes, *chances = self._stages[time]
        scaled = ((np.array(chance) * float(go_on)).tolist() for chance in chances)
        self._stages[time] = (top, nodes, *scaled)

    def start(self, coin: Coin) -> int:
        return bisect_right(self._start, coin())

    def score(self, x: float, log_ratio: float) -> int:
        if self._counts is not None:
            known = self._known.get(x)
            return self._exact_score(x) if known is None else known
        if self._atoms and log_ratio in self._atoms:
            return self._atoms[log_ratio]
        cells, size = log_ratio / self._step, self._grid.size
        return math.ceil(cells) if -size < cells < size else size if cells > 0 else -size

    def scores(self, xs: Floats, log_ratios: Floats) -> list[int]:
        if self._counts is not None:
            outcomes, places = np.unique(xs, return_inverse=True)
            return np.array([self.score(x, 0) for x in outcomes.tolist()])[places].tolist()
        size = self._grid.size
        cells = np.ceil(log_ratios / self._step).clip(-size, size).astype(np.int64)
        for log_ratio, cell in self._atoms.items():
            cells[log_ratios == log_ratio] = cell
        return cells.tolist()

    def _cell(self, least_log: Fraction | None) -> int:
        size = self._grid.size
        cell = -size if least_log is None else math.ceil(least_log / self._grid.step)
        return min(max(cell, -size), size)

    def _exact_score(self, outcome: float) -> int:
        assert self._counts is not None
        with working_precision(CELL_PRECISION):
            score = self._cell(self._counts.least_log(int(outcome)))
        if len(self._known) < MAX_REMEMBERED:
            self._known[outcome] = score
        return score

    def scan(self, scores: Iterable[int], run: Run, coin: Coin, restart: bool) -> list[int]:
        stages, start, alarms = self._stages, self._start, []
        time, node, last = run.time, run.position, len(stages) - 1
        for place, score in enumerate(scores, 1):
            earlier_time, earlier_node = time, node
            top, nodes, higher, go_on = stages[time]
            cell = node + score
            if cell > top:
                cell = top
            elif cell < 0:
                cell = 0
            toss = coin()
            if toss < go_on[cell]:
                node = nodes[cell] + 1 if toss < higher[cell] else nodes[cell]
                if time < last:
                    time += 1
            else:
                alarms.append(place)
                time, node = 0, bisect_right(start, coin())
                if not restart:
                    break
        run.time, run.position = time, node
        run.earlier_time, run.earlier_position = earlier_time, earlier_node
        return alarms

    def reading(self, time: int, position: int, log_ratio: float) -> tuple[float, float | None]:
        return ratio(log_ratio + (self._grid.first + position) * self._step), self._boundaries[time]

    def has_state(self, time: int, position: object) -> bool:
        return (
            time < len(self._stages) and type(position) is int and 0 <= position < self._grid.size
        )
