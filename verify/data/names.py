"""Columns' names: how a user's matches the header's, and which ones name rows and not data."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from verify.core.errors import InputError, quoted

_SHOWN = 12  # names in a message
_NUMBERED = r"(?:[ _.-]?(?:no\.?|nr\.?|num|number|#|index))"
IDENTIFIER = re.compile(r"(?:.*[ _.-])?id|(?:row|user|sample|patient|case)id|unnamed: 0")
CALENDAR = re.compile(r"date|datum|year|yr|jahr|année|año|month|period")
COUNTER = re.compile(
    rf"(?:{CALENDAR.pattern}|quarter|week|wk|timestamp|datetime|index|idx|row|seq|#){_NUMBERED}?"
    rf"|.+[ _.-]{_NUMBERED}"
)
# These name the rows as often as they name a measurement, so the values must show which.
PERHAPS_COUNTER = re.compile(
    r"(?:time|day|hour|minute|second|t|i|n|no\.?|nr\.?|step|epoch|case|sample|obs|observation|run"
    rf"|trial|batch|lot|subgroup|patient|item|unit){_NUMBERED}?(?: ?[(\[].*)?"
)
_LABEL = re.compile(r"name|label|site|station|location|region|sensor")


def key(name: str) -> str:
    """Equal for names that differ only in letter case, spacing or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def names_rows(name: str) -> bool:
    """Whether this is a usual heading for a column of dates, row numbers or labels."""
    kinds = IDENTIFIER, COUNTER, PERHAPS_COUNTER, _LABEL
    return any(kind.fullmatch(key(name)) for kind in kinds)


def place_of(wanted: str, names: list[str] | None, width: int, source: str) -> int:
    """A column by its name, or by its number from 1."""
    places = [k for k, name in enumerate(names or ()) if key(name) == key(wanted)]
    exact = [k for k in places if names and names[k] == wanted.strip()]
    if len(places) == 1 or len(exact) == 1:
        return (exact or places)[0]
    if places:
        raise InputError(
            f"{source} has {len(places)} columns named {quoted(wanted)}; give the number of one: "
            f"{listed(places, None)}"
        )
    if re.fullmatch(r"\s*[0-9]{1,9}\s*", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    known = f"one of {listed(range(width), names)}, or " if names else ""
    unlike = "; if the name looks wrong, give --encoding" * (not wanted.isascii())
    raise InputError(
        f"{source} has no column {quoted(wanted)}{'' if names else ', and no header'}; "
        f"give {known}a number from 1 to {width}{unlike}"
    )


def listed(places: Iterable[int], names: list[str] | None) -> str:
    shown = [quoted(names[k]) if names and names[k] else str(k + 1) for k in places]
    return ", ".join(shown[:_SHOWN] + ["..."] * (len(shown) > _SHOWN))
