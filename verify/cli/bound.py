"""Prove lower <= V_P(G) <= upper: the least worst-case delay of any rule with ARL at least G."""

from __future__ import annotations

import argparse

from verify.cli.common import add_arl, add_model, progress_line, show, warn

SUMMARY = "prove a two-sided bound on the minimax delay"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_arl(parser)
    parser.add_argument(
        "--rtol",
        metavar="E",
        help="the bracket's relative width (default 1e-6; 1e-4 for discrete laws)",
    )
    parser.add_argument(
        "--digits",
        metavar="D",
        help="ask for a relative width of 10^-D; past 8, for normal mean shifts and closed forms",
    )
    parser.add_argument(
        "--method",
        default="auto",
        metavar="NAME",
        help="auto (default: the quickest), grid, quadrature, or truncated (the paper's algorithm)",
    )
    parser.add_argument(
        "--time-limit",
        metavar="SECONDS",
        help="settle for the best valid bracket after about this long (default 300)",
    )
    parser.add_argument("--save", metavar="FILE", help="write the certificate here")


def run(arguments: argparse.Namespace) -> int:
    from verify.bounding import bound

    with progress_line() as progress:
        result = bound(
            arguments.pre,
            arguments.post,
            arguments.arl,
            rtol=arguments.rtol,
            digits=arguments.digits,
            method=arguments.method,
            time_limit=arguments.time_limit,
            save=arguments.save,
            progress=progress,
        )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
