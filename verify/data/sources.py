"""Opening a file, standard input or an example."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import resources
from io import BufferedIOBase
from typing import cast

from verify.core.errors import InputError, quoted
from verify.core.files import PathLike
from verify.data.lines import Lines, Waiting, require_encoding

EXAMPLE_PREFIX = "example:"
EXAMPLES = ("nile", "coal_disasters")


@contextmanager
def opened(source: PathLike, encoding: str | None, waiting: Waiting) -> Iterator[Lines]:
    """The lines of a file, of standard input for `-`, or of an example."""
    name = os.fspath(source)
    if encoding is not None:
        require_encoding(encoding)
    if source == "-":
        if not hasattr(sys.stdin, "buffer"):
            raise InputError("there is no standard input to read; give a file")
        yield Lines(cast(BufferedIOBase, sys.stdin.buffer), "standard input", encoding, waiting)
        return
    try:
        with waiting():  # for the other end of a named pipe
            stream = _example(name) if name.startswith(EXAMPLE_PREFIX) else open(name, "rb")  # noqa: SIM115
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"cannot read {name}: {cause}; check the path") from None
    with stream:
        yield Lines(stream, name, encoding, waiting)


def _example(name: str) -> BufferedIOBase:
    stem = name.removeprefix(EXAMPLE_PREFIX).removesuffix(".csv")
    if stem not in EXAMPLES:
        known = " or ".join(EXAMPLE_PREFIX + example for example in EXAMPLES)
        raise InputError(f"there is no {quoted(name)}; give {known}")
    return cast(
        BufferedIOBase, (resources.files("verify.data.examples") / f"{stem}.csv").open("rb")
    )
