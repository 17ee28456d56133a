"""`verify.check`: prove a certificate's claim again, from the certificate alone."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from verify.certify.certificate import Certificate, parse_json, read_certificate
from verify.certify.limits import MAX_BYTES
from verify.certify.timed import rejection_in_time
from verify.certify.verdict import Check
from verify.core.bound import Bound
from verify.core.errors import InputError, quoted
from verify.core.exact import Number
from verify.core.files import PathLike, read_text
from verify.core.memo import fresh_memory
from verify.models.base import Model

CertificateSource = PathLike | Bound | dict[str, Any]


@fresh_memory()
def check(
    certificate: CertificateSource,
    *,
    model: Model | None = None,
    time_limit: Number | None = None,
    progress: Callable[[str], None] | None = None,
) -> Check:
    """Decide whether a certificate proves its claim lower <= V_P(arl) <= upper.

    The lower bound is the dual of the paper's Theorem 6.2, and the upper bound is a rule's risk.
    `certificate` is a file's path, a result of `bound`, or the parsed JSON. One made for a
    `CustomModel` needs that `model` again. Anything that is not a well-formed certificate within
    the limits raises `InputError`. So does a check that is forecast to take more than `time_limit`
    seconds (default 1800), or that turns out to. `progress` is called with a line of text now
    and then.

    >>> import verify
    >>> verify.check(verify.bound("bernoulli:1/4", "bernoulli:1/2", arl=3)).headline()
    'valid: 1.8 <= V_P(3) <= 1.8'
    """
    parsed = load(certificate, model)
    reason = rejection_in_time(parsed, time_limit, progress)
    lower, upper = (parsed.lower, parsed.upper) if reason is None else (None, None)
    return Check(
        reason is None, lower, upper, reason, parsed.model.pre, parsed.model.post, parsed.arl
    )


def load(source: CertificateSource, model: Model | None = None) -> Certificate:
    """Read a certificate without checking it."""
    if model is not None and not isinstance(model, Model):
        raise InputError(f"model must be a verify.CustomModel, not {quoted(model)}")
    if isinstance(source, Bound):
        if source.certificate is None:
            raise InputError("an estimate has no certificate to check; give the model enclosures")
        source = source.certificate
    if isinstance(source, str | os.PathLike):
        source = parse_json(read_text(source, MAX_BYTES), os.fspath(source))
    if not isinstance(source, dict):
        raise InputError(
            f"{quoted(source)} is not a certificate; give a path, a result of bound() or a dict"
        )
    return read_certificate(source, model)
