"""Section 6 of the paper on a finite alphabet, in exact rationals."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.results import Readable
from verify.models.discrete import FiniteModel
from verify.rules.inputs import (
    History,
    dual_weights,
    finite_model,
    history_of,
    probability,
    rational,
    risk_level,
    whole,
)
from verify.rules.process import SurvivalProcess, exact_text, short_text
from verify.rules.transforms import truncate
from verify.truncated.hinges import HingeStage, TooMuchWork, hinge_stages

MAX_ORDER = 2000
MAX_HINGES = 100_000  # of short numbers; long ones count for more


def lagrangian(process: SurvivalProcess, risk: Number, weights: Iterable[Number]) -> Fraction:
    """L_N(y, omega) = ARL_N + the sum of omega_nu (r q_nu - A_nu^[N]), of section 6.1.

    N is the number of weights.

    >>> rule = SurvivalProcess.stationary("bernoulli:1/4", "bernoulli:1/2", [1, 0])
    >>> lagrangian(rule, risk=2, weights=[1, 0])
    Fraction(9, 4)
    """
    r, omega = risk_level(risk), dual_weights(weights)
    y = truncate(process, len(omega))
    slacks = (r * y.survival(nu) - Fraction(y.delay_numerator(nu)) for nu in range(len(omega)))
    return Fraction(y.arl) + sum(w * slack for w, slack in zip(omega, slacks, strict=True))


@dataclass(frozen=True, repr=False, eq=False)
class ExactBellman(Readable):
    """The Bellman recursion of section 6.2 for a risk r and weights omega_0..omega_{N-1}."""

    risk: Fraction
    weights: tuple[Fraction, ...]
    _model: FiniteModel
    _stages: list[HingeStage]

    @property
    def order(self) -> int:
        return len(self.weights)

    @property
    def dual_value(self) -> Fraction:
        """D_N(omega), which is at least Gamma_N(r)."""
        return self._advantage(0, self.weights[0])

    @property
    def boundaries(self) -> tuple[Fraction, ...]:
        """b_{1,N}, ..., b_{N-1,N}: the zeros of H_n."""
        return tuple(stage.boundary for stage in self._stages)

    def advantage(self, n: int, m: Number) -> Fraction:
        """H_n(m), for 1 <= n < N."""
        return self._advantage(whole(n, "the time", 1, self.order - 1), statistic_value(m))

    def value(self, n: int, m: Number) -> Fraction:
        """W_n(m) = max(H_n(m), 0), for 1 <= n <= N. W_N is 0."""
        n, state = whole(n, "the time", 1, self.order), statistic_value(m)
        return Fraction(0) if n == self.order else max(self._advantage(n, state), Fraction(0))

    def statistic(self, history: Iterable[int]) -> Fraction:
        """M_n = omega_n + L_n M_{n-1}, from M_0 = omega_0, for a history shorter than N."""
        outcomes = history_of(self._model, history)
        whole(len(outcomes), "the history's length", 0, self.order - 1)
        pre, post = self._model.pre_probabilities, self._model.post_probabilities
        m = self.weights[0]
        for weight, x in zip(self.weights[1:], outcomes, strict=False):
            m = weight + (post[x] / pre[x] * m if post[x] else 0)
        return m

    def rule(self, tie: Number = 0) -> SurvivalProcess:
        """The threshold rule, which goes on with chance `tie` where M_n = b_{n,N}.

        It maximises the Lagrangian whatever `tie` is, but need not be feasible.
        """
        chance, boundaries = probability(tie, "the tie probability"), self.boundaries

        def continuation(history: History) -> Fraction:
            excess = self.statistic(history) - boundaries[len(history) - 1]
            return Fraction(excess < 0) if excess else chance

        model = self._model
        return SurvivalProcess.from_rule(model.pre, model.post, continuation, self.order - 1)

    def to_dict(self) -> dict[str, Any]:
        return {
            "dual_value": exact_text(self.dual_value),
            "boundaries": [*map(exact_text, self.boundaries)],
            "weights": [*map(exact_text, self.weights)],
            "risk": exact_text(self.risk),
            "model": {"pre": self._model.pre, "post": self._model.post},
        }

    def headline(self) -> str:
        return f"D_{self.order} at risk {short_text(self.risk)} is {short_text(self.dual_value)}"

    def rows(self) -> list[tuple[str, str]]:
        return [
            ("model", f"{self._model.pre} -> {self._model.post}"),
            ("weights", first_few([*map(short_text, self.weights)])),
            ("boundaries", first_few([*map(short_text, self.boundaries)])),
        ]

    def _advantage(self, n: int, m: Fraction) -> Fraction:
        later = self._stages[n].expected(m) if n < len(self._stages) else 0
        return 1 + self.risk * self.weights[n] - m + later


def exact_bellman(pre: str, post: str, risk: Number, weights: Iterable[Number]) -> ExactBellman:
    """W_n, H_n, D_N(omega) and b_{n,N} of section 6.2 on a finite alphabet, for N weights.

    >>> exact_bellman("bernoulli:1/4", "bernoulli:1/2", risk=2, weights=[1, 0]).dual_value
    Fraction(9, 4)
    """
    model, r, omega = finite_model(pre, post), risk_level(risk), dual_weights(weights)
    whole(len(omega), "the number of weights", 1, MAX_ORDER)
    numbers = (*model.pre_probabilities, *model.post_probabilities)
    bits = len(omega) * max(p.denominator.bit_length() for p in numbers)
    bits += sum(d.bit_length() for d in {w.denominator for w in (r, *omega)})
    try:
        return solved_bellman(model, r, omega, MAX_HINGES // (1 + bits // 500) ** 2)
    except TooMuchWork:
        raise InputError(
            f"the exact W_n of order {len(omega)} have too many linear pieces (the limit is "
            f"{MAX_HINGES:,}, fewer for long fractions); lower the order, or use "
            "verify.truncated.bellman"
        ) from None


def solved_bellman(
    model: FiniteModel, risk: Fraction, weights: tuple[Fraction, ...], max_hinges: int
) -> ExactBellman:
    laws = zip(model.pre_probabilities, model.post_probabilities, strict=True)
    atoms = [(q / p, p) for p, q in laws if p]
    return ExactBellman(risk, weights, model, hinge_stages(atoms, risk, weights, max_hinges))


def statistic_value(value: object) -> Fraction:
    m = rational(value, "the statistic m")
    if m < 0:
        raise InputError(f"the statistic m must be at least 0, not {quoted(value)}")
    return m


def first_few(texts: list[str]) -> str:
    more = [f"... ({len(texts)} in all)"] if len(texts) > 4 else []
    return ", ".join(texts[:4] + more) or "none"
