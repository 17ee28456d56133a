"""Where a table's data begin, what separates its cells, and what its columns are called.

A live stream is waited on only while the lines so far leave that open.
"""

from __future__ import annotations

import csv
import re
from typing import NamedTuple

from verify.core.errors import InputError, quoted
from verify.data.cautions import Cautions
from verify.data.dates import is_date
from verify.data.lines import Line, Lines
from verify.data.names import key, names_rows
from verify.data.numerals import is_answer, is_missing, is_quantity, readings

MAX_PREAMBLE = 200  # lines above the data
SPACES, WHOLE = " ", ""  # separators: runs of white space, and none
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_WORD = re.compile(r"[^\W\d_]{2}")
_SPOILT_NUMBER = re.compile(r"#[A-Z].*|\W*\d[\W\d]*\w?|\w+ -?\d+[.,]\d+")
_NO_READING = re.compile(r"n\.?d\.?|bdl|bql|lo[dq]|[<>].+|not detected|no data", re.IGNORECASE)
_FAILED_READING = re.compile(r"err(?:or)?|missing|pending|offline|invalid|unknown", re.IGNORECASE)
_OTHER_FORMATS = {
    "JSON": re.compile(r'\s*(?:\{\s*(?:"|$)|\[\s*(?:[\[{"]|$|[-\d.e]+\s*,(?!\d+\] )))'),
    "HTML or XML": re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE),
}
# Not #N/A or #DIV/0!; but also Excel's sep=; and the rule under a Markdown table's header.
_COMMENT = re.compile(r"\s*(?:#(?![A-Z][A-Z/0]+[!?]|N/A)|sep=.\s*$|\|[ :]*---[-|: ]*$)")


class Layout(NamedTuple):
    separator: str
    width: int
    names: list[str] | None


def split(text: str, separator: str) -> list[str]:
    """The cells of a line, which may still have spaces around them."""
    if '"' in text:
        delimiter = separator or "\0"
        text = text.replace("\t", " ").strip() if separator in (SPACES, WHOLE) else text
        try:
            return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a huge cell, which is no number
            return [text]
    if separator == WHOLE:
        return [text]
    return text.split(None if separator == SPACES else separator)


def is_comment(text: str) -> bool:
    return _COMMENT.match(text) is not None


def find_layout(
    lines: Lines, column: str | None, decimal: str | None, cautions: Cautions
) -> Layout:
    """The layout. The lines above the data are used up."""
    _require_table(lines)
    found = None if column is None else _under_name(lines, column)
    start, separator, names = found or _first_data(lines, decimal, (column or "").strip() == "2")
    if start and lines.peek(start):
        separator, names = _with_row_names(lines.at_hand(4, start - 1)) or (separator, names)
    if names and start > 1 and not found:
        _doubt_header(lines.at_hand(2, start - 2), separator, cautions)
    lines.drop(start)
    if names and (first := lines.peek()) and "---" in first.text and is_comment(first.text):
        lines.drop(1)
    if names and (first := lines.peek()) and _is_units(first, separator):
        lines.drop(1)
    first = lines.peek()
    if first is None:
        raise no_data(lines)
    return Layout(separator, len(names or split(first.text, separator)), names)


def _require_table(lines: Lines) -> None:
    first = lines.peek()
    for name, opening in _OTHER_FORMATS.items():
        if first and opening.match(first.text):
            raise InputError(
                f"{lines.name} is {name}, not a table; save it as CSV, or one number on each line"
            )


def _with_row_names(lines: list[Line]) -> tuple[str, list[str]] | None:
    """The separator and the names, if the header has none for the rows' names, as R writes it."""
    header, *rows = lines
    for separator in _SEPARATORS:
        names = _names(header, separator)
        cells = [split(row.text, separator) for row in rows]
        if is_comment(header.text) or any(len(row) != len(names) + 1 for row in cells):
            continue
        numbered = [row[0].strip() for row in cells] in (["0", "1", "2"], ["1", "2", "3"])
        opening = re.compile(rf'"[^"]*"(?:{re.escape(separator)}|$)')
        in_quotes = opening.match(header.text) and opening.match(rows[0].text)
        ends_in_unit = not is_quantity(cells[0][-1])  # as in "1 10.2 kg"
        is_aligned = separator.isspace() and separator == _separator(rows[0].text)
        if in_quotes or (numbered and is_aligned and not ends_in_unit):
            return separator, ["", *names]
    return None


