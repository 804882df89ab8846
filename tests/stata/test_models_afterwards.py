"""What a script may do with a fit, where both engines would share a misreading."""

import numpy as np
import pytest

import bridge
from cross_checks.support import fit, simulated_trial


def last(script):
    return fit(script, simulated_trial())


def estimate(script):
    return next(iter(last(script)["terms"].values()))["estimate"]


def test_rows_that_were_predicted_perfectly_get_no_prediction():
    script = (
        "replace cured = 0 if group == 3\nlogit cured i.group\npredict p\nsummarize p if group == 3"
    )
    assert last(script)["n"] == 0


@pytest.mark.parametrize(
    ("test", "df"),
    [
        ("test x", 2),
        ("testparm x", 2),
        ("test x = 0", 1),
        ("test [inflate]", 1),
        ("test [visits]", 2),
    ],
)
def test_a_bare_name_is_tested_in_every_equation(test, df):
    assert last(f"zip visits arm x, inflate(x)\n{test}")["statistics"]["df"] == df


def test_a_term_wins_over_a_scalar_and_a_scalar_over_another_variable():
    model = "regress score arm x\nscalar arm = 5\nscalar z = 2\n"
    assert estimate(model + "lincom arm + z * x") == estimate(model + "lincom _b[arm] + 2 * _b[x]")


def test_capture_does_not_hide_an_analysis_that_was_refused():
    script = "regress score x\ncapture lincom x * x\nif _rc regress score z"
    assert bridge.run(script, simulated_trial()).exit_code == 3


def test_mixed_keeps_log_standard_deviations():
    model = "mixed score arm || id:\n"
    term = last(model)["terms"]["var(_cons[id])"]
    back = last(model + "nlcom exp(2 * [lns1_1_1]_cons)")["terms"]["_nl_1"]
    assert (back["estimate"], back["std_error"]) == pytest.approx(
        (term["estimate"], term["std_error"])
    )
    stored = "matrix b = e(b)\nscalar sd = exp(b[1,3])\nlincom sd * sd"
    assert estimate(model + stored) == pytest.approx(term["estimate"])


def test_a_competing_event_after_exit_is_censored():
    stcompet = "\nstcompet risk = ci, compet1(2)\nsummarize risk"
    by_hand = (
        "replace status = 0 if time > 10\nreplace time = min(time, 10)\nstset time, failure(status"
        " == 1)"
    )
    assert last("stset time, failure(status == 1) exit(time 10)" + stcompet) == last(
        by_hand + stcompet
    )


def test_a_combination_over_an_empty_cell_says_so():
    script = "drop if arm == 1 & visit == 4\nregress score arm##visit\nlincom 1.arm + 1.arm#4.visit"
    notes = bridge.run(script, simulated_trial()).to_dict()["steps"][-1]["notes"]
    assert notes[0].startswith("1.arm#4.visit is empty, and counts as zero.")


def test_a_constrained_baseline_model_is_that_of_its_indicators():
    made = "".join(f"generate a{k} = arm * (visit == {k})\n" for k in (2, 3, 4))
    expected = last(made + "regress score i.visit a2 a3 a4")
    found = last("regress score i.visit 1.arm#i(2/4).visit")
    covariances = [result["covariance"]["values"] for result in (found, expected)]
    np.testing.assert_allclose(*covariances, atol=1e-15)  # some are zero by algebra


@pytest.mark.parametrize(
    "command",
    [
        "contrast r.arm@4.visit",
        "margins r.arm, at(visit=4) contrast(effects)",
        "margins, dydx(1.arm) at(visit=4)",
    ],
)
def test_three_ways_to_one_visits_effect(command):
    model = "regress score arm##visit x\n"
    assert estimate(model + command) == pytest.approx(
        estimate(model + "lincom 1.arm + 1.arm#4.visit")
    )


def test_logit_shows_a_logistic_fit_as_coefficients():
    assert last("logistic cured arm\nlogit") == last("logit cured arm")
