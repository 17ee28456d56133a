"""Prove bounds on Gamma(R): the largest ARL of any rule whose worst-case delay is at most R."""

from __future__ import annotations

import argparse

from verify.cli.common import add_model, progress_line, show, warn

SUMMARY = "prove bounds on the largest ARL at a given delay"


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


def run(arguments: argparse.Namespace) -> int:
    from verify.truncated.brackets import frontier

    with progress_line() as progress:
        result = frontier(
            arguments.pre,
            arguments.post,
            arguments.risk,
            arguments.order,
            rtol=arguments.rtol,
            digits=arguments.digits,
            time_limit=arguments.time_limit,
            progress=progress,
        )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
