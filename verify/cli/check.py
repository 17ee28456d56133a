"""Prove a certificate's claim again, from the file alone. Exit status 1 if it is rejected."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show

SUMMARY = "recheck a certificate"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file written by `pollak bound --save`")


def run(arguments: argparse.Namespace) -> int:
    from verify.api.check import check

    with progress_line() as progress:
        if progress is not None:
            progress("checking")
        result = check(arguments.file)
    show(result, arguments.json)
    return 0 if result.valid else 1
