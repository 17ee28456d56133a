"""Models that users define in Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import arb

from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.core.exact import ball, rational_bounds
from verify.core.precision import working_precision
from verify.models.base import Floor, Model

CUSTOM_PREFIX = "custom:"
_LOG_RANGE = 700.0  # beyond this, t is not a float
_FAR = (12.0, 25.0, 50.0, 100.0, 200.0, 350.0, _LOG_RANGE)
_STILL_RISING = 1e-3  # of what is missing: a heavy tail can outlast the floats
_NEARLY_ZERO = Fraction(-200)  # log t
_ROUNDING = 1e-9  # what the sanity checks forgive; no certificate relies on them


@dataclass(frozen=True, eq=False)
class CustomModel(Model):
    """A model given by the distribution functions of its likelihood ratio L.

    `pre_cdf(t)` is F_inf(t) = P(L <= t) before the change and `post_cdf(t)` is F_0(t), the same
    after it; both take and return one float. With these alone, results are estimates.

    `pre_enclosure` and `post_enclosure` take a `flint.arb` ball and return a ball that contains
    the function's value at every point of it. With both, results are certified, on the premise
    that these two functions keep that promise.
    """

    name: str
    pre_cdf: Callable[[float], float]
    post_cdf: Callable[[float], float]
    pre_enclosure: Callable[[arb], arb] | None = None
    post_enclosure: Callable[[arb], arb] | None = None

    def __post_init__(self) -> None:
        if not (
            isinstance(self.name, str) and self.name.isprintable() and 0 < len(self.name) < 200
        ):
            raise InputError("a model's name is one line of text, shorter than 200 characters")
        if (self.pre_enclosure is None) != (self.post_enclosure is None):
            raise InputError("give both pre_enclosure and post_enclosure, or neither")
        object.__setattr__(self, "pre", CUSTOM_PREFIX + self.name)
        object.__setattr__(self, "post", CUSTOM_PREFIX + self.name)
        self._require_likelihood_ratio()
        self._require_whole_mass()
        if self.certifiable:
            self._require_agreement()

    @property
    def certifiable(self) -> bool:
        return self.pre_enclosure is not None

    def floor(self) -> Floor:
        return Floor(Fraction(0), Fraction(0), Fraction(0))

    def zero_mass(self) -> tuple[Fraction, Fraction]:
        if not self.certifiable:
            return Fraction(0), Fraction(0)
        with working_precision(128):
            ((mass, _),) = self.enclose([_NEARLY_ZERO])
            if not mass < 1:
                raise InputError("the model's pre_enclosure is not below 1 near t = 0; narrow it")
            return Fraction(0), max(rational_bounds(mass)[1], Fraction(0))

    def cdfs(self, log_t: Floats) -> tuple[Floats, Floats]:
        points = np.exp(log_t.clip(-_LOG_RANGE, _LOG_RANGE)).tolist()
        pre, post = (
            np.array([self._probability(cdf, t) for t in points])
            for cdf in (self.pre_cdf, self.post_cdf)
        )
        return pre, post

    def enclose(self, log_t: Sequence[Fraction]) -> list[tuple[arb, arb]]:
        points = (ball(value).exp() for value in log_t)
        return [
            (self._ball(self.pre_enclosure, t), self._ball(self.post_enclosure, t)) for t in points
        ]

    def _probability(self, cdf: Callable[[float], float], t: float) -> float:
        try:
            value = float(cdf(t))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise self._error(f"fails at t = {t:.6g} ({error}); define it for all t > 0") from error
        if not -_ROUNDING <= value <= 1 + _ROUNDING:
            raise self._error(f"gives {value} at t = {t:.6g}; return a probability for all t > 0")
        return value

    def _ball(self, enclosure: Callable[[arb], arb] | None, t: arb) -> arb:
        if enclosure is None:
            raise self._error("has no enclosure; give pre_enclosure and post_enclosure")
        value: object = enclosure(t)
        if not isinstance(value, arb | int):
            raise self._error(f"has an enclosure that returns {quoted(value)}; return a flint.arb")
        return arb(value) if arb(value).is_finite() else arb(0).union(arb(1))

    def _require_likelihood_ratio(self) -> None:
        """A likelihood ratio has dF_0(t) = t dF_inf(t), and F_0 has total mass 1."""
        half = np.geomspace(1e-3, 12, 150)
        log_t = np.concatenate([-half[::-1], half])
        t = np.exp(log_t)
        pre, post = (np.diff(cdf, prepend=0, append=1) for cdf in self.cdfs(log_t))
        least = np.append(0, t) * (pre - _ROUNDING) - _ROUNDING
        most = np.append(t * (pre[:-1] + _ROUNDING) + _ROUNDING, np.inf)
        wrong = (np.minimum(pre, post) < -_ROUNDING) | (post < least) | (post > most)
        if wrong.any():
            near = t[min(int(wrong.argmax()), len(t) - 1)]
            raise self._error(
                f"is not that of a likelihood ratio near t = {near:.4g}: "
                "both must rise to 1 with dF_0(t) = t dF_inf(t); check that pre and post are not "
                "swapped and that they take t, not log t"
            )

    def _require_whole_mass(self) -> None:
        """Follow F_0 outward, where t may overflow a user's formula once F_0 has reached 1."""
        post = 0.0
        for log_t in _FAR:
            earlier, post = post, self.cdfs(np.array([log_t]))[1][0]
            if post > 1 - _ROUNDING:
                return
        if post - earlier > _STILL_RISING * (1 - post):
            return
        raise self._error(
            f"rises only to {post:.9g} after the change; both must rise "
            "to 1, as no outcome may be possible only after the change"
        )

    def _require_agreement(self) -> None:
        log_t = [Fraction(k**3, 997) for k in range(-20, 21, 2) if k]
        floats = np.transpose(self.cdfs(np.array(log_t, dtype=float)))
        with working_precision(128):
            for point, values, balls in zip(log_t, floats, self.enclose(log_t), strict=True):
                if not all(b.overlaps(arb(v, 1e-7)) for v, b in zip(values, balls, strict=True)):
                    raise self._error(
                        f"disagrees with its enclosure at t = {np.exp(float(point)):.6g}; "
                        "make both describe the same function"
                    )

    def _error(self, problem: str) -> InputError:
        return InputError(f"a distribution function of the model {quoted(self.name)} {problem}")
