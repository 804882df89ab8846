"""COXREG, KM, LOGISTIC REGRESSION, PLUM and GENLIN against algebra and other programs."""

import csv
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import bridge
from cross_checks.support import fit, in_r, r_data, simulated_trial


def spss(script, data=None):
    data = simulated_trial() if data is None else data
    result = bridge.run(script, data, dialect="spss").to_dict()["steps"][-1]["results"]["python"]
    return result | {"terms": {term["name"]: term for term in result["terms"]}}


def cell(result, table, row, column):
    found = result["tables"][table]
    return found["values"][found["rows"].index(row)][found["columns"].index(column)]


def combined(result, weights):
    """A contrast's estimate and standard error."""
    at = [result["covariance"]["rows"].index(name) for name in weights]
    w, covariance = np.array(list(weights.values())), np.array(result["covariance"]["values"])
    estimates = [result["terms"][name]["estimate"] for name in weights]
    return w @ estimates, np.sqrt(w @ covariance[np.ix_(at, at)] @ w)


LAST_IS_ZERO = {"[group=2]": 1, "[group=1]": -1}


@pytest.mark.parametrize(
    ("stata", "syntax", "second_less_first"),
    [
        (
            "stset time, failure(status == 1)\nstcox i.group x, strata(arm) nohr",
            "COXREG time /STATUS=status(1) /STRATA=arm /CATEGORICAL group /METHOD=ENTER group x.",
            {"group(2)": 1, "group(1)": -1},
        ),
        (
            "logit cured i.group x",
            "LOGISTIC REGRESSION cured WITH group x /CATEGORICAL group.",
            {"group(2)": 1, "group(1)": -1},
        ),
        (
            "probit cured i.group x",
            "GENLIN cured BY group WITH x /MODEL group x DISTRIBUTION=BINOMIAL LINK=PROBIT.",
            {"[group=2]": -1, "[group=1]": 1},  # it models the lower value
        ),
        (
            "nbreg count i.group x, offset(log_years)",
            (
                "GENLIN count BY group WITH x /MODEL group x DISTRIBUTION=NEGBIN(MLE)"
                " OFFSET=log_years."
            ),
            LAST_IS_ZERO,
        ),
        ("ologit grade i.group x", "PLUM grade BY group WITH x.", LAST_IS_ZERO),
    ],
)
def test_one_model_in_both_dialects(stata, syntax, second_less_first):
    theirs, ours = fit(stata, simulated_trial()), spss(syntax)
    assert (ours["n"], ours["loglik"]) == (theirs["n"], approx(theirs["loglik"], abs=1e-7))
    estimate, error = combined(ours, second_less_first)
    term = theirs["terms"]["2.group"]
    assert estimate == approx(term["estimate"], abs=1e-7)
    # PLUM has the expected information, and ologit the observed.
    assert error == approx(term["std_error"], rel=0.02 if "PLUM" in syntax else 1e-6)
    assert ours["terms"][next(iter(second_less_first))]["estimate"] != approx(term["estimate"])


@pytest.mark.parametrize(
    ("scheme", "contrasts"),
    [
        ("Indicator", [[1, 0, -1], [0, 1, -1]]),
        ("Indicator(2)", [[1, -1, 0], [0, -1, 1]]),
        ("Simple(1)", [[-1, 1, 0], [-1, 0, 1]]),
        ("Deviation(1)", np.array([[-1, 2, -1], [-1, -1, 2]]) / 3),
        ("Difference", [[-1, 1, 0], [-0.5, -0.5, 1]]),
        ("Helmert", [[1, -0.5, -0.5], [0, 1, -1]]),
        ("Repeated", [[1, -1, 0], [0, 1, -1]]),
        ("Polynomial", np.array([[-1, 0, 1], [1, -2, 1]]) / np.sqrt([[2], [6]])),
    ],
)
def test_coefficients_are_contrasts_of_log_odds(scheme, contrasts):
    counts = np.array([[3, 7], [5, 4], [9, 2]])
    data = pd.DataFrame({"f": np.repeat([-1, 0.5, 9], 2), "y": [2, 5] * 3, "w": counts.ravel()})
    result = spss(f"WEIGHT BY w.\nLOGISTIC REGRESSION y WITH f /CONTRAST (f)={scheme}.", data[::-1])
    logits, variances = np.log(counts[:, 1] / counts[:, 0]), (1 / counts).sum(axis=1)
    for j, row in enumerate(np.array(contrasts), 1):
        term = result["terms"][f"f({j})"]
        assert (term["estimate"], term["std_error"] ** 2) == approx(
            (row @ logits, row**2 @ variances)
        )
    constant = logits.mean()
    if scheme.startswith("Indicator"):
        constant = logits[np.argmin(contrasts[0])]
    assert result["terms"]["Constant"]["estimate"] == approx(constant)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    assert result["statistics"]["score_chi2"] == approx(((counts - expected) ** 2 / expected).sum())


def test_time_zero_is_kept_and_a_negative_time_is_not():
    data = pd.DataFrame({"t": [2, 0, -1, 1, 3], "d": [0, 1, 1, 1, np.nan], "x": [1, 1, 0, 0, 0]})
    # The likelihood is r / (2 r + 1) * 1 / (r + 1), which is largest at r = 1 / sqrt(2).
    result = spss("COXREG t /STATUS=d(1) /METHOD=ENTER x.", data)
    assert (result["n"], result["terms"]["x"]["estimate"]) == (3, approx(-np.log(2) / 2))
    curve = spss("KM t /STATUS=d(1).", data)
    assert cell(curve, "Overall", "1", "Surviving") == approx(2 / 3)
    assert cell(curve, "Means for Survival Time", "Overall", "Estimate") == approx(2 / 3 + 1 / 3)


