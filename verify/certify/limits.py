"""What a certificate may hold. The reader refuses more before it allocates anything."""

from __future__ import annotations

from fractions import Fraction

from verify.errors import InputError
from verify.exact import number_text, parse_number

MAX_ARL = 10**8
MAX_BYTES = 64 * 2**20
MAX_JSON_ENTRIES = 10**6
MAX_NODES = 2**19
MAX_HORIZON = 100_000  # weights of one witness
MAX_SETTLING_STEPS = 1_000_000
MAX_STORED = 10**8  # nodes x weights of a rule: 8 bytes each are held during the check
MAX_WORK = 10**9  # nodes x steps of one witness: about a microsecond each
MAX_LOG_NODE = 200
MAX_SCALE = 400


def parse_arl(value: object) -> Fraction:
    """The ARL gamma, exactly, or `InputError`."""
    arl = parse_number(value, "the ARL")
    if arl <= 1:
        raise InputError(
            f"the ARL must be greater than 1, not {str(value).strip()}: "
            "every rule takes at least one observation"
        )
    if arl > MAX_ARL:
        raise InputError(f"the ARL is above the limit of {MAX_ARL:,}; ask for a smaller one")
    return parse_number(number_text(arl), "the ARL, written out,")  # as a certificate holds it
