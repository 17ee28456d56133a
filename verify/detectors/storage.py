"""Tables that are quick to index one entry at a time, in memory or in a temporary file."""

from __future__ import annotations

import mmap
import tempfile
from array import array
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verify.core.errors import InputError

MAX_IN_MEMORY = 2**23  # entries, of 8 bytes


def stored(vectors: Iterable[NDArray[Any]], most_entries: int) -> list[Sequence[Any]]:
    """Vectors of 64-bit integers or floats, which have at most `most_entries` in all."""
    typed = (("d" if vector.dtype == np.float64 else "q", vector.tobytes()) for vector in vectors)
    if most_entries <= MAX_IN_MEMORY:
        return [array(code, content) for code, content in typed]
    codes: list[Any] = []
    ends = [0]
    try:
        with tempfile.TemporaryFile() as file:
            for code, content in typed:
                codes.append(code)
                ends.append(ends[-1] + file.write(content))
            file.flush()
            whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except OSError as error:
        raise InputError(
            f"cannot keep the rule's tables, up to {8 * most_entries / 1e6:,.0f} MB, in a "
            f"temporary file ({error.strerror}); set TMPDIR, or use a certificate with a wider rtol"
        ) from None
    return [whole[a:b].cast(code) for code, (a, b) in zip(codes, pairwise(ends), strict=True)]
