"""The likelihood of independent rows from a Family. Its parameters: gamma, then the family's."""

from functools import cache

import numpy as np

from bridge.native.arrays import Array, weighted_cross_product
from bridge.native.design import Design
from bridge.native.families import Family, Gaussian, NegativeBinomial, Ordered
from bridge.native.fit import Estimates, Parameter
from bridge.native.optimise import Maximum, Point, maximise

EVERY_ROW = slice(None)
FLAT_PER_ROW = 1e-7  # less information than this, a row, marks a parameter running to infinity


class RowLikelihood:
    def __init__(
        self, family: Family, x: Array, offset: Array, weights: Array | None = None
    ) -> None:
        self.family, self.x, self.offset = family, x, offset
        self.weights = np.ones(len(x)) if weights is None else weights
        self.fixed = slice(0, x.shape[1])
        self.own = slice(x.shape[1], x.shape[1] + len(family.start))
        # Each index's design, and the parameters that it multiplies.
        self.parts = [(x, self.fixed), *((extra, self.own) for extra in family.extras)]
        self.flat_below = 0.0 if isinstance(family, Gaussian) else FLAT_PER_ROW * len(x)

    def indices(self, theta: Array) -> list[Array]:
        eta = self.x @ theta[self.fixed] + self.offset
        return [eta[:, None], *self.family.extra_indices(theta[self.own])]

    def row_scores(self, first: list[Array], rows: slice = EVERY_ROW) -> Array:
        """From each row's derivative in each index, (rows, 1), to those in the parameters."""
        scores = np.zeros((len(first[0]), self.own.stop))
        for (design, at), derivative in zip(self.parts, first, strict=True):
            scores[:, at] += design[rows] * derivative
        return scores

    def hessian(self, second: dict[tuple[int, int], Array], rows: slice = EVERY_ROW) -> Array:
        hessian = np.zeros((self.own.stop, self.own.stop))
        for (r, s), derivative in second.items():
            (left, above), (right, beside) = self.parts[r], self.parts[s]
            block = weighted_cross_product(left[rows], derivative[:, 0], right[rows])
            hessian[above, beside] += block
            if r != s:
                hessian[beside, above] += block.T
        return hessian

    def scores(self, theta: Array) -> Array:
        first, _ = self.family.derivatives(EVERY_ROW, *self.indices(theta))
        return self.row_scores(first) * self.weights[:, None]

    def __call__(self, theta: Array) -> Point:
        indices = self.indices(theta)
        derivatives = cache(lambda: self.family.derivatives(EVERY_ROW, *indices))
        weights = self.weights[:, None]

        def gradient() -> Array:
            total = np.zeros(len(theta))
            for (design, at), first in zip(self.parts, derivatives()[0], strict=True):
                total[at] += (self.weights * first[:, 0]) @ design
            return total

        return Point(
            float(self.weights @ self.family.log_density(EVERY_ROW, *indices)[:, 0]),
            gradient,
            lambda: self.hessian({key: weights * value for key, value in derivatives()[1].items()}),
        )

    def start(self) -> Array:
        target = self.family.typical_eta() - self.offset
        start = np.concatenate([self.x.T @ target / (self.x**2).sum(axis=0), self.family.start])
        if isinstance(self.family, Ordered):
            start[self.own] += self.offset.mean()
        return start

    def maximise(self) -> Maximum:
        return maximise(self, self.start(), flat_below=self.flat_below)


def cutpoints(design: Design, theta: Array, own: slice, root: Array, flat: Array) -> Estimates:
    """The optimiser's cutpoints are for centred covariates; these are for the user's."""
    count = own.stop - own.start
    jacobian = np.zeros((count, len(theta)))
    jacobian[:, : own.start] = design.centre @ design.transform
    jacobian[:, own] = np.eye(count)
    cuts = [
        Parameter(f"/cut{at}", float(value), "auxiliary")
        for at, value in enumerate(jacobian @ theta, 1)
    ]
    return Estimates.by_delta_method(cuts, jacobian, root, flat)


def log_alpha(theta: Array, at: int, root: Array, flat: Array) -> Estimates:
    """If log(alpha) runs off to minus infinity, alpha is on its boundary at zero."""
    parameter = Parameter("/lnalpha", float(theta[at]), "auxiliary")
    if np.linalg.norm(flat[at]) > 0.5 and theta[at] < 0:
        parameter = Parameter("/lnalpha", None, "auxiliary", "boundary")
    return Estimates((parameter,), root[[at]])


def own_estimates(
    family: Family, design: Design, theta: Array, own: slice, root: Array, flat: Array
) -> Estimates:
    """The cutpoints or dispersion that follow a model's coefficients, if it has any."""
    if isinstance(family, Ordered):
        return cutpoints(design, theta, own, root, flat)
    if isinstance(getattr(family, "count", family), NegativeBinomial):
        return log_alpha(theta, own.stop - 1, root, flat)
    return Estimates((), root[:0])
