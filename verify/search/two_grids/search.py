"""Optimal weights from cheap meshes, then a sweep or two on the meshes of the witnesses."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from verify.certify import limits
from verify.core.arrays import Floats
from verify.numerics.meshes import Mesh
from verify.search.driver import Rated, Stage
from verify.search.endings import PastLimit
from verify.search.forecasts import mixing_steps
from verify.search.grid.basis import Basis
from verify.search.grid.chain import Chain
from verify.search.grid.check_time import CheckTime
from verify.search.grid.dual import DualPlan
from verify.search.grid.next_stage import better_mesh
from verify.search.grid.rule import LOSS_PER_NODE
from verify.search.grid.smooth_search import SmoothSearch
from verify.search.grid.staged_search import GridStage, Solved
from verify.search.grid.tail import Tail
from verify.search.two_grids.equaliser import Equaliser, Margins
from verify.search.two_grids.handover import handover_loss
from verify.search.two_grids.plans import HandoverPlan, TwoGridDualPlan
from verify.search.two_grids.sizing import Sizing

# How a goal, a relative width, is shared out.
_USABLE_SHARE = 0.95  # the witnesses take the rest
_MESH_SHARE = 0.84
_HORIZON_SHARE = 0.025
_BASIS_SHARE = 0.06
_DROPPED_SHARE = 0.03  # the dual leaves out the last weights
_MARGIN_SHARES = Margins(delay=0.03, arl=0.03, claim=0.01)

_ROUGH_WIDTH = 3e-3
_REHEARSAL = 25  # a stage this much wider costs a fifth, and shows what the meshes lose
_LOSS_GROWTH = 1.15  # finer meshes lose a little more than the square of their step suggests
_FIRST_LOSS = 0.45  # the width over (step / strength)^2, until it has been measured
_LEAST_NODES = 130  # of a mesh for Jacobians; fewer would save no time
_MAX_KNOTS = 100
_FITTING_SECONDS = 6e-3  # for each early step, before the stages
_MAX_ROUNDS = 16  # of fitting the basis
_MAX_STAGES = 3  # at the goal; the first nearly always meets it

_log = logging.getLogger(__name__)


class TwoGridSearch(SmoothSearch):
    _limit: PastLimit | None = None  # one that has relaxed the goal

    def stages(self) -> Iterator[GridStage]:
        start = self._first_guess()
        first = self._solve(self._guide.chain, start, None, 1e-2)
        yield self._first_stage(first, max(self.rtol, 1e-2))

        # The fit leaves nothing to show if it is cut off, so a rough one may have to come first.
        fitting = _FITTING_SECONDS * self._horizon(self.rtol) * self.clock.slowdown
        if 4 * fitting > self.clock.remaining and self.rtol < _ROUGH_WIDTH / 10:
            yield from self._pass(first, _ROUGH_WIDTH)
        goal = self.affordable_goal(self.rtol, lambda goal: self._whole_seconds(first, goal))
        yield from self._pass(first, min(goal, max(self.width / 3, self.rtol)))
        if self._limit is not None:
            raise self._limit

    def _pass(self, first: Solved, goal: float) -> Iterator[GridStage]:
        """From the first solution to the goal. It takes nothing from an earlier pass."""
        self._trim_guide(first, goal)
        coarse = self._fitted(first, goal)
        sizing = self._sizing(coarse, coarse.iterate.basis.horizon, goal)
        # The weights from a mesh are off by its relative loss, and that costs its square.
        step = min(1.3 * self.strength * goal**0.25, self._guide.chain.step / 2)
        self._chains.append(self._chain(coarse, step, sizing.steps(goal).tail))
        self._model = self._solve(
            self._chains[-1], coarse.iterate, coarse.jacobian, 3 * goal / sizing.share
        )
        self._equaliser = Equaliser(self._model, coarse.tail, self.arl)
        self._unknowns = self._equaliser.origin
        self._sizes = self._sizing(self._model, sizing.horizon, goal)

        if sizing.steps(_REHEARSAL * goal).rule < step:
            yield self._finished(_REHEARSAL * goal)
        for _ in range(_MAX_STAGES):
            goal = self._within_limits(goal)
            goal = self.affordable_goal(goal, lambda goal: self._sizes.seconds(_MESH_SHARE * goal))
            if goal > self.rtol and self.width < goal:  # the driver stops at rtol itself
                break
            yield self._finished(goal)

    def _within_limits(self, goal: float) -> float:
        """The goal, relaxed until the checker would take its meshes."""
        sizes = self._sizes
        while True:
            steps = sizes.steps(_MESH_SHARE * goal)
            if sizes.span / steps.tail > 0.95 * limits.MAX_NODES:
                self._limit = PastLimit(f"{limits.MAX_NODES:,} nodes")
            elif sizes.span / steps.rule * sizes.horizon > 0.95 * limits.MAX_STORED:
                self._limit = PastLimit(f"{limits.MAX_STORED:,} nodes x steps")
            else:
                return goal
            goal *= 1.2

    def _horizon(self, goal: float) -> float:
        """About the K that the goal takes: the handover's loss falls fast with it."""
        mixing = mixing_steps(self.strength, self.arl)
        return mixing * max(math.log(min(mixing / self.arl, 0.1) / goal) / 5, 1)

    def _whole_seconds(self, first: Solved, goal: float) -> float:
        horizon = self._horizon(goal)
        stages = 1.05 * self._sizing(first, horizon, goal).seconds(_MESH_SHARE * goal)
        return _FITTING_SECONDS * horizon + stages

    def _sizing(self, solved: Solved, horizon: float, goal: float) -> Sizing:
        span = self._span(solved, self.strength * math.sqrt(goal))
        share = min(-math.expm1(-horizon / self.arl), 0.99)
        return Sizing(
            horizon, share, span[1] - span[0], _FIRST_LOSS / self.strength**2, self._check_time
        )

    def _trim_guide(self, solved: Solved, goal: float) -> None:
        """Leave out of the coarsest mesh the many low states that a weak change never visits."""
        guide = solved.tail
        chain = self._chain(solved, self.strength / 2, self.strength * math.sqrt(goal))
        self._guide = (
            Tail(chain, guide.boundary) if _LEAST_NODES <= chain.size < guide.chain.size else guide
        )
        self._chains = [self._guide.chain]
        self._check_time = CheckTime(self._guide.chain, self.strength)

    def _fitted(self, solved: Solved, goal: float) -> Solved:
        """Lengthen the horizon and add knots, on the coarsest mesh, until both meet the goal."""
        count = min(round(2 + 0.5 / goal**0.25), _MAX_KNOTS // 2)  # 7 at 1e-4, and 18 at 1e-6
        knots = 1 + max(self._horizon(goal), 4) * np.linspace(0, 1, count) ** 1.3
        basis = Basis(tuple(sorted({0, *np.rint(knots).astype(int).tolist()})))
        for _ in range(_MAX_ROUNDS):
            start, share = solved.iterate.on(basis), min(basis.horizon / self.arl, 1)
            solved = self._solve(self._guide.chain, start, None, 3 * goal / share)
            iterate, swept = solved.iterate, solved.swept
            excess = swept.delays / iterate.risk - 1
            wiggles = np.abs(excess) * swept.survival * ((excess > 0) | (iterate.weights > 0))
            allowed = _BASIS_SHARE * goal * self.arl
            if wiggles.sum() > allowed and basis.size < _MAX_KNOTS:
                basis = basis.split_around(
                    np.flatnonzero(wiggles > 3 * allowed / len(wiggles)).tolist()
                )
            lost = swept.survival[-1] * handover_loss(swept.last_law, solved.tail)
            _log.debug("%d knots, K = %d", iterate.basis.size, iterate.basis.horizon)
            if (over := lost / (_HORIZON_SHARE * goal * iterate.risk * self.arl)) > 1:
                # The loss falls by about a factor of e in each stride.
                stride, count = max(basis.horizon // 9, 1), min(1 + math.ceil(math.log(over)), 6)
                basis = Basis(
                    (*basis.knots, *(basis.horizon + stride * k for k in range(1, count + 1)))
                )
            if basis == iterate.basis:
                break
        return solved

    def _span(self, solved: Solved, step: float) -> tuple[float, float]:
        """The logarithms of the least and the greatest state that matter at this step."""
        tail = solved.tail
        # A mesh loses by the curvature at typical states. Lumping at the foot is judged by that.
        scale = max(math.sqrt(tail.law @ (self._curvature(solved) * tail.chain.nodes**2)), 1)
        mesh = better_mesh(solved.iterate, solved.swept, tail, step, scale)
        return float(mesh.step * mesh.first), float(mesh.step * (mesh.first + mesh.size))

    def _chain(self, solved: Solved, step: float, finest: float) -> Chain:
        low, high = map(math.exp, self._span(solved, finest))
        return Chain(self.model, Mesh.covering(low, high, step))

    def _finished(self, goal: float) -> GridStage:
        """Mend the rule on the meshes for this goal, and take the dual at its weights."""
        model, equaliser, sizes = self._model, self._equaliser, self._sizes
        steps = sizes.steps(_MESH_SHARE * goal)
        chains = {step: self._chain(model, step, step) for step in set(steps)}
        early, late = chains[steps.rule], chains[steps.tail]
        self._prepare_tables(late, goal)
        delay, arl, claim = (part * goal for part in _MARGIN_SHARES)
        rounding = LOSS_PER_NODE * late.size * self.arl
        margins = Margins(delay / sizes.share, arl / equaliser.sensitivity + rounding, claim)
        tail = self._guide.moved(late, math.exp(self._unknowns[-1]))
        self._unknowns, predicted, tail = equaliser.mended(self._unknowns, early, tail, margins)

        weights, boundaries = equaliser.steps(self._unknowns)
        delays = tail.limiting_delay * np.exp(predicted[:-1] - predicted[-2] + margins.claim)
        early_tail, survival = tail.moved(early, tail.boundary), model.swept.survival
        rule = HandoverPlan(
            early_tail, weights, boundaries[1:], 0, delays, survival, self._tolerance, late=tail
        )
        weights = self._shortened(weights, goal)
        total_weight = self.arl + float((weights - 1) @ survival[: len(weights)])
        risk = rule.risk * (1 - _MESH_SHARE * goal)
        guess = DualPlan(tail, weights, self.arl, total_weight, self._tolerance, risk)
        dual = TwoGridDualPlan.near(guess, chains[steps.dual])

        width = rule.risk / dual.risk - 1
        on_meshes = max(width - equaliser.slack(predicted) - margins.claim, width / 4)
        # Where the rest takes more than its share, the next meshes make up for it.
        left = min(max(_USABLE_SHARE - (width - on_meshes) / goal, _MESH_SHARE / 3), _MESH_SHARE)
        loss = _LOSS_GROWTH * sizes.loss * on_meshes / (left * goal)
        self._sizes = replace(sizes, loss=loss)
        status = f"{early.size} and {late.size} nodes, K = {len(delays)}"
        _log.debug("%s: width %.2e, on the meshes %.2e", status, width, on_meshes)
        return Stage(Rated(dual.risk, dual), Rated(rule.risk, rule), status)

    def _shortened(self, weights: Floats, goal: float) -> Floats:
        """Without the last weights, which move the state too little to matter to the dual value."""
        tail, survival = self._model.tail, self._model.swept.survival
        moves = np.cumsum(((weights - 1) * np.sqrt(survival))[::-1])[::-1]
        losses = tail.law @ self._curvature(self._model) * moves**2 / 2
        allowed = _DROPPED_SHARE * goal * tail.limiting_delay * self.arl
        return weights[: np.flatnonzero(losses > allowed).max(initial=0) + 1]

    @staticmethod
    def _curvature(solved: Solved) -> Floats:
        """Of the tail's value in the state, by node. Its slope is -d."""
        return np.abs(np.gradient(solved.tail.delay, solved.tail.chain.nodes))
