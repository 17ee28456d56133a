"""One column of a CSV or text file, or of standard input, row by row."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from io import BufferedIOBase
from typing import cast

from verify.core.errors import InputError, quoted
from verify.core.files import PathLike
from verify.data.layout import find_layout, is_comment, split
from verify.data.lines import Lines, require_encoding
from verify.data.numerals import Numerals, Unreadable

EXAMPLE_PREFIX = "example:"
EXAMPLES = ("nile", "coal_disasters")
_LOOK_AHEAD = 1000  # rows, for a cell that shows the decimal mark
_BARE_COMMA = re.compile(r"\s*-?[1-9]\d*,\d+\s*")
_SUMMARIES = frozenset(["total", "totals", "grand total", "sum", "mean", "average"])


class Column:
    """Iterates over the rows' values, with nan for a missing one. `label` is the latest row's."""

    def __init__(
        self, lines: Lines, column: str | None, label: str | None, decimal: str | None
    ) -> None:
        self._lines, self._layout = lines, find_layout(lines, column, label, decimal)
        self._numerals = Numerals(decimal, self._layout.separator != ";", self._coming)
        self.name, self.label_name = map(self._name, (self._layout.column, self._layout.label))
        self.row = self.line = 0
        self.label: str | None = None
        self.note: str | None = None
        first = lines.peek()
        if first and self._layout.width == 1 and not decimal and _BARE_COMMA.fullmatch(first.text):
            self.note = (
                f"{quoted(first.text.strip())} is read as one number, since the header names one "
                "column; if the comma separates columns, name each in the header"
            )

    def __iter__(self) -> Iterator[float]:
        layout, read = self._layout, self._numerals.read
        separator, width, column, label = (
            layout.separator,
            layout.width,
            layout.column,
            layout.label,
        )
        for line, text in self._lines:
            if "#" in text and self._is_remark(text):
                continue
            self.row, self.line = self.row + 1, line
            cells = split(text, separator)
            if len(cells) != width:
                cells = self._fitted(cells)
            if label is not None:
                self.label = cells[label].strip()
                if self.label.lower().rstrip(":") in _SUMMARIES:
                    raise self.error(f"{quoted(self.label)} marks a summary; remove the line")
            try:
                yield read(cells[column])
            except Unreadable as cause:
                raise self.error(str(cause)) from None

    def error(self, problem: str) -> InputError:
        """A problem with the latest row."""
        label = f"{quoted(self.label)}, " if self.label else ""
        return InputError(
            f"row {self.row} ({label}line {self.line} of {self._lines.name}): {problem}"
        )

    def _is_remark(self, text: str) -> bool:
        """A comment, and not a row with a label such as #12."""
        return is_comment(text) and not (self._layout.width > 1 and text.lstrip()[1:2].isdigit())

    def _fitted(self, cells: list[str]) -> list[str]:
        """Empty cells at the end may be there or not."""
        layout = self._layout
        if "".join(cells[layout.width :]).strip() or (
            layout.column < len(cells) < layout.width and layout.separator == " "
        ):
            self.label = None
            raise self.error(
                f"it has {len(cells)} cells, and the table has {layout.width} columns; put quotes "
                "around a cell that holds the separator, such as a number with a comma"
            )
        return cells + [""] * (layout.width - len(cells))

    def _coming(self) -> Iterator[str]:
        for line in self._lines.ahead(_LOOK_AHEAD):
            cells = split(line.text, self._layout.separator)
            if len(cells) > self._layout.column and not self._is_remark(line.text):
                yield cells[self._layout.column]

    def _name(self, place: int | None) -> str | None:
        names = self._layout.names
        return names[place] or None if names and place is not None else None


@contextmanager
def opened(source: PathLike, encoding: str | None) -> Iterator[Lines]:
    """The lines of a file, of standard input for `-`, or of an example."""
    name = os.fspath(source)
    if encoding is not None:
        require_encoding(encoding)
    if source == "-":
        if not hasattr(sys.stdin, "buffer"):
            raise InputError("there is no standard input to read; give a file")
        yield Lines(cast(BufferedIOBase, sys.stdin.buffer), "standard input", encoding)
        return
    try:
        stream = _example(name) if name.startswith(EXAMPLE_PREFIX) else open(name, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"cannot read {name}: {cause}; check the path") from None
    with stream:
        yield Lines(stream, name, encoding)


def _example(name: str) -> BufferedIOBase:
    stem = name.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv")
    if stem not in EXAMPLES:
        known = " or ".join(EXAMPLE_PREFIX + example for example in EXAMPLES)
        raise InputError(f"there is no {quoted(name)}; give {known}")
    return cast(
        BufferedIOBase, (resources.files("verify.data.examples") / f"{stem}.csv").open("rb")
    )
