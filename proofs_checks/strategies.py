"""Hypothesis strategies for the paper's objects, in exact rationals."""

from __future__ import annotations

from fractions import Fraction

from hypothesis import strategies as st

from proofs_checks.drawing import DrawnProcess, models_of_size, rules_on
from proofs_checks.laws import Laws
from verify.core.errors import InputError
from verify.core.exact import Number, parse_number
from verify.rules.inputs import whole

__all__ = ["dual_weights", "rational_models", "rationals", "risks", "survival_processes"]

MAX_HORIZON = 500
_STEPS = 24


def rationals(low: Number, high: Number) -> st.SearchStrategy[Fraction]:
    """25 evenly spaced rationals from `low` to `high`, shrinking towards `low`.

    For a parameter such as the floor c of section 7:

    >>> from hypothesis import find, settings
    >>> find(rationals(0, 1), lambda c: c > 0.5, settings=settings(database=None))
    Fraction(13, 24)
    """
    least, most = parse_number(low, "low"), parse_number(high, "high")
    return st.integers(0, _STEPS).map(lambda k: least + (most - least) * k / _STEPS)


def risks() -> st.SearchStrategy[Fraction]:
    """Risk levels r in (1, 4], for the frontier of section 4.1.

    >>> from hypothesis import find, settings
    >>> find(risks(), lambda r: r > 2, settings=settings(database=None))
    Fraction(17, 8)
    """
    return st.integers(1, _STEPS).map(lambda k: 1 + Fraction(k, 8))


def dual_weights(order: int = 4) -> st.SearchStrategy[tuple[Fraction, ...]]:
    """The weights omega_0, ..., omega_{N-1} of section 6.1, in [0, 3], for N from 2 to `order`.

    >>> from hypothesis import find, settings
    >>> find(dual_weights(), any, settings=settings(database=None))
    (Fraction(0, 1), Fraction(1, 8))
    """
    most = whole(order, "the order", 2, 50)
    return st.lists(rationals(0, 3), min_size=2, max_size=most).map(tuple)


def rational_models(outcomes: int = 3) -> st.SearchStrategy[Laws]:
    """Two different laws on 2 to `outcomes` outcomes, equivalent as section 2 assumes.

    Some have a rare outcome, and so likelihood ratios near 0 or above 1,000. Others differ so
    little that every ratio is within 1% of 1.

    >>> from hypothesis import find, settings
    >>> laws = find(rational_models(), lambda x: x.floor < 0.01, settings=settings(database=None))
    >>> laws.floor == min(laws.ratios)
    True
    """
    return st.integers(2, whole(outcomes, "outcomes", 2, 20)).flatmap(models_of_size)


def survival_processes(
    models: st.SearchStrategy[Laws] | None = None,
    *,
    horizon: int = 60,
    admissible: bool | None = None,
) -> st.SearchStrategy[DrawnProcess]:
    """The rules of section 3, with a finite ARL above 1, and memoryless after at most `horizon`.

    They are of four kinds: any rule on the first three observations; rules that follow a long
    schedule; patient ones, with ARLs up to 100,000 or more; and the optimal rules of Theorems 6.2
    and 7.3, or their near neighbours. If `admissible` is True, survival never dies out. If it is
    False, survival always does.

    >>> from hypothesis import find, settings
    >>> rules = survival_processes(admissible=True)
    >>> find(rules, lambda y: y.risk > 10, settings=settings(database=None)).extinction_time is None
    True
    """
    if not isinstance(models, st.SearchStrategy | None):
        raise InputError("models is a strategy, such as rational_models()")
    longest = whole(horizon, "the horizon", 1, MAX_HORIZON)
    return rules_on(rational_models() if models is None else models, longest, admissible)
