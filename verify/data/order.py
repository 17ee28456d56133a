"""Whether a series' dates run forward, with none repeated and none absent."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from verify.core.arrays import Floats
from verify.data.cautions import Cautions, row_text
from verify.data.dates import DAY, moments

SAMPLE = 200  # rows that show the usual step between dates
_GAP = 1.5  # usual steps; months, and days when the clocks change, differ by far less
_ALIKE, _REGULAR = 0.15, 0.4  # a regular series has 40% of its steps within 15% of the usual one
_WEEKEND = np.arange(7) >= 5
_FAULTS = {
    "backward": "is earlier than the row before it; the rule takes rows as they come, so sort "
    "them, or give --reverse if the newest is first",
    "repeated": "has the same date as the row before it; each row counts as one observation, so "
    "remove duplicates, and watch each series by itself",
    "absent": "follows a gap in the dates; the ARL and the delay count rows, not time, so fill in "
    "absent rows if they stand for zeros",
}


def runs_backward(times: Floats) -> bool:
    """Whether three or more times fall, and never rise."""
    steps = np.diff(times[~np.isnan(times)])
    return bool((steps < 0).sum() >= 2 and (steps <= 0).all())


class Order:
    """The first row with each fault, in times that come in batches. `sample` is the first few."""

    def __init__(self, sample: Floats) -> None:
        self._sample = sample
        self._kept, self._first_row = np.zeros(0), 1
        self.faults: dict[str, int] = {}

    def take(self, times: Floats) -> None:
        times = np.append(self._kept, times)
        if self._first_row == 1 and len(times) > len(self._sample):
            self._sample = times[:SAMPLE]
        rows = np.flatnonzero(~np.isnan(times))
        known = times[rows]
        steps = np.diff(known)
        absent = self._gaps(known) & (np.diff(rows) == 1)
        for kind, found in zip(_FAULTS, (steps < 0, steps == 0, absent), strict=True):
            if found.any():
                self.faults.setdefault(kind, self._first_row + int(rows[found.argmax() + 1]))
        # Early rows are judged again, as later ones show what the usual step is.
        dropped = len(times) - 1 if self._first_row + len(times) > SAMPLE else 0
        self._kept, self._first_row = times[dropped:], self._first_row + dropped

    def _gaps(self, times: Floats) -> NDArray[np.bool_]:
        """Which steps are long, and not just over days or hours that the series always omits."""
        sample, steps = self._sample[~np.isnan(self._sample)], np.diff(times)
        forward = np.sort(np.diff(sample))
        forward = forward[forward > 0]
        usual = forward[len(forward) // 4] if len(forward) else np.inf
        if (np.abs(forward - usual) <= _ALIKE * usual).sum() < max(2, _REGULAR * len(forward)):
            return np.zeros(len(steps), bool)
        long = steps > _GAP * usual
        if usual > _GAP * DAY or not long.any():
            return long
        (sample_days, sample_clock), (days, clock) = np.divmod(sample, DAY), np.divmod(times, DAY)
        used = np.isin(np.arange(7), (sample_days + 3) % 7)  # 1970 began on a Thursday
        if np.ptp(sample_days) < 14:  # too short to show any other habit than weekends
            used |= ~_WEEKEND | used[_WEEKEND].any()
        dates = days.astype(np.int64).astype("datetime64[D]")
        closed = (np.diff(days) > 0) & (np.busday_count(dates[:-1] + 1, dates[1:], used) == 0)
        if usual < DAY / _GAP:
            closed &= (clock[:-1] >= sample_clock.max()) & (clock[1:] <= sample_clock.min())
        return long & ~closed


def report(order: Order, label_of: Callable[[int], str | None], cautions: Cautions) -> None:
    for kind, row in order.faults.items():
        if kind not in cautions:
            cautions.add(kind, f"{row_text(row, label_of(row))} {_FAULTS[kind]}")


class WrittenOrder:
    """The same for dates as text. While 01/02/2025 has two readings, a fault needs both."""

    def __init__(self, sample: Sequence[str], cautions: Cautions) -> None:
        self._cautions, self._rows = cautions, 0
        self._orders = dict.fromkeys((True, False), Order(np.zeros(0)))
        times = self._read(sample)
        self._orders = {day_first: Order(each) for day_first, each in times.items()}
        self.newest_first = all(map(runs_backward, times.values()))
        self._early: list[str] = []

    def take(self, texts: list[str]) -> Floats:
        """The next rows' times; nan while they have two readings."""
        first_row, self._rows = self._rows + 1, self._rows + len(texts)
        self._early += texts[: SAMPLE - len(self._early)]
        times = self._read(texts)
        for day_first, each in times.items():
            self._orders[day_first].take(each)
        report(
            min(self._orders.values(), key=lambda order: len(order.faults)),
            lambda row: texts[row - first_row] if row >= first_row else self._early[row - 1],
            self._cautions,
        )
        return times.popitem()[1] if len(times) == 1 else np.full(len(texts), np.nan)

    def _read(self, texts: Sequence[str]) -> dict[bool, Floats]:
        """The times under each reading that is left. One that reads fewer dates is given up."""
        times = {day_first: moments(texts, day_first) for day_first in self._orders}
        if len(times) == 2:
            unread = {day_first: np.isnan(each).sum() for day_first, each in times.items()}
            has_one_reading = any(re.match(r"\d{4}|.*[A-Za-z]{3}|\d+\.", t) for t in texts[:1])
            if has_one_reading or unread[True] != unread[False]:
                worse = unread[True] > unread[False]
                del times[worse], self._orders[worse]
        return times
