"""tau_M(a): the least size of a test of power a on M observations.

By the Neyman-Pearson lemma the best test rejects where S, the sum of the M values of log L, is
large, with a coin on the boundary. Each method returns the size and an estimate of its error.
"""

from __future__ import annotations

import math
from fractions import Fraction

from verify.core.errors import InputError
from verify.models.base import Model
from verify.models.precise import Context, Real, pooled_atoms, precise_atoms, real

MAX_BLOCKS = 200_000  # values of the block's likelihood ratio

Blocks = list[tuple[Real, Real]]  # the block's likelihood ratio, falling; its post-change mass


def normal_size(ctx: Context, shift: Fraction, block: int, power: Real) -> tuple[Real, Real]:
    score = ctx.sqrt(2) * ctx.erfinv(2 * power - 1) - real(ctx, shift) * ctx.sqrt(block)
    size = ctx.ncdf(score)
    return size, size * (100 + score**2) * ctx.eps / min(power, 1 - power)


def discrete_size(ctx: Context, model: Model, block: int, power: Real) -> tuple[Real, Real]:
    blocks = _blocks(ctx, model, block)
    rounding = ctx.eps * 10**6 * (block + len(blocks))
    # A rounding error in the masses acts like one in the power, and may cross a steep kink.
    least, most = (_size(blocks, power + sign * rounding) for sign in (-1, 1))
    return (least + most) / 2, most - least + most * rounding


def _size(blocks: Blocks, power: Real) -> Real:
    size = 0
    for ratio, mass in blocks:
        size += min(mass, power) / ratio
        power -= mass
        if power <= 0:
            break
    return size


def _blocks(ctx: Context, model: Model, block: int) -> Blocks:
    pooled = pooled_atoms(ctx, model, block, lambda count: _require_few(count, block))
    return pooled or _by_composition(ctx, model, block)


def _by_composition(ctx: Context, model: Model, block: int) -> Blocks:
    """One entry for each way to share the M observations among the positive values of L."""
    atoms = [(ratio, ratio * p) for ratio, p in precise_atoms(ctx, model) if ratio]
    _require_few(math.comb(block + len(atoms) - 1, len(atoms) - 1), block)
    *others, (last_ratio, last_mass) = atoms
    unfinished, blocks = [(block, ctx.one, ctx.one)], []
    for value, chance in others:
        for left, ratio, mass in list(unfinished):
            for taken in range(1, left + 1):
                ratio, mass = ratio * value, mass * chance * (left + 1 - taken) / taken
                if taken < left:
                    unfinished.append((left - taken, ratio, mass))
            blocks.append((ratio, mass))
    blocks += [(ratio * last_ratio**n, mass * last_mass**n) for n, ratio, mass in unfinished]
    return sorted(blocks, key=lambda entry: entry[0], reverse=True)


def _require_few(count: int, block: int) -> None:
    if count > MAX_BLOCKS:
        raise InputError(
            f"the likelihood ratio of {block:,} observations takes more than the limit of "
            f"{MAX_BLOCKS:,} values; use a shorter block (a lower risk), or merge outcomes"
        )