def _doubt_header(pair: list[Line], separator: str, cautions: Cautions) -> None:
    """Two lines that could each be the header: the lower may be a row that holds no number."""
    upper, header = pair
    names = _names(upper, separator or SPACES)
    alike = len(names) == len(_names(header, separator)) and upper.number + 1 == header.number
    if alike and all(names) and not (is_comment(upper.text) or _shape(upper)):
        cautions.add(
            "header",
            f"line {header.number}, {quoted(header.text.strip())}, is taken for the header, and "
            f"{quoted(upper.text.strip())} for a title; if that is wrong, name the --column",
        )


def _names(line: Line, separator: str) -> list[str]:
    """A header's cells. numpy writes a header as a comment."""
    text = re.sub(r"^\s*# *(?=[^\s,;|])", "", line.text)
    return [cell.strip() for cell in split(text, separator)]


def _separator(text: str) -> str:
    """The one that a line by itself suggests. A stray tab at an end is not one."""
    inner = text.strip()
    if "\t" in inner and re.search(r"[,;]\s*\t|\t\s*[,;](?!\d)", inner):
        inner = inner.replace("\t", " ")
    if re.fullmatch(r"(?:\S*\d,\d\S*|[+-]?\d+)(?: +(?:[+-]?\d+(?:,\d+)?))+", inner):
        return SPACES  # with decimal commas
    present = [mark for mark in _SEPARATORS if len(split(inner, mark)) > 1]
    numeric = (m for m in present if m != SPACES and any(map(is_quantity, split(inner, m))))
    return next(numeric, present[0] if present else WHOLE)


def _shape(line: Line) -> tuple[str, list[bool]] | None:
    """For a line that could hold data: its separator, and which cells are not text."""
    separator = _separator(line.text)
    cells = [cell.strip() for cell in split(line.text, separator)]
    lone_letter_is_name = not cells[0][:1].isdigit()  # as in the header x,y
    numeric = [
        is_quantity(cell) or (is_answer(cell) and (len(cell) > 1 or not lone_letter_is_name))
        for cell in cells
    ]
    gaps = [is_missing(cell) for cell in cells]
    dated = any(gaps) and cells[0][:1].isdigit()
    unnamed = len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]  # from pandas
    if is_comment(line.text) or unnamed or not (any(numeric) or all(gaps) or dated):
        return None
    return separator, [a or b for a, b in zip(numeric, gaps, strict=True)]


def _under_name(lines: Lines, column: str) -> tuple[int, str, list[str]] | None:
    """The data under the last header that has the name before any number follows it."""
    found = None
    for place, line in enumerate(lines.ahead(MAX_PREAMBLE)):
        if _shape(line) and (found or column.strip().isdigit()):
            break
        for separator in (WHOLE, _separator(line.text), *_SEPARATORS):
            names = _names(line, separator)
            if key(column) in map(key, names):
                # A word of a title, or of a comment, does not displace a header.
                if not (found and found[1] != SPACES and separator == SPACES):
                    found = place + 1, separator, names
                break
    if found and found[1] == SPACES and (first := lines.peek(found[0])) is not None:
        return found if len(split(first.text, SPACES)) == len(found[2]) else None
    return found


def _first_data(
    lines: Lines, decimal: str | None, two_columns: bool
) -> tuple[int, str, list[str] | None]:
    """The first line with a number that is not a title, and the header above it, if any."""
    above: list[tuple[int, Line]] = []
    headers: set[Line] = set()  # lines with a number that are known to be no rows
    for place, line in enumerate(lines.ahead(MAX_PREAMBLE)):
        if (shape := _shape(line)) is None:
            if not (above and is_comment(line.text) and not is_comment(above[-1][1].text)):
                above.append((place, line))
            continue
        header = above[-1][1] if above else None
        separator = _shared_separator(header, line)
        if _is_header(lines, place, line):
            headers.add(line)
        if line in headers or (separator in (None, SPACES) and _is_title(lines, place, line)):
            above.append((place, line))
            continue
        if separator is None:
            separator = shape[0]
            one_name = header and not is_comment(header.text) and separator not in header.text
            with_unit = is_quantity(line.text) and not readings(line.text) and separator == SPACES
            whole = is_quantity(line.text) and (one_name or with_unit or separator == decimal)
            if whole and not two_columns:
                separator = WHOLE
        texts = [other.text for _, other in above[1:]]
        while above and (last := above[-1][1]) not in headers:
            has_header = len(above) > 1
            is_repeated = has_header and texts.count(last.text) > 1 and not is_comment(last.text)
            if not (is_repeated or _is_row(last, line, separator, has_header)):
                break
            place = above.pop()[0]
        names = _names(above[-1][1], separator) if above else []
        width = len(split(line.text, separator))
        fits = len(names) == width or (len(names) > 1 and separator != SPACES)
        if fits and is_comment(above[-1][1].text) and not 1 < len(names) == width:
            fits = False
        return place, separator, names if fits else None
    raise no_data(lines)


