"""How a search ended, and what to try next."""

from __future__ import annotations

import logging
from typing import NamedTuple

from verify.certify.conditions import Rejected
from verify.core.clock import OutOfTime
from verify.core.errors import InputError

# scipy raises RuntimeError for a singular matrix, and ValueError (of which LinAlgError is one) for
# a lost root. A nan that becomes a position in an array raises IndexError.
FAILURES = (OutOfTime, Rejected, ArithmeticError, ValueError, RuntimeError, IndexError)

_ANOTHER_WAY = "raise rtol, or try another method"

_log = logging.getLogger(__name__)


class PastLimit(ArithmeticError):
    """The next stage is too large. The message names the limit, such as "3,000 weights"."""


class Ending(NamedTuple):
    reason: str
    cure: str
    at_a_limit: bool = False  # of time or of size

    @property
    def note(self) -> str:
        """What to tell a user whose bracket is too wide."""
        return f"the width asked for was not reached {self.reason}; {self.cure}"


FINISHED = Ending("because this is the narrowest bracket the method finds here", "raise rtol")
OUT_OF_TIME = Ending("within the time limit", "raise the time limit or rtol", at_a_limit=True)
REJECTED = Ending("because the checker rejected the best that the search found", _ANOTHER_WAY)


def ending_of(failure: Exception) -> Ending:
    """For one of `FAILURES`. Bad input is no failure of the search, so it is raised again."""
    if isinstance(failure, InputError):
        raise failure
    if isinstance(failure, OutOfTime):
        return OUT_OF_TIME
    if isinstance(failure, PastLimit):
        return Ending(f"because of the limit of {failure}", "raise rtol", at_a_limit=True)
    _log.info("a numerical failure: %r", failure, exc_info=failure)
    if isinstance(failure, Rejected):
        return REJECTED
    return Ending("because the search broke down in floating point", _ANOTHER_WAY)
