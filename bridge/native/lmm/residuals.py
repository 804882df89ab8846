"""Residual covariance structures.

Every entry of the block-diagonal matrix R is one of a few distinct values, `entries(theta)`.
A structure is that function, and a code for which value each entry takes.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.native.arrays import Array, Codes, Summer, group_codes, jacobian
from bridge.native.fit import Estimates, Parameter, Scale
from bridge.native.random_effects import Spread, spread_estimates
from bridge.spec.multilevel import LinearMixed

UNCORRELATED = 50.0  # a value of the decay parameter at which every correlation is exactly zero


@dataclass(frozen=True)
class Batch:
    """The blocks of one size."""

    rows: Codes  # (blocks, size)
    patterns: Codes  # (distinct patterns, size, size): codes into the entries
    which: Codes  # each block's pattern


@dataclass(frozen=True)
class Structure:
    """`entries` is in standard units, and takes only the structure's own parameters."""

    entries: Callable[[Array], Array]
    start: Array
    batches: list[Batch]
    spreads: list[Spread]
    correlation: tuple[Callable[[Array], Array], Scale] | None = None

    def has_vanished(self, theta: Array, flat: Array) -> bool:
        """Whether the one flat direction is a decaying correlation that has gone to zero."""
        if self.correlation is None or flat.shape[1] != 1 or abs(flat[-1, 0]) < 0.99:
            return False
        return bool(np.abs(self.entries(theta[-2:])[1:]).max() < 1e-4)

    def estimates(self, as_sd: bool, theta: Array, root: Array) -> Estimates:
        found = Estimates((), root[:0])
        if self.correlation is not None:
            rho, limits = self.correlation
            parameter = Parameter(
                "rho", float(rho(theta)[0]), "variance", limits=limits, tested=False
            )
            if theta[-1] == UNCORRELATED:
                parameter = Parameter("rho", 0.0, "variance", "boundary")
            found = Estimates.by_delta_method([parameter], jacobian(rho, theta), root)
        for spread in self.spreads:
            found += spread_estimates(spread, as_sd, theta, root)
        return found


def _blocks(groups: Codes, time: Array) -> list[Codes]:
    order = np.lexsort((time, groups))
    sizes = np.bincount(groups)
    starts = np.cumsum(sizes) - sizes
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]


def _batch(rows: Codes, codes: Codes) -> Batch:
    if rows.shape[1] == 1:
        distinct, which = np.unique(codes.ravel(), return_inverse=True)
        return Batch(rows, distinct[:, None, None], which)
    patterns, which = np.unique(codes, axis=0, return_inverse=True)
    return Batch(rows, patterns, which.ravel())


def build_structure(
    spec: LinearMixed, data: pd.DataFrame, residuals: Array, unit: float
) -> Structure:
    """`residuals` are those of least squares, in units of `unit`."""
    kind = spec.residuals.structure
    share = 0.5 if any(level.blocks for level in spec.levels) else 1.0  # of the variance, to start
    if kind == "independent":
        return _independent(spec.residuals.by, data, unit, share)
    groups = group_codes(data, [level.group for level in spec.levels])
    time = data[spec.residuals.time].to_numpy() if spec.residuals.time else np.zeros(len(data))
    blocks = _blocks(groups, time)
    if kind == "exchangeable":
        return _exchangeable(blocks, unit, share)
    if kind == "unstructured":
        return _unstructured(blocks, groups, time, residuals * np.sqrt(share), unit)
    return _decaying(blocks, time, kind == "ar1", unit, share)


def _variance(at: int, label: str, unit: float, prefix: str = "") -> Spread:
    return Spread(
        lambda theta: unit**2 * np.exp(2 * theta[at : at + 1])[None], [(label, 0)], [], prefix
    )


