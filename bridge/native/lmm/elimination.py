"""log|V| and [X y]' inv(V) [X y] for nested effects, and their derivatives, without forming V.

V = R + sum of Z G Z' is linear in phi: the entries of each level's G, then R's distinct entries.
Working outwards, each level's effects are eliminated from the cross-products of the columns
W = [Z innermost, ..., Z outermost, X, y]. Derivatives come from running that backwards. Every
step is analytic, so a complex phi gives second derivatives by the complex step.
"""

from dataclasses import dataclass

import numpy as np

from bridge.native.arrays import Array, Summer, inverse, product, transposed, triangular_factor
from bridge.native.lmm.residuals import Structure
from bridge.native.random_effects import RandomLevel


class Problem:
    def __init__(self, levels: list[RandomLevel], structure: Structure, xy: Array) -> None:
        self.levels = [level for level in reversed(levels) if level.size]  # innermost first
        self.structure, self.width = structure, xy.shape[1]
        self.columns = np.hstack([*(level.z for level in self.levels), xy])
        self.starts = np.cumsum([0, *(level.size for level in self.levels)])
        self.entry_starts = np.cumsum([0, *(level.size**2 for level in self.levels)])
        # For each level, sums from its groups to those of each level above it.
        self.upwards = [
            [Summer(above.sum.codes[level.sum.first_rows]) for above in self.levels[at + 1 :]]
            for at, level in enumerate(self.levels)
        ]
        self.one_variance = len(structure.start) == 1 and structure.batches[0].rows.shape[1] == 1
        if self.one_variance:
            self.unweighted = self.cross_products(self.columns)
            self.pooled_upwards = list(self.upwards)
            self.shares: Array | float = 1.0  # of real groups, that each innermost one stands for
            if self.levels and self.levels[0].size == 1:
                self._pool_innermost_groups()

    def _pool_innermost_groups(self) -> None:
        """Groups of one size within one parent enter only through their sums of squares.

        So thousands of them can give way to the few rows of a root of those sums.
        """
        cross, parents = self.unweighted[0][0][:, 0], self.upwards[0]
        sizes, kind = np.unique(cross[:, 0], return_inverse=True)
        if parents:
            kind = np.unique(parents[0].codes * len(sizes) + kind, return_inverse=True)[1]
        if (kind.max() + 1) * cross.shape[1] > len(cross) / 2:
            return
        pools = np.split(np.argsort(kind, kind="stable"), np.cumsum(np.bincount(kind))[:-1])
        roots = [triangular_factor(cross[pool, 1:]) for pool in pools]
        counts = np.array([len(root) for root in roots])
        example = np.repeat([pool[0] for pool in pools], counts)
        self.unweighted[0][0] = np.hstack([cross[example, :1], np.vstack(roots)])[:, None, :]
        self.shares = np.repeat(np.bincount(kind) / counts, counts)[:, None, None]
        self.pooled_upwards[0] = [Summer(to.codes[example], to.count) for to in parents]

    def cross_products(self, weighted: Array) -> tuple[list[Array], Array]:
        """Z' inv(R) W for each group of each level, and the [X y] block in total."""
        by_level = [
            level.sum(level.z[:, :, None] * weighted[:, None, start:])
            for level, start in zip(self.levels, self.starts, strict=False)
        ]
        return by_level, self.columns[:, -self.width :].T @ weighted[:, -self.width :]


@dataclass(frozen=True)
class _Eliminated:
    own: Array  # A: the level's own cross-products
    rest: Array  # C: those with the later columns
    shrink: Array  # inv(I + A G)
    kernel: Array  # K = G inv(I + A G)


@dataclass(frozen=True)
class Adjoint:
    """Derivatives of log|V| + tr(weight @ total), group by group."""

    on_levels: list[Array]  # in each level's G: (groups, size, size), innermost first
    on_blocks: list[Array]  # in each batch of R: (blocks, size, size)
    on_cross_products: list[Array]  # in each level's rows of the cross-products
    on_rows: Array | None  # inv(R) W times the derivative in the cross-products


