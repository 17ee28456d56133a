"""Survival processes (section 3 of the paper), and the stopping rules they stand for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Context
from fractions import Fraction
from typing import Any

from flint import fmpq

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.memo import cached_property
from verify.core.results import Readable
from verify.models.discrete import FiniteModel
from verify.rules.automaton import (
    Automaton,
    Extended,
    Masses,
    advance,
    expectation,
    remaining_times,
    tail_rate,
    with_one_tail,
    worst_tail_delay,
)
from verify.rules.descriptions import MAX_HORIZON, ByHistory, lookup, tail_of, tree_layers
from verify.rules.inputs import (
    History,
    finite_model,
    history_of,
    listed,
    outcome_of,
    probability,
    risk_level,
    whole,
)

MAX_TIME = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class SurvivalProcess(Readable):
    """y_n(x_1..x_n) = P(T > n | the observations), for a randomised stopping rule T.

    Build one with `from_values`, `from_rule`, `scheduled` or `stationary`. Outcomes are 0, 1, ...;
    a history is a tuple of them. Every quantity is a `Fraction`, or `math.inf`. The paper defines
    the process in section 3, and the delays in Definition 2.1.

    >>> first_one = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])
    >>> first_one.headline()
    'survival process with ARL 4 and J_P 2'
    """

    _model: FiniteModel
    _automaton: Automaton

    @classmethod
    def from_values(
        cls,
        pre: str,
        post: str,
        values: ByHistory,
        horizon: int | None = None,
        tail: Number | Sequence[Number] = 0,
    ) -> SurvivalProcess:
        """The process with y_n(history) = `values` for 1 <= n <= `horizon`.

        `values` is a function, or a mapping in which a history left out has the value 0 and the
        longest one sets the default horizon. Later on, the rule continues with probability
        `tail`: one number, or one for each outcome.
        """
        model = finite_model(pre, post)
        given, depth = lookup(model, values, horizon, "y")

        def ratio(history: History, value: Fraction, before: Fraction) -> Fraction:
            if value > before:
                raise InputError(
                    f"y rises from {quoted(before)} to {quoted(value)} at the history "
                    f"{quoted(history)}; a survival process never rises along a path"
                )
            return value / before if value else value

        if isinstance(values, Mapping):  # also those below a 0, which the tree never visits
            for history in values:
                ratio(history, given(history), given(history[:-1]))
        layers = tree_layers(model, depth, lambda h, before: ratio(h, given(h), before))
        return cls(model, with_one_tail(layers, tail_of(model, tail)))

    @classmethod
    def from_rule(
        cls,
        pre: str,
        post: str,
        continuation: ByHistory,
        horizon: int | None = None,
        tail: Number | Sequence[Number] = 0,
    ) -> SurvivalProcess:
        """The process of the rule with P(T > n | T > n - 1, history) = `continuation`.

        The arguments are read as in `from_values`.
        """
        model = finite_model(pre, post)
        given, depth = lookup(model, continuation, horizon, "the continuation probability")
        layers = tree_layers(model, depth, lambda history, _: given(history))
        return cls(model, with_one_tail(layers, tail_of(model, tail)))

    @classmethod
    def stationary(
        cls, pre: str, post: str, continuation: Number | Sequence[Number]
    ) -> SurvivalProcess:
        """The memoryless rule that continues with one probability, or one for each outcome."""
        return cls.from_rule(pre, post, {}, tail=continuation)

    @classmethod
    def scheduled(
        cls,
        pre: str,
        post: str,
        schedule: Sequence[Number | Sequence[Number]],
        tail: Number | Sequence[Number] = 0,
    ) -> SurvivalProcess:
        """The rule that sees only the time and the latest outcome, so its horizon may be long.

        At time n it continues with `schedule`[n - 1], and after the last of them with `tail`.
        Each is one probability, or one for each outcome.

        >>> SurvivalProcess.scheduled("bernoulli:1/4", "bernoulli:1/2", [1] * 99, tail=[1, 0]).arl
        Fraction(103, 1)
        """
        model, steps = finite_model(pre, post), listed(schedule, "the schedule")
        whole(len(steps), "the schedule's length", 0, MAX_HORIZON)
        chances = (enumerate(tail_of(model, step)) for step in steps)
        layers = [(tuple((x, 0, chance) for x, chance in step if chance),) for step in chances]
        return cls(model, with_one_tail(layers, tail_of(model, tail)))

    @property
    def pre(self) -> str:
        return self._model.pre

    @property
    def post(self) -> str:
        return self._model.post

    def value(self, history: Iterable[int]) -> Fraction:
        """y_n(history), for a history of any length n."""
        masses: Masses = {0: Fraction(1)}
        for n, outcome in enumerate(history_of(self._model, history)):
            masses = self._observe(masses, n, outcome)
        return _total(masses)

    def continuation(self, history: Iterable[int]) -> Fraction:
        """y_n / y_{n-1}: the chance that the rule of Lemma 3.3 goes on. 0 if it has stopped."""
        outcomes = history_of(self._model, history)
        value = self.value(outcomes)
        return value / self.value(outcomes[:-1]) if value else value

    def stopping_time(self, observations: Iterable[int], uniforms: Iterable[Number]) -> int | None:
        """Run that rule: it goes on at time n if U_n < `continuation`. None if the data end."""
        if not (isinstance(observations, Iterable) and isinstance(uniforms, Iterable)):
            raise InputError("give the observations and the uniforms as lists or iterators")
        masses: Masses = {0: Fraction(1)}
        coins = iter(uniforms)
        for n, observation in enumerate(observations):
            coin = next(coins, None)
            if coin is None:
                raise InputError("the uniforms ran out: give one for each observation")
            masses = self._observe(masses, n, outcome_of(self._model, observation))
            chance = _total(masses)
            if probability(coin, "a uniform") >= chance and chance < 1:
                return n + 1
            masses = {state: mass / chance for state, mass in masses.items()}
        return None

    def survival(self, n: int) -> Fraction:
        """q_n = P_inf(T > n)."""
        return _total(self._masses(whole(n, "the time", 0, MAX_TIME)))

    def delay_numerator(self, nu: int) -> Extended:
        """A_nu = E_nu (T - nu)+."""
        nu = whole(nu, "the change time", 0, MAX_TIME)
        return expectation(self._masses(nu), self._delays[min(nu, self._depth)])

    def delay(self, nu: int) -> Extended:
        """D_nu = A_nu / q_nu, which exists only where q_nu > 0."""
        numerator, survival = self.delay_numerator(nu), self.survival(nu)
        if not survival:
            raise InputError(
                f"the delay at change time {nu} is not defined, as the rule has surely stopped by "
                f"time {self.extinction_time}; verify.rules.complete repairs that"
            )
        return _quotient(numerator, survival)

    @cached_property
    def arl(self) -> Extended:
        """E_inf T, the sum of all q_n."""
        return remaining_times(self._automaton, self._model.pre_probabilities)[0][0]

    @cached_property
    def extinction_time(self) -> int | None:
        """The first n with q_n = 0, or None if survival never dies out."""
        return next((n for n in range(self._depth + 2) if not self._masses(n)), None)

    @property
    def risk(self) -> Extended:
        """J_P, the supremum of all D_nu; infinite if survival dies out."""
        return self.worst_delay if self.extinction_time is None else math.inf

    @cached_property
    def worst_delay(self) -> Extended:
        """The supremum of D_nu over the change times with q_nu > 0."""
        head = zip(self._head, self._delays, strict=True)
        worst = max(_quotient(expectation(m, delays), _total(m)) for m, delays in head if m)
        if self.extinction_time is not None or isinstance(worst, float):
            return worst
        delays = self._delays[-1]
        tails = [(self._rates[s], mass, Fraction(delays[s])) for s, mass in self._head[-1].items()]
        return max(worst, worst_tail_delay(tails))

    def is_feasible(self, risk: Number) -> bool:
        """Whether A_nu <= r q_nu for every nu: the extended class of section 4.1."""
        return self.worst_delay <= risk_level(risk)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": {"pre": self.pre, "post": self.post},
            "arl": exact_text(self.arl),
            "risk": exact_text(self.risk),
            "worst_delay": exact_text(self.worst_delay),
            "extinction_time": self.extinction_time,
        }

    def headline(self) -> str:
        return f"survival process with ARL {short_text(self.arl)} and J_P {short_text(self.risk)}"

    def rows(self) -> list[tuple[str, str]]:
        rows = [("model", f"{self.pre} -> {self.post}")]
        if self.extinction_time is not None:
            rows.append(("dies out", f"at time {self.extinction_time}"))
            rows.append(("worst delay", f"{short_text(self.worst_delay)} before that"))
        return rows

    @property
    def _depth(self) -> int:
        return len(self._automaton.layers)

    @cached_property
    def _head(self) -> list[Masses]:
        masses: list[Masses] = [{0: Fraction(1)}]
        for layer in self._automaton.layers:
            masses.append(advance(masses[-1], layer, self._model.pre_probabilities))
        return masses

    @cached_property
    def _rates(self) -> list[Fraction]:
        return [tail_rate(tail, self._model.pre_probabilities) for tail in self._automaton.tails]

    @cached_property
    def _delays(self) -> list[list[Extended]]:
        return remaining_times(self._automaton, self._model.post_probabilities)

    def _masses(self, n: int) -> Masses:
        """P_inf(T > n, state)."""
        if n <= self._depth:
            return self._head[n]
        rates, steps = self._rates, n - self._depth
        return {s: mass * rates[s] ** steps for s, mass in self._head[-1].items() if rates[s]}

    def _observe(self, masses: Masses, n: int, outcome: int) -> Masses:
        certain = [Fraction(x == outcome) for x in range(len(self._model.pre_probabilities))]
        return advance(masses, self._automaton.layer(n), certain)


def exact_text(value: Extended) -> str:
    """A fraction of any length; `str` refuses past 4,300 digits."""
    return "inf" if isinstance(value, float) else str(fmpq(value.numerator, value.denominator))


def short_text(value: Extended) -> str:
    """The fraction if it is short, else its first digits."""
    if isinstance(value, float) or len(exact_text(value)) <= 24:
        return exact_text(value)
    return f"about {Context(prec=12).divide(value.numerator, value.denominator)}"


def _total(masses: Masses) -> Fraction:
    return sum(masses.values(), Fraction(0))


def _quotient(numerator: Extended, survival: Fraction) -> Extended:
    return numerator if isinstance(numerator, float) else numerator / survival
