"""The CSV file of `pollak detect --trace`."""

from __future__ import annotations

import csv
import os
import tempfile
from contextlib import suppress
from functools import partial

from verify.core.errors import InputError
from verify.core.files import PathLike, write_atomically
from verify.detectors.records import Row
from verify.report.escaping import csv_text

_CHUNK = 2**16


class TraceFile:
    """Rows wait in a nameless file beside `path`, which `save` replaces in one step."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        try:
            self._draft = tempfile.TemporaryFile(  # noqa: SIM115
                "w+",
                encoding="utf-8",
                errors="backslashreplace",
                newline="",
                dir=os.path.dirname(os.path.realpath(path)),
            )
        except OSError as error:
            raise self._failure(error) from None
        self._write = csv.writer(self._draft).writerow
        self._write(Row._fields)

    def add(self, row: Row) -> None:
        try:
            self._write((row.index, csv_text(row.label or ""), *row[2:]))
        except OSError as error:
            raise self._failure(error) from None

    def save(self) -> None:
        try:
            self._draft.seek(0)
        except OSError as error:
            raise self._failure(error) from None
        write_atomically(self._path, map(str.encode, iter(partial(self._draft.read, _CHUNK), "")))

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._draft.close()

    def _failure(self, error: OSError) -> InputError:
        return InputError(f"cannot write {self._path}: {error.strerror}; choose another folder")
