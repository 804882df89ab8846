"""The native engine against other programs' own figures, with none of our R code between."""

import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test

from cross_checks.support import fit, in_r, r_data


def covariance(result, names):
    table = result["covariance"]
    at = [table["rows"].index(name) for name in names]
    return np.array(table["values"])[np.ix_(at, at)]


def test_efron_fit_matches_lifelines():
    data = r_data("veteran", "survival")[["time", "status", "karno", "age", "celltype"]]
    theirs = CoxPHFitter().fit(
        data,
        "time",
        "status",
        strata=["celltype"],
        fit_options={"precision": 1e-12, "r_precision": 1e-14},
    )
    ours = fit("stset time, failure(status)\nstcox karno age, strata(celltype) efron nohr", data)
    assert ours["loglik"] == pytest.approx(theirs.log_likelihood_, abs=1e-7)
    assert ours["terms"]["karno"]["estimate"] == pytest.approx(theirs.params_["karno"], rel=1e-5)
    np.testing.assert_allclose(
        covariance(ours, ["karno", "age"]), theirs.variance_matrix_, rtol=1e-5
    )


def test_curve_and_log_rank_test_match_lifelines():
    data = r_data("veteran", "survival")
    theirs = KaplanMeierFitter().fit(data["time"], data["status"])
    table = fit("stset time, failure(status)\nsts list", data)["tables"]["all"]
    ours = dict(zip(table["columns"], np.array(table["values"], dtype=float).T, strict=True))
    np.testing.assert_allclose(ours["survivor"], theirs.survival_function_.iloc[1:, 0], atol=1e-12)
    np.testing.assert_allclose(ours["conf_low"][:-1], theirs.confidence_interval_.iloc[1:-1, 0])
    test = multivariate_logrank_test(data["time"], data["celltype"], data["status"])
    chi2 = fit("stset time, failure(status)\nsts test celltype", data)["statistics"]["chi2"]
    assert chi2 == pytest.approx(test.test_statistic)


def test_cluster_variance_matches_vcovcl():
    theirs = in_r("""
        data(epilepsy, package = "HSAUR3")
        model <- glm(seizure.rate ~ base + age, poisson, epilepsy, epsilon = 1e-14)
        sandwich::vcovCL(model, cluster = epilepsy$subject, type = "HC0")""")
    ours = fit("poisson seizure_rate base age, vce(cluster subject)", r_data("epilepsy", "HSAUR3"))
    np.testing.assert_allclose(covariance(ours, ["_cons", "base", "age"]), theirs, rtol=1e-6)


def test_robust_cox_variance_matches_coxph():
    theirs = in_r("""
        library(survival)
        vcov(coxph(Surv(start, stop, event) ~ age + surgery, heart, cluster = id, eps = 1e-11))""")
    script = "stset stop, failure(event) id(id)\nstcox age surgery, efron vce(robust)"
    ours = fit(script, r_data("heart", "survival"))
    subjects = ours["statistics"]["n_clusters"]
    expected = np.array(theirs) * subjects / (subjects - 1)
    np.testing.assert_allclose(covariance(ours, ["age", "surgery"]), expected, rtol=1e-6)


def test_fine_gray_matches_crr():
    theirs = in_r("""
        with(survival::veteran, {
          cause <- status * (1 + (age > 65))
          cmprsk::crr(time, cause, cbind(karno, trt), gtol = 1e-12)[c("coef", "var")]
        })""")
    script = """
        generate cause = status * (1 + (age > 65))
        stset time, failure(cause == 1)
        stcrreg karno trt, compete(cause == 2) noshr"""
    ours = fit(script, r_data("veteran", "survival"))
    assert ours["terms"]["karno"]["estimate"] == pytest.approx(theirs["coef"][0], rel=1e-6)
    expected = np.array(theirs["var"]) * ours["n"] / (ours["n"] - 1)
    np.testing.assert_allclose(covariance(ours, ["karno", "trt"]), expected, rtol=1e-5)


def test_reml_fit_matches_lme():
    theirs = in_r("""
        model <- nlme::lme(distance ~ age, nlme::Orthodont, ~ age | Subject)
        list(loglik = as.numeric(logLik(model)), covariance = vcov(model))""")
    ours = fit("mixed distance age || Subject: age, cov(un) reml", r_data("Orthodont", "nlme"))
    assert ours["loglik"] == pytest.approx(theirs["loglik"], abs=1e-6)
    np.testing.assert_allclose(covariance(ours, ["_cons", "age"]), theirs["covariance"], rtol=1e-3)
