"""The upper bound that a rule attains, and the witness that says so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.fixed import CAPACITY, Integers
from verify.certify.upper import DELAY_UNIT, Automaton, Step
from verify.core.arrays import Floats
from verify.core.clock import Clock
from verify.core.exact import number_text, round_down, round_up
from verify.numerics.sweep import Sweep
from verify.search.grid.chain import Chain
from verify.search.grid.encoding import decimals, grid_fields, grid_for, vector_text
from verify.search.grid.tail import BriefTail, Tail

_TOTAL_MASS = 0.99 * CAPACITY
_MARGIN_UNITS = 6  # above the checker's rounding in one step
LOSS_PER_NODE = 2 * _MARGIN_UNITS / _TOTAL_MASS  # the share of the tail's mass lost in one step
_NEGLIGIBLE = 1e-15  # a share of the tail's law that floats cannot resolve


@dataclass(frozen=True, eq=False)
class RulePlan:
    """A rule on a mesh. With no settling steps it stops for sure after its last weight."""

    tail: Tail
    weights: Floats
    boundaries: Floats  # B_1..B_{K-1}
    settling_steps: int
    delays: Floats  # D_n until the tail's law takes over, and then D_inf
    survival: Floats  # q_n
    tolerance: float  # the relative loss allowed in making the witness
    ramps: Sequence[Integers] | None = None  # one for each boundary
    tail_ramp: Integers | None = None

    @property
    def risk(self) -> float:
        return float(self.delays.max())

    @property
    def tail_boundary(self) -> float | None:
        return self.tail.boundary if self.settling_steps else None

    @property
    def chains(self) -> set[Chain]:
        return {self.tail.chain}

    @property
    def work(self) -> int:
        """Nodes times steps for the checker."""
        return self.tail.chain.size * (2 * len(self.weights) + self.settling_steps + 12)

    @property
    def stored(self) -> int:
        """Entries that the checker holds at once."""
        return self.tail.chain.size * len(self.weights)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        """The claim and its witness. More `caution` gives up more of the claim."""
        chain = self.tail.chain
        grid = grid_for(chain.mesh, chain.nodes[-1])
        tail = None
        if self.settling_steps:
            automaton = Automaton(chain.model, grid, chain.offset)
            (boundary,) = decimals([self.tail.boundary])
            step = automaton.step(Fraction(1), boundary, self.tail_ramp)
            survival, mass = _sustained_mass(self.tail, automaton, step)
            tail = {
                "boundary": number_text(boundary),
                "settling_steps": math.ceil(self.settling_steps * (1 + (caution - 1) / 16)),
                "survival": number_text(survival),
                "mass": vector_text(mass),
                "delay": vector_text(_delay_supersolution(self.tail, automaton, step)),
            }
            if self.tail_ramp is not None:
                tail["ramp"] = vector_text(self.tail_ramp)
        ramps = {} if self.ramps is None else {"ramps": list(map(vector_text, self.ramps))}
        digits = 2 - math.floor(math.log10(self.tolerance))
        return round_up(self.risk * (1 + caution * self.tolerance), digits), {
            "kind": "automaton",
            "grid": grid_fields(grid),
            "offset": number_text(chain.offset),
            "weights": [number_text(weight) for weight in decimals(self.weights)],
            "boundaries": [number_text(boundary) for boundary in decimals(self.boundaries)],
            **ramps,
            "tail": tail,
        }


def stationary_plan(tail: Tail, tolerance: float) -> RulePlan:
    """The Shiryaev-Roberts-Pollak rule, which starts from the tail's law."""
    nothing = np.zeros(0)
    return RulePlan(
        tail, nothing, nothing, 1, np.array([tail.limiting_delay]), np.ones(1), tolerance
    )


def settle(
    weights: Floats,
    swept: Sweep,
    tail: Tail,
    arl: float,
    tolerance: float,
    most_steps: int,
    clock: Clock,
) -> RulePlan | None:
    """Follow the rule until it has ARL `arl` even if stopped, or thinned to the tail's law."""
    if not swept.arl > arl:
        return None
    delays, survival = swept.delays.tolist(), swept.survival.tolist()
    boundaries, law = swept.boundaries[1:], swept.last_law
    horizon, so_far, settled_for = len(weights), sum(survival), 0
    resolved = tail.law > _NEGLIGIBLE
    while so_far < arl:
        if len(delays) >= horizon + most_steps:
            return None
        clock.check()
        law = tail.forward(law).clip(0)
        if not law.sum() > 0:
            return None
        survival.append(survival[-1] * law.sum())
        law /= law.sum()
        share = ((law[resolved] + _NEGLIGIBLE) / tail.law[resolved]).min()
        settled_for += (arl - so_far) * (1 - tail.survival) <= share * survival[-1]
        # A few steps more, for the states too rare for floats to resolve.
        if settled_for > 2 + len(survival) // 20 and not isinstance(tail, BriefTail):
            steps, all_delays = len(survival) - horizon, np.append(delays, tail.limiting_delay)
            return RulePlan(
                tail, weights, boundaries, steps, all_delays, np.array(survival), tolerance
            )
        delays.append(law @ tail.delay)
        so_far += survival[-1]
    end = min(int(np.searchsorted(np.cumsum(survival), arl)) + 1, len(survival))
    extra = max(end - horizon, 0)
    return RulePlan(
        tail,
        np.append(weights, np.ones(extra))[:end],
        np.append(boundaries, np.full(extra, tail.boundary))[: end - 1],
        0,
        np.array(delays[:end]),
        np.array(survival[:end]),
        tolerance,
    )


def _sustained_mass(tail: Tail, automaton: Automaton, step: Step) -> tuple[Fraction, Integers]:
    """rho and pi with pi P >= rho pi: Newton's method on the checker's exact flows."""
    mass = (tail.law * _TOTAL_MASS).astype(np.int64)
    for attempt in range(12):
        flow = (automaton.advance(mass, step) - _MARGIN_UNITS).clip(0)
        survival = round_down(Fraction(int(flow.sum()), int(mass.sum())), 24)
        defect = flow - (mass.astype(object) * survival.numerator // survival.denominator).astype(
            np.int64
        )
        if defect.min() >= -_MARGIN_UNITS // 2 or attempt == 11:
            break
        change = tail.law_correction(mass / mass.sum(), float(survival), defect.astype(float), 1e-6)
        mass = np.where(flow > 0, mass + np.rint(change).astype(np.int64), 0).clip(0, CAPACITY - 1)
    # The margin absorbs what is left: cut any mass that its inflow does not sustain.
    for _ in range(50):
        flow = (automaton.advance(mass, step) - 1).clip(0).astype(object)
        allowed = flow * survival.denominator // max(survival.numerator, 1)
        if (mass <= allowed).all():
            break
        mass = np.minimum(mass, allowed).astype(np.int64)
    return survival, mass


def _delay_supersolution(tail: Tail, automaton: Automaton, step: Step) -> Integers:
    """Scaling d by 1 + e gains e in d >= 1 + Q d."""
    delay = np.ceil(tail.delay * DELAY_UNIT).astype(np.int64).clip(0, CAPACITY - 1)
    shortfall = max(int((automaton.earlier_delay(delay, step) - delay).max()), 0) + _MARGIN_UNITS
    return delay + np.ceil(delay * (1.1 * shortfall / DELAY_UNIT)).astype(np.int64)
