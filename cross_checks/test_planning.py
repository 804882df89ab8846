"""Sample sizes and pooling: both engines, against published figures and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bridge.pipeline import Pipeline
from bridge.spec.analyst import Place
from bridge.spec.display import Display
from bridge.spec.parts import Var
from bridge.spec.reporting import Profile
from bridge.spec.resampling import BootstrapSummary, RubinPooling
from bridge.spec.sample_size import (
    ProportionPrecision,
    SteppedWedgePower,
    SurvivalSize,
    TwoMeansSize,
)


@pytest.fixture(scope="module")
def agreed():
    pipeline = Pipeline("check", 60, lambda event: None)

    def result(spec, **columns):
        frame = pd.DataFrame(columns, dtype=float)
        frame.index += 1
        _, found = pipeline.analyse(Place("", 1, ""), spec, frame, Display(""), [])
        step = pipeline.events[-1]
        assert step.verdict == "agree", (step.notes, step.comparison and step.comparison.problems)
        return found

    yield result
    pipeline.close()


@pytest.mark.parametrize(
    ("spec", "published"),
    [
        # PUrE's statistical analysis plan (version 1.0), section 11.
        (
            TwoMeansSize(0.3, 1, 0.05, 0.9, dropout=0.1, rounding="nearest"),
            {"per_group": 235, "total": 522},
        ),
        # LIFT's (version 1), section 10.
        (TwoMeansSize(2, 4, 0.025, 0.9, "z", arms=3), {"per_group": 100}),
        # GRAFT's (2020-05-13), section 2.1.
        (SurvivalSize(0.42, 0.62, 0.05, 0.9), {"hazard_ratio": pytest.approx(1.815, abs=5e-4)}),
        (
            SurvivalSize(0.42, 0.62, 0.05, 0.9, "freedman", 0.1),
            {"hazard_ratio": pytest.approx(1.815, abs=5e-4)},
        ),
        # MIRAGE's (version 1.1), section 3.5.
        (ProportionPrecision(90), {"exact_margin": pytest.approx(11, abs=0.5)}),
    ],
)
def test_published_sample_sizes(agreed, spec, published):
    statistics = agreed(spec).statistics
    assert {name: statistics[name] for name in published} == published


def test_two_parallel_periods_have_the_variance_of_a_difference_in_differences(agreed):
    # One cluster crosses over and one does not. The baseline difference, of variance 2 (t + s),
    # predicts the later one with the slope t / (t + s).
    spec = SteppedWedgePower(((0, -1, 1), (0, -1, 0)), 50, 0.2, 0.1, 0.1, 0.05)
    t, s = 0.1 * 0.125, 0.9 * 0.125 / 50
    expected = math.sqrt(2 * (t + s) * (1 - (t / (t + s)) ** 2))
    assert agreed(spec).statistics["std_error"] == pytest.approx(expected)


@pytest.mark.parametrize("complete", [math.nan, 20])
def test_rubins_rules(agreed, complete):
    spec = RubinPooling(("b",), (Var("q"),), (Var("u"),), (Var("d"),))
    (term,) = agreed(spec, q=[1, 2, 3], u=[2, 2, 2], d=[complete] * 3).terms
    total, old_df = 4 + 4 / 3, 2 * (1 + 4 / (4 / 3)) ** 2
    observed_df = 21 / 23 * 20 * 4 / total
    df = old_df if math.isnan(complete) else 1 / (1 / old_df + 1 / observed_df)
    assert (term.estimate, term.std_error**2, term.df) == pytest.approx((2, total, df))
    assert term.conf_high == pytest.approx(2 + stats.t.ppf(0.975, df) * math.sqrt(total))


def test_percentile_limits_pass_over_failed_resamples(agreed):
    values = [0.0, math.nan, *np.random.default_rng(1).permutation(np.arange(1, 41))]
    (term,) = agreed(BootstrapSummary(("b",), (Var("q"),)), q=values).terms
    assert (term.estimate, term.conf_low, term.conf_high) == (0, 1.5, 39.5)


@pytest.mark.parametrize("interpolate", [False, True])
def test_profiles_of_awkward_columns(agreed, interpolate):
    gap = math.nan
    columns = {
        "one": [3, gap, gap, gap, gap],
        "none": [gap] * 5,
        "flat": [0.1] * 5,
        "zero": [-1, 1, 0, -2, 2],
        "all": [1, 1, 1, 1, gap],
        "g": [1, 1, 2.5, gap, 2.5],
    }
    names = tuple(map(Var, columns))
    result = agreed(Profile(names[:4], names[4:5], names[5], interpolate), **columns)
    # With every one of n a success, the lower limit solves p^n = 0.025.
    assert result.tables["indicators all"].values[0].tolist() == pytest.approx(
        [4, 4, 1, 0.025**0.25, 1]
    )
