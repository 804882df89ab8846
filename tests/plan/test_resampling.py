"""Multiple imputation and the bootstrap."""

import json

import numpy as np
import pytest

import bridge
from bridge.data.frames import from_frame
from bridge.job import Job
from bridge.native import engine
from bridge.plan.format.analyses import Imputation
from bridge.plan.imputation import Imputer
from bridge.spec.regression import Linear
from tests.plan.support import effects, in_r_with_people, people, planned, write

IMPUTED = """
[[analyses]]
id = "imputed"
data = "people"
commands = "regress weight i.arm"
effects = [{ id = "arm", term = "1.arm" }]
[analyses.imputation]
variables = ["weight"]
predictors = ["weight0", "mood"]
factors = ["site"]
by = ["arm"]
sets = 5
seed = 3
"""
MEDIATED = """
[[analyses]]
id = "mediated"
data = "people"
commands = '''
regress mood i.arm if weight < .
regress weight i.arm mood
'''
effects = [
  { id = "a", term = "1.arm", step = 1 },
  { id = "b", term = "mood" },
  { id = "direct", term = "1.arm", step = 2 },
  { id = "total", formula = "a * b + direct" },
]
bootstrap = { resamples = 20, seed = 4, strata = ["arm"] }
"""


def test_both_engines_agree_and_the_parts_sum_to_the_total_effect(tmp_path):
    found = effects(planned(tmp_path, IMPUTED + MEDIATED, bridge.check))
    total = in_r_with_people(tmp_path, "coef(lm(weight ~ arm, d))[[2]]")
    assert found["mediated.total"]["estimate"] == pytest.approx(total)
    assert {effect["verdict"] for effect in found.values()} == {"agree"}


def test_the_bootstrap_recovers_a_standard_error(tmp_path):
    body = MEDIATED.replace("resamples = 20", "resamples = 200")
    error = effects(planned(tmp_path, body))["mediated.total"]["std_error"]
    expected = in_r_with_people(tmp_path, "t.test(weight ~ arm, d)$stderr")
    assert error == pytest.approx(expected, rel=3 / np.sqrt(2 * 200))  # three Monte Carlo errors


def test_a_delta_moves_the_effect_by_its_share_of_the_arm(tmp_path):
    shifted = IMPUTED + 'deltas = [{ add = 5, variables = ["weight"], where = "arm == 1" }]'
    before, after = (effects(planned(tmp_path, body))["imputed.arm"] for body in (IMPUTED, shifted))
    share = people().query("arm == 1").weight.isna().mean()
    assert after["estimate"] - before["estimate"] == pytest.approx(5 * share)


@pytest.mark.parametrize("method", ["pmm", "regress"])
def test_chained_equations_undo_the_bias_of_values_missing_at_random(method):
    random = np.random.default_rng(5)
    x = random.normal(size=2000)
    y = x + random.normal(size=2000)
    z = y + random.normal(size=2000)
    values = np.column_stack([y, z, x])
    values[random.random(2000) < 0.6 * (x > 0), 0] = np.nan
    values[random.random(2000) < 0.3, 1] = np.nan
    settings = Imputation(variables=["y", "z"], predictors=["x"], method=method, seed=1)
    imputer = Imputer(
        settings, ("y", "z"), values, (False,) * 3, np.zeros(2000), np.zeros((2000, 2))
    )
    data = from_frame(people().iloc[:0].assign(y=values[:, 0], z=values[:, 1])[["y", "z"]])
    sets = np.array([imputer(data, number).columns["y"].values for number in range(5)])
    assert np.nanmean(values[:, 0]) < y.mean() - 0.25
    assert sets.mean() == pytest.approx(y.mean(), abs=0.04)
    assert sets.std() == pytest.approx(y.std(), abs=0.04)
    first = imputer(data, 0).frame(["y", "z"], np.ones(2000, bool))
    assert first.y.corr(first.z) == pytest.approx(np.corrcoef(y, z)[0, 1], abs=0.04)
    assert (sets.std(axis=0) > 0).sum() >= 0.95 * np.isnan(values[:, 0]).sum()


def test_a_difference_in_one_later_fit_is_not_lost_in_the_pooling(tmp_path, monkeypatch):
    real, calls = engine.OF_DATA[Linear], iter(range(100))

    def faulty(spec, frame):
        fit = real(spec, frame)
        fit.statistics["r2"] += 0.1 * (next(calls) == 3)
        return fit

    monkeypatch.setitem(engine.OF_DATA, Linear, faulty)
    document = bridge.check(write(tmp_path, IMPUTED)).to_dict()
    assert [step["verdict"] for step in document["steps"]] == ["agree", "differ"]
    assert "1 imputed sets ended in differ" in " ".join(document["steps"][1]["notes"])


def test_the_result_is_the_same_on_any_workers(tmp_path):
    from distributed import LocalCluster

    def figures(**workers):
        outcome, error = Job(write(tmp_path, IMPUTED + MEDIATED), **workers).execute()
        assert error is None
        return json.dumps(outcome.to_dict()["plan"])

    alone = figures()
    assert figures(jobs=2) == alone
    with LocalCluster(
        n_workers=1, threads_per_worker=3, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert figures(scheduler=cluster.scheduler_address) == alone
        assert cluster.scheduler.n_tasks > 0
