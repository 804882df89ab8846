"""A generalised linear model with an estimated dispersion, and its measures of fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

from bridge.native.discrete import fit_count
from bridge.native.fit import Estimates, Fit, Parameter, Statistics, chi2_test
from bridge.native.glm import fit_glm, link_function
from bridge.native.patterns import PatternFit
from bridge.native.wald_tables import add_wald_tables
from bridge.spec.errors import FitError
from bridge.spec.generalised import GlmFit
from bridge.spec.regression import Count, Glm
from bridge.spec.result import Result


def _figure(fit: Fit, name: str) -> float:
    value = fit.statistics[name]
    assert value is not None
    return value


def _dispersion(name: str, value: float) -> Parameter:
    return Parameter(name, value, "variance", limits="log", tested=False)


def _with_alpha(model: Glm, frame: pd.DataFrame) -> Fit:
    count = Count(
        model.outcome, model.predictor, "nbinomial", weights=model.weights, sandwich=model.sandwich
    )
    fit = fit_count(count, frame)
    alpha = float(_figure(fit, "alpha"))
    last = _dispersion("/alpha", alpha)
    root = fit.estimates.root.copy()
    root[-1] *= alpha
    parameters = (
        *fit.estimates.parameters[:-1],
        last if alpha else replace(last, status="boundary"),
    )
    fit.estimates = Estimates(parameters, root)
    held = replace(model, alpha=alpha) if alpha else replace(model, family="poisson")
    fit.statistics = fit_glm(held, frame).statistics
    return fit


def _add_ml_scale(model: Glm, fit: Fit) -> None:
    n = fit.sample.n
    scale = _figure(fit, "deviance") / n
    y = fit.sample[model.outcome]
    if not scale > 1e-14 * (y.var() if model.family == "gaussian" else 1):
        raise FitError("the model fits every row exactly, so no scale can be estimated.")
    variance = 2 * scale**2 / n
    if model.family == "gamma":
        # log v - digamma(v) lies between 1 / (2 v) and 1 / v.
        half = scale / 2
        shape = optimize.brentq(
            lambda v: np.log(v) - special.digamma(v) - half, 0.25 / half, 2 / half, xtol=1e-300
        )
        scale = 1 / shape
        variance = scale**4 / (n * (special.polygamma(1, shape) - scale))
    root = fit.estimates.root * (1 if model.sandwich else np.sqrt(scale))
    fit.estimates = Estimates(
        (*fit.estimates.parameters, _dispersion("/scale", scale)),
        linalg.block_diag(root, np.sqrt(variance)),
    )
    fit.statistics["scale_parameter"] = scale


def loglik_at_scale(model: Glm, fit: Fit) -> float | None:
    if isinstance(model.scale, str):
        return None
    n, scale, deviance = fit.sample.n, _figure(fit, "scale_parameter"), _figure(fit, "deviance")
    if model.family == "gaussian":
        return float(-deviance / (2 * scale) - n / 2 * np.log(2 * np.pi * scale))
    shape = 1 / scale
    constant = n * (shape * np.log(shape) - shape - special.gammaln(shape))
    logs = fit.sample.weights @ np.log(fit.sample[model.outcome])
    return float(constant - shape * deviance / 2 - logs)


def fit_with_dispersion(model: Glm, ml_scale: bool, frame: pd.DataFrame) -> Fit:
    if model.family == "nbinomial" and model.alpha is None:
        return _with_alpha(model, frame)
    fit = fit_glm(replace(model, summary="deviance"), frame)
    if ml_scale:
        _add_ml_scale(model, fit)
    if model.family in ("gaussian", "gamma"):
        fit.loglik = loglik_at_scale(model, fit)
    return fit


def _criteria(loglik: float | None, count: int, n: int) -> Statistics:
    penalties = {
        "aic": 2 * count,
        "finite_aic": 2 * count * n / (n - count - 1) if n > count + 1 else np.nan,
        "bic": count * np.log(n),
        "consistent_aic": count * (np.log(n) + 1),
    }
    return {name: None if loglik is None else -2 * loglik + p for name, p in penalties.items()}


def _by_pattern(spec: GlmFit, fit: Fit) -> PatternFit:
    design, data = fit.designs[0], fit.sample.data
    eta = design.matrix(data, design.cells) @ fit.estimates.values + design.offset(data)
    risk = link_function(spec.model.link).inverse(eta)
    category = fit.sample[spec.model.outcome].astype(int)
    return PatternFit.of(fit.sample, spec.patterns, category, np.column_stack([1 - risk, risk]))


def glm_fit(spec: GlmFit, frame: pd.DataFrame) -> Result:
    model = spec.model
    fit = fit_with_dispersion(model, spec.ml_scale, frame)
    design, loglik = fit.designs[0], fit.loglik
    k = len(design.estimated)
    statistics: Statistics = {
        name: fit.statistics[name]
        for name in ("scale_parameter", "deviance", "pearson", "df_resid")
    }
    if model.family == "nbinomial" and model.alpha is None:
        statistics["df_resid"] = fit.sample.n - k - 1
    if spec.by_pattern and loglik is not None:
        patterns = _by_pattern(spec, fit)
        loglik += patterns.constant
        statistics |= {
            "deviance": patterns.deviance, "pearson": patterns.pearson,
            "df_resid": patterns.count - k, "pattern_loglik": loglik,
        }  # fmt: skip
    extra = len(fit.estimates.parameters) - len(design.cells)
    statistics |= _criteria(loglik, k + extra, fit.sample.n)
    if model.predictor.constant:
        bare = replace(model, predictor=replace(model.predictor, terms=()), sandwich=None)
        null, chi2 = fit_with_dispersion(bare, spec.ml_scale, frame), None
        if fit.loglik is not None and null.loglik is not None and null.converged:
            chi2 = max(2 * (fit.loglik - null.loglik), 0)
            if model.family not in ("gaussian", "gamma"):
                chi2 = np.float64(chi2) / _figure(fit, "scale_parameter")
        statistics |= chi2_test("model_", chi2, k - 1)
    fit.statistics = statistics
    add_wald_tables(fit, model.level, ratios=spec.ratios, effects=spec.effect_tests)
    return fit.result(model.level)
