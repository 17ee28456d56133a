"""How a rule ends: it settles into its tail's law, or is cut off once it has its ARL."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from verify.certify import limits
from verify.core.arrays import Floats
from verify.core.pulse import pulse
from verify.models.base import Model
from verify.numerics.roots import NoRoot, rising_root
from verify.search.moving.encoding import whole_periods
from verify.search.moving.equations import Rule
from verify.search.moving.ladder import Step
from verify.search.moving.rule import RulePlan, Settling, ramps_of

FEW_SURVIVE = 0.2  # below this q_n, a blind coin mends a delay for less than its excess
_BRIEF_ARL = 12  # up to here the tail's law is ill-conditioned, and the rule is soon cut off
_DROPPED_SHARE = 0.03  # of the ARL that a rule's ending may lose
_NEGLIGIBLE = 1e-15  # a share of the tail's law that floats cannot resolve


@dataclass(frozen=True, eq=False)
class Course:
    """A rule followed to a whole number of periods, where its ARL is `arl` however it ends."""

    rule: Rule
    masses: list[Floats]  # at the times that may get a blind coin
    delays: Floats  # D_n until the end, and then the limit if the rule settles
    survival: Floats  # q_n, to the end
    arl: float
    kept: NDArray[np.bool_] | None  # the nodes of the law that it settles into, if it does

    @property
    def settles(self) -> bool:
        return self.kept is not None

    def step(self, time: int) -> Step:
        steps, cycle = self.rule.steps, self.rule.problem.tail.steps
        return steps[time] if time < len(steps) else cycle[time % len(cycle)]

    @property
    def excess(self) -> Floats:
        """Of each delay over r, relative. Where few survive, a blind coin mends it for less."""
        excess = self.delays / self.rule.risk - 1
        if self.rule.survival[-1] < FEW_SURVIVE:
            excess *= np.minimum(self._reach / FEW_SURVIVE, 1)
        return excess

    @property
    def lateness(self) -> float:
        """About the relative width that is lost because the tail starts at time K.

        A late delay below r wastes dual weight, which the lower bound pays for.
        """
        rule, horizon = self.rule, self.rule.problem.horizon
        offset = rule.delays[-1] / rule.risk - 1  # of the tail's mean, which is the solver's error
        wasted = ((1 + offset - self.delays / rule.risk) * self._reach)[horizon:].clip(0).sum()
        excess = self.excess[horizon:].max(initial=0) - max(offset, 0)
        return float(max(2 * wasted / rule.total_weight, excess))

    @property
    def _reach(self) -> Floats:
        """q_n, for each of the `delays`."""
        return np.pad(self.survival, (0, len(self.delays)), "edge")[: len(self.delays)]

    def mended(self, risk: float) -> tuple[Floats, float]:
        """The blind coins that keep the delays within `risk`, and the ARL that they leave."""
        problem, horizon = self.rule.problem, len(self.masses)
        keeps, post = np.ones(horizon), problem.ladder.outcomes.post
        delay = problem.tail.delay[0] if self.settles else np.ones(problem.ladder.size)
        for n in reversed(range(horizon)):
            later = self.step(n).earlier(post, delay)
            keeps[n] = min((risk - 1) * self.survival[n] / max(self.masses[n] @ later, 1e-300), 1)
            delay = 1 + keeps[n] * later
        lost = 1 - np.append(1, np.cumprod(keeps))
        early = self.survival[:horizon]
        return keeps, float(self.arl - lost[:-1] @ early - lost[-1] * (self.arl - early.sum()))

    def plan(self, model: Model, arl: float, tolerance: float) -> RulePlan | None:
        """The rule with the least risk that blind coins give it, if it has the ARL."""
        horizon, period = len(self.masses), self.rule.problem.ladder.period
        highest = float(self.delays.max())
        risk = lowest = float(self.delays[horizon:].max(initial=1)) if self.settles else 1.0
        if not self.arl > arl:
            return None

        def surplus(risk: float) -> float:
            pulse()
            return self.mended(risk)[1] - arl

        stride = max(highest - self.rule.risk, tolerance * highest)
        try:
            risk = rising_root(surplus, highest, stride, tolerance * highest, (lowest, highest), 4)
            risk = min(risk + tolerance * highest, highest)
        except NoRoot as failure:
            risk = failure.nearest
        steps = map(self.step, range(horizon + period))
        ramps = [
            ramp
            for time, step in enumerate(steps)
            for ramp in ramps_of(step.go_on * (self.settles or time < horizon))
        ]
        rule, keeps, settling = self.rule, self.mended(risk)[0], None
        if self.kept is not None:
            settling = Settling(len(self.survival) - 1, float(self.survival[-1]), self.kept)
        return RulePlan(
            model, rule.problem, ramps, keeps, rule.boundaries, settling, risk, tolerance
        )


def follow(rule: Rule, loss: float, excess: float) -> Course | None:
    """Until to end the rule loses only `loss` of its ARL; None if that takes too long.

    Where few survive, it does not settle into a law whose delay is `excess` above r.
    """
    tail, horizon, ladder = rule.problem.tail, rule.problem.horizon, rule.problem.ladder
    pre, period, few = ladder.outcomes.pre, ladder.period, rule.survival[-1] < FEW_SURVIVE
    limit, limit_delays = tail.law, []
    for step, delay in zip(tail.steps, tail.delay, strict=True):
        limit_delays.append(limit @ delay / limit.sum())
        limit = step.advance(pre, limit)
    may_settle = not few or (rule.arl > _BRIEF_ARL and max(limit_delays) < rule.risk * (1 + excess))
    limit_arl = float(tail.law @ tail.run_length[0])
    # The rarest nodes settle last, and the checker's rounding drains them. So they are left out.
    kept = _common(tail.law, _DROPPED_SHARE * loss / rule.arl * period / limit_arl)
    limit_arl /= 1 + 2 * tail.law[~kept].sum() * limit_arl / period

    masses, mass = rule.masses[:-1], rule.masses[-1]
    delays, survival = rule.delays[:-1].tolist(), rule.survival[:-1].tolist()
    most_steps = min(limits.MAX_SETTLING_STEPS, limits.MAX_WORK // (len(pre) * ladder.size)) // 2
    for time in range(horizon, horizon + most_steps):
        pulse()
        survival.append(mass.sum())
        if time % period == 0:
            left = float(mass @ tail.run_length[0])
            share = (mass[kept] / tail.law[kept]).min()
            if may_settle and left - share * limit_arl < loss:
                arl = rule.arl - left + share * limit_arl
                return Course(
                    rule, masses, np.append(delays, limit_delays), np.array(survival), arl, kept
                )
            if few and left < loss:
                return Course(
                    rule, masses, np.array(delays), np.array(survival), rule.arl - left, None
                )
        if few or time < whole_periods(horizon, period):
            masses.append(mass)
        if len(masses) > min(limits.MAX_HORIZON, limits.MAX_STORED // (4 * ladder.size)):
            break
        delays.append(mass @ tail.delay[time % period] / survival[-1])
        mass = tail.steps[time % period].advance(pre, mass)
    return None


def _common(law: Floats, dropped: float) -> NDArray[np.bool_]:
    """All nodes but the rarest, which together have at most the mass `dropped`."""
    ranked = np.sort(law)
    least = ranked[min(int(np.cumsum(ranked).searchsorted(dropped)), len(law) - 1)]
    return law >= max(float(least), _NEGLIGIBLE)
