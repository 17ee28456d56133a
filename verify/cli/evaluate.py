"""Find the ARL, delays and Pollak risk of CuSum, SR or SRP, or tune its threshold to an ARL."""

from __future__ import annotations

import argparse

from verify.cli.console import show, warn
from verify.cli.options import add_arl, add_model

SUMMARY = "evaluate or tune CuSum, SR, SR-r or SRP"


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--rule", required=True, metavar="NAME", help="cusum, sr, sr_r or srp")
    parser.add_argument(
        "--threshold",
        metavar="A",
        help="on the scale of the likelihood ratio: exp(shift * h) for a CuSum chart with limit h",
    )
    add_arl(parser, required=False)
    parser.add_argument(
        "--head-start", metavar="X", help="the statistic at time 0; sr_r takes the best by default"
    )
    parser.add_argument(
        "--change-times",
        metavar="LIST",
        help="list the delay after these numbers of observations (default 0,1,2,5,10,50,200)",
    )
    parser.add_argument(
        "--digits",
        metavar="D",
        help="prove each figure to a relative 10^-D (cusum and sr, on a normal mean shift)",
    )


def run(arguments: argparse.Namespace) -> int:
    from verify.api.evaluate import evaluate

    result = evaluate(
        arguments.pre,
        arguments.post,
        arguments.rule,
        threshold=arguments.threshold,
        arl=arguments.arl,
        head_start=arguments.head_start,
        change_times=arguments.change_times,
        digits=arguments.digits,
    )
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
