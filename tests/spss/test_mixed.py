"""MIXED, against the same models in Stata's dialect, against nlme run live, and against algebra."""

import numpy as np
import pytest
from scipy import stats

import bridge
from cross_checks.support import fit, simulated_trial
from cross_checks.test_spss_linear import by_subject
from tests.spss.test_linear import BETWEEN, last, steps, with_data

MODEL = "MIXED score BY arm visit site WITH x /FIXED=arm visit arm*visit x "
TESTS = "Type III Tests of Fixed Effects"


@pytest.mark.parametrize(
    ("spss", "stata", "variances"),
    [
        (
            "/RANDOM=INTERCEPT | SUBJECT(id) /RANDOM=site /METHOD=ML",
            "|| site: || id:",
            {"site Variance": "var(_cons[site])", "Residual": "var(Residual)"},
        ),
        (
            "/RANDOM=INTERCEPT x | SUBJECT(site) COVTYPE(UN)",
            "|| site: x, covariance(unstructured) reml",
            {
                "Intercept + x [subject = site] UN (1,1)": "var(_cons[site])",
                "Intercept + x [subject = site] UN (2,1)": "cov(x,_cons[site])",
            },
        ),
        (
            "/RANDOM=INTERCEPT x arm | SUBJECT(site) COVTYPE(VC)",
            "|| site: x || arm:, reml",
            {"arm [subject = site] Variance": "var(_cons[site>arm])"},
        ),
        (
            "/REPEATED=visit | SUBJECT(id) COVTYPE(UN)",
            "|| id:, noconstant residuals(unstructured, t(visit)) reml",
            {"Repeated Measures UN (4,2)": "cov(e2,e4)"},
        ),
        (
            "/REPEATED=visit | SUBJECT(id) COVTYPE(AR1) /METHOD=ML",
            "|| id:, noconstant residuals(ar 1, t(visit))",
            {"Repeated Measures AR1 rho": "rho"},
        ),
    ],
)
def test_one_model_in_both_dialects(spss, stata, variances):
    data = simulated_trial()
    ours = last(f"{MODEL}{spss} /EMMEANS=TABLES(arm*visit) COMPARE(arm).", data)
    script = f"mixed score i.arm##i.visit x {stata}"
    theirs = fit(script, data)
    assert ours["loglik"] == pytest.approx(theirs["loglik"], abs=1e-7)
    for name, other in variances.items():
        expected = theirs["terms"][other]["estimate"]
        assert ours["terms"].estimate[name] == pytest.approx(expected, rel=1e-5)
    (contrast,) = fit(f"{script}\nlincom 1.arm + 1.arm#3.visit", data)["terms"].values()
    pairs = ours["tables"]["Pairwise Comparisons (LSD): arm * visit, comparing arm"]
    pair = pairs.loc["[arm=1] * [visit=3] - [arm=0] * [visit=3]"]
    assert pair.estimate == pytest.approx(contrast["estimate"], rel=1e-5)
    assert pair.std_error == pytest.approx(contrast["std_error"], rel=1e-5)


def test_type_three_tests_and_criteria_match_nlme(tmp_path):
    data = simulated_trial()[["score", "arm", "visit", "x", "id", "site"]].dropna()
    expected = with_data(
        data,
        tmp_path,
        "d$a <- factor(d$arm); d$v <- factor(d$visit);"
        "m <- nlme::gls(score ~ a * v + x, d, nlme::corAR1(form = ~ visit | id));"
        "ml <- update(m, method = 'ML');"
        "list(F = anova(m, type = 'marginal')[['F-value']], criteria = c(AIC(ml), BIC(ml)))",
    )
    data = data.assign(visit=data.visit**3)  # AR1 goes by the visits' order, not their values
    script = f"{MODEL}/REPEATED=visit | SUBJECT(id) COVTYPE(AR1)"
    found = last(f"{script}.", data)["tables"][TESTS].F
    order = ["Intercept", "arm", "visit", "x", "arm * visit"]
    assert list(found[order]) == pytest.approx(expected["F"], rel=1e-4)
    statistics = last(f"{script} /METHOD=ML.", data)["statistics"]
    assert [statistics["aic"], statistics["bic"]] == pytest.approx(expected["criteria"])


def test_a_balanced_split_plot_gives_the_exact_f_tests():
    wide = by_subject().dropna()
    long = simulated_trial().query("id in @wide.id")
    exact = last("GLM y1 TO y4 BY arm /WSFACTOR=visit 4.", wide)["tables"]
    within = exact["Tests of Within-Subjects Effects"]
    script = "MIXED score BY arm visit /FIXED=arm visit arm*visit"
    tables = last(f"{script} /REPEATED=visit | SUBJECT(id) COVTYPE(CS).", long)["tables"]
    df = len(wide) - 2
    assert list(tables[TESTS].df2) == pytest.approx([df, df, 3 * df, 3 * df], rel=1e-5)
    assert tables[TESTS].F["arm"] == pytest.approx(exact[BETWEEN].F["arm"], rel=1e-5)
    assert tables[TESTS].F["visit"] == pytest.approx(within.F["visit: Sphericity Assumed"])
    variances = tables["Wald Tests of Covariance Parameters"].estimate
    assert variances["Repeated Measures CS diagonal offset"] == pytest.approx(
        within.ms["Error(visit): Sphericity Assumed"]
    )


def test_unequal_variances_give_welchs_test():
    data = simulated_trial().dropna(subset="score").assign(case=lambda d: np.arange(len(d)))
    script = "MIXED score BY arm /FIXED=arm /REPEATED=arm | SUBJECT(case) COVTYPE(DIAG)."
    term = last(script, data)["terms"].loc["[arm=0]"]
    welch = stats.ttest_ind(*(data.score[data.arm == arm] for arm in (0, 1)), equal_var=False)
    assert [term.statistic, term.df] == pytest.approx([welch.statistic, welch.df], rel=1e-6)


def test_a_factor_is_the_same_as_a_level_or_as_indicators():
    """Of two crossed factors, the first becomes a level and the second a block of indicators."""
    script = "MIXED score BY arm visit /FIXED=arm /RANDOM={} | SUBJECT(site)."
    one, other = (
        last(script.format(order), simulated_trial()) for order in ("arm visit", "visit arm")
    )
    assert one["loglik"] == pytest.approx(other["loglik"], abs=1e-7)


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("/REPEATED=visit | SUBJECT(id) COVTYPE(TP)", "TP"),
        ("/RANDOM=INTERCEPT | SUBJECT(id) COVTYPE(AR1)", "AR1"),
        ("/REPEATED=visit | SUBJECT(site) COVTYPE(UN)", "same value twice"),
        ("/RANDOM=INTERCEPT | SUBJECT(id) /RANDOM=INTERCEPT | SUBJECT(trials)", "cross"),
        ("/RANDOM=INTERCEPT | SUBJECT(id) /REPEATED=visit | SUBJECT(id) COVTYPE(CS)", "told apart"),
        ("/RANDOM=INTERCEPT", "SUBJECT"),
        ("| SSTYPE(1)", "SSTYPE"),
        ("/CRITERIA=DFMETHOD(KENWARDROGER)", "KENWARDROGER"),
        ("/TEST='arm' arm 1 -1", "TEST"),
    ],
)
def test_refused_by_name(more, named):
    with pytest.raises(bridge.BridgeError, match=named):
        steps(f"{MODEL}{more}.", simulated_trial())
