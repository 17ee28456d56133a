"""Prove lower <= V_P(G) <= upper: the least worst-case delay of any rule with ARL at least G."""

from __future__ import annotations

import argparse

from verify.cli.console import progress_line, show, warn
from verify.cli.options import add_arl, add_effort, add_model, effort

SUMMARY = "prove a two-sided bound on the minimax delay"
EXAMPLE = "pollak bound --pre normal:0,1 --post normal:1,1 --arl 1000 --save bound.json"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_arl(parser)
    add_effort(parser)
    parser.add_argument(
        "--method",
        default="auto",
        metavar="NAME",
        help="auto (the quickest, by default), or one of those in docs/digits.md",
    )
    parser.add_argument("--save", metavar="FILE", help="write the certificate here")


def run(arguments: argparse.Namespace) -> int:
    from verify.api.bound import bound

    with progress_line() as progress:
        result = bound(
            arguments.pre,
            arguments.post,
            arguments.arl,
            method=arguments.method,
            save=arguments.save,
            progress=progress,
            **effort(arguments),
        )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
