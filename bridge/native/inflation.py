"""The highest peak of a zero-inflated likelihood, which has several when excess zeros are few."""

from collections.abc import Iterator

import numpy as np

from bridge.native.arrays import Array
from bridge.native.likelihood import RowLikelihood
from bridge.native.optimise import Maximum, maximise
from bridge.spec.errors import FitError

WELL_DETERMINED = 0.3  # a standard error of the inflation's predictor that leaves one peak


def _shapes(columns: Array, positive: Array) -> Iterator[Array]:
    """Values of the inflation's predictor: low, and then rising to either end of each column."""
    yield np.full(len(columns), -3.0)
    for column in np.hstack([columns, -columns]).T:
        if np.ptp(column) == 0:
            continue
        last = column[positive].max()
        yield from (slope * (column - last) / column.std() for slope in (1.5, 6))
        if (column > last).any():  # every row past the last count may be an excess zero
            first = column[column > last].min()
            yield 8 * (2 * column - first - last) / (first - last)


def highest_peak(rows: RowLikelihood, basis: Array, columns: Array) -> Maximum:
    """`columns` are the inflation's own, and `basis` is the optimiser's for them."""
    best = first = rows.maximise()
    at = slice(rows.own.start, rows.own.start + basis.shape[1])
    errors = np.linalg.norm(best.root[at], axis=1)
    if best.converged and (errors < WELL_DETERMINED).all() and (best.flat[at] ** 2).sum() < 1e-6:
        return best
    for shape in _shapes(columns, rows.family.y[:, 0] > 0):
        start = first.theta.copy() if first.converged and not first.flat.size else rows.start()
        start[at] = basis.T @ shape / len(basis)
        try:
            other = maximise(rows, start, flat_below=rows.flat_below)
        except FitError:
            continue
        if other.value + 1e-7 * other.converged > best.value + 1e-7 * best.converged + 1e-9:
            best = other
    return best
