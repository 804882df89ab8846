"""Cox and logistic models on contrast-coded columns, with the tests of one block of effects."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array, weighted_cross_product
from bridge.native.fit import Fit, Statistics, chi2_test
from bridge.native.glm import fit_glm
from bridge.native.groups import table_of, table_of_rows
from bridge.native.optimise import decompose
from bridge.native.survival.cox import fit_cox
from bridge.native.wald_tables import NO_RATIO, coefficient_rows, joint_test
from bridge.spec.blocks import Coding, CoxBlock, Effects, LogisticBlock
from bridge.spec.parts import Continuous, Term, Var
from bridge.spec.result import Result, Table
from bridge.spec.validation import usable_rows

AT_THE_CUT = 1e-7


def _polynomials(count: int) -> Array:
    """Each degree is the last times x, made orthogonal: powers of x would lose the high ones."""
    x = np.arange(count) - (count - 1) / 2
    basis = np.full((count, 1), count**-0.5)
    for _ in range(count - 1):
        column = x * basis[:, -1]
        for _ in range(2):
            column = column - basis @ (basis.T @ column)
        basis = np.column_stack([basis, column / np.linalg.norm(column)])
    return basis[:, 1:]


def coding_matrix(coding: Coding, count: int) -> Array:
    """A row for each value, and a column for each coefficient."""
    each = np.eye(count)
    indicators = np.delete(each, coding.reference - 1, axis=1)
    match coding.scheme:
        case "indicator":
            return indicators
        case "deviation":
            return indicators - each[:, [coding.reference - 1]]
        case "simple":
            return indicators - 1 / count
        case "polynomial":
            return _polynomials(count)
        case "difference":
            contrasts = [each[j + 1] - each[: j + 1].mean(axis=0) for j in range(count - 1)]
        case "helmert":
            contrasts = [each[j] - each[j + 1 :].mean(axis=0) for j in range(count - 1)]
        case "repeated":
            contrasts = list(each[:-1] - each[1:])
    return np.linalg.pinv(np.array(contrasts))


def _columns(effects: Effects, data: pd.DataFrame) -> list[dict[str, Array]]:
    """Each effect's columns, by name."""
    coded = {}
    for coding in effects.codings:
        values, position = np.unique(data[coding.variable], return_inverse=True)
        columns = coding_matrix(coding, len(values))[position].T
        coded[coding.variable] = {f"{j}.{coding.variable}": x for j, x in enumerate(columns, 1)}
    found = []
    for effect in effects.entered:
        prefix = "c." * (len(effect) > 1)
        parts = [coded.get(name) or {prefix + name: data[name].to_numpy()} for name in effect]
        found.append({
            "#".join(name for name, _ in chosen): np.prod([x for _, x in chosen], axis=0)
            for chosen in itertools.product(*(part.items() for part in parts))
        })  # fmt: skip
    return found


def fit_block(
    spec: CoxBlock | LogisticBlock, frame: pd.DataFrame, estimator: Callable[..., Fit]
) -> Fit:
    """The fit, with the likelihood-ratio tests and the table that both models have."""
    data = usable_rows(spec, frame)
    columns = _columns(spec.effects, data)
    made = pd.DataFrame({n: x for effect in columns for n, x in effect.items()}, index=data.index)
    data = pd.concat([data.drop(columns=made.columns, errors="ignore"), made], axis=1)

    def fitted(count: int) -> Fit:
        terms = tuple(Term((Continuous(Var(n)),)) for effect in columns[:count] for n in effect)
        model: Any = spec.model
        return estimator(replace(model, predictor=replace(model.predictor, terms=terms)), data)

    fit, null = fitted(len(columns)), fitted(0)
    previous = fitted(spec.effects.earlier) if spec.effects.earlier else null
    assert fit.loglik is not None and null.loglik is not None
    fit.converged &= previous.converged
    fit.statistics = {"minus2_loglik": -2 * fit.loglik, "minus2_loglik_null": -2 * null.loglik}
    for name, smaller in (("model_", null), ("block_", previous)):
        assert smaller.loglik is not None
        df = len(fit.designs[0].slopes) - len(smaller.designs[0].slopes)
        fit.statistics |= chi2_test(name, max(2 * (fit.loglik - smaller.loglik), 0), df)

    single = coefficient_rows(fit.estimates, spec.model.level, ratios=True)
    rows = {}
    for effect, own in zip(spec.effects.entered, columns, strict=True):
        if len(own) > 1:
            rows["#".join(effect)] = joint_test(fit.estimates, list(own)) | NO_RATIO
        rows |= {name: single[name] for name in own}
    fit.tables = {"wald": table_of_rows(rows | single)}
    return fit


def _score_test(score: Array, information: Array, df: int) -> Statistics:
    root, _ = decompose(information, 1e-12 * np.abs(information).max(initial=0))
    return chi2_test("score_", float(((score @ root) ** 2).sum()), df)


def cox_block(spec: CoxBlock, frame: pd.DataFrame) -> Result:
    fit = fit_block(spec, frame, fit_cox)
    likelihood, best = fit.details
    weights = fit.sample.weights
    null = likelihood(np.zeros(len(best.theta)))  # formed with weights of mean 1
    score, information = weights.mean() * null.gradient(), -weights.mean() * null.hessian()
    fit.statistics |= _score_test(score, information, len(score))
    failed = fit.sample[spec.model.follow_up.event] != 0
    early = likelihood.sets.stop <= likelihood.sets.first
    fit.statistics |= {
        "failures": weights @ failed,
        "censored": weights @ (~failed & ~early),
        "censored_early": weights @ early,
    }
    return fit.result(spec.model.level)


def _classification(y: Array, predicted: Array, weights: Array) -> Table:
    counts = np.bincount((2 * y + predicted).astype(int), weights, 4).reshape(2, 2)
    correct = np.append(np.diag(counts), np.trace(counts))
    counts = np.vstack([counts, counts.sum(axis=0)])
    columns = {
        "predicted_0": counts[:, 0],
        "predicted_1": counts[:, 1],
        "percent_correct": 100 * correct / counts.sum(axis=1),
    }
    return table_of(columns, ("observed_0", "observed_1", "overall"))


def pseudo_r2(loglik: float, null: float, n: int) -> Statistics:
    cox_snell = -np.expm1(-2 * max(loglik - null, 0) / n)
    return {"cox_snell_r2": cox_snell, "nagelkerke_r2": cox_snell / -np.expm1(2 * null / n)}


def logistic_block(spec: LogisticBlock, frame: pd.DataFrame) -> Result:
    fit = fit_block(spec, frame, fit_glm)
    design, sample = fit.designs[0], fit.sample
    y, weights = sample[spec.model.outcome], sample.weights
    mean = np.average(y, weights=weights)
    information = weighted_cross_product(design.basis, weights * mean * (1 - mean))
    fit.statistics |= _score_test(
        (weights * (y - mean)) @ design.basis, information, len(design.slopes)
    )
    null = fit.statistics["minus2_loglik_null"]
    assert fit.loglik is not None and null is not None
    fit.statistics |= pseudo_r2(fit.loglik, -null / 2, sample.n)
    risk = special.expit(design.matrix(sample.data, design.cells) @ fit.estimates.values)
    table = _classification(y, risk >= spec.cut - AT_THE_CUT, weights)
    fit.tables = {"classification": table} | fit.tables
    return fit.result(spec.model.level)
