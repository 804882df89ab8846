"""A linear mixed model with its tests of effects, marginal means and information criteria."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.anova.effects import Effects
from bridge.native.anova.means import Inference, MarginalMeans, estimability_notes
from bridge.native.anova.tables import TEST, Row, table
from bridge.native.anova.univariate import aliasing_notes
from bridge.native.arrays import Array
from bridge.native.fit import Estimates, Fit, Statistics
from bridge.native.lmm.fit import fit_linear_mixed
from bridge.spec.anova import MixedAnova
from bridge.spec.result import Result

ON_BOUNDARY = (
    "A variance is largest in likelihood at zero. It is reported as 0, and the rest is estimated"
    " with it held there."
)


def _criteria(fit: Fit) -> Statistics:
    assert fit.loglik is not None
    deviance, rank = -2 * float(fit.loglik), len(fit.designs[0].estimated)
    restricted = fit.spec.method == "reml"
    count = sum(parameter.role == "variance" for parameter in fit.estimates.parameters)
    count, n = count + rank * (not restricted), fit.sample.n - rank * restricted
    return {
        "deviance": deviance,
        "aic": deviance + 2 * count,
        "aicc": deviance + 2 * count * n / (n - count - 1) if n > count + 1 else None,
        "caic": deviance + count * (float(np.log(n)) + 1),
        "bic": deviance + count * float(np.log(n)),
    }


def _variance_rows(estimates: Estimates) -> dict[str, Row]:
    def row(weights: Array) -> Row:
        value, error = weights @ estimates.values, np.linalg.norm(weights @ estimates.root)
        return value, error, value / error, 2 * special.ndtr(-abs(value / error))

    unit = np.eye(len(estimates.parameters))
    picks = {
        parameter.name: unit[at]
        for at, parameter in enumerate(estimates.parameters)
        if parameter.role == "variance" and parameter.status == "estimated"
    }
    rows = {}
    for name, pick in picks.items():
        # Only an exchangeable structure gives its variance and its covariance the same effects.
        label = name.removeprefix("var")
        if (shared := picks.get(f"cov{label.replace(' ', ',')}")) is not None:
            rows[f"offset{label}"] = row(pick - shared)
        rows[name] = row(pick)
    return rows


def mixed_anova(spec: MixedAnova, frame: pd.DataFrame) -> Result:
    fit = fit_linear_mixed(spec.model, frame)
    result = replace(fit.result(spec.model.level), statistics=_criteria(fit), tables={})
    notes = [*fit.notes, *aliasing_notes(fit.designs[0])]
    if not fit.converged:
        return replace(result, notes=tuple(notes))
    inference = Inference.of(fit, lambda rows: fit.details.small_sample(rows)[1])
    effects = Effects(fit.designs[0], fit.sample.data)
    tests = {name: inference.test(effects.type_three(name)) for name in effects.names}
    tables = {"tests": table(tests, TEST)}
    if spec.variance_tests:
        columns = ("estimate", "std_error", "z", "p")
        tables["variances"] = table(_variance_rows(fit.estimates), columns)
    tables |= MarginalMeans(effects, inference, fit.sample).tables(spec.means)
    notes += [ON_BOUNDARY] * any(term.status == "boundary" for term in result.terms)
    return replace(result, tables=tables, notes=(*notes, *estimability_notes(tables)))
