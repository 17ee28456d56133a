"""A lower bound on the risk of every SR-r rule with ARL >= gamma (docs/proof-head-starts.md).

A vector lists the nodes below a threshold A, then the states X, A and 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

from flint import arb

from verify.certify.certificate import Certificate
from verify.certify.checker import prove_lower
from verify.certify.conditions import require
from verify.certify.quadrature.kernel import Balls, Kernel, Panels, Scheme, shift_of
from verify.certify.quadrature.tail import TOP, Enclosed, run_length, survivors
from verify.core.bound import Bound
from verify.core.bracket import Interval
from verify.core.exact import ball, number_text, round_down
from verify.core.precision import working_precision
from verify.core.results import Readable

CAP = -3


@dataclass(frozen=True, repr=False)
class SrRClass(Readable):
    """Every SR-r rule whose ARL is at least that of `value` has a risk of at least `lower`.

    That is proved if `certified`. `note` says why the bound is not higher, where that matters.
    """

    value: Bound
    lower: Fraction
    note: str | None = None

    @property
    def certified(self) -> bool:
        return self.value.certified

    @property
    def separated(self) -> bool:
        """Whether it is proved that no SR-r rule is minimax."""
        return self.certified and self.lower > self.value.upper

    @property
    def excess_percent_at_least(self) -> Fraction | None:
        """How far every such rule's risk lies above V_P, if it is `separated`."""
        return round_down(100 * (self.lower / self.value.upper - 1), 4) if self.separated else None

    def to_dict(self) -> dict[str, Any]:
        percent = self.excess_percent_at_least
        return {
            "lower": number_text(self.lower),
            "certified": self.certified,
            "separated": self.separated,
            "excess_percent_at_least": percent and number_text(percent),
            "note": self.note,
        }

    def headline(self) -> str:
        risk = f"risk >= {number_text(self.lower)}"
        if percent := self.excess_percent_at_least:
            return f"{risk}, proved: at least {number_text(percent)}% above V_P, so none is minimax"
        return f"{risk}, {'proved' if self.certified else 'an estimate'}; NOT separated from V_P"

    def rows(self) -> list[tuple[str, str]]:
        return []


@dataclass(frozen=True)
class Cut:
    """A threshold A, with what the proof needs for the interval of thresholds that ends there."""

    threshold: Fraction
    cap: Fraction  # X: from this head start on, the ARL is too short
    change_time: int  # nu
    panels: int
    run_length: Sequence[Fraction]  # a guess of the mean time to stop, before the change
    delay: Sequence[Fraction]  # and after it


@dataclass(frozen=True)
class HeadStartWitness:
    """Cuts A_0, ..., A_k, and a lower bound on V_P at a longer ARL, for the thresholds past A_k."""

    scheme: Scheme
    cuts: Sequence[Cut]
    beyond: Certificate

    def least_risk(self, arl: Fraction) -> Fraction:
        """At most the risk of every SR-r rule with ARL >= `arl`, for the model of `beyond`."""
        shift = shift_of(self.beyond.model)
        require(self.cuts[0].cap == 0, "H3: the first cut leaves a head start open")
        prove_lower(self.beyond)
        least = self.beyond.lower
        with working_precision(self.scheme.precision):
            rule = _Rule(shift, self.scheme, self.cuts[0], arl)
            for cut in self.cuts[1:]:
                previous, rule = rule, _Rule(shift, self.scheme, cut, arl)
                least = min(least, _least_delay(previous, rule))
            long_enough = rule.run_length.values[TOP] > ball(self.beyond.arl)
        require(long_enough, "H4: at the last cut, the ARL from the threshold is too short")
        return least


class _Rule:
    """The rule of a cut's threshold. Its mean times to stop are enclosed from the guesses."""

    def __init__(self, shift: Fraction, scheme: Scheme, cut: Cut, arl: Fraction) -> None:
        require(cut.threshold > 0 and cut.cap >= 0, "H1: a threshold or a cap is out of range")
        self.cut, self._panels = cut, Panels.of(shift, scheme, cut.panels)
        top = ball(cut.threshold)
        self.states = [*self._panels.nodes(top), ball(cut.cap), top, arb(0)]
        self.before = self.kernel(self.states, changed=False)
        self.run_length, _ = run_length(self.before.apply, self.before.slack, cut.run_length)
        require(self.run_length.values[CAP] < ball(arl), "H2: the ARL from a cap may reach gamma")
        after = self.kernel(self.states, changed=True)
        self.delay, _ = run_length(after.apply, after.slack, cut.delay)

    def kernel(self, states: Balls, *, changed: bool) -> Kernel:
        top = ball(self.cut.threshold)
        return Kernel(self._panels, [1 + s for s in states], top, changed=changed)


def _least_delay(low: _Rule, high: _Rule) -> Fraction:
    """At most D_nu, for every threshold between the two and every head start up to the cap."""
    later = low.kernel(high.states, changed=True).expect(low.delay.values, low.delay.size)
    first = Enclosed([1 + mean for mean in later], low.delay.size)
    by_time = survivors(high.before.expect, first)
    delay, alive = next(islice(by_time, high.cut.change_time, None))
    quotient = delay.values[CAP] / alive.values[CAP]
    require(quotient.is_finite(), "H5: the chance of reaching a change time may be 0")
    return Interval.around(quotient).lower
