"""Array types. Kernels take their compiled signatures from these annotations."""

from typing import TypeAlias

import numpy as np

Ints: TypeAlias = np.ndarray[tuple[int], np.dtype[np.int64]]
Ints32: TypeAlias = np.ndarray[tuple[int], np.dtype[np.int32]]
Grid: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.int64]]
Grid32: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.int32]]
Floats: TypeAlias = np.ndarray[tuple[int], np.dtype[np.float64]]
FloatGrid: TypeAlias = np.ndarray[tuple[int, int], np.dtype[np.float64]]

INT_MAX = 2**63 - 1


def ints(size: int) -> Ints:
    """Zeros, which cost no memory until they are written."""
    return np.zeros(size, np.int64)


def grid(rows: int, columns: int) -> Grid:
    return np.zeros((rows, columns), np.int64)
