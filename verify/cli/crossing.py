"""Prove bounds on r_{G,N}: the least worst-case delay of a rule with ARL G that stops by time N."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show, warn
from verify.cli.options import add_arl, add_effort, add_model, effort

SUMMARY = "prove bounds on the minimax delay of rules that stop by time N"
EXAMPLE = "pollak crossing --pre bernoulli:1/4 --post bernoulli:1/2 --arl 5 --order 8"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_arl(parser)
    parser.add_argument(
        "--order", required=True, metavar="N", help="the truncation order, at least the ARL"
    )
    add_effort(parser)


def run(arguments: argparse.Namespace) -> int:
    from verify.api.crossing import crossing

    with progress_line() as progress:
        result = crossing(
            arguments.pre,
            arguments.post,
            arguments.arl,
            arguments.order,
            progress=progress,
            **effort(arguments),
        )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
