"""Fit a GeneralisedMixed Spec."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bridge.native import families
from bridge.native.arrays import Array, group_codes
from bridge.native.design import Design
from bridge.native.fit import Estimates, Fit, chi2_test, coefficients, lr_test
from bridge.native.glm import successes_and_trials
from bridge.native.glmm.integral import Model
from bridge.native.glmm.marginal import MarginalLikelihood, largest_sd
from bridge.native.likelihood import RowLikelihood, own_estimates
from bridge.native.optimise import Maximum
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
from bridge.native.sandwich import meat
from bridge.spec.multilevel import GeneralisedMixed, Quadrature

RUNAWAY = 3.0  # an SD, on the scale of the link, at which few points cease to be enough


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


def _start_near(near: MultilevelDetails, model: Model, neutral: Array) -> Array:
    """The estimates by another quadrature, taken off any boundary."""
    start = near.theta.copy()
    for own, other in zip(model.levels, near.levels, strict=True):
        root = np.linalg.solve(own.transform, other.transform @ other.factor(near.theta))
        least = (0.04 * neutral[own.at].max(initial=0)) ** 2
        factor = np.linalg.cholesky(root @ root.T + least * np.eye(own.size))
        start[own.at] = np.tensordot(own.generators, factor) / (own.generators**2).sum(axis=(1, 2))
    if isinstance(model.family, families.NegativeBinomial):
        start[model.rows.own] = np.maximum(start[model.rows.own], -4)
    return start


def _peak(
    model: Model, quadrature: Quadrature, single: Maximum, near: MultilevelDetails | None
) -> tuple[MarginalLikelihood, Maximum]:
    likelihood, start = MarginalLikelihood(model, quadrature), _starting_values(model, single.theta)
    if near is not None and len(near.theta) == len(start):
        return likelihood, likelihood.maximise(_start_near(near, model, start))
    best = likelihood.maximise(start)
    if not best.converged or best.value < single.value - 1e-6:  # there may be a peak near zero
        start[model.scales] /= 10
        again = MarginalLikelihood(model, quadrature)
        other = again.maximise(start)
        if other.converged and (not best.converged or other.value > best.value):
            return again, other
    return likelihood, best


def fit_generalised_mixed(
    spec: GeneralisedMixed, frame: pd.DataFrame, near: MultilevelDetails | None = None
) -> Fit:
    """With `near`, the peak that is sought is the one next to that fit of the same model."""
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
        likelihood, best = _peak(model, spec.quadrature, single, near)
    theta, root = onto_boundary(best.theta, levels), best.root
    statistics: dict[str, float | None] = {}
    robust = None
    if spec.sandwich and best.converged:
        units = levels[0].sum if levels else None
        robust = meat(spec.sandwich, root, likelihood.scores(best.theta), sample, units)
        statistics |= robust.statistics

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
        return robust.around(found) if robust else found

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
            levels,
            theta,
            root @ robust.root if robust else root,
            estimates,
            lambda: marginal.effects(theta),
        )
        if not spec.sandwich:
            extra = len(theta) - rows.own.stop
            statistics |= lr_test(
                best.value, single.value, extra, halved=extra == 1 and theta[-1] != 0
            )
        if not best.converged:
            if spec.family != "gaussian" and largest_sd(model, theta) > RUNAWAY:
                fit.notes.append(
                    "A variance grew without settling. The outcome hardly varies within groups,"
                    " as when there are too few events."
                )
            fit.notes.append("More quadrature points, or fewer random effects, may help.")
        elif np.abs(best.flat[rows.own.stop :]).max(initial=0) > 1e-2:
            fit.converged = False
            fit.notes.append("The data do not determine the variance of the random effects.")
    if best.value > -1e-6 and spec.family != "gaussian":
        fit.converged = False
        fit.notes.append("The model predicts the outcome perfectly.")
    return fit
