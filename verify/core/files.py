"""Reading and writing users' files."""

from __future__ import annotations

import codecs
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from verify.core.errors import InputError

PathLike = str | os.PathLike[str]

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(head: bytes) -> str:
    """The Unicode encoding of a file that begins with `head`, by its mark or its zero bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_text(path: PathLike, max_bytes: int) -> str:
    """The text of a file of at most `max_bytes`. Bytes that do not decode become U+FFFD."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {_cause(error)}; check the path") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes:,} bytes; check the path")
    return data.decode(detect_encoding(data), errors="replace")


def require_writable(path: PathLike) -> None:
    """Refuse a destination that cannot be written, before any long computation."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"cannot write {str(path)!r}: it is not a regular file; give a file name")
    try:
        probe = _sibling(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_atomically(path: PathLike, content: str | bytes | Iterable[bytes]) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    require_writable(path)
    target = Path(os.path.realpath(path))
    draft = _sibling(target)
    try:
        with open(draft, "xb") as file:
            pieces = content.encode() if isinstance(content, str) else content
            file.writelines([pieces] if isinstance(pieces, bytes) else pieces)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        draft.unlink(missing_ok=True)


def _sibling(target: Path) -> Path:
    return target.with_name(f".pollak-{secrets.token_hex(6)}.tmp")


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {_cause(error)}; choose a folder you can write to")


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