def test_blocks_share_the_cases_of_the_last():
    script = "COXREG time /STATUS=status(1) /METHOD=ENTER arm /METHOD=ENTER x."
    steps = bridge.run(script, simulated_trial(), dialect="spss").to_dict()["steps"]
    first, second = (step["results"]["python"] for step in steps)
    assert first["n"] == second["n"] == simulated_trial()["x"].count()
    assert second["statistics"]["block_chi2"] == approx(2 * (second["loglik"] - first["loglik"]))


def test_survival_against_r():
    score, rank, mean, error = in_r(
        "library(survival); s <- Surv(veteran$time, veteran$status);"
        "c(coxph(s ~ celltype + strata(trt), veteran, ties = 'breslow')$score,"
        " survdiff(s ~ celltype + strata(trt), veteran)$chisq,"
        " unname(summary(survfit(s ~ 1))$table[c('rmean', 'se(rmean)')]))"
    )
    data = r_data("veteran", "survival")
    cox = spss("COXREG time WITH celltype /STATUS=status(1) /STRATA=trt /CAT celltype.", data)
    assert cox["statistics"]["score_chi2"] == approx(score)
    km = spss("KM time BY celltype /STATUS=status(1) /STRATA=trt /TEST.", data)
    assert cell(km, "Comparisons", "Log Rank (Mantel-Cox)", "Chi-Square") == approx(rank)
    means = [cell(km, "Means for Survival Time", "Overall", c) for c in ("Estimate", "Std. Error")]
    assert means == approx([mean, error])


@pytest.mark.skipif(not shutil.which("pspp"), reason="needs GNU PSPP")
def test_logistic_against_pspp(tmp_path):
    rows = simulated_trial()[["cured", "group", "x"]].dropna().to_csv(header=False, index=False)
    script = (
        f"DATA LIST LIST /y f x.\nBEGIN DATA\n{rows}END DATA.\n"
        "LOGISTIC REGRESSION y WITH x f /CATEGORICAL=f.\n"
    )
    (tmp_path / "a.sps").write_text(f"SET FORMAT=F16.8.\n{script}")
    done = subprocess.run(
        ["pspp", "-O", "format=csv", "a.sps"], cwd=tmp_path, capture_output=True, text=True
    )
    lines = list(csv.reader(done.stdout.splitlines()))
    result = spss(script)
    summary = lines[lines.index(["Table: Model Summary"]) + 2]
    names = ("minus2_loglik", "cox_snell_r2", "nagelkerke_r2")
    assert [result["statistics"][name] for name in names] == approx(
        [float(figure) for figure in summary[1:]], abs=1e-4
    )
    printed = {line[1]: line for line in lines if len(line) > 6}
    for name in ("x", "f(1)", "f(2)", "Constant"):
        assert result["terms"][name]["estimate"] == approx(float(printed[name][2]), abs=1e-4)
    wald = cell(result, "Variables in the Equation", "f", "Wald")
    assert wald == approx(float(printed["f"][4]), abs=1e-3)


def test_ship_damage_as_published():
    """IBM SPSS Statistics 29 Case Studies, as transcribed in ronniegodzilla-eng/RS-StatChem."""
    result = spss(
        "SELECT IF service > 0.\nCOMPUTE months = LN(service).\n"
        "GENLIN incidents BY type year period (ORDER=DESCENDING)\n"
        " /MODEL type year period DISTRIBUTION=POISSON OFFSET=months /CRITERIA SCALE=PEARSON.",
        r_data("ships", "MASS"),
    )
    term = result["terms"]["[year=70]"]
    assert (term["estimate"], term["std_error"]) == (
        approx(0.818, abs=5e-4),
        approx(0.2208, abs=5e-5),
    )
    assert result["loglik"] == approx(-68.281, abs=5e-4)
    assert result["statistics"]["scale_parameter"] == approx(1.691, abs=5e-4)


def test_type_iii_tests_are_of_unweighted_means():
    data = simulated_trial().dropna(subset=["score", "group"])
    result = spss("GENLIN score BY arm group /MODEL arm group arm*group.", data)
    cells = data.groupby(["arm", "group"])["score"]
    scale = ((data["score"] - cells.transform("mean")) ** 2).mean()
    chi2 = (np.repeat([1, -1], 3) @ cells.mean()) ** 2 / (scale * (1 / cells.size()).sum())
    assert cell(result, "Tests of Model Effects", "arm", "Wald Chi-Square") == approx(chi2)
    assert result["terms"]["(Scale)"]["estimate"] == approx(scale)


def test_exchangeable_gee_against_statsmodels():
    data = simulated_trial().dropna(subset=["count", "x"])
    structure = sm.cov_struct.Exchangeable()
    design = sm.add_constant(data[["arm", "x"]], prepend=False)
    model = sm.GEE(data["count"], design, data["id"], None, sm.families.Poisson(), structure)
    theirs = model.fit(ctol=1e-10)
    result = spss(
        "GENLIN count WITH arm x /MODEL arm x DISTRIBUTION=POISSON\n"
        " /REPEATED SUBJECT=id CORRTYPE=EXCHANGEABLE."
    )
    terms = result["terms"].values()
    assert [term["estimate"] for term in terms] == approx(list(theirs.params))
    assert [term["std_error"] for term in terms] == approx(list(theirs.bse))
    assert cell(result, "Working Correlation", "alpha", "Correlation") == approx(
        structure.dep_params
    )


def test_parallel_lines_of_a_saturated_model_is_the_deviance():
    statistics = spss("PLUM grade BY group /PRINT=TPARALLEL.")["statistics"]
    assert statistics["parallel_chi2"] == approx(statistics["deviance_chi2"])
    assert statistics["parallel_df"] == statistics["deviance_df"] == 4
