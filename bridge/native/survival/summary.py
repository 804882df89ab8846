"""Kaplan-Meier summaries and rank tests for the groups of a factor, within strata."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bridge.native.fit import Statistics, chi2_test
from bridge.native.groups import each_group, table_of, table_of_rows
from bridge.native.sample import Sample
from bridge.native.survival.curves import ROUNDING, Curve, restricted_mean
from bridge.native.survival.tests import rank_test
from bridge.spec.result import Result, Table
from bridge.spec.survival import RankTest
from bridge.spec.survival_summary import RankMethod, SurvivalSummary

MULTIPLIER = 1.96


def _percentile(curve: Curve, share: float) -> tuple[float, float]:
    steps = curve.failures > 0
    time, survivor, error = (
        np.append(values[steps], np.nan) for values in (curve.time, curve.survivor, curve.std_error)
    )
    # A point that does not exist is the NaN at the end.
    at, lower = (int((survivor > bound + ROUNDING).sum()) for bound in (share, share - 0.05))
    upper = int((survivor >= share + 0.05 - ROUNDING).sum()) - 1
    return time[at], error[at] * (time[lower] - time[upper]) / (survivor[upper] - survivor[lower])


def _with_limits(estimate: float, error: float) -> Statistics:
    reach = MULTIPLIER * error
    return {
        "estimate": estimate, "std_error": error,
        "conf_low": estimate - reach, "conf_high": estimate + reach,
    }  # fmt: skip


def _cases(curve: Curve) -> Statistics:
    n, censored = curve.at_risk[0], curve.censored.sum()
    return {
        "n": n, "failures": n - censored, "censored": censored,
        "percent_censored": 100 * censored / n,
    }  # fmt: skip


def _listing(curve: Curve) -> Table:
    names = ("time", "at_risk", "failures", "censored", "survivor", "std_error")
    return table_of({name: getattr(curve, name) for name in names})


def _groups(spec: SurvivalSummary, sample: Sample) -> Iterator[tuple[str, Sample, bool]]:
    """Each group, and whether it is one of the finest."""
    if spec.stratum and spec.factor:
        for stratum, rows in each_group(sample, [spec.stratum]):
            for name, group in each_group(rows, [spec.stratum, spec.factor]):
                yield name, group, True
            yield stratum, rows, False
    elif by := spec.stratum or spec.factor:
        for name, group in each_group(sample, [by]):
            yield name, group, True
    yield "total", sample, not (spec.stratum or spec.factor)


def _test(spec: SurvivalSummary, data: pd.DataFrame, method: RankMethod) -> Statistics:
    assert spec.factor is not None
    if data[spec.factor].nunique() < 2 or not data[spec.follow_up.event].any():
        return chi2_test("", None, 0)
    strata = (spec.stratum,) if spec.stratum else ()
    test = RankTest(spec.follow_up, (spec.factor,), strata, method, spec.weights)
    return dict(rank_test(test, data).statistics)


def _tests(spec: SurvivalSummary, sample: Sample) -> Table:
    assert spec.factor is not None
    parts = {"": sample.data}
    if spec.each_stratum and spec.stratum:
        parts = {f"{name} ": rows.data for name, rows in each_group(sample, [spec.stratum])}
    if spec.pairwise:
        values = {name: rows[spec.factor][0] for name, rows in each_group(sample, [spec.factor])}
        parts = {
            f"{prefix}{a} {b} ": data[data[spec.factor].isin((values[a], values[b]))]
            for prefix, data in parts.items()
            for a, b in itertools.combinations(values, 2)
        }
    return table_of_rows({
        prefix + method: _test(spec, data, method)
        for prefix, data in parts.items()
        for method in spec.tests
    })  # fmt: skip


def survival_summary(spec: SurvivalSummary, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    curves, listings = {}, {}
    for name, group, finest in _groups(spec, sample):
        curves[name] = Curve.of(spec.follow_up, group)
        if spec.curves and finest:
            listings[name] = _listing(curves[name])
    tables = {"cases": table_of_rows({name: _cases(curve) for name, curve in curves.items()})}
    tables |= listings
    if spec.means:
        tables["means"] = table_of_rows(
            {name: _with_limits(*restricted_mean(curve, 95)[:2]) for name, curve in curves.items()}
        )
        tables["medians"] = table_of_rows(
            {name: _with_limits(*_percentile(curve, 0.5)) for name, curve in curves.items()}
        )
    for percent in spec.surviving:
        times, errors = np.transpose([_percentile(c, percent / 100) for c in curves.values()])
        columns = {"estimate": times, "std_error": errors}
        tables[f"percentile_{percent}"] = table_of(columns, list(curves))
    if spec.tests:
        tables["tests"] = _tests(spec, sample)
    return Result(sample.n, tables=tables, sample=sample.rows)
