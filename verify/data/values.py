"""From the Python objects that users pass as observations to floats, with nan for a missing one."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Set
from datetime import timedelta
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np

from verify.core.errors import InputError, quoted

_FIRST_BLOCK, _LARGEST_BLOCK = 128, 16384
_REAL = (numbers.Real, Decimal, np.bool_)
_PLAIN = {float, int, bool, np.float64, np.int64}
_ASK_FOR_UNIT = "divide by a unit of time, such as numpy.timedelta64(1, 'D') for days"


class BadObservation(InputError):
    """A value that the detector refused; `problem` completes "row 3: ..."."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(row, problem)
        self.row, self.problem = row, problem

    def __str__(self) -> str:
        return f"row {self.row}: {self.problem}"


def as_float(x: Any, row: int) -> float:
    if type(x) not in _PLAIN:
        if isinstance(x, np.ndarray) and x.ndim == 0:
            x = x[()]
        if x is None or x is np.ma.masked or type(x).__name__ == "NAType":  # pandas.NA
            return math.nan
        if isinstance(x, timedelta | np.timedelta64):
            raise BadObservation(row, f"{quoted(x)} is a duration, not a number; {_ASK_FOR_UNIT}")
        if not isinstance(x, _REAL):
            several = isinstance(x, Iterable) and not isinstance(x, str | bytes)
            cure = "use run() for several" if several else "convert it, or give None if missing"
            raise BadObservation(row, f"an observation is one real number, not {quoted(x)}; {cure}")
    try:
        return float(x)
    except (OverflowError, ValueError):
        return math.inf


def blocks(xs: Any, restart: bool) -> Iterator[Iterable[object]]:
    """Arrays of floats where that is safe, and otherwise the items as they are."""
    if hasattr(xs, "__array__"):
        xs = xs if isinstance(xs, np.ma.MaskedArray) else np.asarray(xs)
        if xs.ndim != 1:
            raise InputError(
                f"run() takes one column of numbers, not an array of shape {xs.shape}; "
                "choose a column, or use update() for a single number"
            )
        if xs.dtype.kind == "m":
            raise InputError(f"the data are durations, not numbers; {_ASK_FOR_UNIT}")
        if xs.dtype.kind == "M":
            raise InputError(
                "the data are dates, not numbers; choose another column, or for the times "
                f"between them take differences and {_ASK_FOR_UNIT}"
            )
    if isinstance(xs, str | bytes | Mapping | Set) or not isinstance(xs, Iterable):
        raise InputError(
            f"run() takes numbers in order, not {quoted(xs)}; use update() for a single number, "
            "or verify.detect for a file"
        )
    size, start = _FIRST_BLOCK, 0
    if isinstance(xs, np.ndarray) and xs.dtype.kind in "biuf":
        while start < len(xs):
            with np.errstate(all="ignore"):
                block = np.ma.filled(xs[start : start + size].astype(float), np.nan)
            yield block
            start, size = start + size, min(4 * size, _LARGEST_BLOCK)
    elif restart or isinstance(xs, list | tuple | np.ndarray):
        items = iter(xs)
        while chunk := list(islice(items, size)):
            yield _as_floats(chunk)
            size = min(4 * size, _LARGEST_BLOCK)
    else:
        yield xs


def _as_floats(items: list[object]) -> Iterable[object]:
    try:
        return np.array(items, dtype=float) if set(map(type, items)) <= _PLAIN else items
    except OverflowError:
        return items
