"""Dispatch to the commands, and turn bad input into one message and exit status 2."""

from __future__ import annotations

import argparse
import errno
import os
import sys
import textwrap
from collections.abc import Sequence
from typing import NoReturn

from verify import __version__
from verify.cli import bound, check, compare, crossing, detect, evaluate, frontier, table, theorems
from verify.cli.console import console, discard_output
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
_HELP_WIDTH = 78


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="pollak",
        description="Certified bounds on Pollak's minimax delay for quickest change detection.",
        epilog="Exit status: 0 success, 1 a certificate or check fails, 2 bad input or a limit.\n\n"
        "example:\n  pollak bound --pre normal:0,1 --post normal:1,1 --arl 1000",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pollak-verify {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=module.SUMMARY,
            description=textwrap.fill(module.__doc__ or "", _HELP_WIDTH),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        example = f"example:\n  {module.EXAMPLE}"
        command.epilog = f"{command.epilog or ''}\n{example}".lstrip()
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    # The matrices are small, so a pool of BLAS threads costs more than it gains.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        with console():
            arguments = _parser().parse_args(argv)
            status: int = _COMMANDS[arguments.command].run(arguments)
    except InputError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail(
            "out of memory, so there is no result; "
            "ask for less (a wider --rtol, fewer --jobs), or run it where there is more"
        )
    except KeyboardInterrupt:
        print("pollak: interrupted", file=sys.stderr)
        return 130
    except OSError as error:
        discard_output()
        # Writing to a closed pipe gives EPIPE, or EINVAL on Windows.
        if error.errno in (errno.EPIPE, errno.EINVAL) and error.filename is None:
            return 141
        return _fail(f"the system refused to go on ({error}); free what it lacks, and run again")
    return status


def _fail(message: str) -> int:
    print(f"pollak: error: {message}", file=sys.stderr)
    return 2
