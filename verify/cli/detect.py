"""Run a certified rule, or a classical one, on a CSV or text file, and print each alarm at once."""

from __future__ import annotations

import argparse
import json
import signal
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from verify.cli.console import warn
from verify.cli.evaluate import add_chart
from verify.cli.interrupts import Interrupts
from verify.cli.options import add_arl, add_model
from verify.core.errors import InputError

if TYPE_CHECKING:
    from verify.detectors.alarms import Alarm, Detection
    from verify.detectors.online import Detector
    from verify.detectors.watching import Watch

SUMMARY = "run a detector on data"
EXAMPLE = (
    "pollak detect example:nile --pre normal:1100,130 --post normal:850,130 --arl 100 --column flow"
)

_RULE_OPTIONS = "pre post arl certificate rule threshold k h head_start rtol seed skip_missing"
_INTERRUPTED = "interrupted"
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
    add("--rule", metavar="NAME", help="minimax (default), cusum, sr, sr_r or srp")
    add("--threshold", metavar="A", help="a classical rule's threshold, in place of --arl")
    add_chart(parser)
    add("--head-start", metavar="X", help="the statistic at time 0; with sr, this gives SR-r")
    add("--column", metavar="C", help="the observations' column: a name, or a number from 1")
    add("--label", metavar="C", help="the column that names the rows (default: the dates)")
    add("--decimal", metavar="MARK", help=". or , where the file leaves it open")
    add("--encoding", metavar="NAME", help="for names and labels in a code page such as cp1251")
    add("--reverse", action="store_true", help="read the last row first, if it is the oldest")
    add("--skip-missing", action="store_true", help="pass over empty cells, nan and NA")
    add("--seed", default=0, metavar="S", help="for the rule's coins (default 0)")
    add("--restart", action="store_true", help="go on after an alarm, with a new run of the rule")
    add("--plot", metavar="FILE", help="draw data, statistic and boundary (.png, .svg or .pdf)")
    add("--trace", metavar="FILE", help="write each row's statistic and boundary as CSV")


def run(arguments: argparse.Namespace) -> int:
    interrupts, printer = Interrupts(), _Json() if arguments.json else _Text()
    try:
        with interrupts.held():
            return _watch(arguments, printer, interrupts)
    except KeyboardInterrupt:
        if interrupts.received != signal.SIGTERM:
            raise
        print("pollak: terminated", file=sys.stderr)
        return 128 + signal.SIGTERM


def _watch(arguments: argparse.Namespace, printer: _Text | _Json, interrupts: Interrupts) -> int:
    from verify.api.detect import RejectedCertificate, detector
    from verify.api.watching import Options, watching
    from verify.data.cautions import Cautions

    if arguments.certificate is None and None in (arguments.pre, arguments.post):
        raise InputError("give --certificate FILE, or --pre, --post and --arl")
    cautions, made, watch = Cautions(warn), None, None

    def make() -> Detector:
        nonlocal made
        with interrupts.allowed():
            made = detector(**{name: getattr(arguments, name) for name in _RULE_OPTIONS.split()})
        return made

    options = Options(*(getattr(arguments, name) for name in Options._fields))
    try:
        with watching(arguments.data, make, options, cautions, interrupts.allowed) as watch:
            _print_run(watch, printer)
    except RejectedCertificate as error:
        print(f"pollak: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        if watch is None and isinstance(printer, _Json):  # before the first row
            nothing = {"observations": 0, "skipped": 0, "column": None, "warnings": list(cautions)}
            printer.close(nothing | (made.to_dict() if made else {}) | {"error": _INTERRUPTED})
        raise
    return 0


def _print_run(watch: Watch, printer: _Text | _Json) -> None:
    try:
        for alarm in watch:
            printer.alarm(alarm)
    except KeyboardInterrupt:  # the usual end of a live stream
        printer.end(watch.result(), _INTERRUPTED)
        raise
    except InputError as error:
        if isinstance(printer, _Json) and printer.begun:
            printer.end(watch.result(), str(error))
        raise
    printer.end(watch.result(), None)


class _Text:
    def alarm(self, alarm: Alarm) -> None:
        print(alarm, flush=True)

    def end(self, result: Detection, error: str | None) -> None:
        print(replace(result, warnings=()), flush=True)  # they have gone to standard error


class _Json:
    """One document, written an alarm at a time."""

    begun = False

    def alarm(self, alarm: Alarm) -> None:
        print("  ," if self.begun else _OPENING + "   ", json.dumps(alarm.to_dict()), flush=True)
        self.begun = True

    def end(self, result: Detection, error: str | None) -> None:
        summary = result.to_dict() | ({"error": error} if error else {})
        del summary["alarms"]
        self.close(summary)

    def close(self, summary: dict[str, Any]) -> None:
        rest = json.dumps(summary, indent=2).removeprefix("{")
        print(f"{'' if self.begun else _OPENING}  ],{rest}", flush=True)
