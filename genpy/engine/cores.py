"""The cores that this process may run on. It loads no compiled code, so it can be asked before OpenMP starts."""

import os


def usable_cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else list(range(os.cpu_count() or 1))
