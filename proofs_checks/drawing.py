"""How random models and rules are drawn, so that a few dozen of them reach the extremes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from random import Random
from typing import TypeVar, cast

from hypothesis import strategies as st

from proofs_checks.laws import Laws
from verify import truncated
from verify.rules import SurvivalProcess
from verify.rules.inputs import History

Chances = Sequence[Fraction]  # of going on, by outcome

_TREE_DEPTH = 3  # of a rule that depends on the whole history
_MOST_HISTORIES = 64  # at the last level of such a tree
_SIXTHS = 6
_DIGITS = st.integers(1, 9)
_SCALES = (10**4, 10**5, 10**2, 10**5, 10**3)  # of a rare outcome, or of a patient rule's ARL
_MODEL_KINDS = ("plain", "rare before", "close", "plain", "rare after")

_Option = TypeVar("_Option")


@dataclass(frozen=True, repr=False, eq=False)
class DrawnProcess(SurvivalProcess):
    """A survival process that is memoryless after `horizon`, and prints as the call to build it."""

    horizon: int = 0
    call: str = ""

    @property
    def laws(self) -> Laws:
        return Laws(self.pre, self.post)

    def __str__(self) -> str:
        return self.call

    __repr__ = __str__


def drawn(
    laws: Laws, chances: Mapping[History, Fraction], horizon: int, tail: Chances
) -> DrawnProcess:
    process = cast(DrawnProcess, DrawnProcess.from_rule(*laws, chances, horizon, tail))
    table = {history: str(chance) for history, chance in chances.items() if chance}
    arguments = f"{laws.pre!r}, {laws.post!r}, {table}, horizon={horizon}, tail={_texts(tail)}"
    return replace(process, horizon=horizon, call=f"SurvivalProcess.from_rule({arguments})")


def _scheduled(laws: Laws, runs: list[tuple[Chances, int]], tail: Chances) -> DrawnProcess:
    """Each run keeps its chances for some number of steps."""
    schedule = [chances for chances, steps in runs for _ in range(steps)]
    process = cast(DrawnProcess, DrawnProcess.scheduled(*laws, schedule, tail))
    written = " + ".join(f"[{_texts(chances)}] * {steps}" for chances, steps in runs if steps)
    arguments = f"{laws.pre!r}, {laws.post!r}, {written}, tail={_texts(tail)}"
    return replace(process, horizon=len(schedule), call=f"SurvivalProcess.scheduled({arguments})")


def _texts(chances: Chances) -> list[str]:
    return [str(chance) for chance in chances]


def categorical(weights: Iterable[int | Fraction]) -> str:
    masses = [*map(Fraction, weights)]
    return "categorical:" + ",".join(str(mass / sum(masses)) for mass in masses)


def _pick(options: Sequence[_Option], *drawn_so_far: object) -> _Option:
    """An even choice that changes with every part of the example.

    Hypothesis makes most examples by changing a small part of an earlier one. A choice that it
    drew itself would come in long runs, and 50 examples would often miss a kind altogether.
    """
    return Random(repr(drawn_so_far)).choice(options)


@cache
def models_of_size(size: int) -> st.SearchStrategy[Laws]:
    digits = st.lists(_DIGITS, min_size=size, max_size=size)

    def pair(before: list[int], after: list[int]) -> Laws:
        kind, scale = _pick(_MODEL_KINDS, before, after), _pick(_SCALES, "scale", before, after)
        if kind == "close":
            after = [a * max(scale, 1000) + b for a, b in zip(before, after, strict=True)]
        elif kind == "rare before":
            before = [before[0] * scale, *before[1:]]
        elif kind == "rare after":
            after = [*after[:-1], after[-1] * scale]
        return Laws(categorical(before), categorical(after))

    return st.builds(pair, digits, digits).filter(lambda x: x.pre != x.post)


def rules_on(
    models: st.SearchStrategy[Laws], horizon: int, admissible: bool | None
) -> st.SearchStrategy[DrawnProcess]:
    @st.composite
    def processes(draw: st.DrawFn) -> DrawnProcess:
        laws, salt = Laws(*draw(models)), draw(st.integers(0, 99))
        kind = _pick([_any_tree, _patient, _long_schedule, _near_optimal], laws, salt)
        lasting = _pick([True, True, False], salt, laws) if admissible is None else admissible
        return kind(draw, laws, horizon, lasting)

    return processes()


def _sixths(draw: st.DrawFn, least: int = 0, most: int = _SIXTHS) -> Fraction:
    return Fraction(draw(st.integers(least, most)), _SIXTHS)


def _tail(draw: st.DrawFn, laws: Laws, lasting: bool) -> Chances:
    outcomes = range(len(laws.ratios))
    return [_sixths(draw, int(x == 0), _SIXTHS - 1) if lasting else Fraction(0) for x in outcomes]


def _depth(draw: st.DrawFn, laws: Laws, horizon: int) -> int:
    depths = range(1, min(horizon, _TREE_DEPTH) + 1)
    fitting = [depth for depth in depths if len(laws.ratios) ** depth <= _MOST_HISTORIES]
    return draw(st.sampled_from(fitting or [1]))


def _any_tree(draw: st.DrawFn, laws: Laws, horizon: int, lasting: bool) -> DrawnProcess:
    depth = _depth(draw, laws, horizon)
    chances: dict[History, Fraction] = {}
    alive: list[History] = [()]
    for n in range(depth):
        later = [(*history, x) for history in alive for x in range(len(laws.ratios))]
        for history in later:
            kept = not any(history) and (lasting or n == 0)  # the path 0, 0, ... stays alive
            chances[history] = _sixths(draw, int(kept))
        alive = [history for history in later if chances[history]]
    return drawn(laws, chances, depth, _tail(draw, laws, lasting))


def _rarely_stops(draw: st.DrawFn, laws: Laws) -> Chances:
    hazards = [_sixths(draw, 1) for _ in laws.ratios]
    return [1 - hazard / _pick(_SCALES, laws, hazards) for hazard in hazards]


def _patient(draw: st.DrawFn, laws: Laws, horizon: int, lasting: bool) -> DrawnProcess:
    """A rule that seldom stops, so that its ARL and delays are long."""
    chances = _rarely_stops(draw, laws)
    if lasting:
        return _scheduled(laws, [([_sixths(draw, 3) for _ in chances], 1)], chances)
    return _scheduled(laws, [(chances, horizon)], _tail(draw, laws, False))


def _long_schedule(draw: st.DrawFn, laws: Laws, horizon: int, lasting: bool) -> DrawnProcess:
    """A rule that is strict for a time and lenient for a time, in either order."""
    length = horizon - draw(st.integers(0, horizon // 4))
    first = draw(st.integers(0, length))
    phases = [[_sixths(draw, 1) for _ in laws.ratios], _rarely_stops(draw, laws)]
    early, late = draw(st.permutations(phases))
    return _scheduled(laws, [(early, first), (late, length - first)], _tail(draw, laws, lasting))


def _near_optimal(draw: st.DrawFn, laws: Laws, horizon: int, lasting: bool) -> DrawnProcess:
    """The floor rule of Theorem 7.3 or an optimiser of Theorem 6.2, perhaps slightly spoiled."""
    kept = 1 - Fraction(draw(st.integers(0, 2)), 1000)
    if lasting and (horizon == 1 or draw(st.booleans())):
        share = 1 - _sixths(draw, 0, _SIXTHS - 1)
        chances = [share * (ratio == laws.floor) for ratio in laws.ratios]
        return _scheduled(laws, [([kept * chance for chance in chances], 1)], chances)
    depth, risk = _depth(draw, laws, horizon), 1 + _sixths(draw, 1, 2 * _SIXTHS)
    best = truncated.tree_frontier(*laws, risk, depth + 1).process
    depth = (best.extinction_time or 0) - 1
    scale = {1: kept}
    if lasting:  # the completion of Lemma 4.7
        scale[depth] = scale.get(depth, Fraction(1)) / risk
    table = {
        history: best.continuation(history) * scale.get(n, 1)
        for n in range(1, depth + 1)
        for history in laws.histories(n)
    }
    return drawn(laws, table, depth, [(1 - 1 / risk) * lasting] * len(laws.ratios))
