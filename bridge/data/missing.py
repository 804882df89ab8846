"""Kinds of missing value, kept in the payload of a NaN: 0 is `.`, 1 is `.a`, 26 is `.z`.

`np.isnan` finds them all, and copying or reordering an array keeps them apart.
"""

from string import ascii_lowercase

import numpy as np
from numpy.typing import ArrayLike, NDArray

_QUIET_NAN = np.uint64(0x7FF8000000000000)
_FIRST_KEY = 2.0**1023  # where Stata puts `.`: above every number it can hold
_KEY_STEP = 2.0**1011
NAMES = (".", *(f".{letter}" for letter in ascii_lowercase))


def of_kind(kinds: ArrayLike) -> NDArray[np.float64]:
    return np.asarray(np.asarray(kinds).astype(np.uint64) | _QUIET_NAN).view(np.float64)


def named(name: str) -> float:
    return float(of_kind(NAMES.index(name)))


def kind(values: ArrayLike) -> NDArray[np.int64]:
    """Meaningful only where the value is missing."""
    bits = np.asarray(values, dtype=np.float64).view(np.uint64) & np.uint64(0x1F)
    return np.asarray(np.minimum(bits, 26)).astype(np.int64)


def ordered(values: ArrayLike) -> NDArray[np.float64]:
    """Keys that compare as Stata's values do: every number < . < .a < ... < .z."""
    values = np.asarray(values, dtype=np.float64)
    absent = np.isnan(values)
    if not absent.any():
        return values
    keys = values.copy()
    keys[absent] = _FIRST_KEY + _KEY_STEP * kind(values[absent])
    return keys
