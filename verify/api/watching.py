"""One run of `detect`, from opening its data to saving its trace and its plot."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

from verify.core.errors import InputError, quoted
from verify.core.files import PathLike, require_writable
from verify.data.cautions import Cautions
from verify.data.frames import Labelled, frame_series, has_index, index_of, is_frame
from verify.data.lines import Waiting
from verify.data.reader import Column
from verify.data.series import Series
from verify.data.sources import opened
from verify.detectors.online import Detector
from verify.detectors.watching import Watch
from verify.report.detection import detection_figure
from verify.report.figures import require_plottable, save_figure
from verify.report.trace import TraceFile


class Options(NamedTuple):
    """As for `detect`."""

    restart: bool
    column: str | int | None
    label: str | int | None
    decimal: str | None
    encoding: str | None
    reverse: bool
    plot: PathLike | None
    trace: PathLike | None
    certificate: object


@contextmanager
def watching(
    data: Any,
    make: Callable[[], Detector],
    options: Options,
    cautions: Cautions,
    waiting: Waiting = nullcontext,
) -> Iterator[Watch]:
    """`detect`'s alarms as they come. The files are saved at the end, or at an interrupt."""
    if options.decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark is '.' or ',', not {quoted(options.decimal)}")
    _require_outputs(data, options)
    with ExitStack() as stack:
        series: Series
        ready = trace = None
        if isinstance(data, str | os.PathLike):
            lines = stack.enter_context(opened(data, options.encoding, waiting))
            if data == "-":  # a live stream may be slow to begin; a file's faults are found first
                ready = make()
            column, label = (n if n is None else str(n) for n in (options.column, options.label))
            series = Column(lines, column, label, options.decimal, options.reverse, cautions)
        else:
            series = _in_memory(data, options, cautions)
        watch = Watch(ready or make(), series, options.restart, cautions)
        if options.plot is not None:
            watch.keep_history()
        if options.trace is not None:
            trace = stack.enter_context(closing(TraceFile(options.trace)))
            watch.recorders.append(trace.add)
        try:
            yield watch
        except KeyboardInterrupt:
            _save(watch, trace, options.plot)
            raise
        _save(watch, trace, options.plot)


def _in_memory(data: Any, options: Options, cautions: Cautions) -> Series:
    if options.decimal is not None or options.encoding is not None:
        raise InputError("decimal and encoding are for a file; leave them out")
    if is_frame(data):
        return frame_series(data, options.column, options.label, options.reverse, cautions)
    if options.column is not None or options.label is not None:
        raise InputError("column and label are for a file or a frame; leave them out")
    if has_index(data):
        return Labelled(data, index_of(data), options.reverse, cautions)
    return Series(list(Series(data))[::-1] if options.reverse else data)


def _require_outputs(data: object, options: Options) -> None:
    """Refuse at once a file that cannot be written, or that would replace another of the run's."""
    if options.plot is not None:
        require_plottable(options.plot)
    if options.trace is not None:
        require_writable(options.trace)
    taken = [path for path in (data, options.certificate) if isinstance(path, str | os.PathLike)]
    for output in (options.plot, options.trace):
        if output is not None:
            if any(_is_same_file(output, path) for path in taken):
                raise InputError(f"{output} is another file of this run; choose a new name")
            taken.append(output)


def _is_same_file(one: PathLike, other: PathLike) -> bool:
    try:
        return os.path.samestat(os.stat(one), os.stat(0 if other == "-" else other))
    except (OSError, ValueError):
        return os.path.abspath(one) == os.path.abspath(other)


def _save(watch: Watch, trace: TraceFile | None, plot: PathLike | None) -> None:
    if trace is not None:
        trace.save()
    if plot is not None:
        with np.errstate(all="ignore"):
            save_figure(detection_figure(watch), plot)
