"""Results on standard output; warnings and progress on standard error."""

from __future__ import annotations

import io
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

_WARNING = "pollak: warning: "


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


@contextmanager
def console() -> Iterator[None]:
    """Escape letters that the console lacks, and meet a closed pipe before Python exits."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    finally:
        sys.stdout.flush()


@contextmanager
def logged_warnings() -> Iterator[None]:
    """Show the warnings that the library logs, as they come."""
    import logging

    logger, handler = logging.getLogger("verify"), logging.StreamHandler()
    handler.setLevel(logging.WARNING)
    handler.setFormatter(logging.Formatter(_WARNING + "%(message)s"))
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def discard_output() -> None:
    """After standard output has failed: Python flushes it again on exit, with a traceback."""
    with suppress(OSError, ValueError), open(os.devnull, "w") as nothing:
        os.dup2(nothing.fileno(), sys.stdout.fileno())


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2) if as_json else result)


def warn(message: str) -> None:
    print(_WARNING + message, file=sys.stderr)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None] | None]:
    """A function that rewrites one line of a terminal's standard error; None if there is none."""
    if not sys.stderr.isatty():
        yield None
        return

    def rewrite(message: str) -> None:
        columns = shutil.get_terminal_size().columns - 1
        print(f"\r{message[:columns]:<{columns}}\r", end="", file=sys.stderr, flush=True)

    try:
        yield rewrite
    finally:
        rewrite("")
