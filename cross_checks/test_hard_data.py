"""Simulated data that break naive multilevel fits."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import bridge
from cross_checks.support import assert_agrees, fit, simulated_trial


def clustered(group, sd, seed=0):
    random = np.random.default_rng(seed)
    x = random.normal(size=len(group))
    eta = 0.5 * x + sd * random.normal(size=group.max() + 1)[group]
    return pd.DataFrame({
        "g": group, "x": x, "y": eta + random.normal(size=len(x)),
        "yes": random.binomial(1, expit(eta)), "count": random.poisson(np.exp(eta / 2)),
    })  # fmt: skip


def identical_groups():
    """Every group has the same rows, so the groups vary less than chance would make them."""
    one = clustered(np.zeros(12, dtype=int), 0, seed=3)
    return pd.concat([one.assign(g=group) for group in range(15)], ignore_index=True)


def status_of(step, name):
    return {t["name"]: t["status"] for t in step["results"]["python"]["terms"]}[name]


@pytest.mark.parametrize("command", ["melogit yes", "mixed y"])
def test_five_clusters_of_five_thousand(command):
    (step,) = assert_agrees(f"{command} x || g:", clustered(np.arange(25_000) // 5000, 0.5))
    assert status_of(step, "var(_cons[g])") == "estimated"


@pytest.mark.parametrize("command", ["melogit yes", "mepoisson count", "mixed y"])
def test_thousands_of_groups_with_one_row(command):
    group = np.append(np.arange(2500), np.arange(900) // 3)
    assert_agrees(f"{command} x || g:", clustered(group, 1))


def test_a_thousand_patients_in_a_few_hospitals():
    data = clustered(np.arange(2500) * 2 // 5, 1).assign(hospital=lambda frame: frame["g"] % 6)
    data["y"] += data["hospital"] / 3
    assert_agrees("mixed y x || hospital: x || g:, reml dfmethod(kroger)", data)


@pytest.mark.parametrize(
    "command", ["melogit yes", "meologit count", "mepoisson count", "meglm y", "mixed y"]
)
def test_a_variance_at_zero(command):
    (step,) = assert_agrees(f"{command} x || g:", identical_groups())
    assert status_of(step, "var(_cons[g])") == "boundary"
    assert any("boundary" in note for note in step["notes"])
    assert step["results"]["python"]["statistics"]["lr_p"] == 1


def test_a_singular_covariance_matrix():
    data = clustered(np.arange(240) // 12, 1)
    data["x"], data["y"] = identical_groups()[["x", "y"]].to_numpy()[np.arange(240) % 12].T
    data["y"] += (data["g"] % 5) * (1 + data["x"] / 2)  # slopes in exact proportion to intercepts
    (step,) = assert_agrees("mixed y x || g: x, covariance(unstructured) stddeviations", data)
    assert status_of(step, "corr(x,_cons[g])") == "boundary"


def test_no_overdispersion_left():
    data = clustered(np.arange(200) // 10, 1)
    data["count"] = np.round(np.exp(1 + data["x"] / 4 + (data["g"] % 4) / 3))
    (step,) = assert_agrees("menbreg count x || g:", data)
    assert status_of(step, "/lnalpha") == "boundary"


def test_no_serial_correlation():
    data = clustered(np.arange(200) // 4, 0).assign(week=np.arange(200) % 4 * 1.5)
    data["y"] += 2 * (-1) ** (data.index + data["g"])
    (step,) = assert_agrees("mixed y x || g:, noconstant residuals(exponential, t(week))", data)
    assert status_of(step, "rho") == "boundary"


@pytest.mark.parametrize("command", ["meologit grade", "mixed score"])
def test_age_in_days_an_empty_cell_and_text_ids(command):
    data = simulated_trial().query("not (arm == 1 and visit == 3)")
    data = data.assign(hospital=data["site"].map(lambda site: f'St "{site:g}", Ward'))
    (step,) = assert_agrees(f"{command} arm##visit c.age_days##c.age_days || hospital:", data)
    assert status_of(step, "1.arm#3.visit") == "empty"


@pytest.mark.parametrize("command", ["melogit cured", "mixed score"])
def test_inner_ids_reused_across_outer_groups_and_any_row_order(command):
    data = simulated_trial()
    reused = data.assign(id=data.groupby("site")["id"].rank(method="dense")).sort_values("x")
    script = f"{command} i.arm x || site: || id:"
    expected, found = fit(script, data), fit(script, reused)
    assert found["loglik"] == pytest.approx(expected["loglik"], abs=1e-7)
    for name, term in expected["terms"].items():
        assert found["terms"][name]["std_error"] == pytest.approx(term["std_error"], rel=1e-6)


def test_a_level_with_no_events():
    data = simulated_trial()
    data = data.assign(cured=data["cured"].where(data["group"] != 3, 0))
    (step,) = assert_agrees("melogit cured i.group x || site:", data)
    assert status_of(step, "3.group") == "infinite"
    summary = str(bridge.check("poisson cured i.group", data)).partition("== Summary")[2]
    assert "no finite estimate of 3.group" in summary


@pytest.mark.parametrize(
    "script",
    [
        "replace yes = x > 0\nmelogit yes x || g:",
        "replace yes = mod(g, 2)\nmelogit yes x || g:",
        "replace yes = x > 0\nlogit yes x",
        "replace yes = x > -0.5\nglm yes x, family(binomial) link(log)",
    ],
)
def test_a_fit_with_no_maximum_is_an_error(script):
    outcome = bridge.check(script, clustered(np.arange(120) // 6, 1))
    assert (outcome.verdict, outcome.exit_code) == ("error", 2), outcome


def test_type_three_tests_with_a_date_in_seconds_as_a_covariate():
    data = simulated_trial().assign(seen=lambda frame: 1.38e10 + 86_400 * (frame["age_days"] % 365))
    syntax = "UNIANOVA score BY group arm WITH seen /DESIGN=seen group arm group*seen group*arm."
    assert bridge.check(syntax, data, dialect="spss").verdict == "agree"
