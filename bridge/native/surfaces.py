"""Each model's log likelihood as a function of the terms that its table shows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from bridge.native import families
from bridge.native.arrays import Array
from bridge.native.blocks import fit_block
from bridge.native.discrete import fit_count, fit_ordinal
from bridge.native.fit import Estimates, Fit
from bridge.native.glm import Deviance, fit_glm
from bridge.native.glm_fit import fit_with_dispersion, loglik_at_scale
from bridge.native.glmm.fit import family_of, fit_generalised_mixed
from bridge.native.glmm.integral import Model
from bridge.native.glmm.marginal import MarginalLikelihood
from bridge.native.likelihood import RowLikelihood
from bridge.native.linear import fit_linear
from bridge.native.lmm.elimination import Elimination, Problem
from bridge.native.lmm.fit import fit_linear_mixed
from bridge.native.lmm.likelihood import ProfileLikelihood, solve
from bridge.native.lmm.residuals import build_structure
from bridge.native.random_effects import RandomLevel, Spread, spread_estimates
from bridge.native.survival.cox import fit_cox
from bridge.native.survival.fine_gray import fit_fine_gray
from bridge.spec.anova import Anova, BlockRegression, MixedAnova
from bridge.spec.blocks import CoxBlock, LogisticBlock
from bridge.spec.generalised import GlmFit, OrdinalFit
from bridge.spec.multilevel import GeneralisedMixed, LinearMixed
from bridge.spec.regression import Count, Glm, Linear, Ordinal
from bridge.spec.survival import Cox, FineGray

_POISSON_LIMIT = -16.0  # a log(alpha) that stands for its boundary


@dataclass(frozen=True)
class Surface:
    """`theta` is the maximum: the terms `names`, then any parameters behind `variance_names`."""

    names: Sequence[str]
    theta: Array
    root: Array  # of theta's covariance; it only sets the size of steps
    loglik: Callable[[Array], float]
    variance_names: Sequence[str] = ()
    variances: Callable[[Array], Array] = lambda own: own  # from the parameters behind them


def _plain(fit: Fit, loglik: Callable[[Array], float], *, variances: bool = True) -> Surface:
    kept = {
        at: term
        for at, term in enumerate(fit.estimates.parameters)
        if term.status not in ("omitted", "empty") and (variances or term.role != "variance")
    }
    theta = np.array([_POISSON_LIMIT if p.value is None else p.value for p in kept.values()])
    return Surface([p.name for p in kept.values()], theta, fit.estimates.root[list(kept)], loglik)


def _columns(fit: Fit, which: int = 0) -> tuple[Array, Array]:
    design, data = fit.designs[which], fit.sample.data
    return design.matrix(data), design.offset(data)


def _linear(fit: Fit) -> Surface:
    x, sample = _columns(fit)[0], fit.sample

    def loglik(b: Array) -> float:
        rss = sample.weights @ (sample[fit.spec.outcome] - x @ b) ** 2
        return float(-sample.n / 2 * (1 + np.log(2 * np.pi * rss / sample.n)))

    return _plain(fit, loglik)


def _glm(fit: Fit) -> Surface:
    model = Deviance(fit.spec, fit.sample, *_columns(fit))

    def loglik(b: Array) -> float:
        eta, mu = model.fitted(b)
        return model.loglik(mu, fit.sample.weights) if model.in_range(eta, mu) else -np.inf

    return _plain(fit, loglik)


def _of_rows(fit: Fit) -> RowLikelihood:
    spec, y = fit.spec, fit.sample[fit.spec.outcome]
    family: families.Family
    if isinstance(spec, Ordinal):
        family = families.Ordered(y, spec.link)
    else:
        family = (families.NegativeBinomial if spec.family == "nbinomial" else families.Poisson)(y)
        if spec.inflation is not None:
            family = families.ZeroInflated(family, *_columns(fit, 1), spec.inflation_link)
    return RowLikelihood(family, *_columns(fit), fit.sample.weights)


def _discrete(fit: Fit) -> Surface:
    rows = _of_rows(fit)
    return _plain(fit, lambda theta: rows(theta).value)


def _with_dispersion(spec: GlmFit, frame: pd.DataFrame) -> Surface | None:
    fit = fit_with_dispersion(spec.model, spec.ml_scale, frame)
    if fit.loglik is None:
        return None
    if isinstance(fit.spec, Count):
        rows, least = _of_rows(fit), np.exp(_POISSON_LIMIT)
        return _plain(fit, lambda t: rows(np.append(t[:-1], np.log(max(t[-1], least)))).value)
    if spec.model.family not in ("gaussian", "gamma"):
        return _glm(fit)
    model = Deviance(spec.model, fit.sample, *_columns(fit))

    def loglik(theta: Array) -> float:
        figures: dict[str, float | None] = {"scale_parameter": theta[-1]} if spec.ml_scale else {}
        figures["deviance"] = model.deviance(model.fitted(theta[: model.x.shape[1]])[1])
        value = loglik_at_scale(spec.model, replace(fit, statistics=fit.statistics | figures))
        return -np.inf if value is None else value

    return _plain(fit, loglik)


def _hazards(fit: Fit) -> Surface:
    likelihood, best = fit.details  # formed with weights of mean 1, in the designs' bases
    transform = linalg.block_diag(*(design.transform for design in fit.designs))

    def loglik(b: Array) -> float:
        change = likelihood(np.linalg.solve(transform, b)).value - best.value
        return float(fit.loglik + fit.sample.weights.mean() * change)

    return _plain(fit, loglik)


def _multilevel(
    fit: Fit, loglik: Callable[[Array], float], spreads: Callable[[Array], Estimates], own: slice
) -> Surface:
    """`own` picks the optimiser's parameters that are behind the variance terms."""
    fixed, theta = _plain(fit, loglik, variances=False), fit.details.theta

    def variances(behind: Array) -> Array:
        return spreads(np.concatenate([theta[: own.start], behind])).values

    return Surface(
        fixed.names,
        np.concatenate([fixed.theta, theta[own]]),
        np.vstack([fixed.root, fit.details.root[own]]),
        loglik,
        [parameter.name for parameter in spreads(theta).parameters],
        variances,
    )


