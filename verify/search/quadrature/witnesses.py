"""From a solution of the optimality conditions to the two witnesses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from verify.certify.quadrature import most_steps
from verify.certify.quadrature.kernel import Scheme
from verify.certify.quadrature.lower import QuadratureDual
from verify.certify.quadrature.rule import Rule
from verify.certify.quadrature.tail import REACH
from verify.certify.quadrature.upper import QuadratureRule
from verify.core.exact import number_text, round_down, round_up
from verify.core.precision import working_precision
from verify.search.quadrature.guesses import TailGuesses
from verify.search.quadrature.mixing import Mixing
from verify.search.quadrature.scheme import Gauss, TooLarge, cheapest, precision_for, tail_depth
from verify.search.quadrature.sweep import Sweep

# How a relative width is shared out. Each claim stands this far from r:
CLAIM_SHARE = 0.45
ARL_SHARE = 0.1  # the rule aims above the ARL
TAIL_SHARE = 0.25  # its delays after time K stray from r
SOLVER_SHARE = 0.01  # its equations are not quite solved
_QUADRATURE_SHARE = 0.03


@dataclass(frozen=True)
class Solution:
    """A rule whose delays are all about `risk`, and whose weights are about optimal."""

    weights: tuple[Fraction, ...]
    boundaries: tuple[Fraction, ...]
    tail_boundary: Fraction
    risk: Fraction

    @classmethod
    def of(cls, sweep: Sweep) -> Solution:
        weights, boundaries = (
            tuple(Fraction(repr(value)) for value in part.tolist())
            for part in (sweep.weights, sweep.boundaries[1:])
        )
        return cls(weights, boundaries[:-1], boundaries[-1], 1 + Fraction(sweep.excess_risk))


@dataclass(frozen=True)
class Layout:
    """The nodes and the precision of a check."""

    shift: Fraction
    early: Gauss
    late: Gauss
    precision: int
    settling_steps: int  # about as many as the check takes

    @property
    def scheme(self) -> Scheme:
        return self.early.scheme(self.precision)

    def seconds(self, horizon: int) -> float:
        """About the time of checking both sides."""
        early, late = (rule.step_seconds(self.precision) for rule in (self.early, self.late))
        settling = self.settling_steps * self.late.settling_seconds(self.precision)
        return 2.8 * horizon * early + 10 * late + settling

    def rule(self, solution: Solution) -> QuadratureRule:
        steps = min(2 * self.settling_steps + 20, most_steps(self.late.size))
        with working_precision(self.precision):
            shared, guesses = self._shared(solution)
            return QuadratureRule(**shared, delay=guesses.delay(), settling_steps=steps)

    def dual(self, solution: Solution) -> QuadratureDual:
        with working_precision(self.precision):
            shared, guesses = self._shared(solution)
            reward, advantage = guesses.advantage()
        return QuadratureDual(**shared, reward=reward, advantage=advantage)

    def _shared(self, solution: Solution) -> tuple[dict[str, Any], TailGuesses]:
        guesses = TailGuesses(self.shift, self.scheme, self.late, solution.tail_boundary)
        rule = Rule(
            solution.weights,
            solution.boundaries,
            solution.tail_boundary,
            self.scheme,
            self.early.count,
            self.late.count,
            guesses.run_length(),
        )
        return vars(rule), guesses


def layout_for(
    shift: Fraction, sweep: Sweep, mixed: Mixing, width: float, margin: float, extra: int = 0
) -> Layout:
    """Enough for the checker's own errors to be small beside `width` and the ARL's `margin`.

    The rule is that of `sweep`, with `extra` more weights near 1.
    """
    tail, steps = sweep.tail, mixed.steps_until(mixed.spreads, _QUADRATURE_SHARE * width) + 1
    horizon, risk, arl = sweep.horizon + extra, 1 + sweep.excess_risk, 1 + sweep.excess_arl
    gain, delay = tail.run_length.max(), 1 + tail.excess_delay.max()
    going_on = tail.limiting_law @ tail.before.sum(axis=1)
    survival = sweep.survival[-1] * going_on**extra
    size = 2 * REACH * tail.boundary + 2 * tail.balanced(-tail.states)[0].max()
    # How much each enclosure magnifies epsilon, relative to the room that it has.
    delays = (horizon * (horizon + delay) / survival + steps * risk + delay**2) * mixed.advantage
    dual = (arl + 2 * gain) * size + horizon * (size + horizon * risk + sweep.weights.max() * risk)
    magnified = max(
        gain * (gain + horizon) / (arl * margin / ARL_SHARE),
        delays / (going_on * risk * width),
        dual / (risk * arl * width),
    )
    error = min(_QUADRATURE_SHARE / magnified, 1e-6)
    precision, theta = precision_for(error), float(shift)
    depths = sweep.depth_needed(error) + 0.5, tail_depth(theta, tail.boundary, error)
    early, late = map(cheapest(theta, error, sum(depths) / 2).reaching, depths)
    if horizon > most_steps(early.size) or steps > most_steps(late.size):
        raise TooLarge
    return Layout(shift, early, late, precision, steps)


@dataclass(frozen=True, eq=False)
class QuadraturePlan:
    """One side of a bracket of this relative `width`. `layout` gives nodes for any width."""

    solution: Solution
    arl: Fraction
    width: float
    layout: Callable[[float], Layout]
    seconds: float  # about the time of checking both sides
    upper: bool

    @property
    def claim(self) -> Fraction:
        digits, room = 3 - math.floor(math.log10(self.width)), Fraction(CLAIM_SHARE * self.width)
        if self.upper:
            return round_up(self.solution.risk * (1 + room), digits)
        return round_down(self.solution.risk * (1 - room), digits)

    @property
    def risk(self) -> float:
        return float(self.claim)

    def witness(self, caution: float) -> tuple[Fraction, dict[str, Any]]:
        layout = self.layout(self.width / caution**4)
        if self.upper:
            rule = layout.rule(self.solution)
            tail = {"delay": _texts(rule.delay), "settling_steps": rule.settling_steps}
            return self.claim, _fields(rule, tail)
        dual = layout.dual(self.solution if caution > 1 else self._shortened(layout.shift))
        tail = {"reward": number_text(dual.reward), "advantage": _texts(dual.advantage)}
        return self.claim, _fields(dual, tail)

    def _shortened(self, shift: Fraction) -> Solution:
        """The dual value is stationary in the weights, so those near 1 may be dropped.

        Dropping a total of x moves each a_n(B_n) by about r x, and the checker charges its square.
        """
        solution = self.solution
        dropped = np.cumsum([float(abs(weight - 1)) for weight in reversed(solution.weights)])
        top, risk = float(solution.tail_boundary), float(solution.risk)
        room = self.width * float(self.arl * shift) * top / (risk * len(dropped))
        keep = max(1, int(np.count_nonzero(dropped > 0.1 * min(math.sqrt(room), top / risk))))
        return replace(
            solution, weights=solution.weights[:keep], boundaries=solution.boundaries[: keep - 1]
        )


def _texts(values: tuple[Fraction, ...]) -> list[str]:
    return list(map(number_text, values))


def _fields(rule: Rule, tail: dict[str, Any]) -> dict[str, Any]:
    return {
        "kind": "quadrature",
        "precision": rule.scheme.precision,
        "order": rule.scheme.order,
        "half_width": number_text(rule.scheme.half_width),
        "height": number_text(rule.scheme.height),
        "panels": rule.panels,
        "weights": _texts(rule.weights),
        "boundaries": _texts(rule.boundaries),
        "tail": {
            "boundary": number_text(rule.tail_boundary),
            "panels": rule.tail_panels,
            "run_length": _texts(rule.run_length),
        }
        | tail,
    }
