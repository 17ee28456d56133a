"""What a table is to hold (docs/tables.md), validated before any work starts."""

from __future__ import annotations

import difflib
import os
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.exact import number_text, parse_number
from verify.core.files import PathLike
from verify.core.options import parse_digits, parse_rtol, parse_time_limit
from verify.laws.registry import parse_law
from verify.tables.reading import read_toml

MAX_CELLS = 10_000
MAX_TEXT = 500

_KEYS = ("title", "arl", "rtol", "digits", "time_limit", "models")
_MODEL_KEYS = ("pre", "post", "label")


@dataclass(frozen=True)
class Change:
    """One row of the table. The laws are spelled as in a certificate."""

    label: str
    pre: str
    post: str


@dataclass(frozen=True)
class Spec:
    title: str | None
    changes: tuple[Change, ...]
    arls: tuple[Fraction, ...]
    options: dict[str, str]  # keywords of `bound`
    warnings: tuple[str, ...] = ()


def load_spec(source: PathLike | Mapping[str, Any]) -> Spec:
    """The spec in a TOML file or a dict, or `InputError`.

    Only spelling is judged here. A problem that `bound` refuses fails in its own cell.
    """
    if isinstance(source, Mapping):
        return _spec(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the spec is a TOML file's path or a dict, not {quoted(source)}")
    content, guessed = read_toml(source)
    try:
        spec = _spec(content)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    texts = [spec.title or "", *(change.label for change in spec.changes)]
    doubtful = [text for text in texts if not text.isascii()]
    if guessed and doubtful:
        warning = (
            f"{source} is not UTF-8, so it was read as Windows-1252; "
            f"if {quoted(doubtful[0])} is not what you wrote, save it as UTF-8"
        )
        return replace(spec, warnings=(warning,))
    return spec


def _spec(content: Mapping[str, Any]) -> Spec:
    _refuse_unknown_keys(content, _KEYS, _MODEL_KEYS, "below a line [[models]]")
    entries = _listed(content, "models", "add a line [[models]], with pre and post below it")
    changes: list[Change] = []
    for number, entry in enumerate(entries, 1):
        try:
            changes += _changes(entry, MAX_CELLS - len(changes))
        except InputError as error:
            raise InputError(f"in model {number}, {error}") from None
    values = _listed(content, "arl", "write, for example, arl = [100, 1000] at the top")
    arls = tuple(dict.fromkeys(parse_number(value, "each ARL") for value in values))
    _refuse_past(len(changes) * len(arls), MAX_CELLS)
    options = {}
    if "rtol" in content:
        parse_rtol(content["rtol"])
        options["rtol"] = _exact_text(content["rtol"])
    if "digits" in content:
        if options:
            raise InputError("give rtol or digits, not both: D digits means an rtol of 10^-D")
        options["rtol"] = _exact_text(f"1e-{parse_digits(content['digits'])}")
    if "time_limit" in content:
        parse_time_limit(content["time_limit"])
        options["time_limit"] = _exact_text(content["time_limit"])
    title = _text(content["title"], "the title") if "title" in content else None
    return Spec(title or None, tuple(changes), arls, options)


def _changes(entry: object, room: int) -> list[Change]:
    """Every pre-change law of one [[models]] entry with every post-change law."""
    cure = 'write pre = "normal:0,1" and post = "normal:1,1" below a line [[models]]'
    if not isinstance(entry, Mapping):
        raise InputError(f"{quoted(entry)} is not a pair of laws; {cure}")
    _refuse_unknown_keys(entry, _MODEL_KEYS, _KEYS[:-1], "above the first [[models]]")
    before, after = (_listed(entry, key, cure) for key in ("pre", "post"))
    _refuse_past(len(before) * len(after), room)
    pairs = list(product(*([str(parse_law(law)) for law in laws] for laws in (before, after))))
    labels = [""] * len(pairs)
    if "label" in entry:
        labels = [_text(label, "a label") for label in _listed(entry, "label", "remove the key")]
    if len(labels) != len(pairs):
        raise InputError(
            f"the number of labels ({len(labels)}) is not the number of pairs of laws "
            f"({len(pairs)}); give a list with one label for each pair"
        )
    return [
        Change(label or f"{pre} -> {post}", pre, post)
        for label, (pre, post) in zip(labels, pairs, strict=True)
    ]


def _refuse_unknown_keys(
    content: Mapping[str, Any], known: tuple[str, ...], misplaced: tuple[str, ...], place: str
) -> None:
    for key in content:
        if key in misplaced:
            raise InputError(f"{key} is in the wrong place; move it {place}")
        if key not in known:
            nearest = difflib.get_close_matches(str(key).lower()[:40], known, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"use {', '.join(known)}"
            raise InputError(f"the key {quoted(key)} is unknown: {hint}")


def _refuse_past(count: int, room: int) -> None:
    if count > room:
        raise InputError(f"the table passes the limit of {MAX_CELLS:,} cells; split the spec")


def _listed(content: Mapping[str, Any], key: str, cure: str) -> list[Any]:
    """The values of a key. One value stands for a list of one."""
    value = content.get(key, [])
    if hasattr(value, "tolist"):  # numpy
        value = value.tolist()
    values = list(value[: MAX_CELLS + 1]) if isinstance(value, list | tuple | range) else [value]
    _refuse_past(len(values), MAX_CELLS)
    if not values:
        raise InputError(f"{key} is missing or empty; {cure}")
    return values


def _exact_text(value: object) -> str:
    """One spelling for equal numbers, unless that is longer than the user's by far."""
    text = number_text(parse_number(value, "a setting"))
    return text if len(text) <= 40 else str(value)


def _text(value: object, name: str) -> str:
    """The user's text on one line."""
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{name} must be text in quotes, not {quoted(value)}")
    text = " ".join(unicodedata.normalize("NFC", str(value)).split())
    if len(text) > MAX_TEXT:
        raise InputError(f"{name} is longer than the limit of {MAX_TEXT} characters; shorten it")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise InputError(
            f"{name} holds a control character in {quoted(text)}; remove it, and put text "
            "that holds a backslash in single quotes"
        )
    return text
