"""Bracket V_P for each model and ARL of a TOML file, into CSV, Markdown and LaTeX, with a
certificate for each cell. Run it again to resume. Exit status 1 if a cell fails."""

from __future__ import annotations

import argparse

from verify.cli.console import logged_warnings, progress_line, show, warn

SUMMARY = "make a certified table over models and ARLs"

EXAMPLE = "pollak table spec.toml --out results"

_SPEC = """A spec:

  arl = [100, 1000]
  rtol = 1e-6                  # optional, like digits, time_limit and title

  [[models]]                   # repeat for more models
  pre = "normal:0,1"
  post = ["normal:0.5,1", "normal:1,1"]
  label = ["small", "large"]   # optional
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = _SPEC
    parser.add_argument("spec", metavar="SPEC.toml", help="the models and ARLs")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the folder for the tables and certificates"
    )
    parser.add_argument("--jobs", metavar="N", help="local processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")


def run(arguments: argparse.Namespace) -> int:
    from verify.api.table import table

    with logged_warnings(), progress_line() as progress:
        result = table(
            arguments.spec,
            arguments.out,
            jobs=arguments.jobs,
            scheduler=arguments.scheduler,
            progress=progress,
        )
    show(result, arguments.json)
    for warning in result.warnings:
        warn(warning)
    for cell in result.cells:
        if cell.error or cell.note:
            warn(f"{cell.place()}{' failed' if cell.error else ''}: {cell.error or cell.note}")
    return 1 if result.failed else 0
