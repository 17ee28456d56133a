"""Find the ARL, delays and Pollak risk of CuSum, SR or SRP, or tune its threshold to an ARL."""

from __future__ import annotations

import argparse

from verify.cli.console import show, warn
from verify.cli.options import add_arl, add_model

SUMMARY = "evaluate or tune CuSum, SR, SR-r or SRP"
EXAMPLE = "pollak evaluate --pre normal:0,1 --post normal:1,1 --rule cusum --k 0.5 --h 5"

_OPTIONS = "pre post rule threshold arl head_start change_times digits k h true within"


def add_chart(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--k",
        metavar="K",
        help="a CuSum chart's reference value: in sd for a normal mean, else in the data's units",
    )
    parser.add_argument("--h", metavar="H", help="its decision interval, in the same units")


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--rule", metavar="NAME", help="cusum, sr, sr_r or srp")
    parser.add_argument("--threshold", metavar="A", help="on the scale of the likelihood ratio")
    add_chart(parser)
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
        "--true",
        action="append",
        metavar="LAW",
        help="find the run length when the data follow this law from the start (repeatable)",
    )
    parser.add_argument(
        "--within", metavar="N", help="find the chance of a false alarm in N observations"
    )
    parser.add_argument(
        "--digits",
        metavar="D",
        help="prove each figure to a relative 10^-D (cusum and sr, on a normal mean shift)",
    )


def run(arguments: argparse.Namespace) -> int:
    from verify.api.evaluate import evaluate

    result = evaluate(**{name: getattr(arguments, name) for name in _OPTIONS.split()})
    show(result, arguments.json)
    if result.note is not None:
        warn(result.note)
    return 0
