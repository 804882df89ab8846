"""Fit a GeneralisedMixed Spec."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from bridge.native import families
from bridge.native.arrays import Array, central_hessian, group_codes
from bridge.native.design import Design
from bridge.native.fit import Estimates, Fit, chi2_test, coefficients, lr_test
from bridge.native.glm import successes_and_trials
from bridge.native.glmm.adaptation import adapt
from bridge.native.glmm.derivatives import held_derivatives, total_scores
from bridge.native.glmm.integral import Integral, Integrand, Model
from bridge.native.glmm.nodes import Placement
from bridge.native.likelihood import RowLikelihood, own_estimates
from bridge.native.optimise import Point, maximise
from bridge.native.random_effects import (
    MultilevelDetails,
    Spread,
    group_table,
    onto_boundary,
    random_levels,
    singular_notes,
    spread_estimates,
)
from bridge.native.sample import Sample
from bridge.native.sandwich import robust_root
from bridge.spec.multilevel import GeneralisedMixed, Quadrature


class MarginalLikelihood:
    """The log likelihood at any parameter value. It remembers its nodes as the next start."""

    def __init__(self, model: Model, quadrature: Quadrature) -> None:
        self.model, self.quadrature = model, quadrature
        self._mode = self._shift = Placement.standard(model.inner.count, model.size)
        self._theta = np.zeros(model.scales.stop)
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
        tolerance = float(np.clip(moved**2, 1e-9, 1e-2))
        if self._attempts_left == 0:
            raise np.linalg.LinAlgError("the quadrature nodes do not settle")
        self._attempts_left -= 1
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


def family_of(spec: GeneralisedMixed, sample: Sample) -> families.Family:
    y = sample[spec.outcome]
    makers: dict[str, Callable[[], families.Family]] = {
        "gaussian": lambda: families.Gaussian(y, spec.link),
        "binomial": lambda: families.Binomial(*successes_and_trials(spec, sample), spec.link),
        "ordinal": lambda: families.Ordered(y, spec.link),
        "poisson": lambda: families.Poisson(y),
        "nbinomial": lambda: families.NegativeBinomial(y),
    }
    return makers[spec.family]()


def _starting_values(model: Model, single: Array) -> Array:
    start = np.concatenate([single, *(0.5 * level.is_scale for level in model.levels)])
    if isinstance(model.family, families.Gaussian):
        residual_sd = np.exp(single[model.rows.own] / 2)
        start[model.scales] *= residual_sd * (
            model.family.y.std() / np.abs(model.family.y).mean() if model.family.log_link else 1
        )
    if isinstance(model.family, families.NegativeBinomial):
        start[model.rows.own] = np.maximum(start[model.rows.own], -4)  # away from its boundary
    return start


def fit_generalised_mixed(spec: GeneralisedMixed, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    path = [level.group for level in spec.levels]
    sample = sample.subset(np.argsort(group_codes(sample.data, path), kind="stable"))
    family = family_of(spec, sample)
    design = Design(spec.predictor, sample.data).settle(
        sample.data, implicit_constant=spec.family == "ordinal"
    )
    design.transform = design.transform * family.unit
    rows = RowLikelihood(family, design.basis * family.unit, design.offset(sample.data))
    moving = spec.quadrature == "mode-curvature"
    levels = random_levels(spec.levels, sample.data, rows.own.stop, family.unit, reverse=moving)

    best = single = rows.maximise()
    likelihood: RowLikelihood | MarginalLikelihood = rows
    if levels:
        model = Model(rows, levels, spec.points)
        likelihood = MarginalLikelihood(model, spec.quadrature)
        best = maximise(
            likelihood,
            _starting_values(model, single.theta),
            flat_below=rows.flat_below,
            style="sparing"
            if moving
            else "newton"
            if spec.quadrature == "fixed"
            else "fixed point",
        )
    theta, root = onto_boundary(best.theta, levels), best.root
    statistics: dict[str, float | None] = {}
    if spec.sandwich and best.converged:
        units = levels[0].sum if levels else None
        root, statistics = robust_root(
            spec.sandwich, root, likelihood.scores(best.theta), sample, units
        )

    spreads = [spread for level in levels for spread in level.spreads()]

    def estimates(as_sd: bool) -> Estimates:
        found = coefficients(design, theta, rows.fixed, root, best.flat)
        found += own_estimates(family, design, theta, rows.own, root, best.flat)
        for spread in spreads:
            found += spread_estimates(spread, as_sd, theta, root)
        if spec.family == "gaussian":
            residual = Spread(
                lambda at: np.exp(at[rows.own] + family.shifts[0])[None],
                [(f"e.{spec.outcome}", 0)],
                [],
            )
            found += spread_estimates(residual, False, theta, root)
        return found

    fit = Fit(
        spec,
        estimates(spec.spread == "sd"),
        sample,
        best.value,
        statistics,
        (design,),
        best.converged,
    )
    statistics |= chi2_test("wald_", fit.estimates.wald(design.slopes), len(design.slopes))
    if isinstance(likelihood, MarginalLikelihood):
        marginal = likelihood
        statistics["n_groups"] = levels[0].sum.count
        fit.tables["groups"] = group_table(levels)
        fit.notes += singular_notes(levels, theta)
        fit.details = MultilevelDetails(
            levels, theta, root, estimates, lambda: marginal.effects(theta)
        )
        if not spec.sandwich:
            extra = len(theta) - rows.own.stop
            statistics |= lr_test(best.value, single.value, extra, halved=extra == 1)
        if not best.converged:
            fit.notes.append("More quadrature points, or fewer random effects, may help.")
        elif np.abs(best.flat[rows.own.stop :]).max(initial=0) > 1e-2:
            fit.converged = False
            fit.notes.append("The data do not determine the variance of the random effects.")
    if best.value > -1e-6 and spec.family != "gaussian":
        fit.converged = False
        fit.notes.append("The model predicts the outcome perfectly.")
    return fit
