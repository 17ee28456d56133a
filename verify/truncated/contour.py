"""tau_M(a) for a continuous law of L, by inverting the Laplace transform of S = sum of log L.

Let E(z) = (E_inf L^z)^M exp((1 - z) t). Along a path that crosses the real axis in (0, 1), and
with the factor 1 / (2 pi i), the integrals of E / z, E / (1 - z) and E are exp(t) P_inf(S > t),
P_0(S <= t) and the density of S at t after the change. The path is a hyperbola, bent toward the
side where E decays, on which the trapezoid rule converges geometrically.
"""

from __future__ import annotations

from functools import cache

from verify.models.precise import Context, Real, SmoothLaw

_BENDS = (0.0, -0.5, 0.5)  # below 1, so that a Gaussian transform still decays
_FIRST_STEP = 0.5
_MAX_NODES = 20_000
_MAX_ROUNDS = 400


def smooth_size(
    ctx: Context, law: SmoothLaw, block: int, power: Real, digits: int
) -> tuple[Real, Real]:
    """The size and its estimated error. The context needs 40 digits more than `digits`.

    tau_M(a) is the maximum over t of P_inf(S > t) + exp(-t) (a - P_0(S > t)). So an error in the
    threshold t counts only to second order.
    """
    mean, variance = (block * ctx.diff(law.log_moment, 1, order) for order in (1, 2))
    sd, tail = ctx.sqrt(variance), min(power, 1 - power)
    tolerance = ctx.mpf(10) ** -digits * tail / (1 + sd)
    path = _Hyperbola(ctx, law, block, min(ctx.mpf(0.5), 1 / sd), tolerance)
    low, high = mean - sd / ctx.sqrt(tail), mean + sd / ctx.sqrt(tail)  # Chebyshev's inequality
    if law.endpoint:
        end = block * law.endpoint.log_ratio
        low, high = (low, min(high, end)) if end > 0 else (max(low, end), high)
    t = mean
    for _ in range(_MAX_ROUNDS):
        scaled_size, missed, density, error = path.integrals(t)
        shortfall = power - (1 - missed)
        low, high = (low, t) if shortfall > 0 else (t, high)
        step = -shortfall / density if density > 0 else ctx.sign(-shortfall) * sd
        # Where the density is unbounded, Newton's step is up to 100 times too short.
        loss = abs(shortfall) * min(high - low, 1000 * abs(step))
        size, error = (scaled_size + shortfall) * ctx.exp(-t), (error + loss) * ctx.exp(-t)
        if loss < tolerance:
            break
        t += max(-3 * sd, min(step, 3 * sd))
        if not low < t < high:
            t = (low + high) / 2
    return size, error + tolerance * ctx.exp(-t)


class _Hyperbola:
    """z(u) = 1 - gap + gap (i sinh u + bend (cosh u - 1)); u < 0 is its mirror image."""

    def __init__(self, ctx: Context, law: SmoothLaw, block: int, gap: Real, tolerance: Real):
        self._ctx, self._tolerance = ctx, tolerance

        @cache
        def node(bend: float, u: float) -> tuple[Real, Real, Real, Real, Real]:
            sinh, cosh = ctx.sinh(u), ctx.cosh(u)
            z = 1 - gap + gap * ctx.mpc(bend * (cosh - 1), sinh)
            slope = gap * ctx.mpc(cosh, -bend * sinh) / ctx.pi  # dz / (pi i)
            return block * law.log_moment(z), 1 - z, slope / z, slope / (1 - z), slope

        self._node = node

    def integrals(self, t: Real) -> tuple[Real, Real, Real, Real]:
        """The three integrals, and the estimated error in the sum of the first two."""
        count, bend = self._shortest(t)
        step = _FIRST_STEP
        ends = [term / 2 for term in self._terms(bend, 0.0, t)]
        totals = self._plus(ends, bend, [k * step for k in range(1, count + 1)], t)
        while True:
            coarse = step * (totals[0] + totals[1])
            totals = self._plus(totals, bend, [(k + 0.5) * step for k in range(count)], t)
            step, count = step / 2, 2 * count
            error = abs(step * (totals[0] + totals[1]) - coarse)
            if error < self._tolerance or count > _MAX_NODES:
                return step * totals[0], step * totals[1], step * totals[2], error

    def _shortest(self, t: Real) -> tuple[int, float]:
        """The bend on which the integrand is negligible soonest, and after how many steps."""
        ctx, bends = self._ctx, list(_BENDS)
        ceiling = self._log_height(0.0, 0.0, t) + 5
        negligible = ctx.log(self._tolerance) - 5
        for count in range(1, 4 * ctx.prec):
            heights = {bend: self._log_height(bend, count * _FIRST_STEP, t) for bend in bends}
            for bend, height in heights.items():
                if height < negligible:
                    return count, bend
                if bend and height > ceiling:
                    bends.remove(bend)
        raise ArithmeticError("the Laplace transform does not decay; please report this as a bug")

    def _log_height(self, bend: float, u: float, t: Real) -> Real:
        log_moment, rest, *_ = self._node(bend, u)
        return (log_moment + rest * t).real

    def _terms(self, bend: float, u: float, t: Real) -> list[Real]:
        log_moment, rest, *factors = self._node(bend, u)
        transform = self._ctx.exp(log_moment + rest * t)
        return [(transform * factor).real for factor in factors]

    def _plus(self, totals: list[Real], bend: float, points: list[float], t: Real) -> list[Real]:
        columns = zip(totals, *(self._terms(bend, u, t) for u in points), strict=True)
        return [self._ctx.fsum(column) for column in columns]
