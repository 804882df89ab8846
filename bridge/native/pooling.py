"""Rubin's rules, and the summary of a bootstrap."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.fit import Estimates, Parameter
from bridge.native.groups import table_of
from bridge.spec.resampling import BootstrapSummary, RubinPooling
from bridge.spec.result import Result


def _rubin_df(m: int, share: float, complete: float) -> float | None:
    inverse = share**2 / (m - 1)
    if not math.isnan(complete):
        return 1 / (inverse + (complete + 3) / (complete * (complete + 1) * (1 - share)))
    return 1 / inverse if share >= 1e-6 else None


def rubin_pooling(spec: RubinPooling, frame: pd.DataFrame) -> Result:
    m = len(frame)
    estimates, errors, dfs = (
        frame[list(names)].to_numpy()
        for names in (spec.estimates, spec.std_errors, spec.complete_dfs)
    )
    between = (1 + 1 / m) * estimates.var(axis=0, ddof=1)
    total = (errors**2).mean(axis=0) + between
    shares = between / total
    parameters = tuple(
        Parameter(name, float(mean), df=_rubin_df(m, float(share), float(complete)))
        for name, mean, share, complete in zip(
            spec.names, estimates.mean(axis=0), shares, dfs.mean(axis=0), strict=True
        )
    )
    pooled = Estimates(parameters, np.diag(np.sqrt(total)))
    table = table_of({"m": [m] * len(shares), "r2_missing": shares}, spec.names)
    return Result(
        terms=pooled.terms(spec.level), covariance=pooled.covariance(), tables={"imputation": table}
    )


def _percentile(ordered: Array, share: float) -> float:
    below, above = (
        ordered[min(max(math.floor(len(ordered) * share + nudge), 0), len(ordered) - 1)]
        for nudge in (-1e-9, 1e-9)
    )
    return float(below + above) / 2


def bootstrap_summary(spec: BootstrapSummary, frame: pd.DataFrame) -> Result:
    resamples = [np.sort(frame[name].iloc[1:].dropna().to_numpy()) for name in spec.estimates]
    parameters = tuple(
        Parameter(name, float(frame[column].iloc[0]))
        for name, column in zip(spec.names, spec.estimates, strict=True)
    )
    found = Estimates(parameters, np.diag([values.std(ddof=1) for values in resamples]))
    tail = 0.5 - spec.level / 200
    terms = tuple(
        replace(term, conf_low=_percentile(values, tail), conf_high=_percentile(values, 1 - tail))
        for term, values in zip(found.terms(spec.level), resamples, strict=True)
    )
    table = table_of({"resamples": [len(values) for values in resamples]}, spec.names)
    return Result(terms=terms, covariance=found.covariance(), tables={"bootstrap": table})
