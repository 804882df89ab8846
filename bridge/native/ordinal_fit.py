"""An ordinal model with its expected information, tests of fit, and test of parallel lines."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array, weighted_cross_product
from bridge.native.blocks import pseudo_r2
from bridge.native.design import Design
from bridge.native.families import Latent, Ordered
from bridge.native.fit import Fit, Statistics, chi2_test, coefficients
from bridge.native.likelihood import RowLikelihood, cutpoints
from bridge.native.optimise import decompose, maximise
from bridge.native.patterns import PatternFit
from bridge.native.sample import Sample
from bridge.native.wald_tables import add_wald_tables
from bridge.spec.generalised import OrdinalFit
from bridge.spec.result import Result

SMALLEST_PROBABILITY = 1e-8


def _probabilities(latent: Latent, z: Array) -> Array:
    """Of each outcome, from each row's distance to each cutpoint. Each is from its nearer tail."""
    below = np.diff(np.exp(latent.log_cdf(z)), prepend=0, append=1)
    above = -np.diff(np.exp(latent.log_sf(z)), prepend=1, append=0)
    return np.where(np.pad(z > 0, ((0, 0), (1, 0))), above, below)


def _expected_information(latent: Latent, x: Array, z: Array, weights: Array) -> Array:
    density = np.pad(np.exp(latent.log_pdf(z)), ((0, 0), (1, 1)))
    information = np.zeros((x.shape[1] + z.shape[1],) * 2)
    for j, probability in enumerate(_probabilities(latent, z).T):
        in_cuts = np.zeros_like(density)
        in_cuts[:, j], in_cuts[:, j + 1] = -density[:, j], density[:, j + 1]
        slopes = np.hstack([-x * in_cuts.sum(axis=1, keepdims=True), in_cuts[:, 1:-1]])
        information += weighted_cross_product(
            slopes, np.where(probability > 1e-300, weights / probability, 0)
        )
    return information


def _general_loglik(
    spec: OrdinalFit, sample: Sample, x: Array, gamma: Array, cuts: Array
) -> float | None:
    """The maximum when each cutpoint is a linear function of the covariates."""
    family = Ordered(sample[spec.model.outcome], spec.model.link)
    x = np.column_stack([x, np.ones(len(x))])
    family.extras = [(cut[:, :, None] * x[:, None, :]).reshape(len(x), -1) for cut in family.extras]
    family.start = np.column_stack([np.tile(-gamma, (len(cuts), 1)), cuts]).ravel()
    rows = RowLikelihood(family, x[:, :0], np.zeros(len(x)), sample.relative_weights)
    best = maximise(rows, family.start, flat_below=rows.flat_below)
    least = _probabilities(family.latent, x @ best.theta.reshape(len(cuts), -1).T).min()
    if not best.converged or best.flat.size or not least > SMALLEST_PROBABILITY:
        return None
    return float(best.value * sample.weights.mean())


def _test(name: str, chi2: float | None, df: int) -> Statistics:
    return chi2_test(f"{name}_", None if chi2 is None else max(chi2, 0), df)


def ordinal_fit(spec: OrdinalFit, frame: pd.DataFrame) -> Result:
    model = spec.model
    sample = Sample.of(model, frame)
    design = Design(model.predictor, sample.data).settle(sample.data, implicit_constant=True)
    family, x = Ordered(sample[model.outcome], model.link), design.basis
    rows = RowLikelihood(family, x, np.zeros(len(x)), sample.relative_weights)
    best = rows.maximise()
    gamma, cuts, mean_weight = best.theta[rows.fixed], best.theta[rows.own], sample.weights.mean()
    z = cuts - (x @ gamma)[:, None]
    information = _expected_information(family.latent, x, z, sample.weights)
    root, flat = decompose(information, rows.flat_below * mean_weight)
    estimates = coefficients(design, best.theta, rows.fixed, root, flat)
    estimates += cutpoints(design, best.theta, rows.own, root, flat)

    category = family.y[:, 0]
    totals = np.bincount(category, sample.weights)
    loglik, null = best.value * mean_weight, float(totals @ np.log(totals / totals.sum()))
    patterns = PatternFit.of(sample, spec.patterns, category, _probabilities(family.latent, z))
    constant, k = 0 if spec.kernel else patterns.constant, len(gamma)
    df = (patterns.count - 1) * len(cuts) - k
    statistics: Statistics = {
        "minus2_loglik": -2 * (loglik + constant),
        "minus2_loglik_null": -2 * (null + constant),
        **_test("model", 2 * (loglik - null), k),
        **_test("pearson", patterns.pearson, df),
        **_test("deviance", patterns.deviance, df),
        **pseudo_r2(loglik, null, sample.n),
        "mcfadden_r2": max(1 - loglik / null, 0),
    }
    notes = []
    if spec.parallel:
        general = _general_loglik(spec, sample, x, gamma, cuts)
        statistics["minus2_loglik_general"] = general and -2 * (general + constant)
        statistics |= _test("parallel", general and 2 * (general - loglik), k * (len(cuts) - 1))
        if general is None:
            notes.append(
                "There is no test of parallel lines: the general model has no maximum at which "
                "every probability is positive."
            )
    if perfect := best.value > -1e-6:
        notes.append("The model predicts the outcome perfectly.")
    converged = best.converged and not perfect
    fit = Fit(model, estimates, sample, loglik, statistics, (design,), converged, notes=notes)
    add_wald_tables(fit, model.level)
    return fit.result(model.level)
