"""Least squares on statsmodels, and two-stage least squares on linearmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.design import Design, independent_columns
from bridge.native.fit import Fit, Statistics, chi2_test, coefficients, f_test
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.spec.errors import FitError
from bridge.spec.regression import Linear, TwoStage


def _larger_first(design: Design, sample: Sample) -> list[int]:
    """The cells, with the plain continuous ones reordered by falling variance."""
    order = list(range(len(design.cells) - design.predictor.constant))
    plain = [
        at for at in order if not design.cells[at].levels and len(design.cells[at].continuous) == 1
    ]

    def variance(at: int) -> float:
        values = sample[design.cells[at].continuous[0]]
        centred = values - np.average(values, weights=sample.weights)
        return float(
            f"{np.average(centred**2, weights=sample.weights):.10g}"
        )  # ties, despite rounding

    for at, cell in zip(plain, sorted(plain, key=variance, reverse=True), strict=True):
        order[at] = cell
    return order


def _finish(
    spec: Linear | TwoStage,
    design: Design,
    sample: Sample,
    gamma: Array,
    scored: Array,
    small: bool,
) -> Fit:
    """`scored` is the matrix whose products with the residuals sum to zero."""
    y, weights, n = sample[spec.outcome], sample.weights, sample.n
    residuals = y - design.basis @ gamma
    if n <= len(gamma):
        raise FitError("there are no more rows than coefficients.")
    rss = float(weights @ residuals**2)
    total = float(weights @ (y - spec.predictor.constant * np.average(y, weights=weights)) ** 2)
    if rss <= 1e-24 * float(weights @ y**2):
        raise FitError(
            f"the predictors fit {spec.outcome} exactly, so there are no standard errors."
        )
    variance = rss / (n - small * len(gamma))
    root = np.linalg.inv(np.linalg.cholesky((scored.T * weights) @ scored)).T
    statistics: Statistics = {}
    root = root * (1 if spec.sandwich else np.sqrt(variance))
    estimates = coefficients(design, gamma, slice(None), root)
    if spec.sandwich:
        robust = meat(spec.sandwich, root, scored * (weights * residuals)[:, None], sample)
        estimates, statistics = robust.around(estimates), robust.statistics
    chi2, tested = estimates.wald(design.slopes), len(design.slopes)
    df = None
    if small:
        df = (statistics.get("n_clusters") or n - len(gamma) + 1) - 1
        estimates = estimates.with_df(df)
        statistics |= {"df_resid": df} | f_test(chi2, tested, df)
    else:
        statistics |= chi2_test("wald_", chi2, tested)
    statistics |= {"rss": rss, "r2": 1 - rss / total, "rmse": np.sqrt(variance)}
    fit = Fit(spec, estimates, sample, None, statistics, (design,), df_resid=df)
    if isinstance(spec, Linear):
        statistics["mss"] = total - rss if tested else 0.0
        statistics["r2_adjusted"] = 1 - variance / total * (n - spec.predictor.constant)
        fit.loglik = -n / 2 * (1 + np.log(2 * np.pi * rss / n))
    return fit


def fit_linear(spec: Linear, frame: pd.DataFrame) -> Fit:
    from statsmodels.regression.linear_model import WLS

    sample = Sample.of(spec, frame, rescale=True)
    design = Design(spec.predictor, sample.data)
    design.settle(
        sample.data, preference=_larger_first(design, sample) if spec.omit == "smaller" else None
    )
    if not design.estimated:
        raise FitError("every predictor is zero.")
    gamma = (
        WLS(sample[spec.outcome], design.basis, sample.weights, hasconst=True)
        .fit(method="qr")
        .params
    )
    fit = _finish(spec, design, sample, gamma, design.basis, small=True)
    if spec.omit == "smaller" and any(
        cell.status == "omitted" and cell.continuous for cell in design.cells
    ):
        fit.notes.append(
            "Of collinear variables, those with the larger variance were kept. Stata may choose"
            " others."
        )
    return fit


def fit_two_stage(spec: TwoStage, frame: pd.DataFrame) -> Fit:
    from linearmodels.iv import IV2SLS

    sample = Sample.of(spec, frame, rescale=True)
    data, exogenous = sample.data, spec.predictor.terms
    design = Design(replace(spec.predictor, terms=spec.endogenous + exogenous), data).settle(data)
    z = Design(replace(spec.predictor, terms=exogenous + spec.instruments), data).settle(data).basis
    root_weights = np.sqrt(sample.weights)[:, None]
    projected = z @ np.linalg.lstsq(z * root_weights, design.basis * root_weights)[0]
    lengths = np.full(
        projected.shape[1], 1e4 * np.sqrt(len(data))
    )  # a first stage of nothing is none
    if len(independent_columns(projected, lengths)[0]) < projected.shape[1]:
        raise FitError(
            "the model is not identified: it has too few instruments, or they predict nothing."
        )
    # The basis mixes all the regressors, so all are instrumented; the exogenous ones by themselves.
    model = IV2SLS(sample[spec.outcome], None, design.basis, z, weights=sample.weights)
    gamma = model.fit(cov_type="unadjusted").params.to_numpy()
    return _finish(spec, design, sample, gamma, projected, spec.small)
