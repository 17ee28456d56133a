"""Time and memory of one whole `pollak` process."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple


class Measured(NamedTuple):
    output: dict
    seconds: float
    megabytes: float


def pollak(*arguments):
    command = [sys.executable, "-m", "verify", *map(str, arguments), "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Measured(json.loads(output), time.perf_counter() - started, kilobytes / 1024)
