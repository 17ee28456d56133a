"""Solving the optimality conditions for one ladder and one softness."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.numerics import newton
from verify.numerics.roots import NoRoot, rising_root
from verify.search.grid.basis import Basis
from verify.search.moving.equations import Equations, Rule
from verify.search.moving.finishing import FEW_SURVIVE
from verify.search.moving.guess import Guess
from verify.search.moving.jacobian import jacobian
from verify.search.moving.ladder import NEVER, Ladder, Softness, anchors, in_ladder_units
from verify.search.moving.outcomes import Outcomes
from verify.search.moving.tail import Tail, reward_for

_WIDEST_SPACING = 0.08  # in log y, on the first ladder
_MAX_JACOBIANS = 5
_ROOM = 8  # in blurs, above the highest boundary
_LONGEST_COOLING = 0.3  # in log r; a longer step is no small change
# The delays of a creeping rule are all but flat in some weights, until a coin wakes up. So weights
# are tied to where they started, and the Jacobian feels the coins that are nearly awake.
_TETHER = 20  # in units of the tolerance
_WARINESS = 0.1
_NODES_PER_STEP = 2.1  # the most that the statistic moves between events, at any speed
_FEWEST_STEPS = 40  # to a false alarm, at any speed
_MOST_EVENTS = 0.2  # in one step, at any speed


class Setting(NamedTuple):
    """The ladder's spacing, and the width in log y over which the coins are soft."""

    spacing: float
    blur: float


@dataclass(frozen=True, eq=False)
class Solved:
    setting: Setting
    guess: Guess
    equations: Equations
    jacobian: Floats
    error: float

    @property
    def rule(self) -> Rule:
        return self.equations.rule(self.guess.unknowns)

    @cached_property
    def by_temperature(self) -> Floats:
        """The derivative of the residual in the log of the temperatures."""
        equations, unknowns, nudge = self.equations, self.guess.unknowns, 0.02
        soft = Softness(*(part * (1 + nudge) for part in equations.soft))
        warmer = replace(equations, soft=soft, _latest=None)
        return (warmer.residual(unknowns) - equations.residual(unknowns)) / nudge


