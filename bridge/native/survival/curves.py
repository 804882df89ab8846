"""Kaplan-Meier curves and what is read from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bridge.native.arrays import Array
from bridge.native.fit import critical_value
from bridge.native.groups import each_group, table_of, table_of_rows
from bridge.native.sample import Sample
from bridge.native.survival.cox import entry_times, follow_up_statistics
from bridge.spec.result import Result, Table
from bridge.spec.survival import FollowUp, KaplanMeier, SurvivalTime

ROUNDING = 1e-10


def log_log_limits(value: Array, error: Array, level: float) -> tuple[Array, Array]:
    inside = np.where((value > 0) & (value < 1 - ROUNDING), value, np.nan)
    power = np.exp(critical_value(level) * error / (inside * -np.log(inside)))
    return inside**power, inside ** (1 / power)


@dataclass(frozen=True)
class Curve:
    """At each distinct time at which rows end."""

    time: Array
    at_risk: Array
    failures: Array
    censored: Array

    @classmethod
    def of(cls, follow_up: FollowUp, sample: Sample) -> "Curve":
        from lifelines.utils import survival_table_from_events

        time, entry = sample[follow_up.time], entry_times(follow_up, sample)
        life = survival_table_from_events(
            time, sample[follow_up.event] != 0, entry, weights=sample.weights
        )
        life = life[life["removed"] > 0].astype(float)
        # lifelines counts a row as at risk at its own entry time, and enters all others at 0.
        entering = 0 if entry is None else life["entrance"]
        columns = (life["at_risk"] - entering, life["observed"], life["censored"] - entering)
        return cls(life.index.to_numpy(), *(column.to_numpy() for column in columns))

    @property
    def survivor(self) -> Array:
        return np.cumprod(1 - self.failures / self.at_risk)

    @property
    def greenwood_terms(self) -> Array:
        return self.failures / (self.at_risk * (self.at_risk - self.failures))

    @property
    def std_error(self) -> Array:
        survivor = self.survivor
        return np.where(
            (survivor > 0) & (survivor < 1),
            survivor * np.sqrt(np.cumsum(self.greenwood_terms)),
            np.nan,
        )


def _listing(spec: KaplanMeier, sample: Sample) -> Table:
    curve = Curve.of(spec.follow_up, sample)
    survivor, error = curve.survivor, curve.std_error
    counts = {
        "time": curve.time,
        "at_risk": curve.at_risk,
        "failures": curve.failures,
        "censored": curve.censored,
    }
    if spec.at:
        at, time, entry = (
            np.array(spec.at),
            sample[spec.follow_up.time],
            entry_times(spec.follow_up, sample),
        )
        position = np.searchsorted(curve.time, at, "right")
        counts = {
            "time": at,
            "at_risk": np.array(
                [sample.weights @ ((time >= t) & (t > (0 if entry is None else entry))) for t in at]
            ),
            "failures": np.diff(np.append(0, np.cumsum(curve.failures))[position], prepend=0),
        }
        followed = np.where(at <= curve.time[-1], 1, np.nan)
        survivor, error = (
            np.append(1, survivor)[position] * followed,
            np.append(np.nan, error)[position] * followed,
        )
    low, high = log_log_limits(survivor, error, spec.level)
    if spec.failure:
        return table_of(
            counts
            | {
                "failure": 1 - survivor,
                "std_error": error,
                "conf_low": 1 - high,
                "conf_high": 1 - low,
            }
        )
    return table_of(
        counts | {"survivor": survivor, "std_error": error, "conf_low": low, "conf_high": high}
    )


def kaplan_meier(spec: KaplanMeier, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    tables = {name: _listing(spec, group) for name, group in each_group(sample, spec.by)}
    return Result(sample.n, tables=tables, sample=sample.rows)


def _percentile(curve: Curve, share: float, level: float) -> tuple[float, ...]:
    def first_below(values: Array, bound: float) -> int:
        below = values <= bound + ROUNDING
        return int(below.argmax()) if below.any() else -1

    time, survivor, error = (
        np.append(values, np.nan) for values in (curve.time, curve.survivor, curve.std_error)
    )
    at, lower = first_below(survivor, share), first_below(survivor, share - 0.05)
    upper = int((survivor >= share + 0.05 - ROUNDING).sum()) - 1
    slope = (survivor[upper] - survivor[lower]) / (time[lower] - time[upper])
    limits = (time[first_below(limit, share)] for limit in log_log_limits(survivor, error, level))
    return time[at], error[at] / slope, *limits


def restricted_mean(curve: Curve, level: float) -> tuple[float, ...]:
    strips = np.append(1, curve.survivor[:-1]) * np.diff(curve.time, prepend=0)
    to_the_right = np.append(np.cumsum(strips[::-1])[::-1][1:], 0)
    error = np.sqrt(np.where(to_the_right > 0, to_the_right**2 * curve.greenwood_terms, 0).sum())
    mean, reach = strips.sum(), critical_value(level) * error
    return mean, error, mean - reach, mean + reach


def survival_time(spec: SurvivalTime, frame: pd.DataFrame) -> Result:
    sample = Sample.of(spec, frame)
    rows = {}
    for name, group in [*(each_group(sample, spec.by) if spec.by else ()), ("total", sample)]:
        curve = Curve.of(spec.follow_up, group)
        if spec.percent is None:
            figures = restricted_mean(curve, spec.level)
        else:
            figures = _percentile(curve, 1 - spec.percent / 100, spec.level)
        rows[name] = {"n_subjects": follow_up_statistics(spec.follow_up, group)["n_subjects"]}
        rows[name] |= dict(
            zip(("estimate", "std_error", "conf_low", "conf_high"), figures, strict=True)
        )
    return Result(sample.n, tables={"times": table_of_rows(rows)}, sample=sample.rows)
