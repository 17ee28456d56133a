"""From two discrete laws to their model, with the limits on what is accepted."""

from __future__ import annotations

import operator
from fractions import Fraction
from itertools import accumulate, zip_longest

from verify.core.errors import InputError
from verify.laws.registry import Law
from verify.models.discrete import DiscreteModel, FiniteModel, PoissonPair

MAX_TRIALS = 2000
MAX_EXACT_BITS = 24_000  # of a binomial probability's denominator
MIN_RATE = Fraction(1, 10**9)
MAX_RATE = 10**5


def count_model(before: Law, after: Law) -> DiscreteModel | None:
    """The model, or None if the laws are identical."""
    names = str(before), str(after)
    if before.family == after.family == "poisson":
        if not all(MIN_RATE <= law.parameters[0] <= MAX_RATE for law in (before, after)):
            raise InputError(
                f"a Poisson rate is past the limits: keep it from {float(MIN_RATE):g} to "
                f"{MAX_RATE:,} (above that, a normal law is a close stand-in)"
            )
        rates = *before.parameters, *after.parameters
        return None if before == after else PoissonPair(*names, *rates)
    if after.family == "poisson":
        raise _only_after(len(_probabilities(before)))
    if before.family == "poisson":
        raise InputError(
            "the laws have different supports: large counts are possible only before the change, "
            "which is covered for finite laws alone; use two Poisson laws or two finite ones"
        )
    if before.family == after.family == "categorical" and len(before.parameters) != len(
        after.parameters
    ):
        raise InputError(
            "the laws have different supports: give both the same number of categories, "
            "with 0 for one that cannot occur after the change"
        )
    pairs = list(zip_longest(_probabilities(before), _probabilities(after), fillvalue=Fraction(0)))
    for outcome, (p, q) in enumerate(pairs):
        if p == 0 < q:
            raise _only_after(outcome)
    pre, post = zip(*pairs, strict=True)
    return None if pre == post else FiniteModel(*names, pre, post)


def _only_after(outcome: int) -> InputError:
    return InputError(
        f"the outcome {outcome} is possible only after the change, so the likelihood ratio is "
        "not defined; give it a positive probability before the change too"
    )


def _probabilities(law: Law) -> tuple[Fraction, ...]:
    if law.family == "categorical":
        return law.parameters
    trials, p = int(law.parameters[0]) if law.family == "binomial" else 1, law.parameters[-1]
    if trials > MAX_TRIALS or trials * p.denominator.bit_length() > MAX_EXACT_BITS:
        raise InputError(
            f"the binomial law is past the limits of {MAX_TRIALS:,} trials and "
            f"{MAX_EXACT_BITS:,} bits (trials x bits of P); write P with fewer digits, "
            "or use a Poisson or normal law"
        )
    # Each term comes from the last by a short fraction, which keeps the reductions cheap.
    factors = (Fraction(trials - k, k + 1) * p / (1 - p) for k in range(trials))
    return tuple(accumulate(factors, operator.mul, initial=(1 - p) ** trials))
