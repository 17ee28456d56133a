"""One step under a normal mean shift, where Gauss nodes need not move with the statistic.

In t = (top - u) / theta, panel p has the nodes c_p + o_k. With z the mean of t, c the centre
nearest to it, y = z - c and d = c_p - c, the density is

    phi(d + o - y) = phi(d + o) exp(d y - y^2 / 2) exp(o y).

The second factor is geometric in p, so a state costs about one exponential for each offset.
"""

from __future__ import annotations

import math
from fractions import Fraction
from itertools import count

import numpy as np

from verify.models.precise import SmoothLaw, real
from verify.truncated.panels import Arithmetic, Array, Panels, gauss_legendre
from verify.truncated.smooth import Kernel

_HALF_WIDTH = 1.0  # of a panel, in sd; more would cost digits in exp(d y)
_MAX_SHIFT = 6  # past it the panels are so narrow that the general kernel is quicker
_GROWTH_POWERS = 2.3, 1.5  # measured
_EXP_WORK = 30  # in the unit of `Arithmetic.spend`


def kernel_for(arithmetic: Arithmetic, law: SmoothLaw, shift: Fraction | None) -> Kernel:
    if shift is None or shift > _MAX_SHIFT:
        return Kernel(arithmetic, law)
    return _NormalKernel(arithmetic, law, shift)


class _NormalKernel(Kernel):
    def __init__(self, arithmetic: Arithmetic, law: SmoothLaw, shift: Fraction) -> None:
        super().__init__(arithmetic, law)
        arithmetic.growth_powers = _GROWTH_POWERS
        ctx, array, theta = arithmetic.ctx, arithmetic.array, real(arithmetic.ctx, shift)
        nats = float(-ctx.log(arithmetic.tolerance / 100))
        half = min(_HALF_WIDTH, 1 / float(shift))
        nodes, weights = gauss_legendre(ctx, _order(half, float(shift), nats))
        offsets = [half * (2 * node - 1) for node in nodes]
        reach = math.ceil(math.sqrt(2 * nats) / (2 * half))
        self._steps = np.arange(-reach, reach + 1)
        distances = [2 * ctx.mpf(half) * step for step in self._steps.tolist()]
        self._theta, self._width, self._drift = array([theta, 2 * half, theta / 2])[:, None]
        self._offsets = array(offsets)
        pairs = [*zip(offsets, weights, strict=True)]
        self._densities = np.array(
            [array([2 * half * w * ctx.npdf(d + o) for o, w in pairs]) for d in distances]
        )
        self._value: Panels | None = None
        self._at_nodes: dict[int, Array] = {}  # of `_value`, by panel

    def expectations(self, value: Panels, logs: Array) -> Array:
        arithmetic, times = self.arithmetic, self.arithmetic.times
        means = arithmetic.over(value.edges[-1] - logs, self._theta) + self._drift
        nearest = means // self._width
        y = (means - nearest * self._width - arithmetic.half(self._width))[:, None]
        by_offset, by_panel = self._factors(y)
        totals = 0 * logs
        for centre in set(nearest.tolist()):
            rows, inside = nearest == centre, self._steps >= -centre
            if inside.any():
                panels = [int(centre) + step for step in self._steps[inside].tolist()]
                terms = times(self._densities[inside], self._values(value, panels))
                sums = arithmetic.product(by_offset[rows], terms.T)
                totals[rows] = times(sums, by_panel[rows][:, inside]).sum(axis=1)
        products = by_offset.size * len(self._steps)
        arithmetic.spend(_EXP_WORK * by_offset.size // 2 + products // 2, 0)
        return totals

    def _factors(self, y: Array) -> tuple[Array, Array]:
        """exp(o y) and exp(d y - y^2 / 2). The offsets come in pairs of opposite sign."""
        arithmetic, times, exp = self.arithmetic, self.arithmetic.times, self.arithmetic.exp
        left = exp(times(y, self._offsets[: len(self._offsets) // 2]))
        right = arithmetic.over(0 * left + arithmetic.one, left)[:, ::-1]
        up, down = exp(times(y, self._width)), exp(-times(y, self._width))
        by_panel = [exp(-arithmetic.half(times(y, y)))]
        while len(by_panel) < len(self._steps):
            by_panel = [times(by_panel[0], down), *by_panel, times(by_panel[-1], up)]
        return np.hstack([left, right]), np.hstack(by_panel)

    def _values(self, value: Panels, panels: list[int]) -> Array:
        """At the nodes of these panels. A stage is used by the one before it, and then no more."""
        arithmetic = self.arithmetic
        if value is not self._value:
            self._value, self._at_nodes = value, {}
        if new := [panel for panel in panels if panel not in self._at_nodes]:
            centres = np.array([arithmetic.half(self._width * (2 * panel + 1)) for panel in new])
            u = value.edges[-1] - arithmetic.times(centres + self._offsets, self._theta)
            arithmetic.spend(u.size * arithmetic.degree, 0)
            self._at_nodes.update(zip(new, value(u.reshape(-1, 1)).reshape(u.shape), strict=True))
        return np.array([self._at_nodes[panel] for panel in panels])


def _order(half_width: float, shift: float, nats: float) -> int:
    """An even number of nodes for an error of exp(-nats): Lemma 2 of docs/proof-quadrature.md."""

    def gain(order: int) -> float:
        height = min(math.sqrt(order), 3 / shift)
        return 2 * order * math.asinh(height / half_width) - height**2

    return next(order for order in count(2, 2) if gain(order) > nats)