class Elimination:
    def __init__(self, problem: Problem, phi: Array, *, by_row: bool = False) -> None:
        """`by_row` forgoes the shortcut for a single residual variance, as row scores need."""
        self.problem, self.phi = problem, phi
        entries = phi[problem.entry_starts[-1] :]
        self.shortcut = problem.one_variance and not by_row
        self.upwards = problem.pooled_upwards if self.shortcut else problem.upwards
        self.shares = [problem.shares if self.shortcut else 1.0] + [1.0] * len(problem.levels)
        if self.shortcut:
            cross = [part / entries[0] for part in problem.unweighted[0]]
            self.total = problem.unweighted[1] / entries[0]
            self.log_determinant = len(problem.columns) * float(np.log(entries[0].real))
        else:
            self._weigh(entries)
            cross, self.total = problem.cross_products(self.weighted)

        self.steps: list[_Eliminated] = []
        for at, level in enumerate(problem.levels):
            size = level.size
            covariance = phi[problem.entry_starts[at] : problem.entry_starts[at + 1]].reshape(
                size, size
            )
            own, rest = cross[at][:, :, :size], cross[at][:, :, size:]
            inflated = np.eye(size) + product(own, covariance)
            determinants = inflated.real[:, 0, 0] if size == 1 else np.linalg.det(inflated.real)
            self.log_determinant += float(
                (np.log(determinants)[:, None, None] * self.shares[at]).sum()
            )
            shrink = inverse(inflated)
            kernel = product(covariance, shrink)
            self.steps.append(_Eliminated(own, rest, shrink, kernel))
            solved = product(kernel, rest)
            for above, to_above in enumerate(self.upwards[at], at + 1):
                start, stop = problem.starts[above : above + 2] - problem.starts[at + 1]
                cross[above] = cross[above] - to_above(
                    product(transposed(rest[:, :, start:stop]), solved[:, :, start:])
                )
            left, right = (
                part[:, :, -problem.width :].reshape(-1, problem.width) for part in (rest, solved)
            )
            self.total = self.total - left.T @ right

    def _weigh(self, entries: Array) -> None:
        columns = self.problem.columns
        self.weighted = np.empty(columns.shape, dtype=entries.dtype)
        self.precisions, self.log_determinant = [], 0.0
        for batch in self.problem.structure.batches:
            blocks = entries[batch.patterns]
            roots = np.einsum("baa->ba", np.linalg.cholesky(blocks.real))
            self.log_determinant += 2 * float(np.log(roots).sum(axis=1)[batch.which].sum())
            self.precisions.append(inverse(blocks)[batch.which])
            self.weighted[batch.rows] = product(self.precisions[-1], columns[batch.rows])

    def adjoint(self, weight: Array) -> Adjoint:
        problem = self.problem
        on_levels: list[Array] = []
        on_cross_products: list[Array] = []
        above: Array | None = None  # the Z rows of the derivative, for each group of the last level
        for at in reversed(range(len(problem.levels))):
            step = self.steps[at]
            if above is not None:
                above = above[self.upwards[at][0].codes]
            pulled = _times_derivative(step.rest, above, weight)
            squared = np.einsum("gac,gbc->gab", pulled, step.rest)
            on_levels.insert(
                0,
                product(
                    step.shrink,
                    self.shares[at] * step.own - product(squared, transposed(step.shrink)),
                ),
            )
            if at or not self.shortcut:
                on_rest = -product(step.kernel, pulled)
                on_cross_products.insert(0, on_rest)
                on_own = step.kernel + product(product(step.kernel, squared), step.kernel)
                rows = [np.concatenate([on_own, on_rest], axis=2)]
                if above is not None:
                    rows.append(
                        np.concatenate([transposed(on_rest[:, :, : above.shape[1]]), above], axis=2)
                    )
                above = np.concatenate(rows, axis=1)
        if self.shortcut:
            return Adjoint(on_levels, [], on_cross_products, None)
        if above is not None:
            above = above[problem.levels[0].sum.codes]
        on_rows = _times_derivative(self.weighted[:, None, :], above, weight)[:, 0]
        on_blocks = [
            precision - on_rows[batch.rows] @ transposed(self.weighted[batch.rows])
            for batch, precision in zip(problem.structure.batches, self.precisions, strict=True)
        ]
        return Adjoint(on_levels, on_blocks, on_cross_products, on_rows)

    def gradient(self, weight: Array) -> Array:
        """Of log|V| + tr(weight @ total) in phi."""
        problem, adjoint = self.problem, self.adjoint(weight)
        gradient = np.zeros_like(self.phi)
        for start, part in zip(problem.entry_starts, adjoint.on_levels, strict=False):
            gradient[start : start + part[0].size] = part.sum(axis=0).ravel()
        if self.shortcut:  # Euler's identity: scaling all of phi scales V
            scaling = len(problem.columns) - (weight * self.total).sum()
            gradient[-1] = (scaling - gradient @ self.phi) / self.phi[-1]
            return gradient
        for batch, part in zip(problem.structure.batches, adjoint.on_blocks, strict=True):
            by_pattern = Summer(batch.which)(part)
            np.add.at(
                gradient, problem.entry_starts[-1] + batch.patterns.ravel(), by_pattern.ravel()
            )
        return gradient


def _times_derivative(rows: Array, z_rows: Array | None, weight: Array) -> Array:
    """rows @ D, for a symmetric D whose Z rows vary by group and whose [X y] block is `weight`."""
    width = len(weight)
    on_xy = (rows[:, :, -width:].reshape(-1, width) @ weight).reshape(*rows.shape[:2], width)
    if z_rows is None:
        return on_xy
    count = z_rows.shape[1]
    result = product(rows[:, :, :count], z_rows)
    result[:, :, :count] += np.einsum("gac,gbc->gab", rows[:, :, count:], z_rows[:, :, count:])
    result[:, :, count:] += on_xy
    return result
