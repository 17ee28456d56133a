"""The lines of a file or a live stream, decoded, each as soon as it is complete."""

from __future__ import annotations

import codecs
import json
import re
import tempfile
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from io import BufferedIOBase
from itertools import chain, compress, islice, repeat
from typing import NamedTuple

from verify.core.errors import InputError, quoted
from verify.core.files import detect_encoding

Waiting = Callable[[], AbstractContextManager[object]]

MAX_LINE = 2**20  # characters
_SPOOLED_LINES = 4096  # in one batch of a file that is read backwards
_CHUNK = 2**16
_FALLBACK = "verify-windows-1252"
_OTHER_FORMATS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x93NUMPY", b"PAR1")
_NOT_CONTENT = " \t,;|\N{NO-BREAK SPACE}"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")  # marks, and the DOS end of file
_ENDING = re.compile("\r\n?|[\x85\u2028\u2029]")
_QUOTED_CELL = re.compile(r'(?:^|(?<=[,;\t| ]))"(?:[^"]|"")*+("?)')


class Line(NamedTuple):
    number: int
    text: str


_as_line = partial(tuple.__new__, Line)  # from a pair, in half the time of Line()


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows)


def require_encoding(name: str) -> None:
    try:
        b"1".decode(name, "ignore")
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"unknown encoding {quoted(name)}; give a name such as cp1251 or shift_jis"
        ) from None


class Lines:
    """Lines with content. A quoted cell may span lines, and its line breaks become spaces.

    With no `encoding`, bytes that are not UTF-8 are read as Windows-1252. Digits and separators
    are the same in every code page, so that can only affect names and labels.

    Each read, which may block, follows a call of `before_read` and lies inside `waiting()`.
    """

    def __init__(
        self,
        stream: BufferedIOBase,
        name: str,
        encoding: str | None,
        waiting: Waiting = nullcontext,
    ) -> None:
        self._stream, self.name, self._encoding, self._waiting = stream, name, encoding, waiting
        self.live = not stream.seekable()
        self.before_read: Callable[[], None] = lambda: None
        self._ready: deque[Line] = deque()
        self._batches = self._joined()

    def __iter__(self) -> Iterator[Line]:
        ready = self._ready
        while ready or self._read():
            yield ready.popleft()

    def peek(self, place: int = 0) -> Line | None:
        """A coming line, for which a live stream is waited on; None past the end."""
        while len(self._ready) <= place:
            if not self._read():
                return None
        return self._ready[place]

    def ahead(self, most: int) -> Iterator[Line]:
        """Up to `most` coming lines, none of which is used up."""
        for place in range(most):
            if (line := self.peek(place)) is None:
                return
            yield line

    def at_hand(self, most: int, start: int = 0) -> list[Line]:
        """Up to `most` coming lines from the place `start`, with no wait for a live stream."""
        if not self.live:
            self.peek(start + most - 1)
        return list(islice(self._ready, start, start + most))

    def arrived(self) -> int:
        """How many lines can be had without waiting."""
        return len(self._ready)

    def drop(self, count: int) -> None:
        for _ in range(count):
            self._ready.popleft()

    def reverse(self) -> None:
        """Give the remaining lines from last to first. They wait in a temporary file."""
        ready, self._ready, self.live = self._ready, deque(), False
        self._batches = self._backwards(chain(ready, chain.from_iterable(self._batches)))

    def _backwards(self, lines: Iterator[Line]) -> Iterator[list[Line]]:
        try:
            with tempfile.TemporaryFile() as spool:
                starts = []
                while batch := list(islice(lines, _SPOOLED_LINES)):
                    starts.append(spool.tell())
                    spool.write(json.dumps(batch[::-1]).encode() + b"\n")
                for start in reversed(starts):
                    spool.seek(start)
                    with self._waiting():
                        batch = list(map(_as_line, json.loads(spool.readline())))
                    yield batch
        except OSError as error:
            raise InputError(
                f"cannot keep {self.name} in a temporary file ({error.strerror}); set TMPDIR"
            ) from None

    def _read(self) -> bool:
        for batch in self._batches:
            if batch:
                self._ready.extend(batch)
                return True
        return False

    def _joined(self) -> Iterator[list[Line]]:
        number, rest = 0, ""
        unclosed: Line | None = None
        for text in self._texts():
            piece = rest + text
            *complete, rest = piece.split("\n")
            if not unclosed and not any(mark in piece for mark in '"`'):
                numbered = map(_as_line, enumerate(complete, number + 1))
                batch = list(compress(numbered, map(str.strip, complete, repeat(_NOT_CONTENT))))
                number, complete = number + len(complete), []
            else:
                batch = []
            for content in complete:
                number += 1
                line = _as_line((number, content))
                if unclosed or '"' in content:
                    if unclosed:
                        line = Line(unclosed.number, f"{unclosed.text} {content}")
                    unclosed = line if "" in _QUOTED_CELL.findall(line.text) else None
                    if unclosed and number - line.number >= 100:
                        break
                    if unclosed:
                        continue
                    content = line.text
                if content.strip(_NOT_CONTENT) and not content.startswith("```"):
                    batch.append(line)
            yield batch
            if unclosed and number - unclosed.number >= 100:
                break
            if len(rest) > MAX_LINE:
                raise InputError(
                    f"line {number + 1} of {self.name} is longer than the limit of {MAX_LINE:,} "
                    "characters; put each observation on a line of its own"
                )
        if unclosed:
            raise InputError(
                f"line {unclosed.number} of {self.name} opens a quote that is not closed; close it"
            )

    def _texts(self) -> Iterator[str]:
        """The text in pieces, with every line ended by a line feed."""
        data = self._bytes()
        while 0 < len(data) < (2 if data[0] in b"\n\r0123456789" else 4) and b"\n" not in data[1:]:
            if not (more := self._bytes()):
                break
            data += more
        encoding = self._encoding or detect_encoding(data)
        errors = _FALLBACK if encoding == "utf-8-sig" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        binary, after_return = data.startswith(_OTHER_FORMATS), False
        while True:
            try:
                text = decoder.decode(data, final=not data)
            except UnicodeError:
                raise InputError(f"{self.name} is not in {encoding}; check --encoding") from None
            if binary or "\0" in text:
                raise InputError(
                    f"{self.name} is not a text file; save it as CSV, or unpack it first"
                )
            if text:
                fresh = text.removeprefix("\n") if after_return else text
                after_return = text.endswith("\r")
                is_plain = fresh.isascii() and "\r" not in fresh and "\x1a" not in fresh
                yield fresh if is_plain else _ENDING.sub("\n", _INVISIBLE.sub("", fresh))
            if not data:
                yield "\n"
                return
            data = self._bytes()

    def _bytes(self) -> bytes:
        self.before_read()
        try:
            with self._waiting():
                return self._stream.read1(_CHUNK)
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {error.strerror}; check the path") from None
