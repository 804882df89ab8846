"""Gauss-Hermite nodes, and where each group puts them.

An inner group's effects v = (outer, inner) sit at `mean + scale @ x` for the rule's nodes x, with
`scale` lower triangular. The outer part is thus the same for all inner groups of one outer
group. A model with one level has an outer level of no dimensions.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.native.arrays import Array


@dataclass(frozen=True)
class Rule:
    """A product rule for integrals over dx, nodes ordered (outer, inner)."""

    basis: Array  # (nodes, 1 + dimensions): a 1, then x
    outer_log_weights: Array
    inner_log_weights: Array  # for every node

    @classmethod
    def of(cls, points: int, outer: int, inner: int) -> "Rule":
        nodes, weights = np.polynomial.hermite_e.hermegauss(points)
        # The factors of 2 pi here and in the effects' density cancel, and both are left out.
        log_weights = np.log(weights / weights.sum()) + nodes**2 / 2

        def grid(values: Array, dimensions: int) -> Array:
            return np.array(list(itertools.product(values, repeat=dimensions)))

        x = grid(nodes, outer + inner)
        basis = np.column_stack([np.ones(len(x)), x])
        outer_weights, inner_weights = (
            grid(log_weights, size).sum(axis=1) for size in (outer, inner)
        )
        return cls(basis, outer_weights, np.tile(inner_weights, len(outer_weights)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.outer_log_weights), len(self.basis) // len(self.outer_log_weights)

    @cached_property
    def products(self) -> Array:
        """Each node's products of (1, x), flattened."""
        return (self.basis[:, :, None] * self.basis[:, None, :]).reshape(len(self.basis), -1)

    def moments(self, weights: Array) -> Array:
        """Weighted sums of those products: shape (rows, 1 + dimensions, 1 + dimensions)."""
        size = self.basis.shape[1]
        return (weights @ self.products).reshape(-1, size, size)


@dataclass(frozen=True)
class Placement:
    mean: Array  # (inner groups, dimensions)
    scale: Array  # (inner groups, dimensions, dimensions)

    @classmethod
    def standard(cls, groups: int, dimensions: int) -> "Placement":
        return cls(np.zeros((groups, dimensions)), np.tile(np.eye(dimensions), (groups, 1, 1)))

    @cached_property
    def affine(self) -> Array:
        """The map from (1, x) to v."""
        return np.concatenate([self.mean[:, :, None], self.scale], axis=2)

    def then(self, shift: "Placement") -> "Placement":
        """Move the nodes by a placement that is given in units of x."""
        return Placement(
            self.mean + np.einsum("jab,jb->ja", self.scale, shift.mean), self.scale @ shift.scale
        )
