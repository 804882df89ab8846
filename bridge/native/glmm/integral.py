"""The marginal likelihood at one value of the parameters: modes, adaptation and the integral."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bridge.native.arrays import Array, Summer, inverse, product
from bridge.native.glmm.nodes import Placement, Rule
from bridge.native.likelihood import EVERY_ROW, RowLikelihood
from bridge.native.random_effects import RandomLevel

CHUNK = 50_000  # row-node pairs worked on at once: it bounds memory, and suits the cache


@dataclass(frozen=True)
class Chunk:
    rows: slice
    groups: slice
    sum: Summer  # rows to inner groups, both counted from the chunk's start


class Model:
    """The data of a model, with rows sorted by group."""

    def __init__(self, rows: RowLikelihood, levels: list[RandomLevel], points: int) -> None:
        self.rows, self.levels, self.family = rows, levels, rows.family
        self.points = points
        self.inner, self.top = levels[-1].sum, levels[0].sum
        self.parent = Summer(self.top.codes[self.inner.first_rows])
        self.size = sum(level.size for level in levels)
        self.outer_size = self.size - levels[-1].size
        self.outer, self.own = slice(0, self.outer_size), slice(self.outer_size, self.size)
        self.z = np.hstack([level.z for level in levels])
        margins = [(0, levels[-1].size), (self.outer_size, 0)][-len(levels) :]
        self.generators = np.concatenate(
            [
                np.pad(level.generators, ((0, 0), pad, pad))
                for level, pad in zip(levels, margins, strict=True)
            ]
        )
        self.scales = slice(rows.own.stop, levels[-1].at.stop)
        self.rule = Rule.of(points, self.outer_size, levels[-1].size)

        starts = np.append(self.inner.first_rows, len(self.z))
        marks = np.arange(0, len(self.z), max(CHUNK // len(self.rule.basis), 1))
        edges = np.unique(np.append(np.searchsorted(starts, marks), self.inner.count))
        self.chunks = [
            Chunk(
                span := slice(starts[a], starts[b]), slice(a, b), Summer(self.inner.codes[span] - a)
            )
            for a, b in itertools.pairwise(edges)
        ]


class Integrand:
    """The joint density of data and standardised effects v, at one value of the parameters."""

    def __init__(self, model: Model, theta: Array) -> None:
        self.model = model
        self.eta, *self.extras = model.rows.indices(theta)
        self.loadings = model.z @ np.tensordot(theta[model.scales], model.generators, 1)

    def eta_at(self, v: Array) -> Array:
        return self.eta + np.einsum("ia,ia->i", self.loadings, v[self.model.inner.codes])[:, None]

    def _log_joint(self, v: Array) -> Array:
        """For each outer group."""
        model = self.model
        density = model.family.log_density(EVERY_ROW, self.eta_at(v), *self.extras)[:, 0]
        inner = model.inner(density) - (v[:, model.own] ** 2).sum(axis=1) / 2
        return model.parent(inner) - (v[model.parent.first_rows, model.outer] ** 2).sum(axis=1) / 2

    def _newton(self, v: Array, concave: bool) -> tuple[Array, Array]:
        """The step to the mode, in units of x, and the Cholesky factor of the inverse curvature."""
        model, u = self.model, self.loadings
        outer, own, parent = model.outer, model.own, model.parent
        first, second = model.family.derivatives(EVERY_ROW, self.eta_at(v), *self.extras)
        weight = np.maximum(-second[0, 0], 0) if concave else -second[0, 0]
        curvature = model.inner((weight * u)[:, :, None] * u[:, None, :])
        gradient = model.inner(first[0] * u)
        gradient[:, own] -= v[:, own]

        conditional = inverse(curvature[:, own, own] + np.eye(model.size - model.outer_size))
        regression = -product(conditional, curvature[:, own, outer])
        schur = parent(curvature[:, outer, outer] + product(curvature[:, outer, own], regression))
        outer_scale = np.linalg.cholesky(inverse(schur + np.eye(model.outer_size)))[parent.codes]
        scale = np.zeros_like(curvature)
        scale[:, outer, outer] = outer_scale
        scale[:, own, outer] = product(regression, outer_scale)
        scale[:, own, own] = np.linalg.cholesky(conditional)

        step = np.einsum("jab,ja->jb", scale, gradient)
        prior = np.einsum("jab,ja->jb", outer_scale, v[:, outer])
        step[:, outer] = parent(step[:, outer])[parent.codes] - prior
        return step, scale

    def mode(self, start: Array) -> Placement:
        """The joint mode of each outer group's effects, and the curvature there."""
        v, height, size = start, self._log_joint(start), np.inf
        for _ in range(500):
            step, scale = self._newton(v, concave=size > 1e-3)
            size = np.abs(step).max()
            move = np.einsum("jab,jb->ja", scale, step)
            if size < 1e-3:  # Newton's method is safe this close, and gains are lost in rounding
                v = v + move
                if size < 1e-7:
                    return self._polished(v)
                continue
            if not np.isfinite(size):
                break
            for _ in range(60):
                reached = self._log_joint(v + move)
                worse = ~(reached >= height - 1e-9 * (1 + np.abs(height)))
                if not worse.any():
                    break
                move[worse[self.model.parent.codes]] /= 2
            v, height = v + move, reached
        raise np.linalg.LinAlgError("no mode was found")

    def _polished(self, v: Array) -> Placement:
        step, scale = self._newton(v, concave=False)
        return Placement(v + np.einsum("jab,jb->ja", scale, step), scale)