def _shared_separator(header: Line | None, line: Line) -> str | None:
    """One that cuts a header and a row into equally many columns."""
    if header is not None:
        for separator in (_separator(line.text), _separator(header.text)):
            if 1 < len(_names(header, separator)) == len(split(line.text, separator)):
                return separator
    return None


def _is_header(lines: Lines, place: int, line: Line) -> bool:
    """Whether a line with a number names the columns, as `date,4711` does, or `NO` above 10.2."""
    separator = _separator(line.text)
    cells = [cell.strip() for cell in split(line.text, separator)]
    following = lines.at_hand(1, place + 1)
    below = [cell.strip() for cell in split(following[0].text, separator)] if following else []
    if len(below) != len(cells):
        below = [""] * len(cells)
    if cells[0] != below[0] and names_rows(cells[0]) and separator not in (SPACES, WHOLE):
        return not is_answer(cells[0]) or below[0].isdigit()
    return any(
        (is_date(under) and not any(map(str.isdigit, cell)) and not place)
        or (is_answer(cell) and is_quantity(under))
        for cell, under in zip(cells, below, strict=True)
    )


def _is_title(lines: Lines, place: int, line: Line) -> bool:
    """Whether a line that could hold data is unlike the next such line, and so is above them."""
    shape = _shape(line)
    assert shape is not None
    cells = split(line.text, shape[0])
    if not "".join(cells).strip():  # a spreadsheet writes an empty row of one column as ""
        following = lines.peek(place + 1)
        return following is not None and _shape(following) is None
    if not any(_WORD.search(c) for c, number in zip(cells, shape[1], strict=True) if not number):
        return False
    if any(map(is_date, cells)) and not lines.at_hand(1, place + 1):
        return False  # a dated row of a live stream is not held back
    for later, other in enumerate(lines.ahead(MAX_PREAMBLE)):
        if later > place and (other_shape := _shape(other)) is not None:
            return other_shape != shape
    return False


def _is_row(line: Line, first: Line, separator: str, has_header: bool) -> bool:
    """Whether the line above the first number is a spoilt row, and not a header."""
    cells, below = (
        [cell.strip() for cell in split(each.text, separator)] for each in (line, first)
    )
    if len(cells) != len(below) or is_comment(line.text) or cells[:2] == ["", "0"]:
        return False
    if len(cells) > 1 and cells[0][:1].isdigit() and below[0][:1].isdigit():
        return True
    values = [cell for cell, number in zip(cells, below, strict=True) if is_quantity(number)]
    spoilt = any(map(_SPOILT_NUMBER.fullmatch, values)) or (values and all(map(is_missing, values)))
    if has_header:
        shares_label = any(a and a == b for a, b in zip(cells, below, strict=True))
        spoilt = spoilt or shares_label or any(map(_FAILED_READING.fullmatch, values))
    spoilt = spoilt or any(map(_NO_READING.fullmatch, values))
    return bool(spoilt) and (has_header or len(cells) == 1)


def _is_units(line: Line, separator: str) -> bool:
    """Whether the line under the header is one such as `,m3/s` or `[s],[m]`."""
    cells = [cell.strip() for cell in split(line.text, separator)]
    if any(re.search(r"^\W*\d", cell) for cell in cells):
        return False
    if len(cells) > 1 and cells[0] in ("", "-"):
        return any(cell == "-" or not is_missing(cell) for cell in cells)
    return any(cells) and all(cell[:1] in "([" for cell in cells)


def no_data(lines: Lines) -> InputError:
    where = f" in its first {MAX_PREAMBLE} lines" if lines.arrived() >= MAX_PREAMBLE else ""
    return InputError(
        f"{lines.name} has no observations{where}; give one number on each line, or a CSV table"
    )
