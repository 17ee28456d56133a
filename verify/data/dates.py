"""Dates as people write them, read as seconds since 1970. A period stands for its first day."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from itertools import repeat
from operator import sub

import numpy as np

from verify.core.arrays import Floats

DAY = 86400.0
_EPOCH = datetime(1970, 1, 1)
_REMEMBERED = 2048  # days and times of day: a long file repeats both
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_YEAR, _SHORT_YEAR = r"(?P<year>[12]\d{3})", r"(?P<year>[12]\d{3}|\d\d)"
_DAY_OF_MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_FORMS = [
    re.compile(rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{form}", re.ASCII | re.IGNORECASE)
    for form in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/]{_SHORT_YEAR}",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_SHORT_YEAR}",
        rf"{_DAY_OF_MONTH}[- /]?{_NAME}[- /,]*{_SHORT_YEAR}",
        rf"{_NAME} {_DAY_OF_MONTH},? {_YEAR}",
        rf"{_NAME}[- /]{_YEAR}",
        rf"{_YEAR}[- ]{_NAME}",
        rf"{_YEAR}(?:[-/]|-?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[- /]{_YEAR}",
        rf"{_YEAR}-?w(?P<week>\d\d?)",
        rf"{_YEAR}(?:(?P<month>\d\d)(?P<day>\d\d)?)?",
    )
]
CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|([-+])(\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


def is_date(cell: str) -> bool:
    """Whether the cell is a date, and could not be a number, as 1871 could."""
    text = cell.strip()
    return not (text.isdigit() or (math.isnan(moment(text, True)) and math.isnan(moment(text))))


def moment(text: str, day_first: bool = False) -> float:
    """nan if the text is no date. `day_first` says how to read 01/02/2025."""
    colon = text.find(":")
    if colon < 0:
        return _midnight(text, day_first)
    cut = max(text.rfind(" ", 0, colon), text.rfind("T", 0, colon), 0)
    return _midnight(text[:cut].rstrip(" ,"), day_first) + _time_of_day(text[cut + 1 :])


def moments(texts: Sequence[str], day_first: bool) -> Floats:
    """The `moment` of each; much faster if all are written as ISO 8601 asks."""
    try:
        times = list(map(datetime.fromisoformat, texts))
        epoch = _EPOCH.replace(tzinfo=UTC) if times and times[0].tzinfo else _EPOCH
        spans = list(map(sub, times, repeat(epoch)))
    except (ValueError, TypeError):
        return _other_moments(texts, day_first)
    return np.fromiter(map(timedelta.total_seconds, spans), float, len(texts))


def _other_moments(texts: Sequence[str], day_first: bool) -> Floats:
    """Splitting all at once spares a call for each, if all are a date, a space and a time."""
    words = " ".join(texts).split(" ")
    if len(words) == 2 * len(texts) and CLOCK.fullmatch(words[1]):
        days = np.fromiter(map(_midnight, words[::2], repeat(day_first)), float)
        times = days + np.fromiter(map(_time_of_day, words[1::2]), float)
        if not np.isnan(times).any():
            return times
    return np.fromiter(map(moment, texts, repeat(day_first)), float, len(texts))


@lru_cache(_REMEMBERED)
def _midnight(text: str, day_first: bool) -> float:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        return math.nan
    written = {part: digits for part, digits in match.groupdict().items() if digits}
    name = written.pop("name", None)
    parts = {part: int(digits) for part, digits in written.items()}
    year, month, day = parts["year"], parts.get("month", 1), parts.get("day", 1)
    if year < 100:
        year += 2000 if year < 69 else 1900  # as POSIX reads two digits
    if name:
        month = _MONTHS.index(name.lower()) + 1
    elif "quarter" in parts:
        month = 3 * parts["quarter"] - 2
    elif "either" in parts:
        month, day = (parts["either"], parts["other"])[:: -1 if day_first else 1]
    try:
        weekly = "week" in parts
        found = date.fromisocalendar(year, parts["week"], 1) if weekly else date(year, month, day)
    except ValueError:
        return math.nan
    return (found - _EPOCH.date()).days * DAY


@lru_cache(_REMEMBERED)
def _time_of_day(text: str) -> float:
    if (match := CLOCK.fullmatch(text)) is None:
        return math.nan
    hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    offset = int(zone_hours or 0) * 60 + int(zone_minutes or 0)
    minutes = 60 * hours + int(minute) + (offset if sign == "-" else -offset)
    return 60 * minutes + float(second or 0)
