"""Fit a Cox Spec."""

import numpy as np
import pandas as pd

from bridge.native.arrays import Array, Summer, group_codes
from bridge.native.design import Design
from bridge.native.fit import Fit, Statistics, chi2_test, coefficients, lr_test
from bridge.native.likelihood import FLAT_PER_ROW
from bridge.native.optimise import maximise
from bridge.native.sample import Sample
from bridge.native.sandwich import meat
from bridge.native.survival.partial_likelihood import PartialLikelihood
from bridge.native.survival.risk_sets import RiskSets
from bridge.spec.errors import FitError
from bridge.spec.parts import Predictor
from bridge.spec.survival import Cox, FollowUp

MOST_PAIRS = 20_000_000  # of a row and a failure time, under time-varying terms


def entry_times(follow_up: FollowUp, sample: Sample) -> Array | None:
    return None if follow_up.entry is None else sample[follow_up.entry]


def follow_up_statistics(follow_up: FollowUp, sample: Sample) -> Statistics:
    counts = sample.weights if sample.frequency else np.ones(len(sample.data))
    entry = entry_times(follow_up, sample)
    subjects = counts
    if follow_up.subject is not None:
        subjects = counts[~sample.data[follow_up.subject].duplicated().to_numpy()]
    return {
        "n_subjects": subjects.sum(),
        "failures": counts @ sample[follow_up.event],
        "time_at_risk": counts @ (sample[follow_up.time] - (0 if entry is None else entry)),
    }


def fit_cox(spec: Cox, frame: pd.DataFrame) -> Fit:
    sample = Sample.of(spec, frame)
    times = spec.follow_up
    strata = Summer(group_codes(sample.data, spec.strata))
    data, failed = sample.data, sample[times.event] != 0
    sets = RiskSets(entry_times(times, sample), sample[times.time], failed, strata.codes)

    predictors = {"main:" * bool(spec.time_varying): spec.predictor}
    if spec.time_varying:
        predictors["tvc:"] = Predictor(spec.time_varying, constant=False)
    designs = tuple(
        Design(predictor, data, prefix).settle(data, implicit_constant=True, strata=strata)
        for prefix, predictor in predictors.items()
    )
    x, offset, weights = designs[0].basis, designs[0].offset(data), sample.relative_weights
    to_rows = None
    if spec.time_varying:
        if np.maximum(sets.stop - sets.first, 0).sum() > MOST_PAIRS:
            raise FitError(
                f"time-varying terms need more than {MOST_PAIRS:,} row-time pairs, the limit."
            )
        rows, at = sets.pairs()
        clock = np.log(sets.times) if spec.time_function == "log" else sets.times
        size = np.sqrt(np.mean(clock**2)) or 1.0
        designs[1].transform = designs[1].transform / size
        x = np.hstack([x[rows], designs[1].basis[rows] * (clock / size)[at, None]])
        offset, weights, to_rows = offset[rows], weights[rows], Summer(rows, len(data))
        sets = RiskSets(None, np.ones(len(rows)), failed[rows] & (sets.stop[rows] == at + 1), at)

    likelihood = PartialLikelihood(sets, x, offset, weights, spec.ties)
    zero = np.zeros(x.shape[1])
    at_zero = likelihood(zero)
    best = maximise(
        lambda gamma: likelihood(gamma) if gamma.any() else at_zero,
        zero,
        flat_below=FLAT_PER_ROW * failed.sum(),
    )
    # The likelihood was formed with weights of mean 1.
    mean_weight, failure_weight = sample.weights.mean(), sample.weights @ failed
    loglik, null = (
        mean_weight * value - failure_weight * np.log(mean_weight)
        for value in (best.value, at_zero.value)
    )
    root, statistics = best.root / np.sqrt(mean_weight), follow_up_statistics(times, sample)
    split = designs[0].basis.shape[1]
    estimates = coefficients(designs[0], best.theta, slice(0, split), root, best.flat)
    if spec.time_varying:
        estimates += coefficients(designs[1], best.theta, slice(split, None), root, best.flat)
    statistics["loglik_null"] = null
    if spec.sandwich:
        scores = mean_weight * likelihood.scores(best.theta)
        robust = meat(spec.sandwich, root, to_rows(scores) if to_rows else scores, sample)
        estimates = robust.around(estimates)
        statistics |= robust.statistics | chi2_test(
            "wald_", estimates.wald([n for d in designs for n in d.slopes]), len(zero)
        )
    else:
        statistics |= lr_test(loglik, null, len(zero))
    return Fit(
        spec,
        estimates,
        sample,
        loglik,
        statistics,
        designs,
        best.converged,
        details=(likelihood, best),
    )
