"""Run a certified rule, or a classical one, on a CSV or text file, and print each alarm at once."""

from __future__ import annotations

import argparse
import json
import sys
from functools import partial
from typing import TYPE_CHECKING

from verify.cli.console import warn
from verify.cli.options import add_arl, add_model
from verify.core.errors import InputError

if TYPE_CHECKING:
    from verify.detectors.watching import Watch

SUMMARY = "run a detector on data"
EXAMPLE = (
    "pollak detect example:nile --pre normal:1100,130 --post normal:850,130 --arl 100 --column flow"
)

_DETECTOR_OPTIONS = "pre post arl certificate rule threshold head_start rtol seed skip_missing"
_READING_OPTIONS = "restart column label decimal encoding plot"
_OPENING = '{\n  "alarms": [\n'


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "data",
        metavar="DATA",
        help="a file, - for standard input, example:nile or example:coal_disasters",
    )
    add("--certificate", metavar="FILE", help="check this certificate, and run its rule")
    add_model(parser, required=False)
    add_arl(parser, required=False)
    add("--rtol", metavar="E", help="how near optimal the rule is (default 1e-4; 1e-3 if discrete)")
    add(
        "--rule",
        default="minimax",
        metavar="NAME",
        help="minimax (default), cusum, sr, sr_r or srp",
    )
    add("--threshold", metavar="A", help="a classical rule's threshold, in place of --arl")
    add("--head-start", metavar="X", help="the statistic at time 0; with sr, this gives SR-r")
    add("--column", metavar="C", help="the observations' column: a name, or a number from 1")
    add("--label", metavar="C", help="the column that names the rows (default: the first other)")
    add("--decimal", metavar="MARK", help=". or , where the file leaves it open")
    add("--encoding", metavar="NAME", help="for names and labels in a code page such as cp1251")
    add("--skip-missing", action="store_true", help="pass over empty cells, nan and NA")
    add("--seed", default=0, metavar="S", help="for the rule's coins (default 0)")
    add("--restart", action="store_true", help="go on after an alarm, with a new run of the rule")
    add("--plot", metavar="FILE", help="draw data, statistic and boundary (.png, .svg or .pdf)")


def run(arguments: argparse.Namespace) -> int:
    from verify.api.detect import RejectedCertificate, detector, watching

    if arguments.certificate is None and None in (arguments.pre, arguments.post):
        raise InputError("give --certificate FILE, or --pre, --post and --arl")
    make = partial(
        detector, **{name: getattr(arguments, name) for name in _DETECTOR_OPTIONS.split()}
    )
    options = {name: getattr(arguments, name) for name in _READING_OPTIONS.split()}
    try:
        with watching(arguments.data, make, **options) as watch:
            for note in watch.notes():
                warn(note)
            (_print_json if arguments.json else _print_text)(watch)
    except RejectedCertificate as error:
        print(f"pollak: error: {error}", file=sys.stderr)
        return 1
    return 0


def _print_text(watch: Watch) -> None:
    try:
        for alarm in watch:
            _print_now(str(alarm))
    except KeyboardInterrupt:  # the usual end of a live stream
        _print_now(str(watch.result()))
        raise
    _print_now(str(watch.result()))


def _print_now(text: str) -> None:
    """A label may have letters that the terminal lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _print_json(watch: Watch) -> None:
    """One document, written an alarm at a time. An error after an alarm still closes it."""
    begun = False
    try:
        for alarm in watch:
            print("  ," if begun else _OPENING + "   ", json.dumps(alarm._asdict()), flush=True)
            begun = True
    except (InputError, KeyboardInterrupt) as error:
        if begun:
            print(_ending(watch, error=str(error) or "interrupted"))
        raise
    print(_ending(watch) if begun else _OPENING + _ending(watch))


def _ending(watch: Watch, **more: str) -> str:
    summary = watch.result().to_dict() | more
    del summary["alarms"]
    return "  ]," + json.dumps(summary, indent=2).removeprefix("{")
