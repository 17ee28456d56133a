"""The Bellman recursion for a continuous law of L, on piecewise polynomials.

With g(u) = W_n(omega_n + e^u), which is 0 from the boundary on, integration by parts gives
E_inf W_n(omega_n + L m) = the integral of -g'(u) F_inf(e^u / m) du. Both factors are piecewise
polynomials in u, so Gauss's rule between all their edges converges geometrically.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from verify.core.memo import cached_property
from verify.models.precise import Real, SmoothLaw
from verify.truncated.panels import Arithmetic, Array, Panels, Sampler, fit

MAX_LOG_STATISTIC = 250

# mpmath's share of one sample, in the unit of `Arithmetic.spend`.
_SAMPLE_WORK = 300
_CDF_WORK = 2000


class Kernel:
    """One step of the statistic, for any continuous law of L."""

    def __init__(self, arithmetic: Arithmetic, law: SmoothLaw) -> None:
        ctx = arithmetic.ctx
        self.arithmetic, self._law, self.endpoint = arithmetic, law, law.endpoint
        self.spread = min(ctx.sqrt(-8 * law.log_moment(ctx.mpf(0.5))), ctx.one)

    @cached_property
    def cdf(self) -> Panels:
        """F_inf as a function of log t, from where it no longer matters to where it is 1."""
        arithmetic, law = self.arithmetic, self._law
        ctx, tolerance = arithmetic.ctx, arithmetic.tolerance / 10
        farthest = MAX_LOG_STATISTIC - 2 * ctx.log(tolerance)
        singular = [law.endpoint.log_ratio] if law.endpoint else []
        edges = [ctx.zero]
        for sign, limit in ((-1, 0), (1, 1)):
            x = ctx.zero
            while abs(x) < farthest and abs(law.pre_cdf([x])[0] - limit) > tolerance:
                x += sign * max(3 * self.spread, abs(x))
                x = next((end for end in singular if 0 < sign * end < sign * x), x)
                edges.append(x)
                if x in singular:
                    break
        if len(edges) == 1:
            edges.append(ctx.one)

        def allowed(width: Real) -> Real:
            return tolerance / min(width / self.spread, 1)

        def samples(points: list[Real]) -> list[Real]:
            arithmetic.spend(0, len(points) * _CDF_WORK)
            return law.pre_cdf(points)

        return fit(arithmetic, samples, edges, singular, allowed)

    def expectations(self, value: Panels, logs: Array) -> Array:
        """E_inf g(log L + x) for each x of `logs`, where g = `value` is 0 past its last edge."""
        arithmetic, cdf, times = self.arithmetic, self.cdf, self.arithmetic.times
        logs = logs[:, None]
        shifted = logs + cdf.edges
        cuts = np.hstack([shifted, np.broadcast_to(value.edges, (len(logs), len(value.edges)))])
        cuts = np.minimum(np.maximum(cuts, shifted[:, :1]), shifted[:, -1:])
        cuts = np.sort(np.minimum(np.maximum(cuts, value.edges[0]), value.edges[-1]), axis=1)
        state, piece = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        left, width = cuts[state, piece, None], np.diff(cuts)[state, piece, None]
        u = left + times(width, arithmetic.nodes)
        arithmetic.spend(2 * u.size * (arithmetic.degree + 5), 0)
        integrand = times(value.derivative(u), cdf(u - logs[state]))
        totals = value(cuts[:, -1:])[:, 0]  # beyond the last cut, F_inf is 1
        pieces = times(times(integrand, arithmetic.weights), width).sum(axis=1)
        np.subtract.at(totals, state, pieces)
        return totals

    def mass_within(self, width: Real) -> Real:
        """About the most probability that log L puts on an interval of this width."""
        exponent = min(float(self.endpoint.exponent), 1) if self.endpoint else 1
        return min(width / self.spread, 1) ** exponent


class SmoothStage:
    """W_n, from `reward` = 1 + r omega_n, `weight` = omega_n and the stage of time n + 1."""

    def __init__(self, kernel: Kernel, reward: Real, weight: Real, later: SmoothStage | None):
        arithmetic = kernel.arithmetic
        ctx, tolerance = arithmetic.ctx, arithmetic.tolerance
        self._kernel, self._later, self._reward = kernel, later, reward
        highest = self._advantages([ctx.zero])[0] - weight
        self.scale: Real = max(highest, later.scale) if later else highest
        self._steps: int = later._steps + 1 if later else 1  # bounds the slope of W_n
        self.boundary: Real = self._zero(reward, highest + weight)
        top = ctx.log(self.boundary - weight)
        bottom = min(ctx.log(tolerance * self.scale / (1000 * self._steps)), top - 1)
        # Each kink of W_{n+1} meets the end of the range of L at one m, and is smoother there.
        self._kinks: list[Real] = []
        if later and kernel.endpoint:
            images = (ctx.exp(u - kernel.endpoint.log_ratio) for u in [later._top, *later._kinks])
            inside = [m for m in images if weight + ctx.exp(bottom) < m < self.boundary]
            self._kinks = [ctx.log(m - weight) for m in inside[: 2 * arithmetic.degree]]
        self._top: Real = top
        advantages = self._tabulated(weight, bottom) if weight else self._advantages
        self._value: Panels = self._fit(
            lambda points: advantages([weight + ctx.exp(u) for u in points]),
            bottom,
            top,
            self._kinks,
        )

    def expected(self, m: Real) -> Real:
        """E_inf W_n(omega_n + L m)."""
        return self._expectations([m])[0]

    def _advantages(self, states: Sequence[Real]) -> list[Real]:
        later = self._later._expectations(states) if self._later else [0] * len(states)
        return [self._reward - m + max(value, 0) for m, value in zip(states, later, strict=True)]

    def _tabulated(self, weight: Real, bottom: Real) -> Sampler:
        """H_n from a table over log m. That range is short, so few integrals are needed."""
        arithmetic, later = self._kernel.arithmetic, self._later
        if not later:
            return self._advantages
        ctx = arithmetic.ctx
        low, high, *kinks = (
            ctx.log(weight + ctx.exp(u)) for u in (bottom, self._top, *self._kinks)
        )
        table = self._fit(
            lambda points: later._expectations([ctx.exp(v) for v in points]),
            min(low, high - 0.1),
            high,
            kinks,
        )

        def advantages(states: list[Real]) -> list[Real]:
            arithmetic.spend(len(states) * arithmetic.degree, len(states) * _SAMPLE_WORK)
            logs = arithmetic.array([ctx.log(m) for m in states])[:, None]
            values = zip(states, arithmetic.reals(table(logs)[:, 0]), strict=True)
            return [self._reward - m + self.scale * value for m, value in values]

        return advantages

    def _fit(self, function: Sampler, low: Real, high: Real, kinks: list[Real]) -> Panels:
        """`function` / scale, on panels that widen toward `low`."""
        kernel, tolerance = self._kernel, self._kernel.arithmetic.tolerance
        depths = (1.5 * (2**k - 1) for k in range(1, 12))
        edges = {low, high, *kinks, *(high - d for d in depths if 1.2 * d < high - low)}

        def allowed(width: Real) -> Real:
            # The function is only ever integrated, so a narrow panel counts for less.
            return tolerance / kernel.mass_within(width) if width > tolerance else math.inf

        def samples(points: list[Real]) -> list[Real]:
            return [value / self.scale for value in function(points)]

        return fit(kernel.arithmetic, samples, edges, kinks, allowed)

    def _zero(self, low: Real, high: Real) -> Real:
        """Of H_n, by the secant method; convexity keeps it to the left of the zero."""
        tolerance = self._kernel.arithmetic.tolerance * self.scale
        before, m = low / 2, low
        at_before, at_m = self._advantages([before, m])
        for _ in range(200):
            if abs(at_m) < tolerance / 100 or abs(at_m) >= abs(at_before):
                break
            step = at_m * min((m - before) / (at_before - at_m), 1)
            before, at_before, m = m, at_m, min(max(m + step, low), high)
            at_m = self._advantages([m])[0]
        return m

    def _expectations(self, states: Sequence[Real]) -> list[Real]:
        arithmetic = self._kernel.arithmetic
        logs = arithmetic.array([arithmetic.ctx.log(m) if m else -(10**5) for m in states])
        arithmetic.spend(0, len(states) * _SAMPLE_WORK)
        totals = self._kernel.expectations(self._value, logs)
        return [total * self.scale for total in arithmetic.reals(totals)]


def smooth_stages(kernel: Kernel, risk: Real, weights: Sequence[Real]) -> list[SmoothStage]:
    """The stages of times 1 to N - 1."""
    stages: list[SmoothStage] = []
    for weight in weights[:0:-1]:
        stages.append(
            SmoothStage(kernel, 1 + risk * weight, weight, stages[-1] if stages else None)
        )
    return stages[::-1]
