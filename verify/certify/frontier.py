"""The verdicts on Gamma(r), Gamma_N(r) and r_{gamma,N} (docs/proof-truncated.md, parts 4 to 6).

A bracket starts from what holds with no witness. Each witness then narrows it, or is `Rejected`
and changes nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from verify.certify.conditions import Rejected, require
from verify.certify.frontier_tree import TreeRule, exact_dual_value
from verify.certify.grid import Grid
from verify.certify.truncated import dual_value_above
from verify.certify.truncated_error import enclose_truncation_error
from verify.certify.upper import RuleWitness, evaluate_rule
from verify.core.bracket import Interval
from verify.core.exact import ball
from verify.core.precision import working_precision
from verify.models.base import Model

_EXACT_BITS = 1400  # more than any printed number has


class Proof:
    """lower <= the number <= upper, where None is no bound yet."""

    def __init__(self, model: Model, lower: Fraction, upper: Fraction | None) -> None:
        self.model, self.lower, self.upper = model, lower, upper

    @property
    def bracket(self) -> Interval:
        if self.upper is None:
            raise Rejected("no upper bound is proved")
        return Interval(self.lower, self.upper)

    def add_estimate(self, estimate: Interval) -> None:
        """All that there is for a model with no enclosures, whose results say so."""
        require(not self.model.certifiable, "an estimate proves nothing")
        self.lower, self.upper = estimate

    def _at_most(self, value: Fraction) -> None:
        self.upper = value if self.upper is None else min(self.upper, value)


class FrontierProof(Proof):
    """For Gamma_N(r), with r >= 1; or with no order, for Gamma(r)."""

    def __init__(self, model: Model, risk: Fraction, order: int | None) -> None:
        most = None if order is None else Fraction(order)
        super().__init__(model, min(risk, most or risk), most)
        self.risk, self.order = risk, order
        self.truncation_error: Fraction | None = None
        known = _at_unit_risk(model, order) if risk == 1 else None
        if risk > 1 and order is None:
            known = _on_the_floor(model, risk)
        self.closed = known is not None or self.lower == self.upper  # no search can do better
        if known is not None:
            self.lower, self.upper = known

    def add_rule(self, rule: RuleWitness | TreeRule) -> None:
        arl, delay = _performance(self.model, rule, self.order)
        require(delay <= self.risk, "T7: a delay of the rule is not shown to be within the risk")
        self.lower = max(self.lower, arl)

    def add_weights(self, weights: Sequence[Fraction], grid: Grid | None) -> None:
        self._at_most(_dual_value(self.model, self.risk, weights, grid, self.order))

    def add_truncation_error(self, bits: int, rough: bool) -> None:
        """Bound eps_N(r); with no order, eps_0(r)."""
        _, error = enclose_truncation_error(self.model, self.risk, self.order or 0, bits, rough)
        self.truncation_error = min(error, self.truncation_error or error)

    def add_decay(self) -> None:
        """Gamma(r) <= eps_0(r), which is crude, but needs no witness."""
        if self.order is None and self.truncation_error is not None:
            self._at_most(self.truncation_error)

    def add_minimax(self, arl: Fraction, proved: Interval) -> None:
        """Invert a bracket on V_P(`arl`) that the checker has accepted for this model."""
        require(self.order is None and self.risk > 1, "T11: V_P inverts only Gamma(r), for r > 1")
        if proved.upper < self.risk:
            self.lower = max(self.lower, arl)
        if proved.lower > self.risk:
            self._at_most(arl)


class CrossingProof(Proof):
    """For r_{gamma,N}, with 1 < gamma <= N."""

    def __init__(self, model: Model, arl: Fraction, order: int) -> None:
        super().__init__(model, arl if arl == order else Fraction(1), arl)
        self.arl, self.order = arl, order
        if _at_unit_risk(model, order).lower >= arl:
            self._at_most(Fraction(1))

    def add_rule(self, rule: RuleWitness | TreeRule) -> None:
        arl, delay = _performance(self.model, rule, self.order)
        require(arl >= self.arl, "T8: the rule's ARL is not shown to reach gamma")
        self._at_most(delay)

    def add_weights(self, weights: Sequence[Fraction], grid: Grid | None, risk: Fraction) -> None:
        """Show that no rule attains `risk`."""
        value = _dual_value(self.model, max(risk, Fraction(1)), weights, grid, self.order)
        require(value < self.arl, "T9: the dual value is not below the ARL")
        self.lower = max(self.lower, risk)


def _performance(
    model: Model, rule: RuleWitness | TreeRule, order: int | None
) -> tuple[Fraction, Fraction]:
    """At most the ARL, and at least every delay, of a rule that stops by time `order`."""
    if isinstance(rule, TreeRule):
        length: int | None = rule.order
    else:
        length = len(rule.weights) if rule.tail is None else None
    in_time = order is None or (length is not None and length <= order)
    require(in_time, "T5: the rule does not stop by time N")
    arl, delays = rule.evaluate(model) if isinstance(rule, TreeRule) else evaluate_rule(model, rule)
    return arl, max(delays)


def _dual_value(
    model: Model, risk: Fraction, weights: Sequence[Fraction], grid: Grid | None, order: int | None
) -> Fraction:
    """At least Gamma_N(r), or Gamma(r): by chords on the grid, or with none, over all histories."""
    enough = grid is not None if order is None else len(weights) >= order
    require(enough, "T6: there are too few weights")
    if grid is None:
        return exact_dual_value(model, risk, weights)
    return dual_value_above(model, grid, risk, weights, forever=order is None)


def _at_unit_risk(model: Model, order: int | None) -> Interval:
    """Gamma(1) or Gamma_N(1). Such a rule goes on only at outcomes that rule out a change."""
    least, most = model.zero_mass()
    return Interval(_mean_run(least, order).lower, _mean_run(most, order).upper)


def _mean_run(chance: Fraction, order: int | None) -> Interval:
    """The sum of chance^n over n < order."""
    if order is None or not chance:
        return Interval(1 / (1 - chance), 1 / (1 - chance))
    if order * chance.denominator.bit_length() <= _EXACT_BITS:
        exact = (1 - chance**order) / (1 - chance)
        return Interval(exact, exact)
    with working_precision(_EXACT_BITS + chance.denominator.bit_length()):
        return Interval.around((1 - ball(chance) ** order) / ball(1 - chance))


def _on_the_floor(model: Model, risk: Fraction) -> Interval | None:
    """Where Theorem 7.3 is sharp, Gamma(r) = c r / (1 - (1 - c) r) for r > 1; elsewhere None."""
    floor = model.floor()
    if not (1 - floor.least) * risk < 1:
        return None
    lower, upper = (c * risk / (1 - (1 - c) * risk) for c in (floor.most, floor.least))
    return Interval(lower, upper) if 1 - 1 / lower <= floor.mass else None
