"""Small array tools that several estimators share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
Codes = NDArray[np.intp]
COMPLEX_STEP = 1e-30


def group_codes(frame: pd.DataFrame, names: Sequence[str]) -> Codes:
    """0, 1, ... for the distinct combinations, in sorted order, so that nested codes align."""
    codes = np.zeros(len(frame), dtype=np.intp)
    for position, name in enumerate(names):
        own, levels = pd.factorize(frame[name].to_numpy(), sort=True)
        codes = pd.factorize(codes * len(levels) + own, sort=True)[0] if position else own
    return codes


class Summer:
    """Adds up the rows of an array by group. Row i belongs to group `codes[i]`."""

    def __init__(self, codes: Codes, count: int | None = None) -> None:
        self.codes = codes
        self.count = int(codes.max(initial=-1)) + 1 if count is None else count
        rows = len(codes)
        self._matrix = sparse.csc_array(
            (np.ones(rows), codes, np.arange(rows + 1)), shape=(self.count, rows)
        )

    def __call__(self, values: Array) -> Array:
        flat = values.reshape(len(values), values[:1].size)
        return (self._matrix @ flat).reshape(self.count, *values.shape[1:])

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.codes, minlength=self.count)

    def weighted(self, weights: Array, values: Array) -> Array:
        """The sums of weights * values, without forming that product."""
        matrix = self._matrix
        return sparse.csc_array((weights, matrix.indices, matrix.indptr), matrix.shape) @ values

    @cached_property
    def first_rows(self) -> Codes:
        first = np.zeros(self.count, dtype=np.intp)
        first[self.codes[::-1]] = np.arange(len(self.codes))[::-1]
        return first


def weighted_cross_product(left: Array, weights: Array, right: Array | None = None) -> Array:
    """left' diag(weights) right, in blocks of rows that stay in the cache."""
    right = left if right is None else right
    size = max(30_000 // max(left.shape[1], 1), 256)
    total = np.zeros((left.shape[1], right.shape[1]))
    for start in range(0, len(left), size):
        rows = slice(start, start + size)
        total += (left[rows].T * weights[rows]) @ right[rows]
    return total


def transposed(matrices: Array) -> Array:
    return np.swapaxes(matrices, -1, -2)


def product(left: Array, right: Array) -> Array:
    """Stacked matrix products. With one inner term, plain multiplication is many times faster."""
    return left * right if left.shape[-1] == 1 else left @ right


def inverse(matrices: Array) -> Array:
    return 1 / matrices if matrices.shape[-1] == 1 else np.linalg.inv(matrices)


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition: a root of the cross-product that loses no digits."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def jacobian(function: Callable[[Array], Array], at: Array) -> Array:
    """Derivatives of an analytic function, exact to rounding, by the complex step."""
    steps = 1j * COMPLEX_STEP * np.eye(len(at))
    columns = [function(at + step).imag / COMPLEX_STEP for step in steps]
    return np.column_stack(columns) if columns else np.zeros((len(function(at)), 0))


def central_hessian(gradient: Callable[[Array], Array], at: Array, step: float = 1e-4) -> Array:
    def row(axis: Array) -> Array:
        def slope(width: float) -> Array:
            return (gradient(at + width * axis) - gradient(at - width * axis)) / (2 * width)

        # A likelihood is a quartic in a scale close to zero, and extrapolation is exact for that.
        near_zero = step / 10 < abs(at @ axis) < 300 * step
        return (4 * slope(step) - slope(2 * step)) / 3 if near_zero else slope(step)

    hessian = np.array([row(axis) for axis in np.eye(len(at))])
    return (hessian + hessian.T) / 2
