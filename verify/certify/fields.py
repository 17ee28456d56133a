"""Typed access to the fields of a JSON document, with messages that name the field."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from verify.certify import limits
from verify.certify.fixed import CAPACITY, Integers
from verify.certify.grid import Grid
from verify.core.errors import InputError
from verify.core.exact import parse_number

_T = TypeVar("_T")
_JSON_NAMES = {dict: "an object", list: "a list", str: "a string", int: "an integer"}
_ENTRY = re.compile(r"\d{1,19}", re.ASCII)


class Fields:
    """One JSON object of a certificate, at `path`."""

    def __init__(self, content: dict[str, Any], path: str = "") -> None:
        self._content, self._path = content, path

    def problem(self, key: str, what: str) -> InputError:
        return InputError(
            f"the certificate's field {self._path}{key} {what}; "
            "use the file as `pollak bound --save` wrote it"
        )

    def _typed(self, key: str, kind: type[_T]) -> _T:
        if key not in self._content:
            raise self.problem(key, "is missing")
        value = self._content[key]
        if not isinstance(value, kind) or isinstance(value, bool):
            raise self.problem(key, f"must be {_JSON_NAMES[kind]}")
        return value

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def child(self, key: str) -> Fields:
        return Fields(self._typed(key, dict), f"{self._path}{key}.")

    def optional_child(self, key: str) -> Fields | None:
        """None where the field is present and null."""
        return None if self._content.get(key, True) is None else self.child(key)

    def text(self, key: str) -> str:
        return self._typed(key, str)

    def integer(self, key: str, least: int, most: int) -> int:
        value = self._typed(key, int)
        if not least <= value <= most:
            raise self.problem(key, f"is outside its limits, {least:,} to {most:,}")
        return value

    def number(self, key: str) -> Fraction:
        return parse_number(self.text(key), f"the certificate's field {self._path}{key}")

    def numbers(self, key: str, least: int, most: int) -> tuple[Fraction, ...]:
        """A list of `least` to `most` numbers."""
        name = f"an entry of the certificate's field {self._path}{key}"
        return tuple(parse_number(entry, name) for entry in self._strings(key, least, most))

    def vector(self, key: str, least: int, most: int | None = None) -> Integers:
        """`least` (to `most`) integers in [0, 2^61), written in one string with spaces between."""
        return self._vector(key, self.text(key), least, most or least)

    def vectors(self, key: str, count: int, longest: int) -> tuple[Integers, ...]:
        return tuple(
            self._vector(key, text, 1, longest) for text in self._strings(key, count, count)
        )

    def _strings(self, key: str, least: int, most: int) -> list[str]:
        entries = self._typed(key, list)
        if not least <= len(entries) <= most:
            raise self.problem(
                key, f"has {len(entries):,} entries; the limits are {least:,} to {most:,}"
            )
        if not all(isinstance(entry, str) for entry in entries):
            raise self.problem(key, "must hold strings")
        return entries

    def _vector(self, key: str, text: str, least: int, most: int) -> Integers:
        entries = text.split(maxsplit=most)
        if not least <= len(entries) <= most:
            expected = f"{least:,}" if least == most else f"{least:,} to {most:,}"
            raise self.problem(key, f"must have {expected} entries")
        if not all(_ENTRY.fullmatch(entry) and int(entry) < CAPACITY for entry in entries):
            raise self.problem(key, "must hold integers from 0 to 2^61 - 1")
        return np.array([int(entry) for entry in entries], dtype=np.int64)


def read_grid(fields: Fields) -> Grid:
    step = fields.number("step")
    first = fields.integer("first", -(10**15), 10**15)
    size = fields.integer("size", 2, limits.MAX_NODES)
    if not (step > 0 and max(-first, first + size - 1) * step <= limits.MAX_LOG_NODE):
        raise fields.problem(
            "step", f"must be positive and keep |log x| within the limit of {limits.MAX_LOG_NODE}"
        )
    return Grid(step, first, size, fields.integer("scale", -limits.MAX_SCALE, limits.MAX_SCALE))
