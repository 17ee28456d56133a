"""One column of a CSV or text file, or of standard input, row by row."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from verify.core.arrays import Floats
from verify.core.errors import InputError, quoted
from verify.data.cautions import Cautions, row_text
from verify.data.layout import SPACES, WHOLE, find_layout, is_comment, split
from verify.data.lines import Line, Lines
from verify.data.names import listed
from verify.data.numerals import Numerals, Unreadable, is_quantity
from verify.data.order import SAMPLE, WrittenOrder, runs_backward
from verify.data.series import Series
from verify.data.summaries import Summaries
from verify.data.survey import Holds, Survey
from verify.data.values import BadObservation

_LOOK_AHEAD = 1000  # rows, for a cell that shows the decimal mark
_PROBATION = 20  # rows of a live stream, at each of which the choice of column is judged again
_BARE_COMMA = re.compile(r"\s*-?[1-9]\d*,\d+\s*")


class Column(Series):
    """Iterates over the rows' values, with nan for a missing one. `label` is the latest row's.

    On a live stream the columns are chosen by the rows that have come. If later rows cast doubt
    on the choice, that is a caution.
    """

    def __init__(
        self,
        lines: Lines,
        column: str | None,
        label: str | None,
        decimal: str | None,
        reverse: bool,
        cautions: Cautions,
    ) -> None:
        self._lines, self._cautions = lines, cautions
        self._layout = separator, width, names = find_layout(lines, column, decimal, cautions)
        if reverse:
            lines.reverse()
        self._survey = Survey(names, width, lines.name)
        sample = self._first_rows(must_choose=column is None and width > 1)
        commas = names is None and width == 2 and separator == ","
        self._choice = choice = self._survey.choose(column, label, commas)
        self._is_chosen_here, self._label_is_given = column is None, label is not None
        self.name, self.label_name = map(self._name, (choice.values, choice.label))
        self.row = self.line = 0
        self._numerals = Numerals(decimal, separator != ";", self._coming, cautions)
        self._summaries = Summaries(sample, choice.label)
        self._dates: list[str] = []  # of the rows that await `review`
        self._order = WrittenOrder([self._date(row) for row in sample if choice.time], cautions)
        self._require_oldest_first(reverse)
        self._empty: list[int] = []  # other columns that have shown nothing so far
        self._doubt_choice()
        if width == 1 and not decimal and sample and _BARE_COMMA.fullmatch(sample[0][0]):
            cautions.add(
                "comma",
                f"{quoted(sample[0][0].strip())} is read as one number, since the header names "
                "one column; if the comma separates columns, name each in the header",
            )

    def __iter__(self) -> Iterator[float]:
        (separator, width, _), (column, label, time) = self._layout, self._choice
        read, dates, empty = self._numerals.read, self._dates, self._empty
        plain, is_suspect = separator not in (WHOLE, SPACES), self._summaries.is_suspect
        label_is_date, on_probation = time == (label,), self._survey.rows < _PROBATION
        for self.line, text in self._lines:  # noqa: B020
            if "#" in text and self._is_remark(text):
                continue
            self.row += 1
            if '"' in text or separator == SPACES:
                cells = split(text, separator)
            else:
                cells = text.split(separator) if plain else [text]
            if len(cells) != width:
                cells = self._fitted(cells)
            if label is not None:
                self.label = name = cells[label].strip()
                if (not "0" <= name < ":" and is_suspect(name)) or (  # ":" follows "9"
                    width > 2 and ("otal" in text or "OTAL" in text)
                ):
                    self._require_no_summary(cells)
                if time:
                    dates.append(name if label_is_date else self._date(cells))
            if on_probation or (empty and any(cells[k] for k in empty)):
                self._look_again(cells)
                on_probation = self.row < _PROBATION
            try:
                yield read(cells[column])
            except Unreadable as cause:
                raise self.error(str(cause)) from None

    def review(self, rows: int) -> Floats | None:
        if not self._choice.time:
            return None
        dates = self._dates[:rows]
        del self._dates[:rows]
        return self._order.take(dates)

    def when_idle(self, action: Callable[[], None]) -> None:
        self._lines.before_read = action

    def refusal(self, error: BadObservation) -> InputError:
        return self.error(error.problem)

    def error(self, problem: str) -> InputError:
        """A problem with the latest row."""
        label = f"{quoted(self.label)}, " if self.label else ""
        return InputError(
            f"row {self.row} ({label}line {self.line} of {self._lines.name}): {problem}"
        )

    def _first_rows(self, must_choose: bool) -> list[list[str]]:
        """Survey the rows at hand. A live stream is waited on only until some column has data."""
        lines, sample, seen = self._lines, [], 0
        while seen < SAMPLE and lines.peek(seen):
            fresh = lines.at_hand(SAMPLE - seen, seen)
            rows = self._rows(fresh)
            self._survey.add(rows)
            sample += rows
            seen += len(fresh)
            if sample and not (must_choose and self._survey.awaits_data):
                break
        return sample

    def _rows(self, lines: Iterable[Line]) -> list[list[str]]:
        separator, width, _ = self._layout
        rows = (split(line.text, separator) for line in lines if not self._is_remark(line.text))
        return [cells + [""] * (width - len(cells)) for cells in rows]

    def _doubt_choice(self) -> None:
        if self._is_chosen_here:
            self._survey.doubt(self._choice, self._label_is_given, self._cautions)
            self._empty[:] = set(self._survey.places(Holds.NOTHING)) - {self._choice.values}

    def _look_again(self, cells: list[str]) -> None:
        """At a row that the survey has not seen."""
        if self._survey.rows < self.row <= _PROBATION:
            self._survey.add([cells])
            self._doubt_choice()
        for place in [k for k in self._empty if is_quantity(cells[k])]:
            self._survey.pass_over(place, cells[place].strip(), self._choice, self._cautions)
            self._empty.remove(place)

    def _require_oldest_first(self, reverse: bool) -> None:
        cure = "leave out --reverse" if reverse else "give --reverse to read it oldest first"
        if self._order.newest_first:
            raise InputError(f"{self._lines.name} would be read newest first; {cure}")
        for place in [] if self._choice.time else self._survey.places(Holds.COUNTER):
            if place != self._choice.values and runs_backward(self._survey.numbers(place)):
                self._cautions.add(
                    "backward",
                    f"column {listed([place], self._layout.names)} counts down; "
                    f"if the rows come newest first, {cure}",
                )

    def _require_no_summary(self, cells: list[str]) -> None:
        if (word := self._summaries.mark(cells)) is not None:
            raise self.error(f"{quoted(word)} marks a summary; remove the line")
        if self._summaries.is_stray(self.label or "") and "stray" not in self._cautions:
            self._cautions.add(
                "stray",
                f"{row_text(self.row, self.label)} is not dated or numbered as the others are; "
                f"if it is a total or a footnote, remove line {self.line}",
            )

    def _date(self, cells: list[str]) -> str:
        return " ".join([cells[k].strip() for k in self._choice.time])

    def _is_remark(self, text: str) -> bool:
        """A comment, and not a row with a label such as #12."""
        return is_comment(text) and not (self._layout.width > 1 and text.lstrip()[1:2].isdigit())

    def _fitted(self, cells: list[str]) -> list[str]:
        """Empty cells at the end may be there or not."""
        layout = self._layout
        if "".join(cells[layout.width :]).strip() or (
            self._choice.values < len(cells) < layout.width and layout.separator == " "
        ):
            self.label = None
            raise self.error(
                f"it has {len(cells)} cells, and the table has {layout.width} columns; put quotes "
                "around a cell that holds the separator, such as a number with a comma"
            )
        return cells + [""] * (layout.width - len(cells))

    def _coming(self) -> Iterator[str]:
        for place in range(_LOOK_AHEAD):
            if self._lines.live and place == self._lines.arrived():
                self._cautions.add(
                    "waiting",
                    f"row {self.row} waits for another to show the decimal mark; give --decimal",
                )
            if (line := self._lines.peek(place)) is None:
                return
            cells = split(line.text, self._layout.separator)
            if len(cells) > self._choice.values and not self._is_remark(line.text):
                yield cells[self._choice.values]

    def _name(self, place: int | None) -> str | None:
        names = self._layout.names
        return names[place] or None if names and place is not None else None
