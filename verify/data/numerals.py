"""Numbers as people and spreadsheets write them: 1234.5, 1234,5, 1,234.5, 1.234,5, 1 234,5."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable

from verify.core.errors import quoted
from verify.data.cautions import Cautions
from verify.data.units import without_unit

_BLANKS = (".", "..", "...", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}")  # of official statistics
MISSING = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "\\n", "none", "?", *_BLANKS}
ANSWERS = {"yes": 1.0, "no": 0.0, "y": 1.0, "n": 0.0}
_TRUTHS = {"true": 1.0, "false": 0.0}
_ANSWER = "yes or no"  # stands as the unit of such a cell
_SIGNS = str.maketrans("\u2212\u2013\xa0\u202f\u2009'\u2019", "--     ")
_SIGNS |= {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}  # full-width forms of ASCII


def _spelling(decimal: str, groups: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}([{groups} ])\d{{3}}(?:\1\d{{3}})*)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[+-]?(?:{digits}(?:e[+-]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_OTHER = {".": ",", ",": "."}


class Unreadable(ValueError):
    """A cell that is not one number. The message completes "row 3: ..."."""


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    text = cell.translate(_SIGNS).strip()
    if text.lower() in _TRUTHS:
        return dict.fromkeys(_SPELLINGS, _TRUTHS[text.lower()])
    return {
        mark: float(text.replace(" ", "").replace(_OTHER[mark], "").replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with a unit or without."""
    return bool(readings(cell) or readings(without_unit(cell)[0]))


def is_answer(cell: str) -> bool:
    return cell.strip().lower() in ANSWERS


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


class Numerals:
    """The reader of one column, which keeps to one decimal mark and one unit.

    A cell such as 1,234 has two readings. The column's other cells decide between them, and
    `coming` gives those that follow. Only where `point_is_usual` is 1.234 read without asking.
    """

    def __init__(
        self,
        decimal: str | None,
        point_is_usual: bool,
        coming: Callable[[], Iterable[str]],
        cautions: Cautions,
    ) -> None:
        self.mark = decimal
        self._grouped = decimal is not None  # whether the other mark is known to group thousands
        self._point_is_usual, self._coming = point_is_usual, coming
        self._cautions = cautions
        self._unit: str | None = None  # that of the first value, and "" if it has none

    def read(self, cell: str) -> float:
        """The cell's value, nan if it is missing, or `Unreadable`."""
        if self._unit == "" and "_" not in cell and (self.mark == "." or "." not in cell):
            try:
                return float(cell)
            except ValueError:
                pass
        if is_missing(cell):
            return math.nan
        number, unit, values = cell, "", readings(cell)
        if not values and is_answer(cell):
            self._keep_to(_ANSWER, cell)
            return ANSWERS[cell.strip().lower()]
        if not values:
            number, unit = without_unit(cell)
            values = readings(number)
        if not values:
            raise Unreadable(
                f"{quoted(cell.strip())} is not a number; correct it, remove the line, "
                "or choose another --column"
            )
        self._keep_to(unit, cell)
        if len(set(values.values())) == 2:
            return values[self._decide(number, values)]
        if len(values) == 1:
            self._learn(number, *values)
        return next(iter(values.values()))

    def _keep_to(self, unit: str, cell: str) -> None:
        if self._unit is None:
            self._unit = unit
            if unit not in ("", _ANSWER):
                self._cautions.add(
                    "unit",
                    f"{quoted(unit)} is dropped from each value, as in {quoted(cell.strip())}, "
                    "and nothing is rescaled; state the laws in that unit",
                )
        elif unit != self._unit:
            earlier = f"in {quoted(self._unit)}" if self._unit else "plain numbers"
            raise Unreadable(
                f"{quoted(cell.strip())} is unlike the values above, which are "
                f"{_ANSWER if self._unit == _ANSWER else earlier}; write them all in one way"
            )

    def _learn(self, cell: str, mark: str) -> None:
        if self.mark not in (None, mark):
            raise Unreadable(
                f"{quoted(cell.strip())} does not fit the column's decimal mark {self.mark!r}; "
                "use one mark throughout, and name it with --decimal"
            )
        self.mark = mark
        self._grouped |= _OTHER[mark] in cell

    def _decide(self, cell: str, values: dict[str, float]) -> str:
        if self.mark is None and "." in cell and self._point_is_usual:
            self.mark = "."
        if self.mark is None:
            for other in self._coming():
                if len(marks := readings(without_unit(other)[0])) == 1:
                    self._learn(without_unit(other)[0], *marks)
                    break
        if self.mark is None or not (self.mark in cell or self._grouped):
            raise Unreadable(
                f"{quoted(cell.strip())} is ambiguous: it is {values['.']:g} with a decimal point, "
                f"and {values[',']:g} with a decimal comma; give --decimal . or --decimal ,"
            )
        return self.mark
