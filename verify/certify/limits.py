"""What a certificate may hold. The reader refuses more before it allocates anything."""

from __future__ import annotations

MAX_BYTES = 64 * 2**20
MAX_JSON_ENTRIES = 10**6
MAX_NODES = 2**19
MAX_HORIZON = 100_000  # weights of one witness
MAX_SETTLING_STEPS = 1_000_000
MAX_STORED = 10**8  # nodes x weights of a rule: 8 bytes each are held during the check
MAX_WORK = 10**9  # nodes x steps of one witness: about a microsecond each
MAX_LOG_NODE = 200
MAX_SCALE = 400
