"""The optimality conditions: equal delays where the weights are positive, and the right ARL."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.numerics.sweep import Ending, SoftChoice, Sweep, sweep
from verify.search.grid.basis import Basis
from verify.search.grid.chain import Chain
from verify.search.grid.tail import Tail

_BATCH_ENTRIES = 4 * 10**7  # floats held by one sweep


class Equations:
    """One equation for each knot (its mean delay is r), then ARL = gamma and D_inf = r.

    Each is a difference of logarithms of excesses over 1, so that all have one scale.
    """

    def __init__(self, chain: Chain, guide: Tail, basis: Basis, arl: float, clock: Clock) -> None:
        self.chain, self.guide, self.basis, self.arl, self.clock = chain, guide, basis, arl, clock
        self._latest: tuple[Floats, Sweep, Tail] | None = None

    def evaluate(self, unknowns: Floats) -> tuple[Sweep, Tail]:
        if self._latest is None or not np.array_equal(self._latest[0], unknowns):
            tail = self.guide.moved(self.chain, math.exp(unknowns[-2]))
            self._latest = unknowns.copy(), self._sweep(unknowns, [tail]), tail
        return self._latest[1:]

    def residual(self, unknowns: Floats) -> Floats:
        result, tail = self.evaluate(unknowns)
        return residuals(self.basis, self.arl, unknowns, result, [tail])

    def jacobian(self, unknowns: Floats) -> Floats:
        """By forward differences, all columns in a few batched sweeps."""
        base, tail = self.residual(unknowns), self.evaluate(unknowns)[1]
        # Rounding errors grow with the ARL, and features shrink as it nears 1.
        steps = min(1e-6 * math.sqrt(self.arl), 1e-4) * np.append(
            np.maximum(unknowns[:-2], 1), [0.1, 1]
        )
        moved = unknowns + np.diag(steps)
        tails = [tail] * len(unknowns)
        tails[-2] = self.guide.moved(self.chain, math.exp(moved[-2, -2]))
        batch = max(1, min(_BATCH_ENTRIES // self.basis.horizon, 30_000) // self.chain.size)
        columns = []
        for start in range(0, len(moved), batch):
            rows, their_tails = moved[start : start + batch], tails[start : start + batch]
            columns.append(
                residuals(self.basis, self.arl, rows, self._sweep(rows, their_tails), their_tails)
            )
        return (np.concatenate(columns) - base).T / steps

    def _sweep(self, rows: Floats, tails: list[Tail]) -> Sweep:
        self.clock.check()
        return best_rules(self.basis, rows, tails)


def best_rules(
    basis: Basis, rows: Floats, tails: list[Tail], choose: SoftChoice | None = None
) -> Sweep:
    """The best rule for one row of unknowns or for a batch, each with its tail."""
    chain, weights = tails[0].chain, basis.weights(rows[..., :-2])

    def stacked(parts: list[Floats] | list[float]) -> Floats:
        return np.reshape(parts, (*rows.shape[:-1], -1))

    rewards = stacked([tail.reward for tail in tails]) + np.exp(rows[..., -1:]) * (weights - 1)
    ending = Ending(
        stacked([tail.future_value for tail in tails]),
        stacked([tail.delay for tail in tails]),
        stacked([tail.run_length for tail in tails]),
    )
    swept = sweep(chain, weights, rewards, ending, chain.nodes[0] / 1000, choose)
    return replace(swept, boundaries=np.minimum(swept.boundaries, chain.nodes[-1]))


def residuals(basis: Basis, arl: float, rows: Floats, result: Sweep, tails: list[Tail]) -> Floats:
    laws = np.atleast_2d(result.last_law)
    limits = np.array([tail.late_delay(law) for tail, law in zip(tails, laws, strict=True)])
    return np.concatenate(
        [
            rows[..., -1:] - basis.averages(_log_excess(result.delays)),
            _log_excess(result.arl)[..., None] - math.log(arl - 1),
            rows[..., -1:] - _log_excess(limits).reshape(*rows.shape[:-1], 1),
        ],
        axis=-1,
    )


def _log_excess(values: Floats) -> Floats:
    return np.log(np.maximum(values - 1, 1e-15))
