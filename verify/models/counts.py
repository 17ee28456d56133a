"""The law of L for two laws of counts that are not both exact (docs/proof-models.md, part 5)."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable
from fractions import Fraction

from flint import arb, ctx

from verify.core.errors import InputError
from verify.core.exact import rational_bounds
from verify.core.memo import cached_property
from verify.core.precision import working_precision
from verify.core.pulse import pulse
from verify.laws.arithmetic import Function
from verify.laws.arithmetic.balls import BALLS
from verify.laws.base import CountLaw, Summable
from verify.laws.formula import X
from verify.models.base import Atom, Floor
from verify.models.discrete import EXACT_PRECISION, DiscreteModel, FiniteModel
from verify.models.logarithms import outcome_log_bounds
from verify.models.ratio import Pair, affine_formula

MAX_OUTCOMES = 500_000  # listed, of one law
_FEW_OUTCOMES = 10_000
# The least log probability of a listed outcome. A long list stops sooner, but still leaves out
# less than one unit of the checker's tables.
_LOG_CUT, _LOG_CUT_IF_LONG = -90, -58
_PRECISION = 128  # bits


def count_model(before: CountLaw, after: CountLaw) -> DiscreteModel | None:
    """The model, or None if the laws are identical."""
    if before.exact and after.exact:
        finite = FiniteModel(before, after)
        return None if finite.pre_probabilities == finite.post_probabilities else finite
    pair = CountPair(before, after)
    for law in (before, after):
        if (count := len(likely_outcomes(law))) > MAX_OUTCOMES:
            raise InputError(
                f"{law} spreads over {'at least ' * (count > 2 * MAX_OUTCOMES)}{count:,} outcomes, "
                f"past the limit of {MAX_OUTCOMES:,}; use a gamma or exponential law of that mean"
            )
    pair.zero_mass()  # it refuses a second law that the first all but rules out
    return pair if pair.log_ratio.shapes or before.last != after.last else None


class CountPair(DiscreteModel):
    def __init__(self, before: CountLaw, after: CountLaw) -> None:
        super().__init__(before, after)
        self.before, self.after = before, after
        self.log_ratio = after.log_mass() - before.log_mass()
        self._atoms: tuple[int, list[Atom]] = 0, []  # and the precision they were made at

    @cached_property
    def _listed(self) -> list[int]:
        either = {*likely_outcomes(self.before), *likely_outcomes(self.after)}
        return sorted(filter(self.before.possible, either))

    def atoms(self) -> list[Atom]:
        if self._atoms[0] != ctx.prec:
            self._atoms = ctx.prec, self._listed_atoms()
        return list(self._atoms[1])

    def _listed_atoms(self) -> list[Atom]:
        bounds, atoms = outcome_log_bounds(self.log_ratio), []
        pre, post = _log_mass(self.before), _log_mass(self.after)
        for outcome in filter(self.after.possible, self._listed):
            pulse()
            count = arb(outcome)
            least, most = bounds(outcome)
            atoms.append(Atom(least, most, pre(count).exp(), post(count).exp()))
        return atoms

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        return self._zero_bounds

    @cached_property
    def _zero_bounds(self) -> tuple[Fraction, Fraction]:
        if (self.before.last, self.before.gaps) == (self.after.last, self.after.gaps):
            return Fraction(0), Fraction(0)
        with working_precision(2 * _PRECISION):
            log_mass = _log_mass(self.before)

            def mass(outcomes: Iterable[int]) -> arb:
                return sum((log_mass(arb(outcome)).exp() for outcome in outcomes), arb(0))

            least = mass(k for k in self._listed if not self.after.possible(k))
            most = 1 - mass(filter(self.after.possible, self._listed))
            return max(rational_bounds(least)[0], Fraction(0)), self._below_one(most)[1]

    @cached_property
    def floor_outcome(self) -> int | None:
        """The one outcome at which L is least, where an affine log L shows that there is one."""
        if not affine_formula(self.before, self.after):
            return None
        with working_precision(EXACT_PRECISION):
            slope = self.log_ratio.coefficient(X).value(BALLS)
            return 0 if slope > 0 else self.before.last if slope < 0 else None

    def floor(self) -> Floor:
        if self.floor_outcome is None:
            return super().floor()
        with working_precision(EXACT_PRECISION):
            count = arb(self.floor_outcome)
            ratio = self.log_ratio.compiled(BALLS, BALLS.plain())(count).exp()
            mass = _log_mass(self.before)(count).exp()
            return Floor(*rational_bounds(ratio), rational_bounds(mass)[0])

    def pooled(self, block: int) -> DiscreteModel | None:
        totals = block_totals(self, block)
        if totals and all(len(likely_outcomes(law)) <= _FEW_OUTCOMES for law in totals):
            return CountPair(*totals)
        return None


def block_totals(model: Pair, block: int) -> tuple[Summable, Summable] | None:
    """The laws of a block's total count, if the block's likelihood ratio depends on it alone."""
    before, after = model.laws
    if isinstance(before, Summable) and isinstance(after, Summable) and affine_formula(*model.laws):
        return before.total(block), after.total(block)
    return None


def likely_outcomes(law: CountLaw, log_cut: int | None = None) -> range:
    """Outcomes that hold nearly all the mass. Any choice would give valid enclosures."""
    if not isinstance(law, Summable):
        return range((law.last or 0) + 1)
    if log_cut is None:
        outcomes = likely_outcomes(law, _LOG_CUT)
        return (
            outcomes
            if len(outcomes) < MAX_OUTCOMES / 10
            else likely_outcomes(law, _LOG_CUT_IF_LONG)
        )
    centre, farthest = int(law.mean), 2 * MAX_OUTCOMES
    with working_precision(_PRECISION):
        log_mass = _log_mass(law)

        def unlikely(outcome: int) -> bool:
            return outcome < 0 or not law.possible(outcome) or log_mass(arb(outcome)) < log_cut

        down = bisect_left(range(farthest), True, key=lambda k: unlikely(centre - 1 - k))
        up = bisect_left(range(farthest), True, key=lambda k: unlikely(centre + 2 + k))
    return range(centre - down, centre + up + 1 + law.possible(centre + 1))


def _log_mass(law: CountLaw) -> Function:
    return law.log_mass().compiled(BALLS, BALLS.plain())
