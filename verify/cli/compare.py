"""Tune CuSum, SR, SR-r and SRP to one ARL, and show how far each is from the minimax delay."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show, warn
from verify.cli.options import add_arl, add_model

SUMMARY = "set the classical rules beside the minimax delay"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_arl(parser)
    parser.add_argument("--rtol", metavar="E", help="the relative width of the bracket on V_P")
    parser.add_argument("--time-limit", metavar="SECONDS", help="for that bracket, as in `bound`")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw delay against change time: a .png, .svg or .pdf file"
    )


def run(arguments: argparse.Namespace) -> int:
    from verify.api.compare import compare

    options = {name: getattr(arguments, name) for name in ("rtol", "time_limit", "plot")}
    with progress_line() as progress:
        result = compare(arguments.pre, arguments.post, arguments.arl, progress=progress, **options)
    show(result, arguments.json)
    for note in result.notes:
        warn(note)
    return 0
