"""Prove bounds on Gamma(R): the largest ARL of any rule whose worst-case delay is at most R."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show, warn
from verify.cli.options import add_effort, add_model, effort

SUMMARY = "prove bounds on the largest ARL at a given delay"
EXAMPLE = "pollak frontier --pre normal:0,1 --post normal:1,1 --risk 3"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--risk", required=True, metavar="R", help="the largest mean delay allowed, at least 1"
    )
    parser.add_argument(
        "--order",
        metavar="N",
        help="bound Gamma_N(R), for rules that stop by time N, and the truncation error",
    )
    add_effort(parser)


def run(arguments: argparse.Namespace) -> int:
    from verify.api.frontier import frontier

    with progress_line() as progress:
        result = frontier(
            arguments.pre,
            arguments.post,
            arguments.risk,
            arguments.order,
            progress=progress,
            **effort(arguments),
        )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
