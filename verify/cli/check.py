"""Prove a certificate's claim again, from the file alone. Exit status 1 if it is rejected."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show

SUMMARY = "recheck a certificate"
EXAMPLE = "pollak check cert.json"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file written by `pollak bound --save`")
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        help="refuse a check that would take longer, with exit status 2 (default 1800)",
    )


def run(arguments: argparse.Namespace) -> int:
    from verify.api.check import check

    with progress_line() as progress:
        result = check(arguments.file, time_limit=arguments.time_limit, progress=progress)
    show(result, arguments.json)
    return 0 if result.valid else 1
