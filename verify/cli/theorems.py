"""Check the paper's statements, and say how each was established. Exit status 1 if one fails.

With --pre, --post and --arl, check them on that model, and say which do not apply to it.
"""

from __future__ import annotations

import argparse
import sys
from contextlib import redirect_stdout

from verify.cli.console import progress_line, show
from verify.cli.options import add_arl, add_model

SUMMARY = "check the paper's statements"
EXAMPLE = "pollak theorems 7.2 Q.4 --html report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("ids", nargs="*", metavar="ID", help="statements to show in full, such as 7.2 or M.1")
    add("--html", metavar="FILE", help="write a self-contained report")
    add(
        "--profile",
        default="quick",
        metavar="NAME",
        help="quick (the default) or thorough: 50 or 500 examples for each property test",
    )
    add("--examples", metavar="N", help="examples for each property test, whatever the profile")
    add("--seed", default="0", metavar="S", help="the seed of the property tests (default 0)")
    add("--load", metavar="FILE", help="run this Python file, and add the checks it defines")
    add_model(parser, required=False)
    add_arl(parser, required=False)


def run(arguments: argparse.Namespace) -> int:
    from verify.api.theorems import theorems

    # What a loaded file prints must not end up inside the JSON.
    with progress_line() as progress, redirect_stdout(sys.stderr):
        result = theorems(
            arguments.ids,
            profile=arguments.profile,
            seed=arguments.seed,
            examples=arguments.examples,
            html=arguments.html,
            load=arguments.load,
            pre=arguments.pre,
            post=arguments.post,
            arl=arguments.arl,
            progress=progress,
        )
    show(result, arguments.json)
    if not arguments.json:
        print(result.commentary(in_full=bool(arguments.ids)))
    return 0 if result else 1
