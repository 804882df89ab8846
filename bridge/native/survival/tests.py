"""Rank tests between groups, and the test of proportional hazards."""

import numpy as np
import pandas as pd
from scipy import special

from bridge.native.arrays import group_codes
from bridge.native.fit import Fit, chi2_test
from bridge.native.groups import named_codes, table_of
from bridge.native.sample import Sample
from bridge.native.survival.cox import entry_times
from bridge.native.survival.curves import Curve
from bridge.native.survival.risk_sets import RiskSets
from bridge.spec.errors import FitError
from bridge.spec.postestimation import ProportionalHazards
from bridge.spec.result import Result
from bridge.spec.survival import RankTest


def rank_test(spec: RankTest, frame: pd.DataFrame) -> Result:
    """lifelines' version has no strata and no late entry."""
    sample, times = Sample.of(spec, frame), spec.follow_up
    codes, names = named_codes(sample.data, spec.groups)
    failed = sample[times.event] != 0
    if len(names) < 2 or not failed.any():
        raise FitError("the test needs two groups and a failure.")
    sets = RiskSets(
        entry_times(times, sample),
        sample[times.time],
        failed,
        group_codes(sample.data, spec.strata),
    )
    members = np.eye(len(names))[codes] * sample.weights[:, None]
    at_risk, observed = sets.over_rows(members), sets.of_failures(members[sets.failures])
    n, d = at_risk.sum(axis=1), observed.sum(axis=1)
    shares = at_risk / n[:, None]
    weight = n ** {"log-rank": 0, "wilcoxon": 1, "tarone-ware": 0.5}[spec.method]
    score = weight @ (observed - d[:, None] * shares)
    spread = weight**2 * d * (n - d) / np.maximum(n - 1, 1)
    variance = np.diag(spread @ shares) - (shares.T * spread) @ shares
    sizes, directions = np.linalg.eigh(variance)
    kept = sizes > 1e-10 * spread.sum()
    chi2 = float(((score @ directions[:, kept]) ** 2 / sizes[kept]).sum()) if kept.any() else None
    columns = {"observed": observed.sum(axis=0), "expected": d @ shares}
    if spec.method != "log-rank":
        columns["sum_of_ranks"] = score
    statistics = chi2_test("", chi2, int(kept.sum()))
    return Result(
        sample.n,
        statistics=statistics,
        tables={"groups": table_of(columns, names)},
        sample=sample.rows,
    )


def proportional_hazards(spec: ProportionalHazards, fit: Fit) -> Result:
    likelihood, best = fit.details
    design, sets = fit.designs[0], likelihood.sets
    time = sets.times[sets.of_failures.codes]
    if spec.time_function == "km":
        curve = Curve.of(fit.spec.follow_up, fit.sample)
        time = 1 - curve.survivor[np.searchsorted(curve.time, time)]
    elif spec.time_function != "identity":
        time = np.log(time) if spec.time_function == "log" else pd.Series(time).rank().to_numpy()
    if np.ptp(time) == 0:
        raise FitError("all the failures are at one time.")
    centred = time - time.mean()
    whitened = likelihood.schoenfeld(likelihood.expectations(best.theta)) @ best.root
    scale = len(time) / (centred @ centred)
    statistics = chi2_test("", float(scale * ((centred @ whitened) ** 2).sum()), whitened.shape[1])
    if not spec.detail:
        return Result(fit.sample.n, statistics=statistics)
    root = design.transform @ best.root
    scaled = whitened @ root.T
    chi2 = scale * (centred @ scaled) ** 2 / (root**2).sum(axis=1)
    rho = np.array([np.corrcoef(centred, column)[0, 1] for column in scaled.T])
    columns = {"rho": rho, "chi2": chi2, "df": np.ones(len(chi2)), "p": special.chdtrc(1, chi2)}
    return Result(
        fit.sample.n, statistics=statistics, tables={"terms": table_of(columns, design.slopes)}
    )
