"""How a survival process is stored: a layered automaton that ends in memoryless tails.

Layer n takes a state at time n and an outcome to states at time n + 1; the probability left over
stops. Time 0 has one state. After the last layer, a state continues for ever with a probability
that depends on the current outcome alone, so each infinite sum is geometric.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from verify.core.errors import InputError

Extended = Fraction | float  # the only float is math.inf
Law = Sequence[Fraction]
Move = tuple[int, int, Fraction]  # outcome, next state, probability
Layer = tuple[tuple[Move, ...], ...]  # by state
Tail = tuple[Fraction, ...]  # continuation probability by outcome
Masses = Mapping[int, Fraction]  # by state; positive entries only

MAX_TAIL_STEPS = 2000


@dataclass(frozen=True)
class Automaton:
    layers: tuple[Layer, ...]
    tails: tuple[Tail, ...]

    def layer(self, n: int) -> Layer:
        """The moves from time n, which may lie in the tails."""
        if n < len(self.layers):
            return self.layers[n]
        return tuple(
            tuple((x, state, chance) for x, chance in enumerate(tail) if chance)
            for state, tail in enumerate(self.tails)
        )

    def first_layers(self, count: int) -> tuple[Layer, ...]:
        extra = count - len(self.layers)
        if extra <= 0:
            return self.layers[:count]
        return self.layers + (self.layer(len(self.layers)),) * extra


def with_one_tail(layers: Sequence[Layer], tail: Tail) -> Automaton:
    """Every state that the last layer reaches goes on with `tail`."""
    if not layers:
        return Automaton((), (tail,))
    last = tuple(tuple((x, 0, chance) for x, _, chance in moves) for moves in layers[-1])
    return Automaton((*layers[:-1], last), (tail,))


def scaled(layer: Layer, factor: Fraction, offset: int = 0) -> Layer:
    """The layer with its probabilities times `factor`, and `offset` added to each next state."""
    return tuple(
        tuple((x, state + offset, chance * factor) for x, state, chance in moves) for moves in layer
    )


def advance(masses: Masses, layer: Layer, law: Law) -> Masses:
    """The surviving mass one observation later."""
    later: dict[int, Fraction] = defaultdict(Fraction)
    for state, mass in masses.items():
        for x, target, chance in layer[state]:
            if law[x] and chance:
                later[target] += mass * law[x] * chance
    return later


def tail_rate(tail: Tail, law: Law) -> Fraction:
    """The probability of surviving one more observation."""
    return sum((p * chance for p, chance in zip(law, tail, strict=True)), Fraction(0))


def expectation(masses: Masses, values: Sequence[Extended]) -> Extended:
    if any(isinstance(values[state], float) for state in masses):
        return math.inf
    return sum((mass * values[state] for state, mass in masses.items()), Fraction(0))


def remaining_times(automaton: Automaton, law: Law) -> list[list[Extended]]:
    """E[T - n | the state at time n] if later observations have `law`, by time and state."""
    rates = (tail_rate(tail, law) for tail in automaton.tails)
    times: list[list[Extended]] = [[1 / (1 - rate) if rate < 1 else math.inf for rate in rates]]
    for layer in reversed(automaton.layers):
        steps = (advance({state: Fraction(1)}, layer, law) for state in range(len(layer)))
        times.append([1 + expectation(step, times[-1]) for step in steps])
    return times[::-1]


def worst_tail_delay(tails: Sequence[tuple[Fraction, Fraction, Fraction]]) -> Fraction:
    """sup over j >= 0 of sum(mass rate^j delay) / sum(mass rate^j), from (rate, mass, delay).

    The limit is the mean delay of the slowest tails. Once no partial sum of mass (delay - worst),
    slowest first, is positive, Abel summation shows that no later j exceeds `worst`.
    """
    by_rate: dict[Fraction, list[Fraction]] = defaultdict(lambda: [Fraction(0), Fraction(0)])
    for rate, mass, delay in sorted(tails, reverse=True):
        by_rate[rate][0] += mass
        by_rate[rate][1] += mass * delay
    sums = list(by_rate.values())
    worst = sums[0][1] / sums[0][0]
    for _ in range(MAX_TAIL_STEPS):
        worst = max(worst, Fraction(sum(a for _, a in sums), sum(q for q, _ in sums)))
        if _never_positive([a - worst * q for q, a in sums]):
            return worst
        sums = [[q * rate, a * rate] for rate, (q, a) in zip(by_rate, sums, strict=True)]
    raise InputError(
        f"the worst delay is not settled after the limit of {MAX_TAIL_STEPS:,} change times, as "
        "the mixed tails die at nearly the same rate; ask for delay(nu) at the times you need"
    )


def _never_positive(terms: Sequence[Fraction]) -> bool:
    total = Fraction(0)
    return all((total := total + term) <= 0 for term in terms)
