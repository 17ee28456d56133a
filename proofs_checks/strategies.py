"""Hypothesis strategies for the paper's objects, in exact rationals.

Every integer drawn is below 100. Hypothesis mixes larger constants from whatever source files
happen to be imported into its draws, and then a seed would not replay.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import cast

from hypothesis import strategies as st

from proofs_checks.laws import Laws
from verify.core.errors import InputError
from verify.core.exact import Number, parse_number
from verify.rules import SurvivalProcess
from verify.rules.inputs import History, whole

__all__ = ["dual_weights", "rational_models", "rationals", "risks", "survival_processes"]

_STEPS = 24
_CHANCE_STEPS = 6


@dataclass(frozen=True, repr=False, eq=False)
class DrawnProcess(SurvivalProcess):
    """A survival process that remembers its rule, and prints as the call that rebuilds it."""

    chances: Mapping[History, Fraction] = field(default_factory=dict)
    horizon: int = 0
    tail: tuple[Fraction, ...] = ()

    @property
    def laws(self) -> Laws:
        return Laws(self.pre, self.post)

    def __str__(self) -> str:
        chances = {history: str(chance) for history, chance in self.chances.items() if chance}
        return (
            f"SurvivalProcess.from_rule({self.pre!r}, {self.post!r}, {chances}, "
            f"horizon={self.horizon}, tail={[str(chance) for chance in self.tail]})"
        )

    __repr__ = __str__


def drawn(
    laws: Laws, chances: Mapping[History, Fraction], horizon: int, tail: tuple[Fraction, ...]
) -> DrawnProcess:
    process = cast(DrawnProcess, DrawnProcess.from_rule(*laws, chances, horizon, tail))
    return replace(process, chances=chances, horizon=horizon, tail=tail)


def rationals(low: Number, high: Number) -> st.SearchStrategy[Fraction]:
    """25 evenly spaced rationals from `low` to `high`, shrinking towards `low`."""
    least, most = parse_number(low, "low"), parse_number(high, "high")
    return st.integers(0, _STEPS).map(lambda k: least + (most - least) * k / _STEPS)


def risks() -> st.SearchStrategy[Fraction]:
    """Risk levels r in (1, 4]."""
    return st.integers(1, _STEPS).map(lambda k: 1 + Fraction(k, 8))


def dual_weights(order: int = 4) -> st.SearchStrategy[tuple[Fraction, ...]]:
    """omega_0, ..., omega_{N-1} in [0, 3], for N from 2 to `order`."""
    most = whole(order, "the order", 2, 50)
    return st.lists(rationals(0, 3), min_size=2, max_size=most).map(tuple)


def rational_models(outcomes: int = 3) -> st.SearchStrategy[Laws]:
    """Two different laws on 2 to `outcomes` outcomes, all possible under both."""

    def pairs(size: int) -> st.SearchStrategy[Laws]:
        law = st.lists(st.integers(1, 9), min_size=size, max_size=size).map(_categorical)
        return st.builds(Laws, law, law).filter(lambda laws: laws.pre != laws.post)

    return st.integers(2, whole(outcomes, "outcomes", 2, 20)).flatmap(pairs)


def survival_processes(
    models: st.SearchStrategy[Laws] | None = None,
    *,
    horizon: int = 3,
    admissible: bool | None = None,
) -> st.SearchStrategy[DrawnProcess]:
    """Rules with a finite ARL above 1: any up to at most `horizon`, and memoryless after it.

    If `admissible` is True, survival never dies out. If it is False, survival always does.
    """
    if not isinstance(models, st.SearchStrategy | None):
        raise InputError("models is a strategy, such as rational_models()")
    longest = whole(horizon, "the horizon", 1, 6)

    @st.composite
    def processes(draw: st.DrawFn) -> DrawnProcess:
        def chance(least: int, most: int) -> Fraction:
            return Fraction(draw(st.integers(least, most)), _CHANCE_STEPS)

        laws = Laws(*draw(rational_models() if models is None else models))
        depth = draw(st.integers(1, longest))
        lasting = draw(st.booleans()) if admissible is None else admissible
        outcomes = range(len(laws.ratios))
        chances: dict[History, Fraction] = {}
        alive: list[History] = [()]
        for n in range(depth):
            later = [(*history, x) for history in alive for x in outcomes]
            for history in later:
                kept = not any(history) and (lasting or n == 0)  # the path 0, 0, ... stays alive
                chances[history] = chance(int(kept), _CHANCE_STEPS)
            alive = [history for history in later if chances[history]]
        tail = (chance(x == 0, _CHANCE_STEPS - 1) if lasting else Fraction(0) for x in outcomes)
        return drawn(laws, chances, depth, tuple(tail))

    return processes()


def _categorical(weights: list[int]) -> str:
    return "categorical:" + ",".join(str(Fraction(w, sum(weights))) for w in weights)
