"""The work on one cell. Task and outcome are plain data, so a worker needs none of our files."""

from __future__ import annotations

import json
import threading
from fractions import Fraction
from typing import Any, TypedDict

from verify.core.clock import Clock
from verify.core.errors import InputError
from verify.core.exact import parse_number
from verify.core.memo import fresh_memory
from verify.core.options import parse_arl, parse_time_limit
from verify.core.release import VERSION

# A certificate that missed its width records under this key what was asked for. Asking the same
# again would only repeat the miss.
_MISSED = "missed"

# Threads would take turns in Arb anyway, and each would spend its time limit waiting.
_ONE_AT_A_TIME = threading.Lock()


class Task(TypedDict):
    pre: str
    post: str
    arl: str
    options: dict[str, str]  # keywords of `bound`
    saved: str | None  # the text of the cell's file from an earlier run


class Outcome(TypedDict, total=False):
    error: str  # if there is no bracket
    lower: str
    upper: str
    reached: bool
    note: str | None
    certificate: str  # the text to save; absent if the saved one stands
    distrust: str  # what was wrong with the saved one
    release: str  # of the package that solved it
    blamed: bool  # its worker died, perhaps of another cell that ran there


def solve(task: Task) -> Outcome:
    """The cell's bracket, from the saved certificate if the checker accepts it, else afresh."""
    with _ONE_AT_A_TIME:
        try:
            return _solve(task) | {"release": VERSION}
        except Exception as error:
            return failure(error)


def failure(error: BaseException) -> Outcome:
    """The outcome of a cell that raised."""
    if isinstance(error, MemoryError):
        return Outcome(error="it ran out of memory; run again, with fewer jobs or a wider rtol")
    message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    printable = "".join(c if c.isprintable() else " " for c in message[:1000])
    return Outcome(error=" ".join(printable.split()).rstrip(":"))


@fresh_memory()
def _solve(task: Task) -> Outcome:
    from verify.models.pairs import parse_model
    from verify.search.minimax import minimax_bound, width_asked

    model, options = parse_model(task["pre"], task["post"]), task["options"]
    arl, width = parse_arl(task["arl"]), width_asked(model, options.get("rtol"))
    remarks, saved = Outcome(), None
    if task["saved"] is not None:
        try:
            saved = _rechecked(task["saved"], task)
        except InputError as error:
            remarks["distrust"] = failure(error)["error"]
    if saved is not None:
        if _width(saved) <= width:
            return _bracket(saved, None)
        if saved.get(_MISSED) == options:
            return _bracket(saved, _EARLIER_MISS)

    clock = Clock(parse_time_limit(options.get("time_limit")))
    result = minimax_bound(model, arl, width, clock, second_core=False)  # the cells fill them
    document = result.certificate
    assert document is not None  # every built-in law has enclosures
    if not result.reached:
        document = min(document, saved or document, key=_width) | {_MISSED: options}
    remarks["certificate"] = json.dumps(document, indent=1) + "\n"
    return remarks | _bracket(document, None if result.reached else result.note)


_EARLIER_MISS = (
    "the width asked for was not reached in an earlier run; "
    "change time_limit or rtol, or delete the certificate, to try again"
)


def _rechecked(text: str, task: Task) -> dict[str, Any]:
    """The certificate in `text`, or `InputError` unless it proves a bracket for this very cell."""
    from verify.certify.certificate import parse_json, read_certificate
    from verify.certify.timed import rejection_in_time

    document = parse_json(text, "it")
    certificate = read_certificate(document)
    problem = certificate.model.pre, certificate.model.post, certificate.arl
    if problem != (task["pre"], task["post"], Fraction(task["arl"])):
        raise InputError("it is for another model or ARL")
    if (reason := rejection_in_time(certificate)) is not None:
        raise InputError(reason)
    if certificate.lower < 1:
        raise InputError("its lower bound is below 1")
    return document


def _ends(document: dict[str, Any]) -> tuple[Fraction, Fraction]:
    claim = document["claim"]
    return parse_number(claim["lower"], "lower"), parse_number(claim["upper"], "upper")


def _width(document: dict[str, Any]) -> Fraction:
    lower, upper = _ends(document)
    return (upper - lower) / lower


def _bracket(document: dict[str, Any], note: str | None) -> Outcome:
    lower, upper = _ends(document)
    return Outcome(lower=str(lower), upper=str(upper), reached=note is None, note=note)
