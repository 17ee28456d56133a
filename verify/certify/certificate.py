"""The certificate format (docs/certificate.md): JSON text to exact objects."""

from __future__ import annotations

import json
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from verify.certify import limits
from verify.certify.fields import Fields
from verify.certify.grid import Grid
from verify.certify.lower import DualWitness
from verify.certify.upper import RuleWitness, TailWitness
from verify.errors import InputError, quoted
from verify.models.base import Model
from verify.models.custom import CUSTOM_PREFIX
from verify.models.pairs import parse_model

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Certificate:
    """The claim lower <= V_P(arl) <= upper. A side with no witness must be trivially true."""

    model: Model
    arl: Fraction
    lower: Fraction
    upper: Fraction
    lower_witness: DualWitness | None
    upper_witness: RuleWitness | None


def parse_json(text: str, source: str) -> dict[str, Any]:
    """The JSON object in `text`. A repeated key is refused: readers disagree on which counts."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        content = dict(pairs)
        if len(content) < len(pairs):
            raise ValueError("a key is repeated")
        return content

    cure = "give a file written by `pollak bound --save`"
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
    claim, witnesses = fields.child("claim"), fields.child("witnesses")
    lower, upper = witnesses.optional_child("lower"), witnesses.optional_child("upper")
    return Certificate(
        _model(fields.child("model"), model),
        limits.parse_arl(fields.text("arl")),
        claim.number("lower"),
        claim.number("upper"),
        None if lower is None else _dual(lower),
        None if upper is None else _rule(upper),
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


def _grid(fields: Fields) -> Grid:
    step = fields.number("step")
    first = fields.integer("first", -(10**15), 10**15)
    size = fields.integer("size", 2, limits.MAX_NODES)
    if not (step > 0 and max(-first, first + size - 1) * step <= limits.MAX_LOG_NODE):
        raise fields.problem(
            "step", f"must be positive and keep |log x| within the limit of {limits.MAX_LOG_NODE}"
        )
    return Grid(step, first, size, fields.integer("scale", -limits.MAX_SCALE, limits.MAX_SCALE))


def _require_kind(fields: Fields, kind: str) -> None:
    if fields.text("kind") != kind:
        raise fields.problem("kind", f"must be {kind!r}")


def _dual(fields: Fields) -> DualWitness:
    _require_kind(fields, "chords")
    grid = _grid(fields.child("grid"))
    weights = fields.numbers("weights", 1, min(limits.MAX_HORIZON, limits.MAX_WORK // grid.size))
    return DualWitness(
        grid, fields.number("multiplier"), weights, fields.vector("tail_value", grid.size + 1)
    )


def _rule(fields: Fields) -> RuleWitness:
    _require_kind(fields, "automaton")
    grid = _grid(fields.child("grid"))
    tail = fields.optional_child("tail")
    most_weights = min(limits.MAX_HORIZON, limits.MAX_STORED // grid.size)
    weights = fields.numbers("weights", 1 if tail is None else 0, most_weights)
    steps = max(len(weights) - 1, 0)
    boundaries = fields.numbers("boundaries", steps, steps)
    return RuleWitness(
        grid,
        fields.number("offset"),
        weights,
        boundaries,
        None if tail is None else _tail(tail, grid),
    )


def _tail(fields: Fields, grid: Grid) -> TailWitness:
    most_steps = min(limits.MAX_SETTLING_STEPS, limits.MAX_WORK // grid.size)
    return TailWitness(
        fields.number("boundary"),
        fields.integer("settling_steps", 1, most_steps),
        fields.number("survival"),
        fields.vector("mass", grid.size),
        fields.vector("delay", grid.size),
    )
