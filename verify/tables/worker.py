"""A local worker: one task a line on standard input, one outcome a line on standard output."""

from __future__ import annotations

import json
import os
import queue
import signal
import threading


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    outcomes = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a library prints must not pass for an outcome
    # Windows hangs a library that looks at standard input, as numpy does when it is loaded, while
    # a thread waits on it. So the tasks move to a descriptor that no library knows.
    lines = os.fdopen(os.dup(0))
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in lines:
            if line.endswith("\n"):
                tasks.put(line)
        os._exit(0)  # the parent is gone, perhaps killed: leave nothing running

    threading.Thread(target=listen, daemon=True).start()
    from verify.tables.solving import solve

    while True:
        outcome = solve(json.loads(tasks.get()))
        try:
            print(json.dumps(outcome), file=outcomes, flush=True)
        except OSError:  # a closed pipe is EPIPE, or EINVAL on Windows
            os._exit(0)


if __name__ == "__main__":
    serve()
