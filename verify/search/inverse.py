"""Gamma(r), as the inverse of V_P (docs/proof-truncated.md, part 6)."""

from __future__ import annotations

import logging
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

from verify.certify.frontier import FrontierProof
from verify.core.bound import Bound
from verify.core.bracket import Interval
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import number_text, round_down
from verify.core.options import MAX_ARL, MIN_RTOL
from verify.core.pulse import pulse
from verify.models.arguments import detectable_strength
from verify.search.endings import FINISHED, OUT_OF_TIME, Ending
from verify.search.grid.tail import Tail
from verify.search.minimax import minimax_bound
from verify.search.truncated.sandwich import narrow_frontier
from verify.search.truncated.start import multiplier, tail_arl, tail_for_risk

_SHORT_RUN = 30
_SHORT_DISCRETE_RUN = 100
_MAX_BOUNDS = 40
_MAX_PRECISION = 340  # digits of a trial ARL, which a certificate must be able to hold
_LEAST_SECONDS = 2
_LAST_TRIALS = 3  # with time for fewer, aim at a wider bracket, so that both ends get proved
# Shares of the width asked for: that of a bracket on V_P, and how far to one side a trial aims.
_BRACKET_SHARE = Decimal("0.55")
_AIM_SHARE = Decimal("0.44")

_log = logging.getLogger(__name__)


def invert(proof: FrontierProof, rtol: Fraction, clock: Clock) -> Ending:
    """Gamma(r) for r > 1: it is at least gamma if V_P(gamma) < r, and at most gamma if above."""
    model, risk = proof.model, proof.risk
    tail = tail_for_risk(model, detectable_strength(model), float(risk), MAX_ARL)
    # A short run is quicker to solve for directly, except where `bound` has its quadrature.
    most_arl = _SHORT_DISCRETE_RUN if model.has_atoms else _SHORT_RUN
    if tail_arl(tail) < most_arl and rtol > 10 * MIN_RTOL and not model.normal_shift:
        ending = narrow_frontier(proof, rtol, clock)
        if proof.upper and (ending == OUT_OF_TIME or proof.bracket.relative_width <= rtol):
            return ending
    with localcontext() as context:
        context.prec = min(
            25 + len(str(int(1 / rtol / min(risk - 1, Fraction(1))))), _MAX_PRECISION
        )
        return _Inversion(proof, rtol, clock, tail).run()


class _Point(NamedTuple):
    """log(gamma - 1), and log(V_P(gamma) - 1) with its uncertainty."""

    x: Decimal
    y: Decimal
    error: Decimal


class _Inversion:
    """The secant method on ever narrower brackets for V_P, aimed to each side of r in turn."""

    def __init__(self, proof: FrontierProof, rtol: Fraction, clock: Clock, tail: Tail) -> None:
        self.proof, self.clock, self._ending, risk = proof, clock, FINISHED, proof.risk
        self._goal = _decimal(rtol)  # widened where `bound` cannot deliver
        self._wanted_y = _decimal(risk - 1).ln()

        arl = min(max(tail_arl(tail), float(risk), 1 + 1e-9), MAX_ARL)
        slope = multiplier(tail) * (arl - 1) / arl / max(tail.limiting_delay - 1, 1e-15)
        self._root, self._distance = Decimal(arl - 1).ln(), Decimal("0.1")  # in x
        self._slope = Decimal(min(max(slope, 0.03), 2))
        self._latest: _Point | None = None
        if proof.upper is not None:
            low, high = (_decimal(end - 1).ln() for end in proof.bracket)
            self._root, self._distance = (low + high) / 2, high - low

    def run(self) -> Ending:
        proof = self.proof
        for _ in range(_MAX_BOUNDS):
            pulse()
            left, found = self.clock.remaining, self._trial()
            proof.add_minimax(found.arl, Interval(found.lower, found.upper))
            if proof.lower >= MAX_ARL:
                raise InputError(
                    f"Gamma({number_text(proof.risk)}) is not shown to be within the limit of "
                    f"{MAX_ARL:,} on the ARL; ask for a smaller risk, or give an order"
                )
            self._learn(found)
            if proof.upper and _decimal(proof.bracket.relative_width) <= self._goal:
                break
            if self.clock.remaining < _LAST_TRIALS * (left - self.clock.remaining):
                self._goal, self._ending = max(4 * self._goal, self._distance / 2), OUT_OF_TIME
        return self._ending

    def _trial(self) -> Bound:
        """Bracket V_P near the root: as narrowly as the next secant step or the goal needs."""
        root = 1 + self._root.exp()
        needed = min(self._distance, Decimal("0.1")) ** Decimal("1.7") * (root - 1) / root
        width = max(needed, _BRACKET_SHARE * self._goal)
        upward = (
            self.proof.upper is None or _decimal(self.proof.upper + self.proof.lower) > 2 * root
        )
        aim = root * (1 + _AIM_SHARE * min(self._goal, Decimal("0.5")) * (1 if upward else -1))
        arl = min(max(Fraction(aim), self.proof.lower), Fraction(MAX_ARL))

        sensitivity = self._slope * _decimal(1 - 1 / self.proof.risk) * root / (root - 1)
        rtol = round_down(Fraction(min(width * sensitivity, Decimal("0.01"))), 2)
        self.clock.report(f"bracketing V_P({float(arl):.9g}) to a width of {float(rtol):.1e}")
        clock = Clock(max(self.clock.remaining / 3, min(self.clock.remaining, _LEAST_SECONDS)))
        rtol = max(rtol, Fraction(1, 10**_MAX_PRECISION))
        found = minimax_bound(self.proof.model, arl, rtol, clock)
        _log.debug("%s; asked for %.1e", found.headline(), rtol)
        if not found.reached:
            self._goal = max(self._goal, 2 * _decimal(found.relative_width) / sensitivity)
            if "time limit" in (found.note or ""):
                self._ending = OUT_OF_TIME
        return found

    def _learn(self, found: Bound) -> None:
        """Move the estimate of the root, keeping it between the ends that are proved."""
        x, excess = _decimal(found.arl - 1).ln(), (found.lower + found.upper) / 2 - 1
        if excess > 0:
            error = _decimal((found.upper - found.lower) / excess) / 2
            point, last = _Point(x, _decimal(excess).ln(), error), self._latest
            if last is not None and abs(point.y - last.y) > 3 * (point.error + last.error):
                self._slope = max((point.y - last.y) / (point.x - last.x), self._slope / 5)
            self._latest = point
            root = x + max(min((self._wanted_y - point.y) / self._slope, Decimal(3)), Decimal(-3))
        else:
            root = x + 1
        low = _decimal(self.proof.lower - 1).ln()
        if self.proof.upper is not None:
            high = _decimal(self.proof.upper - 1).ln()
            root = root if low <= root <= high else (low + high) / 2
        root = max(root, low)
        self._root, self._distance = root, abs(root - x)


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator
