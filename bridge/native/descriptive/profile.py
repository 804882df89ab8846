"""The summaries behind a plan's tables, and the interval for a correlation."""

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import Array
from bridge.native.fit import Estimates, Parameter, critical_value
from bridge.native.groups import table_of_rows, value_name
from bridge.native.sample import Sample
from bridge.spec.errors import FitError
from bridge.spec.reporting import CorrelationInterval, Profile
from bridge.spec.result import Result

_MEASURES = ("n", "sum", "mean", "sd", "min", "p25", "p50", "p75", "max", "conf_low", "conf_high")
Row = dict[str, float | None]


def _measure(values: Array, spec: Profile) -> Row:
    n = len(values)
    row: Row = dict.fromkeys(_MEASURES) | {"n": n, "sum": values.sum()}
    if n:
        method = "weibull" if spec.interpolate else "averaged_inverted_cdf"
        spread = np.percentile(values, [0, 25, 50, 75, 100], method=method)  # type: ignore[call-overload]
        mean = values[0] if spread[0] == spread[-1] else values.mean()
        row |= dict(zip(_MEASURES[4:9], spread, strict=True), mean=mean)
    if n > 1:
        sd = np.sqrt(((values - mean) ** 2).sum() / (n - 1))
        reach = critical_value(spec.level, n - 1) * sd / np.sqrt(n)
        row |= {"sd": sd, "conf_low": mean - reach, "conf_high": mean + reach}
    return row


def exact_limits(count: float, n: float, level: float) -> tuple[float, float]:
    tail = 0.5 - level / 200
    low = special.betaincinv(count, n - count + 1, tail) if count else 0.0
    high = special.betaincinv(count + 1, n - count, 1 - tail) if count < n else 1.0
    return float(low), float(high)


def _indicator(values: Array, spec: Profile) -> Row:
    n, count = len(values), values.sum()
    figures = (count / n, *exact_limits(count, n, spec.level)) if n else (None,) * 3
    names = ("proportion", "conf_low", "conf_high")
    return {"n": n, "count": count} | dict(zip(names, figures, strict=True))


def profile(spec: Profile, frame: pd.DataFrame) -> Result:
    groups = {}
    if spec.by:
        groups = {value_name(value, spec.by): rows for value, rows in frame.groupby(spec.by)}
    kinds = (("measures", spec.measures, _measure), ("indicators", spec.indicators, _indicator))
    tables = {
        f"{kind} {group}": table_of_rows(
            {str(name): describe(rows[name].dropna().to_numpy(), spec) for name in names}
        )
        for group, rows in (groups | {"all": frame}).items()
        for kind, names, describe in kinds
        if names
    }
    return Result(len(frame), tables=tables, sample=np.sort(frame.index.to_numpy(dtype=np.int64)))


def correlation_interval(spec: CorrelationInterval, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    if sample.n < 4:
        raise FitError("an interval for a correlation needs four observations.")
    r = float(np.corrcoef(sample[spec.first], sample[spec.second])[0, 1])
    if not abs(r) < 1 - 1e-12:
        raise FitError("a variable is constant, or the two are exactly collinear.")
    found = Estimates(
        (Parameter("correlation", r, limits="atanh", tested=False),),
        np.array([[(1 - r * r) / np.sqrt(sample.n - 3)]]),
    )
    return Result(
        sample.n, terms=found.terms(spec.level), covariance=found.covariance(), sample=sample.rows
    )
