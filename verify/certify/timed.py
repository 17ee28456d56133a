"""The checker under a time limit. Passing a limit is an `InputError`, and never a verdict."""

from __future__ import annotations

import time
from collections.abc import Callable

from verify.certify.certificate import Certificate
from verify.certify.checker import forecast, rejection
from verify.core.errors import InputError
from verify.core.exact import Number
from verify.core.machine import memory_limit
from verify.core.options import parse_time_limit
from verify.core.pulse import on_pulse

DEFAULT_TIME_LIMIT = 1800
_SECOND = 10**9  # in nanoseconds
_BETWEEN_REPORTS = _SECOND // 2


def rejection_in_time(
    certificate: Certificate,
    time_limit: Number | None = None,
    progress: Callable[[str], None] | None = None,
) -> str | None:
    """`rejection`, unless it would pass the time limit or fill the memory."""
    seconds = parse_time_limit(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
    limit = f"time limit of {seconds:g} s"
    cure = "raise it with `pollak check --time-limit SECONDS` (time_limit in Python)"
    started = reported = time.monotonic_ns()
    outlook = ""

    def keep_time() -> None:
        nonlocal reported
        now = time.monotonic_ns()
        if now - started > seconds * _SECOND:
            raise InputError(f"the check reached its {limit}, with no verdict; {cure}")
        if progress is not None and now - reported > _BETWEEN_REPORTS:
            reported = now
            progress(f"checking: {(now - started) // _SECOND:,} s{outlook}")

    with on_pulse(keep_time):
        cost = forecast(certificate)
        if cost.nanoseconds > seconds * _SECOND:
            raise InputError(f"the check is forecast to take {cost}, past the {limit}; {cure}")
        if cost.bytes > (memory := memory_limit()):
            raise InputError(
                f"the check is forecast to take {cost}, and only {memory // 2**20:,} MB of memory "
                "can be had; check it where there is more"
            )
        outlook = f" of {cost}"
        if progress is not None:
            progress(f"checking: 0 s{outlook}")
        return rejection(certificate)
