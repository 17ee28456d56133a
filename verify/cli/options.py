"""The options that the commands share."""

from __future__ import annotations

import argparse
from typing import Any

from verify.laws.registry import FAMILIES, spelling


def add_model(parser: argparse.ArgumentParser, required: bool = True) -> None:
    laws = ", ".join(map(spelling, FAMILIES))
    parser.add_argument(
        "--pre", required=required, metavar="LAW", help=f"the law before the change: {laws}"
    )
    parser.add_argument("--post", required=required, metavar="LAW", help="the law after it")


def add_arl(parser: argparse.ArgumentParser, required: bool = True) -> None:
    parser.add_argument(
        "--arl", required=required, metavar="G", help="the least mean time to a false alarm"
    )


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


def effort(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of `add_effort`, as keyword arguments."""
    return {name: getattr(arguments, name) for name in ("rtol", "digits", "time_limit")}
