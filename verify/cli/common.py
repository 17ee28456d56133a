"""Arguments and output that the commands share."""

from __future__ import annotations

import argparse
import json
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

from verify.models.laws import FAMILIES, spelling


class Result(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def add_model(parser: argparse.ArgumentParser, required: bool = True) -> None:
    laws = ", ".join(map(spelling, FAMILIES))
    parser.add_argument(
        "--pre", required=required, metavar="LAW", help=f"the law before the change: {laws}"
    )
    parser.add_argument("--post", required=required, metavar="LAW", help="the law after it")


def add_arl(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--arl", required=required, metavar="G", help="the least mean time to a false alarm"
    )


def add_effort(parser: argparse.ArgumentParser) -> None:
    """How narrow a bracket to seek, and for how long."""
    parser.add_argument(
        "--rtol",
        metavar="E",
        help="the bracket's relative width (default 1e-6; 1e-4 for discrete laws)",
    )
    parser.add_argument("--digits", metavar="D", help="ask for a relative width of 10^-D")
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        help="settle for the best valid bracket after about this long (default 300)",
    )


def effort(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_effort`, as keyword arguments."""
    return {name: getattr(arguments, name) for name in ("rtol", "digits", "time_limit")}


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
