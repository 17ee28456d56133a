"""What each column of a table holds, judged by its first rows, and so which one to watch."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.data import names as headings
from verify.data.cautions import Cautions
from verify.data.dates import CLOCK, is_date, moment
from verify.data.names import key, listed, place_of
from verify.data.numerals import is_answer, is_missing, is_quantity, readings
from verify.data.units import without_unit

_RUN = 5  # rows in step, which data are unlikely to be by chance
_GLANCE = 9  # cells that show whether a column holds dates
_MOSTLY = 0.7  # of a counter's steps are 0 or 1, if it starts afresh as weeks and months do
_NEARLY_A_NUMBER = re.compile(
    r"[^\w#]*\d+[.,]\d+\D*|[a-z. ]+ \d+[.,]\d+\D*|[<>≤≥~≈(] ?\d+\D*|\d+ (?![ap]m$)[a-z]+\W*"
)


class Holds(Enum):
    NOTHING = auto()
    TEXT = auto()
    DATES = auto()
    CLOCK_TIMES = auto()
    COUNTER = auto()  # row numbers, years, identifiers
    NUMBERS = auto()
    QUANTITIES = auto()  # numbers with a unit, or yes and no
    SPOILT_NUMBERS = auto()  # such as <0.5


class Choice(NamedTuple):
    """The places of the columns that give the observations, the labels, and the time."""

    values: int
    label: int | None
    time: tuple[int, ...]  # none, the date, or the date and the time of day


class Survey:
    """The first rows of a table, which `source` names in messages."""

    def __init__(self, names: list[str] | None, width: int, source: str) -> None:
        self._names, self._source = names, source
        self._cells: list[list[str]] = [[] for _ in range(width)]  # but for missing ones
        self.holds = [Holds.NOTHING] * width
        self.rows = 0

    def add(self, rows: Iterable[list[str]]) -> None:
        for row in rows:
            self.rows += 1
            for cells, cell in zip(self._cells, row, strict=False):
                if not is_missing(cell):
                    cells.append(cell.strip())
        self.holds = [self._judge(k) for k in range(len(self._cells))]

    def places(self, *kinds: Holds) -> list[int]:
        return [k for k, holds in enumerate(self.holds) if holds in kinds]

    @property
    def awaits_data(self) -> bool:
        """Whether no column has shown data yet, and one still may."""
        return Holds.NOTHING in self.holds and not self.places(Holds.NUMBERS, Holds.QUANTITIES)

    def choose(self, column: str | None, label: str | None, commas: bool = False) -> Choice:
        """`commas` says that the two columns could be one, with decimal commas."""
        width = len(self.holds)
        values, named = (
            None if name is None else place_of(name, self._names, width, self._source)
            for name in (column, label)
        )
        if values is None:
            values = 0 if width == 1 else self._only_data(named, commas)
        time = self._time(values, named)
        return Choice(values, self._label(values, time) if named is None else named, time)

    def doubt(self, choice: Choice, label_is_given: bool, cautions: Cautions) -> None:
        """Say so if the column that was chosen for the user is a counter, or has a rival."""
        chosen = self._name(choice.values)
        if self.holds[choice.values] is Holds.COUNTER and self._is_even(choice.values):
            cautions.add(
                "counter",
                f"column {chosen} is watched, but it looks like a row counter; "
                "check the data, and name the column with --column",
            )
        for k in self.places(Holds.NUMBERS, Holds.QUANTITIES, Holds.SPOILT_NUMBERS):
            if k != choice.values and not (label_is_given and k == choice.label):
                self.pass_over(k, self._cells[k][0], choice, cautions)

    def pass_over(self, place: int, cell: str, choice: Choice, cautions: Cautions) -> None:
        cautions.add(
            f"column {place}",
            f"column {self._name(choice.values)} is watched, but column {self._name(place)} may "
            f"hold data too, such as {quoted(cell)}; choose one with --column",
        )

    def numbers(self, place: int) -> Floats:
        """A column's values, with nan for a cell that is no number."""
        found = (readings(without_unit(cell)[0]) for cell in self._cells[place])
        return np.array([next(iter(values.values()), math.nan) for values in found])

    def _name(self, place: int) -> str:
        return listed([place], self._names)

    def _heading(self, place: int) -> str:
        return key(self._names[place]) if self._names else ""

    def _judge(self, place: int) -> Holds:
        cells = self._cells[place]
        if not cells:
            return Holds.NOTHING
        if 2 * sum(map(is_date, cells[:_GLANCE])) > len(cells[:_GLANCE]):
            return Holds.DATES
        if all(map(CLOCK.fullmatch, cells)):
            return Holds.CLOCK_TIMES
        if any(map(is_quantity, cells)):
            if self._counts_rows(place):
                return Holds.COUNTER
            with_unit = any(without_unit(cell)[1] for cell in cells)
            return Holds.QUANTITIES if with_unit else Holds.NUMBERS
        if 2 * sum(map(is_answer, cells)) > len(cells):
            return Holds.QUANTITIES
        spoilt = 2 * sum(bool(_NEARLY_A_NUMBER.fullmatch(cell)) for cell in cells) > len(cells)
        return Holds.SPOILT_NUMBERS if spoilt else Holds.TEXT

    def _counts_rows(self, place: int) -> bool:
        heading, values = self._heading(place), self.numbers(place)
        values = values[np.isfinite(values)]
        if not len(values):
            return False
        is_index = self._names is not None and place == 0 and not heading  # from pandas or R
        if (is_index or headings.IDENTIFIER.fullmatch(heading)) and (values % 1 == 0).all():
            return True
        steps = np.diff(values.clip(-1e300, 1e300))
        one_way = (steps >= 0).all() or (steps <= 0).all()
        if is_index or headings.COUNTER.fullmatch(heading):
            return bool(one_way or np.isin(np.abs(steps), (0, 1)).mean() >= _MOSTLY)
        if headings.PERHAPS_COUNTER.fullmatch(heading) and one_way and steps.all():
            return len(values) >= _RUN or values[0] in (0, 1)
        return self._is_even(place) and (place == 0 or abs(steps[0]) == 1)

    def _is_even(self, place: int) -> bool:
        """Whether enough values rise, or fall, in equal steps."""
        values = self.numbers(place)
        steps = np.diff(values[np.isfinite(values)].clip(-1e300, 1e300))
        return len(steps) >= _RUN - 1 and steps[0] != 0 and np.allclose(steps, steps[0], atol=0)

    def _is_constant(self, place: int) -> bool:
        return len(self._cells[place]) > 1 and len(set(self._cells[place])) == 1

    def _only_data(self, label: int | None, commas: bool) -> int:
        data = [k for k in self.places(Holds.NUMBERS, Holds.QUANTITIES) if k != label]
        plain = [k for k in data if self.holds[k] is Holds.NUMBERS]
        if len(data) == 1 or (len(plain) == 1 and not self._is_constant(plain[0])):
            return (plain or data)[0]
        counters = [k for k in self.places(Holds.COUNTER) if k != label]
        if len(rivals := data or counters) > 1:
            raise InputError(
                f"{self._source} has {len(rivals)} numeric columns ({listed(rivals, self._names)})"
                "; choose one with --column"
                + ", or give --decimal , if these are decimal commas"
                * commas
            )
        wordy = self.places(Holds.SPOILT_NUMBERS) or self.places(Holds.TEXT, Holds.NOTHING)
        others = [k for k in wordy if k != label]
        if counters and not others:
            return counters[0]
        causes = [f"column {self._name(k)} only numbers the rows" for k in counters]
        for k in others[-1:]:
            cells = self._cells[k]
            held = f"holds text such as {quoted(cells[0])}" if cells else "is all missing values"
            causes.append(f"column {self._name(k)} {held}")
        raise InputError(
            f"{self._source} has no observations{': ' * bool(causes)}{', and '.join(causes)}; "
            "write the data as numbers, or name their column with --column"
        )

    def _time(self, values: int, label: int | None) -> tuple[int, ...]:
        dates = self.places(Holds.DATES)
        counters = self.places(Holds.COUNTER)
        if not dates and len(counters) == 1:  # a year beside a month is not the rows' date
            cells, heading = self._cells[counters[0]], self._heading(counters[0])
            if headings.CALENDAR.fullmatch(heading) and not math.isnan(moment(cells[0])):
                dates = [] if self._is_repeated(counters[0]) and len(self.holds) > 2 else counters
        dates = [k for k in dates if k != values]
        varied = [k for k in dates if not self._is_constant(k)]
        clock = self.places(Holds.CLOCK_TIMES)[:1]
        if not dates:
            return ()
        date = label if label is not None and label in dates else (varied or dates)[0]
        return (date,) if ":" in self._cells[date][0] else (date, *clock)

    def _is_repeated(self, place: int) -> bool:
        return len(set(self._cells[place])) < len(self._cells[place])

    def _label(self, values: int, time: tuple[int, ...]) -> int | None:
        """The first other column, unless a later one tells the rows apart better."""

        def weakness(place: int) -> tuple[bool, ...]:
            holds, is_time = self.holds[place], place in time[:1]
            distinct = holds is Holds.TEXT and self.rows > 1 and not self._is_repeated(place)
            return (
                bool(time) and not (is_time or distinct),
                holds is Holds.NOTHING or (self._is_constant(place) and not is_time),
                not self._heading(place),
            )

        return min((k for k in range(len(self.holds)) if k != values), key=weakness, default=None)
