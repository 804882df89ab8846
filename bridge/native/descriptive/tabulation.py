"""Descriptions, two-way tables and t tests, each with the figures that usually go beside it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array
from bridge.native.descriptive.crosstab import crosstab
from bridge.native.descriptive.fisher import fisher_exact
from bridge.native.descriptive.summaries import mean_and_variance
from bridge.native.fit import Estimates, Parameter, Statistics, critical_value, finite
from bridge.native.groups import table_of, table_of_rows, value_name
from bridge.native.sample import Sample
from bridge.spec.errors import FitError
from bridge.spec.result import Result, Table
from bridge.spec.tabulation import Association, Description, MeanComparison

Row = dict[str, Any]


def description(spec: Description, frame: pd.DataFrame) -> Result:
    everyone = Sample.of(spec, frame.fillna(0.0))
    frame, weights = frame.loc[everyone.data.index], everyone.weights
    rows, tables = {}, {}
    for name in dict.fromkeys(spec.variables + spec.counted):
        present = frame[name].notna().to_numpy()
        values, codes = np.unique(frame[name].to_numpy()[present], return_inverse=True)
        counts = np.bincount(codes, weights[present], len(values))
        if name in spec.variables:
            rows[str(name)] = {"n": counts.sum(), "missing": everyone.n - counts.sum()}
            rows[name] |= _figures(spec, values, counts)
        if name in spec.counted:
            tables[f"frequencies {name}"] = _frequencies(name, values, counts, everyone.n)
    return Result(
        everyone.n,
        statistics={"n_complete": float(weights[frame.notna().all(axis=1)].sum())},
        tables={"statistics": table_of_rows(rows)} | tables if rows else tables,
        sample=everyone.rows,
    )


def _figures(spec: Description, values: Array, counts: Array) -> Row:
    points = {f"p{point:.15g}": point for point in spec.percentiles}
    if not len(values):
        return dict.fromkeys([*spec.figures, *points])
    n = counts.sum()
    mean = values[0] + counts @ (values - values[0]) / n
    m2, m3, m4 = (counts @ (values - mean) ** k for k in (2, 3, 4))
    sd = np.sqrt(m2 / (n - 1))

    def percentile(point: float) -> float:
        whole, part = divmod(np.clip((n + 1) * point / 100, 1, n), 1)
        low, high = values[np.searchsorted(np.cumsum(counts), [whole, min(whole + 1, n)])]
        return low + part * (high - low)

    found = {
        "mean": mean, "se_mean": sd / np.sqrt(n), "median": percentile(50), "sd": sd,
        "mode": values[np.argmax(counts)], "variance": m2 / (n - 1), "range": np.ptp(values),
        "min": values[0], "max": values[-1], "sum": counts @ values,
    }  # fmt: skip
    if n > 2:
        found["skewness"] = n * m3 / ((n - 1) * (n - 2) * sd**3)
        found["se_skewness"] = error = np.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
    if n > 3:
        excess = n * (n + 1) * m4 - 3 * (n - 1) * m2**2
        found["kurtosis"] = excess / ((n - 1) * (n - 2) * (n - 3) * sd**4)
        found["se_kurtosis"] = 2 * error * np.sqrt((n**2 - 1) / ((n - 3) * (n + 5)))
    figures: Row = {name: found.get(name) for name in spec.figures}
    return figures | {name: percentile(point) for name, point in points.items()}


def _frequencies(name: str, values: Array, counts: Array, total: int) -> Table:
    valid = np.float64(counts.sum())
    every = np.append(counts, [valid, total - valid, total])
    columns = {
        "count": every,
        "percent": 100 * every / total,
        "valid_percent": np.append(100 * every[:-2] / valid, [np.nan] * 2),
        "cumulative": np.append(100 * np.cumsum(counts) / valid, [np.nan] * 3),
    }
    return table_of(columns, [*(value_name(v, name) for v in values), "valid", "missing", "total"])


def _correlation(sample: Sample, x: str, y: str) -> float:
    a, b = (sample[name] - mean_and_variance(sample[name], sample)[0] for name in (x, y))
    w = sample.weights
    return float(np.clip(w @ (a * b) / np.sqrt((w @ a**2) * (w @ b**2)), -1, 1))


def association(spec: Association, frame: pd.DataFrame) -> Result:
    result = crosstab(spec.table, frame)
    full = result.tables["counts"]
    counts, n = full.values[:-1, :-1], full.values[-1, -1]
    if min(counts.shape) < 2:
        return result
    row_shares, column_shares = counts.sum(axis=1) / n, counts.sum(axis=0) / n
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / n
    gap, two_by_two = counts - expected, counts.shape == (2, 2)
    pearson, df = (gap**2 / expected).sum(), (counts.shape[0] - 1) * (counts.shape[1] - 1)
    tables = dict(result.tables)
    statistics: Statistics = {}
    spreads = {
        "residual": 1.0,
        "standardized residual": expected,
        "adjusted residual": expected * np.outer(1 - row_shares, 1 - column_shares),
    }
    for name in spec.residuals:
        tables[name] = Table(full.rows[:-1], full.columns[:-1], gap / np.sqrt(spreads[name]))
    if spec.chi_square:
        tests = {"pearson": (pearson, df)}
        if two_by_two:
            tests["continuity"] = ((np.maximum(np.abs(gap) - 0.5, 0) ** 2 / expected).sum(), 1)
            statistics |= fisher_exact(counts.round().astype(int))
        tests["likelihood"] = (max(2 * special.xlogy(counts, counts / expected).sum(), 0), df)
        if spec.scores and spec.table.column:
            r = _correlation(Sample.of(spec.table, frame), spec.table.row, spec.table.column)
            tests["linear"] = ((n - 1) * r**2, 1)
        tables["tests"] = table_of_rows(
            {k: {"chi2": x, "df": d, "p": special.chdtrc(d, x)} for k, (x, d) in tests.items()}
        )
        statistics["min_expected"] = float(expected.min())
        statistics["cells_below_5"] = float((expected < 5).sum())
    if spec.phi:
        statistics["phi"] = float(np.sqrt(pearson / n) * (np.sign(gap[0, 0]) if two_by_two else 1))
        statistics["cramers_v"] = float(np.sqrt(pearson / (n * (min(counts.shape) - 1))))
    if spec.risk and two_by_two:
        tables["risk"] = _risk(*counts.ravel())
    return replace(result, statistics=statistics, tables=tables)


def _risk(a: float, b: float, c: float, d: float) -> Table:
    top, bottom = a + b, c + d
    ratios = np.array([a * d / (b * c), a * bottom / (c * top), b * bottom / (d * top)])
    ratios[~((ratios > 0) & np.isfinite(ratios))] = np.nan
    variances = [
        1 / a + 1 / b + 1 / c + 1 / d,
        b / (a * top) + d / (c * bottom),
        a / (b * top) + c / (d * bottom),
    ]
    reach = np.exp(critical_value(95) * np.sqrt(variances))
    columns = {"estimate": ratios, "conf_low": ratios / reach, "conf_high": ratios * reach}
    return table_of(columns, ["odds_ratio", "first", "second"])


def _moments(values: Array, sample: Sample) -> Row:
    mean, variance = mean_and_variance(values, sample)
    sd = np.sqrt(variance)
    return {"n": sample.n, "mean": mean, "sd": sd, "std_error": sd / np.sqrt(sample.n)}


def _t_test(difference: float, error: float, df: float, level: float) -> Row:
    t, reach = difference / np.float64(error), critical_value(level, df) * error
    return {
        "t": t, "df": df, "p": 2 * special.stdtr(df, -abs(t)), "diff": difference,
        "std_error": error, "conf_low": difference - reach, "conf_high": difference + reach,
    }  # fmt: skip


def _levene(name: str, groups: list[Sample]) -> Statistics:
    weights = np.concatenate([group.weights for group in groups])
    spreads = [np.abs(group[name] - mean_and_variance(group[name], group)[0]) for group in groups]
    centres = [np.average(z, weights=g.weights) for z, g in zip(spreads, groups, strict=True)]
    deviations = np.concatenate(spreads)
    within = weights @ (deviations - np.repeat(centres, [len(z) for z in spreads])) ** 2
    if within < 1e-20 * (weights @ deviations**2):
        return {"levene_F": None, "levene_p": None}
    n1, n2 = (group.n for group in groups)
    f = (centres[0] - centres[1]) ** 2 / (1 / n1 + 1 / n2) / within * (n1 + n2 - 2)
    return {"levene_F": finite(f), "levene_p": finite(special.fdtrc(1, n1 + n2 - 2, f))}


def mean_comparison(spec: MeanComparison, frame: pd.DataFrame) -> Result:
    sample, name = Sample.of(spec, frame), str(spec.variable)
    n, tables = sample.n, {}
    statistics: Statistics = {}
    if spec.by is None:
        rows = {name: _moments(sample[name], sample)}
        tested = _moments(sample[name] - (sample[spec.other] if spec.other else spec.value), sample)
        difference, error, df = tested["mean"], tested["std_error"], n - 1
        if spec.other:
            rows |= {str(spec.other): _moments(sample[spec.other], sample), "diff": tested}
            r = _correlation(sample, name, spec.other)
            p = special.betainc((n - 2) / 2, 0.5, 1 - r * r) if n > 2 else np.nan
            statistics = {"correlation": finite(r), "correlation_p": finite(p)}
    else:
        groups = [sample.subset(np.flatnonzero(sample[spec.by] == code)) for code in (1, 2)]
        if not all(group.n for group in groups):
            raise FitError(f"one of the two groups has no values of {name}.")
        one, two = (_moments(group[name], group) for group in groups)
        rows = {value_name(1, spec.by): one, value_name(2, spec.by): two}
        squares = np.nansum([(row["n"] - 1) * row["sd"] ** 2 for row in (one, two)])
        difference, df = one["mean"] - two["mean"], n - 2
        error = np.sqrt(squares / df * (1 / one["n"] + 1 / two["n"]))
        a, b = one["std_error"] ** 2, two["std_error"] ** 2
        own_df = (a + b) ** 2 / (a**2 / (one["n"] - 1) + b**2 / (two["n"] - 1))
        tests = {
            "pooled": _t_test(difference, error, df, spec.level),
            "unequal": _t_test(difference, np.sqrt(a + b), own_df, spec.level),
        }
        tables["tests"], statistics = table_of_rows(tests), _levene(name, groups)
    if not 0 < error < np.inf:
        raise FitError(f"{name} does not vary, or has too few values, so there is no test.")
    found = Estimates((Parameter("diff", difference, df=float(df)),), np.array([[error]]))
    return Result(
        n,
        terms=found.terms(spec.level),
        covariance=found.covariance(),
        statistics=statistics,
        tables={"groups": table_of_rows(rows)} | tables,
        sample=sample.rows,
    )
