"""The likelihood with the random effects integrated out, and the search for its maximum."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from bridge.native import families
from bridge.native.arrays import Array, central_hessian
from bridge.native.glmm.adaptation import adapt
from bridge.native.glmm.derivatives import held_derivatives, total_scores
from bridge.native.glmm.integral import Integral, Integrand, Model
from bridge.native.glmm.nodes import Placement
from bridge.native.optimise import Maximum, Point, Style, maximise
from bridge.spec.multilevel import Quadrature

_STYLES: dict[Quadrature, Style] = {"mode-curvature": "sparing", "fixed": "newton"}


def largest_sd(model: Model, theta: Array) -> float:
    """Of what one level's effects add to the predictor."""
    return max(float(np.linalg.norm(level.factor(theta))) for level in model.levels)


class MarginalLikelihood:
    """The log likelihood at any parameter value. It remembers its nodes as the next start."""

    def __init__(self, model: Model, quadrature: Quadrature) -> None:
        self.model, self.quadrature = model, quadrature
        self._mode = self._shift = Placement.standard(model.inner.count, model.size)
        self._theta = np.zeros(model.scales.stop)
        # Beyond this SD a risk leaps from 0 to 1 between nodes, and their sum has false solutions.
        steps = isinstance(model.family, families.Binomial | families.Ordered)
        self.widest = (
            4 * np.sqrt(model.points) if steps and quadrature == "mean-variance" else np.inf
        )
        self.loosest = 1e-2  # of the nodes' tolerances
        self._attempts_left = 20  # a failed adaptation is slow, and many mean that there is no fit

    def integral(self, theta: Array) -> Integral:
        integrand = Integrand(self.model, theta)
        if self.quadrature == "fixed":
            return Integral(integrand, self._mode)
        self._mode = integrand.mode(self._mode.mean)
        if self.quadrature != "mean-variance":
            return Integral(integrand, self._mode)
        # While the parameters still move far, roughly placed nodes will do.
        moved, self._theta = np.abs(theta - self._theta).max(), theta
        tolerance = float(np.clip(moved**2, 1e-9, self.loosest))
        if self._attempts_left == 0:
            raise np.linalg.LinAlgError("the quadrature nodes do not settle")
        self._attempts_left -= 1
        if largest_sd(self.model, theta) > 2 * self.widest:
            raise np.linalg.LinAlgError("the quadrature nodes are too far apart")
        integral, self._shift = adapt(integrand, self._mode, self._shift, tolerance)
        self._attempts_left += 1
        return integral

    def scores(self, theta: Array) -> Array:
        integral = self.integral(theta)
        return (
            total_scores(integral)
            if self.quadrature == "mode-curvature"
            else held_derivatives(integral)[0]
        )

    def __call__(self, theta: Array) -> Point:
        integral = self.integral(theta)
        if self.quadrature == "mode-curvature":
            return Point(
                integral.value,
                lambda: total_scores(integral).sum(axis=0),
                lambda: central_hessian(lambda at: self.scores(at).sum(axis=0), theta),
            )
        held = cache(lambda: held_derivatives(integral))
        return Point(integral.value, lambda: held()[0].sum(axis=0), lambda: held()[1])

    def maximise(self, start: Array) -> Maximum:
        climb = partial(
            maximise,
            self,
            flat_below=self.model.rows.flat_below,
            style=_STYLES.get(self.quadrature, "fixed point"),
        )
        best = climb(start)
        if self.quadrature == "mean-variance" and best.converged and best.flat.size:
            # A parameter on its way to infinity never stops moving, so the nodes stayed rough.
            self.loosest = 1e-9
            best = climb(best.theta)
        if largest_sd(self.model, best.theta) > self.widest:
            return replace(best, converged=False)
        return best

    def effects(self, theta: Array) -> list[Array]:
        """Posterior means of the user's effects, by 7-point mean-variance quadrature if need be."""
        model = self.model
        accurate = self
        if len(model.rule.basis) == 1:
            accurate = MarginalLikelihood(Model(model.rows, model.levels, 7), "mean-variance")
        accurate._theta = theta
        integral = accurate.integral(theta)
        v = np.einsum("jab,jb->ja", integral.nodes.affine, integral.moments[:, 0])
        parts = [v[model.parent.first_rows, model.outer], v[:, model.own]][-len(model.levels) :]
        return [
            part @ (level.transform @ level.factor(theta)).T
            for level, part in zip(model.levels, parts, strict=True)
        ]
