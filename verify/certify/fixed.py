"""Exact arithmetic on vectors of nonnegative 64-bit integers, with directed rounding.

Entries lie in [0, 2^62]. A probability is an integer over `ONE`; a coin, over `SURE`.
"""

from __future__ import annotations

import numpy as np
from flint import fmpz
from numpy.typing import NDArray

from verify.core.pulse import pulse

Integers = NDArray[np.int64]

ONE = 1 << 62
COIN_BITS = 31
SURE = 1 << COIN_BITS
CAPACITY = 1 << 61  # values stay below this, so that a sum of three cannot overflow
_FEW_TERMS = 12  # up to here, a convolution term by term beats a product of long integers


def times_coin(values: Integers, coins: Integers) -> Integers:
    """floor(values * coins / SURE), for coins in [0, SURE] and values of either sign."""
    high, low = _halves(values)
    return high * coins + ((low * coins) >> COIN_BITS)


def times_coin_up(values: Integers, coins: Integers) -> Integers:
    """ceiling(values * coins / SURE)."""
    return -times_coin(-values, coins)


def times_chance(values: Integers, chances: Integers) -> Integers:
    """floor(values * chances / ONE), for chances in [0, ONE] and values in (-ONE, ONE]."""
    (high, low), (chance_high, chance_low) = _halves(values), _halves(chances)
    middle = high * chance_low + low * chance_high + ((low * chance_low) >> COIN_BITS)
    return high * chance_high + (middle >> COIN_BITS)


def _times(left: Integers, right: Integers) -> tuple[Integers, Integers]:
    """The quotient and remainder of left * right by ONE."""
    wrapped = left.astype(np.uint64) * right.astype(np.uint64)  # exact modulo 2^64
    return times_chance(left, right), (wrapped & np.uint64(ONE - 1)).astype(np.int64)


def _halves(values: Integers) -> tuple[Integers, Integers]:
    return values >> COIN_BITS, values & (SURE - 1)


def total(values: Integers) -> int:
    """The exact sum, of fewer than 2^31 entries."""
    high, low = _halves(values)
    return (int(high.sum()) << COIN_BITS) + int(low.sum())


def dot(left: Integers, right: Integers) -> int:
    """The exact inner product."""
    quotients, remainders = _times(left, right)
    return total(quotients) * ONE + total(remainders)


def convolve(left: Integers, right: Integers) -> Integers:
    """floor(sum_i left[i] * right[k - i] / ONE) for every k. One factor sums to at most ONE."""
    pulse()
    result = np.zeros(len(left) + len(right) - 1, dtype=np.int64)
    sparser, denser = sorted((left, right), key=np.count_nonzero)
    if np.count_nonzero(sparser) <= _FEW_TERMS:
        remainders = np.zeros_like(result)
        for i in np.flatnonzero(sparser):
            quotient, remainder = _times(sparser[i], denser)
            shifted = slice(i, i + len(denser))
            remainder += remainders[shifted]
            result[shifted] += quotient + (remainder >> 62)
            remainders[shifted] = remainder & (ONE - 1)
        return result
    # Each vector becomes one integer, with a slot of `width` bytes for each entry. No coefficient
    # of the product exceeds `largest`, so none carries into the next.
    largest = min(int(left.max()) * total(right), int(right.max()) * total(left))
    width = max(-(-largest.bit_length() // 8), 9)
    (left_start, left_packed), (right_start, right_packed) = _pack(left, width), _pack(right, width)
    product = int(left_packed * right_packed)
    count = -(-product.bit_length() // (8 * width))
    slots = product.to_bytes(width * count, "little")
    low, high = _words(slots, width, 0), _words(slots, width, width - 8) >> (128 - 8 * width)
    start = left_start + right_start
    result[start : start + count] = (high << 2) | (low >> 62)
    return result


def _pack(vector: Integers, width: int) -> tuple[int, fmpz]:
    """The index of the first nonzero entry, and those from there to the last in base 256^width."""
    nonzero = vector != 0
    start, end = int(nonzero.argmax()), len(vector) - int(nonzero[::-1].argmax())
    slots = bytearray(width * (end - start))
    _words(slots, width, 0)[:] = vector[start:end]
    return start, fmpz(int.from_bytes(slots, "little"))


def _words(slots: bytes | bytearray, width: int, offset: int) -> NDArray[np.uint64]:
    """A view of eight bytes of each slot, from this `offset` in it."""
    return np.ndarray(len(slots) // width, "<u8", slots, offset, (width,))


def locate(nodes: Integers, points: Integers) -> tuple[Integers, Integers]:
    """For points >= nodes[0]: the last node at or below each, and how far it is to the next.

    The distance is a coin, rounded down, and 0 at or past the last node.
    """
    index = np.searchsorted(nodes, points, side="right") - 1
    inside = index < len(nodes) - 1
    gaps = np.append(np.diff(nodes), 1)[index]
    rest = np.where(inside, points - nodes[index], 0)
    # Long division of rest * SURE by the gap, as many bits at a time as fit beside the widest.
    coins, bits_left = np.zeros_like(rest), COIN_BITS
    while bits_left:
        bits = min(bits_left, 63 - int(gaps.max(initial=1) - 1).bit_length())
        digits, rest = np.divmod(rest << bits, gaps)
        coins, bits_left = (coins << bits) + digits, bits_left - bits
    return index, coins


def interpolate_up(values: Integers, index: Integers, coins: Integers) -> Integers:
    """ceiling((1 - c) values[index] + c values[index + 1]), with c = coins / SURE."""
    rise = np.append(np.diff(values), 0)
    return values[index] + times_coin_up(rise[index], coins)
