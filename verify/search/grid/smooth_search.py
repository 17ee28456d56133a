"""The search where ties carry no mass: ever finer meshes, with Jacobians from coarse ones."""

from __future__ import annotations

import math
from collections.abc import Iterator

from verify.certify import limits
from verify.core.arrays import Floats
from verify.numerics import newton
from verify.search.endings import PastLimit
from verify.search.grid.basis import Basis, Iterate
from verify.search.grid.chain import Chain
from verify.search.grid.equations import Equations
from verify.search.grid.next_stage import better_basis, better_mesh
from verify.search.grid.staged_search import (
    BASIS_SHARE,
    MESH_SHARE,
    GridStage,
    Solved,
    StagedSearch,
    log_odds,
)

_MAX_STAGES = 40
_LOST = 1e-2  # a residual above this means that Newton's method has failed
_JACOBIAN_WORK = 3 * 10**7  # nodes x steps x unknowns, above which a coarser mesh serves


class SmoothSearch(StagedSearch):
    """Each stage fits the basis on a coarse mesh, then solves on one fine enough for its goal."""

    def stages(self) -> Iterator[GridStage]:
        first, goal = self._first_guess(), max(self.rtol, 1e-2)
        coarse = latest = self._solve(self._guide.chain, first, None, goal)
        yield self._first_stage(latest, goal)

        # Where the statistic mixes slowly, a rule that starts in its tail is far cheaper to check.
        stationary_gap = self._sensitivity * abs(
            math.log(max(float(latest.swept.arl) - 1, 1e-15)) - log_odds(latest.tail)
        )
        try_stationary = self.strength < 0.5 and self.arl > 1000
        basis, missed, least_factor = latest.iterate.basis, False, 1 / 8
        for _ in range(_MAX_STAGES):
            goal = self.rtol if self.width < 25 * self.rtol else self.width / 12
            goal = self._affordable_goal(goal, latest)
            if goal > max(self.width / 1.3, self.rtol):
                return
            stationary = try_stationary and stationary_gap < 0.5 * goal

            start = latest.iterate
            if not stationary:
                previous = coarse.iterate
                coarse = self._fit_basis(coarse, basis, goal)
                start = _shifted(latest.iterate, previous, coarse.iterate)
            spare = goal - 1.3 * stationary_gap if stationary else goal
            factor = max(
                _step_factor(spare, self._mesh_error) * (0.8 if missed else 1), least_factor
            )
            step = latest.tail.chain.step * factor
            mesh = better_mesh(latest.iterate, latest.swept, latest.tail, step)
            if mesh.size > limits.MAX_NODES:
                raise PastLimit(f"{limits.MAX_NODES:,} nodes")
            self._chains.append(Chain(self.model, mesh))
            self._prepare_tables(self._chains[-1], goal)
            known = latest if start.basis == latest.iterate.basis else coarse
            solved = self._solve(self._chains[-1], start, known.jacobian, goal)
            if solved.error > _LOST and factor < 0.9:
                self._chains.pop()
                least_factor = math.sqrt(factor)
                continue
            latest, least_factor = solved, max(least_factor**1.5, 1 / 8)

            rule = (
                self._stationary_rule(latest.tail, goal) if stationary else self._rule(latest, goal)
            )
            yield self._stage(latest, goal, rule)
            basis = latest.iterate.basis
            if rule is not None and not stationary:
                basis = better_basis(latest.iterate, rule, self.arl, 2 * BASIS_SHARE * goal)
            missed = self.width > goal
            try_stationary &= not (missed and stationary and self.width > 1.5 * goal)
        raise PastLimit(f"{_MAX_STAGES} stages")

    def _solve(self, chain: Chain, start: Iterate, jacobian: Floats | None, goal: float) -> Solved:
        margin, basis = self._arl_margin(goal), start.basis

        def equations_on(chain: Chain) -> Equations:
            return Equations(chain, self._guide, basis, self._raised_arl(margin), self.clock)

        equations = equations_on(chain)
        cheap = [
            other
            for other in self._chains
            if other.size <= min(chain.size, _JACOBIAN_WORK / (basis.horizon * (basis.size + 20)))
        ]
        rough = cheap[-1] if cheap else self._guide.chain
        differentiate = (equations if rough is chain else equations_on(rough)).jacobian
        tolerance = self._newton_tolerance(goal, start)
        attempts = 12 if rough is chain else 3
        solution = newton.solve(
            equations.residual, differentiate, start.unknowns, jacobian, tolerance, attempts
        )
        if solution.error > max(_LOST, tolerance):
            # Where L has a floor, a boundary from a coarser mesh can be so low that nothing
            # survives and the equations are flat. From a little higher they lead back.
            higher = start.unknowns.copy()
            higher[-2] += self._chains[-2:][0].step
            retry = newton.solve(
                equations.residual, differentiate, higher, None, tolerance, attempts
            )
            solution = min(solution, retry, key=lambda found: found.error)
        iterate = Iterate(basis, solution.unknowns)
        return Solved(
            iterate, solution.jacobian, solution.error, *equations.evaluate(solution.unknowns)
        )

    def _fit_basis(self, coarse: Solved, basis: Basis, goal: float) -> Solved:
        """Grow the basis on the coarse mesh, where it is cheap, until it meets the goal."""
        for _ in range(30):
            jacobian = coarse.jacobian if basis == coarse.iterate.basis else None
            coarse = self._solve(self._guide.chain, coarse.iterate.on(basis), jacobian, goal)
            rule = self._rule(coarse, goal)
            if rule is not None:
                basis = better_basis(coarse.iterate, rule, self.arl, BASIS_SHARE * goal)
            if basis == coarse.iterate.basis:
                break
        return coarse

    def _affordable_goal(self, goal: float, latest: Solved) -> float:
        """The goal, relaxed until its stage should fit the limits and the time."""

        def nodes(goal: float) -> float:
            return 1.1 * latest.tail.chain.size / _step_factor(goal, self._mesh_error)

        horizon = 1.5 * latest.iterate.basis.horizon
        most_nodes = min(limits.MAX_NODES, limits.MAX_STORED / horizon)
        while nodes(goal) > most_nodes:
            goal *= 1.2
            if goal > self.width / 1.3:
                raise PastLimit(f"{most_nodes:,.0f} nodes")
        return self.affordable_goal(goal, lambda goal: self._stage_seconds(nodes(goal)))


def _step_factor(goal: float, mesh_error: float) -> float:
    """The mesh's error is of second order in its step."""
    return min(max(math.sqrt(MESH_SHARE * goal / mesh_error), 1 / 8), 1.0)


def _shifted(fine: Iterate, old_coarse: Iterate, new_coarse: Iterate) -> Iterate:
    """Carry a change of the coarse solution over to the fine one."""
    basis = new_coarse.basis
    unknowns = fine.on(basis).unknowns + new_coarse.unknowns - old_coarse.on(basis).unknowns
    unknowns[:-2] = unknowns[:-2].clip(0)
    return Iterate(basis, unknowns)
