"""Sample sizes and power."""

import math

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.descriptive.means import power_two_means
from bridge.native.descriptive.profile import exact_limits
from bridge.native.fit import critical_value
from bridge.spec.descriptive import PowerTwoMeans
from bridge.spec.errors import FitError
from bridge.spec.result import Result
from bridge.spec.sample_size import (
    ProportionPrecision,
    SteppedWedgePower,
    SurvivalSize,
    TwoMeansSize,
)


def _up(size: float) -> int:
    return math.ceil(size - 1e-9)


def _nearest(size: float) -> int:
    return math.floor(size + 0.5 + 1e-9)


def _squared_quantiles(alpha: float, power: float) -> float:
    return float(special.ndtri(1 - alpha / 2) + special.ndtri(power)) ** 2


def two_means_size(spec: TwoMeansSize, frame: pd.DataFrame) -> Result:
    sd = spec.sd * math.sqrt(1 - spec.correlation**2)
    if spec.test == "z":
        n = max(
            2, _up(2 * _squared_quantiles(spec.alpha, spec.power) * (sd / spec.difference) ** 2)
        )
    else:
        by_t = PowerTwoMeans(spec.difference, sd, sd, spec.alpha, spec.power)
        n = round(power_two_means(by_t, frame).statistics["N1"] or 0)
    recruited = (_up if spec.rounding == "up" else _nearest)(n / (1 - spec.dropout))
    return Result(statistics={"per_group": n, "total": spec.arms * recruited})


def survival_size(spec: SurvivalSize, frame: pd.DataFrame) -> Result:
    ratio = math.log(spec.control) / math.log(spec.treated)
    events = _squared_quantiles(spec.alpha, spec.power) * (
        4 / math.log(ratio) ** 2
        if spec.method == "schoenfeld"
        else ((ratio + 1) / (ratio - 1)) ** 2
    )
    n = _up(events / (2 - spec.control - spec.treated))
    total = 2 * _up(n / (1 - spec.dropout))
    return Result(
        statistics={"hazard_ratio": ratio, "events": _up(events), "per_group": n, "total": total}
    )


def proportion_precision(spec: ProportionPrecision, frame: pd.DataFrame) -> Result:
    p, n = spec.proportion, spec.n
    low, high = exact_limits(_nearest(n * p), n, spec.level)
    margin = 100 * critical_value(spec.level) * math.sqrt(p * (1 - p) / n)
    return Result(statistics={"margin": margin, "exact_margin": 50 * (high - low)})


def stepped_wedge_power(spec: SteppedWedgePower, frame: pd.DataFrame) -> Result:
    schedule = np.array(spec.schedule)
    schedule = schedule[:, (schedule >= 0).any(axis=0)]
    variance = (spec.control * (1 - spec.control) + spec.treated * (1 - spec.treated)) / 2
    between, within = spec.icc * variance, (1 - spec.icc) * variance / spec.size
    information = np.zeros((schedule.shape[1] + 1,) * 2)
    for cluster in schedule:
        design = np.column_stack([cluster, np.eye(len(cluster))])[cluster >= 0]
        totals = design.sum(axis=0)
        shrinkage = between / (within + len(design) * between)
        information += (design.T @ design - shrinkage * np.outer(totals, totals)) / within
    if np.linalg.matrix_rank(information) < len(information):
        raise FitError("this schedule cannot tell exposure from period.")
    error = math.sqrt(np.linalg.inv(information)[0, 0])
    z = abs(spec.control - spec.treated) / error - special.ndtri(1 - spec.alpha / 2)
    return Result(statistics={"std_error": error, "power": 100 * float(special.ndtr(z))})
