"""Making and saving figures. matplotlib is an optional extra."""

from __future__ import annotations

import io
import threading
from pathlib import Path
from typing import TYPE_CHECKING

from verify.core.errors import InputError, quoted
from verify.core.files import PathLike, require_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_DRAWING = threading.Lock()  # matplotlib shares its fonts and its parser between figures


def new_figure(width: float = 7, height: float = 4) -> Figure:
    """An empty figure, of a size in inches, that needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            'plotting needs matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` '
            "in the project's folder"
        ) from None
    return Figure(figsize=(width, height), layout="constrained")


def require_plottable(path: PathLike) -> None:
    """Refuse, before any long computation, a figure that could not be saved."""
    _format(path)
    require_writable(path)
    new_figure()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure atomically, in the format that its name ends with."""
    image = io.BytesIO()
    with _DRAWING:
        figure.savefig(image, format=_format(path), dpi=150)
    write_atomically(path, image.getvalue())


def _format(path: PathLike) -> str:
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in _FORMATS:
        raise InputError(f"cannot tell the format of {quoted(path)}: end it in .png, .svg or .pdf")
    return ending
