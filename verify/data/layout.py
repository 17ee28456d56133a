"""Where a table's data begin, what separates its cells, and which column to read.

A live stream is waited on only while the lines so far leave that open.
"""

from __future__ import annotations

import csv
import re
import unicodedata
from dataclasses import dataclass

from verify.core.errors import InputError, quoted
from verify.data.lines import Line, Lines
from verify.data.numerals import is_missing, readings

MAX_PREAMBLE = 200  # lines above the data
_SAMPLE = 100  # rows that show which columns hold numbers
SPACES, WHOLE = " ", ""  # separators: runs of white space, and none
_SEPARATORS = ("\t", ";", "|", ",", SPACES)
_WORD = re.compile(r"[^\W\d_]{2}")
_SPOILT_NUMBER = re.compile(r"#[A-Z].*|\W*\d[\W\d]*\w?|\w+ -?\d+[.,]\d+")
_COMMENT = re.compile(r"\s*(?:#(?![A-Z][A-Z/0]+[!?]|N/A)|sep=.\s*$)")  # but not #N/A or #DIV/0!


@dataclass(frozen=True)
class Layout:
    separator: str
    width: int
    names: list[str] | None
    column: int
    label: int | None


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


def find_layout(lines: Lines, column: str | None, label: str | None, decimal: str | None) -> Layout:
    """The layout. The lines above the data are used up."""
    found = None if column is None else _under_name(lines, column)
    start, separator, names = found or _first_data(lines, decimal, (column or "").strip() == "2")
    lines.drop(start)
    if names and (first := lines.peek()) and _is_units(first, separator):
        lines.drop(1)
    first = lines.peek()
    if first is None:
        raise _no_data(lines)
    width = len(names or split(first.text, separator))
    if column is None:
        place = _only_numeric(lines, separator, names, width)
    else:
        place = _place(column, names, width, lines.name)
    if label is not None:
        return Layout(separator, width, names, place, _place(label, names, width, lines.name))
    others = [k for k in range(width) if k != place]
    others.sort(key=lambda k: not (names and names[k]))  # an unnamed one is a row number
    return Layout(separator, width, names, place, others[0] if others else None)


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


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
    numeric = (m for m in present if m != SPACES and any(map(readings, split(inner, m))))
    return next(numeric, present[0] if present else WHOLE)


def _shape(line: Line) -> tuple[str, list[bool]] | None:
    """For a line that could hold data: its separator, and which cells are not text."""
    separator = _separator(line.text)
    cells = [cell.strip() for cell in split(line.text, separator)]
    numeric = [bool(readings(cell)) for cell in cells]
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
            if _key(column) in map(_key, names):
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
    for place, line in enumerate(lines.ahead(MAX_PREAMBLE)):
        if (shape := _shape(line)) is None:
            if not (above and is_comment(line.text) and not is_comment(above[-1][1].text)):
                above.append((place, line))
            continue
        header = above[-1][1] if above else None
        separator = _shared_separator(header, line)
        if separator in (None, SPACES) and _is_title(lines, place, line):
            above.append((place, line))
            continue
        if separator is None:
            separator = shape[0]
            one_name = header and not is_comment(header.text) and separator not in header.text
            if not two_columns and readings(line.text) and (one_name or separator == decimal):
                separator = WHOLE
        while above and _is_row(above[-1][1], line, separator, len(above) > 1):
            place = above.pop()[0]
        names = _names(above[-1][1], separator) if above else []
        width = len(split(line.text, separator))
        fits = len(names) == width or (len(names) > 1 and separator != SPACES)
        if fits and is_comment(above[-1][1].text) and not 1 < len(names) == width:
            fits = False
        return place, separator, names if fits else None
    raise _no_data(lines)


def _shared_separator(header: Line | None, line: Line) -> str | None:
    """One that cuts a header and a row into equally many columns."""
    if header is not None:
        for separator in (_separator(line.text), _separator(header.text)):
            if 1 < len(_names(header, separator)) == len(split(line.text, separator)):
                return separator
    return None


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
    values = [cell for cell, number in zip(cells, below, strict=True) if readings(number)]
    spoilt = any(map(_SPOILT_NUMBER.fullmatch, values)) or (values and all(map(is_missing, values)))
    return bool(spoilt) and (has_header or len(cells) == 1)


def _is_units(line: Line, separator: str) -> bool:
    """Whether the line under the header is one such as `,m3/s` or `[s],[m]`."""
    cells = [cell.strip() for cell in split(line.text, separator)]
    if any(re.search(r"^\W*\d", cell) for cell in cells):
        return False
    if len(cells) > 1 and not cells[0]:
        return any(cell == "-" or not is_missing(cell) for cell in cells)
    return any(cells) and all(cell[:1] in "([" for cell in cells)


def _only_numeric(lines: Lines, separator: str, names: list[str] | None, width: int) -> int:
    if width == 1:
        return 0
    numeric: set[int] = set()
    undecided = {k for k in range(width) if names is None or names[k]}
    for count, line in enumerate(lines.ahead(_SAMPLE), 1):
        cells = [] if is_comment(line.text) else split(line.text, separator)[:width]
        numeric.update(k for k, cell in enumerate(cells) if readings(cell))
        undecided.difference_update(k for k, cell in enumerate(cells) if not is_missing(cell))
        if count >= lines.arrived() and (len(numeric) > 1 or not undecided):
            break
    if len(numeric) == 1:
        return numeric.pop()
    if not numeric:
        raise _no_data(lines)
    commas = ", or give --decimal , if these are decimal commas"
    raise InputError(
        f"{lines.name} has {len(numeric)} numeric columns ({_listed(sorted(numeric), names)}); "
        f"choose one with --column{commas * (names is None and width == 2 and separator == ',')}"
    )


def _place(wanted: str, names: list[str] | None, width: int, source: str) -> int:
    """A column by its name, or by its number from 1."""
    places = [k for k, name in enumerate(names or ()) if _key(name) == _key(wanted)]
    exact = [k for k in places if names and names[k] == wanted.strip()]
    if len(places) == 1 or len(exact) == 1:
        return (exact or places)[0]
    if places:
        raise InputError(
            f"{source} has {len(places)} columns named {quoted(wanted)}; give the number of one: "
            f"{_listed(places, None)}"
        )
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {_listed(list(range(width)), names)}, or " if names else ""
    unlike = "; if the name looks wrong, give --encoding" * (not wanted.isascii())
    raise InputError(
        f"{source} has no column {quoted(wanted)}{'' if names else ', and no header'}; "
        f"give {known}a number from 1 to {width}{unlike}"
    )


def _listed(places: list[int], names: list[str] | None) -> str:
    shown = [quoted(names[k]) if names and names[k] else str(k + 1) for k in places[:12]]
    return ", ".join(shown + ["..."] * (len(places) > 12))


def _no_data(lines: Lines) -> InputError:
    where = f" in its first {MAX_PREAMBLE} lines" if lines.arrived() >= MAX_PREAMBLE else ""
    return InputError(
        f"{lines.name} has no observations{where}; give one number on each line, or a CSV table"
    )
