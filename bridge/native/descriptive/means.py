"""t tests, confidence intervals, and the power of a comparison of means."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.descriptive.summaries import mean_and_variance
from bridge.native.fit import Estimates, Parameter, critical_value, finite
from bridge.native.groups import each_group, table_of_rows
from bridge.native.sample import Sample
from bridge.spec.descriptive import Interval, PowerTwoMeans, TTest
from bridge.spec.errors import FitError
from bridge.spec.result import Result

LARGEST_GROUP = 10**9


def _one_term(parameter: Parameter, error: float) -> Estimates:
    return Estimates((parameter,), np.array([[error]]))


def _satterthwaite(a: float, b: float, df1: float, df2: float) -> float:
    return float((a + b) ** 2 / (np.float64(a) ** 2 / df1 + np.float64(b) ** 2 / df2))


def t_test(spec: TTest, frame: pd.DataFrame) -> Result:
    names = [name for name in (spec.variable, spec.other) if name]
    if spec.by is not None:
        groups = [
            (name, spec.variable, group)
            for name, group in each_group(Sample.of(spec, frame), [spec.by])
        ]
        if len(groups) != 2:
            raise FitError(f"{spec.by} must have two groups, and has {len(groups)}.")
    else:
        groups = [
            (name, name, Sample.of(spec, frame if spec.method == "paired" else frame[[name]]))
            for name in names
        ]
    rows: dict[str, dict[str, float | None]] = {}
    moments = []
    for label, name, group in groups:
        mean, variance = mean_and_variance(group[name], group)
        moments.append((group.n, mean, variance))
        error = np.sqrt(variance / group.n)
        reach = critical_value(spec.level, group.n - 1) * error
        rows[label] = {"n": group.n, "mean": mean, "std_error": error, "sd": np.sqrt(variance)}
        rows[label] |= {"conf_low": mean - reach, "conf_high": mean + reach}

    if len(groups) == 1 or spec.method == "paired":
        sample = groups[0][2]
        mean, variance = mean_and_variance(
            sample[spec.variable] - (sample[spec.other] if spec.other else spec.value), sample
        )
        n, difference, variance, df = sample.n, mean, variance / sample.n, sample.n - 1.0
    else:
        (n1, mean1, v1), (n2, mean2, v2) = moments
        n, difference, variance = n1 + n2, mean1 - mean2, v1 / n1 + v2 / n2
        if spec.method == "pooled":
            df = n - 2.0
            variance = (
                np.nansum([(n1 - 1) * v1, (n2 - 1) * v2]) / np.float64(df) * (1 / n1 + 1 / n2)
            )
        elif spec.method == "welch":
            df = _satterthwaite(v1 / n1, v2 / n2, n1 + 1, n2 + 1) - 2
        else:
            df = _satterthwaite(v1 / n1, v2 / n2, n1 - 1, n2 - 1)
    if not variance > 0:
        raise FitError("the values do not vary, or there are too few, so there is no test.")
    found = _one_term(Parameter("diff", difference, df=df), np.sqrt(variance))
    t = difference / np.sqrt(variance)
    return Result(
        n,
        terms=found.terms(spec.level),
        covariance=found.covariance(),
        statistics={
            "lower_p": float(special.stdtr(df, t)),
            "upper_p": float(special.stdtr(df, -t)),
        },
        tables={"groups": table_of_rows(rows)},
        sample=np.unique(np.concatenate([group.rows for *_, group in groups])),
    )


def interval(spec: Interval, frame: pd.DataFrame) -> Result:
    n, mean, variance, rows = spec.n or 0, spec.mean or 0.0, spec.variance or 0.0, None
    if spec.variable is not None:
        sample = Sample.of(spec, frame)
        (mean, variance), n, rows = (
            mean_and_variance(sample[spec.variable], sample),
            sample.n,
            sample.rows,
        )
    name, alpha = spec.variable or spec.of, 1 - spec.level / 100
    if spec.of == "proportion":
        from statsmodels.stats.proportion import proportion_confint

        method = {"exact": "beta", "wald": "normal", "agresti": "agresti_coull"}.get(
            spec.method, spec.method
        )
        low, high = np.clip(proportion_confint(round(mean * n), n, alpha, method), 0, 1).tolist()
        found = _one_term(Parameter(name, mean, tested=False), np.sqrt(mean * (1 - mean) / n))
        terms = (replace(found.terms(spec.level)[0], conf_low=low, conf_high=high),)
        return Result(n, terms=terms, covariance=found.covariance(), sample=rows)
    if n < 2:
        raise FitError("an interval needs two observations.")
    if spec.of == "mean":
        found = _one_term(Parameter(name, mean, tested=False, df=n - 1), np.sqrt(variance / n))
        return Result(n, terms=found.terms(spec.level), covariance=found.covariance(), sample=rows)
    figures = variance * np.append(1, (n - 1) / special.chdtri(n - 1, [alpha / 2, 1 - alpha / 2]))
    figures = np.sqrt(figures) if spec.of == "sd" else figures
    return Result(
        n,
        statistics=dict(zip((spec.of, "conf_low", "conf_high"), figures.tolist(), strict=True)),
        sample=rows,
    )


def _power(spec: PowerTwoMeans, n1: int, n2: int) -> float:
    from scipy import stats

    a, b = spec.sd1**2 / n1, spec.sd2**2 / n2
    shift, tail = abs(spec.difference) / math.sqrt(a + b), spec.alpha / spec.sides
    shifts = np.array([shift, -shift][: spec.sides])
    if spec.known_sds:
        return float(special.ndtr(shifts + special.ndtri(tail)).sum())
    df = n1 + n2 - 2 if spec.sd1 == spec.sd2 else _satterthwaite(a, b, n1 - 1, n2 - 1)
    return float(np.nansum(stats.nct.sf(stats.t.isf(tail, df), df, shifts)))


def power_two_means(spec: PowerTwoMeans, frame: pd.DataFrame) -> Result:
    def second(n1: int) -> int:
        return math.ceil(round(spec.ratio * n1, 9))

    n1, n2 = spec.n1, spec.n2
    if n1 is None or n2 is None:
        target = spec.power or 0.8
        n1 = bisect_left(
            range(LARGEST_GROUP), True, lo=2, key=lambda n: _power(spec, n, second(n)) >= target
        )
        if n1 == LARGEST_GROUP:
            raise FitError("no sample size reaches that power.")
        n2 = second(n1)
    return Result(
        statistics={"N": n1 + n2, "N1": n1, "N2": n2, "power": finite(_power(spec, n1, n2))}
    )