class Integral:
    """The quadrature sum at given nodes."""

    def __init__(self, integrand: Integrand, nodes: Placement) -> None:
        self.integrand, self.nodes = integrand, nodes
        self.model = model = integrand.model
        rule, parent, affine = model.rule, model.parent, nodes.affine
        # eta at a node is `coordinates @ (1, x)`.
        self.coordinates = np.einsum("ia,iab->ib", integrand.loadings, affine[model.inner.codes])
        self.coordinates[:, :1] += integrand.eta
        log_scales = np.log(np.einsum("jaa->ja", nodes.scale))

        # The posterior of each inner group's nodes, given its outer node.
        self.conditional = np.empty((model.inner.count, *rule.shape))
        inner_logs = np.empty((model.inner.count, rule.shape[0]))
        for chunk in model.chunks:
            own = affine[chunk.groups, model.own]
            terms = chunk.sum(model.family.log_density(chunk.rows, *self.indices(chunk)))
            terms += (
                np.einsum("jab,jac->jbc", own, -own / 2).reshape(len(own), -1) @ rule.products.T
            )
            terms += rule.inner_log_weights
            inner_logs[chunk.groups], self.conditional[chunk.groups] = _log_sum(
                terms.reshape(-1, *rule.shape)
            )
        inner_logs += log_scales[:, model.own].sum(axis=1)[:, None]

        first = parent.first_rows
        v = affine[first, model.outer] @ rule.basis[:: rule.shape[1]].T
        self.outer_logs = parent(inner_logs) - (v**2).sum(axis=1) / 2
        logs, self.outer_posterior = _log_sum(self.outer_logs + rule.outer_log_weights)
        self.value = float(logs.sum() + log_scales[first, model.outer].sum())

    def indices(self, chunk: Chunk) -> list[Array]:
        eta = self.coordinates[chunk.rows] @ self.model.rule.basis.T
        return [eta, *(extra[chunk.rows] for extra in self.integrand.extras)]

    def posterior(self, groups: slice) -> Array:
        """Of all nodes, for these inner groups: shape (groups, nodes)."""
        outer = self.outer_posterior[self.model.parent.codes[groups]]
        return (self.conditional[groups] * outer[:, :, None]).reshape(len(outer), -1)

    @cached_property
    def moments(self) -> Array:
        """The posterior mean of the products of (1, x), for each inner group."""
        return np.concatenate(
            [self.model.rule.moments(self.posterior(c.groups)) for c in self.model.chunks]
        )


def _log_sum(terms: Array) -> tuple[Array, Array]:
    """Along the last axis: the log of the sum of exponentials, and each one's share."""
    flat = terms.reshape(-1, terms.shape[-1])
    # The middle node's term is near the largest if the nodes are adapted, and far quicker to find.
    reference = flat[:, flat.shape[1] // 2].copy()
    shares = np.exp(flat - reference[:, None])
    total = shares @ np.ones(flat.shape[1])
    if not np.isfinite(total).all():
        reference = flat.max(axis=1)
        shares = np.exp(flat - reference[:, None])
        total = shares.sum(axis=1)
    shares /= total[:, None]
    return (reference + np.log(total)).reshape(terms.shape[:-1]), shares.reshape(terms.shape)
