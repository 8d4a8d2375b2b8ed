"""Covariance matrices that are summed over blocks of frames."""

import numpy as np

from genpy.core.arrays import Floats

_FRAMES_IN_A_PRODUCT = 512  # enough to pay for a pass over the matrix


class OuterProducts:
    """The sum of each row's outer product with itself."""

    def __init__(self, size: int) -> None:
        self._total = np.zeros((size, size))
        self._waiting: list[Floats] = []

    def add(self, rows: Floats) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= _FRAMES_IN_A_PRODUCT:
            self._flush()

    def mean(self, count: int) -> Floats:
        self._flush()
        return self._total / count

    def _flush(self) -> None:
        if self._waiting:
            rows, self._waiting = np.concatenate(self._waiting), []
            self._total += rows.T @ rows
