"""The search for quadrature witnesses: in floating point, then in high precision if need be."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial

from verify.core.clock import Clock, OutOfTime
from verify.search.driver import Rated, Search, Stage
from verify.search.endings import PastLimit
from verify.search.plans import Plans
from verify.search.quadrature.cost import solving_seconds
from verify.search.quadrature.mixing import Mixing, mixing
from verify.search.quadrature.precise import DIGITS_PER_STEP, polished
from verify.search.quadrature.scheme import MAX_DIGITS, TooLarge
from verify.search.quadrature.solver import Solver
from verify.search.quadrature.sweep import Sweep
from verify.search.quadrature.witnesses import (
    ARL_SHARE,
    SOLVER_SHARE,
    TAIL_SHARE,
    QuadraturePlan,
    Solution,
    layout_for,
)

MAX_HORIZON = 3000  # the Jacobian is dense

_FLOAT_WIDTH = 1e-11
_WIDEST = 1e-2
_WEIGHT_DECAY = 1.5  # the weights reach 1 at about this many times the mixing rate
_LONG_RUN = 5000
_SMALL_LIFT = 0.01  # a larger one costs the dual its square
_LIFT_SHARE = 0.1  # of the width, as a share of the ARL
_ARL_PER_LIFT = 1.2  # a unit of weight shortens the run by a step; the rest is a margin
_LIFT_EFFECT = 0.05  # the late excess of delay that a unit of weight removes, as measured

_Stage = Stage[QuadraturePlan, QuadraturePlan]


def plans(shift: Fraction, arl: Fraction, rtol: Fraction, clock: Clock) -> Plans:
    """Plans for a bracket of width `rtol`, or the narrowest within the time and the limits."""
    width = float(min(max(rtol, Fraction(1, 10**MAX_DIGITS)), Fraction(_WIDEST)))
    return Plans.of(_Search(shift, arl, width, clock), lambda plan: plan)


class _Search(Search[QuadraturePlan, QuadraturePlan]):
    def __init__(self, shift: Fraction, arl: Fraction, width: float, clock: Clock) -> None:
        super().__init__((1.0, float(arl)), width, clock)
        self.shift, self.arl = shift, arl

    def stages(self) -> Iterator[_Stage]:
        width, rough = self.goal, max(self.goal, _FLOAT_WIDTH)
        # In a long run, a little more on the last weight is cheap, and keeps the delays after it
        # below r. The weights that would have made them equal to r can then be left out.
        lift = self._lift(rough) if width == rough and self.arl >= _LONG_RUN else 0
        target = float(self.arl) * (1 + ARL_SHARE * rough) + _ARL_PER_LIFT * lift
        solver = Solver(float(self.shift), target, SOLVER_SHARE * rough, self.clock)
        sweep = solver.first()
        while True:
            mixed = mixing(sweep.tail, sweep.laws[-1], SOLVER_SHARE * rough)
            reached = max(rough, float(mixed.deviations[0]) / TAIL_SHARE)
            loose = max(rough, _LIFT_EFFECT * lift / (1 + sweep.excess_risk))
            if rough < reached <= loose:
                yield from self._lifted(solver.raised(sweep, lift))
                loose = max(rough, reached / 10)  # the search goes on only if that failed
            if reached < 10 * _WIDEST:
                yield self._stage(Solution.of(sweep), sweep, mixed, reached, ARL_SHARE * rough)
            if reached == rough:
                break
            wanted = _extra_weights(mixed, loose)
            sweep = solver.extended(sweep, self._affordable_horizon(sweep, wanted))
        if sweep.excess_risk < width / 100:  # a huge shift: r is 1 to all the digits asked for
            yield self._stage(Solution.of(sweep), sweep, mixed, width, ARL_SHARE * rough)
        elif width < rough:
            # Newton's method needs some digits of r - 1 itself.
            width = self._affordable_width(sweep, mixed, min(width, sweep.excess_risk / 1000))
            yield from self._refined(solver, sweep, mixed, width)

    def check_seconds(self, lower: QuadraturePlan | None, upper: QuadraturePlan | None) -> float:
        return max((plan.seconds for plan in (lower, upper) if plan), default=0.0)

    def _lift(self, width: float) -> float:
        """A small one may take more of the ARL, as r grows only like its logarithm."""
        lift = _LIFT_SHARE * width * float(self.arl)
        return max(lift, min(lift * math.log1p(self.arl * self.shift**2 / 2), _SMALL_LIFT))

    def _lifted(self, sweep: Sweep) -> Iterator[_Stage]:
        """A stage at the goal, if this rule meets it."""
        width, margin = self.goal, ARL_SHARE * self.goal
        mixed = mixing(sweep.tail, sweep.laws[-1], SOLVER_SHARE * width)
        highest = max(mixed.highest, 1 + sweep.excesses.max())
        long_enough = 1 + sweep.excess_arl > float(self.arl) * (1 + 0.8 * margin)
        if long_enough and highest <= (1 + sweep.excess_risk) * (1 + TAIL_SHARE * width):
            yield self._stage(Solution.of(sweep), sweep, mixed, width, margin)

    def _refined(
        self, solver: Solver, sweep: Sweep, mixed: Mixing, width: float
    ) -> Iterator[_Stage]:
        solution, extra = Solution.of(sweep), _extra_weights(mixed, width)
        margin = ARL_SHARE * width
        while True:
            sweep = solver.padded(sweep, sweep.horizon + extra)
            solution = replace(
                solution,
                weights=solution.weights + (Fraction(1),) * extra,
                boundaries=solution.boundaries + (solution.tail_boundary,) * extra,
            )
            layout = layout_for(self.shift, sweep, mixed, width, margin)
            target = self.arl * (1 + Fraction(margin))
            solution, deviation = polished(solution, sweep, layout, target, width, self.clock)
            yield self._stage(solution, sweep, mixed, max(width, deviation / TAIL_SHARE), margin)
            if deviation <= TAIL_SHARE * width:
                return
            extra = 1 + math.ceil(math.log(deviation / (TAIL_SHARE * width)) / mixed.rate)

    def _stage(
        self, solution: Solution, sweep: Sweep, mixed: Mixing, width: float, margin: float
    ) -> _Stage:
        layout = partial(layout_for, self.shift, sweep, mixed, margin=margin)
        seconds = layout(width).seconds(sweep.horizon)
        dual, rule = (
            QuadraturePlan(solution, self.arl, width, layout, seconds, upper)
            for upper in (False, True)
        )
        return Stage(Rated(dual.claim, dual), Rated(rule.claim, rule), f"K = {sweep.horizon}")

    def _affordable_horizon(self, sweep: Sweep, extra: int) -> int:
        """Newton's method stays on course if the horizon grows by steps."""
        horizon = min(sweep.horizon + extra, 4 * sweep.horizon + 12, MAX_HORIZON)
        if horizon == sweep.horizon:
            raise PastLimit(f"{MAX_HORIZON:,} weights")
        spare = self.clock.remaining - 2 * self.clock.reserved
        while solving_seconds(sweep.early.size, horizon) > spare:
            horizon = horizon * 9 // 10
            if horizon <= 1.2 * sweep.horizon:
                raise OutOfTime
        return horizon

    def _affordable_width(self, sweep: Sweep, mixed: Mixing, width: float) -> float:
        """`width`, relaxed until refining and checking should fit the time and the limits."""
        while width < _FLOAT_WIDTH / 2:
            extra = _extra_weights(mixed, width)
            horizon = sweep.horizon + extra
            with suppress(TooLarge):
                layout = layout_for(self.shift, sweep, mixed, width, ARL_SHARE * width, extra)
                passes = 2.5 + math.log10(_FLOAT_WIDTH / width) / DIGITS_PER_STEP
                seconds = passes * layout.seconds(horizon)
                seconds += solving_seconds(sweep.early.size, horizon)
                if horizon <= MAX_HORIZON and self.affords(seconds):
                    return width
            width *= 10
        raise TooLarge


def _extra_weights(mixed: Mixing, width: float) -> int:
    """About how many more weights bring the tail's delays within their share of `width`."""
    steps = mixed.steps_until(mixed.deviations, TAIL_SHARE * width / 2)
    return 1 + math.ceil(steps / _WEIGHT_DECAY)
