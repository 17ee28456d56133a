"""What a run asks of its data, whether they are a file, a frame or plain numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError
from verify.data.values import BadObservation, blocks


class Series:
    """Iterates over the rows' values. As it stands, it is numbers with no labels."""

    name: str | None = None
    label_name: str | None = None
    label: str | None = None  # the latest row's, if labels pass by with the rows

    def __init__(self, values: Iterable[object]) -> None:
        self._values = values

    def __iter__(self) -> Iterator[object]:
        parts = blocks(self._values, restart=False)
        return chain.from_iterable(p.tolist() if isinstance(p, np.ndarray) else p for p in parts)

    def label_of(self, row: int, seen: str | None) -> str | None:
        """The label of a row that was read when `label` was `seen`."""
        return seen or None

    def review(self, rows: int) -> Floats | None:
        """Check the dates of the last `rows` rows. Gives their times, if the rows are dated."""
        return None

    def when_idle(self, action: Callable[[], None]) -> None:
        """Have `action` called before each wait for more rows."""

    def refusal(self, error: BadObservation) -> InputError:
        """The error, with all that is known of where the latest row stands."""
        return error
