"""Ordinal and count regression, on the families that the multilevel engine uses.

statsmodels' versions take no weights, and differentiate numerically.
"""

import numpy as np
import pandas as pd

from bridge.native import families
from bridge.native.design import Design
from bridge.native.fit import Fit, Statistics, coefficients, lr_test
from bridge.native.glm import likelihood_summary
from bridge.native.inflation import highest_peak
from bridge.native.likelihood import RowLikelihood, own_estimates
from bridge.native.optimise import Maximum
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.spec.regression import Count, Ordinal


def _fit(
    spec: Ordinal | Count, sample: Sample, family: families.Family, inflation: Design | None
) -> Fit:
    ordinal = isinstance(spec, Ordinal)
    design = Design(spec.predictor, sample.data).settle(sample.data, implicit_constant=ordinal)
    offset, weights, mean_weight = (
        design.offset(sample.data),
        sample.relative_weights,
        sample.weights.mean(),
    )

    def peak(rows: RowLikelihood) -> Maximum:
        if inflation is None:
            return rows.maximise()
        return highest_peak(rows, inflation.basis, inflation.matrix(sample.data))

    rows = RowLikelihood(family, design.basis, offset, weights)
    best = peak(rows)
    root, loglik = best.root / np.sqrt(mean_weight), best.value * mean_weight
    statistics: Statistics = {}
    estimates = coefficients(design, best.theta, rows.fixed, root, best.flat)
    if inflation is not None:
        at = slice(rows.own.start, rows.own.start + inflation.basis.shape[1])
        estimates += coefficients(inflation, best.theta, at, root, best.flat, "auxiliary")
    estimates += own_estimates(family, design, best.theta, rows.own, root, best.flat)
    if spec.sandwich:
        robust = meat(spec.sandwich, root, rows.scores(best.theta) * mean_weight, sample)
        estimates, statistics = robust.around(estimates), robust.statistics

    null = None
    if ordinal or spec.predictor.constant:
        constant = np.ones((len(offset), 0 if ordinal else 1))
        null = peak(RowLikelihood(family, constant, offset, weights)).value * mean_weight
    statistics |= likelihood_summary(estimates, design, loglik, null, spec.sandwich is not None)
    designs = (design,) if inflation is None else (design, inflation)
    fit = Fit(spec, estimates, sample, loglik, statistics, designs, best.converged)
    if best.value > -1e-6:
        fit.converged = False
        fit.notes.append("The model predicts the outcome perfectly.")
    return fit


def fit_ordinal(spec: Ordinal, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    return _fit(spec, sample, families.Ordered(sample[spec.outcome], spec.link), None)


def fit_count(spec: Count, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    y, dispersed = sample[spec.outcome], spec.family == "nbinomial"
    family: families.Family = families.NegativeBinomial(y) if dispersed else families.Poisson(y)
    inflation = None
    if spec.inflation is not None:
        inflation = Design(spec.inflation, sample.data, "inflate:").settle(sample.data)
        family = families.ZeroInflated(
            family, inflation.basis, inflation.offset(sample.data), spec.inflation_link
        )
    fit = _fit(spec, sample, family, inflation)
    if dispersed:
        log_alpha = fit.estimates.parameters[-1].value
        fit.statistics["alpha"] = 0.0 if log_alpha is None else np.exp(log_alpha)
    if inflation is not None:
        fit.statistics.pop("pseudo_r2", None)
    elif not spec.sandwich:
        design = fit.designs[0]
        poisson = RowLikelihood(
            families.Poisson(y), design.basis, design.offset(sample.data), sample.relative_weights
        )
        assert fit.loglik is not None
        null = poisson.maximise().value * sample.weights.mean()
        test = lr_test(fit.loglik, null, 1, halved=fit.statistics["alpha"] != 0)
        fit.statistics |= {"alpha_chi2": test["lr_chi2"], "alpha_p": test["lr_p"]}
    return fit
