import numpy as np

HAS_THREADS: bool

def available_paths() -> list[str]: ...

class KernelSet:
    path: str
    mixed: bool
    real: np.dtype[np.floating]
    def __init__(self, path: str | None = None, mixed: bool = False) -> None: ...
