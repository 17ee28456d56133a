"""Gamma(r), as the inverse of V_P (docs/proof-truncated.md, part 5)."""

from __future__ import annotations

import logging
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple

from verify.api.bound import bound
from verify.core.bound import Bound
from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import number_text, round_down
from verify.core.options import MAX_ARL, MIN_RTOL
from verify.models.arguments import detectable_strength
from verify.models.base import Model
from verify.models.continuous import NormalShift
from verify.models.discrete import DiscreteModel
from verify.search.grid.tail import Tail
from verify.search.truncated.sandwich import Ends, untruncated_ends
from verify.search.truncated.start import multiplier, tail_arl, tail_for_risk

_SHORT_RUN = 30
_SHORT_DISCRETE_RUN = 100
_MAX_BOUNDS = 40
_MAX_PRECISION = 340  # digits of a trial ARL, which a certificate must be able to hold
_LEAST_SECONDS = 2
# Shares of the width asked for: that of a bracket on V_P, and how far to one side a trial aims.
_BRACKET_SHARE = Decimal("0.55")
_AIM_SHARE = Decimal("0.44")

_log = logging.getLogger(__name__)


def inverse_ends(model: Model, risk: Fraction, rtol: Fraction, clock: Clock) -> Ends:
    """Gamma(r) for r > 1: it is at least gamma if V_P(gamma) < r, and at most gamma if above."""
    tail = tail_for_risk(model, detectable_strength(model), float(risk), MAX_ARL)
    # A short run is quicker to solve for directly, except where `bound` has its quadrature.
    known = None
    most_arl = _SHORT_DISCRETE_RUN if isinstance(model, DiscreteModel) else _SHORT_RUN
    if tail_arl(tail) < most_arl and rtol > 10 * MIN_RTOL and not isinstance(model, NormalShift):
        known = untruncated_ends(model, risk, rtol, clock)
    if known and (known.limited_by_time or known.upper <= known.lower * (1 + rtol)):
        return known
    with localcontext() as context:
        context.prec = min(
            25 + len(str(int(1 / rtol / min(risk - 1, Fraction(1))))), _MAX_PRECISION
        )
        inversion = _Inversion(model, risk, rtol, clock, tail)
        if known:
            inversion.start_between(known.lower, known.upper)
        return inversion.run()


class _Point(NamedTuple):
    """log(gamma - 1), and log(V_P(gamma) - 1) with its uncertainty."""

    x: Decimal
    y: Decimal
    error: Decimal


class _Inversion:
    """The secant method on ever narrower brackets for V_P, aimed to each side of r in turn."""

    def __init__(
        self, model: Model, risk: Fraction, rtol: Fraction, clock: Clock, tail: Tail
    ) -> None:
        self.model, self.risk, self.rtol, self.clock = model, risk, rtol, clock
        self.lower: Fraction = risk  # a geometric rule that ignores the data
        self.upper: Fraction | None = None
        self.limited_by_time = False
        self._goal = _decimal(rtol)  # widened where `bound` cannot deliver
        self._wanted_y = _decimal(risk - 1).ln()

        arl = min(max(tail_arl(tail), float(risk), 1 + 1e-9), MAX_ARL)
        slope = multiplier(tail) * (arl - 1) / arl / max(tail.limiting_delay - 1, 1e-15)
        self._root, self._distance = Decimal(arl - 1).ln(), Decimal("0.1")  # in x
        self._slope = Decimal(min(max(slope, 0.03), 2))
        self._latest: _Point | None = None

    def start_between(self, lower: Fraction, upper: Fraction) -> None:
        self.lower, self.upper = lower, upper
        low, high = (_decimal(end - 1).ln() for end in (lower, upper))
        self._root, self._distance = (low + high) / 2, high - low

    def run(self) -> Ends:
        for _ in range(_MAX_BOUNDS):
            found = self._trial()
            if found.upper < self.risk:
                if found.arl == MAX_ARL:
                    break
                self.lower = max(self.lower, found.arl)
            elif found.lower > self.risk:
                self.upper = min(self.upper or found.arl, found.arl)
            self._learn(found)
            if self.upper is not None and _decimal(self.upper / self.lower - 1) <= self._goal:
                break
        if self.upper is None:
            raise InputError(
                f"Gamma({number_text(self.risk)}) is not shown to be within the limit of "
                f"{MAX_ARL:,} on the ARL; ask for a smaller risk, or give an order"
            )
        return Ends(self.lower, self.upper, self.limited_by_time or self.clock.remaining < 0)

    def _trial(self) -> Bound:
        """Bracket V_P near the root: as narrowly as the next secant step or the goal needs."""
        root = 1 + self._root.exp()
        if self.clock.remaining < 0:  # settle for whatever a few quick brackets give
            self._goal = max(4 * self._goal, self._distance / 2, Decimal("0.01"))
        needed = min(self._distance, Decimal("0.1")) ** Decimal("1.7") * (root - 1) / root
        width = max(needed, _BRACKET_SHARE * self._goal)
        upward = self.upper is None or _decimal(self.upper + self.lower) > 2 * root
        aim = root * (1 + _AIM_SHARE * min(self._goal, Decimal("0.5")) * (1 if upward else -1))
        arl = min(max(Fraction(aim), self.lower), Fraction(MAX_ARL))

        sensitivity = self._slope * _decimal(1 - 1 / self.risk) * root / (root - 1)
        rtol = round_down(Fraction(min(width * sensitivity, Decimal("0.01"))), 2)
        self.clock.report(f"bracketing V_P({float(arl):.9g}) to a width of {float(rtol):.1e}")
        found = bound(
            model=self.model,
            arl=number_text(arl),
            rtol=max(rtol, Fraction(1, 10**_MAX_PRECISION)),
            time_limit=max(self.clock.remaining / 3, _LEAST_SECONDS),
        )
        _log.debug("%s; asked for %.1e", found.headline(), rtol)
        if not found.reached:
            self._goal = max(self._goal, 2 * _decimal(found.relative_width) / sensitivity)
            self.limited_by_time |= "time limit" in (found.note or "")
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
        low = _decimal(self.lower - 1).ln()
        if self.upper is not None:
            high = _decimal(self.upper - 1).ln()
            root = root if low <= root <= high else (low + high) / 2
        root = max(root, low)
        self._root, self._distance = root, abs(root - x)


def _decimal(value: Fraction) -> Decimal:
    return Decimal(value.numerator) / value.denominator