def _independent(by: str | None, data: pd.DataFrame, unit: float, share: float) -> Structure:
    codes, spreads = np.zeros(len(data), dtype=np.intp), [_variance(0, "Residual", unit)]
    if by is not None:
        codes, values = pd.factorize(data[by].to_numpy(), sort=True)
        spreads = [_variance(at, "e", unit, f"{value:.15g}:") for at, value in enumerate(values)]
    batch = _batch(np.arange(len(data))[:, None], codes)
    return Structure(
        lambda theta: np.exp(2 * theta), np.full(len(spreads), np.log(share) / 2), [batch], spreads
    )


def _exchangeable(blocks: list[Codes], unit: float, share: float) -> Structure:
    size = blocks[-1].shape[1]

    def entries(theta: Array) -> Array:
        within, of_mean = np.exp(2 * theta)  # the eigenvalues of the largest block
        covariance = (of_mean - within) / size
        return np.array([within + covariance, covariance])

    batches = [
        Batch(
            rows, 1 - np.eye(rows.shape[1], dtype=np.intp)[None], np.zeros(len(rows), dtype=np.intp)
        )
        for rows in blocks
    ]
    spread = Spread(
        lambda theta: unit**2 * entries(theta)[[[0, 1], [1, 0]]], [("e", 0)], [("e", 0, 1)]
    )
    return Structure(
        entries, np.log(share * np.array([0.7, 0.7 + 0.3 * size])) / 2, batches, [spread]
    )


def _decaying(
    blocks: list[Codes], time: Array, whole_lags: bool, unit: float, share: float
) -> Structure:
    gaps = [np.abs(time[rows][:, :, None] - time[rows][:, None, :]) for rows in blocks]
    lags = np.unique(np.concatenate([gap.ravel() for gap in gaps]))
    typical = float(np.median(np.concatenate([np.diff(time[rows]).ravel() for rows in blocks])))
    # Where no two rows are one step apart, the sign of an AR(1) correlation means little.
    signed = whole_lags and lags[1] == 1 and typical <= 3

    def rho(theta: Array) -> Array:
        return np.tanh(theta[1:]) if signed else np.exp(-np.exp(theta[1:]) / typical)

    def entries(theta: Array) -> Array:
        if not signed:
            return np.exp(2 * theta[0] - np.exp(theta[1]) * lags / typical)
        sign = 1 if theta[1].real >= 0 else -1  # a complex power needs a positive base
        return np.exp(2 * theta[0]) * sign**lags * (sign * rho(theta)) ** lags

    batches = [
        _batch(rows, np.searchsorted(lags, gap)) for rows, gap in zip(blocks, gaps, strict=True)
    ]
    start = np.array([np.log(share) / 2, 0.4 if signed else 0.0])
    return Structure(
        entries,
        start,
        batches,
        [_variance(0, "e", unit)],
        (rho, "atanh" if whole_lags else "logit"),
    )


def _unstructured(
    blocks: list[Codes], groups: Codes, time: Array, residuals: Array, unit: float
) -> Structure:
    occasion, times = pd.factorize(time, sort=True)
    size = len(times)
    lower = np.tril_indices(size)

    def matrix(theta: Array) -> Array:
        factor = np.zeros((size, size), dtype=theta.dtype)
        factor[lower] = theta
        return factor @ factor.T

    wide = Summer(groups)(np.eye(size)[occasion] * residuals[:, None])
    spread_at = np.sqrt((wide**2).sum(axis=0) / np.bincount(occasion))
    lengths = np.linalg.norm(wide, axis=0) + 1e-12
    correlation = 0.95 * wide.T @ wide / np.outer(lengths, lengths) + 0.05 * np.eye(size)
    start = (np.maximum(spread_at, 1e-3)[:, None] * np.linalg.cholesky(correlation))[lower]

    names = [f"e{value:.15g}" for value in times]
    pairs = [(f"{names[i]},{names[j]}", i, j) for i, j in itertools.combinations(range(size), 2)]
    spread = Spread(
        lambda theta: unit**2 * matrix(theta), [(name, at) for at, name in enumerate(names)], pairs
    )
    batches = [
        _batch(rows, occasion[rows][:, :, None] * size + occasion[rows][:, None, :])
        for rows in blocks
    ]
    return Structure(lambda theta: matrix(theta).ravel(), start, batches, [spread])
