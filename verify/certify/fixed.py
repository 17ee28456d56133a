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


def times_coin(values: Integers, coins: Integers) -> Integers:
    """floor(values * coins / SURE), for coins in [0, SURE] and values of either sign."""
    high, low = values >> COIN_BITS, values & (SURE - 1)
    return high * coins + ((low * coins) >> COIN_BITS)


def times_coin_up(values: Integers, coins: Integers) -> Integers:
    """ceiling(values * coins / SURE)."""
    return -times_coin(-values, coins)


def dot(left: Integers, right: Integers) -> int:
    """The exact inner product."""
    both = np.flatnonzero((left != 0) & (right != 0))
    return int(np.dot(left[both].astype(object), right[both].astype(object)))


def convolve(left: Integers, right: Integers) -> Integers:
    """floor(sum_i left[i] * right[k - i] / ONE) for every k. One factor sums to at most ONE.

    Each vector becomes one integer with 128 bits per entry. No coefficient of the product
    exceeds 2^124, so none carries into the next.
    """
    pulse()
    result = np.zeros(len(left) + len(right) - 1, dtype=np.int64)
    if not (left.any() and right.any()):
        return result
    (left_start, left_packed), (right_start, right_packed) = _pack(left), _pack(right)
    product = int(left_packed * right_packed)
    slots = -(-product.bit_length() // 128)
    low, high = np.frombuffer(product.to_bytes(16 * slots, "little"), "<u8").reshape(-1, 2).T
    start = left_start + right_start
    result[start : start + slots] = (high << 2) | (low >> 62)
    return result


def _pack(vector: Integers) -> tuple[int, fmpz]:
    """The index of the first nonzero entry, and the entries from there on in base 2^128."""
    start = int((vector != 0).argmax())
    slots = np.zeros((len(vector) - start, 2), dtype="<u8")
    slots[:, 0] = vector[start:]
    return start, fmpz(int.from_bytes(slots.tobytes(), "little"))


def locate(nodes: Integers, points: Integers) -> tuple[Integers, Integers]:
    """For points >= nodes[0]: the last node at or below each, and how far it is to the next.

    The distance is a coin, rounded down, and 0 at or past the last node.
    """
    index = np.searchsorted(nodes, points, side="right") - 1
    inside = index < len(nodes) - 1
    gaps = np.append(np.diff(nodes), 1)[index]
    past_node = np.where(inside, points - nodes[index], 0).astype(object)
    return index, ((past_node << COIN_BITS) // gaps.astype(object)).astype(np.int64)


def interpolate_up(values: Integers, index: Integers, coins: Integers) -> Integers:
    """ceiling((1 - c) values[index] + c values[index + 1]), with c = coins / SURE."""
    rise = np.append(np.diff(values), 0)
    return values[index] + times_coin_up(rise[index], coins)
