"""The checker's automaton and chords in floating point, for a batch of rules at once.

Arrays over nodes or cells have that axis last.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.numerics.kernels import Kernel
from verify.numerics.meshes import Mesh, Rounding


class MeshChain:
    """One law of L on one mesh. `cdfs` maps log t to F_inf(t) and F_0(t)."""

    def __init__(self, cdfs: Callable[[Floats], tuple[Floats, Floats]], mesh: Mesh) -> None:
        self.mesh, self.size = mesh, mesh.size
        self.step = float(mesh.step)
        self.nodes = np.exp((mesh.first + np.arange(mesh.size)) * self.step)
        self.points = np.append(0.0, self.nodes)
        self.widths = np.diff(self.points)
        self._log_t = np.arange(1 - mesh.size, mesh.size + 1, dtype=np.float64) * self.step
        self._cdfs = cdfs(self._log_t)
        self.offset = self._unbiased_offset()
        self.places = np.maximum(self.points[:-1] + float(self.offset) * self.widths, self.nodes[0])
        self.pre, self.post = (
            Kernel(cdf[None, mesh.size - 1 :: -1].copy(), np.diff(cdf[:-1])) for cdf in self._cdfs
        )

    @cached_property
    def lumping_bias(self) -> Floats:
        """By node m, E_inf (x_0 - L m)+: what counting cell 0 as x_0 adds to the statistic."""
        pre, post = (cdf[self.size - 1 :: -1] for cdf in self._cdfs)
        return self.nodes[0] * pre - self.nodes * post

    def _unbiased_offset(self) -> Fraction:
        """The place in a cell that keeps the pre-change mean of the rounded L at 1.

        The middle would give a skewed L a drift that swamps a weak signal.
        """
        usable = self._log_t < 15
        t, pre, post = np.exp(self._log_t[usable]), *(np.diff(cdf[usable]) for cdf in self._cdfs)
        room = pre.clip(0) * np.diff(t)
        used = (post - pre * t[:-1]).clip(0, room)
        return Fraction(f"{(used.sum() + 1e-30) / (room.sum() + 2e-30):.8f}")

    @cached_property
    def chords(self) -> Kernel:
        """From U at the points to E_inf U(L m) at the nodes, with U linear between points."""
        t = np.exp(self._log_t)
        pre, post = self._cdfs
        origin = (pre - post / t).clip(0, pre)
        # This form of the ramp avoids the cancellation in G(t_{k+1}) - G(t_k).
        ramp = (pre[:-1] + (t[1:] * np.diff(pre) - np.diff(post)) / np.diff(t)).clip(
            pre[:-1], pre[1:]
        )
        from_each_node = slice(self.size - 1, None, -1)
        edges = np.array([origin[from_each_node], ramp[from_each_node] - origin[from_each_node]])
        return Kernel(edges, np.diff(ramp))

    def go_on(self, boundary: Floats | float) -> Floats:
        """By cell, the probability of going on."""
        return ((np.asarray(boundary)[..., None] - self.points[:-1]) / self.widths).clip(0, 1)

    def rounding(self, weight: Floats | float) -> Rounding:
        """From cells to nodes, after adding `weight`."""
        return Rounding(self.nodes, np.asarray(weight)[..., None] + self.places)

    def start(self, weight: Floats | float) -> Floats:
        """The law of the state at time 0."""
        points = np.asarray(weight)[..., None]
        return Rounding(self.nodes, points).spread(np.ones_like(points))

    def lumping_losses(self, visits: Floats, scale: float) -> Floats:
        """By node x: to count all below x as x loses about P(S <= x) (x / scale)^2."""
        return np.cumsum(self.pre.flow(visits).clip(0)) * np.minimum(self.nodes / scale, 1) ** 2

    def lowest_node(self, losses: Floats, step: float) -> float:
        """Where a mesh of this step may start, for `lumping_losses` well under step^2."""
        allowed = step**2 / 20
        if losses[0] <= allowed:
            return float(self.nodes[max(np.count_nonzero(losses <= allowed) - 3, 0)])
        return float(self.nodes[0] * max(math.sqrt(allowed / losses[0]), 0.1))