def _random_effects(levels: Sequence[RandomLevel], as_sd: bool, theta: Array) -> Estimates:
    root = np.zeros((len(theta), 0))
    found = Estimates((), root[:0])
    for spread in (spread for level in levels for spread in level.spreads()):
        found += spread_estimates(spread, as_sd, theta, root)
    return found


def _linear_mixed(fit: Fit) -> Surface:
    """The restricted likelihood has no coefficients, so here it loses what the full one would."""
    spec, design, levels = fit.spec, fit.designs[0], fit.details.levels
    x, y, as_sd = design.basis, fit.sample[spec.outcome], spec.spread == "sd"
    least_squares, width = x.T @ y / len(y), x.shape[1]
    unit = float(np.sqrt(np.mean((y - x @ least_squares) ** 2)))
    standard = (y - x @ least_squares) / unit
    structure = build_structure(spec, fit.sample.data, standard, unit)
    problem = Problem(levels, structure, np.column_stack([x, standard]))
    profile = ProfileLikelihood(problem, spec.method == "reml")
    constant = (fit.loglik or 0.0) - profile(fit.details.theta).value

    def loglik(theta: Array) -> float:
        total = Elimination(problem, profile.phi(theta[width:])).total
        gamma = np.linalg.solve(design.transform, theta[:width])
        away = (gamma - least_squares) / unit + solve(total)[1][:-1]
        return float(constant + profile(theta[width:]).value - away @ total[:-1, :-1] @ away / 2)

    def spreads(theta: Array) -> Estimates:
        own = theta[profile.residual_at]
        residual = structure.estimates(as_sd, own, np.zeros((len(own), 0)))
        return _random_effects(levels, as_sd, theta) + residual

    return _multilevel(fit, loglik, spreads, slice(0, None))


def _generalised_mixed(fit: Fit) -> Surface:
    spec, family = fit.spec, family_of(fit.spec, fit.sample)
    rows, gaussian = RowLikelihood(family, *_columns(fit)), spec.family == "gaussian"
    if not spec.levels:
        if not gaussian:
            return _plain(fit, lambda theta: rows(theta).value)
        shift = family.shifts[0]
        return _plain(fit, lambda t: rows(np.append(t[:-1], np.log(t[-1]) - shift)).value)
    levels = fit.details.levels
    likelihood = MarginalLikelihood(Model(rows, levels, spec.points), spec.quadrature)

    def loglik(theta: Array) -> float:
        likelihood(theta)  # the nodes are placed finely only once the parameters are still
        return likelihood(theta).value

    def spreads(theta: Array) -> Estimates:
        found = _random_effects(levels, spec.spread == "sd", theta)
        if gaussian:
            label = [(f"e.{spec.outcome}", 0)]
            residual = Spread(lambda at: np.exp(at[rows.own] + family.shifts[0])[None], label, [])
            found += spread_estimates(residual, False, theta, np.zeros((len(theta), 0)))
        return found

    first = rows.own.start if gaussian else rows.own.stop
    return _multilevel(fit, loglik, spreads, slice(first, None))


_MODELS: dict[type, tuple[Callable[[Any, pd.DataFrame], Fit], Callable[[Fit], Surface]]] = {
    Linear: (fit_linear, _linear),
    Glm: (fit_glm, _glm),
    Ordinal: (fit_ordinal, _discrete),
    Count: (fit_count, _discrete),
    Cox: (fit_cox, _hazards),
    FineGray: (fit_fine_gray, _hazards),
    LinearMixed: (fit_linear_mixed, _linear_mixed),
    GeneralisedMixed: (fit_generalised_mixed, _generalised_mixed),
}


def surface_of(spec: object, frame: pd.DataFrame) -> Surface | None:
    """None for a Spec that has no likelihood."""
    if isinstance(spec, GlmFit):
        return _with_dispersion(spec, frame)
    if isinstance(spec, CoxBlock | LogisticBlock):
        estimator, surface = _MODELS[type(spec.model)]
        return surface(fit_block(spec, frame, estimator))
    if isinstance(spec, Anova | BlockRegression | MixedAnova | OrdinalFit):
        spec = spec.model
    if type(spec) not in _MODELS:
        return None
    estimator, surface = _MODELS[type(spec)]
    return surface(estimator(spec, frame))
