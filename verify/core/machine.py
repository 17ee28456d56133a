"""What this computer lets a process have."""

from __future__ import annotations

import os
import sys


def memory_limit() -> int:
    """In bytes; `sys.maxsize` where the system does not say. FLINT aborts if it runs out."""
    if sys.platform == "win32":
        return sys.maxsize
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min((size for size in (allowed, installed) if size > 0), default=sys.maxsize)


def cores() -> int:
    """How many this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
