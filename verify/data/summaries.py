"""Rows that sum up the others, or remark on them, and so are no observations."""

from __future__ import annotations

import re

_TOTAL = r"(?:grand |sub-?)?totals?"
_SURE = re.compile(rf"{_TOTAL}:?", re.IGNORECASE)
_AS_LABEL = re.compile(rf"{_TOTAL}(?: .*|:)?|(?:sum|mean|average):?", re.IGNORECASE)
_IN_PLACE_OF_A_DATE = re.compile(
    rf"\W*(?:{_TOTAL}|sum|mean|average|avg|median|min|max|minimum|maximum|std|sd|count|all"
    r"|overall|ytd|summe|gesamt|insgesamt|totaal|totale|somme)\b.*",
    re.IGNORECASE,
)
_DIGIT = re.compile(r"\d")


class Summaries:
    """Tells them from the rows of a `sample`, whose labels are in the column `label`."""

    def __init__(self, sample: list[list[str]], label: int | None) -> None:
        self._label = label or 0
        numbered = sum(bool(_DIGIT.search(row[self._label])) for row in sample)
        self._is_numbered = 2 * numbered >= len(sample) > 0
        # A quick test, which holds for each label that `mark` or `is_stray` would pick out.
        odd = rf"\D*$|{_IN_PLACE_OF_A_DATE.pattern}" if self._is_numbered else _AS_LABEL.pattern
        self.is_suspect = re.compile(odd, re.IGNORECASE).match
        # Official statistics have columns that say "Total" in every row, as for all ages.
        self._categories = {
            place
            for place, cells in enumerate(zip(*sample, strict=False))
            if place != label and all(_SURE.fullmatch(cell.strip()) for cell in cells)
        }

    def mark(self, row: list[str]) -> str | None:
        """The cell that calls this row a summary, if one does."""
        label = row[self._label].strip()
        if (_IN_PLACE_OF_A_DATE if self._is_numbered else _AS_LABEL).fullmatch(label):
            return label
        words = _IN_PLACE_OF_A_DATE if self.is_stray(label) else _SURE
        for place, cell in enumerate(row):
            if place not in self._categories and words.fullmatch(cell.strip()):
                return cell.strip()
        return None

    def is_stray(self, label: str) -> bool:
        """Whether the label lacks the date or the number that the others have."""
        return self._is_numbered and not _DIGIT.search(label)
