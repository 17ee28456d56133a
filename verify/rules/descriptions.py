"""From a user's description of a rule, history by history, to the layers of its automaton."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.models.discrete import FiniteModel
from verify.rules.automaton import Layer, Tail
from verify.rules.inputs import History, history_of, listed, probability, whole

MAX_HORIZON = 2000
MAX_HISTORIES = 300_000

ByHistory = Mapping[History, Number] | Callable[[History], Number]


def tail_of(model: FiniteModel, tail: object) -> Tail:
    size = len(model.pre_probabilities)
    is_list = isinstance(tail, Iterable) and not isinstance(tail, str)
    chances = listed(tail, "the continuation probabilities") if is_list else [tail] * size
    if len(chances) != size:
        raise InputError(f"give one continuation probability, or one for each of {size} outcomes")
    return tuple(probability(chance, "a continuation probability") for chance in chances)


def lookup(
    model: FiniteModel, source: ByHistory, horizon: int | None, name: str
) -> tuple[Callable[[History], Fraction], int]:
    """`source` as a function that gives exact probabilities, and the horizon."""
    if isinstance(source, Mapping):
        table = {
            history_of(model, history): probability(value, f"{name} at {quoted(history)}")
            for history, value in source.items()
        }
        if table.setdefault((), Fraction(1)) != 1:
            raise InputError(f"{name} at the empty history must be 1: no rule stops at time 0")
        longest = max(map(len, table))
        depth = whole(longest if horizon is None else horizon, "the horizon", longest, MAX_HORIZON)
        return lambda history: table.get(history, Fraction(0)), depth
    if not callable(source):
        raise InputError(f"give {name} as a dict or a function of histories, not {quoted(source)}")
    if horizon is None:
        raise InputError("a function of histories needs a horizon: the last time it is asked about")
    depth = whole(horizon, "the horizon", 0, MAX_HORIZON)
    return lambda history: probability(source(history), f"{name} at {quoted(history)}"), depth


def tree_layers(
    model: FiniteModel, horizon: int, continuation: Callable[[History, Fraction], Fraction]
) -> list[Layer]:
    """One state for each surviving history. `continuation` gets a history and its parent's y."""
    outcomes = range(len(model.pre_probabilities))
    alive: list[tuple[History, Fraction]] = [((), Fraction(1))]
    layers, visited = [], 0
    for _ in range(horizon):
        visited += len(alive) * len(outcomes)
        if visited > MAX_HISTORIES:
            raise InputError(
                f"the rule has more than the limit of {MAX_HISTORIES:,} histories; lower the "
                "horizon, and describe the rest with `tail`"
            )
        later: list[tuple[History, Fraction]] = []
        layer = []
        for history, value in alive:
            moves = []
            for x in outcomes:
                if chance := continuation((*history, x), value):
                    moves.append((x, len(later), chance))
                    later.append(((*history, x), value * chance))
            layer.append(tuple(moves))
        layers.append(tuple(layer))
        alive = later
    return layers
