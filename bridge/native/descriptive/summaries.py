"""Summary statistics and correlations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.groups import table_of_rows
from bridge.native.sample import Sample
from bridge.spec.descriptive import Correlation, Summary
from bridge.spec.request import variables
from bridge.spec.result import Result, Table
from bridge.spec.validation import NothingToFit

PERCENTS = (1, 5, 10, 25, 50, 75, 90, 95, 99)


def mean_and_variance(values: Array, sample: Sample) -> tuple[float, float]:
    mean = values[0] if np.ptp(values) == 0 else np.average(values, weights=sample.weights)
    return float(mean), float(sample.weights @ (values - mean) ** 2 / np.float64(sample.n - 1))


def _percentiles(values: Array, weights: Array) -> Array:
    order = np.argsort(values)
    reached = np.cumsum(weights[order]) / weights.sum()
    shares = np.array(PERCENTS) / 100
    below, above = (
        values[order][np.searchsorted(reached, shares + nudge)] for nudge in (-1e-12, 1e-12)
    )
    return (below + above) / 2


def _describe(spec: Summary, name: str, sample: Sample | None) -> dict[str, float | None]:
    columns = ["n", "mean", "sd", "min", "max", "variance", "sum"]
    columns += ["skewness", "kurtosis", *(f"p{percent}" for percent in PERCENTS)] * spec.detail
    if sample is None:
        return dict.fromkeys(columns) | {"n": 0, "sum": 0}
    values = sample[name]
    mean, variance = mean_and_variance(values, sample)
    total = values.sum() if spec.weights is None else sample[spec.weights.variable] @ values
    figures: list[Any] = [
        sample.n,
        mean,
        np.sqrt(variance),
        values.min(),
        values.max(),
        variance,
        total,
    ]
    if spec.detail:
        second, third, fourth = (
            np.average((values - mean) ** k, weights=sample.weights) for k in (2, 3, 4)
        )
        figures += [third / second**1.5, fourth / second**2, *_percentiles(values, sample.weights)]
    return dict(zip(columns, figures, strict=True))


def summary(spec: Summary, frame: pd.DataFrame) -> Result:
    rows, sample = {}, None
    for name in spec.variables:
        one = replace(spec, variables=(name,))
        try:
            sample = Sample.of(one, frame[variables(one)])
        except NothingToFit:
            sample = None
        rows[str(name)] = _describe(spec, name, sample)
    n, used = (sample.n, sample.rows) if sample else (0, np.zeros(0, dtype=np.int64))
    return Result(n, tables={"summary": table_of_rows(rows)}, sample=used)


def correlation(spec: Correlation, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    centred = np.column_stack(
        [sample[name] - mean_and_variance(sample[name], sample)[0] for name in spec.variables]
    )
    matrix = (centred.T * sample.weights) @ centred / np.float64(sample.n - 1)
    if not spec.covariance:
        matrix /= np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    name = "covariance" if spec.covariance else "correlation"
    return Result(
        sample.n, tables={name: Table(spec.variables, spec.variables, matrix)}, sample=sample.rows
    )
