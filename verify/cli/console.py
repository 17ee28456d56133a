"""Results on standard output; warnings and progress on standard error."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2) if as_json else result)


def warn(message: str) -> None:
    print(f"pollak: warning: {message}", file=sys.stderr)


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
