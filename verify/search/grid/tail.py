"""The stationary part of a rule: the Shiryaev-Roberts recursion with one boundary."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from verify.core.arrays import Floats
from verify.core.memo import cached_property
from verify.numerics import chains
from verify.numerics.chains import Inverse, Operator, resolvent, solve
from verify.numerics.kernels import Kernel
from verify.numerics.meshes import Rounding
from verify.search.grid.chain import Chain


class Tail:
    """The kernels P (before the change) and Q (after it) on nodes, and what they determine.

    Without a `guide` everything is solved by dense linear algebra. With one, a tail on a coarser
    mesh, it is solved iteratively, and the guide supplies preconditioners and first guesses.
    """

    def __init__(self, chain: Chain, boundary: float, guide: Tail | None = None) -> None:
        self.chain, self.boundary, self.guide = chain, boundary, guide
        self.go_on = chain.go_on(boundary)
        self.bonus = np.zeros(chain.size)  # by cell, a reward for tossing the coin
        self.rounding = chain.rounding(1.0)

    def moved(self, chain: Chain, boundary: float) -> Tail:
        """The tail with another boundary, on this mesh or a finer one."""
        coarse = self.guide or self
        return type(self)(chain, boundary, None if chain is coarse.chain else coarse)

    def backward(self, kernel: Kernel, values: Floats) -> Floats:
        return kernel.expect(self.go_on * self.rounding.read(values))

    def forward(self, mass: Floats) -> Floats:
        return self.rounding.spread(self.go_on * self.chain.pre.flow(mass))

    def matrix(self, kernel: Kernel) -> Floats:
        return kernel.matrix @ self.rounding.matrix(self.go_on)

    @cached_property
    def pre_inverse(self) -> Operator:
        """(I - P)^-1, or an approximation to it if there is a guide."""
        return self._resolvent(self.chain.pre, lambda guide: guide.pre_inverse)

    @cached_property
    def post_inverse(self) -> Operator:
        """(I - Q)^-1, or an approximation to it if there is a guide."""
        return self._resolvent(self.chain.post, lambda guide: guide.post_inverse)

    def _resolvent(self, kernel: Kernel, on_guide: Callable[[Tail], Operator]) -> Operator:
        if self.guide is None:
            return resolvent(self.matrix(kernel))
        # A few small jumps do not smooth what a coarse mesh misses, but their matrix is banded.
        if kernel.is_narrow:
            return self._banded_resolvent(kernel, 1.0)
        return self._two_grid(on_guide(self.guide))

    def _banded_resolvent(self, kernel: Kernel, shift: float) -> Inverse:
        return resolvent(kernel.sparse @ self.rounding.matrix(self.go_on), shift)

    @cached_property
    def _to_guide(self) -> Rounding:
        assert self.guide is not None
        return Rounding(self.guide.chain.nodes, self.chain.nodes)

    def _two_grid(self, coarse_inverse: Operator) -> Operator:
        link = self._to_guide
        counts = link.spread(np.ones(self.chain.size))
        known = counts > 0
        ranks = np.arange(len(counts))

        def precondition(right: Floats) -> Floats:
            coarse = np.interp(ranks, ranks[known], link.spread(right)[known] / counts[known])
            return right + link.read(coarse_inverse(coarse) - coarse)

        return precondition

    def total(self, kernel: Kernel, reward: Floats) -> Floats:
        """By node, the expected sum of `reward` over the states visited until the alarm."""
        inverse = self.pre_inverse if kernel is self.chain.pre else self.post_inverse
        if self.guide is None:
            return inverse(reward)
        # Rounding errors grow with the number of steps summed over.
        steps = self.guide.run_length if kernel is self.chain.pre else self.guide.delay
        rtol = max(1e-12, 1e-15 * steps.max())
        return solve(lambda x: x - self.backward(kernel, x), reward, inverse, rtol)

    @cached_property
    def run_length(self) -> Floats:
        """By node, the mean time to a false alarm."""
        return self.total(self.chain.pre, np.ones(self.chain.size))

    @cached_property
    def delay(self) -> Floats:
        """By node, the mean time to the alarm after the change."""
        return self.total(self.chain.post, np.ones(self.chain.size))

    @cached_property
    def _statistic_sum(self) -> Floats:
        chain = self.chain
        return self.total(
            chain.pre,
            chain.pre.expect(self.go_on * chain.places - self.bonus)
            - self.go_on[0] * chain.lumping_bias,
        )

    @cached_property
    def reward(self) -> float:
        """The value of lambda + r - 1 for which this boundary is the optimal one."""
        places = self.chain.places
        costs = places + self.rounding.read(self._statistic_sum)
        steps = self.rounding.read(self.run_length)
        return float(
            np.interp(self.boundary, places, costs) / np.interp(self.boundary, places, steps)
        )

    @cached_property
    def future_value(self) -> Floats:
        """By node m, E_inf U(L m)."""
        return self.reward * (self.run_length - 1) - self._statistic_sum

    @cached_property
    def law(self) -> Floats:
        """The quasi-stationary law of the state."""
        if self.guide is None:
            return self._law_by_inverse_iteration()
        return chains.refined_law(
            self.forward, self._to_guide.read(self.guide.law), self._law_inverse
        )

    def _law_by_inverse_iteration(self) -> Floats:
        """Shifts close in on the survival rate from above, where the inverse stays positive."""
        size = self.chain.size
        kernel = self.matrix(self.chain.pre)
        law = np.full(size, 1 / size)
        safe_shift, shift = 1.0 + 1e-9, 1.0 + 1e-9
        for _ in range(40):
            inverse = resolvent(kernel, shift)
            if not inverse(np.ones(size), True).min() > 0:
                shift = (shift + safe_shift) / 2
                continue
            for _ in range(12):
                previous, law = law, inverse(law, True).clip(0)
                law /= law.sum()
            if np.abs(law - previous).sum() < 1e-13 or shift < 1e-12:
                break
            survival = min(float((law @ kernel).sum()), shift)
            safe_shift, shift = shift, survival + (shift - survival) / 10
        return law

    @cached_property
    def survival(self) -> float:
        """The quasi-stationary probability of one more step without a false alarm."""
        return float(self.forward(self.law).sum())

    @cached_property
    def limiting_delay(self) -> float:
        """D_inf."""
        return float(self.law @ self.delay)

    def late_delay(self, law: Floats) -> float:
        """The delay that the boundary must make equal to r, given the law on entering the tail."""
        return self.limiting_delay

    def law_correction(self, law: Floats, survival: float, residual: Floats, rtol: float) -> Floats:
        """Newton's step for law P = survival law, at a law of total mass 1."""
        if self.guide is None:
            return self._law_inverse(residual)
        return chains.law_correction(self.forward, law, survival, residual, self._law_inverse, rtol)

    @cached_property
    def _law_inverse(self) -> Operator:
        guide = self.guide
        if guide is None:
            kernel = self.matrix(self.chain.pre)
            deflation = np.outer(self.law, kernel.sum(axis=1))
            return resolvent(kernel.T - deflation, self.survival)
        if self.chain.pre.is_narrow:
            inverse = self._banded_resolvent(self.chain.pre, 0.9 * guide.survival + 0.1)
            return lambda right: inverse(right, True)
        link = self._to_guide
        counts = link.spread(np.ones(self.chain.size)).clip(1)

        def precondition(right: Floats) -> Floats:
            coarse = link.spread(right)
            smooth = guide._law_inverse(coarse) - coarse / guide.survival
            return right / guide.survival + link.read(smooth / counts)

        return precondition


class BriefTail(Tail):
    """The tail of a rule with a small ARL, which can be cut off after a few steps.

    Its quasi-stationary law is ill-conditioned: rounding errors in low states outlive the true
    mass. So the law only gives first guesses, and the mean delay over the tail replaces D_inf.
    """

    @cached_property
    def law(self) -> Floats:
        if self.guide is not None:
            law = self._to_guide.read(self.guide.law) + 1e-300
            return law / law.sum()
        kernel = self.matrix(self.chain.pre).clip(0)
        law = np.full(self.chain.size, 1 / self.chain.size)
        for _ in range(200):
            flow = law @ kernel
            if not flow.sum() > 0:
                break
            law = flow / flow.sum()
        return law

    def late_delay(self, law: Floats) -> float:
        return float(law @ self._delay_sum) / max(float(law @ self.run_length) - 1, 1e-15)

    @cached_property
    def _delay_sum(self) -> Floats:
        return self.total(self.chain.pre, self.backward(self.chain.pre, self.delay))
