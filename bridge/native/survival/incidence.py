"""Cumulative incidence under competing risks. lifelines jitters tied times, so it is not used."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.fit import critical_value
from bridge.native.groups import each_group, table_of
from bridge.native.sample import Sample
from bridge.native.survival.curves import log_log_limits
from bridge.spec.result import Result, Table
from bridge.spec.survival import CumulativeIncidence

_FIGURES = ("incidence", "std_error", "conf_low", "conf_high")


def _curve(time: Array, causes: Array, cause: float, level: float) -> pd.DataFrame:
    """Indexed by the times at which this cause occurs."""
    times, at = np.unique(time, return_inverse=True)
    n = np.cumsum(np.bincount(at)[::-1])[::-1] * 1.0
    any_cause, own = np.bincount(at, causes != 0), np.bincount(at, causes == cause)
    before = np.append(1, np.cumprod(1 - any_cause / n)[:-1])
    incidence = np.cumsum(before * own / n)
    # The variance's sums, with (I(t) - I(t_j)) multiplied out so that each is a running total.
    greenwood = np.where(n > any_cause, any_cause / (n * (n - any_cause)), 0)
    cross = before * own / n**2
    variance = incidence**2 * np.cumsum(greenwood) - 2 * incidence * np.cumsum(
        incidence * greenwood + cross
    )
    variance += np.cumsum(
        incidence**2 * greenwood + 2 * incidence * cross + before**2 * own * (n - own) / n**3
    )
    error = np.sqrt(
        np.where(
            incidence < 1 - 1e-10, np.maximum(variance, 0), np.where(variance > 1e-12, variance, 0)
        )
    )
    figures = dict(
        zip(_FIGURES, (incidence, error, *log_log_limits(incidence, error, level)), strict=True)
    )
    return pd.DataFrame({"time": times, "at_risk": n} | figures, index=times)[own > 0]


def _difference(first: pd.DataFrame, second: pd.DataFrame, until: float, level: float) -> Table:
    times = first.index.union(second.index)
    times = times[times <= until]
    a, b = (curve.reindex(times, method="ffill").fillna(0) for curve in (first, second))
    difference, error = b["incidence"] - a["incidence"], np.hypot(a["std_error"], b["std_error"])
    reach = critical_value(level) * error
    return table_of({
        "time": times, "difference": difference, "std_error": error,
        "conf_low": difference - reach, "conf_high": difference + reach,
    })  # fmt: skip


def cumulative_incidence(spec: CumulativeIncidence, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    own = pd.DataFrame(np.nan, index=sample.data.index, columns=list(_FIGURES))
    curves, last_times = {}, []
    for name, group in each_group(sample, spec.by):
        time, causes = group[spec.time], group[spec.cause]
        last_times.append(time.max())
        curves[name] = _curve(time, causes, 1, spec.level)
        for cause in np.unique(causes[causes != 0]):
            at_own_time = _curve(time, causes, cause, spec.level).loc[
                time[causes == cause], list(_FIGURES)
            ]
            own.loc[group.data.index[causes == cause]] = at_own_time.to_numpy()
    tables = {name: table_of(dict(curve.items())) for name, curve in curves.items()}
    if len(curves) == 2:
        first, second = curves.values()
        tables["difference"] = _difference(first, second, min(last_times), spec.level)
    predictions = table_of(dict(own.items()), [str(row) for row in own.index])
    return Result(sample.n, tables=tables, sample=sample.rows, predictions=predictions)
