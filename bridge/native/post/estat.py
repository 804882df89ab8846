"""Statistics of a fitted model: redisplay, intraclass correlations and information criteria."""

from dataclasses import replace

import numpy as np

from bridge.native.arrays import Array, jacobian
from bridge.native.families import LATENT
from bridge.native.fit import Fit, Parameter
from bridge.native.random_effects import MultilevelDetails
from bridge.spec.postestimation import Icc, InformationCriteria, Redisplay
from bridge.spec.result import Result


def redisplay(spec: Redisplay, fit: Fit) -> Result:
    if spec.spread is not None and isinstance(fit.details, MultilevelDetails):
        fit = replace(fit, estimates=fit.details.estimates(spec.spread == "sd"))
    return fit.result(spec.level)


def icc(spec: Icc, fit: Fit) -> Result:
    details: MultilevelDetails = fit.details
    variances = details.estimates(False)
    names = [
        f"var({spread.variances[-1][0]})"  # the constant comes last in its block
        for level in details.levels
        for block, spread in zip(level.blocks, level.spreads(), strict=True)
        if block.constant
    ]
    latent = LATENT.get(getattr(fit.spec, "link", ""))
    at = variances.positions(names) + ([] if latent else [-1])

    def correlations(values: Array) -> Array:
        return np.cumsum(values[: len(names)]) / (values.sum() + (latent.variance if latent else 0))

    values = variances.values[at]
    parameters = [
        Parameter(
            "|".join(reversed(level.groups)), float(value), "variance",
            "estimated" if value > 0 else "boundary", "logit", tested=False,
        )
        for level, value in zip(details.levels, correlations(values), strict=True)
    ]  # fmt: skip
    places = np.eye(len(variances.parameters))[at]
    found = variances.combined(parameters, jacobian(correlations, values) @ places)
    return Result(
        fit.sample.n, None, found.terms(spec.level), found.covariance(), sample=fit.sample.rows
    )


def parameter_count(fit: Fit) -> int:
    return sum(
        parameter.status not in ("omitted", "empty") for parameter in fit.estimates.parameters
    )


def information_criteria(spec: InformationCriteria, fit: Fit) -> Result:
    assert fit.loglik is not None
    df = parameter_count(fit)
    statistics = {
        "df": df,
        "aic": 2 * df - 2 * fit.loglik,
        "bic": df * np.log(fit.sample.n) - 2 * fit.loglik,
    }
    return Result(fit.sample.n, fit.loglik, statistics=statistics)
