"""What is kept of each row, for `--trace` and for `--plot`."""

from __future__ import annotations

import math
from array import array
from typing import NamedTuple

_MAX_NAMES = 2000  # labels that a plot keeps as text


class Row(NamedTuple):
    """The numbers are None where the value is missing."""

    index: int  # type: ignore[assignment]
    label: str | None
    value: float | None
    statistic: float | None
    boundary: float | None
    alarm: int  # 1 or 0


class History:
    """By row, what a plot shows; nan where there is nothing."""

    def __init__(self) -> None:
        self.values, self.statistics, self.boundaries = array("d"), array("d"), array("d")
        self.numbers = array("d")  # nan unless the label is a number, such as a year
        self.times = array("d")  # seconds since 1970, if the rows are dated
        self.alarms, self.changes = array("q"), array("q")
        self.names: dict[int, str] = {}  # the labels of evenly spaced rows
        self._spacing = 1

    def add(self, row: Row) -> None:
        for series, number in zip(
            (self.values, self.statistics, self.boundaries), row[2:5], strict=True
        ):
            series.append(math.nan if number is None else number)
        try:
            self.numbers.append(float((row.label or "").replace(",", ".")))
        except ValueError:
            self.numbers.append(math.nan)
        if row.label and (row.index - 1) % self._spacing == 0:
            self.names[row.index] = row.label
            if len(self.names) > _MAX_NAMES:
                self._spacing *= 2
                self.names = {k: v for k, v in self.names.items() if (k - 1) % self._spacing == 0}
