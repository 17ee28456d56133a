"""The search where ties carry mass: soft rules, on meshes and ramps that narrow together."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from verify.certify.fixed import SURE, Integers
from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.models.base import Model
from verify.numerics import newton
from verify.search.endings import PastLimit
from verify.search.grid.basis import Basis, Iterate
from verify.search.grid.chain import Chain, fitted
from verify.search.grid.next_stage import better_basis, better_mesh
from verify.search.grid.ramped_rules import SoftEquations, SoftRule
from verify.search.grid.rule import RulePlan
from verify.search.grid.smooth_search import SmoothSearch
from verify.search.grid.staged_search import BASIS_SHARE, GridStage, Solved, StagedSearch
from verify.search.plans import Plans

_SOFTNESS = 0.5  # in steps of the mesh
_NARROWING = 1.9  # from one stage to the next; more would lose the ties from their ramps
_MAX_STORED = 2 * 10**7  # nodes x steps of a soft rule, at about 60 bytes each
_MAX_STAGES = 30
_FEW_STEPS = 150


def plans(model: Model, strength: float, arl: float, rtol: float, clock: Clock) -> Plans:
    """Many weak observations before an alarm spread the statistic out, and leave ties no mass."""
    spread_out = strength < 0.5 and arl * strength**2 > 100
    return (SmoothSearch if spread_out else TieSearch)(model, strength, arl, rtol, clock).plans()


@dataclass(frozen=True, eq=False)
class SoftSolved(Solved):
    rule: SoftRule


class TieSearch(StagedSearch):
    """Follows the path of soft solutions toward the sharp one."""

    def stages(self) -> Iterator[GridStage]:
        first, goal = self._first_guess(), max(self.rtol, 1e-2)
        chain = self._guide.chain
        latest = self._solve(chain, first, 4, goal)
        yield self._first_stage(latest, goal)

        start, earlier = latest.iterate, None
        for stage in range(_MAX_STAGES):
            goal = max(self.rtol, min(self.width / 4, goal))
            if stage >= 3:
                chain = self._finer_chain(latest)
                if chain.size * 1.3 * start.basis.horizon > _MAX_STORED:
                    raise PastLimit(f"{_MAX_STORED:,} nodes times steps")
                if not self._affords_stage(chain.size):
                    return
                self._chains = [chain]
            latest = yield from self._fit_basis(chain, start, 2 ** max(2 - stage, 0), goal)
            # At a tie the weights move in proportion to the softness, which about halves.
            start = (
                _extrapolated(earlier, latest.iterate) if latest.error < 1e-2 else latest.iterate
            )
            earlier = latest.iterate

    def _rule(self, solved: Solved, goal: float) -> RulePlan | None:
        assert isinstance(solved, SoftSolved)
        plan = super()._rule(solved, goal)
        return None if plan is None else _with_ramps(plan, solved.rule)

    def _finer_chain(self, latest: Solved) -> Chain:
        step = latest.tail.chain.step / _NARROWING
        mesh = better_mesh(latest.iterate, latest.swept, latest.tail, step)
        return Chain(self.model, fitted(mesh, self.model))

    def _fit_basis(
        self, chain: Chain, start: Iterate, widening: float, goal: float
    ) -> Generator[GridStage, None, SoftSolved]:
        """Solve, and grow the basis until it meets the goal."""
        for _ in range(20):
            solved = self._solve(chain, start, widening, goal)
            rule = self._rule(solved, goal)
            yield self._stage(solved, goal, rule)
            if rule is None:
                break
            tolerance = 2 * BASIS_SHARE * max(goal, 2 * self._mesh_error)
            basis = better_basis(solved.iterate, rule, self.arl, tolerance)
            if basis == start.basis or basis.horizon * chain.size > _MAX_STORED:
                break
            if basis.horizon < 2 * basis.size <= 2 * _FEW_STEPS:
                basis = Basis(tuple(range(basis.horizon + 1)))  # heavy ties need every knot anyway
            start = solved.iterate.on(basis)
        return solved

    def _solve(self, chain: Chain, start: Iterate, widening: float, goal: float) -> SoftSolved:
        """Solve with ramps `widening` times the usual width; through wider ones if that fails."""
        arl, tolerance = (
            self._raised_arl(self._arl_margin(goal)),
            self._newton_tolerance(goal, start),
        )
        best = None
        for path in ([1], [4, 2, 1.4, 1]):
            unknowns = start.unknowns
            for factor in path:
                softness = factor * widening * _SOFTNESS * chain.step
                equations = SoftEquations(
                    chain, self._guide, start.basis, arl, softness, self.clock
                )
                solution = newton.solve(
                    equations.residual, equations.jacobian, unknowns, None, tolerance, 6
                )
                unknowns = solution.unknowns
            if best is None or solution.error < best.error:
                rule = equations.evaluate(unknowns)
                iterate = Iterate(start.basis, unknowns)
                best = SoftSolved(
                    iterate, solution.jacobian, solution.error, rule.swept, rule.tail, rule
                )
            if best.error < 4 * tolerance:
                break
        assert best is not None
        return best


def _extrapolated(earlier: Iterate | None, latest: Iterate) -> Iterate:
    if earlier is None or earlier.basis != latest.basis:
        return latest
    unknowns = latest.unknowns + (latest.unknowns - earlier.unknowns) / 2
    unknowns[:-2] = unknowns[:-2].clip(0)
    return Iterate(latest.basis, unknowns)


def _with_ramps(plan: RulePlan, rule: SoftRule) -> RulePlan:
    chain = rule.tail.chain
    tail_ramp = _ramp(chain, rule.tail.boundary, rule.tail.go_on)
    ramps = [
        _ramp(chain, boundary, rule.swept.steps[n].go_on)
        if n < len(rule.swept.steps)
        else tail_ramp
        for n, boundary in enumerate(plan.boundaries)
    ]
    return replace(plan, ramps=ramps, tail_ramp=tail_ramp)


def _ramp(chain: Chain, boundary: float, go_on: Floats) -> Integers:
    """The coins around the boundary's cell, out to the last that a sharp rule would not have."""
    cell = int(np.searchsorted(chain.nodes, boundary, side="right"))
    unlike = np.flatnonzero(go_on != (np.arange(chain.size) < cell))
    reach = int(np.abs(unlike - cell).max(initial=0))
    cells = np.arange(cell - reach, cell + reach + 1).clip(0, chain.size - 1)
    return np.rint(go_on[cells] * SURE).astype(np.int64)
