"""Small changes to the optimal weights that bring a handover rule's delays down to D_inf.

The handover, the basis and the mesh each disturb the delays a little. Equal delays up to the
handover would take wild weights, so a quadratic program asks only that none be too high.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from verify.core.arrays import Floats
from verify.search.grid.chain import Chain
from verify.search.grid.staged_search import Solved
from verify.search.grid.tail import Tail
from verify.search.two_grids.handover import EarlySteps, performance

_CURVATURE = 0.3  # of the dual value in a smooth relative change of the weights, as measured
_DIFFERENCE = 1e-5  # the relative step of the Jacobian's differences
_BATCH_ENTRIES = 3 * 10**7  # floats held by one batch
_ROUGH_ERROR = 0.1  # of a change that the Jacobian predicts, relative to that change
_MODEL_ERROR = 0.005  # the same for a change that the model's mesh predicts
_CHEAP_WORK = 3 * 10**6  # nodes x steps
_MAX_STEPS = 6


class Margins(NamedTuple):
    """The room left for errors of prediction, as differences of logarithms."""

    delay: float  # of the early delays, below D_inf
    arl: float
    claim: float  # above the largest delay


class Equaliser:
    """Its unknowns are the weights at the knots, and log B. `values` are as in `performance`.

    `solved` holds the optimum on a middling mesh, the model, which predicts the effect of a change.
    The Jacobian comes from the mesh of the `rough` tail.
    """

    def __init__(self, solved: Solved, rough: Tail, arl: float) -> None:
        self._solved, self._log_arl = solved, math.log(arl)
        self._basis, self.origin = solved.iterate.basis, solved.iterate.unknowns[:-1]
        self._scales = np.append(np.maximum(self.origin[:-1], 1), 1)
        weights, survival = solved.iterate.weights, solved.swept.survival
        total_weight = arl + float((weights - 1) @ survival)
        self._prices = weights * survival / total_weight  # of slack in each log D_n
        by_knot = self._basis.hats.T @ (survival * np.maximum(weights, 1)) / total_weight
        self._roots = np.sqrt(_CURVATURE * np.append(by_knot, 1))
        # No weight can move the last delays, so their margin fades.
        self._fading = np.minimum(np.linspace(3, 0, len(weights)), 1) ** 2

        # Over a whole cell, the kinks that the cells put into the effect of B cancel.
        tail, chain = solved.tail, solved.tail.chain
        higher = tail.moved(chain, tail.boundary * math.exp(chain.step))
        self._at_origin = self.values(self.origin, chain, tail)
        self._by_boundary = (self.values(self.origin, chain, higher) - self._at_origin) / chain.step
        self._jacobian = np.column_stack([self._by_weights(rough), self._by_boundary])
        self.sensitivity = float(self._by_boundary[-2] / self._by_boundary[-1])

    def steps(self, unknowns: Floats) -> EarlySteps:
        return EarlySteps(self._basis.weights(unknowns[..., :-1]), self._solved.swept.boundaries)

    def values(self, unknowns: Floats, chain: Chain, tail: Tail) -> Floats:
        return performance(chain, self.steps(unknowns), tail)

    def slack(self, values: Floats) -> float:
        """The relative width that is lost to delays below the largest, and to a surplus of ARL."""
        delays, top = values[:-1], values[:-1].max()
        early = self._prices @ (top - delays)
        late = (1 - self._prices.sum()) * (top - delays[-1])
        return float(early + late + self.sensitivity * (values[-1] - self._log_arl))

    def mended(
        self, unknowns: Floats, chain: Chain, tail: Tail, margins: Margins
    ) -> tuple[Floats, Floats, Tail]:
        """Unknowns that meet the margins on these meshes, their predicted values and their tail."""
        # The model errs most where the steps are few, and there a second look is cheap.
        cheap = chain.size * self._basis.horizon < _CHEAP_WORK
        for _ in range(_MAX_STEPS):
            values = self.values(unknowns, chain, tail)
            unknowns, predicted = self._corrected(unknowns, values, margins)
            tail = tail.moved(tail.chain, math.exp(unknowns[-1]))
            error = (_ROUGH_ERROR if cheap else _MODEL_ERROR) * (predicted - values)
            if self._covered(error, margins) and predicted[-1] > self._log_arl + margins.arl / 2:
                return unknowns, predicted, tail
        raise ArithmeticError("the delays do not settle")

    def _corrected(self, start: Floats, values: Floats, margins: Margins) -> tuple[Floats, Floats]:
        """Better unknowns and their values, as the model predicts them from those at `start`."""
        unknowns, predicted, defect = start, values, None
        for _ in range(_MAX_STEPS):
            step = self._step(unknowns, predicted, margins)
            change = self._jacobian @ step
            unknowns = unknowns + step * self._scales
            unknowns[:-1] = unknowns[:-1].clip(0)
            if self._covered(_ROUGH_ERROR * (change - step[-1] * self._by_boundary), margins):
                predicted = predicted + change
                break
            if defect is None:
                defect = values - self._modelled(start)
            predicted = self._modelled(unknowns) + defect
        return unknowns, predicted

    def _covered(self, errors: Floats, margins: Margins) -> bool:
        room = margins.delay * self._fading + margins.claim
        delays_fit = (np.abs(errors[:-1] - errors[-2]) < room / 2).all()
        return bool(delays_fit and abs(errors[-1]) < margins.arl / 2)

    def _modelled(self, unknowns: Floats) -> Floats:
        if unknowns is self.origin:
            return self._at_origin
        tail, moved = self._solved.tail, unknowns[-1] - self.origin[-1]
        return self.values(unknowns, tail.chain, tail) + moved * self._by_boundary

    def _by_weights(self, tail: Tail) -> Floats:
        rows = self.origin + np.diag(_DIFFERENCE * self._scales)
        rows[-1] = self.origin
        batches = math.ceil(len(rows) * self._basis.horizon * tail.chain.size / _BATCH_ENTRIES)
        parts = np.array_split(rows, min(batches, len(rows)))
        found = np.concatenate([self.values(part, tail.chain, tail) for part in parts])
        return (found[:-1] - found[-1]).T / _DIFFERENCE

    def _step(self, unknowns: Floats, values: Floats, margins: Margins) -> Floats:
        """Least slack and distance from the origin, with the right ARL and no delay too high.

        log B gives its place to an allowance above D_inf, which keeps the program feasible.
        """
        jacobian, count = self._jacobian, len(unknowns)
        # The step is `fixed + keeping @ free`, where B follows the weights to keep the ARL.
        keeping, fixed = np.eye(count), np.zeros(count)
        keeping[-1] = np.append(-jacobian[-1, :-1] / jacobian[-1, -1], 0)
        fixed[-1] = (self._log_arl + margins.arl - values[-1]) / jacobian[-1, -1]

        below = jacobian[-2] - jacobian[:-1]
        slack = values[-2] - values[:-1] + below @ fixed - margins.delay * self._fading
        rows = below @ keeping
        gradient = np.append((self._prices @ rows)[:-1], 1)
        rows[:, -1] = 1
        place = np.append(((unknowns - self.origin) / self._scales)[:-1], 0)
        roots = np.append(self._roots[:-1], 1 / math.sqrt(100 * margins.claim))
        free = _nearest(
            -place - gradient / roots**2,
            roots,
            np.vstack([rows, np.eye(count)]),
            np.concatenate([-slack, -(unknowns / self._scales)[:-1], [0]]),
        )
        return fixed + keeping @ free


def _nearest(point: Floats, scales: Floats, rows: Floats, least: Floats) -> Floats:
    """The x with rows x >= least for which scales (x - point) is shortest (Lawson and Hanson)."""
    rows, least = rows / scales, least - rows @ point
    system = np.column_stack([rows, least]) / np.linalg.norm(rows, axis=1)[:, None]
    size = max(system[:, -1].max(), 1e-300)
    system[:, -1] /= size
    last = np.eye(len(point) + 1)[-1]
    residual = nnls(system.T, last, maxiter=30 * len(rows))[0] @ system - last
    return point - size * residual[:-1] / residual[-1] / scales
