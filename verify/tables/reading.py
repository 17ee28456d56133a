"""A TOML file as editors save it: any Unicode encoding or Windows-1252, any line ending."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from verify.core.errors import InputError, quoted
from verify.core.files import PathLike, detect_encoding

MAX_BYTES = 2**18


def read_toml(path: PathLike) -> tuple[dict[str, Any], bool]:
    """The file's content, with decimals as text, and whether its code page had to be guessed."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).lower()
        raise InputError(f"cannot read {path}: {cause}; check the path") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes; check the path")
    text, guessed = _decode(data, path)
    # DOS tools end a file with Ctrl-Z, joined files hold byte-order marks, and text copied from a
    # web page holds no-break spaces.
    text = text.rstrip("\x1a").replace("\ufeff", "").replace("\xa0", " ")
    lines = re.split(r"\r\n?|\n", text)
    try:
        # Going through a float would round the user's digits.
        return tomllib.loads("\n".join(lines), parse_float=lambda x: x.replace("_", "")), guessed
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {_explain(str(error), lines)}") from None
    except (ValueError, RecursionError):
        raise InputError(
            f"{path} holds a huge number or is nested too deeply; give a table's spec"
        ) from None


def _decode(data: bytes, path: PathLike) -> tuple[str, bool]:
    encoding = detect_encoding(data)
    try:
        return data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{path} is damaged or is not text; save it again as UTF-8") from None
    # Byte by byte, as one pasted character must not spoil the UTF-8 around it.
    text = data.decode(encoding, errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", _windows_character, text), True


def _windows_character(escaped: re.Match[str]) -> str:
    return escaped[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _explain(message: str, lines: list[str]) -> str:
    cause = message[0].lower() + message[1:]
    place = re.search(r"at line (\d+), column", message)
    if place is None:
        return f"{cause}; close every quote and bracket"
    line = lines[int(place[1]) - 1]
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        cure = 'use straight quotes (")'
    elif line.startswith("```"):
        cure = "remove this line"
    elif "\\" in line:
        cure = "put text that holds a backslash in single quotes"
    else:
        cure = 'write each key once, as arl = [10, 100], with laws and fractions in quotes: "1/4"'
    return f"{cause} in {quoted(line)}; {cure}"
