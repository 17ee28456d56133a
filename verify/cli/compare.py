"""Tune CuSum, SR, SR-r and SRP to one ARL, and show how far each is from the minimax delay."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show, warn
from verify.cli.evaluate import add_chart
from verify.cli.options import add_arl, add_model

SUMMARY = "set the classical rules beside the minimax delay"
EXAMPLE = "pollak compare --pre normal:0,1 --post normal:1,1 --k 0.5 --h 5"

_OPTIONS = "pre post arl k h head_start rtol time_limit all_head_starts plot"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_arl(parser, required=False)
    add_chart(parser)
    parser.add_argument("--head-start", metavar="X", help="the chart's statistic at time 0")
    parser.add_argument("--rtol", metavar="E", help="the relative width of the bracket on V_P")
    parser.add_argument(
        "--time-limit", metavar="SECONDS", help="settle for what is done by then (default 300)"
    )
    parser.add_argument(
        "--all-head-starts",
        action="store_true",
        help="also prove a lower bound on the risk of every SR-r rule with this ARL or more",
    )
    parser.add_argument(
        "--plot", metavar="FILE", help="draw delay against change time: a .png, .svg or .pdf file"
    )


def run(arguments: argparse.Namespace) -> int:
    from verify.api.compare import compare

    options = {name: getattr(arguments, name) for name in _OPTIONS.split()}
    with progress_line() as progress:
        result = compare(progress=progress, **options)
    show(result, arguments.json)
    for note in result.notes:
        warn(note)
    return 0
