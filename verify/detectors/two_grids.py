"""Running the certified rule of a `handover` witness (docs/proof-two-grids.md, part 2)."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice
from operator import itemgetter

import numpy as np

from verify.certify.certificate import Certificate
from verify.certify.two_grids import HandoverRule
from verify.certify.upper import RuleWitness
from verify.core.arrays import Floats
from verify.detectors.automaton import AutomatonRule
from verify.detectors.rule import Coin, Rule, Run
from verify.detectors.step_tables import Thinning
from verify.models.observations import Observations

_Score = tuple[int, int]  # on the early grid, and on the tail's
_STATIONARY = 1  # the tail's time once it is past the calibration of a rule that starts in it


class _EarlyRule(AutomatonRule):
    """The steps up to the handover. `ends` lays out the law there on [0, 1]."""

    def __init__(
        self, certificate: Certificate, witness: HandoverRule, observations: Observations
    ) -> None:
        self._later_steps = witness.tail.survival / (1 - witness.tail.survival)
        super().__init__(certificate, witness.early, observations)

    def _finish(self, certificate: Certificate, witness: RuleWitness, thinning: Thinning) -> None:
        mass, unit = thinning.last_law
        self.ends: list[float] = (np.append(0, np.cumsum(mass)) / mass.sum()).tolist()
        arl: Fraction = thinning.arl + int(mass.sum()) * unit * self._later_steps
        self._scale(0, (certificate.arl - 1) / (arl - 1))  # Lemma 4.8
        self._stages.append(())  # never taken, but it lets the time reach the handover


class TwoGridRule(Rule):
    """A position is a node of the early grid before the time K - 1, and of the tail's from then."""

    def __init__(
        self, certificate: Certificate, witness: HandoverRule, observations: Observations
    ) -> None:
        self._handover = len(witness.weights) - 1
        self._early = _EarlyRule(certificate, witness, observations)
        self._late = AutomatonRule(certificate, witness.stationary, observations)
        mass = np.trim_zeros(witness.tail.mass, "b")
        self._late_ends: list[float] = (np.cumsum(mass) / mass.sum()).tolist()[:-1]

    def start(self, coin: Coin) -> int:
        return self._early.start(coin)

    def score(self, x: float, log_ratio: float) -> _Score:
        return self._early.score(x, log_ratio), self._late.score(x, log_ratio)

    def scores(self, xs: Floats, log_ratios: Floats) -> list[_Score]:
        early, late = (rule.scores(xs, log_ratios) for rule in (self._early, self._late))
        return list(zip(early, late, strict=True))

    def scan(self, scores: Iterable[_Score], run: Run, coin: Coin, restart: bool) -> list[int]:
        listed = list(scores)
        waiting, done = iter(listed), 0
        alarms: list[int] = []
        while done < len(listed) and (restart or not alarms):
            if run.time < self._handover:
                count = min(self._handover - run.time, len(listed) - done)
                found = self._scan_early(islice(waiting, count), run, coin)
            else:
                count, found = len(listed) - done, self._scan_late(waiting, run, coin)
            done += found[0] if found else count
            alarms += [done] * len(found)
        return alarms

    def _scan_early(self, scores: Iterable[_Score], run: Run, coin: Coin) -> list[int]:
        found = self._early.scan(map(itemgetter(0), scores), run, coin, restart=False)
        if run.time == self._handover:
            low, high = self._early.ends[run.position : run.position + 2]
            run.position = bisect_right(self._late_ends, low + coin() * (high - low))
        return found

    def _scan_late(self, scores: Iterable[_Score], run: Run, coin: Coin) -> list[int]:
        late = Run(_STATIONARY, run.position)
        found = self._late.scan(map(itemgetter(1), scores), late, coin, restart=False)
        run.earlier_time, run.earlier_position = run.time, late.earlier_position
        run.time, run.position = (0, self.start(coin)) if found else (run.time, late.position)
        return found

    def reading(self, time: int, position: int, log_ratio: float) -> tuple[float, float | None]:
        if time < self._handover:
            return self._early.reading(time, position, log_ratio)
        return self._late.reading(_STATIONARY, position, log_ratio)

    def has_state(self, time: int, position: object) -> bool:
        if time < self._handover:
            return self._early.has_state(time, position)
        return time == self._handover and self._late.has_state(_STATIONARY, position)
