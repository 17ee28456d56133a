"""Dispatch to the commands, and turn bad input into one message and exit status 2."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from verify import __version__
from verify.cli import bound, check, compare, crossing, detect, evaluate, frontier, table, theorems
from verify.core.errors import InputError

_COMMANDS = {
    "bound": bound,
    "check": check,
    "frontier": frontier,
    "crossing": crossing,
    "theorems": theorems,
    "evaluate": evaluate,
    "compare": compare,
    "table": table,
    "detect": detect,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pollak",
        description="Certified bounds on Pollak's minimax delay for quickest change detection.",
        epilog="Exit status: 0 success, 1 a certificate or check fails, 2 bad input or a limit.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pollak-verify {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name, help=module.SUMMARY, description=module.__doc__, allow_abbrev=False
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # The matrices are small, so a pool of BLAS threads costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        arguments = _parser().parse_args(argv)
        status: int = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"pollak: error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print(
            "pollak: error: out of memory, so there is no result; "
            "ask for less (a wider --rtol, fewer --jobs), or run it where there is more",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        print("pollak: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes standard output again on exit, which would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