class Solver:
    """For one problem. `first` is the head-started Shiryaev-Roberts rule on the widest ladder."""

    def __init__(self, outcomes: Outcomes, arl: float) -> None:
        self.outcomes, self.arl = outcomes, arl
        drift = outcomes.drift
        top = (
            4 * (arl + 1 / drift) * min(max(outcomes.ratios[1], 1), 10)
            if outcomes.sinking
            else 10 * arl
        )
        self.widest = min(_WIDEST_SPACING, outcomes.jump / 5, math.log1p(drift * top) / 50)
        speed = self.speed_for(self.widest)
        self.first = self._first_guess(speed, top / speed)

    def speed_for(self, spacing: float) -> int:
        """The power of 2 at which the statistic moves a node or two in a step."""
        outcomes = self.outcomes
        most = min(
            _NODES_PER_STEP * spacing / outcomes.drift,
            _MOST_EVENTS / outcomes.event_rate,
            self.arl / _FEWEST_STEPS,
        )
        return 1 << max(math.floor(math.log2(most)), 0)

    def _first_guess(self, speed: int, top: float) -> Guess:
        outcomes, arl = self.outcomes.hastened(speed), self.arl / speed
        ladder = _ladder(outcomes, Setting(self.widest, self.widest), np.ones(1), np.full(2, top))
        unit = in_ladder_units(outcomes, np.ones(1))[-1]
        tails: list[Tail] = []

        def miss(log_reward: float) -> float:
            tails.append(tail := Tail(ladder, unit, unit * math.exp(log_reward), None, None))
            run_length = tail.law @ tail.run_length[0]
            return math.log(run_length / arl) if 0 < run_length < 1e3 * arl else 7

        # No rule lets a sinking statistic run unless a step pays more than its fixed point.
        least = math.log(outcomes.factor / (1 - outcomes.factor)) if outcomes.sinking else -math.inf
        guess = max(math.log(min(1 / outcomes.drift, arl)), least + 0.1)
        # A little more would put the boundary above the ladder, where the tail means nothing.
        most = max(math.log(reward_for(ladder, unit, unit * top / 2) / unit), least + 0.2)
        try:
            reward = rising_root(miss, guess, 0.3, self.widest / 8, (least + 1e-3, most), 12)
        except NoRoot as failure:
            reward = failure.nearest
        miss(reward)
        tail = tails[-1]
        nodes, delay, risk = tail.nodes[0], tail.delay[0], float(tail.law @ tail.delay[0])
        boundary = np.interp(tail.reward, nodes - tail.future[0], nodes)
        reach = boundary - tail.anchor
        # A sinking statistic's delay plunges at the boundary, so it is read a little below.
        edge = np.interp(boundary - outcomes.sinking * 1.5 * ladder.step * reach, nodes, delay)
        self._edge_delay = float(speed * edge if outcomes.sinking or speed == 1 else 1)
        self._reach = float(speed * reach / unit)
        basis = Basis().extended(int(min(1.5 * risk, 2 * arl)) + 2)
        head_start = 1 + np.interp(-risk, -delay, nodes) / unit
        unknowns = [head_start, *np.ones(basis.size - 1), reward, math.log(max(risk - 1, 1e-12))]
        return Guess(
            basis, np.array(unknowns), speed, np.full(basis.horizon + 1, 1.3 * boundary / unit)
        )

    def softness(self, blur: float, speed: int, unit: float) -> Softness:
        """Temperatures at which a coin falls from 1 to 0 over about `blur`.

        A statistic that creeps up to the boundary has an advantage of second order there, and
        needs a colder coin. One that sinks pays a penalty for stopping between events: otherwise
        it would go on past the boundary, to stop a step later, and no event's coin would count.
        """
        outcomes, creeping = self.outcomes, blur / self.outcomes.drift
        width = blur * self._reach * unit / speed**2
        temperature, penalty = np.zeros((2, len(outcomes.pre), 1))
        if outcomes.sinking:
            temperature[:] = hot = width * self._edge_delay / 2
            temperature[outcomes.quiet] = cold = min(hot, width * (1 + creeping) / 2)
            penalty[outcomes.quiet] = NEVER * (hot - cold)
        else:
            temperature[:] = width * (self._edge_delay / 4 + creeping)
        return Softness(temperature, penalty)

    def cooled(self, solved: Solved, blur: float) -> Guess:
        """The solution for another blur, to first order in the temperatures."""
        guess, equations = solved.guess, solved.equations
        old, new = (self.softness(b, 1, 1).temperature.max() for b in (solved.setting.blur, blur))
        change = solved.by_temperature * (new / old - 1)
        slack = equations.residual(guess.unknowns)[:-2] * (guess.unknowns[:-2] == 0)
        value = np.append(slack, [0, 0]) + change
        step = newton.complementary_step(solved.jacobian, guess.unknowns, value, 2)
        return guess.moved(step) if np.abs(step[-2:]).max() < _LONGEST_COOLING else guess

    def solve(
        self,
        setting: Setting,
        start: Guess,
        margin: float,
        tolerance: float,
        known: Solved | None,
        hurried: bool = False,
    ) -> Solved:
        """With the ARL raised by the share `margin`. A `known` solution lends its Jacobian.

        If `hurried`, no other is made.
        """
        outcomes, weights = self.outcomes.hastened(start.speed), start.weights
        soft = self.softness(setting.blur, start.speed, in_ladder_units(outcomes, weights)[-1])
        ladder = _ladder(outcomes, setting, weights, start.tops)
        arl = (1 + (self.arl - 1) * (1 + margin)) / start.speed
        equations = Equations(ladder, soft, start.basis, arl)

        scales = self._scales(equations.rule(start.unknowns), start.basis, tolerance / margin)
        tether, creeping = np.zeros(len(scales)), self.outcomes.creeping
        tether[1:-2] = creeping * _TETHER * tolerance

        def residual(unknowns: Floats) -> Floats:
            return scales * (equations.residual(unknowns) + tether * (unknowns - start.unknowns))

        def differentiate(unknowns: Floats) -> Floats:
            error = np.abs(np.minimum(unknowns, equations.residual(unknowns))[:-2]).max()
            matrix = jacobian(equations.rule(unknowns), start.basis, creeping * _WARINESS * error)
            return scales[:, None] * (matrix + np.diag(tether))

        lent = None
        if known is not None:
            lent = scales[:, None] * known.jacobian
            lent[:, 0] *= start.speed / known.guess.speed  # the head start is counted in steps
        found = newton.solve(
            residual,
            differentiate,
            start.unknowns,
            lent,
            tolerance,
            0 if hurried else _MAX_JACOBIANS,
            kind=newton.Ridge,
        )
        rule = equations.rule(found.unknowns)
        tops = np.append(0, rule.boundaries[1:]) / rule.problem.unit
        guess = replace(start, unknowns=found.unknowns, tops=tops)
        return Solved(setting, guess, equations, found.jacobian / scales[:, None], found.error)

    def _scales(self, rule: Rule, basis: Basis, arl_scale: float) -> Floats:
        """Of the equations. Few reach a late time."""
        scales = np.nan_to_num(rule.survival[list(basis.knots)] / FEW_SURVIVE).clip(1e-6, 1)
        return np.insert(scales, -1, 2 * arl_scale)


def _ladder(outcomes: Outcomes, setting: Setting, weights: Floats, tops: Floats) -> Ladder:
    """Over the states that these weights reach, and past the boundaries by the coins' width."""
    spacing, shifts = setting.spacing, anchors(outcomes, np.append(weights, 1))
    high = float((tops - shifts).max()) * math.exp(_ROOM * max(setting))
    if outcomes.sinking:
        # The mass below y goes as a power of y, and to lump it there loses y^2.
        power = (1 - outcomes.pre[0]) / outcomes.drift
        low = 0.7 * spacing ** (2 / (2 + power)) / (1 - outcomes.factor)
        return Ladder(outcomes, spacing, min(low, high / 10), high)
    low = max(-shifts.max(), spacing / 10) / math.exp(3 * spacing)
    return Ladder(outcomes, spacing, low / -shifts[0], high / -shifts[0])
