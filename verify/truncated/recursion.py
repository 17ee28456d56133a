"""The Bellman recursion of section 6.2 in mpmath, for every built-in model."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.memo import cached_property
from verify.core.results import Readable
from verify.models.arguments import detectable_strength
from verify.models.base import Model
from verify.models.pairs import parse_model
from verify.models.precise import Context, Real, new_context, precise_atoms, real, smooth_law
from verify.rules.inputs import dual_weights, rational, risk_level, whole
from verify.rules.process import short_text
from verify.truncated.approximation import Approximation, approximation, digits_text, wanted_digits
from verify.truncated.duality import MAX_ORDER, first_few, statistic_value
from verify.truncated.hinges import TooMuchWork, hinge_stages
from verify.truncated.merged import likely_law, merged_stages
from verify.truncated.normal_kernel import kernel_for
from verify.truncated.panels import FLOAT_DIGITS, Arithmetic
from verify.truncated.smooth import SmoothStage, smooth_stages

MAX_SIZE = 10**30  # of the risk and of a weight
MAX_STATISTIC = 10**100
MAX_EFFORT = 1000
MAX_SMOOTH_DIGITS = 200
_GUARD_DIGITS = 25
_MOST_HINGES = 2_000_000  # for memory

# What an effort of 1 buys.
_HINGES = 150_000
_MERGED_HINGES = 10**8
_PANEL_WORK = 10**8
_NORMAL_WORK = 4 * 10**8  # enough for 30 digits with 100 weights


class _Stage(Protocol):
    @property
    def boundary(self) -> Real: ...

    def expected(self, m: Real) -> Real: ...


class _Runs(NamedTuple):
    """The error of `best` is at most about its distance from `other`, plus `floor`."""

    ctx: Context
    best: Sequence[_Stage]
    other: Sequence[_Stage]
    floor: Real


@dataclass(frozen=True, repr=False, eq=False)
class Bellman(Readable):
    """The recursion for a risk r and weights omega_0..omega_{N-1}. Its values are estimates."""

    pre: str
    post: str
    risk: Fraction
    weights: tuple[Fraction, ...]
    _runs: _Runs
    _asked: int

    @property
    def order(self) -> int:
        return len(self.weights)

    @cached_property
    def dual_value(self) -> Approximation:
        """D_N(omega), which is at least Gamma_N(r)."""
        return self._estimate(*self._advantages(0, self.weights[0]))

    @cached_property
    def boundaries(self) -> tuple[Approximation, ...]:
        """b_{1,N}, ..., b_{N-1,N}: the zeros of H_n."""
        pairs = zip(self._runs.best, self._runs.other, strict=True)
        return tuple(self._estimate(best.boundary, other.boundary) for best, other in pairs)

    @property
    def digits(self) -> int:
        """How many significant digits hold in the dual value and in every boundary."""
        return min(number.digits for number in (self.dual_value, *self.boundaries))

    @property
    def reached(self) -> bool:
        """Whether those are all the digits asked for."""
        return self.digits == self._asked

    def advantage(self, n: int, m: Number) -> Approximation:
        """H_n(m), for 1 <= n < N. Near its zero, fewer digits are significant."""
        return self._estimate(*self._advantages(whole(n, "the time", 1, self.order - 1), _state(m)))

    def value(self, n: int, m: Number) -> Approximation:
        """W_n(m) = max(H_n(m), 0), for 1 <= n <= N. W_N is 0."""
        ctx, n, state = self._runs.ctx, whole(n, "the time", 1, self.order), _state(m)
        if n == self.order:
            return approximation(ctx, 0, 0, self._asked)
        advantage = self.advantage(n, state)
        if advantage.value > 0:
            return advantage
        return approximation(
            ctx, 0, max(ctx.fadd(advantage.value, advantage.error), 0), self._asked
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "dual_value": self.dual_value.to_dict(),
            "boundaries": [boundary.to_dict() for boundary in self.boundaries],
            "digits": self.digits,
            "reached": self.reached,
            "model": {"pre": self.pre, "post": self.post},
        }

    def headline(self) -> str:
        return f"D_{self.order} at risk {short_text(self.risk)} is about {self.dual_value.text()}"

    def rows(self) -> list[tuple[str, str]]:
        cure = "" if self.reached else "; a higher effort may give more"
        return [
            ("model", f"{self.pre} -> {self.post}"),
            ("weights", first_few([*map(short_text, self.weights)])),
            ("boundaries", first_few([boundary.text() for boundary in self.boundaries])),
            ("status", f"estimate; {digits_text(self.digits, self.reached)}{cure}"),
        ]

    def _advantages(self, n: int, m: Fraction) -> tuple[Real, Real]:
        ctx, best, other, _ = self._runs
        now = real(ctx, 1 + self.risk * self.weights[n] - m)
        if n == len(best):
            return now, now
        return now + best[n].expected(real(ctx, m)), now + other[n].expected(real(ctx, m))

    def _estimate(self, best: Real, other: Real) -> Approximation:
        ctx, floor = self._runs.ctx, self._runs.floor
        return approximation(
            ctx, best, abs(best - other) + floor + abs(best) * ctx.eps, self._asked
        )


def bellman(
    pre: object,
    post: object,
    risk: Number,
    weights: Iterable[Number],
    digits: int = 10,
    effort: Number = 1,
) -> Bellman:
    """W_n, H_n, D_N(omega) and b_{n,N} of section 6.2, to `digits` digits, for N weights.

    The work is limited, in proportion to `effort`. If that is too little, fewer digits hold, and
    the result says how many.

    >>> bellman("normal:0,1", "normal:0.5,1", 3, [1.2, 0.4, 0.3]).dual_value.text()
    '4.466451386'
    """
    model, r, omega = parse_model(pre, post), risk_level(risk), dual_weights(weights)
    whole(len(omega), "the number of weights", 1, MAX_ORDER)
    asked, budget = wanted_digits(digits), rational(effort, "the effort")
    if not 0 < budget <= MAX_EFFORT:
        raise InputError(
            f"the effort must be above 0 and at most {MAX_EFFORT:,}, not {quoted(effort)}"
        )
    if max(r, *omega) > MAX_SIZE:
        raise InputError(f"the risk or a weight is past the limit of {MAX_SIZE:.0e}; lower it")
    # No W_n exceeds the sum of the rewards, and neither D_N nor a boundary is below 1.
    ceiling = sum(1 + r * weight for weight in omega)
    solve = _discrete_runs if model.discrete else _smooth_runs
    runs = solve(model, r, omega, asked, len(str(math.ceil(ceiling))), float(budget))
    return Bellman(model.pre, model.post, r, omega, runs, asked)


def _discrete_runs(
    model: Model, r: Fraction, omega: Sequence[Fraction], digits: int, size: int, effort: float
) -> _Runs:
    ctx = new_context(digits + size + _GUARD_DIGITS)
    atoms, risk, weights = precise_atoms(ctx, model), real(ctx, r), [real(ctx, w) for w in omega]
    try:
        stages = hinge_stages(
            atoms, risk, weights, int(min(effort * _HINGES, _MOST_HINGES) / (1 + digits / 300))
        )
        return _Runs(ctx, stages, stages, ctx.mpf(10) ** -(digits + 8))
    except TooMuchWork:
        law = likely_law(atoms)
    # The second limit is for memory: that of one step, and of all the stages kept.
    most = min(effort * _MERGED_HINGES / len(omega), 4e6) / law.shape[1]
    cells = int(max(min(most, 8e6 / len(omega)), 16))
    above, below = (merged_stages(law, risk, weights, cells, raised) for raised in (True, False))
    scale = max(stage.boundary + stage.expected(0) for stage in above)
    return _Runs(ctx, above, below, 1e-16 * scale * (10 * len(omega) + math.sqrt(cells)))


def _smooth_runs(
    model: Model, r: Fraction, omega: Sequence[Fraction], digits: int, size: int, effort: float
) -> _Runs:
    """Finer and finer runs, until the last two agree to `digits` or the work is spent."""
    detectable_strength(model)
    digits = min(digits, MAX_SMOOTH_DIGITS)
    ctx = new_context(max(digits, FLOAT_DIGITS) + 2 * size + _GUARD_DIGITS)
    law, risk, weights = smooth_law(ctx, model), real(ctx, r), [real(ctx, w) for w in omega]
    if len(omega) == 1:
        return _Runs(ctx, [], [], 0)
    runs: _Runs | None = None
    coarser: list[SmoothStage] = []
    left = effort * (_NORMAL_WORK if model.normal_shift else _PANEL_WORK)
    float_levels = iter((5, 8, 11, FLOAT_DIGITS))
    level: int | None = next(float_levels)
    while level and level < ctx.dps - 10:
        arithmetic = Arithmetic(ctx, level, left)
        try:
            stages = smooth_stages(kernel_for(arithmetic, law, model.normal_shift), risk, weights)
        except TooMuchWork:
            break
        left, arithmetic.max_work = left - arithmetic.work(), math.inf
        scale, values = sum(stage.scale for stage in stages), _headline(stages, risk, weights[0])
        if coarser:
            runs = _Runs(ctx, stages, coarser, arithmetic.tolerance * scale)
            pairs = zip(values, _headline(coarser, risk, weights[0]), strict=True)
            if all((abs(a - b) + runs.floor) * 10**digits < a for a, b in pairs):
                break
        goal = digits + int(ctx.log10(scale / min(values)) + 1.3)
        coarser, level = stages, next(float_levels, None) or arithmetic.next_digits(goal, left)
    if runs is None:
        raise InputError(
            f"order {len(omega)} is past the limit of work for this model; raise the effort, "
            "or lower the order"
        )
    return runs


def _headline(stages: Sequence[_Stage], risk: Real, first_weight: Real) -> list[Real]:
    """The dual value and the boundaries."""
    dual_value = 1 + (risk - 1) * first_weight + stages[0].expected(first_weight)
    return [dual_value, *(stage.boundary for stage in stages)]


def _state(value: object) -> Fraction:
    m = statistic_value(value)
    if m > MAX_STATISTIC:
        raise InputError(f"the statistic m is past the limit of {MAX_STATISTIC:.0e}; lower it")
    return m
