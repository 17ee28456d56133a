"""The certificate format (docs/certificate.md): JSON text to exact objects."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

from verify.certify import limits
from verify.certify.fields import Fields
from verify.certify.kinds import LOWER_KINDS, UPPER_KINDS
from verify.certify.witness import LowerWitness, UpperWitness
from verify.core.errors import InputError, quoted
from verify.core.options import parse_arl
from verify.models.base import Model
from verify.models.custom import CUSTOM_PREFIX
from verify.models.pairs import parse_model

FORMAT_VERSION = 1

_W = TypeVar("_W")


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim lower <= V_P(arl) <= upper. A side with no witness must be trivially true."""

    model: Model
    arl: Fraction
    lower: Fraction
    upper: Fraction
    lower_witness: LowerWitness | None
    upper_witness: UpperWitness | None


def parse_json(text: str, source: str) -> dict[str, Any]:
    """The JSON object in `text`. A repeated key is refused: readers disagree on which counts."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            raise ValueError("a key is repeated")
        return content

    cure = "give a file written by `pollak bound --save`"
    if sum(map(text.count, "[{,")) > limits.MAX_JSON_ENTRIES:
        raise InputError(
            f"{source} has more than the limit of {limits.MAX_JSON_ENTRIES:,} entries; {cure}"
        )
    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source} is truncated or is not a certificate "
            f"(invalid JSON at line {error.lineno}); {cure}"
        ) from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{source} is not a certificate: it repeats a key, holds a huge number "
            f"or is nested too deeply; {cure}"
        ) from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError(f"{source} is not a certificate: it has no format_version; {cure}")
    return document


def read_certificate(document: dict[str, Any], model: Model | None = None) -> Certificate:
    """Validate shapes and limits, or raise `InputError`. `model` stands for a custom model."""
    fields = Fields(document)
    version = fields.integer("format_version", 1, 10**18)
    if version > FORMAT_VERSION:
        raise InputError(
            f"the certificate has format version {version}, newer than this release reads "
            f"({FORMAT_VERSION}); upgrade pollak-verify"
        )
    model, arl = _model(fields.child("model"), model), parse_arl(fields.text("arl"))
    claim, witnesses = fields.child("claim"), fields.child("witnesses")
    lower, upper = claim.number("lower"), claim.number("upper")
    dual = _witness(witnesses.optional_child("lower"), LOWER_KINDS)
    rule = _witness(witnesses.optional_child("upper"), UPPER_KINDS)
    # The witness of a trivial side is never checked, so nothing may show it or run it.
    return Certificate(
        model, arl, lower, upper, dual if lower > 1 else None, rule if upper < arl else None
    )


def _model(fields: Fields, given: Model | None) -> Model:
    pre, post = fields.text("pre"), fields.text("post")
    if given is None:
        if pre.startswith(CUSTOM_PREFIX):
            raise InputError(
                f"the certificate is for {quoted(pre)}, a model defined in Python; "
                "check it with verify.check(path, model=your_model)"
            )
        return parse_model(pre, post)
    if (pre, post) != (given.pre, given.post):
        raise InputError(
            f"the certificate is for {quoted(pre)}, not for {quoted(given.pre)}; "
            "pass the model it was made with, or none for built-in laws"
        )
    if not given.certifiable:
        raise InputError("the model has no enclosures; give pre_enclosure and post_enclosure")
    return given


def _witness(fields: Fields | None, kinds: dict[str, Callable[[Fields], _W]]) -> _W | None:
    if fields is None:
        return None
    kind = fields.text("kind")
    if kind not in kinds:
        raise InputError(
            f"the certificate has a witness of the unknown kind {quoted(kind)}; "
            "if a newer release wrote it, upgrade pollak-verify"
        )
    return kinds[kind](fields)
